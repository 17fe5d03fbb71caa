"""A Lagrangian bound on a box's feasible points, from concave lower bounds at its corners.

For any multipliers y ≥ 0, objective + Σ y·limit is concave, so it is least at a corner. It is also
no more than the objective wherever the limits are met. The best y solve a small linear program.
The bound is then computed from y afresh, so an error in that program cannot make it wrong.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import helper, subroutine

_SMALLEST_PIVOT = 1e-13


@subroutine
def constrained_minimum(rows: Array) -> float:
    """Return a lower bound on the objective within the limits, or infinity if they cannot be met.

    Row 0 holds the objective at the corners, and each other row a limit that must be at most 0. A
    limit with any value that is not finite is ignored, and its row is overwritten with zeros.
    """
    limits, corners = len(rows) - 1, rows.shape[1]
    for k in range(1, limits + 1):
        if _lowest(rows[k]) > 0:
            return np.inf
        if not abs(rows[k].sum()) < np.inf:
            rows[k] = 0.0
    if not abs(rows[0].sum()) < np.inf:
        return -np.inf
    best = 0
    for corner in range(corners):
        best = corner if rows[0, corner] < rows[0, best] else best
    is_met = True
    for k in range(1, limits + 1):
        is_met &= rows[k, best] <= 0
    if is_met:
        return float(rows[0, best])

    # The dual simplex method finds the mixture of corners that meets the limits at least cost.
    # The columns are the corners' shares, the limits' slacks, and the right-hand side. The rows
    # are the costs, the limits, and the sum of the shares.
    table = np.zeros((limits + 2, corners + limits + 1))
    for k in range(limits + 1):
        for corner in range(corners):
            table[k, corner] = rows[k, corner] - rows[k, best]
        table[k, -1] = -rows[k, best]
        if k:
            table[k, corners + k - 1] = 1.0
    table[-1, :corners], table[-1, -1] = 1.0, 1.0
    for _ in range(4 * (limits + 2)):
        row = 1
        for k in range(2, limits + 2):
            row = k if table[k, -1] < table[row, -1] else row
        if table[row, -1] >= 0:
            break
        column = _entering_column(table, row)
        if column < 0:  # This row shows that no mixture meets the limits.
            if _least_sum(rows, 0.0, table[row, corners:]) > 0:
                return np.inf
            break
        _pivot(table, row, column)
    return max(float(rows[0, best]), _least_sum(rows, 1.0, table[0, corners:]))


@helper
def _entering_column(table: Array, row: int) -> int:
    entering, least = -1, np.inf
    for column in range(table.shape[1] - 1):
        if table[row, column] < -_SMALLEST_PIVOT:
            ratio = table[0, column] / -table[row, column]
            if ratio < least:
                entering, least = column, ratio
    return entering


@helper
def _pivot(table: Array, row: int, column: int) -> None:
    pivot = table[row, column]
    for j in range(table.shape[1]):
        table[row, j] /= pivot
    for k in range(len(table)):
        factor = table[k, column] if k != row else 0.0
        for j in range(table.shape[1]):
            table[k, j] -= factor * table[row, j]


@subroutine
def _least_sum(rows: Array, objective_weight: float, multipliers: Array) -> float:
    """Return the least over the corners of the weighted objective plus the weighted limits."""
    least = np.inf
    for corner in range(rows.shape[1]):
        value = objective_weight * rows[0, corner]
        for k in range(1, len(rows)):
            value += max(multipliers[k - 1], 0.0) * rows[k, corner]
        if not abs(value) < np.inf:
            return -np.inf
        least = min(least, value)
    return least


@helper
def _lowest(row: Array) -> float:
    """Return the least value, or minus infinity if any value is unknown."""
    least = np.inf
    for value in row:
        if np.isnan(value):
            return -np.inf
        least = min(least, value)
    return least
