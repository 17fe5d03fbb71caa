"""Fit an earlier model to a new export, and change only the fitted values in its file."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from mrpopt._checks import context
from mrpopt._files import decode, read_bytes
from mrpopt._notices import Message, Notice
from mrpopt._units import time_unit
from mrpopt.errors import InputError
from mrpopt.logs.fitting import model_file
from mrpopt.logs.fitting.comparison import Comparison, compare
from mrpopt.logs.fitting.file_update import had_crew, updated
from mrpopt.logs.fitting.fit import FLEET_OPTIONS, Fit, by_kind, fit
from mrpopt.logs.fitting.fleet_growth import estimate_join_time, join_times, parse_time
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.read import Logs, read_history
from mrpopt.model.normal_form import model_of
from mrpopt.problem.files import MAX_MEGABYTES_WITH_KINDS, load
from mrpopt.problem.problem import Problem, evaluator_of

Table = dict[str, Any]
_PLAN_OPTIONS = ("availability", "machines", "margin", "steady")
_MAX_GROWTH = 3  # A fleet whose size differs by more than this factor is another fleet.

JOIN_TIME_ESTIMATED = Message(
    "join_time_estimated",
    "The fleet has grown by {count:,}. From their failures, the new units are taken to have joined "
    "at about {time}.",
    "If you know when they joined, give --joined {prefix}DATE={count}.",
)
MARGIN_CHANGED = Message(
    "margin_changed",
    "The model keeps its margin of {kept:.0%}, but this log suggests {suggested:.0%}.",
    "To use that, give --margin {suggested:g}.",
)
CREW_CHANGED = Message(
    "crew_changed",
    "The model keeps its crew of {kept:,}, but the log was fitted with a crew of {fitted:,}.",
    "Give --repairers with the number who really did the work.",
)
FLEET_CHANGED = Message(
    "fleet_changed",
    "The model has {owned:,} units, but the log was fitted as one of {fitted:,}.",
    "If the fleet has changed, give --fleet-size.",
)


class Refit(NamedTuple):
    """A new fit, the text of the updated model file, and how the earlier model compares."""

    fit: Fit
    text: str
    comparison: Comparison
    warnings: tuple[Notice, ...]


def earlier_model(path: str) -> Problem | None:
    """Load the file at `path` if `fit` wrote it, which its [log] table shows."""
    if not os.path.exists(path):
        return None
    with context(f"{path}: "):
        has_log = re.search(
            rb"(?m)^\s*\[log\]", read_bytes(path, MAX_MEGABYTES_WITH_KINDS).replace(b"\0", b"")
        )
    return load(path) if has_log else None


def refit(log: Logs, path: str, earlier: Problem, given: Table, with_saved: Table) -> Refit | None:
    """Fit the model at `path` again, or return None if the log is of another fleet.

    Args:
        given: the arguments of `fit` that the user gave.
        with_saved: the same, completed from the model's [log] table.
    """
    model, saved = model_of(earlier.system), evaluator_of(earlier).origin.log
    sizes = by_kind("fleet_size", with_saved["fleet_size"])
    old_sizes = by_kind("fleet_size", saved.get("fleet_size", with_saved["fleet_size"]))
    machines = {name: kind.machines for name, kind in zip(model.parts, model.kinds, strict=False)}
    growth = sum(sizes.values()) / sum(old_sizes.values())
    if "fleet_size" in given and not 1 / _MAX_GROWTH <= growth <= _MAX_GROWTH:
        return None
    history, options = _read(log, given, with_saved, saved)
    if set(history.kinds) - {""} != machines.keys() - {""}:
        return None
    if history.time_unit != time_unit("time_unit", earlier.time_unit or history.time_unit):
        return None

    today_known, warnings = evaluator_of(earlier).origin.today_known, []
    is_new_export = history.account.settings.get("export") != saved.get("export")
    log_has_joins = len(join_times(history, dict.fromkeys(machines, 1), None)[""]) > 0
    if is_new_export and growth > 1 and "joined" not in given and not log_has_joins:
        joined = dict(options.get("joined", {}))
        for prefix, count, time in _estimated_joins(history, sizes, old_sizes, saved.get("until")):
            joined[f"{prefix}{time}"] = joined.get(f"{prefix}{time}", 0) + count
            warnings.append(JOIN_TIME_ESTIMATED(count=count, time=time, prefix=prefix))
        options["joined"] = joined
    kept: Table = {"availability": earlier.require.availability}
    was_guessed = not today_known and earlier.system.machines + earlier.system.standbys == sum(
        old_sizes.values()
    )
    if is_new_export or growth == 1 or not was_guessed:  # Otherwise the fleet's size was a mistake.
        kept["machines"] = machines.get("", machines)
    if not given.get("steady"):
        factors = (
            x.failure_factor for x in earlier.stress if model_file.MARGIN_NAME.fullmatch(x.name)
        )
        kept["margin"] = min(max(round(next(factors, 1) - 1, 9), 0), 4)
    if today_known and had_crew(saved) and not model.crew.is_ample:
        kept["repairers"] = model.crew.size
    arguments = {key: x for key, x in kept.items() if x is not None} | options
    found = fit(
        history, **{k: x for k, x in arguments.items() if k in (*FLEET_OPTIONS, *_PLAN_OPTIONS)}
    )

    changed = {*given} | ({"machines"} - kept.keys()) | ({"margin"} - kept.keys())
    text = updated(decode(read_bytes(path, MAX_MEGABYTES_WITH_KINDS)), found.model_text(), changed)
    warnings += _disagreements(found, earlier, changed, resized=growth != 1)
    return Refit(found, text, compare(earlier, found.findings, test_plan=True), tuple(warnings))


def _read(
    log: Logs, given: Table, with_saved: Table, saved: Mapping[str, Any]
) -> tuple[History, Table]:
    """Read the log as the model says, and return the options that were used.

    A command with the fleet's size is complete in itself. So the saved options are ignored if it
    repeats the fit of the same export, or if they do not suit the log.
    """

    def read(options: Table) -> tuple[History, Table]:
        reading = {k: x for k, x in options.items() if k not in (*FLEET_OPTIONS, *_PLAN_OPTIONS)}
        size = sum(by_kind("fleet_size", options["fleet_size"]).values())
        return read_history(log, size, **reading), dict(options)

    if "fleet_size" not in given:
        return read(with_saved)
    with suppress(InputError):
        history, options = read(with_saved)
        if history.account.settings.get("export") != saved.get("export"):
            return history, options
    return read(given)


def _estimated_joins(
    history: History, sizes: Mapping[str, int], old_sizes: Mapping[str, int], old_until: object
) -> Iterator[tuple[str, int, str]]:
    """Yield the key's prefix, the number of new units and their joining time, for each kind."""
    earliest = history.since if old_until is None else parse_time(history, "log.until", old_until)
    for kind, size in sizes.items():
        if (count := size - old_sizes.get(kind, size)) > 0 and earliest < history.until:
            time = history.label(estimate_join_time(history.of_kind(kind), size, count, earliest))
            yield kind and f"{kind}@", count, time[:10] if isinstance(time, str) else f"{time:.6g}"


def _disagreements(
    found: Fit, earlier: Problem, changed: set[str], resized: bool
) -> Iterator[Notice]:
    """Point out the values that were kept although the new log suggests others."""
    fitted, crew = found.findings.model, model_of(earlier.system).crew
    suggested = fitted.default_margin.size
    if "margin" not in changed and abs(suggested - found.margin) > 0.1:
        yield MARGIN_CHANGED(kept=found.margin, suggested=suggested)
    if (
        "repairers" not in changed
        and fitted.crew
        and not crew.is_ample
        and crew.size != fitted.crew.size
    ):
        yield CREW_CHANGED(kept=crew.size, fitted=fitted.crew.size)
    owned = earlier.system.machines + earlier.system.standbys
    if not resized and "machines" not in changed and owned != found.fleet_size:
        yield FLEET_CHANGED(owned=owned, fitted=found.fleet_size)
