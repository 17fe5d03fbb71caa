"""The paper's two-stage procedure."""

import itertools
from dataclasses import dataclass
from typing import ClassVar

from mrpopt.bounds import scope
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.proof import prove
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import Space
from mrpopt.search.search import Search
from mrpopt.search.supports import Supports
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import affordable
from mrpopt.strategies.local_search import improve
from mrpopt.strategies.scipy import Scipy
from mrpopt.strategies.scipy.rates import todays_value


@dataclass(frozen=True)
class TwoStage(Scipy):
    """The paper's procedure: the best (S, R, V) at today's rates, then the best (μ, θ) for it.

    It can end far from the joint optimum. The options are those of `Scipy`.

    Example:
        >>> optimize(load("models/wu-ke-joint.toml"), TwoStage()).status
        'feasible'
    """

    name: ClassVar[str] = "two-stage"
    supports: ClassVar[Supports] = Supports.ANY_CHAIN
    takes_counts: ClassVar[bool] = True
    takes_grids: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> None:
        BranchAndBound().prepare(problem)
        super().prepare(problem)

    def run(self, search: Search) -> None:
        self._start(search)  # This refuses a wrong x0 before any work is done.
        space = search.space
        rates = [name for name in space.free if not space[name].whole]
        if not rates:
            _best_points(search, space)
            return
        today = {name: space[name].nearest(todays_value(search, name)) for name in rates}
        _best_points(search, space.held_at(**today))
        if search.pool.incumbent is None:
            return
        design = space.named(search.pool.incumbent)
        if not search.pool.ties.entries:
            search.note("Nothing is feasible at today's rates, so stage 2 took the closest design.")
        if space.continuous:  # Another rate may still be on a grid.
            for values in itertools.product(*(space[k].points or [design[k]] for k in rates)):
                start = design | dict(zip(rates, values, strict=True))
                self._descend(search, start)
        else:
            counts = {name: x for name, x in design.items() if name not in rates}
            _best_points(search, space.held_at(**counts))


def _best_points(search: Search, space: Space) -> None:
    """Find the best design of a discrete space: exactly if that is affordable, or else locally."""
    if scope.refusal(search.evaluator) is None:
        prove(search, space)
    elif affordable(search.evaluator, space):
        for _ in search.scan(every_batch(space, search.evaluator.work), None, prune=True):
            pass
        if space is search.space:
            search.report_bound(search.pool.ties.lowest)
    else:
        improve(search, space, [tuple(todays_value(search, name) for name in space.names)])
