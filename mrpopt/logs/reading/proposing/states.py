"""Guess what the labels in a column of states or events mean, from their words."""

import re
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading.applying.events import EVENT_FIELDS, EventKind, stated_meanings
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import Options, Reading
from mrpopt.tables.text import ranks
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of, words

DOWN, REPAIR, UP, OTHER = EventKind.DOWN, EventKind.REPAIR, EventKind.UP, EventKind.OTHER
Meanings = dict[str, EventKind]  # by label
_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "ja", "oui", "si", "wahr"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "nein", "non", "falsch"), False),
}
_SWITCH = {
    **dict.fromkeys(("on", "active", "set", "start", "begin", "ein"), True),
    **dict.fromkeys(("off", "inactive", "reset", "end", "stop", "aus"), False),
}
# Of the losses in overall equipment effectiveness (OEE), only "availability" stops the machine.
_LOSSES = {"availability": DOWN, "performance": UP, "quality": UP, "productive": UP}
_OVER = Tag.END | Tag.CLOSED
_MAX_ALTERNATIVES = 8


def meanings(column: Column, reading: Reading) -> Meanings:
    """Return the meaning of each label: as the reading states it, or else as its words suggest."""
    labels, stated = sorted(filter(None, {*column.values})), stated_meanings(reading)
    found = dict(zip(labels, _guess(labels, column.tags), strict=True))
    for label, kind in found.items():
        is_listed_in_full = reading.propose is False or kind in stated.values()
        found[label] = stated.get(folded(label), OTHER if is_listed_in_full else kind)
    unstated = [label for label in labels if folded(label) not in stated]
    missing = {DOWN, UP} - {*stated.values()}
    if len(labels) == 2 and len(unstated) == len(missing) == 1:  # one label implies the other
        found[unstated[0]] = missing.pop()
    return found


def possible_meanings(column: Column, reading: Reading) -> Iterator[Meanings]:
    """List the guessed meanings, and those in which a single label is the only end."""
    guess, stated = meanings(column, reading), stated_meanings(reading)
    if has_both_states(guess) or stated:
        yield guess
    if UP not in stated.values() and 1 < len(guess) <= _MAX_ALTERNATIVES:
        common = [x for x in guess if column.where(x.__eq__).mean() >= 1 / (2 * len(guess))]
        for end in (x for x in common if folded(x) not in stated):
            rest = OTHER if {DOWN, REPAIR} & {guess[x] for x in guess if x != end} else DOWN
            others = {x: rest if kind in (UP, OTHER) else kind for x, kind in guess.items()}
            yield others | {end: UP}


def support(column: Column, reading: Reading) -> float:
    """Return how strongly a column's header and labels suggest states: 0 for not at all."""
    found = meanings(column, reading)
    known = float(column.where(lambda label: found.get(label, OTHER) is not OTHER).mean())
    both, headed = has_both_states(found), bool(column.tags & Tag.STATE)
    numbers_rows = column.tags & Tag.KEY and len(column.values) == len(column.codes)
    if (both and known >= 0.5) or (headed and not numbers_rows):
        return 2 * both + known + headed / 2
    return 0


def down_rows(column: Column, found: Meanings) -> Array:
    return column.where(lambda label: found.get(label) in (DOWN, REPAIR))


def end_rows(table: LogTable, reading: Reading) -> Array:
    """Return a mask of the rows that end an outage, if the table is a log of events."""
    has_ends = any(ranks.end(x.tags) >= ranks.CLEAR or x.tags & Tag.DURATION for x in table.columns)
    named = [table.columns[table.position(x)] for x in filter(None, [reading.column("event")])]
    for column in named or [x for x in table.columns if len(x.values) <= 30 and not has_ends]:
        found = meanings(column, reading)
        if has_both_states(found) and (named or not are_ticket_states(column)):
            return column.where({x for x in found if found[x] is UP}.__contains__)
    return np.zeros(len(table.rows), dtype=bool)


def as_options(found: Meanings) -> Options:
    lists = {name: [x for x in found if found[x] is kind] for kind, name in EVENT_FIELDS.items()}
    return {name: x[0] if len(x) == 1 else tuple(x) for name, x in lists.items() if x}


def has_both_states(found: Meanings) -> bool:
    return UP in found.values() and bool({DOWN, REPAIR} & {*found.values()})


