"""Read delimited text: CSV with any delimiter, and aligned columns."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from mrpopt.errors import InputError
from mrpopt.tables.sheet import MAX_COLUMNS, Row, Sheet
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import TIMES, cell_type
from mrpopt.tables.text.vocabulary import Tag, tags_of

HEAD_ROWS = 50  # rows in which to look for the header
_BLOCK = 1 << 20  # characters
_AFTER_DATE = re.compile(r"(\d\d?:[\d:.]+|[AP]M)?")


def count_times(cells: Sequence[str]) -> int:
    """Count the cells that could be dates, times or durations."""
    return sum(cell_type(cell) in TIMES for cell in cells)


def count_roles(cells: Sequence[str]) -> int:
    """Count how many of three roles the cells could name: a unit, a start and an end."""
    tags = [tags_of(cell) for cell in cells if len(cell) < 80]
    roles = (
        any(ranks.unit(x) > 0 for x in tags),
        any(ranks.start(x) > 0 or x & (Tag.DATE | Tag.TIME) for x in tags),
        any(ranks.end(x) > 0 or x & (Tag.DURATION | Tag.STATE) for x in tags),
    )
    return min(sum(roles), sum(map(bool, cells)))


def from_csv(text: str) -> Sheet:
    """Return the rows of a text. The delimiter is detected from its first lines."""
    lines = [line[:10_000] for line in text[:_BLOCK].split("\n", HEAD_ROWS)[:HEAD_ROWS]]

    def rating(delimiter: str) -> tuple[int, int, int]:
        """Rate a delimiter. The right one leaves times and names in cells of their own."""
        head = [next(csv.reader([line], delimiter=delimiter))[:MAX_COLUMNS] for line in lines]
        split = [cells for cells in head if len(cells) > 1]
        names = max(map(count_roles, split), default=0)
        return sum(map(count_times, split)) + len(split), names, max(map(len, head))

    delimiter = max(",;\t|", key=rating)
    if not any(delimiter in line for line in lines):
        if starts := _column_starts(lines):
            return Sheet(enumerate((_cut(line, starts) for line in _lines(text)), 1))
        delimiter = " "
    # The lines give the number of rows only if no quoted cell can span several.
    row_count = 0 if '"' in text else text.count("\n") + (0 if text.endswith("\n") else 1)
    return Sheet(_rows(text, delimiter), row_count=row_count, delimiter=delimiter)


def _column_starts(lines: list[str]) -> list[int]:
    """Return where the columns begin, if all the lines share runs of spaces between them."""
    lines = [line for line in lines if line.strip()]
    width = max(map(len, lines), default=0)
    occupied = "".join(
        " " if all(x[i : i + 1] in " " for x in lines) else "x" for i in range(width)
    )
    runs = [(run.start(), run.end()) for run in re.finditer("x+", occupied)]
    starts = [0]
    for (_, end), (begin, last) in itertools.pairwise(runs):
        # One space separates a date from its time of day, and one word of a name from the next.
        name, *cells = (line[begin:last].strip() for line in lines)
        clocks = all(map(_AFTER_DATE.fullmatch, cells))
        if begin - end > 1 or (not clocks and (name or 2 * count_times(cells) > len(cells))):
            starts.append(begin)
    return starts if len(starts) > 1 and any("  " in line.strip() for line in lines) else []


def _cut(line: str, starts: list[int]) -> list[str]:
    return [line[begin:end] for begin, end in itertools.pairwise([*starts, len(line)])]


def split_lone_cells(sheet: Sheet) -> None:
    """Split the rows, if a spreadsheet has taken each line of a CSV file for one cell."""
    head = sheet.peek(HEAD_ROWS)
    if sheet.header is None and head and not any("".join(cells[1:]) for _, cells in head):
        delimiter = from_csv("\n".join("".join(cells) for _, cells in head)).delimiter
        if delimiter and delimiter != " ":
            lines = ((i, "".join(cells).replace("\n", " ")[:100_000]) for i, cells in sheet.rows)
            sheet.rows = ((i, next(csv.reader([x], delimiter=delimiter))) for i, x in lines)
            sheet.delimiter = delimiter


def _lines(text: str) -> Iterator[str]:
    """Yield the lines with their ends, without a second copy of the whole text."""
    begin = 0
    while begin < len(text):
        end = text.find("\n", begin + _BLOCK) + 1 or len(text)
        yield from re.findall(r"[^\n]*\n|[^\n]+", text[begin:end])
        begin = end


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if "limit" in str(error) and reader.line_num == number:
            limit = f"{csv.field_size_limit():,} characters"
            raise InputError(f"row {number} has a cell of over {limit}: shorten it") from None
        raise InputError(f"row {number} has a quote that is not closed: close it") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a stray quote has turned the following rows into lines of one cell."""
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(
        line.count(delimiter) >= max(len(cells) - 1, 2) and len(re.findall(r"\d+", line)) >= 2
        for line in inner
    )
