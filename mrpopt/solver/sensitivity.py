"""Derivatives of the stationary measures with respect to any continuous field."""

from collections.abc import Callable
from contextlib import suppress

from mrpopt._checks import unknown
from mrpopt.errors import InputError, UnsupportedError
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.model.rules import SYMBOLS
from mrpopt.solver.choice import capabilities_of, preferred_engine
from mrpopt.solver.measures import solve, values_of

_STEP = 1e-5  # relative to the field's value; this size balances rounding against curvature
_ROUNDING = 1e-14


def derivatives(system: System, rate: str) -> dict[str, float]:
    """The derivative of each stationary measure with respect to a rate or other continuous field.

    A fleet's chain is solved with a tiny imaginary part on that field. Unlike a finite difference,
    this complex step subtracts no two values, so it is exact to rounding. The same holds for a
    `Chain` whose rates can be traced as formulas. Any other chain, and the product form, use a
    finite difference, which is accurate to about ten digits.

    Args:
        system: a `System`, `Workshop` or `Chain`, or a result that holds one.
        rate: the field, such as "repair_rate" or "diesel.failure_rate".

    Returns:
        The derivative of each measure by name, with a chain's own counts and events.

    Raises:
        InputError: if the field is unknown.
        UnsupportedError: if the system is simulated.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> round(derivatives(fleet, "repair_rate")["availability"], 12)
        0.25
    """
    system = as_system(system)
    if rate not in (fields := continuous_fields(system)):
        raise unknown("rate", rate, fields)
    return {k: x for k, x in slopes_of(system, rate).items() if k not in ("filled", "unfilled")}


def continuous_fields(system: System) -> list[str]:
    """Return the fields with respect to which a system can be differentiated."""
    model = model_of(system)
    if model.kinds and preferred_engine(model).capabilities(model).markov_chain:
        return list(SYMBOLS)
    return [name for name, number in model.decisions.items() if number is float]


def slopes_of(system: System, name: str) -> dict[str, float]:
    """Return the derivative of each of `values_of` with respect to a continuous field."""
    model = model_of(system)
    if (exact := preferred_engine(model, [name]).gradient(model, name)) is not None:
        return exact
    value = value_of(system, name) or 0.0
    # A field at 0 may be a rate or a time, so take a step that is small for either.
    step = _STEP * (value or min(system.failure_rate, 1 / system.repair_rate))
    sides = [system, system]
    for side, sign in enumerate((-1, 1)):
        with suppress(InputError):
            sides[side] = system.replace(**{name: value + sign * step})
    if not all(capabilities_of(side).exact for side in sides):
        raise UnsupportedError(
            f"a change in {name} is simulated, so it has no exact derivative: sweep it instead"
        )
    width = (value_of(sides[1], name) or 0.0) - (value_of(sides[0], name) or 0.0)
    low, high = (values_of(solve(side)) for side in sides)
    return {key: (high[key] - low[key]) / width if width else 0.0 for key in low}


def by_differences(system: System, name: str, of: Callable[[System], float]) -> float:
    """Differentiate any function of a system, by a one-sided difference of fourth order."""
    value = value_of(system, name) or 0.0
    # The steps go down, since a probability may be 1, unless no smaller rate is valid.
    upward = 1e-3 * min(system.failure_rate, system.repair_rate)
    step = -1e-3 * value if value > 2 * MIN_RATE else max(upward, 8 * MIN_RATE)
    values = [of(system.replace(**{name: value + k * step / 4})) for k in range(5)]
    if max(values) - min(values) <= _ROUNDING * abs(values[0]):  # The field has no effect.
        return 0.0
    weights = (-25, 48, -36, 16, -3)
    return sum(w * (x - values[0]) for w, x in zip(weights, values, strict=True)) / (3 * step)
