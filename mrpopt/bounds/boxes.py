"""Boxes of designs, which the searches over counts bound, split and enumerate."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import RATES, Space
from mrpopt.search.batch import batch_size

_SMALL_ROWS = 32


class Box(NamedTuple):
    """The designs with S, R, K = R − V and V in these ranges, at some of the rates.

    `mu` and `theta` are positions along their axes. V is either 0 alone, or above 0 throughout.
    """

    S: range
    R: range
    K: range
    V: range
    mu: range
    theta: range

    @property
    def rows(self) -> int:
        """The number of runs of the recursion. The designs in one row differ only in R."""
        return len(self.S) * (len(self.K) if self.V[0] else 1) * len(self.mu) * len(self.theta)

    @property
    def size(self) -> int:
        """An upper bound on the number of designs."""
        per_row = min(len(self.R), len(self.V)) if self.V[0] else len(self.R)
        return self.rows * per_row

    def is_small(self, size: int) -> bool:
        """Return whether the box has at most `size` designs, and is faster to solve than split."""
        return self.rows <= _SMALL_ROWS and self.size <= size

    def halves(self, axis: str) -> list["Box"]:
        """Cut the box in two across one axis, and return the parts that are not empty."""
        values = getattr(self, axis)
        middle = len(values) // 2
        parts = (self._replace(**{axis: part}) for part in (values[:middle], values[middle:]))
        return [box for part in parts if (box := part.tightened())]

    def tightened(self) -> "Box | None":
        """Narrow each of R, K and V to what the other two allow. Return None if nothing is left."""
        R = _between(self.R, self.K[0] + self.V[0], self.K[-1] + self.V[-1])
        V = _between(self.V, R[0] - self.K[-1], R[-1] - self.K[0]) if R else R
        K = _between(self.K, R[0] - V[-1], R[-1] - V[0]) if V else V
        return Box(self.S, R, K, V, self.mu, self.theta) if K else None


def _between(values: range, low: int, high: int) -> range:
    first = max(0, -((values[0] - low) // values.step))
    return values[first : max(0, (high - values[0]) // values.step + 1)]


def roots(space: Space, mu_count: int, theta_count: int) -> list[Box]:
    """Return boxes that cover the space: the designs without vacations, and those with them."""
    S, R, V = space.counts
    K = range(R[-1] + 1)
    parts = [V[:1], V[1:]] if V[0] == 0 else [V]
    rates = range(mu_count), range(theta_count)
    boxes = (Box(S, R, K, part, *rates) for part in parts if part)
    return [tight for box in boxes if (tight := box.tightened())]


def every_batch(space: Space, work: float) -> Iterator[Designs]:
    """Yield every design of a discrete space, in batches sized for this much work per design."""
    for values in itertools.product(*(axis.values for axis in space.further)):
        for batch in _batches_of_paper_axes(Space(space.axes[:5]), batch_size(work)):
            further = np.outer(values, np.ones(batch.shape[1]))
            yield np.vstack([batch, further]) if values else batch


def _batches_of_paper_axes(space: Space, size: int) -> Iterator[Designs]:
    """Visit S in a scattered order, so that a search that is stopped has sampled its range."""
    boxes = roots(space, *(len(space[name].values) for name in RATES))
    standbys = len(space.counts[0])
    width = -(-100 * standbys // space.size)  # the values of S that give about 100 designs
    groups = -(-standbys // width)
    stride = next(n for n in itertools.count(int(0.38 * groups)) if math.gcd(n, groups) == 1)
    for turn in range(groups):
        first = (groups // 2 + turn * stride) % groups * width
        for box in boxes:
            for tile in tiles(box._replace(S=box.S[first : first + width]), size):
                yield designs_in(tile, space)


def tiles(box: Box, size: int) -> Iterator[Box]:
    """Yield parts of a box with at most `size` designs each. Rows are cut only if they must be."""
    if box.size <= size:
        yield box
        return
    axes = ("S", "mu", "theta", "K", "R") if box.V[0] else ("S", "mu", "theta", "R")
    for half in box.halves(next(axis for axis in axes if len(getattr(box, axis)) > 1)):
        yield from tiles(half, size)


def designs_in(box: Box, space: Space) -> Designs:
    """Return the designs of a box whose rates are on grids, row by row."""
    mu = space["repair_rate"].values[box.mu.start : box.mu.stop]
    theta = space["vacation_rate"].values[box.theta.start : box.theta.stop]
    return designs_at(box, mu, theta)


def designs_at(box: Box, mu: Array, theta: Array) -> Designs:
    """Return each (S, R, V) of a box at each of these rates, with (R, V) changing fastest."""
    room = box._replace(mu=range(len(mu)), theta=range(len(theta))).size
    S, R, K, V = ((axis[0], axis[-1], axis.step) for axis in box[:4])
    return _enumerate(S, R, K, V, mu, theta, room)


_Axis = tuple[int, int, int]  # first, last, step


@compiled_if_large(lambda *arguments: arguments[-1] / 5)
def _enumerate(
    S: _Axis, R: _Axis, K: _Axis, V: _Axis, mus: Array, thetas: Array, room: int
) -> Designs:
    found = np.empty((room, 2), np.int64)  # every (R, V) of the box, ordered by K and then R
    pairs = 0
    for k in range(K[0], K[1] + 1):
        skipped = max(0, -((V[0] + k - R[0]) // V[2]))
        for v in range(V[0] + skipped * V[2], min(V[1], R[1] - k) + 1, V[2]):
            if R[2] == 1 or (k + v - R[0]) % R[2] == 0:
                found[pairs, 0], found[pairs, 1] = k + v, v
                pairs += 1

    size = pairs * ((S[1] - S[0]) // S[2] + 1) * len(mus) * len(thetas)
    designs = np.empty((5, size))
    i = 0
    for s in range(S[0], S[1] + 1, S[2]):
        for mu in mus:
            for theta in thetas:
                for j in range(pairs):
                    designs[0, i], designs[1, i], designs[2, i] = s, found[j, 0], found[j, 1]
                    designs[3, i], designs[4, i] = mu, theta
                    i += 1
    return designs
