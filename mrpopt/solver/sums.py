"""The measures (19) and (22)–(30), each a sum of positive terms over the state probabilities."""

from typing import Any, NamedTuple

import numpy as np

from mrpopt.solver.jit import compiled, helper
from mrpopt.solver.recursion import Array, failure_rates, probabilities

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
)


class Sums(NamedTuple):
    """Sums over some states. `covered` and `short` are the mass with n ≤ S and with n > S."""

    covered: Any
    short: Any
    standby: Any
    shortage: Any
    operating: Any
    busy: Any
    queued: Any
    idle: Any


@compiled
def phase_sums(p: Array, S: int, crew: int) -> Sums:
    """The sums over one phase, in which `crew` repairers are present."""
    N = len(p) - 1
    covered = short = standby = shortage = operating = busy = queued = idle = 0.0 * p[0]
    for n in range(N + 1):
        x, spare, free = p[n], float(S - n), float(crew - n)
        if x == 0:
            continue
        if spare >= 0:
            covered += x
            standby += spare * x
        else:
            short += x
            shortage -= spare * x
            operating += (N - n) * x
        if free >= 0:
            busy += n * x
            idle += free * x
        else:
            busy += crew * x
            queued -= free * x
    operating += (N - S) * covered
    return Sums(covered, short, standby, shortage, operating, busy, queued, idle)


@helper
def combined(away: Sums, full: Sums, M: int, S: int, R: int, V: int, mu: Any) -> tuple[Any, ...]:
    """The values of `MEASURES`, from the sums over the two phases at any common scale."""
    in_v, in_b = away.covered + away.short, full.covered + full.short
    scale = 1 / (in_v + in_b)
    covered = (away.covered + full.covered) * scale
    short = (away.short + full.short) * scale
    standby = (away.standby + full.standby) * scale
    shortage = (away.shortage + full.shortage) * scale
    queued = (away.queued + full.queued) * scale
    idle = (away.idle + full.idle) * scale
    on_vacation = V * _part(in_v * scale, in_b * scale, 1.0)
    operating = _part((away.operating + full.operating) * scale, shortage, M)
    busy = _part((away.busy + full.busy) * scale, idle + on_vacation, R)
    failed = busy + queued
    throughput = mu * busy
    stalled = throughput == 0
    return (
        _part(covered, short, 1.0),
        _part(short, covered, 1.0),
        failed,
        queued,
        operating,
        shortage,
        standby,
        busy,
        on_vacation,
        idle,
        _part(operating + standby, failed, M + S) / (M + S),
        busy / R,
        throughput,
        np.inf if stalled else failed / throughput,
        np.inf if stalled else queued / throughput,
    )


@helper
def _part(part: Any, rest: Any, whole: float) -> Any:
    """One of two parts of a whole. Taking the larger from the smaller keeps it within the whole."""
    return part if part.real <= rest.real else whole - rest


@compiled
def measures_of(p: Array, S: int, R: int, V: int, mu: Any) -> tuple[Any, ...]:
    M = p.shape[1] - 1 - S
    return combined(phase_sums(p[0], S, R - V), phase_sums(p[1], S, R), M, S, R, V, mu)


@compiled
def steady_state(
    M: int, S: int, R: int, V: int, lam: Any, alpha: Any, mu: Any, theta: Any
) -> tuple[Array, tuple[Any, ...]]:
    """The state probabilities and the values of `MEASURES`."""
    p = probabilities(failure_rates(M, S, lam, alpha), R, V, mu, theta)
    return p, measures_of(p, S, R, V, mu)
