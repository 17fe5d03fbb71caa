"""The one way into this package: from a log and its options to a `History`.

The steps are: `files` to tables of text; for each table (`log`), its `tidying` and the choice of
its `columns`; then the `outages` mended, cut to a window and merged. A `Ledger` follows each row.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, invalid, rules, unknown
from mrpopt._files import PathLike
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import read_tables
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.log import Log
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.outages import verdicts
from mrpopt.logs.reading.outages.intervals import clashes
from mrpopt.logs.reading.outages.oddities import Doubt, Mender
from mrpopt.logs.reading.outages.weighty import weighty
from mrpopt.logs.reading.outages.window import Window, check_window, choose_window
from mrpopt.logs.reading.scale import Scale, time_zone
from mrpopt.tables.text import cells

if TYPE_CHECKING:
    import pandas as pd

Logs: TypeAlias = "PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame]"


def read_history(log: Logs, fleet_size: int | None = None, **reading: Any) -> History:
    """Read one log, or several as one, with the options of `Reading`."""
    for key in reading.keys() - rules(Reading).keys():
        raise unknown("option", key, rules(Reading))
    options = Reading(**reading)
    time_zone(options)
    logs = list(log) if isinstance(log, list | tuple) else [log]
    paths = [x for x in logs if isinstance(x, str | os.PathLike)]
    if not logs or len(paths) + sum(hasattr(x, "itertuples") for x in logs) < len(logs):
        raise invalid("log", log, "give a file's path or a DataFrame, or a list of them")
    where = f"{paths[0]}: " if paths and len(logs) == 1 else ""
    # A blank time is infinite, so the time between two blanks is NaN, as if it were unreadable.
    with context(where), np.errstate(invalid="ignore"):
        history = _history(logs, options, fleet_size)
    name = ", ".join(Path(path).stem for path in paths)[:150]
    return replace(history, name=name or history.name, where=where)


def _history(logs: list[Any], options: Reading, fleet_size: int | None) -> History:
    ledger = Ledger()
    log = Log(read_tables(logs, options, ledger), options, fleet_size, ledger)
    scale = log.scale or Scale(options, dated=not cells.is_number(str(options.since)))
    mender = Mender(log.outages, log.closed, scale, ledger)
    outages, size = mender.outages, fleet_size or len(log.units)
    if not len(outages.row):
        _check_empty(log, ledger, options, fleet_size)
    window = choose_window(outages, scale, log.covered)
    check_window(window, scale)
    outside = _outside(outages, window)
    inside = outages.pick(ledger.leave_out("it is outside the window", outages.row, outside))
    history = _within(inside, window, scale)
    verdicts.check_fleet(history, log.units, size)
    verdicts.check_running(history, len(inside.row))
    if not history.failed.any() and fleet_size:
        raise verdicts.no_failures(history, fleet_size, ledger.reasons())
    if len(inside.row) and (inside.end == inside.start).all():
        raise InputError(
            "every outage has zero length, so the times are too coarse for the repairs: export "
            "the times of day, or give --duration-column and --duration-unit"
        )

    def effect(doubt: Doubt) -> str:
        other = Outages.joined([outages.pick(~np.isin(outages.row, doubt.rows)), doubt.instead])
        if not len(other.row):
            return doubt.done
        changed = _within(other, choose_window(other, scale, log.covered), scale)
        return f"{doubt.done} {doubt.otherwise}, {verdicts.change(history, changed, size)}."

    doubts = [*mender.doubts, *weighty(history, inside, scale, ledger)]
    ledger.notes += window.notes
    ledger.warnings += verdicts.warnings(
        history, log.units, len(inside.row), clashes(inside, scale)
    )
    ledger.warnings += map(effect, doubts)
    episodes = len(history.episodes.row)
    account = ledger.close(episodes, len(inside.row) - episodes, int((~history.repaired).sum()))
    return replace(history, account=account)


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
    return History(episodes, window.since, window.until, scale.options.unit, scale.label)
