"""Model a repair time with any coefficient of variation as a series of exponential stages."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-12  # so that cv = √(1/k) has k stages, whichever way it was rounded


class Stages(NamedTuple):
    """The stages k of one repair, and each arrangement m of a crew's repairs among those stages.

    The arrangements are sorted by `beyond_first`, so those of a smaller crew come first.

    Attributes:
        ends: by k, the rate at which the repair ends, in units of μ.
        steps: by k, the rate at which it advances to stage k + 1.
        beyond_first: by m, the number of repairs that are past their first stage.
        repairs: by m and k, the number of repairs in stage k, for k above 0.
        after_end: by m and k, the arrangement after a repair in stage k ends.
        after_step: by m and k, the arrangement after a repair in stage k advances.
    """

    ends: NDArray[Any]
    steps: NDArray[Any]
    beyond_first: NDArray[np.int64]
    repairs: NDArray[np.int64]
    after_end: NDArray[np.int64]
    after_step: NDArray[np.int64]


def stage_count(cv: Any) -> int:
    """Return the number of stages needed. With k stages, the least possible cv² is 1/k."""
    if cv == 1:
        return 1
    return max(2, math.ceil((1 - _ROUNDING) / max(float(cv.real) ** 2, 1e-18)))


def stage_rates(cv: Any) -> tuple[list[Any], list[Any]]:
    """Return, for each stage, the rates at which a repair of mean 1 ends and advances.

    Two stages match three moments of the gamma distribution. More stages match two: they share
    one rate, and the last is skipped with a probability that fits the variance.
    """
    k, square = stage_count(cv), cv * cv
    if k == 1:
        return [cv], [0 * cv]
    if k == 2:
        r = _not_negative((square - 0.5) / (square + 1)) ** 0.5
        second = 3 / ((square + 1) * (1 + r))  # 2(1 − r), with no subtraction
        return [4 * r * r, second], [second * (1 + 2 * r), 0 * cv]
    skip = _not_negative((k * square - (k * (1 + square) - k * k * square) ** 0.5) / (1 + square))
    rate = k - skip
    ends = [0 * cv] * (k - 2) + [rate * skip, rate]
    return ends, [rate] * (k - 2) + [rate * (1 - skip), 0 * cv]


def _not_negative(x: Any) -> Any:
    return x - min(x.real, 0)


@functools.lru_cache(maxsize=64, typed=True)
def stages_of(cv: Any, crew: int) -> Stages:
    """Return the stages for a coefficient of variation, with at most `crew` repairs at a time."""
    ends, steps = stage_rates(cv)
    return Stages(
        np.array(ends), np.array(steps), *_arrangements(len(ends), crew if cv != 1 else 0)
    )


def _arrangements(stages: int, crew: int) -> tuple[NDArray[np.int64], ...]:
    if stages == 2:  # Arrangement m has m repairs in their second stage.
        same = np.arange(crew + 1)
        fewer, more = np.maximum(same - 1, 0), np.minimum(same + 1, crew)
        return same, *map(np.column_stack, ((0 * same, same), (same, fewer), (more, same)))

    later = range(1, stages)
    ways = [w for n in range(crew + 1) for w in itertools.combinations_with_replacement(later, n)]
    row = {way: m for m, way in enumerate(ways)}
    repairs, after_end, after_step = np.zeros((3, len(ways), stages), np.int64)
    for m, way in enumerate(ways):
        for k in {0, *way}:
            others = list(way)
            if k > 0:
                others.remove(k)
            repairs[m, k] = way.count(k)
            after_end[m, k] = row[tuple(others)]
            after_step[m, k] = row.get(tuple(sorted([*others, k + 1])), m)
    return np.array([len(way) for way in ways]), repairs, after_end, after_step
