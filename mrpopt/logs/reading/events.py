"""Outages from a table with a row for each event, or for each poll of a unit's state."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.cells import BLANK
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.logs.reading.states import Kind
from mrpopt.solver.recursion import Array

_DOWN, _REPAIR, _UP = int(Kind.DOWN), int(Kind.REPAIR), int(Kind.UP)  # plain numbers are quicker


class Events(NamedTuple):
    """Events as columns. `kind` has the values of `Kind`."""

    unit: Array
    time: Array
    kind: Array
    row: Array

    def pick(self, which: Array) -> "Events":
        return Events(*(column[which] for column in self))

    def in_order(self) -> "Events":
        return self.pick(np.lexsort((self.kind, self.time, self.unit)))


def clashes(events: Events) -> int:
    """How many events are at odds with the one before them of their unit.

    In a poll, a state may repeat but a time may not. Elsewhere, down and up take turns.
    """
    e = events.pick(np.isfinite(events.time) & np.isin(events.kind, (_DOWN, _UP))).in_order()
    at_once = (np.diff(e.unit) == 0) & (np.diff(e.time) == 0)
    if 2 * len(np.unique(e.time)) <= len(e.time):
        return int((at_once & (np.diff(e.kind) != 0)).sum())
    if not 1 / 4 < np.mean(e.kind == _DOWN) < 3 / 4:
        return 0
    e = e.pick(~(np.r_[at_once, False] | np.r_[False, at_once]))
    return int(((np.diff(e.unit) == 0) & (np.diff(e.kind) == 0)).sum())


def usable(events: Events, labels: Column, scale: Scale, ledger: Ledger) -> Array:
    """A mask of the events that have a unit, a time and a known kind."""
    down = np.isin(events.kind, (_DOWN, _REPAIR))
    if not (events.kind == _UP).all():
        for role, which in (("start", down), ("end", events.kind == _UP)):
            if not which.any():
                raise InputError(
                    f"cannot tell which event is an outage's {role} (of {_some(labels.values)}): "
                    f"name it with --{role}-event, or name the columns with --start-column and "
                    "--end-column"
                )
    kept = ledger.leave_out("there is no unit", events.row, events.unit < 0, fault=True)
    unread = ~np.isfinite(events.time) | scale.too_early(events.time)
    kept &= ledger.leave_out("the time cannot be read", events.row, kept & unread, fault=True)
    other = kept & (events.kind == Kind.OTHER)
    if other.any() and not (scale.options.start_event and scale.options.end_event):
        ledger.warnings.append(
            f"Taken as neither down nor up: {_some(labels.pick(other).values)}. If that is wrong, "
            "name all that are down with --start-event, and all that are up with --end-event."
        )
    return np.asarray(kept & ledger.leave_out("the event is of another kind", events.row, other))


def _some(labels: list[str]) -> str:
    return ", ".join(map(shown, labels[:6]))


def paired(events: Events, edges: bool, ledger: Ledger) -> tuple[Outages, bool]:
    """The outages, and whether the log also tells of units while they are up.

    `edges` says that the labels are of changes, such as "raised" and "cleared", and not of states.
    """
    e = events.in_order()
    bounds = np.flatnonzero(np.diff(e.unit, prepend=-1, append=-1)).tolist()
    units = [range(first, last) for first, last in itertools.pairwise(bounds)]
    kinds, times = e.kind.tolist(), e.time.tolist()
    closers: dict[int, int] = {}
    for unit in units:
        closers |= _counted(unit, kinds)
    if nested := _faults_nest(e, closers, edges):
        ledger.notes.append("A unit's faults can overlap, and each is taken to have its own end.")

    # For each event, the one that began its outage, or -1 if it changes nothing.
    leaders = np.full(len(kinds), -1)
    found = []
    for unit in units:
        for start, repair, end in _outages(unit, kinds, times, closers if nested else {}):
            leaders[[at for at in (start, repair, end) if at is not None]] = start
            found.append((start, *(BLANK if at is None else times[at] for at in (end, repair))))
    idle = leaders < 0
    ledger.tie(e.row[~idle], e.row[leaders[~idle]])
    orphans = idle & (e.kind == _UP)
    if edges and 2 * orphans.sum() > (e.kind == _UP).sum():
        raise InputError(
            f"most ends have no start before them ({ledger.named(e.row[orphans])}): check "
            "--id-column, or name the columns with --start-column and --end-column"
        )
    reason = "no start comes before this event" if edges else "the unit was already up"
    ledger.leave_out(reason, e.row, orphans, fault=edges)
    ledger.leave_out("the unit was already down", e.row, idle & ~orphans)
    table = np.array(found, dtype=float).reshape(-1, 3)
    at = table[:, 0].astype(int)
    outages = Outages(e.unit[at], e.time[at], table[:, 1], table[:, 2], e.row[at])
    return outages, bool(orphans.any()) and not edges


def _counted(unit: range, kinds: list[int]) -> dict[int, int]:
    """The end of each start that has one, if every end closes only the latest fault."""
    waiting, closers = [], {}
    for at in unit:
        if kinds[at] == _DOWN:
            waiting.append(at)
        elif kinds[at] == _UP and waiting:
            closers[waiting.pop()] = at
    return closers


def _faults_nest(e: Events, closers: dict[int, int], edges: bool) -> bool:
    """Whether "down, down, up, up" is two faults, and not a state that was told twice.

    It is if the counts come out even, and the repeats are exceptions rather than a poll's rule.
    """
    turns = e.pick(e.kind != _REPAIR)
    repeats = (np.diff(turns.unit) == 0) & (np.diff(turns.kind) == 0)
    twice_down, twice_up = ((repeats & (turns.kind[1:] == x)).sum() for x in (_DOWN, _UP))
    if not twice_down or not twice_up:
        return False
    still_down = (np.diff(turns.unit, append=-1) != 0) & (turns.kind == _DOWN)
    unmatched = len(turns.row) - 2 * len(closers) - still_down.sum()
    return edges or bool(4 * unmatched < twice_up and repeats.mean() < 0.4)


def _outages(
    unit: range, kinds: list[int], times: list[float], closers: dict[int, int]
) -> Iterator[tuple[int, int | None, int | None]]:
    """The events that start, begin to repair and end each of a unit's outages.

    A start with no end of its own in `closers` ends when the unit is next up.
    """
    start = repair = None
    resumes = False
    for at in unit:
        kind = kinds[at]
        if start is None:
            if kind != _UP:
                start, repair = at, at if kind == _REPAIR else None
        elif kind == _REPAIR:
            repair = at if repair is None else repair
        elif kind == _DOWN:
            if at in closers and start in closers:
                yield at, None, closers[at]
            # Starts are sorted first, but a unit that is down must come up to go down again.
            resumes = (
                not closers and times[at] > times[start] and _up_at_once(at, unit, kinds, times)
            )
        elif resumes:
            resumes = False
        elif closers.get(start, at) == at:
            yield start, repair, at
            start = None
    if start is not None:
        yield start, repair, None


def _up_at_once(at: int, unit: range, kinds: list[int], times: list[float]) -> bool:
    return at + 1 in unit and kinds[at + 1] == _UP and times[at + 1] == times[at]
