"""Branch-and-bound over the counts: the answer of the exhaustive search, from few designs."""

from dataclasses import dataclass
from typing import ClassVar

from mrpopt.bounds import scope
from mrpopt.bounds.proof import load_kernels, prove
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.batch import Threads
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports


@dataclass(frozen=True)
class BranchAndBound(Strategy):
    """Prove the optimum and the runners-up, setting aside boxes of designs by their bounds.

    Attributes:
        threads: how many to use; by default one for each core. The result does not depend on it.

    Example:
        >>> optimize(load("models/wu-ke.toml"), BranchAndBound(threads=1)).status
        'optimal'
    """

    name: ClassVar[str] = "branch-and-bound"
    supports: ClassVar[Supports] = scope.SUPPORTS
    takes_continuous: ClassVar[bool] = False

    threads: Threads = None

    def prepare(self, problem: Problem) -> None:
        load_kernels(evaluator_of(problem))

    def run(self, search: Search) -> None:
        prove(search, search.space, self.threads)
