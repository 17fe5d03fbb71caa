"""The one way into this package: from a log and its options to a `History`.

The steps are: `files` to tables of text; for each table (`log`), its `tidying` and the choice of
its `columns`; then the `outages` mended, cut to a window and merged. A `Ledger` follows each row.
"""

import os
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, invalid, rules, shown, unknown
from mrpopt._files import PathLike, Upload
from mrpopt._phrases import listed
from mrpopt.errors import InputError, Question
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import LogTable, read_tables
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.log import Log
from mrpopt.logs.reading.options import EACH_ROW, ROLES, Reading, each
from mrpopt.logs.reading.outages import categories, verdicts
from mrpopt.logs.reading.outages.cleaning import Cleaner, RowWarning
from mrpopt.logs.reading.outages.influential import influential_rows
from mrpopt.logs.reading.outages.intervals import clashes
from mrpopt.logs.reading.outages.window import Window, check_window, choose_window, later_window
from mrpopt.logs.reading.scale import Scale, time_zone
from mrpopt.tables.text import cells
from mrpopt.tables.text.vocabulary import folded

if TYPE_CHECKING:
    import pandas as pd

Logs: TypeAlias = "PathLike | Upload | pd.DataFrame | Sequence[PathLike | pd.DataFrame]"

_MOST_QUESTIONS, _SHOWN = 5, 3


def read_history(log: Logs, fleet_size: int | None = None, **reading: Any) -> History:
    """Read one log, or several as one, with the options of `Reading`."""
    for key in reading.keys() - rules(Reading).keys():
        raise unknown("option", key, rules(Reading))
    options = Reading(**reading)
    time_zone(options)
    logs = list(log) if isinstance(log, list | tuple) else [log]
    paths = [str(x) for x in logs if isinstance(x, str | os.PathLike | Upload)]
    if not logs or len(paths) + sum(hasattr(x, "itertuples") for x in logs) < len(logs):
        raise invalid("log", log, "give a file's path or a DataFrame, or a list of them")
    where = f"{paths[0]}: " if paths and len(logs) == 1 else ""
    # A blank time is infinite, so the time between two blanks is NaN, as if it were unreadable.
    with context(where), np.errstate(invalid="ignore"):
        try:
            history = _history(logs, options, fleet_size)
        except Question as question:
            _complete(question, logs, options, fleet_size)
            raise
    name = ", ".join(Path(path).stem for path in paths)[:150]
    return replace(history, name=name or history.name, where=where)


def without_filters(log: Logs, history: History) -> History | None:
    """The history of the same units with the rows that filters left out, if there were any.

    A filter for blank cells stays, since it is for faulty rows and not for a sort of work.
    """
    settings = history.account.settings
    kept = [text for text in each(settings.get("exclude")) if text.endswith("=")]
    if not settings.get("only") and len(kept) == len(each(settings.get("exclude"))):
        return None
    try:
        unfiltered: dict[str, Any] = {"exclude": kept, "only": ()}
        whole = read_history(log, **settings | unfiltered)
    except InputError:
        return None
    ours = {folded(history.units[unit]) for unit in np.unique(history.episodes.unit).tolist()}
    is_ours = np.array([folded(name) in ours for name in whole.units])
    if settings.get("id_column") == EACH_ROW:
        return whole
    return replace(whole, episodes=whole.episodes.pick(is_ours[whole.episodes.unit]))


def _complete(question: Question, logs: list[Any], options: Reading, size: int | None) -> None:
    """Answer a question and any that follow it in the likeliest way, and show that reading."""
    answer: dict[str, Any] = {}
    more = question.answer
    for _ in range(_MOST_QUESTIONS):
        answer |= more
        try:
            history = _history(logs, _answered(options, answer), size)
            break
        except Question as further:
            if further.answer.items() <= answer.items():
                return
            more = further.answer
            question.add_note(f"Then {further}.")
        except InputError:
            return
    else:
        return
    question.answer = answer
    roles = (f"{shown(name)} as {ROLES[role]}" for role, name in history.account.columns)
    question.add_note(f"The likeliest reading has {listed(list(roles))}. It begins:")
    for line in first_rows(history):
        question.add_note("  " + ", ".join(f"{name} {cell}" for name, cell in line.items()))


def _answered(options: Reading, answer: dict[str, Any]) -> Reading:
    """A filter adds to those that are there."""
    both: dict[str, Any] = {"exclude": (*each(options.exclude), *each(answer.get("exclude")))}
    return replace(options, **answer | both)


def first_rows(history: History) -> list[dict[str, str]]:
    """The first few episodes of a log, as they were understood."""
    o = history.episodes
    rows = []
    for at in np.argsort(o.row)[:_SHOWN].tolist():
        times = {"down": o.start[at], "repair from": o.repair[at], "up": o.end[at]}
        known = {name: str(history.label(x)) for name, x in times.items() if np.isfinite(x)}
        rows.append({"unit": history.units[o.unit[at]]} | known)
    return rows


