"""The normal form of a model, which is where its kind is decided.

`System`, `Workshop` and `Chain` are the classes that users write. `model_of` turns each into a
`Fleet` or a `CustomChain`. Both have the members of `Model`, so that the code above the solver
never needs to ask which class it was given.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mrpopt._checks import invalid, rules
from mrpopt._units import SECONDS, time_unit
from mrpopt.model.chain import Chain
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import (
    DEFAULTS,
    FIELDS,
    HOURS,
    OPTIONS,
    System,
    as_system,
    crew_size,
    numeric_fields,
)
from mrpopt.model.hours import open_share
from mrpopt.model.kinds import KIND_FIELDS, Kind, Workshop

KINDS, OWN_RULES = "kinds", "model"  # the features that are not named after a field


class FieldKey(NamedTuple):
    """A field or a measure of one part of a model. The part is "" for the model as a whole."""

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
        size: R. An ample crew acts as one with a repairer for every machine.
        is_ample: whether no repair ever waits. Such a crew is neither searched nor paid.
    """

    size: int
    is_ample: bool = False


class Calendar(NamedTuple):
    """When the machines run and the crew works. None means round the clock."""

    operating_hours: str | None = None
    crew_hours: str | None = None
    time_unit: str | None = None

    @property
    def open_shares(self) -> tuple[float, float]:
        """The shares of calendar time in which the machines run, and in which the crew works."""
        return open_share(self.operating_hours), open_share(self.crew_hours)

    @property
    def has_hours(self) -> bool:
        return self.open_shares != (1, 1)

    @property
    def hours_per_unit(self) -> float:
        """The number of hours in the model's unit of time."""
        if self.time_unit is None:
            name = next((name for name in HOURS if getattr(self, name)), HOURS[0])
            raise invalid(name, getattr(self, name), 'hours need a time_unit, such as "day"')
        return SECONDS[time_unit("time_unit", self.time_unit)] / SECONDS["hour"]


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """What can be asked of any model. Each member is computed when it is first used."""

    system: System

    @property
    @abstractmethod
    def features(self) -> tuple[str, ...]:
        """What makes the model differ from the paper's, apart from its conditions.

        These are the names of its options, "ample", "kinds", and "model" for a user's own chain.
        Engines and strategies list the features that they support, and refuse the others.
        """

    @property
    @abstractmethod
    def kinds(self) -> tuple[Kind, ...]:
        """The kinds of machine. A user's own chain has none."""

    @property
    @abstractmethod
    def calendar(self) -> Calendar: ...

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
        """The `FieldKey.part` of each stock of spares: the kinds' names, or else ""."""
        return list(self.named_kinds) or [""]

    @cached_property
    def prefixes(self) -> list[str]:
        """The `parts` as they begin a key, such as "diesel."."""
        return [str(FieldKey(part, "")) for part in self.parts]

    @cached_property
    def spares(self) -> list[str]:
        """The key of each stock of spares, such as "diesel.standbys"."""
        return [f"{prefix}standbys" for prefix in self.prefixes]

    @cached_property
    def decisions(self) -> Mapping[str, type]:
        """The numbers that a search may set, each with `int` or `float`."""
        numbers = numeric_fields(type(self.system))
        if not self.named_kinds:
            return numbers
        of_crew = {name: number for name, number in numbers.items() if name not in KIND_FIELDS}
        return of_crew | {k + name: numbers[name] for k in self.prefixes for name in KIND_FIELDS}

    def value(self, key: str) -> Any:
        """Return a field of the model, or of one of its kinds, as in "diesel.standbys"."""
        part, name = FieldKey.parse(key)
        return getattr(self.named_kinds[part] if part else self.system, name)

    def options_in(self, keys: Iterable[str]) -> list[str]:
        """Return the features that the model may gain when the fields `keys` change."""
        return []

    @property
    def unnamed(self) -> "Model":
        """The same model as a plain `System`, if it is a workshop of only one kind."""
        return self

    def with_scaled_rates(self, scale: Any, **changes: Any) -> System:
        """Return the system with `changes`, and with the rates that `scale(owner)` returns."""
        return self.system.replace(**changes, **scale(self.system))


class Fleet(Model):
    """Kinds of machine, a crew and a calendar. A plain `System` is a fleet of one kind."""

    @cached_property
    def features(self) -> tuple[str, ...]:
        system = self.system
        of_kinds = system.options_of_kinds if isinstance(system, Workshop) else ()
        options = [x for x in OPTIONS if getattr(system, x) != DEFAULTS[x] or x in of_kinds]
        of_subclass = [name for name in rules(type(system)) if name not in FIELDS]
        return (*options, *([AMPLE] if system.repairers == AMPLE else []), *of_subclass)

    @property
    def named_kinds(self) -> Mapping[str, Kind]:
        return self.system.by_name if isinstance(self.system, Workshop) else {}

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        if self.named_kinds:
            return tuple(self.named_kinds.values())
        return (Kind(name="fleet", **{name: getattr(self.system, name) for name in KIND_FIELDS}),)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.system.operating_hours, self.system.crew_hours, self.system.time_unit)

    def options_in(self, keys: Iterable[str]) -> list[str]:
        return [name for _, name in map(FieldKey.parse, keys) if name in OPTIONS]

    @cached_property
    def unnamed(self) -> Model:
        if len(self.named_kinds) != 1:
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
    features, kinds, calendar = (OWN_RULES,), (), Calendar()


def model_of(system: System) -> Model:
    """Return the normal form of a `System`, a `Workshop` or a `Chain`."""
    return CustomChain(system) if isinstance(system, Chain) else Fleet(system)


def value_of(system: System, key: str) -> Any:
    """Return `model_of(system).value(key)`. It is quick for a field of the whole model."""
    return model_of(system).value(key) if "." in key else getattr(system, key)


def as_one_fleet(given: Any) -> System:
    """Return the system in a result or a system itself. A workshop of one kind becomes plain."""
    return model_of(as_system(given)).unnamed.system


def paper_model(system: System) -> System:
    """Return the same fleet and conditions under the paper's rules."""
    kept = {name: getattr(system, name) for name, about in FIELDS.items() if not about.role}
    kept["repairers"] = crew_size(system)
    return System(**kept)
