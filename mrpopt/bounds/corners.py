"""Lower bounds on the cost of every design in a box. `docs/bounds.md` gives the arguments.

They rest on chains without vacations at the box's corners, which enclose every design in it, and
on p, the share of time that the group is away.
"""

from typing import NamedTuple

import numpy as np

from mrpopt.solver.jit import compiled, helper
from mrpopt.solver.recursion import Array, during_vacation, failure_rates, probabilities
from mrpopt.solver.sums import Sums, phase_sums

_PAD = 1e-10  # relative room for rounding, a tenth of a tie
_SLICES = 32  # of the range of p


class Terms(NamedTuple):
    """A number for each quantity that a cost or a limit can weigh."""

    availability: float = 0.0
    unavailability: float = 0.0
    failed: float = 0.0
    queued: float = 0.0
    shortage: float = 0.0
    standby: float = 0.0
    busy: float = 0.0
    on_vacation: float = 0.0
    idle: float = 0.0
    throughput: float = 0.0
    standbys: float = 0.0
    repairers: float = 0.0
    capacity: float = 0.0


class Extent(NamedTuple):
    """A fleet, and the lowest (0) and highest (1) value of each decision in a box."""

    M: int
    lam: float
    alpha: float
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


class Corner(NamedTuple):
    """A chain without vacations, and how much one more failure can ever change its totals."""

    sums: Sums
    standby_slope: float
    shortage_slope: float


@compiled
def corner(M: int, lam: float, alpha: float, S: int, crew: int, mu: float) -> tuple[Corner, Array]:
    """The chain with `crew` repairers who never leave, and its P(n ≤ each level)."""
    up = failure_rates(M, S, lam, alpha)
    # A crew of 0 is one repairer who leaves for good.
    p = probabilities(up, max(crew, 1), int(crew == 0), mu, 0.0)[int(crew > 0)]
    sums = phase_sums(p, S, crew)
    standby_slope = _steepest(up, S, max(crew, 1), mu, -1, sums.standby)
    shortage_slope = _steepest(up, S, max(crew, 1), mu, 1, sums.shortage)
    below = np.empty(len(p))
    total = 0.0
    for n in range(len(p)):
        total += p[n]
        below[n] = total
    return Corner(sums, standby_slope, shortage_slope), below


@compiled
def _steepest(up: Array, S: int, R: int, mu: float, side: int, mean: float) -> float:
    """max |hₙ − hₙ₋₁|, where Q·h = mean − f and f(n) = max(side·(n − S), 0).

    The differences are found from each end toward the mode, the direction in which errors shrink.
    """
    steepest = step = 0.0
    mode = 0
    while up[mode] > min(mode + 1, R) * mu:
        step = (min(mode, R) * mu * step + mean - max(side * (mode - S), 0)) * (1 / up[mode])
        steepest = max(steepest, abs(step))
        mode += 1
    step = 0.0
    for n in range(len(up) - 1, mode, -1):
        step = (up[n] * step + max(side * (n - S), 0) - mean) * (1 / (min(n, R) * mu))
        steepest = max(steepest, abs(step))
    return 1.001 * steepest


@compiled
def calmest_vacation(
    M: int, lam: float, alpha: float, S: int, K: int, ahead: int, mu: float, theta: float
) -> Sums:
    """The sums given that the group is away, counting as queued only those beyond `ahead`."""
    return phase_sums(during_vacation(failure_rates(M, S, lam, alpha), K, mu, theta), S, ahead)


@compiled
def lowest_cost(
    x: Extent,
    best: Sums,
    worst: Sums,
    quiet: Sums,
    steady: Corner,
    away: Sums,
    away_share: float,
    p0: float,
    p1: float,
    weights: Array,
    limits: Array,
) -> float:
    """A lower bound on the cost of the box's feasible designs: infinity if there are none.

    Args:
        x: the box.
        best, worst, quiet, steady: the corners (S1, R1, μ1), (S0, K0, μ0), (S0, R1, μ1) and
            (S0, R0, μ0).
        away, away_share: `away_share`·`away` is a floor on the sums during a vacation.
        p0, p1: the range of p.
        weights: the cost, as `Terms`.
        limits: a row of `Terms` for each limit, followed by its slack.
    """
    lowest = np.inf
    slices = _SLICES if p1 - p0 > 1e-3 else 1
    for i in range(slices):
        low, high = p0 + (p1 - p0) * i / slices, p0 + (p1 - p0) * (i + 1) / slices
        lo, hi = _enclosure(x, best, worst, quiet, steady, away, away_share, low, high)
        possible = True
        for k in range(len(limits)):
            possible &= _least(limits[k], lo, hi) <= limits[k, -1]
        if possible:
            cost = _least(weights, lo, hi)
            w = _terms(weights)
            # Idle repairers are never fewer than 0, so any lower price on them gives a bound too.
            for idle in (w.idle, 0.0, w.on_vacation):
                at_slowest = _reduced(x, w, idle, x.mu0, high, lo, hi)
                at_fastest = _reduced(x, w, idle, x.mu1, high, lo, hi)
                cost = max(cost, min(at_slowest, at_fastest))
            lowest = min(lowest, cost)
    return lowest


