"""Describe what each column of a table could hold, and which times the columns could form."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying.times import TimeParser, Timestamp
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import ROLES, TIME_ROLES, Reading
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.tables.text import cells, counts, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, sampled
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_DIGIT_CLOCK = re.compile(  # 0800, 800, 080000, 8.30
    r"([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?|([01]?\d|2[0-4])[.,]([0-5]\d)|()([0-5]?\d)"
)
_GENERIC = Tag.DATE | Tag.TIME | Tag.DURATION
_DATE_COUNTS = {
    "dates in digits, year first": counts.from_compact,
    "Unix time": counts.from_unix,
    "Julian days": counts.from_julian,
    "a spreadsheet's count of days": counts.from_serial,
}


class Profile:
    """A table's columns, described by their headers and values.

    Attributes:
        stated: the part of the reading that the user gave.
        named: the positions of the columns that it names, by role.
        types: the type of each column's cells. Numbers that are dates count as dates.
        date_counts: for each such column of numbers, what they count.
        times: the possible timestamps, from single columns and from dates with times of day.
    """

    def __init__(self, table: LogTable, stated: Reading) -> None:
        self.table, self.columns, self.stated = table, table.columns, stated
        self.named = {role: TimeParser(table, stated).positions(role) for role in ROLES}
        self._timed = {col for role in TIME_ROLES for col in self.named[role]}
        self.taken = {col for found in self.named.values() for col in found}
        self.date_counts: dict[int, str] = {}
        self.types = [self._type(col, column) for col, column in enumerate(self.columns)]
        self._free = [x for x in range(len(self.types)) if x in self._timed or x not in self.taken]
        self._days = [col for col in self._free if self.types[col] in DATED]
        self._bare_days = [col for col in self._days if self.types[col] is CellType.DATE]
        self.times = [*self._dated_times()]
        self.times += self._plain_times()

    def times_for(self, role: str) -> list[Timestamp]:
        """Return the times that could have a role. A named time of day is given its date."""
        if not (named := self.named[role]):
            times = self.times if self.stated.may_propose(role) else []
            own = (x.col if x.time_col is None else x.time_col for x in times)  # dates are shared
            return [x for x, col in zip(times, own, strict=True) if col not in self.taken]
        if found := [x for x in self.times if x.time_col == named[-1] and named[0] in x.positions]:
            return found
        if len(named) > 1:
            return [self._with_clock(named[0], named[1])]
        return [self._alone(named[0], self.types[named[0]] is not CellType.NUMBER)]

    def _alone(self, col: int, dated: bool) -> Timestamp:
        return Timestamp(self.columns[col].name, col, dated=dated, tags=self.columns[col].tags)

    def _with_clock(self, col: int, time_col: int) -> Timestamp:
        date, time = self.columns[col], self.columns[time_col]
        tags = (date.tags | time.tags) & ~Tag.DURATION
        return Timestamp(f"{date.name} + {time.name}", col, time_col, tags=tags)

    def _type(self, col: int, column: Column) -> CellType:
        """Return a column's type. Numbers that count days or seconds from an epoch are dates."""
        kind, tags = CellType.TEXT if column.name == SOURCE else column.type, column.tags
        if kind is not CellType.NUMBER or self.stated.numbers == "plain":
            return kind
        unit = cells.header_unit(column.name)
        is_duration = tags & Tag.DURATION and (unit or not tags & Tag.TIME)  # unlike "Down time"
        has_other_role = col in self.taken or is_duration or ranks.excludes_time(tags)
        if has_other_role and col not in self._timed:
            return kind
        values = _numbers(column)
        for description, read in _DATE_COUNTS.items():
            if _are_mostly_dates(values, seconds := read(values)):
                if read is counts.from_serial and not self._are_serials(column, values, unit):
                    break
                self.date_counts[col] = description
                return CellType.DATETIME if np.nansum(seconds % dates.DAY) else CellType.DATE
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
        if not column.tags & ranks.TIME_TAGS:
            return False
        name = quoted(column.name)
        doubt = notices.SERIAL_OR_COUNT(value=values[0], column=name, unit=stated.unit)
        raise ReadingQuestion(doubt, [{"numbers": "dates"}, {"numbers": "plain"}])

    def _dated_times(self) -> Iterator[Timestamp]:
        """Yield each date with its time of day, if any, and then the remaining times of day."""
        clocks = [col for col in self._free if self._is_clock(col)]
        # Beside a plain "Date", a distant date such as that of purchase takes no time of day.
        generic = [self.columns[x] for x in self._bare_days if self.columns[x].tags == Tag.DATE]
        days = self._days
        if len(generic) == 1:
            days = [x for x in days if not _are_years_apart(self.columns[x], generic[0])]
        paired = self._pair_dates([x for x in days if x in self._bare_days], clocks)
        # A time of day that has no date of its own shares the nearest, preferably on its left.
        days = [col for col in days if ranks.start(self.columns[col].tags) >= 0]
        days = [col for col in days if not self.columns[col].tags & (Tag.ESTIMATE | Tag.UP)] or days
        shared = {
            time_col: max(days, key=lambda col: (col < time_col, -abs(col - time_col)))
            for time_col in clocks
            if days and time_col not in paired.values()
        }
        for col in self._days:
            if col in paired:
                when = self._with_clock(col, paired[col])
                yield replace(when, shares_date=col in shared.values())
            else:
                yield self._alone(col, dated=True)
        for time_col, day in shared.items():
            tags = self.columns[time_col].tags & ~Tag.DURATION
            yield replace(self._with_clock(day, time_col), shares_date=True, tags=tags)

    def _is_clock(self, col: int) -> bool:
        """Return whether a column holds times of day, and not durations or amounts."""
        tags, kind, is_named = self.columns[col].tags, self.types[col], col in self._timed
        if kind not in (CellType.CLOCK, CellType.NUMBER):
            return False
        if tags & Tag.DURATION and not is_named and not self._is_time_of_going_down(col):
            return False
        if kind is CellType.NUMBER:
            return self._is_numeric_clock(col)
        if is_named or tags & (Tag.BEGIN | Tag.END | Tag.UP | Tag.CLOSED | Tag.REPORTED):
            return True
        if cells.header_unit(self.columns[col].name):
            return False
        follows_date = col - 1 in self._bare_days and self.types.count(kind) <= len(self._bare_days)
        matches_date = any(self._likeness(day, col) > 1 for day in self._bare_days)
        return follows_date or matches_date or not self._looks_like_durations(col)

    def _is_numeric_clock(self, col: int) -> bool:
        """Return whether a column's numbers are times of day, such as 0800, 8.30 or 0.354."""
        column, is_named = self.columns[col], col in self._timed
        tags, texts, values = column.tags, _texts(column), _numbers(column)
        if not is_named and (ranks.excludes_time(tags) or {*values.tolist()} <= {0, 1}):
            return False
        is_edge = tags & (Tag.BEGIN | Tag.END)
        has_time_word = is_edge or (tags & ranks.TIME_TAGS and not cells.header_unit(column.name))
        # "Fuel out" has a word that suggests a time, but is an amount.
        is_plain = tags & Tag.TIME or all(map(cells.is_unit, unknown_words(column.name)))
        header_agrees = is_named or (has_time_word and is_plain and not tags & Tag.WORK)
        if header_agrees and ((values >= 0) & (values <= (24 if is_edge else 1))).all():
            return True
        after_dates = [x for day in self._bare_days for x in self.types[day + 1 : day + 2]]
        repeats = sum(x in (CellType.NUMBER, CellType.CLOCK) for x in after_dates) > 1
        if not all(map(_DIGIT_CLOCK.fullmatch, texts)):
            return False
        has_minutes = values.max() > 100 or (values.max() > 1 and all("." in x for x in texts))
        is_supported = header_agrees or (col - 1 in self._bare_days and repeats)
        return _are_padded_clocks(column) or bool(is_supported and has_minutes)

    def _looks_like_durations(self, col: int) -> bool:
        """Return whether values such as 0:59 and 2:10 are more likely durations than times of day.

        They are if they are smaller than another time of day, and if as times they would lie
        further from every other time than they are long.
        """
        others = [
            _seconds_into_day(column)
            for x, column in enumerate(self.columns)
            if x != col
            if self.types[x] in (CellType.CLOCK, CellType.DATETIME) or _are_padded_clocks(column)
        ]
        if len(own := _seconds_into_day(self.columns[col])) < 3 or not others:
            return False
        gaps = [_mean(sign * (own - other) % dates.DAY) for other in others for sign in (1, -1)]
        return _mean(own) < min(*gaps, max(map(_mean, others)))

    def _is_time_of_going_down(self, col: int) -> bool:
        """Return whether "Down time" is a time of day, as beside "Up time", and not a duration."""
        others = [x for x in range(len(self.types)) if x != col]
        alike = [self.columns[x].tags for x in others if self.types[x] is self.types[col]]
        has_up = any(ranks.end(x) >= ranks.CLEAR and x & Tag.TIME for x in alike)
        has_start = any(ranks.start(x) >= ranks.CLEAR for x in alike)
        has_length = any(self.columns[x].tags & Tag.DURATION for x in others)
        has_date = any(self._likeness(day, col) > 1 for day in self._days)
        paired = (has_up and not has_start) or (has_date and (has_length or has_up))
        return paired and bool(self.columns[col].tags & Tag.TIME)

    def _pair_dates(self, days: list[int], clocks: list[int]) -> dict[int, int]:
        """Match each date with its time of day, by their names and then by their places."""
        # A lone "Date" may serve both times of day, whatever other dates there are.
        generic = sum(self.columns[day].tags == Tag.DATE for day in days)
        in_step = len(days) == len(clocks) and (generic != 1 or len(days) == 1)
        near = {*zip(days, clocks, strict=True)} if in_step else {(x, x + 1) for x in days}
        scores = {
            (day, time_col): self._likeness(day, time_col) + ((day, time_col) in near) / 2
            for day in days
            for time_col in clocks
        }
        paired: dict[int, int] = {}
        for (day, time_col), score in sorted(scores.items(), key=lambda item: -item[1]):
            suits = score > 0 or (len(days) == 1 and score >= 0)
            if suits and day not in paired and time_col not in paired.values():
                paired[day] = time_col
        return paired

    def _likeness(self, day: int, time_col: int) -> float:
        """Rate two headers' match: "Start date" gives 2 with "Start time", -1 with "End time"."""
        a, b = self.columns[day], self.columns[time_col]
        tags, rest = [x.tags & ~_GENERIC for x in (a, b)], [unknown_words(x.name) for x in (a, b)]
        opposed = ranks.start(a.tags) * ranks.start(b.tags) < 0
        if opposed or ((a.tags ^ b.tags) & (Tag.ESTIMATE | Tag.CLERICAL) and all(tags)):
            return -1
        same = tags[0] == tags[1] and (tags[0] or rest[0] == rest[1])
        return (2 if same else bool(tags[0] & tags[1])) + len(rest[0] & rest[1])

    def _plain_times(self) -> list[Timestamp]:
        """Return the columns of plain numbers that could be times, unless dates give the start."""
        if any(ranks.start(when.tags) > 0 or when.time_col for when in self.times):
            return []
        found = []
        for col in (x for x in self._free if self.types[x] is CellType.NUMBER):
            tags = self.columns[col].tags
            is_edge = tags & (Tag.BEGIN | Tag.END) and not tags & (Tag.KEY | Tag.NAME | Tag.AMOUNT)
            is_duration = tags & Tag.DURATION and not self._is_time_of_going_down(col)
            if not is_duration and (is_edge or not (self.times or ranks.excludes_time(tags))):
                found.append(self._alone(col, dated=False))
        # Whole numbers that repeat are more likely units, if enough other columns are left.
        varied = [x for x in found if x.tags & ranks.TIME_TAGS or not _repeats(self.columns[x.col])]
        are_enough = len(varied) >= 2 or any(x.tags & ranks.TIME_TAGS for x in varied)
        return varied if are_enough else found


