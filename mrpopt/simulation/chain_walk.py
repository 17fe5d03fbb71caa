"""A chain of one's own, simulated by following its moves."""

import bisect
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from mrpopt.errors import InputError
from mrpopt.model.chain import Chain, checked_counts, checked_moves, checked_start
from mrpopt.simulation.random_times import exponentials, uniforms
from mrpopt.simulation.tally import Tally

MAX_MOVES = 50_000_000
_REMEMBERED = 100_000  # states


@dataclass(frozen=True, slots=True, eq=False)
class _Place:
    """A state, with all that a step from it needs."""

    counts: Any  # a `Counts` with none left out
    targets: list[Hashable]
    cumulative: list[float]  # the running sum of the targets' rates


class ChainWalk:
    """One path through the chain's states, from its start."""

    def __init__(self, chain: Chain, rng: Generator) -> None:
        self._chain, self._tally = chain, Tally()
        for_stays, for_moves = rng.spawn(2)
        self._stays, self._chances = exponentials(for_stays), uniforms(for_moves)
        self._place = functools.lru_cache(_REMEMBERED)(self._look_up)
        self._here = self._place(checked_start(chain))
        self._jumps = False  # whether a move has taken several machines down at once
        self.moves, self.failures = 0, 0

    def run(self, duration: float) -> tuple[float, ...]:
        """Carry on for a while, and give the values of that time's `Tally`."""
        spent: defaultdict[_Place, float] = defaultdict(float)
        left = duration
        while (stay := self.next_stay()) < left:
            spent[self._here] += stay
            left -= stay
            self.move()
            if len(spent) > _REMEMBERED:
                self._count(spent)
            if self.moves > MAX_MOVES:
                remedy = f"the chain needs over {MAX_MOVES:,} moves for it, so give a shorter one"
                raise InputError(f"the duration is too long: {remedy}")
        spent[self._here] += left  # the stay has no memory, so the next run draws it afresh
        self._count(spent)
        return self._tally.take()

    def next_stay(self) -> float:
        """A time until the next move, which is infinite if there is no way out."""
        rates = self._here.cumulative
        return next(self._stays) / rates[-1] if rates else math.inf

    def move(self) -> None:
        here, tally, M = self._here, self._tally, self._chain.machines
        chosen = bisect.bisect_left(here.cumulative, next(self._chances) * here.cumulative[-1])
        self._here = self._place(here.targets[chosen])
        self.moves += 1
        before, after = here.counts, self._here.counts
        tally.shortages += before.operating == M > after.operating
        if (rise := after.failed - before.failed) > 0:
            self.failures += rise
        else:
            tally.repairs -= rise

    def _look_up(self, state: Hashable) -> _Place:
        moves = checked_moves(self._chain, state)
        rates = itertools.accumulate(rate for _, rate in moves)
        return _Place(checked_counts(self._chain, state), [to for to, _ in moves], list(rates))

    def _count(self, spent: dict[_Place, float]) -> None:
        """Move the time spent in each state into the integrals."""
        tally = self._tally
        for place, span in spent.items():
            c = place.counts
            tally.short += span * (c.operating < self._chain.machines)
            tally.running += span * c.operating
            tally.spares += span * c.standby
            tally.failed += span * c.failed
            tally.queued += span * c.queued
            tally.busy += span * c.busy
            tally.free += span * c.idle
            tally.away += span * c.on_vacation
            tally.down += span * c.repairers_down
            demands = span * self._demand_rate(place)
            tally.demands += demands
            tally.filled += demands * (c.standby > 0)
        # A chain follows no single machine, so its times come from Little's law.
        tally.downtime, tally.waited = tally.failed, tally.queued
        spent.clear()

    def _demand_rate(self, place: _Place) -> float:
        """The rate of running machines' own failures, which no move is labelled as.

        It is their part of the moves that take a machine down. Where a move can take several,
        some have other causes, so it is the number running times λ.
        """
        c, chain = place.counts, self._chain
        running = c.operating * chain.failure_rate
        rates = [high - low for low, high in itertools.pairwise([0.0, *place.cumulative])]
        rises = [self._place(target).counts.failed - c.failed for target in place.targets]
        self._jumps |= any(rise > 1 for rise in rises)
        if self._jumps or not running:
            return float(running)
        upward = sum(rate for rate, rise in zip(rates, rises, strict=True) if rise > 0)
        return float(upward * running / (running + c.standby * chain.standby_failure_rate))
