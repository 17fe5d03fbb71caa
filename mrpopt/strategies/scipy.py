"""Section 5.2 of the paper, and its two-stage procedure, with SciPy."""

import dataclasses
import importlib
import itertools
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from mrpopt._checks import whole
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import COUNTS, RATES, Design, RateAxis
from mrpopt.search.gradient_descent import LocalMethod, RateProblem
from mrpopt.search.search import Search
from mrpopt.search.strategy import WARM_UP, Strategy
from mrpopt.solver.measures import derivatives
from mrpopt.strategies.branch_and_bound import BranchAndBound, prove


@dataclass(frozen=True)
class Scipy(Strategy):
    """Minimise over continuous μ, θ or both, (34)–(35), with exact gradients. It proves nothing.

    Attributes:
        method: "SLSQP", "trust-constr" or "COBYQA" (which uses no gradients).
        starts: how many local searches: from today's rates, from the fastest, and from a seeded
            Latin hypercube.
    """

    name: ClassVar[str] = "scipy"
    takes_counts: ClassVar[bool] = False
    takes_grids: ClassVar[bool] = False

    method: LocalMethod = "SLSQP"
    starts: Annotated[int, whole(1, 10_000)] = 6

    def prepare(self, problem: Problem) -> None:
        importlib.import_module("scipy.optimize")
        derivatives(WARM_UP.system, "repair_rate")

    def run(self, search: Search) -> None:
        S, R, V = (getattr(search._space, name)[0] for name in COUNTS)
        self._best_rates(search, Design(S, R, V, *_todays_rates(search.problem)))

    def _best_rates(self, search: Search, design: Design) -> None:
        rates = RateProblem(search, design)
        rng, size = np.random.default_rng(search.seed), (max(self.starts - 2, 1), len(rates.start))
        spread = (rng.random(size).argsort(axis=0) + rng.random(size)) / size[0]
        for start in [rates.start, np.ones(size[1]), *spread][: self.starts]:
            rates.minimize(start, self.method)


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
        space = search._space
        if not set(space.free) & set(RATES):
            prove(search, space)
            return
        prove(search, space.at_rates(*_todays_rates(search.problem)))
        design = search._shortlist.leader
        assert design is not None
        if not search._shortlist.ties.entries:
            search.note("Nothing is feasible at today's rates, so stage 2 took the closest design.")
        if space.continuous:  # the other rate may still be on a grid
            axes = (getattr(space, name).grid or [getattr(design, name)] for name in RATES)
            for mu, theta in itertools.product(*axes):
                self._best_rates(search, design._replace(repair_rate=mu, vacation_rate=theta))
        else:
            S, R, V = (range(count, count + 1) for count in design[:3])
            prove(search, dataclasses.replace(space, standbys=S, repairers=R, vacation_size=V))


def _todays_rates(problem: Problem) -> tuple[float, float]:
    """μ and θ as in `system`, moved into their ranges; mid-range for one that it lacks."""

    def today(name: str) -> float:
        axis: RateAxis = getattr(problem._space, name)
        rate = getattr(problem.system, name)
        return axis.nearest((axis.low + axis.high) / 2 if rate is None else rate)

    return today("repair_rate"), today("vacation_rate")
