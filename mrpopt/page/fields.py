"""The parts of a form and their layout for one model. A field's name is its key in a model file."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mrpopt._checks import field_types
from mrpopt.model.conditions import MAX_CONDITIONS, Condition
from mrpopt.model.fleet import HOURS, MEAN_TIME_OF, MEAN_TIMES, System, numeric_fields
from mrpopt.model.week import MAX_PERIODS, MAX_SHIFTS, Period, Shift
from mrpopt.present.text.labels import label
from mrpopt.problem.keys import KIND_KEYS, part_lists
from mrpopt.problem.objective import OF_PARTS, Costs
from mrpopt.problem.requirements import OF_KINDS, Requirements, Risk
from mrpopt.problem.space import COUNTS, Range
from mrpopt.problem.stress import MAX_CASES, Stress

TITLES = ("name", "time_unit", "currency")
FORMULAS = ("costs.formula", "require.constraints")

_ALWAYS_IN_VIEW = (
    *("system.machines", "system.crew_hours", "system.mean_delay"),
    *("goal", "require.availability", "require.budget", "costs.standby_owned", "costs.repairer"),
)
_FIRST_FIELDS = ("machines", "failure_rate", "repair_rate", "crew_hours", "mean_delay")
_ALL_HOURS = "24/7"
_HINTS = {
    **dict.fromkeys(HOURS, _ALL_HOURS),
    "hours": "e.g. Mon-Fri 7-15",
    "scale": "e.g. mean_delay = 1.5",
    "set": "e.g. repair_cv = 2",
}
_CHOICES = {
    "goal": {
        "": "The lowest cost",
        "availability": "The most availability within the budget",
        "shortage": "The fewest machines missing within the budget",
    },
    "today_known": {"": "Yes: compare with it", "false": "No: it is only an example"},
    "system.vacation_policy": {"": "One", "multiple": "Until repairs queue"},
}
_LABELS = {"today_known": "Is this design in use?"}
_RANGE_ENDS = dict(zip(field_types(Range), ("from", "to", "step"), strict=True))
# The scale of each slider, in `static/sliders.js`. Any other number has the scale "amount".
_SCALES = {
    **dict.fromkeys(("machines", "repairers", "common_cause_size"), "positive"),
    **dict.fromkeys(("availability", "fill_rate"), "availability"),
    **dict.fromkeys(("utilization", "at_most", "share", "switch_failure_probability"), "share"),
}
# The list that replaces each of these fields. The field is hidden while that list has rows.
REPLACED_BY = {
    **{f"system.{key}": "kinds" for key in KIND_KEYS},
    **dict.fromkeys(("system.repairers", "search.repairers", "system.crew_hours"), "shifts"),
    "system.operating_hours": "demand",
}


class Field(NamedTuple):
    """A text box, or a list of `choices`. `default` is shown while the box is empty."""

    key: str
    label: str
    text: str
    default: str = ""
    scale: str = ""
    choices: Mapping[str, str] | None = None


class RangeFields(NamedTuple):
    """The three boxes of one range."""

    key: str
    label: str
    ends: list[Field]


Item = Field | RangeFields


class Section(NamedTuple):
    """Fields under a title. Those that the model does not use are folded away under `more`."""

    name: str
    title: str
    used: list[Item]
    unused: list[Item]
    more: str = "More"

    @property
    def fields(self) -> list[Field]:
        return [field for item in (*self.used, *self.unused) for field in _fields_of(item)]


class RowList(NamedTuple):
    """A list of tables to which the user can add. `blank` is the new row, numbered 0."""

    name: str
    title: str
    noun: str
    max_rows: int
    rows: list[Section]
    blank: Section


class _ListRule(NamedTuple):
    """How to lay out a list. A new row shows the keys `in_view`, and folds the others away."""

    title: str
    noun: str
    row_class: type
    max_rows: int
    in_view: Sequence[str]
    prices: Sequence[str] = ()
    ranges: Sequence[str] = ()


_STRESS_KEYS = ("name", "failure_factor", "repair_factor")
_LISTS = {
    "shifts": _ListRule(
        "Shifts",
        "shift",
        Shift,
        MAX_SHIFTS,
        tuple(field_types(Shift)),
        ("repairer",),
        ("repairers",),
    ),
    "demand": _ListRule(
        "Demand by period", "period", Period, MAX_PERIODS, tuple(field_types(Period))
    ),
    "stress": _ListRule("Checks: stress cases", "stress case", Stress, MAX_CASES, _STRESS_KEYS),
    "checks": _ListRule("Checks", "check", Stress, MAX_CASES, _STRESS_KEYS),
    "system.conditions": _ListRule(
        "Conditions", "condition", Condition, MAX_CONDITIONS, tuple(field_types(Condition))
    ),
}


class Layout:
    """Arranges the fields of one model.

    Args:
        system_class: the class whose fields go under [system].
        document: the model as it was written.
        edits: the text of each field, if the user has edited the model.
        takes_kinds: whether the model may have a table of kinds.
    """

    def __init__(
        self,
        system_class: type[System],
        document: Mapping[str, Any],
        edits: Mapping[str, str] | None,
        takes_kinds: bool,
    ) -> None:
        self._class, self._document, self._edits = system_class, document, edits
        self._takes_kinds = takes_kinds

    def parts(self) -> Iterator[Section | RowList]:
        system = list(self._system_fields())
        counts = [f"system.{name}" for name in COUNTS]
        fleet = [x for x in system if x.key not in counts]
        yield _section("fleet", "Machines and repairs", fleet, "More ways to fail and to repair")

        first, tables = ["availability", "budget"], ["shortage_risk", "kinds", "overall"]
        names = first + [name for name in field_types(Requirements) if name not in first + tables]
        names += [f"shortage_risk.{part}" for part in field_types(Risk)]
        names += [f"overall.{name}" for name in OF_KINDS] if self._takes_kinds else []
        required = [self._field("goal"), *(self._field(f"require.{name}") for name in names)]
        yield _section("require", "Goal and requirements", required, "More requirements")

        prices = [
            self._field(f"costs.{name}", 0) for name in field_types(Costs) if name not in OF_PARTS
        ]
        yield _section("costs", "Prices", prices, "More prices")

        design: list[Item] = [*(x for x in system if x.key in counts), self._field("today_known")]
        yield Section("design", "Today's spares and crew", design, [])

        yield from (self._row_list(key) for key in part_lists(self._class) if key in _LISTS)

        ranges = [self._range(f"search.{name}") for name in numeric_fields(self._class)]
        yield _section("search", "What may change", ranges, "More decisions")
        yield from map(self._row_list, ("stress", "checks", "system.conditions"))
        yield Section("titles", "Name and units", [*map(self._field, TITLES)], [])

    def _system_fields(self) -> Iterator[Field]:
        """Ask for each rate as the user wrote it: as a rate, or as a mean time."""
        written, numbers = self._document["system"], numeric_fields(self._class)
        prefers_times = not MEAN_TIMES.keys().isdisjoint(written) or "kinds" in self._document
        fields = {field.name: field for field in dataclasses.fields(self._class)}
        for name in dict.fromkeys([*_FIRST_FIELDS, *fields]):
            default = fields[name].default
            is_unset = not written.get(name) and default in (0, None, dataclasses.MISSING)
            mean_time = MEAN_TIME_OF.get(name)
            if mean_time and (mean_time in written or (prefers_times and is_unset)):
                yield self._field(f"system.{mean_time}")
            elif name in numbers or name in ("vacation_policy", *HOURS):
                field = self._field(f"system.{name}", default)
                is_count = numbers.get(name) is int and name not in _SCALES
                yield field._replace(scale="count") if is_count else field
            elif isinstance(written.get(name), bool):
                yield self._field(f"system.{name}")._replace(choices={"true": "Yes", "false": "No"})

    def _range(self, key: str) -> RangeFields:
        ends = [self._field(f"{key}.{end}")._replace(label=x) for end, x in _RANGE_ENDS.items()]
        return RangeFields(key, field_label(key), ends)

    def _row_list(self, key: str) -> RowList:
        rule = _LISTS[key]

        def row(number: int) -> Section:
            prefix = f"{key}.{number}."
            fields = dataclasses.fields(rule.row_class)
            items: list[Item] = [self._field(prefix + x.name, x.default) for x in fields]
            items += [self._field(f"{prefix}costs.{name}") for name in rule.prices]
            items += [self._range(f"{prefix}search.{name}") for name in rule.ranges]
            is_new = not any(field.text for item in items for field in _fields_of(item))
            in_view = [prefix + name for name in rule.in_view] if is_new else []
            return _section(key, rule.noun, items, "More", in_view)

        count = len(_value_at(self._document, key) or ())
        if self._edits:
            numbers = range(1, rule.max_rows + 1)
            count = sum(f"{key}.{number}.name" in self._edits for number in numbers)
        rows = [row(number) for number in range(1, count + 1)]
        return RowList(key, rule.title, rule.noun, rule.max_rows, rows, row(0))

    def _field(self, key: str, default: object = None) -> Field:
        value, name = _value_at(self._document, key), key.rpartition(".")[2]
        text = "" if value == default else _as_text(value)
        if self._edits:
            text = self._edits.get(key, "")
        has_slider = not is_text(key) and name not in ("scale", "set")
        scale = _SCALES.get(name, "amount") if has_slider else ""
        hint = _as_text(default) if has_slider and default is not dataclasses.MISSING else ""
        return Field(key, field_label(key), text, _HINTS.get(name, hint), scale, _CHOICES.get(key))


def is_text(key: str) -> bool:
    """Whether a field holds words, which must never be read as a number."""
    return key in FORMULAS or key.rpartition(".")[2] in (*TITLES, *HOURS, "hours")


def takes_pairs(key: str) -> bool:
    """Whether a field may hold a value for each of some names, as in "van = 40; lorry = 9"."""
    return key.startswith("demand.") or key.endswith((".scale", ".set"))


def field_label(key: str, in_full: bool = False) -> str:
    """Return a field's label. With `in_full`, it also names the field's row or end of a range."""
    for name, rule in _LISTS.items():
        if key.startswith(f"{name}."):
            number, _, rest = key.removeprefix(f"{name}.").partition(".")
            text = field_label(rest if "." in rest else f"system.{rest}", in_full)
            return f"{rule.noun.capitalize()} {number}: {text}" if in_full else text
    end = _RANGE_ENDS.get(key.rpartition(".")[2]) if in_full else None
    return (_LABELS.get(key) or label(key)) + (f", {end}" if end else "")


def blank_meaning(key: str) -> str:
    """Return what a blank field stands for, if that is more than "not set"."""
    return _ALL_HOURS if key.removeprefix("system.") in HOURS else ""


def described(key: str, text: str) -> tuple[str, str]:
    """Return a field's full label, and its text or the wording of its choice."""
    return field_label(key, in_full=True), _CHOICES.get(key, {}).get(text, text)


def _value_at(table: Any, key: str) -> Any:
    """Return the value at a key such as "stress.1.name", or None."""
    for part in key.split("."):
        if isinstance(table, list | tuple):
            table = dict(enumerate(table, 1)).get(int(part))
        else:
            table = (table or {}).get(part)
    return table


def _fields_of(item: Item) -> list[Field]:
    return item.ends if isinstance(item, RangeFields) else [item]


def _section(
    name: str,
    title: str,
    items: Sequence[Item],
    more: str,
    in_view: Sequence[str] = _ALWAYS_IN_VIEW,
) -> Section:
    section = Section(name, title, [], [], more)
    for item in items:
        is_used = item.key in in_view or any(field.text for field in _fields_of(item))
        (section.used if is_used else section.unused).append(item)
    return section


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return "; ".join(map(str, value))
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_as_text(item)}" for key, item in value.items())
    return "" if value is None else str(value)
