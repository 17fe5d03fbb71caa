"""The normal form of a model. This module decides what kind of model a system is.

`System`, `Workshop` and `Chain` are the classes that users write. `model_of` turns each into a
`Fleet` or a `CustomChain`. Both have the members of `Model`, so that the code above the solver
never needs to ask which class it was given.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mrpopt._checks import field_types, invalid
from mrpopt._notices import Key, Message, Notice
from mrpopt.errors import InputError
from mrpopt.model.calendar import Calendar, single_period, single_shift
from mrpopt.model.chain import Chain
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import (
    DEFAULTS,
    FIELDS,
    OPTIONS,
    System,
    as_system,
    crew_size,
    numeric_fields,
)
from mrpopt.model.hours import first_overlap, weekly_hours, written_spans
from mrpopt.model.kinds import KIND_FIELDS, KIND_ONLY_FIELDS, Kind, Workshop
from mrpopt.model.week import Period

KINDS, OWN_RULES = "kinds", "model"  # the features that are not named after a field

HOURS_OVERLAP = Message(
    "hours_overlap",
    "In {key}, two ranges overlap on {when}. They count as one, with the same repairers on duty.",
    terminal="If they are two teams, state each under [[shifts]], and they will add up.",
    planner="If they are two teams, enter each as a shift, and they will add up.",
)
NO_PLANNED_WORK = Message(
    "no_planned_work",
    "{key} has no effect without {interval}, so the model has no planned work.",
)


class FieldKey(NamedTuple):
    """A field or a measure of one part (a kind, shift or period), or of the whole model ("")."""

    part: str
    name: str

    @classmethod
    def parse(cls, text: str) -> "FieldKey":
        """Read a key as users write it, such as "diesel.standbys"."""
        part, _, name = text.rpartition(".")
        return cls(part, name)

    def __str__(self) -> str:
        return f"{self.part}.{self.name}" if self.part else self.name


class Crew(NamedTuple):
    """The repairers.

    Attributes:
        size: R, or the total of the shifts. An ample crew has a repairer for every machine.
        is_ample: whether no repair ever waits. Such a crew is neither searched nor paid.
    """

    size: int
    is_ample: bool = False


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """The interface of every model. Each member is computed when it is first used."""

    system: System

    @property
    @abstractmethod
    def features(self) -> tuple[str, ...]:
        """The ways in which the model differs from the paper's, apart from its conditions.

        These are the names of its options, "ample", "kinds", and "model" for a user's own chain.
        Engines and strategies list the features that they support, and refuse the others.
        """

    @property
    @abstractmethod
    def kinds(self) -> tuple[Kind, ...]:
        """The kinds of machine. A user's own chain has none."""

    @property
    @abstractmethod
    def calendar(self) -> Calendar:
        """The shifts and the periods. A user's own chain runs round the clock."""

    @property
    def crew(self) -> Crew:
        return Crew(crew_size(self.system), self.system.repairers == AMPLE)

    @property
    def named_kinds(self) -> Mapping[str, Kind]:
        """The kinds that the user listed by name. A plain `System` lists none."""
        return {}

    @property
    def own_class(self) -> type[System] | None:
        """The class in which the user wrote the model's rules, if they are not built in."""
        return None if type(self.system) in (System, Workshop) else type(self.system)

    @cached_property
    def parts(self) -> list[str]:
        """The name of each kind, as a `FieldKey.part`. A model with no named kinds gives [""]."""
        return list(self.named_kinds) or [""]

    @cached_property
    def prefixes(self) -> list[str]:
        """The prefix of the keys of each of the `parts`, such as "diesel."."""
        return [str(FieldKey(part, "")) for part in self.parts]

    @cached_property
    def spares(self) -> list[str]:
        """The key of each stock of spares, such as "diesel.standbys"."""
        return [f"{prefix}standbys" for prefix in self.prefixes]

    @cached_property
    def crew_keys(self) -> list[str]:
        """The key of each shift's size, such as "night.repairers". An ample crew has none."""
        shifts = () if self.crew.is_ample else self.calendar.shifts
        return [str(FieldKey(shift.name, "repairers")) for shift in shifts]

    @cached_property
    def counts(self) -> dict[str, int]:
        """The spares of each named kind and the size of each named shift, by their keys."""
        shifts = self.calendar.named_shifts.items()
        spares = {f"{name}.standbys": kind.standbys for name, kind in self.named_kinds.items()}
        return spares | {f"{name}.repairers": shift.repairers for name, shift in shifts}

    def needed_in(self, period: Period) -> int:
        """Return the machines of all the kinds that a period needs."""
        return sum(period.needs(kind.name, kind.machines) for kind in self.kinds if kind.machines)

    @property
    def can_queue(self) -> bool:
        """Whether the jobs can ever outnumber the repairers on duty during the crew's hours."""
        if self.crew.is_ample or any(kind.demand_rate for kind in self.kinds):
            return not self.crew.is_ample
        fewest = min(step.on_duty for step in self.calendar.steps() if step.on_duty is not None)
        return fewest < self.system.machines + self.system.standbys

    @property
    def can_take_vacations(self) -> bool:
        """Whether a design may have a vacation group."""
        return self.system.vacation_rate is not None

    @property
    def paid_hours(self) -> float:
        """The hours on duty of all the repairers in a week. An ample crew has none."""
        shifts = () if self.crew.is_ample else self.calendar.shifts
        return sum(shift.repairers * weekly_hours(shift.hours) for shift in shifts)

    @property
    def warnings(self) -> list[Notice]:
        """Warnings about inputs that are valid, but are probably not what the user meant."""
        overlaps = [
            HOURS_OVERLAP(key=Key(f"{x.name}.hours" if x.name else "crew_hours"), when=when)
            for x in self.calendar.shifts
            if (when := first_overlap(written_spans(x.hours)))
        ]
        has_length = any(kind.mean_planned_time for kind in self.kinds)
        return overlaps + (self.warn_if_unplanned("mean_planned_time") if has_length else [])

    def warn_if_unplanned(self, key: str) -> list[Notice]:
        """Return a warning about a key for planned work, if the model has no such work."""
        warning = NO_PLANNED_WORK(key=Key(key), interval=Key("planned_interval"))
        return [] if "planned_interval" in self.features else [warning]

    def check_workable(self) -> None:
        """Refuse a design in which some of the work can never be done.

        A search does not call this, because it treats such a design as infeasible.
        """
        if self.calendar.named_shifts and not self.crew.size:
            raise invalid("shifts.repairers", 0, "no shift has a repairer, so give one at least 1")
        for part, kind in zip(self.parts, self.kinds, strict=False):
            if kind.planned_interval and not self.calendar.can_spare_one(kind):
                remedy = (
                    "a planned job can never begin, because every machine is needed whenever the "
                    "crew is on duty; allow a spare, or have the crew work while fewer are needed"
                )
                key = str(FieldKey(part, "planned_interval"))
                raise invalid(key, kind.planned_interval, remedy)

    @cached_property
    def decisions(self) -> Mapping[str, type]:
        """The numbers that a search may set, each with `int` or `float`."""
        numbers = numeric_fields(type(self.system))
        if self.calendar.named_shifts:
            of_shifts = dict.fromkeys(self.crew_keys, int)
            numbers = {name: x for name, x in numbers.items() if name != "repairers"} | of_shifts
        if not self.named_kinds:
            return numbers
        of_crew = {name: number for name, number in numbers.items() if name not in KIND_FIELDS}
        # Interning lets all the copies of a large pool's model share one copy of each key.
        of_kinds = {sys.intern(k + x): numbers[x] for k in self.prefixes for x in KIND_FIELDS}
        return of_crew | of_kinds

    @cached_property
    def numbers(self) -> Mapping[str, type]:
        """The numbers that a stress case may change: the `decisions`, and those never searched.

        A period that needs no machine is left out, because no requirement applies during it.
        """
        numbers = dict(self.decisions)
        for kind in self.named_kinds:
            numbers |= {f"{kind}.priority": int, f"{kind}.demand_rate": float}
        for name, period in self.calendar.named_periods.items():
            if isinstance(period.machines, int) and period.machines:
                numbers[f"{name}.machines"] = int
        return numbers

    def value(self, key: str) -> Any:
        """Return a field of the model, or of a kind, shift or period, as in "diesel.standbys"."""
        part, name = FieldKey.parse(key)
        if not part or part in self.named_kinds:
            return getattr(self.named_kinds[part] if part else self.system, name)
        shifts, periods = self.calendar.named_shifts, self.calendar.named_periods
        is_shift = part in shifts and name != "machines"
        return getattr(shifts[part] if is_shift else periods[part], name)

    def options_in(self, keys: Iterable[str]) -> list[str]:
        """Return the features that the model may gain when the fields `keys` change."""
        return []

    @property
    def unnamed(self) -> "Model":
        """The equivalent plain fleet if this is a workshop of one kind, or else the same model."""
        return self

    def with_scaled_rates(self, scale: Any, **changes: Any) -> System:
        """Return the system with `changes` and with new rates.

        `scale` is called with the system, or with each of its kinds, and returns its new rates.
        """
        return self.system.replace(**changes, **scale(self.system))


