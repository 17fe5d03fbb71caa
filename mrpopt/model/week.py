"""The parts of a week: the shifts of the crew, and the periods in which machines are needed."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar

from mrpopt._checks import (
    Checked,
    Frozen,
    Text,
    check,
    context,
    field_types,
    invalid,
    quoted,
    unknown,
)
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.model.combinations import SHIFTS_REPLACE_IT
from mrpopt.model.fields import About, Count
from mrpopt.model.hours import ALWAYS_OPEN, checked_hours, first_overlap, spans
from mrpopt.model.parts import checked_parts

MAX_SHIFTS, MAX_PERIODS = 12, 24


@dataclass(frozen=True, kw_only=True)
class _WeeklyHours(Checked, Tabular):
    name: Annotated[Text, About("Name")]
    hours: Annotated[str, About("Hours", check=checked_hours)]

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", check("name", self.name, Text))
        object.__setattr__(self, "hours", checked_hours("hours", self.hours) or ALWAYS_OPEN)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True, kw_only=True)
class Shift(_WeeklyHours):
    """Repairers who work the same hours. Shifts that overlap add up.

    Attributes:
        name: what to call it. Its size is the decision "NAME.repairers".
        hours: when it works, such as "Mon-Fri 22-6".
        repairers: how many are on duty in those hours. It may be 0.

    Raises:
        InputError: if the hours cannot be read, or the size is out of range.

    Example:
        >>> Shift(name="night", hours="Mon-Fri 22-6", repairers=2).repairers
        2
    """

    repairers: Annotated[Count, About("Repairers")]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "repairers", check("repairers", self.repairers, Count))


@dataclass(frozen=True, kw_only=True)
class Period(_WeeklyHours):
    """Hours of the week in which a given number of machines is needed.

    Attributes:
        name: what to call it. `Measures.periods` holds its measures under this name.
        hours: when it is, such as "Mon-Fri 6-9, Mon-Fri 16-19".
        machines: how many are needed; by default all. For a `Workshop`, a dict with the number for
            each kind. A kind that the dict leaves out needs all its machines.

    Raises:
        InputError: if the hours cannot be read, or a number is out of range.

    Example:
        >>> Period(name="weekend", hours="Sat-Sun 7-23", machines=30).machines
        30
    """

    machines: Annotated[Any, About("Machines needed")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        machines = self.machines
        if isinstance(machines, Mapping):
            machines = Frozen({k: check(f"machines.{k}", x, Count) for k, x in machines.items()})
        elif machines is not None:
            machines = check("machines", machines, Count)
        object.__setattr__(self, "machines", machines)

    def needs(self, kind: str, machines: int) -> int:
        """Return how many of a kind are needed, given its largest demand, `machines`."""
        stated = self.machines.get(kind) if isinstance(self.machines, Frozen) else self.machines
        return machines if stated is None else int(stated)

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values, without `machines` if all are needed."""
        stated = {name: value for name, value in super().to_dict().items() if value is not None}
        return {name: dict(x) if isinstance(x, Frozen) else x for name, x in stated.items()}


Part = TypeVar("Part", Shift, Period)


def checked_shifts(key: str, given: object) -> tuple[Shift, ...]:
    """Return shifts from a list of them, or of dicts with their fields."""
    return _checked_list(key, given, Shift, MAX_SHIFTS)


def checked_periods(key: str, given: object) -> tuple[Period, ...]:
    """Return periods from a list of them, or of dicts with their fields. None may overlap."""
    periods = _checked_list(key, given, Period, MAX_PERIODS)
    for (_, earlier), (number, later) in itertools.combinations(enumerate(periods, 1), 2):
        if when := first_overlap([*spans(earlier.hours), *spans(later.hours)]):
            remedy = (
                f"it overlaps the period {quoted(earlier.name)} on {when}; "
                "give each hour of the week to one period only"
            )
            with context(f"{key}, number {number}: "):
                raise invalid("hours", later.hours, remedy)
    return periods


