"""The crew of a log that gives the start of each repair."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.estimates import Durations
from mrpopt.logs.fitting.working_hours import CALL_OUTS, apparent_hours
from mrpopt.logs.reading.history import History
from mrpopt.model.fleet import System, crew_size
from mrpopt.solver.designs import work

_OVER_THE_CREW = 0.05  # of the time in repair, that may be beyond what the crew can do at once
_QUEUED = 0.1  # of the repairs, that begin just as another ends
_MANY_JOBS = 50
_MOST_WORK = 2e8  # to solve each design of a search once: a few seconds
_FEWER_STAGES = (0.5, 0.71)  # the least variation of four stages of repair, and of two
_WIDEST = 100.0  # that a system takes


class Crew(NamedTuple):
    """The repairers of a log.

    Attributes:
        size: as given, or else the most repairs that ran at once.
        guessed: whether it is the latter.
        hours: when they work, or None for always.
        hours_guessed: whether those are the hours that the log shows.
        at_once: the most repairs that ran at once, if the log is well beyond `size`, or else 0.
        usual_hours: for a crew that is taken to work always, any in which most repairs are.
        teams: the most repairs that ran at once, if that is half of `size`, or below it while
            jobs queued.
    """

    size: int
    guessed: bool
    hours: str | None = None
    hours_guessed: bool = False
    at_once: int = 0
    usual_hours: str | None = None
    teams: int = 0


def crew_of(history: History, repairers: int | None, hours: str | None, stated: bool) -> Crew:
    """`stated` says whether the user gave the hours, since None stands for round the clock."""
    timed = history.episodes.pick(np.isfinite(history.episodes.repair))
    times, repairing = history.overlap(timed.repair, timed.end)
    most = max(1, int(repairing.max()))
    size, spans = repairers or most, np.diff(times)
    beyond = (repairing - size).clip(min=0) @ spans > _OVER_THE_CREW * (repairing @ spans)
    apparent = None if stated else apparent_hours(history)
    usual = None if stated or apparent else apparent_hours(history, CALL_OUTS)
    queued = (np.isin(timed.repair, timed.end) & (timed.repair > timed.start)).mean() > _QUEUED
    is_halved = 2 * most <= size and len(timed.row) >= _MANY_JOBS
    teams = most if (most < size and queued) or is_halved else 0
    at_once = most if beyond else 0
    return Crew(size, repairers is None, hours or apparent, bool(apparent), at_once, usual, teams)


def measured_cv(repair: Durations) -> float:
    """1, unless the log tells it from 1: that of n exponential times has an error of 1 / √n."""
    if math.isnan(repair.cv) or abs(repair.cv - 1) * math.sqrt(len(repair.sample)) < 2:
        return 1.0
    return min(round(repair.cv, 2), _WIDEST)


def affordable_cv(fleet: System, repair: Durations, peak: int) -> float:
    """The variation of repair times nearest to that measured, at which a search is still quick.

    The search will try each crew up to this one, with up to twice `peak` spares.
    """
    if (cv := measured_cv(repair)) == 1:
        return cv
    spares = 2 * peak + 5
    for candidate in (cv, *(rougher for rougher in _FEWER_STAGES if rougher > cv)):
        try:
            one = work(fleet.replace(standbys=spares, repair_cv=candidate))
        except MrpoptError:  # more states than the solver takes
            continue
        if one * spares * crew_size(fleet) <= _MOST_WORK:
            return candidate
    return 1.0
