"""How well a header suits each role: above 0 if it speaks for it, and below 0 if against."""

import re

from mrpopt.tables.text.vocabulary import Tag

_HALTED = Tag.DOWN | Tag.STOP
_OVER = Tag.END | Tag.UP | Tag.CLOSED
TIMELY = Tag.BEGIN | Tag.REPORTED | Tag.DATE | Tag.TIME | _HALTED | _OVER
TIMELESS = Tag.KEY | Tag.NAME | Tag.DETAIL
CLEAR = 2  # from this rank on, a header leaves little doubt
DOWNTIME = 3  # the rank of a duration that is called that of the whole outage
UNIT = 3  # the rank of a header that names a unit
NAMED = 3  # the rank of a column that the user named


def start(tags: Tag) -> float:
    """Rank a start. A failure comes before its report, and the report before the work."""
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
    return _as_it_happened(rank, tags)


def end(tags: Tag) -> float:
    """Rank an end. A unit is back before its ticket is closed."""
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
    return _as_it_happened(rank, tags)


def duration(tags: Tag, has_unit: bool) -> float:
    """Rank a duration. `has_unit` says whether the header or the cells give a unit of time."""
    others = Tag.UP | Tag.WAITING | Tag.AMOUNT | Tag.KEY
    if tags & (others | Tag.CLERICAL | Tag.BEGIN | Tag.END):
        rank = -1.0
    elif tags & Tag.WORK and (has_unit or tags & (Tag.TIME | Tag.LENGTH)):
        rank = 1
    elif tags & _HALTED and (has_unit or tags & Tag.LENGTH):
        rank = DOWNTIME
    elif tags & Tag.LENGTH:
        rank = 2
    else:
        rank = 1.5 if has_unit and not tags & (Tag.DETAIL | Tag.UNIT) else 0  # "Engine hours"
    return _as_it_happened(rank, tags)


def unit(tags: Tag) -> float:
    if tags & (Tag.DETAIL | Tag.TICKET | Tag.STATE | Tag.DATE | Tag.TIME | Tag.LENGTH):
        return -1
    if tags & Tag.UNIT:
        if tags & Tag.CLERICAL:
            return 1
        return 3.5 if tags & Tag.KEY and not tags & (Tag.GROUP | Tag.PART) else 3
    if tags & (_HALTED | Tag.WORK | Tag.REPORTED | Tag.CLERICAL):
        return -1
    return 1 if tags & (Tag.GROUP | Tag.PART | Tag.KEY | Tag.NAME) else 0


def event_time(tags: Tag, dated: bool, fine: bool) -> float:
    """Rank a time as that of an event, given whether it is a date and finer than whole days."""
    if tags & (Tag.CLERICAL | Tag.ESTIMATE):
        return fine + 1
    named = bool(tags & TIMELY) + bool(tags & Tag.STATE) - bool(tags & (Tag.REPORTED | Tag.END))
    return 1 + 2 * dated + fine + named


def is_recovery(header: str) -> bool:
    return bool(
        re.match("recovery|restoration|resolution|te?i?e?mpo.resolu", header, re.IGNORECASE)
    )


def is_timeless(tags: Tag) -> bool:
    """Return whether a header's numbers are names or amounts, and never times."""
    things = Tag.UNIT | Tag.GROUP | Tag.PART | Tag.TICKET | Tag.STATE
    return bool(tags & TIMELESS or (tags & things and not tags & TIMELY))


def is_repair(tags: Tag) -> bool:
    """Return whether a header names the start of the work."""
    begins = tags & Tag.BEGIN and tags & (Tag.WORK | Tag.ACTUAL)
    return bool(begins) and not tags & (Tag.ESTIMATE | _OVER)


def _as_it_happened(rank: float, tags: Tag) -> float:
    """Adjust a rank so that an estimate gives way to anything that happened."""
    if tags & Tag.ESTIMATE:
        return rank / 10 if rank else -1
    return rank + 0.25 if tags & Tag.ACTUAL and rank > 0 else rank


def may_be_repair(tags: Tag, start: Tag) -> bool:
    """Return whether nothing in a header speaks against the start of the work, beside `start`."""
    is_second_start = tags == start and tags & Tag.BEGIN  # such as the same time in another zone
    others = _OVER | _HALTED | Tag.REPORTED | Tag.ESTIMATE | Tag.CLERICAL
    return not (tags & others or is_second_start)
