"""How long a run should be, and how long it may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._checks import Positive, check, invalid
from mrpopt.model.chain import Chain
from mrpopt.model.fleet import System
from mrpopt.model.hours import HOURS_PER_WEEK
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import Model, model_of
from mrpopt.simulation.chain_walk import ChainWalk
from mrpopt.simulation.week import timetable

BATCHES = 20
MAX_EVENTS, MAX_EVENTS_OF_CHAIN = 500_000_000, 20_000_000
_TRIAL_MOVES = 20_000
_MEMORIES_PER_RUN = 500  # Each batch then lasts 25 times `Pace.memory`.


class Length(NamedTuple):
    """The length of a simulation, which the conditions share equally.

    Attributes:
        duration: the time to simulate, if it is given.
        failures: otherwise, the failures to aim at. A system with a long memory gets up to ten
            times as many.
    """

    duration: float | None = None
    failures: float = 1e5


class Pace(NamedTuple):
    """Rough rates that say how much happens in a run.

    Attributes:
        failures: the failures and the planned jobs per unit of time.
        events: the failures, together with the other events that cost as much to simulate.
        memory: the longest mean time of anything that a batch should outlast many times.
    """

    failures: float
    events: float
    memory: float


def durations(parts: Sequence[System], length: Length) -> list[float]:
    """Return the time to simulate for the system in each of its conditions."""
    paces = [pace_of(model_of(part)) for part in parts]
    if length.duration is None:
        aim = length.failures / min(len(parts), 10)
        return [_default_duration(s, pace, aim) for s, pace in zip(parts, paces, strict=True)]
    duration = float(check("duration", length.duration, Positive))
    rate = sum(pace.events for pace in paces) / len(paces)
    limit = MAX_EVENTS_OF_CHAIN if isinstance(parts[0], Chain) else MAX_EVENTS
    if not 1e-6 <= duration * rate <= limit:
        events = "failures" if all(p.events == p.failures for p in paces) else "events"
        most = f"{limit / rate:.3g} ({limit:,} {events})"
        raise invalid("duration", duration, f"give from {1 / rate:.3g} to {most}")
    return [duration / len(parts)] * len(parts)


def whole_cycles(model: Model, time: float) -> float:
    """Round a time up to whole weeks or deliveries, so that all batches have the same pattern."""
    cycle = max((kind.delivery_interval for kind in model.kinds), default=0)
    if model.calendar.has_hours:
        cycle = HOURS_PER_WEEK / model.calendar.hours_per_unit
    elif not time / 1e9 < cycle <= time:
        return time
    return math.ceil(time / cycle - 1e-9) * cycle


def mean_outage(model: Model, kind: Kind, longest: bool = False) -> float:
    """Estimate how long a failed machine is down if it meets no queue, in calendar time.

    With `longest`, it is for the few long delays and repairs that make up most of a variable mean.
    """
    delay, repair = kind.mean_delay, 1 / kind.repair_rate / model.calendar.open_shares[1]
    if longest:
        delay, repair = delay * max(kind.delay_cv**2, 1), repair * max(kind.repair_cv**2, 1)
    return delay + kind.delivery_interval / 2 + repair


def _default_duration(system: System, pace: Pace, aim: float) -> float:
    """Return a duration in which each batch outlasts the memory and the filling of the fleet."""
    size = system.machines + system.standbys
    failures = max(aim, _MEMORIES_PER_RUN * pace.memory * pace.failures, 100 * size)
    return min(failures / pace.failures, 10 * aim / pace.events)


def pace_of(model: Model) -> Pace:
    s, kinds, calendar = model.system, model.kinds, model.calendar
    if isinstance(s, Chain):
        return _chain_pace(s)
    operating, working = calendar.open_shares
    crew, group = math.inf if model.crew.is_ample else calendar.mean_on_duty, s.vacation_size
    offered = operating * sum(_max_failure_flow(model, kind) for kind in kinds)
    capacity = working * (crew * s.repair_rate + group * s.vacation_repair_rate)
    outages = [mean_outage(model, kind) for kind in kinds]
    sizes = [math.inf if x.demand_rate else x.machines + x.standbys for x in kinds]
    turnover = sum(size / time for size, time in zip(sizes, outages, strict=True))
    failures = min(offered, capacity or math.inf, turnover)  # the shifts may all be empty

    returns = (s.vacation_rate or 0.0) if group else 0.0
    busy, causes = min(crew, offered / s.repair_rate), sum(x.common_cause_rate for x in kinds)
    breakdowns = s.repairer_failure_rate and min(
        busy * s.repairer_failure_rate, crew * s.repairer_recovery_rate
    )
    others = causes + breakdowns + (returns if s.vacation_policy == "multiple" else 0.0)
    recovery = s.repairer_recovery_rate if breakdowns else 0.0
    times = [1 / rate for rate in (returns, causes, breakdowns, recovery) if rate]

    planned = [(x.machines + x.standbys, x.planned_interval) for x in kinds if x.planned_interval]
    failures += sum(size / interval for size, interval in planned)
    times += [interval / 5 for _, interval in planned]  # a backlog builds up over one interval
    if len(steps := timetable(calendar, bool(planned))) > 1:
        work_of_step = (1 + len(kinds) * (len(calendar.periods) > 1)) / 2
        others += work_of_step * len(steps) * calendar.hours_per_unit / HOURS_PER_WEEK
    return Pace(failures, failures + others, max(*times, *outages, 0))


def _max_failure_flow(model: Model, kind: Kind) -> float:
    """Return the highest mean rate at which a kind's machines can go down in operating time."""
    size, running = kind.machines + kind.standbys, model.calendar.mean_needed(kind)
    lost_by_each = 1 / max(1 - kind.switch_failure_probability, 1 / (kind.standbys + 1))
    failures = model.calendar.failure_flow(kind) * lost_by_each
    failures += (size - running) * kind.standby_failure_rate
    return failures + kind.common_cause_rate * min(kind.common_cause_size or size, size)


def _chain_pace(chain: Chain) -> Pace:
    """Measure a chain's pace in a trial run. Its seed is fixed, so the duration does not vary."""
    walk, time = ChainWalk(chain, np.random.default_rng(0)), 0.0
    while walk.moves < _TRIAL_MOVES and (stay := walk.next_stay()) < math.inf:
        time += stay
        walk.move()
    time = time or 1 / chain.repair_rate
    failures = max(walk.failures, 1) / time
    return Pace(failures, max(failures, walk.moves / 2 / time), 1 / chain.repair_rate)
