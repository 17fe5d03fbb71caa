"""Cost and requirements, defined once as weights on the measures.

The evaluator, the compiled search, the bounds, the gradients and Pyomo all read these weights.
The quantities they multiply may be numbers, arrays or Pyomo expressions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from mrpopt._checks import Checked, Share, Time, number
from mrpopt._notebook import Tabular

Quantities = Mapping[str, Any]
Price = Annotated[float, number("a cost from 0 to 1e30", ge=0, le=1e30)]

# Each cost's sign, and the quantity that it multiplies.
_PRICED = {
    "failed": (1, "failed"),
    "shortage": (1, "shortage"),
    "standby_unused": (1, "standby"),
    "busy": (1, "busy"),
    "idle": (1, "idle"),
    "repairer": (1, "repairers"),
    "vacation_reward": (-1, "on_vacation"),
    "standby_owned": (1, "standbys"),
    "repair_speed": (1, "capacity"),
}


@dataclass(frozen=True, kw_only=True)
class Costs(Checked, Tabular):
    """The prices in (31), each per unit of time.

    Attributes:
        failed: Ch, per machine down.
        shortage: Ce, per machine missing from the M needed.
        standby_unused: Cs, per spare that is ready and waiting.
        busy: Cb, per repairer at work.
        idle: Ci, per idle repairer.
        repairer: Cf, per member of the crew.
        vacation_reward: γ, earned per repairer away.
        standby_owned: per spare, whether it works or not.
        repair_speed: per unit of R·μ. Without it, faster repair is free.
    """

    failed: Price = 0.0
    shortage: Price = 0.0
    standby_unused: Price = 0.0
    busy: Price = 0.0
    idle: Price = 0.0
    repairer: Price = 0.0
    vacation_reward: Price = 0.0
    standby_owned: Price = 0.0
    repair_speed: Price = 0.0


@dataclass(frozen=True, kw_only=True)
class Requirements(Checked, Tabular):
    """What a feasible design must meet, with no tolerance. Each is optional.

    Attributes:
        availability: the least share of time with all M machines running, (33).
        queue_wait: the longest mean wait for a repairer.
        budget: the highest cost per unit of time.
    """

    availability: Share | None = None
    queue_wait: Time | None = None
    budget: Annotated[float, number("an amount above 0", gt=0)] | None = None


def design_quantities(standbys: Any, repairers: Any, repair_rate: Any) -> dict[str, Any]:
    """The quantities that have a price but are not measures."""
    return {"standbys": standbys, "repairers": repairers, "capacity": repairers * repair_rate}


def cost_terms(costs: Costs) -> dict[str, tuple[str, float]]:
    """The quantity and the signed weight of each cost that is not zero."""
    return {
        name: (quantity, sign * getattr(costs, name))
        for name, (sign, quantity) in _PRICED.items()
        if getattr(costs, name)
    }


def weighted(weights: Mapping[str, float], quantities: Quantities) -> Any:
    """Σ weight·quantity, added in one order so that arrays and numbers round alike."""
    total = 0.0
    for name, weight in weights.items():
        total = total + weight * quantities[name]
    return total


@dataclass(frozen=True)
class Limit:
    """A requirement on service, in the linear form `over` ≤ `ratio`·`under`.

    A budget is not a `Limit`: the cheapest design that meets these is within it, or none is.
    """

    name: str
    target: float
    over: str
    under: str
    ratio: float
    slack: float  # by how much rounding in the verdict can let `over` exceed that

    @property
    def weights(self) -> dict[str, float]:
        """The weights whose sum is at most 0 when the requirement is met."""
        return {self.over: 1.0, self.under: -self.ratio}

    def met(self, quantities: Quantities) -> Any:
        """The verdict, on the very number that the user sees."""
        value = quantities[self.name]
        return value >= self.target if self.name == "availability" else value <= self.target

    def excess(self, quantities: Quantities) -> Any:
        """The logarithm of how many times over the limit a design is: negative when within it."""
        over, under = quantities[self.over], quantities[self.under]
        return np.log(over + 1e-300) - np.log(self.ratio * under + 1e-300)

    def excess_slope(self, quantities: Quantities, slopes: Quantities) -> float:
        """The derivative of `excess`, given those of the quantities."""
        over = slopes[self.over] / (quantities[self.over] + 1e-300)
        under = self.ratio * slopes[self.under] / (self.ratio * quantities[self.under] + 1e-300)
        return float(over - under)


def service_limits(require: Requirements) -> tuple[Limit, ...]:
    limits = []
    if target := require.availability:
        odds = min((1 - target) / target, 1e300)
        limits.append(Limit("availability", target, "unavailability", "availability", odds, 4e-16))
    if (wait := require.queue_wait) is not None:
        limits.append(Limit("queue_wait", wait, "queued", "throughput", wait, 1e-280))
    return tuple(limits)


def shortfall(limits: tuple[Limit, ...], quantities: Quantities) -> Any:
    """How far a design is from meeting the limits: 0 if it does, and above 0 if not."""
    total = 0.0
    for limit in limits:
        missed = np.maximum(limit.excess(quantities), 1e-300)
        total = total + missed * np.logical_not(limit.met(quantities))
    return total
