"""Mathematical programming with Pyomo: HiGHS for a linear model, SCIP for continuous rates."""

import dataclasses
import math
import time
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Annotated, Any, ClassVar

from mrpopt._checks import number, whole
from mrpopt.bounds.proof import load_kernels
from mrpopt.errors import UnsupportedError
from mrpopt.formulation import audit, child, scope
from mrpopt.formulation.interface import Ending, SolverSettings
from mrpopt.formulation.task import PACKAGES, SolverProgress, Task, import_solver
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Design
from mrpopt.search.local_search import descend
from mrpopt.search.meter import Stopped
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.pyomo import guided
from mrpopt.strategies.scipy import Scipy
from mrpopt.strategies.scipy.rates import RateProblem, polish_rates

_MOST_RIVALS = 200  # designs that the solver is asked about after an audit


@dataclass(frozen=True)
class Pyomo(Strategy):
    """Solve the balance equations and the requirements as one mixed-integer program.

    Each design that the solver returns is evaluated exactly. If that rejects it, or leaves a gap,
    the design is cut off and the solver runs again. Its bound is audited, however the run ends.

    Attributes:
        solver: a Pyomo solver's name. By default "highs", or "scip" for continuous rates.
        gap: how close the proved bound must be to the cost, relative to it, for `optimal`.
        max_cuts: the most times to cut off and solve again, before giving up the proof.
        model: a model from `pyomo_model`, with constraints of your own added. It is not changed.
        guided: use this for more than a few dozen machines. Branch-and-bound lists the best
            designs, and HiGHS tests your constraints on their exact measures.

    Example:
        >>> optimize(paper_problems()[0], Pyomo(guided=True)).status
        'optimal'
    """

    name: ClassVar[str] = "pyomo"
    supports: ClassVar[Supports] = scope.SUPPORTS

    solver: str | None = None
    gap: Annotated[float, number("a fraction from 1e-9 to 1e-4", ge=1e-9, le=1e-4)] = 1e-6
    max_cuts: Annotated[int, whole(0, 100_000)] = 100
    model: Any = field(default=None, repr=False)
    guided: bool = False

    def refusal(self, problem: Problem) -> str | None:
        if self.guided and self.solver not in (None, "highs"):
            return f"with guided=true, it uses highs and not {self.solver}"
        return guided.refusal(problem) if self.guided else scope.refusal(evaluator_of(problem))

    def prepare(self, problem: Problem) -> None:
        if self.guided:
            load_kernels(evaluator_of(problem))
            return
        solver, _ = self._solver(problem)
        with child.borrowed() as process:
            process.start(partial(import_solver, solver))
            audit.warm_up(evaluator_of(problem))
            if evaluator_of(problem).space.continuous:
                Scipy().prepare(problem)
            process.wait()

    def run(self, search: Search) -> None:
        if self.guided:
            guided.search_guided(search, self.model)
            return
        own_model = None
        if self.model is not None:
            from mrpopt.formulation.own_model import serialize

            own_model = serialize(self.model, search.problem, search.tick)
        solver, interface = self._solver(search.problem)
        seed, deadline = search.seed % 2**31, time.time() + search.seconds_left
        settings = SolverSettings(solver, interface, self.gap / 2, seed, deadline)
        task = Task(search.problem, settings, own_model)
        _AuditedSolve(search, task, self.gap).run(self.max_cuts)

    def _solver(self, problem: Problem) -> tuple[str, type | None]:
        """Return the solver's name, and Pyomo's class for it unless we call it directly."""
        name = self.solver or ("scip" if evaluator_of(problem).space.continuous else "highs")
        if name not in PACKAGES:
            from mrpopt.formulation.other_solvers import interface

            return name, interface(name)
        if PACKAGES[name] == "pyscipopt" and not find_spec("pyscipopt"):
            remedy = 'run `pip install pyscipopt` (the "scip" extra), or use strategy nested'
            raise UnsupportedError(f"pyomo needs SCIP for continuous rates: {remedy}")
        return name, None


