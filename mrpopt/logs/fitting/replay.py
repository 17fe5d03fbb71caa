"""A log's own failures and work, put through a crew that serves them in the order of arrival.

This trace-driven queue tests a design against the log. It also tells how much of the log's waiting
is queueing and closed hours, and so how much is a delay before the queue.
"""

import heapq
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.fitting.working_hours import OpenTime
from mrpopt.logs.reading.history import History

_LEAST_DELAY = 0.05  # of the mean downtime. Less than this is put down to the clocks.
_ROUNDS = 8
_PROMPT = 90  # seconds, within which one repair is taken to follow on another


class Trace:
    """The episodes of a log that gives the start of most repairs, done within `hours`.

    Attributes:
        work: each one's hands-on time. Where it is not known, it is the mean.
        waits: the time from each failure to the start of its repair, infinite if there is none.
    """

    def __init__(self, history: History, hours: str | None) -> None:
        self._history, self._hours, self._clock = history, hours, OpenTime(history, hours)
        o = history.episodes
        self._timed = np.isfinite(o.repair)
        ends = self._clock.at(np.minimum(o.end, max(history.until, o.repair[self._timed].max())))
        done = np.where(self._timed, ends - self._clock.at(np.where(self._timed, o.repair, 0)), 0)
        whole = self._timed & history.repaired
        self.work = np.where(whole, done, done + (done[whole].mean() if whole.any() else 0))
        self.waits = o.repair - o.start

    def through(self, repairers: int, hours: str | None, delays: Array) -> History:
        """The history as it would have been with this crew."""
        clock, o = OpenTime(self._history, hours), self._history.episodes
        ready = o.start + delays
        order = np.argsort(ready, kind="stable")
        free, begun = [-np.inf] * min(repairers, len(order)), []
        for arrival, work in zip(
            clock.at(ready[order]).tolist(), self.work[order].tolist(), strict=True
        ):
            begun.append(max(arrival, free[0]))
            heapq.heapreplace(free, begun[-1] + work)
        starts = np.array(begun)[np.argsort(order)]
        repair = np.maximum(clock.when(starts, beginning=True), ready)
        end = np.maximum(clock.when(starts + self.work, beginning=False), repair)
        return replace(self._history, episodes=o._replace(repair=repair, end=end))

    def mean_delays(self, repairers: int, kinds: list[str]) -> dict[str, float]:
        """For each kind, the mean delay with which the replay waits as long as the log did."""
        o, history = self._history.episodes, self._history
        masks = {kind: history.are_of(kind) for kind in kinds}
        draws, means = (
            np.random.default_rng(0).exponential(size=len(o.row)),
            dict.fromkeys(kinds, 0.0),
        )
        downtimes = history.within(o.end) - history.within(o.start)
        for _ in range(_ROUNDS):
            delays = sum(means[k] * mask * draws / draws[mask].mean() for k, mask in masks.items())
            replayed = self.through(repairers, self._hours, np.asarray(delays)).episodes
            for kind, mask in masks.items():
                unexplained = (o.repair - replayed.repair)[mask & self._timed]
                means[kind] = max(means[kind] + unexplained.sum() / max(len(unexplained), 1), 0.0)
            if not any(means.values()):
                break
        least = {kind: _LEAST_DELAY * downtimes[mask].mean() for kind, mask in masks.items()}
        return {kind: float(x) if x > least[kind] else 0.0 for kind, x in means.items()}

    def delays(self, means: Mapping[str, float]) -> Array:
        """Each job's own delay, as far as the log tells it.

        A repair that began with a repairer free began when its delay ended. Any other was ready
        some time after the last of those, and gets the mean of an exponential delay within that.
        """
        history, o = self._history, self._history.episodes
        mean = np.asarray(sum(x * history.are_of(kind) for kind, x in means.items()))
        if not mean.any():
            return mean
        order = np.flatnonzero(self._timed)[np.argsort(o.repair[self._timed], kind="stable")]
        begun, scale = o.repair[order], mean[order].clip(min=1e-300)
        last_prompt = np.maximum.accumulate(np.where(self._had_queued(begun), -np.inf, begun))
        least = (last_prompt - o.start[order]).clip(min=0)
        width = ((self.waits[order] - least) / scale).clip(1e-12, 700)
        delays = mean.copy()
        delays[order] = least + scale * (1 - width / np.expm1(width))
        return np.where(mean > 0, delays, 0.0)

    def _had_queued(self, begun: Array) -> Array:
        """A mask of the repairs that began as another ended, or as the workshop opened."""
        history, at = self._history, self._clock.at
        close = _PROMPT / SECONDS[history.time_unit] if history.week else 1e-6 * self.work.mean()
        ends, starts = np.sort(at(history.episodes.end)), at(begun)
        follows = ends.searchsorted(starts - close) < ends.searchsorted(starts, "right")
        return np.asarray(follows | (starts - at(begun - 2 * close) < close))
