"""From events to outages: which end belongs to which start."""

import itertools
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.events import EventKind, Events
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.outages import cleaning
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK

# Plain integers are quicker to compare.
_DOWN, _REPAIR, _UP = map(int, (EventKind.DOWN, EventKind.REPAIR, EventKind.UP))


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
    closers: dict[int, int] = {}
    for unit in units:
        closers |= _nested_ends(unit, kinds)
    if nested := _faults_nest(e, closers, are_changes):
        inner = e.row[1:][(np.diff(e.unit) == 0) & (e.kind[1:] == _DOWN) & (e.kind[:-1] == _DOWN)]
        notice = notices.NESTED_FAULTS(rows=ledger.named(inner))
        (ledger.notes if are_changes else ledger.warnings).append(notice)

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
    astray = orphans & cleaning.far_from_others(e.time, scale)
    orphans &= ledger.leave_out("its year seems to be mistyped", e.row, astray, fault=True)
    filtered = scale.options.only or scale.options.exclude or scale.options.planned
    if are_changes and not filtered and 2 * orphans.sum() > (e.kind == _UP).sum():
        raise InputError(notices.ENDS_WITHOUT_STARTS(rows=ledger.named(e.row[orphans])))
    reason = "no start comes before this event" if are_changes else "the unit was already up"
    ledger.leave_out(reason, e.row, orphans, fault=are_changes and not filtered)
    ledger.leave_out("the unit was already down", e.row, idle & (e.kind != _UP))
    table = np.array(found, dtype=float).reshape(-1, 3)
    at = table[:, 0].astype(int)
    outages = Outages(e.unit[at], e.time[at], table[:, 1], table[:, 2], e.row[at])
    known = e.time[~astray]
    span = [known.min(), known.max()] if orphans.any() and not are_changes else []
    return Outages.joined([outages, unended]), span


def _ends_lost(e: Events) -> Array:
    """Return a mask of the few starts that another follows, later than any outage lasted."""
    same, gaps = np.diff(e.unit) == 0, np.diff(e.time)
    first = np.r_[True, ~same | (e.kind[:-1] == _UP)][:-1] & same & (e.kind[:-1] == _DOWN)
    lengths = gaps[first & (e.kind[1:] == _UP)]
    lost = first & (e.kind[1:] == _DOWN) & (gaps > 2 * lengths.max(initial=0))
    lost[:-2] &= ~(same[2:] & (e.kind[2:-1] == _UP) & (e.kind[3:] == _UP))  # one fault in another
    rare = len(lengths) >= max(4, 0.75 * first.sum())
    return np.append(lost & rare, False)[: len(e.row)]


def _nested_ends(unit: range, kinds: list[int]) -> dict[int, int]:
    """Return the end of each start that has one, if every end closes only the latest fault."""
    waiting, closers = [], {}
    for at in unit:
        if kinds[at] == _DOWN:
            waiting.append(at)
        elif kinds[at] == _UP and waiting:
            closers[waiting.pop()] = at
    return closers


def _faults_nest(e: Events, closers: dict[int, int], are_changes: bool) -> bool:
    """Return whether "down, down, up, up" is two faults, and not a state reported twice.

    It is if the counts come out even, and the repeats are exceptions rather than a poll's rule.
    """
    turns = e.pick(e.kind != _REPAIR)
    repeats = (np.diff(turns.unit) == 0) & (np.diff(turns.kind) == 0)
    twice_down, twice_up = ((repeats & (turns.kind[1:] == x)).sum() for x in (_DOWN, _UP))
    if not twice_down or not twice_up:
        return False
    still_down = (np.diff(turns.unit, append=-1) != 0) & (turns.kind == _DOWN)
    unmatched = len(turns.row) - 2 * len(closers) - still_down.sum()
    return are_changes or bool(4 * unmatched < twice_up and repeats.mean() < 0.4)


def _outages(
    unit: range, kinds: list[int], times: list[float], closers: dict[int, int]
) -> Iterator[tuple[int, int | None, int | None]]:
    """Yield the events that start, begin to repair and end each of a unit's outages.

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
