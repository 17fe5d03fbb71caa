"""How well a header suits each role: above 0 if it speaks for it, and below 0 if against."""

from mrpopt.tables.text.vocabulary import Tag

_HALTED = Tag.DOWN | Tag.STOP
_OVER = Tag.END | Tag.UP | Tag.CLOSED
TIMELY = Tag.BEGIN | Tag.REPORTED | Tag.DATE | Tag.TIME | _HALTED | _OVER
TIMELESS = Tag.KEY | Tag.NAME | Tag.DETAIL
TIE = 0.15  # ranks as close as this tell nothing apart
CLEAR = 2  # from this rank on, a header leaves little doubt
DOWNTIME = 3  # that of a duration which is called that of the whole outage


def start(said: Tag) -> float:
    """A failure comes before its report, and the report before the work."""
    if said & (Tag.CLERICAL | _OVER):
        rank = -1.0
    elif said & Tag.BEGIN and said & _HALTED:
        rank = 4
    elif said & Tag.REPORTED:
        rank = 2
    elif said & Tag.DOWN:
        rank = 3.5
    elif said & Tag.BEGIN:
        rank = 1 if said & Tag.WORK else 3
    else:
        rank = 2.5 if said & Tag.STOP else 0
    return _as_it_happened(rank, said)


def end(said: Tag) -> float:
    """A unit is back before its ticket is closed."""
    if said & Tag.CLERICAL:
        rank = -1.0
    elif said & Tag.END:
        rank = 4 if said & _HALTED else 3
    elif said & Tag.UP:
        rank = 3.5
    elif said & Tag.CLOSED:
        rank = 2
    elif said & (Tag.BEGIN | Tag.REPORTED):
        rank = -1
    elif said & Tag.STOP:
        rank = 2
    elif said & Tag.DOWN:
        rank = -1
    else:
        rank = 1 if said & Tag.WORK else 0
    return _as_it_happened(rank, said)


def duration(said: Tag, has_unit: bool) -> float:
    """`has_unit` tells whether the header or the cells give a unit of time."""
    others = Tag.UP | Tag.WAITING | Tag.AMOUNT | Tag.KEY
    if said & (others | Tag.CLERICAL | Tag.BEGIN | Tag.END):
        rank = -1.0
    elif said & Tag.WORK and (has_unit or said & (Tag.TIME | Tag.LENGTH)):
        rank = 1
    elif said & _HALTED and (has_unit or said & Tag.LENGTH):
        rank = DOWNTIME
    elif said & Tag.LENGTH:
        rank = 2
    else:
        rank = 1.5 if has_unit and not said & (Tag.DETAIL | Tag.UNIT) else 0  # "Engine hours"
    return _as_it_happened(rank, said)


def unit(said: Tag) -> float:
    if said & (Tag.DETAIL | Tag.TICKET | Tag.STATE | Tag.DATE | Tag.TIME | Tag.LENGTH):
        return -1
    if said & Tag.UNIT:
        if said & Tag.CLERICAL:
            return 1
        return 3.5 if said & Tag.KEY and not said & (Tag.GROUP | Tag.PART) else 3
    if said & (_HALTED | Tag.WORK | Tag.REPORTED | Tag.CLERICAL):
        return -1
    return 1 if said & (Tag.GROUP | Tag.PART | Tag.KEY | Tag.NAME) else 0


def is_timeless(said: Tag) -> bool:
    """Whether its numbers are names or amounts, and never times."""
    things = Tag.UNIT | Tag.GROUP | Tag.PART | Tag.TICKET | Tag.STATE
    return bool(said & TIMELESS or (said & things and not said & TIMELY))


def is_repair(said: Tag) -> bool:
    """Whether it can be the start of the work, if its times lie within the outages."""
    begins = said & Tag.BEGIN and said & (Tag.WORK | Tag.ACTUAL)
    return bool(begins) and not said & (Tag.ESTIMATE | _OVER)


def _as_it_happened(rank: float, said: Tag) -> float:
    """An estimate gives way to anything that happened."""
    if said & Tag.ESTIMATE:
        return rank / 10 if rank else -1
    return rank + 0.25 if said & Tag.ACTUAL and rank > 0 else rank


def may_be_repair(said: Tag) -> bool:
    """Whether nothing in it speaks against the start of the work."""
    return not said & (_OVER | _HALTED | Tag.REPORTED | Tag.ESTIMATE | Tag.CLERICAL)
