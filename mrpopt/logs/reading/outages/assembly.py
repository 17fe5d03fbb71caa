"""Build the history from a log's outages: correct them, choose the window, merge and check."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.intervals import overlaps
from mrpopt.logs.reading.applying.log import Log
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.options import EACH_ROW, Options, Reading
from mrpopt.logs.reading.outages import categories, checks
from mrpopt.logs.reading.outages.cleaning import Cleaner, SuspectRows, influential_rows
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text import cells


class Window(NamedTuple):
    """The period that a log covers, with notes on how it was chosen."""

    since: float
    until: float
    notes: tuple[str, ...] = ()


def assemble(
    log: Log, ledger: Ledger, reading: Reading, saved: Reading, fleet_size: int | None
) -> History:
    """Return the history. `saved` is `reading` with the window of an earlier export, if any."""
    scale = log.scale or Scale(reading, dated=not cells.is_number(str(reading.since)))
    cleaner = Cleaner(log.outages, log.closed, scale, ledger)
    outages, size = cleaner.outages, fleet_size or len(log.units.names)
    if not len(outages.row):
        _check_empty(log, ledger, reading, fleet_size)
    window = _choose_window(outages, scale, log.covered)
    has_default_end = reading.until is None
    if reading.export and not has_default_end:
        window, has_default_end = _unrounded(window, outages, scale, log)
    if saved is not reading and saved.since is not None:  # a later export starts no earlier
        window = window._replace(since=max(window.since, scale.parse("since", saved.since)))
    if not window.since < window.until:
        ends = " to ".join(quoted(scale.label(time)) for time in window[:2])
        raise InputError(notices.EMPTY_WINDOW(ends=ends))
    outside = _outside(outages, window)
    inside = outages.pick(ledger.leave_out("it is outside the window", outages.row, outside))
    history = _with_details(_within(inside, window, scale), log, inside, reading)
    if has_default_end:
        last_end = inside.end[np.isfinite(inside.end)].max(initial=-np.inf)
        history = replace(history, followed=float(last_end))

    checks.check_fleet(history, size, named=log.columns.get("id") != EACH_ROW)
    checks.check_running(history, len(inside.row))
    if not history.failed.any() and fleet_size:
        raise checks.no_failures(history, fleet_size, ledger.reasons())
    if len(inside.row) and (inside.end == inside.start).all():
        raise InputError(notices.ALL_ZERO_LENGTH())
    if reading.until is None and "end" in log.columns:
        checks.check_open_ends(history, ledger, cleaner.stale, log.columns["end"], scale)

    def with_effect(found: SuspectRows) -> str:
        other = Outages.joined([outages.pick(~np.isin(outages.row, found.rows)), found.instead])
        if not len(other.row):
            return found.action
        changed = _within(other, _choose_window(other, scale, log.covered), scale)
        change = checks.describe_change(history, changed, size)
        alternative = "If taken as written" if len(found.instead.row) else "If left out"
        return notices.WITH_ALTERNATIVE(action=found.action, alternative=alternative, change=change)

    ledger.notes += window.notes
    ledger.warnings += checks.warnings(history, len(inside.row), overlaps(inside, scale))
    suspect_rows = [*cleaner.corrections, *influential_rows(history, inside, scale, ledger)]
    ledger.warnings += map(with_effect, suspect_rows)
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


def _unrounded(window: Window, outages: Outages, scale: Scale, log: Log) -> tuple[Window, bool]:
    """Undo the rounding of a saved window. Also return whether it has the log's default end."""

    def default(bound: str) -> float | None:
        unset: Options = {bound: None}
        unbounded = replace(scale, options=replace(scale.options, **unset))
        own = _choose_window(outages, unbounded, log.covered) if len(outages.row) else window
        time: float = getattr(own, bound)
        return time if abs(time - getattr(window, bound)) * scale.seconds <= 1 else None

    since, until = default("since"), default("until")
    window = window if since is None else window._replace(since=since)
    return (window, False) if until is None else (window._replace(until=until), True)


def _with_details(history: History, log: Log, inside: Outages, reading: Reading) -> History:
    """Add the units' names, kinds and dates of joining, and the jobs."""
    window, names = Window(history.since, history.until), log.units.names
    dropped = {flag: log.jobs(o.pick(~_outside(o, window))) for flag, o in log.filtered.items()}
    joined = np.full(len(names), -np.inf)
    dates = log.detail("joined", inside)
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
    """Raise an error for a log with no outage, unless it has no faults and its window is known."""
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


def _choose_window(outages: Outages, scale: Scale, covered: Sequence[float]) -> Window:
    """Return the user's window, or else the default. The log is known to cover `covered`."""
    options = scale.options
    notes: list[str] = []
    if options.since is not None:
        since = scale.parse("since", options.since)
    else:
        since = min(covered) if covered else _default_since(outages, scale, notes)
    if options.until is not None:
        until = scale.parse("until", options.until)
    else:
        until = max(covered) if covered else _default_until(outages, since, notes)
    return Window(float(since), float(until), tuple(notes))


def _default_since(outages: Outages, scale: Scale, notes: list[str]) -> float:
    """Return the first time that the log covers.

    An export of one year may also list older outages that were still open. They can be told from
    a quiet start, because no outage in the export ends before that year.
    """
    start, end = outages.start, outages.end
    first, first_end, last = float(start.min()), float(end.min()), float(start.max())
    if (start > first_end).sum() >= 20 and first_end - first > (last - first_end) / 4:
        notes.append(notices.CARRIED_OVER())
        return first_end
    from_zero = not scale.dated and 0 <= first <= (last - first) / 4
    return 0.0 if from_zero else first


def _default_until(outages: Outages, since: float, notes: list[str]) -> float:
    """Return the last time that the log covers. Ends may be recorded long after the last start."""
    start, end = np.sort(outages.start), outages.end
    last = float(end[np.isfinite(end)].max(initial=start[-1]))
    gaps = np.diff(start[start >= since])
    if len(gaps) >= 20 and last - start[-1] > max(2 * gaps.max(), gaps.sum() / 20):
        notes.append(notices.FOLLOWED_UP())
        return float(start[-1])
    return last
