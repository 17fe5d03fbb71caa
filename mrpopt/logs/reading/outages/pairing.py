"""From events to outages: which end belongs to which start."""

import itertools
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns.states import EventKind
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.outages import cleaning
from mrpopt.logs.reading.outages.events import Events
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK

_DOWN, _REPAIR, _UP = (
    int(EventKind.DOWN),
    int(EventKind.REPAIR),
    int(EventKind.UP),
)  # plain numbers are quicker


def paired(
    events: Events, edges: bool, scale: Scale, ledger: Ledger
) -> tuple[Outages, list[float]]:
    """The outages, and the span of the log if it also tells of units while they are up.

    `edges` says that the labels are of changes, such as "raised" and "cleared", and not of states.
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
        closers |= _counted(unit, kinds)
    if nested := _faults_nest(e, closers, edges):
        inner = e.row[1:][(np.diff(e.unit) == 0) & (e.kind[1:] == _DOWN) & (e.kind[:-1] == _DOWN)]
        said = "A unit's faults can overlap, and each is taken to have its own end"
        (ledger.notes if edges else ledger.warnings).append(f"{said}: {ledger.named(inner)}.")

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
    filtered = scale.options.only or scale.options.exclude  # and so starts may have gone
    if edges and not filtered and 2 * orphans.sum() > (e.kind == _UP).sum():
        raise InputError(
            f"most ends have no start before them ({ledger.named(e.row[orphans])}): check "
            "--id-column, or name the columns with --start-column and --end-column"
        )
    reason = "no start comes before this event" if edges else "the unit was already up"
    ledger.leave_out(reason, e.row, orphans, fault=edges and not filtered)
    ledger.leave_out("the unit was already down", e.row, idle & (e.kind != _UP))
    table = np.array(found, dtype=float).reshape(-1, 3)
    at = table[:, 0].astype(int)
    outages = Outages(e.unit[at], e.time[at], table[:, 1], table[:, 2], e.row[at])
    if not (scale.options.start_event or scale.options.end_event):
        _check_sense(outages, e)
    known = e.time[~astray]
    span = [known.min(), known.max()] if orphans.any() and not edges else []
    return Outages.joined([outages, unended]), span


def _check_sense(outages: Outages, e: Events) -> None:
    """Ask if the units' events begin with coming up, end with going down, and leave them so."""
    first = np.diff(e.unit, prepend=-1) != 0
    if (
        first.sum() < 3
        or (e.kind[first] != _UP).any()
        or (outages.end == BLANK).sum() < first.sum()
    ):
        return
    down = (outages.end.clip(max=e.time.max()) - outages.start).sum()
    if 2 * down > first.sum() * np.ptp(e.time):
        raise InputError(
            "the units would be down most of the time, and all of them at the end: check "
            "--event-column, or name what starts an outage with --start-event"
        )


def _ends_lost(e: Events) -> Array:
    """A mask of the few starts that another follows, and later than any outage lasted."""
    same, gaps = np.diff(e.unit) == 0, np.diff(e.time)
    first = np.r_[True, ~same | (e.kind[:-1] == _UP)][:-1] & same & (e.kind[:-1] == _DOWN)
    lengths = gaps[first & (e.kind[1:] == _UP)]
    lost = first & (e.kind[1:] == _DOWN) & (gaps > 2 * lengths.max(initial=0))
    lost[:-2] &= ~(same[2:] & (e.kind[2:-1] == _UP) & (e.kind[3:] == _UP))  # one fault in another
    rare = len(lengths) >= max(4, 0.75 * first.sum())
    return np.append(lost & rare, False)[: len(e.row)]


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
