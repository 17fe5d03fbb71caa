"""What makes two problems the same, for the studies that store results."""

from collections.abc import Mapping
from typing import Any

from mrpopt._fingerprint import fingerprint
from mrpopt.problem.problem import Problem, evaluator_of

_REMARKS = ("doubts", "today_known", "currency", "log")


def described(problem: Problem) -> dict[str, Any]:
    """Return a problem as JSON. Zero prices are omitted, so adding a new price changes nothing."""
    document = problem.to_dict()
    document["costs"] = {key: price for key, price in document["costs"].items() if price}
    return {key: _as_json(value) for key, value in document.items()}


def without_remarks(description: Mapping[str, Any]) -> dict[str, Any]:
    """Return a description without the keys that cannot affect a result."""
    return {key: value for key, value in description.items() if key not in _REMARKS}


def chain_fingerprint(problem: Problem) -> str | None:
    """Return the fingerprint of the code of a problem's `Chain`, or None if it has none."""
    own_class = evaluator_of(problem).model.own_class
    return fingerprint(own_class) if own_class else None


def code_of(problem: Problem) -> str | None:
    """Return a fingerprint of what `described` omits, or None if it omits nothing.

    That is a chain's code, and the upper ends of the default ranges unless they all equal M.
    """
    tops = {} if problem.to_dict()["search"] else {k: x.max for k, x in problem.ranges.items()}
    if any(top != problem.system.machines for top in tops.values()):
        return fingerprint((chain_fingerprint(problem), tops))
    return chain_fingerprint(problem)


def _as_json(value: Any) -> Any:
    """Convert a value to JSON, replacing anything that JSON cannot hold by its fingerprint."""
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else fingerprint(value)
