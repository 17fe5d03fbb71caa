"""Which of a file's sheets hold the log."""

from mrpopt._checks import quoted, unknown
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.header import find_header
from mrpopt.logs.reading.options import Reading, each
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.delimited import roles_named, times_in
from mrpopt.tables.sheet import Sheet
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, TIMES, cell_type
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of


def logs_among(
    sheets: list[Sheet], options: Reading, ledger: Ledger, is_only_file: bool
) -> list[Sheet]:
    """Return the sheets of one file that make up the log, with their headers found."""
    by_name = {folded(sheet.name): sheet for sheet in sheets}
    everything = sheets
    if (wanted := each(options.sheet)) and (any(by_name) or is_only_file):
        for name in wanted:
            if folded(name) not in by_name:
                raise unknown("sheet", name, filter(None, by_name))
        sheets = [by_name[name] for name in dict.fromkeys(map(folded, wanted))]
    for sheet in sheets:
        find_header(sheet, options)
    if wanted or len(sheets) == 1:
        # A later export may have a new sheet that the saved reading does not name.
        unnamed = [x for x in everything if x not in sheets and options.export and not _is_aside(x)]
        if alike := [x for x in unnamed if find_header(x, options) == sheets[0].header]:
            ledger.warnings.append(notices.SHEETS_NOT_READ(names=_listed(alike)))
        return sheets
    if not sheets:
        raise InputError("the workbook has no sheet of cells: give one with the log in it")
    timed = {sheet: _timed_columns(sheet) for sheet in sheets}
    ratings = {sheet: _rating(sheet, timed[sheet], options) for sheet in sheets}
    best = max(ratings.values())
    logs = [sheet for sheet in sheets if ratings[sheet] == best]
    if not any(best):  # the times may be numbers, under headers that are not understood
        logs = [max(sheets, key=lambda sheet: sum(times_in(row) for _, row in sheet.peek(10)))]
    headers = [sheet.header for sheet in logs]
    logs = [x for x in sheets if x in logs or (x.header in headers and not _is_aside(x))]
    passed = [sheet for sheet in sheets if sheet not in logs and len(timed[sheet]) > 1]
    width = len(logs[0].header or [])
    twins = [x for x in passed if len(x.header or []) == width and not _is_aside(x)]
    if twins or len({_time_names(sheet) for sheet in logs}) > 1:
        rivals = sorted(logs + twins, key=ratings.__getitem__, reverse=True)
        choices = [{"sheet": sheet.name} for sheet in rivals[:5]]
        raise ReadingQuestion(notices.DIFFERENT_SHEETS(sheets=_listed(rivals)), choices)
    if passed:
        ledger.warnings.append(notices.SHEETS_NOT_READ(names=_listed(passed)))
    return logs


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
    return True, bool(named), roles_named([*header, "unit"]) == 3, not _is_aside(sheet)


def _is_aside(sheet: Sheet) -> bool:
    return sheet.hidden or bool(tags_of(sheet.name) & Tag.CANCELLED)


def _time_names(sheet: Sheet) -> frozenset[str]:
    timely = (name for name in sheet.header or [] if tags_of(name) & ranks.TIMELY)
    return frozenset(folded(x) for x in timely if not tags_of(x) & (ranks.TIMELESS | Tag.CLERICAL))
