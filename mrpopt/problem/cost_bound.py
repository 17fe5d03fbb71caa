"""A lower bound on the cost of any feasible design, from the prices alone.

No measure is negative, at most M machines run, and at most V repairers are away. In a built-in
model each spare is ready or stands in for a failed machine, and what runs also fails and is
repaired. The bound is a sum over the crew and the kinds, and takes numbers or arrays.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mrpopt.model.conditions import ALWAYS
from mrpopt.model.normal_form import value_of
from mrpopt.problem.criteria import Criteria
from mrpopt.problem.objective import LINEAR_PRICES
from mrpopt.solver.choice import preferred_engine

_ROUNDING = 1e-8  # of the terms' sizes; a chain's counts may be 1e-9 out
Fields = Mapping[str, Any]  # those that differ from the system's


def holds(criteria: Criteria) -> bool:
    """Whether the cost has only the prices that the bound was derived for."""
    return criteria.cost_terms.keys() <= set(LINEAR_PRICES)


def least_cost(criteria: Criteria, fields: Fields) -> Any:
    if not holds(criteria):
        return -math.inf
    kinds = (of_kind(criteria, prefix, fields) for prefix in criteria.model.prefixes)
    return of_crew(criteria, fields) + sum(kinds)


def may_be_available(criteria: Criteria, fields: Fields) -> Any:
    """False where flow balance shows that one fleet misses its target of availability A.

    Its repairs keep at least A·M·λ/μ repairers busy. With no shortage at most min(S, R) are, and
    otherwise at most R.
    """
    s, target = criteria.system, criteria.require.availability
    capabilities = preferred_engine(criteria.model, fields).capabilities(criteria.model)
    if not (target and capabilities.markov_chain and capabilities.flow_balance):
        return True

    def field(name: str) -> Any:
        return fields.get(name, getattr(s, name))

    if np.any(field(_HELP)):
        return True
    factors = (
        min(x.failure_factor / x.repair_factor for x in case.conditions or [ALWAYS])
        for case, changes in zip(criteria.cases(s), criteria.changes, strict=True)
        if changes.keys() <= {"repair_cv"}
    )
    load = field("machines") * field("failure_rate") / np.maximum(field("repair_rate"), 1e-30)
    most = target * np.minimum(field("standbys"), field("repairers")) + (1 - target) * field(
        "repairers"
    )
    return target * load * max(factors) <= most * (1 + _ROUNDING)


def of_crew(criteria: Criteria, fields: Fields) -> Any:
    weight, s = criteria.cost_weights.get, criteria.system
    sizes = {key: fields.get(key, criteria.model.value(key)) for key in criteria.model.crew_keys}
    R = sum(sizes.values())
    away = fields.get("vacation_size", s.vacation_size) if criteria.has_flow_balance else R
    one_rate = criteria.model.prefixes == [""]
    capacity = R * fields.get("repair_rate", s.repair_rate) * one_rate
    paid = (
        sum(weight(key, 0) * size for key, size in sizes.items()) + weight("capacity", 0) * capacity
    )
    return _rounded_down(paid, -weight("on_vacation", 0) * away)


def of_kind(criteria: Criteria, prefix: str, fields: Fields) -> Any:
    s = criteria.system

    def weight(name: str) -> float:
        return criteria.cost_weights.get(prefix + name, 0.0)

    def field(name: str) -> Any:
        return fields[prefix + name] if prefix + name in fields else value_of(s, prefix + name)

    M, S = field("machines"), field("standbys")
    paid, earned = weight("standbys") * S, -weight("operating") * M
    if not criteria.has_flow_balance or criteria.model.calendar.named_periods:
        return _rounded_down(paid, earned)

    ready_or_failed = min(weight("standby"), weight("failed"))
    conditions = s.conditions or [ALWAYS]
    failures = field("failure_rate") * min(x.failure_factor for x in conditions)
    running = weight("throughput") * failures + weight("operating")  # the least, for each machine
    if criteria.model.calendar.open_shares == (1, 1) and not np.any(
        fields.get(_HELP, s.vacation_repair_rate)
    ):
        load = field("failure_rate") / np.maximum(field("repair_rate"), 1e-30)
        load = load * min(x.failure_factor / x.repair_factor for x in conditions)
        running = running + (weight("busy") + weight("failed") - ready_or_failed) * load
    own = criteria.require.kinds.get(prefix[:-1], {})
    missing = M * (1 - (own.get("availability", criteria.require.availability) or 0))
    spared = missing * np.maximum(running - weight("shortage"), 0)
    return _rounded_down(paid + ready_or_failed * S + running * M + earned, earned + spared)


_HELP = "vacation_repair_rate"


def _rounded_down(paid: Any, earned: Any) -> Any:
    return paid - earned - _ROUNDING * (abs(paid) + abs(earned))