def _history(logs: list[Any], given: Reading, fleet_size: int | None) -> History:
    ledger = Ledger()
    tables = read_tables(logs, given, ledger)
    export = _signature(tables, ledger.rows)
    is_later = given.export not in (None, export)  # than the export that the window was for
    options = replace(given, since=None, until=None) if is_later else given
    log = Log(tables, options, fleet_size, ledger)
    scale = log.scale or Scale(options, dated=not cells.is_number(str(options.since)))
    if log.offsets:
        times, ahead = np.concatenate(log.offsets, axis=1)
        scale = scale.with_offsets(times, ahead)
    cleaner = Cleaner(log.outages, log.closed, scale, ledger)
    outages, size = cleaner.outages, fleet_size or len(log.units)
    if not len(outages.row):
        _check_empty(log, ledger, options, fleet_size)
    window = choose_window(outages, scale, log.covered)
    if is_later:
        window = later_window(window, given, scale)
    check_window(window, scale)
    outside = _outside(outages, window)
    inside = outages.pick(ledger.leave_out("it is outside the window", outages.row, outside))
    history = replace(_within(inside, window, scale), units=log.units)
    filtered = {flag: Outages.joined(parts) for flag, parts in log.filtered.items()}
    dropped = {flag: log.jobs(o.pick(~_outside(o, window))) for flag, o in filtered.items()}
    planned = dropped.pop("--planned", history.planned)
    history = replace(history, jobs=log.jobs(inside), planned=planned, dropped=dropped)
    history = replace(history, technicians=log.technicians.names)
    if options.until is None:
        last_end = inside.end[np.isfinite(inside.end)].max(initial=-np.inf)
        history = replace(history, followed=float(last_end))
    verdicts.check_fleet(history, size, named=options.id_column != EACH_ROW)
    verdicts.check_running(history, len(inside.row))
    if not history.failed.any() and fleet_size:
        raise verdicts.no_failures(history, fleet_size, ledger.reasons())
    if len(inside.row) and (inside.end == inside.start).all():
        raise InputError(
            "every outage has zero length, so the times are too coarse for the repairs: export "
            "the times of day, or give --duration-column and --duration-unit"
        )
    if options.until is None and "end" in ledger.columns:
        verdicts.check_open_ends(history, ledger, cleaner.stale)

    def effect(doubt: RowWarning) -> str:
        other = Outages.joined([outages.pick(~np.isin(outages.row, doubt.rows)), doubt.instead])
        if not len(other.row):
            return doubt.done
        changed = _within(other, choose_window(other, scale, log.covered), scale)
        return f"{doubt.done} {doubt.otherwise}, {verdicts.change(history, changed, size)}."

    doubts = [*cleaner.doubts, *influential_rows(history, inside, scale, ledger)]
    ledger.notes += window.notes
    ledger.warnings += verdicts.warnings(history, len(inside.row), clashes(inside, scale))
    ledger.warnings += map(effect, doubts)
    for name, dates in log.dates.items():
        ledger.warnings += categories.late_entries(history, size, name, dates)
    if column := log.kind_column:
        kinds = categories.kind_of_each_unit(inside, log.units, column, log.categories.pop(column))
        history = replace(history, kinds=kinds)
    splits = categories.splits(history, log.categories)
    if not log.kind_column:
        ledger.warnings += [*categories.pooled_kinds(splits)] or categories.kinds_in_names(history)
    episodes = len(history.episodes.row)
    account = ledger.close(episodes, len(inside.row) - episodes, int((~history.repaired).sum()))
    settings = ledger.settled | {k: x for k, x in options.to_dict().items() if x not in (None, ())}
    settings |= {"since": scale.bound(window.since, -1), "until": scale.bound(window.until, 1)}
    settings |= {"export": export}
    return replace(history, account=replace(account, splits=splits, settings=settings))


def _signature(tables: list[LogTable], rows: int) -> str:
    """What tells one export from the next: its length, and its first and last rows."""
    ends = [x.cell(at) for table in tables for x in table.columns for at in (0, -1) if x.codes.size]
    return f"{rows} rows, {zlib.crc32(ascii(ends).encode()):08x}"


def _check_empty(log: Log, ledger: Ledger, options: Reading, fleet_size: int | None) -> None:
    """A log with no outage tells something only if it is sound, and its window is known."""
    bounded = log.covered or (options.since is not None and options.until is not None)
    if bounded and fleet_size and not ledger.has_faults and not options.only:
        return
    if reasons := ledger.reasons():
        raise InputError(f"the log has no usable outage ({reasons}): check its rows and columns")
    raise InputError(
        "the log has no usable outage: if nothing failed, give --since and --until to get a "
        "bound on the failure rate"
    )


def _outside(outages: Outages, window: Window) -> Array:
    return np.asarray((outages.end < window.since) | (outages.start > window.until))


def _within(outages: Outages, window: Window, scale: Scale) -> History:
    episodes = outages.pick(~_outside(outages, window)).merged()
    week = scale.week if scale.dated else None
    return History(episodes, window.since, window.until, scale.options.unit, scale.label, week=week)
