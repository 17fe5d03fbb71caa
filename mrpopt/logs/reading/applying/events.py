"""Read a table that has a row for each event, or for each poll of a unit's state."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.options import Reading, each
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


def read_events(clock: Clock, units: Array, ledger: Ledger) -> Events:
    """Return the events that have a unit, a time and a known kind."""
    when, labels = clock.timestamps["time"], clock.table.columns[clock.positions("event")[0]]
    events = Events(units, clock.read(when), event_kinds(labels, clock.reading), clock.table.rows)
    kept = ledger.leave_out("there is no unit", events.row, units < 0, fault=True)
    unreadable = ~np.isfinite(events.time) | clock.scale(when).too_early(events.time)
    kept &= ledger.leave_out("the time cannot be read", events.row, kept & unreadable, fault=True)
    if (other := kept & (events.kind == EventKind.OTHER)).any():
        names = ", ".join(map(quoted, labels.pick(other).values[:6]))
        ledger.warnings.append(notices.OTHER_EVENTS(labels=names))
    return events.pick(kept & ledger.leave_out("the event is of another kind", events.row, other))
