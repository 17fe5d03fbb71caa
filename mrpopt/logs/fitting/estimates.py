"""Rates with their intervals, and tests of whether failures come at a steady rate."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.working_hours import on_clock
from mrpopt.logs.reading.history import History

SIGNIFICANT = 0.01
ENOUGH = 30  # events, for a test or for a measured variability


class Interval(NamedTuple):
    """A 95% confidence interval."""

    low: float
    high: float


class Steadiness(NamedTuple):
    """Whether failures come at a steady rate. All are NaN if there are too few to tell.

    Attributes:
        dispersion: the variance of counts in equal stretches of uptime, about their trend, over
            that of a steady rate. Above 1, failures cluster.
        cluster_p: the chance of a dispersion so high at a steady rate.
        drift: the failure rate in the second half of the uptime, over that in the first.
        drift_p: the chance of so strong a trend (Laplace's test, allowing for the dispersion).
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


def failure_rate(history: History, fleet_size: int) -> tuple[float, Interval, Steadiness]:
    """Failures per unit of uptime. The interval is Poisson's, widened if they cluster."""
    times, down = history.down
    uptime = np.r_[0, np.cumsum((fleet_size - down) * np.diff(times))]
    starts = history.episodes.start[history.failed]
    if not len(starts) or not uptime[-1]:
        raise InputError("no running unit fails in the window: widen it, or check --fleet-size")
    steadiness = _steadiness(np.interp(starts, times, uptime) / uptime[-1])
    worth = len(starts) / (steadiness.dispersion if steadiness.clustered else 1)
    rate = float(len(starts) / uptime[-1])
    low, high = special.gammaincinv([worth, worth + 1], [0.025, 0.975]) * rate / worth
    return rate, Interval(float(low), float(high)), steadiness


def _steadiness(positions: Array) -> Steadiness:
    """`positions` are the failures' shares of the uptime so far, uniform at a steady rate."""
    count = len(positions)
    if count < ENOUGH:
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
    """How long something lasts. Censored episodes add their time, and no ending."""

    mean: float
    cv: float
    rate: Interval
    sample: Array


def durations(history: History, starts: Array) -> Durations:
    """The times from `starts` (infinite where unknown) to the ends of the episodes."""
    history = replace(history, until=max(history.until, history.followed))
    ends, known = history.episodes.end, starts <= history.until
    total = float((history.within(ends) - history.within(starts))[known].sum())
    sample = np.sort(ends[known & history.repaired] - starts[known & history.repaired])
    if not len(sample) or not total:
        raise InputError("no outage of any length ends in the window: widen it, or check the ends")
    mean = total / len(sample)
    cv = float(sample.std(ddof=1) / sample.mean()) if len(sample) > 1 and sample.any() else math.nan
    # A sum of n times with variation cv is taken as a gamma of shape n / cv².
    shape = len(sample) / (max(cv**2, 1e-12) if len(sample) >= ENOUGH else np.fmax(cv**2, 1))
    low, high = special.gammaincinv(shape, [0.025, 0.975]) / shape / mean
    return Durations(mean, cv, Interval(float(low), float(high)), sample)


def separates_waiting(history: History) -> bool:
    """Whether most finished episodes have a start of repair, and some of each kind do."""
    timed = np.isfinite(history.episodes.repair) & history.repaired
    of_kinds = (history.are_of(kind) & history.repaired for kind in set(history.kinds))
    is_each_timed = all(timed[own].any() for own in of_kinds if own.any())
    return bool(2 * timed.sum() > history.repaired.sum()) and is_each_timed


def repair_durations(history: History, hands_on: bool, hours: str | None = None) -> Durations:
    """The hands-on times within the crew's hours, or else the whole downtimes."""
    if not hands_on:
        return durations(history, history.episodes.start)
    working = on_clock(history, hours)
    return durations(working, working.episodes.repair)


def time_at_each_level(history: History) -> Array:
    """The share of the window with 0, 1, 2, ... units down, up to the most that were."""
    times, down = history.down
    spent = np.bincount(down, np.diff(times))
    return np.asarray(spent / spent.sum())
