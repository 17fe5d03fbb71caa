"""The default: the strategy that suits the problem."""

import dataclasses
from contextlib import suppress
from dataclasses import dataclass

from mrpopt.bounds import scope
from mrpopt.bounds.prices import prove_by_prices
from mrpopt.model.fleet import paper_model
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import DECISIONS, Design
from mrpopt.search.pattern_search import descend
from mrpopt.search.run import Run, Stopped
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import HALF_A_MINUTE, Exhaustive, affordable
from mrpopt.strategies.local_search import improve
from mrpopt.strategies.nested import Nested
from mrpopt.strategies.scipy.rates import todays_value


@dataclass(frozen=True)
class Auto(Strategy):
    """Pick the best strategy for the problem. With no limit on the run, it stops after a minute.

    Where none suits, it searches locally, and then proves its answer if few enough designs are
    cheap enough to beat it.
    """

    name = "auto"
    supports = Supports.ANYTHING

    def run(self, search: Search) -> None:
        if not isinstance(chosen := choose(search.problem), Auto):
            chosen.run(search)
            return
        today = tuple(todays_value(search, name) for name in search.space.names)
        improve(search, search.space, [(*_by_the_paper(search), *today[len(DECISIONS) :]), today])
        if not prove_by_prices(search, HALF_A_MINUTE):
            search.note(
                "No proof is within reach for this model and these ranges: the search was local."
            )


def choose(problem: Problem) -> Strategy:
    """The strategy that proves a problem soonest, or `Auto` itself if none can be relied on."""
    spec = spec_of(problem)
    if Exhaustive.supports.refusal(spec):
        return Auto()
    bounded = scope.refusal(spec) is None
    if spec.space.continuous:
        return Nested() if bounded else Auto()
    if spec.space.size * (spec.work + 100) <= (5e7 if bounded or spec.follows_paper else 5e6):
        return Exhaustive()
    if bounded:
        return BranchAndBound()
    return Exhaustive() if spec.follows_paper and affordable(spec, spec.space) else Auto()


def _by_the_paper(search: Search) -> Design:
    """A good design under the paper's rules. It is quick to find, and a fair place to start."""
    problem = search.problem
    ranges = {name: span for name, span in problem.ranges.items() if name in DECISIONS}
    if not ranges:
        return search.space.design_of(problem.system)[: len(DECISIONS)]
    simple = problem.replace(
        system=paper_model(problem.system),
        require=dataclasses.replace(problem.require, shortage_risk=None),
        stress=[dataclasses.replace(case, repair_cv=None) for case in problem.stress],
        search=ranges,
    )
    trial = Run(simple, time_limit=min(5, search.seconds_left / 4))
    with suppress(Stopped):
        descend(trial, trial.space)
    return trial.pool.incumbent or trial.space.design_of(problem.system)
