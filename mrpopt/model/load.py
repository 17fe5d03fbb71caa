"""The offered load: the work that the fleet would bring if no machine were ever missing."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.conditions import ALWAYS
from mrpopt.model.fleet import System
from mrpopt.model.hours import longest_closure
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import states_own_rules


class Loads(NamedTuple):
    """In the hardest condition: the repairers kept busy, and of each kind the machines down.

    Those are down with no queue, at the end of the crew's longest closure.

    Attributes:
        queueing: each kind's share of the failures, times (1 + c²) / 2 for the variation c of all
            the repair times.
    """

    crew: float
    down: Array
    queueing: Array

    def queued(self, repairers: int) -> Array:
        """About how many of each kind wait for a busy crew that keeps up, by Kingman's formula."""
        return self.queueing * self.crew / (repairers - self.crew)


def offered_loads(system: System) -> Loads:
    operating, working = model_of(system).calendar.open_shares
    closed = (
        longest_closure(system.crew_hours) / model_of(system).calendar.hours_per_unit
        if working < 1
        else 0.0
    )
    if states_own_rules(system):
        rows = [(system.machines * system.failure_rate, 1 / system.repair_rate, 0.0, 1.0)]
    else:
        rows = [
            (x.machines * x.failure_rate, 1 / x.repair_rate, x.mean_delay, x.repair_cv)
            for x in model_of(system).kinds
        ]
    failures, repair, delay, cv = np.array(rows).T
    worst = max(system.conditions or [ALWAYS], key=lambda x: x.failure_factor / x.repair_factor)
    failures, repair = failures * worst.failure_factor * operating, repair / worst.repair_factor
    in_repair = failures * repair / working
    shares = failures / failures.sum()
    variation = shares @ ((1 + cv**2) * (repair / (shares @ repair)) ** 2) / 2
    down = in_repair + failures * (delay + closed)
    return Loads(float(in_repair.sum()), down, shares * variation)
