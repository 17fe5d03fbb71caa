"""A number that remembers how it was computed from a chain's fields.

An `Expression` takes the place of a field while the chain's own code runs. Arithmetic builds a
formula. Any other use, such as a comparison or a conversion to `float`, gives the same result as
the plain number would, and is recorded in the `Assumptions`. The formulas then hold for other
values of the fields wherever those assumptions do.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

Monomial = tuple[tuple["str | Group | Power", float], ...]
"""A product of factors, each with its power. A string names a field, and () is the number 1."""
Terms = tuple[tuple[Monomial, float], ...]
"""A sum of monomials, each with its coefficient."""
Ranges = Mapping[str, tuple[float, float]]

_MAX_EXPANDED_POWER = 8  # A sum to a higher power stays in parentheses.


class Group(NamedTuple):
    """A sum that is kept in parentheses, such as (1 − c)."""

    terms: Terms


class Power(NamedTuple):
    """A power whose exponent depends on a field."""

    base: Terms
    exponent: Terms


def sum_at(terms: Terms, values: Mapping[str, Any]) -> Any:
    """Return the value of a sum. The fields' values may be numbers, arrays or Pyomo variables."""
    return sum(coefficient * monomial_at(monomial, values) for monomial, coefficient in terms)


def monomial_at(monomial: Monomial, values: Mapping[str, Any]) -> Any:
    product = 1.0
    for factor, power in monomial:
        if isinstance(factor, str):
            value = values[factor]
        elif isinstance(factor, Group):
            value = sum_at(factor.terms, values)
        else:
            value = sum_at(factor.base, values) ** sum_at(factor.exponent, values)
        product = product * (value if power == 1 else value**power)
    return product


def fields_in(terms: Terms) -> Iterator[str]:
    for monomial, _ in terms:
        for factor, _ in monomial:
            if isinstance(factor, str):
                yield factor
            else:
                for inner in factor:
                    yield from fields_in(inner)


def is_of_fields(monomial: Monomial) -> bool:
    """Return whether a monomial is a plain product of powers of fields."""
    return all(isinstance(factor, str) for factor, _ in monomial)


def written(terms: Terms) -> str:
    """Return a sum as Python would write it, for messages."""

    def factor_text(factor: str | Group | Power, power: float) -> str:
        parts = [factor] if isinstance(factor, str) else [f"({written(x)})" for x in factor]
        return " ** ".join(parts if power == 1 else [*parts, f"{power:g}"])

    def term_text(monomial: Monomial, coefficient: float) -> str:
        number = [] if monomial and coefficient == 1 else [f"{coefficient:g}"]
        return " * ".join([*number, *(factor_text(*pair) for pair in monomial)])

    text = " ".join(f"{'-' if c < 0 else '+'} {term_text(m, abs(c))}" for m, c in terms)
    return text.removeprefix("+ ") or "0"


class Comparison(NamedTuple):
    """The fact that `test(difference, 0)` had this outcome."""

    difference: Terms
    test: Callable[[Any, Any], Any]
    outcome: bool

    def holds_at(self, values: Mapping[str, float]) -> bool:
        return bool(self.test(sum_at(self.difference, values), 0) == self.outcome)

    def holds_throughout(self, ranges: Ranges) -> bool:
        """Return True only if interval arithmetic proves it. The ranges must be positive."""
        low = high = 0.0
        for monomial, coefficient in self.difference:
            if not is_of_fields(monomial):
                return False
            ends = [sorted(x**power for x in ranges[str(name)]) for name, power in monomial]
            least, most = sorted(coefficient * math.prod(x[i] for x in ends) for i in (0, 1))
            low, high = low + least, high + most
        extremes = (low, high, 0.0) if low < 0 < high else (low, high)
        return all(self.test(x, 0) == self.outcome for x in extremes)


