"""From a log's outages to its history: mend them, choose the window, merge them and check."""

from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.intervals import overlaps
from mrpopt.logs.reading.applying.log import Log
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.options import EACH_ROW, Reading
from mrpopt.logs.reading.outages import categories, verdicts
from mrpopt.logs.reading.outages.cleaning import Cleaner, OddRows, influential_rows
from mrpopt.logs.reading.outages.window import Window, check_window, choose_window, later_window
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text import cells


def assemble(
    log: Log, ledger: Ledger, reading: Reading, saved: Reading, fleet_size: int | None
) -> History:
    """Return the history. `saved` is `reading` with the window of an earlier export, if any."""
    scale = log.scale or Scale(reading, dated=not cells.is_number(str(reading.since)))
    cleaner = Cleaner(log.outages, log.closed, scale, ledger)
    outages, size = cleaner.outages, fleet_size or len(log.units.names)
    if not len(outages.row):
        _check_empty(log, ledger, reading, fleet_size)
    window = choose_window(outages, scale, log.covered)
    if saved is not reading:
        window = later_window(window, saved, scale)
    check_window(window, scale)
    outside = _outside(outages, window)
    inside = outages.pick(ledger.leave_out("it is outside the window", outages.row, outside))
    history = _with_details(_within(inside, window, scale), log, inside, reading)
    if reading.until is None or (reading.export and _is_own_end(window, outages, scale, log)):
        last_end = inside.end[np.isfinite(inside.end)].max(initial=-np.inf)
        history = replace(history, followed=float(last_end))

    verdicts.check_fleet(history, size, named=log.columns.get("id") != EACH_ROW)
    verdicts.check_running(history, len(inside.row))
    if not history.failed.any() and fleet_size:
        raise verdicts.no_failures(history, fleet_size, ledger.reasons())
    if len(inside.row) and (inside.end == inside.start).all():
        raise InputError(notices.ALL_ZERO_LENGTH())
    if reading.until is None and "end" in log.columns:
        verdicts.check_open_ends(history, ledger, cleaner.stale, log.columns["end"], scale)

    def with_effect(odd: OddRows) -> str:
        other = Outages.joined([outages.pick(~np.isin(outages.row, odd.rows)), odd.instead])
        if not len(other.row):
            return odd.action
        changed = _within(other, choose_window(other, scale, log.covered), scale)
        change = verdicts.change(history, changed, size)
        alternative = "Taken as written" if len(odd.instead.row) else "Left out"
        return notices.WITH_ALTERNATIVE(action=odd.action, alternative=alternative, change=change)

    ledger.notes += window.notes
    ledger.warnings += verdicts.warnings(history, len(inside.row), overlaps(inside, scale))
    ledger.warnings += map(
        with_effect, [*cleaner.odd, *influential_rows(history, inside, scale, ledger)]
    )
    splits = categories.splits(history, log.categories)
    if not history.kinds:
        ledger.warnings += categories.pooled_kinds(history, splits)
    episodes, censored = len(history.episodes.row), int((~history.repaired).sum())
    account = replace(
        ledger.close(episodes, len(inside.row) - episodes, censored),
        columns=tuple(log.columns.items()),
        splits=splits,
        settings={"since": scale.bound(window.since, -1), "until": scale.bound(window.until, 1)},
    )
    return replace(history, account=account)


def _is_own_end(window: Window, outages: Outages, scale: Scale, log: Log) -> bool:
    """Return whether a saved window ends where the log's own would, and not where a user said."""
    unbounded = replace(scale, options=replace(scale.options, until=None))
    own = choose_window(outages, unbounded, log.covered) if len(outages.row) else window
    return abs(own.until - window.until) * scale.seconds <= 1


def _with_details(history: History, log: Log, inside: Outages, reading: Reading) -> History:
    """Add what the log says beyond its episodes."""
    window, names = Window(history.since, history.until, []), log.units.names
    dropped = {flag: log.jobs(o.pick(~_outside(o, window))) for flag, o in log.filtered.items()}
    joined = np.full(len(names), -np.inf)
    dates = log.joined[inside.row]
    joined[inside.unit[np.isfinite(dates)]] = dates[np.isfinite(dates)]
    column = reading.column("kind")
    return replace(
        history,
        units=names,
        kinds=categories.kind_of_each_unit(inside, names, column, log.kinds) if column else (),
        jobs=log.jobs(inside),
        planned=dropped.pop("--planned", history.planned),
        dropped=dropped,
        technicians=log.technicians.names,
        joined=joined,
    )


def _check_empty(log: Log, ledger: Ledger, reading: Reading, fleet_size: int | None) -> None:
    """Refuse a log with no outage, unless it is sound and its window is known."""
    has_window = log.covered or (reading.since is not None and reading.until is not None)
    if has_window and fleet_size and not ledger.faulty_rows and not reading.only:
        return
    if reasons := ledger.reasons():
        raise InputError(f"the log has no usable outage ({reasons}): check its rows and columns")
    raise InputError(notices.NO_OUTAGE())


def _outside(outages: Outages, window: Window) -> Array:
    return np.asarray((outages.end < window.since) | (outages.start > window.until))


def _within(outages: Outages, window: Window, scale: Scale) -> History:
    episodes = outages.pick(~_outside(outages, window)).merged()
    week = scale.week if scale.dated else None
    return History(episodes, window.since, window.until, scale.options.unit, scale.label, week=week)
