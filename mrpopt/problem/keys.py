"""The keys that a model file may have, and the path in the file that each setting refers to."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mrpopt._checks import context, field_types, invalid, quoted, unknown
from mrpopt.errors import InputError
from mrpopt.model.conditions import Condition
from mrpopt.model.fleet import MEAN_TIMES, System, has_built_in, numeric_fields
from mrpopt.model.kinds import KIND_FIELDS, KIND_ONLY_FIELDS, Workshop
from mrpopt.model.normal_form import model_of
from mrpopt.model.week import Period, Shift
from mrpopt.problem.objective import OF_PARTS, Costs, prices
from mrpopt.problem.requirements import OF_KINDS, Requirements, Risk
from mrpopt.problem.space import Range
from mrpopt.problem.stress import Stress

FORMAT = 1
PROBLEM_KEYS = ("name", "time_unit", "currency", "goal", "stress")  # each a field of `Problem`
_TOP_LEVEL_KEYS = (*PROBLEM_KEYS, "today_known", "doubts", "log")  # The last three go to `Origin`.
PLACE = "_place"  # the row of a kind in its table, for errors

KIND_KEYS = (
    *KIND_FIELDS,
    *KIND_ONLY_FIELDS,
    *(mean for mean, rate in MEAN_TIMES.items() if rate in KIND_FIELDS),
)
KIND_TABLES = {
    "costs": [name for name, price in prices().items() if not price.of_crew],
    "require": list(OF_KINDS),
    "search": list(KIND_FIELDS),
}
# For each list of named parts, such as [[shifts]]: a part's noun, its keys and its sub-tables.
PART_NOUNS = {"kinds": "kind", "shifts": "shift", "demand": "period"}
PART_KEYS = {
    "kinds": ("name", *KIND_KEYS),
    "shifts": (*field_types(Shift),),
    "demand": (*field_types(Period),),
}
PART_TABLES: dict[str, dict[str, list[str]]] = {
    "kinds": KIND_TABLES,
    "shifts": {"costs": ["repairer"], "search": ["repairers"]},
    "demand": {},
}

Path = tuple[str, ...]
PartNames = Mapping[str, Sequence[str]]  # the names in each list of parts

_LISTS = {"stress": (("stress",), Stress), "conditions": (("system", "conditions"), Condition)}


def part_lists(cls: type[System]) -> list[str]:
    """Return the lists of parts that a model may have. A user's chain has no week."""
    return ["kinds", *(name for name in ("shifts", "demand") if has_built_in(cls, name))]


def part_names(system: System) -> PartNames:
    model = model_of(system)
    parts = model.named_kinds, model.calendar.named_shifts, model.calendar.named_periods
    return dict(zip(PART_NOUNS, map(list, parts), strict=True))


def tables(cls: type[System]) -> dict[str, list[str]]:
    """Return the keys of each table, in the order in which a setting's bare key is looked up."""
    # These keys stand at the top of a file, unless a user's chain gives them its own meaning.
    at_top = [name for name in ("shifts", "demand", "time_unit") if has_built_in(cls, name)]
    has_kinds = issubclass(cls, Workshop)
    fields = [name for name in field_types(cls) if name not in at_top + ["kinds"] * has_kinds]
    return {
        "system": [*fields, *MEAN_TIMES, *(KIND_ONLY_FIELDS if has_kinds else ())],
        "costs": [name for name in field_types(Costs) if name not in OF_PARTS],
        "require": [name for name in field_types(Requirements) if name != "kinds"],
        "search": list(numeric_fields(cls)),
    }


def setting_path(key: str, cls: type[System] = System, names: PartNames | None = None) -> Path:
    """Return where a setting goes: ("costs", "idle") for "costs.idle", and also for "idle".

    With the `names` of a model's parts, "diesel.standbys" may give ("kinds", "1", "standbys").
    """
    key, names = str(key), names or {}
    if item := re.fullmatch(r"stress\.(\d{1,4})\.(scale|set)\.(.+)", key):
        return "stress", *item.groups()
    if item := re.fullmatch(r"(?:system\.)?(stress|conditions)\.(\d{1,4})\.(\w+)", key):
        list_path, fields = _LISTS[item[1]]
        if item[3] not in field_types(fields):
            raise unknown(f"key of {item[1]}", item[3], field_types(fields))
        return *list_path, item[2], item[3]
    if key in (paths := _paths(cls)):
        return paths[key]
    if path := _path_in_named_part(key, names):
        return path
    _refuse_mean_time_range(key)
    known = list(dict.fromkeys(name for listed in names.values() for name in listed))
    if known and (prefix := key.rpartition(".")[0]) and prefix not in tables(cls):
        what = " or ".join(PART_NOUNS[table] for table, listed in names.items() if listed)
        raise unknown(what, prefix, known, [*known[:8], "..."][: len(known)])
    if key in KIND_ONLY_FIELDS:
        raise InputError(f"{key} is a key of a kind, and this model has no [[kinds]]")
    examples = [*list(field_types(System))[:8], "costs.KEY", "require.KEY"]
    raise unknown("key", key, paths, [*examples, "or another key of a model"])


def full_key(key: str, system: System) -> str:
    """Return the one spelling of a setting's key that tables show, such as "costs.idle"."""
    names = part_names(system)
    path = setting_path(key, type(system), names)
    if path[0] in names and len(path) > 1:
        name = names[path[0]][int(path[1]) - 1]
        is_shared = name in names["shifts"] and name in names["demand"] and path[2] == "hours"
        path = (path[0], name, *path[2:]) if is_shared else (name, *path[2:])
    return ".".join(path).removeprefix("system.")


