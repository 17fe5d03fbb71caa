"""The recursion of `solver/recursion/`, in plain doubles, on the levels that hold the mass.

The bounds solve millions of chains and need only ten digits of each. The mass lies within about √M
levels, so the rest are left out. `docs/bounds.md` shows that the error is less than `PAD`.

As in `docs/numerics.md`, a level n is the number down. The weights of the levels are v while the
group is on vacation, and b while it is present.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper, reordering_subroutine, subroutine

PAD = 1e-10  # the relative allowance for rounding, a tenth of the tolerance for ties
TINY = 1e-150  # the absolute allowance for underflow

_NEGLIGIBLE = 1e-30  # the relative weight at which a window ends
_STRIDE = 16  # A window grows by this many levels at a time.
_HUGE = 1e150  # Weights are rescaled when one exceeds this.
_UNDERFLOW = 1e-290  # A smaller weight is treated as 0.


class Fleet(NamedTuple):
    """The parameters of a chain, apart from its crew and its vacations."""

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
    """Return the first and the last level that matter, for a crew of K to R repairers.

    The window always extends beyond S and the crew, so that a tiny shortage or queue keeps its
    digits. From there the ratio of neighbouring weights only falls, so one ratio bounds a stride.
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
    """Return the levels' weights with a crew that never leaves, and the log of their scale."""
    weights = np.zeros(last - first + 1)
    if crew == 0:  # Every machine ends up failed.
        weights[-1] = 1.0
        return weights, 0.0
    onward, back = _rates_above(f, crew, first, last)
    return weights, _carry(weights, 1.0, onward, back, np.zeros(len(back)))


@compiled
def solve_crews(
    f: Fleet, K: int, crews: Array, theta: float, multiple: bool, with_z: bool, means: Array
) -> None:
    """Write the means, as a `Part`, into a row of `means` for each R of `crews`.

    K repairers of each crew never leave. For V = 0, `crews` is K alone. With `with_z`, `log_scale`
    is log Z, where Z is a sum of products of powers of μ and θ, with positive coefficients.
    """
    N = f.M + f.S
    if crews[0] == K or K >= N or theta == 0:  # No vacation ever starts, or none ever ends.
        first, last = window(f, K, K)
        first = 0 if with_z else first
        weights, log_scale = steady_weights(f, K, first, last)
        part = part_of(weights, first, f, K, crews[0] > K and K < N, log_scale)
        for j in range(len(crews)):
            store(means[j], as_means(_with_more_crew(part, crews[j] - K), 0.0))
        return

    largest = K
    for R in crews:  # `crews.max()` would take Numba a second to compile.
        largest = max(largest, R)
    first, last = window(f, K, largest)
    early = 0.0 if multiple else theta
    away, below, returns, log_pivots = _vacation(f, K, f, theta, early, first, last, with_z)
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
    """Return the sums over v, over b up to K, and over b above K. It needs K < N and θ > 0.

    Shortage is measured against the spares of `counted`, and the queue above K against `crew`.
    """
    first, last = window(f, K, max(R, counted.S, crew))
    away, below, returns, _ = _vacation(f, K, counted, theta, theta, first, last, False)
    onward, back = _rates_above(f, R, K, last)
    weights = np.empty(len(back) + 1)
    log_scale = _carry(weights, 0.0, onward, back, returns)
    return away, below, part_of(weights, K, counted, crew, False, log_scale)


