"""The seed, the time limit and the progress callback that a plan's searches share."""

import math
from collections.abc import Callable, Sequence

from mrpopt._checks import Seed, check
from mrpopt._jit import clock
from mrpopt._optimize import Limits, optimize, run
from mrpopt.model.fleet import System
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluated
from mrpopt.problem.stopping import CHECKING, CONFIRMING
from mrpopt.search.meter import Progress
from mrpopt.search.result import Result
from mrpopt.search.run import Hints
from mrpopt.strategies.auto import WinnerOnly

OnProgress = Callable[[Progress], None]

# Every check needs its own simulation, so a search with checks uses fewer and shorter runs.
_HINTS = Hints(runners_up=1, examining=(0.25, 1.0), confirming=CHECKING)
_LEAST_SECONDS = 0.05  # what a search is given once the time limit has passed


class Effort:
    """Runs searches and evaluations under one time limit. With no limit, only work is limited."""

    def __init__(
        self, seed: int = 0, time_limit: float | None = None, progress: OnProgress | None = None
    ) -> None:
        self.seed, self.progress = check("seed", seed, Seed), progress
        self._deadline = clock() + (Limits(time_limit=time_limit).time_limit or math.inf)

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - clock(), 0.0)

    @property
    def next_time_limit(self) -> float | None:
        """The limit for the next search. It is half of the time left, so that others can follow."""
        return None if self._deadline == math.inf else max(self.seconds_left / 2, _LEAST_SECONDS)

    def optimize(self, problem: Problem) -> Result:
        limit = self.next_time_limit
        return optimize(problem, seed=self.seed, time_limit=limit, progress=self.progress)

    def search(self, problem: Problem, starts: Sequence[System] = ()) -> Result:
        """Find only the best design, beginning at `starts`. Ctrl-C ends the whole plan."""
        limits = Limits(time_limit=self.next_time_limit)
        hints = _HINTS._replace(starts=starts)
        result = run(problem, WinnerOnly(), self.seed, limits, self.progress, hints=hints)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt
        return result

    def evaluate(self, problem: Problem, design: System) -> Evaluation:
        efforts = CHECKING if problem.stress else CONFIRMING
        return evaluated(problem, design, "recursion", self.seed, self.seconds_left / 2, efforts)
