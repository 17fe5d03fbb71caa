"""Rates with their confidence intervals, and tests of whether failures come at a steady rate."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.hands_on import with_hands_on_time
from mrpopt.logs.fitting.working_hours import in_working_time
from mrpopt.logs.reading.history import History

SIGNIFICANT = 0.01  # The p-value below which a test counts as evidence.
MIN_EVENTS = 30  # The fewest events for a test, or for trusting a measured variation.


class Interval(NamedTuple):
    """A 95% confidence interval."""

    low: float
    high: float


class Steadiness(NamedTuple):
    """Whether failures come at a steady rate. Every field is NaN if there are too few to tell.

    Attributes:
        dispersion: the variance of the counts in equal stretches of uptime about their trend,
            divided by its value at a steady rate. Above 1, failures cluster.
        cluster_p: the probability of so high a dispersion at a steady rate.
        drift: the failure rate in the second half of the uptime, divided by that in the first.
        drift_p: the probability of so strong a trend (Laplace's test, allowing for dispersion).
    """

    dispersion: float
    cluster_p: float
    drift: float
    drift_p: float

    @property
    def clustered(self) -> bool:
        return self.cluster_p < SIGNIFICANT

    @property
    def drifting(self) -> bool:
        return self.drift_p < SIGNIFICANT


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
    steadiness = _steadiness(np.interp(starts, times, uptime) / uptime[-1])
    count = len(starts) / (steadiness.dispersion if steadiness.clustered else 1)
    rate = float(len(starts) / uptime[-1])
    low, high = special.gammaincinv([count, count + 1], [0.025, 0.975]) * rate / count
    return rate, Interval(float(low), float(high)), steadiness


def _steadiness(positions: Array) -> Steadiness:
    """Test the share of the uptime that had passed at each failure for being uniform."""
    count = len(positions)
    if count < MIN_EVENTS:
        return Steadiness(*[math.nan] * 4)
    bins = min(max(count // 10, 5), 100)
    counts, edges = np.histogram(positions, bins, range=(0, 1))
    trend = np.polyval(np.polyfit(edges[1:], counts, 1), edges[1:])
    dispersion = float(((counts - trend) ** 2).sum() / counts.mean() / (bins - 2))
    cluster_p = float(special.chdtrc(bins - 2, dispersion * (bins - 2)))
    z = (positions.mean() - 0.5) * math.sqrt(12 * count / max(dispersion, 1))
    early = int((positions < 0.5).sum())
    drift = (count - early) / early if early else math.inf
    return Steadiness(dispersion, cluster_p, drift, float(2 * special.ndtr(-abs(z))))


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


def repair_durations(history: History, hands_on: bool, hours: str | None = None) -> Durations:
    """Estimate the hands-on times within the crew's `hours`, or else the whole downtimes."""
    if not hands_on:
        return _durations(history, history.episodes.start)
    working = in_working_time(with_hands_on_time(history, hours), hours)
    return _durations(working, working.episodes.repair)


def _durations(history: History, starts: Array) -> Durations:
    """Estimate the time from `starts`, which are infinite if unknown, to the episodes' ends."""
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


def time_at_each_level(history: History) -> Array:
    """Return the share of the window with 0, 1, 2, ... units down, up to the peak."""
    times, down = history.down
    spent = np.bincount(down, np.diff(times))
    return np.asarray(spent / spent.sum())


def between(history: History, since: float, until: float) -> History:
    """Return the part of a history between two times, with no knowledge of what came later."""
    episodes = history.episodes.pick(
        (history.episodes.end >= since) & (history.episodes.start <= until)
    )
    planned = history.planned.pick(
        (history.planned.start >= since) & (history.planned.start <= until)
    )
    return replace(
        history, episodes=episodes, planned=planned, since=since, until=until, followed=-np.inf
    )
