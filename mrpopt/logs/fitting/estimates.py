"""The failure rate and the repair time of a history, with their confidence intervals."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.hands_on import with_hands_on_time
from mrpopt.logs.fitting.steadiness import MIN_EVENTS, Steadiness, steadiness
from mrpopt.logs.fitting.working_hours import in_working_time
from mrpopt.logs.reading.history import History, Jobs, Outages


class Interval(NamedTuple):
    """A 95% confidence interval."""

    low: float
    high: float


def failure_rate(history: History, size: int, joins: Array) -> tuple[float, Interval, Steadiness]:
    """Estimate the failures per unit of uptime, with a Poisson interval widened for clustering.

    `size` is the final size of the fleet, and `joins` has the time at which each late unit joined.
    """
    times, down = history.down
    uptime = np.r_[0, np.cumsum((size - down) * np.diff(times))]
    waits, elapsed = np.sort(history.within(joins)) - history.since, times - history.since
    joined = waits.searchsorted(elapsed)
    uptime -= np.r_[0, waits.cumsum()][joined] + (len(waits) - joined) * elapsed
    starts = history.episodes.start[history.failed]
    if not len(starts) or uptime[-1] <= 0:
        raise InputError("no running unit fails in the window: widen it, or check the fleet's size")
    tests = steadiness(np.interp(starts, times, uptime) / uptime[-1])
    count = len(starts) / (tests.dispersion if tests.clustered else 1)
    rate = float(len(starts) / uptime[-1])
    low, high = special.gammaincinv([count, count + 1], [0.025, 0.975]) * rate / count
    return rate, Interval(float(low), float(high)), tests


class Durations(NamedTuple):
    """An estimate of how long repairs or outages last.

    Attributes:
        mean: the total time, including that of unfinished episodes, per finished episode.
        cv: the coefficient of variation of the finished episodes.
        rate_interval: the confidence interval of 1 / `mean`.
        sample: the lengths of the finished episodes, in ascending order.
    """

    mean: float
    cv: float
    rate_interval: Interval
    sample: Array

    @property
    def interval(self) -> Interval:
        """The confidence interval of `mean`."""
        return Interval(1 / self.rate_interval.high, 1 / self.rate_interval.low)


def repair_durations(history: History, hands_on: bool, hours: str | None = None) -> Durations:
    """Estimate the hands-on times within the crew's `hours`, or else the whole downtimes."""
    if hands_on:
        history = in_working_time(with_hands_on_time(history, hours), hours)
    starts = history.episodes.repair if hands_on else history.episodes.start
    history = replace(history, until=max(history.until, history.followed))
    ends, known = history.episodes.end, starts <= history.until
    total = float((history.within(ends) - history.within(starts))[known].sum())
    sample = np.sort(ends[known & history.repaired] - starts[known & history.repaired])
    if not len(sample) or not total:
        raise InputError("no outage of any length ends in the window: widen it, or check the ends")
    mean = total / len(sample)
    cv = float(sample.std(ddof=1) / sample.mean()) if len(sample) > 1 and sample.any() else math.nan
    # The sum of n times with variation cv is approximated by a gamma distribution of shape n / cv².
    shape = len(sample) / (max(cv**2, 1e-12) if len(sample) >= MIN_EVENTS else np.fmax(cv**2, 1))
    low, high = special.gammaincinv(shape, [0.025, 0.975]) / shape / mean
    return Durations(mean, cv, Interval(float(low), float(high)), sample)


def separates_waiting(history: History) -> bool:
    """Return whether the hands-on time is known for most episodes, and for some of each kind."""
    timed = np.isfinite(with_hands_on_time(history, None).episodes.repair) & history.repaired
    finished_by_kind = (history.are_of(kind) & history.repaired for kind in set(history.kinds))
    each_kind_is_timed = all(timed[mask].any() for mask in finished_by_kind if mask.any())
    return bool(2 * timed.sum() > history.repaired.sum()) and each_kind_is_timed


def time_in_window(history: History, spells: Outages | Jobs) -> Array:
    """Return how much of each spell lies within the history's window."""
    return np.asarray(history.within(spells.end) - history.within(spells.start))


def time_at_each_level(history: History) -> Array:
    """Return the share of the window with 0, 1, 2, ... units down, up to the peak."""
    times, down = history.down
    spent = np.bincount(down, np.diff(times))
    return np.asarray(spent / spent.sum())


def between(history: History, since: float, until: float) -> History:
    """Return the part of a history between two times, with no knowledge of what came later."""
    episodes, planned = history.episodes, history.planned
    episodes = episodes.pick((episodes.end >= since) & (episodes.start <= until))
    planned = planned.pick((planned.start >= since) & (planned.start <= until))
    return replace(
        history, episodes=episodes, planned=planned, since=since, until=until, followed=-np.inf
    )
