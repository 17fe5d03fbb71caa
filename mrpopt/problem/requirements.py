"""The requirements that a design must meet, as users state them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import InstanceOf

from mrpopt._checks import (
    Checked,
    Frozen,
    Share,
    Time,
    by_name,
    checked_table,
    context,
    field_types,
    invalid,
    number,
)
from mrpopt._notebook import Tabular
from mrpopt.problem import formula

TIMES = ("queue_wait", "mttf", "downtime", "planned_wait")  # A file may write these as "30 h".
# In a workshop these apply to each kind. They may also be required of all the kinds together.
OF_KINDS = ("availability", "queue_wait", "fill_rate", "downtime", "shortage", "planned_wait")
OF_PERIODS = ("availability", "fill_rate", "shortage")  # these hold in each period of demand
MAX_CONSTRAINTS = 100

_Span = Annotated[float, number("a time above 0, up to 1e60", gt=0, le=1e60)]
_Fraction = Annotated[float, number("a fraction up to 1, such as 0.05 for 5%", gt=0, le=1)]


@dataclass(frozen=True)
class Risk(Checked):
    """A limit on the chance of any shortage within a time, starting with no machine down."""

    within: _Span
    at_most: _Fraction


@dataclass(frozen=True, kw_only=True)
class Requirements(Checked, Tabular):
    """What a feasible design must meet, with no tolerance. Each is optional.

    A simulated design meets a requirement only if its whole 95% interval does. With periods of
    demand, `availability`, `fill_rate` and `shortage` must hold in each period.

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
        planned_wait: the longest mean wait of a planned job that is due; by default a tenth of
            `planned_interval`.
        constraints: strings such as "must_wait <= 0.01" over any measure, event or numeric field.
            A function such as `lambda m: m.must_wait - 0.01` is met when it returns at most 0.
        kinds: for a `Workshop`, the requirements in which a kind differs, by its name. Otherwise
            `availability`, `fill_rate`, `shortage` and the three waits hold for each kind.
        overall: for a `Workshop`, any of those six for all the kinds together.

    Raises:
        InputError: if a value is out of range, or a constraint is not plain arithmetic.

    Example:
        >>> Requirements(availability=0.99, constraints=["standbys + 2 * repairers <= 20"]).budget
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
    planned_wait: _Span | None = None
    constraints: Any = ()
    kinds: Any = field(default=Frozen({}))
    overall: Any = field(default=Frozen({}))

    def __post_init__(self) -> None:
        risk: object = self.shortage_risk
        if risk is not None and not isinstance(risk, Risk):
            if not isinstance(risk, Mapping) or set(risk) != {"within", "at_most"}:
                remedy = "give a time and a chance, as { within = 365, at_most = 0.05 }"
                raise invalid("shortage_risk", risk, remedy)
            with context("shortage_risk."):
                object.__setattr__(self, "shortage_risk", Risk(**risk))
        super().__post_init__()
        kind_types = {name: field_types(Requirements)[name] for name in OF_KINDS}
        object.__setattr__(self, "kinds", by_name("kinds", self.kinds, kind_types))
        object.__setattr__(
            self, "overall", checked_table("overall", self.overall or {}, kind_types)
        )
        object.__setattr__(self, "constraints", _checked_constraints(self.constraints))
        for name in field_types(type(self)).keys() - field_types(Requirements).keys():
            if isinstance(value := getattr(self, name), int | float) and value:
                remedy = "this requirement has no measure to limit, so state it in `constraints`"
                raise invalid(name, value, remedy)

    def to_dict(self) -> dict[str, Any]:
        """The requirements. Those after `budget` are left out unless they are set."""
        always = ("availability", "queue_wait", "budget")
        stated = {k: x for k, x in super().to_dict().items() if x or k in always}
        plain = {k: x.to_dict() for k, x in stated.items() if isinstance(x, Risk | Frozen)}
        return stated | plain | ({"constraints": [*self.constraints]} if self.constraints else {})


def _checked_constraints(given: object) -> tuple[formula.Stated, ...]:
    items = [given] if isinstance(given, str) or callable(given) else given or ()
    if not isinstance(items, Sequence) or len(items) > MAX_CONSTRAINTS:
        remedy = f'give a list of up to {MAX_CONSTRAINTS}, as ["must_wait <= 0.01"]'
        raise invalid("constraints", given, remedy)
    for item in items:
        formula.parse("constraints", item, is_constraint=True)
    return tuple(items)
