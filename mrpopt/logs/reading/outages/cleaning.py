"""Rows that cannot be as they are written. Each is named, with what was done about it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, cell_type
from mrpopt.tables.text.cells import BLANK
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of

_ROUNDING = 450  # the seconds that an outage may lose, if its duration is in quarters of an hour


class OddRows(NamedTuple):
    """Some odd rows, what was done with them, and their outages under the other possible choice."""

    action: str
    rows: Array
    instead: Outages


class Cleaner:
    """Corrects, or leaves out, the outages that cannot be as they are written.

    Attributes:
        outages: those that are left, in order.
        odd: the choices that the user should be told of.
        stale: how many had no end, though their unit failed again.
    """

    def __init__(self, outages: Outages, closed: list[int], scale: Scale, ledger: Ledger) -> None:
        self._scale, self._ledger = scale, ledger
        self.outages = outages.in_order()
        self.odd: list[OddRows] = []
        o = self.outages
        self._reopen(scale.stands_for_open(o.start, o.end))
        self._drop_impossible()
        if scale.dated and len(self.outages.row) >= 4:
            self._drop_mistyped_years()
        self._reopen(self._far_ends())
        self.stale = self._drop_stale()
        unended = (self.outages.end == BLANK) & np.isin(self.outages.row, closed)
        self._drop("it has no end, yet it is marked as finished", unended)
        self._join_at_midnight()

    def _reopen(self, which: Array) -> None:
        o = self.outages
        if which.any():
            rows, written = o.row[which], o.pick(which & (o.end > o.start))
            action = notices.PLACEHOLDER_END(rows=self._ledger.named(rows))
            self.odd.append(OddRows(action, rows, written))
            self.outages = o._replace(end=np.where(which, BLANK, o.end))

    def _drop(self, reason: str, which: Array) -> None:
        o = self.outages
        if which.any():
            action = notices.LEFT_OUT(
                reason=reason, rows=self._ledger.named(o.row[which]), effect=""
            )
            self.odd.append(OddRows(action, o.row[which], o.pick(which)))
            self.outages = o.pick(self._ledger.leave_out(reason, o.row, which))

    def _drop_impossible(self) -> None:
        o, leave_out = self.outages, self._ledger.leave_out
        o = o.pick(leave_out("the end is before the start", o.row, o.end < o.start, fault=True))
        stray = (o.repair < o.start) | ((o.repair > o.end) & (o.repair < BLANK))
        if stray.any():  # the failure is real all the same
            at_once = (o.repair < o.start) & (o.repair >= o.start - self._scale.day)
            o = o._replace(repair=np.where(stray, np.where(at_once, o.start, BLANK), o.repair))
            self._ledger.warnings.append(
                notices.REPAIR_OUTSIDE(rows=self._ledger.named(o.row[stray]))
            )
        self.outages = o

    def _drop_mistyped_years(self) -> None:
        """Leave out a row that is far from all the others, if whole years would mend it."""
        o, year, options = self.outages, self._scale.year, self._scale.options
        finished = np.isfinite(o.end)
        first, last = _bulk(o.start, 0.8 * year)
        span = last - first
        away = np.maximum(first - o.start, o.start - last)
        mended = ((o.start - first + span / 4) % year <= 1.5 * span) | (away > 5 * year)
        # An old outage that is still open is carried over, and a window settles the matter too.
        early = (o.start < first) & finished & (o.end < first) & (options.since is None)
        late = (o.start > last) & (options.until is None)
        stray = (early | late) & mended

        lengths = np.where(finished, o.end - o.start, 0)
        long = lengths > 0.95 * year
        usual = lengths[~long].max(initial=0)
        few = long.sum() <= _few(len(lengths)) and usual < year / 4
        over = (lengths + self._scale.day) % year
        beyond = (o.start < first) | (o.end > last + usual)
        slipped = long & few & beyond & (over <= 2 * usual + 2 * self._scale.day)
        from_zero = finished & (np.abs(o.start) <= self._scale.day) & (first > 5 * year)
        self._drop("its year seems to be mistyped", stray | slipped | from_zero)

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
        after = scale.into_day(o.start[near + 1])
        midnight = after <= np.minimum(gaps[near], 60)
        # A shift's end, or another zone's midnight. One gap of a minute could be chance.
        on_the_hour = (gaps[near] <= 60) & (after % 900 == 0)
        if on_the_hour.sum() < max(2, (gaps[near] <= 120).sum() / 2):
            on_the_hour &= gaps[near] <= 1
        cut = near[midnight | on_the_hour]
        if not scale.dated:  # its unit may be a guess, so only a clear habit counts
            cut = near[(after == 0) & (gaps[near] <= 60)]
        if len(cut) > (0 if scale.dated else 1):
            ends = o.end.copy()
            ends[cut] = o.start[cut + 1]
            self.outages = o._replace(end=ends)
            rows = self._ledger.named(o.row[cut + 1])
            self._ledger.notes.append(notices.CUT_AT_MIDNIGHT(rows=rows))


def influential_rows(
    history: History, outages: Outages, scale: Scale, ledger: Ledger
) -> Iterator[OddRows]:
    """Find the outages that may be right, and are kept, but that move the fit far on their own."""
    o = outages.pick(outages.start >= history.since)
    if len(o.row) < 5:
        return
    lengths, nothing = history.within(o.end) - history.within(o.start), Outages.joined([])
    is_open = o.end > history.until
    *longest, ordinary = np.argsort(-lengths)[: 2 if len(lengths) < 20 else 4].tolist()
    for at in longest:
        share = lengths[at] / max(lengths.sum(), 1e-300)
        covers = (o.unit == o.unit[at]) & (o.start > o.start[at]) & (o.end < o.end[at])
        stale = is_open[at] and lengths[at] > 2 * lengths[~is_open].max(initial=0)
        stands_out = share > 0.25 and lengths[at] > 5 * lengths[ordinary] > 0
        if stands_out or (share > 0.1 and (stale or covers.sum() > 2)):
            state, rows = "is still open after" if is_open[at] else "lasts", o.row[[at]]
            texts = {"rows": ledger.named(rows), "length": scale.length(lengths[at])}
            yield OddRows(notices.LONG_OUTAGE(state=state, **texts), rows, nothing)
    order = np.argsort(o.start)
    gaps = np.diff(o.start[order])
    for bound, side in (("since", 0), ("until", -1)):
        # At a steady rate, the chance of a gap with this share of the time is below 1 in 200.
        share, rows = gaps[side] / max(gaps.sum(), 1e-300), o.row[order[[side]]]
        isolated = share > 0.2 and (1 - share) ** (len(gaps) - 1) < 0.005
        if isolated and getattr(scale.options, bound) is None:
            texts = {"rows": ledger.named(rows), "gap": scale.length(gaps[side])}
            yield OddRows(notices.ISOLATED_OUTAGE(bound=bound, **texts), rows, nothing)


def long_open(o: Outages) -> Array:
    """Return a mask of the outages with no end that are three times as old as any other lasted."""
    if (ended := np.isfinite(o.end)).sum() < 10:
        return np.zeros(len(ended), dtype=bool)
    return np.asarray(~ended & (o.start.max() - o.start > 3 * (o.end - o.start)[ended].max()))


def marked_finished(o: Outages, table: LogTable, reading: Reading) -> Array:
    """Return the rows that a state calls finished, or that have some other time of closing.

    In any language, the state of nearly all the finished rows has that meaning in a row that has
    been open for far longer than any of them lasted.
    """
    at, ended = table.rows.searchsorted(o.row), np.isfinite(o.end)
    found = np.zeros(len(at), dtype=bool)
    used = {x for name in reading.named_columns.values() for x in table.positions(name)}
    for column in (x for position, x in enumerate(table.columns) if position not in used):
        if column.tags & Tag.STATE:
            found |= column.where(_means_finished)[at]
            counts = np.bincount(column.codes[at][ended], minlength=1)
            if counts.max() >= 0.9 * ended.sum():
                found |= (column.codes[at] == counts.argmax()) & long_open(o)
        if column.tags & Tag.CLOSED and ranks.end(column.tags) > 1:
            found |= column.where(lambda text: cell_type(text) in DATED)[at]
    return np.asarray(o.row[found & ~ended])


def _means_finished(label: str) -> bool:
    is_over = tags_of(label) & (Tag.END | Tag.CLOSED) or folded(label) in (
        "repaired",
        "fixed",
        "behoben",
    )
    unfinished = Tag.NOT | Tag.WAITING | Tag.ESTIMATE
    return bool(is_over and not tags_of(label) & unfinished and "to" not in folded(label).split())


def far_from_others(times: Array, scale: Scale) -> Array:
    """Return a mask of the few dates that lie most of a year from all the others."""
    if not scale.dated or len(times) < 4:
        return np.zeros(len(times), dtype=bool)
    first, last = _bulk(times, 0.8 * scale.year)
    return np.asarray((times < first) | (times > last))


def _few(count: int) -> int:
    return max(min(count // 4, 3), count // 100, 1)


def _bulk(starts: Array, least: float) -> tuple[float, float]:
    """Return the first and the last start, ignoring a few that lie beyond a wide gap."""
    times, few = np.sort(starts), _few(len(starts))
    wide = np.diff(times) > max(least, 2 * (times[-1 - few] - times[few]))
    early, late = np.flatnonzero(wide[:few]), np.flatnonzero(wide[::-1][:few])
    return times[early.max(initial=-1) + 1], times[-2 - late.max(initial=-1)]
