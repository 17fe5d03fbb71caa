"""The scale on which a log's times are measured, and conversions to and from written times."""

import datetime as dt
import math
import zoneinfo
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt._units import SECONDS
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.text import cells, counts, dates

EPOCH = dt.datetime(1970, 1, 1)
YEAR = SECONDS["year"]
_BEFORE_RECORDS = -65 * YEAR  # programs write 1900 or the year 1 for "no date"
_NEVER = 120 * YEAR  # and 2099 or 9999 for "not yet"


@dataclass(frozen=True)
class Scale:
    """Measures times in `options.unit`.

    Attributes:
        dated: whether the times are dates, counted from 1970, and not plain numbers.
        step: the time that the plain number 1 stands for.
        own_offsets: the times at which the timestamps' UTC offset changes, and the offset in
            seconds from each of those times on.
    """

    options: Reading
    dated: bool
    step: float = 1.0
    own_offsets: tuple[Array, Array] | None = None

    def with_offsets(self, times: Array, ahead: Array) -> "Scale":
        """Return a scale whose local time follows the offsets of some timestamps."""
        order = np.argsort(times)
        times, ahead = times[order], ahead[order]
        i = np.flatnonzero(np.diff(ahead, prepend=np.nan) != 0)
        # If a Sunday lies between two offsets, assume that the clocks changed at 2:00 that day.
        week, sunday = 7 * dates.DAY, 3 * dates.DAY + 2 * SECONDS["hour"] - ahead[i - 1]
        night = ((times[i] * self.seconds - sunday) // week * week + sunday) / self.seconds
        changes = np.where(night > times[i - 1], night, times[i])
        return replace(self, own_offsets=(changes, ahead[i]))

    def local_seconds(self, times: Array) -> Array:
        """Return the seconds since 1970 that the log's clocks showed at some times."""
        seconds = times * self.seconds
        if zone := time_zone(self.options):
            return np.asarray(seconds + offsets(zone, seconds, in_utc=True))
        if self.own_offsets:
            changes, ahead = self.own_offsets
            return np.asarray(seconds + ahead[(changes.searchsorted(times, "right") - 1).clip(0)])
        return np.asarray(seconds)

    @property
    def seconds(self) -> float:
        return SECONDS[self.options.unit]

    @property
    def day(self) -> float:
        return dates.DAY / self.seconds

    @property
    def year(self) -> float:
        return YEAR / self.seconds

    def parse(self, name: str, value: Any) -> float:
        """Parse the time in an option. It may be written like the log's times, or in ISO form."""
        text = cells.plain(str(value))
        number = cells.number(text, "." if "." in text else ",")
        if not self.dated:
            if not math.isfinite(number):
                raise invalid(name, value, "the log's times are plain numbers, so give a number")
            return number * self.step
        seconds, in_utc = counts.from_number(np.array([number]))
        date, clock, zone = dates.split(text) or ("", 0.0, None)
        readings, order = dates.days(date), self.options.date_order
        days = {readings[order]} if order in readings else set(readings.values())
        if len(days) == 1:
            local = dates.DAY * days.pop() + clock
        elif np.isfinite(seconds[0]):
            local, zone = float(seconds[0]), dt.UTC if in_utc[0] else None
        else:
            raise invalid(name, value, "give a date as year-month-day, such as 2024-01-31")
        return (local - offset(zone or time_zone(self.options), local)) / self.seconds

    def label(self, time: float) -> str | float:
        """Format a time for the user, with its UTC offset if that is known."""
        if not self.dated:
            return float(time)
        moment = _as_datetime(round(time * self.seconds))
        if self.options.timezone or self.own_offsets:
            ahead = float(self.local_seconds(np.array([time]))[0]) - time * self.seconds
            zone = dt.timezone(dt.timedelta(seconds=round(ahead)))
            moment = moment.replace(tzinfo=dt.UTC).astimezone(zone)
        return moment.isoformat(" ")

    def length(self, time: float) -> str:
        """Format a duration with its unit."""
        return f"{time:{',.0f' if time > 1e3 else '.4g'}} {self.options.unit}s"

    def rounded(self, times: Array) -> Array:
        """Remove the rounding errors of sums, so that outages which touch compare as equal."""
        return np.round(times * self.seconds, 4) / self.seconds if self.dated else times.round(9)

    def time_of_day(self, times: Array) -> Array:
        """Return the seconds since the last midnight on the log's clocks."""
        return np.asarray(self.local_seconds(times).round(3) % dates.DAY)

    def week(self, times: Array) -> Array:
        """Return the hours since a Monday began, in local time. 1970 began on a Thursday."""
        return np.asarray((self.local_seconds(times) + 3 * dates.DAY) / SECONDS["hour"])

    def bound(self, time: float, side: int) -> str | float:
        """Format an end of the window, rounded down if `side` is −1 and up if it is 1."""
        return self.label(time + side * 0.499 / self.seconds) if self.dated else time / self.step

    def is_null_date(self, times: Array) -> Array:
        """Return a mask of the times that are placeholders for "no date", such as 1900-01-01."""
        return times * self.seconds < (_BEFORE_RECORDS if self.dated else -math.inf)

    def is_placeholder(self, starts: Array, ends: Array) -> Array:
        """Return a mask of the ends that are placeholders, such as 0 or 2099-12-31."""
        if not self.dated:
            return (ends < starts) & np.isin(ends, (0, -self.step))
        zero = (np.abs(ends) <= self.day) & (ends < starts - self.year)
        never = np.isfinite(ends) & (ends * self.seconds > _NEVER) & (ends - starts > self.year)
        return np.asarray(self.is_null_date(ends) | zero | never)


def time_zone(options: Reading) -> dt.tzinfo | None:
    name = options.timezone
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise invalid("timezone", name, "give a name such as UTC or Europe/Berlin") from None


def offset(zone: dt.tzinfo | None, local: float) -> float:
    """Return the seconds by which a zone's clocks are ahead of UTC, when they show `local`."""
    ahead = zone and zone.utcoffset(None if isinstance(zone, dt.timezone) else _as_datetime(local))
    return ahead.total_seconds() if ahead else 0.0


def offsets(zone: dt.tzinfo, seconds: Array, in_utc: bool = False) -> Array:
    """Return a zone's offset at many local or UTC times. It is looked up per quarter of an hour."""

    def at_time(time: float) -> float:
        moment = _as_datetime(time).replace(tzinfo=dt.UTC if in_utc else zone).astimezone(zone)
        return (moment.utcoffset() or dt.timedelta()).total_seconds()

    quarters, i = np.unique(np.where(np.isfinite(seconds), seconds, 0) // 900, return_inverse=True)
    return np.array([at_time(900 * quarter) for quarter in quarters.tolist()])[i]


def _as_datetime(seconds: float) -> dt.datetime:
    return EPOCH + dt.timedelta(seconds=min(max(seconds, -1900 * YEAR), 8000 * YEAR))
