"""A chain whose rates and rewards are formulas in some fields: what the bounds and Pyomo read.

It is made from one trace, of a user's chain or of a built-in model alike. Every measure is the
mean of a reward, or a ratio of two such means.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.markov.graph import Graph
from mrpopt.markov.many_rates import moves_to
from mrpopt.model import rules
from mrpopt.model.chain import FAILURE, REPAIR, Chain
from mrpopt.model.chain_checks import COUNTED
from mrpopt.model.exploration import StateSpace
from mrpopt.model.fleet import System
from mrpopt.model.fleet_chain import as_chain
from mrpopt.model.rules import SYMBOLS, parameters_of
from mrpopt.model.symbols import Monomial, Ranges
from mrpopt.model.tracing import Coefficients, trace
from mrpopt.solver.elimination import built_in
from mrpopt.solver.elimination.own_chain import recurring_state

# The rewards of every chain, apart from its own counts and events. "arrivals" is the flow of
# machines that go down, and "waiting" that of those which join a queue. "own_failures" is the flow
# of failures of running machines: "filled" if a spare is ready, and "unfilled" if not.
REWARDS = (
    *("availability", "unavailability", "failed", "queued", "operating", "shortage", "standby"),
    *("busy", "on_vacation", "idle", "repairers_down", "all_busy", "throughput", "shortage_rate"),
    *("arrivals", "waiting", "own_failures", "filled", "unfilled"),
)
_LINEAR_FIELDS = SYMBOLS.keys() - {"switch_failure_probability", "repair_cv"}
_IMMEDIATE_RATE = 1e100  # the rate of shortages of a chain that starts in a shortage
# In levels of the recursion: the work of tracing one state in Python, and in compiled code.
STATE_WORK, COMPILED_STATE_WORK = 800, 40


class Unsuitable(Exception):
    """A method cannot state a problem. The text says why, as a clause that follows "because"."""


class ParametricChain(NamedTuple):
    """The recurrent states of a chain. Each table has a column for each of the `monomials`.

    Attributes:
        origins, targets, rates: a row for each arc.
        rewards: by reward and state.
        takes_time: by state, False if it is left at once, so that its rates are probabilities.
        tracing_work: the work of tracing it.
    """

    monomials: list[Monomial]
    origins: Array
    targets: Array
    rates: Array
    rewards: Array
    takes_time: Array
    tracing_work: float

    @property
    def size(self) -> int:
        return int(self.rewards.shape[1])


def parametric_chain(
    system: System,
    ranges: Ranges,
    scales: Mapping[str, float],
    rewards: Sequence[str],
    until_shortage: bool = False,
) -> ParametricChain:
    """Trace a system that has no conditions.

    Args:
        system: a user's chain or a built-in model.
        ranges: the positive values that each variable may take.
        scales: the fields to trace. Each is this factor times the variable of the same name.
        rewards: the names of the rewards. One that the chain never meets is 0.
        until_shortage: restart the chain at each shortage, so that the mean of the reward
            "shortage_rate" is the reciprocal of the MTTF.

    Raises:
        Unsuitable: if the formulas do not hold throughout the ranges.
    """
    scales = {name: scale for name, scale in scales.items() if getattr(system, name)}
    is_linear = not isinstance(system, Chain) and scales.keys() <= _LINEAR_FIELDS
    if until_shortage and not is_linear and not isinstance(system, Chain):
        raise Unsuitable(f"mttf has no formula in {min(scales.keys() - _LINEAR_FIELDS)}")
    try:
        if is_linear:
            traced = _by_compiled_rules(system, scales, until_shortage)
        else:
            traced = _by_symbols(as_chain(system), ranges, scales)
        space, tables = traced.space, traced.tables
        arcs = space.origins[space.arcs], space.targets, tables.rates[space.arcs]
        table = _rewards(traced, system.machines, rewards)
        work = len(space.states) * (COMPILED_STATE_WORK if is_linear else STATE_WORK)
        whole = ParametricChain(tables.monomials, *arcs, table, traced.takes_time, work)
        return _restarting(whole, traced) if until_shortage else _recurrent(whole, traced, system)
    except InputError as error:
        raise Unsuitable(f"a design in the ranges cannot be solved ({error})") from None


class _Traced(NamedTuple):
    space: StateSpace
    tables: Coefficients
    takes_time: Array
    start: int


def _by_symbols(chain: Chain, ranges: Ranges, scales: Mapping[str, float]) -> _Traced:
    traced = trace(chain, scales, scales)
    if fault := traced.assumptions.fault_within(ranges):
        raise Unsuitable(f"the chain {fault}")
    return _Traced(traced.space, traced.coefficients, np.ones(len(traced.space.states), bool), 0)


def _by_compiled_rules(system: System, scales: Mapping[str, float], from_start: bool) -> _Traced:
    """Trace a built-in model by its compiled rules, which is many times faster than by symbols.

    Each of its arcs is a constant, or a constant times one rate. The chain is built a second time
    with the kth traced rate multiplied by 2ᵏ, and the ratio shows which rate each arc has.
    """
    base = parameters_of(system)
    if built_in.takes_recursion(base) and not from_start:
        base = base._replace(cv=1.0)  # The long run does not depend on repair_cv.
    names = list(scales)
    tagged = {SYMBOLS[name]: getattr(system, name) * 2**k for k, name in enumerate(names, 1)}
    graph, tagged_graph = (built_in.graph_of(x, many=True) for x in (base, base._replace(**tagged)))
    columns = np.log2(tagged_graph.rates / graph.rates).round().astype(int)
    units = np.array([1.0, *(scales[name] / getattr(system, name) for name in names)])
    moves = np.arange(len(columns))
    rates, failure_rate = np.zeros((len(moves), len(units))), np.zeros(len(units))
    rates[moves, columns] = graph.rates * units[columns]
    column = names.index("failure_rate") + 1 if "failure_rate" in names else 0
    failure_rate[column] = base.lam * units[column]

    monomials: list[Monomial] = [(), *(((name, 1.0),) for name in names)]
    counts = graph.counts[:, : len(COUNTED)]
    states: Any = graph.states
    space = StateSpace(states, graph.origins, moves, graph.starts, graph.targets, counts, {}, {})
    start = (0, int(base.V > 0), 0, 0, 0) if from_start else rules.recurring_state(base)
    tables = Coefficients(monomials, rates, {}, failure_rate)
    takes_time = graph.column("vanishing") == 0
    return _Traced(space, tables, takes_time, built_in.index_of(graph, start))


def _rewards(traced: _Traced, machines: int, names: Sequence[str]) -> Array:
    """Return the coefficients of the named rewards, by reward, state and monomial."""
    space, tables = traced.space, traced.tables
    size, width = len(space.states), len(tables.monomials)
    counts = dict(zip(COUNTED, space.counts.T, strict=True))
    available, origins = counts.pop("available"), space.origins[space.arcs]
    counts["availability"], counts["unavailability"] = available, 1 - available
    counts["shortage"] = machines - counts["operating"]
    counts["all_busy"] = counts["idle"] == 0
    rises = np.maximum(counts["failed"][space.targets] - counts["failed"][origins], 0)
    per_arc = {
        "arrivals": rises,
        "waiting": np.minimum(rises, counts["queued"][space.targets]),
        "shortage_rate": available[origins] > available[space.targets],
    }
    events = {name.replace(" ", "_"): moves for name, moves in space.events.items()}
    extra = {name.replace(" ", "_"): table for name, table in tables.extra.items()}

    def reward(name: str) -> Array:
        table = np.zeros((size, width))
        if name in counts:
            table[:, 0] = counts[name] * traced.takes_time
        elif name in per_arc:
            np.add.at(table, origins, tables.rates[space.arcs] * per_arc[name][:, None])
        elif name in events:
            np.add.at(table, space.origins[events[name]], tables.rates[events[name]])
        elif name == "throughput":
            return reward(REPAIR if REPAIR in events else "arrivals")
        elif name == "own_failures":
            nominal = np.outer(counts["operating"] * traced.takes_time, tables.failure_rate)
            return reward(FAILURE) if FAILURE in events else nominal
        elif name in ("filled", "unfilled"):
            counted = (counts["standby"] > 0) == (name == "filled")
            return np.asarray(reward("own_failures") * counted[:, None])
        return extra.get(name, table)

    return np.array([reward(name) for name in names]).reshape(len(names), size, width)


def _recurrent(chain: ParametricChain, traced: _Traced, system: System) -> ParametricChain:
    """Return the chain restricted to its recurrent states, in elimination order."""
    distances = _distances(chain, traced.start)
    if distances.max() == chain.size:  # Some state never returns to the start.
        space, ones = traced.space, np.ones(len(chain.targets))
        graph = Graph(space.starts, space.targets, ones, space.counts, space.states)
        distances = _distances(chain, recurring_state(as_chain(system), graph))
    return _in_order(chain, distances)


def _restarting(chain: ParametricChain, traced: _Traced) -> ParametricChain:
    """Return the chain with each move into a shortage redirected to the start."""
    available, start = traced.space.counts[:, COUNTED.index("available")] > 0, traced.start
    chain = chain._replace(targets=np.where(available[chain.targets], chain.targets, start))
    distances = _distances(chain, start)
    if available[start] and distances.max() < chain.size:
        return _in_order(chain, distances)
    # The MTTF is 0, or else infinite because the chain may never run short.
    alone = _in_order(chain, np.where(distances == 0, 0, -1))
    alone.rewards[:] = 0.0
    alone.rewards[:, :, 0] = 0.0 if available[start] else _IMMEDIATE_RATE
    return alone


def _distances(chain: ParametricChain, root: int) -> Array:
    """Return the number of moves from each state to `root`.

    It is −1 for a state that `root` cannot reach, and the number of states if there is no way back.
    """
    is_reached = moves_to(root, chain.size, chain.targets, chain.origins) < chain.size
    return np.where(is_reached, moves_to(root, chain.size, chain.origins, chain.targets), -1)


def _in_order(chain: ParametricChain, distances: Array) -> ParametricChain:
    """Number the states from the farthest to the nearest, and drop those at distance −1.

    Each then has a move to a later state, so no pivot of the elimination is smaller than a rate.
    """
    order = np.argsort(-distances, kind="stable")[: (distances >= 0).sum()]
    numbers = np.full(chain.size, -1)
    numbers[order] = np.arange(len(order))
    origins, targets = numbers[chain.origins], numbers[chain.targets]
    kept = (origins >= 0) & (targets >= 0) & (origins != targets)
    rates, rewards = chain.rates[kept], chain.rewards[:, order]
    is_used = rates.any(axis=0) | rewards.any(axis=(0, 1))
    is_used[0] = True
    monomials = list(itertools.compress(chain.monomials, is_used))
    tables = rates[:, is_used], rewards[:, :, is_used], chain.takes_time[order]
    return ParametricChain(monomials, origins[kept], targets[kept], *tables, chain.tracing_work)