@dataclass
class Assumptions:
    """Everything that a chain's code did with its symbols, other than arithmetic.

    Attributes:
        comparisons: each comparison that it made, in order.
        conversions: for each field whose formula was lost, the operation that lost it.
    """

    comparisons: dict[Comparison, None] = field(default_factory=dict)
    conversions: dict[str, str] = field(default_factory=dict)

    def hold_at(self, values: Mapping[str, float]) -> bool:
        return not self.conversions and all(x.holds_at(values) for x in self.comparisons)

    def hold_around(self, values: Mapping[str, float]) -> bool:
        """Return whether they hold at these values, and no comparison is exactly tied there."""
        return self.hold_at(values) and all(sum_at(x.difference, values) for x in self.comparisons)

    def fault_within(self, ranges: Ranges) -> str | None:
        """Describe an operation whose outcome could change within the ranges, if there is one."""
        for name, operation in self.conversions.items():
            return f"uses {name} in {operation}"
        for comparison in self.comparisons:
            if not comparison.holds_throughout(ranges):
                return f"branches on the sign of {written(comparison.difference)}"
        return None


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[["Expression", Any], Any]:
    def compare(self: "Expression", other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        outcome = bool(test(self.value, plain_value(other)))
        if isinstance(difference := self - other, Expression):
            self.assumptions.comparisons[Comparison(difference.terms, test, outcome)] = None
        return outcome

    return compare


def _conversion(function: Callable[..., Any], operation: str) -> Callable[..., Any]:
    def convert(self: "Expression", *others: Any) -> Any:
        numbers = [x.as_number(operation) if isinstance(x, Expression) else x for x in others]
        return function(self.as_number(operation), *numbers)

    return convert


class Expression:
    """A formula in some fields, with its value at the fields' present values."""

    __slots__ = ("assumptions", "terms", "value")

    def __init__(self, terms: Terms, value: float, assumptions: Assumptions) -> None:
        self.terms, self.value, self.assumptions = terms, value, assumptions

    @classmethod
    def of_field(
        cls, name: str, value: float, assumptions: Assumptions, scale: float = 1.0
    ) -> "Expression":
        return cls(((((name, 1.0),), scale),), value, assumptions)

    def as_number(self, operation: str) -> float:
        """Return the plain value, and record that `operation` has lost the formula."""
        for name in fields_in(self.terms):
            self.assumptions.conversions.setdefault(name, operation)
        return self.value

    def __add__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        if type(other) is not Expression and other == 0:
            return self
        return self._result((*self.terms, *terms_of(other)), self.value + plain_value(other))

    def __mul__(self, other: Any) -> Any:
        if type(other) is Expression:
            left, right = _as_factor(self.terms), _as_factor(other.terms)
            products = ((_product(a, b), x * y) for a, x in left for b, y in right)
            return self._result(products, self.value * other.value)
        if not _is_operand(other):
            return NotImplemented
        if not (number := float(other)):
            return 0.0
        terms = tuple([(monomial, number * coefficient) for monomial, coefficient in self.terms])
        return Expression(terms, self.value * number, self.assumptions)

    def __pow__(self, other: Any) -> Any:
        if type(other) is Expression:
            return other.__rpow__(self)
        if not _is_operand(other):
            return NotImplemented
        power, ((monomial, coefficient), *more) = float(other), self.terms
        value = self.value**power
        if not more and (power.is_integer() or (coefficient > 0 and is_of_fields(monomial))):
            raised = _product((), tuple((factor, x * power) for factor, x in monomial))
            return self._result([(raised, coefficient**power)], value)
        if power.is_integer() and 0 <= power <= _MAX_EXPANDED_POWER:
            return math.prod([self] * int(power))
        return self._result([(((Group(self.terms), power),), 1.0)], value)

    def __rpow__(self, base: Any) -> Any:
        if not _is_operand(base):
            return NotImplemented
        factor = Power(terms_of(base), self.terms)
        return self._result([(((factor, 1.0),), 1.0)], plain_value(base) ** self.value)

    def __truediv__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        value = self.value / plain_value(other)
        return self._result(terms_of(self * other**-1.0), value)

    def __rtruediv__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        value = plain_value(other) / self.value
        return self._result(terms_of(self**-1.0 * other), value)

    def __sub__(self, other: Any) -> Any:
        return self + -1.0 * other

    def __rsub__(self, other: Any) -> Any:
        return self._result((*terms_of(other), *(-self).terms), plain_value(other) - self.value)

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass `isinstance(x, float)`, so that such a test branches as it would for a number."""
        return float

    def __repr__(self) -> str:
        return repr(self.as_number("a text"))

    def __deepcopy__(self, memo: object) -> "Expression":
        """Return the symbol itself: a copy would record its comparisons where no proof looks."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (self.as_number("copy.copy() or a pickle"),)

    def __getattr__(self, name: str) -> Any:
        """Provide the other members of a float, and the methods that NumPy's functions call."""
        if name.startswith("_") or not (hasattr(float, name) or hasattr(math, name)):
            raise AttributeError(name)
        if name in ("real", "sqrt"):
            return self if name == "real" else lambda: self**0.5
        number = self.as_number(f"{name}()")
        if hasattr(number, name):
            return getattr(number, name)
        return functools.partial(getattr(math, name), number)

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __float__ = _conversion(float, "float() or a function of math")
    __int__, __round__ = _conversion(int, "int()"), _conversion(round, "round()")
    __floordiv__, __mod__ = _conversion(operator.floordiv, "//"), _conversion(operator.mod, "%")
    __hash__, __format__ = _conversion(hash, "a state or a key"), _conversion(format, "a text")

    def _result(self, terms: Iterable[tuple[Monomial, float]], value: float) -> Any:
        """Collect like terms. A result that depends on no field is a plain number."""
        total: dict[Monomial, float] = {}
        for monomial, coefficient in terms:
            total[monomial] = total.get(monomial, 0.0) + coefficient
        kept = tuple([term for term in total.items() if term[1]])
        return Expression(kept, value, self.assumptions) if any(m for m, _ in kept) else value


def plain_value(number: Any) -> Any:
    return number.value if type(number) is Expression else number


def terms_of(number: Any) -> Terms:
    """Return the formula of an `Expression`, or a plain number as a sum of one term."""
    return number.terms if type(number) is Expression else (((), float(number)),)


def _is_operand(other: object) -> bool:
    kind = type(other)
    return kind in (Expression, int, float) or isinstance(other, Real) or kind.__name__ == "bool"


def _as_factor(terms: Terms) -> Terms:
    """Put a difference in parentheses before it is multiplied, as a paper would write λ(1 − c)."""
    is_difference = len(terms) > 1 and any(coefficient < 0 for _, coefficient in terms)
    return ((((Group(terms), 1.0),), 1.0),) if is_difference else terms


@functools.lru_cache(maxsize=4096)
def _product(left: Monomial, right: Monomial) -> Monomial:
    powers = dict(left)
    for factor, power in right:
        powers[factor] = powers.get(factor, 0.0) + power
    kept = [pair for pair in powers.items() if pair[1]]
    return tuple(sorted(kept, key=lambda pair: (not isinstance(pair[0], str), str(pair[0]))))
