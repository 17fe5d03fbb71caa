"""The recursion of `solver/recursion.py` on the levels that hold the mass, in plain doubles.

The bounds solve millions of chains and need only ten digits of each. The mass lies within some √M
levels, so the rest are left out. `docs/bounds.md` shows that this costs less than `PAD`.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper, reordering_subroutine, subroutine

PAD = 1e-10  # relative room for rounding, a tenth of a tie
TINY = 1e-150  # absolute room for underflow

_NEGLIGIBLE = 1e-30  # the weight at which a window ends
_STRIDE = 16
_HUGE, _GONE = 1e150, 1e-290  # weights are scaled down at the first, and are 0 from the second


class Fleet(NamedTuple):
    """What a chain needs besides its crew and its vacations."""

    M: int
    S: int
    lam: float
    alpha: float
    mu: float


class Part(NamedTuple):
    """Sums over some states, each divided by e^`log_scale`.

    `spare`, `edge` and `short` are the mass below, at and above n = S. `remaining` is the machines
    that run during a shortage, and `away` and `present` are the mass in each phase.
    """

    spare: float
    edge: float
    short: float
    standby: float
    shortage: float
    remaining: float
    queued: float
    idle: float
    away: float
    present: float
    log_scale: float


WIDTH = len(Part._fields)


@helper
def failures(f: Fleet, n: int) -> float:
    return min(f.M, f.M + f.S - n) * f.lam + max(f.S - n, 0) * f.alpha


@subroutine
def window(f: Fleet, K: int, R: int) -> tuple[int, int]:
    """The first and last level that matter, for a crew of K to R repairers.

    It begins beyond S and the crew, so that even a tiny shortage or queue keeps its digits. The
    ratio of neighbouring weights only falls from there on, so one ratio serves for a stride.
    """
    N = f.M + f.S
    last, weight = max(f.S, R) + 1, 1.0
    while last < N and weight > _NEGLIGIBLE:
        weight = min(weight * (failures(f, last) / (K * f.mu)) ** _STRIDE, 1.0)
        last += _STRIDE
    first, weight = min(f.S, K) - 1, 1.0
    while first > 0 and weight > _NEGLIGIBLE:
        weight = min(weight * (first * f.mu / failures(f, first - 1)) ** _STRIDE, 1.0)
        first -= _STRIDE
    return max(first, 0), min(last, N)


@subroutine
def steady_weights(f: Fleet, crew: int, first: int, last: int) -> tuple[Array, float]:
    """The weights of the levels with a crew that never leaves, and the logarithm of their scale."""
    weights = np.zeros(last - first + 1)
    if crew == 0:  # everything ends up failed
        weights[-1] = 1.0
        return weights, 0.0
    onward, back = _rates_above(f, crew, first, last)
    return weights, _carry(weights, 1.0, onward, back, np.zeros(len(back)))


@compiled
def solve_crews(
    f: Fleet, K: int, crews: Array, theta: float, multiple: bool, whole: bool, means: Array
) -> None:
    """Write the means, as a `Part`, into a row of `means` for each R of `crews`.

    K of each crew stay, and V = 0 is a single crew of K. With `whole`, `log_scale` is log Z, where
    Z is a sum of products of powers of μ and θ, with positive coefficients.
    """
    N = f.M + f.S
    if crews[0] == K or K >= N or theta == 0:  # no vacation ever starts, or none ever ends
        first, last = window(f, K, K)
        first = 0 if whole else first
        weights, log_scale = steady_weights(f, K, first, last)
        part = part_of(weights, first, f, K, crews[0] > K and K < N, log_scale)
        for j in range(len(crews)):
            store(means[j], as_means(_with_more_crew(part, crews[j] - K), 0.0))
        return

    largest = K
    for R in crews:  # `crews.max()` takes Numba a second to compile
        largest = max(largest, R)
    first, last = window(f, K, largest)
    early = 0.0 if multiple else theta
    away, below, returns, log_pivots = _vacation(f, K, f, theta, early, first, last, whole)
    onward, back = _rates_above(f, K, K, last)
    weights = np.empty(len(back) + 1)
    for j in range(len(crews)):
        R = crews[j]
        for i in range(len(back)):
            back[i] = min(K + 1 + i, R) * f.mu
        log_scale = _carry(weights, 0.0, onward, back, returns)
        full = _added(_with_more_crew(below, R - K), part_of(weights, K, f, R, False, log_scale))
        store(means[j], as_means(_added(away, full), log_pivots))


@subroutine
def cycle(
    f: Fleet, K: int, R: int, theta: float, counted: Fleet, crew: int
) -> tuple[Part, Part, Part]:
    """The sums over v, over b up to K, and over b above K, at one scale. Needs K < N and θ > 0.

    They count shortage as in another fleet, and the queue above K as for another full crew.
    """
    first, last = window(f, K, max(R, counted.S, crew))
    away, below, returns, _ = _vacation(f, K, counted, theta, theta, first, last, False)
    onward, back = _rates_above(f, R, K, last)
    weights = np.empty(len(back) + 1)
    log_scale = _carry(weights, 0.0, onward, back, returns)
    return away, below, part_of(weights, K, counted, crew, False, log_scale)


@subroutine
def _vacation(
    f: Fleet, K: int, counted: Fleet, theta: float, early: float, first: int, last: int, whole: bool
) -> tuple[Part, Part, Array, float]:
    """All that does not depend on R, with v_K = 1. A vacation ends at the rate `early` if n ≤ K.

    Returns:
        The sums over v, the sums over b up to K, the flow of returns that must cross down from
        each level above K, and the logarithm of the product of the pivots.
    """
    onward, back = _rates_above(f, K, K, f.M + f.S if whole else last)
    v, _, returns, log_above = _one_side(onward, back, theta, last - K)
    v[0] = 0.0  # level K is counted with those below
    above = part_of(v, K, counted, K, True, 0.0)

    onward, back = _rates_below(f, K, 0 if whole else first)
    v, log_scale, early_returns, log_below = _one_side(onward, back, early, K - first)
    away = _added(above, part_of(_reversed(v), first, counted, K, True, log_scale))
    all_early = early + (early_returns[0] if first < K else 0.0)
    returns[0] += all_early

    b = np.empty(len(v))
    log_scale = _carry(b, all_early / failures(f, K), onward, back, early_returns)
    return (
        away,
        part_of(_reversed(b), first, f, K, False, log_scale),
        returns,
        log_above + log_below,
    )


@subroutine
def _one_side(
    onward: Array, back: Array, rate: float, levels: int
) -> tuple[Array, float, Array, float]:
    """v on some levels outward from K, where a vacation ends at this rate.

    Returns:
        v, the logarithm of its scale, the flow of returns from each level after K and beyond it,
        and the logarithm of the product of the pivots.
    """
    pivots = np.empty(len(back))
    log_product = _pivots(pivots, onward, back, rate)
    v, returns = np.empty(levels + 1), np.zeros(levels)
    log_scale = _carry(v, 1.0, onward, pivots, returns)  # which is 0 unless the rate is
    flow = 0.0
    for i in range(levels, 0, -1):
        flow += rate * v[i]
        returns[i - 1] = flow
    return v, log_scale, returns, log_product


@reordering_subroutine
def _pivots(pivots: Array, onward: Array, back: Array, rate: float) -> float:
    """Fill in back + k, with the recursion's k, and return the logarithm of their product.

    Carrying that product, and k times it, keeps the divisions from waiting for one another.
    """
    product, killed, scalings = 1.0, rate, 0
    for i in range(len(back) - 1, -1, -1):
        larger = back[i] * product + killed
        pivots[i] = larger / product
        product, killed = larger, rate * larger + onward[i] * killed
        if not 1e-100 < product < 1e100:
            exponent = math.frexp(product)[1]
            product, killed = math.ldexp(product, -exponent), math.ldexp(killed, -exponent)
            scalings += exponent
    return math.log(product) + scalings * math.log(2)


@reordering_subroutine
def _carry(w: Array, start: float, onward: Array, back: Array, inflow: Array) -> float:
    """Fill in w from the flow across each cut: back·wᵢ₊₁ = onward·wᵢ + inflow. Give its scale."""
    x = w[0] = start
    scale, scalings = 1.0, 0
    for i in range(len(w) - 1):
        stay = 1 / back[i]
        x = w[i + 1] = onward[i] * stay * x + inflow[i] * scale * stay
        if x < _GONE:
            w[i + 1 :] = 0.0
            break
        if x > _HUGE:
            x, scale, scalings = x / _HUGE, scale / _HUGE, scalings + 1
            for j in range(i + 1, -1, -1):
                if w[j] == 0:
                    break
                w[j] = w[j] / _HUGE if w[j] > _GONE * _HUGE else 0.0
    return scalings * math.log(_HUGE)


@subroutine
def _rates_above(f: Fleet, crew: int, start: int, last: int) -> tuple[Array, Array]:
    """For each level after `start`, the rate up to it and the rate back down."""
    onward, back = np.empty(last - start), np.empty(last - start)
    for i in range(len(back)):
        onward[i], back[i] = failures(f, start + i), min(start + i + 1, crew) * f.mu
    return onward, back


@subroutine
def _rates_below(f: Fleet, K: int, first: int) -> tuple[Array, Array]:
    """For each level below K, the rate down to it and the rate back up."""
    onward, back = np.empty(K - first), np.empty(K - first)
    for i in range(len(back)):
        onward[i], back[i] = (K - i) * f.mu, failures(f, K - 1 - i)
    return onward, back


@helper
def _reversed(w: Array) -> Array:
    turned = np.empty(len(w))
    for i in range(len(w)):
        turned[i] = w[len(w) - 1 - i]
    return turned


@reordering_subroutine
def part_of(w: Array, first: int, f: Fleet, crew: int, away: bool, log_scale: float) -> Part:
    """The sums over one phase, from the weights of the levels from `first` on."""
    spare = edge = short = standby = shortage = remaining = queued = idle = 0.0
    spares, free, M = float(f.S - first), float(crew - first), float(f.M)
    for i in range(len(w)):
        x, ready, unused = w[i], spares - i, free - i
        spare += x if ready > 0 else 0.0
        edge += x if ready == 0 else 0.0
        short += x if ready < 0 else 0.0
        standby += ready * x if ready > 0 else 0.0
        shortage += -ready * x if ready < 0 else 0.0
        remaining += (M + ready) * x if ready < 0 else 0.0
        queued += -unused * x if unused < 0 else 0.0
        idle += unused * x if unused > 0 else 0.0
    mass = spare + edge + short
    gone, here = (mass, 0.0) if away else (0.0, mass)
    return Part(
        spare, edge, short, standby, shortage, remaining, queued, idle, gone, here, log_scale
    )


@helper
def as_means(x: Part, log_factor: float) -> Part:
    """The sums over their total, which goes into the scale with a further factor."""
    total = x.away + x.present
    return _weighted_sum(1 / total, x, 0.0, x, x.log_scale + math.log(total) + log_factor)


@helper
def _added(x: Part, y: Part) -> Part:
    scale = max(x.log_scale, y.log_scale)
    return _weighted_sum(math.exp(x.log_scale - scale), x, math.exp(y.log_scale - scale), y, scale)


@helper
def _with_more_crew(x: Part, more: int) -> Part:
    """The sums over levels with no queue, when the full crew is larger by so many."""
    idle = x.idle + more * x.present
    return Part(x[0], x[1], x[2], x[3], x[4], x[5], x[6], idle, x.away, x.present, x.log_scale)


@helper
def _weighted_sum(a: float, x: Part, b: float, y: Part, log_scale: float) -> Part:
    return Part(
        a * x.spare + b * y.spare,
        a * x.edge + b * y.edge,
        a * x.short + b * y.short,
        a * x.standby + b * y.standby,
        a * x.shortage + b * y.shortage,
        a * x.remaining + b * y.remaining,
        a * x.queued + b * y.queued,
        a * x.idle + b * y.idle,
        a * x.away + b * y.away,
        a * x.present + b * y.present,
        log_scale,
    )


@helper
def store(row: Array, part: Part) -> None:
    for i in range(WIDTH):
        row[i] = part[i]


@helper
def stored(x: Array) -> Part:
    return Part(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10])
