"""Outages from a table with a row for each."""

from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns import durations, states
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import Layout
from mrpopt.logs.reading.columns.states import EventKind
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, cell_type
from mrpopt.tables.text.cells import BLANK
from mrpopt.tables.text.vocabulary import Tag

_MOST_STATES = 50


def read_times(layout: Layout, clock: Clock) -> Outages:
    """Each row's times, readable or not, with its unit still to be filled in."""
    timestamps, rows = layout.timestamps, clock.table.rows
    first = timestamps.get("start") or timestamps["end"]
    scale, blank = clock.scale(first), np.full(len(rows), BLANK)
    start = clock.read(first)
    end, repair = (
        clock.read_after(timestamps[role], first) if role in timestamps else blank
        for role in ("end", "repair")
    )
    if layout.waits:
        repair = scale.snapped(start + durations.total(clock, layout.waits))
    if layout.duration is not None:
        length = durations.read(clock, *layout.duration)
        if layout.from_repair:
            length = length + np.where(repair == BLANK, 0, repair - start)
        known = np.isfinite(length) & np.isfinite(start)
        timed = np.where(known, length, 0)
        if "start" not in timestamps:
            start = np.where(known, scale.snapped(end - timed), np.nan)
        elif "end" in timestamps:
            end = np.where(known & np.isfinite(end), scale.snapped(start + timed), end)
        else:
            end = np.where(known, scale.snapped(start + timed), length)
    elif timestamps["end"].borrows:
        end = _with_whole_days(start, end, scale)
    if layout.waits and not layout.from_repair:
        repair = np.where(np.isfinite(repair), np.minimum(repair, end), BLANK)
    if (
        "end" in timestamps and not timestamps["end"].fine
    ):  # the day of the start, and no earlier than it
        end = np.where((end < start) & (end + scale.day > start), start, end)
    repair = np.where(scale.stands_for_open(start, repair), BLANK, repair)
    return Outages(np.zeros(len(rows), dtype=int), start, end, repair, rows)


def _with_whole_days(start: Array, end: Array, scale: Scale) -> Array:
    """From 0:00 to 0:00 is a whole day, in a log that cuts other outages at midnight."""
    at_midnight = np.isfinite(end) & (scale.into_day(end) == 0)
    if not (at_midnight & (end > start)).any():
        return end
    return np.where(at_midnight & (end == start), scale.snapped(end + scale.day), end)


def with_fallback(o: Outages, layout: Layout, clock: Clock, ledger: Ledger) -> Outages:
    """Blank ends from their durations. One that reaches past the log is the time so far."""
    if not layout.fallback or not (o.end == BLANK).any():
        return o
    scale = clock.scale(layout.timestamps["start"])
    ends = scale.snapped(o.start + durations.read(clock, *layout.fallback))
    times = np.r_[o.start, o.end[~scale.stands_for_open(o.start, o.end)]]
    over = (o.end == BLANK) & (ends > o.start) & (ends < times[np.isfinite(times)].max(initial=0))
    if over.any():
        name = shown(clock.table.columns[layout.fallback.at].name)
        ledger.notes.append(f"With no end, {name} is used in {ledger.named(o.row[over])}.")
    return o._replace(end=np.where(over, ends, o.end))


def clashes(outages: Outages, scale: Scale) -> int:
    """How many finished outages begin while another of their unit is under way."""
    finished = np.isfinite(outages.start) & np.isfinite(outages.end)
    o = outages.pick(finished & ~scale.stands_for_open(outages.start, outages.end)).in_order()
    repeated = np.r_[
        False, (np.diff(o.unit) == 0) & (np.diff(o.start) == 0) & (np.diff(o.end) == 0)
    ]
    return int(((o.start < o.down_until()) & ~repeated[: len(o.row)]).sum())


def usable(o: Outages, layout: Layout, scale: Scale, ledger: Ledger) -> Array:
    """A mask of the rows that have a unit and whose times can be read."""
    last = (
        "duration"
        if layout.duration is not None and len(layout.timestamps.keys() & {"start", "end"}) == 1
        else "end"
    )
    faults = {
        "there is no unit": o.unit < 0,
        "the start cannot be read": ~np.isfinite(o.start) | scale.too_early(o.start),
        f"the {last} cannot be read": np.isnan(o.end),
        "the start of repair cannot be read": np.isnan(o.repair),
    }
    kept = np.ones(len(o.row), dtype=bool)
    for reason, which in faults.items():
        kept &= ledger.leave_out(reason, o.row, kept & which, fault=True)
    return kept


