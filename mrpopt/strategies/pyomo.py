"""Mathematical programming with Pyomo: HiGHS for fixed rates, SCIP for continuous ones."""

import itertools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from mrpopt._checks import invalid, number, whole
from mrpopt.formulation.export import pyomo_model, refusal
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import Design
from mrpopt.search.gradient_descent import RateProblem
from mrpopt.search.pattern_search import descend
from mrpopt.search.run import Stopped
from mrpopt.search.search import Search, run_of
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.scipy import Scipy

if TYPE_CHECKING:
    from mrpopt.formulation.external_solver import Solver

_PROVABLE_SPREAD = 1e6  # beyond it the slowest flows come close to the solver's tolerance


@dataclass(frozen=True)
class Pyomo(Strategy):
    """Solve the balance equations and the requirements as one mixed-integer program.

    Each design that the solver returns is evaluated exactly. If that rejects it, or leaves a gap,
    the design is cut off and the solver runs again.

    Attributes:
        solver: a Pyomo solver's name. By default "highs", or "scip" for continuous rates.
        gap: how close the proved bound must be to the cost, relative to it, for `optimal`.
        max_cuts: the most designs to cut off before giving up the proof.
        model: a model from `pyomo_model`, with constraints of your own added. It is not changed.
    """

    name: ClassVar[str] = "pyomo"
    takes_grids: ClassVar[bool] = False

    solver: str | None = None
    gap: Annotated[float, number("a fraction from 1e-9 to 1e-4", ge=1e-9, le=1e-4)] = 1e-6
    max_cuts: Annotated[int, whole(0, 100_000)] = 100
    model: Any = field(default=None, repr=False)

    def refusal(self, problem: Problem) -> str | None:
        return refusal(problem)

    def prepare(self, problem: Problem) -> None:
        self._solver(problem)
        if spec_of(problem).space.continuous:
            Scipy().prepare(problem)

    def run(self, search: Search) -> None:
        from mrpopt.formulation import model as formulation

        problem, ties = search.problem, run_of(search).shortlist.ties
        solver = self._solver(problem)
        model = self._own_copy(problem)
        unit = formulation.scale_objective(model, problem)
        # Reduced costs may be off by the tolerance on each family of variables that sums to 1.
        doubt = 10 * solver.tolerance * unit
        low, high = formulation.rate_range(problem)
        provable = high <= _PROVABLE_SPREAD * low

        for _ in range(self.max_cuts + 1):
            run_of(search).check_limits()
            ending, loaded, bound = solver.solve(
                model, self.gap / 2, search.seconds_left, search.seed
            )
            design = formulation.design_in(model, problem) if loaded else None
            bound = math.inf if ending == "infeasible" else bound * unit - doubt
            try:
                if design:
                    self._verify(search, design)
            finally:
                if provable and ending != "failed":
                    search.report_bound(
                        max(run_of(search).bound, min(bound, ties.lowest)), self.gap
                    )
            if ending in ("time_limit", "interrupt"):
                raise Stopped(ending)
            if self._closes(bound, search) or ending != "solved":
                break
            if not design or spec_of(problem).space.continuous:
                break
            formulation.cut_off(model, design)
        if self.model is None:
            _audit(search)
        if not self._closes(run_of(search).bound, search):
            search.note(f"The tolerances of {solver.name} cannot support a proof on this problem.")

    def _closes(self, bound: float, search: Search) -> bool:
        """Whether a bound leaves no room for a feasible design that is cheaper by the gap."""
        lowest = run_of(search).shortlist.ties.lowest
        if bound == math.inf or bound > (search.problem.require.budget or math.inf):
            return True
        return lowest < math.inf and bound >= lowest - self.gap * abs(lowest)

    def _verify(self, search: Search, design: Design) -> None:
        """Evaluate exactly. The solver's rates are only as good as its gap, so refine them."""
        run_of(search).evaluate(design, finishing=True)
        rates = RateProblem(search, run_of(search).space.named(design))
        if self.model is None:
            rates.minimize(rates.start)
        else:  # refining could break the user's own constraints
            rates.step_inside(rates.start)

    def _solver(self, problem: Problem) -> "Solver":
        from mrpopt.formulation.external_solver import Solver

        return Solver(self.solver or ("scip" if spec_of(problem).space.continuous else "highs"))

    def _own_copy(self, problem: Problem) -> Any:
        if self.model is None:
            return pyomo_model(problem)
        if getattr(self.model, "mrpopt_problem", None) != repr(problem):
            raise invalid("model", self.model, "give one that pyomo_model made for this problem")
        return self.model.clone()


def _audit(search: Search) -> None:
    """Try the solver's word against exact evaluations. One that beats its bound voids the proof."""
    space, ties = run_of(search).space, run_of(search).shortlist.ties
    if not ties.entries:
        descend(run_of(search), space)
        return
    design = ties.entries[0].design
    steps = ((-axis.step, 0, axis.step) for axis in space.counts)
    for moves in itertools.product(*steps):
        moved = (count + move for count, move in zip(design, moves, strict=False))
        if (neighbour := (*moved, *design[3:])) in space:
            run_of(search).evaluate(neighbour, finishing=True)
