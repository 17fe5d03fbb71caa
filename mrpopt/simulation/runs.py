"""Run a model in each of its conditions: two replications side by side, each cut into batches."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.model.chain import Chain
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.hours import open_share
from mrpopt.model.normal_form import Model, model_of
from mrpopt.simulation.chain_walk import ChainWalk
from mrpopt.simulation.events import run_for
from mrpopt.simulation.random_times import Times
from mrpopt.simulation.run_length import BATCHES, Length, durations, pace_of, whole_cycles
from mrpopt.simulation.state import initial_state, simulated_machines
from mrpopt.simulation.tally import FIELDS, OF_WHOLE, SHARED, TRACE

MAX_FLEET = 2_000_000  # The machines and spares. With over four periods, the limit is lower.
WARM_UP = 0.1  # of the duration, run first and discarded
REPLICATIONS = 2
_SLICES = 8  # Each batch is cut into these slices, whose correlation shows if a run is too short.


class TimeDistributions(NamedTuple):
    """Any distributions that replace the model's own. Each is scaled to the model's mean."""

    repairs: Times | None = None
    vacations: Times | None = None


class Run(NamedTuple):
    """The simulation of a system as it is in one condition.

    Attributes:
        share: the condition's share of the time.
        tally: by batch, period and column. A built-in model has a column for each kind. The last
            column is the whole.
        trace: by replication, the integral of the number down in each slice of each batch.
        levels: for each kind, the share of operating time in each period, with the group away or
            present, and with each number down. A chain has none.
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
) -> list[Run]:
    """Simulate a system, with a run for each of its conditions."""
    check_size(system)
    conditions, parts = zip(*steady_parts(system), strict=True)
    streams = rng.spawn(len(parts)) if system.conditions else [rng]
    plans = zip(conditions, parts, durations(parts, length), streams, strict=True)
    return [_run(s, x.share, duration, times, own, after_batch) for x, s, duration, own in plans]


def check_size(system: System) -> None:
    """Refuse a system that is too large to simulate."""
    model = model_of(system)
    machines = sum(simulated_machines(model, kind) for kind in model.kinds) or system.machines
    limit = min(MAX_FLEET, 4 * MAX_FLEET // len(model.calendar.periods))
    if machines + system.standbys > limit:
        remedy = f"the simulation takes at most {limit:,}; simulate a smaller fleet"
        if any(kind.demand_rate for kind in model.kinds):
            remedy += " (a kind with a demand_rate counts as 1,000 machines or more)"
        raise invalid("machines + standbys", machines + system.standbys, remedy)


def _run(
    system: System,
    share: float,
    duration: float,
    times: TimeDistributions,
    rng: np.random.Generator,
    after_batch: Callable[[], None],
) -> Run:
    paths: list[ChainWalk | Replication]
    model = model_of(system)
    if isinstance(system, Chain):
        paths = [ChainWalk(system, rng)]
    else:
        paths = [Replication(model, times, own) for own in rng.spawn(REPLICATIONS)]
    batch_time, rounds = whole_cycles(model, duration / BATCHES), BATCHES // len(paths)
    tallies, trace = [], np.zeros((len(paths), rounds, _SLICES), TRACE)
    with ThreadPoolExecutor(len(paths)) as threads:
        in_parallel = threads.map if len(paths) > 1 else map
        for _ in range(round(WARM_UP * rounds)):
            list(in_parallel(lambda path: path.warm_up(batch_time), paths))
        for batch in range(rounds):
            traces = trace[:, batch]
            for tally in in_parallel(lambda path, x: path.run(batch_time, x), paths, traces):
                tallies.append(tally)
                after_batch()
    levels = _levels([path for path in paths if isinstance(path, Replication)])
    batches = paths[0].named if isinstance(paths[0], ChainWalk) else []
    named = {k: np.array([x[k] for x in batches], float) for k in sorted(set().union(*batches))}
    down = trace["down"].reshape(len(paths), -1)
    return Run(system, share, batch_time * BATCHES, np.array(tallies), down, levels, named)


class Replication:
    """One random path of a built-in model."""

    def __init__(self, model: Model, times: TimeDistributions, rng: np.random.Generator) -> None:
        self._event_rate = pace_of(model).events
        self.state = initial_state(model, self._event_rate, rng)
        self._times, self._rng = times, rng
        self._period_shares = np.array([[open_share(x.hours)] for x in model.calendar.periods])

    def warm_up(self, duration: float) -> None:
        self.run(duration, np.zeros(1, TRACE))
        self.state.levels.fill(0)

    def run(self, duration: float, trace: Array) -> Array:
        """Continue for `duration`, fill `trace`, and return the tallies by period and column."""
        enough = math.ceil(2 * self._event_rate * duration) + 1000
        given = {
            k: x.draw(self._rng, enough) * x.rate for k, x in self._times._asdict().items() if x
        }
        run_for(self.state._replace(**given), float(duration), trace)
        for name in TRACE.names or ():
            trace[name] = np.diff(trace[name], prepend=0)
        tallies = self.state.tallies.reshape(len(self.state.needs), -1).copy()
        self.state.tallies.fill(0)
        needed = self.state.needs * self._period_shares * duration
        running = np.maximum(needed - tallies["missing"][:, :-1], 0)
        tallies["running"][:, :-1] = np.where(self.state.kinds["is_stream"], 0, running)
        for name in FIELDS:
            if name in SHARED:
                tallies[name] = tallies[name][:, -1:]
            elif name not in OF_WHOLE:
                tallies[name][:, -1] = tallies[name].sum(axis=1)
        return tallies


def _levels(replications: list[Replication]) -> list[Array]:
    """Return `Run.levels`."""
    if not replications:
        return []
    state = replications[0].state
    times = np.sum([x.state.levels for x in replications], axis=0).reshape(len(state.needs), -1, 2)
    away, present = times[..., 1], np.maximum(times[..., 0] - times[..., 1], 0)
    by_kind = np.split(np.stack([away, present], axis=1), state.kinds["first_level"][1:], axis=2)
    return [own / own.sum() for own in by_kind]
