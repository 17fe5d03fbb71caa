"""What a solver is given, and how it answers."""

from collections.abc import Callable
from typing import Literal, NamedTuple

Ending = Literal["solved", "infeasible", "time_limit", "failed"]

TIGHT = 1e-9  # the tolerance of HiGHS and SCIP on rows and reduced costs
MARGIN = 1e-9  # of probability, by which limits are loosened so that rounding excludes no design


class Listener(NamedTuple):
    """What a solver calls when the model's variables hold a solution, and when it has a bound."""

    solution: Callable[[], None]
    bound: Callable[[float], None]


class SolverSettings(NamedTuple):
    """How to run a solver.

    Attributes:
        name: Pyomo's name for it.
        interface: Pyomo's class for it, or None for HiGHS and SCIP, which are called directly.
        gap: the relative gap at which it may stop.
        deadline: when the run's time is up, by `time.time`.
    """

    name: str
    interface: type | None
    gap: float
    seed: int
    deadline: float