class _AuditedSolve:
    """The solver proposes designs and claims a bound, and exact evaluations judge both.

    With a user's model, only designs from the solver may win, because any other design could
    violate the user's constraints.

    Attributes:
        claim: the solver's bound on every design. It is reported only after the audit.
    """

    def __init__(self, search: Search, task: Task, gap: float) -> None:
        self.search, self.task, self.gap = search, task, gap
        self.evaluator, self.ties = self.search.evaluator, self.search.pool.ties
        self.own_model = task.own_model is not None
        self.claim = -math.inf
        self.seen: set[Design] = set()

    def run(self, max_cuts: int) -> None:
        try:
            self._solve_and_cut(max_cuts)
            if not self.own_model:
                self._search_neighbours()
        except (Stopped, KeyboardInterrupt):
            self._audit(stopped=True)
            if not self.ties.entries and guided.refusal(self.search.problem) is None:
                self.search.note("For a fleet of this size, try the option guided=true.")
            raise
        self._audit(stopped=False)
        if not self._closes_gap(self.search.bound) and not self.search.notes:
            solver = self.task.solver.name
            self.search.note(f"The tolerances of {solver} cannot support a proof on this problem.")

    def _solve_and_cut(self, max_cuts: int) -> None:
        task = self.task
        for cuts in range(max_cuts + 1):
            ending, design = self._solve(task)
            if ending != "solved" or design is None:
                return
            if self.evaluator.space.continuous:
                if not self.own_model:  # the solver's rates are only as good as its gap
                    polish_rates(self.search, self.evaluator.space.named(design))
                return
            if self._closes_gap(self.claim):
                return
            if cuts < max_cuts:
                cut_off = dict.fromkeys((*task.cut_off, design, *self._evaluate_neighbours(design)))
                task = dataclasses.replace(task, cut_off=tuple(cut_off))
        self.search.note(f"The proof needs more than max_cuts = {max_cuts}: raise it.")

    def _solve(self, task: Task) -> tuple[Ending, Design | None]:
        """Run the solver once, and evaluate each of its designs as it arrives."""
        self.search.check_limits()
        latest = SolverProgress(None, -math.inf)

        def on_progress(progress: SolverProgress) -> None:
            nonlocal latest
            latest = progress
            # Keep one evaluation for the final design.
            if progress.design and self.search.evaluations_left > 1:
                self._evaluate(progress.design)

        try:
            with child.borrowed() as process:
                process.start(task)
                ending, latest = process.wait(on_progress, self.search.tick)
        finally:
            try:
                if latest.design:
                    self._evaluate(latest.design)
            finally:
                if not task.among:  # The pool covers the designs that were cut off.
                    self.claim = max(self.claim, min(latest.bound, self.ties.lowest))
        if ending == "time_limit":
            raise Stopped(ending)
        return ending, latest.design

    def _evaluate(self, design: Design) -> None:
        if design not in self.seen:
            self.seen.add(design)
            self.search.evaluate_at(design, finishing=True)
            if self.evaluator.space.continuous:  # the solver's rates may just break a limit
                rates = RateProblem(self.search, self.evaluator.space.named(design))
                rates.step_inside(rates.start)

    def _evaluate_neighbours(self, design: Design) -> list[Design]:
        """Evaluate and return a design's neighbours, so that they can be cut off along with it."""
        near = audit.neighbours(self.evaluator.space, design)
        if self.own_model:
            near = [x for x in near if not self.evaluator.evaluate_at(x).feasible]
        for neighbour in near:
            self._evaluate(neighbour)
        return near

    def _search_neighbours(self) -> None:
        """Find the runners-up and the winner of a tie, or else the closest miss."""
        if not self.ties.entries:
            descend(self.search, self.evaluator.space)
        centre = None
        while self.ties.entries and centre != self.ties.entries[0].design:
            centre = self.ties.entries[0].design
            for neighbour in audit.neighbours(self.evaluator.space, centre):
                self.search.evaluate_at(neighbour, finishing=True)

    def _audit(self, stopped: bool) -> None:
        """Report the claim, unless a feasible design is found that beats it."""
        if self.claim == -math.inf or not scope.provable(self.evaluator):
            return
        incumbent = self.search.pool.incumbent
        found = audit.counterexamples(self.evaluator, self.claim, incumbent, _MOST_RIVALS)
        if self.own_model and stopped:  # there is no time to ask whether the model forbids them
            self.claim = min([self.claim, *(rival.objective for rival in found)])
        elif self.own_model:
            self._check_against_own_model(
                [rival for rival in found if self._beats_claim(rival.objective)]
            )
        elif found and self._beats_claim(found[0].objective):
            self.search.evaluate_at(found[0].design, finishing=True)
        elif found:
            self.claim = found[0].objective

        if self._beats_claim(self.ties.lowest):
            self.search.note(
                f"A feasible design beats the bound of {self.task.solver.name}: no proof."
            )
        else:
            self.search.report_bound(min(self.claim, self.ties.lowest), self.gap)

    def _check_against_own_model(self, better: list[audit.Rival]) -> None:
        """Ask the solver whether the user's constraints allow any of these feasible designs."""
        if better:
            among = tuple(rival.design for rival in better)
            if self._solve(dataclasses.replace(self.task, among=among))[0] == "failed":
                self.claim = better[0].objective

    def _beats_claim(self, objective: float) -> bool:
        return self._feasible(objective) and objective + self.gap * abs(objective) < self.claim

    def _closes_gap(self, bound: float) -> bool:
        """Return whether a bound rules out any feasible design that is better by the gap."""
        lowest = self.ties.lowest
        if bound == math.inf or bound > self.evaluator.max_objective:
            return True
        return self._feasible(lowest) and bound >= lowest - self.gap * abs(lowest)

    def _feasible(self, objective: float) -> bool:
        return objective < math.inf and objective <= self.evaluator.max_objective
