"""Convert the values in a model file's tables to numbers in the model's units."""

from collections.abc import Mapping
from typing import Annotated, Any

from mrpopt._checks import check, context, field_types, invalid, number, quoted
from mrpopt.model.fleet import MEAN_TIMES
from mrpopt.problem.keys import Path, check_key
from mrpopt.problem.origin import Written
from mrpopt.problem.settings import Table
from mrpopt.problem.space import Range
from mrpopt.problem.spellings import Units, quantity

_MeanTime = Annotated[
    float, number('a positive time (1e-29 to 1e29), as a number or as "36 h"', ge=1e-29, le=1e29)
]


def with_numbers(path: Path, value: Any, units: Units) -> Any:
    """Return a value, a table or a list, with each number that is written as text converted."""
    if isinstance(value, Mapping):
        return {key: with_numbers((*path, str(key)), x, units) for key, x in value.items()}
    if isinstance(value, list):
        return [with_numbers(path, x, units) if isinstance(x, Mapping) else x for x in value]
    return quantity(path[:1] if path[0] == "machines" else path, value, units)


def in_model_units(
    name: str, table: Table, units: Units, written: list[Written], prefix: Path | None = None
) -> Table:
    """Return a table in the model's units, with each mean time turned into its rate.

    Each converted input is appended to `written`. An error puts `prefix`, or by default the
    table's `name`, before the key.
    """
    read = {}
    for key, text in table.items():
        path = (name, key) if prefix is None else (*prefix, key)
        field, value = MEAN_TIMES.get(key, key), with_numbers(path, text, units)
        if field != key:
            if field in table:
                remedy = f"{field} = {quoted(table[field])} is given too; keep only one of them"
                raise invalid(".".join(path), text, remedy)
            value = 1 / check(".".join(path), value, _MeanTime)
        if field != key or (value is not text and value != text):
            written.append(Written(name, key, text, field, value))
        read[field] = value
    return read


def read_ranges(table: Table, units: Units) -> dict[str, Range]:
    return {
        name: _range(name, with_numbers(("search", name), x, units)) for name, x in table.items()
    }


def _range(name: str, span: object) -> Range:
    if not isinstance(span, Mapping):
        raise invalid(f"search.{name}", span, "write a range as { min = 1, max = 15 }")
    for key, value in span.items():
        check_key(key, value, field_types(Range), f"search.{name}.")
    if not {"min", "max"} <= span.keys():
        raise invalid(f"search.{name}", span, "give both min and max")
    with context(f"search.{name}."):
        return Range(**span)
