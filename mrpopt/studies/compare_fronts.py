"""Compare methods on two objectives, by the hypervolume of their fronts (Zitzler and Thiele)."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._arrays import Array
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
from mrpopt.studies.frontier import traced
from mrpopt.studies.pareto import Objectives, hypervolume_ratios
from mrpopt.studies.records import Record, table
from mrpopt.studies.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

_BUILT_IN = ("auto", "exhaustive", "optuna", "pymoo")
_DEFAULT_EVALUATIONS = 2000  # `frontier` gives NSGA-II the same number.


def compare_fronts(
    problems: Sequence[Problem],
    objectives: Sequence[str],
    strategies: Sequence[str | Strategy],
    seeds: Sequence[int],
    limits: Limits,
    workers: Workers,
) -> "pd.DataFrame":
    """Return a row for each problem and strategy, with the median and range over the seeds."""
    chosen = list(map(_checked, strategies))
    labels = distinct(
        x if isinstance(x, str) else label_of(x) or manifest.name_with_options(x) for x in chosen
    )
    folder.check_size(len(problems) * len(chosen) * len(seeds))
    rows = []
    names = distinct(x.name or f"problem {number}" for number, x in enumerate(problems, 1))
    for name, problem in zip(names, problems, strict=True):
        pair = Objectives.checked(problem, objectives)
        ranked = pair.to_rank(problem)
        find_front = partial(_front, ranked, FreshSample(ranked), pair)
        runs = [("auto", 0, Limits()), *itertools.product(chosen, seeds, [limits])]
        work = {number: partial(find_front, *run) for number, run in enumerate(runs)}
        with closing(workers.finished(work)) as finished:
            best, *records = (record for _, record in sorted(finished, key=lambda x: x[0]))
        for record in (x for x in (best, *records) if "reason" in x):
            raise InputError(record["reason"])
        fronts = [np.reshape(x["points"], (-1, 2)) for x in (best, *records)]
        reference = fronts[0] if best["exact"] else np.vstack(fronts)
        reference = reference[_undominated(reference)]
        ratios = (
            hypervolume_ratios(fronts[1:], reference) if len(reference) else [np.nan] * len(records)
        )
        evaluations = np.reshape([x["evaluations"] for x in records], (len(chosen), -1))
        by_strategy = zip(labels, np.reshape(ratios, evaluations.shape), evaluations, strict=True)
        rows += [
            {
                "problem": name,
                "strategy": label,
                "hypervolume": np.median(shares),
                "hypervolume_min": shares.min(),
                "hypervolume_max": shares.max(),
                "evaluations": np.median(spent),
                "runs": len(seeds),
                "reference_kind": "exact" if best["exact"] else "best known",
            }
            for label, shares, spent in by_strategy
        ]
    return table(rows, list(rows[0]))


def _checked(strategy: str | Strategy) -> str | Strategy:
    """Return the name of one of `frontier`'s methods, or a user's own strategy."""
    if strategy in _BUILT_IN:
        return strategy
    if type(chosen := resolve(strategy)).__module__.startswith("mrpopt."):
        remedy = f"it has one objective; choose from {', '.join(_BUILT_IN)}, or give your own"
        raise invalid("strategy", manifest.name_with_options(chosen), remedy)
    return chosen


def _front(
    problem: Problem,
    sample: FreshSample,
    pair: Objectives,
    strategy: str | Strategy,
    seed: int,
    limits: Limits,
) -> Record:
    """Make one run, and return the points of its front with both objectives to be minimised."""
    if isinstance(strategy, str):
        front = traced(problem, limits, None, pair, strategy, seed)
        designs, about = front.to_dict("records"), front.attrs
        points = [[sign * row[name] for name, sign in pair.minimised()] for row in designs]
    else:
        search = _search_with(strategy, problem, pair, seed, limits)
        points = [list(search.objectives(x)) for x in search.feasible.values()]
        kept = _undominated(np.reshape(points, (-1, 2)))
        designs = [x.design for x in itertools.compress(search.feasible.values(), kept)]
        points = list(itertools.compress(points, kept))
        method = "exact" if search.evaluator.capabilities.exact else "simulation"
        about = {"exact": False, "evaluations": search.evaluations, "method": method}
    if about["method"] == "simulation":
        scored = filter(sample.is_feasible, map(sample.evaluate, designs))
        points = [list(pair.of(evaluation, problem)) for evaluation in scored]
    return {"points": points, "exact": about["exact"], "evaluations": about["evaluations"]}


class _FrontSearch(Search):
    """A search with two objectives, which keeps every feasible design that is evaluated."""

    def __init__(self, problem: Problem, pair: Objectives, seed: int, limits: Limits) -> None:
        most = limits.max_evaluations or _DEFAULT_EVALUATIONS
        super().__init__(problem, seed, most, limits.time_limit)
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


def _undominated(points: Array) -> Array:
    """Return a mask of the points that no other beats."""
    import moocore

    return np.asarray(moocore.is_nondominated(points)) if len(points) else np.zeros(0, bool)
