"""A model as a form, and the conversion of the form's texts back to a problem."""

import functools
import re
from collections.abc import Mapping
from importlib import resources
from typing import Any, NamedTuple

from mrpopt._checks import invalid, parse_value
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.page import checks
from mrpopt.page.fields import FORMULAS, Layout, RowList, Section, is_text, takes_pairs
from mrpopt.page.kinds_table import MAX_TABLE_TEXT, KindsTable
from mrpopt.planning.plan import BUILT_IN_CHECKS
from mrpopt.problem.files import parse
from mrpopt.problem.problem import Problem, as_written, build
from mrpopt.problem.spellings import disambiguate
from mrpopt.problem.stress import Stress

Texts = Mapping[str, str]  # by key. An empty text leaves its key out of the model.

MAX_TEXT = 200
_LONGER_TEXTS = dict.fromkeys(FORMULAS, 10 * MAX_TEXT) | {"kinds": MAX_TABLE_TEXT}
_ROW_NUMBER = re.compile(r"\.([1-9][0-9]?|100)\.")
# A hidden field. Without it, a form with no rows of checks gets the built-in ones.
_CHECKS_ARE_LISTED = "checks_are_listed"
# These replace the example's values when the user first enters a table of kinds.
NEUTRAL_VALUES = {
    **dict.fromkeys(("name", "costs.shortage", "costs.standby_owned", "costs.repairer"), ""),
    "system.repairers": "ample",
}


class Inputs(NamedTuple):
    """A problem, and the checks for it if it has no stress cases of its own."""

    problem: Problem
    checks: tuple[Stress, ...]


class Form:
    """The form for one model.

    Attributes:
        parts: its sections and lists, as the model has them or as `edits` leave them.
        kinds: the text of its table of kinds, or None if the model cannot have one.
        opening: the text of every field.
        example: the values that are the starter's, by key. It is empty for any other model.
    """

    def __init__(self, problem: Problem, edits: Texts | None = None) -> None:
        takes_kinds = bool(model_of(problem.system).kinds)
        self._document = as_written(problem)
        self._class = System if "kinds" in self._document else type(problem.system)
        document = {"checks": checks.built_in_rows()} | self._document
        parts = list(Layout(self._class, document, edits, takes_kinds).parts())
        # The model's own stress cases take the place of the built-in checks.
        has_stress = "stress.1.name" in edits if edits else bool(problem.stress)
        self.parts = [x for x in parts if x.name != ("checks" if has_stress else "stress")]

        lists = [part for part in parts if isinstance(part, RowList)]
        sections = [part for part in parts if isinstance(part, Section)]
        rows = [row for x in lists if x in self.parts for row in x.rows]
        blanks = [x.blank for x in lists]
        self._keys = {field.key for part in sections + blanks for field in part.fields}
        self._keys.add(_CHECKS_ARE_LISTED)
        self.opening = {field.key: field.text for part in sections + rows for field in part.fields}
        self.kinds = None
        if takes_kinds:
            table = (edits or {}).get("kinds") or str(KindsTable.of_model(self._document))
            self.kinds = self.opening["kinds"] = table
            self._keys.add("kinds")
        self.example = _example_values() if problem == _starter() else {}

    def read(self, texts: Texts, marks: str = "") -> Inputs:
        """Return the inputs in the fields, or raise the error that a file with them would get.

        `marks` are the browser's marks for thousands and for decimals.
        """
        document = self._fixed_part()
        for key, text in texts.items():
            if _ROW_NUMBER.sub(".0.", key) not in self._keys or ".0." in key:
                raise invalid("field", key, "the page has no such field; load the page again")
            if len(text) > (limit := _LONGER_TEXTS.get(key, MAX_TEXT)):
                raise invalid(key, text, f"give at most {limit:,} characters")
            if key != "kinds" and text.strip():
                _put(document, key.split("."), self._value(key, text.strip(), marks))
        if (table := KindsTable.parse(texts.get("kinds", ""))).has_kinds:
            _add_kinds(document, table.kinds(marks))
        for name in ("shifts", "demand"):  # A row that has just been added is still blank.
            if rows := [*filter(None, document.pop(name, ()))]:
                document[name] = rows
        is_listed, rows = document.pop(_CHECKS_ARE_LISTED, False), document.pop("checks", [])
        problem = build(document, {}, kind=self._class)
        return Inputs(problem, checks.read_rows(rows) if rows or is_listed else BUILT_IN_CHECKS)

    def _fixed_part(self) -> dict[str, Any]:
        """Return what the browser cannot set, such as a chain's own text fields."""
        system = {
            name: value
            for name, value in self._document["system"].items()
            if name != "model" and not any(x.split(".")[:2] == ["system", name] for x in self._keys)
        }
        return {key: self._document.get(key) for key in ("doubts", "log")} | {"system": system}

    def _value(self, key: str, text: str, marks: str) -> object:
        if key == "require.constraints":
            return [rule.strip() for rule in text.split(";") if rule.strip()]
        if is_text(key):
            return text
        if takes_pairs(key) and "=" in text:
            pairs = (pair.rpartition("=") for pair in text.split(";") if pair.strip())
            return {name.strip(): parse_value(value.strip()) for name, _, value in pairs}
        if len(marks) == 2 and text != self.opening.get(key):
            text = disambiguate(key.split("."), text, marks[0], marks[1])
        return parse_value(text)


def _add_kinds(document: dict[str, Any], kinds: list[dict[str, Any]]) -> None:
    """Add kinds, which inherit no spares. If no row has any, today's design is unknown."""
    document["kinds"] = kinds
    document["system"].pop("standbys", None)
    if not any("standbys" in kind for kind in kinds):
        document["today_known"] = False


@functools.cache
def _starter() -> Problem:
    return build(parse((resources.files("mrpopt") / "problem" / "starter.toml").read_bytes()), {})


@functools.cache
def _example_values() -> dict[str, str]:
    document = as_written(_starter())
    parts = Layout(System, document, None, takes_kinds=True).parts()
    fields = [field for part in parts if isinstance(part, Section) for field in part.fields]
    return {x.key: x.text for x in fields if x.text and x.key != "time_unit"}


def _put(table: dict[str, Any], path: list[str], value: object) -> None:
    """Set the value at a path such as ["stress", "1", "name"], creating any missing tables."""
    name, *rest = path
    if not rest:
        table[name] = value
    elif rest[0].isdigit():
        rows, number = table.setdefault(name, []), int(rest[0])
        rows += [{} for _ in range(number - len(rows))]
        _put(rows[number - 1], rest[1:], value)
    else:
        _put(table.setdefault(name, {}), rest, value)
