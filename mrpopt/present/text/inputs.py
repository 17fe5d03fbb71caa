"""A model's inputs, as its user wrote them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.labels import label
from mrpopt.problem.problem import Problem, as_written, spec_of
from mrpopt.problem.space import Range
from mrpopt.problem.stress import names_of

_SHARES = (*(f"require.{name}" for name in words.SHARES), "require.shortage_risk.at_most")
_COLUMNS = {
    "share": "Share of the time",
    "failure_factor": "Failure rate times",
    "repair_factor": "Repair rate times",
    "repair_cv": label("system.repair_cv"),
}


def assumed(problem: Problem) -> Blocks:
    document = as_written(problem)
    what = "Rates and prices are" if spec_of(problem).cost_weights else "Rates are"
    currency = f" Money is in {problem.currency}." if problem.currency else ""
    yield Paragraph(f"{what} {words.per(problem.time_unit)}.{currency}")
    yield Table(("Input", "Value"), list(_rows(problem, document)))
    if ranges := [(label(f"search.{k}"), _span(x)) for k, x in problem.ranges.items()]:
        yield Table(("What may change", "Range"), ranges)
    if conditions := document["system"].get("conditions"):
        names = [x.get("name") or f"condition {i}" for i, x in enumerate(conditions, 1)]
        yield _cases("Condition", names, conditions)
    if problem.stress:
        yield _cases("Stress case", names_of(problem.stress), document["stress"])


def _rows(problem: Problem, document: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Every input that is set, but the stand-ins for a design of today that nobody runs."""
    spec = spec_of(problem)
    unknown = [] if spec.origin.today_known else list(spec.space.free)
    if unknown and words.is_ample(problem.system):
        unknown.append("repairers")
    for table in ("system", "costs", "require"):
        for name, value in document[table].items():
            key = f"{table}.{name}"
            if isinstance(value, Mapping):
                yield from ((label(f"{key}.{k}"), _cell(f"{key}.{k}", x)) for k, x in value.items())
            elif name != "conditions" and name not in unknown and (value or table == "require"):
                yield label(key), _cell(key, value)


def _cell(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return cells.stated_percent(value) if key in _SHARES else cells.stated(value)


def _span(span: Range) -> str:
    step = f", in steps of {cells.stated(span.step)}" if span.step else ""
    return f"{cells.stated(span.min)} to {cells.stated(span.max)}{step}"


def _cases(kind: str, names: Sequence[str], cases: Sequence[Mapping[str, Any]]) -> Table:
    """A row for each, without the columns that change nothing."""
    keys = [k for k in _COLUMNS if any(case.get(k, 1) != 1 for case in cases)]
    rows = [
        [name, *(cells.stated(case[k]) if k in case else "-" for k in keys)]
        for name, case in zip(names, cases, strict=True)
    ]
    return Table([kind, *(_COLUMNS[k] for k in keys)], rows)
