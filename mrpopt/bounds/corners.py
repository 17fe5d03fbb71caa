"""The chains at the corners of a box, which enclose every design in it. See `docs/bounds.md`.

Each kernel returns a row for each chain of the model, which is each condition of each case.
"""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, subroutine
from mrpopt.bounds.model import Model, fleet_of
from mrpopt.bounds.truncation import (
    TINY,
    WIDTH,
    Fleet,
    as_means,
    failures,
    part_of,
    steady_weights,
    store,
    window,
)

SLOPE, SLOPE_IF_COVERED = WIDTH, WIDTH + 1  # the columns after the means
_SAFETY = 1.001  # This is far more than rounding needs, but it hardly loosens the bound.


class Extent(NamedTuple):
    """The lowest (0) and highest (1) value of each decision in a box."""

    S0: int
    S1: int
    R0: int
    R1: int
    K0: int
    K1: int
    V0: int
    V1: int
    mu0: float
    mu1: float
    theta0: float
    theta1: float


def _steps(model: Model, S: int, *_: float) -> int:
    return 3 * len(model.chains) * (model.M + S)


@compiled_if_large(_steps)
def corner(model: Model, S: int, crew: int, mu: float) -> Array:
    """Return the means with a crew that never leaves, followed by two slopes.

    SLOPE is the largest effect of one more machine down on the ready spares, integrated over all
    time. SLOPE_IF_COVERED is the same for the chain cut off at S.
    """
    table = np.empty((len(model.chains), WIDTH + 2))
    table[:] = 1e200
    for c in range(len(table)):
        f = fleet_of(model.M, model.chains[c], S, mu)
        first, last = window(f, crew, crew)
        weights, _ = steady_weights(f, crew, first, last)
        means = as_means(part_of(weights, first, f, crew, False, 0.0), 0.0)
        store(table[c], means)
        covered = means.spare + means.edge
        if crew:
            table[c, SLOPE] = _steepest(f, crew, first, last, means.standby)
        if covered > TINY:
            table[c, SLOPE_IF_COVERED] = _steepest(f, crew, first, S, means.standby / covered)
    return table


@subroutine
def _steepest(f: Fleet, R: int, first: int, last: int, mean: float) -> float:
    """Return max |hₙ − hₙ₋₁|, where h solves the Poisson equation Q·h = mean − standby.

    The differences are found from each end toward the mode, the direction in which errors shrink.
    """
    steepest, step, mode = 1 / (f.alpha + f.mu), 0.0, first
    while mode < last and failures(f, mode) > min(mode + 1, R) * f.mu:
        step = (min(mode, R) * f.mu * step + mean - max(f.S - mode, 0)) * (1 / failures(f, mode))
        steepest = max(steepest, abs(step))
        mode += 1
    step = 0.0
    for n in range(last, mode, -1):
        step = (failures(f, n) * step + max(f.S - n, 0) - mean) * (1 / (min(n, R) * f.mu))
        steepest = max(steepest, abs(step))
    return _SAFETY * steepest


@compiled_if_large(_steps)
def distribution(model: Model, S: int, crew: int, mu: float) -> Array:
    """Return the cumulative distribution of the number down, with a crew that never leaves.

    Column 0 is the first level that holds any mass. The other columns start from that level.
    """
    widest = 0
    for chain in model.chains:
        first, last = window(fleet_of(model.M, chain, S, mu), crew, crew)
        widest = max(widest, last - first)
    table = np.empty((len(model.chains), widest + 2))
    table[:] = 1.0
    for c in range(len(table)):
        f = fleet_of(model.M, model.chains[c], S, mu)
        first, last = window(f, crew, crew)
        weights, _ = steady_weights(f, crew, first, last)
        table[c, 0], below, scale = first, 0.0, 1 / weights.sum()
        for i in range(len(weights)):
            below += weights[i] * scale
            table[c, i + 1] = below
    return table
