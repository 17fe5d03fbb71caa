"""Read a table with a row for each event or poll of a unit's state, and pair starts with ends."""

import itertools
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.options import Reading, each
from mrpopt.logs.reading.outages import cleaning
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK
from mrpopt.tables.text.vocabulary import folded


class EventKind(IntEnum):
    """What an event means. Simultaneous events are taken in this order."""

    OTHER = -1
    DOWN = 0
    REPAIR = 1
    UP = 2


EVENT_FIELDS = {
    EventKind.REPAIR: "repair_event",
    EventKind.DOWN: "start_event",
    EventKind.UP: "end_event",
}
# Plain integers are quicker to compare.
_DOWN, _REPAIR, _UP = map(int, (EventKind.DOWN, EventKind.REPAIR, EventKind.UP))


class Events(NamedTuple):
    """Events as columns. `kind` has the values of `EventKind`."""

    unit: Array
    time: Array
    kind: Array
    row: Array

    def pick(self, which: Array) -> "Events":
        return Events(*(column[which] for column in self))

    def in_order(self) -> "Events":
        return self.pick(np.lexsort((self.kind, self.time, self.unit)))


def stated_meanings(reading: Reading) -> dict[str, EventKind]:
    """Return the meaning of each label that a reading lists, by its folded text."""
    return {
        folded(x): kind for kind, name in EVENT_FIELDS.items() for x in each(getattr(reading, name))
    }


def event_kinds(column: Column, reading: Reading) -> Array:
    """Return each row's `EventKind`."""
    meanings = stated_meanings(reading)
    kinds = [meanings.get(folded(label), EventKind.OTHER) for label in column.values]
    return np.array(kinds, dtype=int)[column.codes]


def read_events(parser: TimeParser, units: Array, ledger: Ledger) -> Events:
    """Return the events that have a unit, a time and a known kind."""
    when, labels, rows = parser.timestamps["time"], parser.columns("event")[0], parser.table.rows
    events = Events(units, parser.read(when), event_kinds(labels, parser.reading), rows)
    kept = ledger.leave_out("there is no unit", rows, units < 0, fault=True)
    unreadable = ~np.isfinite(events.time) | parser.scale(when).is_null_date(events.time)
    kept &= ledger.leave_out("the time cannot be read", rows, kept & unreadable, fault=True)
    if (other := kept & (events.kind == EventKind.OTHER)).any():
        names = ", ".join(map(quoted, labels.pick(other).values[:6]))
        ledger.warnings.append(notices.OTHER_EVENTS(labels=names))
    return events.pick(kept & ledger.leave_out("the event means neither down nor up", rows, other))


def pair_events(
    events: Events, are_changes: bool, scale: Scale, ledger: Ledger
) -> tuple[Outages, list[float]]:
    """Return the outages, and the span of the log if it also reports units that are up.

    `are_changes` says that the labels are changes, such as "raised" and "cleared", and not states.
    """
    e = events.in_order()
    lost = _ends_lost(e)
    never = np.full(lost.sum(), BLANK)
    unended = Outages(e.unit[lost], e.time[lost], never, never, e.row[lost])
    e = e.pick(~lost)
    bounds = np.flatnonzero(np.diff(e.unit, prepend=-1, append=-1)).tolist()
    units = [range(first, last) for first, last in itertools.pairwise(bounds)]
    kinds, times = e.kind.tolist(), e.time.tolist()
    end_of: dict[int, int] = {}
    for unit in units:
        end_of |= _nested_ends(unit, kinds)
    if nested := _faults_nest(e, end_of, are_changes):
        inner = e.row[1:][(np.diff(e.unit) == 0) & (e.kind[1:] == _DOWN) & (e.kind[:-1] == _DOWN)]
        notice = notices.NESTED_FAULTS(rows=ledger.describe(inner))
        (ledger.notes if are_changes else ledger.warnings).append(notice)

    # For each event, the one that began its outage, or -1 if it changes nothing.
    leaders = np.full(len(kinds), -1)
    found = []
    for unit in units:
        for start, repair, end in _outages(unit, kinds, times, end_of if nested else {}):
            leaders[[i for i in (start, repair, end) if i is not None]] = start
            found.append((start, *(BLANK if i is None else times[i] for i in (end, repair))))
    idle = leaders < 0
    ledger.link(e.row[~idle], e.row[leaders[~idle]])
    orphans = idle & (e.kind == _UP)
    mistyped = orphans & cleaning.far_from_others(e.time, scale)
    orphans &= ledger.leave_out("its year seems to be mistyped", e.row, mistyped, fault=True)
    filtered = scale.options.only or scale.options.exclude or scale.options.planned
    if are_changes and not filtered and 2 * orphans.sum() > (e.kind == _UP).sum():
        raise InputError(notices.ENDS_WITHOUT_STARTS(rows=ledger.describe(e.row[orphans])))
    reason = "no start comes before this event" if are_changes else "the unit was already up"
    ledger.leave_out(reason, e.row, orphans, fault=are_changes and not filtered)
    ledger.leave_out("the unit was already down", e.row, idle & (e.kind != _UP))
    table = np.array(found, dtype=float).reshape(-1, 3)
    i = table[:, 0].astype(int)
    outages = Outages(e.unit[i], e.time[i], table[:, 1], table[:, 2], e.row[i])
    known = e.time[~mistyped]
    span = [known.min(), known.max()] if orphans.any() and not are_changes else []
    return Outages.joined([outages, unended]), span


