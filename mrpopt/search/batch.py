"""The batch path: many designs solved and priced at once, on several threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from mrpopt.problem.objective import design_quantities, shortfall, weighted
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import Design
from mrpopt.search.shortlist import Entry, tie_ceiling
from mrpopt.solver.many_designs import solve_many
from mrpopt.solver.recursion import Array
from mrpopt.solver.sums import MEASURES

T = TypeVar("T")
U = TypeVar("U")

_CLOSE = 1e-10  # far above the difference between the shared and the single solve


class Designs(NamedTuple):
    """Designs as columns: S, R and V in `counts`, μ and θ in `rates`."""

    counts: Array
    rates: Array

    @classmethod
    def joined(cls, parts: Iterable["Designs"]) -> "Designs":
        return cls(*map(np.hstack, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return int(self.counts.shape[1])

    def pick(self, columns: Array) -> "Designs":
        return Designs(self.counts.take(columns, axis=1), self.rates.take(columns, axis=1))

    def design(self, column: int) -> Design:
        return Design(*self.counts[:, column].tolist(), *self.rates[:, column].tolist())


@dataclass(frozen=True)
class Scores:
    """Solved designs, with their costs and whether each meets the service limits."""

    designs: Designs
    quantities: dict[str, Array]
    cost: Array
    served: Array

    def entry(self, column: int) -> Entry:
        away = float(self.quantities["on_vacation"][column])
        return Entry(float(self.cost[column]), self.designs.design(column), away)

    def in_design_order(self, columns: Array) -> Array:
        table = np.vstack(self.designs.pick(columns))
        return np.asarray(columns[np.lexsort(table[::-1])])

    def ties(self, columns: Array) -> list[Entry]:
        """Of some columns (one at least), the few that the tie rule could pick."""
        cost = self.cost[columns]
        columns = self.in_design_order(columns[cost <= tie_ceiling(cost.min())])
        return [self.entry(column) for column in columns[record_lows(self.cost[columns])]]

    def shortfalls(self, problem: Problem) -> Array:
        return np.full(self.designs.size, shortfall(problem._limits, self.quantities), float)


def record_lows(values: Array) -> Array:
    """A mask of the values that are below every one before them."""
    before = np.concatenate(([np.inf], np.minimum.accumulate(values)[:-1]))
    return np.asarray(values < before[: len(values)])


def score(problem: Problem, designs: Designs) -> Scores:
    """Solve and price designs. Each verdict is the very one that `Problem.evaluate` gives."""
    s = problem.system
    fleet = (s.machines, s.failure_rate, s.standby_failure_rate)
    table = solve_many(*fleet, *designs, True)
    values = dict(zip(MEASURES, table, strict=True))
    values |= design_quantities(designs.counts[0], designs.counts[1], designs.rates[0])
    cost = np.zeros(designs.size) + weighted(problem._weights, values)

    close = np.zeros(designs.size, dtype=bool)
    for limit in problem._limits:
        over = values[limit.over]
        close |= abs(over - limit.ratio * values[limit.under]) <= _CLOSE * over + limit.slack
    if (budget := problem.require.budget) is not None:
        reward = problem.costs.vacation_reward * values["on_vacation"]
        close |= abs(cost - budget) <= _CLOSE * (budget + reward)
    if close.any():  # rounding could tip these, so they are solved again one by one
        columns = np.flatnonzero(close)
        table[:, columns] = solve_many(*fleet, *designs.pick(columns), False)
        cost[:] = weighted(problem._weights, values)

    served = np.ones(designs.size, dtype=bool)
    for limit in problem._limits:
        served &= limit.met(values)
    return Scores(designs, values, cost, served)


def in_threads(
    work: Callable[[T], U], items: Iterable[T], threads: int | None
) -> Generator[U, None, None]:
    """`map`, a few items ahead. Results come in order, whatever the number of threads."""
    threads = threads or _cores()
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[U]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 16)
