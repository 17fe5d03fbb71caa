"""Whether the number of units down varies more than steady rates explain."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.reading.history import History


class Variation(NamedTuple):
    """The variance of the number down over that at steady rates, and the chance of one so high."""

    ratio: float
    p: float


def variation(history: History, fleet_size: int, hands_on: bool) -> Variation:
    """At steady rates with no queue, the number down is binomial, whatever the repair times are.

    A queue has swings of its own. So with `hands_on`, the test is made on the outages as they
    would have been had no repair waited.
    """
    episodes = history.episodes
    starts, ends = history.within(episodes.start), history.within(episodes.end)
    if hands_on:
        ends = starts + ends - np.minimum(history.within(episodes.repair), ends)
    times, down = history.overlap(starts, ends) if hands_on else history.down
    spans = np.diff(times)
    # Many logs open with nothing down, as they list no older outage. That climb is left out.
    settled = int(np.argmax(down >= np.average(down, weights=spans)))
    down, spans = down[settled:], spans[settled:]
    mean = float(np.average(down, weights=spans))
    if not 0 < mean < fleet_size:
        return Variation(1.0, 1.0)
    binomial = mean * (1 - mean / fleet_size)
    ratio = float(np.average((down - mean) ** 2, weights=spans) / binomial)

    # The ratio has mean 1 and variance 2 / looks. It is skewed as χ² is, and more so when few are
    # down, since it then rests on rare overlaps. A shifted gamma law has all three.
    looks = spans.sum() / _memory(ends - starts)
    shape = looks / 2 / (1 + 1 / mean) ** 2
    z = (ratio - 1) * math.sqrt(looks / 2)
    return Variation(ratio, float(special.gammaincc(shape, max(shape + z * math.sqrt(shape), 0))))


def independent_looks(history: History) -> float:
    """How many independent readings of the number down the whole log is worth.

    That number forgets its past no faster than outages end, nor than single failures can carry
    it across its own spread.
    """
    episodes, (times, down) = history.episodes, history.down
    variance = np.average((down - history.mean_down) ** 2, weights=np.diff(times))
    crossing = float(variance * history.length / history.failed.sum())
    downtimes = history.within(episodes.end) - history.within(episodes.start)
    return history.length / max(_memory(downtimes), crossing)


def _memory(lengths: Array) -> float:
    """2∫ρ(t)² dt, the time between independent readings of the variance of the number down.

    Its autocorrelation ρ(t) is the share of all downtime that lies more than t into an outage.
    For exponential lengths, the result is their mean.
    """
    lengths = np.sort(lengths)
    widths = np.diff(lengths, prepend=0)
    under_way = np.arange(len(lengths), 0, -1)
    rho = 1 - np.r_[0, np.cumsum(widths * under_way)] / lengths.sum()
    before, after = rho[:-1], rho[1:]
    return float(2 * widths @ (before**2 + before * after + after**2) / 3)
