"""Tables that no reading can serve, each refused with its cause."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.clock import Clock, Timestamp
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import ROLES
from mrpopt.logs.reading.proposing import spans
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, spread
from mrpopt.tables.text.vocabulary import MONTH, Tag, folded

_FEWEST_MONTHS, _FEWEST_WEEKS = 3, 6  # that chance would hardly put on the same day of each
_PLAIN_EDGE = Tag.BEGIN | Tag.END | Tag.DATE | Tag.TIME | Tag.DOWN | Tag.ACTUAL
_NOT_CLOCKS = Tag.LENGTH | Tag.UNIT | Tag.KEY | Tag.TICKET | Tag.DETAIL | Tag.WORK


def check_formulas(table: LogTable, used: set[int] | None = None) -> None:
    """Refuse a formula with no value in a column that is used, or else in one named like it."""
    has_end = any(ranks.end(x.tags) >= ranks.CLEAR for x in table.columns)
    for at, column in enumerate(table.columns):
        tags = column.tags
        is_time = max(ranks.start(tags), ranks.end(tags)) >= ranks.CLEAR
        is_needed = ranks.unit(tags) >= ranks.UNIT or (
            not has_end if tags & Tag.LENGTH else is_time
        )
        if column.unsaved and (is_needed if used is None else at in used):
            raise InputError(notices.UNSAVED_FORMULA(cell=column.unsaved))


def check_not_summary(profile: Profile, clock: Clock) -> None:
    """Refuse a table whose only dates are whole months or weeks, or that counts failures."""
    if profile.named["start"] or profile.named["time"]:
        return
    dated = [x for x in profile.times if x.dated and not x.tags & Tag.CLERICAL]
    periods = {x.name: _are_periods(spans.finite(clock.local_times(x)[0])) for x in dated}
    has_start = any(x.tags & Tag.BEGIN for x in profile.times)
    for column, kind in zip(profile.columns, profile.types, strict=True) if not dated else ():
        is_month_number = kind is CellType.NUMBER and folded(column.name) in MONTH and not has_start
        if (kind is CellType.MONTH or is_month_number) and not column.tags & (
            Tag.BEGIN | Tag.CLERICAL
        ):
            periods[column.name] = True
    if periods and all(periods.values()):
        raise InputError(
            notices.SUMMARY(column=quoted(next(iter(periods))), has="whole months or weeks")
        )
    first = max(profile.times, key=lambda x: ranks.start(x.tags), default=None)
    has_length = any(spans.duration_columns(profile).values())
    if (
        first
        and not first.dated
        and has_length
        and _are_counts(first.name, first.tags, spans.finite(clock.read(first)))
    ):
        raise InputError(notices.SUMMARY(column=quoted(first.name), has="counts of failures"))


def _are_periods(seconds: Array) -> bool:
    if ((seconds + 60) % dates.DAY > 60).any():  # a period may be written as ending at 23:59
        return False
    days = np.unique(seconds // dates.DAY).astype("datetime64[D]")
    on_edge = any(
        (x == x.astype("datetime64[M]")).all() for x in (days, days + np.timedelta64(1, "D"))
    )
    weekly = len(np.unique(days.astype(int) % 7)) == 1
    monthly = len(np.unique(days - days.astype("datetime64[M]"))) == 1
    return len(days) >= (_FEWEST_MONTHS if on_edge else _FEWEST_WEEKS) and (
        on_edge or weekly or monthly
    )


def _are_counts(name: str, tags: Tag, values: Array) -> bool:
    """Return whether whole numbers under a header such as "Failures" show two signs of counts."""
    is_timed = tags & (Tag.BEGIN | Tag.TIME | Tag.DATE) or cells.header_unit(name)
    if is_timed or not tags or len(values) < 10 or (values % 1).any():
        return False
    unordered = max((np.diff(values) >= 0).mean(), (np.diff(values) <= 0).mean()) < 0.8
    repeated = 2 * len(np.unique(values)) < len(values)
    return sum(map(int, (name.lower().endswith(("s", "en")), repeated, unordered))) >= 2


def no_layout(layouts: Layouts, ledger: Ledger) -> InputError:
    """Return the error for a table that has no possible reading."""
    profile, clock = layouts.profile, layouts.clock
    _check_plainly_named(layouts, ledger)
    start, end = next(iter(layouts.starts), None), next(iter(layouts.ends), None)
    for role, when in (("start", start), ("end", end)):
        if when and spans.mean(np.isnan(clock.read(when))) > 0.5:
            return _not_times(profile, when.at, role, ledger)
    if start and end and end != start and layouts.ends[end] >= ranks.CLEAR:
        return InputError(notices.ENDS_FIRST(start=quoted(start.name), end=quoted(end.name)))
    if start and not profile.named["time"]:
        return ReadingQuestion(notices.NO_END(columns=profile.table.listing()))
    role = "event" if profile.named["time"] else "time" if profile.named["event"] else "start"
    return ReadingQuestion(notices.unknown_column(role, profile.table.listing(), remedy=True))


def check_reading(layouts: Layouts, clock: Clock, ledger: Ledger) -> None:
    """Refuse a proposed reading that passes over a column which it cannot read, and needs."""
    profile, times = layouts.profile, clock.timestamps
    used = {at for role in ROLES for at in clock.positions(role)}
    check_formulas(profile.table, used)
    if profile.named["end"] or profile.named["duration"] or profile.named["time"]:
        return
    if "time" not in times and not any(layouts.ends[end] >= 1 for _, end in layouts.pairs):
        _check_plainly_named(layouts, ledger)
    coarse = [x for role, x in times.items() if x.clock is None and not profile.named[role]]
    coarse = [x for x in coarse if not (x.dated and clock.is_fine(x)) and x.at + 1 not in used]
    beside = {
        x: column
        for x in coarse
        for column in profile.columns[x.at + 1 : x.at + 2]
        if _may_be_clocks(column)
    }
    in_pattern = len(beside) + sum(x.clock is not None for x in times.values()) > 1
    for when, column in beside.items():
        is_date = when.dated or profile.columns[when.at].tags & Tag.DATE
        if is_date and (in_pattern or column.tags & Tag.TIME):
            cell = f"{quoted(next(filter(None, column.values)))} in {quoted(column.name)}"
            raise InputError(notices.UNREADABLE_TIME_OF_DAY(cell=cell, date=quoted(when.name)))
    if times.keys() >= {"start", "end"} and times["start"].dated:
        _check_half_days(clock, times["start"], times["end"], ledger)


def _may_be_clocks(column: Column) -> bool:
    texts = [text for text in spread(column.values) if text]
    if column.type in DATED or column.tags & _NOT_CLOCKS or len(texts) < 2:
        return False
    are_small = all(cells.is_number(x) and cells.number(x, cells.mark_of(x)) <= 100 for x in texts)
    return not are_small and all(len(x) < 20 and any(map(str.isdigit, x)) for x in texts)


def _check_half_days(clock: Clock, start: Timestamp, end: Timestamp, ledger: Ledger) -> None:
    """Refuse clocks that show only 1:00 to 12:59, where outages run from 11:00 to 2:00."""
    lengths, scale = spans.lengths(clock, start, end), clock.scale(start)
    known = np.isfinite(lengths)
    starts, ends = (clock.local_times(x)[0][known] % dates.DAY / 3600 for x in (start, end))
    hours, wraps = np.r_[starts, ends], (ends < starts) & (lengths[known] < scale.day)
    if len(hours) >= 12 and hours.min() >= 1 and hours.max() < 13 and wraps.sum() > 1:
        raise InputError(notices.NO_AM_OR_PM(rows=ledger.named(clock.table.rows[known][wraps])))


def _check_plainly_named(layouts: Layouts, ledger: Ledger) -> None:
    """Refuse a column that is plainly named the start or the end, and has no times in it."""
    profile = layouts.profile
    for at, column in enumerate(profile.columns):
        role = "start" if column.tags & Tag.BEGIN else "end"
        is_plain = column.tags & (Tag.BEGIN | Tag.END) and not column.tags & ~_PLAIN_EDGE
        # Beside a possible reading it may be all words by design, as a "Resolution" is.
        has_digits = not layouts.pairs or any(map(str.isdigit, "".join(spread(column.values))))
        is_unread = profile.types[at] in (CellType.TEXT, CellType.MONTH) and has_digits
        if is_plain and is_unread and not profile.named[role]:
            raise _not_times(profile, at, role, ledger)


def _not_times(profile: Profile, at: int, role: str, ledger: Ledger) -> InputError:
    column = profile.columns[at]
    first = int(np.argmin(column.blank))
    name = f"{ledger.named(profile.table.rows[first])}: {column.name}"
    remedy = f"give a date or a number, or name the right column with --{role}-column"
    return invalid(name, column.cell(first), remedy)
