"""A table with a row for each event, or for each poll of a unit's state."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns import states
from mrpopt.logs.reading.columns.states import EventKind
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.scale import Scale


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


def clashes(events: Events) -> int:
    """How many events are at odds with the one before them of their unit.

    In a poll, a state may repeat but a time may not. Elsewhere, down and up take turns.
    """
    e = events.pick(
        np.isfinite(events.time) & np.isin(events.kind, (EventKind.DOWN, EventKind.UP))
    ).in_order()
    at_once = (np.diff(e.unit) == 0) & (np.diff(e.time) == 0)
    if 2 * len(np.unique(e.time)) <= len(e.time):
        return int((at_once & (np.diff(e.kind) != 0)).sum())
    if not 1 / 4 < np.mean(e.kind == EventKind.DOWN) < 3 / 4:
        return 0
    e = e.pick(~(np.r_[at_once, False] | np.r_[False, at_once]))
    return int(((np.diff(e.unit) == 0) & (np.diff(e.kind) == 0)).sum())


def usable(events: Events, labels: Column, scale: Scale, ledger: Ledger) -> Array:
    """A mask of the events that have a unit, a time and a known kind."""
    down = np.isin(events.kind, (EventKind.DOWN, EventKind.REPAIR))
    if not (events.kind == EventKind.UP).all() or (
        len(labels.values) > 1 and not scale.options.end_event
    ):
        for role, which in (("start", down), ("end", events.kind == EventKind.UP)):
            if not which.any():
                raise InputError(
                    f"cannot tell which event is an outage's {role} (of {_some(labels.values)}): "
                    "name those with --start-event and --end-event, or name the columns with "
                    "--start-column and --end-column"
                )
    kept = ledger.leave_out("there is no unit", events.row, events.unit < 0, fault=True)
    unread = ~np.isfinite(events.time) | scale.too_early(events.time)
    kept &= ledger.leave_out("the time cannot be read", events.row, kept & unread, fault=True)
    if not scale.options.end_event:
        _check_turns(events, labels, kept, ledger)
    other = kept & (events.kind == EventKind.OTHER)
    if other.any() and not (scale.options.start_event and scale.options.end_event):
        ledger.warnings.append(
            f"Taken as neither down nor up: {_some(labels.pick(other).values)}. If that is wrong, "
            "name all that are down with --start-event, and all that are up with --end-event."
        )
    return np.asarray(kept & ledger.leave_out("the event is of another kind", events.row, other))


def _check_turns(events: Events, labels: Column, kept: Array, ledger: Ledger) -> None:
    """Ask if the order of the events speaks against what a label was taken to mean."""
    order = np.lexsort((events.kind, events.time, events.unit))
    order = order[kept[order]]
    kind, label = events.kind[order], labels.codes[order]
    inner = np.flatnonzero(events.unit[order][:-2] == events.unit[order][2:]) + 1
    last_known = np.maximum.accumulate(np.where(kind == EventKind.OTHER, 0, np.arange(len(kind))))
    inner = inner[np.isin(kind[last_known[inner - 1]], (EventKind.DOWN, EventKind.REPAIR))]
    plain = np.array([states.is_plain(name) for name in labels.values], dtype=bool)
    # After a unit went down: an end that another may follow, or a riddle that a start follows.
    this, then = kind[inner], kind[inner + 1]
    followed = (then == EventKind.UP) | ((then == EventKind.OTHER) & ~plain[label[inner]])
    early = (this == EventKind.UP) & followed & (label[inner] != label[inner + 1])
    missed = (this == EventKind.OTHER) & (then == EventKind.DOWN)
    counts = np.bincount(label, minlength=len(labels.values))
    odd = np.bincount(label[inner[early | missed]], minlength=len(counts))
    for code in np.flatnonzero(odd > 0.6 * counts).tolist():
        name = labels.values[code]
        if name and plain[code]:
            ledger.warnings.append(
                f"{shown(name)} is taken to end an outage, though another end follows it. If the "
                "unit is still down, name the later one with --end-event."
            )
        elif name:
            raise InputError(
                f"cannot tell whether {shown(name)} ends an outage (of {_some(labels.values)}): "
                "name each event that does with --end-event"
            )


def _some(labels: list[str]) -> str:
    return ", ".join(map(shown, labels[:6]))
