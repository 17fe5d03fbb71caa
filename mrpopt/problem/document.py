"""Convert the tables of a model file, with any settings, into the arguments of a `Problem`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import Field

from mrpopt._checks import Text, check, context, field_types, invalid
from mrpopt.errors import InputError, with_place
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import (
    HOURS,
    MEAN_TIME_OF,
    System,
    check_field,
    needed_fields,
    numeric_fields,
)
from mrpopt.model.hours import checked_hours
from mrpopt.model.kinds import (
    KIND_FIELDS,
    KIND_ONLY_FIELDS,
    NEED_A_FLEET,
    Kind,
    Workshop,
    check_kind_count,
    kind_from,
)
from mrpopt.model.reads import MissingField
from mrpopt.model.week import Period, Shift, checked_periods, checked_shifts
from mrpopt.problem.chain_names import chain_named
from mrpopt.problem.conversion import in_model_units, read_ranges, with_numbers
from mrpopt.problem.keys import (
    KIND_TABLES,
    PART_KEYS,
    PART_NOUNS,
    PART_TABLES,
    PLACE,
    PROBLEM_KEYS,
    check_key,
    check_keys,
    part_lists,
    setting_path,
    tables,
)
from mrpopt.problem.objective import Costs
from mrpopt.problem.origin import Origin, Written
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.settings import Table, apply
from mrpopt.problem.space import Range
from mrpopt.problem.spellings import Units, quantity

_Doubts = Annotated[
    list[Annotated[str, Field(max_length=2000)]],
    Field(max_length=100, description="a list of up to 100 short texts"),
]
_NO_ORIGIN = Origin()
_PartTables = dict[str, Table]  # the parts' costs, requirements and ranges, by table and part name


def fields_of(
    document: Mapping[str, Any],
    settings: Mapping[str, Any],
    origin: Origin = _NO_ORIGIN,
    system_class: type[System] | None = None,
) -> Table:
    """Return the arguments of the `Problem` that a document states, with the settings applied."""
    top, model = _without_model(document)
    settings = dict(settings)
    if kinds := settings.pop("kinds", top.get("kinds")):
        top["kinds"], system_class = _part_list("kinds", kinds), Workshop
        if model is not None:
            raise invalid("model", model, "a user's own chain has no kinds, so drop one of them")
    elif "kinds" in top:
        raise invalid("kinds", kinds, "give at least one kind, or leave the key out")
    system_class = system_class or (System if model is None else chain_named(model))
    week = part_lists(system_class)[1:]
    for table in week:
        top[table] = _part_list(table, _stated_list(table, top, settings))
    check_keys(top, system_class)
    top |= {name: dict(top.get(name, {})) for name in tables(system_class)}
    names = {table: [str(x.get("name")) for x in top.get(table, ())] for table in PART_NOUNS}
    origin = apply(
        top, {setting_path(k, system_class, names): x for k, x in settings.items()}, origin
    )

    with context("system."):
        hours = None if model else checked_hours("crew_hours", top["system"].get("crew_hours"))
    unit, currency = (check(x, top.get(x), Text | None) for x in ("time_unit", "currency"))
    units = Units(unit, currency, hours)
    written: list[Written] = []
    fields, costs, require = (
        in_model_units(x, top[x], units, written) for x in ("system", "costs", "require")
    )
    search = read_ranges(top["search"], units)
    part_tables: _PartTables = {name: {} for name in KIND_TABLES}
    if kinds:
        fields["kinds"] = _read_kinds(top["kinds"], fields, part_tables, units, written)
        costs["kinds"], require["kinds"] = part_tables["costs"], part_tables["require"]
        part_tables["costs"] = {}  # The shifts' costs come next.
    shift_gaps: list[tuple[str, str]] = []
    if week:
        shift_gaps = _read_week(top, fields, part_tables, units, written)
        costs["shifts"] = part_tables["costs"]
    search |= {
        f"{k}.{name}": x for k, spans in part_tables["search"].items() for name, x in spans.items()
    }
    with _placed_in_system():
        system, gaps = _system(system_class, fields, search, origin)
    with context("costs."):
        arguments: Table = {"system": system, "search": search, "costs": Costs(**costs)}
    with context("require."):
        arguments["require"] = Requirements(**require)
    arguments["_origin"] = Origin(
        origin.held,
        (*gaps, *shift_gaps),
        check("today_known", top.get("today_known", True), bool),
        tuple(check("doubts", top.get("doubts") or [], _Doubts)),
        tuple(written),
        tuple((name, (key, quantity(key.split("."), x, units))) for name, (key, x) in origin.today),
        check("log", top.get("log") or {}, dict[str, Any]),
        origin.keeps_default_ranges,
        origin.notes,
    )
    return arguments | {
        k: with_numbers((k,), top[k], units) for k in PROBLEM_KEYS if top.get(k) is not None
    }


@contextmanager
def _placed_in_system() -> Iterator[None]:
    """Put "system." before an error, unless it is about one of the lists outside [system]."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(("shifts,", "demand,", "demand.")):
            raise
        raise with_place(error, "system.") from None


