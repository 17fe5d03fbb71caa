"""Repairers who work through a queue, take vacations and go down."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from simpy import Event

from mrpopt.model.fleet import System, crew_size
from mrpopt.simulation.clock import Clock
from mrpopt.simulation.tally import Tally


@dataclass(slots=True)
class _Job:
    """A failed machine. It may join the queue more than once."""

    failed_at: float
    queued_at: float
    waited: float = 0.0


class Crew:
    """The crew repairs machines in order of arrival, and passes each to `give_back`.

    `repairs` and `vacations` are times as they are to be used, and `spans` are exponential with
    mean 1. A repair that is interrupted starts afresh, which is right for exponential times only.
    """

    def __init__(
        self,
        system: System,
        clock: Clock,
        tally: Tally,
        repairs: Iterator[float],
        vacations: Iterator[float],
        spans: Iterator[float],
        give_back: Callable[[], None],
    ) -> None:
        self._system, self._clock, self._tally = system, clock, tally
        self._repairs, self._vacations, self._spans = repairs, vacations, spans
        self._give_back = give_back
        self.busy, self.free, self.away, self.down = 0, crew_size(system), 0, 0
        self.queue: deque[_Job] = deque()
        self._with_group: dict[Event, _Job] = {}  # on a working vacation, by the repair's end

    def receive(self) -> None:
        self.queue.append(_Job(self._clock.now, self._clock.now))
        self._share_out()

    def _share_out(self) -> None:
        """Those present take all that they can, and a group that works while away takes more."""
        while self.free and (self.queue or self._with_group):
            self._start(self._next_in_queue() if self.queue else self._take_from_group())
        rate = self._system.vacation_repair_rate
        while rate and self.queue and len(self._with_group) < self.away:
            end = self._clock.after(next(self._spans) / rate, self._group_finishes)
            self._with_group[end] = self._next_in_queue()

    def _start(self, job: _Job) -> None:
        self.free -= 1
        self.busy += 1
        needed, rate = next(self._repairs), self._system.repairer_failure_rate
        if rate and (lasts := next(self._spans) / rate) < needed:
            self._clock.after(lasts, self._repairer_fails, job)
        else:
            self._clock.after(needed, self._repairer_finishes, job)

    def _repairer_finishes(self, event: Any) -> None:
        self.busy -= 1
        self.free += 1
        self._finish(event.value)
        if not self.away and 0 < self.free == self._system.vacation_size:
            self.free, self.away = 0, self.free
            self._leave()

    def _group_finishes(self, event: Event) -> None:
        self._finish(self._with_group.pop(event))

    def _finish(self, job: _Job) -> None:
        self._tally.repairs += 1
        self._tally.waited += job.waited
        self._tally.downtime += self._clock.now - job.failed_at
        self._give_back()
        self._share_out()

    def _leave(self) -> None:
        self._tally.vacations += 1
        self._clock.after(next(self._vacations), self._group_returns)

    def _group_returns(self, _: Event) -> None:
        needed = self.queue or self._with_group  # more are down than those present can take
        if self._system.vacation_policy == "multiple" and not needed:
            self._leave()
            return
        while self._with_group:
            self._put_first(self._take_from_group())
        self.free, self.away = self.free + self.away, 0
        self._share_out()

    def _repairer_fails(self, event: Any) -> None:
        self._tally.repairer_failures += 1
        self.busy -= 1
        self.down += 1
        recovery = next(self._spans) / self._system.repairer_recovery_rate
        self._clock.after(recovery, self._repairer_recovers)
        self._put_first(event.value)
        self._share_out()

    def _repairer_recovers(self, _: Event) -> None:
        self.down -= 1
        self.free += 1
        self._share_out()

    def _next_in_queue(self) -> _Job:
        job = self.queue.popleft()
        job.waited += self._clock.now - job.queued_at
        return job

    def _put_first(self, job: _Job) -> None:
        job.queued_at = self._clock.now
        self.queue.appendleft(job)

    def _take_from_group(self) -> _Job:
        end, job = self._with_group.popitem()
        self._clock.call_off(end)
        return job
