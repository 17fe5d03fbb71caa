"""The mean time that a chain spends in each state, by Gaussian elimination without subtraction.

The states lie in levels, and no arc leads more than one level down, unless it leads outside. The
levels are eliminated from the top, after Grassmann, Taksar and Heyman. `docs/numerics.md` derives
the method. Level 0 is the outside: one state, with one arc to where the chain begins.

Each level has a block with a row for each of its states. Its columns are the outside, the level
below and the level itself. Elimination turns the first two parts into the level's *exits*: the
distribution of the first state that the chain enters below the level. An arc that jumps several
levels up needs the exits of its target all the way back down. Those are *shortcuts*, each the
product of two shorter ones. Every shortcut is kept and reused, so a long jump costs little more
than a short one.

The kernels share these arrays, which `elimination_plan` builds. Level k holds the states from
`first[k]` up to `first[k + 1]`, and `level_of` gives each state's level. `starts`, `targets` and
`rates` are the arcs, as in `Graph`. All matrices lie in one flat array, `pool`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from mrpopt._arrays import Array
from mrpopt._jit import helper, reordering
from mrpopt.errors import TooLargeError
from mrpopt.markov.elimination_plan import (
    MAX_NUMBERS,
    MAX_PRODUCTS,
    arranged,
    shortcuts_needed,
    width_of,
)
from mrpopt.markov.graph import Graph
from mrpopt.markov.row_operations import add, add_rows, clear, scale

# A pivot below this share of a state's rates has lost digits to underflow.
_MIN_PIVOT = 1e-300
_RESCALE_BITS = 200  # a level's weights are scaled down by 2^200 before they can overflow
_EMPTY_EXPONENT = -(2**40)  # the exponent of a level that no flow has reached


class Sojourns(NamedTuple):
    """The mean time in each state, which is `weights`·2^`exponent`.

    If the chain can reach a state that it never leaves, `trap` is that state and the weights are 0.
    """

    weights: Array
    exponent: int
    trap: int | None


def sojourns(graph: Graph, levels: Array, origin: int, until_return: bool) -> Sojourns:
    """Return the mean time in each state, from `origin` until the chain goes outside.

    With `until_return`, the count also ends when the chain returns to `origin`.
    """
    order, first, level_of, starts, targets, rates = arranged(
        graph.starts, graph.targets, graph.rates, levels, origin, until_return
    )
    shortcuts, numbers, products = shortcuts_needed(first, level_of, starts, targets)
    if numbers > MAX_NUMBERS or products > MAX_PRODUCTS:
        raise TooLargeError(
            f"a chain of {len(order) - 1:,} states is beyond the limit, because up to "
            f"{np.diff(first).max():,} of them must be solved together: give it fewer states "
            "for each number of machines down, or simulate it"
        )
    chain = (first, level_of, starts, targets, rates, shortcuts)
    pool, places = (
        np.empty(int(numbers), rates.dtype),
        np.empty((len(first) + len(shortcuts), 2), int),
    )
    weights = np.zeros(graph.size, rates.dtype)
    if trap := _eliminate(*chain, pool, places):
        return Sojourns(weights, 0, int(order[trap]))
    return Sojourns(weights, _substitute(*chain, pool, places, order, weights), None)


@reordering
def _eliminate(
    first: Array,
    level_of: Array,
    starts: Array,
    targets: Array,
    rates: Array,
    shortcuts: Array,
    pool: Array,
    places: Array,
) -> int:
    """Fill `pool` with the blocks and shortcuts. Return a state with no way out, or else 0.

    A row of `places` says where a matrix begins in the pool, and how long its rows are. There is
    one such row for each level's block, followed by one for each shortcut, which locates the exits
    that the shortcut was made from.
    """
    count = len(first) - 1
    exits = np.empty((count, 2), np.int64)  # the places of each level's newest exits
    used = made = 0
    for level in range(count - 1, -1, -1):
        width = width_of(first, level)
        while made < len(shortcuts) and shortcuts[made, 2] == level:
            upper, middle = shortcuts[made, 0], shortcuts[made, 1]
            places[count + made, 0], places[count + made, 1] = exits[upper, 0], exits[upper, 1]
            for i in range(width_of(first, upper)):
                row, old = used + i * (1 + width), exits[upper, 0] + i * exits[upper, 1]
                clear(pool, row, 1 + width)
                pool[row] = pool[old]
                onward, stride = exits[middle, 0], exits[middle, 1]
                add_rows(pool, row, old + 1, width_of(first, middle), onward, stride, 1 + width)
            exits[upper, 0], exits[upper, 1] = used, 1 + width
            used, made = used + width_of(first, upper) * (1 + width), made + 1
        if level == 0:
            break

        own = 1 + width_of(first, level - 1)  # the column of this level's first state
        length = own + width
        clear(pool, used, width * length)
        for i in range(width):
            row, state = used + i * length, first[level] + i
            for arc in range(starts[state], starts[state + 1]):
                to, rate = targets[arc], rates[arc]
                above = level_of[to]
                if above > level:
                    back = exits[above, 0] + (to - first[above]) * exits[above, 1]
                    pool[row] += rate * pool[back]
                    add(pool, row + own, rate, pool, back + 1, width)
                else:
                    pool[row + (1 + to - first[level - 1] if to else 0)] += rate
        stuck = _factorise(pool, used, own, width)
        if stuck:
            return int(first[level] + stuck - 1)
        places[level, 0], places[level, 1] = used, length
        exits[level, 0], exits[level, 1] = used, length
        used += width * length
    return 0


@helper
def _factorise(pool: Array, block: int, own: int, width: int) -> int:
    """Eliminate a level's states, last first, and then compute each state's exits.

    Each pivot is the sum of the rates out of its state, which avoids subtraction. Return 0 on
    success, or k + 1 if state k of the level has no way out.
    """
    length = own + width
    for k in range(width - 1, -1, -1):
        row = block + k * length
        pivot = 0.0 * pool[row]
        for column in range(uint64(row), uint64(row + own + k)):
            pivot += pool[column]
        if not pivot.real > _MIN_PIVOT * max(pool[row + own + k].real, 1.0):
            return k + 1
        scale(pool, row, own + k, 1 / pivot)
        pool[row + own + k] = pivot
        for i in range(k):
            other = block + i * length
            add(pool, other, pool[other + own + k], pool, row, own + k)
    for i in range(1, width):
        row = block + i * length
        add_rows(pool, row, row + own, i, block, length, own)
    return 0


@reordering
def _substitute(
    first: Array,
    level_of: Array,
    starts: Array,
    targets: Array,
    rates: Array,
    shortcuts: Array,
    pool: Array,
    places: Array,
    order: Array,
    weights: Array,
) -> int:
    """Back-substitute from the lowest level. Fill `weights`, and return their exponent.

    `x` gathers the flow that enters each state from lower levels, until it is turned into the
    state's weight. Each level has an exponent of its own.
    """
    count, made = len(first) - 1, len(shortcuts)
    x, exponents = np.zeros(first[count], rates.dtype), np.empty(count, np.int64)
    for level in range(count):
        exponents[level] = _EMPTY_EXPONENT
    x[0], exponents[0], largest = 1.0, 0, _EMPTY_EXPONENT
    for level in range(count):
        if level > 0:
            block, length = places[level, 0], places[level, 1]
            exponents[level] += _solve_level(
                x, first[level], width_of(first, level), pool, block, length
            )
            largest = max(largest, exponents[level])

        aligned, factor = level, 1.0
        for state in range(first[level], first[level + 1]):
            for arc in range(starts[state], starts[state + 1]):
                above = level_of[targets[arc]]
                if above > level:
                    if above != aligned:
                        aligned, factor = above, _align_exponents(x, first, exponents, above, level)
                    x[targets[arc]] += x[state] * rates[arc] * factor

        while made > 0 and shortcuts[made - 1, 2] == level:
            made -= 1
            upper, middle = shortcuts[made, 0], shortcuts[made, 1]
            factor = _align_exponents(x, first, exponents, middle, upper)
            for i in range(width_of(first, upper)):
                row = places[count + made, 0] + i * places[count + made, 1]
                flow = x[first[upper] + i] * factor
                add(x, first[middle], flow, pool, row + 1, width_of(first, middle))

    for level in range(1, count):
        factor = _power_of_two(exponents[level] - largest)
        for state in range(first[level], first[level + 1]):
            weights[order[state]] = x[state] * factor
    return int(largest)


@helper
def _solve_level(x: Array, first: int, width: int, pool: Array, block: int, length: int) -> int:
    """Replace a level's inflows by its weights, scaled so that the largest is near 1.

    Return the binary exponent that was taken out.
    """
    own, exponent, largest = length - width, 0, 0.0
    for k in range(width - 1, 0, -1):
        add(x, first, x[first + k], pool, block + k * length + own, k)
    for k in range(width):
        diagonal = block + k * length + own + k
        while _magnitude(x[first + k]) > _magnitude(pool[diagonal]) * 2.0**_RESCALE_BITS:
            scale(x, first, width, 2.0**-_RESCALE_BITS)
            exponent, largest = exponent + _RESCALE_BITS, largest * 2.0**-_RESCALE_BITS
        x[first + k] /= pool[diagonal]
        largest = max(largest, _magnitude(x[first + k]))
        add(x, first + k + 1, x[first + k], pool, diagonal + 1, width - k - 1)
    if largest == 0:
        return _EMPTY_EXPONENT
    shift = max(math.frexp(largest)[1], -1000)
    scale(x, first, width, _power_of_two(-shift))
    return exponent + shift


@helper
def _align_exponents(x: Array, first: Array, exponents: Array, level: int, source: int) -> float:
    """Raise a level's exponent to at least that of `source`. Return the factor for its flows."""
    if exponents[level] >= exponents[source]:
        return _power_of_two(exponents[source] - exponents[level])
    scale(
        x, first[level], width_of(first, level), _power_of_two(exponents[level] - exponents[source])
    )
    exponents[level] = exponents[source]
    return 1.0


@helper
def _power_of_two(exponent: int) -> float:
    return math.ldexp(1.0, exponent) if exponent > -1100 else 0.0


@helper
def _magnitude(x: Any) -> float:
    return float(abs(x.real) + abs(x.imag))
