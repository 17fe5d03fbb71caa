"""How long a run should be, and how long it may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._checks import Positive, check, invalid
from mrpopt.model.chain import Chain
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.hours import HOURS_PER_WEEK, open_share
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.chain_walk import ChainWalk

BATCHES = 20
MAX_EVENTS, MAX_EVENTS_OF_CHAIN = 500_000_000, 20_000_000
_TRIAL_MOVES = 20_000


class Length(NamedTuple):
    """The time to simulate, or else the failures to aim at, which a slow system may raise tenfold.

    The conditions share either equally.
    """

    duration: float | None = None
    failures: float = 1e5


class Pace(NamedTuple):
    """Rough rates that say how much happens in a run."""

    failures: float
    events: float  # failures, and the others that cost as much to simulate
    memory: float  # the longest mean time that a batch should outlast many times


def durations(parts: Sequence[System], length: Length) -> list[float]:
    """The time for the system in each of its conditions."""
    paces = [pace_of(s) for s in parts]
    if length.duration is None:
        failures = length.failures / min(len(parts), 10)
        return [_usual(s, pace, failures) for s, pace in zip(parts, paces, strict=True)]
    duration = float(check("duration", length.duration, Positive))
    rate = sum(pace.events for pace in paces) / len(paces)
    limit = MAX_EVENTS_OF_CHAIN if isinstance(parts[0], Chain) else MAX_EVENTS
    if not 1e-6 <= duration * rate <= limit:
        events = "failures" if all(p.events == p.failures for p in paces) else "events"
        most = f"{limit / rate:.3g} ({limit:,} {events})"
        raise invalid("duration", duration, f"give from {1 / rate:.3g} to {most}")
    return [duration / len(parts)] * len(parts)


def whole_weeks(s: System, time: float) -> float:
    """With hours, a time rounded up to whole weeks, so that all batches have the same hours."""
    if not model_of(s).calendar.has_hours:
        return time
    week = HOURS_PER_WEEK / model_of(s).calendar.hours_per_unit
    return math.ceil(time / week - 1e-9) * week


def outage(s: System, kind: Kind | System) -> float:
    """About how long a failed machine is down if it meets no queue, in calendar time."""
    if isinstance(s, Chain):
        return 1 / s.repair_rate
    return kind.mean_delay + 1 / kind.repair_rate / open_share(s.crew_hours)


def _usual(s: System, pace: Pace, aim: float) -> float:
    """A batch should outlast many repairs and vacations, and the filling of the fleet."""
    failures = max(aim, 500 * pace.memory * pace.failures, 100 * (s.machines + s.standbys))
    return min(failures / pace.failures, 10 * aim / pace.events)


def pace_of(s: System) -> Pace:
    if isinstance(s, Chain):
        return _chain_pace(s)
    kinds, R, V = model_of(s).kinds, crew_size(s), s.vacation_size
    operating, working = open_share(s.operating_hours), open_share(s.crew_hours)
    failing = operating * sum(map(_most_failures, kinds))
    failures = min(failing, working * (R * s.repair_rate + V * s.vacation_repair_rate))
    failures = min(failures, sum((x.machines + x.standbys) / outage(s, x) for x in kinds))

    theta = (s.vacation_rate or 0.0) if V else 0.0
    busy, causes = min(R, failing / s.repair_rate), sum(x.common_cause_rate for x in kinds)
    breakdowns = min(busy * s.repairer_failure_rate, R * s.repairer_recovery_rate)
    others = causes + breakdowns + (theta if s.vacation_policy == "multiple" else 0.0)

    recovery = s.repairer_recovery_rate if breakdowns else 0.0
    times = [1 / rate for rate in (theta, causes, breakdowns, recovery) if rate]
    return Pace(failures, failures + others, max(*times, *(outage(s, x) for x in kinds), 0))


def _most_failures(x: Kind) -> float:
    size = x.machines + x.standbys
    lost_by_each = 1 / max(1 - x.switch_failure_probability, 1 / (x.standbys + 1))
    failing = x.machines * x.failure_rate * lost_by_each + x.standbys * x.standby_failure_rate
    return failing + x.common_cause_rate * min(x.common_cause_size or size, size)


def _chain_pace(chain: Chain) -> Pace:
    """Only a trial run can tell. Its seed is fixed, so that the duration does not vary."""
    walk, time = ChainWalk(chain, np.random.default_rng(0)), 0.0
    while walk.moves < _TRIAL_MOVES and (stay := walk.next_stay()) < math.inf:
        time += stay
        walk.move()
    time = time or 1 / chain.repair_rate
    failures = max(walk.failures, 1) / time
    return Pace(failures, max(failures, walk.moves / 2 / time), 1 / chain.repair_rate)
