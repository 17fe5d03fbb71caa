"""A CSV, Excel or JSON file as a header and rows, however it was saved."""

import csv
import io
import itertools
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mrpopt._checks import unknown
from mrpopt._files import decode, read_bytes
from mrpopt.errors import InputError
from mrpopt.logs.reading.columns import folded, guess
from mrpopt.logs.reading.options import Reading

MAX_MEGABYTES = 500
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000
_HEAD = 50  # rows in which to look for the header

Row = tuple[int, Sequence[Any]]  # its number as the user sees it, and its cells


class Table(NamedTuple):
    header: list[str]
    rows: Iterator[Row]
    delimiter: str | None = None


def read_table(log: Any, options: Reading) -> Table:
    """`log` is a path or a DataFrame. A file's content, not its name, tells its kind."""
    if hasattr(log, "itertuples"):
        _check_size(len(log))
        cells = log.astype(object).where(log.notna(), None).itertuples(index=False, name=None)
        return Table(list(map(str, log.columns)), enumerate(cells, 1))
    data = read_bytes(log, MAX_MEGABYTES)
    if data.startswith(b"PK\3\4"):
        return _excel(data, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a protected Excel file: save it as .xlsx or as CSV")
    text = decode(data)
    if not text or text.isspace():
        raise InputError("the file is empty: give a log with a header and a row for each outage")
    return _json(text) if re.match(r'\s*(\[\s*[\[{\]]|\{\s*["}])', text) else _csv(text, options)


def _check_size(rows: int) -> None:
    if rows > MAX_ROWS + _HEAD:
        raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows: export a shorter time")


def _check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"the log is over the limit of {MAX_COLUMNS:,} columns: drop some")


def _find_header(head: Sequence[Row], options: Reading) -> tuple[tuple[int, int], int]:
    """The likeliest header among the first rows: how good it looks, and its position."""

    def looks(cells: Sequence[Any]) -> tuple[int, int]:
        _check_width(len(cells))
        names = _names(cells)
        roles = min(len(guess(names, options.named_columns)), 3)
        return roles // 3, sum(map(bool, names)) if roles < 3 else 0

    ratings = [looks(cells) for _, cells in head] or [(0, 0)]
    return max(ratings), ratings.index(max(ratings))


def _names(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _below_header(rows: Iterator[Row], options: Reading, delimiter: str | None = None) -> Table:
    head = list(itertools.islice(rows, _HEAD))
    _, at = _find_header(head, options)
    header = _names(head[at][1]) if head else []
    return Table(header, itertools.chain(head[at + 1 :], rows), delimiter)


def _csv(text: str, options: Reading) -> Table:
    _check_size(text.count("\n"))

    def rating(delimiter: str) -> tuple[int, int]:
        lines = (line[:10_000] for line in text[:1_000_000].split("\n", _HEAD)[:_HEAD])
        head = [(0, next(csv.reader([line], delimiter=delimiter))) for line in lines]
        return _find_header(head, options)[0]

    delimiter = max(",;\t|", key=rating)
    return _below_header(_csv_rows(text, delimiter), options, delimiter)


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A stray quote swallows the rows after it, as lines inside one cell.
            if reader.line_num > number:
                inner = (line for cell in cells for line in cell.split("\n")[1:])
                if any(
                    line.count(delimiter) >= max(len(cells) - 1, 2) and _dated(line)
                    for line in inner
                ):
                    raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number} has a quote that is not closed: close it") from None


def _dated(line: str) -> bool:
    return len(re.findall(r"\d+", line)) >= 2


def _excel(data: bytes, options: Reading) -> Table:
    import openpyxl

    remedy = "save it again as .xlsx or as CSV"
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > 2 * MAX_MEGABYTES * 10**6:
            raise InputError(f"the workbook unpacks to over {2 * MAX_MEGABYTES} MB: {remedy}")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the library
        raise InputError(f"the file is not a readable Excel workbook: {remedy}") from None

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # exporters often record a wrong size
        cells = sheet.iter_rows(values_only=True, max_row=MAX_ROWS)
        try:
            while True:
                with warnings.catch_warnings(action="ignore"):
                    chunk = list(itertools.islice(cells, 1000))
                if not chunk:
                    return
                yield from chunk
        except Exception:
            raise InputError(f"sheet {sheet.title!r} is damaged: {remedy}") from None

    sheets = {folded(sheet.title): sheet for sheet in book.worksheets}
    if options.sheet and folded(options.sheet) not in sheets:
        raise unknown("sheet", options.sheet, sheets)
    if not options.sheet:
        heads = {n: list(enumerate(itertools.islice(rows(s), _HEAD))) for n, s in sheets.items()}
        ratings = {name: _find_header(head, options)[0] for name, head in heads.items()}
        if len(logs := [name for name, rating in ratings.items() if rating[0]]) > 1:
            raise InputError(f"sheets {', '.join(map(repr, logs))} all hold logs: give --sheet")
    chosen = folded(options.sheet) if options.sheet else max(ratings, key=ratings.__getitem__)
    return _below_header(enumerate(rows(sheets[chosen]), 1), options)


def _json(text: str) -> Table:
    """A list of records, bare or inside an object; one record to a line; or lists by column."""
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = json.loads("[" + re.sub(r"\}\s*\n\s*(?=\{)", "},\n", text) + "]")
        records = [_flat(record) for record in _records(content)]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a JSON value is too long or nested too deeply: shorten it") from None
    # Keys that differ only in case or spacing are one column.
    keys = {key: folded(key) for key in dict.fromkeys(itertools.chain.from_iterable(records))}
    header = {name: key for key, name in reversed(keys.items())}
    _check_width(len(header))
    names = list(dict.fromkeys(keys.values()))
    rows = ({keys[key]: value for key, value in record.items()} for record in records)
    cells = ([row.get(name) for name in names] for row in rows)
    return Table([header[name] for name in names], enumerate(cells, 1))


def _records(content: Any) -> Iterable[Any]:
    if isinstance(content, dict):
        values = list(content.values())
        lists = [x for x in values if isinstance(x, list) and x and isinstance(x[0], dict)]
        if lists:
            content = max(lists, key=len)
        elif values and all(isinstance(column, list) for column in values):
            content = [
                dict(zip(content, row, strict=True)) for row in itertools.zip_longest(*values)
            ]
        else:
            content = [content]
    _check_size(len(content))
    if not any(isinstance(record, dict) and record for record in content):
        raise InputError("the JSON holds no records: give a list of objects, one for each row")
    return content  # type: ignore[no-any-return]


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items() if isinstance(record, Mapping) else ():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = str(value) if isinstance(value, list | bool) else value
    return flat
