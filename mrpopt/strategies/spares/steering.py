"""Optimisation by simulation, and the first stage of the exact search for a workshop.

One run's distribution of the number down suggests the spares of every kind, and a few rounds settle
them for a crew. The crews are searched locally, on short runs with common random numbers. The best
are settled again on longer runs, and the winner is confirmed by a fresh one.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation import knapsack
from mrpopt.problem import cost_bound
from mrpopt.problem.default_ranges import first_guess
from mrpopt.problem.evaluation import HOPELESS, Evaluation, judged
from mrpopt.problem.limits import Budget, Constraint
from mrpopt.problem.space import Design
from mrpopt.search.local_search import Rating, walk
from mrpopt.search.pool import rounded
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

_SHORT, _LONG = (0.25,), (4.0,)  # efforts of simulation
_ROUNDS = 8
_CLOSE = 0.05  # a crew whose objective is within this of the best, relatively, is settled again
_WINDOW = 400  # options of a kind, around its present spares


class Steering:
    def __init__(self, run: Run) -> None:
        self._run, self._evaluator, self._places = run, run.evaluator, spares_places(run.evaluator)
        self._crews: dict[Design, tuple[Rating, Design]] = {}

    def search(self) -> None:
        run, space = self._run, self._run.space
        guess = self._evaluator.defaults.start or first_guess(self._evaluator)
        today = space.named(space.design_of(self._evaluator.system))
        start = tuple(x.nearest((today | guess)[x.name]) for x in space.axes)
        walk(run, space, [start], self._settled, self._places)
        if self._evaluator.capabilities.exact:
            return
        first, *others = sorted(self._crews.values())
        near = [x for x in others if x[0][1] <= first[0][1] + _CLOSE * abs(first[0][1])]
        close = [x for x in near if x[0][0] <= first[0][0] + _CLOSE][:2]
        ranked = sorted(self._settle(design, _LONG) for _, design in [first, *close])
        dearer = [x for x in others if x not in close and not x[0][0]]
        for rating, design in [*ranked, *dearer][:3]:
            if rating[0] > _CLOSE or self._confirm(design):
                return

    def menu(self, at: Evaluation, design: Design, margins: Mapping[str, float]) -> Menu:
        options = []
        for place in self._places:
            axis = self._run.space.axes[place]
            here = axis.place(design[place])
            options.append(axis.values[max(here - _WINDOW, 0) : here + _WINDOW])
        return Menu.around(self._evaluator, at, options, margins)

    def _bare(self, design: Design) -> Design:
        """A design's crew, with the fewest spares."""
        axes = self._run.space.axes
        return with_spares(design, self._places, [axes[x].low for x in self._places])

    def _settled(self, design: Design) -> tuple[Rating, Design]:
        crew = self._bare(design)
        if crew not in self._crews:
            if (least := self._too_dear(crew)) is not None:
                return (0.0, least, ()), design
            self._crews[crew] = self._settle(design, _SHORT)
        return self._crews[crew]

    def _too_dear(self, design: Design) -> float | None:
        """The lower bound on a design's cost, if a crew that is settled already beats it."""
        best = min(self._crews.values(), default=None)
        if not best or best[0][0] or self._evaluator.goal != "cost":
            return None
        least = cost_bound.least_cost(self._evaluator, dict(self._run.space.decided(design)))
        return least if least > best[0][1] else None

    def _settle(self, design: Design, efforts: tuple[float, ...]) -> tuple[Rating, Design]:
        """The best spares for a design's crew, judged by the estimates and not their intervals."""
        ratings: dict[Design, Rating] = {}
        while design not in ratings and len(ratings) < _ROUNDS:
            if ratings and efforts is _SHORT and self._too_dear(design):
                break
            at = self._run.evaluate_at(design, efforts=efforts)
            missed = sum(max(float(limit.excess(values)), 0) for limit, values in judged(at))
            missed = missed if at.method == "simulation" else at.shortfall
            ratings[design] = (
                rounded(missed),
                rounded(at.objective),
                self._run.pool.ties.rank(design),
            )
            if at.shortfall == HOPELESS:
                ratings[design] = rounded(at.violation), math.inf, ()
                design = self._bare(design)  # which a cap on the spares allows
            else:
                design = self._suggested(self.menu(at, design, {}), design)
        return min((rating, design) for design, rating in ratings.items())

    def _suggested(self, menu: Menu, design: Design, budget_margin: float = 0.0) -> Design:
        problem = menu.knapsack(budget_margin)
        choice, _ = knapsack.solve(problem, self._run, most_nodes=200)
        if choice is None:
            choice = _nearest_miss(menu, problem)
        return with_spares(
            design, self._places, [x[i] for x, i in zip(menu.spares, choice, strict=True)]
        )

    def _confirm(self, design: Design) -> bool:
        """Each failure tightens its limit by the width of the interval, which raises spares."""
        margins: dict[str, float] = {}
        tried: set[Design] = set()
        budget_margin = 0.0
        while design not in tried and len(tried) < _ROUNDS:
            tried.add(design)
            at = self._run.confirm(design)
            if not at.shortfall:
                return True
            for limit, values in judged(at):
                if limit.met(values) or not (interval := limit.interval(values)):
                    continue
                miss: Callable[[float], float] = (lambda x: 1 - x) if limit.at_least else float
                mean, worst = miss(limit.value(values)), max(map(miss, interval))
                if isinstance(limit, Budget):
                    budget_margin = max(budget_margin, worst - mean)
                elif not mean:
                    self._run.note(
                        f"The target for {limit.label} is too rare to be seen by simulation in "
                        "the time allowed: no miss was seen, which is not enough to confirm it."
                    )
                    return True
                elif not isinstance(limit, Constraint):
                    margins[limit.label] = max(margins.get(limit.label, 1.0), worst / mean)
            design = self._suggested(self.menu(at, design, margins), design, budget_margin)
        return False


def _nearest_miss(menu: Menu, problem: knapsack.Knapsack) -> Array:
    """With no feasible choice, each kind takes the first option that misses the least."""
    loads = (problem.loads / (abs(problem.room) + 1e-300)[:, None, None]).clip(-1e100, 1e100)
    misses = menu.misses + (
        loads.sum(axis=0) if np.isfinite(problem.value).any(axis=1).all() else 0
    )
    misses = np.where(np.isfinite(menu.cost), misses, np.inf)
    least = misses.min(axis=1, keepdims=True)
    return np.asarray((misses <= least + 1e-3 * abs(least)).argmax(axis=1))
