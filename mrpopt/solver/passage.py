"""The mean time to the first shortage, (21), by eliminating levels with no subtraction."""

from typing import Literal

from mrpopt._arrays import Array
from mrpopt._checks import check
from mrpopt._jit import compiled_if_large
from mrpopt.markov.graph import OUTSIDE
from mrpopt.markov.scaled_numbers import ZERO_EXPONENT, plain, plus, times
from mrpopt.model.chain import Chain
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.rules import Rules, during, rules_of
from mrpopt.solver.elimination import built_in, own_chain
from mrpopt.solver.elimination.general import by_failed, mean_time_inside
from mrpopt.solver.recursion.probabilities import failure_rates

Start = Literal["vacation", "full-crew"]


def mttf(system: System, start: Start = "vacation") -> float:
    """The mean time until more than S machines are down, starting with none down.

    `start` is "vacation", the paper's choice, for the moment the group leaves, or "full-crew".
    A system with V = 0 always starts with its full crew, and a `Chain` from its own `start()`.
    With conditions, this is the time in the worst of them.

    Args:
        system: one that is a single Markov chain.
        start: "vacation" or "full-crew".

    Returns:
        The mean first-passage time to a shortage.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> mttf(fleet.replace(standbys=1))
        3.0
    """
    system = as_one_fleet(system)
    away = start_of(system, start) == "vacation"
    if isinstance(system, Chain):
        return min(_mttf_of_chain(part) for _, part in steady_parts(system))
    return worst_mttf(rules_of(system), system, away)


def start_of(system: System, start: Start) -> Literal[Start, "own"]:
    """The start that applies, which for a chain or with no vacations is not a matter of choice."""
    if start not in ("vacation", "full-crew"):
        check("start", start, Start)
    if isinstance(system, Chain):
        return "own"
    return start if system.vacation_size else "full-crew"


def worst_mttf(f: Rules, system: System, away: bool) -> float:
    """The MTTF of a built-in model over the conditions of `system`, with the group away or not."""
    if not system.conditions:
        return _mttf_under(f, away)
    return min(_mttf_under(during(f, condition), away) for condition in system.conditions)


def _mttf_under(f: Rules, away: bool) -> float:
    if built_in.has_paper_states(f):
        up, early = failure_rates(f.M, f.S, f.lam, f.alpha), 0.0 if f.multiple else f.theta
        return _mttf(up, f.S, f.R, f.V, f.mu, f.theta, early, away)
    graph = built_in.solvable_graph(f, top=f.S)
    origin = built_in.index_of(graph, (0, away, 0, 0, 0))
    return mean_time_inside(graph, by_failed(graph), origin)


def _mttf_of_chain(chain: Chain) -> float:
    graph = own_chain.before_shortage(chain)
    return mean_time_inside(graph, own_chain.levels(graph, OUTSIDE), 0) if graph else 0.0


@compiled_if_large(lambda _, S, *rest: S + 10)
def _mttf(
    up: Array, S: int, R: int, V: int, mu: float, theta: float, early: float, away: bool
) -> float:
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
        to_b = (theta if n > K else early) + down_v * vb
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
