"""The design space cut into boxes, which the compiled searches bound, split and scan."""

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


class Box(NamedTuple):
    """The designs with S, R, K = R − V and V in these ranges, at some of the rates.

    `mu` and `theta` are positions along their axes. V is either just 0 or all above 0.
    """

    S: range
    R: range
    K: range
    V: range
    mu: range
    theta: range

    @property
    def rows(self) -> int:
        """How many times the recursion must run. Within a row, designs differ only in R."""
        return len(self.S) * (len(self.K) if self.V[0] else 1) * len(self.mu) * len(self.theta)

    @property
    def size(self) -> int:
        """The number of designs, or somewhat more."""
        lanes = min(len(self.R), len(self.V)) if self.V[0] else len(self.R)
        return self.rows * lanes

    def halves(self, axis: str) -> list["Box"]:
        """The box cut in two across one axis, without any empty part."""
        values = getattr(self, axis)
        middle = len(values) // 2
        parts = (self._replace(**{axis: part}) for part in (values[:middle], values[middle:]))
        return [box for part in parts if (box := part.tightened())]

    def tightened(self) -> "Box | None":
        """The same designs, with R, K and V each narrowed to what the other two allow."""
        R = _between(self.R, self.K[0] + self.V[0], self.K[-1] + self.V[-1])
        V = _between(self.V, R[0] - self.K[-1], R[-1] - self.K[0]) if R else R
        K = _between(self.K, R[0] - V[-1], R[-1] - V[0]) if V else V
        return Box(self.S, R, K, V, self.mu, self.theta) if K else None


def _between(values: range, low: int, high: int) -> range:
    first = max(0, -((values[0] - low) // values.step))
    return values[first : max(0, (high - values[0]) // values.step + 1)]


def roots(space: Space, mu_count: int, theta_count: int) -> list[Box]:
    """Boxes that hold the whole space: the designs without vacations, and those with."""
    S, R, V = space.counts
    K = range(R[-1] + 1)
    parts = [V[:1], V[1:]] if V[0] == 0 else [V]
    rates = range(mu_count), range(theta_count)
    boxes = (Box(S, R, K, part, *rates) for part in parts if part)
    return [tight for box in boxes if (tight := box.tightened())]


def every_batch(space: Space, work: float) -> Iterator[Designs]:
    """The whole of a discrete space, in batches for designs that each take so much work."""
    for values in itertools.product(*(axis.values for axis in space.further)):
        for five in _batches_of_five(Space(space.axes[:5]), batch_size(work)):
            yield np.vstack([five, np.outer(values, np.ones(five.shape[1]))]) if values else five


def _batches_of_five(space: Space, size: int) -> Iterator[Designs]:
    """S jumps about its range, so that a search cut short has sampled it all."""
    boxes = roots(space, *(len(space[name].values) for name in RATES))
    standbys = len(space.counts[0])
    width = -(-100 * standbys // space.size)  # values of S that make a fair batch
    groups = -(-standbys // width)
    stride = next(n for n in itertools.count(int(0.38 * groups)) if math.gcd(n, groups) == 1)
    for turn in range(groups):
        first = (groups // 2 + turn * stride) % groups * width
        for box in boxes:
            for tile in tiles(box._replace(S=box.S[first : first + width]), size):
                yield designs_in(tile, space)


def tiles(box: Box, size: int) -> Iterator[Box]:
    """The box in rectangles of at most `size` designs, with rows cut only as a last resort."""
    if box.size <= size:
        yield box
        return
    axes = ("S", "mu", "theta", "K", "R") if box.V[0] else ("S", "mu", "theta", "R")
    for half in box.halves(next(axis for axis in axes if len(getattr(box, axis)) > 1)):
        yield from tiles(half, size)


def designs_in(box: Box, space: Space) -> Designs:
    """The designs of a box over grids of rates, row by row."""
    mu = space["repair_rate"].values[box.mu.start : box.mu.stop]
    theta = space["vacation_rate"].values[box.theta.start : box.theta.stop]
    return designs_at(box, mu, theta)


def designs_at(box: Box, mu: Array, theta: Array) -> Designs:
    """Each (S, R, V) of a box at each of these rates. (R, V) changes fastest, and S slowest."""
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
