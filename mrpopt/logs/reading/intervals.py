"""Outages from a table with a row for each."""

from collections.abc import Iterator

import numpy as np

from mrpopt._checks import shown
from mrpopt.logs.reading import durations, states
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.cells import BLANK
from mrpopt.logs.reading.clock import Clock
from mrpopt.logs.reading.files.table import Table
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.layout import Layout
from mrpopt.logs.reading.scale import Scale
from mrpopt.logs.reading.states import Kind
from mrpopt.solver.recursion import Array

_MOST_STATES = 50


def read_times(layout: Layout, clock: Clock) -> Outages:
    """Each row's times, readable or not, with its unit still to be filled in."""
    whens, rows = layout.whens, clock.table.rows
    first = whens.get("start") or whens["end"]
    scale, blank = clock.scale(first), np.full(len(rows), BLANK)
    start = clock.read(first)
    end, repair = (
        clock.read_after(whens[role], first) if role in whens else blank
        for role in ("end", "repair")
    )
    if layout.duration is not None:
        length = durations.read(clock, layout.duration, layout.duration_unit)
        known = np.isfinite(length) & np.isfinite(start)
        timed = np.where(known, length, 0)
        if "start" not in whens:
            start = np.where(known, scale.snapped(end - timed), np.nan)
        elif "end" in whens:
            end = np.where(known & np.isfinite(end), scale.snapped(start + timed), end)
        else:
            end = np.where(known, scale.snapped(start + timed), length)
    if "end" in whens and not whens["end"].fine:  # the day of the start, and no earlier than it
        end = np.where((end < start) & (end + scale.day > start), start, end)
    repair = np.where(scale.stands_for_open(start, repair), BLANK, repair)
    return Outages(np.zeros(len(rows), dtype=int), start, end, repair, rows)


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
        if layout.duration is not None and len(layout.whens.keys() & {"start", "end"}) == 1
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


def while_down(o: Outages, table: Table, clock: Clock, ledger: Ledger) -> Array | None:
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
            down = np.isin(kinds, (Kind.DOWN, Kind.REPAIR))
            if down.any() and Kind.UP in kinds:
                for code, label in enumerate(column.values):
                    reason = f"{shown(column.name)} is {shown(label)}, which is not taken as down"
                    ledger.leave_out(reason, o.row, ~down & (column.codes == code))
                return down
    return None


def one_after_another(o: Outages, scale: Scale) -> Outages:
    """Outages known only by their day, moved within it so that those of a unit do not overlap."""
    o = o.in_order()
    starts, ends = o.start.tolist(), o.end.tolist()
    written = list(zip(o.unit.tolist(), starts, ends, strict=True))
    moment = scale.day * 1e-6
    for at in range(1, len(written)):
        (unit, start, end), before = written[at], written[at - 1]
        if written[at] == before:
            starts[at], ends[at] = starts[at - 1], ends[at - 1]
        elif unit == before[0] and start <= ends[at - 1] < start + scale.day:
            starts[at] = ends[at - 1] + moment
            ends[at] = starts[at] + (end - start)
    moved = np.array(starts) - o.start
    return o._replace(start=np.array(starts), end=np.array(ends), repair=o.repair + moved)


def coarseness(o: Outages, scale: Scale) -> Iterator[str]:
    """A warning, if whole days are too coarse for the outages."""
    lengths = (o.end - o.start)[np.isfinite(o.end)]
    if not len(lengths) or (np.median(lengths) >= 5 * scale.day and lengths.all()):
        return
    yield (
        f"The dates are too coarse for the repairs: with no time of day, {(lengths == 0).sum():,} "
        f"of {len(lengths):,} outages have zero length, and each may be wrong by up to a day. "
        "Export the times of day, or name a duration with --duration-column."
    )
