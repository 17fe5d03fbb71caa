"""Test a reading of a log of events against the order of those events."""

from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying.events import Events, event_kinds
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.proposing.states import DOWN, OTHER, REPAIR, UP, clearly_means_up


def rough_outages(events: Events) -> Outages:
    """Approximate the outages quickly, as the time from each down event to the unit's next."""
    e = events.in_order()
    i = np.flatnonzero((np.diff(e.unit) == 0) & (e.kind[:-1] != UP))
    return Outages(e.unit[i], e.time[i], e.time[i + 1], np.full(len(i), np.inf), e.row[i])


def conflicts(events: Events) -> int:
    """Count the events that contradict the previous one of their unit.

    In a poll, a state may repeat but a time may not. Elsewhere, down and up take turns.
    """
    e = events.pick(events.kind != REPAIR).in_order()
    at_once = (np.diff(e.unit) == 0) & (np.diff(e.time) == 0)
    if 2 * len(np.unique(e.time)) <= len(e.time):
        poll = np.r_[0, (~at_once).cumsum()]
        return int(np.isin(poll, poll[1:][at_once & (np.diff(e.kind) != 0)]).sum())
    if not 0.4 < np.mean(e.kind == DOWN) < 0.6:
        return 0
    e = e.pick(~(np.r_[at_once, False] | np.r_[False, at_once]))
    return int(((np.diff(e.unit) == 0) & (np.diff(e.kind) == 0)).sum())


def doubts(parser: TimeParser, units: Array) -> Iterator[Notice]:
    """List the ways in which the order of the events contradicts the labels' meanings."""
    for label in misplaced_labels(parser, units):
        if not clearly_means_up(label):
            yield notices.DOUBTFUL_END(label=quoted(label))
    e = _events(parser, units)[0]
    e = e.pick(e.kind != OTHER)
    first, last = (np.diff(e.unit, **{side: -1}) != 0 for side in ("prepend", "append"))
    if first.sum() >= 3 and (e.kind[first] == UP).all() and (e.kind[last] != UP).all():
        o = rough_outages(e)
        if (o.end - o.start).sum() > (e.time[last] - e.time[first]).sum() / 2:
            yield notices.MOSTLY_DOWN_EVENTS()


def misplaced_labels(parser: TimeParser, units: Array) -> list[str]:
    """Return the labels that seem misread.

    These are the ends that another end usually follows, and the unknown labels that act as ends.
    """
    e, names = _events(parser, units)
    kind, label = e.kind, e.row
    inner = np.flatnonzero(e.unit[:-2] == e.unit[2:]) + 1
    last_known = np.maximum.accumulate(np.where(kind == OTHER, 0, np.arange(len(kind))))
    inner = inner[np.isin(kind[last_known[inner - 1]], (DOWN, REPAIR))]
    is_clear = np.array([clearly_means_up(name) for name in names], dtype=bool)
    this, then = kind[inner], kind[inner + 1]
    followed = (then == UP) | ((then == OTHER) & ~is_clear[label[inner]])
    early = (this == UP) & followed & (label[inner] != label[inner + 1])
    missed = (this == OTHER) & (then == DOWN)
    counts = np.bincount(label, minlength=len(names))
    odd = np.bincount(label[inner[early | missed]], minlength=len(names))
    return [names[code] for code in np.flatnonzero(odd > 0.6 * counts).tolist() if names[code]]


def _events(parser: TimeParser, units: Array) -> tuple[Events, list[str]]:
    """Return all the events in order, with label numbers in place of rows, and the labels."""
    labels = parser.columns("event")[0]
    times, kinds = parser.read(parser.timestamps["time"]), event_kinds(labels, parser.reading)
    events = Events(units, times, kinds, labels.codes)
    return events.pick(np.isfinite(times) & (units >= 0)).in_order(), labels.values
