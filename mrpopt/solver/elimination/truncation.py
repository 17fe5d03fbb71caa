"""Truncate a large chain at the level (number of machines down) above which it is negligible.

The levels left out have less than 1e-20 times the probability of a shortage, and less than 1e-20
times that of a queue, so no measure changes in double precision.
"""

import functools

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.rules import Parameters
from mrpopt.solver.elimination.built_in import extent

_NEGLIGIBLE = 1e-20
_MIN_PRODUCTS = 1e7  # Truncate only if eliminating the whole chain takes more multiplications.
_SLOWEST_RECOVERY = 1e-3  # relative to μ; slower recovery could keep many machines down for long


@functools.lru_cache(maxsize=256)
def top_level(f: Parameters) -> int:
    """Estimate the level at which to truncate, from the birth-death chain with R − V repairers."""
    N, mu, cv = f.M + f.S, f.mu.real, f.cv.real
    down, up = f.breakdown.real, f.recovery.real
    may_linger = f.common_cause or f.R == f.V or (down and up < _SLOWEST_RECOVERY * mu)
    if may_linger or max(f.S, f.R) + 2 >= N or extent(f, N)[2] < _MIN_PRODUCTS:
        return N
    if down:  # Use the rate and the variation of a repair time that includes its interruptions.
        mu, cv = mu * up / (up + down), (1 + 2 * down * mu / (up + down) ** 2) ** 0.5
    n = np.arange(N)
    failures = np.minimum(f.M, N - n) * f.lam.real + np.maximum(f.S - n, 0) * f.alpha.real
    logs = np.r_[0, np.log(failures / (np.minimum(n + 1, f.R - f.V) * mu)).cumsum()]
    # In heavy traffic a queue's tail is (1 + cv²) / 2 times as long as with exponential repairs.
    tail_factor = max(1, (1 + cv**2) / 2)
    enough = min(logs[f.S + 1], logs[f.R + 1]) + 1.15 * np.log(_NEGLIGIBLE) * tail_factor
    beyond = np.flatnonzero(logs[max(f.S, f.R) + 2 :] < enough)
    return int(max(f.S, f.R) + 2 + beyond[0]) if len(beyond) else N


def is_truncation_negligible(f: Parameters, probabilities: Array, top: int) -> bool:
    """Return whether a solution truncated at `top` has negligible mass at that level."""
    p = probabilities.real.sum(axis=0)
    return top == f.M + f.S or bool(
        p[top] <= _NEGLIGIBLE * min(p[f.S + 1 :].sum(), p[f.R + 1 :].sum())
    )
