"""Settings, as `--set` gives them, put into the tables of a model file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mrpopt._checks import invalid
from mrpopt.model.fleet import MEAN_TIME_OF, MEAN_TIMES
from mrpopt.problem.keys import KIND_KEYS, Path
from mrpopt.problem.origin import Origin
from mrpopt.problem.space import COUNTS, DECISIONS, Range

Table = dict[str, Any]


def apply(top: Table, settings: Mapping[Path, Any], origin: Origin) -> Origin:
    """Change a document. A decision that is set is held, and today's design keeps its own value."""
    held, today = set(origin.held), dict(origin.today)
    had_ranges = bool(top["search"]) and not origin.keeps_default_ranges
    for path, value in _for_each_kind(top, settings).items():
        owner, prefix, inner = top, "", path
        if path[0] == "kinds" and len(path) > 2:
            owner, inner = top["kinds"][int(path[1]) - 1], path[2:]
            prefix = f"{owner.get('name')}."
        elif path[0] == "system":
            inner = path[1:]
        if top.get("kinds") and inner[0] in ("costs", "require") and len(inner) == 2:
            _part_from_the_kinds(top, inner, value, is_common=not prefix)
        if inner[0] == "search" and len(inner) > 1:
            held.discard(prefix + inner[1])
        elif len(inner) == 1 and inner is not path:
            table, field = owner if prefix else top["system"], MEAN_TIMES.get(inner[0], inner[0])
            searched = field in top["search"] or field in owner.get("search", ())
            keys = (field, MEAN_TIME_OF.get(field, ""))
            stated = [(prefix + k, x[k]) for x in (table, top["system"]) for k in keys if k in x]
            if field in DECISIONS or searched:
                held.add(prefix + field)
            if stated and (field in COUNTS or searched):
                today.setdefault(prefix + field, stated[0])
            for key in keys:
                if (*path[:-1], key) not in settings:
                    table.pop(key, None)
                if value is None and ("system", inner[0]) in settings:  # or a kind would inherit it
                    top["system"].pop(key, None)
        value = value.to_dict() if isinstance(value, Range) else value
        owner.update(_with(owner, inner if prefix else path, value))
    for name in ("system", "costs", "search"):  # None takes a key out
        top[name] = {key: value for key, value in top[name].items() if value is not None}
    if not had_ranges:  # A setting may give only the upper end of a count's default range.
        for name in top["search"].keys() & COUNTS:
            if isinstance(span := top["search"][name], Mapping):
                top["search"][name] = {"min": int(name == "repairers"), **span}
    return replace(
        origin,
        held=frozenset(held),
        today=tuple(today.items()),
        keeps_default_ranges=bool(top["search"]) and not had_ranges,
    )


def _part_from_the_kinds(top: Table, path: Path, value: Any, is_common: bool) -> None:
    """See that a price or a limit which is set is not undone by what kinds inherit, or do not."""
    (table, key), kinds = path, top["kinds"]
    own: list[Table] = [
        kind.get(table) if isinstance(kind.get(table), Mapping) else {} for kind in kinds
    ]
    if is_common and value is not None and all(key in x for x in own):
        remedy = f"every kind has its own, so set that, as {kinds[0].get('name')}.{key}"
        raise invalid(f"{table}.{key}", value, remedy)
    if not is_common and value is None and table == "require" and key in top[table]:
        common = {key: top[table].pop(key)}
        for kind, stated in zip(kinds, own, strict=True):
            kind[table] = common | stated


def _for_each_kind(top: Table, settings: Mapping[Path, Any]) -> dict[Path, Any]:
    """A kind's field with no kind's name before it is set in every kind."""
    kinds = top.get("kinds") or ()
    found: dict[Path, Any] = {}
    for path, value in settings.items():
        if kinds and path[0] == "system" and path[1] in KIND_KEYS:
            found |= {("kinds", str(k + 1), path[1]): value for k in range(len(kinds))}
    others = {
        k: x for k, x in settings.items() if not (kinds and k[0] == "system" and k[1] in KIND_KEYS)
    }
    return found | others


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
