"""Where a sheet's header is, and which of a file's sheets hold the log."""

import itertools
import statistics
from collections.abc import Sequence

from mrpopt._checks import shown, unknown
from mrpopt.errors import InputError
from mrpopt.logs.reading import ranks
from mrpopt.logs.reading.files.sheet import Sheet, check_columns, check_rows
from mrpopt.logs.reading.holds import TIMES, Holds, cell_holds
from mrpopt.logs.reading.options import Reading, each
from mrpopt.logs.reading.vocabulary import Says, folded, says

HEAD = 50  # rows in which to look for the header


def times_in(cells: Sequence[str]) -> int:
    """How many cells could be times."""
    return sum(cell_holds(cell) in TIMES for cell in cells)


def roles_named(cells: Sequence[str]) -> int:
    """How many of a log's three roles some cells could name."""
    said = [says(cell) for cell in cells if len(cell) < 80]
    roles = (
        any(ranks.unit(x) > 0 for x in said),
        any(ranks.start(x) > 0 or x & (Says.DATE | Says.TIME) for x in said),
        any(ranks.end(x) > 0 or x & (Says.LENGTH | Says.STATE) for x in said),
    )
    return min(sum(roles), _filled(cells))


def find_header(sheet: Sheet, options: Reading) -> None:
    """Take the header, and any titles above it, out of a sheet's rows."""
    if sheet.header is not None:
        check_columns(len(sheet.header))
        return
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
    else:
        first = next((at for at in data if 2 * _filled(cells[at]) > width), 0)
        count = max(map(len, cells[first:]), default=0)
        sheet.header, sheet.headless = [f"column {at + 1}" for at in range(count)], True
    check_rows(sheet.last - first)
    sheet.rows = itertools.chain(head[first:], sheet.rows)


def _names(cells: list[list[str]], at: int, rivals: list[int]) -> tuple[int, list[str]]:
    """The first row of data, and the names above it.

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
    held = [cell_holds(cell) for cell in cells if cell]
    counted = list(cells) == [str(at) for at in range(len(cells))]  # as pandas names columns
    if counted or (roles_named(cells) == 3 and len(cells) > 3 * times_in(cells) + 3):
        return counted or not {Holds.MOMENT, Holds.DATE} & {*held}
    return not times_in(cells) and Holds.TEXT in held


def logs_among(sheets: list[Sheet], options: Reading) -> list[Sheet]:
    """The sheets of one file that make up the log, with their headers found."""
    by_name = {folded(sheet.name): sheet for sheet in sheets}
    if (wanted := each(options.sheet)) and any(by_name):
        for name in wanted:
            if folded(name) not in by_name:
                raise unknown("sheet", name, by_name)
        sheets = [by_name[name] for name in dict.fromkeys(map(folded, wanted))]
    for sheet in sheets:
        find_header(sheet, options)
    if wanted or len(sheets) == 1:
        return sheets
    if not sheets:
        raise InputError("the workbook has no sheet of cells: give one with the log in it")
    ratings = [_rating(sheet, options) for sheet in sheets]
    logs = [sheet for sheet, rating in zip(sheets, ratings, strict=True) if rating == max(ratings)]
    if not any(max(ratings)):
        return logs[:1]
    if len({_time_names(sheet) for sheet in logs}) > 1:
        names = ", ".join(shown(sheet.name) for sheet in logs[:8])
        raise InputError(
            f"sheets {names} hold logs with different columns: name one, or each, with --sheet"
        )
    return logs


def _rating(sheet: Sheet, options: Reading) -> tuple[bool, bool, bool]:
    """How much a sheet looks like a log, and not like a cover, a summary or a list of assets."""
    head = list(itertools.islice(sheet.rows, 10))
    sheet.rows = itertools.chain(head, sheet.rows)
    header = sheet.header or []
    named = {folded(name) for name in options.named_columns.values()}
    timed = {
        (name, held)
        for _, row in head
        for name, cell in zip(header, row, strict=False)
        if (held := cell_holds(cell)) in TIMES and not says(name) & Says.CLERICAL
    }
    dated = [name for name, held in timed if held in (Holds.MOMENT, Holds.DATE)]
    begun = [name for name, _ in timed if says(name) & Says.BEGIN]
    has_times = bool(dated or begun)
    has_names = has_times and roles_named([*header, "unit"]) == 3
    return bool(named & {*map(folded, header)}) and has_times, has_names, has_times


def _time_names(sheet: Sheet) -> frozenset[str]:
    timely = (name for name in sheet.header or [] if says(name) & ranks.TIMELY)
    return frozenset(folded(x) for x in timely if not says(x) & (ranks.TIMELESS | Says.CLERICAL))
