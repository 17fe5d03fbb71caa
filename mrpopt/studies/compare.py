"""Every strategy on every problem, under the same limits."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

from mrpopt._checks import Seed, check, check_type, invalid, several, whole
from mrpopt._files import PathLike
from mrpopt._optimize import Limits, resolve
from mrpopt.problem import identity
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.result import outline
from mrpopt.search.strategy import Strategy, label_of
from mrpopt.search.supports import Supports
from mrpopt.strategies.auto import Auto
from mrpopt.studies import folder, plan
from mrpopt.studies.compare_fronts import compare_fronts
from mrpopt.studies.comparison_table import summary
from mrpopt.studies.workers import Record, Work, Workers

if TYPE_CHECKING:
    import pandas as pd


def compare(
    problems: Problem | Iterable[Problem],
    strategies: Iterable[str | Strategy] | None = None,
    *,
    seeds: int | Iterable[int] = 3,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: folder.Report | None = None,
    objectives: Sequence[str] | None = None,
) -> "pd.DataFrame":
    """Run each strategy on each problem with each seed, and sum up each pair in a row.

    Args:
        problems: one or several.
        strategies: names, names with options ("optuna:sampler=random") or `Strategy` objects. By
            default, the usual ones for these kinds of problem. Each takes the option `label`.
        seeds: how many (from 0), or which.
        max_evaluations, time_limit: for each run. With neither, a run stops after a minute.
        jobs, scheduler: run on this many local processes, or on the Dask cluster at this address.
        out: a folder in which each run is saved as it finishes. The same call resumes from it,
            and one with more seeds, strategies or problems runs only what is new.
        progress: called with the runs done and the runs in all.
        objectives: two, as for `frontier`, to compare its strategies instead. The table then gives
            the `hypervolume` of their fronts as a share of the exact or best known one's.

    Returns:
        Medians over the seeds, with `_min` and `_max`, and `cost_mean`, `cost_sd` and `ert`. `gap`
        is to `reference`, which `reference_kind` calls "proved" or "best known". `runs`,
        `pair_tests` and `mean_ranks` take this table. Its `attrs` hold the seeds, the number of
        runs `reused`, the library versions and the format version.

    Raises:
        InputError: if a strategy is unknown, or `out` holds another study.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> table["status"][0]
        'optimal'
    """
    problems = several("problems", problems)
    for problem in problems:
        check_type("problems", problem, Problem)
    if not isinstance(seeds, Iterable):
        seeds = range(check("seeds", seeds, Annotated[int, whole(1, folder.MAX_RUNS)]))
    seeds = list(dict.fromkeys(check("seeds", seed, Seed) for seed in several("seeds", seeds)))
    limits, workers = Limits(max_evaluations, time_limit), Workers(jobs, scheduler)
    if objectives is not None:
        if out is not None:
            raise invalid("out", out, "a comparison of fronts is not stored, so leave it out")
        names = ["optuna", "pymoo"] if strategies is None else several("strategies", strategies)
        return compare_fronts(problems, objectives, names, seeds, limits, workers)
    given = _usual(problems) if strategies is None else several("strategies", strategies)
    chosen = _each_once(map(resolve, given))
    folder.check_size(len(problems) * len(chosen) * len(seeds))

    work: list[Work] = []
    for problem in problems:
        # A run of `auto`, outside the limits and the table, gives the gaps a firm reference.
        work.append(partial(_run, problem, Auto(), 0, Limits()))
        work += [partial(_run, problem, x, seed, limits) for x in chosen for seed in seeds]
    members = plan.listing(list(map(_problem, problems)), list(map(_strategy, chosen)))
    study = {"kind": "compare", **members, "seeds": seeds, **limits.to_dict()}
    return summary(*folder.carry_out(study, work, workers, out, progress))


def _problem(problem: Problem) -> plan.Member:
    described = identity.described(problem)
    return plan.Member(described, identity.without_remarks(described), identity.code_of(problem))


def _strategy(strategy: Strategy) -> plan.Member:
    spelt = plan.spelt_out(strategy)
    return plan.Member(label_of(strategy) or spelt, spelt, plan.code_of(strategy))


def _each_once(strategies: Iterable[Strategy]) -> list[Strategy]:
    kept: list[Strategy] = []
    for strategy in strategies:
        if not any(x == strategy and label_of(x) == label_of(strategy) for x in kept):
            kept.append(strategy)
    return kept


def _usual(problems: Iterable[Problem]) -> list[str]:
    names = []
    for problem in problems:
        space = evaluator_of(problem).space
        if Supports.ANY_CHAIN.refusal(evaluator_of(problem)):
            names += ["auto", "optuna", "annealing"]
        elif not space.continuous:
            names += ["exhaustive", "branch-and-bound", "optuna", "pyomo"]
        elif any(space[name].whole for name in space.free):
            names += ["nested", "two-stage", "optuna"]
        else:
            names += ["scipy", "nested", "optuna", "pyomo"]
    return names


def _run(problem: Problem, strategy: Strategy, seed: int, limits: Limits) -> Record:
    result = folder.run_alone(problem, strategy, seed, limits, capped=True)
    record = folder.outcome(result) | outline(result) | {"history": result.history}
    if result.method != "exact":  # the search's own estimates may have been flattered
        confirmed = [
            [*x[:2], max(x.cost or 0, result.objective or math.inf)] for x in result.history
        ]
        record |= {"method": result.method, "history": confirmed if result.best else []}
    return record if problem.goal == "cost" else record | {"objective": result.objective}
