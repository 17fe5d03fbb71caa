"""Measure how a table's times and durations relate to one another."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.clock import Clock, Timestamp
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag

UNITS = {"ms": 1e-3} | {unit: SECONDS[unit] for unit in ("second", "minute", "hour", "day")}
DURATION_TYPES = (CellType.NUMBER, CellType.CLOCK, CellType.LENGTH)


class Agreement(NamedTuple):
    """A column of durations that matches two times. `unit` is None if the column states it."""

    at: int
    unit: str | None


def lengths(clock: Clock, start: Timestamp, end: Timestamp) -> Array:
    """Return the time from one column to another in each row, or NaN if either is missing."""
    starts, ends = clock.read(start), clock.read_after(end, start)
    known = np.isfinite(starts + ends) & ~clock.scale(start).stands_for_open(starts, ends)
    return np.where(known, ends - starts, np.nan)


def finite(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values)])


def mean(values: Array) -> float:
    return float(known.mean()) if len(known := finite(values)) else 0.0


def share_longer(parts: Array, wholes: Array) -> float:
    """Return the share of the rows with both values in which the part exceeds the whole."""
    return mean((parts > wholes * (1 + 1e-9))[np.isfinite(parts + wholes)])


def share_overnight(clock: Clock, start: Timestamp, end: Timestamp) -> float:
    """Return the share of the ends that had to be put on the day after their start."""
    moved = clock.read_after(end, start) > clock.read(end)
    return mean(moved[lengths(clock, start, end) > 0]) if end.at == start.at else 0.0


def is_constant(clock: Clock, when: Timestamp) -> bool:
    """Return whether all rows have the same time, such as that of the export."""
    times = clock.read(when)
    return len(times) > 2 and bool((times == times[0]).all())


def duration_rank(profile: Profile, at: int) -> float:
    """Return how well a column suits being a duration: below 0 if it cannot be one."""
    column, kind = profile.columns[at], profile.types[at]
    if kind not in DURATION_TYPES or any(x.clock == at for x in profile.times):
        return -1
    has_unit = kind is CellType.LENGTH or cells.header_unit(column.name) is not None
    rank = ranks.duration(column.tags, has_unit)
    if rank == 0 and kind is CellType.CLOCK:
        rank = ranks.duration(column.tags, True)
        return rank if rank >= ranks.CLEAR else min(rank, 1)
    # Beside dates, "Recovery time (h)" cannot be the end.
    if has_unit and ranks.is_recovery(column.name) and any(x.dated for x in profile.times):
        return max(rank, ranks.CLEAR)
    is_code = column.tags & ~(Tag.TIME | Tag.DOWN | Tag.STOP) or len(column.values) <= min(
        5, len(column.codes) / 5
    )
    return -1 if rank == 0 and is_code else rank


def duration_columns(profile: Profile) -> dict[int, float]:
    """Return the columns that could be the duration, with their ranks, the best first."""
    if named := profile.named["duration"]:
        return {named[-1]: ranks.CLEAR}
    free = [x for x in range(len(profile.columns)) if x not in profile.taken]
    found = {at: duration_rank(profile, at) for at in free if profile.stated.is_open("duration")}
    return dict(sorted((x for x in found.items() if x[1] >= 0), key=lambda x: -x[1])[:12])


def agreement(profile: Profile, clock: Clock, start: Timestamp, end: Timestamp) -> Agreement | None:
    """Find a column of durations that equals the time between two columns in most rows."""

    def find() -> Agreement | None:
        between, stated = lengths(clock, start, end), profile.stated.seconds_in("duration_unit")
        fine = clock.is_fine(start) and clock.is_fine(end)
        for at, rank in duration_columns(profile).items():
            column = profile.columns[at]
            is_labour = column.tags & Tag.LABOUR and not profile.named["duration"]
            if at in start.positions | end.positions or is_labour or not (fine or rank):
                continue
            if stated or durations.has_unit(column):
                unit = stated or cells.header_unit(column.name) or 0
                if _agrees(clock, start, end, durations.read(clock, at, stated), between, unit):
                    return Agreement(at, None)
                continue
            for name, unit in UNITS.items():
                given = durations.read(clock, at, 1.0) * unit
                in_proportion = fine or mean(between) / 4 < mean(given) < 4 * mean(between)
                if in_proportion and _agrees(clock, start, end, given, between, unit):
                    return Agreement(at, name)
        return None

    return clock.table.cached(("agreement", start, end, clock.formats), find)


def _agrees(
    clock: Clock, start: Timestamp, end: Timestamp, given: Array, between: Array, unit: float
) -> bool:
    scale, both = clock.scale(start), np.isfinite(given + between) & (given != 0)
    given, between = given[both], between[both]
    if not (clock.is_fine(start) and clock.is_fine(end)):
        return mean(abs(given - between) <= scale.day) >= 0.8
    rounding = max(unit if unit < dates.DAY else 0, 60) / scale.seconds
    slack = between / 20
    if end.at == start.at:  # a time of day does not say how many days went by
        between = between + ((given - between) / scale.day).round().clip(0) * scale.day
    return mean(abs(given - between) <= np.minimum(rounding, between / 2) + slack) >= 0.8