class Fleet(Model):
    """Kinds of machine, a crew and a calendar. A plain `System` is a fleet of one kind."""

    @cached_property
    def features(self) -> tuple[str, ...]:
        system = self.system
        of_kinds = system.options_of_kinds if isinstance(system, Workshop) else ()
        options = [x for x in OPTIONS if getattr(system, x) != DEFAULTS[x] or x in of_kinds]
        options += [name for name in KIND_ONLY_FIELDS if name in of_kinds]
        of_subclass = [name for name in field_types(type(system)) if name not in FIELDS]
        return (*options, *([AMPLE] if system.repairers == AMPLE else []), *of_subclass)

    @property
    def named_kinds(self) -> Mapping[str, Kind]:
        return self.system.by_name if isinstance(self.system, Workshop) else {}

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        if self.named_kinds:
            return tuple(self.named_kinds.values())
        return (Kind(name="fleet", **{name: getattr(self.system, name) for name in KIND_FIELDS}),)

    @cached_property
    def calendar(self) -> Calendar:
        system = self.system
        shifts = system.shifts or single_shift(system.crew_hours, crew_size(system))
        periods = system.demand or single_period(system.operating_hours)
        return Calendar(shifts, periods, system.time_unit)

    @cached_property
    def can_take_vacations(self) -> bool:
        with suppress(InputError):  # Some options cannot be combined with vacations.
            return super().can_take_vacations and bool(self.system.replace(vacation_size=1))
        return False

    def options_in(self, keys: Iterable[str]) -> list[str]:
        return [name for _, name in map(FieldKey.parse, keys) if name in OPTIONS]

    @cached_property
    def unnamed(self) -> Model:
        if len(self.named_kinds) != 1 or self.kinds[0].demand_rate or self.system.demand:
            return self
        own = {name: getattr(self.kinds[0], name) for name in KIND_FIELDS}
        return Fleet(System(**{name: getattr(self.system, name) for name in FIELDS} | own))

    def with_scaled_rates(self, scale: Any, **changes: Any) -> System:
        if not self.named_kinds:
            return super().with_scaled_rates(scale, **changes)
        return self.system.replace(**changes, kinds=[x.replace(**scale(x)) for x in self.kinds])


