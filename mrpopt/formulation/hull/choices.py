"""The choices of the discrete decisions, each with its chains and its formulas.

Nothing here imports Pyomo, so that a problem can be refused quickly.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mrpopt._checks import quoted
from mrpopt.bounds import statement
from mrpopt.bounds.statement import Source, Statement
from mrpopt.formulation import formulas
from mrpopt.formulation.formulas import NotLinear, Terms
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.normal_form import value_of
from mrpopt.model.symbols import monomial_at
from mrpopt.problem.criteria import field_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula
from mrpopt.problem.space import Design
from mrpopt.solver.parametric import REWARDS, ParametricChain, Unsuitable

MAX_CHOICES = 50_000
# The ratios of means. A constraint may use one of them only if it reads no other measure.
RATIOS = {name: (over, (under,)) for name, (over, under) in statement.RATIOS.items()}
RATIOS["fill_rate"] = "filled", ("own_failures",)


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
            Statement(evaluator).chains(np.array(choice), Source(0), [])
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
    """Return each design that the constraints allow, with any continuous field inside its range."""
    stated, space = Statement(evaluator), evaluator.space
    designs = (stated.inner_design(choice) for batch in stated.choices() for choice in batch.T)
    return [x for x in designs if all(space.value(x, name) for name in space.continuous)]


def cases_needed(evaluator: Evaluator) -> list[int]:
    """Return case 0, and each stress case in which something is required."""
    return sorted({0, *(limit.case for limit in evaluator.limits)})


def terms_of(
    evaluator: Evaluator, formula: Formula, choice: Design, case: int, rates: Mapping[str, Any]
) -> Terms:
    """Return a formula's coefficient of each reward, for one choice in one case.

    `rates` holds the variable of each continuous field. Without it, the choice's value is used.
    """
    system = evaluator.cases(evaluator.system_at(choice))[case]
    factors = Statement(evaluator).scales(case)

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

    if fault := formulas.nonsmooth_function(formula, lambda x: field_of(x) in factors):
        raise NotLinear(f"applies {fault} to a continuous decision")
    terms = formulas.linear_terms(formula, lookup, RATIOS)
    if any(isinstance(value, float) and not math.isfinite(value) for value in terms.values()):
        raise NotLinear("is not finite at every design")
    return terms


def _is_linear(name: str, formula: Formula) -> bool:
    is_own_measure = name not in MEASURE_FIELDS and name != "cost"
    return name in REWARDS or is_own_measure or bool(formula.relation and name in RATIOS)


def _sample(evaluator: Evaluator) -> list[Design]:
    every = choices(evaluator)
    return list(dict.fromkeys([*every[:1], *every[len(every) // 2 :][:1], *every[-1:]]))


def _sample_chains(evaluator: Evaluator) -> Iterator[list[ParametricChain]]:
    stated, sources = Statement(evaluator), [Source(case) for case in cases_needed(evaluator)]
    for choice in _sample(evaluator):
        cases = (stated.chains(np.array(choice), source, []) for source in sources)
        yield [chain for chains in cases for _, chain in chains]
