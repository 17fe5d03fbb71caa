"""From the tables of a model file, and settings that override them, to the fields of a problem."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

from mrpopt._checks import Text, check, context, invalid, number, rules, shown
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import (
    MEAN_TIME_OF,
    MEAN_TIMES,
    System,
    check_field,
    needed_fields,
    numeric_fields,
)
from mrpopt.model.hours import checked_hours
from mrpopt.model.kinds import KIND_FIELDS, Kind, Workshop, check_kind_count, kind_from
from mrpopt.problem.chain_names import chain_named
from mrpopt.problem.keys import (
    KIND_KEYS,
    KIND_TABLES,
    PLACE,
    TITLES,
    Path,
    check_key,
    check_keys,
    setting_path,
    tables,
)
from mrpopt.problem.objective import Costs
from mrpopt.problem.origin import Origin, Written
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.settings import Table, apply
from mrpopt.problem.space import Range
from mrpopt.problem.spellings import Units, quantity

_MeanTime = Annotated[
    float, number('a positive time (1e-29 to 1e29), as a number or as "36 h"', ge=1e-29, le=1e29)
]
_Doubts = Annotated[
    list[Annotated[str, Field(max_length=2000)]],
    Field(max_length=100, description="a list of up to 100 short texts"),
]
_NO_ORIGIN = Origin()


def fields_of(
    document: Mapping[str, Any],
    settings: Mapping[str, Any],
    origin: Origin = _NO_ORIGIN,
    kind: type[System] | None = None,
) -> Table:
    """The arguments of the `Problem` that a document states, once the settings are in it."""
    top, model = _without_model(document)
    settings = dict(settings)
    if kinds := settings.pop("kinds", top.get("kinds")):
        top["kinds"], kind = _listed(kinds), Workshop
        if model is not None:
            raise invalid("model", model, "a chain of one's own has no kinds, so drop one of them")
    elif "kinds" in top:
        raise invalid("kinds", kinds, "give at least one kind, or leave the key out")
    kind = kind or (System if model is None else chain_named(model))
    check_keys(top, kind)
    top |= {name: dict(top.get(name, {})) for name in tables(kind)}
    names = [str(x.get("name")) for x in top.get("kinds", ())]
    origin = apply(top, {setting_path(k, kind, names): x for k, x in settings.items()}, origin)

    with context("system."):
        hours = None if model else checked_hours("crew_hours", top["system"].get("crew_hours"))
    unit, currency = (check(x, top.get(x), Text | None) for x in ("time_unit", "currency"))
    units = Units(unit, currency, hours)
    written: list[Written] = []
    fields, costs, require = (
        _read(x, top[x], units, written) for x in ("system", "costs", "require")
    )
    search = _ranges(top["search"], units)
    if kind is Workshop:
        own = _read_kinds(top["kinds"], fields, units, written)
        costs["kinds"], require["kinds"] = own["costs"], own["require"]
        search |= {
            f"{k}.{name}": x for k, spans in own["search"].items() for name, x in spans.items()
        }
    with context("system."):
        system, gaps = _system(kind, fields, search, origin)
    with context("costs."):
        stated: Table = {"system": system, "search": search, "costs": Costs(**costs)}
    with context("require."):
        stated["require"] = Requirements(**require)
    stated["_origin"] = Origin(
        origin.held,
        gaps,
        check("today_known", top.get("today_known", True), bool),
        tuple(check("doubts", top.get("doubts") or [], _Doubts)),
        tuple(written),
        tuple((name, (key, quantity(key.split("."), x, units))) for name, (key, x) in origin.today),
        check("log", top.get("log") or {}, dict[str, Any]),
        origin.keeps_default_ranges,
    )
    return stated | {k: _spelt((k,), top[k], units) for k in TITLES if top.get(k) is not None}


def _without_model(document: Mapping[str, Any]) -> tuple[Table, object]:
    """The name of the chain may stand at the top of a file, or under [system]."""
    top = dict(document)
    model = top.pop("model", None)
    if isinstance(top.get("system"), Mapping):
        top["system"] = dict(top["system"])
        model = top["system"].pop("model", model)
    return top, model


def _spelt(path: Path, value: Any, units: Units) -> Any:
    """A value, a table or a list, with each number that is written as text made a number."""
    if isinstance(value, Mapping):
        return {key: _spelt((*path, str(key)), x, units) for key, x in value.items()}
    if isinstance(value, list):
        return [_spelt(path, x, units) if isinstance(x, Mapping) else x for x in value]
    return quantity(path, value, units)


def _read(name: str, table: Table, units: Units, written: list[Written]) -> Table:
    """A table in the model's units, with each mean time turned into its rate."""
    read = {}
    for key, text in table.items():
        field, value = MEAN_TIMES.get(key, key), _spelt((name, key), text, units)
        if field != key:
            if field in table:
                remedy = f"{field} = {shown(table[field])} is given too; keep only one of them"
                raise invalid(f"{name}.{key}", text, remedy)
            value = 1 / check(f"{name}.{key}", value, _MeanTime)
        if field != key or (value is not text and value != text):
            written.append(Written(name, key, text, field, value))
        read[field] = value
    return read


