"""The cost, defined once as weights on the measures.

The evaluator, the compiled search, the bounds, the gradients and Pyomo all read these weights.
The quantities they multiply may be numbers, arrays or Pyomo expressions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from mrpopt._checks import Checked, number
from mrpopt._notebook import Tabular

Quantities = Mapping[str, Any]
Price = Annotated[float, number("a cost from 0 to 1e30", ge=0, le=1e30)]
Goal = Annotated[Literal["cost", "availability"], Field(description='"cost" or "availability"')]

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
    "revenue": (-1, "operating"),
    "per_repair": (1, "throughput"),
}
# The prices of which one, at least, must be set for more of a thing to cost more.
PRICES_OF = {
    "standbys": ("standby_owned", "standby_unused"),
    "repairers": ("repairer", "idle", "repair_speed"),
    "repair_rate": ("repair_speed",),
}


@dataclass(frozen=True, kw_only=True)
class Costs(Checked, Tabular):
    """The prices in (31), and two more. All but `per_repair` are per unit of time.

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
        revenue: earned per running machine. A negative cost is a profit.
        per_repair: for each machine repaired.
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
    revenue: Price = 0.0
    per_repair: Price = 0.0

    def to_dict(self) -> dict[str, Any]:
        """The prices. `revenue` and `per_repair` are left out unless they are set."""
        prices = super().to_dict().items()
        return {name: x for name, x in prices if x or name not in ("revenue", "per_repair")}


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


def is_free(costs: Costs, decision: str) -> bool:
    """Whether a decision could have a price of its own, and has none."""
    return decision in PRICES_OF and not any(getattr(costs, name) for name in PRICES_OF[decision])


def weighted(weights: Mapping[str, float], quantities: Quantities) -> Any:
    """Σ weight·quantity, added in one order so that arrays and numbers round alike."""
    total = 0.0
    for name, weight in weights.items():
        total = total + weight * quantities[name]
    return total
