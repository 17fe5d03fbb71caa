"""A user's own chain, simulated by following its moves (Gillespie's direct method)."""

import bisect
import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.model.chain import FAILURE, REPAIR, Chain
from mrpopt.model.chain_checks import (
    COUNTED,
    Move,
    check_names,
    checked_counts,
    checked_moves,
    checked_start,
)
from mrpopt.simulation.tally import FIELDS, TALLY, TRACE

MAX_MOVES = 50_000_000
_MAX_CACHED_STATES = 100_000
_TALLIED_AS = {"operating": "running", "standby": "spares", "idle": "free"}
_TALLIED_AS |= {"on_vacation": "away", "repairers_down": "down"}


@dataclass(frozen=True, slots=True, eq=False)
class _StateInfo:
    """A state's counts and its moves, which is all that a step from it needs."""

    counts: dict[str, float]
    extra: Mapping[str, float]
    moves: list[Move]
    cumulative: list[float]  # the running sum of the moves' rates


def _stream(draw: Callable[[int], Array]) -> Iterator[float]:
    """Return endless random numbers, which are drawn in blocks for speed."""
    return itertools.chain.from_iterable(draw(4096).tolist() for _ in itertools.count())


class ChainWalk:
    """One path through the chain's states, from its start.

    Attributes:
        named: for each batch, the integral of each extra count and the number of each event.
    """

    def __init__(self, chain: Chain, rng: Generator) -> None:
        self._chain = chain
        self._tally: defaultdict[str, float] = defaultdict(float)
        self._named: defaultdict[str, float] = defaultdict(float)
        self._events: set[str] = set()
        for_stays, for_moves = rng.spawn(2)
        self._stays = _stream(for_stays.standard_exponential)
        self._chances = _stream(for_moves.random)
        self._info_of = functools.lru_cache(_MAX_CACHED_STATES)(self._look_up)
        self._here = self._info_of(checked_start(chain))
        self._failures_are_nominal = True
        self.named: list[Counter[str]] = []
        self.moves, self.failures = 0, 0.0

    def warm_up(self, duration: float) -> None:
        self.run(duration, np.zeros(1, TRACE))
        self.named.clear()

    def run(self, duration: float, trace: Array) -> Array:
        """Continue for `duration`, fill `trace`, and return the tally of that time."""
        tally = self._tally
        for part in range(len(trace)):
            before = tally["failed"]
            self._walk(duration / len(trace))
            trace[part]["down"] = tally["failed"] - before
        # A chain follows no single machine, so its times come from Little's law.
        tally["downtime"], tally["waited"] = tally["failed"], tally["queued"]
        tally["repairs"] = self._named[REPAIR] if REPAIR in self._events else tally["departures"]
        if FAILURE in self._events:
            tally["demands"], tally["filled"] = self._named[FAILURE], tally["filled named failures"]
        elif not self._failures_are_nominal and self._chain.standbys:
            tally["demands"] = tally["filled"] = math.nan
        check_names(self._chain, self._named.keys() - self._events, self._events)
        self.named.append(Counter(dict.fromkeys(self._events, 0) | self._named))
        totals = np.array([[tuple(tally[name] for name in FIELDS)]], TALLY)
        tally.clear()
        self._named.clear()
        return totals

    def _walk(self, duration: float) -> None:
        spent: defaultdict[_StateInfo, float] = defaultdict(float)
        left = duration
        while (stay := self.next_stay()) < left:
            spent[self._here] += stay
            left -= stay
            self.move()
            if len(spent) > _MAX_CACHED_STATES:
                self._count(spent)
            if self.moves > MAX_MOVES:
                remedy = f"the chain needs over {MAX_MOVES:,} moves for it, so give a shorter one"
                raise InputError(f"the duration is too long: {remedy}")
        spent[self._here] += left  # the stay is exponential, so the next run draws a new one
        self._count(spent)

    def next_stay(self) -> float:
        """Draw the time until the next move, which is infinite if the state has no move."""
        rates = self._here.cumulative
        return next(self._stays) / rates[-1] if rates else math.inf

    def move(self) -> None:
        here, tally = self._here, self._tally
        chosen = bisect.bisect_left(here.cumulative, next(self._chances) * here.cumulative[-1])
        target, _, event = here.moves[chosen]
        self._here = self._info_of(target)
        self.moves += 1
        before, after = here.counts, self._here.counts
        tally["shortages"] += before["available"] > after["available"]
        if (rise := after["failed"] - before["failed"]) > 0:
            self.failures += rise
            tally["arrivals"] += rise
            tally["blocked"] += min(rise, after["queued"])
        else:
            tally["departures"] -= rise
        if event is not None:
            self._named[event] += 1
            tally["filled named failures"] += event == FAILURE and before["standby"] > 0

    def _look_up(self, state: Hashable) -> _StateInfo:
        moves = checked_moves(self._chain, state)
        self._events.update(event for _, _, event in moves if event is not None)
        moves = [move for move in moves if move[1]]
        counts = checked_counts(self._chain, state, given := self._chain.counts(state))
        rates = list(itertools.accumulate(rate for _, rate, _ in moves))
        return _StateInfo(dict(zip(COUNTED, counts, strict=True)), given.extra or {}, moves, rates)

    def _count(self, spent: dict[_StateInfo, float]) -> None:
        """Move the time spent in each state into the integrals."""
        tally = self._tally
        for info, span in spent.items():
            for name, count in info.counts.items():
                tally[_TALLIED_AS.get(name, name)] += span * count
            for name, count in info.extra.items():
                self._named[name] += span * count
            tally["short"] += span * (not info.counts["available"])
            tally["missing"] += span * (self._chain.machines - info.counts["operating"])
            tally["all_busy"] += span * (not info.counts["idle"])
            demands = span * info.counts["operating"] * self._chain.failure_rate
            tally["demands"] += demands
            tally["filled"] += demands * (info.counts["standby"] > 0)
            self._failures_are_nominal &= self._fails_at_nominal_rates(info)
        spent.clear()

    def _fails_at_nominal_rates(self, info: _StateInfo) -> bool:
        """Return whether a state's moves agree with running machines failing at `failure_rate`."""
        c, chain = info.counts, self._chain
        nominal = c["operating"] * chain.failure_rate + c["standby"] * chain.standby_failure_rate
        rises = [(self._info_of(to).counts["failed"] - c["failed"], x) for to, x, _ in info.moves]
        flows = sum(x for by, x in rises if by == 1), sum(x for by, x in rises if by > 0)
        is_last = c["failed"] + 1 == chain.machines + chain.standbys
        return any(math.isclose(flow, nominal) for flow in flows) or (
            is_last and flows[1] > nominal
        )
