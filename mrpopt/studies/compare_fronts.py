"""Methods for two objectives, compared by the hypervolume of their fronts (Zitzler and Thiele)."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._optimize import Limits
from mrpopt._phrases import distinct
from mrpopt.errors import InputError
from mrpopt.problem.problem import Problem
from mrpopt.studies import folder
from mrpopt.studies.frontier import check_way, traced
from mrpopt.studies.pareto import Objectives, hypervolume_ratios
from mrpopt.studies.workers import Record, Workers

if TYPE_CHECKING:
    import pandas as pd

_ENDS = ("", "_min", "_max")


def compare_fronts(
    problems: Sequence[Problem],
    objectives: Sequence[str],
    strategies: Sequence[str],
    seeds: Sequence[int],
    limits: Limits,
    workers: Workers,
) -> "pd.DataFrame":
    """A row for each problem and strategy, with the median, least and greatest over the seeds."""
    for strategy in strategies:
        check_way(strategy)
    folder.check_size(len(problems) * len(strategies) * len(seeds))
    rows = []
    names = distinct(x.name or f"problem {number}" for number, x in enumerate(problems, 1))
    for name, problem in zip(names, problems, strict=True):
        pair = Objectives.checked(problem, objectives)
        runs = [("auto", 0, Limits()), *itertools.product(strategies, seeds, [limits])]
        work = {number: partial(_front, problem, pair, *run) for number, run in enumerate(runs)}
        with closing(workers.finished(work)) as finished:
            best, *records = (record for _, record in sorted(finished, key=lambda x: x[0]))
        for record in (x for x in (best, *records) if "reason" in x):
            raise InputError(record["reason"])
        fronts = [np.reshape(x["points"], (-1, 2)) for x in (best, *records)]
        reference = fronts[0] if best["exact"] else _undominated(np.vstack(fronts))
        ratios = (
            hypervolume_ratios(fronts[1:], reference) if len(reference) else [np.nan] * len(records)
        )
        evaluations = np.reshape([x["evaluations"] for x in records], (len(strategies), -1))
        for strategy, own, spent in zip(
            strategies, np.reshape(ratios, evaluations.shape), evaluations, strict=True
        ):
            spread = zip(_ENDS, (np.median(own), own.min(), own.max()), strict=True)
            rows.append(
                {"problem": name, "strategy": strategy}
                | {f"hypervolume{end}": value for end, value in spread}
                | {"evaluations": np.median(spent), "runs": len(seeds)}
                | {"reference_kind": "exact" if best["exact"] else "best known"}
            )
    return folder.table(rows, list(rows[0]))


def _front(problem: Problem, pair: Objectives, strategy: str, seed: int, limits: Limits) -> Record:
    table = traced(pair.to_rank(problem), limits, None, pair, strategy, seed)
    points = (
        np.transpose([sign * table[name].to_numpy(float) for name, sign in pair.minimised()])
        if len(table)
        else np.empty(0)
    )
    return {"points": points.tolist(), **{k: table.attrs[k] for k in ("exact", "evaluations")}}


def _undominated(points: np.ndarray) -> np.ndarray:
    import moocore

    return np.asarray(moocore.filter_dominated(points)) if len(points) else points
