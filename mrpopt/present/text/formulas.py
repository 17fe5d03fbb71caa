"""Rates as formulas in LaTeX. Matplotlib can draw the same text."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from mrpopt._checks import invalid
from mrpopt.model.symbols import Group, Monomial, Power, Terms, fields_in

_USUAL = {
    "failure_rate": r"\lambda",
    "standby_failure_rate": r"\alpha",
    "repair_rate": r"\mu",
    "vacation_rate": r"\theta",
    "vacation_repair_rate": r"\mu_v",
    "repairer_failure_rate": r"\xi",
    "repairer_recovery_rate": r"\beta",
    "switch_failure_probability": "q",
    "common_cause_rate": r"\lambda_c",
}
_GREEK = "beta gamma delta eta nu xi sigma tau phi psi omega kappa rho alpha theta mu zeta epsilon"
_LETTERS = "pqrcabfghkmnuvwxyz"  # without those that look like digits or have a usual meaning
_FOR_RATES = [f"\\{name}" for name in _GREEK.split()]


def symbols_for(rates: Iterable[Terms], chosen: Mapping[str, str] | None = None) -> dict[str, str]:
    """Return a symbol for each field in some rates: the user's choice, the usual one or a new one.

    A new symbol is a Greek letter for a rate, and otherwise a letter of the field's name.
    """
    if not isinstance(chosen := chosen or {}, Mapping) or {*map(type, chosen.values())} - {str}:
        raise invalid("symbols", chosen, 'give LaTeX for each field, as {"slow_rate": r"\\mu_2"}')
    used = dict.fromkeys(name for terms in rates for name in fields_in(terms))
    greek = {name: f"\\{name}" for name in used if name in _GREEK.split()}
    symbols = {k: x for k, x in (_USUAL | greek | dict(chosen)).items() if k in used}
    for name in used:
        letters = [x for x in name + _LETTERS if x in _LETTERS]
        candidates = [*(_FOR_RATES if name.endswith("rate") else ()), *letters]
        free = (x for x in candidates if x not in symbols.values())
        symbols.setdefault(name, next(free, f"x_{{{len(symbols)}}}"))
    return symbols


def simplest(terms: Terms) -> Terms:
    """Collect like terms. Parentheses are multiplied out if that leaves fewer terms."""
    expanded = [term for monomial, number in terms for term in _expanded(monomial, number)]
    return min(_collected(terms), _collected(expanded), key=len)


def _expanded(monomial: Monomial, coefficient: float) -> Iterator[tuple[Monomial, float]]:
    for place, (base, power) in enumerate(monomial):
        if isinstance(base, Group) and power == 1:
            for inner, number in base.terms:
                others = (*monomial[:place], *monomial[place + 1 :], *inner)
                yield from _expanded(others, coefficient * number)
            return
    yield tuple(sorted(monomial, key=str)), coefficient


def _collected(terms: Iterable[tuple[Monomial, float]]) -> Terms:
    sums: dict[Monomial, float] = {}
    for monomial, coefficient in terms:
        sums[monomial] = sums.get(monomial, 0.0) + coefficient
    return tuple(term for term in sums.items() if term[1])


def formula(terms: Terms, symbols: Mapping[str, str]) -> str:
    """Return a sum of terms, with its factors in the order of `symbols`."""
    order = {name: place for place, name in enumerate(symbols)}

    def rank(term: tuple[Monomial, float]) -> tuple[bool, list[int]]:
        return term[1] < 0, sorted(order[name] for name in fields_in((term,)))

    signed = (
        f"{'-' if coefficient < 0 else '+'} {_term(monomial, abs(coefficient), symbols)}"
        for monomial, coefficient in sorted(terms, key=rank)
    )
    return " ".join(signed).removeprefix("+ ") or "0"


def factor(terms: Terms, symbols: Mapping[str, str]) -> str:
    """Return a sum as one factor of a product, in parentheses if it needs them."""
    text = formula(terms, symbols)
    return _in_parentheses(text) if len(terms) > 1 else text


def _in_parentheses(text: str) -> str:
    return rf"\left({text}\right)" if r"\frac" in text else f"({text})"


def _term(monomial: Monomial, coefficient: float, symbols: Mapping[str, str]) -> str:
    order = list(symbols)
    factors = sorted(monomial, key=lambda x: order.index(x[0]) if x[0] in order else len(order))
    above = [_power(base, power, symbols) for base, power in factors if power > 0]
    below = [_power(base, -power, symbols) for base, power in factors if power < 0]
    if not above or abs(coefficient - 1) > 1e-12:
        above.insert(0, _number(coefficient))
    return rf"\frac{{{' '.join(above)}}}{{{' '.join(below)}}}" if below else " ".join(above)


def _power(base: str | Group | Power, power: float, symbols: Mapping[str, str]) -> str:
    if isinstance(base, str):
        text = symbols[base]
    elif isinstance(base, Group):
        text = _in_parentheses(formula(base.terms, symbols))
    else:
        text = (
            f"{_in_parentheses(formula(base.base, symbols))}^{{{formula(base.exponent, symbols)}}}"
        )
    return text if power == 1 else f"{{{text}}}^{{{power:g}}}"


def _number(value: float) -> str:
    """Write a number exactly if it is a short decimal or a simple fraction."""
    fraction = Fraction(value).limit_denominator(100)
    is_decimal = abs(float(f"{value:.6g}") - value) <= 1e-12 * value
    if not is_decimal and abs(fraction - value) <= 1e-12 * value:
        return rf"\frac{{{fraction.numerator}}}{{{fraction.denominator}}}"
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.6g}")
