"""Expected rewards of a Markov chain over time, by uniformisation (Jensen, 1953).

The chain jumps at the ticks of one Poisson clock. Only positive terms are added, so a small
probability keeps its digits. Over very many ticks, the matrix of one tick is squared instead.
"""

import math

import numpy as np
from scipy import sparse, special

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt._jit import compiled
from mrpopt.errors import TooLargeError

_FEW_JUMPS = 20_000  # With more jumps, squaring a dense matrix is faster.
_MAX_DENSE = 3000  # the most states for a dense matrix
_MAX_WORK = 3e9  # jumps × states, for a chain too large to square
_TERMS = 40  # terms of the Poisson distribution that are summed within one tick


def absorption(rates: sparse.csr_array, start: Array, times: Array) -> Array:
    """Return P(not absorbed) and P(absorbed) at each time. The last state is the absorbing one."""
    absorbed = np.arange(len(start)) == len(start) - 1
    probabilities = rewards_at(rates, start, np.array([~absorbed, absorbed], float), times)
    return np.asarray(probabilities / probabilities.sum(axis=1, keepdims=True))


def rewards_at(
    rates: sparse.csr_array, start: Array, rewards: Array, times: Array, cumulative: bool = False
) -> Array:
    """Return the expected rewards, with a row for each time and a column for each reward.

    `rewards` has a row for each reward and a column for each state. With `cumulative`, each
    expected reward is integrated from time 0.
    """
    leaving = rates.sum(axis=1)
    clock = 1.05 * leaving.max() or 1.0
    stay, ticks = 1 - leaving / clock, clock * times
    direct = ticks <= (_FEW_JUMPS if len(start) <= _MAX_DENSE else _MAX_WORK / len(start))
    found = np.empty((len(times), len(rewards)))
    if not direct.all():
        if len(start) > _MAX_DENSE:
            longest = _MAX_WORK / len(start) / clock
            remedy = f"a system this large can be followed up to {longest:.3g}; ask for less"
            raise TooLargeError(str(invalid("time", float(times.max()), remedy)))
        jump = sparse.csr_array(rates.T / clock + sparse.diags_array(stay))
        found[~direct] = _by_squaring(jump, start, rewards, ticks[~direct], cumulative)
    if direct.any():
        most = ticks[direct].max()
        jumps = np.arange(int(most + 12 * math.sqrt(most)) + 60 + min(len(start), 1000))
        after = np.zeros((len(jumps), len(rewards)))
        arcs = rates.indptr.astype(np.int64), rates.indices.astype(np.int64), rates.data / clock
        _jump(*arcs, stay, start.astype(float), np.ascontiguousarray(rewards.T), after)
        found[direct] = [
            _poisson_weights(jumps, mean, cumulative) @ after for mean in ticks[direct]
        ]
    return found / clock if cumulative else found


@compiled
def _jump(
    starts: Array,
    targets: Array,
    probabilities: Array,
    stay: Array,
    p: Array,
    rewards: Array,
    after: Array,
) -> None:
    """Fill in the mean rewards after each number of jumps."""
    later = p.copy()
    for row in range(len(after)):
        for state in range(len(p)):
            later[state] = p[state] * stay[state]
        for state in range(len(p)):
            for column in range(rewards.shape[1]):
                after[row, column] += p[state] * rewards[state, column]
            for arc in range(starts[state], starts[state + 1]):
                later[targets[arc]] += p[state] * probabilities[arc]
        p, later = later, p


def _by_squaring(
    jump: sparse.csr_array, start: Array, rewards: Array, ticks: Array, cumulative: bool
) -> Array:
    """Compute the rewards by repeated squaring of the transition matrix for one tick.

    The columns are normalised after each squaring, which would otherwise double the rounding error.
    """

    def within_a_tick(p: Array, part: Array | float) -> tuple[Array, Array]:
        """Return the distributions after `part` of a tick, and the rewards earned meanwhile."""
        total, earned = np.zeros_like(p), np.zeros((len(rewards), p.shape[1]))
        for jumps in range(_TERMS):
            total += _poisson_weights(jumps, part, False) * p
            if cumulative:
                earned += _poisson_weights(jumps, part, True) * (rewards @ p)
            p = jump @ p
        return total, earned

    p, earned = within_a_tick(np.outer(start, np.ones(len(ticks))), ticks % 1)
    (power, earns), left = within_a_tick(np.eye(len(start)), 1.0), ticks // 1
    while left.any():
        power /= power.sum(axis=0)
        odd = left % 2 == 1
        earned[:, odd] += earns @ p[:, odd]
        p[:, odd] = power @ p[:, odd]
        power, earns, left = power @ power, earns + earns @ power, left // 2
    return (earned if cumulative else rewards @ p).T


def _poisson_weights(count: Array | int, mean: Array | float, cumulative: bool) -> Array:
    """Return the Poisson probability of each count or, if `cumulative`, of exceeding it."""
    if cumulative:
        return np.asarray(special.gammainc(count + 1, mean))
    return np.asarray(np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1)))
