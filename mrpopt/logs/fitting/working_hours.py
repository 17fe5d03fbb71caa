"""A clock that runs only during working hours, and the working hours that a log shows."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.history import History
from mrpopt.model.hours import HOURS_PER_WEEK, spans

# The share of repair events that may lie outside the working hours: by mistake, or as call-outs.
MISTAKES, CALL_OUTS = 0.02, 0.16
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SLOTS_PER_DAY = 48  # Working hours are found to the nearest half hour.
MIN_EVENTS_FOR_HOURS = 120  # Fewer starts and ends of repair do not show the working hours.
_MIN_EXPECTED = 10  # An empty stretch counts as closed only if this many events were expected.
_ROUNDING = 1e-6  # hours
_MAX_CHANGES_PER_YEAR = 4  # More changes of offset than this mean that the log mixes time zones.


class WorkingClock:
    """Converts between a log's times and the working time that has passed, in the log's unit.

    A shift during which the clocks change counts for its true length. With no `hours`, all time is
    working time.
    """

    def __init__(self, history: History, hours: str | None) -> None:
        self._wall_hours = history.week if hours else None
        self._hours_per_unit = SECONDS[history.time_unit] / SECONDS["hour"]
        self._opens, closes = np.array(spans(hours)).T
        self._lengths = closes - self._opens
        self._hours_before_shift = np.r_[0, self._lengths.cumsum()]
        if self._wall_hours:
            # The clock changes cut time into periods, each with one offset from the wall clock.
            self._changes, self._offsets = _clock_changes(history, self._wall_hours)
            hours_at_change = self._changes * self._hours_per_unit
            before = self._on_wall_clock(hours_at_change + self._offsets[:-1])
            after = self._on_wall_clock(hours_at_change + self._offsets[1:])
            self._skipped_hours = np.r_[0, np.cumsum(after - before)]
            self._worked_at_change = after - self._skipped_hours[1:]

    def working_time(self, times: Array) -> Array:
        """Return the working time that has passed at each time. Infinite times stay infinite."""
        if not self._wall_hours:
            return times
        known = np.isfinite(times)
        hours = self._on_wall_clock(self._wall_hours(np.where(known, times, 0)))
        hours -= self._skipped_hours[self._changes.searchsorted(times, "right")]
        return np.where(known, hours / self._hours_per_unit, times)

    def calendar_time(self, working_times: Array, is_start: bool) -> Array:
        """Invert `working_time`. Between two shifts, a start belongs to the later shift."""
        if not self._wall_hours:
            return working_times
        nudge = _ROUNDING if is_start else -_ROUNDING
        hours = working_times * self._hours_per_unit + nudge
        period = self._worked_at_change.searchsorted(hours)
        before = self._hours_before_shift
        weeks, rest = np.divmod(hours + self._skipped_hours[period], before[-1])
        shift = (before.searchsorted(rest, "right") - 1).clip(max=len(self._opens) - 1)
        wall_hours = weeks * HOURS_PER_WEEK + self._opens[shift] + rest - before[shift] - nudge
        times = (wall_hours - self._offsets[period]) / self._hours_per_unit
        # This correction is zero unless the log mixes time zones.
        return np.asarray(times + (wall_hours - self._wall_hours(times)) / self._hours_per_unit)

    def share_outside(self, times: Array) -> float:
        """Return the share of `times` that are more than a quarter of an hour from any shift."""
        quarter = 0.25 / self._hours_per_unit
        worked = self.working_time(times + quarter) - self.working_time(times - quarter)
        return float((worked < quarter / 1000).mean()) if len(times) else 0.0

    def _on_wall_clock(self, wall_hours: Array) -> Array:
        """Return the working hours up to each reading of a wall clock that never changes."""
        weeks, within_week = np.divmod(wall_hours, HOURS_PER_WEEK)
        worked = weeks * self._hours_before_shift[-1]
        for opens, length in zip(self._opens, self._lengths, strict=True):
            worked += (within_week - opens).clip(0, length)
        return np.asarray(worked)


def _clock_changes(history: History, wall_hours: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return the times at which the clocks change, and the wall clock's offset in each period."""
    hour, year = (SECONDS[unit] / SECONDS[history.time_unit] for unit in ("hour", "year"))

    def offset(times: Array) -> Array:
        return np.round(4 * (wall_hours(times) - times / hour)) / 4

    weeks = np.arange(history.since - year, history.until + year, HOURS_PER_WEEK * hour)
    offsets = offset(weeks)
    changed = np.flatnonzero(np.diff(offsets))
    if not 0 < len(changed) <= _MAX_CHANGES_PER_YEAR * (1 + history.length / year):
        return np.zeros(0), offsets[:1]
    early, late = weeks[changed], weeks[changed + 1]
    for _ in range(32):  # Bisect each week to below a millisecond.
        middle = (early + late) / 2
        is_before = offset(middle) == offsets[changed]
        early, late = np.where(is_before, middle, early), np.where(is_before, late, middle)
    return late, offsets[np.r_[0, changed + 1]]


