"""Tests of whether a log's rates are steady, and the margin that allows for their changes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.reading.history import History

SIGNIFICANT = 0.01  # The p-value below which a test counts as evidence.
MIN_EVENTS = 30  # The fewest events for a test, or for trusting a measured variation.
_CERTAIN = 0.001  # The p-value below which the margin allows for rates that change.
_MAX_MARGIN = 0.35  # Wider swings are already in the conditions, and would be counted twice.
_STRETCHES = 12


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


def steadiness(positions: Array) -> Steadiness:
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


class Variation(NamedTuple):
    """The variance of the number down divided by its value at steady rates, and the p-value."""

    ratio: float
    p: float


def variation(history: History, fleet_size: int, hands_on: bool) -> Variation:
    """Test the variance of the number down against that of a binomial distribution.

    At steady rates with no queue, the number down is binomial whatever the repair times are. A
    queue adds variance of its own, so with `hands_on` the waits are first removed from the outages.
    """
    episodes = history.episodes
    starts, ends = history.within(episodes.start), history.within(episodes.end)
    if hands_on:
        ends = starts + ends - np.minimum(history.within(episodes.repair), ends)
    times, down = history.overlap(starts, ends) if hands_on else history.down
    spans = np.diff(times)
    # Many logs open with nothing down, because they omit older outages. Skip the initial rise.
    first = int(np.argmax(down >= np.average(down, weights=spans)))
    down, spans = down[first:], spans[first:]
    mean = float(np.average(down, weights=spans))
    if not 0 < mean < fleet_size:
        return Variation(1.0, 1.0)
    binomial = mean * (1 - mean / fleet_size)
    ratio = float(np.average((down - mean) ** 2, weights=spans) / binomial)

    # The ratio has mean 1 and variance 2 / sample size. It is skewed like χ², and more so when few
    # units are down. A shifted gamma distribution matches all three moments.
    sample_size = spans.sum() / _correlation_time(ends - starts)
    shape = sample_size / 2 / (1 + 1 / mean) ** 2
    z = (ratio - 1) * math.sqrt(sample_size / 2)
    return Variation(ratio, float(special.gammaincc(shape, max(shape + z * math.sqrt(shape), 0))))


def effective_sample_size(history: History) -> float:
    """Return how many independent observations of the number down the whole log is worth.

    Observations are correlated for as long as outages last, and for as long as single failures
    take to move the number down across its own spread.
    """
    times, down = history.down
    variance = np.average((down - history.mean_down) ** 2, weights=np.diff(times))
    crossing = float(variance * history.length / history.failed.sum())
    downtimes = history.within(history.episodes.end) - history.within(history.episodes.start)
    return history.length / max(_correlation_time(downtimes), crossing)


def _correlation_time(lengths: Array) -> float:
    """Return 2∫ρ(t)² dt, the time between independent observations of the number down's variance.

    The autocorrelation ρ(t) is the share of all downtime that lies more than t into an outage.
    For exponential lengths, the result is their mean.
    """
    lengths = np.sort(lengths)
    widths = np.diff(lengths, prepend=0)
    under_way = np.arange(len(lengths), 0, -1)
    rho = 1 - np.r_[0, np.cumsum(widths * under_way)] / lengths.sum()
    before, after = rho[:-1], rho[1:]
    return float(2 * widths @ (before**2 + before * after + after**2) / 3)


class Margin(NamedTuple):
    """A safety margin and the reason for it. A `size` of 0.25 means 25% more failures."""

    size: float
    reason: str


def default_margin(history: History, p_steady: float) -> Margin:
    """Return a margin for sampling error, plus one for the log's swings if its rates change.

    Chance alone makes the loads of two periods with n failures differ by about 2 / √n, so 3 / √n
    covers the next one 14 times in 15. Changing rates do not average out in that way, so the next
    period may also be as bad as the worst stretch of this one.
    """
    size = 3 / math.sqrt(history.failed.sum())
    reason = f"by chance alone the next period may be {size:.0%} worse"
    if p_steady < _CERTAIN:
        swing = _worst_stretch(history)
        size += swing
        reason += f", and the log's worst twelfth had {swing:.0%} more units down than its average"
    if size > _MAX_MARGIN:
        return Margin(_MAX_MARGIN, f"{reason}; the default stops at {_MAX_MARGIN:.0%}")
    return Margin(max(round(size, 2), 0.01), reason)


def _worst_stretch(history: History) -> float:
    """Return how far the mean number down in the worst stretch exceeds that of the whole log."""
    times, down = history.down
    cumulative = np.r_[0, np.cumsum(down * np.diff(times))]
    edges = np.linspace(history.since, history.until, _STRETCHES + 1)
    downtimes = np.diff(np.interp(edges, times, cumulative))
    return float(downtimes.max() / downtimes.mean() - 1)
