"""What the spelling of times leaves open: the order of day and month, the zone, lost digits."""

import re
from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import InputError, Question
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.profile import TimestampColumn
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.scale import YEAR
from mrpopt.tables.text import cells, dates
from mrpopt.tables.text.cell_types import DATED, column_type, spread

_DOTTED = re.compile(r"\s*\d\d?\. ?\d\d?\. ?\d{2,4}\W*")
_DASHED = re.compile(r"\s*\d\d-\d\d-\d\d[\sT]*")
_ROUNDED = re.compile(r"\d[.,]\d{1,6}E\+?(09|[1-9]\d)", re.IGNORECASE)
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def possible_orders(table: LogTable) -> list[str]:
    """The orders of day, month and year that read the most of a table's dates, each differently."""
    columns = (column for column in table.columns if column_type(column.values) in DATED)
    texts = (cells.plain(text) for column in columns for text in column.values)
    found = dict.fromkeys(stamp[0] for stamp in dates.split_all(texts) if stamp)
    unsure = [date for date in found if dates.is_unsure(date)]
    readings = {
        order: tuple(dates.days(date).get(order) for date in unsure) for order in dates.ORDERS
    }
    spans = {order: _span(days) for order, days in readings.items()}
    # Where the year has two digits, taking the day for it spreads a log over decades.
    year_last = min(spans["dmy"], spans["mdy"])
    like_iso = all(_DASHED.fullmatch(date) for date in unsure) and spans["ymd"] < 5 * year_last
    if not like_iso and 2 * spans["ymd"] >= year_last and np.isfinite(year_last):
        del readings["ymd"]
    elif len(unsure) >= 5 and 5 * max(spans["ymd"], 365) < year_last:
        return ["ymd"]
    if "dmy" in readings and all(map(_DOTTED.fullmatch, unsure)) and None not in readings["dmy"]:
        del readings["mdy"]  # nobody puts the month first with dots
    fewest = min(days.count(None) for days in readings.values())
    best: dict[tuple[int | None, ...], str] = {}
    for order, days in readings.items():
        if days.count(None) == fewest:
            best.setdefault(days, order)
    return list(best.values())


def _span(days: Sequence[int | None]) -> float:
    """The days that most of some dates lie within. Infinite, unless most can be read."""
    read = [day for day in days if day is not None]
    if 2 * len(read) <= len(days):
        return np.inf
    return float(np.ptp(np.quantile(read, [0.1, 0.9], method="nearest"))) + 1


