"""A table of kinds: a row for each, under the keys of a model file, in CSV or a workbook."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from mrpopt._checks import context, invalid, shown
from mrpopt.errors import InputError
from mrpopt.model.kinds import MAX_KINDS, check_kind_count
from mrpopt.problem.keys import PLACE, kind_path
from mrpopt.problem.spellings import settled, sort_of
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Row, Sheet
from mrpopt.tables.text import cells
from mrpopt.tables.text.vocabulary import TOTALS

_HEAD = 50  # rows in which to look for the header
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]")  # as in "mean_lifetime (days)"
_PIECES = ("#", "pcs", "qty", "units")
_PER = re.compile(r"(?P<what>.+)(?:/| per )(?P<time>.+)")  # as in "EUR/year"
_SCALE = re.compile(r"[\d%‰]|^[kKMT] ?([A-Z]{3}|\W)|(?i:^k$|thous|mill|mio|tsd|ppm)")  # "kEUR"


def read_kinds(source: Any) -> list[dict[str, Any]]:
    """The kinds in a file, each as it would stand under [[kinds]], and with its row's number."""
    sheets = [sheet for sheet in open_sheets(source) if _find_header(sheet)]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not sheets:
        raise InputError('no row is a header with "name" and "machines": put one above the kinds')
    if len(sheets) > 1:
        names = ", ".join(shown(sheet.name) for sheet in sheets[:5])
        raise InputError(f"the sheets {names} all hold kinds: keep them on one")
    sheet = sheets[0]
    header = _header(sheet.header or [])
    rows = list(itertools.islice(_filled(sheet), MAX_KINDS + 1))
    check_kind_count(len(rows))
    if not rows:
        raise InputError("there is no row under the header: give one for each kind")
    if sheet.unsaved:
        cell = next(iter(sheet.unsaved.values()))
        raise InputError(f"the formula in {cell} has no value: open the workbook and save it")
    numeric = [at for at, (path, _) in header.items() if path != ("name",)]
    texts = {cells.plain(row[at]) for _, row in rows for at in numeric if at < len(row)}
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
        for _, row in itertools.islice(sheet.rows, _HEAD):
            if "machines" in map(_key, row) or len({"name", "standbys"} & {*map(_key, row)}) > 1:
                sheet.header = list(row)
                break
    return bool(sheet.header and {"name", "machines"} & {*map(_key, sheet.header)})


def _header(names: Sequence[str]) -> dict[int, tuple[tuple[str, ...], str]]:
    """By position, the key of each column that has a name, and any unit that the name gives."""
    header: dict[int, tuple[tuple[str, ...], str]] = {}
    for at, cell in enumerate(names):
        name, unit = (
            with_unit.groups() if (with_unit := _UNIT.fullmatch(cell.strip())) else (cell, "")
        )
        if _key(name) and not _key(name).startswith(("#", "unnamed:")):
            with context(f"column {at + 1}: "):
                try:
                    path = kind_path(_key(name))
                except InputError as error:
                    raise InputError(f"{error} (a header that begins with # is skipped)") from None
                if path in (known for known, _ in header.values()):
                    raise invalid("header", cell, "an earlier column has it too, so keep one")
            header[at] = path, unit
    return header


def _filled(sheet: Sheet) -> Iterator[Row]:
    """The rows, but for empty ones, remarks, totals, and the header again at the top of a page."""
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
    number: int, row: Sequence[str], header: dict[int, tuple[tuple[str, ...], str]], decimal: str
) -> dict[str, Any]:
    kind: dict[str, Any] = {PLACE: f"row {number}"}
    for at, (path, unit) in header.items():
        if at < len(row) and (text := row[at].strip()):
            table = kind
            for key in path[:-1]:
                table = table.setdefault(key, {})
            table[path[-1]] = text if path == ("name",) else _value(path, text, unit, decimal)
    return kind


def _value(path: Sequence[str], text: str, unit: str, decimal: str) -> Any:
    """A cell's number with its header's unit, which is then read or refused as in a model file."""
    plain = cells.plain(text)
    if not cells.is_number(plain) or (value := cells.number(plain, decimal)) != value:
        return text
    if unit in ("", "-") or (sort_of(path) == "count" and unit.lower() in _PIECES):
        return int(value) if value.is_integer() else value
    if (per := _PER.fullmatch(unit)) and (per["what"] == "1" or not _SCALE.search(per["what"])):
        unit = f"/{per['time']}"
    return settled(path, f"{value!r} {unit}", "", ".")
