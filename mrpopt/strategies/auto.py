"""The default: the strategy that suits the problem."""

import dataclasses
import math
from contextlib import suppress
from dataclasses import dataclass

from mrpopt.bounds import scope
from mrpopt.bounds.prices import prove_by_prices
from mrpopt.model.fields import AMPLE
from mrpopt.model.normal_form import paper_model
from mrpopt.problem import cost_bound
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import DECISIONS, Design
from mrpopt.search.local_search import descend
from mrpopt.search.run import Run, Stopped
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.solver.choice import has_one_chain
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import HALF_A_MINUTE, PER_DESIGN, Exhaustive, affordable
from mrpopt.strategies.local_search import improve
from mrpopt.strategies.nested import Nested
from mrpopt.strategies.scipy.rates import todays_value

# In levels of the recursion, the work that is sooner done than bounded. The paper's designs share
# most of theirs.
_QUICK, _QUICK_IF_SHARED = 5e6, 5e7
_FEW = 100  # designs, among which a local search would save little


@dataclass(frozen=True)
class Auto(Strategy):
    """Pick the best strategy for the problem. With no limit on the run, it stops after a minute.

    Where none suits, it searches locally, and then proves its answer if few enough designs are
    cheap enough to beat it. For a workshop it chooses the spares of all kinds at once for each
    crew: with a proof where the product form holds, and otherwise by simulation.

    Example:
        >>> optimize(load("models/wu-ke.toml"), Auto()).status
        'optimal'
    """

    name = "auto"
    supports = Supports.ANYTHING

    def run(self, search: Search) -> None:
        if not isinstance(chosen := choose(search.problem), Auto):
            chosen.run(search)
            return
        evaluator, space = search.evaluator, search.space
        if has_one_chain(evaluator.system) and not evaluator.is_simulated:
            today = tuple(todays_value(search, name) for name in space.names)
            improve(search, space, [(*_by_the_paper(search), *today[len(DECISIONS) :]), today])
        else:
            _plan_workshop(search)
        if evaluator.is_simulated or search.bound > -math.inf:
            return
        if not prove_by_prices(search, HALF_A_MINUTE):
            search.note(
                "No proof is within reach for this model and these ranges: the search was local."
            )


class WinnerOnly(Auto):
    """`Auto` for a caller with no use for the best design at each S, which takes every design."""


class _CheapestFirst(Exhaustive):
    def run(self, search: Search) -> None:
        if not prove_by_prices(search, math.inf):
            super().run(search)


def chosen_by(auto: Auto, problem: Problem) -> Strategy:
    chosen, evaluator = choose(problem), evaluator_of(problem)
    prunes = (
        isinstance(auto, WinnerOnly) and cost_bound.holds(evaluator) and not evaluator.follows_paper
    )
    return _CheapestFirst() if prunes and isinstance(chosen, Exhaustive) else chosen


def _plan_workshop(search: Search) -> None:
    from mrpopt.strategies.spares import menus, proof, steering  # which only workshops need

    provable = proof.applies(search.evaluator)
    beyond_menus = search.space.continuous or not menus.has_only_rows(search.evaluator)
    if not provable or search.evaluator.system.repairers != AMPLE or beyond_menus:
        steering.Steering(search).search()
    if beyond_menus:
        improve(search, search.space, filter(None, [search.pool.incumbent]))
    if provable:
        proof.prove(search)
    if not search.pool.incumbent:
        steering.Steering(search).search()  # for the closest miss


def choose(problem: Problem) -> Strategy:
    """The strategy that proves a problem soonest, or `Auto` itself if none can be relied on."""
    evaluator = evaluator_of(problem)
    if Exhaustive.supports.refusal(evaluator):
        return Auto()
    bounded = scope.refusal(evaluator) is None
    if evaluator.space.continuous:
        return Nested() if bounded else Auto()
    shared = bounded or (evaluator.follows_paper and evaluator.in_batches)
    quick = _QUICK_IF_SHARED if shared or evaluator.space.size <= _FEW else _QUICK
    if evaluator.space.size * (evaluator.work + PER_DESIGN) <= quick:
        return Exhaustive()
    if bounded:
        return BranchAndBound()
    needs_all = shared or not cost_bound.holds(evaluator)
    return Exhaustive() if needs_all and affordable(evaluator, evaluator.space) else Auto()


def _by_the_paper(search: Search) -> Design:
    """A good design under the paper's rules. It is quick to find, and a fair place to start."""
    problem = search.problem
    ranges = {name: span for name, span in problem.ranges.items() if name in DECISIONS}
    if not ranges:
        return search.space.design_of(problem.system)[: len(DECISIONS)]
    simple = problem.replace(
        system=paper_model(problem.system),
        costs=dataclasses.replace(problem.costs, formula=None),
        require=dataclasses.replace(problem.require, shortage_risk=None, constraints=()),
        stress=[dataclasses.replace(case, repair_cv=None) for case in problem.stress],
        search=ranges,
    )
    trial = Run(simple, time_limit=min(5, search.seconds_left / 4))
    with suppress(Stopped):
        descend(trial, trial.space)
    return trial.pool.incumbent or trial.space.design_of(problem.system)
