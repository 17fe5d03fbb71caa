"""Branch-and-bound over the spares of several kinds, where the product form holds.

The crew's factor is log-convex, so more spares of the other kinds raise a kind's number down in the
likelihood-ratio order. Over a box of spares, each reward of a kind therefore lies between its
curves with the others at their fewest and at their most. That makes the bound a knapsack problem.
With an ample crew or one kind the two curves are the same, and the knapsack is the problem itself.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation import knapsack
from mrpopt.problem import cost_bound
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import Design
from mrpopt.search.pool import TIE
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

_MOST_CREWS = 100_000
Box = list[Array]  # the options of each kind


def applies(evaluator: Evaluator) -> bool:
    """Return whether every design has the product form and a cost that sums over the kinds."""
    space, spares = evaluator.space, set(spares_places(evaluator))
    is_priced = cost_bound.holds(evaluator) and evaluator.cost_weights
    if space.continuous or not is_priced or not evaluator.extremes:
        return False
    crews = math.prod(len(axis.values) for i, axis in enumerate(space.axes) if i not in spares)
    return crews <= _MOST_CREWS and evaluator.capabilities.product_form


def prove(run: Run) -> None:
    """Search every crew and every choice of spares, and report the bound that this proves."""
    proof = _SparesProof(run)
    for crew in proof.crews():
        boxes = [[run.space.axes[place].values for place in proof.places]]
        while boxes:
            run.tick()
            boxes += proof.narrowed(crew, boxes.pop())
    run.report_bound(min(proof.solver_bound, run.pool.ties.lowest), 3 * TIE)


class _SparesProof:
    """The state of one proof. `solver_bound` is the lowest bound of the boxes that HiGHS solved."""

    def __init__(self, run: Run) -> None:
        self._run, self._evaluator, self.places = run, run.evaluator, spares_places(run.evaluator)
        self.solver_bound = math.inf

    def crews(self) -> Iterator[Design]:
        """Yield each choice of the other decisions that its prices allow, the cheapest first."""
        evaluator, space, spares = self._evaluator, self._run.space, set(self.places)
        axes = [[x.low] if i in spares else x.points or () for i, x in enumerate(space.axes)]
        crews = [design for design in itertools.product(*axes) if design == space.capped(design)]
        bounds = cost_bound.least_cost(evaluator, dict(space.decided(np.array(crews, float).T)))
        for least, crew in sorted(zip(np.broadcast_to(bounds, len(crews)), crews, strict=True)):
            most = self._cutoff() if evaluator.goal == "cost" else evaluator.require.budget
            if most is None or least <= most:
                yield crew

    def narrowed(self, crew: Design, box: Box) -> list[Box]:
        """Return what is left to search of a box: nothing, a smaller box, or its two halves."""
        evaluator = self._evaluator
        corners = [with_spares(crew, self.places, [x[end] for x in box]) for end in (0, -1)]
        if corners[0] == corners[1]:
            self._run.evaluate_at(corners[0])
            return []
        is_allowed = evaluator.allowed(np.array(corners[:1], float).T)[0]
        if not is_allowed and not _constrains_spares(evaluator):
            return []
        self._run.spend()
        are_independent = len(box) == 1 or evaluator.capabilities.independent_kinds
        systems = [*map(evaluator.system_at, corners[:1] if are_independent else corners)]
        menu = Menu.exact(self._run, systems, box)
        problem, most = menu.knapsack(), menu.value_of(self._cutoff())
        if evaluator.goal != "cost":
            problem.value[menu.loss() > most] = math.inf
        bound, reduced, choice = knapsack.relax(problem)
        if bound > most or bound == math.inf:
            return []
        if are_independent and menu.has_every_limit and menu.is_objective_a_sum and len(box) > 1:
            best = self._solve(menu, problem)
            del menu, problem, reduced  # In a large pool these take as much memory as the solve.
            if best is not None:
                self._try(crew, box, best)
            return []
        self._try(crew, box, choice)
        kept = np.isfinite(reduced) & (bound + reduced <= menu.value_of(self._cutoff()))
        smaller = [x[row[: len(x)]] for x, row in zip(box, kept, strict=True)]
        if not all(map(len, smaller)):
            return []
        if sum(map(len, smaller)) < 0.9 * sum(map(len, box)) or max(map(len, smaller)) == 1:
            return [smaller]
        k = max(range(len(box)), key=lambda k: len(smaller[k]))
        halves = np.array_split(smaller[k], 2)[::-1]
        return [[*smaller[:k], half, *smaller[k + 1 :]] for half in halves]

    def _solve(self, menu: Menu, problem: knapsack.Knapsack) -> Array | None:
        """Return the best choice for a box whose knapsack is exact, and record its bound."""
        choice, bound = knapsack.solve(problem, self._run)
        if bound < math.inf:
            self.solver_bound = min(self.solver_bound, menu.objective_of(bound))
        return choice

    def _try(self, crew: Design, box: Box, choice: Array) -> None:
        """Evaluate a choice, even past the time limit, so that the work on it is not lost."""
        spares = [options[min(i, len(options) - 1)] for options, i in zip(box, choice, strict=True)]
        self._run.evaluate_at(with_spares(crew, self.places, spares), finishing=True)

    def _cutoff(self) -> float:
        """Return the objective that a design must beat."""
        lowest = self._run.pool.ties.lowest
        to_beat = lowest - TIE * abs(lowest) - 1e-300 if lowest < math.inf else lowest
        return min(to_beat, self._evaluator.max_objective)


def _constrains_spares(evaluator: Evaluator) -> bool:
    return any("standbys" in name for x in evaluator.formulas.values() for name in x.names or ())
