"""Each requirement as a `Limit`, which the search, the bounds and Pyomo all read."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrpopt._phrases import distinct
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.problem import formula
from mrpopt.problem.objective import Quantities
from mrpopt.problem.requirements import OF_KINDS, OF_PERIODS, Requirements
from mrpopt.solver.solution import Estimate

_ROUNDING = 4e-16  # the rounding error of a share close to 1
_WAITS = ("queue_wait", "downtime")
_PLANNED_WAIT = 0.1  # of the interval between planned jobs, unless a limit is stated


def estimate_in(quantities: Quantities, name: str) -> Estimate:
    """Return a quantity with its interval, which has zero width if it is exact."""
    value = quantities[name]
    return Estimate(value, *quantities.get("intervals", {}).get(name, (value, value)))


@dataclass(frozen=True)
class Limit:
    """One requirement in one case, in the form `over` / `under` ≤ `ratio`.

    Attributes:
        name: the name of the requirement, which is also that of the measure it applies to.
        target: the measure's minimum if `at_least` is true, and otherwise its maximum.
        over, under: the names of the quantities in the numerator and the denominator.
        slack: by how much `over` can exceed `ratio`·`under` through rounding, and still pass.
        linear: whether `over` and `under` are means over the stationary distribution.
        case: 0 for the system as it is, and from 1 for the stress cases.
        case_name: the name of the stress case.
        kind: the kind of machine that it applies to, or "" for all the machines together.
        period: the period of demand that it applies to, or "" for the whole week.
    """

    name: str
    target: float
    over: str
    under: str
    ratio: float
    slack: float = 1e-280
    at_least: bool = False
    linear: bool = True
    case: int = 0
    case_name: str = ""
    kind: str = ""
    period: str = ""

    @property
    def label(self) -> str:
        what = f"{self.name} of {self.kind}" if self.kind else self.name
        what += f" during {self.period}" if self.period else ""
        return f"{what} in {self.case_name}" if self.case else what

    @property
    def weights(self) -> dict[str, float]:
        """The requirement in linear form: Σ weight·quantity ≤ `slack`."""
        return {self.key(self.over): 1.0, self.key(self.under): -self.ratio}

    def key(self, quantity: str) -> str:
        """Return the full name of a quantity of its kind and period, as "diesel.peak.shortage"."""
        if quantity == "one":
            return quantity
        quantity = f"{self.period}.{quantity}" if self.period else quantity
        return f"{self.kind}.{quantity}" if self.kind else quantity

    def value(self, quantities: Quantities) -> Any:
        return quantities[self.key(self.name)]

    def estimate(self, quantities: Quantities) -> Estimate:
        return estimate_in(quantities, self.key(self.name))

    def interval(self, quantities: Quantities) -> tuple[float, float] | None:
        """Return the confidence interval of `value`, or None if it is exact."""
        intervals: Mapping[str, tuple[float, float]] = quantities.get("intervals", {})
        return intervals.get(self.key(self.name))

    def allows(self, value: Any) -> Any:
        return value >= self.target if self.at_least else value <= self.target

    def met(self, quantities: Quantities) -> Any:
        """Return whether the whole interval of the value is within the limit."""
        _, low, high = self.estimate(quantities)
        return self.allows(low if self.at_least else high)

    def excess(self, quantities: Quantities) -> Any:
        """Return the logarithm of the factor by which the limit is exceeded; below 0 it is met."""
        over, under = self.sides(quantities)
        return np.log(over + 1e-300) - np.log(self.ratio * np.minimum(under, 1e200) + 1e-300)

    def sides(self, quantities: Quantities) -> tuple[Any, Any]:
        """Return two numbers whose ratio is at most `ratio` when the requirement is met.

        For a wait these are the wait itself and 1, because it is not always `over` / `under`. With
        working hours, those two are means over different hours. In a user's chain, a machine may
        return to service without a repair.
        """
        if self.name in _WAITS or (not self.at_least and self.interval(quantities)):
            return np.minimum(self.value(quantities), 1e200), 1.0
        return quantities[self.key(self.over)], quantities[self.key(self.under)]

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        """Return the derivative of `excess`, given the derivatives of the quantities."""
        if self.name in _WAITS:
            return float(self.value(slopes) / (self.value(quantities) + 1e-300))
        over, under = self.key(self.over), self.key(self.under)
        under_term = self.ratio * slopes[under] / (self.ratio * quantities[under] + 1e-300)
        return float(slopes[over] / (quantities[over] + 1e-300) - under_term)


@dataclass(frozen=True, kw_only=True)
class Budget(Limit):
    """The budget, when the goal is availability or shortage.

    When the goal is cost, no limit is needed: either the cheapest design is within the budget, or
    no design is.
    """

    cost_weights: Mapping[str, float]

    @classmethod
    def of(cls, budget: float, cost_weights: Mapping[str, float]) -> "Budget":
        return cls("budget", budget, "cost", "one", budget, cost_weights=cost_weights)

    @property
    def weights(self) -> dict[str, float]:
        return {**self.cost_weights, "one": -self.target}

    def key(self, quantity: str) -> str:
        return "cost" if quantity == self.name else quantity

    def excess(self, quantities: Quantities) -> Any:
        return quantities["cost"] / self.target - 1

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        return float(slopes["cost"] / self.target)


@dataclass(frozen=True, kw_only=True)
class Constraint(Limit):
    """A user's own constraint. Its value is a quantity under its name, at most 0 when it is met."""

    formula: formula.Formula

    def key(self, quantity: str) -> str:
        return f"constraint: {quantity}" if quantity == self.name else quantity

    def excess(self, quantities: Quantities) -> Any:
        return self.value(quantities)

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        return float(self.value(slopes))


