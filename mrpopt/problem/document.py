"""From the tables of a model file, and settings that override them, to a `Problem`."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from mrpopt._checks import Text, check, context, invalid, number, rules, shown
from mrpopt._units import duration
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import MEAN_TIME_OF, MEAN_TIMES, System, check_field, numeric_fields
from mrpopt.problem.chain_names import chain_named
from mrpopt.problem.keys import TITLES, Path, check_key, check_keys, setting_path, tables
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.requirements import TIMES, Requirements
from mrpopt.problem.space import DECISIONS, Range
from mrpopt.problem.spec import Origin, Written

Table = dict[str, Any]

_MeanTime = Annotated[
    float, number('a positive time (1e-29 to 1e29), as a number or as "36 h"', ge=1e-29, le=1e29)
]
_Doubts = Annotated[
    list[Annotated[str, Field(max_length=2000)]],
    Field(max_length=100, description="a list of up to 100 short texts"),
]


def build(
    document: Mapping[str, Any],
    settings: Mapping[str, Any],
    held: frozenset[str] = frozenset(),
    kind: type[System] | None = None,
) -> Problem:
    """The problem that `document` states, once `settings` have replaced their values in it."""
    top, model = _without_model(document)
    kind = kind or (System if model is None else chain_named(model))
    check_keys(top, kind)
    top |= {name: dict(top.get(name, {})) for name in tables(kind)}
    held = _apply(top, {setting_path(key, kind): x for key, x in settings.items()}, held)

    unit = check("time_unit", top.get("time_unit"), Text | None)
    search = {name: _range(name, span) for name, span in top["search"].items()}
    with context("system."):
        fields, rates_written = _with_rates(top["system"], unit)
        system, gaps = _system(kind, fields, search, held)
    with context("costs."):
        costs = Costs(**top["costs"])
    with context("require."):
        require, times_written = _requirements(top["require"], unit)
    origin = Origin(
        held,
        gaps,
        check("today_known", top.get("today_known", True), bool),
        tuple(check("doubts", top.get("doubts") or [], _Doubts)),
        (*rates_written, *times_written),
    )
    titles = {key: top[key] for key in TITLES if top.get(key) is not None}
    return Problem(system, costs, require, search, **titles, _origin=origin)


def with_settings(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    """A problem with some values replaced, as `--set` replaces them in a file."""
    search = {name: span.to_dict() for name, span in problem.search.items()}
    document = as_written(problem) | {"search": search}
    return build(document, settings, spec_of(problem).origin.held, type(problem.system))


def as_written(problem: Problem) -> Table:
    """`Problem.to_dict`, with mean times and units where the user wrote them."""
    document = problem.to_dict()
    for table, key, text, field, value in spec_of(problem).origin.written:
        if document[table].get(field) == value:  # it has not been replaced since
            pairs = ((key, text) if k == field else (k, x) for k, x in document[table].items())
            document[table] = dict(pairs)
    return document


def _without_model(document: Mapping[str, Any]) -> tuple[Table, object]:
    """The name of the chain may stand at the top of a file, or under [system]."""
    top = dict(document)
    model = top.pop("model", None)
    if isinstance(top.get("system"), Mapping):
        top["system"] = dict(top["system"])
        model = top["system"].pop("model", model)
    return top, model


def _apply(top: Table, settings: Mapping[Path, Any], held: frozenset[str]) -> frozenset[str]:
    """Put the settings into a document. Returns the decisions that are held after that."""
    for path, value in settings.items():
        if path[0] == "search":
            held -= {path[1]}
        elif path[0] == "system" and len(path) == 2:
            field = MEAN_TIMES.get(path[1], path[1])
            if field in DECISIONS or field in top["search"]:
                held |= {field}
            for key in (field, MEAN_TIME_OF.get(field, field)):
                if ("system", key) not in settings:
                    top["system"].pop(key, None)
        top.update(_with(top, path, value.to_dict() if isinstance(value, Range) else value))
    for name in ("system", "costs", "search"):  # None takes a key out
        top[name] = {key: value for key, value in top[name].items() if value is not None}
    return held


def _with(whole: Any, path: Path, value: Any, name: str = "") -> Any:
    """A copy of a table or a list with one value replaced. Lists count from 1."""
    if not path:
        return value
    if not path[0].isdigit():
        table = whole if isinstance(whole, Mapping) else {}
        return {**table, path[0]: _with(table.get(path[0]), path[1:], value, path[0])}
    items, place = list(whole) if isinstance(whole, list | tuple) else [], int(path[0]) - 1
    if not 0 <= place <= len(items):
        raise invalid(name, int(path[0]), f"there are {len(items)}, so count from 1 to one more")
    changed = _with(items[place] if place < len(items) else {}, path[1:], value)
    return [*items[:place], changed, *items[place + 1 :]]


def _range(name: str, span: object) -> Range:
    if not isinstance(span, Mapping):
        raise invalid(f"search.{name}", span, "write a range as { min = 1, max = 15 }")
    for key, value in span.items():
        check_key(key, value, rules(Range), f"search.{name}.")
    if not {"min", "max"} <= span.keys():
        raise invalid(f"search.{name}", span, "give both min and max")
    with context(f"search.{name}."):
        return Range(**span)


def _with_rates(table: Table, unit: str | None) -> tuple[Table, list[Written]]:
    """The table with each mean time turned into its rate."""
    table, written = dict(table), []
    for mean, rate in MEAN_TIMES.items():
        if mean in table:
            text = table.pop(mean)
            if rate in table:
                remedy = f"{rate} = {shown(table[rate])} is given too; keep only one of them"
                raise invalid(mean, text, remedy)
            table[rate] = 1 / check(mean, duration(mean, text, unit), _MeanTime)
            written.append(Written("system", mean, text, rate, table[rate]))
    return table, written


def _requirements(table: Table, unit: str | None) -> tuple[Requirements, list[Written]]:
    values: Table = table | {
        name: duration(name, table[name], unit) for name in TIMES if name in table
    }
    if isinstance(risk := table.get("shortage_risk"), Mapping) and "within" in risk:
        within = duration("shortage_risk.within", risk["within"], unit)
        values["shortage_risk"] = {**risk, "within": within}
    written = [Written("require", k, table[k], k, x) for k, x in values.items() if x != table[k]]
    return Requirements(**values), written


def _system(
    kind: type[System], table: Table, search: Mapping[str, Range], held: frozenset[str]
) -> tuple[System, tuple[tuple[str, str], ...]]:
    """Today's design, with stand-ins for searched fields that it lacks, and why each is there."""
    values = {name: check_field(kind, name, value) for name, value in table.items()}
    searched = set(search or ("repairers", "vacation_size")) - held
    V = values.get("vacation_size", 0)
    needed = [
        field.name
        for field in dataclasses.fields(kind)
        if field.default is field.default_factory is dataclasses.MISSING
    ]
    if V > 0:
        needed.append("vacation_rate")
    gaps = {}
    for name in needed:
        if name in values:
            continue
        or_mean = f" (or {MEAN_TIME_OF[name]})" if name in MEAN_TIME_OF else ""
        missing = f"{name}{or_mean} is missing: give it under [system] or with --set"
        if name not in searched:
            raise InputError(missing)
        gaps[name] = f"system.{missing}"
        if name == "repairers":
            values[name] = max(V, 1)
        elif numeric_fields(kind)[name] is int:
            values[name] = int(search[name].max)
        else:
            values[name] = (search[name].min + search[name].max) / 2 or 1.0

    # Holding R or V can put it at odds with today's value of the other, which a search ignores.
    other = searched & {"repairers", "vacation_size"}
    if (
        V
        and values["repairers"] != AMPLE
        and values["repairers"] < V
        and len(other) == 1
        and held & {"repairers", "vacation_size"}
    ):
        name, R = other.pop(), values["repairers"]
        gaps[name] = f"system.vacation_size = {V} exceeds repairers = {R}: set both, with V ≤ R"
        values[name] = V if name == "repairers" else R
    return kind(**values), tuple(gaps.items())
