"""Several kinds of machine that share one crew."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field

from mrpopt._checks import Checked, check, context, invalid, rules, shown, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.fields import MAX_COUNT, About
from mrpopt.model.fleet import (
    DEFAULTS,
    MEAN_TIME_OF,
    OPTIONS,
    System,
    TakesMeanTimes,
    as_rates,
    check_field,
    check_uninterrupted,
)

MAX_KINDS = 50_000
_Name = Annotated[
    str, Field(min_length=1, max_length=200, description="text of 1 to 200 characters")
]


@dataclass(frozen=True, kw_only=True, repr=False)
class Kind(Checked, Tabular, metaclass=TakesMeanTimes):
    """One kind of machine in a `Workshop`. Its spares serve no other kind.

    Every field but `name` is that of `System`, and a rate may likewise be given as a mean time.

    Raises:
        InputError: if a value is out of range.

    Example:
        >>> Kind(name="diesel", machines=60, mean_lifetime=20, mean_repair_time=0.25).repair_rate
        4.0
    """

    name: str
    machines: int
    standbys: int = 0
    failure_rate: float
    standby_failure_rate: float = 0.0
    repair_rate: float
    repair_cv: float = 1.0
    mean_delay: float = 0.0
    delay_cv: float = 1.0
    switch_failure_probability: float = 0.0
    common_cause_rate: float = 0.0
    common_cause_size: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", check("name", self.name, _Name))
        for name in KIND_FIELDS:
            if (value := getattr(self, name)) is not getattr(Kind, name, dataclasses.MISSING):
                object.__setattr__(self, name, check_field(System, name, value))

    def replace(self, **changes: Any) -> "Kind":
        """A copy with some fields changed. A mean time takes the place of its rate."""
        return dataclasses.replace(self, **as_rates(changes))

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values, without the optional ones that have their defaults."""
        pairs = super().to_dict().items()
        return {k: x for k, x in pairs if k == "standbys" or x != DEFAULTS.get(k, "required")}

    def __repr__(self) -> str:
        return f"Kind({', '.join(f'{name}={x!r}' for name, x in self.to_dict().items())})"


KIND_FIELDS = tuple(name for name in rules(Kind) if name != "name")


def _checked_kinds(name: str, given: object) -> tuple[Kind, ...]:
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a DataFrame, with NaN for gaps
        given = [{k: x for k, x in row.items() if x == x} for row in given.to_dict("records")]
    if isinstance(given, str) or not isinstance(given, Sequence) or not given:
        raise invalid(name, given, "give a list of kinds, each with its name")
    check_kind_count(len(given))
    kinds = tuple(_kind(item, place) for place, item in enumerate(given, 1))
    first: dict[str, int] = {}
    for place, kind in enumerate(kinds, 1):
        if (earlier := first.setdefault(kind.name, place)) != place:
            remedy = f"kind number {earlier} has that name too, so rename one of them"
            raise invalid(f"kinds, number {place}: name", kind.name, remedy)
    return kinds


def check_kind_count(count: int) -> None:
    if count > MAX_KINDS:
        raise TooLargeError(
            f"there are more than {MAX_KINDS:,} kinds, which is the limit: plan them in parts"
        )


def _kind(item: object, place: int) -> Kind:
    if isinstance(item, Kind):
        return item
    if not isinstance(item, Mapping):
        raise invalid("kinds", item, "give each as a Kind, or as a table under [[kinds]]")
    with context(f"kinds, number {place}: "):
        return kind_from(item)


def kind_from(table: Mapping[str, Any]) -> Kind:
    """A kind from a table of its fields, or an error that names one that is wrong or missing."""
    fields = as_rates({str(key): value for key, value in table.items()})
    for key in fields.keys() - rules(Kind).keys():
        with context(f"{key} = {shown(fields[key])}: "):
            raise unknown("key", key, rules(Kind))
    for name in ("name", "machines", "failure_rate", "repair_rate"):
        if name not in fields:
            or_mean = f" (or {MEAN_TIME_OF[name]})" if name in MEAN_TIME_OF else ""
            raise InputError(f"{name}{or_mean} is missing: give it for each kind")
    return Kind(**fields)


@dataclass(frozen=True, kw_only=True, repr=False)
class Workshop(System):
    """Several kinds of machine with one crew, which repairs them in the order of their arrival.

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
        failures = math.fsum(kind.machines * kind.failure_rate for kind in kinds)
        work = math.fsum(kind.machines * kind.failure_rate / kind.repair_rate for kind in kinds)
        vars(self).update(machines=machines, standbys=sum(kind.standbys for kind in kinds))
        vars(self).update(failure_rate=failures / machines, repair_rate=failures / work)
        if max(machines, self.standbys) > MAX_COUNT:
            remedy = f"give at most {MAX_COUNT:,} machines, and as many spares, in all the kinds"
            raise invalid("kinds.machines", max(machines, self.standbys), remedy)
        for kind in kinds:
            if kind.repair_cv != 1:
                check_uninterrupted(self, f"{kind.name}.repair_cv", kind.repair_cv)
        if self.vacation_repair_rate:
            remedy = "it would be the same for every kind, so with kinds leave it out"
            raise invalid("vacation_repair_rate", self.vacation_repair_rate, remedy)

    @cached_property
    def by_name(self) -> Mapping[str, Kind]:
        """The kinds by their names."""
        return {kind.name: kind for kind in self.kinds}

    @cached_property
    def options_of_kinds(self) -> frozenset[str]:
        """The options of `System` that any kind sets."""
        options = [name for name in OPTIONS if name in KIND_FIELDS]
        return frozenset(
            k for k in options if any(getattr(x, k) != DEFAULTS[k] for x in self.kinds)
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed.

        A field of one kind is named as in `replace(**{"diesel.standbys": 12})`. With no kind's name
        before it, such a field is changed in every kind.
        """
        own: dict[str, dict[str, Any]] = {}
        for key in [key for key in changes if "." in key]:
            kind, _, name = key.rpartition(".")
            if kind not in self.by_name:
                raise unknown("kind", kind, self.by_name)
            own.setdefault(kind, {})[name] = changes.pop(key)
        changes = as_rates(changes)
        common = {name: changes.pop(name) for name in KIND_FIELDS if name in changes}
        if own or common:
            changes["kinds"] = [
                kind.replace(**new) if (new := common | as_rates(own.get(kind.name, {}))) else kind
                for kind in _checked_kinds("kinds", changes.get("kinds", self.kinds))
            ]
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the crew, and the kinds in order."""
        values = {name: x for name, x in super().to_dict().items() if name not in KIND_FIELDS}
        return values | {"kinds": [kind.to_dict() for kind in self.kinds]}


def prefix_of(kind: str) -> str:
    """What stands before the name of a kind's field or measure. A plain fleet's kind is ""."""
    return f"{kind}." if kind else ""
