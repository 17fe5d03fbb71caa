"""Choose the variation of repair times and delays for a fitted model that has a crew."""

import math
from collections.abc import Mapping

from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.estimates import Durations
from mrpopt.logs.fitting.replay import Replay
from mrpopt.logs.fitting.spares import keyed
from mrpopt.logs.reading.history import History
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.solver.designs import work

_MAX_CV = 100.0  # The largest value that a `System` accepts.
_MAX_SEARCH_WORK = 2e8  # This is a few seconds of solving.
_CV_OF_FEW_STAGES = (0.5, 0.71)  # The least variation of four stages of repair, and of two.
_DELAY_TOLERANCE = 0.25  # Delays count as exponential if their variation is this close to 1.


def _measured_cv(repair: Durations) -> float:
    """Return the log's variation, or 1 if it is within two standard errors (1 / √n) of 1."""
    if math.isnan(repair.cv) or abs(repair.cv - 1) * math.sqrt(len(repair.sample)) < 2:
        return 1.0
    return min(round(repair.cv, 2), _MAX_CV)


def affordable_cv(fleet: System, repair: Durations, peak: int) -> float:
    """Return the variation closest to the measured one at which a search is still quick.

    The search will try each crew up to this one, with up to about twice `peak` spares.
    """
    if (cv := _measured_cv(repair)) == 1:
        return cv
    spares = 2 * peak + 5
    for candidate in (cv, *(larger for larger in _CV_OF_FEW_STAGES if larger > cv)):
        try:
            work_per_design = work(fleet.replace(standbys=spares, repair_cv=candidate))
        except MrpoptError:  # The chain has more states than the solver accepts.
            continue
        if work_per_design * spares * model_of(fleet).crew.size <= _MAX_SEARCH_WORK:
            return candidate
    return 1.0


def with_variation(
    fleet: System, history: History, repairs: Mapping[str, Durations], delays: Mapping[str, float]
) -> System:
    """Add the measured variation of repairs and delays to a fleet with kinds, hours or delays.

    A fleet with no hours is solved exactly if its times are exponential. It is worth simulating
    only if repairs vary more than that, because less variation errs on the safe side.
    """
    repair_cv = {kind: _measured_cv(repair) for kind, repair in repairs.items()}
    if not fleet.crew_hours and not fleet.operating_hours:
        return fleet.replace(**keyed("repair_cv", {k: max(x, 1.0) for k, x in repair_cv.items()}))
    each_delay, delay_cv = Replay(history, fleet.crew_hours).delays(delays), {}
    for kind in filter(delays.get, delays):
        sample = each_delay[history.are_of(kind)]
        if abs((cv := float(sample.std() / sample.mean())) - 1) > _DELAY_TOLERANCE:
            delay_cv[kind] = round(cv, 1)
    return fleet.replace(**keyed("repair_cv", repair_cv), **keyed("delay_cv", delay_cv))
