"""The values that every engine finds, and the formulas that the exact engines share."""

from typing import Any

import numpy as np

from mrpopt._jit import helper

MEASURES = (
    "availability",
    "unavailability",
    "failed",
    "queued",
    "operating",
    "shortage",
    "standby",
    "busy",
    "on_vacation",
    "idle",
    "machine_availability",
    "utilization",
    "throughput",
    "downtime",
    "queue_wait",
    "fill_rate",
    "shortage_rate",
    "shortage_duration",
    "repairers_down",
)
# "filled" and "unfilled" are the rates of failures in service that do and do not find a spare.
VALUES = (*MEASURES, "filled", "unfilled")
_TOO_RARE = 1e-250  # a shortage so rare that the rate at which it begins may underflow


@helper
def part(this: Any, rest: Any, whole: float) -> Any:
    """Return `this`, as whole − rest if it is the larger part, so that it cannot exceed `whole`."""
    return this if this.real <= rest.real else whole - rest


@helper
def per_failure(machines: Any, throughput: Any) -> Any:
    """Return the mean time that a machine spends in a group of this mean size, by Little's law."""
    return np.inf if throughput == 0 else machines / throughput


@helper
def fill_rate(filled: Any, unfilled: Any) -> Any:
    if filled == 0:
        return filled
    share = (filled if filled.real <= unfilled.real else unfilled) / (filled + unfilled)
    return share if filled.real <= unfilled.real else 1 - share


@helper
def shortage_duration(unavailability: Any, shortage_rate: Any) -> Any:
    if shortage_rate == 0:
        return np.inf if unavailability.real > _TOO_RARE else 0.0
    return unavailability / shortage_rate
