"""One run of a solver: what the strategy asks of the child process, and what it reports.

Pyomo and the solvers are imported only where the work is done.
"""

import math
import tempfile
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from mrpopt.errors import UnsupportedError
from mrpopt.formulation.child import Report
from mrpopt.formulation.interface import TIGHT, Ending, Listener, SolverSettings
from mrpopt.formulation.scope import formulation_for
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Design

# The package behind each name that Pyomo has for the two solvers that we call directly.
PACKAGES = dict.fromkeys(("highs", "appsi_highs"), "highspy") | dict.fromkeys(
    ("scip", "scip_direct", "scip_persistent"), "pyscipopt"
)
_USUAL_TOLERANCE = 1e-6  # of any other solver
_BOUND_SECONDS = 0.05


class SolverProgress(NamedTuple):
    """A solver's latest design, and its bound on the designs that are not cut off."""

    design: Design | None
    bound: float


@dataclass(frozen=True)
class Task:
    """Build the model and solve it.

    Attributes:
        own_model: the user's model, serialized. Without it, a new model is built.
        cut_off: designs to forbid.
        among: if any, the only designs to allow. They are known to meet the requirements.
    """

    problem: Problem
    solver: SolverSettings
    own_model: bytes | None = None
    cut_off: tuple[Design, ...] = ()
    among: tuple[Design, ...] = ()

    @property
    def tolerance(self) -> float:
        return TIGHT if self.solver.interface is None else _USUAL_TOLERANCE

    def __call__(self, report: Report) -> tuple[Ending, SolverProgress]:
        from mrpopt.formulation import own_model

        evaluator = evaluator_of(self.problem)
        formulation = formulation_for(evaluator)
        m = (
            own_model.deserialize(self.own_model)
            if self.own_model
            else formulation.build(evaluator)
        )
        unit = _scale_objective(m)
        if self.solver.interface is None:
            formulation.relax_implied_binaries(m)
        formulation.cut_off(m, evaluator.space, self.cut_off)
        if self.among:
            formulation.allow_only(m, evaluator.space, self.among)
            m.margin = 1.0
        elif not evaluator.space.continuous:
            # A margin close to the tolerance makes HiGHS call a feasible model infeasible.
            m.margin = 100 * self.tolerance
        progress, reported_at = SolverProgress(None, -math.inf), 0.0

        def solution() -> None:
            nonlocal progress
            progress = progress._replace(design=formulation.design_in(m, evaluator.space))
            report(progress)

        def bound(value: float) -> None:
            nonlocal progress, reported_at
            # Reduced costs may be off by the tolerance on each family of variables that sums to 1.
            safe_bound = (value - 10 * self.tolerance) * unit
            if math.isfinite(safe_bound) and safe_bound != progress.bound:
                progress = progress._replace(bound=safe_bound)
                if time.monotonic() > reported_at + _BOUND_SECONDS:
                    reported_at = time.monotonic()
                    report(progress)

        ending = self._solve(m, Listener(solution, bound))
        if ending in ("infeasible", "failed"):
            return ending, progress._replace(
                bound=math.inf if ending == "infeasible" else -math.inf
            )
        return ending, progress

    def _solve(self, model: object, listener: Listener) -> Ending:
        from mrpopt.formulation.other_solvers import with_other
        from mrpopt.formulation.solvers import with_highs, with_scip

        call = with_other
        if self.solver.interface is None:
            call = with_highs if PACKAGES[self.solver.name] == "highspy" else with_scip
        try:
            with tempfile.TemporaryDirectory() as folder:
                return call(model, self.solver, listener, Path(folder))
        except Exception as error:  # Each solver raises its own type of error.
            reason = str(error).strip().partition("\n")[0][:200]
            remedy = "use highs for a linear model, and scip for continuous rates or other products"
            raise UnsupportedError(
                f"solver {self.solver.name} failed ({reason}): {remedy}"
            ) from None


def _scale_objective(model: Any) -> float:
    """Minimise in a unit that suits a solver's absolute tolerances, and return that unit."""
    import pyomo.environ as pyo

    unit: float = model.mrpopt_objective_size / 1000
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    objective.expr = objective.expr / unit
    return unit


def import_solver(solver: str, report: Report) -> None:
    """Import what a task needs, before the search is timed."""
    import_module("pyomo.environ")
    if solver in PACKAGES:
        import_module(PACKAGES[solver])
