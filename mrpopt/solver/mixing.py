"""Average a model over its conditions. Ratios are taken after averaging their two sides."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper
from mrpopt.solver.recursion.sums import steady_state
from mrpopt.solver.values import VALUES, fill_rate, per_failure, shortage_duration

_WIDTH = len(VALUES)
_FAILED, _QUEUED, _THROUGHPUT = map(VALUES.index, ("failed", "queued", "throughput"))
_DOWNTIME, _WAIT = map(VALUES.index, ("downtime", "queue_wait"))
_FILL_RATE, _FILLED, _UNFILLED = map(VALUES.index, ("fill_rate", "filled", "unfilled"))
_SHORT, _BEGINS, _LASTS = map(
    VALUES.index, ("unavailability", "shortage_rate", "shortage_duration")
)


@compiled_if_large(lambda tables, _: tables.size / 5)
def mixed(tables: Array, shares: Array) -> Array:
    """Return the mean table of `VALUES` (rows) by design (columns), given one per condition."""
    designs = tables.shape[2]
    x = np.empty((_WIDTH, designs), tables.dtype)
    for row in range(_WIDTH):
        for d in range(designs):
            mean = shares[0] * tables[0, row, d]
            low = high = tables[0, row, d].real
            for c in range(1, len(shares)):
                value = tables[c, row, d]
                mean += shares[c] * value
                low, high = min(low, value.real), max(high, value.real)
            # Rounding must not lift the mean of certainties above 1.
            x[row, d] = mean + (min(max(mean.real, low), high) - mean.real)
    for d in range(designs):
        take_ratios(x, d)
    return x


@helper
def take_ratios(x: Array, d: int) -> None:
    """Fill in the measures of design `d` that are ratios of its other values."""
    x[_DOWNTIME, d] = per_failure(x[_FAILED, d], x[_THROUGHPUT, d])
    x[_WAIT, d] = per_failure(x[_QUEUED, d], x[_THROUGHPUT, d])
    x[_FILL_RATE, d] = fill_rate(x[_FILLED, d], x[_UNFILLED, d])
    x[_LASTS, d] = shortage_duration(x[_SHORT, d], x[_BEGINS, d])


@compiled_if_large(lambda M, S, *rest: (M + S + 10) * rest[-1].shape[1])
def steady_state_over(
    M: int,
    S: int,
    R: int,
    V: int,
    multiple: bool,
    lam: float,
    alpha: float,
    mu: float,
    theta: float,
    conditions: Array,
) -> tuple[Array, Array]:
    """Like `steady_state`, over conditions given as rows of shares, failure and repair factors."""
    mean, tables = np.zeros((2, M + S + 1)), np.empty((conditions.shape[1], _WIDTH, 1))
    for c in range(len(tables)):
        share, failure, repair = conditions[0, c], conditions[1, c], conditions[2, c]
        p, values = steady_state(
            M, S, R, V, multiple, lam * failure, alpha * failure, mu * repair, theta
        )
        for row, value in enumerate(values):
            tables[c, row, 0] = value
        for phase in range(2):
            for n in range(M + S + 1):
                mean[phase, n] += share * p[phase, n]
    return mean, mixed(tables, conditions[0])[:, 0]
