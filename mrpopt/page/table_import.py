"""Import a pasted or opened table of parts, and guess what each of its columns holds."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress

from mrpopt._files import Upload
from mrpopt._units import time_unit
from mrpopt.errors import InputError
from mrpopt.page.kinds_table import LABELS, MAX_TABLE_TEXT, Column, KindsTable
from mrpopt.problem.keys import part_paths
from mrpopt.problem.kinds_table import kind_rows
from mrpopt.problem.spellings import disambiguate
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Sheet
from mrpopt.tables.text import cells

# A bare "price" or "cost" is never guessed, since it may be a purchase price or a running cost.
_OTHER_NAMES = {
    "name": "part, part name, part no, part number, item, type, model, sku",
    "machines": "installed, installed base, in service, needed, units in service",
    "standbys": "spares, spares today, spares on hand, stock, in stock, on hand",
    "mean_lifetime": "mtbf, mttf, mtbur, mtbr, mean time between failures, lifetime",
    "mean_repair_time": "mttr, repair time, turnaround, turnaround time, tat",
    "demand_rate": "demand, usage, consumption",
    "costs.standby_owned": "holding cost, carrying cost",
}
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]#]+)[)\]]")
_TRAILING_PRICE_UNIT = re.compile(r"(.*?)[ ,]+(?:in )?((?:[A-Z]{3}|[$€£¥₹])? ?(?:/|per ) ?\w+)")
_TRAILING_WORD = re.compile(r"(.*?)[ ,_/]+(?:in )?(\w+)")
_FAILURE_KEYS = {"mean_lifetime", "failure_rate", "demand_rate"}  # A failure log has none.
_HEADING_SEARCH_ROWS = 50


def _simplified(name: str) -> str:
    return " ".join(re.findall(r"\w+", name.lower()))


_KEY_OF_NAME = {_simplified(label): key for key, label in LABELS.items()} | {
    name: key for key, names in _OTHER_NAMES.items() for name in names.split(", ")
}


def pasted_cells(text: str) -> list[list[str]]:
    """Return the cells that a spreadsheet has put on the clipboard."""
    if len(text) <= MAX_TABLE_TEXT:
        with suppress(csv.Error):  # It refuses a very long cell.
            rows = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), "excel-tab")
            return [row or [""] for row in rows]
    raise InputError("the pasted text is too long: copy only the table")


def pasted_table(rows: Sequence[Sequence[str]]) -> KindsTable | None:
    """Return pasted cells as a table, or None if they have no headings."""
    sheet = _with_headings(Sheet(enumerate(rows, 1)))
    return _table(sheet) if sheet else None


def opened_table(upload: Upload, is_expected: bool) -> KindsTable | None:
    """Return the table of kinds in a file, or None if the file may be a failure log instead."""
    sheets = filter(None, map(_with_headings, open_sheets(upload)))
    sheet = max(sheets, key=lambda x: (not x.hidden, len(_known_keys(x.header))), default=None)
    if sheet and (is_expected or _known_keys(sheet.header) & _FAILURE_KEYS):
        return _with_plain_numbers(_table(sheet), sheet.delimiter)
    if is_expected:
        raise InputError("the file has no row of headings: put one above the kinds")
    return None


def _with_headings(sheet: Sheet) -> Sheet | None:
    """Move a sheet's headings out of its rows. Return None if it has none."""
    first_rows = [row for _, row in sheet.peek(_HEADING_SEARCH_ROWS)]
    if sheet.header is None:
        if (position := _headings_position(first_rows)) is None:
            return None
        sheet.header = list(first_rows[position])
        sheet.rows = itertools.islice(sheet.rows, position + 1, None)
    # A column with no heading is kept, since the user can give it one in the grid.
    sheet.header += [""] * (max(map(len, first_rows), default=0) - len(sheet.header))
    return sheet


def _headings_position(rows: Sequence[Sequence[str]]) -> int | None:
    """Find the row with the most known headings among those above the first number."""

    def has_number(row: Sequence[str]) -> bool:
        return any(
            re.match(r"[$€£¥₹]?[.,]?\d[\d.,]*( ?[^\W\d_]*|%)(/\w+)?$", x.strip()) for x in row
        )

    def width(row: Sequence[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    above = list(itertools.takewhile(lambda row: not has_number(row), rows))
    scores = [(len(_known_keys(row)), width(row)) for row in above]
    if not scores or len(rows) < 2:
        return None
    known, widest = max(scores)
    is_above_numbers = widest > 1 and len(above) < len(rows)
    return scores.index((known, widest)) if known or is_above_numbers else None


def _known_keys(headings: Sequence[str] | None) -> set[str]:
    return {_guess_column(heading).key for heading in headings or ()} - {""}


def _table(sheet: Sheet) -> KindsTable:
    headings = sheet.header or []
    rows = [[*row, *[""] * (len(headings) - len(row))] for _, row in kind_rows(sheet)]
    columns: list[Column] = []
    for heading in headings:
        guess = _guess_column(heading)
        is_taken = guess.key in (column.key for column in columns)
        columns.append(guess._replace(key="", original=heading.strip()) if is_taken else guess)
    first_is_text = any(not cells.is_number(cells.plain(row[0])) for row in rows)
    if first_is_text and not columns[0].key and all(x.key != "name" for x in columns):
        columns[0] = Column("name", "", columns[0].original)
    filled = [i for i, text in enumerate(headings) if text.strip() or any(row[i] for row in rows)]
    return KindsTable([columns[i] for i in filled], [[row[i] for i in filled] for row in rows])


def _guess_column(heading: str) -> Column:
    heading = " ".join(heading.split())[:200]
    if heading.startswith("#"):
        return Column("", "", heading.lstrip("# "))
    name, unit = (heading, "") if _key_of(heading) and "(" not in heading else _split_unit(heading)
    key = _key_of(name)
    return Column(key, "" if key == "name" else unit, "" if name in LABELS else heading)


def _key_of(name: str) -> str:
    path = part_paths("kinds").get(re.sub(r"[\s-]+", "_", name.lower()))
    return ".".join(path) if path else _KEY_OF_NAME.get(_simplified(name), "")


def _split_unit(heading: str) -> tuple[str, str]:
    """Split "MTBF (h)", "MTBF in hours" or "Holding cost EUR/year" into a name and a unit."""
    if parts := _BRACKETED_UNIT.fullmatch(heading) or _TRAILING_PRICE_UNIT.fullmatch(heading):
        return parts[1], parts[2].strip()
    if parts := _TRAILING_WORD.fullmatch(heading):
        with suppress(InputError):
            time_unit("unit", parts[2])
            return parts[1], parts[2]
    return heading, ""


def _with_plain_numbers(table: KindsTable, delimiter: str | None) -> KindsTable:
    """Rewrite numbers such as 1.596 by the file's decimal mark, if that mark is clear."""
    texts = {cells.plain(cell) for row in table.rows for cell in row[1:]}
    try:
        decimal = cells.decimal_mark(sorted(texts), delimiter)
    except InputError:
        return table  # The browser's language will decide, as it does for pasted numbers.
    thousands = "," if decimal == "." else "."

    def plain(column: Column, cell: str) -> str:
        is_number = column.key != "name" and cells.is_number(cell.strip())
        return disambiguate(["mean_lifetime"], cell, thousands, decimal) if is_number else cell

    return table._replace(rows=[[*map(plain, table.columns, row)] for row in table.rows])
