"""Reshape a table so that each column holds one whole time, in a format that can be parsed."""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mrpopt._units import SECONDS
from mrpopt.logs.reading.files.table import Column, LogTable, combined
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, cell_type, sampled
from mrpopt.tables.text.vocabulary import DAY, MONTH, YEAR, Tag, folded, words

_RANGE = re.compile(
    r"(?<=[\w)])\s+(?:-|–|—|~|to|bis|au|/|->|→)(?:\s+|$)"
    r"|(?:(?<=:\d\d)|(?<=\dZ))[-–~/](?=\d\d?:\d\d$|\d{4}-)"
)
_WEST_OFFSET = re.compile(r"(?P<time>.*\d)-(?P<zone>(0\d|1[0-2]):[03]0)")
_RANGES = {
    *itertools.product(DATED, DATED),
    (CellType.DATETIME, CellType.CLOCK),
    (CellType.CLOCK, CellType.CLOCK),
}
_HOUR = {"hour", "hr", "hh", "stunde", "heure", "hora"}
_MINUTE = {"minute", "min", "mm", "minuto"}
_UNIT_SYMBOLS = {SECONDS["day"]: "d", SECONDS["hour"]: "h", SECONDS["minute"]: "min", 1: "s"}

Joined = tuple[Column, int] | None  # a new column, and the number of columns that it replaces
_DAY, _CLOCK = r"([0-3]\d)", r"([01]\d|2[0-4])([0-5]\d)"
# For a number of digits, each format and its replacement. The first that fits is taken.
_DIGIT_FORMATS = {
    6: [(r"(\d\d)(\d\d)(\d\d)", r"\1/\2/\3")],
    7: [(r"1(\d\d)([01]\d)(\d\d)", r"20\1-\2-\3")],  # IBM counts centuries from 1900
    8: [(rf"{_DAY}{_DAY}(199\d|20[0-6]\d)", r"\1/\2/\3")],
    10: [
        (rf"(20\d\d)([01]\d){_DAY}([01]\d|2[0-4])", r"\1-\2-\3 \4:00"),
        (rf"(\d\d)(\d\d)(\d\d){_CLOCK}", r"\1/\2/\3 \4:\5"),
    ],
    12: [
        (rf"{_DAY}{_DAY}(199\d|20[0-6]\d){_CLOCK}", r"\1/\2/\3 \4:\5"),
        (rf"(\d\d)(\d\d)(\d\d){_CLOCK}([0-5]\d)", r"\1/\2/\3 \4:\5:\6"),
    ],
    14: [(rf"{_DAY}{_DAY}(199\d|20[0-6]\d){_CLOCK}([0-5]\d)", r"\1/\2/\3 \4:\5:\6")],
}
_YEAR_FIRST = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6})?")


def reshaped(table: LogTable, options: Reading) -> LogTable:
    """Split the columns that hold two times, and join those that hold parts of one."""
    named = {folded(name) for name in options.named_columns.values()}
    columns = table.columns
    if options.numbers != "plain":
        columns = [_with_separators(column) for column in columns]
    columns = [part for column in columns for part in _split(column)]
    for join in (_date_in_parts, _clock_in_parts, _duration_in_parts, _with_suffix):
        columns = list(_joined(columns, join, named))
    return replace(table, columns=_without_dummy_date(columns))


def _split(column: Column) -> Iterator[Column]:
    """Yield the two ends of "01.02.2024 08:00 - 02.02.2024 10:00", or of "08:00-11:00"."""
    texts = [text for text in sampled(column.values) if text]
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
    found = [zoned for text in texts if (zoned := _WEST_OFFSET.fullmatch(text[:200]))]
    if 2 * len(found) <= len(texts):
        return False
    like_iso = any(re.search(r"\dT\d|:\d\d:", zoned["time"]) for zoned in found)
    others = [text for text in texts if _halves(text)[1] and not _WEST_OFFSET.fullmatch(text[:200])]
    return like_iso or (not others and len({zoned["zone"] for zoned in found}) <= 2)


def _halves(text: str) -> tuple[str, str]:
    """Split a range. A zone's name at its end applies to both times, and is dropped."""
    first, *rest = _RANGE.split(re.sub(r" \([A-Z/]+\)$", "", text[:200]), 1)
    return first, "".join(rest)


def _joined(
    columns: list[Column], join: Callable[[Sequence[Column]], Joined], named: set[str]
) -> Iterator[Column]:
    """Merge each run of columns that `join` recognises, unless the user named one of them."""
    i = 0
    while i < len(columns):
        column, count = join(columns[i : i + 4]) or (columns[i], 1)
        if named & {folded(x.name) for x in columns[i + 1 : i + count]}:
            column, count = columns[i], 1
        yield column
        i += count


def _date_in_parts(run: Sequence[Column]) -> Joined:
    """Join a year, a month and a day side by side, in any order."""
    parts = [x for names in (YEAR, MONTH, DAY) for x in run[:3] if names & {*words(x.name)}]
    if not len({*parts}) == len(parts) == 3 or not all(map(_is_whole, parts)):
        return None
    name = " ".join([*(word for word in words(parts[0].name) if word not in YEAR), "date"])
    return combined(name, parts, lambda texts: "-".join(texts) if any(texts) else ""), 3


