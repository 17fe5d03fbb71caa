"""A log's times on a clock that runs only in working hours, and the hours that a log shows."""

import itertools
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.history import History
from mrpopt.model.hours import HOURS_PER_WEEK, shifts

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SLOTS = 48  # of a day: hours are found to the half hour
_FEWEST = 120  # starts and ends of repair, from which hours are told
# A quarter of the share of them that may lie outside the hours: by mistake, and for call-outs.
_STRAYS, CALL_OUTS = 0.005, 0.04
_TELLING = 10  # events that were due in a stretch, for its being empty to mean that it is closed
_GRACE = 1e-6  # hours


class OpenTime:
    """The time for which some hours have been open, in a log's unit. None never close."""

    def __init__(self, history: History, hours: str | None) -> None:
        self._week = history.week if hours else None
        self._hours_per_unit = SECONDS[history.time_unit] / SECONDS["hour"]
        self._opens, closes = np.array(shifts(hours)).T
        self._lengths = closes - self._opens
        self._before = np.r_[0, self._lengths.cumsum()]

    def at(self, times: Array) -> Array:
        if not self._week:
            return times
        known = np.isfinite(times)
        weeks, within = np.divmod(self._week(np.where(known, times, 0)), HOURS_PER_WEEK)
        passed = weeks * self._before[-1]
        for opens, length in zip(self._opens, self._lengths, strict=True):
            passed += (within - opens).clip(0, length)
        return np.where(known, passed / self._hours_per_unit, times)

    def when(self, open_times: Array, beginning: bool) -> Array:
        """The way back. Between shifts, what is `beginning` falls in the later one."""
        if not self._week:
            return open_times
        grace = _GRACE if beginning else -_GRACE
        weeks, left = np.divmod(open_times * self._hours_per_unit + grace, self._before[-1])
        shift = (self._before.searchsorted(left, "right") - 1).clip(max=len(self._opens) - 1)
        shown = weeks * HOURS_PER_WEEK + self._opens[shift] + left - self._before[shift] - grace
        times = shown / self._hours_per_unit
        for _ in range(2):  # the clocks' lead is that at the time sought
            times = times + (shown - self._week(times)) / self._hours_per_unit
        return np.asarray(times)

    def share_outside(self, times: Array) -> float:
        """Of some times, those that lie more than a quarter of an hour from any shift."""
        near = 0.25 / self._hours_per_unit
        closed = self.at(times + near) - self.at(times - near) < near / 1000
        return float(closed.mean()) if len(times) else 0.0


def on_clock(history: History, hours: str | None) -> History:
    """The same history, with all but these hours cut out of time."""
    if not hours:
        return history
    at, o = OpenTime(history, hours).at, history.episodes
    since, until, followed = at(np.array([history.since, history.until, history.followed])).tolist()
    episodes = o._replace(start=at(o.start), end=at(o.end), repair=at(o.repair))
    return replace(history, episodes=episodes, since=since, until=until, followed=followed)


def repair_events(history: History) -> tuple[Array, Array]:
    """The starts and the ends of the repairs that have both."""
    o = history.episodes.pick(np.isfinite(history.episodes.repair) & history.repaired)
    return o.repair, o.end


def apparent_hours(history: History, strays: float = _STRAYS) -> str | None:
    """The hours in which alone repairs start and end, if there plainly are such."""
    starts, ends = repair_events(history)
    if not history.week or 2 * len(starts) < _FEWEST:
        return None
    ends = history.week(ends)
    ends = ends[(ends + _GRACE) % (24 / _SLOTS) > 2 * _GRACE]  # one on the dot may close a shift
    hours = np.r_[history.week(starts) + _GRACE, ends] % HOURS_PER_WEEK
    week = np.bincount((hours * _SLOTS / 24).astype(int), minlength=7 * _SLOTS)[: 7 * _SLOTS]
    first, length = _open_part(week.reshape(7, _SLOTS).sum(axis=0), strays)
    days = np.roll(week, -first).reshape(7, _SLOTS)[:, :length]
    usual = np.median(days[days.sum(axis=1) >= days.sum(axis=1).max() / 2], axis=0)
    if np.count_nonzero(days.sum(axis=0)) < max(8, 0.75 * length):
        return None  # the times are rounded, or are those of some routine
    spans = [_used_part(day, usual, strays) for day in days]
    if set(spans) == {(0, _SLOTS)}:
        return None
    parts = []
    for span, alike in itertools.groupby(range(7), key=spans.__getitem__):
        begin, *more = (_DAYS[day] for day in alike)
        if span:
            opens, closes = (first + slot for slot in span)
            clocks = f"{_clock(opens % _SLOTS)}-{_clock((closes - 1) % _SLOTS + 1, opens)}"
            parts.append(f"{'-'.join([begin, *more[-1:]])} {clocks}")
    return ", ".join(parts)


def _open_part(day: Array, strays: float) -> tuple[int, int]:
    """The first slot after the longest quiet stretch of the clock, and how many are left."""
    so_far = np.r_[0, np.tile(day > strays * day.sum() / 4, 2).cumsum()]
    for quiet in range(_SLOTS - 1, 3, -1):
        for begin in np.flatnonzero(so_far[quiet : quiet + _SLOTS] == so_far[:_SLOTS]).tolist():
            outside = np.tile(day, 2)[begin : begin + quiet].sum()
            if outside <= 4 * strays * day.sum() and quiet * day.mean() >= 2 * _TELLING:
                return (begin + quiet) % _SLOTS, _SLOTS - quiet
    return 0, _SLOTS


def _used_part(day: Array, usual: Array, strays: float) -> tuple[int, int] | None:
    """The slots of one day that are open, given the events in each on a usual day."""
    if day.sum() <= 8 * strays * usual.sum() and usual.sum() >= _TELLING:
        return None
    used = np.flatnonzero(day) if day.any() else np.array([0, len(day) - 1])
    first, last = int(used[0]), int(used[-1]) + 1
    return (
        first if usual[:first].sum() >= _TELLING else 0,
        last if usual[last:].sum() >= _TELLING else len(day),
    )


def _clock(slot: int, opens: int | None = None) -> str:
    """An end that comes before its start has two digits, which marks it as the next morning's."""
    hour = f"{slot // 2:02}" if opens is not None and slot <= opens else str(slot // 2)
    return hour + (":30" if slot % 2 else "")
