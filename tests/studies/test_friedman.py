"""Tests across problems, against values worked out by hand and against counting."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure

import mrpopt
from mrpopt import Costs, InputError, Problem, Range, System, compare, friedman_test


@dataclass(frozen=True)
class Answers(mrpopt.Strategy):
    """Returns a given cost on each problem, or nothing where the cost is None."""

    costs: tuple

    def run(self, search):
        if cost := self.costs[int(search.problem.name)]:
            search.evaluate(standbys=cost)


def comparison(others=(), seeds=1, **costs):
    system = System(machines=1, repairers=1, failure_rate=1, repair_rate=9)
    problems = [
        Problem(system, Costs(standby_owned=1), search={"standbys": Range(100, 200)}, name=str(n))
        for n in range(len(costs["A"]))
    ]
    strategies = [Answers(tuple(own), label=name) for name, own in costs.items()]
    return compare(problems, [*strategies, *others], seeds=seeds)


@pytest.fixture(scope="module")
def table():
    return comparison(
        C=[150, 151, 152, 153, 154, 155, 156, None],
        A=[100, 100, 100, 100, 100, 106, 107, 108],
        B=[101, 102, 103, 104, 105, 100, 100, 100],
        others=["scipy"],  # It skips every problem, so it is left out.
    )


def test_the_statistic_and_the_critical_difference(table):
    test = friedman_test(table)
    assert test.mean_ranks == {"A": 11 / 8, "B": 13 / 8, "C": 3}
    statistic = 12 / (8 * 3 * 4) * (11**2 + 13**2 + 24**2) - 3 * 8 * 4
    assert (test.statistic, test.p) == pytest.approx((statistic, math.exp(-statistic / 2)))
    # Demšar's Table 5 gives q = 2.343 for three methods.
    assert test.critical_difference == pytest.approx(2.343 * math.sqrt(3 * 4 / (6 * 8)), abs=1e-3)


def test_the_signed_rank_tests_agree_with_counting_every_choice_of_signs(table):
    test = friedman_test(table)
    sums = np.array(list(itertools.product((0, 1), repeat=8))) @ np.arange(1, 9)
    assert list(test.pairs["p"]) == pytest.approx([2 * np.mean(sums <= 15), 2 / 256, 2 / 256])
    assert list(test.pairs["p_holm"][1:]) == pytest.approx([6 / 256] * 2)
    assert test.pairs[["wins", "losses"]].to_numpy().tolist() == [[5, 3], [8, 0], [8, 0]]
    assert list(test.pairs["better"].fillna("")) == ["", "A", "B"]
    assert test.groups == [["A", "B"]]


def test_the_diagram_joins_the_strategies_that_do_not_differ(table):
    ax = mrpopt.plots.critical_difference(table, Figure().add_subplot())
    (bar,) = (line for line in ax.lines if line.get_linewidth() > 2)
    assert bar.get_xdata() == pytest.approx([11 / 8, 13 / 8], abs=0.05)
    latex = mrpopt.latex_table(table)
    assert r"A & C & 8 & 0 & 0.0078 & 0.023 & A \\" in latex
    assert "(3.00) C" in latex.partition(r"\begin{picture}")[2]


def test_two_strategies_are_judged_by_the_signed_rank_test_alone():
    test = friedman_test(comparison(A=[100] * 7, B=[100, *range(101, 107)]))
    assert (test.p, test.pairs["better"][0]) == (pytest.approx(2 / 64), "A")


def test_a_problem_is_left_out_if_a_strategy_repeated_one_run_on_it():
    class FixedSeedOnTheFirst(mrpopt.Strategy):
        def run(self, search):
            search.evaluate(standbys=200)
            search.evaluate(standbys=150 + search.seed * (search.problem.name != "0"))

    table = comparison([FixedSeedOnTheFirst()], seeds=3, A=[100, 100, 100])
    assert list(table["independent"]) == [True, False, True, True, True, True]
    assert friedman_test(table).problems == 2


def test_one_problem_is_refused():
    with pytest.raises(InputError, match="two problems"):
        friedman_test(comparison(A=[100], B=[101]))


def test_the_command_gives_the_test(cli):
    command = "compare", "--suite", "discrete:machines=4:count=3", "--seeds", 1, "--strategies"
    command += ("exhaustive,branch-and-bound,auto",)
    assert "Friedman's test of 3 strategies on the 3 problems" in cli(*command).text
    assert cli(*command, "--json").json["friedman"]["p"] == 1
