"""From the tables of a model file, and settings that override them, to a `Problem`."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from mrpopt._checks import check, context, invalid, number, rules, shown, unknown
from mrpopt._units import duration
from mrpopt.errors import InputError
from mrpopt.problem.objective import Costs, Requirements
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import DECISIONS, Range
from mrpopt.problem.spec import Origin
from mrpopt.system.fleet import System

FORMAT = 1
MEAN_TIMES = {
    "mean_lifetime": "failure_rate",
    "mean_standby_lifetime": "standby_failure_rate",
    "mean_repair_time": "repair_rate",
    "mean_vacation_time": "vacation_rate",
}
_TABLES = {
    "system": [*rules(System), *MEAN_TIMES],
    "require": list(rules(Requirements)),
    "costs": list(rules(Costs)),
    "search": list(DECISIONS),
}
_TITLES = ["name", "time_unit"]
_MeanTime = Annotated[
    float, number('a positive time (1e-29 to 1e29), as a number or as "36 h"', ge=1e-29, le=1e29)
]


def build(
    document: Mapping[str, Any],
    settings: Mapping[str, Any],
    held: frozenset[str] = frozenset(),
) -> Problem:
    """The problem that `document` states, once `settings` have replaced their values in it."""
    _check_keys(document)
    titles = {key: document[key] for key in _TITLES if key in document}
    tables = {name: dict(document.get(name, {})) for name in _TABLES}

    paths = {setting_path(key): value for key, value in settings.items()}
    for path, value in paths.items():
        if len(path) == 1:
            titles[path[0]] = value
        elif path[0] == "search":
            held -= {path[1]}
            _set_range(tables["search"], path[1:], value)
        elif path[0] == "system":
            field = MEAN_TIMES.get(path[1], path[1])
            held |= {field} & set(DECISIONS)
            for key in (field, *(mean for mean, rate in MEAN_TIMES.items() if rate == field)):
                if ("system", key) not in paths:
                    tables["system"].pop(key, None)
            tables["system"][path[1]] = value
        else:
            tables[path[0]][path[1]] = value

    unit = check("time_unit", titles.get("time_unit"), rules(Problem)["time_unit"])
    search = {name: _range(name, span) for name, span in tables["search"].items()}
    with context("system."):
        system, gaps = _system(_with_rates(tables["system"], unit), search, held)
    with context("costs."):
        costs = Costs(**tables["costs"])
    with context("require."):
        wait: Any = duration("queue_wait", tables["require"].get("queue_wait"), unit)
        require = Requirements(**tables["require"] | {"queue_wait": wait})
    return Problem(system, costs, require, search, **titles, _origin=Origin(held, gaps))


def with_settings(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    """A problem with some values replaced, as `--set` replaces them in a file."""
    search = {name: span.to_dict() for name, span in problem.search.items()}
    return build(problem.to_dict() | {"search": search}, settings, spec_of(problem).origin.held)


def setting_path(key: str) -> tuple[str, ...]:
    """Where a setting goes: ("costs", "idle") for "costs.idle", and for "idle" too."""
    paths: dict[str, tuple[str, ...]] = {title: (title,) for title in _TITLES}
    for table, keys in _TABLES.items():
        for name in keys:
            paths.setdefault(name, (table, name))
            paths[f"{table}.{name}"] = (table, name)
    for name in DECISIONS:
        paths |= {f"search.{name}.{end}": ("search", name, end) for end in rules(Range)}
    if key not in paths:
        raise unknown("key", key, paths, listed=_TABLES["system"] + ["costs.KEY", "require.KEY"])
    return paths[key]


def _check_keys(document: Mapping[str, Any]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise invalid("format", document["format"], f"this release reads {FORMAT}; upgrade mrpopt")
    for key, value in document.items():
        if key in _TABLES:
            if not isinstance(value, Mapping):
                raise invalid(key, value, f"write it as a table, under the heading [{key}]")
            for name in value:
                _check_key(name, value[name], _TABLES[key], f"{key}.")
        else:
            _check_key(key, value, ["format", *_TITLES, *_TABLES], "")
    if not document.get("system"):
        raise InputError("[system] is missing: `mrpopt init` writes a model to start from")


def _check_key(key: str, value: object, allowed: Iterable[str], prefix: str) -> None:
    if key in allowed:
        return
    where = f"[{prefix}{key}]" if isinstance(value, Mapping) else f"{prefix}{key} = {shown(value)}"
    with context(f"{where}: "):
        if prefix == "search." and MEAN_TIMES.get(key) in DECISIONS:
            raise InputError(f"a range is for a rate, so search {MEAN_TIMES[key]} instead")
        if key in _TITLES:
            raise InputError("this key belongs at the top of the file, above [system]")
        homes = [table for table, keys in _TABLES.items() if key in keys]
        if homes and (not prefix or "system" not in homes):
            raise InputError(f"this key belongs under [{homes[0]}]")
        raise unknown("key", key, allowed)


def _set_range(search: dict[str, Any], path: tuple[str, ...], value: Any) -> None:
    span = search.get(path[0])
    if len(path) == 1:
        search[path[0]] = value.to_dict() if isinstance(value, Range) else value
    else:
        search[path[0]] = {**(span if isinstance(span, Mapping) else {}), path[1]: value}


def _range(name: str, span: object) -> Range:
    if not isinstance(span, Mapping):
        raise invalid(f"search.{name}", span, "write a range as { min = 1, max = 15 }")
    for key, value in span.items():
        _check_key(key, value, rules(Range), f"search.{name}.")
    if not {"min", "max"} <= span.keys():
        raise invalid(f"search.{name}", span, "give both min and max")
    with context(f"search.{name}."):
        return Range(**span)


def _with_rates(table: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """The table with each mean time turned into its rate."""
    table = dict(table)
    for mean, rate in MEAN_TIMES.items():
        if mean in table:
            value = table.pop(mean)
            if rate in table:
                remedy = f"{rate} = {shown(table[rate])} is given too; keep only one of them"
                raise invalid(mean, value, remedy)
            table[rate] = 1 / check(mean, duration(mean, value, unit), _MeanTime)
    return table


def _system(
    table: dict[str, Any], search: Mapping[str, Range], held: frozenset[str]
) -> tuple[System, tuple[tuple[str, str], ...]]:
    """Today's design, with stand-ins for searched fields that it lacks, and why each is there."""
    values = {name: check(name, value, rules(System)[name]) for name, value in table.items()}
    searched = set(search or ("repairers", "vacation_size")) - held
    V = values.get("vacation_size", 0)
    gaps = {}
    needed = ["machines", "failure_rate", "repairers", "repair_rate"]
    if V > 0:
        needed.append("vacation_rate")
    for name in needed:
        if name in values:
            continue
        means = [f" (or {mean})" for mean, rate in MEAN_TIMES.items() if rate == name]
        missing = f"{name}{''.join(means)} is missing: give it under [system] or with --set"
        if name not in searched:
            raise InputError(missing)
        gaps[name] = f"system.{missing}"
        is_rate = name != "repairers"
        values[name] = (search[name].min + search[name].max) / 2 or 1.0 if is_rate else max(V, 1)

    # Holding R or V can put it at odds with today's value of the other, which a search ignores.
    other = searched & {"repairers", "vacation_size"}
    if values["repairers"] < V and len(other) == 1 and held & {"repairers", "vacation_size"}:
        name, R = other.pop(), values["repairers"]
        gaps[name] = f"system.vacation_size = {V} exceeds repairers = {R}: set both, with V ≤ R"
        values[name] = V if name == "repairers" else R
    return System(**values), tuple(gaps.items())
