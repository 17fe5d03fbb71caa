"""One run of a strategy. It evaluates designs within the limits, and keeps the best of them."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mrpopt._notices import Message
from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System
from mrpopt.model.tracing import keeping_traces, trace_reuses
from mrpopt.problem.evaluation import HOPELESS, Evaluation, effort_of
from mrpopt.problem.problem import Problem, evaluator_of, with_default_ranges
from mrpopt.problem.scores import Designs, Scores, score
from mrpopt.problem.space import Design
from mrpopt.problem.stopping import CONFIRMING, SEARCHING
from mrpopt.search.batch import batch_size, entry, in_threads, record_lows, ties
from mrpopt.search.meter import Meter, Progress, Stopped
from mrpopt.search.pool import RUNNERS_UP, TIE, Entry, SolutionPool
from mrpopt.solver.designs import refuse_too_large
from mrpopt.solver.engine import WORK_PER_SECOND

DEFAULT_WORK_LIMIT = 60 * WORK_PER_SECOND
LAST_RESORT_SECONDS = 300.0  # for a very slow computer, or for work that is not counted
_WORK_PER_EVALUATION = 5000  # Python's overhead
_SHARE_FROM_TRACE = 0.1  # A solve from a kept trace takes about this share of the full work.
_WORTH_ESTIMATING = 1e6  # Above this work, estimate each design's work instead of the maximum.
_CACHED_LEVELS = 10_000_000  # the cache holds state probabilities: about 160 MB of them at most
_SEARCH_SEED_OFFSET = 2**32  # No user's seed then repeats the simulations of a search.
_MAX_REPEATS = 100_000  # a strategy that asks only for cached designs would otherwise never end


PASSED_OVER = Message(
    "designs_too_large", "Some designs have too many states to solve, and were passed over."
)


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


class Run(Meter):
    """The private side of a `Search`, in which a design is a tuple with a value for each axis.

    Attributes:
        pool: the best designs seen.
        bound, tolerance: what the strategy has proved; see `report_bound`.
        by_standbys: the best design for each S, if the strategy has found them all.
        passed_over: the error of the first design that was too large to solve.
        confirmed: the designs that a fresh simulation has evaluated.
        study: the Optuna study, if that is the strategy.
        iterates: the points that a local method visited.
    """

    problem: Problem = None  # type: ignore[assignment]
    seed, hints = 0, Hints()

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
        super().__init__(max_evaluations, time_limit, progress, spent)
        self.evaluator = evaluator_of(self.problem)
        self.space = self.evaluator.space
        self.pool = SolutionPool(self.evaluator)
        self.notes: list[str] = []
        self.bound, self.tolerance = -math.inf, TIE
        self.by_standbys: tuple[Design, ...] | None = None
        self.passed_over: TooLargeError | None = None
        self.confirmed: dict[Design, Evaluation] = {}
        self.study: Any = None
        self.iterates: list[Iterate] = []
        self.trail = Trail()
        self._repeats = 0
        self._replications: dict[Design, int] = {}
        self._cache: dict[Design, Evaluation] = {}

    @property
    def exhausted(self) -> bool:
        """Whether every design in the space has been evaluated, which proves the best one."""
        can_be_exhausted = not self.space.continuous and not self.passed_over
        return can_be_exhausted and len(self._cache) == self.space.size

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
            efforts: the lengths of a simulation. Giving any, even ones equal to the default,
                bypasses the cache. All the simulations in a run share their random numbers.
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
        is_reusable = capabilities.exact and not capabilities.batches
        solved = self._cache.get(design) if is_reusable else None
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
        rates = [axis.name for axis in self.space.axes if axis.low < axis.high and not axis.whole]
        with keeping_traces(rates):
            return super().until_stopped(work)

    def _solve(self, design: Design, seed: int, efforts: Sequence[float]) -> Evaluation:
        evaluator = self.evaluator
        if evaluator.formulas and not evaluator.allows_design(design):
            return evaluator.evaluate_excluded(design, seed, efforts)
        if not self._has_repairs(design):
            return evaluator.placeholder(design, "repair_rate")
        try:
            if evaluator.work == math.inf:  # Do not let the solver fall back on simulation.
                for case in evaluator.cases(evaluator.system_at(design)):
                    refuse_too_large(case)
            # Only the user's own limit may shorten a simulation, so that a seed repeats the run.
            seconds = self.seconds_left if self.limited else math.inf
            reuses = trace_reuses()
            evaluation = evaluator.evaluate_at(design, seed, efforts, seconds)
        except TooLargeError as error:
            self.passed_over = self.passed_over or error.with_traceback(None)
            self.note(PASSED_OVER())
            return evaluator.placeholder(design, "size")
        share = _SHARE_FROM_TRACE if trace_reuses() > reuses else 1.0
        self.work += _WORK_PER_EVALUATION + share * self._work_of(evaluation)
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
