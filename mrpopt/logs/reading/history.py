"""A fleet's history in a window of time: its episodes, the jobs behind them, and the units down."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Account


class Outages(NamedTuple):
    """Outages as columns. `repair` is the start of repair. A missing time is infinite."""

    unit: Array
    start: Array
    end: Array
    repair: Array
    row: Array

    def pick(self, which: Array) -> "Outages":
        return Outages(*(column[which] for column in self))

    def merged(self) -> "Outages":
        """Return the outages with those of one unit that overlap or touch joined into one."""
        if not len(self.row):
            return self
        o = self.in_order()
        first = np.flatnonzero(o.start > o.down_until())
        ends, repairs = np.maximum.reduceat(o.end, first), np.minimum.reduceat(o.repair, first)
        return Outages(o.unit[first], o.start[first], ends, repairs, o.row[first])

    def in_order(self) -> "Outages":
        """Return the outages sorted by unit, and then by time."""
        return self.pick(np.lexsort((self.end, self.start, self.unit)))

    def down_until(self) -> Array:
        """For sorted outages, return the latest end among each unit's earlier ones, or -inf."""
        # Offset each unit's ranks, so that a single running maximum works for all the units.
        ends, ranks = np.unique(self.end, return_inverse=True)
        offset = self.unit.astype(np.int64) * len(ends)
        latest = np.r_[-1, np.maximum.accumulate(offset + ranks)][:-1] - offset
        return np.where(latest >= 0, ends[latest.clip(0)], -np.inf)

    @staticmethod
    def joined(parts: Sequence["Outages"]) -> "Outages":
        none = Outages(*(np.zeros(0, kind) for kind in (int, float, float, float, int)))
        return Outages(*map(np.concatenate, zip(none, *parts, strict=True)))


class Jobs(NamedTuple):
    """A log's rows as columns, before any are merged. Times are in the log's unit of time.

    Attributes:
        unit, start, end, repair, row: as in `Outages`.
        labour: the hands-on time from the labour column, or NaN.
        hold: the time on hold from the hold column, or NaN.
        technician: a position in `History.technicians`, or -1.
    """

    unit: Array
    start: Array
    end: Array
    repair: Array
    row: Array
    labour: Array
    hold: Array
    technician: Array

    def pick(self, which: Array) -> "Jobs":
        return Jobs(*(column[which] for column in self))

    @staticmethod
    def none() -> "Jobs":
        return Jobs(*Outages.joined([]), np.zeros(0), np.zeros(0), np.zeros(0, int))


@dataclass(frozen=True)
class History:
    """A log within its observation window: all that fitting needs to know of it.

    Attributes:
        episodes: the outages that touch the window, with each unit's overlapping ones merged.
        since, until: the window.
        time_unit: the unit of every time here.
        label: formats a time for the user.
        name: the log's name, for titles.
        where: the prefix of an error about the log, such as "outages.csv: ".
        account: how the log was read.
        units: the units' names, indexed by their numbers in `episodes`.
        kinds: each unit's kind, if the log has a column for it.
        week: converts times to local hours since a Monday began, if the log has dates.
        followed: the time up to which the log records ends, which may be after the window.
        jobs: the rows behind the episodes, with their labour, time on hold and technician.
        planned: the rows in the window that `--planned` matched. They are not among the episodes.
        dropped: the rows in the window that each other filter left out, by the filter's flag.
        technicians: the text of the technician column, by the numbers in the jobs.
        joined: when each unit joined the fleet, or -inf. It may be empty if none is known.
    """

    episodes: Outages
    since: float
    until: float
    time_unit: str = "day"
    label: Callable[[float], str | float] = float
    name: str = "a log"
    where: str = ""
    account: Account = field(default_factory=Account)
    units: Sequence[str] = ()
    kinds: Sequence[str] = ()
    week: Callable[[Array], Array] | None = None
    followed: float = -np.inf
    jobs: Jobs = field(default_factory=Jobs.none)
    planned: Jobs = field(default_factory=Jobs.none)
    dropped: Mapping[str, Jobs] = field(default_factory=dict)
    technicians: Sequence[str] = ()
    joined: Array = field(default_factory=lambda: np.zeros(0))

    def of_kind(self, kind: str) -> "History":
        """Return the history of one kind of unit. An empty name selects every kind."""
        return replace(self, episodes=self.episodes.pick(self.are_of(kind))) if kind else self

    def are_of(self, kind: str) -> Array:
        if not kind:
            return np.ones(len(self.episodes.row), dtype=bool)
        return np.asarray((np.array(self.kinds) == kind)[self.episodes.unit])

    @property
    def window(self) -> tuple[str | float, str | float]:
        return self.label(self.since), self.label(self.until)

    @property
    def length(self) -> float:
        return self.until - self.since

    @property
    def failed(self) -> Array:
        """A mask of the episodes that began in the window."""
        return np.asarray(self.episodes.start >= self.since)

    @property
    def repaired(self) -> Array:
        """A mask of the episodes that ended in it. The others are censored."""
        return np.asarray(self.episodes.end <= self.until)

    def within(self, times: Array) -> Array:
        return times.clip(self.since, self.until)

    @property
    def total_downtime(self) -> float:
        return float((self.within(self.episodes.end) - self.within(self.episodes.start)).sum())

    def downtimes(self) -> tuple[Array, Array]:
        """Return each episode's observed downtime, and a mask of the episodes that ended."""
        o, until = self.episodes, max(self.until, self.followed)
        return o.end.clip(self.since, until) - o.start.clip(self.since, until), o.end <= until

    def mean_downtime(self) -> float:
        """Return the time spent down per finished episode."""
        lengths, ended = self.downtimes()
        if not ended.any() or not lengths.any():
            raise InputError(
                "no outage of any length ends in the window: widen it, or check the ends"
            )
        return float(lengths.sum() / ended.sum())

    @cached_property
    def down(self) -> tuple[Array, Array]:
        """The times at which the number of units down changes, and that number between them."""
        return self.overlap(self.episodes.start, self.episodes.end)

    @property
    def mean_down(self) -> float:
        times, down = self.down
        return float(down @ np.diff(times) / self.length)

    def overlap(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Return the times at which the number of open intervals changes, and that number."""
        edges = np.concatenate([[self.since, self.until], self.within(starts), self.within(ends)])
        times, i = np.unique(edges, return_inverse=True)
        steps = np.repeat([0, 1, -1], [2, len(starts), len(ends)])
        return times, np.bincount(i, steps).cumsum()[:-1].round().astype(int)
