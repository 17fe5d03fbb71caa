"""A quick first look at many of the paper's designs, by the truncated recursion.

A design is a column of S, R, V, μ and θ. Neighbours that differ only in R share most of a solve,
and are called a *row* of designs.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper
from mrpopt.bounds.model import CASE, SHARE, Model, fleet_of, terms_of
from mrpopt.bounds.truncation import PAD, TINY, WIDTH, solve_crews, stored


@compiled
def sieve(model: Model, designs: Array) -> Array:
    """Return a lower bound on each design's objective, or infinity if it is infeasible."""
    sums = np.zeros((designs.shape[1], len(model.weights)))
    start = 0
    while start < len(sums):
        stop = end_of_row(designs, start)
        S, K, crews = row_of(designs, start, stop)
        mu, theta, parts = designs[3, start], designs[4, start], np.empty((len(crews), WIDTH))
        for chain in model.chains:
            fleet = fleet_of(model.M, chain, S, mu)
            solve_crews(fleet, K, crews, theta, model.multiple, False, parts)
            for j in range(len(crews)):
                terms = terms_of(fleet, stored(parts[j]), crews[j], crews[j] - K, mu)
                for k in range(len(model.weights)):
                    for i in range(len(terms) if model.cases[k] == chain[CASE] else 0):
                        weight = chain[SHARE] * model.weights[k, i]
                        rounding = abs(weight) * (PAD * terms[i] + TINY)
                        sums[start + j, k] += weight * terms[i] - rounding
        start = stop

    bounds = np.empty(len(sums))
    for j in range(len(sums)):
        bounds[j] = sums[j, 0]
        for k in range(1, len(model.slack)):
            if sums[j, k] > model.slack[k]:
                bounds[j] = np.inf
    return bounds


@helper
def end_of_row(designs: Array, start: int) -> int:
    """Return the end of the run of designs with vacations that share S, K = R − V and the rates."""
    stop = start + 1
    while stop < designs.shape[1] and designs[2, start] > 0 and designs[2, stop] > 0:
        same = designs[1, stop] - designs[2, stop] == designs[1, start] - designs[2, start]
        for i in (0, 3, 4):
            same &= designs[i, stop] == designs[i, start]
        if not same:
            break
        stop += 1
    return stop


@helper
def row_of(designs: Array, start: int, stop: int) -> tuple[int, int, Array]:
    """Return S, K and each R of such a run."""
    crews = np.empty(stop - start, np.int64)
    for j in range(len(crews)):
        crews[j] = designs[1, start + j]
    return int(designs[0, start]), int(designs[1, start] - designs[2, start]), crews
