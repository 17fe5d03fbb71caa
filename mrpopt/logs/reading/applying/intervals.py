"""Read the outages from a table that has a row for each."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations, whole_days
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.events import EventKind, event_kinds
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK


def read_intervals(clock: Clock, units: Array, ledger: Ledger) -> tuple[Outages, list[float]]:
    """Return the outages, and the span of the log if it also has rows for units that are up."""
    times, table = clock.timestamps, clock.table
    scale = clock.scale(times.get("start") or times["end"])
    o = Outages(units, *_row_times(clock, scale, ledger), table.rows)
    faults = {
        "there is no unit": o.unit < 0,
        "the start cannot be read": ~np.isfinite(o.start) | scale.too_early(o.start),
        f"the {'end' if 'end' in times else 'duration'} cannot be read": np.isnan(o.end),
        "the start of repair cannot be read": np.isnan(o.repair),
    }
    kept, span = np.ones(len(o.row), dtype=bool), []
    for reason, rows in faults.items():
        kept &= ledger.leave_out(reason, o.row, kept & rows, fault=True)
    for at in clock.positions("event") if kept.any() else ():
        span = [o.start[kept].min(), o.end[kept & np.isfinite(o.end)].max(initial=-np.inf)]
        states = table.columns[at]
        down = np.isin(event_kinds(states, clock.reading), (EventKind.DOWN, EventKind.REPAIR))
        for code in np.unique(states.codes[kept & ~down]).tolist():
            state = f"{quoted(states.name)} is {quoted(states.values[code])}"
            rows = kept & (states.codes == code)
            kept &= ledger.leave_out(f"{state}, which is not taken as down", o.row, rows)
    o = o.pick(kept)
    if clock.reading.column("duration"):
        by_day = "start" in times and not clock.is_fine(times["start"])
        zero = o.end == o.start
        if zero.any() and (by_day or zero.mean() > 0.5):  # these are days or jobs with no outage
            ledger.warnings.append(notices.ZERO_DURATION(rows=ledger.named(o.row[zero])))
            o = o.pick(ledger.leave_out("its duration is zero or blank", o.row, zero))
        o = whole_days.place_within_days(o, scale) if by_day else o
    return o, span


def _row_times(clock: Clock, scale: Scale, ledger: Ledger) -> tuple[Array, Array, Array]:
    """Return each row's start, end and start of repair, whether or not they can be read."""
    times, reading = clock.timestamps, clock.reading
    first, blank = times.get("start") or times["end"], np.full(len(clock.table.rows), BLANK)
    start = clock.read(first)
    end, repair = (
        clock.read_after(times[role], first) if role in times else blank
        for role in ("end", "repair")
    )
    # In a sum of durations, the last is the repair and the others are waits before it.
    parts, unit = clock.positions("duration"), reading.seconds_in("duration_unit")
    counts_from_repair = len(parts) > 1 or reading.duration_role == "repair"
    if waits := parts[:-1] + clock.positions("wait"):
        repair = scale.snapped(start + durations.total(clock, waits, unit))
    if parts:
        length = durations.read(clock, parts[-1], unit)
        if counts_from_repair:
            length = length + np.where(repair == BLANK, 0, repair - start)
        if "start" not in times:
            start = np.where(np.isfinite(length), scale.snapped(end - length), np.nan)
        elif "end" in times:
            end = _end_with_duration(clock, scale, start, end, length, ledger)
        else:
            end = np.where(np.isfinite(length), scale.snapped(start + length), length)
    elif times["end"].shares_date:
        # From 0:00 to 0:00 is a whole day, in a log that cuts other outages at midnight.
        at_midnight = np.isfinite(end) & (scale.into_day(end) == 0)
        if (at_midnight & (end > start)).any():
            end = np.where(at_midnight & (end == start), clock.read(times["end"], 1), end)
    if waits and not counts_from_repair:
        repair = np.where(np.isfinite(repair), np.minimum(repair, end), BLANK)
    if "end" in times and not clock.is_fine(times["end"]):  # a date alone is not before its start
        end = np.where((end < start) & (end + scale.day > start), start, end)
    return start, end, np.where(scale.stands_for_open(start, repair), BLANK, repair)


def _end_with_duration(
    clock: Clock, scale: Scale, start: Array, end: Array, length: Array, ledger: Ledger
) -> Array:
    """Combine the ends with the durations. A supplement adds only what the times lack."""
    times, computed = clock.timestamps, scale.snapped(start + length)
    known = np.concatenate([start, end[~scale.stands_for_open(start, end)]])
    # A duration that reaches past the log is the time so far, of an outage that is still open.
    last = known[np.isfinite(known)].max(initial=0)
    filled = (end == BLANK) & (computed > start) & (computed < last)
    if filled.any():
        name, rows = clock.reading.duration_column, ledger.named(clock.table.rows[filled])
        ledger.notes.append(notices.END_FROM_DURATION(column=quoted(name), rows=rows))
    precise = all(clock.is_fine(times[role]) for role in ("start", "end"))
    if clock.reading.duration_role != "supplement" or not precise:
        better = computed
    elif times["end"].shares_date:  # a time of day does not say how many days went by
        better = scale.snapped(end + ((computed - end) / scale.day).round() * scale.day)
        better = np.where(better < start, end, better)
    else:
        better = end
    return np.where(filled, computed, np.where(np.isfinite(better + end), better, end))


def overlaps(outages: Outages, scale: Scale) -> int:
    """Count the finished outages that begin during another of their unit, and do not repeat it."""
    finished = np.isfinite(outages.start) & np.isfinite(outages.end)
    o = outages.pick(finished & ~scale.stands_for_open(outages.start, outages.end)).in_order()
    repeated = (np.diff(o.unit) == 0) & (np.diff(o.start) == 0) & (np.diff(o.end) == 0)
    return int(((o.start < o.down_until())[1:] & ~repeated).sum())
