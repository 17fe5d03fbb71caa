"""Solve many designs of the paper's model quickly, by the truncated recursion.

A design is a column of S, R, V, μ and θ. Consecutive designs that differ only in R, with the same
K = R − V, share most of a solve. They are called a *row* of designs.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper
from mrpopt.bounds.model import CASE, SHARE, Model, Terms, fleet_of, terms_of
from mrpopt.bounds.truncation import PAD, TINY, WIDTH, solve_crews, stored

_TERMS = len(Terms._fields)


def design_bounds(model: Model, designs: Array) -> Array:
    """Return a lower bound on each design's objective, or infinity if it is infeasible."""
    sums = np.empty((designs.shape[1], len(model.weights)))
    for case in set(model.cases.tolist()):
        conditions, in_case = model.chains[model.chains[:, CASE] == case], model.cases == case
        terms = paper_means(model.M, model.multiple, conditions, designs, False)[:, :_TERMS]
        weights = model.weights[in_case].T
        sums[:, in_case] = terms @ weights - (PAD * terms + TINY) @ abs(weights)
    return np.where((sums[:, 1:] > model.slack[1:]).any(axis=1), np.inf, sums[:, 0])


def _steps(M: int, multiple: bool, conditions: Array, designs: Array, with_z: bool) -> float:
    return float(len(conditions) * (80 + 2 * (M + designs[0])).sum())


@compiled_if_large(_steps)
def paper_means(M: int, multiple: bool, conditions: Array, designs: Array, with_z: bool) -> Array:
    """Return a row for each design: its `Terms`, averaged over the conditions, and then log Z.

    The last column is meaningful only `with_z`, which takes longer.
    """
    table = np.zeros((designs.shape[1], _TERMS + 1))
    start = 0
    while start < len(table):
        crews = np.empty(_end_of_row(designs, start) - start, np.int64)
        for j in range(len(crews)):
            crews[j] = designs[1, start + j]
        S, K = int(designs[0, start]), int(designs[1, start] - designs[2, start])
        mu, theta, parts = designs[3, start], designs[4, start], np.empty((len(crews), WIDTH))
        for condition in conditions:
            fleet = fleet_of(M, condition, S, mu)
            solve_crews(fleet, K, crews, theta, multiple, with_z, parts)
            for j in range(len(crews)):
                part = stored(parts[j])
                terms = terms_of(fleet, part, crews[j], crews[j] - K, mu)
                for i in range(_TERMS):
                    table[start + j, i] += condition[SHARE] * terms[i]
                table[start + j, _TERMS] += part.log_scale
        start += len(crews)
    return table


@helper
def _end_of_row(designs: Array, start: int) -> int:
    """Return the end of the row that begins at `start`. A design with V = 0 is a row by itself."""
    stop = start + 1
    while stop < designs.shape[1] and designs[2, start] > 0 and designs[2, stop] > 0:
        same = designs[1, stop] - designs[2, stop] == designs[1, start] - designs[2, start]
        for i in (0, 3, 4):
            same &= designs[i, stop] == designs[i, start]
        if not same:
            break
        stop += 1
    return stop
