"""How much more often failures may come in the next period than they did in the log."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt.logs.reading.history import History

MOST = 0.35  # by default. Wider swings are in the conditions already, and would be counted twice.
CERTAIN = 0.001  # the p below which the rates are taken to change for certain
_STANDARD_ERRORS = 3
_STRETCHES = 12


class Margin(NamedTuple):
    """0.25 for failures 25% more frequent, and why that much."""

    size: float
    reason: str


def default_margin(history: History, changing: bool) -> Margin:
    """What chance leaves open, and on top of that how far the fleet has been seen to swing.

    Chance alone makes the loads of two periods with n failures differ by about 2 / √n, so 3 / √n
    covers the next one 14 times in 15. Rates that change do not average out so: for those, the
    next period may also be as much worse as the worst stretch of this one was.
    """
    size = _STANDARD_ERRORS / math.sqrt(history.failed.sum())
    reason = f"chance leaves the failure rate open by {size:.0%}"
    if changing:
        swing = _worst_stretch(history)
        size += swing
        reason += f", and the log's worst twelfth had {swing:.0%} more units down than its average"
    if size > MOST:
        return Margin(MOST, f"{reason}; the default stops at {MOST:.0%}")
    return Margin(max(round(size, 2), 0.01), reason)


def _worst_stretch(history: History) -> float:
    times, down = history.down
    so_far = np.r_[0, np.cumsum(down * np.diff(times))]
    edges = np.linspace(history.since, history.until, _STRETCHES + 1)
    downtimes = np.diff(np.interp(edges, times, so_far))
    return float(downtimes.max() / downtimes.mean() - 1)
