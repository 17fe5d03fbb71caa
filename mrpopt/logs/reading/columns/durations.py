"""A column of durations: which it is, and what its unit is."""

import re
from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt._units import SECONDS
from mrpopt.errors import Question
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import DurationColumn
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.files.table import Column
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import CellType, spread
from mrpopt.tables.text.vocabulary import Tag

_LEADING = re.compile(r"[\d.,]+(?![\d.,:])")
_RECOVERY = re.compile(r"recovery|restoration|resolution", re.IGNORECASE)
_LENGTHS = (CellType.NUMBER, CellType.CLOCK, CellType.LENGTH)
_USUAL_UNITS = (1e-3, *(SECONDS[unit] for unit in ("second", "minute", "hour", "day")))

# What a header may say of its digits, which would otherwise be read as a number or as h:mm:ss.
_FORMS = {
    r"\bd+:h+:m+\b(?!:)": r"(?P<day>\d+):(?P<hour>\d+):(?P<minute>\d+)",
    r"\bh+mm\b": r"(?P<hour>\d*?)(?P<minute>\d?\d)",
    r"\bh+[.,]mm\b": r"(?P<hour>\d+)[.,](?P<minute>\d\d)",
}


def candidates(profile: ColumnProfile, start: TimestampColumn) -> dict[int, float]:
    """The columns that could be how long an outage lasted, each with its rank."""
    if named := profile.named("duration"):
        return {named[-1]: 4}
    found = {
        at: _rank(profile, at, start)
        for at, held in enumerate(profile.types)
        if held in _LENGTHS and at not in start.positions
    }
    return {at: rank for at, rank in found.items() if rank > 0}


def _rank(profile: ColumnProfile, at: int, start: TimestampColumn) -> float:
    column, held = profile.table.columns[at], profile.types[at]
    has_unit = held is CellType.LENGTH or cells.header_unit(column.name) is not None
    rank = ranks.duration(column.tags, has_unit)
    if rank == 0 and held is CellType.CLOCK and all(x.clock != at for x in profile.timestamps):
        rank = ranks.duration(column.tags, True)  # it is no time of day
        return rank if rank >= ranks.CLEAR else min(rank, 1)
    # Beside dates, "Recovery time (h)" cannot be the end.
    if has_unit and start.dated and _RECOVERY.match(column.name):
        return max(rank, ranks.CLEAR)
    return rank


def waits(profile: ColumnProfile, clock: Clock) -> tuple[DurationColumn, ...]:
    """The columns of waits before the repair, as in --duration-column "Wait + Repair"."""
    if named := profile.named("duration")[:-1]:
        start = profile.candidates_for("start")[0]
        return tuple(DurationColumn(at, unit_of(clock, at, start, None)[0]) for at in named)
    columns = profile.table.columns
    found = tuple(
        DurationColumn(at, unit)
        for at, column in enumerate(columns)
        if column.tags & (Tag.WAITING | Tag.ESTIMATE | Tag.CLERICAL) == Tag.WAITING
        if profile.types[at] in _LENGTHS and at not in profile.named("duration")
        if (unit := stated_unit(clock, at)) and not unit < 1
    )
    # Beside a wait, a time of response is taken as a part of it.
    return tuple(x for x in found if "respon" not in columns[x.at].name.lower()) or found


def total(clock: Clock, parts: Sequence[DurationColumn]) -> Array:
    """Each row's sum of some durations. It is blank only if all of them are."""
    lengths = np.array([read(clock, *part) for part in parts])
    blank = lengths == cells.BLANK
    return np.where(blank.all(axis=0), cells.BLANK, np.where(blank, 0, lengths).sum(axis=0))


def share_longer(parts: Array, wholes: Array) -> float:
    """Of the rows that have both, those in which the one cannot be a part of the other."""
    both = np.isfinite(parts) & np.isfinite(wholes)
    return float((parts > wholes * (1 + 1e-9))[both].mean()) if both.any() else 0.0


def mean(clock: Clock, at: int, unit: float) -> float:
    lengths = read(clock, at, unit)
    known = lengths[np.isfinite(lengths) & (lengths >= 0)]
    return float(known.mean()) if len(known) else 0.0


