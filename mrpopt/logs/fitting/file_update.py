"""Put the values of a new fit into an earlier model file, and keep everything else in it."""

import re
from collections.abc import Collection
from typing import Any

import tomlkit

from mrpopt._checks import context
from mrpopt.errors import InputError
from mrpopt.logs.fitting import model_file
from mrpopt.model.fleet import MEAN_TIME_OF
from mrpopt.problem.files import parse
from mrpopt.problem.problem import build

_FITTED_KEYS = ("failure_rate", "repair_rate", "repair_cv", "mean_delay", "delay_cv")
_PLANNED_KEYS = ("planned_interval", "mean_planned_time")
_COMMENT = re.compile(r"""(?:[^"'#]|"[^"]*"|'[^']*')*(#.*?)\s*""")


def updated(old_text: str, new_text: str, stated: Collection[str], crew_switched: bool) -> str:
    """Return the old file with the fitted values of the new one.

    `stated` names the arguments of `fit` that the user gave, whose values are replaced too.
    `crew_switched` means that only one of the files has a crew, and the other whole downtimes.
    """
    old: Any = tomlkit.parse(old_text.replace("\xa0", " "))
    new: Any = tomlkit.parse(new_text)
    if isinstance(old.get("kinds"), str):
        raise InputError("a refit cannot update a table of kinds: write them under [[kinds]]")
    # What the two [log] tables disagree on has changed in the fleet, so it changes in the model.
    changed = {
        key for key in (*old["log"], *new["log"]) if old["log"].get(key) != new["log"].get(key)
    }
    _update_rates(old, new, resized="machines" in stated or "fleet_size" in changed)
    _update_crew(old, new, {*changed, *stated}, crew_switched)
    _update_conditions(old["system"], new["system"])
    if "availability" in stated:
        _copy(old.setdefault("require", {}), new["require"], "availability")
    if "margin" in stated:
        _update_margin(old, new)
    if "machines" in stated and "today_known" not in new:
        old.pop("today_known", None)
    if model_file.FITTED_NAME.fullmatch(old.get("name", "")):
        _copy(old, new, "name")
    _copy(old, new, "doubts")
    for key in sorted(changed):
        _copy(old["log"], new["log"], key)
    heading = new_text.partition("\n")[0]
    text = _with_lost_comments(tomlkit.dumps(old), old_text)
    with context("the refitted model would not be valid, so the file is unchanged: "):
        build(parse(text.encode(errors="replace")), {})
    return model_file.FITTED_HEADING.sub(lambda _: heading, text, count=1)


def _copy(old: Any, new: Any, key: str) -> None:
    """Give a key its new value, or remove it if it has none. A user's comment on it is kept."""
    if key not in new:
        old.pop(key, None)
        return
    comment = old[key].trivia.comment if hasattr(old.get(key), "trivia") else ""
    is_users = comment and not model_file.FITTED_COMMENT.fullmatch(comment)
    old[key] = new[key].unwrap() if is_users else new[key]


def _update_rates(old: Any, new: Any, resized: bool) -> None:
    new_kinds = {kind["name"]: kind for kind in new.get("kinds", ())}
    pairs = [(kind, new_kinds[kind["name"]]) for kind in old.get("kinds", ())]
    was_planned = "planned" in old["log"] or "planned" in new["log"]
    for old_kind, new_kind in pairs or [(old["system"], new["system"])]:
        keys = [*_FITTED_KEYS, *(_PLANNED_KEYS if was_planned else ())]
        # Spares that no longer fail like the rest have been given a rate by the user.
        if _stated(old_kind, "standby_failure_rate") == _stated(old_kind, "failure_rate"):
            keys.append("standby_failure_rate")
        for key in keys:
            if MEAN_TIME_OF.get(key, "") in old_kind:
                old_kind[MEAN_TIME_OF[key]] = 1 / float(new_kind[key])
            else:
                _copy(old_kind, new_kind, key)
        for key in ("machines", "standbys") if resized else ():
            _copy(old_kind, new_kind, key)


def _stated(table: Any, rate: str) -> Any:
    """Return a rate as it is written, which may be as a mean time."""
    return table.get(rate, table.get(MEAN_TIME_OF[rate]))


def _update_crew(old: Any, new: Any, changed: Collection[str], switched: bool) -> None:
    old_system, new_system = old.setdefault("system", {}), new["system"]
    is_sized = "repairers" in new.get("search", ())
    has_roster = "shifts" in old  # The user's own shifts replace the crew's size and hours.
    for key in () if has_roster else ("repairers", "crew_hours"):
        if switched or (is_sized and key in changed):
            _copy(old_system, new_system, key)
    if switched and not has_roster and "search" in old:
        _copy(old["search"], new.get("search", {}), "repairers")
    if "operating_hours" in changed and "demand" not in old:
        _copy(old_system, new_system, "operating_hours")


def _update_conditions(old_system: Any, new_system: Any) -> None:
    old, new = old_system.get("conditions", ()), new_system.get("conditions", ())
    if len(old) != len(new):
        _copy(old_system, new_system, "conditions")
        return
    for old_condition, new_condition in zip(old, new, strict=True):  # This keeps their names.
        for key in ("share", "failure_factor", "repair_factor"):
            _copy(old_condition, new_condition, key)


def _update_margin(old: Any, new: Any) -> None:
    cases = old.get("stress", [])
    at = next(
        (i for i, x in enumerate(cases) if model_file.MARGIN_NAME.fullmatch(x.get("name", ""))),
        None,
    )
    if at is not None and "stress" in new:
        cases[at].update(new["stress"][0].unwrap())
    elif at is not None:
        del cases[at]
    elif "stress" in new:
        old.setdefault("stress", tomlkit.aot()).append(new["stress"][0].unwrap())


def _with_lost_comments(text: str, old_text: str) -> str:
    """Put back the user's comments that were removed with a key or a table.

    Each goes before the next line of the old file that the new text still has.
    """
    lines, position = text.splitlines(), 0
    lost: list[str] = []
    for line in old_text.splitlines():
        match = _COMMENT.fullmatch(line)
        if match and match[1] not in text and not model_file.FITTED_COMMENT.fullmatch(match[1]):
            lost.append(match[1])
        elif line.strip() and line in lines[position:]:
            position = lines.index(line, position)
            lines[position:position] = lost
            position, lost = position + len(lost), []
    return "\n".join([*lines, *lost, ""])
