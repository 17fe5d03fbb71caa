"""Several kinds of machine that share one crew."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

from mrpopt._checks import Checked, Name, check, field_types, invalid, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.combinations import check_combinations, check_planned_work, check_uninterrupted
from mrpopt.model.fields import AMPLE, MAX_COUNT, About, Priority, RateOrZero
from mrpopt.model.fleet import (
    DEFAULTS,
    FIELDS,
    MEAN_TIME_OF,
    OPTIONS,
    System,
    TakesMeanTimes,
    as_rates,
    check_field,
)
from mrpopt.model.parts import checked_parts
from mrpopt.model.week import check_needs

MAX_KINDS = 50_000


@dataclass(frozen=True, kw_only=True, repr=False)
class Kind(Checked, Tabular, metaclass=TakesMeanTimes):
    """One kind of machine in a `Workshop`. Its spares serve no other kind.

    The fields that are not listed here are those of `System`, and a rate may likewise be given as a
    mean time.

    Attributes:
        name: what to call it. Its spares are the decision "NAME.standbys".
        priority: a free repairer takes a waiting machine of priority 1 first, then one of 2, and so
            on. Kinds with no priority come last.
        demand_rate: for a part with no stated fleet, in place of `machines` and `failure_rate`: the
            rate of its failures, which a shortage does not slow. Those two fields are then 0.

    Raises:
        InputError: if a value is out of range.

    Example:
        >>> Kind(name="diesel", machines=60, mean_lifetime=20, mean_repair_time=0.25).repair_rate
        4.0
    """

    name: str
    machines: int = 0
    standbys: int = 0
    failure_rate: float = 0.0
    standby_failure_rate: float = 0.0
    repair_rate: float
    repair_cv: float = 1.0
    mean_delay: float = 0.0
    delay_cv: float = 1.0
    switch_failure_probability: float = 0.0
    common_cause_rate: float = 0.0
    common_cause_size: int | None = None
    delivery_interval: float = 0.0
    planned_interval: float | None = None
    mean_planned_time: float | None = None
    priority: Annotated[Priority | None, About("Priority", role="option")] = None
    demand_rate: Annotated[RateOrZero, About("Rate of demand", "rate", role="option")] = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", check("name", self.name, Name))
        for name in (*KIND_FIELDS, *KIND_ONLY_FIELDS):
            value = getattr(self, name)
            if name in _FLEET and self.demand_rate:
                continue
            if name in _FLEET and type(value) in (int, float) and not value:
                raise _missing(name, value)
            if value is not getattr(Kind, name, dataclasses.MISSING):
                owner = Kind if name in KIND_ONLY_FIELDS else System
                object.__setattr__(self, name, check_field(owner, name, value))
        check_planned_work(self)
        for name in NEED_A_FLEET if self.demand_rate else ():
            if value := getattr(self, name):
                remedy = "a kind with a demand_rate has no fleet, so keep only one of them"
                raise invalid(name, value, remedy)

    def replace(self, **changes: Any) -> "Kind":
        """Return a copy with some fields changed. A mean time takes the place of its rate."""
        if changes.keys() != {"standbys"}:
            return dataclasses.replace(self, **as_rates(changes))
        # A search changes the spares of thousands of kinds, and no other check depends on them.
        changed, standbys = copy.copy(self), check_field(System, "standbys", changes["standbys"])
        object.__setattr__(changed, "standbys", standbys)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values, without the optional ones that have their defaults."""
        pairs = super().to_dict().items()
        return {k: x for k, x in pairs if k == "standbys" or x != getattr(Kind, k, "required")}

    def __repr__(self) -> str:
        return f"Kind({', '.join(f'{name}={x!r}' for name, x in self.to_dict().items())})"


KIND_FIELDS = tuple(name for name in field_types(Kind) if name in FIELDS)  # shared with `System`
KIND_ONLY_FIELDS = ("priority", "demand_rate")
_FLEET = ("machines", "failure_rate")
NEED_A_FLEET = (*_FLEET, "switch_failure_probability", "common_cause_rate", "planned_interval")


def _missing(name: str, value: object = None) -> InputError:
    or_mean = f" (or {MEAN_TIME_OF[name]})" if name in MEAN_TIME_OF else ""
    or_demand = ", or else a demand_rate above 0" if name in _FLEET else ""
    or_zero = "" if value is None else " or 0"
    return InputError(f"{name}{or_mean} is missing{or_zero}: give it for each kind{or_demand}")


def _checked_kinds(name: str, given: object) -> tuple[Kind, ...]:
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a DataFrame, with NaN for gaps
        given = [{k: x for k, x in row.items() if x == x} for row in given.to_dict("records")]
    if isinstance(given, str) or not isinstance(given, Sequence) or not given:
        raise invalid(name, given, "give a list of kinds, each with its name")
    check_kind_count(len(given))
    return checked_parts(name, given, Kind, kind_from)


def check_kind_count(count: int) -> None:
    if count > MAX_KINDS:
        raise TooLargeError(
            f"there are more than {MAX_KINDS:,} kinds, which is the limit: plan them in parts"
        )


def kind_from(table: dict[str, Any]) -> Kind:
    """Build a kind from a table of its fields. An error names any that is wrong or missing."""
    fields = as_rates(table)
    # The class reports an unknown key first, because a typo usually explains the missing one.
    if fields.keys() <= field_types(Kind).keys():
        for name in ("name", *(() if fields.get("demand_rate") else _FLEET), "repair_rate"):
            if name not in fields:
                raise _missing(name)
            if name in _FLEET:
                check_field(System, name, fields[name])
    return Kind(**fields)


