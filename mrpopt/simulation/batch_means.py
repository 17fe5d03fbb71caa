"""Estimates with their confidence intervals, by the method of batch means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.chain import Chain
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import crew_size
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.run_length import BATCHES, outage
from mrpopt.simulation.runs import Replication
from mrpopt.simulation.tally import OF_CREW, OF_FLEET

_STUDENT = 2.0930240544  # the 97.5% point of Student's t on 19 degrees of freedom
_FEW = 100  # events: with fewer, an interval that rests on them is shaky
_ALIKE = 0.5  # the correlation of neighbouring parts of batches, above which a run is too short


class Estimate(NamedTuple):
    """A simulated mean with its 95% interval."""

    mean: float
    low: float
    high: float


class Batches(NamedTuple):
    """A measure as the ratio of two quantities, each with a row for each batch.

    They have a column for each kind, as `Run.tally` has.
    """

    over: Array
    under: Any = 1.0
    unseen: Any = 0.0  # by how much `over` may be off through what no batch happened to see
    least: Any = -math.inf
    most: Any = math.inf

    def estimates(self, widening: float = 1.0) -> Array:
        """The mean, the low end and the high end of the interval, with a row for each column.

        Near a bound, what is measured is rare and its variance grows with its distance from the
        bound. The interval is then Wilson's score interval, which leans away from the bound.
        """
        under = np.broadcast_to(self.under, self.over.shape)
        scale = under.mean(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = self.over.mean(axis=0) / scale
            error = np.std(self.over - mean * under, axis=0, ddof=1) / math.sqrt(BATCHES) / scale
            half, above, below = widening * _STUDENT * error, mean - self.least, self.most - mean
            lean = np.where(above < below, 1, -1) * half**2 / (2 * np.minimum(above, below))
            lean = np.clip(np.nan_to_num(lean), -half, half)
            half = np.hypot(half, lean)
            low = np.minimum(mean + lean - half, mean - self.unseen / scale)
            high = np.maximum(mean + lean + half, mean + self.unseen / scale)
        unknown = np.broadcast_arrays(self.most, self.least, self.most, scale)[:3]
        found = np.where(scale == 0, unknown, [mean, low, high])
        return np.asarray(np.clip(found, self.least, self.most).T)


def measures(runs: Sequence[Replication]) -> dict[str, Batches]:
    """Means and flows are weighted by the conditions' shares, and ratios are taken after that."""
    s, own_rules = runs[0].system, isinstance(runs[0].system, Chain)
    columns: list[Any] = [s] if own_rules else [*model_of(s).kinds, s]
    M, S = np.array([(x.machines, x.standbys) for x in columns]).T
    N, R, counted = M + S, crew_size(s), s.repairers != AMPLE
    operating, working = model_of(s).calendar.open_shares
    hours = dict.fromkeys(OF_FLEET, operating) | dict.fromkeys(OF_CREW, working)
    t: dict[str, Any] = {
        name: sum(x.share * BATCHES / x.duration * x.tally[name] for x in runs) / hours.get(name, 1)
        for name in runs[0].tally.dtype.names or ()
    }
    # What a run never saw may still happen three times in such a run (the rule of three), and
    # last an outage each time.
    events = sum(3 * run.share / run.duration for run in runs)
    lasts = [outage(s, x) * s.repair_rate for x in columns]
    time = np.multiply(lasts, sum(3 * x.share / x.duration / x.system.repair_rate for x in runs))

    def mean(over: Array, most: Any) -> Batches:
        return Batches(over, 1.0, time, 0, most)

    def flow(over: Array) -> Batches:
        return Batches(over / operating, 1.0, events / operating, 0)

    return {
        "availability": mean(1 - t["short"], 1),
        "unavailability": mean(t["short"], 1),
        "failed": mean(t["failed"], N),
        "queued": mean(t["queued"], N),
        "operating": mean(t["running"], M),
        "shortage": mean(M - t["running"], M),
        "standby": mean(t["spares"], N if own_rules else S),
        "busy": mean(t["busy"], R),
        "on_vacation": mean(t["away"], R if own_rules else s.vacation_size),
        "idle": mean(t["free"], R * counted),
        "machine_availability": mean(1 - t["failed"] / N, 1),
        "utilization": mean(t["busy"] / R, counted),
        "throughput": flow(t["repairs"]),
        "downtime": Batches(t["downtime"], t["departures"], time, 0),
        "queue_wait": Batches(t["waited"], t["departures"], time, 0),
        "fill_rate": Batches(t["filled"], t["demands"], events, 0, np.minimum(S, 1)),
        "shortage_rate": flow(t["shortages"]),
        "shortage_duration": Batches(t["short"], t["shortages"] / operating, time, 0),
        "repairers_down": mean(t["down"], R if own_rules or s.repairer_failure_rate else 0),
        "delayed": mean(t["delayed"], N * (t["delayed"].sum(axis=0) > 0)),
        "all_busy": mean(t["all_busy"], counted),
        "must_wait": Batches(t["blocked"], t["arrivals"], events, 0, 1),
        "filled": flow(t["filled"]),
        "unfilled": flow(t["demands"] - t["filled"]),
        **{name: Batches(_per_time(runs, name), 1.0, events) for run in runs for name in run.named},
    }


