"""The stationary distribution of any Markov chain model, by the quickest method that it allows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.markov.graph import Graph
from mrpopt.model.chain import REPAIR, Chain
from mrpopt.model.during import shares_of, steady_parts
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.rules import Parameters, during, parameters_of, recurring_state
from mrpopt.solver.elimination import built_in, own_chain
from mrpopt.solver.elimination.general import by_failed, expected_rewards, state_weights
from mrpopt.solver.elimination.truncation import is_truncation_negligible, top_level
from mrpopt.solver.mixing import mixed, steady_state_over
from mrpopt.solver.recursion.probabilities import failure_rates
from mrpopt.solver.recursion.sums import steady_state
from mrpopt.solver.values import VALUES

_THROUGHPUT = VALUES.index("throughput")


class Waits(NamedTuple):
    """The shares of time and of failures with no repairer free."""

    all_busy: float
    must_wait: float


class Stationary(NamedTuple):
    """P(V, n) and P(B, n), the `VALUES`, and the `Waits` if the probabilities do not imply them."""

    probabilities: Array
    values: Sequence[Any]
    waits: Waits | None
    extra: Mapping[str, Any] = {}


def of_system(system: System) -> Stationary:
    if isinstance(system, Chain):
        parts = [of_chain(part, *own_chain.explored(part)) for _, part in steady_parts(system)]
        return with_named_repairs(over_conditions(system, parts))
    return of_parameters(parameters_of(system), system)


def of_parameters(params: Parameters, system: System) -> Stationary:
    """Solve a built-in model, averaged over the conditions of `system`."""
    if not system.conditions:
        return _steady(params)
    if built_in.takes_recursion(params) and not isinstance(params.lam, complex):
        factors = [(x.failure_factor, x.repair_factor) for x in system.conditions]
        conditions = np.array([shares_of(system), *zip(*factors, strict=True)])
        p, values = steady_state_over(*built_in.recursion_arguments(params), conditions)
        return Stationary(p, values.tolist(), None)
    return over_conditions(system, [_steady(during(params, x)) for x in system.conditions])


def of_chain(chain: Chain, graph: Graph, named: own_chain.Named) -> Stationary:
    weights = own_chain.weights_of(chain, graph)
    solved = _with_rewards(graph, weights, chain.machines, chain.standbys, crew_size(chain))
    total = weights.sum()
    return solved._replace(extra={name: (weights @ x / total).item() for name, x in named.items()})


def with_named_repairs(solved: Stationary) -> Stationary:
    """Use the rate of a chain's "repair" event as its throughput, if it names that event."""
    if REPAIR not in solved.extra:
        return solved
    values = list(solved.values)
    values[_THROUGHPUT] = solved.extra[REPAIR]
    return solved._replace(values=values)


def weighted_graph(params: Parameters, top: int | None = None) -> tuple[Graph, Array]:
    """Return the graph of a built-in model, and each state's unnormalised stationary weight."""
    graph = built_in.solvable_graph(params, params.M + params.S if top is None else top)
    return graph, state_weights(graph, by_failed, built_in.index_of(graph, recurring_state(params)))


def over_conditions(system: System, parts: Sequence[Stationary]) -> Stationary:
    """Combine the solutions for a system's conditions into its long-run solution."""
    if not system.conditions:
        return parts[0]
    shares, tables = shares_of(system), np.array([part.values for part in parts])
    p = np.tensordot(shares, [part.probabilities for part in parts], 1)
    values = mixed(tables.reshape(len(parts), -1, 1), np.array(shares))[:, 0].tolist()
    waits = [part.waits for part in parts if part.waits]
    if len(waits) < len(parts):
        return Stationary(p, values, None)
    names = dict.fromkeys(name for part in parts for name in part.extra)
    extra = {k: np.dot(shares, [part.extra.get(k, 0) for part in parts]).item() for k in names}
    return Stationary(
        p, values, mixed_waits(waits, tables[:, _THROUGHPUT].real.tolist(), shares), extra
    )


def mixed_waits(waits: Sequence[Waits], throughputs: list[float], shares: list[float]) -> Waits:
    all_busy, must_wait = zip(*waits, strict=True)
    failures = np.multiply(shares, throughputs) if any(throughputs) else shares
    means = np.average(all_busy, weights=shares), np.average(must_wait, weights=failures)
    return Waits(*(min(float(x), 1.0) for x in means))


def waits_of(system: System, probabilities: Array) -> Waits:
    """Return the waits of a model that the recursion has solved, over any conditions."""
    if not system.conditions:
        return waits_from(system, probabilities)
    parts = [(part, of_system(part)) for _, part in steady_parts(system)]
    waits = [solved.waits or waits_from(part, solved.probabilities) for part, solved in parts]
    return mixed_waits(
        waits, [solved.values[_THROUGHPUT] for _, solved in parts], shares_of(system)
    )


def waits_from(system: System, p: Array) -> Waits:
    """Return the waits of a model that the recursion solves, from its state probabilities."""
    R, V = crew_size(system), system.vacation_size

    def none_free(p: Array) -> float:
        return min(float(p[0, R - V :].sum() + p[1, R:].sum()), 1.0)

    rates = system.failure_rate, system.standby_failure_rate
    flow = p * failure_rates(system.machines, system.standbys, *rates)
    return Waits(none_free(p), none_free(flow / flow.sum() if flow.any() else p))


def _steady(params: Parameters) -> Stationary:
    if built_in.takes_recursion(params):
        return Stationary(*steady_state(*built_in.recursion_arguments(params)), None)
    top = top_level(params)
    while True:
        solved = _with_rewards(*weighted_graph(params, top), params.M, params.S, params.R)
        if is_truncation_negligible(params, solved.probabilities, top):
            return solved
        top = min(top + (top - min(params.S, params.R)) // 2 + 1, params.M + params.S)


def _with_rewards(graph: Graph, weights: Array, M: int, S: int, R: int) -> Stationary:
    arrays = graph.starts, graph.targets, graph.rates, graph.counts
    p, values, all_busy, must_wait = expected_rewards(*arrays, weights, M, M + S, R)
    return Stationary(p, values, Waits(min(all_busy.real, 1.0), min(must_wait.real, 1.0)))
