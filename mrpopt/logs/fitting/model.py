"""The model that a stretch of history supports, and the spares that it asks for."""

import bisect
import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting import estimates
from mrpopt.logs.fitting.conditions import fit_conditions
from mrpopt.logs.fitting.crew import Crew, affordable_cv
from mrpopt.logs.fitting.estimates import SIGNIFICANT, Durations, Interval, Steadiness
from mrpopt.logs.fitting.laws import number_down, with_more_failures
from mrpopt.logs.fitting.margin import CERTAIN, Margin, default_margin
from mrpopt.logs.fitting.variation import Variation, variation
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import System
from mrpopt.solver.measures import solve

AMPLE = MAX_COUNT  # repairers


@dataclass(frozen=True)
class Brief:
    """What to fit: `fit`'s own arguments, with the log's crew if it separates waiting."""

    fleet_size: int
    target: float
    crew: Crew | None
    steady: bool
    margin: float | None


class Plan(NamedTuple):
    """The machines needed, and the fewest spares for them. None if no number is enough."""

    machines: int
    spares: int | None


@dataclass(frozen=True)
class Model:
    """A fleet as a log shows it, with the evidence.

    Attributes:
        fleet: all the units as `machines`, with the conditions. Spares fail like the rest, so the
            number down does not depend on how the fleet is split.
        crew: None if the crew is held ample, and whole downtimes stand for repairs.
        close: False if conditions were tried, and could not reproduce the log.
    """

    brief: Brief
    fleet: System
    crew: Crew | None
    margin: Margin
    failure_rate_interval: Interval
    repair: Durations
    steadiness: Steadiness
    variation: Variation
    close: bool

    @functools.cached_property
    def stressed(self) -> System:
        return with_more_failures(self.fleet, 1 + self.margin.size)

    @functools.cached_property
    def reserve(self) -> int | None:
        """How many of the log's own units must be spares, with the margin."""
        return least_spares(availabilities(self.stressed), self.brief.target)

    def plan(self, machines: int | None = None) -> Plan:
        """The plan with the margin. By default it is for the machines that the reserve leaves."""
        size = self.fleet.machines
        reserve = size - 1 if self.reserve is None else self.reserve

        def plan_for(machines: int) -> Plan:
            return Plan(machines, spares_for(self.stressed, machines, self.brief.target, reserve))

        plan = plan_for(machines or size - reserve)
        if machines or self.brief.steady or not self.reserve or plan.spares == reserve:
            return plan
        # A fleet one unit smaller has fewer failures, and may just do with a spare less. The plan
        # should agree with the log's own fleet, so it is then made for one machine more.
        larger = plan_for(plan.machines + 1)
        return larger if larger.spares == reserve else plan


def fit_model(history: History, brief: Brief) -> Model:
    model = _fitted(history, brief, brief.crew)
    if brief.crew and brief.crew.idle_wait and not model.close:
        return _fitted(history, brief, None)  # no queue is like these waits
    return model


def _fitted(history: History, brief: Brief, crew: Crew | None) -> Model:
    size, episodes = brief.fleet_size, history.episodes
    rate, interval, steadiness = estimates.failure_rate(history, size)
    repair = estimates.durations(history, episodes.repair if crew else episodes.start)
    fleet = steady_fleet(size, crew, rate, repair.mean)
    varies = variation(history, size, hands_on=crew is not None)
    least_p = np.nanmin([varies.p, steadiness.cluster_p, steadiness.drift_p])

    close = True
    if not brief.steady:
        if crew:
            peak = int(history.down[1].max())
            fleet = fleet.replace(repair_cv=affordable_cv(fleet, repair, peak))
        if least_p < SIGNIFICANT or (crew and crew.idle_wait):
            conditions, close = fit_conditions(history, fleet, brief.target)
            fleet = fleet.replace(conditions=conditions)
        if crew and crew.idle_wait:
            fleet = _as_slower_repairs(fleet, history)

    if brief.margin is not None:
        margin = Margin(brief.margin, "as asked")
    elif brief.steady:
        margin = Margin(0.0, "as the steady model was asked for")
    else:
        margin = default_margin(history, changing=least_p < CERTAIN)
    return Model(brief, fleet, crew, margin, interval, repair, steadiness, varies, close)


def steady_fleet(size: int, crew: Crew | None, failure_rate: float, repair_time: float) -> System:
    return System(
        machines=size,
        repairers=crew.size if crew else AMPLE,
        failure_rate=failure_rate,
        standby_failure_rate=failure_rate,
        repair_rate=1 / repair_time,
    )


def _as_slower_repairs(fleet: System, history: History) -> System:
    """The same loads at the log's own pace of failures, when it is waiting that raised them."""
    pace = history.failed.sum() / history.length / solve(fleet).throughput
    pace = float(f"{pace:.3g}")
    conditions = [
        replace(x, failure_factor=float(f"{x.failure_factor * pace:.4g}"), repair_factor=pace)
        for x in fleet.conditions
    ]
    return fleet.replace(conditions=conditions)


def availabilities(fleet: System) -> Array:
    """The availability when 0, 1, ... of a fleet's units are spares, up to all but one."""
    return np.asarray(number_down(fleet).cumsum()[:-1].clip(max=1))


def least_spares(availabilities: Array, target: float) -> int | None:
    spares = int(np.searchsorted(availabilities, target))
    return spares if spares < len(availabilities) else None


def spares_for(fleet: System, machines: int, target: float, guess: int) -> int | None:
    """The fewest spares for so many machines, as a search finds them: each adds to the fleet."""

    @functools.cache
    def enough(spares: int) -> bool:
        return solve(fleet.replace(machines=machines, standbys=spares)).availability >= target

    most = min(2 * fleet.machines + 20, MAX_COUNT)
    low, high, step = guess - 1, guess, 1
    while not enough(high):
        if high >= most:
            return None
        low, high, step = high, min(high + step, most), 2 * step
    while low >= 0 and enough(low):
        low, high, step = max(low - step, -1), low, 2 * step
    return bisect.bisect_left(range(high), True, low + 1, key=enough)
