"""Find each sheet's header, and choose the sheets that hold the log."""

import itertools
import statistics
from collections.abc import Sequence

from mrpopt._checks import quoted, unknown
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.options import Reading, each
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.delimited import HEAD_ROWS, count_roles, count_times
from mrpopt.tables.sheet import Sheet, check_columns, check_rows
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, TIMES, CellType, cell_type
from mrpopt.tables.text.cells import is_unit
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of


def choose_sheets(
    sheets: list[Sheet], options: Reading, ledger: Ledger, is_only_file: bool
) -> list[Sheet]:
    """Return the sheets of one file that make up the log, and set their headers."""
    by_name, wanted = {folded(sheet.name): sheet for sheet in sheets}, each(options.sheet)
    chosen = sheets
    if wanted and (any(by_name) or is_only_file):
        for name in (x for x in wanted if folded(x) not in by_name):
            raise unknown("sheet", name, filter(None, by_name))
        chosen = [by_name[name] for name in dict.fromkeys(map(folded, wanted))]
    headers = [_find_header(sheet, options) for sheet in chosen]
    if wanted or len(sheets) == 1:
        # A later export may have a new sheet that the saved reading does not name.
        new = [x for x in sheets if x not in chosen and options.export and not _is_auxiliary(x)]
        skipped = [x for x in new if _find_header(x, options) == headers[0]]
    else:
        chosen, skipped = _likeliest_sheets(sheets, options)
    if skipped:
        ledger.warnings.append(notices.SHEETS_NOT_READ(names=_listed(skipped)))
    return chosen


def _likeliest_sheets(sheets: list[Sheet], options: Reading) -> tuple[list[Sheet], list[Sheet]]:
    """Return the sheets that look most like a log, and the others that could be one."""
    if not sheets:
        raise InputError("the workbook has no worksheet: give one that contains the log")
    timed = {sheet: _timed_columns(sheet) for sheet in sheets}
    ratings = {sheet: _rating(sheet, timed[sheet], options) for sheet in sheets}
    best = max(ratings.values())
    logs = [sheet for sheet in sheets if ratings[sheet] == best]
    if not any(best):  # the times may be numbers, under headers that are not understood
        logs = [max(sheets, key=lambda sheet: sum(count_times(row) for _, row in sheet.peek(10)))]
    headers = [sheet.header for sheet in logs]
    logs = [x for x in sheets if x in logs or (x.header in headers and not _is_auxiliary(x))]
    skipped = [sheet for sheet in sheets if sheet not in logs and len(timed[sheet]) > 1]
    width = len(logs[0].header or [])
    similar = [x for x in skipped if len(x.header or []) == width and not _is_auxiliary(x)]
    if similar or len({_time_names(sheet) for sheet in logs}) > 1:
        rivals = sorted(logs + similar, key=ratings.__getitem__, reverse=True)
        choices = [{"sheet": sheet.name} for sheet in rivals[:5]]
        raise ReadingQuestion(notices.DIFFERENT_SHEETS(sheets=_listed(rivals)), choices)
    return logs, skipped


def _listed(sheets: list[Sheet]) -> str:
    return ", ".join(quoted(sheet.name) for sheet in sheets[:8])


def _timed_columns(sheet: Sheet) -> set[str]:
    """Return the columns whose first rows have dates, or numbers that are called starts or ends."""
    return {
        name
        for _, row in sheet.peek(10)
        for name, cell in zip(sheet.header or [], row, strict=False)
        if not tags_of(name) & Tag.CLERICAL
        and cell_type(cell) in (TIMES if tags_of(name) & (Tag.BEGIN | Tag.END) else DATED)
    }


def _rating(sheet: Sheet, timed: set[str], options: Reading) -> tuple[bool, ...]:
    """Rate how much a sheet looks like the log, and not a cover, a summary or a list of assets."""
    if not timed:
        return (False,)
    header = sheet.header or []
    named = {folded(name) for name in options.named_columns.values()} & {*map(folded, header)}
    return True, bool(named), count_roles([*header, "unit"]) == 3, not _is_auxiliary(sheet)


def _is_auxiliary(sheet: Sheet) -> bool:
    """Return whether a sheet is hidden, or has a name such as "Example"."""
    return sheet.hidden or bool(tags_of(sheet.name) & Tag.CANCELLED)


def _time_names(sheet: Sheet) -> frozenset[str]:
    names = (name for name in sheet.header or [] if tags_of(name) & ranks.TIME_TAGS)
    return frozenset(folded(x) for x in names if not tags_of(x) & (ranks.LABEL_TAGS | Tag.CLERICAL))


def _find_header(sheet: Sheet, options: Reading) -> list[str]:
    """Remove the header and any titles above it from a sheet's rows, and return the header."""
    if sheet.header is not None:
        check_columns(len(sheet.header))
        return sheet.header
    head = list(itertools.islice(sheet.rows, HEAD_ROWS))
    cells = [[cell.strip() for cell in row] for _, row in head]
    check_columns(max(map(len, cells), default=0))
    data = [i for i, row in enumerate(cells) if _filled(row) > 1 and not _could_be_names(row)]
    width = statistics.median_low(_filled(cells[i]) for i in data) if data else 0
    named = {folded(name) for name in options.named_columns.values()}

    def rating(i: int) -> tuple[int, bool, int, bool]:
        row = cells[i]
        given = len(named & {*map(folded, row)})
        return given, _filled(row) >= width, count_roles(row), i + 1 in data

    middle = data[len(data) // 2] if data else len(cells)
    wide = [i for i in range(middle) if _filled(cells[i]) >= max(2, width / 2)]
    if rivals := [i for i in wide if i not in data]:
        first, sheet.header = _names(cells, max(rivals, key=rating), rivals)
        below = cells[first] if first < len(cells) else []
        if any(map(is_unit, below)) and not count_times(below):
            pairs = itertools.zip_longest(sheet.header, below, fillvalue="")
            first, sheet.header = first + 1, [f"{a} {b}" if is_unit(b) else a for a, b in pairs]
    else:
        first = next((i for i in data if 2 * _filled(cells[i]) > width), 0)
        count = max(map(len, cells[first:]), default=0)
        sheet.header, sheet.headless = [f"column {i + 1}" for i in range(count)], True
    check_rows(sheet.row_count - first)
    sheet.rows = itertools.chain(head[first:], sheet.rows)
    return sheet.header


def _names(cells: list[list[str]], i: int, rivals: list[int]) -> tuple[int, list[str]]:
    """Return the position of the first row of data, and the column names above it.

    A header may take two rows: "Start" and "End", each above "Date" and "Time".
    """
    for top in (i - 1, i):
        if top in rivals and top + 1 in rivals:
            upper, lower = cells[top], cells[top + 1]
            names = [name for name in lower if name]
            if len({*names}) < len(names) and _filled(upper) < max(len(upper), len(lower)):
                over, header = "", []
                for a, b in itertools.zip_longest(upper, lower, fillvalue=""):
                    over = a or over
                    header.append(f"{over} {b}".strip())
                return top + 2, header
    return i + 1, cells[i]


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _could_be_names(cells: Sequence[str]) -> bool:
    held = [cell_type(cell) for cell in cells if cell]
    counted = list(cells) == [str(i) for i in range(len(cells))]  # as pandas names columns
    if counted or (count_roles(cells) == 3 and len(cells) > 3 * count_times(cells) + 3):
        return counted or not {CellType.DATETIME, CellType.DATE} & {*held}
    return not count_times(cells) and CellType.TEXT in held
