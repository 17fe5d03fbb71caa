"""The default strategy, which chooses among the others by what a problem's engine can do."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from mrpopt._notices import Message
from mrpopt.bounds.prices import prove_by_prices
from mrpopt.problem import cost_bound
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.solver.engine import WORK_PER_SECOND, Capabilities
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import HALF_A_MINUTE, PER_DESIGN, Exhaustive, affordable
from mrpopt.strategies.local_search import improve, search_widely, starting_designs
from mrpopt.strategies.nested import Nested

# Up to this much work, solving every design is quicker than bounding them. The second figure is
# for designs that share most of their work.
_QUICK, _QUICK_IF_SHARED = 5e6, 5e7
_FEW = 100  # With this few designs, a local search would save little.
_WIDE_WORK_IN_A_STUDY = 5 * WORK_PER_SECOND  # a sweep or a frontier runs many searches

NO_PROOF = Message(
    "local_search",
    "No proof is within reach for this model and these ranges: the search was local.",
)


@dataclass(frozen=True)
class Auto(Strategy):
    """Pick the best strategy for the problem.

    Where no strategy can prove the answer directly, it searches locally, and then proves its
    answer if few enough designs are cheap enough to beat it. Failing that, it spends its time on a
    wider search. For a workshop it chooses the spares of all kinds at once for each crew: with a
    proof where the product form holds, and otherwise by simulation. If you give no limit, it stops
    after about a minute's work.

    Example:
        >>> optimize(load("models/wu-ke.toml"), Auto()).status
        'optimal'
    """

    name = "auto"
    supports = Supports.ANYTHING

    def run(self, search: Search) -> None:
        choose(search.problem).run(search)


class WinnerOnly(Auto):
    """`Auto` for a caller that needs only the best design, and not the best for each S."""


class _CheapestFirst(Exhaustive):
    """Enumeration that skips the designs whose prices alone rule them out."""

    def run(self, search: Search) -> None:
        if not prove_by_prices(search, math.inf):
            super().run(search)


class _LocalSearch(Auto):
    """A local search, followed by a proof if one is within reach. It takes any problem."""

    def run(self, search: Search) -> None:
        self._find(search)
        needs_proof = search.evaluator.capabilities.exact and search.bound == -math.inf
        if needs_proof and not prove_by_prices(search, HALF_A_MINUTE):
            search.note(NO_PROOF())

    def _find(self, search: Search) -> None:
        improve(search, search.space, starting_designs(search))


@dataclass(frozen=True)
class _WideSearch(_LocalSearch):
    """A local search that spends the rest of its limit on further designs if it has no proof."""

    most_work: float = math.inf

    def run(self, search: Search) -> None:
        super().run(search)
        if search.bound == -math.inf:
            search_widely(search, self.most_work)


class _SparesForEachCrew(_LocalSearch):
    """Chooses the spares of all kinds at once, from each kind's distribution."""

    def _find(self, search: Search) -> None:
        from mrpopt.strategies.spares import menus, proof, steering  # Only workshops need these.

        evaluator = search.evaluator
        provable = proof.applies(evaluator)
        beyond_menus = search.space.continuous or not menus.has_only_rows(evaluator)
        if not provable or not evaluator.model.crew.is_ample or beyond_menus:
            steering.Steering(search).search()
        if beyond_menus:
            improve(search, search.space, filter(None, [search.pool.incumbent]))
        if provable:
            proof.prove(search)
        if not search.pool.incumbent:
            steering.Steering(search).search()  # to find the closest miss


def _is_continuous(problem: Problem) -> bool:
    return bool(evaluator_of(problem).space.continuous)


def _is_quick_to_enumerate(problem: Problem) -> bool:
    evaluator = evaluator_of(problem)
    is_cheap = evaluator.capabilities.shared_work or not BranchAndBound().refusal(problem)
    quick = _QUICK_IF_SHARED if is_cheap or evaluator.space.size <= _FEW else _QUICK
    return evaluator.space.size * (evaluator.work + PER_DESIGN) <= quick


def _is_best_enumerated(problem: Problem) -> bool:
    """Return whether the prices would rule out too few designs to be worth a local search."""
    evaluator = evaluator_of(problem)
    prunes_little = evaluator.capabilities.shared_work or not cost_bound.holds(evaluator)
    return prunes_little and affordable(evaluator, evaluator.space)


class _Choice(NamedTuple):
    """A strategy, the capabilities that it needs, and when it is worth using."""

    needs: Capabilities
    strategy: Strategy
    suits: Callable[[Problem], bool] = lambda _: True


_MARKOV_CHAIN = Capabilities(exact=True, markov_chain=True)

# The first row that a problem satisfies, and whose strategy does not refuse it, is chosen.
CHOICES = (
    _Choice(_MARKOV_CHAIN, Nested(), _is_continuous),
    _Choice(_MARKOV_CHAIN, Exhaustive(), _is_quick_to_enumerate),
    _Choice(_MARKOV_CHAIN, BranchAndBound()),
    _Choice(_MARKOV_CHAIN, Exhaustive(), _is_best_enumerated),
    _Choice(_MARKOV_CHAIN, _WideSearch()),
    _Choice(Capabilities(kind_distributions=True), _SparesForEachCrew()),
    _Choice(Capabilities(), _LocalSearch()),
)


def choose(problem: Problem) -> Strategy:
    """Return the strategy that is likely to give the best answer soonest."""
    capabilities = evaluator_of(problem).capabilities
    return next(
        strategy
        for needs, strategy, suits in CHOICES
        if capabilities.covers(needs) and suits(problem) and not strategy.refusal(problem)
    )


def chosen_by(auto: Auto, problem: Problem) -> Strategy:
    """Return the strategy that an `Auto` runs. `WinnerOnly` may get a cheaper variant."""
    chosen = choose(problem)
    if not isinstance(auto, WinnerOnly):
        return chosen
    if isinstance(chosen, _WideSearch):
        return _WideSearch(most_work=_WIDE_WORK_IN_A_STUDY)
    skips = isinstance(chosen, Exhaustive) and _prices_prune(evaluator_of(problem))
    return _CheapestFirst() if skips else chosen


def _prices_prune(evaluator: Evaluator) -> bool:
    return cost_bound.holds(evaluator) and not evaluator.capabilities.shared_work
