"""What each column of a table holds, and the times that can be put together from them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import EACH_ROW, Reading
from mrpopt.tables.text import cells, counts, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, column_type, spread
from mrpopt.tables.text.vocabulary import Tag, tags_of, words

BARE_CLOCK = re.compile(  # 0800, 800, 080000, 8.30
    r"([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?|([01]?\d|2[0-4])[.,]([0-5]\d)|()([0-5]?\d)"
)
_WHEN = Tag.DATE | Tag.TIME | Tag.LENGTH
_TIME_ROLES = ("start", "end", "repair", "time")


@dataclass(frozen=True)
class TimestampColumn:
    """A time in each row: from one column, or from a date and a time of day in two.

    Attributes:
        at, clock: the positions of the column, and of its time of day if that is apart.
        dated: whether the times are dates, and not plain numbers.
        fine: whether they are finer than whole days.
        borrows: whether the date is that of another time of day as well.
    """

    name: str
    tags: Tag
    at: int
    clock: int | None = None
    dated: bool = True
    fine: bool = True
    borrows: bool = False

    @property
    def positions(self) -> set[int]:
        return {self.at} if self.clock is None else {self.at, self.clock}


class ColumnProfile:
    """A table's columns, by their values.

    Attributes:
        types: the type of each column's cells.
        timestamps: the times that a row could be said to have.
        notes: for a column of numbers, what they were taken as.
    """

    def __init__(self, table: LogTable, options: Reading) -> None:
        self.table, self._options = table, options
        self.notes: dict[int, str] = {}
        self._named: dict[str, list[int]] = {}
        self.each_row_is_a_unit = options.id_column == EACH_ROW
        for role, name in options.named_columns.items():
            with context(f"--{role}-column: "):
                self._named[role] = table.positions(name)
        self._timed = {at for role in _TIME_ROLES for at in self._named.get(role, ())}
        self._taken = {at for found in self._named.values() for at in found} - self._timed
        self.types = [self._holds(at, column) for at, column in enumerate(table.columns)]
        self.timestamps = [*self._dated()]
        self.timestamps += self._plain()

    def named(self, role: str) -> list[int]:
        """The positions of the columns that the user gave for a role."""
        return self._named.get(role, [])

    def candidates_for(self, role: str) -> list[TimestampColumn]:
        """All that could have a role, or those that the user's option points at."""
        if not (named := self.named(role)):
            return self.timestamps
        if found := [when for when in self.timestamps if {*named} <= when.positions]:
            return found
        column, dated = self.table.columns[named[0]], self.types[named[0]] is not CellType.NUMBER
        if len(named) > 1:
            return [self._with_clock(named[0], named[1])]
        return [TimestampColumn(column.name, column.tags, named[0], dated=dated)]

    def _holds(self, at: int, column: Column) -> CellType:
        held = CellType.TEXT if column.name == SOURCE else column_type(column.values)
        said, named = column.tags, at in self._timed
        if held is not CellType.NUMBER or at in self._taken:
            return held
        unit = cells.header_unit(column.name)
        lasts = said & Tag.LENGTH and (unit or not said & Tag.TIME)  # "Down time" may be either
        if not named and (lasts or ranks.is_timeless(said)):
            return held
        values = _numbers(column)
        ways = {
            "dates in digits, year first": counts.from_compact,
            "Unix time": counts.from_unix,
            "Julian days": counts.from_julian,
            "a spreadsheet's count of days": counts.from_serial,
        }
        for way, read in ways.items():
            if self._options.numbers != "plain" and _mostly(values, seconds := read(values)):
                if read is counts.from_serial and not self._are_serials(column, values, unit):
                    break
                self.notes[at] = f"Times are taken as {way} (--numbers)."
                return CellType.MOMENT if np.nansum(seconds % dates.DAY) else CellType.DATE
        return held

    def _are_serials(self, column: Column, values: Array, unit: float | None) -> bool:
        """45,663 is a day in 2025, or else the reading of an hour meter."""
        options, (low, high) = self._options, counts.SERIALS
        if options.numbers:
            return True
        usual = np.where((low <= values) & (values < high), values, np.nan)
        if unit not in (None, dates.DAY) or not _mostly(values, usual):
            return False
        window = [str(x) for x in (options.since, options.until) if x is not None]
        if window and all(map(cells.is_number, window)):
            return all(low <= cells.number(x, ".") < high for x in window) and options.unit == "day"
        minutes = np.abs(values.round(2) - values).max() > 1e-9
        if options.unit == "day" or minutes or window or column.tags & Tag.DATE:
            return True
        if not column.tags & ranks.TIMELY:
            return False
        raise InputError(
            f"{values[0]:.15g} in {shown(column.name)} could be a spreadsheet's date or a count of "
            f"{options.unit}s: give --numbers dates or --numbers plain"
        )

    def _dated(self) -> Iterator[TimestampColumn]:
        columns = self.table.columns
        days = [at for at, held in enumerate(self.types) if held in DATED and at not in self._taken]
        clocks = [at for at in range(len(columns)) if self._is_clock(at, days)]
        paired = self._paired([at for at in days if self.types[at] is CellType.DATE], clocks)
        # One date may serve two times of day.
        hosts = [at for at in days if ranks.start(columns[at].tags) >= 0]
        hosts = [at for at in hosts if not columns[at].tags & (Tag.ESTIMATE | Tag.UP)] or hosts
        hosted = {
            clock: max(hosts, key=lambda at: (at < clock, -abs(at - clock)))
            for clock in clocks
            if hosts and clock not in paired.values()
        }
        for at in days:
            if at in paired:
                yield replace(self._with_clock(at, paired[at]), borrows=at in hosted.values())
            else:
                fine = self.types[at] is CellType.MOMENT
                yield TimestampColumn(columns[at].name, columns[at].tags, at, fine=fine)
        for clock, host in hosted.items():
            name = f"{columns[host].name} + {columns[clock].name}"
            yield TimestampColumn(
                name, columns[clock].tags & ~Tag.LENGTH, host, clock, borrows=True
            )

    def _with_clock(self, at: int, clock: int) -> TimestampColumn:
        date, time = self.table.columns[at], self.table.columns[clock]
        return TimestampColumn(
            f"{date.name} + {time.name}", (date.tags | time.tags) & ~Tag.LENGTH, at, clock
        )

    def _is_clock(self, at: int, days: list[int]) -> bool:
        column, held = self.table.columns[at], self.types[at]
        if at in self._taken or held not in (CellType.CLOCK, CellType.NUMBER):
            return False
        said, named = column.tags, at in self._timed
        if said & Tag.LENGTH and not named and not self._is_time_down(at, days):
            return False
        unit = cells.header_unit(column.name)
        if held is CellType.CLOCK:
            if named or said & (Tag.BEGIN | Tag.END | Tag.UP | Tag.CLOSED | Tag.REPORTED):
                return True
            bare = [day for day in days if self.types[day] is CellType.DATE]
            one_each = at - 1 in bare and self.types.count(CellType.CLOCK) <= len(bare)
            twin = any(self._likeness(day, at) > 1 for day in bare)
            return unit is None and (one_each or twin or not self._is_small(at))
        if not named and ranks.is_timeless(said):
            return False
        texts, padded = _texts(column), _are_bare_clocks(column)
        edge = said & (Tag.BEGIN | Tag.END) or (unit is None and said & ranks.TIMELY)
        if not (
            named or padded or self._follows_each_date(at, days) or (edge and not said & Tag.WORK)
        ):
            return False
        values = _numbers(column)
        if not named and {*values.tolist()} <= {0, 1}:
            return False
        fractions = bool(((values >= 0) & (values <= 1)).all())
        hours = bool(((values >= 0) & (values <= 24)).all() and said & (Tag.BEGIN | Tag.END))
        dotted = all("." in text for text in texts)
        digits = all(map(BARE_CLOCK.fullmatch, texts)) and (padded or dotted or values.max() > 100)
        return fractions or hours or digits

    def _follows_each_date(self, at: int, days: list[int]) -> bool:
        """Whether it is one of several columns of numbers or clocks, each after a bare date."""
        bare = [day for day in days if self.types[day] is CellType.DATE]
        after = [x for day in bare for x in self.types[day + 1 : day + 2]]
        return at - 1 in bare and after.count(CellType.NUMBER) + after.count(CellType.CLOCK) > 1

    def _is_small(self, at: int) -> bool:
        """Whether its 0:59 and 2:10 are more likely durations than times of day.

        They are if they lie below another time of day, and if as times they would be further from
        every other than they are long.
        """
        columns = self.table.columns
        timed = [
            x for x, held in enumerate(self.types) if held in (CellType.CLOCK, CellType.MOMENT)
        ]
        bare = [x for x in range(len(columns)) if x not in timed and _are_bare_clocks(columns[x])]
        own, others = _clocks(columns[at]), [_clocks(columns[x]) for x in timed + bare if x != at]
        if len(own) < 3 or not others:
            return False
        gaps = [_mean(sign * (own - other) % dates.DAY) for other in others for sign in (1, -1)]
        return _mean(own) < min(*gaps, max(map(_mean, others)))

    def _is_time_down(self, at: int, days: list[int]) -> bool:
        """Whether "Down time" tells when, and not for how long: as it does beside "Up time"."""
        others = [x for x in range(len(self.types)) if x != at]
        said = [self.table.columns[x].tags for x in others if self.types[x] is self.types[at]]
        has_up = any(ranks.end(x) >= ranks.CLEAR and x & Tag.TIME for x in said)
        has_start = any(ranks.start(x) >= ranks.CLEAR for x in said)
        has_length = any(self.table.columns[x].tags & Tag.LENGTH for x in others)
        has_date = any(self._likeness(day, at) > 1 for day in days)
        paired = (has_up and not has_start) or (has_date and (has_length or has_up))
        return paired and bool(self.table.columns[at].tags & Tag.TIME)

    def _paired(self, days: list[int], clocks: list[int]) -> dict[int, int]:
        """For a date, the time of day that goes with it: by their names, and then by place."""
        # A lone "Date" may serve both times of day, whatever other dates there are.
        plain = [day for day in days if self.table.columns[day].tags == Tag.DATE]
        if len(plain) == 1:
            lone = self.table.columns[plain[0]]
            days = [day for day in days if not _years_apart(self.table.columns[day], lone)]
        if len(days) == len(clocks) and (len(plain) != 1 or len(days) == 1):
            near = set(zip(days, clocks, strict=True))
        else:
            near = {(day, day + 1) for day in days}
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
        """With "Start date": above 1 for "Start time", and below 0 for "End time"."""
        a, b = (self.table.columns[at] for at in (day, clock))
        meant = [x.tags & ~_WHEN for x in (a, b)]
        rest = [{word for word in words(x.name) if not tags_of(word)} for x in (a, b)]
        opposed = ranks.start(a.tags) * ranks.start(b.tags) < 0
        if opposed or ((a.tags ^ b.tags) & (Tag.ESTIMATE | Tag.CLERICAL) and all(meant)):
            return -1
        if meant[0] == meant[1] and (meant[0] or rest[0] == rest[1]):
            return 2 + len(rest[0] & rest[1])
        return bool(meant[0] & meant[1]) + len(rest[0] & rest[1])

    def _plain(self) -> list[TimestampColumn]:
        """Columns of plain numbers. Beside dates, only those that are clearly named."""
        clocks = {when.clock for when in self.timestamps}
        found = []
        for at, column in enumerate(self.table.columns):
            said = column.tags
            if self.types[at] is not CellType.NUMBER or at in clocks or at in self._taken:
                continue
            if said & Tag.LENGTH and not self._is_time_down(at, []):
                continue
            edge = said & (Tag.BEGIN | Tag.END) and not said & (Tag.KEY | Tag.NAME)
            edge = edge and not (self.timestamps and said & Tag.DETAIL)  # "Start km"
            if edge or not (self.timestamps or ranks.is_timeless(said)):
                found.append(TimestampColumn(column.name, said, at, dated=False))
        if self.timestamps and any(
            ranks.start(when.tags) > 0 or when.clock for when in self.timestamps
        ):
            return []
        # Whole numbers that repeat are more likely units, if enough other columns are left.
        varied = [x for x in found if x.tags & ranks.TIMELY or not self._repeats(x.at)]
        return varied if len(varied) >= 2 or any(x.tags & ranks.TIMELY for x in varied) else found

    def _repeats(self, at: int) -> bool:
        column = self.table.columns[at]
        whole = all(text.isdigit() for text in spread(column.values) if text)
        return whole and len(column.values) < 0.8 * len(column.codes)


