"""A table of kinds: a row for each, under the keys of a model file, in CSV or a workbook."""

import itertools
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from mrpopt._checks import UNKNOWN, closest_choice, context, invalid, quoted
from mrpopt._notices import Message
from mrpopt.errors import InputError
from mrpopt.model.fleet import System
from mrpopt.model.kinds import MAX_KINDS, check_kind_count
from mrpopt.problem.keys import PLACE, Path, part_paths, tables
from mrpopt.problem.spellings import disambiguate, sort_of
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Row, Sheet
from mrpopt.tables.text import cells
from mrpopt.tables.text.vocabulary import TOTALS

_HEADER_SEARCH_ROWS = 50
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]")  # as in "mean_lifetime (days)"
_PIECES = ("#", "pcs", "qty", "units")
_PER = re.compile(r"(?P<what>.+)(?:/| per )(?P<time>.+)")  # as in "EUR/year"
_SCALE = re.compile(r"[\d%‰]|^[kKMT] ?([A-Z]{3}|\W)|(?i:^k$|thous|mill|mio|tsd|ppm)")  # "kEUR"
_REMARKS = ("#", "unnamed:")  # the starts of headers whose columns are skipped without a note
_OR_SKIP = "or begin its header with # to skip it"
_SIMILAR = 0.8  # difflib's ratio, from which a header is taken for a misspelt key

UNUSED_COLUMNS = Message(
    "unused_columns", "The table of kinds has columns that are not used: {headers}."
)


class Column(NamedTuple):
    """Where a column's cells go within a kind, and the unit that its header gives, if any."""

    path: Path
    unit: str


def read_kinds(source: Any, notes: list[str] | None = None) -> list[dict[str, Any]]:
    """Return the kinds in a file, each as a table under [[kinds]] and with its row's number.

    A note on the columns that were skipped is added to `notes`.
    """
    sheets = [sheet for sheet in open_sheets(source) if _find_header(sheet)]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not sheets:
        raise InputError('no row is a header with "name" and "machines": put one above the kinds')
    if len(sheets) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in sheets[:5])
        raise InputError(f"the sheets {names} all hold kinds: keep them on one")
    sheet = sheets[0]
    header, unused = _header(sheet.header or [])
    if unused and notes is not None:
        notes.append(UNUSED_COLUMNS(headers=", ".join(map(quoted, unused[:20]))))
    rows = list(itertools.islice(_data_rows(sheet), MAX_KINDS + 1))
    check_kind_count(len(rows))
    if not rows:
        raise InputError("there is no row under the header: give one for each kind")
    if sheet.unsaved:
        cell = next(iter(sheet.unsaved.values()))
        raise InputError(f"the formula in {cell} has no value: open the workbook and save it")
    numeric = [position for position, (path, _) in header.items() if path != ("name",)]
    texts = {
        cells.plain(row[position]) for _, row in rows for position in numeric if position < len(row)
    }
    try:
        decimal = cells.decimal_mark(sorted(texts), sheet.delimiter)
    except InputError as error:
        fault = str(error).partition(": give")[0]
        raise InputError(f"{fault}: write the numbers with no mark for thousands") from None
    return [_kind(number, row, header, decimal) for number, row in rows]


def _key(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip(" \t\ufeff\u200b\xa0'\"").lower())


def _find_header(sheet: Sheet) -> bool:
    if sheet.header is None:
        for _, row in itertools.islice(sheet.rows, _HEADER_SEARCH_ROWS):
            keys = {_key(_UNIT.sub(r"\1", cell)) for cell in row}
            if keys & {"machines", "demand_rate"} or keys >= {"name", "standbys"}:
                sheet.header = list(row)
                break
    return bool(sheet.header and {"name", "machines"} & {*map(_key, sheet.header)})


def _header(names: Sequence[str]) -> tuple[dict[int, Column], list[str]]:
    """Return the columns that hold a key, by position, and the headers of the unused ones."""
    columns: dict[int, Column] = {}
    unused = []
    for position, cell in enumerate(names):
        with context(f"column {position + 1}: "):
            if column := column_of(cell):
                if column.path in (earlier.path for earlier in columns.values()):
                    raise invalid("header", cell, "an earlier column has it too, so keep one")
                columns[position] = column
            elif _key(cell) and not _key(cell).startswith(_REMARKS):
                unused.append(cell.strip())
    return columns, unused


def column_of(header: str) -> Column | None:
    """Return the key and the unit that a header states, or None if it is not meant as a key."""
    name, unit = match.groups() if (match := _UNIT.fullmatch(header.strip())) else (header, "")
    key, paths = _key(name), part_paths("kinds")
    if key in paths:
        return Column(paths[key], unit)
    if not key or key.startswith(_REMARKS):
        return None
    if any(key in keys for keys in tables(System).values()):
        raise InputError(f"{key} is not a key of a kind: state it in the model file, {_OR_SKIP}")
    similar = get_close_matches(key, paths, 1, _SIMILAR)
    if close := closest_choice(key, [*paths]) or next(iter(similar), None):
        remedy = f"did you mean {close!r}? Rename the column, {_OR_SKIP}"
        raise InputError(UNKNOWN(what="key", name=quoted(key), remedy=remedy))
    return None


def _data_rows(sheet: Sheet) -> Iterator[Row]:
    """Yield the rows, without empty ones, remarks, totals and repeats of the header."""
    header = [*map(_key, sheet.header or [])]
    for number, row in sheet.rows:
        filled = [cell for cell in row if cell.strip()]
        is_remark = len(filled) == 1 and filled[0].lstrip().startswith("#")
        is_total = filled and TOTALS.fullmatch(filled[0].strip())
        if filled and not (is_remark or is_total) and [*map(_key, row[:2])] != header[:2]:
            if "".join(row[len(header) :]).strip():
                remedy = "quote a name that holds the delimiter, and a decimal comma"
                raise InputError(f"row {number} has more cells than the header: {remedy}")
            yield number, row


def _kind(
    number: int, row: Sequence[str], columns: dict[int, Column], decimal: str
) -> dict[str, Any]:
    kind: dict[str, Any] = {PLACE: f"row {number}"}
    for position, column in columns.items():
        if position < len(row) and (text := row[position].strip()):
            table = kind
            for key in column.path[:-1]:
                table = table.setdefault(key, {})
            table[column.path[-1]] = cell_value(column, text, decimal)
    return kind


def cell_value(column: Column, text: str, decimal: str = ".") -> Any:
    """Return a cell as a model file would state it: its number, with its header's unit."""
    path, unit = column
    if path == ("name",):
        return text
    plain = cells.plain(text)
    if not cells.is_number(plain) or (value := cells.number(plain, decimal)) != value:
        return text
    if unit in ("", "-") or (sort_of(path) == "count" and unit.lower() in _PIECES):
        return int(value) if value.is_integer() else value
    if (per := _PER.fullmatch(unit)) and (per["what"] == "1" or not _SCALE.search(per["what"])):
        unit = f"/{per['time']}"
    return disambiguate(path, f"{value!r} {unit}", "", ".")