def read(clock: Clock, at: int, unit: float) -> Array:
    """Each row's duration in the log's unit of time. `unit` is the seconds in a bare number."""
    column = clock.table.columns[at]
    texts = [cells.plain(text) for text in column.values]
    decimal = clock.decimal([number[0] for text in texts if (number := _LEADING.match(text))])
    colon = SECONDS["minute"] if _is_minutes_and_seconds(column, clock) else SECONDS["hour"]
    form = _form(column)

    def seconds(text: str) -> float:
        if not text:
            return cells.BLANK
        if form and (parts := re.fullmatch(form, text)):
            return sum(SECONDS[unit] * int(x or 0) for unit, x in parts.groupdict().items())
        if cells.is_number(text):
            return cells.number(text, decimal) * unit
        return _overflowed(text) if text.count("-") > 1 else cells.length(text, colon, decimal)

    lengths = np.array([seconds(text) for text in texts]) / SECONDS[clock.options.unit]
    return np.asarray(lengths[column.codes])


def _form(column: Column) -> str | None:
    return next((x for hint, x in _FORMS.items() if re.search(hint, column.name.lower())), None)


def _is_minutes_and_seconds(column: Column, clock: Clock) -> bool:
    unit = clock.options.duration_seconds or cells.header_unit(column.name)
    return unit == SECONDS["minute"] and not re.search(r"(?i)\bh+ ?[:/]", column.name)


def _overflowed(text: str) -> float:
    """A spreadsheet may show 54:00 as a time on the second day of 1900."""
    date, seconds, _ = dates.split(text) or ("", 0, None)
    days = dates.days(date).get("ymd", 0) + 25568
    return max(days, 0) * dates.DAY + seconds if days < 59 else cells.UNREADABLE


def stated_unit(clock: Clock, at: int) -> float | None:
    """The seconds in a bare number, if the user or the header says. NaN if there is none."""
    column = clock.table.columns[at]
    if unit := clock.options.duration_seconds or cells.header_unit(column.name):
        return unit
    texts = [text for text in map(cells.plain, spread(column.values)) if text not in ("", "0")]
    if (form := _form(column)) and all(re.fullmatch(form, text) for text in texts):
        return np.nan
    return np.nan if 2 * sum(map(cells.is_number, texts)) < len(texts) else None


def agreeing_unit(
    clock: Clock, at: int, start: TimestampColumn, end: TimestampColumn
) -> float | None:
    """The unit in which the durations are what lies between the starts and the ends, if any is."""
    scale, starts, ends = clock.scale(start), clock.read(start), clock.read_after(end, start)
    stated = stated_unit(clock, at)
    for unit in _USUAL_UNITS if stated is None else (stated,):
        lengths = read(clock, at, unit)
        both = np.isfinite(lengths) & np.isfinite(starts) & np.isfinite(ends)
        both &= ~scale.stands_for_open(starts, ends)
        lengths, between = lengths[both], ends[both] - starts[both]
        if end.borrows:  # a time of day does not tell how many whole days went by
            between += ((lengths - between) / scale.day).round().clip(0) * scale.day
        if not len(lengths):
            continue
        if start.fine and end.fine:
            slack = max(unit if 0 < unit < dates.DAY else 0, 60) / scale.seconds
            within = between % scale.day if end.borrows else between
            agree = np.abs(lengths - between) <= np.minimum(slack, between / 2) + within / 20
        else:
            # Between whole days the error is under a day in each row, and nothing on average.
            agree = np.abs(lengths - between) <= scale.day
            agree &= stated is not None or between.sum() / 4 < lengths.sum() < 4 * between.sum()
        if agree.mean() >= 0.8:
            return unit
    return None


def unit_of(
    clock: Clock, at: int, start: TimestampColumn, end: TimestampColumn | None
) -> tuple[float, str | None]:
    """The seconds in a bare number, and a warning if that is a guess. Or else a question."""
    column, options = clock.table.columns[at], clock.options
    if (unit := stated_unit(clock, at)) or (end and (unit := agreeing_unit(clock, at, start, end))):
        return unit, None
    if not start.dated:
        return clock.scale(start).step * SECONDS[options.unit], None
    starts = clock.read(start)[np.isfinite(clock.read(start))]
    span = max(np.ptp(starts) if len(starts) > 4 else np.inf, clock.scale(start).day)
    if options.time_unit and mean(clock, at, SECONDS[options.unit]) < span / 4:
        said = f"{shown(column.name)} gives no unit, and is taken as {options.unit}s"
        return SECONDS[options.unit], f"{said} (--duration-unit)."
    example = next((text for text in column.values if text), "")
    fitting = (x for x in ("hour", "minute") if mean(clock, at, SECONDS[x]) < span / 10)
    raise Question(
        f"{shown(example)} in {shown(column.name)} could be in any unit of time: "
        "give --duration-unit ms, second, minute, hour or day",
        {"duration_unit": next(fitting, "second")},
    )
