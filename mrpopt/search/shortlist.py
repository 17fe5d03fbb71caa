"""The best designs seen so far: the winner under the tie rule, runners-up, and the closest miss."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mrpopt.problem.space import Design, Space

TIE = 1e-9  # costs this close, relative to the lowest, count as equal
RUNNERS_UP = 5
_NEVER = 1e-4  # a group that is away for less than this share of the time hardly ever leaves


def tie_ceiling(cost: float) -> float:
    """The highest cost that ties with this one."""
    return cost + TIE * abs(cost)


def rounded(shortfall: float) -> float:
    """Shortfalls that differ only by rounding are equal, so that the cheaper design is closest."""
    return float(f"{shortfall:.9g}")


class Entry(NamedTuple):
    cost: float
    design: Design
    on_vacation: float


class Ties:
    """The designs that can still win: the smallest (S, R, V, μ, θ) among those that tie.

    A design is dropped once a smaller one costs no more, so few remain however many tie, and the
    order in which they arrive does not matter. Continuous rates are left out of the comparison,
    or they would drift to the low edge of the tie.
    """

    def __init__(self, space: Space) -> None:
        self._ranked = [i for i, name in enumerate(space.names) if name not in space.continuous]
        self.entries: list[Entry] = []  # from the smallest design to the lowest cost

    @property
    def lowest(self) -> float:
        return self.entries[-1].cost if self.entries else math.inf

    def add(self, entries: Iterable[Entry]) -> None:
        kept: list[Entry] = []
        for entry in sorted([*self.entries, *entries], key=lambda e: (self.rank(e.design), e)):
            if not kept or entry.cost < kept[-1].cost:
                kept.append(entry)
        self.entries = [entry for entry in kept if entry.cost <= tie_ceiling(kept[-1].cost)]

    def rank(self, design: Design) -> tuple[float, ...]:
        return tuple(design[i] for i in self._ranked)


class Shortlist:
    """What a search remembers of the designs it has seen."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.ties = Ties(space)
        self.closest: tuple[float, float, Design] | None = None  # shortfall, cost, design
        self._plans: dict[tuple[float, ...], Entry] = {}

    @property
    def plans(self) -> list[Entry]:
        """The cheapest distinct designs, in order."""
        return sorted(self._plans.values())

    @property
    def cutoff(self) -> float:
        """No design that costs more than this can join the list."""
        if len(self._plans) <= RUNNERS_UP:
            return math.inf
        return tie_ceiling(max(entry.cost for entry in self._plans.values()))

    @property
    def leader(self) -> Design | None:
        """The winner so far, or else the closest miss."""
        if self.ties.entries:
            return self.ties.entries[0].design
        return self.closest[2] if self.closest else None

    def add(self, entry: Entry) -> None:
        """Consider a design that meets the service limits."""
        if entry.cost <= tie_ceiling(self.ties.lowest):
            self.ties.add([entry])
        self.add_plan(entry)

    def add_plan(self, entry: Entry) -> bool:
        """Consider it as a runner-up only. False if it falls off the end of the list."""
        plan = self.plan_of(entry)
        rival = self._plans.setdefault(plan, entry)
        self._plans[plan] = self._better(entry, rival)
        if len(self._plans) <= RUNNERS_UP + 1:
            return True
        last = max(self._plans, key=self._plans.__getitem__)
        del self._plans[last]
        return last != plan

    def add_miss(self, shortfall: float, cost: float, design: Design) -> None:
        miss = (rounded(shortfall), cost, design)
        self.closest = min(self.closest or miss, miss)

    def plan_of(self, entry: Entry) -> tuple[float, ...]:
        """What makes a design distinct. Those whose vacations never happen are one plan."""
        design = entry.design
        if entry.on_vacation <= _NEVER * design[2]:
            design = self._space.moved(design, vacation_size=0, vacation_rate=0.0)
        return self.ties.rank(design)

    def _better(self, a: Entry, b: Entry) -> Entry:
        low, high = sorted((a, b))
        smaller = self.ties.rank(high.design) < self.ties.rank(low.design)
        return high if smaller and high.cost <= tie_ceiling(low.cost) else low