def _ranges(table: Table, units: Units) -> dict[str, Range]:
    return {name: _range(name, _spelt(("search", name), x, units)) for name, x in table.items()}


def _range(name: str, span: object) -> Range:
    if not isinstance(span, Mapping):
        raise invalid(f"search.{name}", span, "write a range as { min = 1, max = 15 }")
    for key, value in span.items():
        check_key(key, value, rules(Range), f"search.{name}.")
    if not {"min", "max"} <= span.keys():
        raise invalid(f"search.{name}", span, "give both min and max")
    with context(f"search.{name}."):
        return Range(**span)


def _listed(kinds: object) -> list[Table]:
    """A copy of the list of kinds."""
    if isinstance(kinds, str) or not isinstance(kinds, Sequence):
        raise invalid("kinds", kinds, "write each kind under [[kinds]], or name a table's file")
    check_kind_count(len(kinds))
    for kind in kinds:
        if not isinstance(kind, Mapping | Kind):
            raise invalid("kinds", kind, "write each kind as a table, under [[kinds]]")
    return [x.to_dict() if isinstance(x, Kind) else dict(x) for x in kinds]


def _read_kinds(
    stated: list[Table], system: Table, units: Units, written: list[Written]
) -> dict[str, Table]:
    """Put the kinds into the system's fields, and give each one's own tables by its name."""
    common = {name: system.pop(name) for name in KIND_FIELDS if name in system}
    own: dict[str, Table] = {name: {} for name in KIND_TABLES}
    kinds: list[Kind] = []
    places: dict[str, str] = {}
    for count, table in enumerate(stated, 1):
        table = {key: value for key, value in table.items() if value is not None}
        place = table.pop(PLACE, f"number {count}")
        spelt: list[Written] = []
        with context(f"kinds, {place}: "):
            inner = {name: table.pop(name) for name in KIND_TABLES if name in table}
            for key, value in table.items():
                _check_key_of_kind(key, value)
            try:
                kinds.append(kind := kind_from(common | _read("system", table, units, spelt)))
            except InputError as error:
                raise InputError(str(error).removeprefix("system.")) from None
            if places.setdefault(kind.name, place) != place:
                remedy = f"{places[kind.name]} has that name too, so rename one of them"
                raise invalid("name", kind.name, remedy)
            for name, values in inner.items():
                own[name][kind.name] = _table_of_kind(name, values, units, spelt)
        written += [x._replace(kind=kind.name) for x in spelt]
    system["kinds"] = kinds
    return own


def _check_key_of_kind(key: str, value: object) -> None:
    if key in ("name", *KIND_KEYS):
        return
    for table, keys in KIND_TABLES.items():
        if key in keys:
            raise invalid(key, value, f"within a kind, write {table} = {{ {key} = ... }}")
    check_key(key, value, ["name", *KIND_KEYS, *KIND_TABLES], "")


def _table_of_kind(name: str, values: object, units: Units, written: list[Written]) -> Table:
    if not isinstance(values, Mapping):
        raise invalid(name, values, f"write it as {name} = {{ {KIND_TABLES[name][0]} = ... }}")
    for key, value in values.items():
        if key not in KIND_TABLES[name]:
            remedy = f"a kind's own {name} may have {', '.join(KIND_TABLES[name])}"
            raise invalid(f"{name}.{key}", value, remedy)
    if name == "search":
        return _ranges(dict(values), units)
    allowed = rules(Costs if name == "costs" else Requirements)
    read = _read(name, {k: x for k, x in values.items() if x is not None}, units, written)
    return {key: check(f"{name}.{key}", value, allowed[key]) for key, value in read.items()}


def _system(
    kind: type[System], table: Table, search: Mapping[str, Range], origin: Origin
) -> tuple[System, tuple[tuple[str, str], ...]]:
    """Today's design, with stand-ins for searched fields that it lacks, and why each is there."""
    values = {name: check_field(kind, name, value) for name, value in table.items()}
    stated = {name for name in search if "." not in name}
    has_defaults, held = origin.keeps_default_ranges or not stated, origin.held
    searched = (stated | ({"repairers", "vacation_size"} if has_defaults else set())) - held
    V, gaps = values.get("vacation_size", 0), {}
    for name in [*needed_fields(kind), *(["vacation_rate"] if V > 0 else [])]:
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
    other, R = searched & {"repairers", "vacation_size"}, values.get("repairers", V)
    if R != AMPLE and R < V and len(other) == 1 and held & {"repairers", "vacation_size"}:
        name = other.pop()
        gaps[name] = f"system.vacation_size = {V} exceeds repairers = {R}: set both, with V ≤ R"
        values[name] = V if name == "repairers" else R
    return kind(**values), tuple(gaps.items())
