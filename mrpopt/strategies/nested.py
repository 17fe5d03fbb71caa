"""Search the counts and the continuous rates together, and prove the optimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mrpopt._notices import Message
from mrpopt.bounds import scope
from mrpopt.bounds.proof import load_kernels, prove
from mrpopt.bounds.spatial import SpatialSearch
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import RATES, Design
from mrpopt.search.local_search import descend
from mrpopt.search.log_scale import LogScale
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.solver.parametric import Unsuitable
from mrpopt.strategies.exhaustive import Exhaustive
from mrpopt.strategies.local_search import improve, search_widely, starting_designs
from mrpopt.strategies.scipy.rates import polish_rates

# With more choices of the counts than these, a thorough local search comes before the proof.
_MANY_FOR_PAPER, _MANY = 1_000_000, 5000
_SMALL = 500  # If a design takes at most this much work, the search may begin uncompiled.
_THETAS = 5  # the values of θ from which `_alternate` starts
_FURTHER_ROUNDS = 3  # of `_alternate`, from the best rates so far

NOT_PROVABLE = Message(
    "not_provable",
    "There is no proof, because {reason}. The rates were searched locally for each choice of the "
    "counts, the most promising first.",
)


@dataclass(frozen=True)
class Nested(Strategy):
    """Search the counts and the continuous rates together, and prove the answer to 1e-6, relative.

    It takes any model that is one Markov chain, with formulas, constraints and stress cases. A
    spatial branch-and-bound cuts the rates into boxes, and SLSQP polishes the best points that it
    meets. Where no proof is possible, it searches the rates locally for each choice of the counts,
    and a note says what prevented the proof.

    Example:
        >>> optimize(load("models/wu-ke-rates.toml"), Nested()).status
        'optimal'
    """

    name: ClassVar[str] = "nested"
    supports: ClassVar[Supports] = Supports.ANY_CHAIN

    def refusal(self, problem: Problem) -> str | None:
        evaluator = evaluator_of(problem)
        if evaluator.space.continuous:
            return super().refusal(problem)
        return scope.refusal(evaluator) and Exhaustive().refusal(problem)

    def _revision(self) -> int:
        return 2

    def prepare(self, problem: Problem) -> None:
        evaluator = evaluator_of(problem)
        is_large = evaluator.work > _SMALL or not evaluator.space.continuous
        if is_large and not scope.refusal(evaluator):
            load_kernels(evaluator)

    def run(self, search: Search) -> None:
        if search.space.continuous:
            _search_rates(search)
        elif scope.refusal(search.evaluator):
            Exhaustive().run(search)
        else:
            prove(search, search.space)


def _search_rates(search: Search) -> None:
    space, is_paper = search.space, not scope.refusal(search.evaluator)

    def polish(design: Design) -> None:
        polish_rates(search, space.named(design))

    try:
        # The paper's model has a bound at once, which a search that is cut short can report.
        spatial = SpatialSearch(search, polish) if is_paper else None
        descend(search, space)
        if search.pool.incumbent:
            polish(search.pool.incumbent)
        if is_paper and space.size > _MANY_FOR_PAPER:
            _alternate(search, polish)
        elif not is_paper and space.size > _MANY:
            improve(search, space, starting_designs(search))
        (spatial or SpatialSearch(search, polish)).search()
    except Unsuitable as reason:
        search.report_bound(-math.inf)
        search.note(NOT_PROVABLE(reason=str(reason)))
        improve(search, space, starting_designs(search))
        search_widely(search)


def _alternate(search: Search, polish: Callable[[Design], None]) -> None:
    """Find the best counts for some rates, and then the best rates for those counts.

    This proves nothing, but it finds the answer in a fleet too large for the proof to finish.
    """
    space, pool = search.space, search.pool
    thetas: list[float | None] = []
    if "vacation_rate" in space.continuous:
        axis = space["vacation_rate"]
        scale = LogScale.of(search.evaluator.system, axis.name, axis.low, axis.high)
        thetas += reversed(scale.rates(scale.low, scale.high, _THETAS))
    tried = set()
    for theta in [*thetas, *[None] * _FURTHER_ROUNDS]:
        incumbent = pool.incumbent
        assert incumbent is not None
        mu, own_theta = (space.value(incumbent, name) for name in RATES)
        rates = mu, own_theta if theta is None else theta
        if rates not in tried:
            tried.add(rates)
            before = pool.plans
            prove(search, space.held_at(**dict(zip(RATES, rates, strict=True))))
            for entry in pool.plans:
                if entry not in before:
                    polish(entry.design)
