"""The default: the strategy that suits the problem."""

import dataclasses

from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import Exhaustive
from mrpopt.strategies.nested import Nested


@dataclasses.dataclass(frozen=True)
class Auto(Strategy):
    """Pick the best strategy for the problem. With no limit on the run, it stops after a minute."""

    name = "auto"

    def _choice(self, problem: Problem) -> Strategy:
        space = problem._space
        if space.continuous:
            return Nested()
        work = space.size * (problem.system.machines + space.standbys[-1] + 100)
        return Exhaustive() if work <= 5e7 else BranchAndBound()

    def run(self, search: Search) -> None:
        self._choice(search.problem).run(search)
