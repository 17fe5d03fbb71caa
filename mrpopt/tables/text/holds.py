"""What a cell or a column holds, by the look of its values."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from mrpopt.tables.text import cells, dates

_LOOKED_AT = 200  # distinct values of a column
_DAY_ZERO = range(-25570, -25565)  # the date that a spreadsheet gives to a bare time of day


class Holds(Enum):
    NOTHING = auto()
    MOMENT = auto()  # a date with a time of day
    DATE = auto()
    CLOCK = auto()  # a time of day, or a duration of less than a day: 2:30
    LENGTH = auto()  # a duration that can be nothing else: 3.5 h, 54:00
    NUMBER = auto()
    MONTH = auto()
    TEXT = auto()


DATED = frozenset((Holds.MOMENT, Holds.DATE))
TIMES = DATED | {Holds.CLOCK, Holds.LENGTH, Holds.NUMBER}


@functools.lru_cache(10_000)
def cell_holds(cell: str) -> Holds:
    text = cells.plain(cell)
    if not text:
        return Holds.NOTHING
    if len(text) > 70 or not any(map(str.isdigit, text)):
        return Holds.TEXT
    if cells.is_number(text):
        return Holds.NUMBER
    if not math.isnan(time_of_day(text)):
        return Holds.CLOCK
    date, seconds, _ = dates.split(text) or ("", 0, None)
    if dates.days(date):
        return Holds.MOMENT if seconds else Holds.DATE
    if not math.isnan(cells.length(text)):
        return Holds.LENGTH
    return Holds.MONTH if dates.is_month(text) else Holds.TEXT


def column_holds(values: Sequence[str]) -> Holds:
    """What most of a column's distinct values are."""
    count = Counter(map(cell_holds, spread(values)))
    del count[Holds.NOTHING]
    total, dated = count.total(), count[Holds.MOMENT] + count[Holds.DATE]
    if not total:
        return Holds.NOTHING
    # Among dates, a number is a date that lost its format. Among lengths, it is a length.
    if 3 * dated >= total and 2 * (dated + count[Holds.NUMBER]) >= total:
        return Holds.MOMENT if count[Holds.MOMENT] else Holds.DATE
    spans = count[Holds.CLOCK] + count[Holds.LENGTH]
    if 3 * spans >= total and 2 * (spans + count[Holds.NUMBER]) > total:
        return Holds.LENGTH if 20 * count[Holds.LENGTH] > spans else Holds.CLOCK
    return count.most_common(1)[0][0]


def spread(values: Sequence[str]) -> Sequence[str]:
    """Enough of a column's values to judge it by."""
    return values[:: max(len(values) // _LOOKED_AT, 1)]


def time_of_day(text: str) -> float:
    """The seconds since midnight in a text that has no date, or else NaN."""
    date, seconds, _ = dates.split(text) or (text, 0, None)
    if date == text or seconds > dates.DAY:
        return math.nan
    bare = date.strip(" .)").lower() in ("", "uhr", "hrs", "h")
    return seconds if bare or any(x in _DAY_ZERO for x in dates.days(date).values()) else math.nan
