"""A fleet and its crew, acted out machine by machine. Nothing here knows of the chain."""

from numpy.random import Generator

from mrpopt.model.fleet import System
from mrpopt.simulation.clock import Clock
from mrpopt.simulation.crew import Crew
from mrpopt.simulation.machines import Machines
from mrpopt.simulation.random_times import Times, exponentials, stream, uniforms
from mrpopt.simulation.tally import Tally


class FleetAndCrew:
    """It starts with a full crew and nothing down. Repair times are scaled to the system's mean."""

    def __init__(self, system: System, repairs: Times, vacations: Times, rng: Generator) -> None:
        self._system, self._clock, self._tally = system, Clock(), Tally()
        # Each use has a stream of its own, so that a change to one leaves the others' draws alone.
        for_lives, for_repairs, for_vacations, for_crew, for_switches = rng.spawn(5)
        self._crew = Crew(
            system,
            self._clock,
            self._tally,
            repairs=stream(repairs.draw, for_repairs, system.repair_rate / repairs.rate),
            vacations=stream(vacations.draw, for_vacations),
            spans=exponentials(for_crew),
            give_back=lambda: self._machines.add(),
        )
        self._machines: Machines = Machines(
            system,
            self._clock,
            self._tally,
            lives=exponentials(for_lives),
            chances=uniforms(for_switches),
            send=self._crew.receive,
        )

    def run(self, duration: float) -> tuple[float, ...]:
        """Carry on for a while, and give the values of that time's `Tally`."""
        clock = self._clock
        end = clock.now + duration
        while (time := clock.peek()) < end:
            self._count(time - clock.now)
            clock.step()
        self._count(end - clock.now)
        clock.run(until=end)
        return self._tally.take()

    def _count(self, span: float) -> None:
        """Add a time in which nothing changes to the integrals."""
        tally, crew, s = self._tally, self._crew, self._system
        running, spares = len(self._machines.running), len(self._machines.spares)
        tally.short += span * (running < s.machines)
        tally.running += span * running
        tally.spares += span * spares
        tally.failed += span * (s.machines + s.standbys - running - spares)
        tally.queued += span * len(crew.queue)
        tally.busy += span * crew.busy
        tally.free += span * crew.free
        tally.away += span * crew.away
        tally.down += span * crew.down