def with_crew_of_shifts(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a system, with `repairers` set to the total of its shifts."""
    shifts = checked_shifts("shifts", fields["shifts"])
    total = sum(shift.repairers for shift in shifts)
    if fields.get("repairers", total) != total:
        raise invalid("repairers", fields["repairers"], SHIFTS_REPLACE_IT)
    return fields | {"shifts": shifts, "repairers": total}


def with_parts_changed(
    shifts: Sequence[Shift], periods: Sequence[Period], changes: dict[str, Any]
) -> dict[str, Any]:
    """Turn changes to a system such as "night.repairers" into new lists of shifts and periods."""
    changes = dict(changes)
    for key in [key for key in changes if "." in key]:
        (name, _, field), value = key.rpartition("."), changes.pop(key)
        parts: Sequence[Shift | Period]
        if field == "repairers" or (field != "machines" and any(x.name == name for x in shifts)):
            table, parts = "shifts", checked_shifts("shifts", changes.get("shifts", shifts))
        else:
            table, parts = "demand", checked_periods("demand", changes.get("demand", periods))
        if name not in (names := [part.name for part in parts]):
            raise unknown("shift" if table == "shifts" else "period", name, names)
        changes[table] = [x.replace(**{field: value}) if x.name == name else x for x in parts]
    return with_crew_of_shifts(changes) if changes.get("shifts") else changes


def check_needs(periods: Sequence[Period], machines: Mapping[str, int]) -> None:
    """Check each period's needs against the `machines` of each kind.

    The only kind of a plain fleet is named "", and a kind with a `demand_rate` has 0 machines.
    """
    for number, period in enumerate(periods, 1):
        with context(f"demand, number {number}: "):
            for key, kind, needed in _stated_needs(period, machines):
                if not (most := machines[kind]):
                    remedy = f"{quoted(kind)} has the same demand_rate in every period, so drop it"
                    raise invalid(key, needed, remedy)
                if needed > most:
                    largest = f"machines = {most}, the largest demand"
                    raise invalid(key, needed, f"it exceeds {largest}; lower it or raise that")
    if not any(x.needs(kind, most) or not most for x in periods for kind, most in machines.items()):
        raise invalid("demand.machines", 0, "no period needs a machine, so give one at least 1")


def _stated_needs(period: Period, machines: Mapping[str, int]) -> list[tuple[str, str, int]]:
    """Return the key, the kind and the number of each need that a period states."""
    stated = period.machines
    if stated is None:
        return []
    if isinstance(stated, Frozen):
        if "" in machines:
            raise invalid("machines", stated, "the model has no kinds, so give one number")
        for kind in stated.keys() - machines.keys():
            raise unknown("kind", kind, machines, [*machines][:8])
        return [(f"machines.{kind}", kind, needed) for kind, needed in stated.items()]
    fleets = [f"{kind} = {most}" for kind, most in machines.items() if most]
    if fleets and len(machines) > 1:
        remedy = f"it does not say of which kind, so write machines = {{ {', '.join(fleets[:2])} }}"
        raise invalid("machines", stated, remedy)
    return [("machines", kind, stated) for kind in machines]


def _checked_list(key: str, given: object, cls: type[Part], limit: int) -> tuple[Part, ...]:
    noun = cls.__name__.lower()
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise invalid(key, given, f"give a list of {noun}s, each as a table under [[{key}]]")
    if len(given) > limit:
        raise InputError(f"{key}: there are {len(given):,} {noun}s; give at most {limit}")
    parts = checked_parts(key, given, cls, lambda table: _from_table(cls, table))
    for number, part in enumerate(parts, 1):
        if not part.name.strip():
            with context(f"{key}, number {number}: "):
                raise invalid("name", part.name, f"give each {noun} a name")
    return parts


def _from_table(cls: type[Part], table: dict[str, Any]) -> Part:
    fields = {name: value for name, value in table.items() if value is not None}
    # The class reports an unknown key first, because a typo usually explains the missing one.
    if fields.keys() <= field_types(cls).keys():
        for field in dataclasses.fields(cls):
            if field.default is dataclasses.MISSING and field.name not in fields:
                noun = cls.__name__.lower()
                raise InputError(f"{field.name} is missing: give it for each {noun}")
    return cls(**fields)