@functools.cache
def _paths(cls: type[System]) -> dict[str, Path]:
    paths: dict[str, Path] = {name: (name,) for name in (*_TOP_LEVEL_KEYS, *part_lists(cls))}
    paths |= {f"system.{name}": (name,) for name in part_lists(cls)[1:]}
    paths |= _paths_in(tables(cls), paths)
    parts = [("shortage_risk", x) for x in field_types(Risk)] + [("overall", x) for x in OF_KINDS]
    for part in parts:
        paths[".".join(part)] = paths[".".join(("require", *part))] = ("require", *part)
    return paths


def _paths_in(keys_by_table: Mapping[str, list[str]], taken: Iterable[str]) -> dict[str, Path]:
    """Return the path of each key under "table.key", and under "key" unless that is `taken`."""
    paths: dict[str, Path] = {}
    for table, keys in keys_by_table.items():
        for name in keys:
            if name not in taken:
                paths.setdefault(name, (table, name))
            paths[f"{table}.{name}"] = (table, name)
    for name in keys_by_table.get("search", ()):
        paths |= {f"search.{name}.{end}": ("search", name, end) for end in field_types(Range)}
    return paths


def _path_in_named_part(key: str, names: PartNames) -> Path | None:
    """Find a key such as "night.hours", "shifts.night.hours" or "search.night.repairers.max"."""
    paths: list[Path] = []
    errors: list[InputError] = []
    for table, part_names_in_table in names.items():
        starts_with_name = key.split(".")[0] in part_names_in_table
        search = "search." if key.startswith("search.") and not starts_with_name else ""
        rest = key if starts_with_name else key.removeprefix(search).removeprefix(f"{table}.")
        if part := _split_off_name(rest, part_names_in_table):
            try:
                paths.append((table, str(part[0] + 1), *part_path(table, search + part[1])))
            except InputError as error:
                errors.append(error)
    if len(paths) > 1:
        choices = " or ".join(f"{path[0]}.{key}" for path in paths)
        raise InputError(f"{quoted(key)} could mean two things: write {choices}")
    if errors and not paths:
        raise errors[0]
    return paths[0] if paths else None


def _split_off_name(key: str, names: Sequence[str]) -> tuple[int, str] | None:
    """Return the index of the name that begins a key, and the rest of the key.

    The command line turns - into _ in a key, so a name is found under either spelling.
    """
    for spelled in (names, [name.replace("-", "_") for name in names]):
        for dot in reversed([*re.finditer(r"\.", key[:300])]):
            if key[: dot.start()] in spelled:
                return spelled.index(key[: dot.start()]), key[dot.end() :]
    return None


@functools.cache
def part_paths(table: str) -> dict[str, Path]:
    """Return where each key goes within a kind, a shift or a period."""
    paths: dict[str, Path] = {name: (name,) for name in PART_KEYS[table]}
    return paths | _paths_in(PART_TABLES[table], paths)


def part_path(table: str, key: str) -> Path:
    """Return where a key goes within a kind, a shift or a period, or else refuse it."""
    if table == "demand" and key.startswith("machines."):
        return "machines", key.removeprefix("machines.")
    if key not in (paths := part_paths(table)):
        listed = [*PART_KEYS[table][:4], f"or another key of a {PART_NOUNS[table]}"]
        raise unknown("key", key, paths, listed if table == "kinds" else None)
    return paths[key]


def check_keys(document: Mapping[str, Any], cls: type[System]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise invalid("format", document["format"], f"this release reads {FORMAT}; upgrade mrpopt")
    known = tables(cls)
    for key, value in document.items():
        if key not in known:
            check_key(key, value, ["format", *part_lists(cls), *_TOP_LEVEL_KEYS, *known], "", cls)
        elif not isinstance(value, Mapping):
            raise invalid(key, value, f"write it as a table, under the heading [{key}]")
        else:
            for name in value:
                check_key(name, value[name], known[key], f"{key}.", cls)
    if not document.get("system") and not document.get("kinds"):
        raise InputError("[system] is missing: `mrpopt init` writes a model to start from")


def check_key(
    key: str, value: object, allowed: Iterable[str], prefix: str, cls: type[System] = System
) -> None:
    """Refuse a key that is not among those allowed, and say where it belongs."""
    if key in allowed:
        return
    where = f"[{prefix}{key}]" if isinstance(value, Mapping) else f"{prefix}{key} = {quoted(value)}"
    with context(f"{where}: "):
        _refuse_mean_time_range(prefix + key)
        if key == "conditions":
            raise InputError("write each condition under [[system.conditions]]")
        if key == "stress":
            raise InputError("write each stress case under [[stress]]")
        if key in (*_TOP_LEVEL_KEYS, "kinds"):
            raise InputError("this key belongs at the top of the file, above [system]")
        homes = [table for table, keys in tables(cls).items() if key in keys]
        if homes and prefix != "search.":
            raise InputError(f"this key belongs under [{homes[0]}]")
        if homes:
            raise InputError("only a number under [system] can be searched")
        if key in KIND_ONLY_FIELDS:
            raise InputError("this key belongs to a kind, under [[kinds]]")
        raise unknown("key", key, allowed)


def _refuse_mean_time_range(key: str) -> None:
    table, name, *_ = (*key.split("."), "")
    if table == "search" and name in MEAN_TIMES:
        raise InputError(
            f"a range is for a rate, so search {MEAN_TIMES[name]} instead, from 1 / the longest "
            "time to 1 / the shortest"
        )
