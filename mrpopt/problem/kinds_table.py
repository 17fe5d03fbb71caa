"""Read a table of kinds from CSV or a workbook. Its headers are the keys of a model file."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from mrpopt._checks import UNKNOWN, closest_choice, context, invalid, quoted
from mrpopt._notices import Message
from mrpopt.errors import InputError
from mrpopt.model.fleet import System
from mrpopt.model.kinds import MAX_KINDS, check_kind_count
from mrpopt.problem.keys import KIND_KEYS, PLACE, Path, part_paths, tables
from mrpopt.problem.spellings import disambiguate, sort_of
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Row, Sheet
from mrpopt.tables.text import cells
from mrpopt.tables.text.vocabulary import TOTALS

_HEADER_SEARCH_ROWS = 50
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]")  # as in "mean_lifetime (days)"
_COUNT_UNITS = ("#", "pcs", "qty", "units")
_PER = re.compile(r"(?P<what>.+)(?:/| per )(?P<time>.+)")  # as in "failures/year"
# A currency, or a scale as in "kEUR". Unlike the word "failures", these affect a cell's value.
_CURRENCY_OR_SCALE = re.compile(
    r"[\d%‰$€£¥₹]|^[kKMT] ?([A-Z]{3}|\W)|(?i:^k$|thous|mill|mio|tsd|ppm)"
)
_REMARK_PREFIXES = ("#", "unnamed:")  # Columns with such headers are skipped without a note.
_OR_SKIP = "or begin its header with # to skip it"
_MIN_SIMILARITY = 0.8  # difflib's ratio, from which a header is taken for a misspelt key

UNUSED_COLUMNS = Message(
    "unused_columns", "The table of kinds has columns that are not used: {headers}."
)


class _Column(NamedTuple):
    """Where a column's cells go within a kind, and the unit that its header gives, if any."""

    path: Path
    unit: str


def read_kinds(source: Any, notes: list[str] | None = None) -> list[dict[str, Any]]:
    """Return the kinds in a file, each as a table under [[kinds]] and with its row's number.

    A note on the columns that were skipped is added to `notes`.
    """
    sheet = _sheet_of_kinds(source)
    columns, unused = _columns(sheet.header or [])
    if unused and notes is not None:
        notes.append(UNUSED_COLUMNS(headers=", ".join(map(quoted, unused[:20]))))
    rows = kind_rows(sheet)
    numeric = [at for at, (path, _) in columns.items() if path != ("name",)]
    texts = {cells.plain(row[at]) for _, row in rows for at in numeric if at < len(row)}
    try:
        decimal = cells.decimal_mark(sorted(texts), sheet.delimiter)
    except InputError as error:
        fault = str(error).partition(": give")[0]
        raise InputError(f"{fault}: write the numbers with no mark for thousands") from None
    return [_kind(number, row, columns, decimal) for number, row in rows]


def kind_rows(sheet: Sheet) -> list[Row]:
    """Return the rows under a header, without empty ones, remarks, totals and repeated headers."""
    rows = list(itertools.islice(_data_rows(sheet), MAX_KINDS + 1))
    check_kind_count(len(rows))
    if not rows:
        raise InputError("there is no row under the header: give one for each kind")
    if sheet.unsaved:
        cell = next(iter(sheet.unsaved.values()))
        raise InputError(f"the formula in {cell} has no value: open the workbook and save it")
    return rows


def _sheet_of_kinds(source: Any) -> Sheet:
    sheets = [sheet for sheet in open_sheets(source) if _find_header(sheet)]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not sheets:
        keys = '"name", and "machines" or "demand_rate"'
        raise InputError(f"no row is a header with {keys}: put one above the kinds")
    if len(sheets) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in sheets[:5])
        raise InputError(f"the sheets {names} all hold kinds: keep them on one")
    return sheets[0]


def _key_and_unit(header: str) -> tuple[str, str]:
    """Split a header such as "Mean lifetime (h)" into "mean_lifetime" and "h"."""
    header = unicodedata.normalize("NFKC", header).strip()
    name, unit = match.groups() if (match := _UNIT.fullmatch(header)) else (header, "")
    return re.sub(r"[\s-]+", "_", name.strip(" \t\ufeff\u200b'\"").lower()), unit


def _keys(row: Sequence[str]) -> list[str]:
    return [_key_and_unit(cell)[0] for cell in row]


