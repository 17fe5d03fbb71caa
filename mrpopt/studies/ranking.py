"""Test pairs of strategies on each problem, rank them across problems, and count targets reached.

Final objectives count as equal if they differ only by rounding, or by less than the precision of a
simulated problem's sample. A run that found nothing ranks last.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._arrays import Array
from mrpopt.search.pool import tie_ceiling
from mrpopt.studies.comparison_runs import (
    effort_to_reach,
    first_rows,
    objective_of,
    records_of,
    threshold,
)
from mrpopt.studies.records import Record, grouped, table

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05
_MAX_EXACT_RUNS = 120  # For a pair with more runs than this, the permutations are sampled.
TARGETS = np.logspace(-1, -6, 26)  # Five gaps to a decade, as in COCO.


def pair_tests(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """Test each pair of strategies on each problem, by Mann–Whitney's test on the final cost.

    The test is two-sided. It is computed as a permutation test, so it is exact even with ties.

    Args:
        comparison: the table that `compare` returns.

    Returns:
        A row for each `problem` and pair `a`, `b`. `p_holm` is `p` after Holm's correction over
        that problem's pairs. `a12` is the chance that a run of `a` costs more than a run of `b`,
        with a tie counted as half, so `a` is the better if it is below 0.5. `enough_seeds` is false
        if so few runs could not be significant at 5%, even if every run of one beat every run of
        the other. `independent` is false if the seeds only repeated one run. Such a pair is not
        tested, and its `p` is NaN.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> pair_tests(table)["enough_seeds"].tolist()
        [False]
    """
    objectives, tests = final_objectives(comparison), []
    for problem, rows in grouped(comparison.to_dict("records"), "problem").items():
        samples = objectives[problem]
        pairs = itertools.combinations([row for row in rows if row["strategy"] in samples], 2)
        results = [_test_pair(a, b, samples) for a, b in pairs]
        tested = [result for result in results if result["independent"]]
        for result, p_holm in zip(tested, holm([result["p"] for result in tested]), strict=True):
            smallest = _smallest_p(len(samples[result["a"]]), len(samples[result["b"]]))
            result |= {"p_holm": p_holm, "enough_seeds": len(tested) * smallest <= LEVEL}
        tests += results
    return table(tests, ("problem", "a", "b", "p", "p_holm", "a12", "enough_seeds", "independent"))


def _test_pair(a: Record, b: Record, samples: dict[str, list[float]]) -> Record:
    p, a12 = mann_whitney(samples[a["strategy"]], samples[b["strategy"]], a["precision"])
    # If neither strategy varies with the seed, more seeds add no evidence of a difference.
    single_runs = a["repeated"] and b["repeated"] and a12 != 0.5
    independent = a["independent"] and b["independent"] and not single_runs
    return {
        "problem": a["problem"],
        "a": a["strategy"],
        "b": b["strategy"],
        "p": p if independent else math.nan,
        "a12": a12,
        "enough_seeds": False,
        "independent": independent,
    }


def mean_ranks(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """Rank the strategies across all problems, best first.

    Args:
        comparison: the table that `compare` returns.

    Returns:
        A row for each `strategy`. `mean_rank` is the mean of its ranks by median final cost. Equal
        strategies share their ranks, and one that skipped a problem ranks last on it. `problems`
        counts the problems that it took. `targets` is the share of (problem, seed, target) triples
        that it reached, over gaps from 1e-1 to 1e-6.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> mean_ranks(table)["strategy"][0]
        'exhaustive'
    """
    from scipy.stats import rankdata

    objectives = final_objectives(comparison)
    names, ranks = list(dict.fromkeys(comparison["strategy"])), []
    for problem, row in first_rows(comparison).items():
        medians = [float(np.median(objectives[problem].get(name, math.inf))) for name in names]
        ranks.append(rankdata(levels(medians, row["precision"])))
    efforts = evaluations_to_targets(comparison)
    rows = [
        {
            "strategy": name,
            "mean_rank": float(np.mean([problem_ranks[i] for problem_ranks in ranks])),
            "problems": sum(name in samples for samples in objectives.values()),
            "targets": float(np.isfinite(efforts[name]).mean()) if name in efforts else math.nan,
        }
        for i, name in enumerate(names)
    ]
    rows.sort(key=lambda row: row["mean_rank"])
    return table(rows, ("strategy", "mean_rank", "problems", "targets"))


def evaluations_to_targets(comparison: "pd.DataFrame") -> dict[str, Array]:
    """Return each strategy's evaluations to reach each (problem, seed, target), or infinity.

    A problem on which no run found a design has no targets.
    """
    rows = first_rows(comparison)
    efforts: dict[str, list[float]] = defaultdict(list)
    for record in records_of(comparison):
        limits = [threshold(rows[record["problem"]], gap) for gap in TARGETS]
        if not math.isnan(limits[0]):
            efforts[record["strategy"]] += [effort_to_reach(limit, record) for limit in limits]
    return {name: np.array(values, float) for name, values in efforts.items()}


def seeds_needed(strategies: int) -> int:
    """Return the fewest seeds with which this many strategies can differ significantly."""
    pairs = math.comb(strategies, 2)
    return next(n for n in itertools.count(2) if pairs * _smallest_p(n, n) <= LEVEL)


def levels(values: Sequence[float], precision: float = 0.0) -> list[int]:
    """Number the values in increasing order, giving the same number to values that tie.

    A group of ties begins at the lowest value left, and takes those within `precision` of it.
    """
    level_of, level, ceiling = {}, 0, -math.inf
    for value in sorted(values):
        if value > ceiling:
            level, ceiling = level + 1, max(tie_ceiling(value), value + precision)
        level_of[value] = level
    return [level_of[value] for value in values]


def mann_whitney(
    a: Sequence[float], b: Sequence[float], precision: float = 0.0
) -> tuple[float, float]:
    """Return the two-sided p-value of the permutation test, and Vargha and Delaney's A12."""
    from scipy.stats import PermutationMethod, mannwhitneyu, rankdata

    pooled, m = levels([*a, *b], precision), len(a)
    doubled = (2 * rankdata(pooled)).round().astype(int)  # Doubling makes shared ranks whole.
    rank_sum = int(doubled[:m].sum())
    a12 = (rank_sum / 2 - m * (m + 1) / 2) / (m * len(b))
    if len(pooled) > _MAX_EXACT_RUNS:
        method = PermutationMethod(99_999, batch=1000, rng=np.random.default_rng(0))
        return float(mannwhitneyu(pooled[:m], pooled[m:], method=method).pvalue), a12
    # SciPy would list every split of the runs. Counting them by size and rank sum is much faster.
    ways = np.zeros((m + 1, doubled.sum() + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    tail = min(ways[m, : rank_sum + 1].sum(), ways[m, rank_sum:].sum())
    return min(float(2 * tail / ways[m].sum()), 1.0), a12


def holm(p_values: Sequence[float]) -> list[float]:
    """Apply Holm's correction: multiply the k-th smallest of m by m + 1 − k, in order."""
    corrected, highest = list(p_values), 0.0
    for k, i in enumerate(np.argsort(p_values, kind="stable").tolist()):
        corrected[i] = highest = max(highest, min((len(p_values) - k) * p_values[i], 1.0))
    return corrected


def _smallest_p(m: int, n: int) -> float:
    return min(2 / math.comb(m + n, m), 1.0)


def final_objectives(comparison: "pd.DataFrame") -> dict[str, dict[str, list[float]]]:
    """Return the runs' final objectives, by problem and then by each strategy that took it."""
    objectives: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for record in records_of(comparison):
        if record["status"] != "skipped":
            samples = objectives[record["problem"]]
            samples.setdefault(record["strategy"], []).append(objective_of(record))
    return objectives
