"""The steady state in O(N), by a recursion with no subtraction. `docs/numerics.md` derives it.

The kernels use the paper's symbols: M machines, S standbys, R repairers of whom V leave and
K = R − V stay, N = M + S, and the rates λ (`lam`), α, μ and θ. Given complex rates they carry
exact derivatives.
"""

from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.markov.scaled_numbers import ZERO_EXPONENT, plain, plus, times


@compiled_if_large(lambda M, S, *_: (M + S) / 10)
def failure_rates(M: int, S: int, lam: Any, alpha: Any) -> Array:
    """λₙ, the rate of failures when n = 0..N machines are down."""
    rates = np.empty(M + S + 1, type(lam))
    for n in range(M + S + 1):
        rates[n] = min(M, M + S - n) * lam + max(S - n, 0) * alpha
    return rates


@subroutine
def under_policy(up: Array, R: int, V: int, mu: Any, theta: Any, early: Any) -> Array:
    """P(V, n) and P(B, n) as two rows, given the failure rates `up`.

    While n ≤ K, a vacation ends at the rate `early`: θ for the paper's single vacation, and 0 for
    multiple vacations.
    """
    N, K = len(up) - 1, R - V
    p, e = _zeros(up)
    if V == 0 or K >= N:  # no vacation ever starts
        _birth_death(p[1], e[1], up, R, mu)
    elif K == 0 and theta == 0:  # the whole crew leaves for good
        p[0, N], e[0, N] = 1.0, 0.0
    else:
        _vacation_phase(p[0], e[0], up, K, mu, theta, early)
        _full_crew_phase(p[1], e[1], p[0], e[0], up, R, K, mu, theta, early)
    return _normalised(p, e)


@helper
def _birth_death(b: Array, e: Array, up: Array, R: int, mu: Any) -> None:
    b[0], e[0] = 1.0, 0.0
    x = (b[0], 0.0)
    for n in range(1, len(up)):
        x = times(x, up[n - 1] / (min(n, R) * mu))
        b[n], e[n] = x


@subroutine
def _vacation_phase(v: Array, e: Array, up: Array, K: int, mu: Any, theta: Any, early: Any) -> None:
    """vₙ, a birth-death chain that is entered only at K, and left at rate θ or `early`.

    From each end inward, `k` is the rate at which a visit to n ends the vacation before it moves
    a step toward K. That gives the ratio of vₙ to its neighbour; then they multiply outward.
    """
    N = len(up) - 1
    k = theta
    for n in range(N, K, -1):
        v[n] = up[n - 1] / (K * mu + k)
        k = theta + k * v[n]
    k = early
    for n in range(K):
        v[n] = (n + 1) * mu / (up[n] + k)
        k = early + k * v[n]

    v[K], e[K] = 1.0, 0.0
    for step, stop in ((1, N + 1), (-1, -1)):
        x = (v[K], 0.0)
        for n in range(K + step, stop, step):
            x = times(x, v[n])
            v[n], e[n] = x


@helper
def _full_crew_phase(
    b: Array,
    e: Array,
    v: Array,
    ve: Array,
    up: Array,
    R: int,
    K: int,
    mu: Any,
    theta: Any,
    early: Any,
) -> None:
    """bₙ, from the flow across each cut. Crews that return beyond a cut must cross back over it."""
    N = len(up) - 1
    zero = (0.0 * theta, ZERO_EXPONENT)

    # First, in place of bₙ, the sum of v from n outward, away from the cut between K and K + 1.
    below = above = zero
    for n in range(K + 1):
        if early != 0:
            below = plus(below, (v[n], ve[n]))
        b[n], e[n] = below
    for n in range(N, K, -1):
        above = plus(above, (v[n], ve[n]))
        b[n], e[n] = above
    b[K + 1], e[K + 1] = plus(below, above)

    x = zero
    for n in range(K, -1, -1):
        stay = 1 / up[n]
        x = plus(times(x, (n + 1) * mu * stay), times((b[n], e[n]), theta * stay))
        b[n], e[n] = x
    x = zero
    for n in range(K + 1, N + 1):
        stay = 1 / (min(n, R) * mu)
        x = plus(times(x, up[n - 1] * stay), times((b[n], e[n]), theta * stay))
        b[n], e[n] = x


@subroutine
def _zeros(row: Array) -> tuple[Array, Array]:
    """Return a row of zeros for each phase, as scaled numbers: mantissas and exponents."""
    p, e = np.empty((2, len(row)), row.dtype), np.empty((2, len(row)))
    p[:], e[:] = 0.0, ZERO_EXPONENT
    return p, e


@subroutine
def _normalised(p: Array, e: Array) -> Array:
    """Turn weights that are scaled numbers into plain probabilities, in place."""
    total = (0.0 * p[0, 0], ZERO_EXPONENT)
    for i in range(p.shape[0]):
        for n in range(p.shape[1]):
            total = plus(total, (p[i, n], e[i, n]))
    scale = 1 / total[0]
    for i in range(p.shape[0]):
        for n in range(p.shape[1]):
            p[i, n] = plain((p[i, n] * scale, e[i, n] - total[1]))
    return p
