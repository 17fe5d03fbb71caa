"""Which problems the compact formulation can state, and how large their models are."""

import math

from mrpopt._checks import quoted
from mrpopt.formulation.compact.formulas import terms_of
from mrpopt.formulation.formulas import NotLinear
from mrpopt.model.conditions import Condition
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.rules import Parameters, during, parameters_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.objective import LINEAR_PRICES
from mrpopt.problem.space import DECISIONS, RATES, Axis
from mrpopt.search.supports import STATIONARY_LIMITS, Supports

_SUPPORTS = Supports(
    options=(  # those whose states are still (phase, n)
        *("vacation_policy", "vacation_repair_rate"),
        *("switch_failure_probability", "common_cause_rate"),
    ),
    decisions=DECISIONS,
    prices=(*LINEAR_PRICES, "formula"),
    requirements=(*STATIONARY_LIMITS, "constraints"),
)


def refusal(evaluator: Evaluator) -> str | None:
    """Return why this formulation cannot take the problem, or None if it can."""
    if reason := _SUPPORTS.refusal(evaluator):
        return reason
    if any(system.repair_cv != 1 for system in cases(evaluator).values()):
        return "a stress case's repair_cv needs more states than (phase, n)"
    for formula in evaluator.formulas.values():
        try:
            terms_of(evaluator, formula)
        except NotLinear as fault:
            return f"{quoted(formula.label)} {fault}"
    return None


def cases(evaluator: Evaluator) -> dict[int, System]:
    """Return the system in case 0, and in each stress case in which something is required."""
    needed = {0, *(limit.case for limit in evaluator.limits)}
    return {
        case: system
        for case, system in enumerate(evaluator.cases(evaluator.system))
        if case in needed
    }


def chains(system: System) -> list[tuple[Condition, Parameters]]:
    """Return each condition of a system, and the rules that hold during it."""
    return [(part, during(parameters_of(system), part)) for part, _ in steady_parts(system)]


def in_steps(axis: Axis) -> bool:
    return axis.points is not None and len(axis.points) > 1


def bits(axis: Axis) -> range:
    """Return the binary digits that number the steps of a rate."""
    return range((len(axis.points) - 1).bit_length() if axis.points else 0)


def rate_range(evaluator: Evaluator) -> tuple[float, float]:
    """Return the smallest and the largest rate that is a coefficient of the balance equations."""
    S, R, V = (axis[-1] for axis in evaluator.space.counts)
    mu, theta = (_coefficients(evaluator.space[name]) for name in RATES)
    slowest, fastest = math.inf, 0.0
    for system in cases(evaluator).values():
        for condition, f in chains(system):
            repairs = [rate * condition.repair_factor for rate in mu]
            rates = [f.lam, f.common_cause, *repairs, *([*theta, f.vacation_repair] if V else [])]
            slowest = min(slowest, *filter(None, rates))
            fastest = max(fastest, *rates, f.M * f.lam + S * f.alpha, min(R, f.M + S) * repairs[-1])
    return slowest, fastest


def _coefficients(rate: Axis) -> list[float]:
    return [*rate.points[:2], rate.high] if rate.points else [rate.high]


def variables(evaluator: Evaluator) -> int:
    """Estimate the number of variables, adding one for each term that switching failures need."""
    S, R, V = map(len, evaluator.space.counts)
    K = min(R * V, evaluator.space.counts[1][-1])
    each_level = 2 * S + R + K + sum(2 * len(bits(evaluator.space[name])) for name in RATES)
    if evaluator.system.vacation_repair_rate:
        each_level += R
    size = evaluator.levels * each_level + R * V
    if evaluator.system.switch_failure_probability:
        size += sum(standbys**2 for standbys in evaluator.space.counts[0])
    return size * sum(len(chains(system)) for system in cases(evaluator).values()) + R * V
