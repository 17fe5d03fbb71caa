"""One way to call any solver that Pyomo knows, with nothing loaded before its status is read."""

import logging
import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from types import FrameType
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from mrpopt._checks import unknown
from mrpopt.errors import UnsupportedError

Ending = Literal["solved", "infeasible", "time_limit", "interrupt", "failed"]

_ENDINGS: dict[str, Ending] = {
    "convergenceCriteriaSatisfied": "solved",
    "optimal": "solved",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",  # every variable is bounded
    "maxTimeLimit": "time_limit",
    "interrupted": "interrupt",
    "userInterrupt": "interrupt",
}
_LOCAL = ("ipopt", "knitro", "conopt", "minos", "snopt", "bonmin")  # their word is no bound
# HiGHS's heuristics and strong branching cost more here than the nodes that they save. At
# tolerances this tight, its presolve can cut off the optimum.
_HIGHS = {"presolve": "off", "mip_heuristic_effort": 0.0, "mip_pscost_minreliable": 0} | {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


class Outcome(NamedTuple):
    ending: Ending
    loaded: bool  # whether the model's variables now hold a solution
    bound: float


class Solver:
    """A solver by its Pyomo name. `tolerance` is how far its rows and reduced costs may be off."""

    def __init__(self, name: str) -> None:
        self.name = name = "scip_direct" if name == "scip" else name
        self._modern = name in SolverFactory
        if not self._modern and name not in pyo.SolverFactory:
            raise unknown("solver", name, [*SolverFactory, *pyo.SolverFactory], ["highs", "scip"])
        with _silence():
            try:
                self._solver = (SolverFactory if self._modern else pyo.SolverFactory)(name)
                found = self._solver.available(*[False] * (not self._modern))
            except Exception:  # each of Pyomo's plug-ins fails in its own way
                found = False
        if not found and name == "scip_direct":
            remedy = 'run `pip install pyscipopt` (the "scip" extra), or use strategy nested'
            raise UnsupportedError(f"pyomo needs SCIP for continuous rates: {remedy}")
        if not found:
            raise UnsupportedError(f"solver {name} is not installed: install it, or use highs")
        self.tolerance = 1e-9 if name in ("highs", "scip_direct") else 1e-6

    def solve(self, model: Any, gap: float, seconds: float, seed: int) -> Outcome:
        limit = max(seconds, 1e-3) if seconds < math.inf else None
        with _silence(), self._stopping_on_ctrl_c() as presses:
            try:
                outcome = self._call(model, gap, limit, seed % 2**31)
            except Exception as error:
                reason = str(error).strip().partition("\n")[0][:200]
                remedy = "use highs for fixed rates, and scip for continuous ones"
                raise UnsupportedError(f"solver {self.name} failed ({reason}): {remedy}") from None
        if any(local in self.name for local in _LOCAL):
            return Outcome("failed", outcome.loaded, -math.inf)
        return outcome._replace(ending="interrupt") if presses else outcome

    @contextmanager
    def _stopping_on_ctrl_c(self) -> Iterator[list[int]]:
        """HiGHS swallows the exception that Ctrl-C raises, so it is asked to stop instead."""
        presses: list[int] = []

        def stop(number: int, frame: FrameType | None) -> None:
            if (highs := getattr(self._solver, "_solver_model", None)) is None:
                raise KeyboardInterrupt
            presses.append(number)
            highs.cancelSolve()

        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self.name != "highs" or not usual or current_thread() is not main_thread():
            yield presses
            return
        signal.signal(signal.SIGINT, stop)
        try:
            yield presses
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _call(self, model: Any, gap: float, limit: float | None, seed: int) -> Outcome:
        if self._modern:
            gaps = {"rel_gap": gap, "abs_gap": 0.0} if "rel_gap" in self._solver.config else {}
            results = self._solver.solve(
                model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=limit,
                solver_options=self._options(seed),
                **gaps,
            )
            ending, bound = results.termination_condition.name, results.objective_bound
            loaded = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
            if loaded:
                results.solution_loader.load_vars()
        else:
            seconds = limit and math.ceil(limit)
            results = self._solver.solve(model, load_solutions=False, timelimit=seconds)
            ending, bound = results.solver.termination_condition.name, results.problem.lower_bound
            loaded = len(results.solution) > 0 and _ENDINGS.get(ending) != "infeasible"
            if loaded:
                model.solutions.load_from(results)
        known = bound is not None and math.isfinite(bound)
        return Outcome(_ENDINGS.get(ending, "failed"), loaded, bound if known else -math.inf)

    def _options(self, seed: int) -> dict[str, Any]:
        if self.name == "highs":
            return _HIGHS | {
                "random_seed": seed,
                "primal_feasibility_tolerance": self.tolerance,
                "dual_feasibility_tolerance": self.tolerance,
                "mip_feasibility_tolerance": self.tolerance,
            }
        if self.name == "scip_direct":
            return {
                "randomization/randomseedshift": seed,
                "numerics/feastol": 10 * self.tolerance,
                "numerics/dualfeastol": self.tolerance,
                "presolving/maxrounds": 0,
            }
        return {}


def _silence() -> Any:
    return LoggingIntercept(module="pyomo", level=logging.CRITICAL + 1)