def _find_header(sheet: Sheet) -> bool:
    """Set a sheet's header if it has none yet, and return whether the sheet holds kinds."""
    if sheet.header is None:
        for _, row in itertools.islice(sheet.rows, _HEADER_SEARCH_ROWS):
            keys = set(_keys(row))
            if keys & {"machines", "demand_rate"} or keys >= {"name", "standbys"}:
                sheet.header = list(row)
                break
    return bool({"name", "machines", "demand_rate"} & set(_keys(sheet.header or [])))


def _columns(headers: Sequence[str]) -> tuple[dict[int, _Column], list[str]]:
    """Return the columns that hold a key, by position, and the headers of the unused ones."""
    paths, columns, unused = part_paths("kinds"), dict[int, _Column](), []
    for position, header in enumerate(headers):
        key, unit = _key_and_unit(header)
        with context(f"column {position + 1}: "):
            if key in paths:
                if paths[key] in (earlier.path for earlier in columns.values()):
                    raise invalid("header", header, "an earlier column has it too, so keep one")
                columns[position] = _Column(paths[key], unit)
            elif key and not key.startswith(_REMARK_PREFIXES):
                _refuse_if_meant_as_key(key)
                unused.append(header.strip())
    return columns, unused


def _refuse_if_meant_as_key(header: str) -> None:
    """Refuse a misspelt key, a key with further words, or a key that belongs elsewhere."""
    if any(header in keys for keys in tables(System).values()):
        raise InputError(f"{header} is not a key of a kind: state it in the model file, {_OR_SKIP}")
    keys = [key for key in part_paths("kinds") if ("." in key) == ("." in header)]
    # "Downtime notes" and "Name of supplier" begin with keys that are also ordinary words.
    distinctive = [key for key in keys if key in KIND_KEYS or "_" in key]
    guesses = [
        *(key for key in distinctive if re.match(rf"{re.escape(key)}(\b|_)", header)),
        closest_choice(header, keys),
        *(key for key in keys if key == f"mean_{header}"),
        *get_close_matches(header, keys, 1, _MIN_SIMILARITY),
    ]
    if guess := next(filter(None, guesses), None):
        remedy = f"did you mean {guess!r}? Rename the column, {_OR_SKIP}"
        raise InputError(UNKNOWN(what="key", name=quoted(header), remedy=remedy))


def _data_rows(sheet: Sheet) -> Iterator[Row]:
    header = sheet.header or []
    first_keys = _keys(header[:2])
    for number, row in sheet.rows:
        filled = [cell.strip() for cell in row if cell.strip()]
        is_remark = len(filled) == 1 and filled[0].startswith("#")
        if not filled or is_remark or TOTALS.fullmatch(filled[0]) or _keys(row[:2]) == first_keys:
            continue
        if "".join(row[len(header) :]).strip():
            remedy = "quote a name that holds the delimiter, and a decimal comma"
            raise InputError(f"row {number} has more cells than the header: {remedy}")
        yield number, row


def _kind(
    number: int, row: Sequence[str], columns: dict[int, _Column], decimal: str
) -> dict[str, Any]:
    kind: dict[str, Any] = {PLACE: f"row {number}"}
    for position, column in columns.items():
        if position < len(row) and (text := row[position].strip()):
            table = kind
            for key in column.path[:-1]:
                table = table.setdefault(key, {})
            table[column.path[-1]] = _cell_value(column, text, decimal)
    return kind


def _cell_value(column: _Column, text: str, decimal: str) -> Any:
    """Return a cell as a model file would state it: its number, with its header's unit."""
    path, unit = column
    plain, sort = cells.plain(text), sort_of(path)
    if path == ("name",) or not cells.is_number(plain):
        return text
    if math.isnan(value := cells.number(plain, decimal)):
        return text
    if unit in ("", "-") or (sort == "count" and unit.lower() in _COUNT_UNITS):
        return int(value) if value.is_integer() else value
    if per := _PER.fullmatch(unit):
        what = per["what"].strip()
        is_currency = sort == "price" and re.fullmatch("[A-Z]{3}", what)
        if what == "1" or not (is_currency or _CURRENCY_OR_SCALE.search(what)):
            unit = f"/{per['time']}"
    return disambiguate(path, f"{value!r} {unit}", "", ".")
