"""The text of a comparison: its tables, cautions and legend."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mrpopt.present.text import words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import figure, missing, money, percent
from mrpopt.problem.objective import MINIMISED
from mrpopt.studies.comparison_runs import objective_column
from mrpopt.studies.friedman import FriedmanTest
from mrpopt.studies.ranking import LEVEL, seeds_needed
from mrpopt.studies.records import Record, grouped

if TYPE_CHECKING:
    import pandas as pd

RANK_HEADER = ("Strategy", "Mean rank", "Problems taken", "Targets reached")
SIGNED_RANK_HEADER = ("A", "B", "Wins", "Losses", "p", "p, Holm", "Better")
_MAX_TESTS = 30  # Any more are given only in the files and the JSON.


def comparison(
    table: "pd.DataFrame",
    pair_tests: "pd.DataFrame",
    mean_ranks: "pd.DataFrame",
    friedman: FriedmanTest | None,
) -> Blocks:
    tests = pair_tests.to_dict("records")
    conclusive = [test for test in tests if test["enough_seeds"]]
    tests_of = grouped(conclusive, "problem")
    problems = grouped(table.to_dict("records"), "problem")
    for name, rows in problems.items():
        objective = minimised(rows[0]).capitalize()
        header = ["Strategy", "Status", objective, "Gap", "Reached", "Evaluations", "Seconds"]
        yield Table(header, [*map(_median_cells, rows)], f"{name}: {reference(rows[0])}", words=2)
        if with_several_runs := [row for row in rows if row["runs"] > 1]:
            header = ["Strategy", "Found", "Mean", "SD", "ERT", "Wins", "Losses"]
            yield Table(header, [_mean_cells(row, tests_of[name]) for row in with_several_runs])
        if tests_of[name] and len(conclusive) <= _MAX_TESTS:
            header = ["A", "B", "p", "p, Holm", "A12", "Better"]
            yield Table(header, [*map(_test_cells, tests_of[name])], words=2)
        for row in rows:
            if not missing(row["reason"]):
                yield Paragraph(f"{row['strategy']} ({row['status']}): {row['reason']}", "warning")
            if row["infeasible"] > 0:
                failed = f"{round(row['infeasible'] * row['runs'])} of {row['runs']} runs"
                text = f"{failed} returned a design that is infeasible on the fresh sample."
                yield Paragraph(f"{row['strategy']}: {text}", "warning")
    if len(problems) > 1:
        yield Table(RANK_HEADER, rank_cells(mean_ranks), f"Across {len(problems)} problems")
    if friedman:
        yield Paragraph(friedman_verdict(friedman))
        title = "Signed-rank tests: the problems on which A wins and loses"
        yield Table(SIGNED_RANK_HEADER, signed_rank_cells(friedman), title, words=2)
    elif len(problems) > 1 and len(mean_ranks) > 1:
        text = "Friedman's test needs two problems on which every strategy has independent runs."
        yield Paragraph(text, "aside")
    for caution in cautions(table, tests):
        yield Paragraph(caution, "warning")
    yield from _legend(table, len(conclusive))


def minimised(row: Record) -> str:
    """Name the quantity that a row's problem minimises."""
    return MINIMISED[row.get("goal") or "cost"]


def reference(row: Record) -> str:
    """Describe the value that a row's gaps are measured to."""
    value = money(row["reference"])
    article = "a" if minimised(row) == "shortage" else "an"
    named = value if minimised(row) == "cost" else f"{article} {minimised(row)} of {value}"
    error = f" ± {figure(row['precision'], 2)}" if row["precision"] else ""
    basis = "by simulation" if row["method"] == "simulation" else "with no proof"
    return {
        "proved": f"the proved optimum is {named}",
        "best known": f"the best known {minimised(row)} is {value}{error}, {basis}",
        "infeasible": "proved infeasible",
        "none found": "no feasible design was found",
    }[row["reference_kind"]]


def rank_cells(mean_ranks: "pd.DataFrame") -> list[list[str]]:
    return [
        [row.strategy, f"{row.mean_rank:.2f}", str(row.problems), percent(row.targets)]
        for row in mean_ranks.itertuples()
    ]


def friedman_verdict(test: FriedmanTest) -> str:
    name = "Friedman's test" if len(test.mean_ranks) > 2 else "The signed-rank test"
    statistic = f"χ² = {figure(test.statistic, 4)}, " if len(test.mean_ranks) > 2 else ""
    verdict = "they differ" if test.p <= LEVEL else "no difference is shown"
    return (
        f"{name} of {len(test.mean_ranks)} strategies on the {test.problems} problems that all of "
        f"them took gives {statistic}p = {figure(test.p, 2)}, so {verdict} at {LEVEL:.0%}."
    )


def signed_rank_cells(test: FriedmanTest) -> list[list[str]]:
    return [
        [x["a"], x["b"], str(x["wins"]), str(x["losses"]), *_p_values(x), _letter(x, x["better"])]
        for x in test.pairs.to_dict("records")
    ]


def _p_values(test: Record) -> list[str]:
    return [figure(test["p"], 2), figure(test["p_holm"], 2)]


