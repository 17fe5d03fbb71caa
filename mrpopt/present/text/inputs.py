"""A model's inputs in tables, as its user wrote them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.labels import label
from mrpopt.problem.problem import Problem, as_written, evaluator_of
from mrpopt.problem.space import Range

Row = dict[str, Any]

_SHARES = (*(f"require.{name}" for name in words.SHARES), "require.shortage_risk.at_most")
_NEUTRAL = {"failure_factor": 1, "repair_factor": 1}  # values that change nothing
_MOST_ROWS = 100


def assumed(problem: Problem) -> Blocks:
    """Show every input that is set. If today's design is not known, its stand-ins are left out."""
    document, evaluator = as_written(problem), evaluator_of(problem)
    stand_ins = set() if evaluator.origin.today_known else set(evaluator.space.free)
    what = "Rates and prices are" if evaluator.cost_weights else "Rates are"
    currency = f" Money is in {problem.currency}." if problem.currency else ""
    yield Paragraph(f"{what} {words.per(problem.time_unit)}.{currency}")
    yield Table(("Input", "Value"), list(_single_values(problem, document, stand_ins)))
    kinds = [
        {key: x for key, x in kind.items() if f"{kind['name']}.{key}" not in stand_ins}
        for kind in kind_rows(document)
    ]
    lists = {"Kind": kinds}
    for heading, table in (("Shift", "shifts"), ("Period", "demand")):
        lists[heading] = [dict(_flattened(part)) for part in document.get(table, ())]
    for table in ("system", "require"):
        for name, value in document[table].items():
            if _is_list_of_tables(value):
                lists[label(f"{table}.{name}")] = [dict(_flattened(x)) for x in value]
    lists["Stress case"] = [dict(_flattened(case)) for case in document.get("stress", ())]
    yield from (_list_table(heading, rows) for heading, rows in lists.items() if rows)
    ranges = [(label(f"search.{key}"), _range(span)) for key, span in problem.search.items()]
    if ranges:
        yield Table(("What may change", "Range"), ranges[:_MOST_ROWS])


def kind_rows(document: Mapping[str, Any]) -> list[Row]:
    """Return each kind of a model's tables as one row, with keys such as "costs.standby_owned"."""
    return [dict(_flattened(kind)) for kind in document.get("kinds", ())]


def kind_label(key: str) -> str:
    """Return the heading for a key of `kind_rows`."""
    end = {"min": ", from", "max": ", to", "step": ", step"}.get(key.rpartition(".")[2], "")
    return "Kind" if key == "name" else label(key if "." in key else f"system.{key}") + end


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(x, Mapping) for x in value)


def _single_values(
    problem: Problem, document: Mapping[str, Any], stand_ins: set[str]
) -> Iterator[tuple[str, str]]:
    for table in ("system", "costs", "require"):
        for name, value in _flattened(document[table]):
            key, is_set = f"{table}.{name}", value or table == "require"
            if is_set and name not in stand_ins and not _is_list_of_tables(value):
                unit = f", {words.money_per(problem)}" if key == "require.budget" else ""
                items = value if isinstance(value, list | tuple) else [value]
                yield from ((label(key) + unit, _cell(key, item)) for item in items)


def _list_table(heading: str, rows: Sequence[Row]) -> Table:
    """Show kinds, conditions or stress cases. A few with many fields get a column each."""
    keys = dict.fromkeys(k for row in rows for k, x in row.items() if x != _NEUTRAL.get(k))
    fields = [key for key in keys if key != "name" and not key.startswith("search.")]
    lines = [[heading, *map(_field_label, fields)]]
    for number, row in enumerate(rows[:_MOST_ROWS], 1):
        lines.append([row.get("name") or f"No. {number}", *(_cell(k, row.get(k)) for k in fields)])
    header, *body = zip(*lines, strict=True) if len(rows) < len(fields) > 3 else lines
    title = f"The first {_MOST_ROWS} of {len(rows):,}" if len(rows) > _MOST_ROWS else ""
    return Table(header, body, title)


def _field_label(key: str) -> str:
    """A stress case's own changes have keys such as "scale.mean_delay" and "set.mean_delay"."""
    table, _, name = key.partition(".")
    change = {"scale": "times", "set": "set to"}.get(table)
    return f"{label(name)}, {change}" if change and name else kind_label(key)


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "-"
    if key.endswith("hours") and isinstance(value, str):
        return words.hours(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(getattr(value, "__name__", value))
    if key.replace("overall.", "") in _SHARES:
        return cells.stated_percent(value)
    return cells.stated(float(f"{value:.6g}") if len(repr(value)) > 15 else value)


def _range(span: Range) -> str:
    step = f", in steps of {cells.stated(span.step)}" if span.step else ""
    return f"{cells.stated(span.min)} to {cells.stated(span.max)}{step}"
