"""Whether the number of units down varies more than steady rates explain."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.reading.history import History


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
    episodes, (times, down) = history.episodes, history.down
    variance = np.average((down - history.mean_down) ** 2, weights=np.diff(times))
    crossing = float(variance * history.length / history.failed.sum())
    downtimes = history.within(episodes.end) - history.within(episodes.start)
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
