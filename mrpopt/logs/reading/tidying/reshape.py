"""Split the columns that hold two times, and join those that hold a part of one."""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mrpopt._units import SECONDS
from mrpopt.logs.reading.files.table import Column, LogTable, combined
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.tidying import digits
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, cell_type, spread
from mrpopt.tables.text.vocabulary import DAY, MONTH, YEAR, Tag, folded, words

_RANGE = re.compile(
    r"(?<=[\w)])\s+(?:-|–|—|~|to|bis|au|/|->|→)(?:\s+|$)"
    r"|(?:(?<=:\d\d)|(?<=\dZ))[-–~/](?=\d\d?:\d\d$|\d{4}-)"
)
_WESTERN = re.compile(r"(?P<time>.*\d)-(?P<zone>(0\d|1[0-2]):[03]0)")
_RANGES = {
    *itertools.product(DATED, DATED),
    (CellType.MOMENT, CellType.CLOCK),
    (CellType.CLOCK, CellType.CLOCK),
}
_HOUR = {"hour", "hr", "hh", "stunde", "heure", "hora"}
_MINUTE = {"minute", "min", "mm", "minuto"}
_PARTS_OF_LENGTH = {SECONDS["day"]: "d", SECONDS["hour"]: "h", SECONDS["minute"]: "min", 1: "s"}

Joined = tuple[Column, int] | None  # one column, and how many of the next ones it stands for


def one_time_to_a_column(table: LogTable, options: Reading) -> LogTable:
    named = {folded(name) for name in options.named_columns.values()}
    columns = table.columns
    if options.numbers != "plain":
        columns = [digits.with_separators(column) for column in columns]
    columns = [part for column in columns for part in _split(column)]
    for join in (_date_in_parts, _clock_in_parts, _length_in_parts, _with_suffix):
        columns = list(_joined(columns, join, named))
    return replace(table, columns=_without_dummy_date(columns))


def _split(column: Column) -> Iterator[Column]:
    """Yield the two ends of "01.02.2024 08:00 - 02.02.2024 10:00", or of "08:00-11:00"."""
    texts = [text for text in spread(column.values) if text]
    kinds = ((cell_type(first), cell_type(last)) for first, last in map(_halves, texts))
    if 2 * sum(pair in _RANGES for pair in kinds) <= len(texts) or _are_zoned(texts):
        yield column
        return
    pairs = [_halves(text) for text in column.values]
    kind = "Planned " if column.tags & Tag.ESTIMATE else ""
    yield replace(column, name=f"{kind}period start", values=[first for first, _ in pairs])
    yield replace(column, name=f"{kind}period end", values=[last for _, last in pairs])


def _are_zoned(texts: list[str]) -> bool:
    """Return whether the end of "08:00-05:00" is an offset from UTC, and not a second time."""
    found = [zoned for text in texts if (zoned := _WESTERN.fullmatch(text[:200]))]
    if 2 * len(found) <= len(texts):
        return False
    like_iso = any(re.search(r"\dT\d|:\d\d:", zoned["time"]) for zoned in found)
    others = [text for text in texts if _halves(text)[1] and not _WESTERN.fullmatch(text[:200])]
    return like_iso or (not others and len({zoned["zone"] for zoned in found}) <= 2)


def _halves(text: str) -> tuple[str, str]:
    """Split a range. A zone's name at its end applies to both times, and is dropped."""
    first, *rest = _RANGE.split(re.sub(r" \([A-Z/]+\)$", "", text[:200]), 1)
    return first, "".join(rest)


def _joined(
    columns: list[Column], join: Callable[[Sequence[Column]], Joined], named: set[str]
) -> Iterator[Column]:
    """Merge each run of columns that `join` recognises, unless the user named one of them."""
    at = 0
    while at < len(columns):
        column, count = join(columns[at : at + 4]) or (columns[at], 1)
        if named & {folded(x.name) for x in columns[at + 1 : at + count]}:
            column, count = columns[at], 1
        yield column
        at += count


