"""Apply settings, such as those of `--set`, to the tables of a model file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mrpopt._checks import invalid
from mrpopt.model.fleet import MEAN_TIME_OF, MEAN_TIMES
from mrpopt.problem.keys import KIND_KEYS, PART_NOUNS, Path
from mrpopt.problem.origin import Origin
from mrpopt.problem.space import COUNTS, DECISIONS, Range

Table = dict[str, Any]


def apply(top: Table, settings: Mapping[Path, Any], origin: Origin) -> Origin:
    """Write settings into the document `top`, in place, and return the updated `Origin`.

    A decision that is set is held at that value, and its value in today's design is remembered.
    """
    held, today = set(origin.held), dict(origin.today)
    had_ranges = bool(top["search"]) and not origin.keeps_default_ranges
    for path, value in _for_each_kind(top, settings).items():
        # `owner` is the document or one of its parts, and `inner` is the path within that.
        owner, prefix, inner = top, "", path[1:] if path[0] == "system" else path
        if path[0] in PART_NOUNS and len(path) > 2:
            owner, inner = top[path[0]][int(path[1]) - 1], path[2:]
            prefix = f"{owner.get('name')}."
        if inner[0] in ("costs", "require") and len(inner) == 2:
            _separate_from_parts(top, inner, value, is_common=not prefix)
        if inner[0] == "search" and len(inner) > 1:
            held.discard(prefix + inner[1])
        elif len(inner) == 1 and inner is not path and path[0] != "demand":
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
                if value is None and ("system", inner[0]) in settings:  # A kind would inherit it.
                    top["system"].pop(key, None)
        value = value.to_dict() if isinstance(value, Range) else value
        owner.update(_with_value(owner, inner if prefix else path, value))
        is_end_of_count = len(inner) == 3 and inner[0] == "search" and inner[1] in COUNTS
        # If only the max of a count's default range is set, supply the default min.
        if is_end_of_count and (prefix or not had_ranges):
            owner["search"][inner[1]].setdefault("min", int(path[1] == "repairers"))
    for name in ("system", "costs", "search"):  # A value of None removes the key.
        top[name] = {key: value for key, value in top[name].items() if value is not None}
    return replace(
        origin,
        held=frozenset(held),
        today=tuple(today.items()),
        keeps_default_ranges=bool(top["search"]) and not had_ranges,
    )


def _separate_from_parts(top: Table, path: Path, value: Any, is_common: bool) -> None:
    """Prepare to set a price or a requirement that the kinds or shifts may also have.

    A shared value is refused if every part overrides it. If one part's requirement is being
    removed, the shared value is first moved into each part, so that the others keep it.
    """
    table, key = path
    listed = "shifts" if key == "repairer" else "kinds"
    parts = top.get(listed) or []
    part_tables: list[Table] = [
        x.get(table) if isinstance(x.get(table), Mapping) else {} for x in parts
    ]
    if parts and is_common and value is not None and all(key in x for x in part_tables):
        example = f"{parts[0].get('name')}.{key}"
        remedy = f"every {PART_NOUNS[listed]} has its own, so set that, as {example}"
        raise invalid(f"{table}.{key}", value, remedy)
    if not is_common and value is None and table == "require" and key in top[table]:
        common = {key: top[table].pop(key)}
        for part, stated in zip(parts, part_tables, strict=True):
            part[table] = common | stated


def _for_each_kind(top: Table, settings: Mapping[Path, Any]) -> dict[Path, Any]:
    """Expand each setting of a kind's field that names no kind into one setting for each kind."""
    kinds = top.get("kinds") or ()
    per_kind: dict[Path, Any] = {}
    others: dict[Path, Any] = {}
    for path, value in settings.items():
        if kinds and path[0] == "system" and path[1] in KIND_KEYS:
            per_kind |= {("kinds", str(k + 1), path[1]): value for k in range(len(kinds))}
        else:
            others[path] = value
    return per_kind | others


def _with_value(container: Any, path: Path, value: Any, name: str = "") -> Any:
    """Return a copy of a table or a list with one value replaced. Lists count from 1."""
    if not path:
        return value
    if not path[0].isdigit():
        table = container if isinstance(container, Mapping) else {}
        return {**table, path[0]: _with_value(table.get(path[0]), path[1:], value, path[0])}
    items, place = list(container) if isinstance(container, list | tuple) else [], int(path[0]) - 1
    if not 0 <= place <= len(items):
        raise invalid(name, int(path[0]), f"there are {len(items)}, so count from 1 to one more")
    changed = _with_value(items[place] if place < len(items) else {}, path[1:], value)
    return [*items[:place], changed, *items[place + 1 :]]
