"""The crew of a log that gives the start of each repair."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.estimates import ENOUGH, Durations
from mrpopt.logs.reading.history import History
from mrpopt.model.fleet import System, crew_size
from mrpopt.solver.designs import work

_IDLE_WAIT = 0.1  # of all downtime. Less than this is put down to the clocks.
_MOST_WORK = 2e8  # to solve each design of a search once: a few seconds
_FEWER_STAGES = (0.5, 0.71)  # the least variation of four stages of repair, and of two
_WIDEST = 100.0  # that a system takes


class Crew(NamedTuple):
    """The repairers of a log.

    Attributes:
        size: as given, or else the most repairs that ran at once.
        guessed: whether it is the latter.
        idle_wait: the share of all downtime that units waited although a repairer was free, as
            they do for parts or for the morning. 0 if it is too little to matter.
    """

    size: int
    guessed: bool
    idle_wait: float


def crew_of(history: History, repairers: int | None) -> Crew:
    timed = history.episodes.pick(np.isfinite(history.episodes.repair))
    repair_times, repairing = history.overlap(timed.repair, timed.end)
    size = repairers or max(1, int(repairing.max()))

    down_times, down = history.overlap(timed.start, timed.end)
    explained = np.minimum(down, size) @ np.diff(down_times)
    idle = explained - np.minimum(repairing, size) @ np.diff(repair_times)
    downtime = down @ np.diff(down_times)
    matters = len(timed.start) >= ENOUGH and idle > _IDLE_WAIT * downtime
    return Crew(size, repairers is None, float(idle / downtime) if matters else 0.0)


def affordable_cv(fleet: System, repair: Durations, peak: int) -> float:
    """The variation of repair times nearest to that measured, at which a search is still quick.

    It is 1 unless the log tells it from 1: that of n exponential times has an error of 1 / √n. The
    search will try each crew up to this one, with up to twice `peak` spares.
    """
    if math.isnan(repair.cv) or abs(repair.cv - 1) * math.sqrt(len(repair.sample)) < 2:
        return 1.0
    cv, spares = min(round(repair.cv, 2), _WIDEST), 2 * peak + 5
    for candidate in (cv, *(rougher for rougher in _FEWER_STAGES if rougher > cv)):
        try:
            one = work(fleet.replace(standbys=spares, repair_cv=candidate))
        except MrpoptError:  # more states than the solver takes
            continue
        if one * spares * crew_size(fleet) <= _MOST_WORK:
            return candidate
    return 1.0
