"""The graph of a chain of one's own, and an order in which to eliminate its states."""

import math
import operator
from collections.abc import Hashable, Mapping

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.markov.graph import COUNTS, FAILED, OPERATING, OUTSIDE, OWN_FAILURES, STANDBY, Graph
from mrpopt.model.chain import Chain
from mrpopt.model.exploration import Visit, explore
from mrpopt.solver.general import by_failed

_counted = operator.attrgetter(*COUNTS[:OWN_FAILURES])


def graph_of(chain: Chain) -> Graph:
    """Every state that the chain can reach. State 0 is its start."""
    return as_graph(explore(chain), chain.failure_rate, chain.standby_failure_rate)


def as_graph(found: Mapping[Hashable, Visit], lam: complex, alpha: complex) -> Graph:
    """Explored states as arrays, which are complex if λ is."""
    number = {state: i for i, state in enumerate(found)}
    visits, like = found.values(), type(lam)
    starts = np.cumsum([0, *(len(visit.rates) for visit in visits)], dtype=np.int64)
    targets = np.array([number[to] for visit in visits for to in visit.rates], np.int64)
    rates = np.array([rate for visit in visits for rate in visit.rates.values()], like)
    counts = np.array([(*_counted(visit.counts), 0, 0) for visit in visits], like)
    graph = Graph(starts, targets, rates, counts, list(found))
    counts[:, OWN_FAILURES] = _own_failures(graph, lam, alpha)
    return graph


def _own_failures(graph: Graph, lam: complex, alpha: complex) -> Array:
    """By state, the rate of running machines' own failures, which no move is labelled as.

    It is their part of the moves that take a machine down. In a chain where a move can take
    several, some have other causes, so it is the number running times λ.
    """
    counts, origins = graph.counts, graph.origins
    running, waiting = counts[:, OPERATING] * lam, counts[:, STANDBY] * alpha
    rises = (counts[graph.targets, FAILED] - counts[origins, FAILED]).real
    if (rises > 1).any():
        return running
    upward = np.zeros_like(running)
    np.add.at(upward, origins[rises > 0], graph.rates[rises > 0])
    return np.asarray(upward * running / np.where(running == 0, 1, running + waiting))


def before_shortage(chain: Chain) -> Graph | None:
    """The states with all M machines running, or nothing if the start is not one of them."""
    graph = graph_of(chain)
    covered = graph.counts[:, OPERATING] == chain.machines
    return graph.only(covered) if covered[0] else None


def recurring_state(chain: Chain, graph: Graph) -> int:
    """A state to which the chain keeps coming back. Its long run must not be a matter of luck."""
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
            f"from state {shown(graph.states[origins[arc]])} to {shown(graph.states[targets[arc]])}"
            for arc in entries
        )
        raise InputError(
            f"{type(chain).__name__} has {len(closed):,} closed classes of states, so its long run "
            f"depends on luck. There is no way back after the move {first}, nor after that "
            f"{second}: add a move that leads out of one of them"
        )
    return int(np.where(part == closed[0], graph.counts[:, FAILED].real, math.inf).argmin())


def levels(graph: Graph, end: int) -> Array:
    """Levels from which no arc leads more than one down, apart from those to `end` or outside.

    The machines down serve, lowered where several are repaired at once. So does the number of moves
    to `end`, which is the better choice when many states have the same number down.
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


_NARROW = 30  # states in a level, at which the search for a better order costs more than it saves


def _lowered(most: Array, origins: Array, targets: Array) -> Array:
    """The highest levels, up to `most`, that no arc descends by more than one: shortest paths."""
    from scipy import sparse
    from scipy.sparse import csgraph

    size = len(most)
    lengths = np.append(np.ones(len(origins)), most + 1)
    ends = np.append(targets, np.full(size, size)), np.append(origins, np.arange(size))
    backwards = sparse.csr_array((lengths, ends), shape=(size + 1,) * 2)
    return np.asarray(csgraph.dijkstra(backwards, indices=size)[:size] - 1, np.int64)
