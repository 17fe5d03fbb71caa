"""The choices of the discrete decisions, each with its chains and its formulas.

Nothing here imports Pyomo, so that a problem can be refused quickly.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mrpopt._checks import quoted
from mrpopt.formulation import formulas
from mrpopt.formulation.formulas import NotLinear, Terms
from mrpopt.model.during import steady_parts
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.normal_form import value_of
from mrpopt.model.symbols import monomial_at
from mrpopt.problem.criteria import field_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula
from mrpopt.problem.space import Design
from mrpopt.solver.parametric import REWARDS, ParametricChain, Unsuitable, parametric_chain

MAX_CHOICES = 50_000
# The measures that a constraint may hold alone: each is a mean, over a sum of means.
RATIOS = {
    "queue_wait": ("queued", ("arrivals",)),
    "downtime": ("failed", ("arrivals",)),
    "must_wait": ("waiting", ("arrivals",)),
    "fill_rate": ("filled", ("filled", "unfilled")),
    "shortage_duration": ("unavailability", ("shortage_rate",)),
}


def refusal(evaluator: Evaluator) -> str | None:
    """Return why the problem cannot be stated, judged by a sample of its choices."""
    if evaluator.space.size > MAX_CHOICES:
        return (
            f"{evaluator.space.size:,} choices are over its limit of {MAX_CHOICES:,} for this chain"
        )
    if evaluator.work == math.inf:
        return "the largest designs in the ranges have too many states to solve"
    for choice in _sample(evaluator):
        try:
            chains_of(evaluator, choice, 0, ())
        except Unsuitable as fault:
            return f"it has no balance equations for this problem, because {fault}"
        for formula in evaluator.formulas.values():
            try:
                terms_of(evaluator, formula, choice, 0, {})
            except NotLinear as fault:
                return f"{quoted(formula.label)} {fault}"
    return None


def variables(evaluator: Evaluator) -> int:
    """Estimate the number of variables, which is the number of states of all the choices."""
    sizes = [sum(chain.size for chain in chains) for chains in _sample_chains(evaluator)]
    return len(choices(evaluator)) * sum(sizes) // max(len(sizes), 1)


def rate_range(evaluator: Evaluator) -> tuple[float, float]:
    """Return the smallest and the largest rate in a sample of the chains."""
    fastest = {name: evaluator.space[name].high for name in evaluator.space.continuous}
    rates = [
        chain.rates @ [monomial_at(monomial, fastest) for monomial in chain.monomials]
        for chains in _sample_chains(evaluator)
        for chain in chains
    ]
    positive = [rate for of_chain in rates for rate in of_chain.tolist() if rate > 0]
    return min(positive, default=1.0), max(positive, default=1.0)


def choices(evaluator: Evaluator) -> list[Design]:
    """Return each design that the constraints allow, with any continuous field at its middle."""
    space = evaluator.space
    axes = [axis.points or [(axis.low + axis.high) / 2] for axis in space.axes]
    designs = [design for design in itertools.product(*axes) if space.capped(design) == design]
    excess = evaluator.on_decisions(dict(space.decided(np.array(designs, float).T)))
    allowed = np.ones(len(designs), bool)
    for name, values in excess.items():
        if not reads_continuous(evaluator, evaluator.formulas[name]):
            allowed &= values <= 0
    return list(itertools.compress(designs, allowed))


def reads_continuous(evaluator: Evaluator, formula: Formula) -> bool:
    return any(field_of(name) in evaluator.space.continuous for name in formula.names or ())


def cases_needed(evaluator: Evaluator) -> list[int]:
    """Return case 0, and each stress case in which something is required."""
    return sorted({0, *(limit.case for limit in evaluator.limits)})


def chains_of(
    evaluator: Evaluator, choice: Design, case: int, rewards: Sequence[str]
) -> list[tuple[float, ParametricChain]]:
    """Return the share and the chain of each condition, for one choice in one case."""
    space, design = evaluator.space, evaluator.system_at(choice)
    ranges = {k: (max(space[k].low, MIN_RATE), space[k].high) for k in space.continuous}
    traced = _factors(evaluator, case)
    found = []
    for condition, part in steady_parts(evaluator.cases(design)[case]):
        scales = {name: value_of(part, name) / value_of(design, name) for name in traced}
        found.append((condition.share, parametric_chain(part, ranges, scales, rewards)))
    return found


def terms_of(
    evaluator: Evaluator, formula: Formula, choice: Design, case: int, rates: Mapping[str, Any]
) -> Terms:
    """Return a formula's coefficient of each reward, for one choice in one case.

    `rates` holds the variable of each continuous field. Without it, the choice's value is used.
    """
    system, factors = evaluator.cases(evaluator.system_at(choice))[case], _factors(evaluator, case)

    def field(name: str) -> Any:
        is_variable = name in rates and name in factors
        return (
            factors[name] * rates[name] if is_variable else np.float64(value_of(system, name) or 0)
        )

    def lookup(name: str) -> Terms:
        if name in evaluator.fields:
            value = field(field_of(name))
            return {"one": value if field_of(name) == name else 1 / value}
        return formulas.measure_terms(name, field, _is_linear(name, formula))

    if fault := formulas.rough_function(formula, lambda x: field_of(x) in factors):
        raise NotLinear(f"applies {fault} to a continuous decision")
    terms = formulas.linear_terms(formula, lookup, RATIOS)
    if any(isinstance(value, float) and not math.isfinite(value) for value in terms.values()):
        raise NotLinear("is not finite at every design")
    return terms


def _is_linear(name: str, formula: Formula) -> bool:
    is_own_measure = name not in MEASURE_FIELDS and name != "cost"
    return name in REWARDS or is_own_measure or bool(formula.relation and name in RATIOS)


def _factors(evaluator: Evaluator, case: int) -> dict[str, float]:
    """Return what a case multiplies each continuous decision by, without those that it sets."""
    changes = evaluator.changes[case]
    factors = {k: changes[k].factor if k in changes else 1.0 for k in evaluator.space.continuous}
    return {name: factor for name, factor in factors.items() if factor}


def _sample(evaluator: Evaluator) -> list[Design]:
    every = choices(evaluator)
    return list(dict.fromkeys([*every[:1], *every[len(every) // 2 :][:1], *every[-1:]]))


def _sample_chains(evaluator: Evaluator) -> Iterator[list[ParametricChain]]:
    for choice in _sample(evaluator):
        cases = (chains_of(evaluator, choice, case, ()) for case in cases_needed(evaluator))
        yield [chain for chains in cases for _, chain in chains]
