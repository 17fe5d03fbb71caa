"""Estimates with their intervals, from the batches of the runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from mrpopt.model.chain import Chain
from mrpopt.model.fleet import crew_size
from mrpopt.simulation.random_times import Array
from mrpopt.simulation.runs import BATCHES, Run
from mrpopt.simulation.tally import Tally

_STUDENT = 2.0930240544  # the 97.5% point of Student's t on 19 degrees of freedom
_FEW = 100  # events: with fewer, an interval that rests on them is shaky
_ONES = np.ones(BATCHES)


class Estimate(NamedTuple):
    """A simulated mean with its 95% interval."""

    mean: float
    low: float
    high: float


class Batches(NamedTuple):
    """A measure as the ratio of two quantities, each with a value for each batch."""

    over: Array
    under: Array = _ONES
    unseen: float = 0.0  # by how much `over` may be off through what no batch happened to see
    least: float = -math.inf
    most: float = math.inf

    def estimate(self) -> Estimate:
        if not (under := self.under.mean()):
            return Estimate(self.most, self.least, self.most)
        mean = self.over.mean() / under
        spread = _STUDENT * np.std(self.over - mean * self.under, ddof=1) / math.sqrt(BATCHES)
        half = max(spread, self.unseen) / under
        return Estimate(*np.clip([mean, mean - half, mean + half], self.least, self.most).tolist())


def measures(runs: Sequence[Run]) -> dict[str, Batches]:
    """Means and flows are weighted by the conditions' shares, and ratios are taken after that."""
    s = runs[0].system
    M, N, R = s.machines, s.machines + s.standbys, crew_size(s)
    per_time = [run.share * BATCHES / run.duration * np.array(astuple(run.tally)) for run in runs]
    t: Any = Tally(*np.sum(per_time, axis=0))
    # What a run never saw may still happen three times in such a run (the rule of three), and
    # last a mean repair each time.
    events = sum(3 * run.share / run.duration for run in runs)
    time = sum(3 * run.share / run.duration / run.system.repair_rate for run in runs)
    own_rules = isinstance(s, Chain)

    def mean(over: Array, most: float) -> Batches:
        return Batches(over, _ONES, time, 0, most)

    return {
        "availability": mean(1 - t.short, 1),
        "unavailability": mean(t.short, 1),
        "failed": mean(t.failed, N),
        "queued": mean(t.queued, N),
        "operating": mean(t.running, M),
        "shortage": mean(M - t.running, M),
        "standby": mean(t.spares, N if own_rules else s.standbys),
        "busy": mean(t.busy, R),
        "on_vacation": mean(t.away, R if own_rules else s.vacation_size),
        "idle": mean(t.free, R),
        "machine_availability": mean(1 - t.failed / N, 1),
        "utilization": mean(t.busy / R, 1),
        "throughput": Batches(t.repairs, _ONES, events, 0),
        "downtime": Batches(t.downtime, t.repairs, time, 0),
        "queue_wait": Batches(t.waited, t.repairs, time, 0),
        "fill_rate": Batches(t.filled, t.demands, events, 0, 1 if s.standbys else 0),
        "shortage_rate": Batches(t.shortages, _ONES, events, 0),
        "shortage_duration": Batches(t.short, t.shortages, time, 0),
        "repairers_down": mean(t.down, R if own_rules or s.repairer_failure_rate else 0),
    }


def doubts(runs: Sequence[Run], repair_cv: float | None) -> Iterator[str]:
    """Why the intervals may be too narrow."""
    s = runs[0].system
    events = {"repairs": "repairs", "shortages": "shortages"}
    if not isinstance(s, Chain):
        if s.vacation_size and s.vacation_rate:
            events["vacations"] = "vacations"
        if s.common_cause_rate:
            events["common_causes"] = "common-cause failures"
        if s.repairer_failure_rate:
            events["repairer_failures"] = "failures of repairers"
    for name, what in events.items():
        if (count := total(runs, name)) < _FEW:
            yield f"The run had too few {what} ({count}) for firm intervals: simulate longer."
    # About one repair in cv² is a long one, and those take most of the time.
    if repair_cv and _FEW <= total(runs, "repairs") < _FEW * repair_cv**2:
        yield "Too few of the long repairs came for firm intervals: simulate longer."
    if any(_drifts(run.tally.failed) for run in runs):
        yield "The run had not settled, so its intervals are too narrow: simulate longer."


def total(runs: Sequence[Run], event: str) -> int:
    return int(sum(getattr(run.tally, event).sum() for run in runs))


def _drifts(batches: Array) -> bool:
    """Whether neighbouring batches are too much alike to be independent."""
    apart = batches - batches.mean()
    return bool(apart[1:] @ apart[:-1] > 0.6 * (apart @ apart) > 0)
