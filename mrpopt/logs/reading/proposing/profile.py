"""What each column of a table could hold, and the times that can be assembled from them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying.clock import Clock, Timestamp
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import ROLES, TIME_ROLES, Reading
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.text import cells, counts, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, spread
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_DIGIT_CLOCK = re.compile(  # 0800, 800, 080000, 8.30
    r"([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?|([01]?\d|2[0-4])[.,]([0-5]\d)|()([0-5]?\d)"
)
_GENERIC = Tag.DATE | Tag.TIME | Tag.LENGTH
_DATE_COUNTS = {
    "dates in digits, year first": counts.from_compact,
    "Unix time": counts.from_unix,
    "Julian days": counts.from_julian,
    "a spreadsheet's count of days": counts.from_serial,
}


@dataclass(frozen=True)
class TimeColumn(Timestamp):
    """A timestamp, with the tags of its headers."""

    tags: Tag = Tag.NOTHING


class Profile:
    """A table's columns, described by their headers and values.

    Attributes:
        stated: the part of the reading that the user gave.
        named: the positions of the columns that it names, by role.
        types: the type of each column's cells. Numbers that are dates count as dates.
        date_counts: for each such column of numbers, what they count.
        times: the times that a row could be said to have.
    """

    def __init__(self, table: LogTable, stated: Reading) -> None:
        self.table, self.columns, self.stated = table, table.columns, stated
        self.named = {role: Clock(table, stated).positions(role) for role in ROLES}
        self._timed = {at for role in TIME_ROLES for at in self.named[role]}
        self.taken = {at for found in self.named.values() for at in found}
        self.date_counts: dict[int, str] = {}
        self.types = [self._type(at, column) for at, column in enumerate(self.columns)]
        self._free = [x for x in range(len(self.types)) if x in self._timed or x not in self.taken]
        self._days = [at for at in self._free if self.types[at] in DATED]
        self._bare_days = [at for at in self._days if self.types[at] is CellType.DATE]
        self.times = [*self._dated_times()]
        self.times += self._plain_times()

    def times_for(self, role: str) -> list[TimeColumn]:
        """Return the times that could have a role. A named time of day is given its date."""
        if not (named := self.named[role]):
            free = [
                x for x in self.times if (x.at if x.clock is None else x.clock) not in self.taken
            ]
            return free if self.stated.is_open(role) else []
        if found := [x for x in self.times if x.clock == named[-1] and named[0] in x.positions]:
            return found
        if len(named) > 1:
            return [self._with_clock(named[0], named[1])]
        return [self._alone(named[0], self.types[named[0]] is not CellType.NUMBER)]

    def _alone(self, at: int, dated: bool) -> TimeColumn:
        return TimeColumn(self.columns[at].name, at, dated=dated, tags=self.columns[at].tags)

    def _with_clock(self, at: int, clock: int) -> TimeColumn:
        date, time = self.columns[at], self.columns[clock]
        tags = (date.tags | time.tags) & ~Tag.LENGTH
        return TimeColumn(f"{date.name} + {time.name}", at, clock, tags=tags)

    def _type(self, at: int, column: Column) -> CellType:
        kind, tags = CellType.TEXT if column.name == SOURCE else column.type, column.tags
        if kind is not CellType.NUMBER or self.stated.numbers == "plain":
            return kind
        unit = cells.header_unit(column.name)
        is_duration = tags & Tag.LENGTH and (unit or not tags & Tag.TIME)  # "Down time" may be both
        if at not in self._timed and (at in self.taken or is_duration or ranks.is_timeless(tags)):
            return kind
        values = _numbers(column)
        for description, read in _DATE_COUNTS.items():
            if _are_mostly_dates(values, seconds := read(values)):
                if read is counts.from_serial and not self._are_serials(column, values, unit):
                    break
                self.date_counts[at] = description
                return CellType.MOMENT if np.nansum(seconds % dates.DAY) else CellType.DATE
        return kind

    def _are_serials(self, column: Column, values: Array, unit: float | None) -> bool:
        """Decide whether 45,663 is a day in 2025, or the reading of an hour meter."""
        stated, (low, high) = self.stated, counts.SERIALS
        if stated.numbers:
            return True
        in_range = np.where((low <= values) & (values < high), values, np.nan)
        if unit not in (None, dates.DAY) or not _are_mostly_dates(values, in_range):
            return False
        window = [str(x) for x in (stated.since, stated.until) if x is not None]
        if window and all(map(cells.is_number, window)):
            return all(low <= cells.number(x, ".") < high for x in window) and stated.unit == "day"
        has_minutes = np.abs(values.round(2) - values).max() > 1e-9
        if stated.unit == "day" or has_minutes or window or column.tags & Tag.DATE:
            return True
        if not column.tags & ranks.TIMELY:
            return False
        doubt = notices.SERIAL_OR_COUNT(
            value=values[0], column=quoted(column.name), unit=stated.unit
        )
        raise ReadingQuestion(doubt, [{"numbers": "dates"}, {"numbers": "plain"}])

    def _dated_times(self) -> Iterator[TimeColumn]:
        clocks = [at for at in self._free if self._is_clock(at)]
        paired = self._pair_dates(clocks)
        # A time of day that has no date of its own shares the nearest, preferably on its left.
        hosts = [at for at in self._days if ranks.start(self.columns[at].tags) >= 0]
        hosts = [at for at in hosts if not self.columns[at].tags & (Tag.ESTIMATE | Tag.UP)] or hosts
        hosted = {
            clock: max(hosts, key=lambda at: (at < clock, -abs(at - clock)))
            for clock in clocks
            if hosts and clock not in paired.values()
        }
        for at in self._days:
            if at in paired:
                yield replace(self._with_clock(at, paired[at]), shares_date=at in hosted.values())
            else:
                yield self._alone(at, dated=True)
        for clock, host in hosted.items():
            tags = self.columns[clock].tags & ~Tag.LENGTH
            yield replace(self._with_clock(host, clock), shares_date=True, tags=tags)

    def _is_clock(self, at: int) -> bool:
        """Return whether a column holds times of day, and not durations or amounts."""
        column, kind, named = self.columns[at], self.types[at], at in self._timed
        tags, unit = column.tags, cells.header_unit(column.name)
        if kind not in (CellType.CLOCK, CellType.NUMBER):
            return False
        if tags & Tag.LENGTH and not named and not self._is_time_of_going_down(at):
            return False
        if kind is CellType.CLOCK:
            if named or tags & (Tag.BEGIN | Tag.END | Tag.UP | Tag.CLOSED | Tag.REPORTED):
                return True
            one_each = at - 1 in self._bare_days and self.types.count(kind) <= len(self._bare_days)
            has_twin = any(self._likeness(day, at) > 1 for day in self._bare_days)
            return unit is None and (one_each or has_twin or not self._looks_like_durations(at))
        if not named and ranks.is_timeless(tags):
            return False
        texts, values, padded = _texts(column), _numbers(column), _are_padded_clocks(column)
        is_edge = tags & (Tag.BEGIN | Tag.END) or (unit is None and tags & ranks.TIMELY)
        # "Fuel out" has the word of a time, and is an amount.
        is_plain = tags & Tag.TIME or all(map(cells.is_unit, unknown_words(column.name)))
        supported = named or (is_edge and is_plain and not tags & Tag.WORK)
        if not named and {*values.tolist()} <= {0, 1}:
            return False
        largest = 24 if tags & (Tag.BEGIN | Tag.END) else 1
        if supported and ((values >= 0) & (values <= largest)).all():
            return True
        after_dates = [x for day in self._bare_days for x in self.types[day + 1 : day + 2]]
        in_pattern = (
            at - 1 in self._bare_days and sum(x in (kind, CellType.CLOCK) for x in after_dates) > 1
        )
        digits = padded or values.max() > 100 or (values.max() > 1 and all("." in x for x in texts))
        return bool(
            (supported or padded or in_pattern)
            and digits
            and all(map(_DIGIT_CLOCK.fullmatch, texts))
        )

    def _looks_like_durations(self, at: int) -> bool:
        """Return whether values such as 0:59 and 2:10 are more likely durations than times of day.

        They are if they are smaller than another time of day, and if as times they would lie
        further from every other time than they are long.
        """
        others = [
            _seconds_into_day(column)
            for x, column in enumerate(self.columns)
            if x != at
            if self.types[x] in (CellType.CLOCK, CellType.MOMENT) or _are_padded_clocks(column)
        ]
        if len(own := _seconds_into_day(self.columns[at])) < 3 or not others:
            return False
        gaps = [_mean(sign * (own - other) % dates.DAY) for other in others for sign in (1, -1)]
        return _mean(own) < min(*gaps, max(map(_mean, others)))

    def _is_time_of_going_down(self, at: int) -> bool:
        """Return whether "Down time" says when, as it does beside "Up time", and not how long."""
        others = [x for x in range(len(self.types)) if x != at]
        alike = [self.columns[x].tags for x in others if self.types[x] is self.types[at]]
        has_up = any(ranks.end(x) >= ranks.CLEAR and x & Tag.TIME for x in alike)
        has_start = any(ranks.start(x) >= ranks.CLEAR for x in alike)
        has_length = any(self.columns[x].tags & Tag.LENGTH for x in others)
        has_date = any(self._likeness(day, at) > 1 for day in self._days)
        paired = (has_up and not has_start) or (has_date and (has_length or has_up))
        return paired and bool(self.columns[at].tags & Tag.TIME)

    def _pair_dates(self, clocks: list[int]) -> dict[int, int]:
        """Match each date with its time of day, by their names and then by their places."""
        days = self._bare_days
        # A lone "Date" may serve both times of day, whatever other dates there are.
        generic = [self.columns[day] for day in days if self.columns[day].tags == Tag.DATE]
        if len(generic) == 1:
            days = [day for day in days if not _are_years_apart(self.columns[day], generic[0])]
        in_step = len(days) == len(clocks) and (len(generic) != 1 or len(days) == 1)
        near = {*zip(days, clocks, strict=True)} if in_step else {(x, x + 1) for x in days}
        scores = {
            (day, clock): self._likeness(day, clock) + ((day, clock) in near) / 2
            for day in days
            for clock in clocks
        }
        paired: dict[int, int] = {}
        for (day, clock), score in sorted(scores.items(), key=lambda item: -item[1]):
            suits = score > 0 or (len(days) == 1 and score >= 0)
            if suits and day not in paired and clock not in paired.values():
                paired[day] = clock
        return paired

    def _likeness(self, day: int, clock: int) -> float:
        """Compare two headers: "Start date" gives above 1 with "Start time", -1 with "End time"."""
        a, b = self.columns[day], self.columns[clock]
        tags, rest = [x.tags & ~_GENERIC for x in (a, b)], [unknown_words(x.name) for x in (a, b)]
        opposed = ranks.start(a.tags) * ranks.start(b.tags) < 0
        if opposed or ((a.tags ^ b.tags) & (Tag.ESTIMATE | Tag.CLERICAL) and all(tags)):
            return -1
        same = tags[0] == tags[1] and (tags[0] or rest[0] == rest[1])
        return (2 if same else bool(tags[0] & tags[1])) + len(rest[0] & rest[1])

    def _plain_times(self) -> list[TimeColumn]:
        """Return the plain numbers that could be times. Beside dates, they must be named so."""
        if any(ranks.start(when.tags) > 0 or when.clock for when in self.times):
            return []
        found = []
        for at in (x for x in self._free if self.types[x] is CellType.NUMBER):
            tags = self.columns[at].tags
            is_edge = tags & (Tag.BEGIN | Tag.END) and not tags & (Tag.KEY | Tag.NAME | Tag.AMOUNT)
            is_duration = tags & Tag.LENGTH and not self._is_time_of_going_down(at)
            if not is_duration and (is_edge or not (self.times or ranks.is_timeless(tags))):
                found.append(self._alone(at, dated=False))
        # Whole numbers that repeat are more likely units, if enough other columns are left.
        varied = [x for x in found if x.tags & ranks.TIMELY or not _repeats(self.columns[x.at])]
        return varied if len(varied) >= 2 or any(x.tags & ranks.TIMELY for x in varied) else found


def goes_in_and_out(first: TimeColumn, second: TimeColumn) -> bool:
    """Return whether two times are named like a workshop's "Date in" and "Date out"."""
    names = words(first.name)
    return "in" in names and ["out" if x == "in" else x for x in names] == words(second.name)


