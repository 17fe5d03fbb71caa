"""Mathematical programming with Pyomo: HiGHS for fixed rates, SCIP for continuous ones."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from mrpopt._checks import check_type, invalid, number, whole
from mrpopt._files import PathLike, replacing
from mrpopt.errors import UnsupportedError
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import COUNTS, Design
from mrpopt.search.gradient_descent import RateProblem
from mrpopt.search.search import Search, Stopped
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.branch_and_bound import descend
from mrpopt.strategies.scipy import Scipy

if TYPE_CHECKING:
    from mrpopt.formulation.external_solver import Solver

MAX_VARIABLES = 500_000
_MAX_SPREAD = 1e12  # of the rates: beyond it a solver drops or refuses coefficients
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
        return super().refusal(problem) or _too_much(problem)

    def prepare(self, problem: Problem) -> None:
        self._solver(problem)
        if problem._space.continuous:
            Scipy().prepare(problem)

    def run(self, search: Search) -> None:
        from mrpopt.formulation import model as formulation

        problem, ties = search.problem, search._shortlist.ties
        solver = self._solver(problem)
        model = self._own_copy(problem)
        unit = formulation.scale_objective(model, problem)
        # Reduced costs may be off by the tolerance on each family of variables that sums to 1.
        doubt = 10 * solver.tolerance * unit
        low, high = formulation.rate_range(problem)
        provable = high <= _PROVABLE_SPREAD * low

        for _ in range(self.max_cuts + 1):
            search._check_limits()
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
                    search.report_bound(max(search._bound, min(bound, ties.lowest)), self.gap)
            if ending in ("time_limit", "interrupt"):
                raise Stopped(ending)
            if self._closes(bound, search) or ending != "solved":
                break
            if not design or problem._space.continuous:
                break
            formulation.cut_off(model, design)
        if self.model is None:
            _audit(search)
        if not self._closes(search._bound, search):
            search.note(f"The tolerances of {solver.name} cannot support a proof on this problem.")

    def _closes(self, bound: float, search: Search) -> bool:
        """Whether a bound leaves no room for a feasible design that is cheaper by the gap."""
        lowest = search._shortlist.ties.lowest
        if bound == math.inf or bound > (search.problem.require.budget or math.inf):
            return True
        return lowest < math.inf and bound >= lowest - self.gap * abs(lowest)

    def _verify(self, search: Search, design: Design) -> None:
        """Evaluate exactly. The solver's rates are only as good as its gap, so refine them."""
        search._evaluate(design, finishing=True)
        rates = RateProblem(search, design)
        if self.model is None:
            rates.minimize(rates.start)
        else:  # refining could break the user's own constraints
            rates.step_inside(rates.start)

    def _solver(self, problem: Problem) -> "Solver":
        from mrpopt.formulation.external_solver import Solver

        return Solver(self.solver or ("scip" if problem._space.continuous else "highs"))

    def _own_copy(self, problem: Problem) -> Any:
        if self.model is None:
            return pyomo_model(problem)
        if getattr(self.model, "_mrpopt", None) != repr(problem):
            raise invalid("model", self.model, "give one that pyomo_model made for this problem")
        return self.model.clone()


def _audit(search: Search) -> None:
    """Try the solver's word against exact evaluations. One that beats its bound voids the proof."""
    space, ties = search._space, search._shortlist.ties
    if not ties.entries:
        descend(search, space)
        return
    design = ties.entries[0].design
    steps = ((-axis.step, 0, axis.step) for axis in (getattr(space, name) for name in COUNTS))
    for moves in itertools.product(*steps):
        counts = {name: getattr(design, name) + x for name, x in zip(COUNTS, moves, strict=True)}
        if (neighbour := design._replace(**counts)) in space:
            search._evaluate(neighbour, finishing=True)


def _too_much(problem: Problem) -> str | None:
    space = problem._space
    S, R, V = len(space.standbys), len(space.repairers), len(space.vacation_size)
    K = min(R * V, space.repairers[-1])
    variables = (problem.system.machines + space.standbys[-1] + 1) * (2 * S + R + K) + 2 * R * V
    if variables > MAX_VARIABLES:
        return f"about {variables:,} variables are over its limit of {MAX_VARIABLES:,}"
    from mrpopt.formulation.model import rate_range

    low, high = rate_range(problem)
    if high > _MAX_SPREAD * low:
        return f"rates from {low:g} to {high:g} are too far apart for a solver's tolerances"
    return None


def pyomo_model(problem: Problem) -> Any:
    """The problem as a Pyomo `ConcreteModel`. `docs/pyomo.md` lists its components."""
    check_type("problem", problem, Problem)
    if reason := Pyomo().refusal(problem):
        raise UnsupportedError(f"pyomo cannot take this problem: {reason}. Change [search].")
    from mrpopt.formulation.model import build

    model = build(problem)
    model._mrpopt = repr(problem)
    return model


def export(problem: Problem, path: PathLike) -> None:
    """Write the Pyomo model as an .lp, .mps or .nl file, with readable names.

    Names cannot stand in an .nl file, so they go beside it, in a .row and a .col file.
    """
    check_type("problem", problem, Problem)
    target = Path(path)
    kind = target.suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps", "nl"):
        raise invalid("path", str(path), "give a name that ends in .lp, .mps or .nl")
    if kind != "nl" and (rates := problem._space.continuous):
        raise invalid("path", str(path), f"{rates[0]} makes the model nonlinear, so write an .nl")
    model = pyomo_model(problem)
    with replacing(path) as draft:
        try:
            model.write(str(draft), format=kind, io_options={"symbolic_solver_labels": True})
            for suffix in (".row", ".col") if kind == "nl" else ():
                draft.with_suffix(suffix).replace(target.with_suffix(suffix))
        finally:
            for suffix in (".row", ".col"):
                draft.with_suffix(suffix).unlink(missing_ok=True)