def goes_in_and_out(first: Timestamp, second: Timestamp) -> bool:
    """Return whether two times are named like a workshop's "Date in" and "Date out"."""
    names = words(first.name)
    return "in" in names and ["out" if x == "in" else x for x in names] == words(second.name)


def _repeats(column: Column) -> bool:
    whole = all(text.isdigit() for text in sampled(column.values) if text)
    return whole and len(column.values) < 0.8 * len(column.codes)


def _texts(column: Column) -> list[str]:
    return [text for text in map(cells.plain, sampled(column.values)) if text]


def _numbers(column: Column) -> Array:
    values = [cells.number(x, cells.mark_of(x)) for x in _texts(column) if cells.is_number(x)]
    return np.asarray(np.nan_to_num(values))


def _are_padded_clocks(column: Column) -> bool:
    """Return whether a column has 0800 or 080000, with a zero that a number would lack."""
    texts = _texts(column)
    if not texts or not all(len(x) in (4, 6) and x.isdigit() for x in texts):
        return False
    return min(texts) < "1" and max(texts) >= "01"  # 0001 to 0059 are serial numbers


def _are_years_apart(first: Column, second: Column) -> bool:
    """Return whether every date in one column is over a year from every date in the other."""
    a, b = (
        [day for text in _texts(x) for day in list(dates.days(text).values())[:1]]
        for x in (first, second)
    )
    return bool(a and b) and max(min(a) - max(b), min(b) - max(a)) > 365


def _seconds_into_day(column: Column) -> Array:
    """Return the time of day in the first rows, or NaN where the cell has none."""
    texts = (cells.plain(column.values[code]) for code in column.codes[:200])
    stamps = (text and not cells.is_number(text) and dates.split(text) for text in texts)
    return np.array([stamp[1] if stamp else np.nan for stamp in stamps])


def _mean(seconds: Array) -> float:
    """Average the known values. With none, give a third of a day, which few durations reach."""
    known = seconds[np.isfinite(seconds)]
    return float(known.mean()) if len(known) else dates.DAY / 3


def _are_mostly_dates(values: Array, seconds: Array) -> bool:
    """Return whether numbers were read as dates, apart from placeholders and rare typos."""
    given, read = values > 0, np.isfinite(seconds)
    if not read.any():
        return False
    too_low = given & (values < values[read].min())
    return bool(3 * read.sum() >= 2 * given.sum() and too_low.sum() <= max(1, len(values) / 50))
