"""Rank how well a header suits each role. A negative rank means that it does not."""

import re

from mrpopt.tables.text.vocabulary import Tag

_HALTED = Tag.DOWN | Tag.STOP
_OVER = Tag.END | Tag.UP | Tag.CLOSED
TIME_TAGS = Tag.BEGIN | Tag.REPORTED | Tag.DATE | Tag.TIME | _HALTED | _OVER
LABEL_TAGS = Tag.KEY | Tag.NAME | Tag.DETAIL
NEVER_UNITS = Tag.DETAIL | Tag.TICKET | Tag.STATE | Tag.DATE | Tag.TIME | Tag.DURATION
CLEAR = 2  # a header with at least this rank leaves little doubt
DOWNTIME = 3  # the rank of a header that names the whole downtime
UNIT = 3  # the rank of a header that names a unit
NAMED = 3  # the rank of a column that the user named


def start(tags: Tag) -> float:
    """Rank a header as the start. A failure ranks above its report, and that above the work."""
    if tags & (Tag.CLERICAL | _OVER):
        rank = -1.0
    elif tags & Tag.BEGIN and tags & _HALTED:
        rank = 4
    elif tags & Tag.REPORTED:
        rank = 2
    elif tags & Tag.DOWN:
        rank = 3.5
    elif tags & Tag.BEGIN:
        rank = 1 if tags & Tag.WORK else 3
    else:
        rank = 2.5 if tags & Tag.STOP else 0
    return _prefer_actual(rank, tags)


def end(tags: Tag) -> float:
    """Rank a header as the end. A return to service ranks above the closing of a ticket."""
    if tags & Tag.CLERICAL:
        rank = -1.0
    elif tags & Tag.END:
        rank = 4 if tags & _HALTED else 3
    elif tags & Tag.UP:
        rank = 3.5
    elif tags & Tag.CLOSED:
        rank = 2
    elif tags & (Tag.BEGIN | Tag.REPORTED):
        rank = -1
    elif tags & Tag.STOP:
        rank = 2
    elif tags & Tag.DOWN:
        rank = -1
    else:
        rank = 1 if tags & Tag.WORK else 0
    return _prefer_actual(rank, tags)


def duration(tags: Tag, has_unit: bool) -> float:
    """Rank a duration. `has_unit` says whether the header or the cells give a unit of time."""
    others = Tag.UP | Tag.WAITING | Tag.AMOUNT | Tag.KEY
    if tags & (others | Tag.CLERICAL | Tag.BEGIN | Tag.END):
        rank = -1.0
    elif tags & Tag.WORK and (has_unit or tags & (Tag.TIME | Tag.DURATION)):
        rank = 1
    elif tags & _HALTED and (has_unit or tags & Tag.DURATION):
        rank = DOWNTIME
    elif tags & Tag.DURATION:
        rank = 2
    else:
        rank = 1.5 if has_unit and not tags & (Tag.DETAIL | Tag.UNIT) else 0  # "Engine hours"
    return _prefer_actual(rank, tags)


def unit(tags: Tag) -> float:
    """Rank a header as the column of units. An identifier ranks above a name or a location."""
    if tags & NEVER_UNITS:
        return -1
    if tags & Tag.UNIT:
        if tags & Tag.CLERICAL:
            return 1
        return 3.5 if tags & Tag.KEY and not tags & (Tag.GROUP | Tag.PART) else 3
    if tags & (_HALTED | Tag.WORK | Tag.REPORTED | Tag.CLERICAL):
        return -1
    return 1 if tags & (Tag.GROUP | Tag.PART | Tag.KEY | Tag.NAME) else 0


def event_time(tags: Tag, dated: bool, precise: bool) -> float:
    """Rank a header as an event's time. `precise` is true if the values have a time of day."""
    if tags & (Tag.CLERICAL | Tag.ESTIMATE):
        return precise + 1
    named = bool(tags & TIME_TAGS) + bool(tags & Tag.STATE) - bool(tags & (Tag.REPORTED | Tag.END))
    return 1 + 2 * dated + precise + named


def is_recovery(header: str) -> bool:
    """Return whether a header is like "Recovery time", which may be an end or a duration."""
    return bool(re.match("(?i)recovery|restoration|resolution|te?i?e?mpo.resolu", header))


def excludes_time(tags: Tag) -> bool:
    """Return whether a header shows that its numbers are names or amounts, and not times."""
    things = Tag.UNIT | Tag.GROUP | Tag.PART | Tag.TICKET | Tag.STATE
    return bool(tags & LABEL_TAGS or (tags & things and not tags & TIME_TAGS))


def is_repair(tags: Tag) -> bool:
    """Return whether a header names the start of the work."""
    begins = tags & Tag.BEGIN and tags & (Tag.WORK | Tag.ACTUAL)
    return bool(begins) and not tags & (Tag.ESTIMATE | _OVER)


def _prefer_actual(rank: float, tags: Tag) -> float:
    """Adjust a rank so that an actual time outranks any planned or estimated one."""
    if tags & Tag.ESTIMATE:
        return rank / 10 if rank else -1
    return rank + 0.25 if tags & Tag.ACTUAL and rank > 0 else rank


def may_be_repair(tags: Tag, start: Tag) -> bool:
    """Return whether a header could be the start of repair, given the tags of the start."""
    is_second_start = tags == start and tags & Tag.BEGIN  # such as the same time in another zone
    others = _OVER | _HALTED | Tag.REPORTED | Tag.ESTIMATE | Tag.CLERICAL
    return not (tags & others or is_second_start)
