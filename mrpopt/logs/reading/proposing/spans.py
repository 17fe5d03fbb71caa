"""Measure how a table's times and durations relate to one another."""

from typing import NamedTuple, TypeVar

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.times import TimeParser, Timestamp
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag

UNITS = {"ms": 1e-3} | {unit: SECONDS[unit] for unit in ("second", "minute", "hour", "day")}
DURATION_TYPES = (CellType.NUMBER, CellType.CLOCK, CellType.DURATION)
T = TypeVar("T")


class Agreement(NamedTuple):
    """A column of durations that matches two times. `unit` is None if the column states it."""

    col: int
    unit: str | None


def lengths(parser: TimeParser, start: Timestamp, end: Timestamp) -> Array:
    """Return the time from one column to another in each row, or NaN if either is missing."""
    starts, ends = parser.read(start), parser.read_after(end, start)
    known = np.isfinite(starts + ends) & ~parser.scale(start).is_placeholder(starts, ends)
    return np.where(known, ends - starts, np.nan)


def finite(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values)])


def mean(values: Array) -> float:
    """Return the mean of the finite values, or 0 if there are none."""
    return float(known.mean()) if len(known := finite(values)) else 0.0


def share_longer(parts: Array, wholes: Array) -> float:
    """Return the share of the rows with both values in which the part exceeds the whole."""
    return mean((parts > wholes * (1 + 1e-9))[np.isfinite(parts + wholes)])


def share_overnight(parser: TimeParser, start: Timestamp, end: Timestamp) -> float:
    """Return the share of the ends that had to be put on the day after their start."""
    moved = parser.read_after(end, start) > parser.read(end)
    return mean(moved[lengths(parser, start, end) > 0]) if end.col == start.col else 0.0


def is_constant(parser: TimeParser, when: Timestamp) -> bool:
    """Return whether all rows have the same time, such as that of the export."""
    times = parser.read(when)
    return len(times) > 2 and bool((times == times[0]).all())


def duration_rank(profile: Profile, col: int) -> float:
    """Return how well a column suits being a duration: below 0 if it cannot be one."""
    column, kind = profile.columns[col], profile.types[col]
    if kind not in DURATION_TYPES or any(x.time_col == col for x in profile.times):
        return -1
    unit = cells.header_unit(column.name)
    if column.tags & (Tag.STATE | Tag.TIME | Tag.DURATION) == Tag.STATE and not unit:
        return -1  # a status code may look like 71:10
    has_unit = kind is CellType.DURATION or unit is not None
    rank = ranks.duration(column.tags, has_unit)
    if rank == 0 and kind is CellType.CLOCK:
        rank = ranks.duration(column.tags, True)
        return rank if rank >= ranks.CLEAR else min(rank, 1)
    # Beside dates, "Recovery time (h)" cannot be the end.
    if has_unit and ranks.is_recovery(column.name) and any(x.dated for x in profile.times):
        return max(rank, ranks.CLEAR)
    has_few_values = len(column.values) <= min(5, len(column.codes) / 5)
    is_code = has_few_values or column.tags & ~(Tag.TIME | Tag.DOWN | Tag.STOP)
    return -1 if rank == 0 and is_code else rank


def duration_columns(profile: Profile) -> dict[int, float]:
    """Return the columns that could be the duration, with their ranks, the best first."""
    if named := profile.named["duration"]:
        return {named[-1]: ranks.CLEAR}
    free = [x for x in range(len(profile.columns)) if x not in profile.taken]
    free = free if profile.stated.may_propose("duration") else []
    return best_ranked({col: duration_rank(profile, col) for col in free})


def best_ranked(ranked: dict[T, float]) -> dict[T, float]:
    """Return the dozen best items that have no negative rank, best first."""
    return dict(sorted((x for x in ranked.items() if x[1] >= 0), key=lambda x: -x[1])[:12])


def agreement(
    profile: Profile, parser: TimeParser, start: Timestamp, end: Timestamp
) -> Agreement | None:
    """Find a column of durations that equals the time between two columns in most rows."""

    def find() -> Agreement | None:
        between, stated = lengths(parser, start, end), profile.stated.seconds_in("duration_unit")
        precise = parser.is_precise(start, end)
        for col, rank in duration_columns(profile).items():
            column = profile.columns[col]
            is_labour = column.tags & Tag.LABOUR and not profile.named["duration"]
            if col in start.positions | end.positions or is_labour or not (precise or rank):
                continue
            if stated or durations.has_unit(column):
                unit = stated or cells.header_unit(column.name) or 0
                if _agrees(parser, start, end, durations.read(parser, col, stated), between, unit):
                    return Agreement(col, None)
                continue
            for name, unit in UNITS.items():
                given = durations.read(parser, col, 1.0) * unit
                in_proportion = precise or mean(between) / 4 < mean(given) < 4 * mean(between)
                if in_proportion and _agrees(parser, start, end, given, between, unit):
                    return Agreement(col, name)
        return None

    return parser.table.cached(("agreement", start, end, parser.formats), find)


def _agrees(
    parser: TimeParser, start: Timestamp, end: Timestamp, given: Array, between: Array, unit: float
) -> bool:
    """Return whether `given` matches `between` in most rows, allowing for rounding to `unit`."""
    scale, both = parser.scale(start), np.isfinite(given + between) & (given != 0)
    given, between = given[both], between[both]
    if not parser.is_precise(start, end):
        return mean(abs(given - between) <= scale.day) >= 0.8
    rounding = max(unit if unit < dates.DAY else 0, 60) / scale.seconds
    slack = between / 20
    if end.col == start.col:  # a time of day does not say how many days went by
        between = between + ((given - between) / scale.day).round().clip(0) * scale.day
    return mean(abs(given - between) <= np.minimum(rounding, between / 2) + slack) >= 0.8