@helper
def _enclosure(
    x: Extent,
    best: Sums,
    worst: Sums,
    quiet: Sums,
    steady: Corner,
    away: Sums,
    away_share: float,
    p0: float,
    p1: float,
) -> tuple[Terms, Terms]:
    """The least and the most that each quantity can be, for the designs with p in [p0, p1]."""
    floor = p0 * away_share
    lost_repairs = p1 * max(x.R0 - x.K0, 0) * x.mu0
    usual = steady.sums
    standby = max(worst.standby, usual.standby * (1 - _PAD) - lost_repairs * steady.standby_slope)
    shortage = min(worst.shortage, usual.shortage + lost_repairs * steady.shortage_slope)
    operating = max(worst.operating, x.M * (1 - _PAD) - shortage)
    slow = x.lam * operating + x.alpha * standby
    fast = x.lam * best.operating + x.alpha * best.standby
    busy = min(x.R1, fast / x.mu0)
    short = max(best.short, floor * away.short)
    lo = Terms(
        availability=worst.covered,
        unavailability=short,
        failed=quiet.busy + quiet.queued,
        queued=max(quiet.queued, floor * away.queued),
        shortage=max(best.shortage, floor * away.shortage),
        standby=standby,
        busy=slow / x.mu1,
        on_vacation=p0 * x.V0,
        idle=max(0.0, x.R0 * (1 - _PAD) - busy - p1 * x.V1),
        throughput=slow,
        standbys=float(x.S0),
        repairers=float(x.R0),
        capacity=x.R0 * x.mu0,
    )
    hi = Terms(
        availability=min(best.covered, 1 - short * (1 - _PAD)),
        unavailability=worst.short,
        failed=float(x.M + x.S1),
        queued=float(x.M + x.S1),
        shortage=shortage,
        standby=best.standby,
        busy=busy,
        on_vacation=p1 * x.V1,
        idle=float(x.R1),
        throughput=fast,
        standbys=float(x.S1),
        repairers=float(x.R1),
        capacity=x.R1 * x.mu1,
    )
    return lo, hi


@helper
def _least(weights: Array, lo: Terms, hi: Terms) -> float:
    """The least that a weighted sum can be, taking each quantity on its own."""
    total = 0.0
    for i in range(len(lo)):
        total += _padded(weights[i], lo[i], hi[i])
    return total


@helper
def _reduced(x: Extent, w: Terms, idle: float, mu: float, p: float, lo: Terms, hi: Terms) -> float:
    """The least cost once failed, busy and idle are written in standby, shortage and on_vacation.

    failed = S − standby + shortage, busy = (λ·(M − shortage) + α·standby)/μ and
    idle = R − busy − on_vacation. Terms that move together are then no longer bounded apart.
    """
    per_repair = (w.busy - idle) / mu
    total = _padded(per_repair * x.lam, x.M, x.M) + _padded(w.failed + w.standbys, x.S0, x.S1)
    total += _padded(w.standby - w.failed + per_repair * x.alpha, lo.standby, hi.standby)
    total += _padded(w.shortage + w.failed - per_repair * x.lam, lo.shortage, hi.shortage)

    # The crew's part is convex in R, with one corner: where R − K0 reaches the largest V.
    crew = np.inf
    for R in (x.R0, x.R1, min(max(x.K0 + x.V1, x.R0), x.R1)):
        wages = _padded(w.repairers + idle + w.capacity * x.mu0, R, R)
        crew = min(crew, wages + _padded(w.on_vacation - idle, 0.0, p * min(R - x.K0, x.V1)))
    return total + crew


@helper
def _padded(weight: float, low: float, high: float) -> float:
    """The least of weight·value for a value from `low` to `high`, less room for rounding."""
    return weight * low * (1 - _PAD) if weight > 0 else weight * high * (1 + _PAD)


@helper
def _terms(w: Array) -> Terms:
    return Terms(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9], w[10], w[11], w[12])
