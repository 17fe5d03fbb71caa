"""What an engine returns: the measures by name, for the whole model and for each kind."""

import math
from collections.abc import Callable, Mapping, Sequence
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
        named: those of the values that are a chain's own counts and events.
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


def with_ratios(means: Mapping[str, Any]) -> dict[str, Any]:
    """Return expected rewards (numbers or arrays) with the measures that are their ratios.

    The reward "waiting" is the flow of failures that find no repairer free.
    """
    x = dict(means)
    ready, crew = x["operating"] + x["standby"], x["busy"] + x["idle"]
    ratios = {
        "machine_availability": (ready, ready + x["failed"]),
        "utilization": (x["busy"] * (x["idle"] + x["all_busy"] > 0), crew),
        "downtime": (x["failed"], x["throughput"]),
        "queue_wait": (x["queued"], x["throughput"]),
        "fill_rate": (x["filled"], x["filled"] + x["unfilled"]),
        "shortage_duration": (x["unavailability"], x["shortage_rate"]),
        "must_wait": (x["waiting"], x["throughput"]),
    }
    return x | {name: _ratio(*parts) for name, parts in ratios.items()}


def _ratio(over: Any, under: Any) -> Any:
    if isinstance(over, np.ndarray):
        return over / np.maximum(under, 1e-300)
    return over / under if under else math.inf if over > 1e-250 else 0.0


def mixture(parts: Sequence[Mapping[str, Any]], shares: Sequence[float]) -> dict[str, Any]:
    """Return the mean of each expected reward over conditions."""
    if len(parts) == 1:
        return dict(parts[0])
    pairs = list(zip(shares, parts, strict=True))
    return {name: sum(share * part[name] for share, part in pairs) for name in parts[0]}
