"""Tables of rectangles. A rectangle is one (S, R, V) over a rectangle of rates, and is a column."""

from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.boxes import Box, designs_at
from mrpopt.bounds.corners import Extent
from mrpopt.model.fields import MIN_RATE
from mrpopt.problem.space import Space

# The rows after S, R and V, so that the first five are a design. BOUND is a lower bound on the
# objective of the rectangle's feasible points. CUT is MU0 or THETA0 for the rate to cut next, or 0.
MU0, THETA0, MU1, THETA1, BOUND, CUT = range(3, 9)


def pieces_of(box: Box, x: Extent, space: Space, bound: float) -> Array:
    """Subrectangles that hold every design of a box with this extent and bound."""
    mus = _spans(space["repair_rate"].points, box.mu, x.mu0, x.mu1)
    thetas = _spans(space["vacation_rate"].points, box.theta, x.theta0, x.theta1)
    if not x.V1 and "vacation_rate" in space.continuous:  # θ has no effect
        thetas = [(x.theta1, x.theta1)]
    tables = []
    for mu0, mu1 in mus:
        for theta0, theta1 in thetas:
            designs = designs_at(box, np.array([mu0]), np.array([theta0]))
            rest = np.outer([mu1, theta1, bound, 0], np.ones(designs.shape[1]))
            tables.append(np.vstack([designs, rest]))
    return np.hstack(tables)


def _spans(
    grid: Sequence[float] | None, cells: range, low: float, high: float
) -> list[tuple[float, float]]:
    """A box's values of one rate, as intervals. No system has a rate between 0 and `MIN_RATE`."""
    if grid:
        return [(grid[i], grid[i]) for i in cells]
    return [(low, high)] if low else [(0.0, 0.0), (MIN_RATE, max(high, MIN_RATE))]


def halves(rectangles: Array) -> Array:
    """Each rectangle cut in two on the logarithm, at most two decades from its top."""
    lower, upper = rectangles.copy(), rectangles.copy()
    for low, high in ((MU0, MU1), (THETA0, THETA1)):
        cut = rectangles[CUT] == low
        middle = np.maximum(np.sqrt(rectangles[low] * rectangles[high]), rectangles[high] / 100)
        lower[high, cut] = upper[low, cut] = middle[cut]
    return np.ascontiguousarray(np.hstack([lower, upper]))


def taken(tables: list[Array], most: int) -> Array:
    """Take up to so many rectangles off the end of a list of tables."""
    parts = []
    while tables and most > 0:
        table = tables.pop()
        if table.shape[1] > most:
            tables.append(table[:, most:])
        parts.append(table[:, :most])
        most -= table.shape[1]
    return np.ascontiguousarray(np.hstack(parts))