def service_limits(require: Requirements, system: System) -> tuple[Limit, ...]:
    """Return the limits for every requirement that is set, except the budget."""
    stated = require.to_dict()
    common = {name: stated.pop(name, None) for name in OF_KINDS}
    limits: list[Limit] = []
    model = model_of(system)
    periods = list(model.calendar.named_periods.values())
    intervals = [kind.planned_interval for kind in model.kinds]
    for part, kind, interval in itertools.zip_longest(model.parts, model.kinds, intervals):
        of_kind = _with_planned_wait(common | dict(require.kinds.get(part, {})), interval)
        needed_in = [x.name for x in periods if kind.demand_rate or x.needs(part, kind.machines)]
        limits += _for_kind_and_periods(_limits(of_kind), part, needed_in if periods else [""])
    overall = dict(require.overall) | stated
    if "planned_wait" in overall:
        overall = _with_planned_wait(overall, next(filter(None, intervals), None))
    limits += _for_kind_and_periods(_limits(overall), "", [x.name for x in periods] or [""])
    formulas = [
        formula.parse(f"constraint {number}", text, is_constraint=True)
        for number, text in enumerate(require.constraints, 1)
    ]
    for name, x in zip(distinct(x.label for x in formulas), formulas, strict=True):
        limits.append(Constraint(name, 0.0, name, "one", 0.0, 1e-10, formula=x))
    return tuple(limits)


def _with_planned_wait(stated: dict[str, Any], interval: float | None) -> dict[str, Any]:
    """Give `planned_wait` its default if there is a planned interval, and otherwise drop it."""
    limit = interval and (stated.get("planned_wait") or _PLANNED_WAIT * interval)
    return stated | {"planned_wait": limit}


def _for_kind_and_periods(
    limits: Iterable[Limit], kind: str, periods: Sequence[str]
) -> Iterator[Limit]:
    """Assign limits to a kind, and repeat those on the fleet for each of the periods."""
    for limit in limits:
        for period in periods if limit.name in OF_PERIODS else [""]:
            yield dataclasses.replace(limit, kind=kind, period=period)


def _limits(stated: Mapping[str, Any]) -> Iterator[Limit]:
    if target := stated.get("availability"):
        odds = min((1 - target) / target, 1e300)
        yield Limit("availability", target, "unavailability", "availability", odds, _ROUNDING, True)
    if (target := stated.get("queue_wait")) is not None:
        yield Limit("queue_wait", target, "queued", "throughput", target)
    if target := stated.get("fill_rate"):
        odds = min((1 - target + _ROUNDING) / target, 1e100)
        yield Limit("fill_rate", target, "unfilled", "filled", odds, at_least=True)
    if target := stated.get("downtime"):
        yield Limit("downtime", target, "failed", "throughput", target)
    if target := stated.get("shortage"):
        yield Limit("shortage", target, "shortage", "one", target)
    if target := stated.get("utilization"):
        yield Limit("utilization", target, "busy", "repairers", target)
    if target := stated.get("planned_wait"):
        yield Limit("planned_wait", target, "planned_wait", "one", target)
    if target := stated.get("mttf"):
        yield Limit("mttf", target, "one", "mttf", 1 / target, at_least=True, linear=False)
    if risk := stated.get("shortage_risk"):
        target = risk["at_most"]
        yield Limit("shortage_risk", target, "shortage_risk", "one", target, linear=False)


def shortfall(limits: Iterable[Limit], cases: Sequence[Quantities]) -> Any:
    """Return how far a design is from meeting the limits, which is 0 if it meets them."""
    total = 0.0
    for limit in limits:
        missed = np.maximum(limit.excess(cases[limit.case]), 1e-300)
        total = total + missed * np.logical_not(limit.met(cases[limit.case]))
    return total
