"""Tables of parts as users keep them, pasted or opened, with a guess at what each column holds."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress

from mrpopt._files import Upload
from mrpopt._units import time_unit
from mrpopt.errors import InputError
from mrpopt.model.kinds import MAX_KINDS, check_kind_count
from mrpopt.page.kinds_table import LABELS, Column, KindsTable
from mrpopt.problem.keys import part_paths
from mrpopt.problem.spellings import disambiguate
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Sheet
from mrpopt.tables.text import cells
from mrpopt.tables.text.vocabulary import TOTALS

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
_FAILURE_KEYS = {"mean_lifetime", "failure_rate", "demand_rate"}  # which no failure log has
_HEADING_SEARCH_ROWS = 50


def _simplified(name: str) -> str:
    return " ".join(re.findall(r"\w+", name.lower()))


_KEY_OF_NAME = {_simplified(label): key for key, label in LABELS.items()} | {
    name: key for key, names in _OTHER_NAMES.items() for name in names.split(", ")
}


def pasted_cells(text: str) -> list[list[str]]:
    """Return the cells that a spreadsheet has put on the clipboard."""
    try:
        rows = list(csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), "excel-tab"))
    except csv.Error:
        raise InputError("a pasted cell is too long: copy only the table") from None
    check_kind_count(len(rows) - 1)
    return [row or [""] for row in rows]


def pasted_table(rows: Sequence[Sequence[str]]) -> KindsTable | None:
    """Return pasted cells as a table, or None if they have no headings."""
    if (position := _headings_position(rows)) is None:
        return None
    return _table(rows[position], rows[position + 1 :])


def opened_table(upload: Upload, is_expected: bool) -> KindsTable | None:
    """Return the table of kinds in a file, or None if the file may be a failure log instead."""
    candidates = [x for x in map(_with_headings, open_sheets(upload)) if x]
    if not candidates:
        if is_expected:
            raise InputError("the file has no row of headings: put one above the kinds")
        return None
    sheet = max(candidates, key=lambda x: (not x.hidden, len(_known_keys(x.header or []))))
    if not is_expected and not _known_keys(sheet.header or []) & _FAILURE_KEYS:
        return None
    rows = [row for _, row in itertools.islice(sheet.rows, MAX_KINDS + 1)]
    check_kind_count(len(rows))
    if sheet.unsaved:
        cell = next(iter(sheet.unsaved.values()))
        raise InputError(f"the formula in {cell} has no value: open the workbook and save it")
    return _with_plain_numbers(_table(sheet.header or [], rows), sheet.delimiter)


def _with_headings(sheet: Sheet) -> Sheet | None:
    """Move a sheet's headings out of its rows. Return None if it has none."""
    if sheet.header is None:
        first_rows = [row for _, row in sheet.peek(_HEADING_SEARCH_ROWS)]
        if (position := _headings_position(first_rows)) is None:
            return None
        sheet.header = list(first_rows[position])
        sheet.rows = itertools.islice(sheet.rows, position + 1, None)
    return sheet


def _headings_position(rows: Sequence[Sequence[str]]) -> int | None:
    """Find the headings, which are the last row of words before the first row with a number."""

    def has_number(row: Sequence[str]) -> bool:
        return any(
            re.match(r"[$€£¥₹]?[.,]?\d[\d.,]*( ?[^\W\d_]*|%)(/\w+)?$", x.strip()) for x in row
        )

    def width(row: Sequence[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    head = rows[:_HEADING_SEARCH_ROWS]
    above = list(itertools.takewhile(lambda row: not has_number(row), head))
    scores = [(len(_known_keys(row)), width(row)) for row in above]
    if not scores or len(rows) < 2:
        return None
    known, widest = max(scores)
    is_above_numbers = widest > 1 and len(above) < len(head)
    return scores.index((known, widest)) if known or is_above_numbers else None


def _known_keys(headings: Sequence[str]) -> set[str]:
    return {_guess_column(heading).key for heading in headings} - {""}


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> KindsTable:
    rows = [row for row in rows if _is_kind(row) and list(row) != list(headings)]
    width = max(map(len, [headings, *rows]))
    headings, *rows = ([*row, *[""] * (width - len(row))] for row in [headings, *rows])
    columns: list[Column] = []
    for heading in headings:
        guess = _guess_column(heading)
        is_taken = guess.key in (column.key for column in columns)
        columns.append(guess._replace(key="", original=heading.strip()) if is_taken else guess)
    first_is_text = any(not cells.is_number(cells.plain(row[0])) for row in rows)
    if first_is_text and not columns[0].key and all(x.key != "name" for x in columns):
        columns[0] = Column("name", "", columns[0].original)
    filled = [i for i in range(width) if headings[i].strip() or any(row[i] for row in rows)]
    return KindsTable([columns[i] for i in filled], [[row[i] for i in filled] for row in rows])


def _is_kind(row: Sequence[str]) -> bool:
    """Whether a row is neither empty, nor a remark, nor a total."""
    filled = [cell.strip() for cell in row if cell.strip()]
    is_remark = len(filled) == 1 and filled[0].startswith("#")
    return bool(filled) and not is_remark and not TOTALS.fullmatch(filled[0])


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
    """Rewrite numbers such as 1.596 by the file's decimal mark, if the file settles it."""
    texts = {cells.plain(cell) for row in table.rows for cell in row[1:]}
    try:
        decimal = cells.decimal_mark(sorted(texts), delimiter)
    except InputError:
        return table  # The browser's language will settle them, as it does pasted numbers.
    thousands = "," if decimal == "." else "."

    def plain(column: Column, cell: str) -> str:
        is_number = column.key != "name" and cells.is_number(cell.strip())
        return disambiguate(["mean_lifetime"], cell, thousands, decimal) if is_number else cell

    return table._replace(rows=[[*map(plain, table.columns, row)] for row in table.rows])
