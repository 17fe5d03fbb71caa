"""A lower bound over a box of rates, whose error falls with the square of the box's width.

Every term of the objective and of the limits is c·exp(Σ pⱼ·fⱼ), where each fⱼ is convex in the
logarithms of the rates: such a logarithm itself, log Z, or log(Z·mean). Convexity gives
f(x) ≥ 2·f(centre) − f(x reflected in the centre), and the right side is concave. So the corners
and the centre give each term a concave lower bound. `docs/bounds.md` has the whole argument.

The *points* of a box are its corners and then its centre. Bit k of a corner's number is 1 if rate k
is at its high end, so the corners at the same distance from either end of the list are opposite.
In the kernels, `signed` holds one box's coefficients c, and `sizes` the terms' absolute values.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.bounds.multipliers import constrained_minimum
from mrpopt.bounds.truncation import PAD, TINY

BOUND, CUT, BEST_VALUE, BEST_POINT = range(4)  # the columns that `bound_boxes` returns
NO_CUT = -1
_NEGLIGIBLE = 1e20 * TINY  # A smaller term may consist of the TINY that is added to each mean.
_FLAT = 1e-10  # Because of rounding, a box with a smaller error gains nothing from a cut.
_LIMIT_WEIGHT = 0.2  # how much an error in a limit counts, compared with one in the objective


class TermTable(NamedTuple):
    """The terms of the objective (row 0) and of the limits, each of which must be at most 0.

    Attributes:
        starts: the terms of row r are those from `starts[r]` up to `starts[r + 1]`.
        powers: the multiple pⱼ, by term and convex function.
        is_logarithmic: the objective is one positive term, which is bounded by its logarithm.
    """

    starts: Array
    powers: Array
    is_logarithmic: bool


def _steps(table: TermTable, convex: Array, *_: Array) -> float:
    return float(convex.size * len(table.powers))


@compiled_if_large(_steps)
def bound_boxes(
    table: TermTable, convex: Array, coefficients: Array, ceilings: Array, curvatures: Array
) -> Array:
    """Return each box's BOUND, the rate to CUT next, and its BEST_POINT with the BEST_VALUE there.

    Args:
        table: the terms.
        convex: the convex functions, by box, point and function. NaN stands for an unknown value.
        coefficients: by box and term.
        ceilings: by box and term, an upper bound on the term without its coefficient.
        curvatures: by box, rate and function, an estimate of the second difference along that rate.
    """
    boxes, points, functions = convex.shape
    results, rows = np.empty((boxes, 4)), np.empty((len(table.starts) - 1, points - 1))
    logs, gaps = np.empty((len(table.powers), points)), np.empty((functions, points - 1))
    sizes, work = np.empty((len(table.powers), points)), np.empty(points - 1)
    for box in range(boxes):
        signed = coefficients[box]
        _evaluate(table, convex[box], signed, logs, sizes, gaps)
        for row in range(len(rows)):
            first, stop = table.starts[row], table.starts[row + 1]
            if row == 0 and table.is_logarithmic:
                _log_bound(table.powers, logs, gaps, first, -1, -1.0, rows[row])
            elif row > 0 and _only_positive(signed, first, stop) >= 0:
                _ratio_bound(table, logs, gaps, signed, row, rows[row], work)
            else:
                rows[row] = 0.0
                for term in range(first, stop):
                    if signed[term] != 0:
                        side = -1.0 if signed[term] > 0 else 1.0
                        _log_bound(table.powers, logs, gaps, term, -1, side, work)
                        _add_term(rows[row], signed[term], ceilings[box, term], work)
        bound = constrained_minimum(rows)
        if table.is_logarithmic:
            bound = max(math.exp(bound) - 2 * TINY, 0.0)
        results[box, BOUND] = bound
        results[box, CUT] = _best_cut(table, logs, sizes, gaps, signed, curvatures[box])
        results[box, BEST_VALUE], results[box, BEST_POINT] = _best_point(table, sizes, signed)
    return results


@subroutine
def _evaluate(
    table: TermTable, convex: Array, signed: Array, logs: Array, sizes: Array, gaps: Array
) -> None:
    """Fill in each term's logarithm (without its coefficient) and size, at each point.

    Also fill in the gaps. A function's gap at a corner is how far its reflection lies below it
    there, plus an allowance for rounding.
    """
    centre = len(convex) - 1
    for term in range(len(logs)):
        logs[term] = 0.0
        for j in range(len(gaps)):
            if table.powers[term, j] != 0:
                for point in range(centre + 1):
                    logs[term, point] += table.powers[term, j] * convex[point, j]
        for point in range(centre + 1):
            sizes[term, point] = signed[term] and abs(signed[term]) * math.exp(logs[term, point])
    for j in range(len(gaps)):
        for corner in range(centre):
            here, opposite = convex[corner, j], convex[centre - 1 - corner, j]
            rounding = PAD + 1e-14 * (abs(here) + abs(opposite))
            gaps[j, corner] = abs(here + opposite - 2 * convex[centre, j]) + rounding


@helper
def _only_positive(signed: Array, first: int, stop: int) -> int:
    """Return a row's term with a positive coefficient if there is exactly one, and else −1."""
    positive, count = -1, 0
    for term in range(first, stop):
        if signed[term] > 0:
            positive, count = term, count + 1
    return positive if count == 1 else -1


