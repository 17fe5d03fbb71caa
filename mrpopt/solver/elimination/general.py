"""The stationary distribution, expected rewards and mean passage time of any Markov chain."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled
from mrpopt.errors import InputError
from mrpopt.markov.elimination import sojourns
from mrpopt.markov.graph import (
    AVAILABLE,
    AWAY,
    BUSY,
    DOWN,
    FAILED,
    IDLE,
    OPERATING,
    OUTSIDE,
    OWN_FAILURES,
    QUEUED,
    STANDBY,
    VANISHING,
    Graph,
)
from mrpopt.solver.values import fill_rate, part, per_failure, shortage_duration

Levels = Callable[[Graph, int], Array]
"""A function that gives each state a level, for a chain that ends on reaching a given state."""


def by_failed(graph: Graph, _: int = OUTSIDE) -> Array:
    """Use the number of machines down as the level, which suits repairs that end one at a time."""
    return graph.counts[:, FAILED].real.astype(np.int64)


def mean_time_inside(graph: Graph, levels: Array, origin: int) -> float:
    """Return the mean time until the chain leaves the graph, or infinity if it may never leave."""
    weights, exponent, trap = sojourns(graph, levels, origin, until_return=False)
    if trap is not None:
        return math.inf
    with np.errstate(over="ignore"):
        return float(np.ldexp(weights[graph.counts[:, VANISHING] == 0].sum(), exponent))


def state_weights(graph: Graph, levels: Levels, recurring: int) -> Array:
    """Return stationary weights: the mean time in each state between visits to `recurring`."""
    if not graph.rates[graph.starts[recurring] : graph.starts[recurring + 1]].real.any():
        graph = graph.with_loop(recurring)  # The state is absorbing, so a visit would never end.
    for _ in range(3):
        weights, _, trap = sojourns(graph, levels(graph, recurring), recurring, until_return=True)
        if trap is None:
            return weights
        recurring = trap  # The chance of returning underflows, so use the trap as the reference.
    raise InputError(
        "this chain falls into parts that are joined only by chances below 1e-300, so its long run "
        "cannot be computed: bring its rates closer together"
    )


@compiled
def expected_rewards(
    starts: Array,
    targets: Array,
    rates: Array,
    counts: Array,
    weights: Array,
    M: int,
    N: int,
    R: int,
) -> tuple[Array, tuple[Any, ...], Any, Any]:
    """P(away or not, n), the `VALUES`, `all_busy` and `must_wait`, from the states' weights."""
    total = 0.0 * weights[0]
    for i in range(len(weights)):
        if counts[i, VANISHING] == 0:
            total += weights[i]

    p, scale = np.zeros((2, N + 1), weights.dtype), 1 / total
    covered = short = failed = working = queued = operating = shortage = standby = 0.0 * total
    busy = not_busy = away = idle = down = all_busy = filled = unfilled = 0.0 * total
    throughput = shortage_rate = waiting = 0.0 * total
    for i in range(len(weights)):
        x, n = weights[i] * scale, counts[i, FAILED].real
        if x == 0:
            continue
        is_covered = counts[i, AVAILABLE].real > 0
        for arc in range(starts[i], starts[i + 1]):
            to, flow = targets[arc], x * rates[arc]
            rise = counts[to, FAILED].real - n
            if rise > 0:  # The machines that have just failed join the end of any queue.
                throughput += rise * flow
                waiting += min(rise, counts[to, QUEUED].real) * flow
            if is_covered and counts[to, AVAILABLE].real == 0:
                shortage_rate += flow
        if counts[i, VANISHING] != 0:
            continue

        p[0 if counts[i, AWAY].real > 0 else 1, int(n)] += x
        if is_covered:
            covered += x
        else:
            short += x
        if counts[i, STANDBY].real > 0:
            filled += counts[i, OWN_FAILURES] * x
        else:
            unfilled += counts[i, OWN_FAILURES] * x
        if counts[i, IDLE].real == 0:
            all_busy += x
        failed += n * x
        working += (N - n) * x
        queued += counts[i, QUEUED] * x
        operating += counts[i, OPERATING] * x
        shortage += (M - counts[i, OPERATING]) * x
        standby += counts[i, STANDBY] * x
        busy += counts[i, BUSY] * x
        not_busy += (R - counts[i, BUSY]) * x
        away += counts[i, AWAY] * x
        idle += counts[i, IDLE] * x
        down += counts[i, DOWN] * x

    unavailability, busy = part(short, covered, 1.0), part(busy, not_busy, R)
    values = (
        part(covered, short, 1.0),
        unavailability,
        part(failed, working, N),
        queued,
        part(operating, shortage, M),
        part(shortage, operating, M),
        standby,
        busy,
        away,
        idle,
        part(working, failed, N) / N,
        busy / R,
        throughput,
        per_failure(failed, throughput),
        per_failure(queued, throughput),
        fill_rate(filled, unfilled),
        shortage_rate,
        shortage_duration(unavailability, shortage_rate),
        down,
        filled,
        unfilled,
    )
    return p, values, all_busy, all_busy if throughput == 0 else waiting / throughput
