"""All five decisions together, with a proof: the counts outside, and the rates inside."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mrpopt.bounds import scope
from mrpopt.bounds.proof import load_kernels, prove
from mrpopt.bounds.spatial import SpatialSearch
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Design
from mrpopt.search.local_search import descend
from mrpopt.search.log_scale import LogScale
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.scipy.rates import polish_rates

_MANY = 1_000_000  # values of (S, R, V), beyond which counts and rates first take turns
_SMALL = 500  # the work of a design, up to which a search may begin uncompiled
_THETAS, _TURNS = 5, 3


@dataclass(frozen=True)
class Nested(Strategy):
    """Search S, R, V, μ and θ together, and prove the answer to 1e-6, relative.

    The bounds of branch-and-bound set aside large boxes of counts and rates, and a bound of second
    order the small ones. SLSQP polishes the best points that they meet.

    Example:
        >>> optimize(load("models/wu-ke-rates.toml"), Nested()).status
        'optimal'
    """

    name: ClassVar[str] = "nested"
    supports: ClassVar[Supports] = scope.SUPPORTS

    def refusal(self, problem: Problem) -> str | None:
        return scope.refusal(evaluator_of(problem))

    def _revision(self) -> int:
        return 1  # evaluations count only solves

    def prepare(self, problem: Problem) -> None:
        evaluator = evaluator_of(problem)
        if evaluator.work > _SMALL or not evaluator.space.continuous:
            load_kernels(evaluator)

    def run(self, search: Search) -> None:
        if not search.space.continuous:
            prove(search, search.space)
            return

        def polish(design: Design) -> None:
            polish_rates(search, search.space.named(design))

        spatial = SpatialSearch(search, polish)
        descend(search, search.space)
        if search.pool.incumbent:
            polish(search.pool.incumbent)
        if search.space.size > _MANY:
            _take_turns(search, polish)
        spatial.search()


def _take_turns(search: Search, polish: Callable[[Design], None]) -> None:
    """Find the best counts for some rates, and then the best rates for those counts.

    It proves nothing. In a fleet too large for the proof to finish, it is what finds the answer.
    """
    space, pool = search.space, search.pool
    thetas: list[float | None] = []
    if "vacation_rate" in space.continuous:
        axis = space["vacation_rate"]
        scale = LogScale.of(search.evaluator.system, axis.name, axis.low, axis.high)
        thetas += reversed(scale.rates(scale.low, scale.high, _THETAS))
    tried = set()
    for theta in [*thetas, *[None] * _TURNS]:
        incumbent = pool.incumbent
        assert incumbent is not None
        rates = incumbent[3], incumbent[4] if theta is None else theta
        if rates not in tried:
            tried.add(rates)
            before = pool.plans
            prove(search, space.held_at(repair_rate=rates[0], vacation_rate=rates[1]))
            for entry in pool.plans:
                if entry not in before:
                    polish(entry.design)
