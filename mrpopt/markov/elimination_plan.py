"""The symbolic phase of the elimination: it orders the states and lists the shortcuts."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper
from mrpopt.markov.graph import OUTSIDE

MAX_NUMBERS = 60_000_000  # stored in all blocks together, which takes 480 MB
MAX_PRODUCTS = 3e10  # multiplications, which take about ten seconds


@helper
def width_of(first: Array, level: int) -> int:
    """Return the number of states in a level."""
    return int(first[level + 1] - first[level])


@compiled
def arranged(
    starts: Array, targets: Array, rates: Array, levels: Array, origin: int, until_return: bool
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Renumber by level the states that `origin` can reach, with the outside as state 0.

    Return each state's old number, the first state of each level, each state's level, and the
    `starts`, `targets` and `rates` of the renumbered arcs.
    """
    size = len(levels)
    number, stack = np.zeros(size, np.int64), np.empty(size, np.int64)
    number[origin], stack[0], pending, reached, top = 1, origin, 1, 1, 0
    while pending:
        pending -= 1
        i = stack[pending]
        top, reached = max(top, levels[i]), reached + 1
        for arc in range(starts[i], starts[i + 1]):
            to = targets[arc]
            if to != OUTSIDE and not number[to]:
                number[to], stack[pending] = 1, to
                pending += 1

    free = np.zeros(top + 1, np.int64)  # the width of each level, and then its next free number
    for i in range(size):
        if number[i]:
            free[levels[i]] += 1
    first, level_of = np.zeros(top + 3, np.int64), np.zeros(reached, np.int64)
    first[1], used = 1, 1
    for level in range(top + 1):
        if free[level]:
            first[used + 1], free[level] = first[used] + free[level], first[used]
            for i in range(first[used], first[used + 1]):
                level_of[i] = used
            used += 1
    order = np.zeros(reached, np.int64)
    for i in range(size):
        if number[i]:
            number[i], order[free[levels[i]]] = free[levels[i]], i
            free[levels[i]] += 1

    new_starts, new_targets = np.zeros(reached + 1, np.int64), np.empty(len(rates) + 1, np.int64)
    new_rates = np.empty(len(rates) + 1, rates.dtype)
    new_starts[1], new_targets[0], new_rates[0], arcs = 1, number[origin], 1.0, 1
    for i in range(1, reached):
        for arc in range(starts[order[i]], starts[order[i] + 1]):
            to = targets[arc]
            leaves = to == OUTSIDE or (until_return and to == origin)
            new_targets[arcs], new_rates[arcs] = 0 if leaves else number[to], rates[arc]
            arcs += 1
        new_starts[i + 1] = arcs
    return order, first[: used + 1], level_of, new_starts, new_targets, new_rates


@compiled
def shortcuts_needed(
    first: Array, level_of: Array, starts: Array, targets: Array
) -> tuple[Array, float, float]:
    """Return the shortcuts to make, and the memory and multiplications that elimination needs.

    A shortcut is a row of levels (upper, middle, lower). It joins the exits from upper to middle
    with those from middle to lower.

    This is path compression: each level on the way down from a target gets a shortcut as well.
    """
    count = len(first) - 1
    exits_to, path = np.empty(count, np.int64), np.empty(count, np.int64)
    rows, made = np.empty((16, 3), np.int64), 0
    numbers = products = 0.0
    for lower in range(count - 1, -1, -1):
        width, below = width_of(first, lower), width_of(first, max(lower - 1, 0))
        exits_to[lower] = lower - 1
        numbers += width * (1.0 + below + width)
        products += float(width) * width * (below + width / 3)
        for arc in range(starts[first[lower]], starts[first[lower + 1]]):
            level, steps = level_of[targets[arc]], 0
            while level > lower and exits_to[level] > lower:
                path[steps], level = level, exits_to[level]
                steps += 1
            for step in range(steps - 1, -1, -1):
                if made == len(rows):
                    rows = _with_twice_the_rows(rows)
                upper = path[step]
                rows[made, 0], rows[made, 1], rows[made, 2] = upper, exits_to[upper], lower
                numbers += width_of(first, upper) * (1.0 + width)
                products += (
                    width_of(first, upper) * (1.0 + width) * width_of(first, exits_to[upper])
                )
                exits_to[upper], made = lower, made + 1
        if numbers > MAX_NUMBERS:
            break
    return rows[:made], numbers, products


@helper
def _with_twice_the_rows(rows: Array) -> Array:
    longer = np.empty((2 * len(rows), 3), np.int64)
    for row in range(len(rows)):
        for column in range(3):
            longer[row, column] = rows[row, column]
    return longer
