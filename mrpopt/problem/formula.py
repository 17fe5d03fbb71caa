"""A user's cost or constraint, given as arithmetic in a string or as a Python function.

A string is parsed into a tree of numbers, names, operators and a few functions, and is never run as
code. The tree can be evaluated on numbers, arrays, complex steps and Pyomo expressions.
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

from mrpopt._checks import context, invalid, quoted, unknown
from mrpopt.errors import InputError

MAX_LENGTH, MAX_DEPTH, MAX_POWER = 2000, 100, 100
Stated = str | Callable[[Any], Any]
Lookup = Callable[[str], Any]

_COMPLEX_STEP, _DIFFERENCE_STEP = 1e-30, 1e-6
_ROUNDING = 1e-14  # Sides this close count as equal, so that 0.1 + 0.2 <= 0.3 holds.


def _extreme(pick_first: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Return a `min` or `max` that compares real parts, so that it works with complex steps."""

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
        label: its name in messages.
        sides: the tree of a cost, or the two trees of a constraint. It is empty for a function.
        relation: a constraint's comparison, such as "<=".
    """

    stated: Stated
    label: str
    sides: tuple[ast.expr, ...] = ()
    relation: str | None = None

    @functools.cached_property
    def names(self) -> frozenset[str] | None:
        """The names that the formula reads, or None for a function, whose names are unknown."""
        return frozenset(x for side in self.sides for x in _names(side)) if self.sides else None

    def reads_only(self, names: frozenset[str]) -> bool:
        """Return whether the formula is known to read no name outside `names`."""
        return self.names is not None and self.names <= names

    def value(self, lookup: Lookup) -> Any:
        """Return the cost, or a constraint's excess relative to the size of its two sides."""
        with context(f"{quoted(self.label)}: "), np.errstate(all="ignore"):
            if callable(self.stated):
                return _call_function(self.stated, lookup)
            less, *more = self._sides(lookup)
            if not more:
                return less
            excess, size = less - more[0], FUNCTIONS["abs"](less) + FUNCTIONS["abs"](more[0])
            excess = np.where(np.isinf(excess), np.sign(np.real(excess)), excess / (size + 1e-300))
            if self.relation == "==":
                return FUNCTIONS["abs"](excess) - 1e-12
            return excess + (_ROUNDING if self.relation in ("<", ">") else -_ROUNDING)

    def excess(self, lookup: Lookup) -> Any:
        """Return by how much a string constraint is exceeded, in the units of its sides."""
        with np.errstate(all="ignore"):
            less, more = self._sides(lookup)
            return less - more

    def _sides(self, lookup: Lookup) -> list[Any]:
        """Return the values of the sides, starting with the one that should be smaller."""
        values = [evaluate_tree(x, lambda k: _number(lookup(k))) for x in self.sides]
        return values[::-1] if self.relation in (">=", ">") else values

    def is_linear_in(self, names: Container[str]) -> bool:
        return bool(self.sides) and all(_degree(side, names) <= 1 for side in self.sides)

    def slope(self, lookup: Lookup, slopes: Lookup) -> float:
        """Return the formula's derivative, given the derivative of each name in `slopes`.

        It is exact for a string, and accurate to about ten digits for a Python function.
        """
        if self.sides:
            stepped = self.value(lambda k: lookup(k) + 1j * _COMPLEX_STEP * slopes(k))
            return float(np.imag(stepped) / _COMPLEX_STEP)
        names = self._names_read(lookup)
        rates = [abs(slopes(k) / lookup(k)) for k in names if lookup(k) and slopes(k)]
        step = _DIFFERENCE_STEP / max(rates, default=1.0)
        low, high = (
            self.value(lambda k, h=h: lookup(k) + h * slopes(k))  # type: ignore[misc]
            for h in (-step, step)
        )
        return float((high - low) / (2 * step))

    def values_at_corners(self, lookup: Lookup, intervals: Mapping[str, Any]) -> list[float]:
        """Return the value at the estimates, and at two corners of their intervals.

        One corner has each name at the end of its interval that lowers the value, and the other
        has each at the end that raises it.
        """

        def value_with(moved: Mapping[str, float]) -> float:
            return float(self.value(lambda name: moved[name] if name in moved else lookup(name)))

        lowering, raising = {}, {}
        for name in self._names_read(lookup) & intervals.keys():
            ends = sorted(intervals[name], key=lambda end: value_with({name: end}))
            lowering[name], raising[name] = ends
        return [value_with({}), value_with(lowering), value_with(raising)]

    def _names_read(self, lookup: Lookup) -> set[str]:
        """Evaluate the formula once, and return the names that it looked up."""
        names = set()

        def recording_lookup(name: str) -> Any:
            names.add(name)
            return lookup(name)

        self.value(recording_lookup)
        return names


