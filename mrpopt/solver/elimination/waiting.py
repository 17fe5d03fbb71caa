"""The wait of one failed machine, first come first served, as a chain that ends with the wait.

Later failures cannot change the wait, and no vacation begins while a machine waits. So this is the
model's own chain without failures, in which the waiting machine is last in the queue.
"""

import numpy as np
from scipy import sparse

from mrpopt._arrays import Array
from mrpopt.markov.graph import QUEUED, VANISHING, Graph
from mrpopt.model.rules import Parameters
from mrpopt.solver import stationary
from mrpopt.solver.elimination import built_in
from mrpopt.solver.recursion.probabilities import failure_rates
from mrpopt.solver.recursion.sums import steady_state


def wait_chain(f: Parameters) -> tuple[sparse.csr_array, Array]:
    """Return the rate matrix and the initial distribution. The last state ends the wait."""
    if f.R - f.V >= f.M + f.S and not f.breakdown:
        return sparse.csr_array((1, 1)), np.ones(1)
    arrivals = _arrivals(f)
    top = int(np.flatnonzero(arrivals.any(axis=(1, 2)))[-1])
    graph = built_in.graph_of(f._replace(lam=0.0, alpha=0.0, common_cause=0.0, misfire=0.0), top)
    chance = arrivals[_places(graph)] / arrivals.sum()
    waiting = graph.counts[:, QUEUED] > 0
    return graph.only(waiting).matrix(), np.append(chance[waiting], chance[~waiting].sum())


def _arrivals(f: Parameters) -> Array:
    """Return the rate at which failing machines start their wait in each state, by `_places`."""
    N = f.M + f.S
    if built_in.has_paper_states(f):
        p, _ = steady_state(*built_in.recursion_arguments(f))
        time = p[::-1].T[:, :, None]
        flow = _shifted(time * failure_rates(f.M, f.S, f.lam, f.alpha)[:, None, None], 1)
        return flow if flow.any() else time

    graph, weights = stationary.weighted_graph(f)
    n, away, place = _places(graph)
    time, flow = np.zeros((2, N + 1, 2, place.max() + 1))
    lasting = graph.counts[:, VANISHING] == 0
    time[n[lasting], away[lasting], place[lasting]] = weights[lasting]
    origins, targets = graph.origins, graph.targets
    rises = n[targets] > n[origins]
    origins, targets = origins[rises], targets[rises]
    np.add.at(
        flow, (n[origins] + 1, away[origins], place[origins]), weights[origins] * graph.rates[rises]
    )
    flow += _followers(time * f.common_cause, min(f.size, N))
    return np.asarray(flow if flow.any() else time)


def _followers(strikes: Array, size: int) -> Array:
    """Return the arrivals of all but the first of the machines that a common cause takes down.

    This is a moving sum over the levels. It is built from blocks that double in length, because
    subtracting cumulative sums would lose digits.
    """
    total, block, length, behind, left = np.zeros_like(strikes), strikes, 1, 2, size - 1
    while left:
        if left % 2:
            total, behind = total + _shifted(block, behind), behind + length
        block, length, left = block + _shifted(block, length), 2 * length, left // 2
    return total


def _shifted(x: Array, levels: int) -> Array:
    moved = np.zeros_like(x)
    moved[levels:] = x[: max(len(x) - levels, 0)]
    return moved


def _places(graph: Graph) -> tuple[Array, Array, Array]:
    """Return each state's n, its vacation flag, and whichever of j and m its model uses."""
    n, away, j, m, _ = np.asarray(graph.states).T
    return n, away, j + m
