"""The best designs seen so far: the winner under the tie rule, runners-up, and the closest miss."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import Design

TIE = 1e-9  # costs this close, relative to the lowest, count as equal
RUNNERS_UP = 5
NEGLIGIBLE_VACATION = 1e-4  # Vacations that take less than this share of the time count as none.


def tie_ceiling(cost: float) -> float:
    """Return the highest cost that ties with this one."""
    return cost + TIE * abs(cost)


def rounded(value: float) -> float:
    """Round to nine digits, so that floating-point error cannot decide a comparison."""
    return float(f"{value:.9g}")


class Entry(NamedTuple):
    objective: float
    design: Design
    on_vacation: float
    cost: float


class Ties:
    """The designs that tie for the lowest objective and can still win under the tie rule.

    The rule prefers the smallest (S, R, V, μ, θ, ...) and the most machines. If the goal is not
    cost, it first prefers the cheapest design. A design is dropped when a preferred one is at least
    as good, so few are kept and their order of arrival does not matter. Continuous rates are not
    compared, because they would drift to the lowest value that still ties.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.by_cost = evaluator.goal != "cost"
        self.signs = {
            i: -1 if axis.name == "machines" else 1
            for i, axis in enumerate(evaluator.space.axes)
            if axis.points
        }
        self.entries: list[Entry] = []  # The first is preferred; the last has the lowest objective.

    @property
    def lowest(self) -> float:
        return self.entries[-1].objective if self.entries else math.inf

    def add(self, entries: Iterable[Entry]) -> None:
        kept: list[Entry] = []
        for entry in sorted([*self.entries, *entries], key=lambda e: (self.order(e), e)):
            if not kept or entry.objective < kept[-1].objective:
                kept.append(entry)
        self.entries = [e for e in kept if e.objective <= tie_ceiling(kept[-1].objective)]

    def rank(self, design: Design) -> tuple[float, ...]:
        return tuple(sign * design[i] for i, sign in self.signs.items())

    def order(self, entry: Entry) -> tuple[float, ...]:
        return rounded(entry.cost) if self.by_cost else 0.0, *self.rank(entry.design)


class SolutionPool:
    """The best designs that a search has seen."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._space = evaluator.space
        self.ties = Ties(evaluator)
        self.closest: tuple[float, float, Design] | None = None  # shortfall, cost, design
        self._plans: dict[tuple[float, ...], Entry] = {}

    @property
    def plans(self) -> list[Entry]:
        """The winner and the runners-up, best first. No two have the same `plan_of`."""
        return sorted(self._plans.values())

    @property
    def cutoff(self) -> float:
        """The highest objective with which a design can still join `plans`."""
        if len(self._plans) <= RUNNERS_UP:
            return math.inf
        return tie_ceiling(max(entry.objective for entry in self._plans.values()))

    @property
    def incumbent(self) -> Design | None:
        """The winner so far, or else the closest miss."""
        if self.ties.entries:
            return self.ties.entries[0].design
        return self.closest[2] if self.closest else None

    def add(self, entry: Entry) -> None:
        """Consider a design that meets the service limits."""
        if entry.objective <= tie_ceiling(self.ties.lowest):
            self.ties.add([entry])
        self.add_plan(entry)

    def add_plan(self, entry: Entry) -> bool:
        """Consider a design as a runner-up only. Return False if the list has no room for it."""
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
        """Return a key that ignores a design's continuous rates and any negligible vacations."""
        design = entry.design
        if entry.on_vacation <= NEGLIGIBLE_VACATION * self._space.value(design, "vacation_size"):
            design = self._space.moved(design, vacation_size=0, vacation_rate=0.0)
        return self.ties.rank(design)

    def _better(self, a: Entry, b: Entry) -> Entry:
        low, high = sorted((a, b))
        smaller = self.ties.order(high) < self.ties.order(low)
        return high if smaller and high.objective <= tie_ceiling(low.objective) else low