def _letter(test: Record, winner: str | None) -> str:
    return {test["a"]: "A", test["b"]: "B"}.get(winner, "neither")


def cautions(table: "pd.DataFrame", tests: list[Record]) -> list[str]:
    """Explain why some pairs of strategies were not tested, or could not be significant."""
    found = []
    if names := list(dict.fromkeys(table.loc[~table["independent"], "strategy"])):
        found.append(
            f"The runs of {words.listed(names)} are not independent, so they were not tested: "
            "different seeds repeated the same run. Draw every random choice from the run's seed, "
            "or declare that the strategy is deterministic."
        )
    elif not all(test["independent"] for test in tests):
        found.append("Two strategies that each give the same run for every seed are not tested.")
    if any(test["independent"] and not test["enough_seeds"] for test in tests):
        strategies = int(table[table["runs"] > 0].groupby("problem").size().max())
        found.append(
            f"Too few seeds to conclude anything on a single problem: among {strategies} "
            f"strategies, a difference can be significant at {LEVEL:.0%} only with "
            f"{seeds_needed(strategies)} or more runs of each."
        )
    return found


def target(table: "pd.DataFrame") -> str:
    """Return the gap that counts as reached, as a percentage unless it is tiny."""
    gap = table.attrs["target"]
    return percent(gap) if gap >= 1e-4 else f"{gap:g}".replace("e-0", "e-")


def simulation_note(table: "pd.DataFrame") -> str:
    """Explain how simulated problems are scored. The text is empty if there are none."""
    if not (table["method"] == "simulation").any():
        return ""
    return (
        "On a simulated problem, all designs are scored on one common fresh sample. A difference "
        "within its 95% precision, given after ±, counts as a tie, and so as reaching the "
        "reference. A returned design that is infeasible on that sample counts as not found."
    )


def simulated_fronts(table: "pd.DataFrame") -> Blocks:
    if (table["method"] == "simulation").any():
        yield Paragraph("Simulated fronts are scored on one common fresh sample.", "aside")


def _better(test: Record) -> str | None:
    """Return the strategy that a test shows to be better, or None."""
    if not test["enough_seeds"] or test["p_holm"] > LEVEL:
        return None
    return str(test["a"] if test["a12"] < 0.5 else test["b"])


def finite(value: float, form: Callable[[float], str]) -> str:
    """Format a number with `form`, or return a dash if it is infinite or NaN."""
    return form(float(value)) if math.isfinite(value) else "-"


def count(value: float) -> str:
    return f"{value:,.0f}"


def gap(value: float) -> str:
    return percent(value if value > 1e-9 else 0.0)


def deviation(row: Record) -> str:
    """Format the standard deviation, as 0 if it is only rounding error."""
    mean, sd = row[f"{objective_column(row)}_mean"], row[f"{objective_column(row)}_sd"]
    return finite(sd, lambda x: figure(x if x > 1e-9 * abs(mean) else 0.0, 3))


def _median_cells(row: Record) -> list[str]:
    def spread(name: str, form: Callable[[float], str]) -> str:
        median, low, high = (finite(row[name + end], form) for end in ("", "_min", "_max"))
        return median if low == high else f"{median} [{low}, {high}]"

    return [
        row["strategy"],
        row["status"],
        finite(row[objective_column(row)], money),
        spread("gap", gap),
        percent(row["reached"]),
        spread("evaluations", count),
        spread("seconds", lambda seconds: figure(seconds, 2)),
    ]


def _mean_cells(row: Record, tests: list[Record]) -> list[str]:
    name = row["strategy"]
    winners = [_better(test) for test in tests if name in (test["a"], test["b"])]
    wins, draws = winners.count(name), winners.count(None)
    return [
        name,
        f"{row['found']} of {row['runs']}",
        finite(row[f"{objective_column(row)}_mean"], money),
        deviation(row),
        finite(row["ert"], count),
        *((str(wins), str(len(winners) - wins - draws)) if winners else ("-", "-")),
    ]


def _test_cells(test: Record) -> list[str]:
    winner = _letter(test, _better(test))
    return [test["a"], test["b"], *_p_values(test), f"{test['a12']:.2f}", winner]


def _legend(table: "pd.DataFrame", tests: int) -> Blocks:
    seeds = len(table.attrs["seeds"])
    yield Paragraph(
        f"Medians over {words.counted(seeds, 'seed')}, with the range in brackets. Reached is the "
        f"share of seeds within {target(table)} of the reference (--target). Computing bounds and "
        "running HiGHS or SCIP cost no evaluations, so compare such strategies by time.",
        "aside",
    )
    if note := simulation_note(table):
        yield Paragraph(note, "aside")
    if seeds > 1:
        yield Paragraph(
            "Mean and SD are over the runs that found a design. ERT is the evaluations spent per "
            "run that reached the reference. Wins and losses are by Mann–Whitney tests, at "
            f"{LEVEL:.0%} after Holm's correction.",
            "aside",
        )
    if tests > _MAX_TESTS:
        yield Paragraph(f"--out and --json give all {tests:,} tests.", "aside")
    elif tests:
        yield Paragraph("A12 is the chance that a run of A ends worse than one of B.", "aside")
