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
from mrpopt.model.fields import AMPLE
from mrpopt.problem import cost_bound
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import Design
from mrpopt.search.pool import TIE
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

_MOST_CREWS = 100_000
Box = list[Array]  # the options of each kind


def applies(evaluator: Evaluator) -> bool:
    """Whether every design has the product form, and a cost that is a sum over the kinds."""
    space, spares = evaluator.space, set(spares_places(evaluator))
    others = [axis for place, axis in enumerate(space.axes) if place not in spares]
    if (
        space.continuous
        or not cost_bound.holds(evaluator)
        or not evaluator.cost_weights
        or not evaluator.extremes
    ):
        return False
    if math.prod(len(axis.values) for axis in others) > _MOST_CREWS:
        return False
    return evaluator.capabilities.product_form


def prove(run: Run) -> None:
    proof = _SparesProof(run)
    for crew in proof.crews():
        boxes = [[run.space.axes[place].values for place in proof.places]]
        while boxes:
            run.tick()
            boxes += proof.narrowed(crew, boxes.pop())
    run.report_bound(min(proof.unsettled, run.pool.ties.lowest), 3 * TIE)


class _SparesProof:
    """`unsettled` is the lowest bound of the boxes that were left to HiGHS."""

    def __init__(self, run: Run) -> None:
        self._run, self._evaluator, self.places = run, run.evaluator, spares_places(run.evaluator)
        self.unsettled = math.inf

    def crews(self) -> Iterator[Design]:
        """Each choice of all but the spares that its prices leave in play, the cheapest first."""
        space, spares = self._run.space, set(self.places)
        axes = [[x.low] if i in spares else x.points or () for i, x in enumerate(space.axes)]
        crews = [design for design in itertools.product(*axes) if design[2] <= design[1]]
        bounds = cost_bound.least_cost(
            self._evaluator, dict(space.decided(np.array(crews, float).T))
        )
        for least, crew in sorted(zip(np.broadcast_to(bounds, len(crews)), crews, strict=True)):
            most = (
                self._cutoff() if self._evaluator.goal == "cost" else self._evaluator.require.budget
            )
            if least <= (math.inf if most is None else most):
                yield crew

    def narrowed(self, crew: Design, box: Box) -> list[Box]:
        """What is left to search of a box: nothing, a smaller box, or its two halves."""
        ends = [with_spares(crew, self.places, [x[end] for x in box]) for end in (0, -1)]
        if ends[0] == ends[1]:
            self._run.evaluate_at(ends[0])
            return []
        apart = len(box) == 1 or self._evaluator.system.repairers == AMPLE
        fields = np.array(ends[:1], float).T
        if not self._evaluator.allowed(fields)[0] and not _constrains_spares(self._evaluator):
            return []
        self._run.spend()
        menu = Menu.exact(
            self._evaluator, [*map(self._evaluator.system_at, ends[: 2 - apart])], box
        )
        problem, most = menu.knapsack(), self._most(menu)
        if self._evaluator.goal != "cost":
            problem.value[menu.log_odds(0) > most] = math.inf
        bound, reduced, choice = knapsack.relax(problem)
        if bound > most or bound == math.inf:
            return []
        if menu.is_complete and (self._evaluator.goal == "cost" or menu.adds_up) and len(box) > 1:
            self._solve(crew, menu, problem)
            return []
        self._try(crew, box, choice)
        kept = np.isfinite(reduced) & (bound + reduced <= self._most(menu))
        smaller = [x[row[: len(x)]] for x, row in zip(box, kept, strict=True)]
        if not all(map(len, smaller)):
            return []
        if sum(map(len, smaller)) < 0.9 * sum(map(len, box)) or max(map(len, smaller)) == 1:
            return [smaller]
        k = max(range(len(box)), key=lambda k: len(smaller[k]))
        halves = np.array_split(smaller[k], 2)[::-1]
        return [[*smaller[:k], half, *smaller[k + 1 :]] for half in halves]

    def _solve(self, crew: Design, menu: Menu, problem: knapsack.Knapsack) -> None:
        choice, bound = knapsack.solve(problem, self._run)
        if choice is not None:
            self._try(crew, list(menu.spares), choice)
        if bound < math.inf:
            bound = bound + menu.fixed if self._evaluator.goal == "cost" else -math.expm1(-bound)
            self.unsettled = min(self.unsettled, bound)

    def _try(self, crew: Design, box: Box, choice: Array) -> None:
        spares = [options[min(i, len(options) - 1)] for options, i in zip(box, choice, strict=True)]
        self._run.evaluate_at(with_spares(crew, self.places, spares), finishing=True)

    def _cutoff(self) -> float:
        """The objective that a design must beat."""
        lowest = self._run.pool.ties.lowest
        return (
            min(lowest - TIE * abs(lowest) - 1e-300, self._evaluator.max_objective)
            if lowest < math.inf
            else self._evaluator.max_objective
        )

    def _most(self, menu: Menu) -> float:
        """The cutoff in the terms of the menu's knapsack."""
        if self._evaluator.goal == "cost":
            return self._cutoff() - menu.fixed
        return -math.log1p(-self._cutoff()) if self._cutoff() < 1 else math.inf


def _constrains_spares(evaluator: Evaluator) -> bool:
    return any("standbys" in name for x in evaluator.formulas.values() for name in x.names or ())
