"""What a fleet lived through in a window of time: its episodes, and how many units were down."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrpopt.logs.reading.account import Account
from mrpopt.solver.recursion import Array


class Outages(NamedTuple):
    """Outages as columns. `end` and `repair` (its start) are infinite where the log gives none."""

    unit: Array
    start: Array
    end: Array
    repair: Array
    row: Array

    def pick(self, which: Array) -> "Outages":
        return Outages(*(column[which] for column in self))


@dataclass(frozen=True)
class History:
    """A log within its observation window: all that fitting needs to know of it.

    Attributes:
        episodes: the outages that touch the window, with each unit's overlapping ones merged.
        since, until: the window.
        time_unit: the unit of every time here.
        label: gives a time as the user would write it.
        name: what to call the log.
        where: the beginning of an error about the log, such as "outages.csv: ".
        account: how the log was read.
    """

    episodes: Outages
    since: float
    until: float
    time_unit: str = "day"
    label: Callable[[float], str | float] = float
    name: str = "a log"
    where: str = ""
    account: Account = field(default_factory=Account)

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

    @cached_property
    def down(self) -> tuple[Array, Array]:
        """The times at which the number of units down changes, and that number between them."""
        return self.overlap(self.episodes.start, self.episodes.end)

    def overlap(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The same for any intervals, from the beginning of the window to its end."""
        edges = np.concatenate([[self.since, self.until], self.within(starts), self.within(ends)])
        times, at = np.unique(edges, return_inverse=True)
        steps = np.repeat([0, 1, -1], [2, len(starts), len(ends)])
        return times, np.bincount(at, steps).cumsum()[:-1].round().astype(int)
