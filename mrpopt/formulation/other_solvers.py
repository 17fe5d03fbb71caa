"""Run any other solver that Pyomo knows. A solution is loaded only after its status is read."""

import math
import time
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from mrpopt._checks import unknown
from mrpopt.errors import UnsupportedError
from mrpopt.formulation.interface import Ending, Listener, SolverSettings
from mrpopt.formulation.writing import silence

_ENDINGS: dict[str, Ending] = {
    "convergenceCriteriaSatisfied": "solved",
    "optimal": "solved",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "maxTimeLimit": "time_limit",
}
_LOCAL = ("ipopt", "knitro", "conopt", "minos", "snopt", "bonmin")  # These prove no bound.
_REPORTING_SECONDS = 0.5  # A solver must stop this long before the limit, to report in time.


def interface(name: str) -> type:
    """Return the class that Pyomo has for a solver, if the solver is installed."""
    factory = SolverFactory if name in SolverFactory else pyo.SolverFactory
    if name not in factory:
        raise unknown("solver", name, [*SolverFactory, *pyo.SolverFactory], ["highs", "scip"])
    kind: type = factory.get_class(name)
    with silence():
        try:
            found = kind().available() if factory is SolverFactory else kind().available(False)
        except Exception:  # Each of Pyomo's plug-ins raises its own type of error.
            found = False
    if not found:
        raise UnsupportedError(f"solver {name} is not installed: install it, or use highs")
    return kind


def with_other(model: Any, settings: SolverSettings, listener: Listener, folder: Path) -> Ending:
    """Solve with the time that is left, because such a solver reports only when it ends."""
    assert settings.interface
    solver = settings.interface()
    started = time.time()
    left = settings.deadline - started - _REPORTING_SECONDS
    seconds = max(left, 1e-3) if left < math.inf else None
    if isinstance(solver, SolverBase) and not hasattr(solver, "set_options"):
        ending, loaded, bound = _solve_by_new_interface(solver, model, settings.gap, seconds)
    else:
        ending, loaded, bound = _solve_by_legacy_interface(solver, model, seconds)
    if loaded:
        listener.solution()
    # GLPK says only "feasible" or "undefined" at its time limit, which is in whole seconds.
    if ending == "failed" and seconds and time.time() - started >= 0.9 * math.floor(seconds):
        return "time_limit"
    if ending == "failed" or any(local in settings.name for local in _LOCAL):
        return "failed"
    if bound is not None:
        listener.bound(bound)
    return ending


def _solve_by_new_interface(
    solver: Any, model: Any, gap: float, seconds: float | None
) -> tuple[Ending, bool, Any]:
    gaps = {"rel_gap": gap, "abs_gap": 0.0} if "rel_gap" in solver.config else {}
    results = solver.solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=seconds,
        **gaps,
    )
    loaded = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if loaded:
        results.solution_loader.load_vars()
    ending = _ENDINGS.get(results.termination_condition.name, "failed")
    return ending, loaded, results.objective_bound


def _solve_by_legacy_interface(
    solver: Any, model: Any, seconds: float | None
) -> tuple[Ending, bool, Any]:
    whole_seconds = None if seconds is None else max(math.floor(seconds), 1)
    results = solver.solve(model, load_solutions=False, timelimit=whole_seconds)
    ending = _ENDINGS.get(results.solver.termination_condition.name, "failed")
    loaded = len(results.solution) > 0 and ending != "infeasible"
    if loaded:
        model.solutions.load_from(results)
    return ending, loaded, results.problem.lower_bound
