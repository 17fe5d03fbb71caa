"""The measures (19) and (22)–(30), each a sum of positive terms over the state probabilities."""

from typing import Any, NamedTuple

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.solver.recursion.probabilities import failure_rates, under_policy
from mrpopt.solver.values import fill_rate, part, per_failure, shortage_duration


class PhaseSums(NamedTuple):
    """Sums over one phase. `spare`, `edge` and `short` are its mass below, at and above n = S."""

    spare: Any
    edge: Any
    short: Any
    standby: Any
    shortage: Any
    operating_short: Any
    busy_covered: Any
    busy_short: Any
    queued: Any
    idle: Any


@subroutine
def sums_over(p: Array, S: int, crew: int) -> PhaseSums:
    """The sums over one phase, in which `crew` repairers are present. For kernels only."""
    N = len(p) - 1
    spare = short = standby = shortage = operating = 0.0 * p[0]
    busy_covered = busy_short = queued = idle = 0.0 * p[0]
    for n in range(N + 1):
        x, spares, free = p[n], float(S - n), float(crew - n)
        if x == 0:
            continue
        if free >= 0:
            busy = n * x
            idle += free * x
        else:
            busy = crew * x
            queued -= free * x
        if spares < 0:
            short += x
            shortage -= spares * x
            operating += (N - n) * x
            busy_short += busy
            continue
        busy_covered += busy
        if spares > 0:
            spare += x
            standby += spares * x
    return PhaseSums(
        spare, p[S], short, standby, shortage, operating, busy_covered, busy_short, queued, idle
    )


@helper
def combined(
    away: PhaseSums, full: PhaseSums, M: int, S: int, R: int, V: int, lam: Any, mu: Any
) -> tuple[Any, ...]:
    """The `VALUES`, from the sums over the two phases at any common scale."""
    in_v, in_b = away.spare + away.edge + away.short, full.spare + full.edge + full.short
    scale = 1 / (in_v + in_b)
    spare = (away.spare + full.spare) * scale
    edge = (away.edge + full.edge) * scale
    short = (away.short + full.short) * scale
    standby = (away.standby + full.standby) * scale
    shortage = (away.shortage + full.shortage) * scale
    queued = (away.queued + full.queued) * scale
    idle = (away.idle + full.idle) * scale
    busy_short = (away.busy_short + full.busy_short) * scale
    busy_covered = (away.busy_covered + full.busy_covered) * scale
    operating_short = (away.operating_short + full.operating_short) * scale

    covered = spare + edge
    unavailability = part(short, covered, 1.0)
    on_vacation = V * part(in_v * scale, in_b * scale, 1.0)
    operating = part(M * covered + operating_short, shortage, M)
    busy = part(busy_covered + busy_short, idle + on_vacation, R)
    failed, throughput, shortage_rate = busy + queued, mu * busy, M * lam * edge
    # Each failure that finds no spare is undone by a repair during a shortage.
    filled, unfilled = M * lam * spare, mu * busy_short
    return (
        part(covered, short, 1.0),
        unavailability,
        failed,
        queued,
        operating,
        shortage,
        standby,
        busy,
        on_vacation,
        idle,
        part(operating + standby, failed, M + S) / (M + S),
        busy / R,
        throughput,
        per_failure(failed, throughput),
        per_failure(queued, throughput),
        fill_rate(filled, unfilled),
        shortage_rate,
        shortage_duration(unavailability, shortage_rate),
        0.0 * mu,
        filled,
        unfilled,
    )


@compiled_if_large(lambda p, *_: p.size)
def values_from(p: Array, S: int, R: int, V: int, lam: Any, mu: Any) -> tuple[Any, ...]:
    """The `VALUES`, from P(V, n) and P(B, n)."""
    M = p.shape[1] - 1 - S
    return combined(sums_over(p[0], S, R - V), sums_over(p[1], S, R), M, S, R, V, lam, mu)


@compiled_if_large(lambda M, S, *_: M + S + 10)
def steady_state(
    M: int, S: int, R: int, V: int, multiple: bool, lam: Any, alpha: Any, mu: Any, theta: Any
) -> tuple[Array, tuple[Any, ...]]:
    """The state probabilities and the `VALUES`, by the recursion."""
    early = 0.0 * theta if multiple else theta
    p = under_policy(failure_rates(M, S, lam, alpha), R, V, mu, theta, early)
    return p, values_from(p, S, R, V, lam, mu)
