"""The paper's two-stage procedure."""

import itertools
from dataclasses import dataclass
from typing import ClassVar

from mrpopt.bounds.proof import prove
from mrpopt.problem.problem import Problem
from mrpopt.search.gradient_descent import from_several_starts, todays_value
from mrpopt.search.search import Search, run_of
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.scipy import Scipy


@dataclass(frozen=True)
class TwoStage(Scipy):
    """The paper's procedure: the best (S, R, V) at today's rates, then the best (μ, θ) for it.

    It can end far from the joint optimum. The options are those of `Scipy`.
    """

    name: ClassVar[str] = "two-stage"
    takes_counts: ClassVar[bool] = True
    takes_grids: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> None:
        BranchAndBound().prepare(problem)
        super().prepare(problem)

    def run(self, search: Search) -> None:
        run = run_of(search)
        space = run.space
        rates = [name for name in space.free if not space[name].whole]
        if not rates:
            prove(run, space)
            return
        today = {name: space[name].nearest(todays_value(search, name)) for name in rates}
        prove(run, space.held_at(**today))
        assert run.shortlist.leader is not None
        design = space.named(run.shortlist.leader)
        if not run.shortlist.ties.entries:
            search.note("Nothing is feasible at today's rates, so stage 2 took the closest design.")
        if space.continuous:  # another rate may still be on a grid
            for values in itertools.product(*(space[k].points or [design[k]] for k in rates)):
                start = design | dict(zip(rates, values, strict=True))
                from_several_starts(search, start, self.method, self.starts)
        else:
            prove(run, space.held_at(**{k: x for k, x in design.items() if k not in rates}))
