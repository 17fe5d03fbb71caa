"""Machines that run, stand by and fail."""

from collections.abc import Callable, Iterator

from simpy import Event

from mrpopt.model.fleet import System
from mrpopt.simulation.clock import Clock
from mrpopt.simulation.tally import Tally


class Machines:
    """The machines that work. Each is known by the event of its coming failure.

    `lives` are exponential with mean 1, `chances` are uniform, and `send` takes a failed machine.
    """

    def __init__(
        self,
        system: System,
        clock: Clock,
        tally: Tally,
        lives: Iterator[float],
        chances: Iterator[float],
        send: Callable[[], None],
    ) -> None:
        self._system, self._clock, self._tally = system, clock, tally
        self._lives, self._chances, self._send = lives, chances, send
        self.running: dict[Event, None] = {}  # sets that keep their order, so that a seed repeats
        self.spares: dict[Event, None] = {}
        for _ in range(system.machines + system.standbys):
            self.add()
        if system.common_cause_rate:
            self._plan(system.common_cause_rate, self._common_cause)

    def add(self) -> None:
        """A machine in working order runs if it is needed, and otherwise stands by."""
        s = self._system
        if len(self.running) < s.machines:
            self.running[self._plan(s.failure_rate, self._running_one_fails)] = None
        else:
            self.spares[self._plan(s.standby_failure_rate, self._spare_fails)] = None

    def _running_one_fails(self, machine: Event) -> None:
        was_available = len(self.running) == self._system.machines
        self._tally.demands += 1
        self._tally.filled += bool(self.spares)
        del self.running[machine]
        self._send()
        while self.spares:
            self._remove_one(self.spares)
            if next(self._chances) >= self._system.switch_failure_probability:
                self.add()
                return
            self._send()
        self._tally.shortages += was_available

    def _spare_fails(self, machine: Event) -> None:
        del self.spares[machine]
        self._send()

    def _common_cause(self, _: Event) -> None:
        """Spares step in for the machines that it strikes, so in effect the spares go first."""
        s, working = self._system, len(self.running) + len(self.spares)
        was_available = len(self.running) == s.machines
        for _machine in range(min(s.common_cause_size or working, working)):
            self._remove_one(self.spares or self.running)
            self._send()
        self._tally.common_causes += 1
        self._tally.shortages += was_available and len(self.running) < s.machines
        self._plan(s.common_cause_rate, self._common_cause)

    def _plan(self, rate: float, action: Callable[[Event], None]) -> Event:
        """An event at this rate. At rate 0 it never comes."""
        return self._clock.after(next(self._lives) / rate, action) if rate else self._clock.event()

    def _remove_one(self, machines: dict[Event, None]) -> None:
        self._clock.call_off(machines.popitem()[0])
