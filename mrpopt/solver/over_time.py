"""The transient analysis of a model: each measure as a reward on its chain's states."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.markov.graph import Graph
from mrpopt.markov.uniformisation import rewards_at
from mrpopt.model.chain import REPAIR, Chain, Counts
from mrpopt.model.during import steady_parts
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import as_one_fleet
from mrpopt.model.options import options_of, refuse_options, states_own_rules
from mrpopt.solver import own_chain
from mrpopt.solver.chain import labelled_graph
from mrpopt.solver.solution import with_ratios
from mrpopt.solver.sums import VALUES

RATIOS = ("downtime", "queue_wait", "fill_rate", "shortage_duration", "must_wait")


@dataclass(frozen=True, kw_only=True)
class _Delayed(Chain):
    """The plain fleet with an exponential delay. A state is the number in the shop and delayed."""

    delay: float

    def start(self) -> Hashable:
        return 0, 0

    def moves(self, state: Any) -> Iterator[tuple[Hashable, float]]:
        shop, delayed = state
        yield (shop, delayed + 1), self.failures(shop + delayed)
        yield (shop + 1, delayed - 1), delayed / self.delay
        yield (shop - 1, delayed), min(shop, crew_size(self)) * self.repair_rate

    def counts(self, state: Any) -> Counts:
        shop, delayed = state
        busy = min(shop, crew_size(self))
        return Counts(shop + delayed, busy, queued=shop - busy, extra={"in delay": delayed})


def measures_over_time(system: System, at: Array, start: Any, cumulative: bool) -> dict[str, Array]:
    means: dict[str, Array] = {}
    for condition, part in steady_parts(_as_chain(as_one_fleet(system))):
        graph, rewards = _rewards(part, start)
        p = _start(graph, part, start)
        table = np.array(list(rewards.values()), float)
        rates = graph.matrix()[:-1, :-1]
        found = rewards_at(rates, p, table, at, cumulative) * condition.share
        means = {name: means.get(name, 0.0) + x for name, x in zip(rewards, found.T, strict=True)}
    if system.repairers == AMPLE:
        means |= dict.fromkeys(("idle", "utilization", "all_busy"), 0 * at)
    ratios = with_ratios(means | {"throughput": means["arrivals"]})
    values = means | {name: ratios[name] for name in RATIOS}
    names = dict.fromkeys((*VALUES, "all_busy", "must_wait", *means))
    shown = {"in delay": "delayed"} if "mean_delay" in options_of(system) else {}
    return {shown.get(k, k): values[k] for k in names if k not in ("arrivals", "waiting")}


def _as_chain(system: System) -> System:
    if "mean_delay" not in options_of(system):
        return system
    refuse_options(system, ("mean_delay", AMPLE), "the transient analysis with a delay")
    if system.vacation_size or system.delay_cv != 1:
        name = "vacation_size" if system.vacation_size else "delay_cv"
        remedy = "the transient analysis takes only an exponential delay, and no vacations with it"
        raise invalid(name, getattr(system, name), remedy)
    fields = {k: getattr(system, k) for k in ("machines", "standbys", "conditions")}
    fields |= {
        k: getattr(system, k) for k in ("failure_rate", "standby_failure_rate", "repair_rate")
    }
    return _Delayed(**fields, repairers=crew_size(system), delay=system.mean_delay)


def _rewards(system: System, start: Any) -> tuple[Graph, dict[str, Array]]:
    named: Mapping[str, Array] = {}
    if isinstance(system, Chain):
        firsts = [] if start is None else list(_distribution(start, system))
        graph, named = own_chain.explored(system, firsts)
    else:
        graph = labelled_graph(system)[0]
    count, M, N = graph.column, system.machines, system.machines + system.standbys
    origins, targets = graph.origins, graph.targets
    rise = count("failed")[targets] - count("failed")[origins]

    def flow(per_arc: Array) -> Array:
        return np.bincount(origins, graph.rates * per_arc, graph.size)

    plain = ("failed", "queued", "operating", "standby", "busy", "on_vacation", "idle")
    return graph, {
        **{name: count(name) for name in (*plain, "repairers_down")},
        "availability": count("available"),
        "unavailability": 1 - count("available"),
        "shortage": M - count("operating"),
        "machine_availability": 1 - count("failed") / N,
        "utilization": count("busy") / crew_size(system),
        "all_busy": count("idle") == 0,
        "throughput": named[REPAIR] if REPAIR in named else flow(np.maximum(-rise, 0)),
        "arrivals": flow(np.maximum(rise, 0)),
        "waiting": flow(np.minimum(np.maximum(rise, 0), count("queued")[targets])),
        "shortage_rate": flow(count("available")[origins] > count("available")[targets]),
        "filled": count("own_failures") * (count("standby") > 0),
        "unfilled": count("own_failures") * (count("standby") == 0),
        **named,
    }


def _distribution(start: Any, system: System) -> dict[Hashable, float]:
    is_law = (hasattr(start, "items") and not isinstance(start, Hashable)) or hasattr(start, "iloc")
    if not is_law and not isinstance(start, Hashable):
        raise invalid("start", start, "give a state, or a dict of the probabilities of states")
    law = dict(start.items()) if is_law else {start: 1.0}
    valid = all(isinstance(x, int | float | np.number) and x >= 0 for x in law.values())
    if not valid or abs(math.fsum(law.values()) - 1) > 1e-9:
        raise invalid("start", start, "give probabilities that add up to 1")
    if isinstance(system, _Delayed):
        return {(k, 0) if isinstance(k, int) else k: x for k, x in law.items()}
    return law


def _start(graph: Graph, system: System, start: Any) -> Array:
    """The probability of each state at time 0."""
    p, numbers = np.zeros(graph.size), {state: i for i, state in enumerate(graph.states)}
    if states_own_rules(system) and start is None:
        start = graph.states[0]
    for state, chance in _distribution(0 if start is None else start, system).items():
        if not states_own_rules(system):  # the parts that are left out are 0
            parts = ("B", state) if not isinstance(state, tuple) else state
            state = (*parts, *[0] * (len(graph.states[0]) - len(parts)))
        if state not in numbers:
            raise invalid("start", start, f"it is no state; give one such as {graph.states[0]!r}")
        p[numbers[state]] += chance
    return p