def _per_time(runs: Sequence[Replication], name: str) -> Array:
    """A chain's own count or event, by batch."""
    means = (x.share * BATCHES / x.duration * x.named.get(name, np.zeros(BATCHES)) for x in runs)
    return np.asarray(sum(means))[:, None]


def widening(runs: Sequence[Replication]) -> float:
    """1 if the batches are long enough to be independent, and otherwise what allows for that.

    The factor is that of an autoregressive process with the batches' own correlation.
    """
    if max(_correlation(run.trace) for run in runs) <= _ALIKE:
        return 1.0
    batches = (run.trace.reshape(len(run.trace), BATCHES // len(run.trace), -1) for run in runs)
    alike = min(max(0.2, *(_correlation(x.sum(axis=2)) + 0.2 for x in batches)), 0.9)
    return math.sqrt((1 + alike) / (1 - alike))


def _correlation(series: Array) -> float:
    """The lag-1 autocorrelation within the rows."""
    apart = series - series.mean()
    spread = (apart * apart).sum()
    varies = spread > 1e-20 * (series * series).sum()
    return float((apart[:, 1:] * apart[:, :-1]).sum() / spread) if varies else 0.0


def doubts(runs: Sequence[Replication], repair_cv: float | None) -> Iterator[str]:
    """Why the intervals may be too narrow."""
    s = runs[0].system
    events = {"repairs": "repairs", "shortages": "shortages"}
    if not isinstance(s, Chain):
        if s.vacation_size and s.vacation_rate:
            events["vacations"] = "vacations"
        if any(kind.common_cause_rate for kind in model_of(s).kinds):
            events["common_causes"] = "common-cause failures"
        if s.repairer_failure_rate:
            events["repairer_failures"] = "failures of repairers"
    for name, what in events.items():
        if (count := total(runs, name)) < _FEW:
            yield f"The run had too few {what} ({count}) for firm intervals: simulate longer."
    # About one repair in cv² is a long one, and those take most of the time.
    if repair_cv and _FEW <= total(runs, "repairs") < _FEW * repair_cv**2:
        yield "Too few of the long repairs came for firm intervals: simulate longer."
    if widening(runs) > 1:
        yield "The run had not settled, so its intervals may be too narrow: simulate longer."


def total(runs: Sequence[Replication], event: str) -> int:
    return int(sum(run.tally[event][:, -1].sum() for run in runs))


def weighted_sum(
    batches: Mapping[str, Batches], kinds: Sequence[str], weights: Mapping[str, float]
) -> Batches:
    """A cost. Prices weigh means and flows, and never ratios, so each batch has one.

    A weight is on a measure of the whole, or on one such as "diesel.shortage".
    """
    columns, cost, unseen = {name: k for k, name in enumerate(kinds)}, np.zeros(BATCHES), 0.0
    for key, weight in weights.items():
        kind, _, name = key.rpartition(".")
        x, column = batches[name], columns[kind] if kind else -1
        cost += weight * x.over[:, column]
        if np.broadcast_to(x.most, x.over.shape[1])[column] > 0:
            unseen = max(unseen, abs(weight) * np.broadcast_to(x.unseen, x.over.shape[1])[column])
    return Batches(cost[:, None], unseen=unseen)
