"""One run of a strategy: the machinery that counts, limits and remembers for all of them."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mrpopt._checks import invalid, unknown
from mrpopt.problem.problem import Evaluation, Problem
from mrpopt.problem.space import DECISIONS, RATES, Design
from mrpopt.search.batch import Designs, Scores, in_threads, record_lows, score
from mrpopt.search.shortlist import TIE, Entry, Shortlist
from mrpopt.system.fleet import MIN_RATE

_CACHED_LEVELS = 10_000_000  # the cache holds state probabilities: about 160 MB of them at most
_MAX_REPEATS = 100_000  # a strategy that asks only for cached designs would otherwise never end


class Stopped(BaseException):
    """A limit ends the run. Not an `Exception`, so that no strategy or library swallows it."""


class Progress(NamedTuple):
    """Where a run stands. `cost` is that of the best feasible design so far."""

    evaluations: int
    seconds: float
    cost: float | None


class Search:
    """What a strategy works with. It asks for evaluations; the search keeps the best of them.

    Attributes:
        problem: the problem to solve.
        seed: the seed for any random choices.
        evaluations: how many designs have been solved.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int = 0,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.problem = problem
        self.seed = seed
        self.evaluations = 0
        self._space = problem._space
        self._max_evaluations = max_evaluations or math.inf
        self._time_limit = time_limit or math.inf
        self._limited = bool(max_evaluations or time_limit)
        self._progress = progress
        self._started = time.perf_counter()
        self._reported = 0.0
        self._repeats = 0
        self._cache: dict[Design, Evaluation] = {}
        self._levels = problem.system.machines + self._space.standbys[-1] + 1
        self._shortlist = Shortlist(self._space)
        self._history: list[Progress] = []
        self._notes: list[str] = []
        self._bound, self._tolerance = -math.inf, TIE
        self._by_standbys: tuple[Design, ...] | None = None

    @property
    def decisions(self) -> tuple[str, ...]:
        """The names of the fields that are searched."""
        return self._space.free

    def choices(self, name: str) -> Sequence[float] | None:
        """The values that a decision may take, in order, or None if it is continuous."""
        if name not in DECISIONS:
            raise unknown("decision", name, DECISIONS)
        axis = getattr(self._space, name)
        return axis.grid if name in RATES else axis  # type: ignore[no-any-return]

    def ends(self, name: str) -> tuple[float, float]:
        """The lowest and the highest value that a decision may take."""
        return self._space.ends(name)

    @property
    def seconds_left(self) -> float:
        """The time until the limit: infinite if there is none."""
        return self._time_limit - self._seconds

    def evaluate(self, **decisions: Any) -> Evaluation:
        """Solve and price one design, given a value for each name in `decisions`.

        V is capped at R, so the two may be drawn apart. A design seen before costs no evaluation.
        At a limit this ends the run, by raising an exception that the strategy must let pass.
        """
        return self._evaluate(self._design(decisions))

    def gradient(self, evaluation: Evaluation, rate: str) -> dict[str, float]:
        """The exact derivatives of "cost" and of each measure by a rate, for one evaluation."""
        self._spend()
        return evaluation._slopes(rate)

    def report_bound(self, bound: float, tolerance: float = TIE) -> None:
        """State a proof that no feasible design costs less: infinity if none is feasible.

        The result is `optimal` if its cost is within `tolerance` (relative) of this bound.
        """
        self._bound, self._tolerance = bound, tolerance

    def note(self, text: str) -> None:
        """Add a remark for the user to the result."""
        if text not in self._notes:
            self._notes.append(text)

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _exhausted(self) -> bool:
        """Whether every design of the space has been asked for, which is a proof."""
        return not self._space.continuous and len(self._cache) == self._space.size

    def _design(self, decisions: Mapping[str, Any]) -> Design:
        for name in decisions.keys() - set(DECISIONS):
            raise unknown("decision", name, DECISIONS)
        values: list[Any] = []
        for name in DECISIONS:
            axis = getattr(self._space, name)
            value = decisions.get(name, None if name in self.decisions else self.ends(name)[0])
            if name == "vacation_size" and value is not None and value > values[1]:
                value = self._space.largest_vacation(values[1], values[1])
            if value is None or (value if name in RATES else _whole(value)) not in axis:
                low, high = self.ends(name)
                raise invalid(name, value, f"give one of its values, from {low:g} to {high:g}")
            values.append(axis.nearest(float(value)) if name in RATES else int(value))
        return Design(*values)

    def _tick(self) -> None:
        """Report progress now and then, and stop if the time is up."""
        seconds = self._seconds
        if self._progress and seconds - self._reported > 0.1:
            self._reported = seconds
            cost = self._history[-1].cost if self._history else None
            self._progress(Progress(self.evaluations, seconds, cost))
        if seconds >= self._time_limit:
            raise Stopped("time_limit")

    def _check_limits(self) -> None:
        if self.evaluations >= self._max_evaluations:
            raise Stopped("max_evaluations")
        self._tick()

    def _spend(self) -> None:
        self._check_limits()
        self.evaluations += 1

    def _evaluate(self, design: Design, finishing: bool = False) -> Evaluation:
        """`evaluate` for a design of the space. One that is `finishing` may pass the time limit."""
        if design in self._cache:
            self._repeats += 1
            if self._repeats > _MAX_REPEATS:
                raise Stopped("repeats")
            self._tick()
            return self._cache[design]
        if finishing and self.evaluations < self._max_evaluations:
            self.evaluations += 1
        else:
            self._spend()
        self._repeats = 0
        evaluation = self._solve(design)
        if len(self._cache) * (self._levels + 100) > _CACHED_LEVELS:
            self._cache.clear()
        self._cache[design] = evaluation
        if evaluation.shortfall:
            self._shortlist.add_miss(evaluation.shortfall, evaluation.cost, design)
        elif design.repair_rate:
            self._shortlist.add(Entry(evaluation.cost, design, evaluation.measures.on_vacation))
            self._record(self.evaluations, evaluation.cost)
        return evaluation

    def _solve(self, design: Design) -> Evaluation:
        if design.repair_rate:
            return self.problem._evaluate_at(design)
        # A range may start at μ = 0. That point is infeasible; its measures are the limit there.
        limit = self.problem._evaluate_at(design._replace(repair_rate=MIN_RATE))
        unmet = ("repair_rate", *limit.unmet)
        return Evaluation(limit.system, limit.measures, limit.cost, unmet, 1e4, self.problem)

    def _record(self, evaluations: int, cost: float) -> None:
        best = self._history[-1].cost if self._history else None
        if cost <= (self.problem.require.budget or math.inf) and (best is None or cost < best):
            self._history.append(Progress(evaluations, self._seconds, cost))

    def _scan(self, batches: Iterable[Designs], threads: int | None = 1) -> Iterator[Scores]:
        """The uncached batch path. Each batch is counted and remembered before it is yielded."""
        cut_short = False

        def within_limit() -> Iterator[Designs]:
            nonlocal cut_short
            left = self._max_evaluations - self.evaluations
            for designs in batches:
                if designs.size > left:
                    designs, cut_short = designs.pick(np.arange(left)), True
                left -= designs.size
                yield designs
                if cut_short:
                    return

        with closing(in_threads(partial(score, self.problem), within_limit(), threads)) as solved:
            for scores in solved:
                self._remember(scores)
                self.evaluations += scores.designs.size
                if cut_short and self.evaluations >= self._max_evaluations:
                    raise Stopped("max_evaluations")
                yield scores
                self._tick()

    def _remember(self, scores: Scores) -> None:
        shortlist = self._shortlist
        columns = np.flatnonzero(scores.served & (scores.cost <= shortlist.cutoff))
        if len(columns):
            shortlist.ties.add(scores.ties(columns))
            for column in columns[record_lows(scores.cost[columns])]:
                self._record(self.evaluations + int(column) + 1, float(scores.cost[column]))
            for column in columns[np.argsort(scores.cost[columns], kind="stable")]:
                if not shortlist.add_plan(scores.entry(column)):
                    break
        elif not shortlist.ties.entries and scores.designs.size:
            missed = scores.shortfalls(self.problem)
            near = np.flatnonzero(missed <= missed.min() * (1 + TIE))
            entry = scores.ties(near)[0]
            shortlist.add_miss(float(missed.min()), entry.cost, entry.design)


def _whole(value: Any) -> int:
    return int(value) if float(value).is_integer() else -1
