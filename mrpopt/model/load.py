"""The offered load: the work that the fleet would bring if no machine were ever missing."""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.conditions import ALWAYS
from mrpopt.model.fleet import System
from mrpopt.model.hours import longest_closure
from mrpopt.model.normal_form import model_of


class Loads(NamedTuple):
    """The offered loads in the hardest condition.

    Attributes:
        crew: the repairers that the repairs and the planned jobs keep busy in the crew's hours.
        repairs: the part of `crew` that is due to repairs. Planned jobs fall due less often while
            they wait, so a crew that can do only this much may still meet its requirements.
        down: the machines of each kind that are down if none meets a queue, at the end of the
            crew's longest closure and just before a delivery.
        queueing: each kind's share of the failures, times (1 + c²) / 2, where c is the coefficient
            of variation of all the repair times.
    """

    crew: float
    repairs: float
    down: Array
    queueing: Array

    def queued(self, repairers: int) -> Array:
        """Estimate the queue of each kind at a busy crew that keeps up, by Kingman's formula."""
        return self.queueing * self.crew / (repairers - self.crew)


def offered_loads(system: System) -> Loads:
    model = model_of(system)
    calendar, (operating, working) = model.calendar, model.calendar.open_shares
    closed = longest_closure(calendar.crew_hours) / calendar.hours_per_unit if working < 1 else 0.0
    of_kinds = [
        (calendar.failure_flow(x), x.repair_rate, x.repair_cv, x.mean_delay + x.delivery_interval)
        for x in model.kinds
    ]
    of_chain = system.machines * system.failure_rate, system.repair_rate, 1.0, 0.0
    failures, repair_rate, cv, delay = np.array(of_kinds or [of_chain]).T
    worst = max(system.conditions or [ALWAYS], key=lambda x: x.failure_factor / x.repair_factor)
    failures = failures * worst.failure_factor * operating
    repair = 1 / repair_rate / worst.repair_factor
    planned_work = [
        (x.machines + x.standbys) * (x.mean_planned_time or 0) / (x.planned_interval or math.inf)
        for x in model.kinds
    ]
    in_shop = (failures * repair + (planned_work or 0.0)) / working
    shares = failures / (failures.sum() or 1)
    variation = shares @ ((1 + cv**2) * (repair / (shares @ repair or 1)) ** 2) / 2
    repairs, down = (failures * repair / working).sum(), in_shop + failures * (delay + closed)
    return Loads(float(in_shop.sum()), float(repairs), down, shares * variation)
