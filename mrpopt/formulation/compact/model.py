"""A problem as a Pyomo model, linear and exact unless a rate is continuous.

Each condition of each case has a chain, and all the chains share the decisions. `docs/pyomo.md`
lists the components.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from mrpopt.formulation.compact import formulas, scope
from mrpopt.formulation.compact.chain import ChainBuilder
from mrpopt.formulation.compact.decisions import (
    add_counts,
    add_rates,
    allow_only,
    cut_off,
    design_in,
    rate_times,
    relax_implied_binaries,
)
from mrpopt.formulation.interface import MARGIN
from mrpopt.model.fleet import System
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.limits import Constraint, Limit
from mrpopt.problem.objective import weighted

__all__ = ["allow_only", "build", "cut_off", "design_in", "relax_implied_binaries"]

_CENTRED_SPREAD = 1e6  # the largest ratio of rates whose flows are centred on 1

ByStandbys = dict[str, dict[int, Any]]  # for each quantity, the part of it under each S


def build(evaluator: Evaluator) -> Any:
    m = pyo.ConcreteModel("mrpopt")
    add_counts(m, evaluator.space)
    add_rates(m, evaluator)
    m.phases = pyo.Set(initialize=["V", "B"])
    m.levels = pyo.RangeSet(0, evaluator.levels - 1)
    m.states = m.phases * m.levels
    m.thresholds = pyo.Set(initialize=[K for K in m.K if K + 1 in m.levels])
    m.margin = pyo.Param(initialize=MARGIN, mutable=True)

    systems = scope.cases(evaluator)
    m.stress = pyo.Block([case for case in systems if case])
    for case, system in systems.items():
        b = m.stress[case] if case else m
        by_standbys = _add_case(b, evaluator, system)
        for limit in evaluator.limits:
            if isinstance(limit, Constraint) and limit.case == case:
                _add_constraint(b, evaluator, limit, _largest(evaluator, system))
            elif limit.case == case and limit.name != "budget":
                _add_requirement(b, limit, by_standbys, _largest(evaluator, system))
    _add_cost(m, evaluator)
    return m


def _add_case(b: Any, evaluator: Evaluator, system: System) -> ByStandbys:
    """Add the chains of one case, and the measures (19) and (22)–(28) as means over them."""
    m, chains = b.model(), scope.chains(system)
    pace = _pace(evaluator)
    blocks = [b]
    if len(chains) > 1:
        b.condition = pyo.Block(range(1, len(chains) + 1))
        blocks = list(b.condition.values())

    by_standbys: ByStandbys = defaultdict(lambda: dict.fromkeys(m.S, 0))
    failed = busy = helping = on_vacation = 0.0
    for c, (condition, f) in zip(blocks, chains, strict=True):
        share = condition.share
        chain = ChainBuilder(c, evaluator.space, f, condition.repair_factor, pace)
        chain.build()
        for S in m.S:
            for n in range(f.M + S + 1):
                for name, weight in chain.weights(S, n).items():
                    by_standbys[name][S] += sum(share * weight * c.p_S[S, i, n] for i in m.phases)
        failed += sum(share * n * c.p[i, n] for i, n in m.states)
        busy += share * sum(c.at_work.values())
        helping += share * sum(c.helping.values())
        on_vacation += sum(share * V * c.away[R, V] for R, V in m.crews)

    for name, parts in by_standbys.items():
        b.add_component(name, pyo.Expression(expr=sum(parts.values())))
    b.failed = pyo.Expression(expr=failed)
    b.busy = pyo.Expression(expr=busy)
    b.queued = pyo.Expression(expr=b.failed - b.busy - helping)
    b.on_vacation = pyo.Expression(expr=on_vacation)
    b.idle = pyo.Expression(expr=m.repairers - b.busy - b.on_vacation)
    return {**by_standbys, "one": dict(m.has_standbys.items())}


def _pace(evaluator: Evaluator) -> float:
    """Return the rate by which flows are divided, so that their coefficients centre on 1.

    If the rates are too far apart for that, scale by the fastest, or else HiGHS can stall.
    """
    low, high = scope.rate_range(evaluator)
    return math.sqrt(low * high) if high <= _CENTRED_SPREAD * low else high / 30


def _add_requirement(
    b: Any, limit: Limit, by_standbys: ByStandbys, largest: Mapping[str, float]
) -> None:
    """Add one row, or a tighter row for each S if every quantity in it is split by S."""
    m, reach = b.model(), largest[limit.over]
    # A solver's tolerance is absolute, so divide the row by its limit, or by 1e-6 of `reach`.
    size = max(limit.ratio * largest[limit.under], 1e-6 * reach)
    weights = {name: weight / size for name, weight in limit.weights.items()}
    margin = m.margin * (reach / size)

    if weights.keys() <= by_standbys.keys():

        def row(b: Any, S: int) -> Any:
            excess = weighted(weights, {name: by_standbys[name][S] for name in weights})
            return excess <= margin

        b.add_component(f"require_{limit.name}", pyo.Constraint(m.S, rule=row))
    else:
        excess = weighted(weights, _quantities(b))
        b.add_component(f"require_{limit.name}", pyo.Constraint(expr=excess <= margin))


def _add_constraint(
    b: Any, evaluator: Evaluator, limit: Constraint, largest: Mapping[str, float]
) -> None:
    if b.component("own") is None:
        b.own = pyo.Block(pyo.Any)
    block, terms = b.own[len(b.own) + 1], formulas.terms_of(evaluator, limit.formula)
    value = formulas.expression(block, terms, _quantities(b), largest)
    value = value / formulas.size_of(terms, largest) + 0 * b.model().standbys
    margin = b.model().margin
    block.row = pyo.Constraint(
        expr=(-margin if limit.formula.relation == "==" else None, value, margin)
    )


def _add_cost(m: Any, evaluator: Evaluator) -> None:
    quantities = _quantities(m)
    if "capacity" in evaluator.cost_weights:
        crews, ones = dict(m.has_repairers.items()), dict.fromkeys(m.R, 1)
        rates = rate_times(m, "capacity", evaluator.space["repair_rate"], crews, ones)
        quantities["capacity"] = sum(R * rates[R] for R in m.R)
    if formula := evaluator.formulas.get("formula"):
        m.formula, terms = pyo.Block(), formulas.terms_of(evaluator, formula)
        largest = _largest(evaluator, evaluator.system)
        quantities["formula"] = formulas.expression(m.formula, terms, quantities, largest)
    m.cost = pyo.Expression(expr=weighted(evaluator.cost_weights, quantities))
    goal = m.cost if evaluator.goal == "cost" else weighted(evaluator.objective_weights, quantities)
    m.objective = pyo.Objective(expr=goal)
    m.mrpopt_objective_size = _largest_term(evaluator, evaluator.objective_weights)
    if (budget := evaluator.require.budget) is not None and evaluator.cost_weights:
        size = _largest_term(evaluator, evaluator.cost_weights)
        limit = min(budget / size, 1e12) + 1e-7 + m.margin
        m.require_budget = pyo.Constraint(expr=m.cost / size <= limit)


def _quantities(b: Any) -> dict[str, Any]:
    """Return the decisions, and the measures of one case."""
    return {**b.model().component_map(pyo.Expression), **b.component_map(pyo.Expression)}


def _largest(evaluator: Evaluator, system: System) -> dict[str, float]:
    """Estimate the largest value that each quantity can take."""
    S, R, _ = (axis[-1] for axis in evaluator.space.counts)
    count = system.machines + S + R
    flow = count * max(max(f.lam, f.common_cause) for _, f in scope.chains(system))
    sizes: dict[str, float] = defaultdict(lambda: count)
    sizes.update(dict.fromkeys(("availability", "unavailability", "one"), 1))
    sizes.update(dict.fromkeys(("throughput", "filled", "unfilled"), flow))
    sizes.update(capacity=count * evaluator.space["repair_rate"].high)
    return sizes


def _largest_term(evaluator: Evaluator, weights: Mapping[str, float]) -> float:
    sizes = _largest(evaluator, evaluator.system)
    if formula := evaluator.formulas.get("formula"):
        sizes["formula"] = formulas.size_of(formulas.terms_of(evaluator, formula), sizes)
    return max((abs(weight) * sizes[name] for name, weight in weights.items()), default=1.0)
