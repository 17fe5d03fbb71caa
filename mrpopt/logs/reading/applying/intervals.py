"""Read the outages from a table that has a row for each."""

from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.events import EventKind, event_kinds
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK


def read_intervals(parser: TimeParser, units: Array, ledger: Ledger) -> tuple[Outages, list[float]]:
    """Return the outages, and the span of the log if it also has rows for units that are up."""
    times, table = parser.timestamps, parser.table
    scale = parser.scale(times.get("start") or times["end"])
    o = Outages(units, *_row_times(parser, scale, ledger), table.rows)
    faults = {
        "there is no unit": o.unit < 0,
        "the start cannot be read": ~np.isfinite(o.start) | scale.is_null_date(o.start),
        f"the {'end' if 'end' in times else 'duration'} cannot be read": np.isnan(o.end),
        "the start of repair cannot be read": np.isnan(o.repair),
    }
    kept, span = np.ones(len(o.row), dtype=bool), []
    for reason, rows in faults.items():
        kept &= ledger.leave_out(reason, o.row, kept & rows, fault=True)
    for states in parser.columns("event") if kept.any() else ():
        span = [o.start[kept].min(), o.end[kept & np.isfinite(o.end)].max(initial=-np.inf)]
        down = np.isin(event_kinds(states, parser.reading), (EventKind.DOWN, EventKind.REPAIR))
        for code in np.unique(states.codes[kept & ~down]).tolist():
            state = f"{quoted(states.name)} is {quoted(states.values[code])}"
            rows = kept & (states.codes == code)
            kept &= ledger.leave_out(f"{state}, which is not taken as down", o.row, rows)
    o = o.pick(kept)
    if parser.reading.column("duration"):
        by_day = "start" in times and not parser.is_precise(times["start"])
        zero = o.end == o.start
        if not by_day and 2 * zero.sum() <= len(zero):
            zero &= scale.dated and scale.time_of_day(o.start) == 0
        if zero.any():  # these are days or jobs with no outage
            ledger.warnings.append(notices.ZERO_DURATION(rows=ledger.describe(o.row[zero])))
            o = o.pick(ledger.leave_out("its duration is zero or blank", o.row, zero))
        o = _place_within_days(o, scale) if by_day else o
    return o, span


def _row_times(parser: TimeParser, scale: Scale, ledger: Ledger) -> tuple[Array, Array, Array]:
    """Return each row's start, end and start of repair, whether or not they can be read."""
    times, reading = parser.timestamps, parser.reading
    first, blank = times.get("start") or times["end"], np.full(len(parser.table.rows), BLANK)
    start = parser.read(first)
    end, repair = (
        parser.read_after(times[role], first) if role in times else blank
        for role in ("end", "repair")
    )
    # In a sum of durations, the last is the repair and the others are waits before it.
    parts, unit = parser.positions("duration"), reading.seconds_in("duration_unit")
    counts_from_repair = len(parts) > 1 or reading.duration_role == "repair"
    if waits := parts[:-1] + parser.positions("wait"):
        repair = scale.rounded(start + durations.total(parser, waits, unit))
    if parts:
        length = durations.read(parser, parts[-1], unit)
        if counts_from_repair:
            length = length + np.where(repair == BLANK, 0, repair - start)
        if "start" not in times:
            start = np.where(np.isfinite(length), scale.rounded(end - length), np.nan)
        elif "end" in times:
            end = _end_with_duration(parser, scale, start, end, length, ledger)
        else:
            end = np.where(np.isfinite(length), scale.rounded(start + length), length)
    elif times["end"].shares_date:
        # From 0:00 to 0:00 is a whole day, in a log that cuts other outages at midnight.
        at_midnight = np.isfinite(end) & (scale.time_of_day(end) == 0)
        if (at_midnight & (end > start)).any():
            end = np.where(at_midnight & (end == start), parser.read(times["end"], 1), end)
    if waits and not counts_from_repair:
        repair = np.where(np.isfinite(repair), np.minimum(repair, end), BLANK)
    if "end" in times and not parser.is_precise(times["end"]):  # allow an end on the start's day
        end = np.where((end < start) & (end + scale.day > start), start, end)
    return start, end, np.where(scale.is_placeholder(start, repair), BLANK, repair)


