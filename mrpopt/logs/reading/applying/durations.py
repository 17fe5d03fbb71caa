"""Read a table's columns of durations."""

import re
from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import Column
from mrpopt.tables.text import cells, dates
from mrpopt.tables.text.cell_types import sampled

# Formats that a header may state, such as "hhmm", each with the pattern that parses it.
_FORMATS = {
    r"\bd+:h+:m+\b(?!:)": r"(?P<day>\d+):(?P<hour>\d+):(?P<minute>\d+)",
    r"\bh+mm\b": r"(?P<hour>\d*?)(?P<minute>\d?\d)",
    r"\bh+[.,]mm\b": r"(?P<hour>\d+)[.,](?P<minute>\d\d)",
}


def has_unit(column: Column) -> bool:
    """Return whether the header, or most cells, state the unit of time."""
    texts = [text for text in map(cells.plain, sampled(column.values)) if text not in ("", "0")]
    if (pattern := _stated_format(column)) and all(re.fullmatch(pattern, x) for x in texts):
        return True
    return bool(cells.header_unit(column.name)) or 2 * sum(map(cells.is_number, texts)) < len(texts)


def read(parser: TimeParser, col: int, unit: float | None = None) -> Array:
    """Return each row's duration in the log's unit of time.

    `unit` is the number of seconds in a bare number. By default it is that of the header.
    """
    column = parser.table.columns[col]
    unit = unit or cells.header_unit(column.name) or cells.UNREADABLE

    def parse() -> Array:
        pattern = _stated_format(column)
        in_minutes = unit == SECONDS["minute"] and not re.search(r"(?i)\bh+ ?[:/]", column.name)
        before_colon = SECONDS["minute" if in_minutes else "hour"]

        def seconds(text: str) -> float:
            if not text:
                return cells.BLANK
            if pattern and (parts := re.fullmatch(pattern, text)):
                return sum(SECONDS[name] * int(x or 0) for name, x in parts.groupdict().items())
            if cells.is_number(text):
                return (value := cells.number(text, parser.decimal)) and value * unit
            if text.count("-") > 1:
                return _from_early_date(text)
            return cells.duration(text, before_colon, parser.decimal)

        lengths = np.array([seconds(cells.plain(text)) for text in column.values])
        return np.asarray(lengths[column.codes] / SECONDS[parser.reading.unit])

    return parser.table.cached(("duration", col, unit, parser.formats), parse)


def total(parser: TimeParser, positions: Sequence[int], unit: float | None = None) -> Array:
    """Return each row's sum of some durations, which is blank only if all of them are."""
    lengths = np.array([read(parser, col, unit) for col in positions])
    blank = lengths == cells.BLANK
    return np.where(blank.all(axis=0), cells.BLANK, np.where(blank, 0, lengths).sum(axis=0))


def _stated_format(column: Column) -> str | None:
    return next((x for hint, x in _FORMATS.items() if re.search(hint, column.name.lower())), None)


def _from_early_date(text: str) -> float:
    """Read a duration such as 54:00 that a spreadsheet shows as a time on 2 January 1900."""
    date, seconds, _ = dates.split(text) or ("", 0, None)
    days = dates.days(date).get("ymd", 0) + 25568
    return max(days, 0) * dates.DAY + seconds if days < 59 else cells.UNREADABLE
