"""The least objective on a rectangle within some limits, from concave lower bounds at its corners.

For any multipliers y ≥ 0, objective + Σ y·limit is concave, so it is least at a corner. It is also
no more than the objective wherever the limits are met. The choice of y needs no proof.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import helper, subroutine


@subroutine
def constrained_minimum(corners: Array) -> float:
    """Row 0 is the objective at the four corners, and each other a limit that must be at most 0.

    The best multiplier for one limit makes two corners equal, and the best pair makes three equal.
    """
    best = _least(corners, 0, 0.0, 0, 0.0)
    for k in range(1, len(corners)):
        if _lowest(corners[k]) > 0:
            return np.inf
        if not _cuts(corners[k]):
            continue
        for a in range(4):
            for b in range(a):
                y = (corners[0, a] - corners[0, b]) / (corners[k, b] - corners[k, a])
                best = max(best, _least(corners, k, y, 0, 0.0))
        for m in range(1, k):
            if _cuts(corners[m]):
                best = max(best, _with_two(corners, k, m))
    return best


@helper
def _with_two(corners: Array, k: int, m: int) -> float:
    best = -np.inf
    for a in range(4):
        b, c = (a + 1) % 4, (a + 2) % 4
        fb, fc = corners[0, b] - corners[0, a], corners[0, c] - corners[0, a]
        kb, kc = corners[k, b] - corners[k, a], corners[k, c] - corners[k, a]
        mb, mc = corners[m, b] - corners[m, a], corners[m, c] - corners[m, a]
        determinant = kb * mc - kc * mb
        y, z = (fc * mb - fb * mc) / determinant, (fb * kc - fc * kb) / determinant
        best = max(best, _least(corners, k, y, m, z))
    return best


@subroutine
def _least(corners: Array, k: int, y: float, m: int, z: float) -> float:
    """The least of the objective + y·(limit k) + z·(limit m). Anything not a number gives none."""
    least = np.inf
    for i in range(4):
        value = corners[0, i] + y * corners[k, i] + z * corners[m, i]
        if not (y >= 0 and z >= 0 and abs(value) < np.inf):
            return -np.inf
        least = min(least, value)
    return least


@helper
def _lowest(row: Array) -> float:
    for value in row:
        if np.isnan(value):
            return -np.inf
    return float(min(row[0], row[1], row[2], row[3]))


@helper
def _cuts(row: Array) -> bool:
    return bool(max(row[0], row[1], row[2], row[3]) > 0)
