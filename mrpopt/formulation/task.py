"""One run of a solver: what the strategy asks of the child process, and what it hears back.

Pyomo and the solvers are imported only where the work is done.
"""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal, NamedTuple

from mrpopt.errors import UnsupportedError
from mrpopt.formulation.child import Tell
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Design

Ending = Literal["solved", "infeasible", "time_limit", "failed"]

# The package behind each name that Pyomo has for the two solvers that we call directly.
PACKAGES = dict.fromkeys(("highs", "appsi_highs"), "highspy") | dict.fromkeys(
    ("scip", "scip_direct", "scip_persistent"), "pyscipopt"
)
TIGHT = 1e-9  # how far their rows and reduced costs may be off
_USUAL = 1e-6  # the same, for another solver
_BOUND_SECONDS = 0.05


class SolverProgress(NamedTuple):
    """Where a solver stands: its latest design, and its bound on those that are not cut off."""

    design: Design | None
    bound: float


class Listener(NamedTuple):
    """What a solver calls when the model's variables hold a solution, and when it has a bound."""

    solution: Callable[[], None]
    bound: Callable[[float], None]


@dataclass(frozen=True)
class Task:
    """Build the model and solve it.

    Attributes:
        interface: Pyomo's class for the solver, unless it is one of `PACKAGES`.
        deadline: when the run's time is up, by `time.time`.
        own_model: the user's model, packed, to take the place of a new one.
        cut_off: designs to forbid.
        among: if any, the only designs to allow. They are known to meet the requirements.
    """

    problem: Problem
    solver: str
    interface: type | None
    gap: float
    seed: int
    deadline: float
    own_model: bytes | None = None
    cut_off: tuple[Design, ...] = ()
    among: tuple[Design, ...] = ()

    @property
    def tolerance(self) -> float:
        return TIGHT if self.interface is None else _USUAL

    def __call__(self, tell: Tell) -> tuple[Ending, SolverProgress]:
        from mrpopt.formulation import decisions, model, own_model

        evaluator = evaluator_of(self.problem)
        m = own_model.unpacked(self.own_model) if self.own_model else model.build(evaluator)
        unit = model.scale_objective(m, evaluator)
        if self.interface is None:
            decisions.branch_on_ranges_only(m)
        decisions.cut_off(m, evaluator.space, self.cut_off)
        if self.among:
            decisions.allow_only(m, evaluator.space, self.among)
            m.margin = 1.0
        elif not evaluator.space.continuous:
            # A margin close to the tolerance makes HiGHS call a feasible model infeasible.
            m.margin = 100 * self.tolerance
        news, told = SolverProgress(None, -math.inf), 0.0

        def solution() -> None:
            nonlocal news
            news = news._replace(design=decisions.design_in(m, evaluator.space))
            tell(news)

        def bound(value: float) -> None:
            nonlocal news, told
            # Reduced costs may be off by the tolerance on each family of variables that sums to 1.
            sure = (value - 10 * self.tolerance) * unit
            if math.isfinite(sure) and sure != news.bound:
                news = news._replace(bound=sure)
                if time.monotonic() > told + _BOUND_SECONDS:
                    told = time.monotonic()
                    tell(news)

        ending = self._solve(m, Listener(solution, bound))
        if ending in ("infeasible", "failed"):
            return ending, news._replace(bound=math.inf if ending == "infeasible" else -math.inf)
        return ending, news

    def _solve(self, model: object, listener: Listener) -> Ending:
        from mrpopt.formulation.other_solvers import with_other
        from mrpopt.formulation.solvers import with_highs, with_scip

        call = with_other
        if self.interface is None:
            call = with_highs if PACKAGES[self.solver] == "highspy" else with_scip
        try:
            with tempfile.TemporaryDirectory() as folder:
                return call(model, self, listener, Path(folder))
        except Exception as error:  # each solver fails in its own way
            reason = str(error).strip().partition("\n")[0][:200]
            remedy = "use highs for a linear model, and scip for continuous rates or other products"
            raise UnsupportedError(f"solver {self.solver} failed ({reason}): {remedy}") from None


def get_ready(solver: str, tell: Tell) -> None:
    """Import what a task needs, so that it is not on the clock."""
    import_module("mrpopt.formulation.model")
    if solver in PACKAGES:
        import_module(PACKAGES[solver])