@subroutine
def _log_bound(
    powers: Array, logs: Array, gaps: Array, term: int, divisor: int, side: float, bound: Array
) -> None:
    """Bound the logarithm of a term at the corners. It is divided by term `divisor`, unless −1.

    The bound is concave and from below if `side` is −1. It is convex and from above if it is 1.
    """
    for corner in range(len(bound)):
        bound[corner] = logs[term, corner] + side * PAD
        bound[corner] -= logs[divisor, corner] if divisor >= 0 else 0.0
    for j in range(len(gaps)):
        power = powers[term, j] - (powers[divisor, j] if divisor >= 0 else 0.0)
        if power * side < 0:
            for corner in range(len(bound)):
                bound[corner] -= power * gaps[j, corner]


@subroutine
def _add_term(lower: Array, coefficient: float, ceiling: float, logs: Array) -> None:
    """Add a concave lower bound on coefficient·exp(u), given the bound on u at the corners.

    A positive term uses a tangent of the exponential, at the mean of u, or at the least u if it
    would otherwise fall below 0. A negative term is concave already. Its ceiling may be better.
    """
    least, most = np.inf, -np.inf
    for value in logs:
        least, most = min(least, value), max(most, value)
    mean = logs.sum() / len(logs)
    if coefficient < 0:
        is_capped = np.isnan(mean) or math.exp(most) > 2 * ceiling
        for corner in range(len(logs)):
            size = ceiling * (1 + PAD) if is_capped else math.exp(logs[corner])
            lower[corner] += coefficient * size
        return
    touch = least if mean > least + 1 else mean
    slope = math.exp(touch)
    if slope > _NEGLIGIBLE:
        for corner in range(len(logs)):
            lower[corner] += coefficient * slope * (1 + logs[corner] - touch)


@subroutine
def _ratio_bound(
    table: TermTable, logs: Array, gaps: Array, signed: Array, row: int, lower: Array, work: Array
) -> None:
    """Bound the logarithm of a limit's one positive term over the sum of its negative terms.

    The limit holds where this logarithm is at most 0. Z cancels in the ratio, which tightens it.
    """
    first, stop = table.starts[row], table.starts[row + 1]
    positive = _only_positive(signed, first, stop)
    lower[:] = 0.0
    for term in range(first, stop):
        if signed[term] < 0:
            _log_bound(table.powers, logs, gaps, term, positive, 1.0, work)
            for corner in range(len(lower)):
                lower[corner] -= signed[term] / signed[positive] * math.exp(work[corner])
    for corner in range(len(lower)):
        lower[corner] = -math.log(lower[corner] + 1e-300)


@subroutine
def _best_point(table: TermTable, sizes: Array, signed: Array) -> tuple[float, float]:
    """Return the least objective at a point that meets the limits, and that point."""
    least, best = np.inf, 0
    for point in range(sizes.shape[1]):
        objective = _row_value(table, sizes, signed, 0, point)
        for row in range(1, len(table.starts) - 1):
            if objective < least and not _row_value(table, sizes, signed, row, point) <= 0:
                objective = np.inf
        if objective < least:
            least, best = objective, point
    return least, float(best)


@helper
def _row_value(table: TermTable, sizes: Array, signed: Array, row: int, point: int) -> float:
    total = 0.0
    for term in range(table.starts[row], table.starts[row + 1]):
        total += math.copysign(sizes[term, point], signed[term])
    return total


@subroutine
def _best_cut(
    table: TermTable, logs: Array, sizes: Array, gaps: Array, signed: Array, curvatures: Array
) -> float:
    """Return the rate that causes most of the bound's error. This heuristic affects only speed.

    A term's error comes from the curvature of its functions, and from the tangent of the
    exponential. It is weighted by the term's share of its row. A limit that every point meets is
    ignored.
    """
    rates, corners = len(curvatures), gaps.shape[1]
    errors, weights = np.zeros(rates), np.zeros(len(gaps))
    for row in range(len(table.starts) - 1):
        first, stop = table.starts[row], table.starts[row + 1]
        is_binding, total = row == 0, 1e-300
        for point in range(corners + 1):
            is_binding |= not _row_value(table, sizes, signed, row, point) < 0
        for term in range(first, stop):
            total += _largest(sizes[term])
        is_ratio = _only_positive(signed, first, stop) >= 0 if row else table.is_logarithmic
        for term in range(first, stop if is_binding else first):
            share = _largest(sizes[term]) / total * (_LIMIT_WEIGHT if row else 1.0)
            for j in range(len(weights)):
                weights[j] += share * abs(table.powers[term, j])
            share *= 0.01 if is_ratio or signed[term] < 0 else 1.0  # These need no tangent.
            for k in range(rates):
                for corner in range(corners):
                    rise = logs[term, corner | 1 << k] - logs[term, corner]
                    errors[k] += 0.0 if np.isnan(rise) else share * rise * rise / (4 * corners)

    for j in range(len(weights)):  # Scale the estimates so that they add up to the measured gap.
        gap, estimated = gaps[j].sum() / corners, curvatures[:, j].sum()
        for k in range(rates if gap > 3 * PAD and estimated > 0 else 0):
            errors[k] += weights[j] * gap * curvatures[k, j] / estimated
    best = 0
    for k in range(rates):
        best = k if errors[k] > errors[best] else best
    return float(best if errors[best] > _FLAT else NO_CUT)


@helper
def _largest(values: Array) -> float:
    """Return the largest of the known values, limited to a finite number."""
    largest = 0.0
    for value in values:
        largest = value if value > largest else largest
    return min(largest, 1e300)
