"""Prove the best design over continuous rates, by cutting them into ever smaller rectangles.

The tree sets aside boxes of counts and rates, and each leaf becomes rectangles. A rectangle is cut
until its bound shows that it holds nothing better than what is known. The best points that are
solved on the way are polished by a local method.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.rectangles import BOUND, CUT, MU0, halves, pieces_of, taken
from mrpopt.bounds.reflection import bound_rectangles
from mrpopt.bounds.tree import Node, Tree
from mrpopt.bounds.truncation import TINY
from mrpopt.problem.space import Design
from mrpopt.search.pool import NEVER
from mrpopt.search.run import Run

TOLERANCE = 1e-6  # of the proof, relative
MAX_PIECES = 1_000_000  # open at once. Beyond that, the proof settles for a wider gap.
_RUNNERS_UP_TOLERANCE = 1e-3
_FURTHER_BATCHES = 300  # once the proof is won or lost, or as many again if that is more
_WORTH_POLISHING = TOLERANCE / 10
_LEAF_SIZE, _LEAF_WIDTH = 48, 6  # values of (S, R, V), and the tree's width in μ over √levels


class SpatialSearch:
    """The search through the boxes and rectangles that are still open, lowest bounds first."""

    def __init__(self, run: Run, polish: Callable[[Design], None]) -> None:
        self._run, self._polish = run, polish
        self._pool, self._space = run.pool, run.space
        self._tree = Tree(run.evaluator, run.space)
        self._open: list[Array] = []
        self._closed = math.inf  # the lowest bound of all that has been set aside
        self._given_up = math.inf  # the bound from which there was no room for rectangles
        self._seen: dict[tuple[float, ...], float] = {}  # the best objective of each design
        self._discrete = [i for i, axis in enumerate(run.space.axes) if axis.points]
        # Enough subrectangles for Python's part not to count, and few enough to stop promptly.
        self._batch = max(2, int(min(4096, 2e6 / run.evaluator.work)))
        self._batches, self._most_batches = 0, math.inf
        self._report(self._tree.lowest)

    def search(self) -> None:
        """Close the gap in rounds, each of which lifts the lowest bound by a third of it."""
        while (lowest := self._lowest_open()) < math.inf:
            self._report(lowest)
            best = self._pool.ties.lowest
            if best == math.inf:
                step = abs(lowest)
            elif lowest < _just_below(best, TOLERANCE):
                step = (best - lowest) / 3
            else:  # the winner is proved, so the order no longer matters
                step = math.inf
                self._wind_down()
            self._lift_to(math.nextafter(lowest + step, math.inf))
            self._make_room()
        self._report(math.inf)
        self._try_smaller_groups()
        if self._run.bound < self._pool.ties.lowest - TOLERANCE * abs(self._pool.ties.lowest):
            why = "rounding keeps its bounds from closing, as the rates are so far apart"
            if self._given_up < math.inf:
                why = f"it would need more than {MAX_PIECES:,} subrectangles of the rates at once"
            self._run.note(f"The proof was given up: {why}. Narrow the rates' ranges.")
        elif self._batches > self._most_batches:
            self._run.note("The runners-up are the best that were seen, with no proof.")

    def _wind_down(self) -> None:
        last = self._batches + max(self._batches, _FURTHER_BATCHES)
        self._most_batches = min(self._most_batches, last)

    def _lowest_open(self) -> float:
        return min([self._tree.lowest, *(float(table[BOUND].min()) for table in self._open)])

    def _report(self, lowest_open: float) -> None:
        bound = min(lowest_open, self._closed, self._pool.ties.lowest)
        self._run.report_bound(bound, TOLERANCE)

    @property
    def _proved(self) -> float:
        """The bound at which a rectangle cannot beat the winner."""
        return min(_just_below(self._pool.ties.lowest, TOLERANCE), self._given_up)

    @property
    def _enough(self) -> float:
        """The bound at which it cannot be a runner-up either."""
        if self._batches > self._most_batches:
            return min(self._proved, self._closed)
        runners_up = _just_below(self._pool.cutoff, _RUNNERS_UP_TOLERANCE)
        return max(self._proved, min(runners_up, self._given_up))

    def _lift_to(self, target: float) -> None:
        """Work on the boxes and rectangles whose bounds are below the target, until none is."""
        waiting, self._open = self._open, []
        low: list[Array] = []
        for rectangles in waiting:
            self._file(rectangles, target, low)
        leaves = self._tree.leaves(self._is_leaf, self._is_useless, self._run.tick, target)
        new: list[Array] = []
        while low or new or (new := self._from_leaves(leaves)):
            rectangles = halves(taken(low, self._batch // 2)) if low else taken(new, self._batch)
            self._run.check_limits()
            self._batches += 1
            if self._closed < self._proved < math.inf:  # a rectangle that cannot be cut stays low
                self._wind_down()
            self._try(rectangles, bound_rectangles(self._tree.model, rectangles, self._enough))
            self._file(rectangles, target, low)

    def _is_useless(self, node: Node) -> bool:
        if useless := node.cost >= self._enough:
            self._closed = min(self._closed, node.cost)
        return useless

    def _is_leaf(self, node: Node) -> bool:
        """Whether a box has few designs, and is narrow enough in μ for the second-order bound."""
        rates = {"mu": "repair_rate", "theta": "vacation_rate"}
        whole = {axis: range(1) for axis, name in rates.items() if name in self._space.continuous}
        size, width = node.box._replace(**whole).size, self._tree.widths(node).get("mu", 0)
        narrow = width <= _LEAF_WIDTH * math.sqrt(self._run.evaluator.levels)
        return size == 1 or (size <= _LEAF_SIZE and narrow)

    def _from_leaves(self, leaves: Iterator[Node]) -> list[Array]:
        """The rectangles of the next few leaves."""
        tables: list[Array] = []
        while len(tables) * _LEAF_SIZE < self._batch and (node := next(leaves, None)):
            tables.append(pieces_of(node.box, self._tree.extent(node.box), self._space, node.cost))
        return tables

    def _file(self, rectangles: Array, target: float, low: list[Array]) -> None:
        """Set aside the rectangles that are done, and put the others among the low or the open."""
        bounds = rectangles[BOUND]
        done = (bounds >= self._enough) | (rectangles[CUT] == 0)
        # A rectangle that cannot beat the winner matters only if it could improve its own design.
        beaten = np.flatnonzero(~done & (bounds >= self._proved))
        seen = self._best_seen(rectangles[:, beaten])
        done[beaten] = bounds[beaten] >= _just_below(seen, _RUNNERS_UP_TOLERANCE)
        self._closed = min(self._closed, float(bounds[done].min(initial=math.inf)))
        for chosen, tables in ((bounds < target, low), (bounds >= target, self._open)):
            if (chosen & ~done).any():
                tables.append(rectangles[:, chosen & ~done])

    def _make_room(self) -> None:
        self._open = [np.hstack(self._open)] if self._open else []
        if self._open and self._open[0].shape[1] > MAX_PIECES:
            self._given_up = float(np.median(self._open[0][BOUND]))

    def _best_seen(self, rectangles: Array) -> Array:
        keys = map(tuple, rectangles[self._discrete].T.tolist())
        return np.array([self._seen.get(key, math.inf) for key in keys])

    def _try(self, rectangles: Array, samples: Array) -> None:
        """Give the solver each point that could improve the pool, the best first."""
        objective, pool = samples[0], self._pool
        columns = np.flatnonzero(objective < pool.cutoff)
        to_beat = _just_below(self._best_seen(rectangles[:, columns]), _WORTH_POLISHING)
        columns = columns[objective[columns] < to_beat]
        tried = set()
        for column in columns[objective[columns].argsort()]:
            if objective[column] >= pool.cutoff:
                break
            design = self._space.typed([*rectangles[:MU0, column], *samples[1:, column]])
            if (key := pool.ties.rank(design)) not in tried:
                tried.add(key)
                self._seen[key] = objective[column]
                self._evaluate(design)

    def _evaluate(self, design: Design) -> None:
        """Evaluate a design, and polish it if it improves a plan of the pool or adds one."""
        pool = self._pool
        before = {pool.plan_of(entry): entry.objective for entry in pool.plans}
        self._run.evaluate_at(design)
        if any(
            x.objective < _just_below(before.get(pool.plan_of(x), math.inf), _WORTH_POLISHING)
            for x in pool.plans
        ):
            self._polish(design)
        self._seen |= {pool.ties.rank(x.design): x.objective for x in pool.plans}

    def _try_smaller_groups(self) -> None:
        """If the winner's vacations never happen, a smaller V at the same rates may tie with it."""
        for winner in self._pool.ties.entries[:1]:
            S, R, V, mu, theta = winner.design
            if winner.on_vacation <= NEVER * V:
                smaller = [size for size in self._space.counts[2] if size < V]
                self._run.evaluate_all([(S, R, size, mu, theta) for size in smaller])


def _just_below(objective: Any, tolerance: float) -> Any:
    """An objective, or an array of them, less nearly all of a relative tolerance."""
    return objective * (1 - 0.99 * tolerance * np.sign(objective)) - 10 * TINY
