"""Compare strategies across problems, by the procedure of Demšar (2006).

Friedman's test asks whether the strategies differ at all. If they do, Wilcoxon's signed-rank test
compares each pair, with Holm's correction. That test is preferred to Nemenyi's, whose verdict on a
pair depends on which other strategies take part.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.studies.comparison_runs import first_rows
from mrpopt.studies.ranking import LEVEL, final_objectives, holm, levels
from mrpopt.studies.records import Record, grouped, table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FriedmanTest(Tabular):
    """The result of `friedman_test`.

    Attributes:
        problems: the number of problems tested.
        statistic: Friedman's χ², corrected for ties. It is NaN for two strategies.
        p: its p-value. For two strategies, it is that of their signed-rank test.
        mean_ranks: each strategy's mean rank on the problems tested, best first.
        critical_difference: the difference in mean rank that Nemenyi's test needs at 5%.
        groups: the longest runs of strategies, in order of rank, in which no pair differs.
        pairs: a row for each pair `a`, `b`, with the `wins` and `losses` of `a`, the signed-rank
            test's `p` and `p_holm`, and the `better` strategy if both tests are significant.
    """

    problems: int
    statistic: float
    p: float
    mean_ranks: dict[str, float]
    critical_difference: float
    groups: list[list[str]]
    pairs: "pd.DataFrame" = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"pairs": self.pairs.to_dict("records")}


def friedman_test(comparison: "pd.DataFrame") -> FriedmanTest:
    """Test whether the strategies of a comparison differ across its problems.

    Each problem contributes each strategy's median final objective. The signed-rank tests use the
    differences relative to the problem's reference. A strategy is left out if it has no independent
    runs at all. A problem is left out unless every remaining strategy has independent runs on it.

    Args:
        comparison: the table that `compare` returns.

    Returns:
        An object with `statistic`, `p`, `problems`, `mean_ranks`, `critical_difference`, `groups`,
        and `pairs`, which is the table of the signed-rank tests.

    Raises:
        InputError: if the table is not a comparison, or fewer than two problems can be tested.

    Example:
        >>> problems = random_problems(3, machines=6)
        >>> table = compare(problems, ["exhaustive", "branch-and-bound", "auto"], seeds=1)
        >>> friedman_test(table).p
        1.0
    """
    from scipy.stats import friedmanchisquare, rankdata, studentized_range

    names, gaps, order = _medians(comparison)
    problems, count = gaps.shape
    ranks = sorted(
        zip(names, rankdata(order, axis=1).mean(axis=0).tolist(), strict=True), key=lambda x: x[1]
    )
    mean_ranks = dict(ranks)
    pairs: list[Record] = [
        {"a": a, "b": b} | _signed_rank_test(gaps, order, names.index(a), names.index(b))
        for a, b in itertools.combinations(mean_ranks, 2)
    ]
    if count == 2:
        statistic, p = math.nan, pairs[0]["p"]
    elif not np.ptp(order, axis=1).any():  # SciPy divides by zero if every problem is a tie.
        statistic, p = 0.0, 1.0
    else:
        statistic, p = map(float, friedmanchisquare(*order.T))
    for pair, p_holm in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
        pair["p_holm"] = p_holm
        pair["better"] = pair[pair["leader"]] if max(p, p_holm) <= LEVEL else None
    quantile = studentized_range.ppf(1 - LEVEL, count, np.inf)
    return FriedmanTest(
        problems=problems,
        statistic=statistic,
        p=p,
        mean_ranks=mean_ranks,
        critical_difference=float(quantile * math.sqrt(count * (count + 1) / (12 * problems))),
        groups=_groups(list(mean_ranks), pairs),
        pairs=table(pairs, ("a", "b", "wins", "losses", "p", "p_holm", "better")),
    )


def friedman_test_if_possible(comparison: "pd.DataFrame") -> FriedmanTest | None:
    """Return the test, or None if the comparison has too few problems or strategies for it."""
    try:
        return friedman_test(comparison)
    except InputError:
        return None


def _medians(comparison: "pd.DataFrame") -> tuple[list[str], Array, Array]:
    """Return the strategies to test, their relative medians, and the medians' order with ties.

    Both arrays have a row for each problem and a column for each strategy.
    """
    objectives, rows = final_objectives(comparison), first_rows(comparison)
    usable = comparison[(comparison["runs"] > 0) & comparison["independent"]]
    names = list(dict.fromkeys(usable["strategy"]))
    gaps, order = [], []
    for problem, usable_rows in grouped(usable.to_dict("records"), "problem").items():
        if len(usable_rows) == len(names):
            medians = [float(np.median(objectives[problem][name])) for name in names]
            gaps.append(np.divide(medians, abs(rows[problem]["reference"] or 1)))
            order.append(levels(medians, rows[problem]["precision"]))
    if len(names) < 2 or len(gaps) < 2:
        raise InputError(
            "Friedman's test needs at least two strategies with independent runs, and two problems "
            "that all of them can take: add problems, or leave out the strategies that skip them"
        )
    return names, np.array(gaps), np.array(order)


def _signed_rank_test(gaps: Array, order: Array, a: int, b: int) -> Record:
    """Compare the strategies in two columns. Problems on which they tie are dropped."""
    from scipy.stats import rankdata, wilcoxon

    differ = order[:, a] != order[:, b]
    differences = gaps[differ, a] - gaps[differ, b]
    signed_ranks = np.sign(differences) * rankdata(abs(differences))  # These are never infinite.
    return {
        "wins": int((differences < 0).sum()),
        "losses": int((differences > 0).sum()),
        "p": float(wilcoxon(signed_ranks).pvalue) if differ.sum() > 1 else 1.0,
        "leader": "a" if signed_ranks.sum() < 0 else "b",
    }


def _groups(ranked: list[str], pairs: list[Record]) -> list[list[str]]:
    different = [{pair["a"], pair["b"]} for pair in pairs if pair["better"]]
    groups: list[list[str]] = []
    for first in range(len(ranked)):
        group = ranked[first:]
        while any(pair <= set(group) for pair in different):
            group.pop()
        if len(group) > 1 and not (groups and group[-1] in groups[-1]):
            groups.append(group)
    return groups
