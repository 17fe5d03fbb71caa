"""What a table's times leave open: the order of day and month, and the zone."""

import re
from collections.abc import Sequence

import numpy as np

from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading import cells, dates
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.clock import Clock
from mrpopt.logs.reading.files.table import Table
from mrpopt.logs.reading.holds import DATED, column_holds
from mrpopt.logs.reading.scale import YEAR
from mrpopt.logs.reading.survey import When
from mrpopt.solver.recursion import Array

_DOTTED = re.compile(r"\s*\d\d?\. ?\d\d?\. ?\d{2,4}\W*")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def possible_orders(table: Table) -> list[str]:
    """The orders of day, month and year that read the most of a table's dates, each differently."""
    columns = (column for column in table.columns if column_holds(column.values) in DATED)
    texts = (cells.plain(text) for column in columns for text in column.values)
    found = dict.fromkeys(stamp[0] for stamp in dates.split_all(texts) if stamp)
    unsure = [date for date in found if dates.is_unsure(date)]
    # Year first with two digits is a rival only where dashes make it look like ISO.
    rivals = dates.ORDERS if all("-" in date for date in unsure) else dates.ORDERS[:2]
    readings = {order: tuple(dates.days(date).get(order) for date in unsure) for order in rivals}
    fewest = min(days.count(None) for days in readings.values())
    best = {days: order for order, days in readings.items() if days.count(None) == fewest}
    if "dmy" in best.values() and all(map(_DOTTED.fullmatch, unsure)):
        return ["dmy"]  # nobody puts the month first with dots
    return list(best.values())


class SpellingCheck:
    """Looks at the times that are used, in all the tables of a log, and asks what it must."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._zoned: dict[bool, str] = {}  # a time that gives its zone, and one that does not

    def check(self, clock: Clock, whens: Sequence[When], orders: Sequence[str]) -> None:
        """`orders` are those of day and month that are still possible."""
        for when in whens:
            if not when.dated and not cells.header_unit(when.name):
                unit = clock.options.unit
                self._ledger.notes.append(
                    f"Times are plain numbers, taken as {unit}s (--time-unit)."
                )
        dated = [when for when in whens if when.dated]
        if not clock.options.date_order:
            self._check_order(clock, dated, orders)
        for when in dated:
            self._check_zone(clock, when)
            self._check_blank_clock(clock, when)

    def _check_order(self, clock: Clock, whens: Sequence[When], orders: Sequence[str]) -> None:
        read = {when: clock.dates(when.at) for when in whens if clock.dates(when.at).unsure.any()}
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
                raise InputError(f"{example} can be read in more than one way: give {flags}")
            self._ledger.notes.append(f"Dates are {_ORDERS[clock.order]} (--date-order).")

    def _check_zone(self, clock: Clock, when: When) -> None:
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

    def _check_blank_clock(self, clock: Clock, when: When) -> None:
        if when.clock is not None and not when.borrows:
            column = clock.table.columns[when.clock]
            if (bare := column.blank & np.isfinite(clock.read(when))).any():
                name, rows = shown(column.name), self._ledger.named(clock.table.rows[bare])
                self._ledger.warnings.append(f"{name} is blank, and taken as 0:00, in {rows}.")

    def _example(self, clock: Clock, when: When, which: Array) -> str:
        at = int(which.argmax())
        cell = clock.table.columns[when.at].cell(at)
        return f"{shown(cell)} in {self._ledger.named(clock.table.rows[at])}"
