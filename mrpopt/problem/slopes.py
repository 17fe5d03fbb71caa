"""Derivatives of the quantities that prices and limits read, with respect to a system's field."""

from mrpopt.model.fleet import System, crew_size
from mrpopt.problem.criteria import Criteria, field_of
from mrpopt.problem.objective import weighted
from mrpopt.solver.measures import solved
from mrpopt.solver.sensitivity import by_differences, slopes_of


def slopes_in_each_case(criteria: Criteria, system: System, name: str) -> list[dict[str, float]]:
    """Return, for each case, the derivatives of its quantities with respect to the field `name`."""
    capacity = crew_size(system) if name == "repair_rate" else 0.0
    if name != "repair_rate" and "capacity" in criteria.cost_weights:  # a workshop's mean rate
        capacity = crew_size(system) * by_differences(system, name, lambda s: s.repair_rate)
    design = {x: 0.0 for x in criteria.cost_weights if x.endswith(".standbys")}
    design |= {"standbys": 0.0, "repairers": 0.0, "capacity": capacity, "one": 0.0}
    by_case = []
    for case, changes in zip(criteria.cases(system), criteria.changes, strict=True):
        slopes = slopes_of(case, name) | _slopes_over_time(criteria, case, name)
        slopes |= design | {"formula": 0.0}
        slopes["cost"] = weighted(criteria.cost_weights, slopes)
        if criteria.formulas:
            _add_slopes_of_formulas(criteria, case, name, slopes)
        factor = changes[name].factor if name in changes else 1  # It is 0 for a field that is set.
        by_case.append({quantity: factor * slope for quantity, slope in slopes.items()})
    return by_case


def _add_slopes_of_formulas(
    criteria: Criteria, system: System, by: str, slopes: dict[str, float]
) -> None:
    measures = solved(system)
    lookup = criteria.lookup(system, criteria.quantities(measures), measures)

    def slope(name: str) -> float:
        if name in criteria.fields:
            if field_of(name) != by:
                return 0.0
            return 1.0 if name == by else -(lookup(name) ** 2)
        if name not in slopes:
            slopes[name] = by_differences(
                system, by, lambda s: criteria.lookup(s, {}, solved(s))(name)
            )
        return slopes[name]

    for name, formula in criteria.formulas.items():
        slopes[name] = formula.slope(lookup, slope)
        slopes["cost"] = weighted(criteria.cost_weights, slopes)


def _slopes_over_time(criteria: Criteria, system: System, name: str) -> dict[str, float]:
    required = [key for key in ("mttf", "shortage_risk") if getattr(criteria.require, key)]
    return {
        key: by_differences(system, name, lambda s, key=key: criteria.over_time(s)[key])  # type: ignore[misc]
        for key in required
    }
