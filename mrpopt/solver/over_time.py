"""The transient analysis of a model: each measure as a reward on its chain's states."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import TooLargeError
from mrpopt.markov.graph import Graph
from mrpopt.markov.uniformisation import rewards_at
from mrpopt.model.chain import REPAIR
from mrpopt.model.during import steady_parts
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of
from mrpopt.solver.elimination import own_chain
from mrpopt.solver.elimination.shop_chain import ShopChain
from mrpopt.solver.solution import with_ratios
from mrpopt.solver.starts import distribution_of, probabilities_in, started_graph
from mrpopt.solver.values import VALUES

RATIOS = ("downtime", "queue_wait", "fill_rate", "shortage_duration", "must_wait")
MAX_STATE_COLUMNS = 3000
Rewards = dict[str, Array]


def measures_over_time(system: System, times: Array, start: Any, cumulative: bool) -> Rewards:
    """Each measure at each time. That of a kind has a name such as "diesel.shortage"."""
    means: dict[str, Rewards] = defaultdict(dict)  # by prefix
    for condition, part in steady_parts(model_of(system).unnamed.system):
        graph, p, rewards = _chain_with_rewards(part, start)
        names = [(prefix, name) for prefix, by_name in rewards.items() for name in by_name]
        table = np.array([rewards[prefix][name] for prefix, name in names], float)
        weighted = (
            rewards_at(graph.matrix()[:-1, :-1], p, table, times, cumulative) * condition.share
        )
        for (prefix, name), x in zip(names, weighted.T, strict=True):
            means[prefix][name] = means[prefix].get(name, 0.0) + x
    values: Rewards = {}
    for prefix, by_name in means.items():
        if system.repairers == AMPLE:
            by_name |= dict.fromkeys(("idle", "utilization", "all_busy"), 0 * times)
        ratios = with_ratios(by_name | {"throughput": by_name["arrivals"]})
        by_name |= {name: ratios[name] for name in RATIOS}
        ordered_names = dict.fromkeys((*VALUES, "all_busy", "must_wait", *by_name))
        values |= {
            prefix + k: by_name[k] for k in ordered_names if k not in ("arrivals", "waiting")
        }
    return values


def states_over_time(
    system: System, times: Array, start: Any, cumulative: bool
) -> dict[Any, Array]:
    """Return each state's probability at each time, or the time spent in it if `cumulative`."""
    by_state: dict[Any, Array] = {}
    for condition, part in steady_parts(model_of(system).unnamed.system):
        graph, p, _ = _chain_with_rewards(part, start)
        if graph.size > MAX_STATE_COLUMNS:
            raise TooLargeError(
                f"this chain has {graph.size:,} states, and at most {MAX_STATE_COLUMNS:,} can each "
                "have a column: leave out states=True, or follow a smaller fleet"
            )
        table = rewards_at(graph.matrix()[:-1, :-1], p, np.eye(graph.size), times, cumulative)
        for state, column in zip(graph.states, table.T, strict=True):
            by_state[state] = by_state.get(state, 0.0) + condition.share * column
    return by_state


def _chain_with_rewards(system: System, start: Any) -> tuple[Graph, Array, dict[str, Rewards]]:
    """Return the graph, the initial distribution, and the rewards of the whole and of each kind."""
    if {"mean_delay", "kinds"} & {*model_of(system).features}:
        return _workshop_with_rewards(system, start)
    graph, p, named = started_graph(system, start)
    rewards = _rewards(graph, graph.column, system, crew_size(system))
    rewards["throughput"] = named.get(REPAIR, rewards["throughput"])
    return graph, p, {"": rewards | named}


def _workshop_with_rewards(system: System, start: Any) -> tuple[Graph, Array, dict[str, Rewards]]:
    chain, distribution = ShopChain.of(system), defaultdict[Hashable, float](float)
    start_state = (0,) * len(chain.kinds) if start is None else start
    for state, chance in distribution_of(start_state).items():
        distribution[chain.state(state)] += chance
    graph = own_chain.explored(chain, list(distribution))[0]
    of_crew = {name: graph.column(name) for name in ("on_vacation", "idle", "repairers_down")}
    by_kind = {}
    for k, kind in enumerate(chain.kinds):
        counts = chain.counts_of_kind(k, list(graph.states)) | of_crew
        joining = _flow(graph, np.maximum(_rise(graph, counts["queued"]), 0))
        of_kind = _rewards(graph, counts.__getitem__, kind, crew_size(chain))
        by_kind[f"{kind.name}."] = of_kind | {"waiting": joining, "delayed": counts["delayed"]}
    whole = _rewards(graph, graph.column, chain, crew_size(chain))
    for name in ("filled", "unfilled", "waiting", "delayed"):
        whole[name] = np.sum([of_kind[name] for of_kind in by_kind.values()], axis=0)
    return (
        graph,
        probabilities_in(graph, distribution, start),
        {"": whole} | (by_kind if len(by_kind) > 1 else {}),
    )


def _rewards(graph: Graph, count: Callable[[str], Array], fleet: System | Kind, R: int) -> Rewards:
    rise = _rise(graph, count("failed"))
    plain = ("failed", "queued", "operating", "standby", "busy", "on_vacation", "idle")
    return {
        **{name: count(name) for name in (*plain, "repairers_down")},
        "availability": count("available"),
        "unavailability": 1 - count("available"),
        "shortage": fleet.machines - count("operating"),
        "machine_availability": 1 - count("failed") / (fleet.machines + fleet.standbys),
        "utilization": count("busy") / R,
        "all_busy": count("idle") == 0,
        "throughput": _flow(graph, np.maximum(-rise, 0)),
        "arrivals": _flow(graph, np.maximum(rise, 0)),
        "waiting": _flow(graph, np.minimum(np.maximum(rise, 0), count("queued")[graph.targets])),
        "shortage_rate": _flow(graph, _rise(graph, count("available")) < 0),
        "filled": count("own_failures") * (count("standby") > 0),
        "unfilled": count("own_failures") * (count("standby") == 0),
    }


def _rise(graph: Graph, of_states: Array) -> Array:
    """Return the change in a count along each arc."""
    return np.asarray(of_states[graph.targets] - of_states[graph.origins])


def _flow(graph: Graph, of_arcs: Array) -> Array:
    """Return the rate at which each state earns a reward that is paid on its arcs."""
    return np.bincount(graph.origins, graph.rates * of_arcs, graph.size)
