"""Correct or leave out the rows that cannot be right as written, and report each of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, cell_type
from mrpopt.tables.text.cells import BLANK
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of

_ROUNDING = 450  # the seconds that an outage may lose, if its duration is in quarters of an hour


class SuspectRows(NamedTuple):
    """Some suspect rows, what was done with them, and the outages that the alternative gives."""

    action: str
    rows: Array
    instead: Outages


class Cleaner:
    """Corrects or leaves out the outages that cannot be right as written.

    Attributes:
        outages: the remaining outages, sorted.
        corrections: what to report to the user.
        stale: how many outages had no end, although their unit failed again later.
    """

    def __init__(self, outages: Outages, closed: list[int], scale: Scale, ledger: Ledger) -> None:
        self._scale, self._ledger = scale, ledger
        self.outages = outages.in_order()
        self.corrections: list[SuspectRows] = []
        o = self.outages
        self._reopen(scale.is_placeholder(o.start, o.end))
        self._drop_impossible()
        if scale.dated and len(self.outages.row) >= 4:
            self._drop_mistyped_years()
        self._reopen(self._far_ends())
        self.stale = self._drop_stale()
        unended = (self.outages.end == BLANK) & np.isin(self.outages.row, closed)
        self._drop("it has no end, yet it is marked as finished", unended)
        self._join_at_midnight()

    def _reopen(self, which: Array) -> None:
        """Treat some outages as still open, because their ends are placeholders."""
        o = self.outages
        if which.any():
            rows, written = o.row[which], o.pick(which & (o.end > o.start))
            action = notices.PLACEHOLDER_END(rows=self._ledger.describe(rows))
            self.corrections.append(SuspectRows(action, rows, written))
            self.outages = o._replace(end=np.where(which, BLANK, o.end))

    def _drop(self, reason: str, which: Array) -> None:
        o = self.outages
        if which.any():
            rows = self._ledger.describe(o.row[which])
            action = notices.LEFT_OUT(reason=reason, rows=rows, effect="")
            self.corrections.append(SuspectRows(action, o.row[which], o.pick(which)))
            self.outages = o.pick(self._ledger.leave_out(reason, o.row, which))

    def _drop_impossible(self) -> None:
        o, leave_out = self.outages, self._ledger.leave_out
        o = o.pick(leave_out("the end is before the start", o.row, o.end < o.start, fault=True))
        stray = (o.repair < o.start) | ((o.repair > o.end) & (o.repair < BLANK))
        if stray.any():  # keep the outage, because the failure still happened
            at_once = (o.repair < o.start) & (o.repair >= o.start - self._scale.day)
            o = o._replace(repair=np.where(stray, np.where(at_once, o.start, BLANK), o.repair))
            rows = self._ledger.describe(o.row[stray])
            self._ledger.warnings.append(notices.REPAIR_OUTSIDE(rows=rows))
        self.outages = o

    def _drop_mistyped_years(self) -> None:
        """Leave out a row that is far from all the others, if a shift by whole years would fit."""
        o, year, options = self.outages, self._scale.year, self._scale.options
        finished = np.isfinite(o.end)
        first, last = _main_range(o.start, 0.8 * year)
        span = last - first
        away = np.maximum(first - o.start, o.start - last)
        fits_if_shifted = ((o.start - first + span / 4) % year <= 1.5 * span) | (away > 5 * year)
        # Keep an old outage that is still open, and leave any row to a window that the user gave.
        early = (o.start < first) & finished & (o.end < first) & (options.since is None)
        late = (o.start > last) & (options.until is None)
        stray = (early | late) & fits_if_shifted

        lengths = np.where(finished, o.end - o.start, 0)
        long = lengths > 0.95 * year
        usual = lengths[~long].max(initial=0)
        few = long.sum() <= _few(len(lengths)) and usual < year / 4
        over = (lengths + self._scale.day) % year
        beyond = (o.start < first) | (o.end > last + usual)
        year_too_long = long & few & beyond & (over <= 2 * usual + 2 * self._scale.day)
        from_zero = finished & (np.abs(o.start) <= self._scale.day) & (first > 5 * year)
        self._drop("its year seems to be mistyped", stray | year_too_long | from_zero)

    def _far_ends(self) -> Array:
        """Return a mask of the ends that lie further beyond the log than any repair could."""
        o = self.outages
        finished = np.isfinite(o.end)
        if finished.sum() < 4:
            return np.zeros(len(o.row), dtype=bool)
        last = o.start.max()
        reach = 5 * max(last - o.start.min(), np.median((o.end - o.start)[finished]) * 10)
        reach = max(reach, self._scale.year if self._scale.dated else 0)
        return np.asarray(finished & (o.end > last + reach))

    def _drop_stale(self) -> int:
        """Leave out an open outage if its unit later failed and was repaired. Return how many."""
        o = self.outages
        finished = np.isfinite(o.end)
        latest = np.full(o.unit.max(initial=0) + 1, -np.inf)
        np.maximum.at(latest, o.unit[finished], o.start[finished])
        stale = ~finished & (o.start < latest[o.unit])
        self._drop("it has no end, yet the unit has later outages", stale)
        return int(stale.sum())

    def _join_at_midnight(self) -> None:
        """Close the gap between 23:59 and 0:00, where an export has cut an outage into days."""
        o, scale = self.outages, self._scale
        gaps = np.round((o.start[1:] - o.end[:-1]) * scale.seconds, 3)
        near = np.flatnonzero((np.diff(o.unit) == 0) & (gaps > 0) & (gaps <= _ROUNDING))
        after = scale.time_of_day(o.start[near + 1])
        midnight = after <= np.minimum(gaps[near], 60)
        # A cut may also fall at a shift's end or another zone's midnight, if it happens often.
        on_the_hour = (gaps[near] <= 60) & (after % 900 == 0)
        if on_the_hour.sum() < max(2, (gaps[near] <= 120).sum() / 2):
            on_the_hour &= gaps[near] <= 1
        cut = near[midnight | on_the_hour]
        if not scale.dated:  # the unit of time may be a guess, so require a clear pattern
            cut = near[(after == 0) & (gaps[near] <= 60)]
        if len(cut) > (0 if scale.dated else 1):
            ends = o.end.copy()
            ends[cut] = o.start[cut + 1]
            self.outages = o._replace(end=ends)
            rows = self._ledger.describe(o.row[cut + 1])
            self._ledger.notes.append(notices.CUT_AT_MIDNIGHT(rows=rows))


def influential_rows(
    history: History, outages: Outages, scale: Scale, ledger: Ledger
) -> Iterator[SuspectRows]:
    """Find the single outages that have a large effect on the fit. They are reported, and kept."""
    o = outages.pick(outages.start >= history.since)
    if len(o.row) < 5:
        return
    lengths, nothing = history.within(o.end) - history.within(o.start), Outages.joined([])
    is_open = o.end > history.until
    *longest, ordinary = np.argsort(-lengths)[: 2 if len(lengths) < 20 else 4].tolist()
    for i in longest:
        share = lengths[i] / max(lengths.sum(), 1e-300)
        covers = (o.unit == o.unit[i]) & (o.start > o.start[i]) & (o.end < o.end[i])
        stale = is_open[i] and lengths[i] > 2 * lengths[~is_open].max(initial=0)
        stands_out = share > 0.25 and lengths[i] > 5 * lengths[ordinary] > 0
        if stands_out or (share > 0.1 and (stale or covers.sum() > 2)):
            state, rows = "is still open after" if is_open[i] else "lasts", o.row[[i]]
            texts = {"rows": ledger.describe(rows), "length": scale.length(lengths[i])}
            yield SuspectRows(notices.LONG_OUTAGE(state=state, **texts), rows, nothing)
    order = np.argsort(o.start)
    gaps = np.diff(o.start[order])
    for bound, side in (("since", 0), ("until", -1)):
        # At a steady rate, the chance of a gap with this share of the time is below 1 in 200.
        share, rows = gaps[side] / max(gaps.sum(), 1e-300), o.row[order[[side]]]
        isolated = share > 0.2 and (1 - share) ** (len(gaps) - 1) < 0.005
        if isolated and getattr(scale.options, bound) is None:
            texts = {"rows": ledger.describe(rows), "gap": scale.length(gaps[side])}
            yield SuspectRows(notices.ISOLATED_OUTAGE(bound=bound, **texts), rows, nothing)


def long_open(o: Outages) -> Array:
    """Return a mask of the open outages that are three times as long as nearly all the others."""
    if (ended := np.isfinite(o.end)).sum() < 10:
        return np.zeros(len(ended), dtype=bool)
    longest = np.quantile((o.end - o.start)[ended], 0.99, method="higher")
    return np.asarray(~ended & (o.start.max() - o.start > 3 * longest))


def marked_finished(o: Outages, parser: TimeParser) -> Array:
    """Return the rows with no end that a status or another closing time marks as finished.

    A status in an unknown language also means "finished" if nearly all the finished rows have it,
    and the row has been open for far longer than any of them lasted.
    """
    i, ended = parser.table.rows.searchsorted(o.row), np.isfinite(o.end)
    found = np.zeros(len(i), dtype=bool)
    for column in (x for col, x in enumerate(parser.table.columns) if col not in parser.used):
        if column.tags & Tag.STATE:
            found |= column.where(_means_finished)[i]
            counts = np.bincount(column.codes[i][ended], minlength=1)
            if counts.max() >= 0.9 * ended.sum():
                found |= (column.codes[i] == counts.argmax()) & long_open(o)
        if column.tags & Tag.CLOSED and ranks.end(column.tags) > 1:
            found |= column.where(lambda text: cell_type(text) in DATED)[i]
    return np.asarray(o.row[found & ~ended])


def _means_finished(label: str) -> bool:
    tags, text = tags_of(label), folded(label)
    is_over = tags & (Tag.END | Tag.CLOSED) or text in ("repaired", "fixed", "behoben")
    is_pending = tags & (Tag.NOT | Tag.WAITING | Tag.ESTIMATE) or "to" in text.split()
    return bool(is_over and not is_pending)


def far_from_others(times: Array, scale: Scale) -> Array:
    """Return a mask of the few dates that are nearly a year or more from all the others."""
    if not scale.dated or len(times) < 4:
        return np.zeros(len(times), dtype=bool)
    first, last = _main_range(times, 0.8 * scale.year)
    return np.asarray((times < first) | (times > last))


def _few(count: int) -> int:
    """Return how many of `count` rows may be treated as outliers."""
    return max(min(count // 4, 3), count // 100, 1)


def _main_range(starts: Array, least: float) -> tuple[float, float]:
    """Return the first and the last start, ignoring a few that lie beyond a wide gap."""
    times, few = np.sort(starts), _few(len(starts))
    wide = np.diff(times) > max(least, 2 * (times[-1 - few] - times[few]))
    early, late = np.flatnonzero(wide[:few]), np.flatnonzero(wide[::-1][:few])
    return times[early.max(initial=-1) + 1], times[-2 - late.max(initial=-1)]
