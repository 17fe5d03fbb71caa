"""Pyomo with HiGHS beside `exhaustive`, and how promptly a run that is stopped ends."""

import signal
import time

import pyomo.environ as pyo
from common import fleet, table

import mrpopt
from mrpopt import Condition, Range, Stress
from mrpopt.search.meter import Progress


def variants(plain: mrpopt.Problem) -> list[mrpopt.Problem]:
    seasons = [Condition(share=0.8), Condition(share=0.2, failure_factor=1.4)]
    options = {
        "multiple vacations": {"vacation_policy": "multiple"},
        "working vacations": {"vacation_repair_rate": 1},
        "switching failures": {"switch_failure_probability": 0.05},
        "common causes": {"common_cause_rate": 0.05, "common_cause_size": 3},
        "two conditions": {"conditions": seasons},
    }
    steps = {**plain.search, "repair_rate": Range(2, 5.5, 0.5)}
    return [
        plain.replace(name=f"M = {plain.system.machines}"),
        *(plain.replace(name=k, system=plain.system.replace(**x)) for k, x in options.items()),
        plain.replace(name="a stress case", stress=[Stress(failure_factor=1.1)]),
        plain.replace(name="μ in 8 steps", search=steps, repair_speed=10),
    ]


def proof(problem: mrpopt.Problem) -> list[str]:
    milp, full = (
        mrpopt.optimize(problem, name, time_limit=900) for name in ("pyomo", "exhaustive")
    )
    return [
        problem.name,
        f"{milp.status} at {milp.cost:.3f}",
        "yes" if milp.cost == full.cost else "no",
        f"{milp.seconds:.1f}",
        f"{milp.seconds / full.seconds:,.0f}×",
    ]


def guided(machines: int, beside: int) -> list[str]:
    """With two rows that cut off the optimum, beside the plain strategy on fewer machines."""
    problem = fleet(machines)
    best, model = mrpopt.optimize(problem).system, mrpopt.pyomo_model(problem)
    model.store = pyo.Constraint(expr=model.standbys <= best.standbys - 1)
    model.queue = pyo.Constraint(expr=model.queued <= 0.9 * mrpopt.solve(best).queued)
    found = mrpopt.optimize(problem, "pyomo", model=model, guided=True)
    plain = mrpopt.optimize(fleet(beside), "pyomo").seconds
    return [
        f"{machines}",
        found.status,
        f"{found.seconds:.1f}",
        f"{found.seconds / plain:.2f}× M = {beside}",
    ]


def overruns(doing: str, machines: int, solver: str, seconds: float = 5) -> list[str]:
    """The seconds from a time limit, and from Ctrl-C, to the result."""
    limited = mrpopt.optimize(fleet(machines), "pyomo", solver=solver, time_limit=seconds)
    pressed: list[float] = []

    def press(now: Progress) -> None:
        if now.seconds > seconds and not pressed:
            pressed.append(time.perf_counter())
            signal.raise_signal(signal.SIGINT)

    mrpopt.optimize(fleet(machines), "pyomo", solver=solver, progress=press)
    return [doing, f"{limited.seconds - seconds:.2f}", f"{time.perf_counter() - pressed[0]:.2f}"]


if __name__ == "__main__":
    problems = [*mrpopt.paper_problems(), fleet(30).replace(name="M = 30"), *variants(fleet(8))]
    table("problem | pyomo | as exhaustive | seconds | over exhaustive", map(proof, problems))
    table("M | guided | seconds | over the plain strategy", [guided(50, 20), guided(200, 30)])

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
    runs = [
        ("building, M = 200", 200, "highs"),
        ("HiGHS, M = 30", 30, "highs"),
        ("SCIP, M = 30", 30, "scip"),
    ]
    table("stopped in | after a limit | after Ctrl-C", (overruns(*run) for run in runs))