def _ends_lost(e: Events) -> Array:
    """Return a mask of the starts whose end is missing.

    Such a start is rare, and is followed by another start after longer than any outage lasted.
    """
    same, gaps = np.diff(e.unit) == 0, np.diff(e.time)
    first = np.r_[True, ~same | (e.kind[:-1] == _UP)][:-1] & same & (e.kind[:-1] == _DOWN)
    lengths = gaps[first & (e.kind[1:] == _UP)]
    lost = first & (e.kind[1:] == _DOWN) & (gaps > 2 * lengths.max(initial=0))
    lost[:-2] &= ~(same[2:] & (e.kind[2:-1] == _UP) & (e.kind[3:] == _UP))  # one fault in another
    rare = len(lengths) >= max(4, 0.75 * first.sum())
    return np.append(lost & rare, False)[: len(e.row)]


def _nested_ends(unit: range, kinds: list[int]) -> dict[int, int]:
    """Return the end of each start that has one, if every end closes only the latest fault."""
    waiting, end_of = [], {}
    for i in unit:
        if kinds[i] == _DOWN:
            waiting.append(i)
        elif kinds[i] == _UP and waiting:
            end_of[waiting.pop()] = i
    return end_of


def _faults_nest(e: Events, end_of: dict[int, int], are_changes: bool) -> bool:
    """Return whether "down, down, up, up" is two nested faults, and not a repeated state.

    It is if starts and ends balance, and repeats are rare. In a poll they are the rule.
    """
    turns = e.pick(e.kind != _REPAIR)
    repeats = (np.diff(turns.unit) == 0) & (np.diff(turns.kind) == 0)
    twice_down, twice_up = ((repeats & (turns.kind[1:] == x)).sum() for x in (_DOWN, _UP))
    if not twice_down or not twice_up:
        return False
    still_down = (np.diff(turns.unit, append=-1) != 0) & (turns.kind == _DOWN)
    unmatched = len(turns.row) - 2 * len(end_of) - still_down.sum()
    return are_changes or bool(4 * unmatched < twice_up and repeats.mean() < 0.4)


def _outages(
    unit: range, kinds: list[int], times: list[float], end_of: dict[int, int]
) -> Iterator[tuple[int, int | None, int | None]]:
    """Yield the events that start, begin to repair and end each of a unit's outages.

    A start with no end of its own in `end_of` ends when the unit is next up.
    """
    start = repair = None
    resumes = False
    for i in unit:
        kind = kinds[i]
        if start is None:
            if kind != _UP:
                start, repair = i, i if kind == _REPAIR else None
        elif kind == _REPAIR:
            repair = i if repair is None else repair
        elif kind == _DOWN:
            if i in end_of and start in end_of:
                yield i, None, end_of[i]
            # Starts are sorted first, but a unit that is down must come up to go down again.
            resumes = not end_of and times[i] > times[start] and _up_at_once(i, unit, kinds, times)
        elif resumes:
            resumes = False
        elif end_of.get(start, i) == i:
            yield start, repair, i
            start = None
    if start is not None:
        yield start, repair, None


def _up_at_once(i: int, unit: range, kinds: list[int], times: list[float]) -> bool:
    return i + 1 in unit and kinds[i + 1] == _UP and times[i + 1] == times[i]
