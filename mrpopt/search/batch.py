"""Helpers for solving designs in batches: batch sizes, threads and tie candidates."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Annotated, TypeVar

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import whole
from mrpopt.problem.scores import Scores
from mrpopt.search.pool import Entry, Ties, rounded, tie_ceiling

T = TypeVar("T")
U = TypeVar("U")

Threads = Annotated[int, whole(1, 256)] | None


def batch_size(work: float) -> int:
    """Return a batch size at which Python's overhead is small and a search still stops promptly."""
    return max(1, min(16384, int(10_000_000 / work)))


def entry(scores: Scores, column: int) -> Entry:
    """Return the pool entry for the design in one column of a batch."""
    away = float(scores.quantities["on_vacation"][column])
    objective, cost = float(scores.objective[column]), float(scores.cost[column])
    return Entry(objective, scores.design(column), away, cost)


def ties(scores: Scores, columns: Array, rule: Ties) -> list[Entry]:
    """Return the entries that the tie rule could pick from a non-empty set of columns."""
    objective = scores.objective
    columns = columns[objective[columns] <= tie_ceiling(objective[columns].min())]
    keys = [sign * scores.designs[i, columns] for i, sign in rule.signs.items()]
    if rule.by_cost:
        keys.insert(0, np.array([rounded(cost) for cost in scores.cost[columns]]))
    columns = columns[np.lexsort([objective[columns], *reversed(keys)])]
    return [entry(scores, column) for column in columns[record_lows(objective[columns])]]


def record_lows(values: Array) -> Array:
    """Return a mask of the values that are lower than all earlier values."""
    before = np.concatenate(([np.inf], np.minimum.accumulate(values)[:-1]))
    return np.asarray(values < before[: len(values)])


def in_threads(
    work: Callable[[T], U], items: Iterable[T], threads: int | None
) -> Generator[U, None, None]:
    """Like `map`, but compute a few items ahead in threads. The results keep their order."""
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
