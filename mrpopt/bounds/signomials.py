"""A cost or a constraint as a signomial: a sum of terms, each a coefficient times some powers.

The factors of a term are continuous decisions and means of rewards. Whatever depends only on the
counts is in the coefficient, which is an array with an entry for each choice of the counts.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import numpy as np

from mrpopt.problem.formula import FUNCTIONS, OPERATORS
from mrpopt.solver.parametric import Unsuitable

Powers = frozenset[tuple[Any, float]]  # each factor of a term with its power
ONE: Powers = frozenset()
_MAX_TERMS = 500


class Signomial:
    """A sum of terms. An operation whose result would be no such sum raises `Unsuitable`."""

    __array_ufunc__ = None  # NumPy then leaves arithmetic with a signomial to this class.

    def __init__(self, terms: dict[Powers, Any]) -> None:
        if len(terms) > _MAX_TERMS:
            raise Unsuitable(f"has more than {_MAX_TERMS} terms when it is multiplied out")
        self.terms = terms

    @classmethod
    def of(cls, value: Any) -> "Signomial":
        return value if isinstance(value, Signomial) else cls({ONE: value})

    @classmethod
    def factor(cls, key: Hashable) -> "Signomial":
        return cls({frozenset([(key, 1.0)]): 1.0})

    def __add__(self, other: Any) -> "Signomial":
        terms = dict(self.terms)
        for powers, coefficient in Signomial.of(other).terms.items():
            terms[powers] = terms.get(powers, 0.0) + coefficient
        return Signomial(terms)

    def __mul__(self, other: Any) -> "Signomial":
        total = Signomial({})
        for powers, coefficient in Signomial.of(other).terms.items():
            terms = self.terms.items()
            total += Signomial({_product(own, powers): x * coefficient for own, x in terms})
        return total

    def __pow__(self, exponent: Any) -> "Signomial":
        if isinstance(exponent, Signomial) or np.min(exponent) != np.max(exponent):
            raise Unsuitable("has an exponent that is searched or measured")
        power = float(np.min(exponent))
        if len(self.terms) == 1:
            ((powers, coefficient),) = self.terms.items()
            raised = frozenset((key, own * power) for key, own in powers if power)
            return Signomial({raised: np.power(coefficient, power)})
        if power < 0 or not power.is_integer():
            raise Unsuitable("divides by a sum of rates or measures, or takes a root of one")
        return math.prod([self] * int(power), start=Signomial.of(1.0))

    def __rpow__(self, base: Any) -> "Signomial":
        return Signomial.of(base) ** self

    def __truediv__(self, other: Any) -> "Signomial":
        return self * Signomial.of(other) ** -1

    def __rtruediv__(self, other: Any) -> "Signomial":
        return Signomial.of(other) / self

    def __sub__(self, other: Any) -> "Signomial":
        return self + -Signomial.of(other)

    def __rsub__(self, other: Any) -> "Signomial":
        return Signomial.of(other) - self

    def __neg__(self) -> "Signomial":
        return self * -1.0

    def __pos__(self) -> "Signomial":
        return self

    def _refuse(self, *_: Any) -> NoReturn:
        raise Unsuitable("compares a searched rate or a measure, or needs its value as a number")

    __radd__, __rmul__ = __add__, __mul__
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse
    __bool__ = __float__ = __int__ = __hash__ = __abs__ = __round__ = _refuse


def _product(left: Powers, right: Powers) -> Powers:
    powers = dict(left)
    for key, power in right:
        powers[key] = powers.get(key, 0.0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def _apply_function(name: str, *arguments: Any) -> Any:
    if not any(isinstance(x, Signomial) for x in arguments):
        return FUNCTIONS[name](*arguments)
    if name == "sqrt":
        return arguments[0] ** 0.5
    raise Unsuitable(f"takes {name} of a searched rate or a measure")


# The operations of a formula. Any function may be applied to what depends only on the counts.
OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{name: functools.partial(_apply_function, name) for name in FUNCTIONS},
    **OPERATORS,
}