def is_flag(column: Column) -> bool:
    """Return whether a column says yes or no. Under a neutral header, 0 and 1 may be names."""
    labels = {folded(label) for label in column.values if label}
    if len(labels) == 1 and len(min(labels)) == 1 and column.blank.any():  # a tick, such as X
        return True
    is_question = column.tags & (Tag.DOWN | Tag.UP | Tag.STOP)
    could_be_names = labels & {"0", "1", "0.0", "1.0", "y", "n"}
    return labels <= _TRUTH.keys() and bool(is_question or not could_be_names)


def reports_changes(column: Column) -> bool:
    """Return whether the labels are changes, such as "raised" and "cleared", and not states."""
    return any(tags & _OVER and not tags & Tag.WORK for tags in map(_tags, column.values))


def are_ticket_states(column: Column) -> bool:
    """Return whether the labels may be a ticket's state, such as "open", and not the unit's."""
    return not any(_tags(x) & (Tag.UP | Tag.DOWN) for x in column.values)


def clearly_means_up(label: str) -> bool:
    """Return whether each word says that a unit is up, or that an outage is over."""
    known = Tag.UP | Tag.IDLE | _OVER | Tag.UNIT | Tag.DOWN
    if tags_of(label) & _OVER:
        known |= Tag.WORK
    return all(tags_of(word) & known for word in words(label))


def _guess(labels: list[str], header: Tag) -> list[EventKind]:
    """Guess each label's meaning from its words, the other labels and the column's header."""
    keys = [folded(label) for label in labels]
    if {*keys} <= _LOSSES.keys():
        return [_LOSSES[key] for key in keys]
    # Under a header such as "Running" or "Alarm", the labels may say yes and no.
    yes = _meaning_alone(header)
    answers = _TRUTH | _SWITCH if yes in (UP, DOWN) else _TRUTH
    if {*keys} <= answers.keys():
        if yes is not UP and yes is not DOWN:
            return [OTHER] * len(labels)
        return [UP if answers[key] == (yes is UP) else DOWN for key in keys]

    tags = [_tags(label) for label in labels]
    alone = [_meaning_alone(x) for x in tags]
    has_running = any(k is UP and x & (Tag.UP | Tag.IDLE) for k, x in zip(alone, tags, strict=True))
    has_fault_start = any(x & Tag.BEGIN and x & Tag.DOWN for x in tags)

    def in_context(label: str, own: Tag, kind: EventKind | None) -> EventKind:
        """Return the meaning of a label, given the other labels."""
        if kind is DOWN and own & Tag.STOP and has_fault_start and not own & Tag.BEGIN:
            return UP  # "fault stop"
        if kind is UP and own & Tag.WORK and own & _OVER and has_running:
            return REPAIR  # "repair finished", and only later "up"
        if kind is REPAIR and len(words(label)) == 1 and UP not in alone:
            return UP  # "failure" and "repair"
        if kind is not None:
            return kind
        if own & Tag.STOP:
            return DOWN if UP in alone else OTHER
        if DOWN in alone:
            return UP  # "failure" and "start"
        return DOWN if UP in alone and not has_running else OTHER

    return [in_context(*x) for x in zip(labels, tags, alone, strict=True)]


def _tags(label: str) -> Tag:
    """Return a label's tags. The "to" of "Failed to start" is not an end."""
    return tags_of(re.sub(r"(?i)(?<!back)(?<!return)(?<!returned)(^|[ _])to[ _]", " ", label))


def _meaning_alone(tags: Tag) -> EventKind | None:
    """Return a label's meaning without context. A bare "start" or "stop" is ambiguous: None."""
    if tags & Tag.NOT:
        return DOWN if tags & (Tag.UP | Tag.IDLE) else UP if tags & Tag.DOWN else OTHER
    if tags & _OVER:
        return DOWN if tags & Tag.UP and tags & (Tag.STOP | Tag.TIME) else UP
    if tags & Tag.WAITING:
        return DOWN if tags & (Tag.WORK | Tag.PART | Tag.IDLE) else OTHER
    if tags & Tag.WORK and not tags & Tag.UP:
        return DOWN if tags & (Tag.REPORTED | Tag.DOWN) else REPAIR
    if tags & Tag.DOWN:
        return UP if tags & Tag.UP and not tags & Tag.BEGIN else DOWN
    if tags & Tag.STOP and tags & (Tag.BEGIN | Tag.UP | Tag.UNIT):
        return DOWN
    if tags & (Tag.UP | Tag.IDLE):
        return UP
    if tags & Tag.REPORTED:
        return DOWN
    return None if tags & (Tag.BEGIN | Tag.STOP) else OTHER
