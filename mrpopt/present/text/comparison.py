"""What to say about a comparison."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mrpopt.present.text import words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import figure, missing, money, percent
from mrpopt.studies.comparison_table import grouped, judged_by
from mrpopt.studies.ranking import LEVEL, seeds_needed
from mrpopt.studies.workers import Record

if TYPE_CHECKING:
    import pandas as pd

RANK_HEADER = ("Strategy", "Mean rank", "Problems taken", "Targets reached")
_MOST_TESTS = 30  # more are left to the files and the JSON


def comparison(
    table: "pd.DataFrame", pair_tests: "pd.DataFrame", mean_ranks: "pd.DataFrame"
) -> Blocks:
    tests = pair_tests.to_dict("records")
    decisive = [test for test in tests if test["enough_seeds"]]
    tests_of = grouped(decisive, "problem")
    problems = grouped(table.to_dict("records"), "problem")
    for name, rows in problems.items():
        objective = minimised(rows[0]).capitalize()
        header = ["Strategy", "Status", objective, "Gap", "Reached", "Evaluations", "Seconds"]
        yield Table(header, [*map(_medians, rows)], f"{name}: {reference(rows[0])}", words=2)
        if repeated := [row for row in rows if row["runs"] > 1]:
            header = ["Strategy", "Found", "Mean", "SD", "ERT", "Wins", "Losses"]
            yield Table(header, [_means(row, tests_of[name]) for row in repeated])
        if tests_of[name] and len(decisive) <= _MOST_TESTS:
            header = ["A", "B", "p", "p, Holm", "A12", "Better"]
            yield Table(header, [*map(_tested, tests_of[name])], words=2)
        for row in rows:
            if not missing(row["reason"]):
                yield Paragraph(f"{row['strategy']} ({row['status']}): {row['reason']}", "warning")
    if len(problems) > 1:
        yield Table(RANK_HEADER, ranks(mean_ranks), f"Across {len(problems)} problems")
    if caution := too_few_seeds(table, tests):
        yield Paragraph(caution, "warning")
    yield from _legend(table, len(decisive))


def minimised(row: Record) -> str:
    return "unavailability" if row.get("goal") == "availability" else "cost"


def reference(row: Record) -> str:
    value = money(row["reference"])
    named = value if minimised(row) == "cost" else f"an unavailability of {value}"
    return {
        "proved": f"the proved optimum is {named}",
        "best known": f"the best known {minimised(row)} is {value}, with no proof",
        "infeasible": "proved infeasible",
        "none found": "no feasible design was found",
    }[row["reference_kind"]]


def ranks(mean_ranks: "pd.DataFrame") -> list[list[str]]:
    return [
        [row.strategy, f"{row.mean_rank:.2f}", str(row.problems), percent(row.targets)]
        for row in mean_ranks.itertuples()
    ]


def too_few_seeds(table: "pd.DataFrame", tests: list[Record]) -> str | None:
    if all(test["enough_seeds"] for test in tests):
        return None
    strategies = int(table[table["runs"] > 0].groupby("problem").size().max())
    return (
        f"Too few seeds to conclude anything: among {strategies} strategies, a difference can be "
        f"significant at {LEVEL:.0%} only with {seeds_needed(strategies)} or more runs of each."
    )


def better(test: Record) -> str | None:
    """The strategy that a test shows to be the better, if it shows one."""
    if not test["enough_seeds"] or test["p_holm"] > LEVEL:
        return None
    return str(test["a"] if test["a12"] < 0.5 else test["b"])


def finite(value: float, form: Callable[[float], str]) -> str:
    return form(float(value)) if math.isfinite(value) else "-"


def count(value: float) -> str:
    return f"{value:,.0f}"


def gap(value: float) -> str:
    return percent(value if value > 1e-9 else 0.0)


def deviation(row: Record) -> str:
    """A deviation that is only rounding is shown as 0."""
    mean, sd = row[f"{judged_by(row)}_mean"], row[f"{judged_by(row)}_sd"]
    return finite(sd, lambda x: figure(x if x > 1e-9 * abs(mean) else 0.0, 3))


def _medians(row: Record) -> list[str]:
    def spread(name: str, form: Callable[[float], str]) -> str:
        median, low, high = (finite(row[name + end], form) for end in ("", "_min", "_max"))
        return median if low == high else f"{median} [{low}, {high}]"

    return [
        row["strategy"],
        row["status"],
        finite(row[judged_by(row)], money),
        spread("gap", gap),
        percent(row["reached"]),
        spread("evaluations", count),
        spread("seconds", lambda seconds: figure(seconds, 2)),
    ]


def _means(row: Record, tests: list[Record]) -> list[str]:
    name = row["strategy"]
    winners = [better(test) for test in tests if name in (test["a"], test["b"])]
    wins, draws = winners.count(name), winners.count(None)
    return [
        name,
        f"{row['found']} of {row['runs']}",
        finite(row[f"{judged_by(row)}_mean"], money),
        deviation(row),
        finite(row["ert"], count),
        *((str(wins), str(len(winners) - wins - draws)) if winners else ("-", "-")),
    ]


def _tested(test: Record) -> list[str]:
    verdict = {test["a"]: "A", test["b"]: "B"}.get(better(test), "neither")
    numbers = figure(test["p"], 2), figure(test["p_holm"], 2), f"{test['a12']:.2f}"
    return [test["a"], test["b"], *numbers, verdict]


def _legend(table: "pd.DataFrame", tests: int) -> Blocks:
    seeds = len(table.attrs["seeds"])
    yield Paragraph(
        f"Medians over {words.counted(seeds, 'seed')}, with the range in brackets. Reached is the "
        "share of seeds within 1e-6 of the reference. Bounds and the work inside HiGHS or SCIP are "
        "not evaluations, so compare those strategies by time.",
        "aside",
    )
    if seeds > 1:
        yield Paragraph(
            "Mean and SD are over the runs that found a design. ERT is the evaluations spent for "
            "each reaching of the reference. Wins and losses are by Mann–Whitney tests, at "
            f"{LEVEL:.0%} after Holm's correction.",
            "aside",
        )
    if tests > _MOST_TESTS:
        yield Paragraph(f"--out and --json give all {tests:,} tests.", "aside")
    elif tests:
        yield Paragraph("A12 is the chance that a run of A ends worse than one of B.", "aside")
