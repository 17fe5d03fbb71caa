"""The cost, defined once as weights on the measures.

The evaluator, the compiled search, the bounds, the gradients and Pyomo all read these weights.
The quantities they multiply may be numbers, arrays or Pyomo expressions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field

from mrpopt._checks import Checked, Frozen, by_name, field_notes, field_types, invalid, number
from mrpopt._notebook import Tabular
from mrpopt.model.fleet import System
from mrpopt.model.hours import open_share
from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.model.week import Shift
from mrpopt.problem import formula

Quantities = Mapping[str, Any]
Price = Annotated[float, number("a cost from 0 to 1e30", ge=0, le=1e30)]
OF_PARTS = ("kinds", "shifts")  # the fields of `Costs` that hold the prices of named parts
Goal = Annotated[
    Literal["cost", "availability", "shortage"],
    Field(description='"cost", "availability" or "shortage"'),
]
MINIMISED = {"cost": "cost", "availability": "unavailability", "shortage": "shortage"}  # by goal


class HourlyWage(float):
    """A wage that is paid only while the crew is on duty, such as "38/h".

    Its float value is the cost per unit of calendar time: `on_duty` times the share of the time
    that the crew is on duty. `wage_for` recomputes it for another share.

    Attributes:
        on_duty: the cost per unit of time on duty.
        text: the wage as the user wrote it.
    """

    on_duty: float
    text: str
    _share: float

    def __new__(cls, on_duty: float, text: str, share_on_duty: float = 1.0) -> "HourlyWage":
        wage = super().__new__(cls, on_duty * share_on_duty)
        wage.on_duty, wage.text, wage._share = on_duty, text, share_on_duty
        return wage

    def __reduce__(self) -> tuple[Any, ...]:
        return HourlyWage, (self.on_duty, self.text, self._share)


def wage_for(price: float, share_on_duty: float) -> float:
    """Return a price for a crew that is on duty for this share of the time.

    Only an hourly wage depends on that share.
    """
    if isinstance(price, HourlyWage):
        return HourlyWage(price.on_duty, price.text, share_on_duty)
    return price


@dataclass(frozen=True)
class Priced:
    """The quantity that a price multiplies. This is part of the price's annotation.

    Attributes:
        quantity: a measure, or one of `design_quantities`.
        label: the price's name for a planner.
        component: the name of its part of the cost.
        sign: −1 for what is earned.
        hours: the hours during which it is charged, if not all the time.
        of_crew: whether it is a price of the crew, and not of a kind. An ample crew is free.
    """

    quantity: str
    label: str
    component: str
    sign: int = 1
    hours: Literal["operating", "crew"] | None = None
    of_crew: bool = False


# The prices for which the bounds and the Pyomo model were derived. They refuse any other.
LINEAR_PRICES = (
    *("failed", "shortage", "standby_unused", "busy", "idle", "repairer", "vacation_reward"),
    *("standby_owned", "repair_speed", "revenue", "per_repair"),
)
# For each decision, the prices that make more of it cost more.
PRICES_OF = {
    "standbys": ("standby_owned", "standby_unused"),
    "repairers": ("repairer", "idle", "repair_speed"),
    "repair_rate": ("repair_speed",),
}


@dataclass(frozen=True, kw_only=True)
class Costs(Checked, Tabular):
    """The prices in (31), and more. All but `per_repair` are per unit of time.

    Attributes:
        failed: Ch, per machine down.
        shortage: Ce, per machine missing from the M needed, in the operating hours.
        standby_unused: Cs, per spare that is ready and waiting.
        busy: Cb, per repairer at work, in the crew's hours.
        idle: Ci, per idle repairer, in the crew's hours.
        repairer: Cf, per member of the crew.
        vacation_reward: γ, earned per repairer away, in the crew's hours.
        standby_owned: per spare, whether it works or not.
        repair_speed: per unit of R·μ. Without it, faster repair is free.
        revenue: earned per running machine, in the operating hours. A negative cost is a profit.
        per_repair: for each machine repaired.
        formula: added to the prices. It is arithmetic over any measure, event or numeric field, or
            a function of one namespace that holds them.
        kinds: for a `Workshop`, the prices in which a kind differs, by its name.
        shifts: the wage of each shift that has its own, as {"night": {"repairer": 330}}.

    Raises:
        InputError: if a price is negative, or the formula is not plain arithmetic.

    Example:
        >>> Costs(repairer=80, formula="2 * repair_rate ** 2").repairer
        80.0
    """

    failed: Annotated[Price, Priced("failed", "Cost of a machine down", "Machines down")] = 0.0
    shortage: Annotated[
        Price, Priced("shortage", "Cost of a machine missing", "Machines missing", 1, "operating")
    ] = 0.0
    standby_unused: Annotated[
        Price, Priced("standby", "Cost of a spare waiting", "Spares waiting")
    ] = 0.0
    busy: Annotated[
        Price, Priced("busy", "Cost of a repairer at work", "Repairers at work", 1, "crew")
    ] = 0.0
    idle: Annotated[
        Price, Priced("idle", "Cost of an idle repairer", "Repairers idle", 1, "crew", True)
    ] = 0.0
    repairer: Annotated[Price, Priced("repairers", "Wage of a repairer", "Wages", of_crew=True)] = (
        0.0
    )
    vacation_reward: Annotated[
        Price,
        Priced(
            "on_vacation",
            "Earned by a repairer on other work",
            "Earned on other work",
            sign=-1,
            hours="crew",
            of_crew=True,
        ),
    ] = 0.0
    standby_owned: Annotated[
        Price, Priced("standbys", "Cost of owning a spare", "Spares owned")
    ] = 0.0
    repair_speed: Annotated[
        Price, Priced("capacity", "Cost of repair capacity", "Repair capacity", of_crew=True)
    ] = 0.0
    revenue: Annotated[
        Price, Priced("operating", "Earned by a running machine", "Revenue", -1, "operating")
    ] = 0.0
    per_repair: Annotated[
        Price, Priced("throughput", "Cost of each repair", "Repairs", 1, "operating")
    ] = 0.0
    formula: Any = None
    kinds: Any = field(default=Frozen({}))
    shifts: Any = field(default=Frozen({}))

    def __post_init__(self) -> None:
        wage = self.repairer
        super().__post_init__()
        if isinstance(wage, HourlyWage):  # Validation turned it into a plain float.
            object.__setattr__(self, "repairer", wage)
        if self.formula is not None:
            formula.parse("formula", self.formula)
        kind_prices = {name: Price for name, x in prices(type(self)).items() if not x.of_crew}
        object.__setattr__(self, "kinds", by_name("kinds", self.kinds, kind_prices))
        wages = dict(by_name("shifts", self.shifts, {"repairer": Price}))
        for name in wages:
            if isinstance(wage := self.shifts[name].get("repairer"), HourlyWage):
                wages[name] = Frozen({"repairer": wage})
        object.__setattr__(self, "shifts", Frozen(wages))
        added = field_types(type(self)).keys() - field_types(Costs).keys()
        for name in added - prices(type(self)).keys():
            if isinstance(value := getattr(self, name), int | float) and value:
                remedy = "this price has no quantity to multiply, so state it in `formula`"
                raise invalid(name, value, remedy)

    def to_dict(self) -> dict[str, Any]:
        """The prices. Those after `repair_speed` are left out unless they are set."""
        optional = ("revenue", "per_repair", "formula", *OF_PARTS)
        stated = {k: x for k, x in super().to_dict().items() if x or k not in optional}
        return stated | {name: stated[name].to_dict() for name in OF_PARTS if name in stated}


def wage_of(costs: Costs, shift: Shift) -> float:
    """Return what one repairer of a shift costs per unit of calendar time."""
    wage = costs.shifts.get(shift.name, {}).get("repairer", costs.repairer)
    return wage_for(wage, open_share(shift.hours))


def prices(cls: type[Costs] = Costs) -> dict[str, Priced]:
    """Return the `Priced` of each price."""
    return field_notes(cls, Priced)


def design_quantities(standbys: Any, repairers: Any, repair_rate: Any) -> dict[str, Any]:
    """Return the quantities that have a price but are not measures."""
    return {"standbys": standbys, "repairers": repairers, "capacity": repairers * repair_rate}


def cost_terms(costs: Costs, system: System) -> dict[str, dict[str, float]]:
    """For each nonzero price, return the signed weight of each quantity that it multiplies.

    A part's quantity has a name such as "diesel.shortage" or "night.repairers". The formula is a
    quantity of its own.
    """
    model = model_of(system)
    operating, working = model.calendar.open_shares
    shares = {None: 1.0, "operating": operating, "crew": working}
    terms = {}
    for name, priced in prices(type(costs)).items():
        price = getattr(costs, name)
        if name == "repairer":
            wages = (wage_of(costs, shift) for shift in model.calendar.shifts)
            # An ample crew has a shift but no keys, and so is not paid.
            price_by_quantity = dict(zip(model.crew_keys, wages, strict=False))
        elif priced.of_crew:
            price_by_quantity = {priced.quantity: 0.0 if model.crew.is_ample else price}
        else:
            price_by_quantity = {
                str(FieldKey(kind, priced.quantity)): costs.kinds.get(kind, {}).get(name, price)
                for kind in model.parts
            }
        share = shares[priced.hours]
        if weights := {k: priced.sign * x * share for k, x in price_by_quantity.items() if x}:
            terms[name] = weights
    return terms if costs.formula is None else terms | {"formula": {"formula": 1.0}}


def is_free(costs: Costs, decision: str) -> bool:
    """Return whether a decision in `PRICES_OF` has all its prices at 0, and there is no formula."""
    part, name = FieldKey.parse(decision)
    if costs.formula is not None or name not in PRICES_OF:
        return False
    part_prices = (costs.shifts if name == "repairers" else costs.kinds).get(part, {})
    return not any(part_prices.get(price, getattr(costs, price)) for price in PRICES_OF[name])


def weighted(weights: Mapping[str, float], quantities: Quantities) -> Any:
    """Return Σ weight·quantity, summed in a fixed order so that arrays and numbers round alike."""
    total = 0.0
    for name, weight in weights.items():
        total = total + weight * quantities[name]
    return total