def _without_model(document: Mapping[str, Any]) -> tuple[Table, object]:
    """Return a copy without the key `model`, and its value from the top or from [system]."""
    top = dict(document)
    model = top.pop("model", None)
    if isinstance(top.get("system"), Mapping):
        top["system"] = dict(top["system"])
        model = top["system"].pop("model", model)
    return top, model


def _stated_list(table: str, top: Table, settings: Table) -> object:
    """Return the shifts or the periods: from a setting, the top level, or [system] as in JSON."""
    stated = top.get(table)
    if isinstance(top.get("system"), Mapping) and table in top["system"]:
        if stated:
            raise InputError(f"{table} is given twice: keep [[{table}]], and drop it from [system]")
        stated = top["system"].pop(table)
    stated = settings.pop(table, settings.pop(f"system.{table}", stated))
    return () if stated is None else stated


def _part_list(table: str, parts: object) -> list[Table]:
    """Return a copy of a list of kinds, shifts or periods, with each as a table."""
    remedy = f"write each {PART_NOUNS[table]} as a table, under [[{table}]]"
    if isinstance(parts, str) or not isinstance(parts, Sequence):
        raise invalid(table, parts, remedy + ", or name a table's file" * (table == "kinds"))
    check_kind_count(len(parts))
    for part in parts:
        if not isinstance(part, Mapping | Kind | Shift | Period):
            raise invalid(table, part, remedy)
    return [dict(x) if isinstance(x, Mapping) else x.to_dict() for x in parts]


def _read_kinds(
    stated: list[Table],
    system: Table,
    part_tables: _PartTables,
    units: Units,
    written: list[Written],
) -> list[Kind]:
    """Return the kinds, and put their costs, requirements and ranges into `part_tables`.

    A kind's field under [system] is a default for every kind, and is removed from `system`.
    """
    common = {k: system.pop(k) for k in (*KIND_FIELDS, *KIND_ONLY_FIELDS) if k in system}
    kinds: list[Kind] = []
    places: dict[str, str] = {}
    unused = [key for key, value in common.items() if value]
    for position, table in enumerate(stated, 1):
        place = table.get(PLACE, f"number {position}")
        with context(f"kinds, {place}: "):
            fields = _read_part("kinds", table, part_tables, units, written)
            # A kind has either a fleet or a demand_rate, and does not inherit the other's fields.
            unwanted = [*NEED_A_FLEET] if fields.get("demand_rate") else []
            unwanted += ["demand_rate"] if fields.keys() & {"machines", "failure_rate"} else []
            unused = [key for key in unused if key in unwanted]
            kind = kind_from({k: x for k, x in common.items() if k not in unwanted} | fields)
            if places.setdefault(kind.name, place) != place:
                remedy = f"{places[kind.name]} has that name too, so rename one of them"
                raise invalid("name", kind.name, remedy)
        kinds.append(kind)
    if kinds and unused:
        remedy = "no kind can use it, because a kind with a demand_rate has no fleet, so drop it"
        raise invalid(f"system.{unused[0]}", common[unused[0]], remedy)
    return kinds


def _read_week(
    top: Table, system: Table, part_tables: _PartTables, units: Units, written: list[Written]
) -> list[tuple[str, str]]:
    """Put the shifts and periods into `system`. Return `Origin.gaps` for shifts with no size."""
    for table in ("shifts", "demand"):
        system[table] = []
        for position, part in enumerate(top[table], 1):
            with context(f"{table}, number {position}: "):
                shift_units = units._replace(crew_hours=checked_hours("hours", part.get("hours")))
                system[table].append(_read_part(table, part, part_tables, shift_units, written))
    gaps = []
    for shift in system["shifts"]:
        if "repairers" not in shift:
            key, shift["repairers"] = f"{shift.get('name')}.repairers", 1
            gaps.append((key, f"{key} is missing: give it under [[shifts]] or with --set"))
    system["shifts"] = checked_shifts("shifts", system["shifts"])
    system["demand"] = checked_periods("demand", system["demand"])
    if system["shifts"] and "repairers" in system:
        example = f"{system['shifts'][0].name}.repairers"
        remedy = f"each shift has its own, such as {example}, so leave it out or drop the shifts"
        raise invalid("system.repairers", system["repairers"], remedy)
    if system["shifts"]:
        system["repairers"] = sum(shift.repairers for shift in system["shifts"])
    return gaps


