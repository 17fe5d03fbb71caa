"""Optimise the continuous rates with SciPy, as in section 5.2 of the paper."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from mrpopt._checks import check, invalid, number, parse_value, several, unknown, whole
from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import WARM_UP, Strategy
from mrpopt.search.supports import Supports
from mrpopt.solver.sensitivity import derivatives
from mrpopt.strategies.scipy.rates import LocalMethod, from_several_starts, todays_value


@dataclass(frozen=True)
class Scipy(Strategy):
    """Minimise the cost over the continuous rates, with exact gradients. It proves nothing.

    Attributes:
        method: "SLSQP", "trust-constr" or "COBYQA", which take constraints; or "Newton", "BFGS",
            "L-BFGS-B" or "Nelder-Mead", which add a penalty of w·excess² for each requirement that
            fails, in rounds with w from 10 to 1e7. COBYQA and Nelder-Mead use no gradients.
        starts: the number of local searches. They start from `x0`, from the fastest rates, and then
            from a seeded Latin hypercube. If `x0` is given, the default is one start.
        x0: the first start, as {"repair_rate": 3} or a value for each rate. By default it is
            today's rates.

    The result's `iterations()` is the table of the iterates.

    Example:
        >>> fleet = System(machines=5, repairers=1, failure_rate=0.1, repair_rate=1)
        >>> costs, search = Costs(failed=60, repair_speed=20), {"repair_rate": Range(0.1, 5)}
        >>> result = optimize(Problem(fleet, costs, search=search), Scipy("BFGS", x0=[3]))
        >>> float(result.iterations()["repair_rate"][0].round(9)), round(result.cost, 2)
        (3.0, 53.86)
    """

    name: ClassVar[str] = "scipy"
    supports: ClassVar[Supports] = Supports.ANY_CHAIN
    takes_counts: ClassVar[bool] = False
    takes_grids: ClassVar[bool] = False

    method: LocalMethod = "SLSQP"
    starts: Annotated[int, whole(1, 10_000)] = 6
    x0: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if hasattr(self.x0, "tolist"):  # Arrays would break the == of two strategies.
            object.__setattr__(self, "x0", getattr(self.x0, "to_dict", self.x0.tolist)())

    def prepare(self, problem: Problem) -> None:
        importlib.import_module("scipy.optimize")
        derivatives(WARM_UP.system, "repair_rate")

    def run(self, search: Search) -> None:
        today = {name: todays_value(search, name) for name in search.decisions}
        self._descend(search, today)

    def _descend(self, search: Search, design: Mapping[str, Any]) -> None:
        starts = 1 if self.x0 is not None and self.starts == Scipy.starts else self.starts
        from_several_starts(search, {**design, **self._start(search)}, self.method, starts)

    def _start(self, search: Search) -> dict[str, float]:
        given, names = self.x0, search.space.continuous
        if given is not None and not names:
            raise invalid("x0", given, "no rate has a continuous range, so leave it out")
        if isinstance(given, str):  # The command line gives text.
            given = [parse_value(part) for part in given.strip("[]()").split(",")]
        if given is not None and not isinstance(given, Mapping):
            if len(values := several("x0", given)) != len(names):
                raise invalid("x0", self.x0, f"give a value for each of {', '.join(names)}")
            given = dict(zip(names, values, strict=True))
        start = {}
        for name, value in (given or {}).items():
            if name not in names:
                raise unknown("rate in x0", name, names)
            low, high = search.ends(name)
            rule = Annotated[float, number(f"a number from {low:g} to {high:g}", ge=low, le=high)]
            start[name] = check(f"x0.{name}", value, rule)
        return start