def _clock_in_parts(run: Sequence[Column]) -> Joined:
    """Join a column of hours and a column of minutes into a time of day."""
    if len(run) < 2 or run[0].tags & Tag.DURATION or not all(map(_is_whole, run[:2])):
        return None
    hour, minute = (words(column.name) for column in run[:2])
    if not (_HOUR & {*hour} and _MINUTE & {*minute}):
        return None
    name = " ".join([*(word for word in hour if word not in _HOUR), "time"])
    return combined(name, run[:2], lambda x: x[0] and f"{x[0]}:{x[1]:0>2}"), 2


def _duration_in_parts(run: Sequence[Column]) -> Joined:
    """Join the parts of a duration, such as whole hours and the remaining minutes."""
    parts, units = [], list[float]()
    for column in run:
        unit = cells.header_unit(column.name)
        if unit not in _UNIT_SYMBOLS or column.tags != run[0].tags or not _is_whole(column):
            break
        if units and any(float(x or 0) * unit >= units[-1] for x in sampled(column.values)):
            break
        parts.append(column)
        units.append(unit)

    def join(texts: Sequence[str]) -> str:
        return " ".join(f"{x} {_UNIT_SYMBOLS[u]}" for x, u in zip(texts, units, strict=True) if x)

    falling = len(parts) > 1 and all(a > b for a, b in itertools.pairwise(units))
    return (combined(run[0].name, parts, join), len(parts)) if falling else None


def _with_suffix(run: Sequence[Column]) -> Joined:
    """Join a time with the AM or PM in the next column, or a duration with its unit."""
    if len(run) < 2 or not (suffixes := [x for x in sampled(run[1].values) if x]):
        return None
    if all(x.lower().replace(".", "") in ("am", "pm") for x in suffixes):
        # Beside a 24-hour time, "PM" may mean a shift or preventive maintenance.
        stamps = [dates.split(x) for x in sampled(run[0].values) if x]
        fits = all(x and 3600 <= x[1] < 13 * 3600 for x in stamps)
        fits = fits and not any(x[-1:] in ("m", "M") for x in sampled(run[0].values))
    else:
        fits = all(map(cells.is_unit, suffixes)) and ranks.duration(run[0].tags, False) > 0
        fits = fits and run[0].type is CellType.NUMBER
    return (combined(run[0].name, run[:2], lambda x: x[0] and " ".join(x)), 2) if fits else None


def _without_dummy_date(columns: list[Column]) -> list[Column]:
    """If the table has a column of dates, remove any constant dummy date from its times of day."""
    if not any(x.type is CellType.DATE and len(x.values) > 2 for x in columns):
        return columns
    return [_times_of_day(x) if x.type is CellType.DATETIME else x for x in columns]


def _times_of_day(column: Column) -> Column:
    stamps = [dates.split(text) for text in sampled(column.values) if text]
    if len(stamps) < 3 or len({stamp and stamp[0] for stamp in stamps}) > 1:
        return column

    def without_date(text: str) -> str:
        stamp = dates.split(text)
        return f"{dt.timedelta(seconds=stamp[1])}" if text and stamp else text

    return replace(column, values=[*map(without_date, column.values)])


def _is_whole(column: Column) -> bool:
    return all(text.isdecimal() or not text for text in sampled(column.values))


def _with_separators(column: Column) -> Column:
    """Rewrite 060125 as 06/01/25, and so on, if every value in a column is such a date."""
    texts = [text for text in sampled(column.values) if text.strip("0")]
    if not texts or not all(text.isascii() and text.isdigit() for text in texts):
        return column
    if ranks.excludes_time(column.tags) or 2 * sum(map(_is_year_first, texts)) > len(texts):
        return column
    size = max(map(len, texts))
    for width in (size, size + 1):  # a spreadsheet drops a leading zero
        forms = _DIGIT_FORMATS.get(width, ()) if _could_be_dates(column, texts, width) else ()
        for form, template in forms:
            pattern = re.compile(form)
            if all(_is_date(_rewritten(text, width, pattern, template)) for text in texts):
                values = [_rewritten(text, width, pattern, template) for text in column.values]
                return replace(column, values=values)
    return column


def _is_year_first(text: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(text))


def _could_be_dates(column: Column, texts: list[str], width: int) -> bool:
    """Rule out lookalikes: a few short numbers or Unix times could be dates by chance."""
    if width < 8:
        return bool(column.tags & Tag.DATE)
    if width > len(max(texts, key=len)) and all(text.startswith(("19", "20")) for text in texts):
        return False  # a year, and then its day: 2025 006 0800
    return width != 10 or (len(texts) > 3 and any(int(text) % 60 for text in texts))


def _rewritten(text: str, width: int, pattern: re.Pattern[str], template: str) -> str:
    found = pattern.fullmatch(text.zfill(width)) if len(text) >= width - 1 else None
    return found.expand(template) if found else text


def _is_date(text: str) -> bool:
    return not text.isdigit() and bool(dates.days(text.partition(" ")[0]))
