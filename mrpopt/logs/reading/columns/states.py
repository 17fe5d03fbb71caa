"""What the labels in a column of states or events mean."""

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.options import Reading, each
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of, words

_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "ja", "oui", "si", "wahr"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "nein", "non", "falsch"), False),
}
_SWITCH = {
    **dict.fromkeys(("on", "active", "set", "start", "begin", "ein"), True),
    **dict.fromkeys(("off", "inactive", "reset", "end", "stop", "aus"), False),
}
_OVER = Tag.END | Tag.CLOSED


class EventKind(IntEnum):
    """In the order in which they are taken at one instant."""

    OTHER = -1
    DOWN = 0
    REPAIR = 1
    UP = 2


def kinds(column: Column, options: Reading) -> Array:
    """The `EventKind` of each row."""
    labels = [folded(label) for label in column.values]
    given = {
        EventKind.DOWN: {*map(folded, each(options.start_event))},
        EventKind.UP: {*map(folded, each(options.end_event))},
    }
    found = dict(zip(labels, _guessed(column), strict=True))
    for kind, named in given.items():
        if named:
            found = {x: EventKind.OTHER if old is kind else old for x, old in found.items()}
    for kind, named in given.items():
        found |= dict.fromkeys(named & found.keys(), kind)
    # Of two labels, naming one says what the other is.
    rest = found.keys() - {""} - given[EventKind.DOWN] - given[EventKind.UP]
    missing = [kind for kind, named in given.items() if not named]
    if len(rest) == 1 and len(missing) == 1 and len(found.keys() - {""}) == 2:
        found[rest.pop()] = missing[0]
    return np.array([found[label] for label in labels], dtype=int)[column.codes]


def is_flag(column: Column) -> bool:
    """Whether it says yes or no. Under a header that does not ask, 0 and 1 may be names."""
    labels = {folded(label) for label in column.values if label}
    asks = column.tags & (Tag.DOWN | Tag.UP | Tag.STOP)
    if len(labels) == 1 and len(min(labels)) == 1 and column.blank.any():  # a tick, such as X
        return True
    return labels <= _TRUTH.keys() and bool(asks or not labels & {"0", "1", "0.0", "1.0", "y", "n"})


def are_edges(column: Column) -> bool:
    """Whether the labels tell of changes ("raised", "cleared"), and not of states."""
    return any(_said(label) & _OVER and not _said(label) & Tag.WORK for label in column.values)


def are_of_tickets(column: Column) -> bool:
    """Whether the labels may be a ticket's state ("open", "closed") and not the unit's."""
    return not any(_said(label) & (Tag.UP | Tag.DOWN) for label in column.values)


def is_plain(label: str) -> bool:
    """Whether each of its words says that a unit is up, or that an outage is over."""
    meanings = Tag.UP | Tag.IDLE | _OVER | Tag.UNIT | Tag.DOWN
    if tags_of(label) & _OVER:
        meanings |= Tag.WORK
    return all(tags_of(word) & meanings for word in words(label))


def closed(column: Column) -> Array:
    """A mask of the rows that a column of states calls finished, such as "Closed"."""

    def is_over(label: str) -> bool:
        over = _said(label) & _OVER or folded(label) in ("repaired", "fixed", "behoben")
        return bool(over) and not _said(label) & (Tag.NOT | Tag.WAITING | Tag.ESTIMATE)

    return column.where(is_over if column.tags & Tag.STATE else lambda _: False)


def _guessed(column: Column) -> Sequence[EventKind]:
    # Under a header such as "Running" or "Alarm", the labels may say yes and no.
    meant = _plain_kind(column.tags)
    headed = meant is EventKind.UP or meant is EventKind.DOWN
    known = _TRUTH | _SWITCH if headed else _TRUTH
    if all(folded(label) in known for label in column.values if label):
        if not headed:
            return [EventKind.OTHER] * len(column.values)
        yes, no = (
            (EventKind.UP, EventKind.DOWN)
            if meant is EventKind.UP
            else (EventKind.DOWN, EventKind.UP)
        )
        meanings = {True: yes, False: no, None: EventKind.OTHER}
        return [meanings[known.get(folded(label))] for label in column.values]

    said = [_said(label) for label in column.values]
    sure = [_plain_kind(x) for x in said]
    running = any(
        kind is EventKind.UP and x & (Tag.UP | Tag.IDLE) for kind, x in zip(sure, said, strict=True)
    )
    begun = any(x & Tag.BEGIN and x & Tag.DOWN for x in said)

    def in_company(label: str, x: Tag, kind: EventKind | None) -> EventKind:
        """Some words mean one thing or another, by the labels beside them."""
        if kind is EventKind.DOWN and x & Tag.STOP and begun and not x & Tag.BEGIN:
            return EventKind.UP  # "fault stop"
        if kind is EventKind.UP and x & Tag.WORK and x & _OVER and running:
            return EventKind.REPAIR  # "repair finished", and only later "up"
        if kind is EventKind.REPAIR and len(words(label)) == 1 and EventKind.UP not in sure:
            return EventKind.UP  # "failure" and "repair"
        if kind is not None:
            return kind
        if x & Tag.STOP:
            return EventKind.DOWN if EventKind.UP in sure else EventKind.OTHER
        if EventKind.DOWN in sure:
            return EventKind.UP  # "failure" and "start"
        return EventKind.DOWN if EventKind.UP in sure and not running else EventKind.OTHER

    return [in_company(*x) for x in zip(column.values, said, sure, strict=True)]


def _said(label: str) -> Tag:
    return tags_of(re.sub(r"(?i)(?<!back)(?<!return)(?<!returned)(^|[ _])to[ _]", " ", label))


def _plain_kind(said: Tag) -> EventKind | None:
    """None for a bare "start" or "stop", which may be the machine's or the outage's."""
    if said & Tag.NOT:
        if said & (Tag.UP | Tag.IDLE):
            return EventKind.DOWN
        return EventKind.UP if said & Tag.DOWN else EventKind.OTHER
    if said & _OVER:
        return EventKind.DOWN if said & Tag.UP and said & (Tag.STOP | Tag.TIME) else EventKind.UP
    if said & Tag.WAITING:
        return EventKind.DOWN if said & (Tag.WORK | Tag.PART | Tag.IDLE) else EventKind.OTHER
    if said & Tag.WORK and not said & Tag.UP:
        return EventKind.DOWN if said & (Tag.REPORTED | Tag.DOWN) else EventKind.REPAIR
    if said & Tag.DOWN:
        return EventKind.UP if said & Tag.UP and not said & Tag.BEGIN else EventKind.DOWN
    if said & Tag.STOP and said & (Tag.BEGIN | Tag.UP | Tag.UNIT):
        return EventKind.DOWN
    if said & (Tag.UP | Tag.IDLE):
        return EventKind.UP
    if said & Tag.REPORTED:
        return EventKind.DOWN
    return None if said & (Tag.BEGIN | Tag.STOP) else EventKind.OTHER
