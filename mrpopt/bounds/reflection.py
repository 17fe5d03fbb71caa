"""A bound on one (S, R, V) over a rectangle of rates, whose error falls with its width squared.

In x = (log μ, log θ), L = log(Z·mean) is convex for the mean of anything that is not negative. So
L(x) ≥ 2·L(centre) − L(x reflected in the centre), and the right side is concave. `docs/bounds.md`
gives the whole argument.

A value at the points of a rectangle is an array: its four corners, with corner i opposite corner
3 − i, and then its centre.
"""

import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.bounds.model import CASE, IDLE, SHARE, Model, fleet_of, reduced
from mrpopt.bounds.multipliers import constrained_minimum
from mrpopt.bounds.points import GAIN, LOG_Z, LOSS, end_of_row, row_of, solve_row
from mrpopt.bounds.rectangles import BOUND, CUT, MU0, MU1, THETA0, THETA1
from mrpopt.bounds.truncation import PAD, TINY, WIDTH, Part

_Points = tuple[float, ...]
_CENTRE = 4
_SHORT, _STANDBY, _SHORTAGE, _AWAY, _PRESENT, _LOG_Z = map(
    Part._fields.index, ("short", "standby", "shortage", "away", "present", "log_scale")
)
_FLAT = 1e-10  # a rectangle that bends less gains nothing from a cut, because of rounding


def _steps(model: Model, rectangles: Array, _: float) -> float:
    return float(len(model.chains) * (400 + 10 * (model.M + rectangles[0])).sum())


@compiled_if_large(_steps)
def bound_rectangles(model: Model, rectangles: Array, enough: float) -> Array:
    """Raise the BOUND of each rectangle, and choose its CUT if that is still below `enough`.

    Returns:
        For each rectangle, the objective, μ and θ of its best feasible point among those solved.
    """
    samples = np.empty((3, rectangles.shape[1]))
    samples[:] = np.inf
    start = 0
    while start < rectangles.shape[1]:
        stop = end_of_row(rectangles, start, BOUND)
        _bound_row(model, rectangles, start, stop, enough, samples)
        start = stop
    return samples


@subroutine
def _bound_row(
    model: Model, rectangles: Array, start: int, stop: int, enough: float, samples: Array
) -> None:
    S, K, crews = row_of(rectangles, start, stop)
    mu0, mu1 = rectangles[MU0, start], rectangles[MU1, start]
    theta0, theta1 = rectangles[THETA0, start], rectangles[THETA1, start]
    mu, theta = _middle(mu0, mu1), _middle(theta0, theta1)
    mus, thetas = (mu0, mu0, mu1, mu1, mu), (theta0, theta1, theta0, theta1, theta)
    means = np.empty((len(mus), len(model.chains), len(crews), WIDTH))
    sums = np.empty((len(mus), len(crews), len(model.weights), 3))
    for i in range(len(mus)):
        twin = 0  # a rectangle with no width or height repeats its points
        while mus[twin] != mus[i] or thetas[twin] != thetas[i]:
            twin += 1
        if twin < i:
            _copy(means[twin].ravel(), means[i].ravel())
            _copy(sums[twin].ravel(), sums[i].ravel())
        else:
            solve_row(model, S, K, crews, mus[i], thetas[i], True, means[i], sums[i])

    lowest = start
    for j, column in enumerate(range(start, stop)):
        bound = _bound(model, S, crews[j], crews[j] - K, mus, means[:, :, j], sums[:, j])
        rectangles[BOUND, column], rectangles[CUT, column] = (
            max(rectangles[BOUND, column], bound),
            0,
        )
        lowest = column if rectangles[BOUND, column] < rectangles[BOUND, lowest] else lowest
        for i in range(len(mus)):
            objective = _objective(sums[i, j])
            if objective < samples[0, column]:
                samples[0, column] = objective
                samples[1, column], samples[2, column] = mus[i], thetas[i]

    if rectangles[BOUND, lowest] < enough:
        j = lowest - start
        cut = _cut(model, S, K, crews[j : j + 1], mus, thetas, means[:, :, j])
        for column in range(start, stop):
            rectangles[CUT, column] = cut


@helper
def _middle(low: float, high: float) -> float:
    return low if low == high else math.sqrt(low * high)


