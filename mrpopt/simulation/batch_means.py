"""Estimates with their confidence intervals, by the method of batch means."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.run_length import BATCHES
from mrpopt.simulation.runs import Run

_STUDENT = 2.0930240544  # the 97.5% point of Student's t on 19 degrees of freedom
_MIN_EVENTS = 100  # An interval that rests on fewer events is unreliable.
_MAX_CORRELATION = 0.5  # If neighbouring slices are more correlated, the run is too short.


class Batches(NamedTuple):
    """A measure as the ratio of two quantities, each with a row for each batch.

    The columns are those of `Run.tally`: one for each kind, and a last one for the whole.

    Attributes:
        unseen: the least error of `numerator`, which allows for events that no batch saw.
        least, most: the bounds of the measure.
        bias: how far the true `numerator` may lie above the estimate (or below, if it is negative)
            through rare disturbances that the run met too seldom.
    """

    numerator: Array
    denominator: Any = 1.0
    unseen: Any = 0.0
    least: Any = -math.inf
    most: Any = math.inf
    bias: Any = 0.0

    def estimates(self, widening: float = 1.0) -> Array:
        """Return the mean and the two ends of the interval, with a row for each column.

        Near a bound, the measured event is rare and its variance grows with the distance from the
        bound. The interval is then Wilson's score interval, which leans away from the bound.
        """
        denominator = np.broadcast_to(self.denominator, self.numerator.shape)
        scale = denominator.mean(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = self.numerator.mean(axis=0) / scale
            spread = np.std(self.numerator - mean * denominator, axis=0, ddof=1)
            half = widening * _STUDENT * (spread / math.sqrt(BATCHES) / scale)
            above, below = mean - self.least, self.most - mean
            lean = np.where(above < below, 1, -1) * half**2 / (2 * np.minimum(above, below))
            lean = np.clip(np.nan_to_num(lean), -half, half)
            half = np.hypot(half, lean)
            low = np.minimum(mean + lean - half, mean - self.unseen / scale)
            high = np.maximum(mean + lean + half, mean + self.unseen / scale)
            low += np.minimum(self.bias, 0) / scale
            high += np.maximum(self.bias, 0) / scale
        # A ratio whose denominator was never observed may lie anywhere within its bounds.
        unknown = np.broadcast_arrays(self.most, self.least, self.most, scale)[:3]
        rows = np.where(scale == 0, unknown, [mean, low, high])
        return np.asarray(np.clip(rows, self.least, self.most).T)


def interval_of_sum(
    terms: Sequence[tuple[float, Batches, int]], widening: float
) -> tuple[float, float]:
    """Return the interval of a sum, such as a cost, from each term's weight, measure and column.

    The measures must be means or flows, and not ratios, so that each batch has its own sum.
    """
    total, unseen, biases = np.zeros(BATCHES), 0.0, np.zeros(len(terms))
    for i, (weight, measure, column) in enumerate(terms):
        total += weight * measure.numerator[:, column]
        most, own_unseen, bias = (
            x[column] if np.ndim(x) else x for x in (measure.most, measure.unseen, measure.bias)
        )
        if weight and most > 0:
            unseen, biases[i] = max(unseen, abs(weight) * own_unseen), weight * bias
    _, low, high = Batches(total[:, None], unseen=unseen).estimates(widening)[0].tolist()
    return float(low + biases.clip(max=0).sum()), float(high + biases.clip(min=0).sum())


def widening(runs: Sequence[Run]) -> float:
    """Return the factor that widens intervals for correlated batches, or 1 if they are independent.

    The factor is that of an autoregressive process with the batches' own correlation.
    """
    if max(_correlation(run.trace) for run in runs) <= _MAX_CORRELATION:
        return 1.0
    batches = (run.trace.reshape(len(run.trace), BATCHES // len(run.trace), -1) for run in runs)
    correlation = min(max(0.2, *(_correlation(x.sum(axis=2)) + 0.2 for x in batches)), 0.9)
    return math.sqrt((1 + correlation) / (1 - correlation))


def _correlation(series: Array) -> float:
    """Return the lag-1 autocorrelation within the rows."""
    deviations = series - series.mean()
    spread = (deviations * deviations).sum()
    varies = spread > 1e-20 * (series * series).sum()
    return float((deviations[:, 1:] * deviations[:, :-1]).sum() / spread) if varies else 0.0


def interval_warnings(runs: Sequence[Run], repair_cv: float | None) -> Iterator[str]:
    """Yield the reasons for which the intervals may be unreliable."""
    system, kinds = runs[0].system, model_of(runs[0].system).kinds
    events = {"repairs": "repairs", "shortages": "shortages"}
    if kinds and system.vacation_size and system.vacation_rate:
        events["vacations"] = "vacations"
    if any(kind.common_cause_rate for kind in kinds):
        events["common_causes"] = "common-cause failures"
    if kinds and system.repairer_failure_rate:
        events["repairer_failures"] = "failures of repairers"
    if any(kind.planned_interval for kind in kinds):
        events["planned_jobs"] = "planned jobs"
    for name, what in events.items():
        if (count := event_count(runs, name)) < _MIN_EVENTS:
            yield f"The run had too few {what} ({count}) for firm intervals: simulate longer."
    # About one repair in cv² is a long one, and those take most of the time.
    if repair_cv and _MIN_EVENTS <= event_count(runs, "repairs") < _MIN_EVENTS * repair_cv**2:
        yield "The run had too few long repairs for firm intervals: simulate longer."
    if widening(runs) > 1:
        yield "The run had not settled, so its intervals may be too narrow: simulate longer."


def event_count(runs: Sequence[Run], event: str) -> int:
    """Return how often an event occurred in all the runs."""
    return int(sum(run.tally[event][..., -1].sum() for run in runs))
