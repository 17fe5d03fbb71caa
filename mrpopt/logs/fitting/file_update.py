"""Put the values of a new fit into an earlier model file, and keep everything else in it."""

import re
from collections.abc import Collection
from typing import Any

import tomlkit

from mrpopt._checks import context
from mrpopt.errors import InputError
from mrpopt.logs.fitting import model_file
from mrpopt.model.fleet import FIELDS, MEAN_TIME_OF
from mrpopt.problem.files import parse
from mrpopt.problem.problem import Problem, build

_COMMENT = re.compile(r"""(?:[^"'#]|"[^"]*"|'[^']*')*(#.*?)\s*""")


def updated(old_text: str, new_text: str, keys: Collection[str]) -> tuple[str, Problem]:
    """Return the old file with some values of the new one, and the problem that it states.

    The fit's doubts and [log] are always replaced. `keys` names the other values:
    fields of the system or its kinds, "availability", "margin", "today_known", "search.repairers".
    """
    old_text = old_text.replace("\xa0", " ")
    marks_doubts = model_file.DOUBT_MARK in old_text  # Earlier releases did not mark theirs.
    old_text = model_file.FITTED_DOUBT.sub("", old_text.replace("\r\n", "\n"))
    old: Any = tomlkit.parse(old_text)
    new: Any = tomlkit.parse(new_text)
    if isinstance(old.get("kinds"), str):
        raise InputError("a refit cannot update a table of kinds: write them under [[kinds]]")
    _update_fields(old.setdefault("system", {}), new["system"], keys)
    new_kinds = {kind["name"]: kind for kind in new.get("kinds", ())}
    for kind in old.get("kinds", ()):
        _update_fields(kind, new_kinds[kind["name"]], keys)
    if "availability" in keys:
        _copy(old.setdefault("require", {}), new["require"], "availability")
    if "search.repairers" in keys and "search" in old:
        _copy(old["search"], new.get("search", {}), "repairers")
    if "margin" in keys:
        _update_margin(old, new)
    if "today_known" in keys:
        _copy(old, new, "today_known")
    if model_file.FITTED_NAME.fullmatch(old.get("name", "")):
        _copy(old, new, "name")
    for key in dict.fromkeys([*old["log"], *new["log"]]):
        if old["log"].get(key) != new["log"].get(key):
            _copy(old["log"], new["log"], key)
    if not (marks_doubts and old.get("doubts")):  # None of the doubts is the user's.
        old["doubts"] = []
        if "doubts" not in new:
            del old["doubts"]
    text = _with_lost_comments(tomlkit.dumps(old), old_text)
    text = model_file.with_doubts(text, new.get("doubts", ()))
    with context("the refitted model would not be valid, so the file is unchanged: "):
        problem = build(parse(text.encode(errors="replace")), {})
    heading = new_text.partition("\n\n")[0]
    return model_file.FITTED_HEADING.sub(lambda _: heading, text, count=1), problem


def _copy(old: Any, new: Any, key: str) -> None:
    """Give a key its new value, or remove it if it has none. A user's comment on it is kept."""
    if key not in new:
        old.pop(key, None)
    elif key in old:
        comment = old[key].trivia.comment if hasattr(old[key], "trivia") else ""
        is_users = comment and not model_file.FITTED_COMMENT.fullmatch(comment)
        old[key] = new[key].unwrap() if is_users else new[key]
    else:
        # Comments at the end of a table belong to the next one, so the key goes before them.
        body = old.value.body if isinstance(old, tomlkit.items.Table) else []
        trailing = []
        while body and body[-1][0] is None:
            trailing.append(body.pop())
        old[key] = new[key]
        body += reversed(trailing)


def _update_fields(old: Any, new: Any, keys: Collection[str]) -> None:
    """Update the system or one kind. A rate that is written as a mean time stays one."""
    fields = [name for name in FIELDS if name in keys]
    # Spares that no longer fail like the rest have been given a rate by the user.
    if _stated(old, "standby_failure_rate") == _stated(old, "failure_rate"):
        fields.append("standby_failure_rate")
    for name in fields:
        if MEAN_TIME_OF.get(name, "") in old and name in new:
            old[MEAN_TIME_OF[name]] = 1 / float(new[name])
        else:
            _copy(old, new, name)


def _stated(table: Any, rate: str) -> Any:
    """Return a rate as it is written, which may be as a mean time."""
    return table.get(rate, table.get(MEAN_TIME_OF[rate]))


def _update_margin(old: Any, new: Any) -> None:
    cases = old.get("stress", [])
    names = [case.get("name", "") for case in cases]
    at = next((i for i, name in enumerate(names) if model_file.MARGIN_NAME.fullmatch(name)), None)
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
