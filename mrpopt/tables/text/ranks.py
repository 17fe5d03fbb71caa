"""How well a header suits each role: above 0 if it speaks for it, and below 0 if against."""

from mrpopt.tables.text.vocabulary import Says

_HALTED = Says.DOWN | Says.STOP
_OVER = Says.END | Says.UP | Says.CLOSED
TIMELY = Says.BEGIN | Says.REPORTED | Says.DATE | Says.TIME | _HALTED | _OVER
TIMELESS = Says.KEY | Says.NAME | Says.DETAIL
TIE = 0.15  # ranks as close as this tell nothing apart
CLEAR = 2  # from this rank on, a header leaves little doubt


def start(said: Says) -> float:
    """A failure comes before its report, and the report before the work."""
    if said & (Says.CLERICAL | _OVER):
        rank = -1.0
    elif said & Says.BEGIN and said & _HALTED:
        rank = 4
    elif said & Says.REPORTED:
        rank = 2
    elif said & Says.DOWN:
        rank = 3.5
    elif said & Says.BEGIN:
        rank = 1 if said & Says.WORK else 3
    else:
        rank = 2.5 if said & Says.STOP else 0
    return _as_it_happened(rank, said)


def end(said: Says) -> float:
    """A unit is back before its ticket is closed."""
    if said & Says.CLERICAL:
        rank = -1.0
    elif said & Says.END:
        rank = 4 if said & _HALTED else 3
    elif said & Says.UP:
        rank = 3.5
    elif said & Says.CLOSED:
        rank = 2
    elif said & (Says.BEGIN | Says.REPORTED):
        rank = -1
    elif said & Says.STOP:
        rank = 2
    elif said & Says.DOWN:
        rank = -1
    else:
        rank = 1 if said & Says.WORK else 0
    return _as_it_happened(rank, said)


def duration(said: Says, has_unit: bool) -> float:
    """`has_unit` tells whether the header or the cells give a unit of time."""
    others = Says.UP | Says.WAITING | Says.AMOUNT | Says.KEY
    if said & (others | Says.CLERICAL | Says.BEGIN | Says.END):
        rank = -1.0
    elif said & Says.WORK and (has_unit or said & (Says.TIME | Says.LENGTH)):
        rank = 1
    elif said & _HALTED and (has_unit or said & Says.LENGTH):
        rank = 3
    elif said & Says.LENGTH:
        rank = 2
    else:
        rank = 1.5 if has_unit and not said & (Says.DETAIL | Says.UNIT) else 0  # "Engine hours"
    return _as_it_happened(rank, said)


def unit(said: Says) -> float:
    if said & (Says.DETAIL | Says.TICKET | Says.STATE | Says.DATE | Says.TIME | Says.LENGTH):
        return -1
    if said & Says.UNIT:
        if said & Says.CLERICAL:
            return 1
        return 3.5 if said & Says.KEY and not said & (Says.GROUP | Says.PART) else 3
    if said & (_HALTED | Says.WORK | Says.REPORTED | Says.CLERICAL):
        return -1
    return 1 if said & (Says.GROUP | Says.PART | Says.KEY | Says.NAME) else 0


def is_timeless(said: Says) -> bool:
    """Whether its numbers are names or amounts, and never times."""
    things = Says.UNIT | Says.GROUP | Says.PART | Says.TICKET | Says.STATE
    return bool(said & TIMELESS or (said & things and not said & TIMELY))


def is_repair(said: Says) -> bool:
    """Whether it can be the start of the work, if its times lie within the outages."""
    begins = said & Says.BEGIN and said & (Says.WORK | Says.ACTUAL)
    return bool(begins) and not said & (Says.ESTIMATE | _OVER)


def _as_it_happened(rank: float, said: Says) -> float:
    """An estimate gives way to anything that happened."""
    if said & Says.ESTIMATE:
        return rank / 10 if rank else -1
    return rank + 0.25 if said & Says.ACTUAL and rank > 0 else rank
