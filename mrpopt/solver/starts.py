"""A chain's initial distribution, from the ways in which a user can state it."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.markov.graph import Graph
from mrpopt.model.chain import Chain
from mrpopt.model.chain_checks import checked_moves, checked_start
from mrpopt.model.fleet import System
from mrpopt.solver.chain import labelled_graph
from mrpopt.solver.elimination import own_chain


def started_graph(system: System, start: Any) -> tuple[Graph, Array, own_chain.Named]:
    """Return a system's graph, the probability of each state at time 0, and any named rewards.

    Args:
        system: one fleet or a user's chain. Its conditions are ignored.
        start: a state, or a dict or a Series of the probabilities of states. A built-in model also
            takes the number of machines down. None means the model's own start.
    """
    if isinstance(system, Chain):
        distribution = distribution_of(checked_start(system) if start is None else start)
        for state in distribution if start is not None else ():
            _check_state(system, state)
        graph, named = own_chain.explored(system, list(distribution))
        return graph, probabilities_in(graph, distribution, start), named
    graph, distribution = labelled_graph(system)[0], defaultdict(float)
    for state, chance in distribution_of(0 if start is None else start).items():
        parts = state if isinstance(state, tuple) else ("B", state)
        omitted = [0] * (len(graph.states[0]) - len(parts))
        distribution[(*parts, *omitted)] += chance
    return graph, probabilities_in(graph, distribution, start), {}


def _check_state(chain: Chain, state: Hashable) -> None:
    """Refuse a start that the chain's methods cannot read, such as a tuple of another length."""
    try:
        chain.counts(state)
        checked_moves(chain, state)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        remedy = f"it is not a state; give one such as {checked_start(chain)!r}"
        raise invalid("start", state, remedy) from error


def until_shortage(system: System, start: Any) -> tuple[Graph, Array]:
    """Return the graph of the available states, and the probability of starting in each.

    The probabilities have one more entry, for a start that is already a shortage.
    """
    if isinstance(start, str) and start not in labelled_graph(system)[0].states:
        raise invalid("start", start, 'give "vacation", "full-crew" or a state')
    graph, probabilities, _ = started_graph(system, start)
    available = graph.column("available") > 0
    in_shortage = probabilities[~available].sum()
    return graph.only(available), np.append(probabilities[available], in_shortage)


def distribution_of(start: Any) -> dict[Hashable, float]:
    """Return the probability of each state, given one state or a table of probabilities."""
    is_table = hasattr(start, "iloc") or (
        hasattr(start, "items") and not isinstance(start, Hashable)
    )
    if not is_table and not isinstance(start, Hashable):
        raise invalid("start", start, "give a state, or a dict of the probabilities of states")
    distribution = dict(start.items()) if is_table else {start: 1.0}
    valid = all(isinstance(x, int | float | np.number) and x >= 0 for x in distribution.values())
    if not valid or abs(math.fsum(distribution.values()) - 1) > 1e-9:
        raise invalid("start", start, "give probabilities that add up to 1")
    return distribution


def probabilities_in(graph: Graph, distribution: Mapping[Hashable, float], start: Any) -> Array:
    """Return a distribution in the order of the graph's states. `start` is shown in any error."""
    probabilities = np.zeros(graph.size)
    numbers = {state: number for number, state in enumerate(graph.states)}
    for state, chance in distribution.items():
        if state not in numbers:
            remedy = f"it is not a state; give one such as {graph.states[0]!r}"
            raise invalid("start", start, remedy)
        probabilities[numbers[state]] = chance
    return probabilities
