"""One sparse chain solved at many values of its rates, with its normalising constant Z.

This is the elimination of Grassmann, Taksar and Heyman, which subtracts nothing. The pattern of
its fill is found once. The values are then computed for many points side by side, so that each
step is one vector instruction. Z, the sum of the states' weights in the Markov chain tree theorem,
is the product of the pivots times the sum of the weights when the last state has weight 1.

The states are eliminated in order of their numbers. Every state must be able to reach the last.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper, reordering

MAX_ENTRIES = 1_000_000  # of the fill. Each takes 8 bytes for each point that is solved together.
_LANES = 32  # points that are solved together
_LARGE = 1e100  # Weights, and the product of the pivots, are rescaled when they exceed this.


class Fill(NamedTuple):
    """The positions that are not zero after the elimination, in compressed rows.

    The entries of row i are `columns[starts[i]:starts[i + 1]]`, in ascending order. Those
    from `uppers[i]` on belong to states that are eliminated after state i.
    """

    starts: Array
    uppers: Array
    columns: Array

    @property
    def products(self) -> int:
        """The number of multiplications in one solve."""
        rows = np.arange(len(self.uppers)).repeat(np.diff(self.starts))
        earlier = self.columns[self.columns < rows]
        return int((self.starts[1:] - self.uppers)[earlier].sum()) + 2 * len(self.columns)


class StateTerms(NamedTuple):
    """Terms of the form coefficient·monomial, in order of their states.

    Attributes:
        starts: the terms of state i are those from `starts[i]` up to `starts[i + 1]`.
        places: the target state of a rate, or the number of the mean that a reward adds to.
    """

    starts: Array
    places: Array
    monomials: Array
    coefficients: Array

    @classmethod
    def of(cls, size: int, states: Array, places: Array, table: Array) -> "StateTerms":
        """Collect a table with a row for each (state, place), and a column for each monomial."""
        order = states.argsort(kind="stable")
        rows, monomials = np.nonzero(table[order])
        rows = order[rows]
        starts = states[rows].searchsorted(np.arange(size + 1))
        return cls(starts, places[rows], monomials.copy(), table[rows, monomials])


@compiled
def moves_to(goal: int, size: int, origins: Array, targets: Array) -> Array:
    """Return the least number of moves from each state to `goal`, or `size` if there is no way."""
    moves = np.empty(size, np.int64)
    for state in range(size):
        moves[state] = 0 if state == goal else size
    changed = True
    while changed:
        changed = False
        for arc in range(len(origins)):
            if moves[targets[arc]] + 1 < moves[origins[arc]]:
                moves[origins[arc]], changed = moves[targets[arc]] + 1, True
    return moves


def fill_of(rates: StateTerms) -> Fill | None:
    """Return the pattern of the elimination, or None if it has more than `MAX_ENTRIES`."""
    size = len(rates.starts) - 1
    room = min(size * size, MAX_ENTRIES)
    fill = Fill(np.zeros(size + 1, np.int64), np.zeros(size, np.int64), np.empty(room, np.int32))
    if not _find_fill(rates.starts, rates.places, *fill):
        return None
    return fill._replace(columns=fill.columns[: fill.starts[-1]].copy())


@compiled
def _find_fill(arcs: Array, targets: Array, starts: Array, uppers: Array, columns: Array) -> bool:
    is_entry, used = np.zeros(len(uppers), np.bool_), 0
    for row in range(len(uppers)):
        column = last = row
        for arc in range(arcs[row], arcs[row + 1]):
            is_entry[targets[arc]] = True
            column, last = min(column, targets[arc]), max(last, targets[arc])
        while column <= last:
            if column == row:
                uppers[row] = used
            elif is_entry[column]:
                if used == len(columns):
                    return False
                columns[used], used = column, used + 1
                if column < row:
                    for entry in range(uppers[column], starts[column + 1]):
                        is_entry[columns[entry]], last = True, max(last, columns[entry])
            is_entry[column] = False
            column += 1
        starts[row + 1] = used
    return True


@reordering
def solve_at(
    fill: Fill, rates: StateTerms, rewards: StateTerms, monomials: Array, means: Array, log_z: Array
) -> None:
    """Fill in `means[mean, point]` and `log_z[point]`, from `monomials[monomial, point]`.

    There is one more reward than there are means. That last one is 1 in each state that takes time.
    """
    size, points = len(fill.uppers), len(log_z)
    lanes = min(_LANES, points)
    entries, pivots = np.empty((len(fill.columns), lanes)), np.empty((size, lanes))
    weights, values = np.empty((size, lanes)), np.empty((len(monomials), lanes))
    sums = np.empty((len(means) + 1, lanes))
    for start in range(0, points, lanes):
        start = min(start, points - lanes)
        for monomial in range(len(monomials)):
            for lane in range(lanes):
                values[monomial, lane] = monomials[monomial, start + lane]
        _eliminate(fill, rates, values, weights, entries, pivots)
        log_scales = _substitute(fill, entries, pivots, weights)

        _clear(sums)
        for state in range(size):
            for term in range(rewards.starts[state], rewards.starts[state + 1]):
                mean, monomial = rewards.places[term], rewards.monomials[term]
                coefficient = rewards.coefficients[term]
                for lane in range(lanes):
                    sums[mean, lane] += coefficient * values[monomial, lane] * weights[state, lane]
        for lane in range(lanes):
            total = sums[len(means), lane]
            log_z[start + lane] = _log_product(pivots, lane) + log_scales[lane] + math.log(total)
            for mean in range(len(means)):
                means[mean, start + lane] = sums[mean, lane] / total


@helper
def _eliminate(
    fill: Fill, rates: StateTerms, values: Array, row: Array, entries: Array, pivots: Array
) -> None:
    """Fill in each state's rates to earlier states, and its probabilities of the later ones."""
    lanes = row.shape[1]
    _clear(row)
    for state in range(len(row)):
        for term in range(rates.starts[state], rates.starts[state + 1]):
            target, monomial = rates.places[term], rates.monomials[term]
            coefficient = rates.coefficients[term]
            for lane in range(lanes):
                row[target, lane] += coefficient * values[monomial, lane]
        for entry in range(fill.starts[state], fill.uppers[state]):
            earlier = fill.columns[entry]
            for lane in range(lanes):
                entries[entry, lane], row[earlier, lane] = row[earlier, lane], 0.0
            for onward in range(fill.uppers[earlier], fill.starts[earlier + 1]):
                target = fill.columns[onward]
                for lane in range(lanes):
                    row[target, lane] += entries[entry, lane] * entries[onward, lane]
        for lane in range(lanes):
            row[state, lane] = pivots[state, lane] = 0.0  # A return to the state does not count.
        for entry in range(fill.uppers[state], fill.starts[state + 1]):
            later = fill.columns[entry]
            for lane in range(lanes):
                pivots[state, lane] += row[later, lane]
        for entry in range(fill.uppers[state], fill.starts[state + 1]):
            later = fill.columns[entry]
            for lane in range(lanes):
                entries[entry, lane], row[later, lane] = row[later, lane] / pivots[state, lane], 0.0


