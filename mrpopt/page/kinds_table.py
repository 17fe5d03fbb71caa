"""The page's table of kinds, as the tab-separated text that the form holds.

A heading reads "key (unit) # original heading", and each of the three parts is optional. A column
with no key is kept but not used. `static/table_text.js` reads the same format.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mrpopt._checks import context
from mrpopt._files import Upload
from mrpopt.errors import InputError
from mrpopt.present.text.inputs import kind_label, kind_rows
from mrpopt.problem.keys import KIND_KEYS, KIND_TABLES, PLACE
from mrpopt.problem.kinds_table import read_kinds
from mrpopt.problem.spellings import disambiguate, sort_of

MAX_TABLE_TEXT = 5_000_000  # characters
_USUAL_KEYS = (
    *("name", "machines", "standbys", "mean_lifetime", "mean_repair_time", "costs.standby_owned"),
)
_KIND_SETTINGS = [f"{table}.{key}" for table in ("costs", "require") for key in KIND_TABLES[table]]
_RANGES = [f"search.{key}.{end}" for key in KIND_TABLES["search"] for end in ("min", "max", "step")]
LABELS = {key: kind_label(key) for key in (*_USUAL_KEYS, *KIND_KEYS, *_KIND_SETTINGS, *_RANGES)}

_HEADING = re.compile(r"([^(#]*?) ?(?:\((.*?)\))? ?(?:# ?(.*))?")
_HAS_PERIOD = re.compile(r"/|\b(per|an?|each|every|over|for) ", re.IGNORECASE)


class Column(NamedTuple):
    key: str
    unit: str = ""
    original: str = ""

    @classmethod
    def parse(cls, heading: str) -> "Column":
        parts = _HEADING.fullmatch(heading.strip())
        return cls(*parts.groups("")) if parts else cls(heading)

    def __str__(self) -> str:
        parts = self.key, self.unit and f"({self.unit})", self.original and f"# {self.original}"
        return " ".join(filter(None, parts))


class KindsTable(NamedTuple):
    """Columns, and rows of text. Rows are numbered from 1, as the grid shows them."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]

    @classmethod
    def parse(cls, text: str) -> "KindsTable":
        headings, *rows = (line.split("\t") for line in text.split("\n"))
        return cls([*map(Column.parse, headings)], rows)

    @classmethod
    def of_model(cls, document: Mapping[str, Any]) -> "KindsTable":
        """Return a model's kinds. With none, the table has only the usual headings."""
        kinds = kind_rows(document)
        if document.get("today_known") is False and not any(x.get("standbys") for x in kinds):
            kinds = [{k: x for k, x in kind.items() if k != "standbys"} for kind in kinds]
        kinds = [{k: x for k, x in kind.items() if x or k != "machines"} for kind in kinds]
        keys = list(dict.fromkeys(key for kind in kinds for key in kind) or _USUAL_KEYS)
        # A number such as 1.596 is rewritten, so that no browser's language can read it as 1596.
        rows = [
            [disambiguate(key.split("."), str(kind.get(key, "")), "", ".") for key in keys]
            for kind in kinds
        ]
        return cls([*map(Column, keys)], rows)

    def __str__(self) -> str:
        lines = [map(str, self.columns), *self.rows]
        return "\n".join("\t".join(" ".join(cell.split()) for cell in line) for line in lines)

    @property
    def has_kinds(self) -> bool:
        return any(cell.strip() for row in self.rows for cell in row)

    @property
    def unused_columns(self) -> list[str]:
        return [x.original for x in self.columns if not x.key and x.original]

    def kinds(self, marks: str) -> list[dict[str, Any]]:
        """Return the kinds as a model file lists them.

        `marks` are the browser's marks for thousands and for decimals.
        """

        def unambiguous(column: Column, cell: str) -> str:
            return disambiguate(column.key.split("."), cell, *marks) if len(marks) == 2 else cell

        headings = [str(x._replace(original="")) if x.key else "#" for x in self.columns]
        rows = ([*map(unambiguous, self.columns, row)] for row in self.rows)
        quoted = (['"' + x.replace('"', '""') + '"' for x in line] for line in [headings, *rows])
        text = "\n".join("\t".join(line) for line in quoted)
        with context("kinds: "):
            self._check_price_units()
            kinds = read_kinds(Upload("kinds", text.encode("utf-8-sig", "replace")))
        for kind in kinds:  # The file's row numbers count its headings, and the grid's do not.
            kind[PLACE] = f"row {int(kind[PLACE].removeprefix('row ')) - 1}"
        return kinds

    def _check_price_units(self) -> None:
        for key, unit, _ in self.columns:
            if unit and sort_of(key.split(".")) == "price" and not _HAS_PERIOD.search(unit):
                raise InputError(
                    f"the unit “{unit}” of “{LABELS.get(key, key)}” has no period. In its heading, "
                    f"type {unit}/year, or for a purchase price, {unit} over 8 years at 5%"
                )
