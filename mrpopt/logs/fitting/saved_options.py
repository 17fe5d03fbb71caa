"""The arguments of `fit` that a model saves under [log], for `--log` and for the next export."""

from typing import Any

from mrpopt.logs.reading.options import each
from mrpopt.problem.problem import Problem, evaluator_of

Options = dict[str, Any]
_WINDOW, _DURATION = ("export", "since", "until"), ("duration_unit", "duration_role", "wait_column")
# For an option that the user gives, the saved options that no longer hold.
_SUPERSEDES = {
    "since": _WINDOW,
    "until": _WINDOW,
    "end_column": ("duration_column", *_DURATION),
    "duration_column": ("end_column", *_DURATION),
    "repair_column": ("wait_column",),
    "event_column": ("start_event", "repair_event", "end_event", "event_style"),
}


def saved_options(problem: Problem) -> Options:
    return dict(evaluator_of(problem).origin.log)


def completed(given: Options, saved: Options) -> Options:
    """Return the user's options, with the saved ones that do not conflict with them.

    Exclusions add to the saved ones. Rows that were excluded can become planned work.
    """
    superseded = {name for key in given for name in _SUPERSEDES.get(key, ())}
    if any(key.endswith("_column") for key in given):
        superseded.add("propose")
    options = {name: value for name, value in saved.items() if name not in superseded} | given
    planned = {text.casefold() for text in each(given.get("planned"))}
    for name in ("exclude", "exclude_unit"):
        if isinstance(saved.get(name), str | list):
            kept = [text for text in each(saved[name]) if str(text).casefold() not in planned]
            options[name] = list(dict.fromkeys([*kept, *each(given.get(name))]))
    return options
