"""Find a sheet's header."""

import itertools
import statistics
from collections.abc import Sequence

from mrpopt.logs.reading.options import Reading
from mrpopt.tables.delimited import HEAD, roles_named, times_in
from mrpopt.tables.sheet import Sheet, check_columns, check_rows
from mrpopt.tables.text.cell_types import CellType, cell_type
from mrpopt.tables.text.cells import is_unit
from mrpopt.tables.text.vocabulary import folded


def find_header(sheet: Sheet, options: Reading) -> list[str]:
    """Take the header, and any titles above it, out of a sheet's rows, and return it."""
    if sheet.header is not None:
        check_columns(len(sheet.header))
        return sheet.header
    head = list(itertools.islice(sheet.rows, HEAD))
    cells = [[cell.strip() for cell in row] for _, row in head]
    check_columns(max(map(len, cells), default=0))
    data = [at for at, row in enumerate(cells) if _filled(row) > 1 and not _could_be_names(row)]
    width = statistics.median_low(_filled(cells[at]) for at in data) if data else 0
    named = {folded(name) for name in options.named_columns.values()}

    def rating(at: int) -> tuple[int, bool, int, bool]:
        row = cells[at]
        given = len(named & {*map(folded, row)})
        return given, _filled(row) >= width, roles_named(row), at + 1 in data

    middle = data[len(data) // 2] if data else len(cells)
    wide = [at for at in range(middle) if _filled(cells[at]) >= max(2, width / 2)]
    if rivals := [at for at in wide if at not in data]:
        first, sheet.header = _names(cells, max(rivals, key=rating), rivals)
        below = cells[first] if first < len(cells) else []
        if any(map(is_unit, below)) and not times_in(below):
            pairs = itertools.zip_longest(sheet.header, below, fillvalue="")
            first, sheet.header = first + 1, [f"{a} {b}" if is_unit(b) else a for a, b in pairs]
    else:
        first = next((at for at in data if 2 * _filled(cells[at]) > width), 0)
        count = max(map(len, cells[first:]), default=0)
        sheet.header, sheet.headless = [f"column {at + 1}" for at in range(count)], True
    check_rows(sheet.last - first)
    sheet.rows = itertools.chain(head[first:], sheet.rows)
    return sheet.header


def _names(cells: list[list[str]], at: int, rivals: list[int]) -> tuple[int, list[str]]:
    """Return the first row of data, and the names above it.

    A header may take two rows: "Start" and "End", each over "Date" and "Time".
    """
    for top in (at - 1, at):
        if top in rivals and top + 1 in rivals:
            upper, lower = cells[top], cells[top + 1]
            names = [name for name in lower if name]
            if len({*names}) < len(names) and _filled(upper) < max(len(upper), len(lower)):
                over, header = "", []
                for a, b in itertools.zip_longest(upper, lower, fillvalue=""):
                    over = a or over
                    header.append(f"{over} {b}".strip())
                return top + 2, header
    return at + 1, cells[at]


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _could_be_names(cells: Sequence[str]) -> bool:
    held = [cell_type(cell) for cell in cells if cell]
    counted = list(cells) == [str(at) for at in range(len(cells))]  # as pandas names columns
    if counted or (roles_named(cells) == 3 and len(cells) > 3 * times_in(cells) + 3):
        return counted or not {CellType.MOMENT, CellType.DATE} & {*held}
    return not times_in(cells) and CellType.TEXT in held
