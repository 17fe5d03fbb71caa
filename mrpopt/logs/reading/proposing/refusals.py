"""Refuse the tables that cannot be read correctly, and name the cause."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.events import EVENT_FIELDS
from mrpopt.logs.reading.applying.times import TimeParser, Timestamp
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.proposing import spans
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, sampled
from mrpopt.tables.text.vocabulary import MONTH, Tag, unknown_words, words

_MIN_MONTHS, _MIN_WEEKS = 3, 6  # with fewer, regular dates may be chance
_PLAIN_EDGE = Tag.BEGIN | Tag.END | Tag.DATE | Tag.TIME | Tag.DOWN | Tag.ACTUAL
_NOT_CLOCKS = Tag.DURATION | Tag.UNIT | Tag.KEY | Tag.TICKET | Tag.DETAIL | Tag.WORK


def check_formulas(table: LogTable, used: set[int] | None = None) -> None:
    """Refuse a formula with no value in a `used` column, or by default a clearly named one."""
    has_end = any(ranks.end(x.tags) >= ranks.CLEAR for x in table.columns)
    for col, column in enumerate(table.columns):
        tags = column.tags
        is_time = max(ranks.start(tags), ranks.end(tags)) >= ranks.CLEAR
        is_needed = not has_end if tags & Tag.DURATION else is_time
        is_needed |= ranks.unit(tags) >= ranks.UNIT
        if column.unsaved and (is_needed if used is None else col in used):
            raise InputError(notices.UNSAVED_FORMULA(cell=column.unsaved))


def check_not_summary(profile: Profile, parser: TimeParser) -> None:
    """Refuse a table whose only dates are whole months or weeks, or that counts failures."""
    if profile.named["start"] or profile.named["time"]:
        return
    dated = [x for x in profile.times if x.dated and not x.tags & Tag.CLERICAL]
    periods = [x.name for x in dated if _are_periods(spans.finite(parser.local_times(x)[0]))]
    has_start = any(x.tags & Tag.BEGIN for x in profile.times)
    for column, kind in zip(profile.columns, profile.types, strict=True) if not dated else ():
        is_named = " ".join(words(column.name)) in MONTH and not has_start
        if (kind is CellType.MONTH or is_named) and not column.tags & (Tag.BEGIN | Tag.CLERICAL):
            periods.append(column.name)
    if periods and len(periods) >= len(dated):
        raise InputError(notices.SUMMARY(column=quoted(periods[0]), has="whole months or weeks"))
    first = max(profile.times, key=lambda x: ranks.start(x.tags), default=None)
    has_duration = any(spans.duration_columns(profile).values())
    counts = [first.name] if first and not first.dated and _are_counts(first, parser) else []
    if len(dated) == 1 and not parser.is_precise(dated[0]):
        counts += [x.name for x in profile.columns if _counts_failures(x)]
    if counts and has_duration:
        raise InputError(notices.SUMMARY(column=quoted(counts[0]), has="counts of failures"))


def _counts_failures(column: Column) -> bool:
    """Return whether a column such as "Failures" gives many rows more than one."""
    is_plural = column.name.lower().endswith(("s", "en")) and not cells.header_unit(column.name)
    is_named = column.tags & ~Tag.KEY == Tag.DOWN and is_plural and not unknown_words(column.name)
    is_small = all(len(x) < 3 and x.isdigit() for x in column.values if x) and "1" in column.values
    return is_named and is_small and column.where(lambda x: int(x or 0) > 1).mean() > 0.2


def _are_periods(seconds: Array) -> bool:
    """Return whether dates all fall on the same day of the week or of the month."""
    if ((seconds + 60) % dates.DAY > 60).any():  # a period may be written as ending at 23:59
        return False
    days = np.unique(seconds // dates.DAY).astype("datetime64[D]")
    if any((x == x.astype("datetime64[M]")).all() for x in (days, days + np.timedelta64(1, "D"))):
        return len(days) >= _MIN_MONTHS
    weekly = len(np.unique(days.astype(int) % 7)) == 1
    monthly = len(np.unique(days - days.astype("datetime64[M]"))) == 1
    return len(days) >= _MIN_WEEKS and (weekly or monthly)


def _are_counts(when: Timestamp, parser: TimeParser) -> bool:
    """Return whether whole numbers have two of: a plural header, repeated values and no order."""
    name, tags, values = when.name, when.tags, spans.finite(parser.read(when))
    is_timed = tags & (Tag.BEGIN | Tag.TIME | Tag.DATE) or cells.header_unit(name)
    if is_timed or not tags or len(values) < 10 or (values % 1).any():
        return False
    unordered = max((np.diff(values) >= 0).mean(), (np.diff(values) <= 0).mean()) < 0.8
    repeated = 2 * len(np.unique(values)) < len(values)
    return sum(map(int, (name.lower().endswith(("s", "en")), repeated, unordered))) >= 2


def no_layout(layouts: Layouts, ledger: Ledger) -> InputError:
    """Return the error for a table that has no possible reading."""
    profile, parser = layouts.profile, layouts.parser
    _check_plainly_named(layouts, ledger)
    start, end = next(iter(layouts.starts), None), next(iter(layouts.ends), None)
    for role, when in (("start", start), ("end", end)):
        if when and spans.mean(np.isnan(parser.read(when))) > 0.5:
            return _not_times(profile, when.col, role, ledger)
    if start and end and end != start and layouts.ends[end] >= ranks.CLEAR:
        return InputError(notices.ENDS_FIRST(start=quoted(start.name), end=quoted(end.name)))
    if start and not profile.named["time"]:
        return ReadingQuestion(notices.NO_END(columns=profile.table.listing()))
    role = "event" if profile.named["time"] else "time" if profile.named["event"] else "start"
    return ReadingQuestion(notices.unknown_column(role, profile.table.listing(), remedy=True))


def check_reading(layouts: Layouts, parser: TimeParser, ledger: Ledger) -> None:
    """Refuse a proposed reading that skips a necessary column because it is unreadable."""
    profile, times, used = layouts.profile, parser.timestamps, parser.used
    check_formulas(profile.table, used)
    for name in EVENT_FIELDS.values() if not parser.reading.column("event") else ():
        if label := getattr(profile.stated, name):
            raise invalid(name, label, "the log has no column of events: give --event-column")
    if profile.named["end"] or profile.named["duration"] or profile.named["time"]:
        return
    if "time" not in times and not any(layouts.ends[end] >= 1 for _, end in layouts.pairs):
        _check_plainly_named(layouts, ledger)
    coarse = [x for role, x in times.items() if x.time_col is None and not profile.named[role]]
    coarse = [x for x in coarse if not (x.dated and parser.is_precise(x)) and x.col + 1 not in used]
    beside = {
        x: column
        for x in coarse
        for column in profile.columns[x.col + 1 : x.col + 2]
        if _may_be_clocks(column)
    }
    in_pattern = len(beside) + sum(x.time_col is not None for x in times.values()) > 1
    for when, column in beside.items():
        is_date = when.dated or profile.columns[when.col].tags & Tag.DATE
        if is_date and (in_pattern or column.tags & Tag.TIME):
            cell = f"{quoted(next(filter(None, column.values)))} in {quoted(column.name)}"
            raise InputError(notices.UNREADABLE_TIME_OF_DAY(cell=cell, date=quoted(when.name)))
    if times.keys() >= {"start", "end"} and times["start"].dated:
        _check_half_days(parser, times["start"], times["end"], ledger)


def _may_be_clocks(column: Column) -> bool:
    texts = [text for text in sampled(column.values) if text]
    if column.type in DATED or column.tags & _NOT_CLOCKS or len(texts) < 2:
        return False
    are_small = all(cells.is_number(x) and cells.number(x, cells.mark_of(x)) <= 100 for x in texts)
    return not are_small and all(len(x) < 20 and any(map(str.isdigit, x)) for x in texts)


def _check_half_days(parser: TimeParser, start: Timestamp, end: Timestamp, ledger: Ledger) -> None:
    """Refuse 12-hour times without AM or PM, which make 11:00 to 2:00 last 15 hours."""
    lengths, scale = spans.lengths(parser, start, end), parser.scale(start)
    known = np.isfinite(lengths)
    starts, ends = (parser.local_times(x)[0][known] % dates.DAY / 3600 for x in (start, end))
    hours, wraps = np.r_[starts, ends], (ends < starts) & (lengths[known] < scale.day)
    if len(hours) >= 12 and hours.min() >= 1 and hours.max() < 13 and wraps.sum() > 1:
        raise InputError(notices.NO_AM_OR_PM(rows=ledger.describe(parser.table.rows[known][wraps])))


def _check_plainly_named(layouts: Layouts, ledger: Ledger) -> None:
    """Refuse a column that is plainly named the start or the end, and has no times in it."""
    profile = layouts.profile
    for col, column in enumerate(profile.columns):
        role = "start" if column.tags & Tag.BEGIN else "end"
        is_plain = column.tags & (Tag.BEGIN | Tag.END) and not column.tags & ~_PLAIN_EDGE
        # If another reading is possible, this may be a column of text, such as "Resolution".
        has_digits = not layouts.pairs or any(map(str.isdigit, "".join(sampled(column.values))))
        is_unread = profile.types[col] in (CellType.TEXT, CellType.MONTH) and has_digits
        if is_plain and is_unread and not profile.named[role]:
            raise _not_times(profile, col, role, ledger)


def _not_times(profile: Profile, col: int, role: str, ledger: Ledger) -> InputError:
    column = profile.columns[col]
    first = int(np.argmin(column.blank))
    name = f"{ledger.describe(profile.table.rows[first])}: {column.name}"
    remedy = f"give a date or a number, or name the right column with --{role}-column"
    return invalid(name, column.cell(first), remedy)