class CustomChain(Model):
    """A user's own chain, of which only the states, the moves and the counts are known."""

    system: Chain
    features, kinds = (OWN_RULES,), ()

    @property
    def calendar(self) -> Calendar:
        return Calendar(single_shift(None, crew_size(self.system)))


def model_of(system: System) -> Model:
    """Return the normal form of a `System`, a `Workshop` or a `Chain`."""
    return CustomChain(system) if isinstance(system, Chain) else Fleet(system)


def describe_feature(name: str) -> str:
    """Return the words for one of `Model.features` in a message."""
    phrases = {OWN_RULES: "a chain of one's own", AMPLE: "an ample crew", KINDS: "several kinds"}
    return phrases.get(name, name)


def value_of(system: System, key: str) -> Any:
    """Return `model_of(system).value(key)`. It is quick for a field of the whole model."""
    return model_of(system).value(key) if "." in key else getattr(system, key)


def as_one_fleet(given: Any) -> System:
    """Like `as_system`, but convert a workshop of one kind to the equivalent plain `System`."""
    return model_of(as_system(given)).unnamed.system


def paper_model(system: System) -> System:
    """Return the same fleet and conditions under the paper's rules."""
    kept = {name: getattr(system, name) for name, about in FIELDS.items() if not about.role}
    kept |= {"machines": system.machines or 1, "repairers": crew_size(system) or 1}
    return System(**kept)
