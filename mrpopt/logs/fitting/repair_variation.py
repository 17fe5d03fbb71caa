"""The variation of repair times that a fitted model is given."""

import math

from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.estimates import Durations
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.solver.designs import work

_MAX_CV = 100.0  # The largest value that a `System` accepts.
_MAX_SEARCH_WORK = 2e8  # This is a few seconds of solving.
_CV_OF_FEW_STAGES = (0.5, 0.71)  # The least variation of four stages of repair, and of two.


def measured_cv(repair: Durations) -> float:
    """Return the log's variation, or 1 if it is within two standard errors (1 / √n) of 1."""
    if math.isnan(repair.cv) or abs(repair.cv - 1) * math.sqrt(len(repair.sample)) < 2:
        return 1.0
    return min(round(repair.cv, 2), _MAX_CV)


def affordable_cv(fleet: System, repair: Durations, peak: int) -> float:
    """Return the variation closest to the measured one at which a search is still quick.

    The search will try each crew up to this one, with up to about twice `peak` spares.
    """
    if (cv := measured_cv(repair)) == 1:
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
