"""Stress cases: other circumstances in which a design must still meet its requirements."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mrpopt._checks import Checked, Frozen, Text, check, context, invalid, unknown
from mrpopt._notebook import Tabular
from mrpopt._phrases import distinct
from mrpopt.model.conditions import ALWAYS, Factor
from mrpopt.model.fields import MIN_RATE, MeanTime, Variation
from mrpopt.model.fleet import MEAN_TIMES, System
from mrpopt.model.normal_form import FieldKey, Model, model_of

MAX_CASES = 20
TABLES = ("scale", "set")


@dataclass(frozen=True, kw_only=True)
class Stress(Checked, Tabular):
    """A case in which the requirements must hold too. Cost and budget are judged without it.

    Attributes:
        name: its name in results; by default "stress case 1" and so on.
        failure_factor: multiplies λ, α and the common-cause rate, in every condition.
        repair_factor: multiplies μ and the vacation repair rate, in every condition.
        repair_cv: replaces the system's `repair_cv`.
        scale: a factor for any numeric field, such as {"slow_rate": 0.8}. It multiplies each
            design's own value, and a whole number is then rounded.
        set: a value for any numeric field, such as {"coverage": 0.9}.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> problem.replace(stress=[Stress(name="a bad year", failure_factor=1.2)]).evaluate().unmet
        ('availability in a bad year',)
    """

    name: Text = ""
    failure_factor: Factor = 1.0
    repair_factor: Factor = 1.0
    repair_cv: Variation | None = None
    scale: Any = field(default=Frozen({}))
    set: Any = field(default=Frozen({}))

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "scale", _checked_table("scale", self.scale, Factor))
        object.__setattr__(self, "set", _checked_table("set", self.set, int | float))

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values. `scale` and `set` are left out if they are empty."""
        values = super().to_dict()
        tables = {name: dict(table) for name in TABLES if (table := values.pop(name))}
        return values | tables


class Change(NamedTuple):
    """What a stress case does to one field: it multiplies it by `factor`, and adds `value`."""

    factor: float
    value: float = 0


def changes_of(stress: Stress, model: Model) -> dict[str, Change]:
    """Return the changes that `scale`, `set` and `repair_cv` make, by keys of `Model.numbers`."""
    values = (
        stress.set if stress.repair_cv is None else {"repair_cv": stress.repair_cv, **stress.set}
    )
    changes: dict[str, Change] = {}
    for table, stated in (("scale", stress.scale), ("set", values)):
        for key, number in stated.items():
            part, name = FieldKey.parse(key)
            if name in MEAN_TIMES and key not in model.numbers:
                name, number = MEAN_TIMES[name], 1 / check(f"{table}.{key}", number, MeanTime)
            with context(f"{table}: "):
                fields = list(_fields_named(FieldKey(part, name), model))
            change = Change(number) if table == "scale" else Change(0, number)
            changes |= dict.fromkeys(fields, change)
    return changes


def _fields_named(key: FieldKey, model: Model) -> Iterator[str]:
    """Yield the fields that a key means. A key with no kind's name means that of every kind."""
    keys = [str(key)] if str(key) in model.numbers else [f"{x}{key}" for x in model.prefixes]
    if keys[0] not in model.numbers:
        raise unknown("field", str(key), model.numbers, list(model.numbers)[:12])
    yield from keys


def under(stress: Stress, system: System) -> System:
    """Return the system in a stress case. The two factors go into its conditions."""
    model = model_of(system)
    changed: dict[str, Any] = {
        key: _changed(model, key, change) for key, change in changes_of(stress, model).items()
    }
    if "repairers" in changed:  # The group that leaves cannot be larger than the crew.
        group = changed.get("vacation_size", system.vacation_size)
        changed["vacation_size"] = min(group, changed["repairers"])
    if stress.failure_factor != 1 or stress.repair_factor != 1:
        changed["conditions"] = [
            dataclasses.replace(
                condition,
                failure_factor=condition.failure_factor * stress.failure_factor,
                repair_factor=condition.repair_factor * stress.repair_factor,
            )
            for condition in system.conditions or [ALWAYS]
        ]
    return system.replace(**changed)


def _changed(model: Model, key: str, change: Change) -> Any:
    if not change.factor:
        return change.value
    value = model.value(key)
    if not isinstance(value, int | float):
        raise invalid(f"scale.{key}", change.factor, f"{key} has no number to scale, so use set")
    if model.numbers[key] is float:
        scaled = value * change.factor  # A search may try the smallest valid rate.
        return max(scaled, MIN_RATE) if value >= MIN_RATE else scaled
    return max(round(value * change.factor), int(key == "repairers"))


def names_of(cases: Sequence[Stress]) -> list[str]:
    """Return a different name for each case."""
    return distinct(case.name or f"stress case {number}" for number, case in enumerate(cases, 1))


def checked_stress(given: object, system: System) -> tuple[Stress, ...]:
    """Return stress cases from one or a list of them, or of dicts with their fields."""
    items = [given] if isinstance(given, Stress | Mapping) else given
    if isinstance(items, str) or not isinstance(items, Sequence) or len(items) > MAX_CASES:
        raise invalid("stress", given, f"give up to {MAX_CASES} cases, each under [[stress]]")
    cases = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, Stress | Mapping):
            raise invalid("stress", item, "give each as a Stress, or as a table under [[stress]]")
        with context(f"stress, number {number}: "):
            cases.append(item if isinstance(item, Stress) else Stress(**item))
            # This refuses unknown fields, and options that cannot be combined.
            under(cases[-1], system)
    return tuple(cases)


def _checked_table(name: str, given: object, annotation: Any) -> Frozen:
    if not isinstance(given := given or {}, Mapping):
        raise invalid(name, given, f"give a table of fields, as {name} = {{ repair_rate = 0.8 }}")
    numbers: dict[str, float] = {}
    for key, value in given.items():
        if isinstance(value, Mapping):  # TOML reads diesel.repair_rate as a table within a table.
            inner = _checked_table(f"{name}.{key}", value, annotation)
            numbers |= {f"{key}.{inner_key}": number for inner_key, number in inner.items()}
        elif value is not None:
            numbers[str(key)] = check(f"{name}.{key}", value, annotation)
    return Frozen(numbers)
