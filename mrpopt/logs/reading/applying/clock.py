"""Read a table's columns of times as numbers on one scale."""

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
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.options import TIME_ROLES, Reading
from mrpopt.logs.reading.scale import Scale, offset, offsets, time_zone
from mrpopt.tables.text import cells, counts, dates
from mrpopt.tables.text.cell_types import CellType, time_of_day
from mrpopt.tables.text.cells import BLANK, UNREADABLE

_NO_DATE = re.compile(r"-1|[0 :./T-]+|0000-00-00.*")
_WHOLE_HOUR = re.compile(r"^(\d\d?) ?(h|u|Uhr)$")


@dataclass(frozen=True)
class Timestamp:
    """A time in each row, from one column or from a date and a time of day in two.

    Attributes:
        at, clock: the positions of the column, and of its time of day if that is separate.
        dated: whether the times are dates, and not plain numbers.
        shares_date: whether another time of day uses the same column of dates.
    """

    name: str
    at: int
    clock: int | None = None
    dated: bool = True
    shares_date: bool = False

    @property
    def positions(self) -> set[int]:
        return {self.at} if self.clock is None else {self.at, self.clock}


class Dates(NamedTuple):
    """A column of dates, by row.

    Attributes:
        local: the seconds since 1970 that the clocks showed. -inf stands for a date of zeros.
        ahead: the seconds by which they were ahead of UTC, or NaN if the cell does not say.
        ambiguous: a mask of the dates that depend on the order of day and month.
    """

    local: Array
    ahead: Array
    ambiguous: Array


class Clock:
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
        at, clock = [*positions, None][:2]
        name = " + ".join(self.table.columns[x].name for x in positions)
        is_number = self.table.columns[positions[0]].type is CellType.NUMBER
        dated = not is_number or clock is not None or self.reading.numbers == "dates"
        return Timestamp(name, at or 0, clock, dated)

    def scale(self, when: Timestamp) -> Scale:
        if when.dated:
            return Scale(self.reading, True)
        seconds = SECONDS[self.reading.unit]
        return Scale(self.reading, False, (cells.header_unit(when.name) or seconds) / seconds)

    def read(self, when: Timestamp, days_later: int = 0) -> Array:
        """Return each row's time, `BLANK` or `UNREADABLE`, optionally moved by calendar days."""

        def times() -> Array:
            if not when.dated:
                column = self.table.columns[when.at]
                values = cells.numbers([*map(cells.plain, column.values)], self.decimal)
                return np.asarray(values[column.codes] * self.scale(when).step)
            local, ahead = self.local_times(when)
            local, zone = local + days_later * dates.DAY, time_zone(self.reading)
            ahead = np.where(np.isnan(ahead), offsets(zone, local) if zone else 0, ahead)
            return np.asarray((local - ahead) / self.scale(when).seconds)

        key = when.at, when.clock, when.dated, when.shares_date and when.clock is not None
        return self.table.cached((*key, days_later, self.formats), times)

    def read_after(self, when: Timestamp, start: Timestamp) -> Array:
        """Like `read`, but a time of day with no date of its own is the first after `start`."""
        times = self.read(when)
        if when.clock is None or not start.dated:
            return times
        on_start_day = replace(when, at=start.at, shares_date=True)
        same_day, next_day = self.read(on_start_day), self.read(on_start_day, days_later=1)
        following = np.where(same_day < self.read(start), next_day, same_day)
        if when.at == start.at:
            return following
        return np.where((times == BLANK) & (self.time_of_day(when.clock)[0] > 0), following, times)

    def is_fine(self, when: Timestamp) -> bool:
        """Return whether the times are finer than whole days."""
        if when.clock is not None or not when.dated:
            return True
        local = self.dates(when.at).local
        return bool((local[np.isfinite(local)] % dates.DAY).any())

    def local_times(self, when: Timestamp) -> tuple[Array, Array]:
        """Return the `local` and `ahead` of `Dates`, with any separate time of day added."""
        local, ahead, _ = self.dates(when.at)
        if when.clock is None:
            return local, ahead
        clock, zone = self.time_of_day(when.clock)
        real = np.isfinite(local)
        midnight = np.where(real, local, 0) // dates.DAY * dates.DAY
        if not when.shares_date:
            clock = np.where(clock == BLANK, 0, clock)
        return np.where(real, midnight + clock, local), zone

    def dates(self, at: int) -> Dates:
        column = self.table.columns[at]
        return self.table.cached(
            ("dates", at, self.order, self.decimal),
            lambda: Dates(*(x[column.codes] for x in self._parse_dates(column.values))),
        )

    def _parse_dates(self, values: list[str]) -> Dates:
        texts = [cells.plain(text) for text in values]
        numeric = np.array([":" not in x and cells.is_number(x) for x in texts], dtype=bool)
        local, ahead = np.full(len(texts), UNREADABLE), np.full(len(texts), np.nan)
        ambiguous = np.zeros(len(texts), dtype=bool)

        numbers = [texts[at] for at in np.flatnonzero(numeric).tolist()]
        local[numeric], is_unix = counts.from_number(cells.numbers(numbers, self.decimal))
        ahead[numeric] = np.where(is_unix, 0, np.nan)

        written = np.flatnonzero(~numeric).tolist()
        known: dict[str, tuple[float, bool]] = {}
        for at, stamp in zip(written, dates.split_all(texts[at] for at in written), strict=True):
            if stamp:
                date, seconds, zone = stamp
                if date not in known:
                    day = dates.days(date).get(self.order, UNREADABLE)
                    known[date] = day * dates.DAY, dates.is_ambiguous(date)
                midnight, ambiguous[at] = known[date]
                local[at] = midnight + seconds
                if zone and not math.isnan(midnight):
                    ahead[at] = offset(zone, midnight + seconds)
        for at in np.flatnonzero(np.isnan(local)).tolist():
            if not texts[at]:
                local[at] = BLANK
            elif _NO_DATE.fullmatch(texts[at]):
                local[at] = -math.inf
        return Dates(local, ahead, ambiguous)

    def time_of_day(self, at: int) -> tuple[Array, Array]:
        """Return each row's seconds since midnight, and those by which its zone is ahead."""

        def parse() -> tuple[Array, Array]:
            column = self.table.columns[at]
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

        return self.table.cached(("time of day", at), parse)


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
