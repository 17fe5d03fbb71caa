"""Designs solved at given rates, to ten digits: what the sieve and the bound over rates share."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper, subroutine
from mrpopt.bounds.model import CASE, SHARE, Model, fleet_of, terms_of
from mrpopt.bounds.truncation import PAD, TINY, WIDTH, solve_crews, stored

GAIN, LOSS, LOG_Z = range(3)


@compiled
def sieve(model: Model, designs: Array) -> Array:
    """A lower bound on the objective of each design (column), or infinity if it is infeasible."""
    bounds = np.empty(designs.shape[1])
    start = 0
    while start < len(bounds):
        stop = end_of_row(designs, start, len(designs))
        S, K, crews = row_of(designs, start, stop)
        means = np.empty((len(model.chains), len(crews), WIDTH))
        sums = np.empty((len(crews), len(model.weights), 3))
        solve_row(model, S, K, crews, designs[3, start], designs[4, start], False, means, sums)
        for j in range(len(crews)):
            bounds[start + j] = _least(sums[j, 0])
            for k in range(1, len(model.slack)):
                if _least(sums[j, k]) > model.slack[k]:
                    bounds[start + j] = np.inf
        start = stop
    return bounds


@helper
def _least(sums: Array) -> float:
    return float(sums[GAIN] * (1 - PAD) - sums[LOSS] * (1 + PAD))


@helper
def end_of_row(designs: Array, start: int, rows: int) -> int:
    """The end of the run of columns with vacations that share S, K and the rates in some rows."""
    stop = start + 1
    while stop < designs.shape[1] and designs[2, start] > 0 and designs[2, stop] > 0:
        same = designs[0, stop] == designs[0, start]
        same &= designs[1, stop] - designs[2, stop] == designs[1, start] - designs[2, start]
        for i in range(3, rows):
            same &= designs[i, stop] == designs[i, start]
        if not same:
            break
        stop += 1
    return stop


@helper
def row_of(designs: Array, start: int, stop: int) -> tuple[int, int, Array]:
    """S, K and each R of such a run."""
    crews = np.empty(stop - start, np.int64)
    for j in range(len(crews)):
        crews[j] = designs[1, start + j]
    return int(designs[0, start]), int(designs[1, start] - designs[2, start]), crews


@subroutine
def solve_row(
    model: Model,
    S: int,
    K: int,
    crews: Array,
    mu: float,
    theta: float,
    whole: bool,
    means: Array,
    sums: Array,
) -> None:
    """Fill in the means, by chain and crew, and the model's sums, by crew and row.

    A sum is in three parts: the GAIN from its positive weights, the LOSS from its negative ones
    with room for underflow, and LOG_Z, which is the total of log Z over its chains if `whole`.
    """
    sums[:] = 0.0
    for c in range(len(model.chains)):
        chain = model.chains[c]
        f = fleet_of(model.M, chain, S, mu)
        solve_crews(f, K, crews, theta, model.multiple, whole, means[c])
        for j in range(len(crews)):
            part = stored(means[c, j])
            terms = terms_of(f, part, crews[j], crews[j] - K, mu)
            for k in range(len(model.weights)):
                if model.cases[k] == chain[CASE]:
                    sums[j, k, LOG_Z] += part.log_scale
                    for i in range(len(terms)):
                        weight = chain[SHARE] * model.weights[k, i]
                        sums[j, k, GAIN if weight > 0 else LOSS] += abs(weight) * terms[i]
                        sums[j, k, LOSS] += abs(weight) * TINY
