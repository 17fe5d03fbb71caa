"""Which strategy is better: tests between pairs, ranks across problems, and targets reached.

Final objectives within a tie count as equal, and a run that found nothing ranks last.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._arrays import Array
from mrpopt.search.pool import tie_ceiling
from mrpopt.studies import folder
from mrpopt.studies.comparison_table import effort_to, grouped, objective_of, records_of
from mrpopt.studies.workers import Record

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05
_MOST_EXACT = 120  # runs of a pair, beyond which the permutations are sampled
TARGETS = np.logspace(-1, -6, 26)  # five gaps to a decade, as in COCO


def pair_tests(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """A two-sided Mann–Whitney test on the final cost, for each problem and pair of strategies.

    It is the permutation test, which is exact with ties too.

    Args:
        comparison: the table that `compare` returns.

    Returns:
        A row for each `problem` and pair `a`, `b`. `p_holm` is `p` after Holm's correction over
        that problem's pairs. `a12` is the chance that a run of `a` costs more than one of `b`, with
        half of a tie, so below 0.5 `a` is the better. `enough_seeds` is false if so few runs could
        not pass the correction at 5%, even if every run of one beat every run of the other.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> pair_tests(table)["enough_seeds"].tolist()
        [False]
    """
    rows = []
    for problem, records in grouped(records_of(comparison), "problem").items():
        samples = _samples(records)
        pairs = list(itertools.combinations(samples, 2))
        tested = [mann_whitney(samples[a], samples[b]) for a, b in pairs]
        corrected = holm([p for p, _ in tested])
        for (a, b), (p, a12), p_holm in zip(pairs, tested, corrected, strict=True):
            enough = len(pairs) * _least_p(len(samples[a]), len(samples[b])) <= LEVEL
            rows.append((problem, a, b, p, p_holm, a12, enough))
    columns = ("problem", "a", "b", "p", "p_holm", "a12", "enough_seeds")
    return folder.table([dict(zip(columns, row, strict=True)) for row in rows], columns)


def mean_ranks(comparison: "pd.DataFrame") -> "pd.DataFrame":
    """The strategies across all problems, best first.

    Args:
        comparison: the table that `compare` returns.

    Returns:
        A row for each `strategy`. `mean_rank` is the mean of its places by median final cost, where
        equals share their places and a problem that it could not take puts it last. `problems`
        counts those that it took. `targets` is the share of (problem, seed, target) triples that it
        reached, over gaps from 1e-1 to 1e-6.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> mean_ranks(table)["strategy"][0]
        'exhaustive'
    """
    from scipy.stats import rankdata

    records = records_of(comparison)
    names = list(grouped(records, "strategy"))
    samples = [_samples(of_problem) for of_problem in grouped(records, "problem").values()]
    medians = [[float(np.median(x.get(name, math.inf))) for name in names] for x in samples]
    places = [rankdata(levels(of_problem)) for of_problem in medians]
    efforts = evaluations_to_targets(comparison)
    rows = [
        {
            "strategy": name,
            "mean_rank": float(np.mean([of_problem[i] for of_problem in places])),
            "problems": sum(name in of_problem for of_problem in samples),
            "targets": float(np.isfinite(efforts[name]).mean()) if name in efforts else math.nan,
        }
        for i, name in enumerate(names)
    ]
    rows.sort(key=lambda row: row["mean_rank"])
    return folder.table(rows, ("strategy", "mean_rank", "problems", "targets"))


def evaluations_to_targets(comparison: "pd.DataFrame") -> dict[str, Array]:
    """For each strategy, the evaluations to each (problem, seed, target): infinite if not reached.

    A problem on which no run found a design has no targets.
    """
    references = dict(
        zip(comparison["problem"], comparison["reference"].astype(float), strict=True)
    )
    efforts: dict[str, list[float]] = defaultdict(list)
    for record in records_of(comparison):
        if not math.isnan(reference := references[record["problem"]]):
            efforts[record["strategy"]] += [effort_to(x, record, reference) for x in TARGETS]
    return {name: np.array(values, float) for name, values in efforts.items()}


def seeds_needed(strategies: int) -> int:
    """The fewest seeds with which a difference among so many strategies can be significant."""
    pairs = math.comb(strategies, 2)
    return next(n for n in itertools.count(2) if pairs * _least_p(n, n) <= LEVEL)


def levels(values: Sequence[float]) -> list[int]:
    """Whole numbers in the order of the values, and equal for those within a tie."""
    level_of, level, ceiling = {}, 0, -math.inf
    for value in sorted(values):
        if value > ceiling:
            level, ceiling = level + 1, tie_ceiling(value)
        level_of[value] = level
    return [level_of[value] for value in values]


def mann_whitney(a: Sequence[float], b: Sequence[float]) -> tuple[float, float]:
    """The two-sided p-value of the permutation test on ranks, and Vargha and Delaney's A12."""
    from scipy.stats import PermutationMethod, mannwhitneyu, rankdata

    pooled, m = levels([*a, *b]), len(a)
    doubled = (2 * rankdata(pooled)).round().astype(int)  # so that shared ranks are whole
    own = int(doubled[:m].sum())
    a12 = (own / 2 - m * (m + 1) / 2) / (m * len(b))
    if len(pooled) > _MOST_EXACT:
        method = PermutationMethod(99_999, batch=1000, rng=np.random.default_rng(0))
        return float(mannwhitneyu(pooled[:m], pooled[m:], method=method).pvalue), a12
    # SciPy would list every split. This counts them by their size and their sum of ranks.
    ways = np.zeros((m + 1, doubled.sum() + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    tail = min(ways[m, : own + 1].sum(), ways[m, own:].sum())
    return min(float(2 * tail / ways[m].sum()), 1.0), a12


def holm(p_values: Sequence[float]) -> list[float]:
    """The k-th smallest of m is multiplied by m + 1 − k, and none falls below an earlier one."""
    corrected, highest = list(p_values), 0.0
    for k, i in enumerate(np.argsort(p_values, kind="stable").tolist()):
        corrected[i] = highest = max(highest, min((len(p_values) - k) * p_values[i], 1.0))
    return corrected


def _least_p(m: int, n: int) -> float:
    return min(2 / math.comb(m + n, m), 1.0)


def _samples(of_problem: list[Record]) -> dict[str, list[float]]:
    """The final objectives of each strategy that took a problem."""
    taken = (record for record in of_problem if record["status"] != "skipped")
    return {name: list(map(objective_of, x)) for name, x in grouped(taken, "strategy").items()}
