"""Pattern search over the points of a space (Hooke and Jeeves, 1961). It proves nothing.

Good designs lie along the edge of the feasible region, where removing one repairer requires several
more spares. Each move of the other decisions is therefore followed by a search for the best spares.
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

Position = tuple[int, ...]  # an index into the values of each axis
Rating = tuple[float, float, tuple[float, ...]]  # shortfall, objective and rank: lower is better
InnerSearch = Callable[[Design], tuple[Rating, Design]]

_SLOW_WORK = 1e5  # Above this work (in levels of the recursion), avoid needless solves.
_POINTS = 17  # the number of values tried for a continuous decision


def walk(
    run: Run,
    space: Space,
    starts: Iterable[Design],
    optimise_inner: InnerSearch | None = None,
    inner_axes: Sequence[int] = (0,),
) -> None:
    """Walk downhill from each start, within a space or a part of it.

    After each move of the other axes, `optimise_inner` optimises those whose indices are in
    `inner_axes`. By default, the standbys are optimised.
    """
    walker = _Walker(run, space, optimise_inner, inner_axes, tries_long_steps=True)
    for start in starts:
        walker.descend(walker.nearest(start), step=1)


def descend(run: Run, space: Space, enough: float = math.inf) -> None:
    """Run a quick walk from the largest design, with continuous decisions at their maximum.

    A search that is later cut short then has a good design to report, and an infeasible problem
    has a closest miss. The walk ends early once it is feasible and has rated `enough` designs.
    """
    space = space.held_at(**{name: space[name].high for name in space.continuous})
    start = tuple(axis.low if axis.name == "vacation_size" else axis.high for axis in space.axes)
    walker = _Walker(run, space, None, (0,), tries_long_steps=False)
    step, evaluator = len(space.counts[1]) // 2, run.evaluator
    shares_work = evaluator.capabilities.shared_work and not evaluator.require.shortage_risk
    if evaluator.work > _SLOW_WORK and not shares_work:
        # The largest designs are the slowest to solve, so start from an estimate instead.
        likely = evaluator.defaults.start or first_guess(evaluator)
        start = tuple(likely.get(axis.name, x) for axis, x in zip(space.axes, start, strict=True))
        step = likely.get("repairers", 0) // 20
    walker.descend(walker.nearest(start), step=max(step, 1), enough=enough)


class _Walker:
    def __init__(
        self,
        run: Run,
        space: Space,
        optimise_inner: InnerSearch | None,
        inner_axes: Sequence[int],
        tries_long_steps: bool,
    ) -> None:
        self._run, self._tries_long_steps = run, tries_long_steps
        self._optimise_inner = optimise_inner
        self._space = space.narrowed(**{k: self._points(space[k]) for k in space.continuous})
        self._axes: list[Sequence[Any]] = [axis.points or () for axis in self._space.axes]
        self._free = sorted({i for i, x in enumerate(self._axes) if len(x) > 1} - set(inner_axes))
        self._ratings: dict[Position, Rating] = {}

    def nearest(self, design: Design) -> Position:
        return tuple(axis.place(x) for axis, x in zip(self._space.axes, design, strict=True))

    def descend(self, here: Position, step: int, enough: float = math.inf) -> None:
        """Move while any move helps. The step doubles after a success and halves otherwise."""
        (rating, here), longest = self._with_inner_optimum(here), 1
        lengths = [len(self._axes[i]) for i in self._free if self._tries_long_steps]
        longest_axis = max(lengths, default=0)
        while step and (rating[0] or len(self._ratings) < enough):
            for other, neighbour in map(self._with_inner_optimum, self._neighbours(here, step)):
                if other < rating:
                    rating, here, step, longest = other, neighbour, 2 * step, 1
                    break
            else:
                step //= 2
                # At a local minimum, try longer steps before giving up.
                if not step and 2 * longest < longest_axis:
                    step = longest = 2 * longest

    def _neighbours(self, here: Position, step: int) -> Iterator[Position]:
        """Yield each step in one or two decisions, and then the smallest and the largest V."""
        for count in (1, 2):
            for moved in itertools.combinations(self._free, count):
                for signs in itertools.product((-1, 1), repeat=count):
                    neighbour = here
                    for axis, sign in zip(moved, signs, strict=True):
                        neighbour = self._moved(neighbour, axis, sign * step)
                    yield neighbour
        for sign in (-1, 1):
            yield self._moved(here, 2, sign * len(self._axes[2]))

    def _with_inner_optimum(self, here: Position) -> tuple[Rating, Position]:
        """Optimise the inner axes (by default the standbys). Return the rating and position."""
        if self._optimise_inner:
            rating, design = self._optimise_inner(self._design(here))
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
            if run.evaluator.work > _SLOW_WORK and run.evaluator.goal == "cost":
                least = least_cost(run.evaluator, dict(self._space.decided(design)))
                if least > run.pool.cutoff:  # Its prices alone rule it out.
                    return 0.0, least, rank
            evaluation = run.evaluate_at(design)
            self._ratings[here] = rounded(evaluation.violation), rounded(evaluation.objective), rank
        return self._ratings[here]

    def _points(self, axis: Axis) -> list[float]:
        scale = LogScale.of(self._run.evaluator.system, axis.name, axis.low, axis.high)
        return scale.rates(scale.low, scale.high, _POINTS)
