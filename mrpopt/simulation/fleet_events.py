"""The paper's rules, acted out in SimPy. Nothing here knows of the chain."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import simpy

from mrpopt.system.fleet import System

Process = Generator[simpy.Event, Any, None]


@dataclass(slots=True)
class Tally:
    """What happened over a stretch of time: integrals of head counts, then sums over events."""

    short: float = 0.0
    running: float = 0.0
    spares: float = 0.0
    queued: float = 0.0
    busy: float = 0.0
    free: float = 0.0
    away: float = 0.0
    repairs: int = 0
    downtime: float = 0.0
    waited: float = 0.0
    shortages: int = 0
    vacations: int = 0


class Workshop:
    """Machines that run, stand by and fail, and the crew that repairs them in order of arrival.

    The iterators give random times: `lives` with mean 1, and the others as they are to be used.
    """

    def __init__(
        self,
        system: System,
        lives: Iterator[float],
        repairs: Iterator[float],
        vacations: Iterator[float],
    ) -> None:
        self._system = system
        self._lives, self._repairs, self._vacations = lives, repairs, vacations
        self._env = simpy.Environment()
        self._tally, self._counted = Tally(), 0.0
        self._running, self._busy, self._free, self._away = 0, 0, system.repairers, 0
        self._spares: dict[simpy.Event, None] = {}  # each is triggered to call its spare in
        self._queue: deque[simpy.Event] = deque()  # each is triggered when its repair can begin
        for _ in range(system.machines + system.standbys):
            self._env.process(self._machine())

    def run(self, duration: float) -> Tally:
        """Carry on for a while, and tell what happened in that time."""
        self._tally = Tally()
        self._env.run(until=self._env.now + duration)
        self._count()
        return self._tally

    def _machine(self) -> Process:
        env, s = self._env, self._system
        while True:
            if self._running < s.machines:
                self._running += 1
                in_service = True
            else:
                in_service = yield from self._stand_by()
            if in_service:
                yield env.timeout(next(self._lives) / s.failure_rate)
                self._count()
                if self._spares:
                    self._spares.popitem()[0].succeed()
                else:
                    self._tally.shortages += self._running == s.machines
                    self._running -= 1
            yield from self._get_repaired()

    def _stand_by(self) -> Generator[simpy.Event, Any, bool]:
        """Wait as a spare. True if called into service, and False if it fails first."""
        call, rate = self._env.event(), self._system.standby_failure_rate
        self._spares[call] = None
        yield call | self._env.timeout(next(self._lives) / rate) if rate else call
        if not call.triggered:
            self._count()
            del self._spares[call]
        return call.triggered

    def _get_repaired(self) -> Process:
        env, turn, failed_at = self._env, self._env.event(), self._env.now
        self._queue.append(turn)
        self._start_repairs()
        yield turn
        waited = env.now - failed_at
        yield env.timeout(next(self._repairs))
        self._count()
        self._tally.repairs += 1
        self._tally.waited += waited
        self._tally.downtime += env.now - failed_at
        self._busy -= 1
        self._free += 1
        self._start_repairs()
        # The group leaves when a finished repair brings the idle repairers up to its size.
        if not self._away and 0 < self._free == self._system.vacation_size:
            self._free, self._away = 0, self._free
            env.process(self._vacation())

    def _vacation(self) -> Process:
        self._tally.vacations += 1
        yield self._env.timeout(next(self._vacations))
        self._count()
        self._free, self._away = self._free + self._away, 0
        self._start_repairs()

    def _start_repairs(self) -> None:
        while self._free and self._queue:
            self._free -= 1
            self._busy += 1
            self._queue.popleft().succeed()

    def _count(self) -> None:
        """Add the time since the last change to the integrals. Call it before each change."""
        tally, now = self._tally, self._env.now
        span, self._counted = now - self._counted, now
        tally.short += span * (self._running < self._system.machines)
        tally.running += span * self._running
        tally.spares += span * len(self._spares)
        tally.queued += span * len(self._queue)
        tally.busy += span * self._busy
        tally.free += span * self._free
        tally.away += span * self._away
