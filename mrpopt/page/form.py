"""A model as the fields of a form, and the way back. A field's name is its key in a model file."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mrpopt._checks import invalid, parsed, rules
from mrpopt.errors import InputError, MrpoptError
from mrpopt.model.conditions import MAX_CONDITIONS, Condition
from mrpopt.model.fleet import HOURS, MEAN_TIME_OF, MEAN_TIMES, System, numeric_fields
from mrpopt.model.kinds import Workshop
from mrpopt.model.options import states_own_rules
from mrpopt.page import kinds_table
from mrpopt.present.text import words
from mrpopt.present.text.labels import label
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, as_written, build
from mrpopt.problem.requirements import OF_KINDS, Requirements, Risk
from mrpopt.problem.space import COUNTS, Range
from mrpopt.problem.spellings import settled
from mrpopt.problem.stress import MAX_CASES, Stress

Texts = Mapping[str, str]  # what each field holds; an empty one leaves its key out of the model

MAX_TEXT = 200
_TITLES = ("name", "time_unit", "currency")
_FORMULAS = ("costs.formula", "require.constraints")
_MOST_TEXT = dict.fromkeys(_FORMULAS, 10 * MAX_TEXT) | {"kinds": 2_000_000}
_ALWAYS_IN_VIEW = (
    *("system.machines", "system.crew_hours", "system.mean_delay"),
    *("goal", "require.availability", "require.budget", "costs.standby_owned", "costs.repairer"),
)
_FIRST = ("machines", "failure_rate", "repair_rate", "crew_hours", "mean_delay")
_HINTS = {"system.crew_hours": "24/7", "system.operating_hours": "24/7"}
_CHOICES = {
    "goal": {"": "The lowest cost", "availability": "The most availability within the budget"},
    "today_known": {"": "Yes: compare with it", "false": "No: it is only an example"},
    "system.vacation_policy": {"": "One", "multiple": "Until repairs queue"},
}
_LABELS = {"today_known": "Is this design in use?"}
# What a field's slider runs over. For any other number, it is some times more or less.
_SCALES = {
    "machines": "positive",
    "repairers": "positive",
    "common_cause_size": "positive",
    "availability": "nines",
    "fill_rate": "nines",
    "utilization": "share",
    "at_most": "share",
    "share": "share",
    "switch_failure_probability": "share",
}


class Field(NamedTuple):
    key: str
    label: str
    text: str
    default: str = ""
    scale: str = ""
    choices: Mapping[str, str] | None = None


class RangeFields(NamedTuple):
    """The fields of one range."""

    key: str
    label: str
    ends: list[Field]


class Section(NamedTuple):
    """Fields under a title. Those that the model does not use are folded away under `more`."""

    name: str
    title: str
    used: list[Field | RangeFields]
    unused: list[Field | RangeFields]
    more: str


class Rows(NamedTuple):
    """A list of tables, which the user can add to. The keys of `blank` are those of a row 0."""

    name: str
    title: str
    noun: str
    most: int
    rows: list[list[Field]]
    blank: list[Field]


class Form:
    """The form for one model.

    Attributes:
        sections, lists, kinds: its fields, as the model has them or as `edits` leave them.
        opening: the text of each of those.
    """

    def __init__(self, problem: Problem, edits: Texts | None = None) -> None:
        self._kind = System if isinstance(problem.system, Workshop) else type(problem.system)
        self._written, self._edits = as_written(problem), edits
        self.kinds = None if states_own_rules(self._kind) else self._kinds()
        self.sections = list(self._sections())
        self.lists = [
            self._rows("system.conditions", "Conditions", "condition", Condition, MAX_CONDITIONS),
            self._rows("stress", "Stress cases", "stress case", Stress, MAX_CASES),
        ]
        items = [item for section in self.sections for item in (*section.used, *section.unused)]
        fields = [
            x for item in items for x in (item.ends if isinstance(item, RangeFields) else [item])
        ]
        self._keys = {x.key for x in fields} | {x.key for rows in self.lists for x in rows.blank}
        fields += [x for rows in self.lists for row in rows.rows for x in row]
        self.opening = {x.key: x.text for x in fields}
        if self.kinds is not None:
            self.opening["kinds"] = self.kinds
            self._keys.add("kinds")

    def problem(self, texts: Texts, marks: str = "") -> Problem:
        """The problem that the fields state, or the error that such a model file would get.

        `marks` are the browser's for thousands and for decimals, which settle what the user typed.
        """
        # A chain's name, and any text of its own, stay as they are: the browser cannot set them.
        system = self._written["system"].items()
        fixed = {k: x for k, x in system if f"system.{k}" not in self._keys and k != "conditions"}
        fixed.pop("model", None)
        document: dict[str, Any] = {x: self._written.get(x) for x in ("doubts", "log")}
        document["system"] = fixed
        for key, text in texts.items():
            if re.sub(r"\.([1-9][0-9]?|100)\.", ".0.", key) not in self._keys or ".0." in key:
                raise invalid("field", key, "the page has no such field; load the page again")
            if len(text) > (most := _MOST_TEXT.get(key, MAX_TEXT)):
                raise invalid(key, text, f"give at most {most:,} characters")
            if not text.strip():
                continue
            if key == "kinds":
                document |= kinds_table.read(text, self.opening["kinds"], marks)
            else:
                _put(document, key.split("."), self._value(key, text.strip(), marks))
        return build(document, {}, kind=self._kind)

    def culprit(self, texts: Texts, error: MrpoptError, marks: str = "") -> str | None:
        """The field that an error names, or that gives this very error when it alone is changed."""
        if (named := re.match(r"[\w.]*", str(error))) and named[0] in texts:
            return named[0]
        for key, text in texts.items():
            if text != self.opening.get(key, ""):
                try:
                    self.problem(self.opening | {key: text}, marks)
                except InputError as alone:
                    if str(alone) == str(error):
                        return key
        return None

    def _value(self, key: str, text: str, marks: str) -> object:
        if key == "require.constraints":
            return [rule.strip() for rule in text.split(";") if rule.strip()]
        if key in (*_TITLES, *_FORMULAS) or re.search(r"\d\.name$|_hours$", key):
            return text
        if len(marks) == 2 and text != self.opening.get(key):
            text = settled(key.split("."), text, marks[0], marks[1])
        return parsed(text)

    def _kinds(self) -> str:
        return self._edits.get("kinds", "") if self._edits else kinds_table.written(self._written)

    def _sections(self) -> Iterator[Section]:
        system = list(self._system())
        counts = [f"system.{name}" for name in COUNTS]
        fleet = [x for x in system if x.key not in counts]
        yield _section("fleet", "Machines and repairs", fleet, "More ways to fail and to repair")

        tables = ("shortage_risk", "kinds", "overall")
        names = ["availability", "budget", *(x for x in rules(Requirements) if x not in tables)]
        names = [*dict.fromkeys(names), *(f"shortage_risk.{part}" for part in rules(Risk))]
        names += [f"overall.{name}" for name in OF_KINDS] if self.kinds is not None else []
        asked = [self._field("goal"), *(self._field(f"require.{name}") for name in names)]
        yield _section("require", "Goal and requirements", asked, "More requirements")

        prices = [self._field(f"costs.{name}", 0) for name in rules(Costs) if name != "kinds"]
        yield _section("costs", "Prices", prices, "More prices")

        crew = [*(x for x in system if x.key in counts), self._field("today_known")]
        yield Section("design", "Today's spares and crew", [*crew], [], "")

        spans = [self._span(f"search.{name}") for name in numeric_fields(self._kind)]
        yield _section("search", "What may change", spans, "More decisions")
        yield Section("titles", "Name and units", [*map(self._field, _TITLES)], [], "")

    def _system(self) -> Iterator[Field]:
        """Each rate is asked for as the user wrote it, and an unused one as the others are."""
        written, numbers = self._written["system"], numeric_fields(self._kind)
        likes_times = not MEAN_TIMES.keys().isdisjoint(written) or "kinds" in self._written
        fields = {field.name: field for field in dataclasses.fields(self._kind)}
        for field in (fields[name] for name in dict.fromkeys([*_FIRST, *fields])):
            name, default = field.name, field.default
            unused = (
                likes_times and not written.get(name) and default in (0, None, dataclasses.MISSING)
            )
            if name in MEAN_TIME_OF and (MEAN_TIME_OF[name] in written or unused):
                yield self._field(f"system.{MEAN_TIME_OF[name]}")
            elif name in numbers or name in ("vacation_policy", *HOURS):
                made = self._field(f"system.{name}", default)
                is_count = numbers.get(name) is int and name not in _SCALES
                yield made._replace(scale="count") if is_count else made
            elif isinstance(written.get(name), bool):
                made = self._field(f"system.{name}")
                yield made._replace(choices={"true": "Yes", "false": "No"})

    def _span(self, key: str) -> RangeFields:
        names = dict(zip(rules(Range), ("from", "to", "step"), strict=True))
        ends = [self._field(f"{key}.{end}")._replace(label=name) for end, name in names.items()]
        return RangeFields(key, label(key), ends)

    def _rows(self, key: str, title: str, noun: str, kind: type, most: int) -> Rows:
        def row(number: int) -> list[Field]:
            fields = dataclasses.fields(kind)
            made = {x.name: self._field(f"{key}.{number}.{x.name}", x.default) for x in fields}
            return [x._replace(label=label(f"system.{name}")) for name, x in made.items()]

        count = len(_get(self._written, key) or ())
        if self._edits:
            count = sum(f"{key}.{number}.name" in self._edits for number in range(1, most + 1))
        return Rows(key, title, noun, most, [row(n) for n in range(1, count + 1)], row(0))

    def _field(self, key: str, default: object = None) -> Field:
        value, name = _get(self._written, key), key.rpartition(".")[2]
        text = "" if value == default else _text(value)
        text = self._edits.get(key, "") if self._edits else text
        is_text = name in (*_TITLES, *HOURS) or key in _FORMULAS
        scale = "" if is_text else _SCALES.get(name, "amount")
        hint = _HINTS.get(key) or (
            "" if is_text or default is dataclasses.MISSING else _text(default)
        )
        return Field(key, _LABELS.get(key) or label(key), text, hint, scale, _CHOICES.get(key))


def notes(problem: Problem) -> dict[str, str]:
    """What to say under the title of each part of the form."""
    unit = problem.time_unit
    times = f"A time is in {words.units(unit)}, or has its own unit, as in 36 h. " if unit else ""
    money = f"In {problem.currency}" if problem.currency else "Each is"
    return {
        "fleet": f"{times}Rates are {words.per(unit)}.",
        "require": "Write a share as 99% or as 0.99.",
        "costs": f"{money} {words.per(unit)}, or as in 900/year and 45/h. "
        "A spare may be bought: 4000 over 8 years at 5%.",
        "kinds": "For several kinds of machine with one crew. Paste rows from a spreadsheet, with "
        "or without their headings. A blank cell takes the value above.",
        "design": 'The crew may be "ample", if no repair ever waits.',
        "search": "With no range at all, spares and crew go as far as the answer needs. "
        "With any, only what has a range may change.",
        "system.conditions": "Stretches of time with other rates, such as a hard winter. "
        "Their shares of the time add up to 1.",
        "stress": "Other futures, in which the requirements must hold too. Write 25% more "
        "failures as +25%, and slower repairs as 25% longer.",
    }


def _section(name: str, title: str, items: list[Field] | list[RangeFields], more: str) -> Section:
    section = Section(name, title, [], [], more)
    for item in items:
        fields = item.ends if isinstance(item, RangeFields) else [item]
        in_view = item.key in _ALWAYS_IN_VIEW or any(x.text for x in fields)
        (section.used if in_view else section.unused).append(item)
    return section


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return "; ".join(map(str, value))
    return "" if value is None else str(value)


def _get(table: Any, key: str) -> Any:
    """The value at a key such as "stress.1.name", or None."""
    for part in key.split("."):
        if isinstance(table, list):
            table = dict(enumerate(table, 1)).get(int(part))
        else:
            table = (table or {}).get(part)
    return table


def _put(table: dict[str, Any], path: list[str], value: object) -> None:
    name, *rest = path
    if not rest:
        table[name] = value
    elif rest[0].isdigit():
        rows, number = table.setdefault(name, []), int(rest[0])
        rows += [{} for _ in range(number - len(rows))]
        _put(rows[number - 1], rest[1:], value)
    else:
        _put(table.setdefault(name, {}), rest, value)
