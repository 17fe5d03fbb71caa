"""The paper's direct search, (32)–(33): every design is solved."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mrpopt.bounds.boxes import every_batch
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Space
from mrpopt.search.batch import Threads, ties
from mrpopt.search.pool import Ties
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports

MAX_DESIGNS = 10**10
PER_DESIGN = 100  # the overhead of a design beyond its solve, in levels of the recursion
HALF_A_MINUTE = 6e9  # of work, in levels of the recursion
_HALF_A_MINUTE_IF_SHARED = 1e11  # for the paper's model, whose designs share most of their work


@dataclass(frozen=True)
class Exhaustive(Strategy):
    """Solve every design, in compiled code. Also finds the best design for each S.

    Attributes:
        threads: how many to use; by default one for each core. The result does not depend on it.

    Example:
        >>> optimize(load("models/wu-ke.toml"), Exhaustive(threads=1)).status
        'optimal'
    """

    name: ClassVar[str] = "exhaustive"
    supports: ClassVar[Supports] = Supports.ANY_CHAIN
    takes_continuous: ClassVar[bool] = False

    threads: Threads = None

    def refusal(self, problem: Problem) -> str | None:
        if reason := super().refusal(problem):
            return reason
        evaluator = evaluator_of(problem)
        if evaluator.space.size > MAX_DESIGNS:
            return f"{evaluator.space.size:,} designs are over its limit of {MAX_DESIGNS:,}"
        if evaluator.work == math.inf:
            return "the largest designs in the ranges have too many states to solve"
        return None

    def run(self, search: Search) -> None:
        space, work = search.space, search.evaluator.work
        best: dict[int, Ties] = defaultdict(lambda: Ties(search.evaluator))
        threads = self.threads if space.size * work > 10**6 else 1
        for scores in search.scan(every_batch(space, work), threads):
            served = np.flatnonzero(scores.served)
            S = scores.designs[0, served]
            for columns in np.split(served, np.flatnonzero(np.diff(S)) + 1) if len(S) else ():
                entries = ties(scores, columns, search.pool.ties)
                best[entries[0].design[0]].add(entries)
            if search.evaluations == space.size:
                break  # Every design is solved, so the proof stands even if the time is now up.
        search.by_standbys = tuple(best[S].entries[0].design for S in sorted(best))
        search.report_bound(search.pool.ties.lowest)


def affordable(evaluator: Evaluator, space: Space) -> bool:
    """Return whether every design of a discrete space can be solved in about half a minute."""
    shares_work = evaluator.capabilities.shared_work and not evaluator.require.shortage_risk
    most = _HALF_A_MINUTE_IF_SHARED if shares_work else HALF_A_MINUTE
    return space.size * (evaluator.work + PER_DESIGN) <= most
