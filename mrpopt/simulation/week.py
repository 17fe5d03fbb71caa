"""A clock that runs only in some hours of the week, and its relation to the calendar."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import also_compiled
from mrpopt.model.hours import HOURS_PER_WEEK, open_share, shifts

_EDGE = 1e-8  # of a week: work that ends this near closing time is not left for the next shift


class Week(NamedTuple):
    """The length of a week, its open time, and the start and length of each of its shifts.

    All are in the model's unit of time. With no shifts, the clock never stops.
    """

    length: float
    open_time: float
    shifts: Array


def week_of(hours: str | None, hours_per_unit: float) -> Week:
    spans = [(start, end - start) for start, end in shifts(hours)] if hours else []
    length = HOURS_PER_WEEK / hours_per_unit
    return Week(length, length * open_share(hours), np.reshape(spans, (-1, 2)) / hours_per_unit)


def reading(week: Week, time: float) -> float:
    """The open time that has passed by a calendar time. Time 0 is a Monday's midnight."""
    if not len(week.shifts):
        return time
    weeks = np.floor(time / week.length)
    within, passed = time - weeks * week.length, 0.0
    for i in range(len(week.shifts)):
        passed += min(max(within - week.shifts[i, 0], 0.0), week.shifts[i, 1])
    return float(weeks * week.open_time + passed)


def when(week: Week, open_time: float) -> float:
    """The first calendar time by which so much open time has passed."""
    if not len(week.shifts) or open_time == math.inf:
        return open_time
    edge = _EDGE * week.length
    weeks = np.floor((open_time - edge) / week.open_time)
    left, i = open_time - weeks * week.open_time, 0
    while i < len(week.shifts) - 1 and left > week.shifts[i, 1] + edge:
        left -= week.shifts[i, 1]
        i += 1
    return float(weeks * week.length + week.shifts[i, 0] + left)


def next_open(week: Week, time: float) -> float:
    """The calendar time itself if it lies in a shift, and otherwise the start of the next."""
    if not len(week.shifts):
        return time
    soon = time + _EDGE * week.length
    monday = np.floor(soon / week.length) * week.length
    for i in range(len(week.shifts)):
        start = monday + week.shifts[i, 0]
        if soon < start + week.shifts[i, 1]:
            return time if start <= soon else float(start)
    return float(monday + week.length + week.shifts[0, 0])


also_compiled(reading, when, next_open)
