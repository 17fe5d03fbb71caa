"""A thorough local search, for problems that no proof can take.

Good designs lie along the edge of the requirements, where one repairer fewer takes several spares
more. So each move of the other decisions is followed by a search for the best S.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mrpopt.problem.space import Axis, Design, Space
from mrpopt.search.log_scale import LogScale
from mrpopt.search.pool import rounded
from mrpopt.search.search import Search
from mrpopt.strategies.scipy.rates import polish_rates

Position = tuple[int, ...]  # along each axis
Rating = tuple[float, float, tuple[float, ...]]  # the lower the better

_POINTS = 17  # at which a continuum is tried, before gradients take over


def improve(search: Search, space: Space, starts: Iterable[Design]) -> None:
    """Walk downhill from each start, within a space or a part of it."""
    walk = _Walk(search, space)
    for start in starts:
        walk.settle(walk.nearest(start))
    if space.continuous:
        _polish(search, space)


class _Walk:
    def __init__(self, search: Search, space: Space) -> None:
        self._run = search
        self._space = space.narrowed(**{k: self._points(space[k]) for k in space.continuous})
        self._axes: list[Sequence[Any]] = [axis.points or () for axis in self._space.axes]
        self._ratings: dict[Position, Rating] = {}

    def nearest(self, design: Design) -> Position:
        return tuple(axis.place(x) for axis, x in zip(self._space.axes, design, strict=True))

    def settle(self, here: Position) -> None:
        """Move while any move helps: in steps that double with success, and halve without."""
        here = self._best_standbys(here)
        step, longest = 1, 1
        while step:
            for there in map(self._best_standbys, self._around(here, step)):
                if self._rating(there) < self._rating(here):
                    here, step, longest = there, 2 * step, 1
                    break
            else:
                step //= 2
                # Settled among its neighbours, it looks further afield before it ends.
                if not step and 2 * longest < max(map(len, self._axes[1:])):
                    step = longest = 2 * longest

    def _around(self, here: Position, step: int) -> Iterator[Position]:
        """Moves of one or two decisions but S, and then no vacations and the largest group."""
        free = [i for i, axis in enumerate(self._axes) if i and len(axis) > 1]
        for count in (1, 2):
            for moved in itertools.combinations(free, count):
                for signs in itertools.product((-1, 1), repeat=count):
                    there = here
                    for axis, sign in zip(moved, signs, strict=True):
                        there = self._moved(there, axis, sign * step)
                    yield there
        for sign in (-1, 1):
            yield self._moved(here, 2, sign * len(self._axes[2]))

    def _best_standbys(self, here: Position) -> Position:
        here, step = self.nearest(self._design(here)), 1
        while step:
            around = (self._moved(here, 0, sign * step) for sign in (-1, 1))
            better = next((x for x in around if self._rating(x) < self._rating(here)), None)
            here, step = (better, 2 * step) if better else (here, step // 2)
        return here

    def _moved(self, here: Position, axis: int, steps: int) -> Position:
        place = min(max(here[axis] + steps, 0), len(self._axes[axis]) - 1)
        return *here[:axis], place, *here[axis + 1 :]

    def _design(self, here: Position) -> Design:
        return self._space.capped(tuple(x[i] for x, i in zip(self._axes, here, strict=True)))

    def _rating(self, here: Position) -> Rating:
        if here not in self._ratings:
            design = self._design(here)
            at, rank = self._run.evaluate_at(design), self._run.pool.ties.rank(design)
            self._ratings[here] = rounded(at.shortfall), rounded(at.objective), rank
        return self._ratings[here]

    def _points(self, axis: Axis) -> list[float]:
        scale = LogScale.of(self._run.spec.system, axis.name, axis.low, axis.high)
        return scale.rates(scale.low, scale.high, _POINTS)


def _polish(search: Search, space: Space) -> None:
    """Find the best rates for the pool, and for the incumbent's neighbours, until none is new."""
    pool, done = search.pool, set()
    while incumbent := pool.incumbent:
        candidates = [incumbent, *(entry.design for entry in pool.plans)]
        candidates += _neighbours(space, incumbent)
        design = next((x for x in candidates if pool.ties.rank(x) not in done), None)
        if design is None:
            return
        done.add(pool.ties.rank(design))
        polish_rates(search, space.named(design))


def _neighbours(space: Space, design: Design) -> Iterator[Design]:
    return filter(space.__contains__, itertools.product(*map(Axis.around, space.axes, design)))
