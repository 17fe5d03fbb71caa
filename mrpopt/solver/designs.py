"""What a search asks of the solver: many designs of a built-in fleet, and the work that each takes.

A design is a column of S, R, V, μ and θ, which replace those of the system.
"""

import math
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import TooLargeError
from mrpopt.model.chain import Chain
from mrpopt.model.during import shares_of
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.model.rules import Rules, during, rules_of
from mrpopt.solver import stationary
from mrpopt.solver.choice import has_one_chain, solver_for
from mrpopt.solver.elimination import built_in, own_chain
from mrpopt.solver.elimination.truncation import top_level
from mrpopt.solver.mixing import mixed
from mrpopt.solver.passage import worst_mttf
from mrpopt.solver.product_form import network as product_form
from mrpopt.solver.recursion.many_designs import solve_many
from mrpopt.solver.values import VALUES

# What takes about as long as so many levels of the recursion.
_CALL, _STATE, _PRODUCT = 3000, 15, 0.03
_CHAIN_CALL, _CHAIN_STATE = 50_000, 1500
_RISK_CALL, _RISK_STATE = 200_000, 5000
_KIND, SIMULATION_WORK, WORK_A_SECOND = 50_000, 1e7, 5e7


def solve_designs(system: System, designs: Array, shared: bool = True) -> dict[str, Array]:
    """Each of the `VALUES` for each design.

    With `shared`, neighbours may be solved together, to about 1e-13 relative. Without it, each
    result is that of `solve` to the last bit.
    """
    if _all_take_recursion(f := rules_of(system), designs):
        return dict(zip(VALUES, _by_recursion(f, system, designs, shared), strict=True))
    solved = [stationary.of_rules(f, system) for f in _rules(system, designs)]
    table = np.array([x.values for x in solved]).reshape(-1, len(VALUES)).T.copy()
    return dict(zip(VALUES, table, strict=True))


def mttf_of_designs(system: System, designs: Array) -> Array:
    """The `mttf` of each design, from its default start."""
    return np.array([worst_mttf(f, system, away=f.V > 0) for f in _rules(system, designs)])


def shortage_chance_of_designs(system: System, designs: Array, within: float) -> Array:
    """Each design's chance of a shortage within a time, from its default start."""
    from mrpopt.solver.risk import shortage_chance

    return np.array([shortage_chance(s, within) for s in _systems(system, designs)])


def work(system: System, within: float = 0.0) -> float:
    """About how long one solve takes, in levels of the recursion. Infinite beyond the limits.

    With `within`, the chance of a shortage within that time is found too.
    """
    way = "chain" if has_one_chain(system) else solver_for(system)
    if way == "simulation":
        return SIMULATION_WORK
    if way == "product form":
        return product_form.terms(system) + _KIND * len(model_of(system).kinds)
    system = model_of(system).unnamed.system
    risk = _RISK_CALL + _RISK_STATE * system.standbys if within else 0
    return _of_chain(system) + risk * (len(system.conditions) or 1)


def _of_chain(system: System) -> float:
    parts, top = len(system.conditions) or 1, system.machines + system.standbys
    if isinstance(system, Chain):
        try:
            graph = own_chain.graph_of(system)
        except TooLargeError:
            return math.inf
        products = (np.bincount(own_chain.levels(graph, 0)) ** 3.0).sum()
        return float(parts * (_CHAIN_CALL + _CHAIN_STATE * graph.size + _PRODUCT * products))
    if built_in.takes_recursion(f := rules_of(system)):
        return parts * (top + 1)
    total = 0.0
    for part in [during(f, condition) for condition in system.conditions] or [f]:
        if not built_in.can_eliminate(part, top_level(part)):
            return math.inf
        states, _, products = built_in.extent(part, top_level(part))
        total += _CALL + _STATE * states + _PRODUCT * products
    return total


def _all_take_recursion(f: Rules, designs: Array) -> bool:
    if built_in.has_paper_states(f._replace(S=1, V=1)):
        return True
    S, R, V = designs[:3]
    hardest = f._replace(S=S.max(initial=0), V=V.max(initial=0), cv=1.0)
    return built_in.has_paper_states(hardest) and (f.cv == 1 or bool((R - V >= f.M + S).all()))


def _by_recursion(f: Rules, system: System, designs: Array, shared: bool) -> Array:
    counts, rates = designs[:3].astype(np.int64), np.ascontiguousarray(designs[3:])
    if not system.conditions:
        return solve_many(f.M, f.lam, f.alpha, f.multiple, counts, rates, shared)
    tables = np.empty((len(system.conditions), len(VALUES), designs.shape[1]))
    for table, condition in zip(tables, system.conditions, strict=True):
        g = during(f._replace(mu=rates[0]), condition)
        scaled = np.array([g.mu, rates[1]])
        table[:] = solve_many(g.M, g.lam, g.alpha, g.multiple, counts, scaled, shared)
    return mixed(tables, np.array(shares_of(system)))


def _rules(system: System, designs: Array) -> Iterator[Rules]:
    f = rules_of(system)
    for S, R, V, mu, theta in designs.T.tolist():
        yield f._replace(S=int(S), R=int(R), V=int(V), mu=mu, theta=theta)


def _systems(system: System, designs: Array) -> Iterator[System]:
    for S, R, V, mu, theta in designs.T.tolist():
        unset = system.vacation_rate is None and not (V or theta)
        counts = {"standbys": int(S), "repairers": int(R), "vacation_size": int(V)}
        yield system.replace(**counts, repair_rate=mu, vacation_rate=None if unset else theta)


def counts_repairs(system: System) -> bool:
    """Whether a system's throughput is known to be its repairs."""
    return not isinstance(system, Chain) or own_chain.only_repairs_end_outages(system)
