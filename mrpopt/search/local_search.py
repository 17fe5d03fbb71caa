"""Pattern search over the points of a space (Hooke and Jeeves, 1961). It proves nothing.

Good designs lie along the edge of the requirements, where one repairer fewer takes several spares
more. So each move of the other decisions is followed by a search for the best spares.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mrpopt.problem.cost_bound import least_cost
from mrpopt.problem.default_ranges import first_guess
from mrpopt.problem.space import Axis, Design, Space
from mrpopt.search.log_scale import LogScale
from mrpopt.search.pool import rounded
from mrpopt.search.run import Run

Position = tuple[int, ...]  # along each axis
Rating = tuple[float, float, tuple[float, ...]]  # shortfall, objective and rank: lower is better
Settle = Callable[[Design], tuple[Rating, Design]]

_SLOW = 1e5  # the work of a design, in levels of the recursion
_POINTS = 17  # at which a continuum is tried


def walk(
    run: Run,
    space: Space,
    starts: Iterable[Design],
    settle: Settle | None = None,
    settled: Sequence[int] = (0,),
) -> None:
    """Walk downhill from each start, within a space or a part of it.

    `settle` finds the best values on the axes at the places `settled`. By default it searches S.
    """
    walker = _Walker(run, space, settle, settled, afield=True)
    for start in starts:
        walker.descend(walker.nearest(start), step=1)


def descend(run: Run, space: Space, enough: float = math.inf) -> None:
    """A quicker walk from the most generous design, with any continuum at its top.

    It gives a search that is cut short a good design, and an infeasible one its closest miss.
    With a feasible design in hand, it ends once it has rated `enough` designs.
    """
    space = space.held_at(**{name: space[name].high for name in space.continuous})
    start = tuple(axis.low if axis.name == "vacation_size" else axis.high for axis in space.axes)
    walker, step = _Walker(run, space, None, (0,), afield=False), len(space.counts[1]) // 2
    if run.evaluator.work > _SLOW and not (
        run.evaluator.capabilities.shared_work and not run.evaluator.require.shortage_risk
    ):
        likely = run.evaluator.defaults.start or first_guess(
            run.evaluator
        )  # the generous ones are slowest
        start = tuple(likely.get(axis.name, x) for axis, x in zip(space.axes, start, strict=True))
        step = likely.get("repairers", 0) // 20
    walker.descend(walker.nearest(start), step=max(step, 1), enough=enough)


class _Walker:
    def __init__(
        self, run: Run, space: Space, settle: Settle | None, settled: Sequence[int], afield: bool
    ) -> None:
        self._run, self._settle, self._afield = run, settle, afield
        self._space = space.narrowed(**{k: self._points(space[k]) for k in space.continuous})
        self._axes: list[Sequence[Any]] = [axis.points or () for axis in self._space.axes]
        self._free = sorted({i for i, x in enumerate(self._axes) if len(x) > 1} - set(settled))
        self._ratings: dict[Position, Rating] = {}

    def nearest(self, design: Design) -> Position:
        return tuple(axis.place(x) for axis, x in zip(self._space.axes, design, strict=True))

    def descend(self, here: Position, step: int, enough: float = math.inf) -> None:
        """Move while any move helps: in steps that double with success, and halve without."""
        (rating, here), longest = self._settled(here), 1
        reach = max((len(self._axes[i]) for i in self._free), default=0) * self._afield
        while step and (rating[0] or len(self._ratings) < enough):
            for other, there in map(self._settled, self._around(here, step)):
                if other < rating:
                    rating, here, step, longest = other, there, 2 * step, 1
                    break
            else:
                step //= 2
                # Settled among its neighbours, it looks further afield before it ends.
                if not step and 2 * longest < reach:
                    step = longest = 2 * longest

    def _around(self, here: Position, step: int) -> Iterator[Position]:
        """Moves of one or two decisions, and then no vacations and the largest group."""
        for count in (1, 2):
            for moved in itertools.combinations(self._free, count):
                for signs in itertools.product((-1, 1), repeat=count):
                    there = here
                    for axis, sign in zip(moved, signs, strict=True):
                        there = self._moved(there, axis, sign * step)
                    yield there
        for sign in (-1, 1):
            yield self._moved(here, 2, sign * len(self._axes[2]))

    def _settled(self, here: Position) -> tuple[Rating, Position]:
        if self._settle:
            rating, design = self._settle(self._design(here))
            return rating, self.nearest(design)
        here, step = self.nearest(self._design(here)), 1
        while step:
            around = (self._moved(here, 0, sign * step) for sign in (-1, 1))
            better = next((x for x in around if self._rating(x) < self._rating(here)), None)
            here, step = (better, 2 * step) if better else (here, step // 2)
        return self._rating(here), here

    def _moved(self, here: Position, axis: int, steps: int) -> Position:
        place = min(max(here[axis] + steps, 0), len(self._axes[axis]) - 1)
        return *here[:axis], place, *here[axis + 1 :]

    def _design(self, here: Position) -> Design:
        return self._space.capped(tuple(x[i] for x, i in zip(self._axes, here, strict=True)))

    def _rating(self, here: Position) -> Rating:
        if here not in self._ratings:
            design = self._design(here)
            run, rank = self._run, self._run.pool.ties.rank(design)
            if run.evaluator.work > _SLOW and run.evaluator.goal == "cost":
                least = least_cost(run.evaluator, dict(self._space.decided(design)))
                if least > run.pool.cutoff:  # it is too dear to be worth solving
                    return 0.0, least, rank
            at = run.evaluate_at(design)
            self._ratings[here] = rounded(at.violation), rounded(at.objective), rank
        return self._ratings[here]

    def _points(self, axis: Axis) -> list[float]:
        scale = LogScale.of(self._run.evaluator.system, axis.name, axis.low, axis.high)
        return scale.rates(scale.low, scale.high, _POINTS)
