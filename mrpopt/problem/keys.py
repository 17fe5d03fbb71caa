"""The keys of a model file: which there are, and where a setting goes."""

import functools
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mrpopt._checks import context, invalid, rules, shown, unknown
from mrpopt.errors import InputError
from mrpopt.model.conditions import Condition
from mrpopt.model.fleet import MEAN_TIMES, System, numeric_fields
from mrpopt.model.kinds import KIND_FIELDS, Workshop
from mrpopt.problem.objective import Costs, prices
from mrpopt.problem.requirements import OF_KINDS, Requirements, Risk
from mrpopt.problem.space import Range
from mrpopt.problem.stress import Stress

FORMAT = 1
TITLES = ("name", "time_unit", "currency", "goal", "stress")  # each a field of `Problem`
REMARKS = ("today_known", "doubts", "log")  # each a field of `Origin`
PLACE = "_place"  # where a kind stands in its table, for errors
# The keys of [system] that a kind may have, and its own tables.
KIND_KEYS = (*KIND_FIELDS, *(mean for mean, rate in MEAN_TIMES.items() if rate in KIND_FIELDS))
KIND_TABLES = {
    "costs": [name for name, price in prices().items() if not price.of_crew],
    "require": list(OF_KINDS),
    "search": list(KIND_FIELDS),
}

Path = tuple[str, ...]

_LISTS = {"stress": (("stress",), Stress), "conditions": (("system", "conditions"), Condition)}


def tables(kind: type[System]) -> dict[str, list[str]]:
    """The keys of each table. A bare key in a setting means the first table that has it."""
    own_unit = kind is not System and "time_unit" in inspect.get_annotations(kind)
    left_out = ["kinds"] * issubclass(kind, Workshop) + ["time_unit"] * (not own_unit)
    return {
        "system": [*(name for name in rules(kind) if name not in left_out), *MEAN_TIMES],
        "costs": [name for name in rules(Costs) if name != "kinds"],
        "require": [name for name in rules(Requirements) if name != "kinds"],
        "search": list(numeric_fields(kind)),
    }


def setting_path(key: str, kind: type[System] = System, kinds: Sequence[str] = ()) -> Path:
    """Where a setting goes: ("costs", "idle") for "costs.idle", and for "idle" too.

    With the names of a workshop's `kinds`, "diesel.standbys" may be ("kinds", "1", "standbys").
    """
    if item := re.fullmatch(r"stress\.(\d{1,4})\.(scale|set)\.(.+)", str(key)):
        return "stress", *item.groups()
    if item := re.fullmatch(r"(?:system\.)?(stress|conditions)\.(\d{1,4})\.(\w+)", str(key)):
        home, fields = _LISTS[item[1]]
        if item[3] not in rules(fields):
            raise unknown(f"key of {item[1]}", item[3], rules(fields))
        return *home, item[2], item[3]
    if key in (paths := _paths(kind)):
        return paths[key]
    if kinds and (path := _path_in_kind(str(key), kinds)):
        return path
    _refuse_mean_time_range(str(key))
    listed = [*list(rules(System))[:8], "costs.KEY", "require.KEY", "or another key of a model"]
    if kinds and (prefix := str(key).rpartition(".")[0]) and prefix not in tables(kind):
        raise unknown("kind", prefix, kinds, [*kinds[:8], "..."][: len(kinds)])
    raise unknown("key", key, paths, listed)


@functools.cache
def _paths(kind: type[System]) -> dict[str, Path]:
    paths: dict[str, Path] = {name: (name,) for name in (*TITLES, *REMARKS, "kinds")}
    for table, keys in tables(kind).items():
        for name in keys:
            paths.setdefault(name, (table, name))
            paths[f"{table}.{name}"] = (table, name)
    for name in numeric_fields(kind):
        paths |= {f"search.{name}.{end}": ("search", name, end) for end in rules(Range)}
    parts = [("shortage_risk", x) for x in rules(Risk)] + [("overall", x) for x in OF_KINDS]
    for part in parts:
        paths[".".join(part)] = paths[".".join(("require", *part))] = ("require", *part)
    return paths


def _path_in_kind(key: str, kinds: Sequence[str]) -> Path | None:
    """The command line writes _ for - in a key, so a kind is found under either."""
    table = "search." if key.startswith("search.") else ""
    key = key.removeprefix(table).removeprefix("kinds.") if key.split(".")[0] not in kinds else key
    for spelt in (kinds, [name.replace("-", "_") for name in kinds]):
        for dot in reversed([*re.finditer(r"\.", key[:300])]):
            if key[: dot.start()] in spelt:
                return (
                    "kinds",
                    str(spelt.index(key[: dot.start()]) + 1),
                    *kind_path(table + key[dot.end() :]),
                )
    return None


def kind_path(key: str) -> Path:
    """Where a key goes within a kind."""
    paths: dict[str, Path] = {name: (name,) for name in ("name", *KIND_KEYS)}
    for table, keys in KIND_TABLES.items():
        for name in keys:
            paths.setdefault(name, (table, name))
            paths[f"{table}.{name}"] = (table, name)
    for name in KIND_FIELDS:
        paths |= {f"search.{name}.{end}": ("search", name, end) for end in rules(Range)}
    if key not in paths:
        listed = ["name", "machines", "standbys", "mean_lifetime", "or another key of a kind"]
        raise unknown("key", key, paths, listed)
    return paths[key]


def check_keys(document: Mapping[str, Any], kind: type[System]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise invalid("format", document["format"], f"this release reads {FORMAT}; upgrade mrpopt")
    known = tables(kind)
    for key, value in document.items():
        if key not in known:
            check_key(key, value, ["format", "kinds", *TITLES, *REMARKS, *known], "", kind)
        elif not isinstance(value, Mapping):
            raise invalid(key, value, f"write it as a table, under the heading [{key}]")
        else:
            for name in value:
                check_key(name, value[name], known[key], f"{key}.", kind)
    if not document.get("system") and not document.get("kinds"):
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
        if key in (*TITLES, *REMARKS, "kinds"):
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
