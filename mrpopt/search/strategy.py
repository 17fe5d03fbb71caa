"""The interface that every strategy implements."""

from dataclasses import dataclass
from typing import ClassVar

from mrpopt._checks import Checked
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import Range
from mrpopt.search.search import Search
from mrpopt.system.fleet import System

# Small enough to solve in no time; searching it loads or compiles the kernels.
WARM_UP = Problem(
    System(machines=2, repairers=2, failure_rate=1, repair_rate=1, vacation_rate=1),
    search={"vacation_size": Range(0, 2)},
)


@dataclass(frozen=True)
class Strategy(Checked):
    """A way to search for the cheapest design.

    Subclass it as a frozen dataclass whose fields are the options, give it a `name`, and write
    `run`. Counting, limits, the best design so far and the final verdict are left to the `Search`.
    """

    name: ClassVar[str] = "custom"
    takes_counts: ClassVar[bool] = True  # can search a whole number
    takes_grids: ClassVar[bool] = True  # can search a rate in steps
    takes_continuous: ClassVar[bool] = True  # can search a continuous rate

    def run(self, search: Search) -> None:
        """Evaluate designs through `search`, until done or until it stops the run."""
        raise NotImplementedError

    def refusal(self, problem: Problem) -> str | None:
        """Why this strategy cannot take the problem, or None if it can."""
        space = spec_of(problem).space
        for name in space.free:
            if space[name].whole:
                if not self.takes_counts:
                    return f"it cannot search {name}, a whole number"
            elif name in space.continuous:
                if not self.takes_continuous:
                    return f"{name} is continuous, and it needs a range with a step"
            elif not self.takes_grids:
                return f"{name} has a step, and it needs a range without one"
        return None

    def prepare(self, problem: Problem) -> None:
        """Import and compile what `run` needs. This happens before the clock starts."""
