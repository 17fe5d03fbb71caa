"""What a design must meet: the requirements as users state them, and each as a `Limit`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import InstanceOf

from mrpopt._checks import Checked, Share, Time, context, invalid, number
from mrpopt._notebook import Tabular
from mrpopt.problem.objective import Quantities

TIMES = ("queue_wait", "mttf", "downtime")  # the requirements that a file may write as "30 h"

_Span = Annotated[float, number("a time above 0, up to 1e60", gt=0, le=1e60)]
_Fraction = Annotated[float, number("a fraction up to 1, such as 0.05 for 5%", gt=0, le=1)]
_ROUNDING = 4e-16  # of a share close to 1


@dataclass(frozen=True)
class Risk(Checked):
    """A limit on the chance of any shortage within a time, starting with no machine down."""

    within: _Span
    at_most: _Fraction


@dataclass(frozen=True, kw_only=True)
class Requirements(Checked, Tabular):
    """What a feasible design must meet, with no tolerance. Each is optional.

    Attributes:
        availability: the least share of time with all M machines running, (33).
        queue_wait: the longest mean wait for a repairer.
        budget: the highest cost per unit of time.
        fill_rate: the least share of failures that find a spare ready.
        mttf: the least mean time to the first shortage.
        downtime: the longest mean time from a failure to the end of its repair.
        shortage: the most machines missing, on average.
        utilization: the largest share of the crew at work.
        shortage_risk: the highest chance of a shortage, as {"within": 365, "at_most": 0.05}.
    """

    availability: Share | None = None
    queue_wait: Time | None = None
    budget: Annotated[float, number("an amount above 0", gt=0)] | None = None
    fill_rate: Share | None = None
    mttf: _Span | None = None
    downtime: _Span | None = None
    shortage: Annotated[float, number("a mean number of machines above 0", gt=0)] | None = None
    utilization: _Fraction | None = None
    shortage_risk: InstanceOf[Risk] | None = None

    def __post_init__(self) -> None:
        risk: object = self.shortage_risk
        if risk is not None and not isinstance(risk, Risk):
            if not isinstance(risk, Mapping) or set(risk) != {"within", "at_most"}:
                remedy = "give a time and a chance, as { within = 365, at_most = 0.05 }"
                raise invalid("shortage_risk", risk, remedy)
            with context("shortage_risk."):
                object.__setattr__(self, "shortage_risk", Risk(**risk))
        super().__post_init__()

    def to_dict(self) -> dict[str, Any]:
        """The requirements. Those after `budget` are left out unless they are set."""
        always = ("availability", "queue_wait", "budget")
        values = {k: x for k, x in super().to_dict().items() if x is not None or k in always}
        if self.shortage_risk:
            values["shortage_risk"] = self.shortage_risk.to_dict()
        return values


@dataclass(frozen=True)
class Limit:
    """One requirement in one case, in the form `over` ≤ `ratio`·`under`.

    Attributes:
        name: the requirement, and the quantity that the user sees it judged on.
        target: that quantity's least value if `at_least`, and otherwise its highest.
        slack: by how much rounding in the verdict can let `over` exceed its limit.
        linear: whether `over` and `under` are means over the steady state.
        case: 0 for the system as it is, and from 1 for the stress cases.
        case_name: the name of the stress case.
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

    @property
    def label(self) -> str:
        return f"{self.name} in {self.case_name}" if self.case else self.name

    @property
    def weights(self) -> dict[str, float]:
        """The weights whose sum is at most `slack` when the requirement is met."""
        return {self.over: 1.0, self.under: -self.ratio}

    def met(self, quantities: Quantities) -> Any:
        """The verdict, on the very number that the user sees."""
        value = quantities[self.name]
        return value >= self.target if self.at_least else value <= self.target

    def excess(self, quantities: Quantities) -> Any:
        """The logarithm of how many times over the limit a design is: negative when within it."""
        over, under = quantities[self.over], np.minimum(quantities[self.under], 1e200)
        return np.log(over + 1e-300) - np.log(self.ratio * under + 1e-300)

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        """The derivative of `excess`, given those of the quantities."""
        over = slopes[self.over] / (quantities[self.over] + 1e-300)
        under = self.ratio * slopes[self.under] / (self.ratio * quantities[self.under] + 1e-300)
        return float(over - under)


@dataclass(frozen=True, kw_only=True)
class Budget(Limit):
    """The budget, when the goal is availability.

    When it is cost, the budget is no `Limit`: the cheapest design is within it, or none is.
    """

    cost_weights: Mapping[str, float]

    @classmethod
    def of(cls, budget: float, cost_weights: Mapping[str, float]) -> "Budget":
        return cls("budget", budget, "cost", "one", budget, cost_weights=cost_weights)

    @property
    def weights(self) -> dict[str, float]:
        return {**self.cost_weights, "one": -self.target}

    def met(self, quantities: Quantities) -> Any:
        return quantities["cost"] <= self.target

    def excess(self, quantities: Quantities) -> Any:
        return quantities["cost"] / self.target - 1

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        return float(slopes["cost"] / self.target)


def service_limits(require: Requirements) -> tuple[Limit, ...]:
    """Every requirement that is set, but the budget."""
    limits = []
    if x := require.availability:
        odds = min((1 - x) / x, 1e300)
        over, under = "unavailability", "availability"
        limits.append(Limit("availability", x, over, under, odds, _ROUNDING, at_least=True))
    if (x := require.queue_wait) is not None:
        limits.append(Limit("queue_wait", x, "queued", "throughput", x))
    if x := require.fill_rate:
        odds = min((1 - x + _ROUNDING) / x, 1e100)
        limits.append(Limit("fill_rate", x, "unfilled", "filled", odds, at_least=True))
    if x := require.downtime:
        limits.append(Limit("downtime", x, "failed", "throughput", x))
    if x := require.shortage:
        limits.append(Limit("shortage", x, "shortage", "one", x))
    if x := require.utilization:
        limits.append(Limit("utilization", x, "busy", "repairers", x))
    if x := require.mttf:
        limits.append(Limit("mttf", x, "one", "mttf", 1 / x, at_least=True, linear=False))
    if risk := require.shortage_risk:
        x = risk.at_most
        limits.append(Limit("shortage_risk", x, "shortage_risk", "one", x, linear=False))
    return tuple(limits)


def shortfall(limits: Iterable[Limit], cases: Sequence[Quantities]) -> Any:
    """How far a design is from meeting the limits: 0 if it does, and above 0 if not."""
    total = 0.0
    for limit in limits:
        missed = np.maximum(limit.excess(cases[limit.case]), 1e-300)
        total = total + missed * np.logical_not(limit.met(cases[limit.case]))
    return total
