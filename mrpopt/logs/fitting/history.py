"""What a fleet lived through in a window of time: its episodes, and how many units were down."""

from functools import cached_property

import numpy as np

from mrpopt._checks import invalid, shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.outages import Log, Outages
from mrpopt.solver.recursion import Array


class History:
    """A log within its observation window.

    Attributes:
        episodes: the outages that touch the window, with each unit's overlapping ones merged.
        merged: how many outages were merged into an earlier one.
        since, until: the window.
        notes: how the window was chosen.
    """

    def __init__(self, log: Log, options: Reading) -> None:
        self.log = log
        self.notes: list[str] = []
        outages, clock = log.outages, log.clock
        given = options.since, options.until
        self.since = self._opening() if given[0] is None else clock.moment("since", given[0])
        self.until = self._closing() if given[1] is None else clock.moment("until", given[1])
        if not self.since < self.until:
            window = f"{shown(clock.label(self.since))} to {shown(clock.label(self.until))}"
            raise InputError(f"the window from {window} is empty: give --since before --until")
        outside = (outages.end < self.since) | (outages.start > self.until)
        inside = outages.pick(log.drop("it is outside the window", outages.row, outside))
        log.require_rows(len(inside.row))
        self.episodes = _merged(inside)
        self.merged = len(inside.row) - len(self.episodes.row)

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

    @property
    def always_down(self) -> list[str]:
        return [self.log.units[i] for i in self.episodes.unit[~self.failed & ~self.repaired]]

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

    def check_fleet(self, size: int) -> None:
        if (named := len(np.unique(self.episodes.unit))) > size:
            odd = ", ".join(map(shown, self.always_down[:5]))
            remedy = f"the log names {named:,} units; raise it, or leave some out with --exclude"
            raise invalid("fleet_size", size, remedy + f" (never up: {odd})" * bool(odd))

    def _opening(self) -> float:
        """The first time that the log covers.

        An export of one year also lists older outages that were still open. Nothing in it ends
        before that year, which is how they are told from a quiet beginning.
        """
        start, end = self.log.outages.start, self.log.outages.end
        first, first_end, last = float(start.min()), float(end.min()), float(start.max())
        if (start > first_end).sum() >= 20 and first_end - first > (last - first_end) / 4:
            self.notes.append(
                "The oldest outages began long before any ended, so they are taken as carried "
                "over, and the window opens at the first end (--since)."
            )
            return first_end
        from_zero = not self.log.clock.dated and 0 <= first <= (last - first) / 4
        return 0.0 if from_zero else first

    def _closing(self) -> float:
        """The last time that it covers. An export may follow old outages and list no new ones."""
        start, end = np.sort(self.log.outages.start), self.log.outages.end
        last = float(end[np.isfinite(end)].max(initial=start[-1]))
        gaps = np.diff(start[start >= self.since])
        if len(gaps) >= 20 and last - start[-1] > max(2 * gaps.max(), gaps.sum() / 20):
            self.notes.append(
                "Outages go on ending long after the last one began, so the window closes at "
                "that last start (--until)."
            )
            return float(start[-1])
        return last


def _merged(outages: Outages) -> Outages:
    """Join each unit's outages that overlap or touch."""
    o = outages.pick(np.lexsort((outages.end, outages.start, outages.unit)))
    # Ranks, raised by the unit's number, let one running maximum serve every unit.
    times, ranks = np.unique(np.concatenate([o.start, o.end]), return_inverse=True)
    start, end = ranks.reshape(2, -1) + o.unit * len(times)
    first = np.flatnonzero(np.r_[True, start[1:] > np.maximum.accumulate(end)[:-1]])
    ends, repairs = np.maximum.reduceat(o.end, first), np.minimum.reduceat(o.repair, first)
    return Outages(o.unit[first], o.start[first], ends, repairs, o.row[first])
