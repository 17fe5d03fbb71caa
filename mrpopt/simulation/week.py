"""The week as the event loop reads it: clocks that stop outside their hours, and a timetable.

Work is measured on the crew's clock and lifetimes on the operating clock, so a night or a weekend
costs no event. Only a change in the size of the crew or in the demand needs one.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import also_compiled
from mrpopt.model.calendar import Calendar
from mrpopt.model.hours import HOURS_PER_WEEK, open_share, spans

_CLOSING_TOLERANCE = 1e-8  # Work that ends within this fraction of a week of closing is done.
_STEP = np.dtype(
    [("start", float), ("period", np.int64), ("on_duty", np.int64), ("is_operating", np.int64)]
)


class Clock(NamedTuple):
    """A clock that runs only in some hours of the week. All times are in the model's unit.

    Attributes:
        week: the length of a week.
        open_time: how long the clock runs in a week.
        spans: the start and the length of each time that it runs. With none, it never stops.
    """

    week: float
    open_time: float
    spans: Array


def clock_of(calendar: Calendar, hours: str | None) -> Clock:
    lengths = [(start, end - start) for start, end in spans(hours)] if hours else []
    unit = _hours_per_unit(calendar)
    week = HOURS_PER_WEEK / unit
    return Clock(week, week * open_share(hours), np.reshape(lengths, (-1, 2)) / unit)


def _hours_per_unit(calendar: Calendar) -> float:
    """A model without hours need not have a unit of time, and then any length of week will do."""
    return calendar.hours_per_unit if calendar.has_hours else 1.0


def timetable(calendar: Calendar, has_planned_work: bool) -> Array:
    """Return the steps of the week at which the event loop must act. There is at least one.

    While a clock is stopped, the period or the crew before the stop is kept. Planned work may begin
    whenever a shift starts or a period ends, so it needs every step.
    """
    steps = calendar.steps()
    period = [step.period for step in steps if step.period is not None][-1]
    on_duty = [step.on_duty for step in steps if step.on_duty is not None][-1]
    unit, rows = _hours_per_unit(calendar), []
    for step in steps:
        before = period, on_duty
        period = period if step.period is None else step.period
        on_duty = on_duty if step.on_duty is None else step.on_duty
        if has_planned_work or (period, on_duty) != before:
            is_operating = step.period is not None or not has_planned_work
            rows.append((step.start / unit, period, on_duty, is_operating))
    return np.array(rows or [(0.0, period, on_duty, True)], _STEP)


def clock_time(clock: Clock, time: float) -> float:
    """Return the clock's reading at a calendar time. Time 0 is Monday 0:00."""
    if not len(clock.spans):
        return time
    weeks = np.floor(time / clock.week)
    within, passed = time - weeks * clock.week, 0.0
    for i in range(len(clock.spans)):
        passed += min(max(within - clock.spans[i, 0], 0.0), clock.spans[i, 1])
    return float(weeks * clock.open_time + passed)


def calendar_time(clock: Clock, open_time: float) -> float:
    """Return the first calendar time at which the clock reads `open_time`."""
    if not len(clock.spans) or open_time == math.inf:
        return open_time
    edge = _CLOSING_TOLERANCE * clock.week
    weeks = np.floor((open_time - edge) / clock.open_time)
    left, i = open_time - weeks * clock.open_time, 0
    while i < len(clock.spans) - 1 and left > clock.spans[i, 1] + edge:
        left -= clock.spans[i, 1]
        i += 1
    return float(weeks * clock.week + clock.spans[i, 0] + left)


def next_open(clock: Clock, time: float) -> float:
    """Return `time` if the clock is running then, and otherwise the time at which it starts."""
    if not len(clock.spans):
        return time
    soon = time + _CLOSING_TOLERANCE * clock.week
    monday = np.floor(soon / clock.week) * clock.week
    for i in range(len(clock.spans)):
        start = monday + clock.spans[i, 0]
        if soon < start + clock.spans[i, 1]:
            return time if start <= soon else float(start)
    return float(monday + clock.week + clock.spans[0, 0])


also_compiled(clock_time, calendar_time, next_open)
