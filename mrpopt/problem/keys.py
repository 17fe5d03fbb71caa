"""The keys of a model file: which there are, and where a setting goes."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mrpopt._checks import context, invalid, rules, shown, unknown
from mrpopt.errors import InputError
from mrpopt.model.conditions import Condition
from mrpopt.model.fleet import MEAN_TIMES, System, numeric_fields
from mrpopt.problem.objective import Costs
from mrpopt.problem.requirements import Requirements, Risk
from mrpopt.problem.space import Range
from mrpopt.problem.stress import Stress

FORMAT = 1
TITLES = ("name", "time_unit", "currency", "goal", "stress")  # each a field of `Problem`
REMARKS = ("today_known", "doubts")  # each a field of `Origin`

Path = tuple[str, ...]

_LISTS = {"stress": (("stress",), Stress), "conditions": (("system", "conditions"), Condition)}


def tables(kind: type[System]) -> dict[str, list[str]]:
    """The keys of each table. A bare key in a setting means the first table that has it."""
    return {
        "system": [*(name for name in rules(kind) if name != "time_unit"), *MEAN_TIMES],
        "costs": list(rules(Costs)),
        "require": list(rules(Requirements)),
        "search": list(numeric_fields(kind)),
    }


def setting_path(key: str, kind: type[System] = System) -> Path:
    """Where a setting goes: ("costs", "idle") for "costs.idle", and for "idle" too."""
    if item := re.fullmatch(r"(?:system\.)?(stress|conditions)\.(\d{1,4})\.(\w+)", str(key)):
        home, fields = _LISTS[item[1]]
        if item[3] not in rules(fields):
            raise unknown(f"key of {item[1]}", item[3], rules(fields))
        return *home, item[2], item[3]
    paths: dict[str, Path] = {name: (name,) for name in (*TITLES, *REMARKS)}
    for table, keys in tables(kind).items():
        for name in keys:
            paths.setdefault(name, (table, name))
            paths[f"{table}.{name}"] = (table, name)
    for name in numeric_fields(kind):
        paths |= {f"search.{name}.{end}": ("search", name, end) for end in rules(Range)}
    for part in rules(Risk):
        path = ("require", "shortage_risk", part)
        paths[".".join(path)] = paths[".".join(path[1:])] = path
    if key not in paths:
        _refuse_mean_time_range(str(key))
        listed = [*list(rules(System))[:8], "costs.KEY", "require.KEY", "or another key of a model"]
        raise unknown("key", key, paths, listed)
    return paths[key]


def check_keys(document: Mapping[str, Any], kind: type[System]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise invalid("format", document["format"], f"this release reads {FORMAT}; upgrade mrpopt")
    known = tables(kind)
    for key, value in document.items():
        if key not in known:
            check_key(key, value, ["format", *TITLES, *REMARKS, *known], "", kind)
        elif not isinstance(value, Mapping):
            raise invalid(key, value, f"write it as a table, under the heading [{key}]")
        else:
            for name in value:
                check_key(name, value[name], known[key], f"{key}.", kind)
    if not document.get("system"):
        raise InputError("[system] is missing: `mrpopt init` writes a model to start from")


def check_key(
    key: str, value: object, allowed: Iterable[str], prefix: str, kind: type[System] = System
) -> None:
    if key in allowed:
        return
    where = f"[{prefix}{key}]" if isinstance(value, Mapping) else f"{prefix}{key} = {shown(value)}"
    with context(f"{where}: "):
        _refuse_mean_time_range(prefix + key)
        if key == "conditions":
            raise InputError("write each condition under [[system.conditions]]")
        if key == "stress":
            raise InputError("write each stress case under [[stress]]")
        if key in (*TITLES, *REMARKS):
            raise InputError("this key belongs at the top of the file, above [system]")
        homes = [table for table, keys in tables(kind).items() if key in keys]
        if homes and prefix != "search.":
            raise InputError(f"this key belongs under [{homes[0]}]")
        if homes:
            raise InputError("only a number under [system] can be searched")
        raise unknown("key", key, allowed)


def _refuse_mean_time_range(key: str) -> None:
    table, name, *_ = (*key.split("."), "")
    if table == "search" and name in MEAN_TIMES:
        raise InputError(
            f"a range is for a rate, so search {MEAN_TIMES[name]} instead, from 1 / the longest "
            "time to 1 / the shortest"
        )