def _end_with_duration(
    parser: TimeParser, scale: Scale, start: Array, end: Array, length: Array, ledger: Ledger
) -> Array:
    """Combine the ends with the durations. A supplement only fills in what the times lack."""
    times, computed = parser.timestamps, scale.rounded(start + length)
    known = np.concatenate([start, end[~scale.is_placeholder(start, end)]])
    # A duration that reaches past the end of the log belongs to an outage that is still open.
    last = known[np.isfinite(known)].max(initial=0)
    filled = (end == BLANK) & (computed > start) & (computed < last)
    if filled.any():
        name, rows = parser.reading.duration_column, ledger.describe(parser.table.rows[filled])
        ledger.notes.append(notices.END_FROM_DURATION(column=quoted(name), rows=rows))
    precise = parser.is_precise(times["start"], times["end"])
    if parser.reading.duration_role != "supplement" or not precise:
        better = computed
    elif times["end"].shares_date:  # a time of day does not say how many days went by
        better = scale.rounded(end + ((computed - end) / scale.day).round() * scale.day)
        better = np.where(better < start, end, better)
    else:
        better = end
    return np.where(filled, computed, np.where(np.isfinite(better + end), better, end))


def overlaps(outages: Outages, scale: Scale) -> int:
    """Count the finished outages that begin during another of their unit, and do not repeat it."""
    finished = np.isfinite(outages.start) & np.isfinite(outages.end)
    o = outages.pick(finished & ~scale.is_placeholder(outages.start, outages.end)).in_order()
    repeated = (np.diff(o.unit) == 0) & (np.diff(o.start) == 0) & (np.diff(o.end) == 0)
    return int(((o.start < o.down_until())[1:] & ~repeated).sum())


def _place_within_days(o: Outages, scale: Scale) -> Outages:
    """Put each outage at the beginning of its day, or after its unit's previous one.

    If the longest duration is exactly one day, the log has cut its outages into days. In that case,
    an outage that continues on the next day is put at the end of its own day.
    """
    o = o.in_order()
    starts, ends = o.start.tolist(), o.end.tolist()
    written = list(zip(o.unit.tolist(), starts, ends, strict=True))
    day, instant = scale.day, scale.day * 1e-6
    is_cut = abs((o.end - o.start)[np.isfinite(o.end)].max(initial=0) - day) < instant
    for i in (np.flatnonzero(np.diff(o.unit) == 0) + 1).tolist():
        (_, start, end), before = written[i], written[i - 1]
        if written[i] == before:
            starts[i], ends[i] = starts[i - 1], ends[i - 1]
        elif is_cut and abs(start - before[1] - day) < instant and ends[i - 1] < start + instant:
            if ends[i - 1] < start - instant:
                starts[i - 1] += start - ends[i - 1]
            ends[i - 1] = start
        elif start <= ends[i - 1] < start + day:
            starts[i] = ends[i - 1] + instant
            ends[i] = starts[i] + (end - start)
    moved = np.array(starts) - o.start
    return o._replace(start=np.array(starts), end=np.array(ends), repair=o.repair + moved)


def precision_warnings(
    parser: TimeParser, o: Outages, scale: Scale, ledger: Ledger
) -> Iterator[str]:
    """Warn if the times are too coarse for the outages, or give many of them no length."""
    times, has_duration = parser.timestamps, parser.reading.column("duration")
    is_precise = parser.is_precise(*(times[x] for x in ("start", "end") if x in times))
    days, zero = ((o.end - o.start)[np.isfinite(o.end)] / scale.day).round(6), o.end == o.start
    are_rounded = zero.any() and not (days % 1).any()  # for example, every time is 12:00
    if has_duration and "start" in times and not parser.is_precise(times["start"]):
        yield notices.STARTS_BY_DAY()
        gaps = (o.start[1:] - o.end[:-1])[np.diff(o.unit) == 0]
        near = ((gaps > scale.day / 1000) & (gaps < scale.day)).sum()
        if near > len(o.row) / 20 and (days < 1).all():
            yield notices.CONSECUTIVE_DAYS(count=len(o.row), near=near)
    elif not has_duration and (are_rounded or not is_precise):
        if len(days) and (np.median(days) < 5 or zero.any()):
            yield notices.COARSE_DATES(zero=zero.sum(), count=len(days))
    elif zero.sum() > len(zero) / 10:
        rows = ledger.describe(o.row[zero])
        yield notices.ZERO_LENGTHS(count=len(zero), zero=zero.sum(), rows=rows)
