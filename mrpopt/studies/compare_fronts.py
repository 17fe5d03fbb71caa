"""Compare methods on two objectives, by the hypervolume of their fronts (Zitzler and Thiele)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._checks import invalid
from mrpopt._optimize import Limits, resolve
from mrpopt._phrases import distinct
from mrpopt.errors import InputError, UnsupportedError
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy, label_of
from mrpopt.studies import folder, manifest
from mrpopt.studies.fresh_sample import FreshSample
from mrpopt.studies.frontier import NSGA_EVALUATIONS, STRATEGIES, trace_front
from mrpopt.studies.pareto import Objectives, hypervolume_ratios, undominated
from mrpopt.studies.records import Record, grouped, table
from mrpopt.studies.workers import Work, Workers

if TYPE_CHECKING:
    import pandas as pd


def compare_fronts(
    problems: Sequence[Problem],
    objectives: Sequence[str],
    strategies: Sequence[str | Strategy],
    seeds: Sequence[int],
    limits: Limits,
    workers: Workers,
    progress: folder.Report | None,
) -> "pd.DataFrame":
    """Return a row for each problem and strategy, with the median and range over the seeds."""
    chosen = list(map(_checked, strategies))
    labels = distinct(
        x if isinstance(x, str) else label_of(x) or manifest.name_with_options(x) for x in chosen
    )
    folder.check_size(len(problems) * len(chosen) * len(seeds))
    work: list[Work] = []
    for problem in problems:
        pair = Objectives.checked(problem, objectives)
        ranked = pair.to_rank(problem)
        run = partial(_run, ranked, FreshSample(ranked), pair)
        work.append(partial(run, "auto", 0, Limits()))
        work += [partial(run, strategy, seed, limits) for strategy in chosen for seed in seeds]
    names = [{"name": problem.name} for problem in problems]
    study = {"kind": "compare", "problems": names, "strategies": labels, "seeds": seeds}
    _, records = folder.carry_out(study, work, workers, None, progress)
    if reasons := [record["reason"] for record in records if "reason" in record]:
        raise InputError(reasons[0])
    rows = [row for runs in grouped(records, "problem").values() for row in _rows(runs)]
    return table(rows, list(rows[0]))


def _rows(records: list[Record]) -> Iterable[Record]:
    """Summarise each strategy's runs on one problem. The first record is the reference run."""
    reference, *runs = records
    known = reference["points"] if reference["exact"] else [x for r in records for x in r["points"]]
    best_front = [known[index] for index in undominated(known)]
    for strategy, group in grouped(runs, "strategy").items():
        shares = hypervolume_ratios([run["points"] for run in group], best_front)
        yield {
            "problem": reference["problem"],
            "strategy": strategy,
            "hypervolume": np.median(shares),
            "hypervolume_min": min(shares),
            "hypervolume_max": max(shares),
            "evaluations": np.median([run["evaluations"] for run in group]),
            "runs": len(group),
            "reference_kind": "exact" if reference["exact"] else "best known",
            "method": reference["method"],
        }


def _checked(strategy: str | Strategy) -> str | Strategy:
    """Return the name of one of `frontier`'s methods, or a user's own strategy."""
    if strategy in STRATEGIES:
        return strategy
    if type(chosen := resolve(strategy)).__module__.startswith("mrpopt."):
        remedy = f"give one of the names {', '.join(STRATEGIES)} with no options, or your own class"
        raise invalid(
            "strategy", manifest.name_with_options(chosen), f"it has one objective; {remedy}"
        )
    return chosen


def _run(
    problem: Problem,
    sample: FreshSample,
    pair: Objectives,
    strategy: str | Strategy,
    seed: int,
    limits: Limits,
) -> Record:
    """Make one run, and return the points of its front with both objectives to be minimised."""
    if isinstance(strategy, str):
        front = trace_front(problem, limits, None, pair, strategy, seed)
        search, designs, is_exact = front.run, front.designs, front.is_exact
    else:
        search = _search_with(strategy, problem, pair, seed, limits)
        feasible, is_exact = list(search.feasible.values()), False
        designs = [feasible[i] for i in undominated([pair.of(x, problem) for x in feasible])]
    capabilities = search.evaluator.capabilities
    if not capabilities.exact:
        designs = list(filter(sample.is_feasible, (sample.evaluate(x.design) for x in designs)))
    return {
        "points": [pair.of(design, problem) for design in designs],
        "exact": is_exact,
        "evaluations": search.evaluations,
        "method": "exact" if capabilities.exact else "simulation",
    }


class _FrontSearch(Search):
    """A search with two objectives, which keeps every feasible design that is evaluated."""

    def __init__(self, problem: Problem, pair: Objectives, seed: int, limits: Limits) -> None:
        max_evaluations = limits.max_evaluations or NSGA_EVALUATIONS
        super().__init__(problem, seed, max_evaluations, limits.time_limit)
        self._pair = pair
        self.feasible: dict[tuple[Any, ...], Evaluation] = {}

    def objectives(self, evaluation: Evaluation) -> tuple[float, ...]:
        if evaluation.shortfall == HOPELESS:
            return math.inf, math.inf
        return self._pair.of(evaluation, self.problem)

    def evaluate(self, **decisions: Any) -> Evaluation:
        evaluation = super().evaluate(**decisions)
        design = self.space.design_of(evaluation.system) if evaluation.shortfall != HOPELESS else ()
        self.feasible.pop(design, None)  # More replications may have changed the verdict.
        if evaluation.feasible:
            self.feasible[design] = evaluation
        return evaluation

    def evaluate_many(self, designs: Iterable[Mapping[str, Any]]) -> list[Evaluation]:
        # One at a time, so that the designs solved before a limit ends the run are kept.
        return [self.evaluate(**design) for design in designs]


def _search_with(
    strategy: Strategy, problem: Problem, pair: Objectives, seed: int, limits: Limits
) -> _FrontSearch:
    if reason := strategy.refusal(problem):
        raise UnsupportedError(f"{strategy.name} cannot take this problem: {reason}")
    strategy.prepare(problem)
    search = _FrontSearch(problem, pair, seed, limits)
    if search.until_stopped(lambda: strategy.run(search)) == "interrupt":
        raise KeyboardInterrupt
    return search
