"""Bounds on what a run may have missed because some events are too rare for it.

Batch means measure only the variation that a run met. A common cause that comes once in 30 years,
or a 90-day job that holds the only repairer, may never come in a run, yet decide a requirement.
The model gives the rates of such disturbances, so their effect can be bounded: the fleet is taken
to be short for as long as each one that the run may have missed would last.
"""

import math
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.hours import longest_closure
from mrpopt.model.normal_form import Model
from mrpopt.simulation.run_length import mean_outage

_MIN_EXPECTED = 20  # If a run can expect this many events, its batches show their effect.
_DEVIATIONS = 2.8  # 2·√2: twice the spread of the total length of events with exponential lengths
_MAX_UTILIZATION = 0.9  # This caps the time that a backlog is taken to last.


class Missed(NamedTuple):
    """What a run may have missed. Each array has an entry for each kind and one for the whole.

    Attributes:
        share: the share of time with a shortage.
        down: the mean number of further machines down.
        shortage_length: how long a shortage that the run never saw could last.
    """

    share: Array
    down: Array
    shortage_length: Array


class _Holdup(NamedTuple):
    """Events that keep some repairers from all other work, for a length of calendar time."""

    length: float
    rate: float
    repairers: int = 1


def missed_by(model: Model, duration: float) -> Missed:
    """Bound the effect of the events that a run of this duration met too seldom."""
    operating, working = model.calendar.open_shares
    kinds, crew = model.kinds, model.calendar.mean_on_duty or 1
    flows = np.array([operating * model.calendar.failure_flow(kind) for kind in kinds])
    sizes = np.array([math.inf if x.demand_rate else x.machines + x.standbys for x in kinds])
    repair_times = np.array([1 / kind.repair_rate / working for kind in kinds])
    load = 0.0 if model.crew.is_ample else float(flows @ repair_times)
    # Failures go on while a backlog is cleared, which stretches it by this factor.
    stretch = 1 / (1 - min(load / crew, _MAX_UTILIZATION)) if load else 1.0

    share, down = np.zeros(len(kinds)), np.zeros(len(kinds))
    lengths = np.array([mean_outage(model, kind, longest=True) for kind in kinds])
    if working < 1:  # A shortage also lasts through part of a night or a weekend.
        lengths += longest_closure(model.calendar.crew_hours) / model.calendar.hours_per_unit / 2
    holdups = [] if model.crew.is_ample else _long_jobs(model, flows, load)
    for k, kind in enumerate(kinds):
        if rate := operating * kind.common_cause_rate:
            lost = min(kind.common_cause_size or sizes[k], sizes[k])
            backlog = lost * repair_times[k] / crew if load else 0.0
            length = stretch * backlog + mean_outage(model, kind) * (1 + math.log(lost))
            share[k] = length * _missed_rate(rate, duration)
            down[k], lengths[k] = share[k] * lost, max(lengths[k], length)
            holdups += [_Holdup(backlog, rate, math.ceil(crew))] if len(kinds) > 1 else []

    held_up, rate_of_longer = 0.0, 0.0  # The second counts holdups at least as long as this one.
    for length, rate, repairers in sorted(holdups, reverse=True):
        others = crew - repairers
        others_load = (load - rate * length) / others if others > 0 else math.inf
        if others_load >= 1:
            lengths = np.maximum(lengths, length)
        if (rate_of_longer := rate_of_longer + rate) * duration < _MIN_EXPECTED:
            exposure = max(_chance_of_queue(others_load, others), 1 - working)
            time = exposure * stretch * length * _missed_rate(rate, duration)
            held_up += time
            down += time * np.minimum(flows * length, sizes)
    if load >= crew:  # An overloaded crew lets backorders grow for longer than any run.
        down[np.isinf(sizes)] = math.inf
    shares = np.minimum(np.append(share, share.sum()) + held_up, 1)
    return Missed(shares, np.append(down, down.sum()), np.append(lengths, lengths.max()))


def _long_jobs(model: Model, flows: Array, load: float) -> list[_Holdup]:
    """Return the holdups due to repairs, planned jobs, vacations and failures of repairers."""
    system, working = model.system, model.calendar.open_shares[1]
    holdups = []
    for kind, flow in zip(model.kinds, flows.tolist(), strict=True):
        rarity = max(kind.repair_cv**2, 1)  # one repair in so many takes most of the time
        holdups.append(_Holdup(rarity / kind.repair_rate / working, flow / rarity))
        if kind.planned_interval and kind.mean_planned_time:
            rate = (kind.machines + kind.standbys) / kind.planned_interval
            holdups.append(_Holdup(kind.mean_planned_time / working, rate))
    if system.vacation_size and system.vacation_rate:
        rate = system.vacation_rate * working
        holdups.append(_Holdup(1 / rate, rate, system.vacation_size))
    if system.repairer_failure_rate:
        rate = min(load, model.crew.size) * system.repairer_failure_rate * working
        holdups.append(_Holdup(1 / system.repairer_recovery_rate / working, rate))
    return holdups


def _missed_rate(rate: float, duration: float) -> float:
    """Return the part of an event's rate that a run may have missed, with 97.5% confidence."""
    expected = rate * duration
    if expected >= _MIN_EXPECTED:
        return 0.0
    return min(expected, _DEVIATIONS * math.sqrt(expected)) / duration


def _chance_of_queue(utilization: float, repairers: float) -> float:
    """Approximate the chance that all the repairers are busy (Sakasegawa, 1977)."""
    if utilization >= 1:
        return 1.0
    return float(max(utilization, 0.0) ** (math.sqrt(2 * (repairers + 1)) - 1))
