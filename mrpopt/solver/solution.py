"""What an engine returns: the measures by name, for the whole model and for each kind."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array


class Estimate(NamedTuple):
    """A value with its 95% confidence interval, which has zero width if the value is exact."""

    value: Any
    low: Any
    high: Any


class Solution(NamedTuple):
    """The stationary behaviour of a system, or of one of its kinds.

    Attributes:
        values: each of the `VALUES`, "all_busy" and "must_wait", and any "delayed". The recursion
            leaves out "all_busy" and "must_wait", which are computed when they are asked for.
        probabilities: P(V, n) and P(B, n), unless the method does not find them.
        kinds: for a `Workshop`, the same for each kind by name.
        intervals: for a simulation, the 95% confidence interval of each value.
        interval_of: likewise, that of a weighted sum of the values.
        settled: false if a run's batches were correlated, so that its intervals were widened.
        named: the keys in `values` of a user's chain's own counts and events.
        periods: for a model with periods of demand, the same for each period by name.
    """

    values: Mapping[str, float]
    probabilities: Array | None = None
    kinds: Mapping[str, "Solution"] = {}
    intervals: Mapping[str, tuple[float, float]] | None = None
    interval_of: Callable[[Mapping[str, float]], tuple[float, float]] | None = None
    settled: bool = True
    named: tuple[str, ...] = ()
    periods: Mapping[str, "Solution"] = {}

    def parts(self) -> Iterator[tuple[str, "Solution"]]:
        """Yield the solution of the whole and of each kind and period, with its keys' prefix."""
        for prefix, part in [("", self), *((f"{name}.", x) for name, x in self.kinds.items())]:
            yield prefix, part
            yield from ((f"{prefix}{name}.", period) for name, period in part.periods.items())


def with_ratios(means: Mapping[str, Any]) -> dict[str, Any]:
    """Return expected rewards (numbers or arrays) with the measures that are their ratios.

    The reward "waiting" is the flow of failures that find no repairer free.
    """
    mean = dict(means)
    ready, crew = mean["operating"] + mean["standby"], mean["busy"] + mean["idle"]
    ratios = {
        "machine_availability": (ready, ready + mean["failed"]),
        "utilization": (mean["busy"] * (mean["idle"] + mean["all_busy"] > 0), crew),
        "downtime": (mean["failed"], mean["throughput"]),
        "queue_wait": (mean["queued"], mean["throughput"]),
        "fill_rate": (mean["filled"], mean["filled"] + mean["unfilled"]),
        "shortage_duration": (mean["unavailability"], mean["shortage_rate"]),
        "must_wait": (mean["waiting"], mean["throughput"]),
    }
    return mean | {name: _ratio(*parts) for name, parts in ratios.items()}


def _ratio(numerator: Any, denominator: Any) -> Any:
    if isinstance(numerator, np.ndarray):
        return numerator / np.maximum(denominator, 1e-300)
    if not denominator:
        return math.inf if numerator > 1e-250 else 0.0
    return numerator / denominator


def mixture(parts: Sequence[Mapping[str, Any]], shares: Sequence[float]) -> dict[str, Any]:
    """Return the mean of each expected reward over conditions."""
    if len(parts) == 1:
        return dict(parts[0])
    pairs = list(zip(shares, parts, strict=True))
    return {name: sum(share * part[name] for share, part in pairs) for name in parts[0]}
