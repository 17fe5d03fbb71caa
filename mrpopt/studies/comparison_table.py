"""A comparison's runs, judged against a reference and summed up in a table.

Runs are judged by their objective: the cost, or the unavailability if the goal is availability.
"""

import json
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._checks import invalid
from mrpopt.problem.space import DECISIONS
from mrpopt.search.result import relative_gap
from mrpopt.studies import folder, plan
from mrpopt.studies.workers import Record

if TYPE_CHECKING:
    import pandas as pd

REACHED = 1e-6  # a run this close to the reference, relative to it, has reached it
_SPREAD = ("cost", "gap", "evaluations", "seconds")
_ENDS = ("", "_min", "_max")
_SUMMARY = (
    *("problem", "strategy", "status", "reached"),
    *(name + end for name in _SPREAD for end in _ENDS),
    *("runs", "reference", "reference_kind", "reason", "found", "cost_mean", "cost_sd", "ert"),
)
_WITH_GOALS = ("goal", *(f"objective{end}" for end in (*_ENDS, "_mean", "_sd")))
_RUN = (
    *("problem", "strategy", "seed", "status", "cost", "gap", "reached", "bound"),
    *("evaluations", "seconds", "stopped", *DECISIONS, "availability", "reason", "history"),
)


def summary(heading: Record, records: list[Record]) -> "pd.DataFrame":
    study = heading["study"]
    goals = [problem.get("goal", "cost") for problem in study["problems"]]
    goal_of = dict(zip(plan.problem_names(study), goals, strict=True))
    only_costs = set(goals) == {"cost"}
    rows, single_runs = [], []
    for problem, of_problem in grouped(records, "problem").items():
        reference, kind = _reference(of_problem)
        judged = [r | _judged(r, reference, kind) for r in of_problem if r["strategy"] is not None]
        if not only_costs:
            judged = [r | {"objective": r.get("objective", r.get("cost"))} for r in judged]
        single_runs += judged
        about = {"reference": reference, "reference_kind": kind, "goal": goal_of[problem]}
        rows += [_summed_up(x, reference) | about for x in grouped(judged, "strategy").values()]
    frame = folder.table(rows, _SUMMARY if only_costs else _SUMMARY + _WITH_GOALS)
    # As text, because pandas copies `attrs` deeply at every operation.
    frame.attrs = folder.attributes(heading, "seeds") | {"runs": json.dumps(single_runs)}
    return frame


def runs(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """The single runs behind the rows of a comparison.

    `history` lists each improvement of a run as [evaluations, seconds, objective].

    Args:
        comparison: the table that `compare` returns.

    Returns:
        A row for each problem, strategy and seed.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> len(runs(table))
        4
    """
    records = records_of(comparison)
    return folder.table(records, [*_RUN, *{key: None for record in records for key in record}])


def records_of(comparison: "pd.DataFrame") -> list[Record]:
    """The runs of the rows that a table still has."""
    if "runs" not in getattr(comparison, "attrs", {}):
        raise invalid("comparison", type(comparison), "give the table that `compare` returns")
    pairs = set(zip(comparison["problem"], comparison["strategy"], strict=True))
    records = json.loads(comparison.attrs["runs"])
    return [record for record in records if (record["problem"], record["strategy"]) in pairs]


def grouped(records: Iterable[Record], key: str) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def judged_by(row: Record) -> str:
    """The column of a comparison's row that holds its objective."""
    return "objective" if "objective" in row else "cost"


def objective_of(record: Record) -> float:
    """Infinite for a run that found nothing."""
    value = record.get("objective", record.get("cost"))
    return math.inf if value is None else float(value)


def effort_to(gap: float, record: Record, reference: float, by: str = "evaluations") -> float:
    """The evaluations or seconds until a run came within a gap of the reference, or infinity."""
    end = *(record.get(name, math.inf) for name in ("evaluations", "seconds")), objective_of(record)
    for evaluations, seconds, value in [*record.get("history", ()), end]:
        if relative_gap(value, reference, reference) <= gap:
            return float(evaluations if by == "evaluations" else seconds)
    return math.inf


def _reference(records: list[Record]) -> tuple[float | None, str]:
    """The lowest objective that any run found, and whether it is proved to be the optimum."""
    lowest = min(map(objective_of, records))
    if lowest == math.inf:
        proved = any(r["status"] == "infeasible" for r in records)
        return None, "infeasible" if proved else "none found"
    claims = (objective_of(r) for r in records if r["status"] == "optimal")
    proved = any(relative_gap(claim, lowest, lowest) <= REACHED for claim in claims)
    return lowest, "proved" if proved else "best known"


def _judged(record: Record, reference: float | None, kind: str) -> Record:
    if record["status"] == "skipped":
        return {}
    if reference is None or objective_of(record) == math.inf:
        return {"reached": record["status"] == kind}
    gap = relative_gap(objective_of(record), reference, reference)
    return {"gap": gap, "reached": gap <= REACHED}


def _summed_up(group: list[Record], reference: float | None) -> Record:
    statuses = Counter(record["status"] for record in group)
    mixed = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    found = [record for record in group if objective_of(record) < math.inf]
    summary = {
        "problem": group[0]["problem"],
        "strategy": group[0]["strategy"],
        "status": mixed if len(statuses) > 1 else group[0]["status"],
        "runs": len(group) - statuses["skipped"],
        "found": len(found),
        "reason": next((record["reason"] for record in group if "reason" in record), None),
    }
    if summary["runs"]:
        summary["reached"] = sum(record.get("reached", 0) for record in group) / summary["runs"]
    if ended := [record for record in group if "seconds" in record]:
        for name in (*_SPREAD, "objective"):
            # A run that found nothing counts, as an infinite cost.
            values = [math.inf if record.get(name) is None else record[name] for record in ended]
            spread = map(float, (np.median(values), min(values), max(values)))
            summary |= {name + end: x for end, x in zip(_ENDS, spread, strict=True)}
        if reference is not None:
            summary["ert"] = _expected_running_time(ended, reference)
    if found:
        summary |= _moments("cost", [record["cost"] for record in found])
        summary |= _moments("objective", list(map(objective_of, found)))
    return summary


def _moments(name: str, values: list[float]) -> Record:
    """In exact arithmetic, so that equal values have a deviation of 0."""
    deviation = statistics.stdev(values) if len(values) > 1 else math.nan
    return {f"{name}_mean": statistics.mean(values), f"{name}_sd": deviation}


def _expected_running_time(ended: list[Record], reference: float) -> float:
    """All the runs' evaluations, each up to its first reaching the reference, per success."""
    reached = sum(record["reached"] for record in ended)
    spent = (
        effort_to(REACHED, record, reference) if record["reached"] else record["evaluations"]
        for record in ended
    )
    return float(sum(spent) / reached) if reached else math.inf
