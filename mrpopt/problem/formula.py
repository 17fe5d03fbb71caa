"""A user's own cost or constraint: arithmetic in a text, or a Python function of one namespace.

A text is parsed into a tree of numbers, names, operators and a few functions, and is never run as
code. The same tree takes numbers, arrays, complex steps and Pyomo's expressions.
"""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from mrpopt._checks import context, invalid, shown, unknown
from mrpopt.errors import InputError

MAX_LENGTH, MAX_DEPTH, MAX_POWER = 2000, 100, 100
Stated = str | Callable[[Any], Any]
Lookup = Callable[[str], Any]

_STEP, _DIFFERENCE = 1e-30, 1e-6
_ROUNDING = 1e-14  # sides that are as near as this are equal, as 0.1 + 0.2 and 0.3 are


def _extreme(pick_first: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """`min` or `max` by real parts, so that a complex step passes through."""

    def of_two(a: Any, b: Any) -> Any:
        return np.where(pick_first(np.real(a), np.real(b)) | np.isnan(a), a, b)

    return lambda *values: functools.reduce(of_two, values)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": _extreme(operator.le),
    "max": _extreme(operator.ge),
    "abs": lambda x: np.where(np.real(x) < 0, -x, x),
    "ceil": lambda x: np.ceil(np.real(x)),
    "floor": lambda x: np.floor(np.real(x)),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_RELATIONS = {ast.LtE: "<=", ast.Lt: "<", ast.GtE: ">=", ast.Gt: ">", ast.Eq: "=="}
_ALLOWED = f"use only numbers, names, + - * / ** and {', '.join(FUNCTIONS)}"


class Namespace:
    """What a user's function receives: `m.failed` or `m["standby failure"]`."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup

    def __getitem__(self, name: str) -> Any:
        return self._lookup(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._lookup(name)


@dataclass(frozen=True)
class Formula:
    """A cost, or a constraint whose value is at most 0 when it is met.

    Attributes:
        label: what to call it.
        sides: the tree of a cost, or those of the two sides of a constraint. A function has none.
        relation: between those two sides.
    """

    stated: Stated
    label: str
    sides: tuple[ast.expr, ...] = ()
    relation: str | None = None

    @functools.cached_property
    def names(self) -> frozenset[str] | None:
        """The names that it reads, or None for a function, which cannot tell."""
        return frozenset(x for side in self.sides for x in _names(side)) if self.sides else None

    def value(self, lookup: Lookup) -> Any:
        """The cost, or by how much a constraint is exceeded, relative to the size of its sides."""
        with context(f"{shown(self.label)}: "), np.errstate(all="ignore"):
            if callable(self.stated):
                return _called(self.stated, lookup)
            less, *more = self._sides(lookup)
            if not more:
                return less
            over, size = less - more[0], FUNCTIONS["abs"](less) + FUNCTIONS["abs"](more[0])
            over = np.where(np.isinf(over), np.sign(np.real(over)), over / (size + 1e-300))
            if self.relation == "==":
                return FUNCTIONS["abs"](over) - 1e-12
            return over + (_ROUNDING if self.relation in ("<", ">") else -_ROUNDING)

    def excess(self, lookup: Lookup) -> Any:
        """By how much a constraint in a text is exceeded, in the units of its sides."""
        with np.errstate(all="ignore"):
            less, more = self._sides(lookup)
            return less - more

    def _sides(self, lookup: Lookup) -> list[Any]:
        """Their values, with first the one that should be the smaller."""
        values = [worked_out(x, lambda k: _number(lookup(k))) for x in self.sides]
        return values[::-1] if self.relation in (">=", ">") else values

    def is_linear_in(self, names: Container[str]) -> bool:
        return bool(self.sides) and all(_degree(side, names) <= 1 for side in self.sides)

    def slope(self, lookup: Lookup, slopes: Lookup) -> float:
        """The derivative, given that of each name: exact for a text, else to ten digits."""
        if self.sides:
            return float(np.imag(self.value(lambda k: lookup(k) + 1j * _STEP * slopes(k))) / _STEP)
        read: set[str] = set()
        self.value(lambda name: read.add(name) or lookup(name))  # type: ignore[func-returns-value]
        rates = [abs(slopes(k) / lookup(k)) for k in read if lookup(k) and slopes(k)]
        step = _DIFFERENCE / max(rates, default=1.0)
        low, high = (
            self.value(lambda k, h=h: lookup(k) + h * slopes(k))  # type: ignore[misc]
            for h in (-step, step)
        )
        return float((high - low) / (2 * step))


def _number(value: Any) -> Any:
    """A NumPy number, which overflows to infinity where one of Python's would raise or grow."""
    return np.asarray(value) * 1.0


def _called(function: Callable[[Any], Any], lookup: Lookup) -> float:
    value = function(Namespace(lookup))
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__float__"):
        remedy = "return a number; for a constraint, one that is at most 0 when it is met"
        raise InputError(f"it gives {shown(value)}: {remedy}")
    return float(value)


def worked_out(
    node: ast.expr, lookup: Lookup, functions: Mapping[Any, Callable[..., Any]] | None = None
) -> Any:
    """The value of a checked tree. `functions` replace those of `FUNCTIONS` and `OPERATORS`."""
    table: Mapping[Any, Callable[..., Any]] = functions or _OPERATIONS
    if isinstance(node, ast.Constant):
        return np.float64(cast(float, node.value))
    if name := _name(node):
        return lookup(name)
    operation, operands = _applied(node)
    return table[operation](*(worked_out(x, lookup, functions) for x in operands))


_OPERATIONS: dict[Any, Callable[..., Any]] = {**FUNCTIONS, **OPERATORS}


def _name(node: ast.expr) -> str | None:
    """A plain name, or a dotted one such as diesel.shortage."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _applied(node: ast.expr) -> tuple[Any, list[ast.expr]]:
    if isinstance(node, ast.BinOp):
        return type(node.op), [node.left, node.right]
    if isinstance(node, ast.UnaryOp):
        return type(node.op), [node.operand]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        return node.func.id, node.args
    return None, []


def _names(node: ast.expr) -> Iterator[str]:
    if name := _name(node):
        yield name
    for operand in _applied(node)[1]:
        yield from _names(operand)


def _degree(node: ast.expr, names: Container[str]) -> int:
    """0 for a tree that is constant in these names, 1 for one that is linear, and else more."""
    if name := _name(node):
        return int(name in names)
    operation, operands = _applied(node)
    degrees = [_degree(x, names) for x in operands]
    if operation is ast.Mult or (operation is ast.Div and not degrees[1]):
        return sum(degrees)
    return max(degrees, default=0) * (1 if operation in (ast.Add, ast.Sub, ast.USub) else 2)


def parsed(key: str, stated: object, is_constraint: bool = False) -> Formula:
    """The formula that a user states under `key`, or an error that says what is wrong with it."""
    if callable(stated):
        name = getattr(stated, "__name__", "")
        return Formula(stated, name if name.isidentifier() else key)
    example = '"must_wait <= 0.01"' if is_constraint else '"5 * queued + repair_rate ** 2"'
    if not isinstance(stated, str) or not 0 < len(stated) <= MAX_LENGTH:
        raise invalid(key, stated, f"give a text of up to {MAX_LENGTH:,} characters, as {example}")
    try:
        return _parsed(" ".join(stated.split()), is_constraint)
    except ValueError as fault:
        raise invalid(key, stated, f"{fault}, as in {example}") from None


@functools.lru_cache(maxsize=256)
def _parsed(text: str, is_constraint: bool) -> Formula:
    source = text.translate(str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "×": "*", "^": "**"}))
    try:
        if re.search(r"[\"'\\#]|(?<![\w.])\d+\.?\d*(?![eE][-+]?\d)[^\W\d]", source):
            raise SyntaxError  # Python would warn of some of these, and read others as it likes
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"it cannot be read; {_ALLOWED}") from None
    formula = Formula(text, text, (tree,))
    if is_constraint:
        if not isinstance(tree, ast.Compare) or len(tree.ops) > 1:
            raise ValueError("compare two sides once, with <=, >= or ==")
        if type(tree.ops[0]) not in _RELATIONS:
            raise ValueError("compare with <=, >= or ==")
        formula = Formula(text, text, (tree.left, *tree.comparators), _RELATIONS[type(tree.ops[0])])
    for side in formula.sides:
        _check(side, 1)
    return formula


def _check(node: ast.expr, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"nest at most {MAX_DEPTH} operations")
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        if not abs(node.value) <= 1e300:  # type: ignore[arg-type]
            raise ValueError("keep numbers within 1e300")
        return
    if name := _name(node):
        if "__" in name:
            raise ValueError(_ALLOWED)
        return
    operation, operands = _applied(node)
    if isinstance(operation, str) and operation not in FUNCTIONS:
        raise ValueError(str(unknown("function", operation, FUNCTIONS)).rstrip("?"))
    if operation not in _OPERATIONS:
        raise ValueError(_ALLOWED)
    if operation in FUNCTIONS and (len(operands) > 1) != (operation in ("min", "max")):
        raise ValueError("give min and max two arguments or more, and other functions one")
    if not operands:
        raise ValueError(f"give {operation} an argument")
    for operand in operands:
        _check(operand, depth + 1)
    if operation is ast.Pow and not any(_names(operands[1])):
        with np.errstate(all="ignore"):
            if not abs(worked_out(operands[1], lambda _: math.nan)) <= MAX_POWER:
                raise ValueError(f"keep powers within {MAX_POWER}")
