"""Classify a cell or a column by its values."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from mrpopt.tables.text import cells, dates

_SAMPLE_SIZE = 200  # distinct values of a column
_DAY_ZERO = range(-25570, -25565)  # the date that a spreadsheet gives to a bare time of day


class CellType(Enum):
    BLANK = auto()
    DATETIME = auto()  # a date with a time of day
    DATE = auto()
    CLOCK = auto()  # a time of day, or a duration of less than a day: 2:30
    DURATION = auto()  # a value that can only be a duration: 3.5 h, 54:00
    NUMBER = auto()
    MONTH = auto()
    TEXT = auto()


DATED = frozenset((CellType.DATETIME, CellType.DATE))
TIMES = DATED | {CellType.CLOCK, CellType.DURATION, CellType.NUMBER}


@functools.lru_cache(10_000)
def cell_type(cell: str) -> CellType:
    text = cells.plain(cell)
    if not text:
        return CellType.BLANK
    if len(text) > 70 or not any(map(str.isdigit, text)):
        return CellType.TEXT
    if cells.is_number(text):
        return CellType.NUMBER
    if not math.isnan(time_of_day(text)):
        return CellType.CLOCK
    date, seconds, _ = dates.split(text) or ("", 0, None)
    if dates.days(date):
        return CellType.DATETIME if seconds else CellType.DATE
    if not math.isnan(cells.duration(text)):
        return CellType.DURATION
    return CellType.MONTH if dates.is_month(text) else CellType.TEXT


def column_type(values: Sequence[str]) -> CellType:
    """Return the type of most of a column's distinct values."""
    count = Counter(map(cell_type, sampled(values)))
    del count[CellType.BLANK]
    total, dated = count.total(), count[CellType.DATETIME] + count[CellType.DATE]
    if not total:
        return CellType.BLANK
    # Among dates, a number is a date that lost its format. Among durations, it is a duration.
    if 3 * dated >= total and 2 * (dated + count[CellType.NUMBER]) >= total:
        return CellType.DATETIME if count[CellType.DATETIME] else CellType.DATE
    spans = count[CellType.CLOCK] + count[CellType.DURATION]
    if 3 * spans >= total and 2 * (spans + count[CellType.NUMBER]) > total:
        return CellType.DURATION if 20 * count[CellType.DURATION] > spans else CellType.CLOCK
    return count.most_common(1)[0][0]


def sampled(values: Sequence[str]) -> Sequence[str]:
    """Return an evenly spaced sample of a column's values."""
    return values[:: max(len(values) // _SAMPLE_SIZE, 1)]


def time_of_day(text: str) -> float:
    """Return the seconds since midnight in a text that has no date, or else NaN."""
    date, seconds, _ = dates.split(text) or (text, 0, None)
    if date == text or seconds > dates.DAY:
        return math.nan
    bare = date.strip(" .)").lower() in ("", "uhr", "hrs", "h")
    return seconds if bare or any(x in _DAY_ZERO for x in dates.days(date).values()) else math.nan
