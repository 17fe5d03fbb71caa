"""A lower bound on the cost of any feasible design, from the prices alone.

The bound uses these facts. No measure is negative, at most M machines run, and at most V repairers
are away. In a built-in model, each spare is either ready or replacing a failed machine, and running
machines fail and are repaired at known rates. The bound is a sum of terms for the crew and for each
kind. It accepts numbers or arrays.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mrpopt.model.conditions import ALWAYS
from mrpopt.problem.criteria import Criteria
from mrpopt.problem.objective import LINEAR_PRICES
from mrpopt.solver.choice import preferred_engine

_ROUNDING = 1e-8  # relative to the terms; the counts of a user's chain may be wrong by 1e-9
_RATE_WHILE_AWAY = "vacation_repair_rate"
Fields = Mapping[str, Any]  # the fields in which a design differs from the problem's system


def holds(criteria: Criteria) -> bool:
    """Return whether the cost has only the prices that the bound was derived for."""
    return criteria.cost_terms.keys() <= set(LINEAR_PRICES)


def least_cost(criteria: Criteria, fields: Fields) -> Any:
    """Return the bound for the designs with these fields, or −∞ if the bound does not hold."""
    if not holds(criteria):
        return -math.inf
    kinds = (of_kind(criteria, prefix, fields) for prefix in criteria.model.prefixes)
    return of_crew(criteria, fields) + sum(kinds)


def may_be_available(criteria: Criteria, fields: Fields) -> Any:
    """Return False where flow balance shows that a single fleet cannot reach availability A.

    Its repairs keep at least A·M·λ/μ repairers busy on average. At most min(S, R) are busy while
    there is no shortage, and at most R otherwise.
    """
    system, target = criteria.system, criteria.require.availability
    capabilities = preferred_engine(criteria.model, fields).capabilities(criteria.model)
    if not (target and capabilities.markov_chain and capabilities.flow_balance):
        return True

    def field(name: str) -> Any:
        return fields.get(name, getattr(system, name))

    if np.any(field(_RATE_WHILE_AWAY)):
        return True
    factors = (
        min(x.failure_factor / x.repair_factor for x in case.conditions or [ALWAYS])
        for case, changes in zip(criteria.cases(system), criteria.changes, strict=True)
        if changes.keys() <= {"repair_cv"}
    )
    load = field("machines") * field("failure_rate") / np.maximum(field("repair_rate"), 1e-30)
    S, R = field("standbys"), field("repairers")
    most_busy = target * np.minimum(S, R) + (1 - target) * R
    return target * load * max(factors) <= most_busy * (1 + _ROUNDING)


def of_crew(criteria: Criteria, fields: Fields) -> Any:
    """Return the crew's part of the bound: its pay, less the most that it can earn while away."""
    weight, system, model = criteria.cost_weights.get, criteria.system, criteria.model
    sizes = {key: fields.get(key, model.value(key)) for key in model.crew_keys}
    crew = sum(sizes.values())
    away = fields.get("vacation_size", system.vacation_size) if criteria.has_flow_balance else crew
    has_one_rate = "repair_rate" in model.decisions
    capacity = crew * fields.get("repair_rate", system.repair_rate) * has_one_rate
    wages = sum(weight(key, 0) * size for key, size in sizes.items())
    return _rounded_down(wages + weight("capacity", 0) * capacity, -weight("on_vacation", 0) * away)


def of_kind(criteria: Criteria, prefix: str, fields: Fields) -> Any:
    """Return one kind's part of the bound."""
    system, calendar = criteria.system, criteria.model.calendar

    def weight(name: str) -> float:
        return criteria.cost_weights.get(prefix + name, 0.0)

    def field(name: str) -> Any:
        key = prefix + name
        return fields[key] if key in fields else criteria.model.value(key)

    M, S = field("machines"), field("standbys")
    paid, earned = weight("standbys") * S, -weight("operating") * M
    if not criteria.has_flow_balance or calendar.named_periods:
        return _rounded_down(paid, earned)

    # Each spare is either ready or replaces a failed machine, so it costs at least the lower price.
    per_spare = min(weight("standby"), weight("failed"))
    conditions = system.conditions or [ALWAYS]
    failures = field("failure_rate") * min(x.failure_factor for x in conditions)
    per_running = weight("throughput") * failures + weight("operating")
    repairs_while_away = np.any(fields.get(_RATE_WHILE_AWAY, system.vacation_repair_rate))
    if calendar.open_shares == (1, 1) and not repairs_while_away:
        load = field("failure_rate") / np.maximum(field("repair_rate"), 1e-30)
        load = load * min(x.failure_factor / x.repair_factor for x in conditions)
        per_running = per_running + (weight("busy") + weight("failed") - per_spare) * load
    # A missing machine may cost less than a running one, but the availability target limits the
    # mean number that are missing.
    kind_limits = criteria.require.kinds.get(prefix[:-1], {})
    missing = M * (1 - (kind_limits.get("availability", criteria.require.availability) or 0))
    saved = missing * np.maximum(per_running - weight("shortage"), 0)
    return _rounded_down(paid + per_spare * S + per_running * M + earned, earned + saved)


def _rounded_down(paid: Any, earned: Any) -> Any:
    return paid - earned - _ROUNDING * (abs(paid) + abs(earned))
