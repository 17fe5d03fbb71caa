"""The mean time to the first shortage, (21), by eliminating levels with no subtraction."""

from typing import Any

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large
from mrpopt.markov.graph import OUTSIDE
from mrpopt.markov.scaled_numbers import ZERO_EXPONENT, plain, plus, times
from mrpopt.model.chain import Chain
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.rules import Parameters, during, parameters_of
from mrpopt.solver.elimination import built_in, own_chain
from mrpopt.solver.elimination.general import by_failed, mean_time_inside
from mrpopt.solver.recursion.probabilities import failure_rates

Start = Any  # one of `_NAMED_STARTS`, a state, or the probabilities of some states
_NAMED_STARTS = ("vacation", "full-crew")


def mttf(system: System, start: Start = "vacation") -> float:
    """The mean time until more than S machines are down.

    With conditions, this is the time in the worst of them.

    Args:
        system: one that is a single Markov chain.
        start: "vacation", the paper's choice, is the moment when the group leaves with no machine
            down. "full-crew" has no machine down and nobody away, and applies whenever V = 0.
            Both mean a `Chain`'s own `start()`. It may also be any state, or the probabilities of
            states, as for `transient`.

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
    start_name = start_of(system, start)
    if start_name not in _NAMED_STARTS:
        given = None if start_name == "own" else start
        return min(_mttf_from(part, given) for _, part in steady_parts(system))
    return worst_mttf(parameters_of(system), system, away=start_name == "vacation")


def start_of(system: System, start: Start) -> str:
    """Return the start that applies: "vacation", "full-crew", a chain's "own", or "given"."""
    if not isinstance(start, str) or start not in _NAMED_STARTS:
        return "given"
    if isinstance(system, Chain):
        return "own"
    return start if system.vacation_size else "full-crew"


def worst_mttf(params: Parameters, system: System, away: bool) -> float:
    """Return the least MTTF over the conditions of `system`. `away` starts it in a vacation."""
    if not system.conditions:
        return _mttf_under(params, away)
    return min(_mttf_under(during(params, condition), away) for condition in system.conditions)


def _mttf_under(params: Parameters, away: bool) -> float:
    if built_in.has_paper_states(params):
        up = failure_rates(params.M, params.S, params.lam, params.alpha)
        early = 0.0 if params.multiple else params.theta
        return _mttf(up, params.S, params.R, params.V, params.mu, params.theta, early, away)
    graph = built_in.solvable_graph(params, top=params.S)
    origin = built_in.index_of(graph, (0, away, 0, 0, 0))
    return mean_time_inside(graph, by_failed(graph), origin)


def _mttf_from(system: System, start: Start) -> float:
    from mrpopt.solver.starts import until_shortage  # SciPy is slow to import.

    graph, chances = until_shortage(system, start)
    origins = chances[:-1].nonzero()[0].tolist()
    levels = own_chain.levels(graph, OUTSIDE) if origins else chances
    return float(sum(chances[i] * mean_time_inside(graph, levels, i) for i in origins))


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
