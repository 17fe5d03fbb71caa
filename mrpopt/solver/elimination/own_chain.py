"""The graph of a user's chain, and an order in which to eliminate its states."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.errors import InputError, TooLargeError
from mrpopt.markov import gauss_seidel
from mrpopt.markov.elimination import sojourns
from mrpopt.markov.graph import COUNTS, FAILED, OUTSIDE, OWN_FAILURES, Graph
from mrpopt.model.chain import FAILURE, REPAIR, Chain
from mrpopt.model.exploration import StateSpace
from mrpopt.model.tracing import states_and_rates
from mrpopt.solver.elimination.general import by_failed, state_weights

Named = dict[str, Array]  # by state, each extra count and the rate of each event


def graph_of(chain: Chain) -> Graph:
    """Return the graph of every state that the chain can reach. State 0 is its start."""
    return explored(chain)[0]


def explored(chain: Chain, firsts: Sequence[Hashable] = ()) -> tuple[Graph, Named]:
    """Return the graph of the states reached from `firsts`, or else from the start."""
    return as_graph(chain, *states_and_rates(chain, firsts), chain.failure_rate)


def as_graph(
    chain: Chain, space: StateSpace, rates: Array, failure_rate: complex
) -> tuple[Graph, Named]:
    """Build the graph from each move's rate. The rates and `failure_rate` may be complex."""
    counts = np.zeros((len(space.states), len(COUNTS)), np.result_type(rates, float))
    counts[:, :OWN_FAILURES] = space.counts
    graph = Graph(space.starts, space.targets, rates[space.arcs], counts, space.states)
    named = dict(space.extra)
    for name, moves in space.events.items():
        named[name] = np.zeros(graph.size, counts.dtype)
        np.add.at(named[name], space.origins[moves], rates[moves])
    if FAILURE in space.events:
        counts[:, OWN_FAILURES] = named[FAILURE]
    else:
        is_known = _has_nominal_failures(
            chain, graph._replace(rates=graph.rates.real, counts=counts.real)
        )
        counts[:, OWN_FAILURES] = graph.column("operating") * failure_rate if is_known else math.nan
    return graph, named


def _has_nominal_failures(chain: Chain, graph: Graph) -> bool:
    """Return whether the moves show that running machines fail at the rate λ in every state.

    In each state, the nominal failure rate must equal the total rate of the moves that take exactly
    one machine down, or of those that take one or more down. With only one machine left, a higher
    total is accepted, because a common-cause failure then looks like a single failure.
    """
    failed, standby = graph.column("failed"), graph.column("standby")
    running = graph.column("operating") * chain.failure_rate
    if not standby.any():  # No failure then finds a spare, whatever its rate.
        return True
    origins, nominal = graph.origins, running + standby * chain.standby_failure_rate
    rises = failed[graph.targets] - failed[origins]
    single = np.bincount(origins, graph.rates * (rises == 1), graph.size)
    agrees = abs(single - nominal) <= 1e-9 * nominal
    if not agrees.all() and (rises > 1).any():
        every = np.bincount(origins, graph.rates * (rises > 0), graph.size)
        is_last = failed + 1 == chain.machines + chain.standbys
        agrees |= (abs(every - nominal) <= 1e-9 * nominal) | (is_last & (every > nominal))
    return bool(agrees.all())


def only_repairs_end_outages(chain: Chain) -> bool:
    """Return whether every return of a machine to service is known to be a repair.

    That holds if the chain names its repairs. Otherwise it fails if machines return while no
    repairer is working, or return faster when the queue is longer.
    """
    graph, named = explored(chain)
    if REPAIR in named:
        return True
    failed, busy, queued = map(graph.column, ("failed", "busy", "queued"))
    returns = failed[graph.targets] < failed[graph.origins]
    flow = np.bincount(graph.origins, graph.rates * returns, graph.size)
    for at_work in np.unique(busy):
        same_crew = busy == at_work
        shortest = flow[same_crew & (queued == queued[same_crew].min())].max() if at_work else 0.0
        if flow[same_crew].max() > max(shortest, at_work * chain.repair_rate) * (1 + 1e-9):
            return False
    return True


def weights_of(chain: Chain, graph: Graph) -> Array:
    """Return the stationary distribution, up to a factor."""
    try:
        if graph.starts[1] and graph.counts[0, FAILED] == 0 and graph.rates.real.all():
            # Try the start first: it is usually recurrent, and `trap` reports it if it is not.
            weights, _, trap = sojourns(graph, levels(graph, 0), 0, until_return=True)
            if trap is None:
                return weights
        return state_weights(graph, levels, recurring_state(chain, graph))
    except TooLargeError:
        recurring_state(chain, graph)  # This refuses a chain with several closed classes.
        return gauss_seidel.stationary(graph)


def recurring_state(chain: Chain, graph: Graph) -> int:
    """Return a recurrent state, or raise an error if the chain has several closed classes."""
    from scipy import sparse
    from scipy.sparse import csgraph

    real = graph.rates.real > 0
    origins, targets = graph.origins[real], graph.targets[real]
    arcs = sparse.csr_array((np.ones(len(origins)), (origins, targets)), shape=(graph.size,) * 2)
    count, part = csgraph.connected_components(arcs, connection="strong")
    crossing = part[origins] != part[targets]
    closed = np.setdiff1d(np.arange(count), part[origins[crossing]])
    if len(closed) > 1:
        entries = [np.flatnonzero(crossing & (part[targets] == x))[0] for x in closed[:2]]
        first, second = (
            f"from state {quoted(graph.states[origins[arc]])} "
            f"to {quoted(graph.states[targets[arc]])}"
            for arc in entries
        )
        raise InputError(
            f"{type(chain).__name__} has {len(closed):,} closed classes of states, so its long run "
            f"depends on luck. There is no way back after the move {first}, nor after that "
            f"{second}: add a move that leads out of one of them"
        )
    return int(np.where(part == closed[0], graph.counts[:, FAILED].real, math.inf).argmin())


def levels(graph: Graph, end: int) -> Array:
    """Assign levels so that no arc descends by more than one, except arcs to `end` or outside.

    One choice is the number of machines down, lowered where several are repaired at once. The
    other is the number of moves to `end`, which is better when many states share a number down.
    """
    failed = by_failed(graph)
    inner = (graph.targets != end) & (graph.targets != OUTSIDE)
    origins, targets = graph.origins[inner], graph.targets[inner]
    if (failed[origins] - failed[targets] <= 1).all() and np.bincount(failed).max() <= _NARROW:
        return failed
    last_moves = np.full(graph.size, graph.size)
    last_moves[graph.origins[~inner]] = 0
    choices = [_lowered(most, origins, targets) for most in (failed, last_moves)]
    return min(choices, key=lambda level: (np.bincount(level) ** 3.0).sum())


_NARROW = 30  # With levels up to this wide, finding a better order costs more than it saves.


def _lowered(most: Array, origins: Array, targets: Array) -> Array:
    """Return the highest valid levels that do not exceed `most`, as shortest-path lengths."""
    from scipy import sparse
    from scipy.sparse import csgraph

    size = len(most)
    origins, targets = np.divmod(np.unique(origins * size + targets), size)  # each arc once
    lengths = np.append(np.ones(len(origins)), most + 1)
    ends = np.append(targets, np.full(size, size)), np.append(origins, np.arange(size))
    backwards = sparse.csr_array((lengths, ends), shape=(size + 1,) * 2)
    return np.asarray(csgraph.dijkstra(backwards, indices=size)[:size] - 1, np.int64)
