"""A user's formula as a linear combination of the measures.

A coefficient may be a number, a table with an entry for each choice of the counts, or a Pyomo
expression in the continuous decisions.
"""

import ast
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mrpopt.problem.formula import FUNCTIONS, OPERATORS, Formula, evaluate_tree

Terms = dict[str, Any]  # the coefficient of each measure, and of "one"
Ratios = Mapping[str, tuple[str, Sequence[str]]]  # the numerator, and the denominator's terms

_SMOOTH = ("exp", "log", "sqrt")


class NotLinear(Exception):
    """The model cannot state a formula. The text follows the formula's label in a sentence."""


def linear_terms(formula: Formula, lookup: Callable[[str], Terms], ratios: Ratios) -> Terms:
    """Return the terms of a cost, or of a constraint rearranged as Σ terms ≤ 0.

    A constraint on one of the `ratios` is multiplied by the ratio's denominator.
    """
    if not formula.sides:
        raise NotLinear("is a Python function")
    with np.errstate(all="ignore"):
        sides = [_as_terms(evaluate_tree(side, lookup, _OPERATIONS)) for side in formula.sides]
        if len(sides) == 1:
            return sides[0]
        terms = _difference(*(sides[::-1] if formula.relation in (">=", ">") else sides))
    if not (ratio := next((name for name in terms if name in ratios), None)):
        return terms
    if terms.keys() - {ratio, "one"}:
        raise NotLinear(f"reads {ratio}, which is a ratio, beside other measures")
    over, under = ratios[ratio]
    return _sum({over: terms[ratio]}, dict.fromkeys(under, terms.get("one", 0.0)))


def measure_terms(name: str, field: Callable[[str], Any], is_linear: bool) -> Terms:
    """Return the terms of a measure. `field` gives the value of any field of the system."""
    if name == "utilization":
        return {"busy": 1 / field("repairers")}
    if name == "machine_availability":
        return {"one": np.float64(1), "failed": -1 / (field("machines") + field("standbys"))}
    if not is_linear:
        raise NotLinear(f"reads {name}, which is not linear in the probabilities")
    return {name: np.float64(1)}


def nonsmooth_function(formula: Formula, is_continuous: Callable[[str], bool]) -> str | None:
    """Return a function such as `max` that the formula applies to a continuous decision."""
    calls = (x for side in formula.sides for x in ast.walk(side) if isinstance(x, ast.Call))
    for call in calls:
        names = (x.id for part in call.args for x in ast.walk(part) if isinstance(x, ast.Name))
        if (function := ast.unparse(call.func)) not in _SMOOTH and any(map(is_continuous, names)):
            return function
    return None


def _as_terms(value: Any) -> Terms:
    return value if isinstance(value, dict) else {"one": value}


def _constant(value: Any) -> Any:
    if (terms := _as_terms(value)).keys() != {"one"}:
        raise NotLinear("is not linear in the measures")
    return terms["one"]


def _sum(a: Any, b: Any) -> Terms:
    a, b = _as_terms(a), _as_terms(b)
    return {name: a.get(name, 0.0) + b.get(name, 0.0) for name in a | b}


def _difference(a: Any, b: Any) -> Terms:
    return _sum(a, _product(-1.0, b))


def _product(a: Any, b: Any) -> Terms:
    factor, other = (a, b) if _as_terms(a).keys() == {"one"} else (b, a)
    return {name: _constant(factor) * x for name, x in _as_terms(other).items()}


def _function(name: str, *arguments: Any) -> Terms:
    values = list(map(_constant, arguments))
    if not hasattr(values[0], "is_expression_type"):
        return {"one": FUNCTIONS[name](*values)}
    import pyomo.environ as pyo

    return {"one": getattr(pyo, name)(*values)}


_OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{name: functools.partial(_function, name) for name in FUNCTIONS},
    ast.Pow: lambda a, b: {"one": OPERATORS[ast.Pow](_constant(a), _constant(b))},
    ast.Add: _sum,
    ast.Sub: _difference,
    ast.Mult: _product,
    ast.Div: lambda a, b: _product(1 / _constant(b), a),
    ast.USub: lambda a: _product(-1.0, a),
    ast.UAdd: _as_terms,
}