@dataclass(frozen=True, kw_only=True, repr=False)
class Workshop(System):
    """Several kinds of machine with one crew, which serves them by priority, then by arrival.

    It takes the fields of `System` that describe the crew, the hours and the conditions. Its
    `machines` and `standbys` are totals, and its `failure_rate` and `repair_rate` are means.

    Attributes:
        kinds: each a `Kind` or a dict of its fields; or a DataFrame with a row for each.

    Raises:
        InputError: if two kinds have one name, or there are more than 50,000.

    Example:
        >>> diesel = Kind(name="diesel", machines=60, mean_lifetime=21, mean_repair_time=0.25)
        >>> depot = Workshop(repairers=2, kinds=[diesel, diesel.replace(name="gas", machines=5)])
        >>> depot.replace(**{"gas.standbys": 2}).standbys
        2
    """

    kinds: Annotated[tuple[Kind, ...], About("Kinds of machine", check=_checked_kinds)]
    machines: int = field(default=1, init=False)
    standbys: int = field(default=0, init=False)
    failure_rate: float = field(default=1.0, init=False)
    repair_rate: float = field(default=1.0, init=False)

    def __new__(cls, **given: Any) -> Self:
        for name in given.keys() & KIND_FIELDS:
            if given[name] != DEFAULTS.get(name, "required"):
                raise invalid(name, given[name], "each kind has its own, so give it to the kinds")
        return super().__new__(cls, **given)

    def __post_init__(self) -> None:
        super().__post_init__()
        kinds = self.kinds
        machines = sum(kind.machines for kind in kinds)
        flows = [kind.machines * kind.failure_rate + kind.demand_rate for kind in kinds]
        work = math.fsum(flow / kind.repair_rate for flow, kind in zip(flows, kinds, strict=True))
        totals = {
            "machines": machines,
            "standbys": sum(kind.standbys for kind in kinds),
            "failure_rate": math.fsum(flows) / max(machines, 1),
            "repair_rate": math.fsum(flows) / work,
        }
        for name, value in totals.items():
            object.__setattr__(self, name, value)
        if max(machines, self.standbys) > MAX_COUNT:
            remedy = f"give at most {MAX_COUNT:,} machines, and as many spares, in all the kinds"
            raise invalid("kinds.machines", max(machines, self.standbys), remedy)
        for kind in kinds:
            if kind.repair_cv != 1:
                check_uninterrupted(self, f"{kind.name}.repair_cv", kind.repair_cv)
        if self.vacation_repair_rate:
            remedy = "it would be the same for every kind, so with kinds leave it out"
            raise invalid("vacation_repair_rate", self.vacation_repair_rate, remedy)

    def _check_week(self) -> None:
        check_combinations(self, self)
        for kind in self.kinds:
            if kind.planned_interval or kind.switch_failure_probability:
                check_combinations(self, kind)
        if self.demand:
            check_needs(self.demand, {kind.name: kind.machines for kind in self.kinds})
        for table in ("shifts", "demand"):
            for number, part in enumerate(getattr(self, table), 1):
                if part.name in self.by_name:
                    remedy = "a kind has that name too, so rename one of them"
                    raise invalid(f"{table}, number {number}: name", part.name, remedy)

    @cached_property
    def by_name(self) -> Mapping[str, Kind]:
        """The kinds by their names."""
        return {kind.name: kind for kind in self.kinds}

    @cached_property
    def options_of_kinds(self) -> frozenset[str]:
        """The options that any kind sets. Priorities count only if they can change the order."""
        names = [*(name for name in OPTIONS if name in KIND_FIELDS), "demand_rate"]
        options = {k for k in names if any(getattr(x, k) != getattr(Kind, k) for x in self.kinds)}
        if len({kind.priority for kind in self.kinds}) > 1 and self.repairers != AMPLE:
            options.add("priority")
        return frozenset(options)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed.

        A field of one kind is named as in `replace(**{"diesel.standbys": 12})`. With no kind's name
        before it, such a field is changed in every kind.
        """
        by_kind: dict[str, dict[str, Any]] = {}
        shifts_and_periods = {part.name for part in (*self.shifts, *self.demand)}
        for key in [key for key in changes if "." in key]:
            kind, _, name = key.rpartition(".")
            if kind in self.by_name:
                by_kind.setdefault(kind, {})[name] = changes.pop(key)
            elif kind not in shifts_and_periods:
                raise unknown("kind", kind, self.by_name)
        changes = as_rates(changes)
        common = {k: changes.pop(k) for k in (*KIND_FIELDS, *KIND_ONLY_FIELDS) if k in changes}
        if by_kind or common:
            kinds = _checked_kinds("kinds", changes.get("kinds", self.kinds))
            pairs = ((kind, common | as_rates(by_kind.get(kind.name, {}))) for kind in kinds)
            changes["kinds"] = [kind.replace(**new) if new else kind for kind, new in pairs]
        return super().replace(**changes)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the crew, and the kinds in order."""
        values = {name: x for name, x in super().to_dict().items() if name not in KIND_FIELDS}
        return values | {"kinds": [kind.to_dict() for kind in self.kinds]}
