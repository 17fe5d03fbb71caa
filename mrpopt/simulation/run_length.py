"""How long a run should be, and how long it may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._checks import Positive, check, invalid
from mrpopt.model.chain import Chain
from mrpopt.model.fleet import System, crew_size
from mrpopt.simulation.chain_walk import ChainWalk

MAX_FAILURES = 20_000_000
_USUAL, _MOST_BY_DEFAULT = 1e5, 1e6  # failures
_TRIAL_MOVES = 20_000


class _Pace(NamedTuple):
    """Rough rates that say how much happens in a run."""

    failures: float
    effort: float  # failures, and the other events that cost as much to simulate
    memory: float  # the longest mean time that a batch should outlast many times


def durations(parts: Sequence[System], given: float | None) -> list[float]:
    """The time for the system in each of its conditions. They share a `given` one equally."""
    paces = [_chain_pace(s) if isinstance(s, Chain) else _pace(s) for s in parts]
    if given is None:
        return [_usual(s, pace, len(parts)) for s, pace in zip(parts, paces, strict=True)]
    duration = float(check("duration", given, Positive))
    effort = sum(pace.effort for pace in paces) / len(paces)
    if not 1e-6 <= duration * effort <= MAX_FAILURES:
        events = "failures" if all(p.effort == p.failures for p in paces) else "events"
        most = f"{MAX_FAILURES / effort:.3g} ({MAX_FAILURES:,} {events})"
        raise invalid("duration", duration, f"give from {1 / effort:.3g} to {most}")
    return [duration / len(parts)] * len(parts)


def _usual(s: System, pace: _Pace, parts: int) -> float:
    """A batch should outlast many repairs and vacations, and the filling of the fleet."""
    failures = max(
        _USUAL / parts, 500 * pace.memory * pace.failures, 100 * (s.machines + s.standbys)
    )
    return min(failures / pace.failures, max(_MOST_BY_DEFAULT / parts, _USUAL) / pace.effort)


def _pace(s: System) -> _Pace:
    N, V = s.machines + s.standbys, s.vacation_size
    lost_by_each = 1 / max(1 - s.switch_failure_probability, 1 / (s.standbys + 1))
    failing = s.machines * s.failure_rate * lost_by_each + s.standbys * s.standby_failure_rate
    failing += s.common_cause_rate * min(s.common_cause_size or N, N)
    failures = min(failing, crew_size(s) * s.repair_rate + V * s.vacation_repair_rate)

    theta = (s.vacation_rate or 0.0) if V else 0.0
    busy = min(crew_size(s), failing / s.repair_rate)
    breakdowns = min(busy * s.repairer_failure_rate, crew_size(s) * s.repairer_recovery_rate)
    others = s.common_cause_rate + breakdowns + (theta if s.vacation_policy == "multiple" else 0.0)

    recovery = s.repairer_recovery_rate if breakdowns else 0.0
    rates = (s.repair_rate, theta, s.common_cause_rate, breakdowns, recovery)
    return _Pace(failures, failures + others, 1 / min(rate for rate in rates if rate))


def _chain_pace(chain: Chain) -> _Pace:
    """Only a trial run can tell. Its seed is fixed, so that the duration does not vary."""
    walk, time = ChainWalk(chain, np.random.default_rng(0)), 0.0
    while walk.moves < _TRIAL_MOVES and (stay := walk.next_stay()) < math.inf:
        time += stay
        walk.move()
    time = time or 1 / chain.repair_rate
    failures = max(walk.failures, 1) / time
    return _Pace(failures, max(failures, walk.moves / 2 / time), 1 / chain.repair_rate)