@subroutine
def _vacation(
    f: Fleet,
    K: int,
    counted: Fleet,
    theta: float,
    early: float,
    first: int,
    last: int,
    with_z: bool,
) -> tuple[Part, Part, Array, float]:
    """Solve the part that does not depend on R, with v_K = 1.

    A vacation ends at the rate `early` if n ≤ K, and at θ otherwise.

    Returns:
        The sums over v, the sums over b up to K, the flow of returns that must cross down from
        each level above K, and the logarithm of the product of the pivots.
    """
    onward, back = _rates_above(f, K, K, f.M + f.S if with_z else last)
    v, _, returns, log_above = _one_side(onward, back, theta, last - K)
    v[0] = 0.0  # Level K is counted with those below it.
    above = part_of(v, K, counted, K, True, 0.0)

    onward, back = _rates_below(f, K, 0 if with_z else first)
    v, log_scale, early_returns, log_below = _one_side(onward, back, early, K - first)
    away = _added(above, part_of(_reversed(v), first, counted, K, True, log_scale))
    all_early = early + (early_returns[0] if first < K else 0.0)
    returns[0] += all_early

    b = np.empty(len(v))
    log_scale = _carry(b, all_early / failures(f, K), onward, back, early_returns)
    below = part_of(_reversed(b), first, f, K, False, log_scale)
    return away, below, returns, log_above + log_below


@subroutine
def _one_side(
    onward: Array, back: Array, rate: float, levels: int
) -> tuple[Array, float, Array, float]:
    """Solve for v on some levels outward from K, where a vacation ends at `rate`.

    Returns:
        v, the logarithm of its scale, the flow of returns from each level after K and beyond it,
        and the logarithm of the product of the pivots.
    """
    pivots = np.empty(len(back))
    log_product = _pivots(pivots, onward, back, rate)
    v, returns = np.empty(levels + 1), np.zeros(levels)
    log_scale = _carry(v, 1.0, onward, pivots, returns)  # This is 0 whenever `rate` is above 0.
    flow = 0.0
    for i in range(levels, 0, -1):
        flow += rate * v[i]
        returns[i - 1] = flow
    return v, log_scale, returns, log_product


@reordering_subroutine
def _pivots(pivots: Array, onward: Array, back: Array, rate: float) -> float:
    """Fill in back + k, with the recursion's k, and return the logarithm of their product.

    The loop carries that product, and k times it, so that no division waits for the previous one.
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
    """Fill in w from back·wᵢ₊₁ = onward·wᵢ + inflow, and return the logarithm of its scale."""
    x = w[0] = start
    scale, scalings = 1.0, 0
    for i in range(len(w) - 1):
        stay = 1 / back[i]
        x = w[i + 1] = onward[i] * stay * x + inflow[i] * scale * stay
        if x < _UNDERFLOW:
            w[i + 1 :] = 0.0
            break
        if x > _HUGE:
            x, scale, scalings = x / _HUGE, scale / _HUGE, scalings + 1
            for j in range(i + 1, -1, -1):
                if w[j] == 0:
                    break
                w[j] = w[j] / _HUGE if w[j] > _UNDERFLOW * _HUGE else 0.0
    return scalings * math.log(_HUGE)


@subroutine
def _rates_above(f: Fleet, crew: int, start: int, last: int) -> tuple[Array, Array]:
    """Return, for each level after `start`, the rate up to it and the rate back down."""
    onward, back = np.empty(last - start), np.empty(last - start)
    for i in range(len(back)):
        onward[i], back[i] = failures(f, start + i), min(start + i + 1, crew) * f.mu
    return onward, back


@subroutine
def _rates_below(f: Fleet, K: int, first: int) -> tuple[Array, Array]:
    """Return, for each level below K, the rate down to it and the rate back up."""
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
    """Return the sums over one phase, given the weights of the levels from `first` on."""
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
    """Divide the sums by their total mass. Add its logarithm and `log_factor` to the scale."""
    total = x.away + x.present
    return _weighted_sum(1 / total, x, 0.0, x, x.log_scale + math.log(total) + log_factor)


@helper
def _added(x: Part, y: Part) -> Part:
    scale = max(x.log_scale, y.log_scale)
    return _weighted_sum(math.exp(x.log_scale - scale), x, math.exp(y.log_scale - scale), y, scale)


@helper
def _with_more_crew(x: Part, more: int) -> Part:
    """Adjust the sums over levels with no queue for a full crew that is larger by `more`."""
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
