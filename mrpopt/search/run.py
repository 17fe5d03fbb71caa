"""One run of a strategy. It counts evaluations, enforces limits, and keeps the best designs."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mrpopt import _jit
from mrpopt._notices import Message
from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System
from mrpopt.model.tracing import keeping_traces
from mrpopt.problem.evaluation import HOPELESS, Evaluation, effort_of
from mrpopt.problem.problem import Problem, evaluator_of, with_default_ranges
from mrpopt.problem.scores import Designs, Scores, score
from mrpopt.problem.space import Design
from mrpopt.problem.stopping import CONFIRMING, SEARCHING
from mrpopt.search import interrupts
from mrpopt.search.batch import batch_size, entry, in_threads, record_lows, ties
from mrpopt.search.pool import RUNNERS_UP, TIE, Entry, SolutionPool
from mrpopt.solver.designs import refuse_too_large
from mrpopt.solver.engine import WORK_PER_SECOND

DEFAULT_WORK_LIMIT = 60 * WORK_PER_SECOND
LAST_RESORT_SECONDS = 300.0  # for a very slow computer, or for work that is not counted
_WORK_PER_EVALUATION = 5000  # Python's overhead
_WORTH_ESTIMATING = 1e6  # Above this work, estimate each design's work instead of the maximum.
_CACHED_LEVELS = 10_000_000  # the cache holds state probabilities: about 160 MB of them at most
_SEARCH_SEED_OFFSET = 2**32  # No user's seed then repeats the simulations of a search.
_MAX_REPEATS = 100_000  # a strategy that asks only for cached designs would otherwise never end


PASSED_OVER = Message(
    "designs_too_large", "Some designs have too many states to solve, and were passed over."
)


class Stopped(BaseException):
    """A limit ends the run. Not an `Exception`, so that no strategy or library swallows it."""


class Progress(NamedTuple):
    """Where a run stands. `cost` is the objective of the best feasible design so far."""

    evaluations: int
    seconds: float
    cost: float | None


class Hints(NamedTuple):
    """What a caller can tell a search by simulation, to save runs.

    Attributes:
        starts: designs that are known to be good, the best first.
        runners_up: how many runners-up are worth a confirming run.
        examining: the efforts (relative lengths) of the runs that rank the best few designs.
        confirming: the efforts of the fresh run that confirms a design.
    """

    starts: Sequence[System] = ()
    runners_up: int = RUNNERS_UP
    examining: Sequence[float] = (1.0, 4.0)
    confirming: Sequence[float] = CONFIRMING


class Iterate(NamedTuple):
    """A point of a local method. `penalty` is the weight in its round, or 0 if there is none."""

    start: int
    round: int
    penalty: float
    design: Design


@dataclass
class Trail:
    """The course of a run, by which a comparison judges it.

    Attributes:
        incumbents: the evaluations, the seconds and the design at each change of the best design.
        path: a hash of the designs evaluated one by one, in order.
    """

    incumbents: list[tuple[int, float, Design]] = field(default_factory=list)
    path: int = 0


def _nothing() -> None:
    pass


class Run:
    """The counting, the limits and the solution pool of a `Search`, for designs as tuples.

    Attributes:
        pool: the best designs seen.
        work, work_limit: the work done and allowed, which are the same on any computer.
        history: each improvement of the best feasible cost.
        bound, tolerance: what the strategy has proved; see `report_bound`.
        by_standbys: the best design for each S, if the strategy has found them all.
        study: the Optuna study, if that is the strategy.
        iterates: the points that a local method visited.
    """

    problem: Problem = None  # type: ignore[assignment]
    seed, evaluations, limited, hints = 0, 0, False, Hints()

    def __init__(
        self,
        problem: Problem,
        seed: int = 0,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
        *,
        spent: float = 0.0,
    ) -> None:
        self.problem, self.seed = with_default_ranges(problem), seed
        self.evaluator = evaluator_of(self.problem)
        self.space = self.evaluator.space
        self.evaluations = 0
        self.limited = bool(max_evaluations or time_limit)
        self.max_evaluations = max_evaluations or math.inf
        self.time_limit = time_limit or math.inf
        self.work, self.work_limit = 0.0, math.inf
        self.pool = SolutionPool(self.evaluator)
        self.history: list[Progress] = []
        self.notes: list[str] = []
        self.bound, self.tolerance = -math.inf, TIE
        self.by_standbys: tuple[Design, ...] | None = None
        self._progress = progress
        self._started = _jit.clock() - spent
        self._reported = 0.0
        self._repeats = 0
        self._pending_stop: BaseException | None = None
        self.passed_over: TooLargeError | None = None  # why a design could not be solved
        self._deliver_interrupt: Callable[[], None] = _nothing
        self.confirmed: dict[Design, Evaluation] = {}
        self.study: Any = None
        self.iterates: list[Iterate] = []
        self.trail = Trail()
        self._replications: dict[Design, int] = {}
        self._cache: dict[Design, Evaluation] = {}

    @property
    def seconds(self) -> float:
        return _jit.clock() - self._started

    @property
    def seconds_left(self) -> float:
        """The time until the limit: infinite if there is none."""
        return self.time_limit - self.seconds

    @property
    def exhausted(self) -> bool:
        """Whether every design in the space has been evaluated, which proves the best one."""
        return (
            not self.space.continuous
            and not self.passed_over
            and len(self._cache) == self.space.size
        )

    def report_bound(self, bound: float, tolerance: float = TIE) -> None:
        """State a proved lower bound on the objective: infinity if no design is feasible.

        The result is `optimal` if its objective is within `tolerance` (relative) of this bound.
        """
        self.bound, self.tolerance = bound, tolerance

    def note(self, text: str) -> None:
        """Add a remark for the user to the result."""
        if text not in self.notes:
            self.notes.append(text)

    def limit_by_default(self) -> None:
        """Limit a run for which the user gave no limit to about a minute's work."""
        if not self.limited:
            self.work_limit, self.time_limit = DEFAULT_WORK_LIMIT, LAST_RESORT_SECONDS

    def tick(self, work: float = 0.0) -> None:
        """Report progress periodically, and stop at a limit or if Ctrl-C was pressed.

        Args:
            work: what was done since the last call, apart from evaluations.
        """
        if self._pending_stop:
            raise self._pending_stop
        self._deliver_interrupt()
        self.work += work
        if self.work >= self.work_limit:
            raise Stopped("work_limit")
        seconds = self.seconds
        if self._progress and seconds - self._reported > 0.1:
            self._reported = seconds
            cost = self.history[-1].cost if self.history else None
            self._progress(Progress(self.evaluations, seconds, cost))
        if seconds >= self.time_limit:
            raise Stopped("time_limit")

    def must_stop(self, work: float = 0.0) -> bool:
        """Like `tick`, but return True instead of raising. The next `tick` raises the stop."""
        try:
            self.tick(work)
        except BaseException as stop:  # A progress callback may raise anything.
            self.stop_at_next_tick(stop)
        return self._pending_stop is not None

    def stop_at_next_tick(self, stop: BaseException) -> None:
        self._pending_stop = stop

    def check_limits(self) -> None:
        if self.evaluations >= self.max_evaluations:
            raise Stopped("max_evaluations")
        self.tick()

    def spend(self, designs: int = 1) -> None:
        """Count some solves, or stop if the limits leave no room for them all."""
        self.check_limits()
        if self.evaluations + designs > self.max_evaluations:
            raise Stopped("max_evaluations")
        self.evaluations += designs

    def evaluate_at(
        self,
        design: Design,
        finishing: bool = False,
        efforts: Sequence[float] = SEARCHING,
        repeating: bool = False,
    ) -> Evaluation:
        """Solve and price a design of the space.

        Args:
            design: the design.
            finishing: whether to evaluate it even if the time limit has passed.
            efforts: the lengths of a simulation; any but the default bypasses the cache. All the
                simulations in a run share their random numbers.
            repeating: whether a cache hit is exempt from the limit on repeated requests.
        """
        if design in self._cache and (efforts is SEARCHING or self.evaluator.capabilities.exact):
            self._repeats += not repeating
            if self._repeats > _MAX_REPEATS:
                raise Stopped("repeats")
            self.tick()
            return self._cache[design]
        if finishing and self.evaluations < self.max_evaluations:
            self.evaluations += 1
        else:
            self.spend()
        return self._consider(design, self._solve(design, self.seed + _SEARCH_SEED_OFFSET, efforts))

    def confirm(self, design: Design) -> Evaluation:
        """Evaluate a design by the fresh simulation that the result will show."""
        self.spend()
        self.confirmed[design] = self._solve(design, self.seed, self.hints.confirming)
        return self._consider(design, self.confirmed[design])

    def replicate(self, design: Design, replications: int) -> Evaluation:
        """Simulate a design this many times as long, and count the replications that are new."""
        made = self._replications.get(design, 1) if design in self._cache else 0
        if self.evaluator.capabilities.exact or replications <= max(made, 1):
            return self.evaluate_at(design)
        self.spend(replications - made)
        self._replications[design] = replications
        efforts = [replications * effort for effort in SEARCHING]
        evaluation = self._solve(design, self.seed + _SEARCH_SEED_OFFSET, efforts)
        if made:  # The earlier estimate may have been lucky, so fill the pool again without it.
            self.pool = SolutionPool(self.evaluator)
            for other in [x for x in self._cache if x != design]:
                self._add_to_pool(other, self._cache[other])
        return self._consider(design, evaluation)

    def known_evaluation(self, design: Design) -> Evaluation | None:
        """Return an evaluation of a design that a result may show, if the run has one.

        A search's own simulations are biased, and a batch differs from a single solve by rounding.
        """
        capabilities = self.evaluator.capabilities
        solved = (
            self._cache.get(design) if capabilities.exact and not capabilities.batches else None
        )
        is_solved = solved and solved.shortfall != HOPELESS
        return self.confirmed.get(design) or (solved if is_solved else None)

    def _consider(self, design: Design, evaluation: Evaluation) -> Evaluation:
        self._keep(design, evaluation)
        self._add_to_pool(design, evaluation)
        if not evaluation.shortfall:
            self._record(self.evaluations, evaluation.objective)
        self._note_incumbent()
        return evaluation

    def _add_to_pool(self, design: Design, evaluation: Evaluation) -> None:
        if not evaluation.shortfall:
            away = evaluation.measures.on_vacation
            self.pool.add(Entry(evaluation.objective, design, away, evaluation.cost))
        elif evaluation.shortfall != HOPELESS:
            self.pool.add_miss(evaluation.shortfall, evaluation.objective, design)

    def _note_incumbent(self) -> None:
        incumbents, best = self.trail.incumbents, self.pool.ties.entries
        if best and not (incumbents and incumbents[-1][2] == best[0].design):
            incumbents.append((self.evaluations, self.seconds, best[0].design))

    def evaluate_all(self, designs: Sequence[Design]) -> list[Evaluation]:
        """Like `evaluate_at` for each design, but new designs are solved in batches."""
        new = [x for x in dict.fromkeys(designs) if x not in self._cache and self._has_repairs(x)]
        evaluations: dict[Design, Evaluation] = {}
        if new and self.evaluator.capabilities.batches and self.evaluator.work < math.inf:
            self.check_limits()
            size = batch_size(self.evaluator.work)
            batches = (np.array(new[i : i + size], float).T for i in range(0, len(new), size))
            for scores in self.scan(batches):
                evaluations |= {scores.design(i): scores.evaluation(i) for i in range(scores.size)}
        for design, evaluation in evaluations.items():
            self._keep(design, evaluation)
        return [evaluations.get(design) or self.evaluate_at(design) for design in designs]

    def scan(
        self, batches: Iterable[Designs], threads: int | None = 1, prune: bool = False
    ) -> Iterator[Scores]:
        """Solve batches without the cache. Each is counted and pooled before it is yielded.

        With `prune`, a design that costs too much to join the pool is treated as infeasible, so
        its stress cases and risks are not computed.
        """
        cut_short = False

        def within_limit() -> Iterator[tuple[Designs, float]]:
            nonlocal cut_short
            left = self.max_evaluations - self.evaluations
            for designs in batches:
                if self.evaluator.formulas:
                    designs = designs[:, self.evaluator.allowed(designs)]
                if not designs.shape[1]:
                    continue
                if designs.shape[1] > left:
                    designs, cut_short = designs[:, : int(left)], True
                left -= designs.shape[1]
                yield designs, self.pool.cutoff if prune else math.inf
                if cut_short:
                    return

        solved = in_threads(lambda batch: score(self.evaluator, *batch), within_limit(), threads)
        with closing(solved):
            for scores in solved:
                self._add_batch_to_pool(scores)
                self.evaluations += scores.size
                self._note_incumbent()
                if cut_short and self.evaluations >= self.max_evaluations:
                    raise Stopped("max_evaluations")
                yield scores
                self.tick()

    def without_cache(self) -> "Run":
        """Return a copy that is small enough to pickle."""
        light = copy.copy(self)
        light._cache = {}  # noqa: SLF001
        return light

    def until_stopped(self, work: Callable[[], object]) -> str | None:
        """Call `work`, and return the reason why it ended early, or None."""
        rates = [axis.name for axis in self.space.axes if axis.low < axis.high and not axis.whole]
        try:
            with interrupts.deferred() as self._deliver_interrupt, keeping_traces(rates):
                work()
                if self._pending_stop:
                    raise self._pending_stop
        except Stopped as stop:
            return str(stop)
        except KeyboardInterrupt:
            return "interrupt"
        return None

    def _solve(self, design: Design, seed: int, efforts: Sequence[float]) -> Evaluation:
        if self.evaluator.formulas and not all(
            self.evaluator.allows(dict(self.space.decided(design)))
        ):
            return self.evaluator.evaluate_excluded(design, seed, efforts)
        if not self._has_repairs(design):
            return self.evaluator.placeholder(design, "repair_rate")
        try:
            if (
                self.evaluator.work == math.inf
            ):  # Otherwise the solver would fall back on simulation.
                for case in self.evaluator.cases(self.evaluator.system_at(design)):
                    refuse_too_large(case)
            evaluation = self.evaluator.evaluate_at(design, seed, efforts, self.seconds_left)
        except TooLargeError as error:
            self.passed_over = self.passed_over or error.with_traceback(None)
            self.note(PASSED_OVER())
            return self.evaluator.placeholder(design, "size")
        self.work += _WORK_PER_EVALUATION + self._work_of(evaluation)
        return evaluation

    def _work_of(self, evaluation: Evaluation) -> float:
        evaluator = self.evaluator
        if not evaluator.capabilities.exact:
            return evaluator.work * effort_of(evaluation)
        is_slow = evaluator.work > _WORTH_ESTIMATING
        return evaluator.work_of(evaluation.system) if is_slow else evaluator.work

    def _has_repairs(self, design: Design) -> bool:
        """Return whether μ is positive. A range may start at 0, where no design is feasible."""
        return bool(self.space.value(design, "repair_rate"))

    def _keep(self, design: Design, evaluation: Evaluation) -> None:
        self._repeats = 0
        self.trail.path = hash((self.trail.path, design))
        if len(self._cache) * (self.evaluator.levels + 100 * len(design)) > _CACHED_LEVELS:
            self._cache.clear()
        self._cache[design] = evaluation

    def _record(self, evaluations: int, cost: float) -> None:
        best = self.history[-1].cost if self.history else None
        if cost <= self.evaluator.max_objective and (best is None or cost < best):
            self.history.append(Progress(evaluations, self.seconds, cost))

    def _add_batch_to_pool(self, scores: Scores) -> None:
        pool, objective = self.pool, scores.objective
        columns = np.flatnonzero(scores.served & (objective <= pool.cutoff))
        if len(columns):
            pool.ties.add(ties(scores, columns, pool.ties))
            for column in columns[record_lows(objective[columns])]:
                self._record(self.evaluations + int(column) + 1, float(objective[column]))
            for column in columns[np.argsort(objective[columns], kind="stable")]:
                if not pool.add_plan(entry(scores, column)):
                    break
        elif not pool.ties.entries and scores.size:
            missed = scores.shortfalls()
            near = np.flatnonzero(missed <= missed.min() * (1 + TIE))
            nearest = ties(scores, near, pool.ties)[0]
            pool.add_miss(float(missed.min()), nearest.objective, nearest.design)
