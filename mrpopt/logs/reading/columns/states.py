"""What the labels in a column of states or events mean."""

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.options import Reading, each
from mrpopt.tables.text.vocabulary import Says, folded, says, words

_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "ja", "oui", "si", "wahr"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "nein", "non", "falsch"), False),
}
_SWITCH = {
    **dict.fromkeys(("on", "active", "set", "start", "begin", "ein"), True),
    **dict.fromkeys(("off", "inactive", "reset", "end", "stop", "aus"), False),
}
_OVER = Says.END | Says.CLOSED


class Kind(IntEnum):
    """In the order in which they are taken at one instant."""

    OTHER = -1
    DOWN = 0
    REPAIR = 1
    UP = 2


def kinds(column: Column, options: Reading) -> Array:
    """The `Kind` of each row."""
    labels = [folded(label) for label in column.values]
    given = {
        Kind.DOWN: {*map(folded, each(options.start_event))},
        Kind.UP: {*map(folded, each(options.end_event))},
    }
    found = dict(zip(labels, _guessed(column), strict=True))
    for kind, named in given.items():
        if named:
            found = {x: Kind.OTHER if old is kind else old for x, old in found.items()}
    for kind, named in given.items():
        found |= dict.fromkeys(named & found.keys(), kind)
    # Of two labels, naming one says what the other is.
    rest = found.keys() - {""} - given[Kind.DOWN] - given[Kind.UP]
    missing = [kind for kind, named in given.items() if not named]
    if len(rest) == 1 and len(missing) == 1 and len(found.keys() - {""}) == 2:
        found[rest.pop()] = missing[0]
    return np.array([found[label] for label in labels], dtype=int)[column.codes]


def are_edges(column: Column) -> bool:
    """Whether the labels tell of changes ("raised", "cleared"), and not of states."""
    return any(_said(label) & _OVER and not _said(label) & Says.WORK for label in column.values)


def are_of_tickets(column: Column) -> bool:
    """Whether the labels may be a ticket's state ("open", "closed") and not the unit's."""
    return not any(_said(label) & (Says.UP | Says.DOWN) for label in column.values)


def is_plain(label: str) -> bool:
    """Whether each of its words says that a unit is up, or that an outage is over."""
    meanings = Says.UP | Says.IDLE | _OVER | Says.UNIT | Says.DOWN
    if says(label) & _OVER:
        meanings |= Says.WORK
    return all(says(word) & meanings for word in words(label))


def closed(column: Column) -> Array:
    """A mask of the rows that a column of states calls finished, such as "Closed"."""

    def is_over(label: str) -> bool:
        over = _said(label) & _OVER or folded(label) in ("repaired", "fixed", "behoben")
        return bool(over) and not _said(label) & (Says.NOT | Says.WAITING | Says.ESTIMATE)

    return column.where(is_over if column.says & Says.STATE else lambda _: False)


def _guessed(column: Column) -> Sequence[Kind]:
    # Under a header such as "Running" or "Alarm", the labels may say yes and no.
    meant = _plain_kind(column.says)
    headed = meant is Kind.UP or meant is Kind.DOWN
    known = _TRUTH | _SWITCH if headed else _TRUTH
    if all(folded(label) in known for label in column.values if label):
        if not headed:
            return [Kind.OTHER] * len(column.values)
        yes, no = (Kind.UP, Kind.DOWN) if meant is Kind.UP else (Kind.DOWN, Kind.UP)
        meanings = {True: yes, False: no, None: Kind.OTHER}
        return [meanings[known.get(folded(label))] for label in column.values]

    said = [_said(label) for label in column.values]
    sure = [_plain_kind(x) for x in said]
    running = any(
        kind is Kind.UP and x & (Says.UP | Says.IDLE) for kind, x in zip(sure, said, strict=True)
    )
    begun = any(x & Says.BEGIN and x & Says.DOWN for x in said)

    def in_company(label: str, x: Says, kind: Kind | None) -> Kind:
        """Some words mean one thing or another, by the labels beside them."""
        if kind is Kind.DOWN and x & Says.STOP and begun and not x & Says.BEGIN:
            return Kind.UP  # "fault stop"
        if kind is Kind.UP and x & Says.WORK and x & _OVER and running:
            return Kind.REPAIR  # "repair finished", and only later "up"
        if kind is Kind.REPAIR and len(words(label)) == 1 and Kind.UP not in sure:
            return Kind.UP  # "failure" and "repair"
        if kind is not None:
            return kind
        if x & Says.STOP:
            return Kind.DOWN if Kind.UP in sure else Kind.OTHER
        if Kind.DOWN in sure:
            return Kind.UP  # "failure" and "start"
        return Kind.DOWN if Kind.UP in sure and not running else Kind.OTHER

    return [in_company(*x) for x in zip(column.values, said, sure, strict=True)]


def _said(label: str) -> Says:
    return says(re.sub(r"(?i)(?<!back)(?<!return)(?<!returned)(^|[ _])to[ _]", " ", label))


def _plain_kind(said: Says) -> Kind | None:
    """None for a bare "start" or "stop", which may be the machine's or the outage's."""
    if said & Says.NOT:
        if said & (Says.UP | Says.IDLE):
            return Kind.DOWN
        return Kind.UP if said & Says.DOWN else Kind.OTHER
    if said & _OVER:
        return Kind.DOWN if said & Says.UP and said & (Says.STOP | Says.TIME) else Kind.UP
    if said & Says.WAITING:
        return Kind.DOWN if said & (Says.WORK | Says.PART | Says.IDLE) else Kind.OTHER
    if said & Says.WORK and not said & Says.UP:
        return Kind.DOWN if said & (Says.REPORTED | Says.DOWN) else Kind.REPAIR
    if said & Says.DOWN:
        return Kind.UP if said & Says.UP and not said & Says.BEGIN else Kind.DOWN
    if said & Says.STOP and said & (Says.BEGIN | Says.UP | Says.UNIT):
        return Kind.DOWN
    if said & (Says.UP | Says.IDLE):
        return Kind.UP
    if said & Says.REPORTED:
        return Kind.DOWN
    return None if said & (Says.BEGIN | Says.STOP) else Kind.OTHER
