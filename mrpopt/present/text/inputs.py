"""A model's inputs, as its user wrote them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.labels import label
from mrpopt.problem.problem import Problem, as_written, evaluator_of
from mrpopt.problem.space import Range
from mrpopt.problem.stress import names_of

_SHARES = (*(f"require.{name}" for name in words.SHARES), "require.shortage_risk.at_most")
_COLUMNS = {
    k: label(f"system.{k}") for k in ("share", "failure_factor", "repair_factor", "repair_cv")
}
_MOST_KINDS = 100


def assumed(problem: Problem) -> Blocks:
    document = as_written(problem)
    what = "Rates and prices are" if evaluator_of(problem).cost_weights else "Rates are"
    currency = f" Money is in {problem.currency}." if problem.currency else ""
    yield Paragraph(f"{what} {words.per(problem.time_unit)}.{currency}")
    yield Table(("Input", "Value"), list(_rows(problem, document)))
    if kinds := kind_rows(document):
        stand_ins = () if evaluator_of(problem).origin.today_known else ("standbys",)
        yield _kinds([{k: x for k, x in kind.items() if k not in stand_ins} for kind in kinds])
    if ranges := [(label(f"search.{k}"), _span(x)) for k, x in problem.search.items()][
        :_MOST_KINDS
    ]:
        yield Table(("What may change", "Range"), ranges)
    if conditions := document["system"].get("conditions"):
        names = [x.get("name") or f"condition {i}" for i, x in enumerate(conditions, 1)]
        yield _cases("Condition", names, conditions)
    if problem.stress:
        yield _cases("Stress case", names_of(problem.stress), document["stress"])


def kind_rows(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each kind of a model's tables as one row, under keys such as "costs.standby_owned"."""

    def flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for key, x in table.items():
            yield from flat(x, f"{prefix}{key}.") if isinstance(x, Mapping) else [(prefix + key, x)]

    return [dict(flat(kind)) for kind in document.get("kinds", ())]


def kind_label(key: str) -> str:
    end = {"min": ", from", "max": ", to", "step": ", step"}.get(key.rpartition(".")[2], "")
    return "Kind" if key == "name" else label(key if "." in key else f"system.{key}") + end


def _kinds(kinds: list[dict[str, Any]]) -> Table:
    """A few kinds get a column each, which keeps the table narrow."""
    keys = list(dict.fromkeys(k for kind in kinds for k in kind if not k.startswith("search.")))
    rows = [[_cell(k, kind.get(k, "-")) for k in keys] for kind in kinds[:_MOST_KINDS]]
    title = f"The first {_MOST_KINDS} of {len(kinds):,} kinds" if len(kinds) > _MOST_KINDS else ""
    lines = [list(map(kind_label, keys)), *rows]
    header, *body = zip(*lines, strict=True) if len(kinds) < len(keys) - 1 else lines
    return Table(header, body, title)


def _rows(problem: Problem, document: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Every input that is set, but the stand-ins for a design of today that nobody runs."""
    evaluator = evaluator_of(problem)
    unknown = [] if evaluator.origin.today_known else list(evaluator.space.free)
    for table in ("system", "costs", "require"):
        for name, value in document[table].items():
            key = f"{table}.{name}"
            if isinstance(value, Mapping):
                yield from ((label(f"{key}.{k}"), _cell(f"{key}.{k}", x)) for k, x in value.items())
            elif name == "constraints":
                yield from ((label(key), str(getattr(x, "__name__", x))) for x in value)
            elif name != "conditions" and name not in unknown and (value or table == "require"):
                unit = f", {words.money_per(problem)}" if key == "require.budget" else ""
                yield label(key) + unit, _cell(key, value)


def _cell(key: str, value: Any) -> str:
    if key.endswith("_hours"):
        return words.hours(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(getattr(value, "__name__", value))
    if key.replace("overall.", "") in _SHARES:
        return cells.stated_percent(value)
    return cells.stated(float(f"{value:.6g}") if len(repr(value)) > 15 else value)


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
