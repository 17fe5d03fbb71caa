"""How much more often failures may come in the next period than they did in the log."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt.logs.reading.history import History

CERTAIN = 0.001  # The p-value below which the rates are taken to change for certain.
_MAX_DEFAULT = 0.35  # Wider swings are already in the conditions, and would be counted twice.
_STANDARD_ERRORS = 3
_STRETCHES = 12


class Margin(NamedTuple):
    """A safety margin and the reason for it. A `size` of 0.25 means 25% more failures."""

    size: float
    reason: str


def default_margin(history: History, changing: bool) -> Margin:
    """Return a margin for sampling error, plus one for the log's swings if its rates change.

    Chance alone makes the loads of two periods with n failures differ by about 2 / √n, so 3 / √n
    covers the next one 14 times in 15. Changing rates do not average out in that way, so the next
    period may also be as bad as the worst stretch of this one.
    """
    size = _STANDARD_ERRORS / math.sqrt(history.failed.sum())
    reason = f"by chance alone the next period may be {size:.0%} worse"
    if changing:
        swing = _worst_stretch(history)
        size += swing
        reason += f", and the log's worst twelfth had {swing:.0%} more units down than its average"
    if size > _MAX_DEFAULT:
        return Margin(_MAX_DEFAULT, f"{reason}; the default stops at {_MAX_DEFAULT:.0%}")
    return Margin(max(round(size, 2), 0.01), reason)


def _worst_stretch(history: History) -> float:
    """Return how far the mean number down in the worst stretch exceeds that of the whole log."""
    times, down = history.down
    cumulative = np.r_[0, np.cumsum(down * np.diff(times))]
    edges = np.linspace(history.since, history.until, _STRETCHES + 1)
    downtimes = np.diff(np.interp(edges, times, cumulative))
    return float(downtimes.max() / downtimes.mean() - 1)
