"""A table's times as numbers on one scale. Nothing ambiguous is guessed."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.columns.profile import TimestampColumn
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.scale import Scale, offset, offsets, time_zone
from mrpopt.tables.text import cells, counts, dates
from mrpopt.tables.text.cell_types import spread, time_of_day
from mrpopt.tables.text.cells import BLANK, UNREADABLE

_NO_DATE = re.compile(r"-1|[0 :./T-]+|0000-00-00.*")

_WHOLE_HOUR = re.compile(r"^(\d\d?) ?(h|u|Uhr)$")


class Dates(NamedTuple):
    """A column of dates, by row.

    Attributes:
        local: the seconds since 1970 that the clocks showed. -inf stands for a date of zeros.
        ahead: the seconds by which they were ahead of UTC, or NaN if the cell does not say.
        unsure: a mask of the dates that another order of day and month would read otherwise.
    """

    local: Array
    ahead: Array
    unsure: Array


class Clock:
    """Reads one table's times, with one order of day and month."""

    def __init__(self, table: LogTable, options: Reading, order: str) -> None:
        self.table, self.options, self.order = table, options, order
        self._dates: dict[int, Dates] = {}
        self._times: dict[TimestampColumn, Array] = {}

    def scale(self, when: TimestampColumn) -> Scale:
        if when.dated:
            return Scale(self.options, True)
        unit = cells.header_unit(when.name) or SECONDS[self.options.unit]
        return Scale(self.options, False, unit / SECONDS[self.options.unit])

    def read(self, when: TimestampColumn) -> Array:
        """For each row its time, `BLANK` or `UNREADABLE`."""
        if when not in self._times:
            scale = self.scale(when)
            if when.dated:
                local, ahead = self.shown_by_clocks(when)
                zone = time_zone(self.options)
                ahead = np.where(np.isnan(ahead), offsets(zone, local) if zone else 0, ahead)
                self._times[when] = (local - ahead) / scale.seconds
            else:
                self._times[when] = self.numbers(self.table.columns[when.at]) * scale.step
        return self._times[when]

    def read_after(self, when: TimestampColumn, start: TimestampColumn) -> Array:
        """`read`, where a time of day with no date of its own is the first such after `start`."""
        times, starts = self.read(when), self.read(start)
        if when.clock is None or not start.dated:
            return times
        day = self.scale(when).day
        if when.at != start.at:
            clock = self.time_of_day(when.clock)[0]
            undated = (times == BLANK) & np.isfinite(clock) & (clock > 0)
            if not undated.any():
                return times
            borrowed = replace(when, at=start.at, borrows=True)
            return np.where(undated, self.read_after(borrowed, start), times)
        return self.scale(when).snapped(np.where(times < starts, times + day, times))

    def shown_by_clocks(self, when: TimestampColumn) -> tuple[Array, Array]:
        local, ahead, _ = self.dates(when.at)
        if when.clock is None:
            return local, ahead
        clock, zone = self.time_of_day(when.clock)
        real = np.isfinite(local)
        midnight = np.where(real, local, 0) // dates.DAY * dates.DAY
        if not when.borrows:
            clock = np.where(clock == BLANK, 0, clock)
        return np.where(real, midnight + clock, local), zone

    def numbers(self, column: Column) -> Array:
        texts = [cells.plain(text) for text in column.values]
        return np.asarray(cells.numbers(texts, self.decimal(texts))[column.codes])

    def decimal(self, texts: Sequence[str]) -> str:
        """The decimal mark of some numbers. If they do not show it, other columns may."""
        if self.options.decimal:
            return self.options.decimal
        marked = [text for text in texts if "," in text or "." in text]
        if not marked or any(re.fullmatch(r"\d*\.(\d{1,2}|\d{4,})", x) for x in spread(marked)):
            return "."
        others = [text for column in self.table.columns for text in spread(column.values)]
        if not any("," in text for text in marked) and self.table.delimiter == ",":
            return "."
        return cells.decimal_mark([*marked, *others], self.table.delimiter)

    def dates(self, at: int) -> Dates:
        if at not in self._dates:
            column = self.table.columns[at]
            self._dates[at] = Dates(*(x[column.codes] for x in self._parsed(column.values)))
        return self._dates[at]

    def _parsed(self, values: list[str]) -> Dates:
        texts = [cells.plain(text) for text in values]
        numeric = np.array([":" not in x and cells.is_number(x) for x in texts], dtype=bool)
        local, ahead = np.full(len(texts), UNREADABLE), np.full(len(texts), np.nan)
        unsure = np.zeros(len(texts), dtype=bool)

        numbers = [texts[at] for at in np.flatnonzero(numeric).tolist()]
        local[numeric], unix = counts.from_number(cells.numbers(numbers, self.decimal(numbers)))
        ahead[numeric] = np.where(unix, 0, np.nan)

        spelt = np.flatnonzero(~numeric).tolist()
        known: dict[str, tuple[float, bool]] = {}
        for at, stamp in zip(spelt, dates.split_all(texts[at] for at in spelt), strict=True):
            if stamp:
                date, seconds, zone = stamp
                if date not in known:
                    day = dates.days(date).get(self.order, UNREADABLE)
                    known[date] = day * dates.DAY, dates.is_unsure(date)
                midnight, unsure[at] = known[date]
                local[at] = midnight + seconds
                if zone and not math.isnan(midnight):
                    ahead[at] = offset(zone, midnight + seconds)
        for at in np.flatnonzero(np.isnan(local)).tolist():
            if not texts[at]:
                local[at] = BLANK
            elif _NO_DATE.fullmatch(texts[at]):
                local[at] = -math.inf
        return Dates(local, ahead, unsure)

    def time_of_day(self, at: int) -> tuple[Array, Array]:
        """For each row the seconds since midnight, and those by which its zone is ahead."""
        column = self.table.columns[at]
        texts = [cells.plain(text) for text in column.values]
        numbers = [text.replace(",", ".") for text in texts if cells.is_number(text)]
        read_number = _clock_of_numbers(numbers)
        seconds, ahead = [], []
        for text in texts:
            if not text:
                seconds.append(BLANK)
            elif cells.is_number(text):
                seconds.append(read_number(text.replace(",", ".")))
            else:
                seconds.append(time_of_day(_WHOLE_HOUR.sub(r"\1:00", text)))
            zone = (dates.split(text) or (None, None, None))[2]
            ahead.append(offset(zone, 0) if zone else np.nan)
        return np.array(seconds)[column.codes], np.array(ahead)[column.codes]


def _clock_of_numbers(numbers: list[str]) -> Callable[[str], float]:
    """How to read times of day that are numbers: 0800, 080000, 8.30, 8.5, or 0.354 of a day."""
    most = max((cells.number(text, ".") for text in numbers), default=0)
    if most <= 1:
        return lambda text: round(cells.number(text, ".") * dates.DAY)
    padded = all(len(text) >= 4 and text.isdigit() for text in numbers)
    dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in numbers)
    if most <= 24 and not padded and not dotted:
        return lambda text: cells.number(text, ".") * 3600
    width = 6 if max(map(len, numbers)) > 4 and not dotted else 4

    def read(text: str) -> float:
        digits = text.replace(".", "").zfill(width).ljust(6, "0")
        return time_of_day(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}")

    return read
