"""Derivatives, by solving a system with a tiny imaginary part on one of its fields."""

from contextlib import suppress
from typing import Any

import numpy as np

from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.markov.graph import Graph
from mrpopt.model.chain import Chain
from mrpopt.model.during import factors_of, steady_parts
from mrpopt.model.exploration import explore
from mrpopt.model.fleet import System
from mrpopt.model.rules import SYMBOLS, Parameters, parameters_of
from mrpopt.model.tracing import with_complex_step
from mrpopt.solver import stationary
from mrpopt.solver.elimination import own_chain
from mrpopt.solver.values import VALUES

_STEP = 1e-20  # relative to the field's value, so that its square is lost to rounding
_BOTH_SIDES, _ONE_SIDE = 1e-5, 1e-7  # relative steps that balance rounding against curvature


def slopes_of(system: System, name: str) -> dict[str, float]:
    """Return the derivative of each of the `VALUES` with respect to a continuous field."""
    step = _STEP * _scale(system, name)
    if isinstance(system, Chain):
        parts = [
            stationary.of_chain(
                part, *_stepped_graph(part, name, step * factors_of(x).get(name, 1))
            )
            for x, part in steady_parts(system)
        ]
        solved = stationary.with_named_repairs(stationary.over_conditions(system, parts))
    else:
        solved = stationary.of_parameters(_stepped_parameters(system, name, step), system)
    values = dict(zip(VALUES, solved.values, strict=True))
    values |= {event.replace(" ", "_"): x for event, x in solved.extra.items()}
    return {key: float(x.imag) / step for key, x in values.items()}


def _scale(system: System, name: str) -> float:
    """Return the magnitude of a field, or a typical magnitude if the field is 0."""
    usual = min(system.failure_rate, system.repair_rate) if name.endswith("rate") else 1.0
    return abs(getattr(system, name) or usual)


def _stepped_parameters(system: System, name: str, step: float) -> Parameters:
    fields: list[Any] = list(parameters_of(system))
    fields[-len(SYMBOLS) :] = map(complex, fields[-len(SYMBOLS) :])
    fields[Parameters._fields.index(SYMBOLS[name])] += step * 1j
    f = Parameters(*fields)
    if f.breakdown and not f.recovery:
        raise invalid("rate", name, "its derivative needs a repairer_recovery_rate, so give one")
    if f.cv != 1 and (f.breakdown or f.vacation_repair):
        remedy = "repair_cv cannot be combined with interrupted repairs, so it has no derivative"
        raise invalid("rate", name, remedy)
    return f


def _stepped_graph(chain: Chain, name: str, step: float) -> tuple[Graph, own_chain.Named]:
    """Return the graph with the slopes of its rates, times `step`, as imaginary parts."""
    if traced := with_complex_step(chain, name, step):
        failure_rate = chain.failure_rate + 1j * step * (name == "failure_rate")
        return own_chain.as_graph(chain, *traced, failure_rate)
    return _graph_by_differences(chain, name, step)


def _graph_by_differences(chain: Chain, name: str, step: float) -> tuple[Graph, own_chain.Named]:
    """Like `_stepped_graph`, but by finite differences, for a chain that cannot be traced.

    Changing the field can add moves and states, as when it is 0, so all sides are given the union.
    """
    low, high, width = _either_side(chain, name)
    sides = [own_chain.explored(x) for x in (chain, low, high)]
    states = list(dict.fromkeys(state for graph, _ in sides for state in graph.states))
    if any(list(graph.states) != states for graph, _ in sides):
        sides = [own_chain.explored(x, states) for x in (chain, low, high)]
    if any(graph.size != len(states) for graph, _ in sides):
        raise invalid("rate", name, "the chain's states change with it, so it has no derivative")

    def stepped(here: Any, below: Any, above: Any) -> Any:
        return here + (above - below) * (1j * step / width)

    graphs, named = zip(*sides, strict=True)
    arcs = stepped(*(graph.matrix()[:-1, :-1] for graph in graphs))
    counts = stepped(*(graph.counts for graph in graphs))
    graph = Graph(
        arcs.indptr.astype(np.int64), arcs.indices.astype(np.int64), arcs.data, counts, states
    )
    return graph, {k: stepped(*(x.get(k, 0.0) for x in named)) for k in named[0]}


def _either_side(chain: Chain, name: str) -> tuple[Chain, Chain, float]:
    """Return the chain with the field slightly lower and higher (where valid), and the distance."""
    value, scale = getattr(chain, name) or 0.0, _scale(chain, name)

    def with_value(x: float) -> Chain:
        explore(moved := chain.replace(**{name: x}))  # This refuses a negative rate.
        return moved

    for down, up in ((_BOTH_SIDES, _BOTH_SIDES), (0, _ONE_SIDE), (_ONE_SIDE, 0)):
        low, high = value - down * scale, value + up * scale
        with suppress(InputError):
            return with_value(low), with_value(high), high - low
    return chain, chain, 1.0  # The field can take no other value, as for an unused option.
