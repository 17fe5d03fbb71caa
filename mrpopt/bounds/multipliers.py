"""The least objective on a rectangle within some limits, from concave floors at its corners.

For any multipliers y ≥ 0, objective + Σ y·limit is concave, so it is least at a corner. It is also
no more than the objective wherever the limits are met. The choice of y needs no proof.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import helper, subroutine


@subroutine
def constrained_minimum(floors: Array) -> float:
    """Row 0 is the objective at the four corners, and each other a limit that must be at most 0.

    The best multiplier for one limit makes two corners equal, and the best pair makes three equal.
    """
    best = _least(floors, 0, 0.0, 0, 0.0)
    for k in range(1, len(floors)):
        if _lowest(floors[k]) > 0:
            return np.inf
        if not _cuts(floors[k]):
            continue
        for a in range(4):
            for b in range(a):
                y = (floors[0, a] - floors[0, b]) / (floors[k, b] - floors[k, a])
                best = max(best, _least(floors, k, y, 0, 0.0))
        for m in range(1, k):
            if _cuts(floors[m]):
                best = max(best, _with_two(floors, k, m))
    return best


@helper
def _with_two(floors: Array, k: int, m: int) -> float:
    best = -np.inf
    for a in range(4):
        b, c = (a + 1) % 4, (a + 2) % 4
        fb, fc = floors[0, b] - floors[0, a], floors[0, c] - floors[0, a]
        kb, kc = floors[k, b] - floors[k, a], floors[k, c] - floors[k, a]
        mb, mc = floors[m, b] - floors[m, a], floors[m, c] - floors[m, a]
        determinant = kb * mc - kc * mb
        y, z = (fc * mb - fb * mc) / determinant, (fb * kc - fc * kb) / determinant
        best = max(best, _least(floors, k, y, m, z))
    return best


@subroutine
def _least(floors: Array, k: int, y: float, m: int, z: float) -> float:
    """The least of the objective + y·(limit k) + z·(limit m). Anything not a number gives none."""
    least = np.inf
    for i in range(4):
        value = floors[0, i] + y * floors[k, i] + z * floors[m, i]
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
