"""The default: the strategy that suits the problem."""

from dataclasses import dataclass

from mrpopt.problem.problem import Problem, spec_of
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import Exhaustive
from mrpopt.strategies.nested import Nested


@dataclass(frozen=True)
class Auto(Strategy):
    """Pick the best strategy for the problem. With no limit on the run, it stops after a minute."""

    name = "auto"

    def run(self, search: Search) -> None:
        choose(search.problem).run(search)


def choose(problem: Problem) -> Strategy:
    spec = spec_of(problem)
    if spec.space.continuous:
        return Nested()
    return Exhaustive() if spec.space.size * (spec.levels + 100) <= 5e7 else BranchAndBound()
