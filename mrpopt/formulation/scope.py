"""Which formulation states a problem, if either does."""

from importlib import import_module
from typing import Any

from mrpopt.formulation.compact import scope as compact
from mrpopt.formulation.hull import choices as hull
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.objective import LINEAR_PRICES
from mrpopt.search.supports import ANY, STATIONARY_LIMITS, Supports

MAX_VARIABLES = 500_000
# The spread is the ratio of the fastest rate to the slowest.
_PROVABLE_SPREAD = 1e6  # Above this, the slowest flows are close to the solver's tolerance.
_MAX_SPREAD = 1e12  # Above this, a solver drops or refuses coefficients.

SUPPORTS = Supports(
    prices=(*LINEAR_PRICES, "formula"),
    requirements=(*STATIONARY_LIMITS, "constraints"),
    stressed=ANY,
)


def refusal(evaluator: Evaluator) -> str | None:
    """Return why Pyomo cannot take the problem, or None if it can."""
    if reason := SUPPORTS.refusal(evaluator):
        return reason
    scope = _scope(evaluator)
    if reason := scope.refusal(evaluator):
        return str(reason)
    if (variables := scope.variables(evaluator)) > MAX_VARIABLES:
        return f"about {variables:,} variables are over its limit of {MAX_VARIABLES:,}"
    low, high = scope.rate_range(evaluator)
    if high > _MAX_SPREAD * low:
        return f"rates from {low:g} to {high:g} are too far apart for a solver's tolerances"
    return None


def provable(evaluator: Evaluator) -> bool:
    """Return whether the rates are close enough together for a solver's bound to be reliable."""
    low, high = _scope(evaluator).rate_range(evaluator)
    return bool(high <= _PROVABLE_SPREAD * low)


def formulation_for(evaluator: Evaluator) -> Any:
    """Return the module that builds the Pyomo model. This imports Pyomo, which is slow.

    Either module has `build`, `design_in`, `cut_off`, `allow_only` and `relax_implied_binaries`.
    """
    return import_module(f"{_scope(evaluator).__package__}.model")


def _scope(evaluator: Evaluator) -> Any:
    """Return the scope module of the compact formulation, which is far smaller, if it applies."""
    return hull if compact.refusal(evaluator) else compact
