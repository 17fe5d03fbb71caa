"""Rows that cannot be as they are written. Each is named, with what was done about it."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale
from mrpopt.tables.text.cells import BLANK

_ROUNDING = 450  # the seconds that an outage may lose, if its duration is in quarters of an hour


class RowWarning(NamedTuple):
    """A choice about some rows, and the other that could have been made.

    Attributes:
        done: what is odd, and what was done.
        otherwise: words for the other choice, such as "Taken as written".
        rows: the rows in question.
        instead: their outages under the other choice.
    """

    done: str
    otherwise: str
    rows: Array
    instead: Outages


class Cleaner:
    """Puts right, or leaves out, the outages that cannot be as they are written.

    Attributes:
        outages: those that are left, in order.
        doubts: what the user should be told.
        stale: how many had no end, though their unit failed again.
    """

    def __init__(self, outages: Outages, closed: list[int], scale: Scale, ledger: Ledger) -> None:
        self._scale, self._ledger = scale, ledger
        self.outages = outages.in_order()
        self.doubts: list[RowWarning] = []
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
            done = (
                f"The end in {self._ledger.named(rows)} stands for no real time, so the outage is "
                "taken as still open."
            )
            otherwise = "Taken as written" if len(written.row) else "Left out"
            self.doubts.append(RowWarning(done, otherwise, rows, written))
            self.outages = o._replace(end=np.where(which, BLANK, o.end))

    def _drop(self, reason: str, which: Array) -> None:
        o = self.outages
        if which.any():
            done = f"Left out, because {reason}: {self._ledger.named(o.row[which])}."
            self.doubts.append(RowWarning(done, "Taken as written", o.row[which], o.pick(which)))
            self.outages = o.pick(self._ledger.leave_out(reason, o.row, which))

    def _drop_impossible(self) -> None:
        o, leave_out = self.outages, self._ledger.leave_out
        o = o.pick(leave_out("the end is before the start", o.row, o.end < o.start, fault=True))
        stray = (o.repair < o.start) | ((o.repair > o.end) & (o.repair < BLANK))
        if stray.any():  # the failure is real all the same
            at_once = (o.repair < o.start) & (o.repair >= o.start - self._scale.day)
            o = o._replace(repair=np.where(stray, np.where(at_once, o.start, BLANK), o.repair))
            self._ledger.warnings.append(
                f"The repair starts outside the outage in {self._ledger.named(o.row[stray])}. "
                "Up to a day early it is taken to start at once, and else at an unknown time."
            )
        self.outages = o

    def _drop_mistyped_years(self) -> None:
        """A year is mistyped if a row is far from all the others, and whole years would mend it."""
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
        """A mask of the ends that lie further beyond the log than any repair could."""
        o = self.outages
        finished = np.isfinite(o.end)
        if finished.sum() < 4:
            return np.zeros(len(o.row), dtype=bool)
        last = o.start.max()
        reach = 5 * max(last - o.start.min(), np.median((o.end - o.start)[finished]) * 10)
        reach = max(reach, self._scale.year if self._scale.dated else 0)
        return np.asarray(finished & (o.end > last + reach))

    def _drop_stale(self) -> int:
        """A unit that fails again, and is repaired, was not down all along."""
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
            self._ledger.notes.append(f"Outages cut at midnight are joined again: {rows}.")


def far_from_others(times: Array, scale: Scale) -> Array:
    """A mask of the few dates that most of a year parts from all the others."""
    if not scale.dated or len(times) < 4:
        return np.zeros(len(times), dtype=bool)
    first, last = _bulk(times, 0.8 * scale.year)
    return np.asarray((times < first) | (times > last))


def _few(count: int) -> int:
    return max(min(count // 4, 3), count // 100, 1)


def _bulk(starts: Array, least: float) -> tuple[float, float]:
    """The first and the last start, without a few that a wide gap parts from the others."""
    times, few = np.sort(starts), _few(len(starts))
    wide = np.diff(times) > max(least, 2 * (times[-1 - few] - times[few]))
    early, late = np.flatnonzero(wide[:few]), np.flatnonzero(wide[::-1][:few])
    return times[early.max(initial=-1) + 1], times[-2 - late.max(initial=-1)]