def _date_in_parts(run: Sequence[Column]) -> Joined:
    """Join a year, a month and a day side by side, in any order."""
    parts = [x for names in (YEAR, MONTH, DAY) for x in run[:3] if names & {*words(x.name)}]
    if not len({*parts}) == len(parts) == 3 or not all(map(_is_whole, parts)):
        return None
    name = " ".join([*(word for word in words(parts[0].name) if word not in YEAR), "date"])
    return combined(name, parts, lambda texts: "-".join(texts) if any(texts) else ""), 3


def _clock_in_parts(run: Sequence[Column]) -> Joined:
    """Join an hour, and then a minute."""
    if len(run) < 2 or run[0].tags & Tag.LENGTH or not all(map(_is_whole, run[:2])):
        return None
    hour, minute = (words(column.name) for column in run[:2])
    if not (_HOUR & {*hour} and _MINUTE & {*minute}):
        return None
    name = " ".join([*(word for word in hour if word not in _HOUR), "time"])
    return combined(name, run[:2], lambda x: x[0] and f"{x[0]}:{x[1]:0>2}"), 2


def _length_in_parts(run: Sequence[Column]) -> Joined:
    """Join whole hours and the remaining minutes, or the like."""
    parts, units = [], list[float]()
    for column in run:
        unit = cells.header_unit(column.name)
        if unit not in _PARTS_OF_LENGTH or column.tags != run[0].tags or not _is_whole(column):
            break
        if units and any(float(x or 0) * unit >= units[-1] for x in spread(column.values)):
            break
        parts.append(column)
        units.append(unit)

    def spell(texts: Sequence[str]) -> str:
        return " ".join(
            f"{x} {_PARTS_OF_LENGTH[u]}" for x, u in zip(texts, units, strict=True) if x
        )

    falling = len(parts) > 1 and all(a > b for a, b in itertools.pairwise(units))
    return (combined(run[0].name, parts, spell), len(parts)) if falling else None


def _with_suffix(run: Sequence[Column]) -> Joined:
    """Join a time and then AM or PM, or a duration and then its unit."""
    if len(run) < 2 or not (suffixes := [x for x in spread(run[1].values) if x]):
        return None
    if all(x.lower().replace(".", "") in ("am", "pm") for x in suffixes):
        # PM may be a shift, or preventive maintenance, beside a clock of 24 hours.
        stamps = [dates.split(x) for x in spread(run[0].values) if x]
        fits = all(x and 3600 <= x[1] < 13 * 3600 for x in stamps)
        fits = fits and not any(x[-1:] in ("m", "M") for x in spread(run[0].values))
    else:
        fits = all(map(cells.is_unit, suffixes)) and ranks.duration(run[0].tags, False) > 0
        fits = fits and run[0].type is CellType.NUMBER
    return (combined(run[0].name, run[:2], lambda x: x[0] and " ".join(x)), 2) if fits else None


def _without_dummy_date(columns: list[Column]) -> list[Column]:
    """Beside bare dates, remove the constant date that a program put before times of day."""
    kinds = [column.type for column in columns]
    if not any(
        x is CellType.DATE and len(c.values) > 2 for x, c in zip(kinds, columns, strict=True)
    ):
        return columns
    return [_clocks(c) if x is CellType.MOMENT else c for x, c in zip(kinds, columns, strict=True)]


def _clocks(column: Column) -> Column:
    stamps = [dates.split(text) for text in spread(column.values) if text]
    if len(stamps) < 3 or len({stamp and stamp[0] for stamp in stamps}) > 1:
        return column

    def clock(text: str) -> str:
        stamp = dates.split(text)
        return f"{dt.timedelta(seconds=stamp[1])}" if text and stamp else text

    return replace(column, values=[*map(clock, column.values)])


def _is_whole(column: Column) -> bool:
    return all(text.isdecimal() or not text for text in spread(column.values))
