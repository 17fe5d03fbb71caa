"""Judge a comparison's runs against a reference, and summarise them in a table."""

import json
import math
import statistics
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import numpy as np

from mrpopt._checks import number
from mrpopt.search.pool import TIE
from mrpopt.search.result import relative_gap
from mrpopt.studies import folder, manifest
from mrpopt.studies.comparison_runs import DEFAULT_TARGET, effort_to_reach, objective_of, threshold
from mrpopt.studies.independence import are_independent, are_repeats
from mrpopt.studies.records import Record, grouped, table

if TYPE_CHECKING:
    import pandas as pd

Target = Annotated[float, number("a relative gap below 1, such as 0.01 for 1%", ge=0, lt=1)]

_PROOF_TOLERANCE = 1e-6  # The strategies prove their optima to this relative gap.
_WITH_RANGE = ("cost", "gap", "evaluations", "seconds")
_SUFFIXES = ("", "_min", "_max")
_COLUMNS = (
    *("problem", "strategy", "status", "reached"),
    *(name + suffix for name in _WITH_RANGE for suffix in _SUFFIXES),
    *("runs", "reference", "reference_kind", "reason", "found", "cost_mean", "cost_sd", "ert"),
    *("method", "precision", "infeasible", "repeated", "independent"),
)
_GOAL_COLUMNS = ("goal", *(f"objective{suffix}" for suffix in (*_SUFFIXES, "_mean", "_sd")))
_INTERNAL_KEYS = ("path", "deterministic")


def summary(heading: Record, records: list[Record]) -> "pd.DataFrame":
    """Return the table of a comparison, with a row for each problem and strategy."""
    study, target = heading["study"], heading.get("target", DEFAULT_TARGET)
    goals = [problem.get("goal", "cost") for problem in study["problems"]]
    goal_of = dict(zip(manifest.problem_names(study), goals, strict=True))
    only_costs, users_own = set(goals) == {"cost"}, manifest.users_strategies(study)
    rows, single_runs = [], []
    for problem, problem_runs in grouped(records, "problem").items():
        reference = _reference(problem_runs) | {"goal": goal_of[problem]}
        limit = threshold(reference, max(target, TIE))
        judged = [
            run | _judge(run, reference, limit)
            for run in problem_runs
            if run["strategy"] is not None
        ]
        if not only_costs:
            judged = [run | {"objective": run.get("objective", run.get("cost"))} for run in judged]
        for strategy, group in grouped(judged, "strategy").items():
            independent = strategy not in users_own or are_independent(group)
            checks = {"repeated": are_repeats(group), "independent": independent}
            rows.append(_summarise(group, limit) | reference | checks)
        single_runs += [{k: run[k] for k in run if k not in _INTERNAL_KEYS} for run in judged]
    frame = table(rows, _COLUMNS if only_costs else _COLUMNS + _GOAL_COLUMNS)
    # The runs are kept as text, because pandas deep-copies `attrs` at every operation.
    extra = {"target": target, "runs": json.dumps(single_runs)}
    frame.attrs = folder.attributes(heading, "seeds") | extra
    return frame


def _reference(records: list[Record]) -> Record:
    """Describe the lowest objective that any run found on one problem.

    `precision` is the 95% half-width of a difference between two such estimates. It treats them as
    independent, which errs on the wide side because they share their random numbers.
    """
    best = min(records, key=objective_of)
    lowest = objective_of(best)
    if lowest == math.inf:
        kind = "infeasible" if any(r["status"] == "infeasible" for r in records) else "none found"
    else:
        claims = (objective_of(r) for r in records if r["status"] == "optimal")
        proved = any(relative_gap(claim, lowest, lowest) <= _PROOF_TOLERANCE for claim in claims)
        kind = "proved" if proved else "best known"
    return {
        "reference": lowest if lowest < math.inf else None,
        "reference_kind": kind,
        "method": next((r["method"] for r in records if "method" in r), "exact"),
        "precision": math.sqrt(2) * (best.get("half_width") or 0.0),
    }


def _judge(record: Record, reference: Record, limit: float) -> Record:
    """Return a run's gap and whether it reached the reference, or proved that there is none."""
    if record["status"] == "skipped":
        return {}
    if (objective := objective_of(record)) == math.inf:
        return {"reached": record["status"] == reference["reference_kind"]}
    gap = relative_gap(objective, reference["reference"], reference["reference"])
    return {"gap": gap, "reached": objective <= limit}


def _summarise(group: list[Record], limit: float) -> Record:
    """Summarise one strategy's runs on one problem. `limit` is the objective to reach."""
    statuses = Counter(record["status"] for record in group)
    mixed = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    found = [record for record in group if objective_of(record) < math.inf]
    runs = len(group) - statuses["skipped"]
    row = {
        "problem": group[0]["problem"],
        "strategy": group[0]["strategy"],
        "status": mixed if len(statuses) > 1 else group[0]["status"],
        "runs": runs,
        "found": len(found),
        "reason": next((record["reason"] for record in group if "reason" in record), None),
    }
    for name in ("reached", "infeasible") if runs else ():
        row[name] = sum(record.get(name, 0) for record in group) / runs
    if finished := [record for record in group if "seconds" in record]:
        for name in (*_WITH_RANGE, "objective"):
            # A run that found nothing counts as an infinite cost.
            values = [math.inf if record.get(name) is None else record[name] for record in finished]
            spread = map(float, (np.median(values), min(values), max(values)))
            row |= {name + suffix: x for suffix, x in zip(_SUFFIXES, spread, strict=True)}
        if not math.isnan(limit):
            row["ert"] = _expected_running_time(finished, limit)
    if found:
        row |= _mean_and_deviation("cost", [record["cost"] for record in found])
        row |= _mean_and_deviation("objective", list(map(objective_of, found)))
    return row


def _mean_and_deviation(name: str, values: list[float]) -> Record:
    """Use exact arithmetic, so that equal values have a standard deviation of exactly 0."""
    deviation = statistics.stdev(values) if len(values) > 1 else math.nan
    return {f"{name}_mean": statistics.mean(values), f"{name}_sd": deviation}


def _expected_running_time(finished: list[Record], limit: float) -> float:
    """Return the evaluations spent per success. A successful run counts until it succeeded."""
    successes = sum(record["reached"] for record in finished)
    spent = (
        effort_to_reach(limit, record) if record["reached"] else record["evaluations"]
        for record in finished
    )
    return float(sum(spent) / successes) if successes else math.inf
