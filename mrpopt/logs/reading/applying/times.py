"""Parse a table's columns of times into numbers on one scale."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context
from mrpopt._units import SECONDS
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import ROLES, TIME_ROLES, Reading
from mrpopt.logs.reading.scale import Scale, offset, offsets, time_zone
from mrpopt.tables.text import cells, counts, dates
from mrpopt.tables.text.cell_types import CellType, time_of_day
from mrpopt.tables.text.cells import BLANK, UNREADABLE
from mrpopt.tables.text.vocabulary import Tag

_NO_DATE = re.compile(r"-1|[0 :./T-]+|0000-00-00.*")
_WHOLE_HOUR = re.compile(r"^(\d\d?) ?(h|u|Uhr)$")


@dataclass(frozen=True)
class Timestamp:
    """A time in each row, from one column or from a date and a time of day in two.

    Attributes:
        col, time_col: the positions of the column, and of its time of day if that is separate.
        dated: whether the times are dates, and not plain numbers.
        shares_date: whether another time of day uses the same column of dates.
        tags: the meanings of the headers. Only `proposing` sets and uses them.
    """

    name: str
    col: int
    time_col: int | None = None
    dated: bool = True
    shares_date: bool = False
    tags: Tag = Tag.NONE

    @property
    def positions(self) -> set[int]:
        return {self.col} if self.time_col is None else {self.col, self.time_col}


class Dates(NamedTuple):
    """A column of dates, by row.

    Attributes:
        local: the local time, in seconds since 1970. A date of zeros gives -inf.
        ahead: the UTC offset in seconds, or NaN if the cell gives none.
        ambiguous: a mask of the dates that depend on the order of day and month.
    """

    local: Array
    ahead: Array
    ambiguous: Array


class TimeParser:
    """Reads one table's times in the formats of one reading. The table caches the results."""

    def __init__(self, table: LogTable, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.order, self.decimal = reading.date_order or "dmy", reading.decimal or "."
        self.formats = self.order, self.decimal, reading.timezone, reading.unit

    def positions(self, role: str) -> list[int]:
        """Return the positions of the columns that the reading names for a role."""
        if not (name := self.reading.column(role)):
            return []
        with context(f"--{role}-column: "):
            return self.table.positions(name)

    def columns(self, role: str) -> list[Column]:
        return [self.table.columns[col] for col in self.positions(role)]

    @cached_property
    def timestamps(self) -> dict[str, Timestamp]:
        """The reading's times, by role."""
        named = {role: found for role in TIME_ROLES if (found := self.positions(role))}
        date_columns = [positions[0] for positions in named.values()]
        return {
            role: replace(self.timestamp(found), shares_date=date_columns.count(found[0]) > 1)
            for role, found in named.items()
        }

    def timestamp(self, positions: list[int]) -> Timestamp:
        """Return the timestamp in one column, or in a date and a time of day."""
        name = " + ".join(self.table.columns[x].name for x in positions)
        if len(positions) > 1:
            return Timestamp(name, positions[0], positions[1])
        is_number = self.table.columns[positions[0]].type is CellType.NUMBER
        return Timestamp(name, positions[0], dated=not is_number or self.reading.numbers == "dates")

    @property
    def first(self) -> Timestamp:
        """The time that places each row in the log: its start, its end or its event's time."""
        return next(iter(self.timestamps.values()))

    @cached_property
    def used(self) -> set[int]:
        """The positions of all the columns that the reading names."""
        return {col for role in ROLES for col in self.positions(role)}

    def scale(self, when: Timestamp) -> Scale:
        if when.dated:
            return Scale(self.reading, True)
        seconds = SECONDS[self.reading.unit]
        return Scale(self.reading, False, (cells.header_unit(when.name) or seconds) / seconds)

    def read(self, when: Timestamp, days_later: int = 0) -> Array:
        """Return each row's time, `BLANK` or `UNREADABLE`, optionally moved by calendar days."""

        def times() -> Array:
            if not when.dated:
                column = self.table.columns[when.col]
                values = cells.numbers([*map(cells.plain, column.values)], self.decimal)
                return np.asarray(values[column.codes] * self.scale(when).step)
            local, ahead = self.local_times(when)
            local, zone = local + days_later * dates.DAY, time_zone(self.reading)
            ahead = np.where(np.isnan(ahead), offsets(zone, local) if zone else 0, ahead)
            return np.asarray((local - ahead) / self.scale(when).seconds)

        key = when.col, when.time_col, when.dated, when.shares_date and when.time_col is not None
        return self.table.cached((*key, days_later, self.formats), times)

    def read_after(self, when: Timestamp, start: Timestamp) -> Array:
        """Like `read`, but a time of day with no date of its own is the first after `start`."""
        times = self.read(when)
        if when.time_col is None or not start.dated:
            return times
        on_start_day = replace(when, col=start.col, shares_date=True)
        same_day, next_day = self.read(on_start_day), self.read(on_start_day, days_later=1)
        following = np.where(same_day < self.read(start), next_day, same_day)
        if when.col == start.col:
            return following
        lacks_date = (times == BLANK) & (self.time_of_day(when.time_col)[0] > 0)
        return np.where(lacks_date, following, times)

    def is_precise(self, *times: Timestamp) -> bool:
        """Return whether each of some timestamps is finer than whole days."""
        alone = (self.dates(x.col).local for x in times if x.dated and x.time_col is None)
        return all((local[np.isfinite(local)] % dates.DAY).any() for local in alone)

    def local_times(self, when: Timestamp) -> tuple[Array, Array]:
        """Return the `local` and `ahead` of `Dates`, with any separate time of day added."""
        local, ahead, _ = self.dates(when.col)
        if when.time_col is None:
            return local, ahead
        seconds, zone = self.time_of_day(when.time_col)
        real = np.isfinite(local)
        midnight = np.where(real, local, 0) // dates.DAY * dates.DAY
        if not when.shares_date:
            seconds = np.where(seconds == BLANK, 0, seconds)
        return np.where(real, midnight + seconds, local), zone

    def dates(self, col: int) -> Dates:
        column = self.table.columns[col]
        return self.table.cached(
            ("dates", col, self.order, self.decimal),
            lambda: Dates(*(x[column.codes] for x in self._parse_dates(column.values))),
        )

    def _parse_dates(self, values: list[str]) -> Dates:
        texts = [cells.plain(text) for text in values]
        numeric = np.array([":" not in x and cells.is_number(x) for x in texts], dtype=bool)
        local, ahead = np.full(len(texts), UNREADABLE), np.full(len(texts), np.nan)
        ambiguous = np.zeros(len(texts), dtype=bool)

        numbers = [texts[i] for i in np.flatnonzero(numeric).tolist()]
        local[numeric], is_unix = counts.from_number(cells.numbers(numbers, self.decimal))
        ahead[numeric] = np.where(is_unix, 0, np.nan)

        written = np.flatnonzero(~numeric).tolist()
        known: dict[str, tuple[float, bool]] = {}
        for i, stamp in zip(written, dates.split_all(texts[i] for i in written), strict=True):
            if stamp:
                date, seconds, zone = stamp
                if date not in known:
                    day = dates.days(date).get(self.order, UNREADABLE)
                    known[date] = day * dates.DAY, dates.is_ambiguous(date)
                midnight, ambiguous[i] = known[date]
                local[i] = midnight + seconds
                if zone and not math.isnan(midnight):
                    ahead[i] = offset(zone, midnight + seconds)
        for i in np.flatnonzero(np.isnan(local)).tolist():
            if not texts[i]:
                local[i] = BLANK
            elif _NO_DATE.fullmatch(texts[i]):
                local[i] = -math.inf
        return Dates(local, ahead, ambiguous)

    def time_of_day(self, col: int) -> tuple[Array, Array]:
        """Return each row's seconds since midnight, and its UTC offset in seconds or NaN."""

        def parse() -> tuple[Array, Array]:
            column = self.table.columns[col]
            texts = [cells.plain(text) for text in column.values]
            read_number = _numeric_clock([x.replace(",", ".") for x in texts if cells.is_number(x)])
            seconds = [
                read_number(text.replace(",", "."))
                if cells.is_number(text)
                else (time_of_day(_WHOLE_HOUR.sub(r"\1:00", text)) if text else BLANK)
                for text in texts
            ]
            zones = (stamp and stamp[2] for stamp in map(dates.split, texts))
            ahead = [offset(zone, 0) if zone else np.nan for zone in zones]
            return np.array(seconds)[column.codes], np.array(ahead)[column.codes]

        return self.table.cached(("time of day", col), parse)


def _numeric_clock(numbers: list[str]) -> Callable[[str], float]:
    """Return a parser for times of day such as 0800, 080000, 8.30, 8.5, or 0.354 of a day."""
    largest = max((cells.number(text, ".") for text in numbers), default=0)
    if largest <= 1:
        return lambda text: round(cells.number(text, ".") * dates.DAY)
    padded = all(len(text) >= 4 and text.isdigit() for text in numbers)
    dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in numbers)
    if largest <= 24 and not padded and not dotted:
        return lambda text: cells.number(text, ".") * 3600
    width = 6 if max(map(len, numbers)) > 4 and not dotted else 4

    def read(text: str) -> float:
        digits = text.replace(".", "").zfill(width).ljust(6, "0")
        return time_of_day(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}")

    return read