def _repeats(column: Column) -> bool:
    whole = all(text.isdigit() for text in spread(column.values) if text)
    return whole and len(column.values) < 0.8 * len(column.codes)


def _texts(column: Column) -> list[str]:
    return [text for text in map(cells.plain, spread(column.values)) if text]


def _numbers(column: Column) -> Array:
    values = [cells.number(x, cells.mark_of(x)) for x in _texts(column) if cells.is_number(x)]
    return np.asarray(np.nan_to_num(values))


def _are_padded_clocks(column: Column) -> bool:
    """Return whether a column has 0800 or 080000, with a zero that a number would lack."""
    texts = _texts(column)
    return all(len(x) in (4, 6) and x.isdigit() for x in texts) and min(texts, default="1") < "1"


def _are_years_apart(first: Column, second: Column) -> bool:
    """Return whether no date of one column is near any of the other, as with dates of purchase."""
    a, b = (
        [day for text in _texts(x) for day in list(dates.days(text).values())[:1]]
        for x in (first, second)
    )
    return bool(a and b) and max(min(a) - max(b), min(b) - max(a)) > 365


def _seconds_into_day(column: Column) -> Array:
    """Return the time of day in the first rows, or NaN where the cell does not write one out."""
    texts = (cells.plain(column.values[code]) for code in column.codes[:200])
    stamps = (text and not cells.is_number(text) and dates.split(text) for text in texts)
    return np.array([stamp[1] if stamp else np.nan for stamp in stamps])


def _mean(seconds: Array) -> float:
    """Average the known values. With none, give a third of a day, which few durations reach."""
    known = seconds[np.isfinite(seconds)]
    return float(known.mean()) if len(known) else dates.DAY / 3


def _are_mostly_dates(values: Array, seconds: Array) -> bool:
    """Return whether numbers were read as dates, apart from placeholders and a rare slip."""
    given, read = values > 0, np.isfinite(seconds)
    if not read.any():
        return False
    too_low = given & (values < values[read].min())
    return bool(3 * read.sum() >= 2 * given.sum() and too_low.sum() <= max(1, len(values) / 50))
