"""In a table of events, which column has their kinds and which their times."""

from collections.abc import Mapping

import numpy as np

from mrpopt.logs.reading.columns import states
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import Layout
from mrpopt.logs.reading.columns.pairs import is_constant
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.columns.questions import cannot_tell, either, option
from mrpopt.logs.reading.columns.states import EventKind
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag

_MOST_STATES = 300
_FORMER = Tag.FORMER | Tag.BEGIN  # "Old state", "From state"


def state_columns(profile: ColumnProfile, clock: Clock) -> dict[int, float]:
    """The columns that tell of units going down and coming up, each with its score."""
    if named := profile.named("event"):
        return {named[0]: 1}
    found = {}
    for at, column in enumerate(profile.table.columns):
        labels = profile.types[at] in (CellType.TEXT, CellType.NUMBER)
        if labels and len(column.values) <= _MOST_STATES and at not in profile.named("id"):
            kinds = states.kinds(column, clock.options)
            known, headed = (kinds != EventKind.OTHER).mean(), bool(column.tags & Tag.STATE)
            both = EventKind.UP in kinds and (EventKind.DOWN in kinds or EventKind.REPAIR in kinds)
            numbers_rows = column.tags & Tag.KEY and len(column.values) == len(column.codes)
            if (both and known >= 0.5) or (headed and not numbers_rows):
                found[at] = 2 * both + known + headed / 2 - 2 * bool(column.tags & _FORMER)
    return found


def is_list_of_faults(
    clock: Clock,
    start: TimestampColumn | None,
    changes: Mapping[int, float],
    lengths: Mapping[int, float],
) -> bool:
    """Whether a table with both states and durations has a row for each outage."""
    if start and max(changes.values()) >= 2 and _is_poll(clock, start):
        return False
    columns = clock.table.columns
    labels = columns[max(changes, key=changes.__getitem__)]
    downs = np.isin(states.kinds(labels, clock.options), (EventKind.DOWN, EventKind.REPAIR)).mean()
    at = max(lengths, key=lengths.__getitem__)
    whole = lengths[at] >= 3 and columns[at].blank.mean() < 0.3
    alternate = max(changes.values()) >= 2 and 1 / 3 <= downs <= 2 / 3
    return whole or not alternate or states.are_of_tickets(labels)


def _is_poll(clock: Clock, when: TimestampColumn) -> bool:
    """Whether its times come at a steady beat."""
    times = clock.read(when)
    gaps = np.diff(np.unique(times[np.isfinite(times)]))
    steady = len(gaps) >= 20 and np.isclose(gaps, np.median(gaps), rtol=0.1).mean() > 0.7
    return when.dated and when.fine and bool(steady)


def of_events(profile: ColumnProfile, clock: Clock, changes: Mapping[int, float]) -> Layout:
    columns = profile.table.columns
    best = [at for at, score in changes.items() if score > max(changes.values()) - ranks.TIE]
    if not best:
        raise cannot_tell("event", profile.table)
    if len({states.kinds(columns[at], clock.options).tobytes() for at in best}) > 1:
        raise either("events", {option("event", columns[at].name): "" for at in best})
    scores = {when: _rank(when) for when in profile.candidates_for("time") if when.at != best[0]}
    varied = {when: score for when, score in scores.items() if not is_constant(when, clock)}
    if not (scores := varied or scores):
        raise cannot_tell("time", profile.table)
    times = [when for when, score in scores.items() if score == max(scores.values())]
    gaps = [np.diff(np.nan_to_num(clock.read(x), posinf=0, neginf=0)) for x in times]
    if not all(np.allclose(gap, gaps[0], rtol=1e-3) for gap in gaps):
        raise either("times", {option("time", when.name): "" for when in times})
    return Layout({"time": times[0]}, event=best[0])


def _rank(when: TimestampColumn) -> float:
    """How well a time suits being that of an event."""
    if when.tags & (Tag.CLERICAL | Tag.ESTIMATE):
        return when.fine - 2
    worded = bool(when.tags & ranks.TIMELY) + bool(when.tags & Tag.STATE)
    return 2 * when.dated + when.fine + worded - bool(when.tags & (Tag.REPORTED | Tag.END)) / 2
