"""A run for each condition, cut into batches."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mrpopt.model.chain import Chain
from mrpopt.model.fields import MAX_RATE, MIN_RATE
from mrpopt.model.fleet import System
from mrpopt.simulation.chain_walk import ChainWalk
from mrpopt.simulation.fleet_and_crew import FleetAndCrew
from mrpopt.simulation.random_times import Times
from mrpopt.simulation.run_length import durations
from mrpopt.simulation.tally import Tally

BATCHES = 20
WARM_UP = 0.1  # of the duration, run first and discarded


class Run(NamedTuple):
    """The system as it is in one condition, simulated on its own."""

    system: System
    share: float
    duration: float
    tally: Any  # a `Tally` with an array, by batch, in each field


def run_conditions(
    system: System,
    repairs: Times,
    vacations: Times,
    duration: float | None,
    seed: int,
    after_batch: Callable[[], None],
) -> list[Run]:
    parts, shares, rngs = [system], [1.0], [np.random.default_rng(seed)]
    if conditions := system.conditions:
        parts = [_during(system, c.failure_factor, c.repair_factor) for c in conditions]
        shares, rngs = [c.share for c in conditions], rngs[0].spawn(len(conditions))
    runs = []
    for s, share, length, rng in zip(parts, shares, durations(parts, duration), rngs, strict=True):
        actor = (
            ChainWalk(s, rng) if isinstance(s, Chain) else FleetAndCrew(s, repairs, vacations, rng)
        )
        actor.run(WARM_UP * length)
        batches = []
        for _ in range(BATCHES):
            batches.append(actor.run(length / BATCHES))
            after_batch()
        runs.append(Run(s, share / sum(shares), length, Tally(*np.array(batches).T)))
    return runs


def batch_count(system: System) -> int:
    return BATCHES * max(len(system.conditions), 1)


def _during(s: System, failure_factor: float, repair_factor: float) -> System:
    def scaled(rate: float, factor: float) -> float:
        return min(max(rate * factor, MIN_RATE), MAX_RATE) if rate else 0.0

    return s.replace(
        conditions=(),
        failure_rate=scaled(s.failure_rate, failure_factor),
        standby_failure_rate=scaled(s.standby_failure_rate, failure_factor),
        common_cause_rate=scaled(s.common_cause_rate, failure_factor),
        repair_rate=scaled(s.repair_rate, repair_factor),
        vacation_repair_rate=scaled(s.vacation_repair_rate, repair_factor),
    )
