"""Replay a log's own failures and work through a crew that repairs in order of arrival.

This trace-driven queue tests a design against the log. It also shows how much of the log's waiting
is due to the queue and to closed hours. The rest is a delay before the queue.
"""

import heapq
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.fitting.estimates import time_in_window
from mrpopt.logs.fitting.hands_on import opened_at, work_of
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.history import History

_MIN_DELAY = 0.05  # A delay below this share of the mean downtime is treated as rounding.
_ROUNDS = 8
_HANDOVER_SECONDS = 90  # A repair that starts this soon after another ends was waiting for it.


class Replay:
    """The jobs of a log that gives most hands-on times, and whose crew worked during `hours`.

    Planned jobs fall due when they began in the log, and start only if no repair is waiting.

    Attributes:
        work: the hands-on time of each episode. An unknown one is replaced by the mean.
    """

    def __init__(self, history: History, hours: str | None) -> None:
        self._history, self._hours, self._clock = history, hours, WorkingClock(history, hours)
        episodes, working_time = history.episodes, self._clock.working_time
        self._timed = timed = np.isfinite(episodes.repair)
        last_time = max(history.until, episodes.repair[timed].max())
        ends = working_time(np.minimum(episodes.end, last_time))
        done = np.where(timed, ends - working_time(np.where(timed, episodes.repair, 0)), 0)
        finished = timed & history.repaired
        mean_work = done[finished].mean() if finished.any() else 0
        self.work = np.where(finished, done, done + mean_work)
        planned = history.planned.pick(np.argsort(opened_at(history.planned)))
        self._planned_due, self._planned_work = opened_at(planned), work_of(planned, self._clock)

    def with_crew(self, repairers: int, hours: str | None, delays: Array) -> History:
        """Return the history as it would have been with this crew and these delays."""
        clock, episodes = WorkingClock(self._history, hours), self._history.episodes
        ready = episodes.start + delays
        order = np.argsort(ready, kind="stable")
        due = clock.working_time(self._planned_due).tolist()
        planned = [*zip(due, self._planned_work.tolist(), strict=True)][::-1]
        free_at, begun = [-np.inf] * min(repairers, len(order) + len(planned)), []
        arrivals = clock.working_time(ready[order]).tolist()
        for arrival, work in zip(arrivals, self.work[order].tolist(), strict=True):
            while planned and (start := max(planned[-1][0], free_at[0])) < arrival:
                heapq.heapreplace(free_at, start + planned.pop()[1])
            begun.append(max(arrival, free_at[0]))
            heapq.heapreplace(free_at, begun[-1] + work)
        starts = np.array(begun)[np.argsort(order)]
        repair = np.maximum(clock.calendar_time(starts, is_start=True), ready)
        end = np.maximum(clock.calendar_time(starts + self.work, is_start=False), repair)
        return replace(self._history, episodes=episodes._replace(repair=repair, end=end))

    def share_late(self, repairers: int) -> float:
        """Return the share of jobs that this crew would finish well after the log's crew did."""
        replayed = self.with_crew(repairers, self._hours, np.zeros(len(self.work))).episodes
        logged, working_time = self._history.episodes, self._clock.working_time
        begun = np.maximum(logged.repair, logged.start)
        lateness = working_time(replayed.repair) - working_time(begun)
        return float((lateness[self._timed] > self.work.mean() / 2).mean())

    def mean_delays(self, repairers: int, kinds: list[str]) -> dict[str, float]:
        """Find the mean delay of each kind with which the replay waits as long as the log did."""
        history, episodes = self._history, self._history.episodes
        masks = {kind: history.are_of(kind) for kind in kinds}
        draws = np.random.default_rng(0).exponential(size=len(episodes.row))
        means = dict.fromkeys(kinds, 0.0)
        for _ in range(_ROUNDS):
            delays = sum(means[k] * mask * draws / draws[mask].mean() for k, mask in masks.items())
            replayed = self.with_crew(repairers, self._hours, np.asarray(delays)).episodes
            for kind, mask in masks.items():
                unexplained = (episodes.repair - replayed.repair)[mask & self._timed]
                means[kind] = max(means[kind] + unexplained.sum() / max(len(unexplained), 1), 0.0)
            if not any(means.values()):
                break
        downtimes = time_in_window(history, episodes)
        least = {kind: _MIN_DELAY * downtimes[mask].mean() for kind, mask in masks.items()}
        return {kind: float(mean) if mean > least[kind] else 0.0 for kind, mean in means.items()}

    def delays(self, means: Mapping[str, float]) -> Array:
        """Estimate the delay of each episode, given the mean of each kind.

        A repair that started while a repairer was free started when its delay ended. Any other
        became ready between the last such start and its own. It gets the mean of an exponential
        delay that is restricted to that interval.
        """
        history, episodes = self._history, self._history.episodes
        mean = np.asarray(sum(delay * history.are_of(kind) for kind, delay in means.items()))
        if not mean.any():
            return mean
        order = np.flatnonzero(self._timed)[np.argsort(episodes.repair[self._timed], kind="stable")]
        begun, failed = episodes.repair[order], episodes.start[order]
        scale = mean[order].clip(min=1e-300)
        last_unqueued = np.maximum.accumulate(np.where(self._had_queued(begun), -np.inf, begun))
        least = (last_unqueued - failed).clip(min=0)
        width = ((begun - failed - least) / scale).clip(1e-12, 700)
        delays = mean.copy()
        delays[order] = least + scale * (1 - width / np.expm1(width))
        return np.where(mean > 0, delays, 0.0)

    def _had_queued(self, begun: Array) -> Array:
        """Return a mask of the repairs that began as another job ended, or as a shift began."""
        history, working_time = self._history, self._clock.working_time
        handover = _HANDOVER_SECONDS / SECONDS[history.time_unit]
        gap = handover if history.week else 1e-6 * self.work.mean()
        ends = np.sort(working_time(np.r_[history.episodes.end, history.planned.end]))
        starts = working_time(begun)
        follows_a_job = ends.searchsorted(starts - gap) < ends.searchsorted(starts, "right")
        return np.asarray(follows_a_job | (starts - working_time(begun - 2 * gap) < gap))


def mean_wait(history: History) -> float:
    """Return the mean time from a failure to the start of its hands-on work."""
    waits = history.episodes.repair - history.episodes.start
    return max(float(waits[np.isfinite(waits)].mean()), 0.0)