def in_working_time(history: History, hours: str | None) -> History:
    """Return the same history with all time outside `hours` removed."""
    if not hours:
        return history
    convert, episodes = WorkingClock(history, hours).working_time, history.episodes
    window = np.array([history.since, history.until, history.followed])
    since, until, followed = convert(window).tolist()
    episodes = episodes._replace(
        start=convert(episodes.start), end=convert(episodes.end), repair=convert(episodes.repair)
    )
    return replace(history, episodes=episodes, since=since, until=until, followed=followed)


def apparent_hours(history: History, starts: Array, ends: Array, outside: float) -> str | None:
    """Return the weekly hours in which repairs start and end, if the log clearly shows any.

    `outside` is the share of these events that may lie outside the hours.
    """
    if not history.week or len(starts) + len(ends) < MIN_EVENTS_FOR_HOURS:
        return None
    ends = history.week(ends)
    # An end exactly on the half hour may close a shift, so it says nothing about the next slot.
    ends = ends[(ends + _ROUNDING) % (24 / _SLOTS_PER_DAY) > 2 * _ROUNDING]
    hours = np.r_[history.week(starts) + _ROUNDING, ends] % HOURS_PER_WEEK
    slots = 7 * _SLOTS_PER_DAY
    week = np.bincount((hours * _SLOTS_PER_DAY / 24).astype(int), minlength=slots)[:slots]
    first, length = _working_day(week.reshape(7, _SLOTS_PER_DAY).sum(axis=0), outside)
    days = np.roll(week, -first).reshape(7, _SLOTS_PER_DAY)[:, :length]
    typical_day = np.median(days[days.sum(axis=1) >= days.sum(axis=1).max() / 2], axis=0)
    if np.count_nonzero(days.sum(axis=0)) < max(8, 0.75 * length):
        return None  # The times are rounded, or come from a fixed routine.
    open_slots = [_open_slots(day, typical_day, outside) for day in days]
    if set(open_slots) == {(0, _SLOTS_PER_DAY)}:
        return None
    parts = []
    for span, similar_days in itertools.groupby(range(7), key=open_slots.__getitem__):
        first_day, *other_days = (_DAYS[day] for day in similar_days)
        if span:
            times = _span_text(first + span[0], first + span[1])
            parts.append(f"{'-'.join([first_day, *other_days[-1:]])} {times}")
    return ", ".join(parts)


def _working_day(events: Array, outside: float) -> tuple[int, int]:
    """Return the first slot and the length of the day, once its longest quiet stretch is removed.

    `events` has the number of events in each slot of the day, over the whole log.
    """
    slots, two_days = _SLOTS_PER_DAY, np.tile(events, 2)
    busy_so_far = np.r_[0, (two_days > outside * events.sum() / 16).cumsum()]
    for length in range(slots - 1, 3, -1):
        is_quiet = busy_so_far[length : length + slots] == busy_so_far[:slots]
        for begin in np.flatnonzero(is_quiet).tolist():
            few_events = two_days[begin : begin + length].sum() <= outside * events.sum()
            if few_events and length * events.mean() >= 2 * _MIN_EXPECTED:
                return (begin + length) % slots, slots - length
    return 0, slots


def _open_slots(day: Array, typical_day: Array, outside: float) -> tuple[int, int] | None:
    """Return the range of slots in which one day of the week is open, or None if it is closed."""
    if day.sum() <= 2 * outside * typical_day.sum() and typical_day.sum() >= _MIN_EXPECTED:
        return None
    used = np.flatnonzero(day) if day.any() else np.array([0, len(day) - 1])
    first, last = int(used[0]), int(used[-1]) + 1
    return (
        first if typical_day[:first].sum() >= _MIN_EXPECTED else 0,
        last if typical_day[last:].sum() >= _MIN_EXPECTED else len(day),
    )


def _span_text(opens: int, closes: int) -> str:
    """Write two slots as "8-16:30". An end on the next morning has two digits, as in "22-06"."""

    def clock(slot: int, digits: int) -> str:
        return f"{slot // 2:0{digits}}" + (":30" if slot % 2 else "")

    end = (closes - 1) % _SLOTS_PER_DAY + 1
    return f"{clock(opens % _SLOTS_PER_DAY, 1)}-{clock(end, 2 if end <= opens else 1)}"
