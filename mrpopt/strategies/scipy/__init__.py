"""Section 5.2 of the paper, with SciPy."""

import importlib
from dataclasses import dataclass
from typing import Annotated, ClassVar

from mrpopt._checks import whole
from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import WARM_UP, Strategy
from mrpopt.search.supports import Supports
from mrpopt.solver.measures import derivatives
from mrpopt.strategies.scipy.rates import LocalMethod, from_several_starts, todays_value


@dataclass(frozen=True)
class Scipy(Strategy):
    """Minimise over continuous μ, θ or both, (34)–(35), with exact gradients. It proves nothing.

    Attributes:
        method: "SLSQP", "trust-constr" or "COBYQA" (which uses no gradients).
        starts: how many local searches: from today's rates, from the fastest, and from a seeded
            Latin hypercube.
    """

    name: ClassVar[str] = "scipy"
    supports: ClassVar[Supports] = Supports()
    takes_counts: ClassVar[bool] = False
    takes_grids: ClassVar[bool] = False

    method: LocalMethod = "SLSQP"
    starts: Annotated[int, whole(1, 10_000)] = 6

    def prepare(self, problem: Problem) -> None:
        importlib.import_module("scipy.optimize")
        derivatives(WARM_UP.system, "repair_rate")

    def run(self, search: Search) -> None:
        today = {name: todays_value(search, name) for name in search.decisions}
        from_several_starts(search, today, self.method, self.starts)