class SpellingCheck:
    """Looks at the times that are used, in all the tables of a log, and asks what it must."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._zoned: dict[bool, str] = {}  # a time that gives its zone, and one that does not

    def check(
        self, clock: Clock, timestamps: Sequence[TimestampColumn], orders: Sequence[str]
    ) -> None:
        """`orders` are those of day and month that are still possible."""
        for when in timestamps:
            self._check_rounding(clock, when)
            if not when.dated and not cells.header_unit(when.name):
                self._check_plain(clock, when)
                unit = clock.options.unit
                self._ledger.notes.append(
                    f"Times are plain numbers, taken as {unit}s (--time-unit)."
                )
        dated = [when for when in timestamps if when.dated]
        if not clock.options.date_order:
            self._check_order(clock, dated, orders)
            self._check_swapped(clock, dated)
        for when in dated:
            self._check_zone(clock, when)
            self._check_blank_clock(clock, when)

    def _check_order(
        self, clock: Clock, timestamps: Sequence[TimestampColumn], orders: Sequence[str]
    ) -> None:
        read = {
            when: clock.dates(when.at) for when in timestamps if clock.dates(when.at).unsure.any()
        }
        for when, (local, _, unsure) in read.items():
            if (misfits := unsure & np.isnan(local)).any():
                raise InputError(
                    f"{self._example(clock, when, misfits)} is not {_ORDERS[clock.order]}, and no "
                    "one order reads all the dates: spell them alike, or give --date-order"
                )
        for when, (_, _, unsure) in read.items():
            if len(orders) > 1:
                flags = " or ".join(f"--date-order {order}" for order in orders)
                example = self._example(clock, when, unsure)
                asked = f"{example} can be read in more than one way: give {flags}"
                raise Question(asked, {"date_order": orders[0]})
            self._ledger.settled["date_order"] = clock.order
            self._ledger.notes.append(f"Dates are {_ORDERS[clock.order]} (--date-order).")

    def _check_swapped(self, clock: Clock, timestamps: Sequence[TimestampColumn]) -> None:
        """A spreadsheet that expects the other order converts only the days up to the 12th."""
        for when in timestamps:
            local, _, unsure = clock.dates(when.at)
            real = (local > YEAR) & (local < 120 * YEAR)
            days = np.where(real, local, 0).astype("datetime64[s]").astype("datetime64[D]")
            day = (days - days.astype("datetime64[M]")).astype(int) + 1
            month = days.astype("datetime64[M]").astype(int) % 12 + 1
            converted, left = real & ~unsure & (day != month), real & unsure
            if converted.sum() > 1 and left.any() and day[converted].max() <= 12 < day[left].min():
                raise InputError(
                    f"{self._example(clock, when, converted)} is spelt unlike "
                    f"{self._example(clock, when, left)}, and so is every day up to the 12th. A "
                    "spreadsheet may have swapped their day and month: export the log again, or "
                    f"give --date-order {clock.order} to take them as they are"
                )

    def _check_rounding(self, clock: Clock, when: TimestampColumn) -> None:
        column = clock.table.columns[when.at]
        if any(map(_ROUNDED.fullmatch, spread(column.values))):
            raise InputError(
                f"{self._example(clock, when, column.where(_ROUNDED.fullmatch))} has lost its last "
                "digits: export the log again, with that column formatted as text or as a date"
            )

    def _check_plain(self, clock: Clock, when: TimestampColumn) -> None:
        """Numbers that are padded, or far from zero, are more likely dates in some code."""
        column, options = clock.table.columns[when.at], clock.options
        values = clock.read(when)
        known = np.isfinite(values) & (values > 0)
        if options.numbers == "plain" or not known.any():
            return
        low, high = np.quantile(values[known], [0, 0.9], method="nearest")
        whole = (values[known] % 1 == 0).all()
        far = low > (1e5 if whole else 1e7) and 10 * low > high
        padded = any(
            re.fullmatch(r"0\d{5,}|0\d\.\d\d", x) for x in spread(column.values) if x.strip("0")
        )
        if (far and (options.time_unit is None or low > 1e11)) or (padded and high > low):
            raise InputError(
                f"{self._example(clock, when, known)} is no date that is known here: spell it like "
                "2024-01-31 08:00, or give --numbers plain and the --time-unit that it counts"
            )

    def _check_zone(self, clock: Clock, when: TimestampColumn) -> None:
        local, ahead = clock.shown_by_clocks(when)
        real = (local > YEAR) & (local < 120 * YEAR)  # placeholders seldom have a zone
        for zoned, which in ((True, real & ~np.isnan(ahead)), (False, real & np.isnan(ahead))):
            if which.any() and when.fine:
                self._zoned.setdefault(zoned, self._example(clock, when, which))
        if len(self._zoned) == 2 and not clock.options.timezone:
            raise InputError(
                f"{self._zoned[True]} gives a time zone and {self._zoned[False]} does not: "
                "give its zone, such as --timezone UTC"
            )

    def _check_blank_clock(self, clock: Clock, when: TimestampColumn) -> None:
        if when.clock is not None and not when.borrows:
            column = clock.table.columns[when.clock]
            if (bare := column.blank & np.isfinite(clock.read(when))).any():
                name, rows = shown(column.name), self._ledger.named(clock.table.rows[bare])
                self._ledger.warnings.append(f"{name} is blank, and taken as 0:00, in {rows}.")

    def _example(self, clock: Clock, when: TimestampColumn, which: Array) -> str:
        at = int(which.argmax())
        cell = clock.table.columns[when.at].cell(at)
        return f"{shown(cell)} in {self._ledger.named(clock.table.rows[at])}"
