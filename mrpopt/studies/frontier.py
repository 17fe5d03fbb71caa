"""The Pareto front of two objectives, by default cost against unavailability."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mrpopt._checks import Seed, check, check_type, unknown
from mrpopt._jit import clock
from mrpopt._optimize import Limits
from mrpopt.errors import UnsupportedError
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of, with_default_ranges
from mrpopt.search.meter import Progress
from mrpopt.search.result import columns, ranges_searched, row
from mrpopt.search.search import Search
from mrpopt.strategies.spares.efficient import LOSSES, Sampling, held_choices
from mrpopt.studies import folder
from mrpopt.studies.front_tracer import (
    EXHAUSTIVE,
    MARGINAL_ANALYSIS,
    NSGA,
    SMALL_WORK,
    FrontTracer,
)
from mrpopt.studies.pareto import USUAL, Objectives, undominated
from mrpopt.studies.records import table

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_SECONDS = 60.0
NSGA_EVALUATIONS = 2000
STRATEGIES = ("auto", EXHAUSTIVE, *NSGA)
_WHOLE_CURVE = Sampling()


class TracedFront(NamedTuple):
    """The designs of a front in order of the first objective, and how they were found."""

    designs: list[Evaluation]
    objectives: Objectives
    strategy: str
    run: Search
    stopped: str | None

    @property
    def is_exact(self) -> bool:
        """Whether the designs are proved to be the whole front."""
        is_complete = self.strategy == EXHAUSTIVE and not self.stopped
        return is_complete and self.run.evaluator.capabilities.exact


def frontier(
    problem: Problem,
    *,
    objectives: Sequence[str] | None = None,
    strategy: str = "auto",
    seed: int = 0,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> "pd.DataFrame":
    """Find the designs that no other beats on two objectives, in order of the first.

    A requirement on an objective is ignored, and the others are kept. Values within 1e-9 (relative)
    count as equal. If nothing has a price, the number of spares takes the place of the cost.

    Args:
        problem: the costs, the other requirements and the ranges.
        objectives: any two of the cost, the measures and the numeric fields. An objective is
            maximised if more is better, as for `fill_rate`. The default is the cost and the
            unavailability, or the fill rate if that is a workshop's only overall requirement.
        strategy: "exhaustive", or NSGA-II from "optuna" or "pymoo". "auto" is exact for one fleet
            in a discrete space, uses marginal analysis for a workshop, and is otherwise "optuna".
        seed: the seed for NSGA-II and the simulation.
        max_evaluations: the maximum number of designs to solve; for NSGA-II, 2,000 by default.
        time_limit: in seconds; a minute by default. At a limit, the front covers the designs seen.
        progress: called periodically with the evaluations and seconds so far.

    Returns:
        A row for each design. `attrs["strategy"]` says how they were found, `attrs["exact"]`
        whether they are proved to be the whole front, and `attrs["stopped"]` what ended it early.

    Raises:
        InputError: if an objective or the strategy is unknown.
        UnsupportedError: if "exhaustive" is given a continuous rate.

    Example:
        >>> fleet = System(machines=3, repairers=1, failure_rate=0.1, repair_rate=1)
        >>> problem = Problem(fleet, Costs(repairer=10), search={"repairers": Range(1, 3)})
        >>> frontier(problem, objectives=("cost", "queue_wait"))["repairers"].tolist()
        [1, 2, 3]
    """
    limits = Limits(max_evaluations, time_limit)
    return front_table(problem, trace_front(problem, limits, progress, objectives, strategy, seed))


def front_table(problem: Problem, front: TracedFront) -> "pd.DataFrame":
    """Return the table of `frontier`."""
    evaluator, rows = front.run.evaluator, []
    no_cost = {} if front.objectives.are_priced(problem) else {"cost": 0.0}
    for design in front.designs:
        lookup = evaluator.lookup(design.system, quantities_of(design)[0], design.measures)
        rows.append(row(design) | {name: lookup(name) for name in front.objectives} | no_cost)
    frame = table(rows, [*columns(evaluator.searched), *(rows[0] if rows else ())])
    has_default_ranges = evaluator_of(problem).has_default_ranges and evaluator.space.free
    frame.attrs = {
        "format": folder.FORMAT,
        "kind": "frontier",
        "objectives": list(front.objectives),
        "strategy": front.strategy,
        "exact": front.is_exact,
        "method": "exact" if evaluator.capabilities.exact else "simulation",
        "evaluations": front.run.evaluations,
        "stopped": front.stopped,
        "held": held_choices(evaluator) if front.strategy == MARGINAL_ANALYSIS else [],
        "ranges": ranges_searched(evaluator.space) if has_default_ranges else None,
        "time_unit": problem.time_unit,
        "versions": folder.versions(),
    }
    return frame


def trace_front(
    problem: Problem,
    limits: Limits,
    progress: Callable[[Progress], None] | None,
    objectives: Sequence[str] | None = None,
    strategy: str = "auto",
    seed: int = 0,
    on_share: Callable[[float], object] = lambda share: None,
    sampling: Sampling = _WHOLE_CURVE,
) -> TracedFront:
    """Find the designs of `frontier`.

    `on_share` is called with the share of the designs that have been solved or ruled out so far.
    `sampling` selects the points of a workshop's curve to evaluate.
    """
    check_type("problem", problem, Problem)
    seed, require = check("seed", seed, Seed), problem.require
    by_fill_rate = set(require.overall) == {"fill_rate"} and not require.availability
    default = ("cost", "fill_rate") if by_fill_rate else USUAL
    pair = Objectives.checked(problem, objectives or default)
    started, seconds = clock(), limits.time_limit or DEFAULT_SECONDS
    ranked = pair.to_rank(with_default_ranges(problem, started + seconds / 2))
    strategy = _chosen_strategy(evaluator_of(ranked), pair, strategy)
    evaluations = limits.max_evaluations or (NSGA_EVALUATIONS if strategy in NSGA else None)
    run = Search(ranked, seed, evaluations, seconds, progress, spent=clock() - started)
    tracer = FrontTracer(run, pair, on_share)
    stopped = run.until_stopped(lambda: tracer.trace(strategy, sampling))
    if stopped == "max_evaluations" and not limits.max_evaluations:
        stopped = None

    found = [
        tracer.solved.get(design) or run.evaluator.evaluate_at(design, seed, (sampling.effort,))
        for design in map(run.space.typed, tracer.front.designs.T.tolist())
    ]
    kept = undominated([pair.of(design, ranked) for design in found])
    return TracedFront([found[index] for index in kept], pair, strategy, run, stopped)


def _chosen_strategy(evaluator: Evaluator, objectives: Objectives, strategy: str) -> str:
    if strategy not in STRATEGIES:
        raise unknown("strategy", strategy, STRATEGIES)
    continuous = evaluator.space.continuous
    if strategy == EXHAUSTIVE and continuous:
        remedy = 'give its range a step, or use the strategy "optuna"'
        raise UnsupportedError(f"exhaustive cannot take a continuous {continuous[0]}: {remedy}")
    if strategy != "auto":
        return strategy
    if continuous:
        return "optuna"
    is_small = evaluator.space.size <= SMALL_WORK / evaluator.work
    if evaluator.capabilities.markov_chain or (evaluator.capabilities.exact and is_small):
        return EXHAUSTIVE
    (first, _), (service, _) = objectives.minimised()
    spares_suffice = first == "cost" and service in LOSSES
    return MARGINAL_ANALYSIS if spares_suffice and not evaluator.formulas else "optuna"
