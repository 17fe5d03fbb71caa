"""Runs for each condition: two independent replications side by side, cut into batches."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.model.chain import Chain
from mrpopt.model.during import steady_parts
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.options import refuse_options
from mrpopt.simulation.chain_walk import ChainWalk
from mrpopt.simulation.events import act_out
from mrpopt.simulation.random_times import Times
from mrpopt.simulation.run_length import BATCHES, Length, durations, pace_of, whole_weeks
from mrpopt.simulation.state import initial_state
from mrpopt.simulation.tally import FIELDS, OF_WHOLE, SHARED

SUPPORTED = (
    *("vacation_policy", "vacation_repair_rate", "repairer_failure_rate", "repair_cv"),
    *("switch_failure_probability", "common_cause_rate", "crew_hours", "operating_hours"),
    *("mean_delay", AMPLE, "kinds", "model"),
)
MAX_FLEET = 2_000_000
WARM_UP = 0.1  # of the duration, run first and discarded
REPLICATIONS = 2
_PARTS = 8  # of a batch, in which the number down is traced


class TimeDistributions(NamedTuple):
    """Any distributions that replace the model's own. Each is scaled to the model's mean."""

    repairs: Times | None = None
    vacations: Times | None = None


class Replication(NamedTuple):
    """The system as it is in one condition, simulated on its own.

    Attributes:
        tally: a row for each batch. A built-in model has a column for each kind. The last column
            is the whole.
        trace: the integral of the number down in each part of each batch, by replication.
        levels: for each kind, the shares of operating time with each number down: with the group
            away, and with it present. A chain has none.
        named: by batch, the integral of each of a chain's own counts, and the number of each event.
    """

    system: System
    share: float
    duration: float
    tally: Array
    trace: Array
    levels: list[Array]
    named: dict[str, Array]


def run_conditions(
    system: System,
    times: TimeDistributions,
    length: Length,
    rng: np.random.Generator,
    after_batch: Callable[[], None] = lambda: None,
) -> list[Replication]:
    refuse_options(system, SUPPORTED, "the simulation")
    if system.machines + system.standbys > MAX_FLEET:
        remedy = f"the simulation takes at most {MAX_FLEET:,}; simulate a smaller fleet"
        raise invalid("machines + standbys", system.machines + system.standbys, remedy)
    conditions, parts = zip(*steady_parts(system), strict=True)
    streams = rng.spawn(len(parts)) if system.conditions else [rng]
    plans = zip(conditions, parts, durations(parts, length), streams, strict=True)
    return [_run(s, x.share, duration, times, own, after_batch) for x, s, duration, own in plans]


def batch_count(system: System) -> int:
    return BATCHES * max(len(system.conditions), 1)


def _run(
    s: System,
    share: float,
    duration: float,
    times: TimeDistributions,
    rng: np.random.Generator,
    after_batch: Callable[[], None],
) -> Replication:
    actors: list[ChainWalk | _Replication]
    if isinstance(s, Chain):
        actors = [ChainWalk(s, rng)]
    else:
        actors = [_Replication(s, times, own) for own in rng.spawn(REPLICATIONS)]
    span, rounds = whole_weeks(s, duration / BATCHES), BATCHES // len(actors)
    tallies, trace = [], np.zeros((len(actors), rounds, _PARTS))
    with ThreadPoolExecutor(len(actors)) as threads:
        side_by_side = threads.map if len(actors) > 1 else map
        for _ in range(round(WARM_UP * rounds)):
            list(side_by_side(lambda actor: actor.warm_up(span), actors))
        for batch in range(rounds):
            for tally in side_by_side(lambda actor, x: actor.run(span, x), actors, trace[:, batch]):
                tallies.append(tally)
                after_batch()
    levels = _levels([x for x in actors if isinstance(x, _Replication)])
    batches = actors[0].named if isinstance(actors[0], ChainWalk) else []
    named = {k: np.array([x[k] for x in batches], float) for k in sorted(set().union(*batches))}
    traces = trace.reshape(len(actors), -1)
    return Replication(s, share, span * BATCHES, np.array(tallies), traces, levels, named)


class _Replication:
    """One path of a built-in model."""

    def __init__(self, system: System, times: TimeDistributions, rng: np.random.Generator) -> None:
        self.state, self._times, self._rng = initial_state(system, rng), times, rng
        self._events = pace_of(system).events

    def warm_up(self, duration: float) -> None:
        self.run(duration, np.zeros(1))
        self.state.levels.fill(0)

    def run(self, duration: float, trace: Array) -> Array:
        """Carry on for a while, and give that time's tallies."""
        enough = math.ceil(2 * self._events * duration) + 1000
        given = {
            k: x.draw(self._rng, enough) * x.rate for k, x in self._times._asdict().items() if x
        }
        act_out(self.state._replace(**given), duration, trace)
        tallies = self.state.tallies.copy()
        self.state.tallies.fill(0)
        for name in FIELDS:
            if name in SHARED:
                tallies[name] = tallies[name][-1]
            elif name not in OF_WHOLE:
                tallies[name][-1] = tallies[name].sum()
        return tallies


def _levels(replications: list[_Replication]) -> list[Array]:
    if not replications:
        return []
    in_all, away = np.sum([x.state.levels for x in replications], axis=0).T
    starts = replications[0].state.kinds["first_level"][1:]
    rows = np.array([away, np.maximum(in_all - away, 0)])
    return [times / times.sum() for times in np.split(rows, starts, axis=1)]