def _number(value: Any) -> Any:
    """Convert to a NumPy float, which overflows to infinity instead of raising an error."""
    return np.asarray(value) * 1.0


def _call_function(function: Callable[[Any], Any], lookup: Lookup) -> float:
    value = function(Namespace(lookup))
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__float__"):
        remedy = "return a number; for a constraint, one that is at most 0 when it is met"
        raise InputError(f"it gives {quoted(value)}: {remedy}")
    return float(value)


def evaluate_tree(
    node: ast.expr, lookup: Lookup, functions: Mapping[Any, Callable[..., Any]] | None = None
) -> Any:
    """Evaluate a checked tree. `functions`, if given, replaces `FUNCTIONS` and `OPERATORS`."""
    table: Mapping[Any, Callable[..., Any]] = functions or _OPERATIONS
    if isinstance(node, ast.Constant):
        return np.float64(cast(float, node.value))
    if name := _name(node):
        return lookup(name)
    operation, operands = _operation_and_operands(node)
    return table[operation](*(evaluate_tree(x, lookup, functions) for x in operands))


_OPERATIONS: dict[Any, Callable[..., Any]] = {**FUNCTIONS, **OPERATORS}


def _name(node: ast.expr) -> str | None:
    """Return the name that a node holds, such as "diesel.shortage", or None if it is no name."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _operation_and_operands(node: ast.expr) -> tuple[Any, list[ast.expr]]:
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
    for operand in _operation_and_operands(node)[1]:
        yield from _names(operand)


def _degree(node: ast.expr, names: Container[str]) -> int:
    """Return 0 if the tree is constant in these names, 1 if it is linear, and more otherwise."""
    if name := _name(node):
        return int(name in names)
    operation, operands = _operation_and_operands(node)
    degrees = [_degree(x, names) for x in operands]
    if operation is ast.Mult or (operation is ast.Div and not degrees[1]):
        return sum(degrees)
    return max(degrees, default=0) * (1 if operation in (ast.Add, ast.Sub, ast.USub) else 2)


def parse(key: str, stated: object, is_constraint: bool = False) -> Formula:
    """Parse the formula stated under `key`, or raise an `InputError` that explains the fault."""
    if callable(stated):
        name = getattr(stated, "__name__", "")
        return Formula(stated, name if name.isidentifier() else key)
    example = '"must_wait <= 0.01"' if is_constraint else '"5 * queued + repair_rate ** 2"'
    if not isinstance(stated, str) or not 0 < len(stated) <= MAX_LENGTH:
        raise invalid(key, stated, f"give a text of up to {MAX_LENGTH:,} characters, as {example}")
    try:
        return _parse_text(" ".join(stated.split()), is_constraint)
    except ValueError as fault:
        raise invalid(key, stated, f"{fault}, as in {example}") from None


@functools.lru_cache(maxsize=256)
def _parse_text(text: str, is_constraint: bool) -> Formula:
    source = text.translate(str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "×": "*", "^": "**"}))
    try:
        if re.search(r"[\"'\\#]|(?<![\w.])\d+\.?\d*(?![eE][-+]?\d)[^\W\d]", source):
            raise SyntaxError  # Python would warn about some of these and misread others.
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
    operation, operands = _operation_and_operands(node)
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
            if not abs(evaluate_tree(operands[1], lambda _: math.nan)) <= MAX_POWER:
                raise ValueError(f"keep powers within {MAX_POWER}")
