"""Every strategy on every problem, under the same limits."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

from mrpopt._checks import Seed, check, check_type, invalid, several, whole
from mrpopt._files import PathLike
from mrpopt._optimize import Limits, resolve, run
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import COUNTS, DECISIONS
from mrpopt.search.result import outline, relative_gap
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.auto import Auto
from mrpopt.studies import folder
from mrpopt.studies.workers import Record, Task, Workers

if TYPE_CHECKING:
    import pandas as pd

REACHED = 1e-6  # a run this close to the reference, relative to it, has reached it
_SPREAD = ("cost", "gap", "evaluations", "seconds")
_SUMMARY = (
    *("problem", "strategy", "status", "reached"),
    *(f"{name}{end}" for name in _SPREAD for end in ("", "_min", "_max")),
    *("runs", "reference", "reference_kind", "reason"),
)
_RUN = (
    *("problem", "strategy", "seed", "status", "cost", "gap", "reached", "bound"),
    *("evaluations", "seconds", "stopped", *DECISIONS, "availability", "reason", "history"),
)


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
) -> "pd.DataFrame":
    """Run each strategy on each problem with each seed, and sum up each pair in a row.

    Args:
        problems: one or several.
        strategies: names, names with options ("optuna:sampler=random") or `Strategy` objects. By
            default, the usual ones for these kinds of problem.
        seeds: how many (from 0), or which.
        max_evaluations, time_limit: for each run. With neither, a run stops after a minute.
        jobs, scheduler: run on this many local processes, or on the Dask cluster at this address.
        out: a folder in which each run is saved as it finishes. The same call resumes from it.
        progress: called with the runs done and the runs in all.

    Returns:
        Medians over the seeds, with `_min` and `_max`. `gap` is to `reference`, which
        `reference_kind` calls "proved" or "best known". `runs` gives the single runs, and `attrs`
        holds the seeds, the library versions and the format version.
    """
    named = _named_problems(problems)
    given = _usual(named.values()) if strategies is None else several("strategies", strategies)
    chosen = _labelled(map(resolve, given))
    if not isinstance(seeds, Iterable):
        seeds = range(check("seeds", seeds, Annotated[int, whole(1, folder.MAX_RUNS)]))
    seeds = list(dict.fromkeys(check("seeds", seed, Seed) for seed in several("seeds", seeds)))
    limits = Limits(max_evaluations, time_limit)
    folder.check_size(len(named) * len(chosen) * len(seeds))

    tasks = []
    for name, problem in named.items():
        # A run of `auto`, outside the limits and the table, gives the gaps a firm reference.
        reference = partial(_run, problem, Auto(), 0, Limits())
        tasks.append(Task({"problem": name, "strategy": None}, reference))
        for label, strategy in chosen.items():
            for seed in seeds:
                labels = {"problem": name, "strategy": label, "seed": seed}
                tasks.append(Task(labels, partial(_run, problem, strategy, seed, limits)))
    study = {
        "kind": "compare",
        "problems": [folder.described(problem) for problem in named.values()],
        "strategies": list(chosen),
        "seeds": seeds,
        **limits.to_dict(),
    }
    return summary(*folder.carry_out(study, tasks, Workers(jobs, scheduler), out, progress))


def runs(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """The single runs behind the rows of a comparison.

    `history` lists each improvement of a run as [evaluations, seconds, cost].
    """
    if "runs" not in getattr(comparison, "attrs", {}):
        raise invalid("comparison", type(comparison), "give the table that `compare` returns")
    pairs = set(zip(comparison["problem"], comparison["strategy"], strict=True))
    records = json.loads(comparison.attrs["runs"])
    return folder.table([r for r in records if (r["problem"], r["strategy"]) in pairs], _RUN)


def _named_problems(problems: Problem | Iterable[Problem]) -> dict[str, Problem]:
    named: dict[str, Problem] = {}
    for number, problem in enumerate(several("problems", problems), 1):
        check_type("problems", problem, Problem)
        name = problem.name or f"problem {number}"
        while name in named:
            name += f" ({number})"
        named[name] = problem
    return named


def _labelled(strategies: Iterable[Strategy]) -> dict[str, Strategy]:
    """Each distinct strategy once. Those that differ but read alike are told apart by a number."""
    labelled: dict[str, Strategy] = {}
    for number, strategy in enumerate(strategies, 1):
        if strategy not in labelled.values():
            label = folder.label(strategy)
            labelled[f"{label} ({number})" if label in labelled else label] = strategy
    return labelled


def _usual(problems: Iterable[Problem]) -> list[str]:
    names = []
    for problem in problems:
        space = spec_of(problem).space
        if not space.continuous:
            names += ["exhaustive", "branch-and-bound", "optuna", "pyomo"]
        elif set(space.free) & set(COUNTS):
            names += ["nested", "two-stage", "optuna"]
        else:
            names += ["scipy", "nested", "optuna", "pyomo"]
    return names


def _run(problem: Problem, strategy: Strategy, seed: int, limits: Limits) -> Record:
    result = run(problem, strategy, seed, limits, capped=True)
    return folder.outcome(result) | outline(result) | {"history": result.history}


def summary(heading: Record, records: list[Record]) -> "pd.DataFrame":
    by_problem = defaultdict(list)
    for record in records:
        by_problem[record["problem"]].append(record)
    rows, single_runs = [], []
    for of_problem in by_problem.values():
        reference, kind = _reference(of_problem)
        by_strategy = defaultdict(list)
        for record in of_problem:
            if record["strategy"] is not None:
                single_runs.append(record | _judged(record, reference, kind))
                by_strategy[record["strategy"]].append(single_runs[-1])
        against = {"reference": reference, "reference_kind": kind}
        rows += [_summed_up(group) | against for group in by_strategy.values()]
    frame = folder.table(rows, _SUMMARY)
    # As text, because pandas copies `attrs` deeply at every operation.
    frame.attrs = folder.attributes(heading, "seeds") | {"runs": json.dumps(single_runs)}
    return frame


def _reference(records: list[Record]) -> tuple[float | None, str]:
    """The lowest cost that any run found, and whether it is proved to be the optimum."""
    lowest = min((r["cost"] for r in records if r.get("cost") is not None), default=None)
    if lowest is None:
        proved = any(r["status"] == "infeasible" for r in records)
        return None, "infeasible" if proved else "none found"
    claims = (r["cost"] for r in records if r["status"] == "optimal")
    proved = any(relative_gap(cost, lowest, lowest) <= REACHED for cost in claims)
    return lowest, "proved" if proved else "best known"


def _judged(record: Record, reference: float | None, kind: str) -> Record:
    if record["status"] == "skipped":
        return {}
    if reference is None or record.get("cost") is None:
        return {"reached": record["status"] == kind}
    gap = relative_gap(record["cost"], reference, reference)
    return {"gap": gap, "reached": gap <= REACHED}


def _summed_up(group: list[Record]) -> Record:
    statuses = Counter(record["status"] for record in group)
    mixed = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    summed = {
        "problem": group[0]["problem"],
        "strategy": group[0]["strategy"],
        "status": mixed if len(statuses) > 1 else group[0]["status"],
        "runs": len(group) - statuses["skipped"],
        "reason": next((record["reason"] for record in group if "reason" in record), None),
    }
    if summed["runs"]:
        summed["reached"] = sum(record.get("reached", 0) for record in group) / summed["runs"]
    if ended := [record for record in group if "seconds" in record]:
        for name in _SPREAD:
            # A run that found nothing counts, as an infinite cost.
            values = [math.inf if record.get(name) is None else record[name] for record in ended]
            spread = map(float, (np.median(values), min(values), max(values)))
            summed |= dict(zip((name, f"{name}_min", f"{name}_max"), spread, strict=True))
    return summed
