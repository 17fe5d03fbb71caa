"""The scale that a log's times lie on, and the way to and from the user's spelling of them."""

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
    """Times are counted in `options.unit`.

    Attributes:
        dated: whether they are dates, counted from 1970, and not plain numbers.
        step: the time that the plain number 1 stands for.
        own_offsets: the times at which the timestamps' own offset from UTC changes, and the
            seconds that it has from each of them on.
    """

    options: Reading
    dated: bool
    step: float = 1.0
    own_offsets: tuple[Array, Array] | None = None

    def with_offsets(self, times: Array, ahead: Array) -> "Scale":
        order = np.argsort(times)
        changes = order[np.diff(ahead[order], prepend=np.nan) != 0]
        return replace(self, own_offsets=(times[changes], ahead[changes]))

    def local_seconds(self, times: Array) -> Array:
        """Return the seconds since 1970 that the log's clocks showed at some times."""
        seconds = times * self.seconds
        if zone := time_zone(self.options):
            return np.asarray(seconds + offsets(zone, seconds + offsets(zone, seconds)))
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

    def moment(self, name: str, value: Any) -> float:
        """An end of the observation window, spelt like the log's times or as an ISO date."""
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
        """A time as the user would write it."""
        if not self.dated:
            return float(time)
        moment = _as_datetime(round(time * self.seconds))
        if zone := time_zone(self.options):
            moment = moment.replace(tzinfo=dt.UTC).astimezone(zone)
        return moment.isoformat(" ")

    def length(self, time: float) -> str:
        return (
            f"{time:,.0f} {self.options.unit}s"
            if time > 1e3
            else f"{time:.4g} {self.options.unit}s"
        )

    def snapped(self, times: Array) -> Array:
        """Sums without their rounding errors, so that outages which touch are seen to."""
        return np.round(times * self.seconds, 4) / self.seconds if self.dated else times.round(9)

    def into_day(self, times: Array) -> Array:
        """The seconds since the last midnight on the log's clocks."""
        return np.asarray(self.local_seconds(times).round(3) % dates.DAY)

    def week(self, times: Array) -> Array:
        """The hours since a Monday began, on the log's clocks. 1970 began on a Thursday."""
        return np.asarray((self.local_seconds(times) + 3 * dates.DAY) / SECONDS["hour"])

    def bound(self, time: float, side: int) -> str | float:
        """An end of the window as `moment` takes it, rounded outward: −1 down, and 1 up."""
        return self.label(time + side * 0.499 / self.seconds) if self.dated else time / self.step

    def too_early(self, times: Array) -> Array:
        """A mask of the times that stand for "no date"."""
        return times * self.seconds < (_BEFORE_RECORDS if self.dated else -math.inf)

    def stands_for_open(self, starts: Array, ends: Array) -> Array:
        """A mask of the ends that are no times: 0, 1970-01-01, 2099-12-31 and the like."""
        if not self.dated:
            return (ends < starts) & np.isin(ends, (0, -self.step))
        zero = (np.abs(ends) <= self.day) & (ends < starts - self.year)
        never = np.isfinite(ends) & (ends * self.seconds > _NEVER) & (ends - starts > self.year)
        return np.asarray(self.too_early(ends) | zero | never)


def time_zone(options: Reading) -> dt.tzinfo | None:
    name = options.timezone
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise invalid("timezone", name, "give a name such as UTC or Europe/Berlin") from None


def offset(zone: dt.tzinfo | None, local: float) -> float:
    """The seconds by which a zone's clocks are ahead of UTC, when they show `local`."""
    ahead = zone and zone.utcoffset(None if isinstance(zone, dt.timezone) else _as_datetime(local))
    return ahead.total_seconds() if ahead else 0.0


def offsets(zone: dt.tzinfo, local: Array) -> Array:
    """The same for many times. Clocks change on a quarter of an hour."""
    quarters, at = np.unique(np.where(np.isfinite(local), local, 0) // 900, return_inverse=True)
    return np.array([offset(zone, 900 * quarter) for quarter in quarters.tolist()])[at]


def _as_datetime(seconds: float) -> dt.datetime:
    return EPOCH + dt.timedelta(seconds=min(max(seconds, -1900 * YEAR), 8000 * YEAR))