@helper
def _substitute(fill: Fill, entries: Array, pivots: Array, weights: Array) -> Array:
    """Fill in the weights from the last state back. Return the logarithm of each lane's scale."""
    size, lanes = weights.shape
    log_scales = np.zeros(lanes)
    _clear(weights)
    for lane in range(lanes):
        weights[size - 1, lane] = pivots[size - 1, lane] = 1.0
    for state in range(size - 1, -1, -1):
        is_large = False
        for lane in range(lanes):
            weights[state, lane] /= pivots[state, lane]
            is_large |= weights[state, lane] > _LARGE
        for lane in range(lanes if is_large else 0):
            scale = weights[state, lane]
            if scale > _LARGE:
                log_scales[lane] += math.log(scale)
                for other in range(size):
                    weights[other, lane] /= scale
        for entry in range(fill.starts[state], fill.uppers[state]):
            earlier = fill.columns[entry]
            for lane in range(lanes):
                weights[earlier, lane] += weights[state, lane] * entries[entry, lane]
    return log_scales


@helper
def _log_product(pivots: Array, lane: int) -> float:
    logarithm, product = 0.0, 1.0
    for state in range(len(pivots)):
        product *= pivots[state, lane]
        if not 1 / _LARGE < product < _LARGE:
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm + math.log(product)


@helper
def _clear(table: Array) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = 0.0