def _read_part(
    list_name: str, stated: Table, part_tables: _PartTables, units: Units, written: list[Written]
) -> Table:
    """Return the fields of a kind, shift or period, and put its tables into `part_tables`."""
    table = {key: value for key, value in stated.items() if value is not None and key != PLACE}
    inner = {name: table.pop(name) for name in PART_TABLES[list_name] if name in table}
    for key, value in table.items():
        _check_key_of_part(list_name, key, value)
    part_written: list[Written] = []
    name = str(table.get("name"))
    fields = in_model_units("system", table, units, part_written, prefix=())
    for title, values in inner.items():
        part_tables[title][name] = _table_of_part(list_name, title, values, units, part_written)
    written += [x._replace(kind=name) for x in part_written if list_name != "demand"]
    return fields


def _check_key_of_part(list_name: str, key: str, value: object) -> None:
    if key in PART_KEYS[list_name]:
        return
    for table, keys in PART_TABLES[list_name].items():
        if key in keys:
            remedy = f"within a {PART_NOUNS[list_name]}, write {table} = {{ {key} = ... }}"
            raise invalid(key, value, remedy)
    check_key(key, value, [*PART_KEYS[list_name], *PART_TABLES[list_name]], "")


def _table_of_part(
    list_name: str, name: str, values: object, units: Units, written: list[Written]
) -> Table:
    """Read a part's own costs, requirements or ranges."""
    keys = PART_TABLES[list_name][name]
    if not isinstance(values, Mapping):
        raise invalid(name, values, f"write it as {name} = {{ {keys[0]} = ... }}")
    for key, value in values.items():
        if key not in keys:
            remedy = f"a {PART_NOUNS[list_name]}'s own {name} may have {', '.join(keys)}"
            raise invalid(f"{name}.{key}", value, remedy)
    if name == "search":
        return read_ranges({key: x for key, x in values.items() if x is not None}, units)
    allowed = field_types(Costs if name == "costs" else Requirements)
    read = in_model_units(name, {k: x for k, x in values.items() if x is not None}, units, written)
    for key, value in read.items():
        check(f"{name}.{key}", value, allowed[key])
    return read


def _system(
    system_class: type[System],
    table: Table,
    search: Mapping[str, Range],
    origin: Origin,
    *also_needed: str,
) -> tuple[System, tuple[tuple[str, str], ...]]:
    """Return today's design and its gaps, which are the searched fields that the file lacks."""
    is_total = {"repairers"} if table.get("shifts") and "shifts" in part_lists(system_class) else ()
    as_stated = {*is_total, *HOURS}  # The system checks these against its shifts and periods.
    values = {k: x if k in as_stated else check_field(system_class, k, x) for k, x in table.items()}
    stated = {name for name in search if "." not in name}
    has_defaults, held = origin.keeps_default_ranges or not stated, origin.held
    searched = (stated | ({"repairers", "vacation_size"} if has_defaults else set())) - held
    V, gaps = values.get("vacation_size", 0), {}
    for name in [*needed_fields(system_class), *also_needed, *(["vacation_rate"] if V > 0 else [])]:
        if name in values:
            continue
        or_mean = f" (or {MEAN_TIME_OF[name]})" if name in MEAN_TIME_OF else ""
        missing = f"{name}{or_mean} is missing: give it under [system] or with --set"
        if name not in searched:
            raise InputError(missing)
        gaps[name] = f"system.{missing}"
        if name == "repairers":
            values[name] = max(V, 1)
        elif numeric_fields(system_class)[name] is int:
            values[name] = int(search[name].max)
        else:
            values[name] = (search[name].min + search[name].max) / 2 or 1.0

    # If a setting fixes R or V so that V > R, give the other a placeholder: it will be searched.
    other, R = searched & {"repairers", "vacation_size"}, values.get("repairers", V)
    if R != AMPLE and R < V and len(other) == 1 and held & {"repairers", "vacation_size"}:
        name = other.pop()
        gaps[name] = f"system.vacation_size = {V} exceeds repairers = {R}: set both, with V ≤ R"
        values[name] = V if name == "repairers" else R
    try:
        return system_class(**values), tuple(gaps.items())
    except MissingField as error:  # Only running a chain shows which of a fleet's fields it reads.
        return _system(system_class, table, search, origin, *also_needed, error.name)
