"""Run every strategy on every problem, under the same limits."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

from mrpopt._checks import Seed, check, check_type, invalid, several, whole
from mrpopt._files import PathLike
from mrpopt._optimize import Limits, resolve
from mrpopt.problem import identity
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.result import field_column, outline, trail_of
from mrpopt.search.strategy import Strategy, label_of
from mrpopt.search.supports import Supports
from mrpopt.strategies.auto import Auto
from mrpopt.strategies.optuna import with_seeded_sampler
from mrpopt.studies import folder, manifest
from mrpopt.studies.compare_fronts import compare_fronts
from mrpopt.studies.comparison_runs import DEFAULT_TARGET, RUN_KEYS
from mrpopt.studies.comparison_table import Target, summary
from mrpopt.studies.fresh_sample import FreshSample, needs_scoring
from mrpopt.studies.records import Record
from mrpopt.studies.workers import Work, Workers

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
    target: float = DEFAULT_TARGET,
) -> "pd.DataFrame":
    """Run each strategy on each problem with each seed, and summarise each pair in a row.

    On a simulated problem, every run's designs are scored on one common fresh sample.

    Args:
        problems: one problem or several.
        strategies: names, names with options ("optuna:sampler=random") or `Strategy` objects. The
            default is a selection that suits these problems. Each takes the option `label`.
        seeds: the number of seeds, which then count from 0, or the seeds themselves.
        max_evaluations, time_limit: the limits of each run. With neither, a run stops after about
            a minute's work.
        jobs, scheduler: run on this many local processes, or on the Dask cluster at this address.
        out: a folder in which each run is saved as it finishes. The same call resumes from it,
            and a call with more seeds, strategies or problems makes only the new runs.
        progress: called with the number of finished runs and the total.
        objectives: two objectives, as for `frontier`, to compare fronts. The table then gives each
            strategy's `hypervolume`, as a share of that of the exact or best known front.
        target: a run has reached the reference if its relative gap to it is at most this.

    Returns:
        Medians over the seeds, with `_min` and `_max`, and `cost_mean`, `cost_sd`, `reached` and
        `ert`. `gap` is measured to `reference`, which `reference_kind` calls "proved" or "best
        known". `runs`, `pair_tests`, `mean_ranks` and `friedman_test` take this table. Its `attrs`
        hold the seeds, the target, the number of runs `reused` and the library versions.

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
    target = check("target", target, Target)
    if objectives is not None:
        if target != DEFAULT_TARGET:
            raise invalid("target", target, "fronts are compared by hypervolume, so leave it out")
        if out is not None:
            raise invalid("out", out, "a comparison of fronts is not stored, so leave it out")
        names = ["optuna", "pymoo"] if strategies is None else several("strategies", strategies)
        return compare_fronts(problems, objectives, names, seeds, limits, workers, progress)
    given = (
        _default_strategies(problems) if strategies is None else several("strategies", strategies)
    )
    chosen = _without_duplicates(map(resolve, given))
    folder.check_size(len(problems) * len(chosen) * len(seeds))

    members = manifest.listing(
        list(map(_problem_entry, problems)), list(map(_strategy_entry, chosen))
    )
    study = {"kind": "compare", **members, "seeds": seeds, **limits.to_dict()}
    samples = dict(zip(manifest.problem_names(study), map(FreshSample, problems), strict=True))
    work: list[Work] = []
    for problem, sample in zip(problems, samples.values(), strict=True):
        # One extra run of `auto`, with no limits and no row, finds a reliable reference value.
        work.append(partial(_run, problem, sample, Auto(), 0, Limits()))
        work += [partial(_run, problem, sample, x, seed, limits) for x in chosen for seed in seeds]
    heading, records = folder.carry_out(
        study,
        work,
        workers,
        out,
        progress,
        settings={"target": target},
        upgrade=partial(_upgrade, samples),
    )
    return summary(heading, records)


def _problem_entry(problem: Problem) -> manifest.Member:
    described = identity.described(problem)
    return manifest.Member(
        described, identity.without_remarks(described), identity.code_of(problem)
    )


def _strategy_entry(strategy: Strategy) -> manifest.Member:
    full_name = manifest.name_with_options(strategy)
    return manifest.Member(label_of(strategy) or full_name, full_name, manifest.code_of(strategy))


def _without_duplicates(strategies: Iterable[Strategy]) -> list[Strategy]:
    kept: list[Strategy] = []
    for strategy in strategies:
        if not any(x == strategy and label_of(x) == label_of(strategy) for x in kept):
            kept.append(strategy)
    return kept


def _default_strategies(problems: Iterable[Problem]) -> list[str]:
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


def _run(
    problem: Problem, sample: FreshSample, strategy: Strategy, seed: int, limits: Limits
) -> Record:
    result = folder.run_alone(problem, with_seeded_sampler(strategy), seed, limits, capped=True)
    design = {field_column(name, RUN_KEYS): value for name, value in outline(result).items()}
    record = folder.outcome(result) | design | {"history": result.history}
    trail = trail_of(result)
    record |= {"path": trail.path, "deterministic": strategy.deterministic}
    if problem.goal != "cost":
        record["objective"] = result.objective
    if result.method == "exact":
        return record
    space = evaluator_of(result.problem).space
    incumbents = [(count, seconds, space.named(x)) for count, seconds, x in trail.incumbents]
    return sample.scored(record | {"method": result.method}, incumbents)


def _upgrade(samples: dict[str, FreshSample], record: Record) -> Record:
    """Score a simulated run that an earlier release stored. Only its final design is known."""
    if not needs_scoring(record):
        return record
    last_improvement = record["history"][-1:] if record["cost"] is not None else []
    incumbents = [(count, seconds, record) for count, seconds, _ in last_improvement]
    return samples[record["problem"]].scored(record, incumbents)
