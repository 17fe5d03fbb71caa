"""The mean time to the first shortage, (21), by eliminating levels with no subtraction."""

from typing import Literal

from mrpopt._checks import check, check_type
from mrpopt.solver.jit import compiled
from mrpopt.solver.recursion import Array, failure_rates
from mrpopt.solver.scaled_numbers import ZERO_EXPONENT, plain, plus, times
from mrpopt.system.fleet import System

Start = Literal["vacation", "full-crew"]


def mttf(system: System, start: Start = "vacation") -> float:
    """The mean time until more than S machines are down, starting with none down.

    `start` is "vacation", the paper's choice, for the moment the group leaves, or "full-crew".
    A system with V = 0 always starts with its full crew.
    """
    check_type("system", s := system, System)
    up = failure_rates(s.machines, s.standbys, s.failure_rate, s.standby_failure_rate)
    theta, away = s.vacation_rate or 0.0, start_of(system, start) == "vacation"
    return _mttf(up, s.standbys, s.repairers, s.vacation_size, s.repair_rate, theta, away)


def start_of(system: System, start: Start) -> Start:
    """The start that applies: with no vacations it is the full crew, whichever is asked for."""
    asked: Start = check("start", start, Start)
    return asked if system.vacation_size else "full-crew"


@compiled
def _mttf(up: Array, S: int, R: int, V: int, mu: float, theta: float, away: bool) -> float:
    """Add up the mean times to climb from each level to the next.

    From (V, n) the climb takes `time_v` and ends in phase V or B with chance `vv` or `vb`;
    `time_b`, `bv` and `bb` are the same from (B, n). A step down is then only a delay and a
    possible change of phase, which leaves a chain of two states on each level.
    """
    K = R - V
    one = (1.0, 0.0)
    total = time_v = time_b = (0.0, ZERO_EXPONENT)
    vv = vb = bv = bb = 0.0
    in_v, in_b = (1.0, 0.0) if away else (0.0, 1.0)
    for n in range(S + 1):
        down_v, down_b = min(n, K) * mu, min(n, R) * mu
        leaves = V > 0 and n == K + 1
        to_b = theta + down_v * vb
        to_v = down_b * (vv if leaves else bv)
        delay_v = plus(one, times(time_v, down_v))
        delay_b = plus(one, times(time_v if leaves else time_b, down_b))

        rate = up[n] + to_b + to_v
        vv, vb, bv, bb = (up[n] + to_v) / rate, to_b / rate, to_v / rate, (up[n] + to_b) / rate
        time_v = plus(times(delay_v, vv / up[n]), times(delay_b, vb / up[n]))
        time_b = plus(times(delay_v, bv / up[n]), times(delay_b, bb / up[n]))

        total = plus(total, plus(times(time_v, in_v), times(time_b, in_b)))
        in_v, in_b = in_v * vv + in_b * bv, in_v * vb + in_b * bb
    return float(plain(total))
