"""Read the single runs back from a comparison's table.

A run is judged by its objective: the cost, or the measure that the problem's goal names.
"""

import json
import math
from typing import TYPE_CHECKING

from mrpopt._checks import invalid
from mrpopt.problem.space import DECISIONS
from mrpopt.studies.records import Record, table

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TARGET = 1e-6
_COLUMNS = (
    *("problem", "strategy", "seed", "status", "cost", "gap", "reached", "bound"),
    *("evaluations", "seconds", "stopped", *DECISIONS, "availability", "reason", "history"),
)
# The entries of a run's record other than its design, cost and availability.
RUN_KEYS = (
    *("problem", "strategy", "seed", "status", "gap", "reached", "bound", "evaluations", "seconds"),
    *("stopped", "reason", "history", "objective", "method", "path", "deterministic"),
    *("own_estimate", "half_width", "infeasible", "run_key", "study_stamp"),
)


def runs(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """Return the single runs behind the rows of a comparison.

    `history` lists each change of a run's best design, as [evaluations, seconds, objective].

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
    return table(records, [*_COLUMNS, *{key: None for record in records for key in record}])


def records_of(comparison: "pd.DataFrame") -> list[Record]:
    """Return the records of the runs, leaving out those of rows that the user has filtered away."""
    if "runs" not in getattr(comparison, "attrs", {}):
        raise invalid("comparison", type(comparison), "give the table that `compare` returns")
    pairs = set(zip(comparison["problem"], comparison["strategy"], strict=True))
    records = json.loads(comparison.attrs["runs"])
    return [record for record in records if (record["problem"], record["strategy"]) in pairs]


def objective_column(row: Record) -> str:
    """Return the name of the column that holds a row's objective."""
    return "objective" if "objective" in row else "cost"


def objective_of(record: Record) -> float:
    """Return a run's final objective, or infinity if it has no feasible design."""
    value = record.get("objective", record.get("cost"))
    return math.inf if value is None else float(value)


def threshold(row: Record, gap: float) -> float:
    """Return the highest objective that is within a relative gap of a row's reference.

    On a simulated problem, no gap is taken to be smaller than the precision of the sample. The
    result is NaN if there is no reference.
    """
    reference = math.nan if row["reference"] is None else float(row["reference"])
    return reference + max(gap * abs(reference), float(row["precision"]))


def first_rows(comparison: "pd.DataFrame") -> dict[str, Record]:
    """Return a row for each problem, from which to read its reference and precision."""
    return {row["problem"]: row for row in comparison.drop_duplicates("problem").to_dict("records")}


def effort_to_reach(objective: float, record: Record, by: str = "evaluations") -> float:
    """Return the evaluations or seconds that a run took to reach an objective, or infinity."""
    end = *(record.get(name, math.inf) for name in ("evaluations", "seconds")), objective_of(record)
    for evaluations, seconds, value in [*record.get("history", ()), end]:
        if value <= objective:
            return float(evaluations if by == "evaluations" else seconds)
    return math.inf
