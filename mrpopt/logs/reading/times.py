"""The cells of a log's time columns as numbers on one clock. Nothing ambiguous is guessed."""

import datetime as dt
import math
import re
import unicodedata
import zoneinfo
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrpopt._checks import invalid, shown
from mrpopt._units import SECONDS
from mrpopt.errors import InputError
from mrpopt.logs.reading import dates
from mrpopt.logs.reading.options import Reading
from mrpopt.solver.recursion import Array

BLANK, UNREADABLE = math.inf, math.nan  # an outage with a blank end lasts for ever

_BLANKS = frozenset(
    {"", "-", "--", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "\\n"}
    | {"open", "ongoing", "pending", "tbd", "still down", "in progress"}
)
_NUMBER = re.compile(r"[-+]?(\d+|\d{1,3}([.,' ]\d{3})+)?([.,]\d*)?([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_EPOCH = dt.datetime(1970, 1, 1)


class Clock:
    """Reads times as all the cells of one log spell them.

    Attributes:
        times: the cells in `time_unit`s, with `BLANK` and `UNREADABLE` where there is no time.
        dated: whether they are dates (counted from 1970), not plain numbers.
        notes: what was assumed.
    """

    def __init__(
        self, cells: Sequence[Any], rows: Array, options: Reading, delimiter: str | None
    ) -> None:
        self._options, self._rows, self._unit = options, rows, SECONDS[options.time_unit]
        self._zone = _time_zone(options.timezone)
        self.notes: list[str] = []
        texts = [_text(cell) for cell in cells]
        numeric = [text for text in texts if text and _is_number(text)]
        compact = all(map(_COMPACT_DATE.fullmatch, numeric))
        self.dated = compact or 2 * len(numeric) < sum(map(bool, texts))
        if self.dated:
            self.times = self._dates(texts) / self._unit
        else:
            self.times = self._numbers(texts, self._decimal(numeric, delimiter))

    def moment(self, name: str, value: Any) -> float:
        """An end of the observation window, spelt like the log's times or as an ISO date."""
        text = _text(value)
        if not self.dated:
            if not math.isfinite(time := _number(text, "." if "." in text else ",")):
                raise invalid(name, value, "the log's times are plain numbers, so give a number")
            return time
        date, clock, zone = dates.split(text) or ("", 0.0, None)
        if len(days := set(dates.days(date).values())) != 1:
            raise invalid(name, value, "give a date as year-month-day, such as 2024-01-31")
        return self._seconds(days.pop(), clock, zone) / self._unit

    def label(self, time: float) -> str | float:
        """A time as the user would write it."""
        if not self.dated:
            return time
        moment = _EPOCH + dt.timedelta(seconds=round(time * self._unit))
        if self._zone:
            moment = moment.replace(tzinfo=dt.UTC).astimezone(self._zone)
        return moment.isoformat(" ")

    def _row(self, position: int) -> int:
        return int(self._rows[position % len(self._rows)])

    def _decimal(self, numeric: list[str], delimiter: str | None) -> str:
        if self._options.decimal:
            return self._options.decimal
        commas = [text for text in numeric if "," in text]
        if any(
            t.count(",") == 1 and not _GROUPED.fullmatch(t) and t.rfind(",") > t.rfind(".")
            for t in commas
        ):
            return ","
        if not commas or any("." in text or text.count(",") > 1 for text in numeric):
            return "."
        if delimiter == ";":
            return ","
        raise InputError(
            f"the comma in {shown(commas[0])} could mark decimals or thousands: "
            'give the decimal mark, with --decimal "," or --decimal "."'
        )

    def _numbers(self, texts: list[str], decimal: str) -> Array:
        times = np.array([_number(text, decimal) if text else BLANK for text in texts])
        known = times[np.isfinite(times)]
        for name, size in (("seconds", 1.0), ("milliseconds", 1e3)):
            if len(known) and 5e8 * size < known.min() <= known.max() < 5e9 * size:
                self.notes.append(f"Times are taken as Unix time, in {name}.")
                self.dated = True
                return np.asarray(times / size / self._unit)
        unit = self._options.time_unit
        self.notes.append(f"Times are plain numbers, taken as {unit}s (--time-unit).")
        return times

    def _dates(self, texts: list[str]) -> Array:
        seconds = np.array([UNREADABLE if text else BLANK for text in texts])
        stamps = [dates.split(text) if text else None for text in texts]
        first: dict[str, int] = {}
        for position, stamp in enumerate(stamps):
            if stamp:
                first.setdefault(stamp[0], position)
        readings = {date: dates.days(date) for date in first}
        order = self._options.date_order or self._settle_order(readings, first)

        zoned: dict[bool, int] = {}
        for position, stamp in enumerate(stamps):
            if stamp and (day := readings[stamp[0]].get(order)) is not None:
                _, clock, zone = stamp
                real = -25000 < day < 80000  # programs write the year 1 or 9999 for "no date"
                seconds[position] = self._seconds(day, clock, zone) if real else BLANK
                zoned.setdefault(zone is not None, position)
        if len(zoned) == 2 and not self._zone:
            raise InputError(
                f"row {self._row(zoned[True])} gives a time zone and {shown(texts[zoned[False]])} "
                f"in row {self._row(zoned[False])} does not: give its zone, such as --timezone UTC"
            )
        return seconds

    def _settle_order(self, readings: dict[str, dict[str, int]], first: dict[str, int]) -> str:
        """The one order of day, month and year that reads every date, or else an error."""
        unsure = {d: r for d, r in readings.items() if r and len({*map(r.get, dates.ORDERS)}) > 1}
        if not unsure:
            return "ymd"
        # Year first with two digits is a rival only where dashes make it look like ISO.
        rivals = dates.ORDERS if all("-" in date for date in unsure) else dates.ORDERS[:2]
        fits = [order for order in rivals if all(order in r for r in unsure.values())]
        if len({tuple(r[order] for r in unsure.values()) for order in fits}) == 1:
            spelt = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
            self.notes.append(f"Dates are {spelt[fits[0]]}, the only order that reads them all.")
            return fits[0]

        def example(date: str) -> str:
            return f"{shown(date.strip())} in row {self._row(first[date])}"

        if fits:
            date = next(d for d, r in unsure.items() if len({r[order] for order in fits}) > 1)
            options = " or ".join(f"--date-order {order}" for order in fits)
            raise InputError(f"{example(date)} can be read in more than one way: give {options}")
        misfits = (next(d for d, r in unsure.items() if o not in r) for o in dates.ORDERS[:2])
        raise InputError(
            f"{' and '.join(map(example, dict.fromkeys(misfits)))}: no one order of day and month "
            "reads all the dates; spell them alike, or give --date-order"
        )

    def _seconds(self, day: int, clock: float, zone: dt.tzinfo | None) -> float:
        local, zone = 86400.0 * day + clock, zone or self._zone
        offset = zone and zone.utcoffset(_EPOCH + dt.timedelta(day, min(clock, 86399)))
        return local - (offset.total_seconds() if offset else 0.0)


def _time_zone(name: str | None) -> dt.tzinfo | None:
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise invalid("timezone", name, "give a name such as UTC or Europe/Berlin") from None


def _text(cell: Any) -> str:
    """A cell as text, which is empty if the cell says that there is no time."""
    text = "" if cell is None else str(cell)
    if not text.isascii():  # digits, signs and spaces in their plain forms
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    text = text.strip(" \t\u200b\ufeff'\"=")
    return "" if text.lower() in _BLANKS else text[:200]


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and text not in (".", ",", "+")


def _number(text: str, decimal: str) -> float:
    thousands = "," if decimal == "." else "."
    whole, _, rest = text.partition(decimal)
    if not whole.isdigit():
        whole = re.sub(rf"(?<=\d)[{thousands}' ](?=\d{{3}}(?!\d))", "", whole)
    try:
        value = float(f"{whole}.{rest}" if rest else whole)
    except ValueError:
        return UNREADABLE
    return value if abs(value) < 1e20 else UNREADABLE
