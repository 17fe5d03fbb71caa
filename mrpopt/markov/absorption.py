"""The chance that a chain has been absorbed by each time, from sums of positive terms only."""

import math

import numpy as np
from scipy import sparse, special

from mrpopt._arrays import Array
from mrpopt._checks import invalid

_FEW_JUMPS = 20_000  # beyond these, squaring a dense matrix is the quicker way
_MAX_DENSE = 3000
_MAX_WORK = 3e9  # jumps × states, for a chain too large to square


def absorption(rates: sparse.csr_array, start: Array, times: Array) -> Array:
    """For each time, the chances of being outside and inside the last state, which absorbs.

    The chain is uniformised: it jumps at the ticks of one Poisson clock, by the matrix `jump`.
    """
    leaving = rates.sum(axis=1)
    clock = 1.05 * leaving.max() or 1.0
    jump = sparse.csr_array(rates.T / clock + sparse.diags_array(1 - leaving / clock))
    ticks = clock * times
    direct = ticks <= (_FEW_JUMPS if len(start) <= _MAX_DENSE else _MAX_WORK / len(start))
    chances = np.empty((len(times), 2))
    if not direct.all():
        if len(start) > _MAX_DENSE:
            longest = _MAX_WORK / len(start) / clock
            remedy = f"a system this large can be followed up to {longest:.3g}; ask for less"
            raise invalid("time", float(times.max()), remedy)
        chances[~direct] = _by_squaring(jump, start, ticks[~direct])
    if direct.any():
        chances[direct] = _by_jumps(jump, start, ticks[direct])
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _by_jumps(jump: sparse.csr_array, p: Array, ticks: Array) -> Array:
    most = ticks.max()
    after = np.empty((int(most + 12 * math.sqrt(most)) + 60 + min(len(p), 1000), 2))
    for row in after:
        row[:] = p[:-1].sum(), p[-1]
        p = jump @ p
    return np.array([_poisson(np.arange(len(after)), mean) @ after for mean in ticks])


def _by_squaring(jump: sparse.csr_array, start: Array, ticks: Array) -> Array:
    """Follow each binary digit of the times with a power of the matrix for one tick.

    Putting the columns' sums back to 1 after each squaring keeps rounding from doubling with it.
    """

    def within_a_tick(p: Array, part: Array | float) -> Array:
        total = np.zeros_like(p)
        for jumps in range(40):
            total += _poisson(jumps, part) * p
            p = jump @ p
        return total

    p = within_a_tick(np.outer(start, np.ones(len(ticks))), ticks % 1)
    power, left = within_a_tick(np.eye(len(start)), 1.0), ticks // 1
    while left.any():
        power /= power.sum(axis=0)
        odd = left % 2 == 1
        p[:, odd] = power @ p[:, odd]
        power, left = power @ power, left // 2
    return np.column_stack([p[:-1].sum(axis=0), p[-1]])


def _poisson(count: Array | int, mean: Array | float) -> Array:
    return np.asarray(np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1)))
