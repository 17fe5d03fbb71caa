"""Many designs at once, sharing what they have in common.

Designs with the same S, K, μ and θ form a row. They have the same vₙ, and the same bₙ up to
their own R. So the recursion is run once, for the row's largest crew (the anchor), and every other
R is a vector lane that carries on from level R with bₙ₊₁ = (λₙ·bₙ + θ·Σ_{j>n} vⱼ) / (R·μ).
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper
from mrpopt.solver.recursion.probabilities import failure_rates, under_policy
from mrpopt.solver.recursion.sums import PhaseSums, combined, sums_over, values_from
from mrpopt.solver.values import VALUES

_WIDTH = len(VALUES)
_VECTOR = 8  # doubles in the widest vector register
_NEGLIGIBLE = 1e-17  # of a sum: below its rounding
_TINY, _HUGE = 1e-250, 1e290  # lanes hold plain doubles, which must keep clear of their limits


@compiled_if_large(lambda M, _lam, _alpha, _multiple, counts, *_: (M + 10 + counts[0]).sum())
def solve_many(
    M: int, lam: float, alpha: float, multiple: bool, counts: Array, rates: Array, share: bool
) -> Array:
    """`VALUES` (rows) of the designs in the columns of `counts` (S, R, V) and `rates` (μ, θ).

    With `share`, neighbours in one row are solved together, to about 1e-13 relative (`operating`
    to that much of M). Without it, each result is that of `solve` to the last bit.
    """
    table = np.empty((_WIDTH, counts.shape[1]))
    last = counts.shape[1] - 1
    while last >= 0:
        S, R, V = counts[0, last], counts[1, last], counts[2, last]
        mu, theta = rates[0, last], rates[1, last]
        up = failure_rates(M, S, lam, alpha)
        p = under_policy(up, R, V, mu, theta, 0.0 if multiple else theta)
        for i, value in enumerate(values_from(p, S, R, V, lam, mu)):
            table[i, last] = value

        first = last
        while share and first > 0 and _same_row(counts, rates, first - 1, first):
            crew = min(counts[1, first - 1], M + S)
            if p[1, crew] < _TINY and up[crew] > crew * mu and theta + (V == 0) > 0:
                break  # this lane would grow from a start that has underflowed
            first -= 1
        if first < last:
            first = _run_lanes(table, first, last, counts, p, up, lam, mu, theta)
        last = first - 1
    return table


@helper
def _same_row(counts: Array, rates: Array, i: int, j: int) -> bool:
    more, more_away = counts[1, j] - counts[1, i], counts[2, j] - counts[2, i]
    same_stay = more_away == (more if counts[2, i] > 0 else 0)
    same_rates = (rates[0, i] == rates[0, j]) & (rates[1, i] == rates[1, j])
    return bool((counts[0, i] == counts[0, j]) & (more > 0) & same_stay & same_rates)


@helper
def _run_lanes(
    table: Array,
    first: int,
    last: int,
    counts: Array,
    p: Array,
    up: Array,
    lam: float,
    mu: float,
    theta: float,
) -> int:
    """Fill columns `first` to `last` − 1, and return the lowest that did not overflow."""
    S, N = counts[0, last], len(up) - 1
    M, crews = N - S, counts[1, first:last]
    away = sums_over(p[0], S, counts[1, last] - counts[2, last])
    below = _shared_levels(p[1], S, crews)
    spare, edge, short, standby, shortage, queued = _own_levels(p, up, S, crews, mu, theta, away)

    for j in range(len(crews) - 1, -1, -1):
        R, own = crews[j], spare[j] + edge[j] + short[j]
        if not own * N < _HUGE:
            return first + j + 1
        all_short, missing = below[j, 2] + short[j], below[j, 4] + shortage[j]
        full = PhaseSums(
            below[j, 0] + spare[j],
            below[j, 1] + edge[j],
            all_short,
            below[j, 3] + standby[j],
            missing,
            M * all_short - missing,
            below[j, 5] + R * (spare[j] + edge[j]),
            below[j, 6] + R * short[j],
            queued[j],
            below[j, 7],
        )
        for i, value in enumerate(combined(away, full, M, S, R, counts[2, first + j], lam, mu)):
            table[i, first + j] = value
    return first


@helper
def _shared_levels(b: Array, S: int, crews: Array) -> Array:
    """For each R, the `PhaseSums` over n ≤ R, without `operating_short` and `queued`."""
    sums = np.empty((len(crews), 8))
    spare = edge = short = standby = shortage = busy_covered = busy_short = idle = 0.0
    n = 0
    for j, R in enumerate(crews):
        while n <= min(R, len(b) - 1):
            idle += spare + edge + short
            if n < S:
                spare += b[n]
                standby += (S - n) * b[n]
                busy_covered += n * b[n]
            elif n == S:
                edge = b[n]
                busy_covered += n * b[n]
            else:
                short += b[n]
                shortage += (n - S) * b[n]
                busy_short += n * b[n]
            n += 1
        all_idle = idle + (R - n + 1) * (spare + edge + short)  # with those beyond the fleet
        values = (spare, edge, short, standby, shortage, busy_covered, busy_short, all_idle)
        for i, value in enumerate(values):
            sums[j, i] = value
    return sums


@helper
def _own_levels(
    p: Array, up: Array, S: int, crews: Array, mu: float, theta: float, away: PhaseSums
) -> tuple[Array, ...]:
    """For each R, the sums over n > R: spare, edge, short, standby, shortage and queued."""
    N, lanes = len(up) - 1, len(crews)
    returns = np.zeros(N + 2)  # θ·Σ_{j≥n} vⱼ
    for n in range(N, crews[0], -1):
        returns[n] = returns[n + 1] + theta * p[0, n]

    work = np.zeros((9, lanes + _VECTOR))
    b, size, stay, spare, edge = work[0], work[1], work[2], work[3], work[4]
    short, standby, shortage, queued = work[5], work[6], work[7], work[8]
    active = 0
    for n in range(crews[0] + 1, N + 1):
        if active < lanes and crews[active] == n - 1:
            b[active], size[active], stay[active] = p[1, n - 1], n - 1, 1 / ((n - 1) * mu)
            active += 1
        if n < S:
            _step(active, b, size, stay, up[n - 1], returns[n], n, S - n, spare, standby, queued)
            continue
        if n == S:
            _step(active, b, size, stay, up[n - 1], returns[n], n, S - n, edge, standby, queued)
            continue
        _step(active, b, size, stay, up[n - 1], returns[n], n, n - S, short, shortage, queued)

        if active == lanes and n % 16 == 0 and up[n] * stay[0] < 1:
            # λ falls with n, so a geometric series bounds all that the remaining levels can add.
            weight = N / (1 - up[n] * stay[0])
            inflow = N * returns[n] * stay[0]
            for j in range(lanes):
                smallest = min(away.short + short[j], away.queued + queued[j])
                if weight * (b[j] + inflow) > _NEGLIGIBLE * smallest:
                    break
            else:
                break
    return spare, edge, short, standby, shortage, queued


@helper
def _step(
    active: int,
    b: Array,
    size: Array,
    stay: Array,
    failures: float,
    returns: float,
    n: int,
    distance: int,
    mass: Array,
    moment: Array,
    queued: Array,
) -> None:
    """Move the lanes up to level n, in whole vectors. A lane that has not begun adds zeros."""
    for j in range((active + _VECTOR - 1) // _VECTOR * _VECTOR):
        x = (failures * b[j] + returns) * stay[j]
        b[j] = x
        mass[j] += x
        moment[j] += distance * x
        queued[j] += (n - size[j]) * x