def _texts(column: Column) -> list[str]:
    return [text for text in map(cells.plain, spread(column.values)) if text]


def _are_bare_clocks(column: Column) -> bool:
    """Whether it has 0800 or 080000, with the zero that a mere number would lack."""
    texts = _texts(column)
    return all(len(x) in (4, 6) and x.isdigit() for x in texts) and min(texts, default="1") < "1"


def _years_apart(first: Column, second: Column) -> bool:
    """Whether no date of one is near any of the other, as with the days that units were bought."""
    a, b = (
        [day for text in _texts(x) for day in list(dates.days(text).values())[:1]]
        for x in (first, second)
    )
    return bool(a and b) and max(min(a) - max(b), min(b) - max(a)) > 365


def _clocks(column: Column) -> Array:
    """The seconds since midnight in the first rows, or NaN where the cell does not spell them."""
    texts = (cells.plain(column.values[code]) for code in column.codes[:200])
    stamps = (text and not cells.is_number(text) and dates.split(text) for text in texts)
    return np.array([stamp[1] if stamp else np.nan for stamp in stamps])


def _mean(seconds: Array) -> float:
    """Average the known values. With none, give a third of a day, which few durations reach."""
    known = seconds[np.isfinite(seconds)]
    return float(known.mean()) if len(known) else dates.DAY / 3


def _numbers(column: Column) -> Array:
    texts = [text for text in _texts(column) if cells.is_number(text)]
    values = np.array([cells.number(text, cells.mark_of(text)) for text in texts])
    return np.asarray(np.nan_to_num(values))


def _mostly(values: Array, seconds: Array) -> bool:
    """Whether numbers are dates, but for placeholders and a rare slip."""
    given, read = values > 0, np.isfinite(seconds)
    if not read.any():
        return False
    lower = given & (values < values[read].min())
    return bool(3 * read.sum() >= 2 * given.sum() and lower.sum() <= max(1, len(values) / 50))