def while_down(o: Outages, table: LogTable, clock: Clock, ledger: Ledger) -> Array | None:
    """In a log of every state, whose rows follow on one another, a mask of those that are down."""
    in_order = o.in_order()
    same = np.diff(in_order.unit) == 0
    gaps = np.abs(in_order.start[1:] - in_order.end[:-1])[same]
    lengths = (o.end - o.start)[np.isfinite(o.end)]
    if not len(gaps) or not len(lengths) or (gaps <= np.median(lengths) / 20).mean() < 0.5:
        return None
    for column in table.columns:
        if len(column.values) <= _MOST_STATES and not states.are_of_tickets(column):
            kinds = states.kinds(column, clock.options)
            down = np.isin(kinds, (EventKind.DOWN, EventKind.REPAIR))
            if down.any() and EventKind.UP in kinds:
                for code, label in enumerate(column.values):
                    reason = f"{shown(column.name)} is {shown(label)}, which is not taken as down"
                    ledger.leave_out(reason, o.row, ~down & (column.codes == code))
                return down
    return None


def check_half_days(o: Outages, scale: Scale, ledger: Ledger) -> None:
    """Ask if the clocks show 1:00 to 12:59 and no more, and an outage runs from 11:00 to 2:00."""
    o = o.pick(np.isfinite(o.end))
    starts, ends = scale.into_day(o.start) / 3600, scale.into_day(o.end) / 3600
    hours = np.r_[starts, ends]
    wraps = (ends < starts) & (o.end - o.start < scale.day)
    if len(hours) >= 12 and hours.min() >= 1 and hours.max() < 13 and wraps.sum() > 1:
        raise InputError(
            f"no time of day is past 12:59, and the end's is before the start's in "
            f"{ledger.named(o.row[wraps])}: add AM and PM, or name --start-column and "
            "--end-column to take them as they are"
        )


def with_downtime(o: Outages, by_day: bool, ledger: Ledger) -> Array:
    """A mask without the durations of zero, where those tell of days or jobs with no outage."""
    zero = o.end == o.start
    if not zero.any() or not (by_day or zero.mean() > 0.5):
        return np.ones(len(zero), dtype=bool)
    ledger.warnings.append(f"No duration is taken as no failure, in {ledger.named(o.row[zero])}.")
    return ledger.leave_out("its duration is zero or blank", o.row, zero)


def long_open(o: Outages) -> Array:
    """A mask of the outages with no end that are thrice as old as the longest of ten or more."""
    ended = np.isfinite(o.end)
    if ended.sum() < 10:
        return np.zeros(len(ended), dtype=bool)
    return np.asarray(~ended & (o.start.max() - o.start > 3 * (o.end - o.start)[ended].max()))


def marked_finished(o: Outages, table: LogTable, layout: Layout) -> Array:
    """A mask of the rows that a state calls finished, or that have some time of closing.

    In any language, the state of nearly all the finished rows means that, in a row that has been
    open for far longer than any of them lasted.
    """
    found = [states.closed(column) for column in table.columns]
    ended = np.isfinite(o.end)
    for column in (x for x in table.columns if x.tags & Tag.STATE and ended.any()):
        counts = np.bincount(column.codes[ended])
        if counts.max() >= 0.9 * ended.sum():
            found.append((column.codes == counts.argmax()) & long_open(o))
    for at, column in enumerate(table.columns):
        if column.tags & Tag.CLOSED and ranks.end(column.tags) > 1 and at not in layout.positions:
            found.append(column.where(lambda text: cell_type(text) in DATED))
    return np.asarray(np.any(found, axis=0))


def zero_lengths(o: Outages, ledger: Ledger) -> Iterator[str]:
    zero = o.end == o.start
    if zero.sum() > len(zero) / 10:
        yield (
            f"Of {len(zero):,} outages, {zero.sum():,} have zero length, yet count as failures "
            f"({ledger.named(o.row[zero])}). If the unit was not down, see --exclude."
        )