@helper
def _copy(source: Array, target: Array) -> None:
    """`target[:] = source`, which takes Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@helper
def _objective(sums: Array) -> float:
    """The objective at a point, or infinity if it fails a limit."""
    for k in range(1, len(sums)):
        if sums[k, GAIN] > sums[k, LOSS]:
            return np.inf
    return float(sums[0, GAIN] - sums[0, LOSS])


@subroutine
def _bound(model: Model, S: int, R: int, V: int, mus: _Points, means: Array, sums: Array) -> float:
    """The bound for one design, from its means and sums at the points."""
    corners = np.zeros((len(model.weights), 4))
    levels = (model.M + S) * len(model.chains)
    for k in range(len(corners)):
        if k == model.priced:
            _add_prices(corners[k], model, S, R, V, mus, means)
            continue
        # The lower bound on log(gain/loss). The objective is then a gain alone.
        gain, loss, log_z = sums[:, k, GAIN], sums[:, k, LOSS], sums[:, k, LOG_Z]
        for i in range(4):
            corners[k, i] = _log_lower(gain, log_z, i, _room(log_z, levels))
            corners[k, i] -= math.log(loss[i] + model.slack[k]) if k else 0.0
    bound = constrained_minimum(corners)
    return bound if model.priced == 0 else math.exp(bound)


@helper
def _room(log_z: Array, levels: int) -> float:
    """What rounding can do to a logarithm that is made of a few means and values of log Z."""
    largest = max(abs(log_z[0]), abs(log_z[1]), abs(log_z[2]), abs(log_z[3]))
    return float(4 * PAD + 1e-14 * (levels + largest))


@helper
def _log_lower(mean: Array, log_z: Array, i: int, room: float) -> float:
    """At corner i, a concave function that is nowhere above the logarithm of a mean."""
    if not mean[_CENTRE] > TINY:
        return -np.inf
    bend = log_z[i] + log_z[3 - i] - 2 * log_z[_CENTRE]
    return float(2 * math.log(mean[_CENTRE] - TINY) - math.log(mean[3 - i] + TINY) - bend - room)


@subroutine
def _add_prices(
    lower: Array, model: Model, S: int, R: int, V: int, mus: _Points, means: Array
) -> None:
    """Add a concave lower bound on the cost, term by term."""
    weights, M, flat = model.weights[model.priced], model.M, np.zeros(len(mus))
    ones, logs = np.ones(len(mus)), np.empty(len(mus))
    for c in range(len(model.chains)):
        chain = model.chains[c]
        if chain[CASE] > 0:
            break
        f, share, x = fleet_of(M, chain, S, 1.0), chain[SHARE], means[:, c]
        w = reduced(weights, weights[IDLE], M, f.lam, f.alpha)
        # The smaller of the two phases has the smaller error.
        mostly_away = x[_CENTRE, _AWAY] > 0.5
        phase, sign = (_PRESENT, -1.0) if mostly_away else (_AWAY, 1.0)
        for fixed in (w.fixed, w.standbys * S, w.repairers * R, mostly_away * w.on_vacation * V):
            for i in range(4):
                lower[i] += share * (fixed - PAD * abs(fixed))

        # Each term is a price, a mean or else -1 for none, a power of μ, and the mean's largest.
        repairs = w.repairs / f.mu
        for price, field, power, most in (
            (w.capacity * R, -1, 1, 1),
            (repairs * f.lam * M, -1, -1, 1),
            (w.standby, _STANDBY, 0, S),
            (repairs * f.alpha, _STANDBY, -1, S),
            (w.shortage, _SHORTAGE, 0, M),
            (-repairs * f.lam, _SHORTAGE, -1, M),
            (sign * w.on_vacation * V, phase, 0, 1),
        ):
            if price == 0 or most == 0:
                continue
            mean, log_z = (x[:, field], x[:, _LOG_Z]) if field >= 0 else (ones[:], flat[:])
            room = _room(log_z, M + S)
            for i in range(4):
                bend = log_z[i] + log_z[3 - i] - 2 * log_z[_CENTRE]
                upper = math.log(mean[i] + TINY) + bend + room
                logs[i] = _log_lower(mean, log_z, i, room) if price > 0 else upper
                logs[i] += power * math.log(mus[i])
            if price > 0:
                _add_gain(lower, share * price, logs)
            else:
                _add_loss(lower, share * price, logs, most * max(mus[0] ** power, mus[3] ** power))


@helper
def _add_gain(lower: Array, price: float, logs: Array) -> None:
    """Add price·e^u for a concave u, through a tangent of the exponential: its slope is positive.

    It touches at the mean of u, or at the least u if it would otherwise fall below 0.
    """
    least = min(logs[0], logs[1], logs[2], logs[3])
    touch = (logs[0] + logs[1] + logs[2] + logs[3]) / 4
    touch = least if touch > least + 1 else touch
    if least > -np.inf:
        for i in range(4):
            lower[i] += price * math.exp(touch) * (1 + logs[i] - touch)


@helper
def _add_loss(lower: Array, price: float, logs: Array, most: float) -> None:
    """Add price·e^u for a convex u, which is concave as it stands, unless a constant is better."""
    capped = max(logs[0], logs[1], logs[2], logs[3]) > math.log(2 * most)
    for i in range(4):
        lower[i] += price * (most * (1 + PAD) if capped else math.exp(logs[i]))


@subroutine
def _cut(
    model: Model, S: int, K: int, crew: Array, mus: _Points, thetas: _Points, means: Array
) -> int:
    """The rate along which the logarithms bend most. It is a guess, and needs no proof."""
    centre, monomials = means[_CENTRE], math.log(mus[3] / mus[0]) ** 2 / 8
    both = (_bend(means[0], centre, means[3]) + _bend(means[1], centre, means[2])) / 2
    if both + monomials < _FLAT:
        return 0
    if mus[0] == mus[3] or thetas[0] == thetas[3]:
        return THETA0 if mus[0] == mus[3] else MU0
    ends = np.empty((2, len(model.chains), 1, WIDTH))
    sums = np.empty((1, len(model.weights), 3))
    for i in range(2):
        solve_row(model, S, K, crew, mus[3 * i], thetas[_CENTRE], True, ends[i], sums)
    along_mu = _bend(ends[0, :, 0], centre, ends[1, :, 0])
    return MU0 if along_mu + monomials > both - along_mu else THETA0


@subroutine
def _bend(a: Array, centre: Array, b: Array) -> float:
    """About the relative error of the bounds on a line, from the means at its three points."""
    total = 0.0
    for c in range(len(centre)):
        total += abs(a[c, _LOG_Z] + b[c, _LOG_Z] - 2 * centre[c, _LOG_Z])
        for field in (_SHORT, _STANDBY, _SHORTAGE, _AWAY):
            small = TINY if field == _SHORT else 1e-6
            first = math.log((a[c, field] + small) / (centre[c, field] + small))
            second = math.log((b[c, field] + small) / (centre[c, field] + small))
            total += abs(first + second) / 4 + (first - second) ** 2 / 32
    return total
