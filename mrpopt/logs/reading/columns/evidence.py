"""Readings that the values allow and that are still not believed: summaries, and mere amounts."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import Layout
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.columns.questions import cannot_tell
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import MONTH, Tag, folded, tags_of, words

_FEWEST_NUMBERS = 9
_LAST_MINUTE = 60  # seconds: a period may be written as ending at 23:59
_FEWEST_MONTHS, _FEWEST_WEEKS = 3, 6  # that chance would hardly put on the same day of each


def refuse_summary(profile: ColumnProfile, clock: Clock) -> None:
    """A table whose only dates are whole months or weeks has totals in it, and no outages."""
    dated = [x for x in profile.timestamps if x.dated and not x.tags & Tag.CLERICAL]
    periods = {x.name: _are_periods(clock.shown_by_clocks(x)[0], x.fine) for x in dated}
    has_start = any(x.tags & Tag.BEGIN for x in profile.timestamps)
    for column, held in zip(profile.table.columns, profile.types, strict=True):
        numbered = held is CellType.NUMBER and folded(column.name) in MONTH and not has_start
        is_month = held is CellType.MONTH or numbered
        if is_month and not dated and not column.tags & (Tag.BEGIN | Tag.CLERICAL):
            periods[column.name] = True
    if periods and all(periods.values()):
        raise InputError(
            f"{shown(next(iter(periods)))} has whole months or weeks, so this is a summary and not "
            "a log: export a row for each outage, with its start and its end"
        )


def _are_periods(seconds: Array, has_clock: bool) -> bool:
    seconds = seconds[np.isfinite(seconds)]
    if ((seconds + _LAST_MINUTE) % dates.DAY > _LAST_MINUTE).any() and has_clock:
        return False
    days = np.unique(seconds // dates.DAY).astype("datetime64[D]")
    next_days = days + np.timedelta64(1, "D")
    on_the_edge = any((x == x.astype("datetime64[M]")).all() for x in (days, next_days))
    weekly = len(np.unique(days.astype(int) % 7)) == 1
    monthly = len(np.unique(days - days.astype("datetime64[M]"))) == 1
    is_regular = (weekly or monthly) and len(days) >= _FEWEST_WEEKS
    return (on_the_edge and len(days) >= _FEWEST_MONTHS) or is_regular


def check_plain_times(layout: Layout, clock: Clock) -> None:
    """Ask before plain numbers are taken as times, if their headers do not call them so.

    Times show themselves by coming in order, or by ends that lie just after their starts.
    """
    first = next(iter(layout.timestamps.values()))
    starts = clock.read(first)
    steps = np.diff(starts[np.isfinite(starts)])
    role = "time" if "time" in layout.timestamps else "start"
    only_days = first.dated and not (first.tags or first.fine) and len(steps) >= _FEWEST_NUMBERS
    if only_days and (abs(steps) == clock.scale(first).day).all():  # as tickets from 20240101 are
        raise cannot_tell(role, clock.table)
    if first.dated:
        return
    if any(x.tags & Tag.AMOUNT for x in layout.timestamps.values()):  # "Start km"
        raise cannot_tell(role, clock.table)
    in_order = len(steps) < 2 or max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.8
    if layout.duration and _may_be_counts(first, starts[np.isfinite(starts)], in_order):
        raise InputError(
            f"{shown(first.name)} seems to count failures, so this is a summary and not a log: "
            "export a row for each outage, or name the times with --start-column"
        )
    if in_order or any(_is_called_a_time(x.name) for x in layout.timestamps.values()):
        return
    if "end" in layout.timestamps:
        lengths = clock.read(layout.timestamps["end"]) - starts
        if (known := np.isfinite(lengths)).any():
            brief = np.median(lengths[known]) < np.ptp(starts[known]) / 20
            in_proportion = np.ptp(lengths[known] / (starts[known] + 1e-300)) < 0.02
            if brief and not in_proportion:
                return
    raise cannot_tell(role, clock.table, tuple((k, x.name) for k, x in layout.timestamps.items()))


def _may_be_counts(column: TimestampColumn, values: Array, in_order: bool) -> bool:
    """Whether whole numbers under a header such as "Failures" show two signs of being counts."""
    is_timed = column.tags & (Tag.BEGIN | Tag.TIME | Tag.DATE) or cells.header_unit(column.name)
    if is_timed or not column.tags or len(values) <= _FEWEST_NUMBERS or (values % 1).any():
        return False
    is_plural = column.name.lower().endswith(("s", "en"))
    return is_plural + (2 * len(np.unique(values)) < len(values)) + (not in_order) >= 2


def _is_called_a_time(header: str) -> bool:
    """Whether it is "Start" or "Failure time", and not "Opening balance"."""
    said = tags_of(header)
    has_unit = said & (Tag.TIME | Tag.DATE) or cells.header_unit(header)
    return bool(said & ranks.TIMELY and (has_unit or all(map(tags_of, words(header)))))
