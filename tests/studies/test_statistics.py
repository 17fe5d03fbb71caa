"""The statistics of a comparison, against cases worked out by hand and against SciPy."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from paper_problems import MODELS
from scipy.stats import PermutationMethod, mannwhitneyu

import mrpopt
from mrpopt import Costs, Problem, Range, System, compare
from mrpopt.studies.ranking import holm, levels, mann_whitney, seeds_needed

# A design costs its number of spares, and the optimum is 100.
SPARES = Problem(
    System(machines=1, repairers=1, failure_rate=1, repair_rate=9),
    Costs(standby_owned=1),
    search={"standbys": Range(100, 200)},
    name="spares",
)


@dataclass(frozen=True)
class Script(mrpopt.Strategy):
    """For each seed, the costs that it visits."""

    visits: tuple

    def run(self, search):
        for spares in self.visits[search.seed]:
            search.evaluate(standbys=spares)


A = Script(((120, 100, 130), (105, 104), (150, 140, 110, 100, 101), (102,)), label="A")
B = Script(((104,), (120,), (), (130,)), label="B")
C = Script(((150,),) * 4, label="C")


@pytest.fixture(scope="module")
def table():
    return compare(SPARES, [A, B, C], seeds=4)


def test_mean_deviation_and_expected_running_time(table):
    assert list(table["found"]) == [4, 3, 4]
    assert list(table["cost_mean"]) == [101.5, 118, 150]
    assert list(table["cost_sd"]) == pytest.approx([math.sqrt(11 / 3), math.sqrt(172), 0])
    assert list(table["ert"]) == [(2 + 2 + 4 + 1) / 2, math.inf, math.inf]


def permuted(a, b):
    """The p-value over every split of the pooled runs."""
    return mannwhitneyu(a, b, method=PermutationMethod(math.inf)).pvalue


def test_ten_successes_of_ten_against_six():
    assert mann_whitney([1] * 10, [1] * 6 + [math.inf] * 4)[0] == pytest.approx(0.0867, abs=1e-4)


def test_the_pairs(table):
    tests = mrpopt.pair_tests(table)
    assert list(tests["a"] + tests["b"]) == ["AB", "AC", "BC"]
    assert list(tests["a12"]) == [0.5 / 16, 0, 4 / 16]
    a, b, c = [100, 104, 100, 102], [104, 120, 1e9, 130], [150] * 4
    p = [permuted(*pair) for pair in ((a, b), (a, c), (b, c))]
    assert list(tests["p"]) == pytest.approx(p)
    assert list(tests["p_holm"]) == pytest.approx([2 * p[0], 3 * p[1], p[2]])
    assert not tests["enough_seeds"].any()  # 3 × 2/70 is above 5%


def test_small_cases_by_hand():
    assert mann_whitney([1, 2, 3], [4, 5, 6]) == (pytest.approx(2 / 20), 0)
    assert mann_whitney([3, 5, 6], [1, 2, 4]) == pytest.approx((4 / 20, 8 / 9))
    assert mann_whitney([math.inf] * 2, [math.inf] * 3) == (1, 0.5)
    assert mann_whitney([7, 7 + 1e-12], [7 + 2e-12, 7 + 3e-12]) == (1, 0.5)
    assert levels([math.inf, -5, 0, -5 + 1e-12, 1e-300, math.inf]) == [4, 1, 2, 1, 3, 4]
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])
    assert holm([0.6, 0.7]) == [1, 1]
    assert [seeds_needed(n) for n in (2, 3, 4, 5)] == [4, 5, 5, 6]  # pairs × 2 / C(2n, n) ≤ 5%


@pytest.mark.parametrize("seed", range(20))
def test_random_samples_agree_with_scipy_and_with_counting(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(1, rng.choice([6, 10**6]), rng.integers(3, 9)) for _ in range(2))
    a12 = np.mean(np.sign(a[:, None] - b) + 1) / 2
    assert mann_whitney(a.tolist(), b.tolist()) == pytest.approx((permuted(a, b), a12))


def test_ranks_and_targets():
    higher = SPARES.replace(name="free", costs=Costs())  # on which all that find anything tie
    ranks = mrpopt.mean_ranks(compare([SPARES, higher], [C, "scipy", B, A], seeds=4))
    assert list(ranks["strategy"]) == ["A", "B", "C", "scipy"]
    assert list(ranks["mean_rank"]) == [(1 + 2) / 2, (2 + 2) / 2, (3 + 2) / 2, 4]
    assert list(ranks["problems"]) == [2, 2, 2, 0]
    # A gap of 4% meets the targets 10% and 6.3%, and one of 2% also 4.0% and 2.5%.
    reached = [26 + 2 + 26 + 4 + 4 * 26, 2 + 3 * 26, 4 * 26, 0]
    assert list(ranks["targets"]) == pytest.approx([x / (2 * 4 * 26) for x in reached])


def test_the_plot_of_targets_counts_triples_and_reads_in_grey(table):
    lines = mrpopt.plots.targets_reached(table, Figure().add_subplot()).lines
    steps = dict(lines[0].get_xydata() * [1, 4 * 26])
    assert steps == pytest.approx({1: 2 + 4, 2: 6 + 26, 3: 32 + 1, 4: 33 + 25, 5: 58})
    assert [line.get_label() for line in lines] == ["A", "B", "C"]
    assert len({line.get_marker() for line in lines}) == 3


def test_the_command_concludes_only_with_enough_seeds(cli):
    strategies = "exhaustive:label=All,optuna:sampler=random:trials=20:label=Random"
    command = ("compare", MODELS / "wu-ke.toml", "--strategies", strategies, "--seeds")
    assert "Too few seeds to conclude anything" in cli(*command, 3).text
    enough = cli(*command, 5).text
    assert "Too few" not in enough
    assert "All Random 0.0079 0.0079 0.00 A" in enough
    found = cli(*command, 2, "--json").json
    assert {"problem", "a", "b", "p", "p_holm", "a12"} <= found["tests"][0].keys()
    assert [row["ert"] is None for row in found["rows"]] == [False, True]


@pytest.mark.slow
def test_out_writes_a_table_and_figures_for_a_paper(cli, tmp_path):
    strategies = "exhaustive:label=A & B,annealing"
    cli("compare", MODELS / "wu-ke.toml", "--strategies", strategies, "--out", "o", "--seeds", 1)
    assert r"A \& B & 1/1 & \textbf{1048.50}" in (tmp_path / "o/comparison.tex").read_text()
    assert (tmp_path / "o/targets.pdf").read_bytes().startswith(b"%PDF")
    stems = ({path.stem for path in tmp_path.glob(f"o/*.{kind}")} for kind in ("pdf", "png"))
    assert next(stems) == next(stems)


def test_bold_goes_to_the_best_of_those_that_always_find_a_design():
    lucky = Script(((100,), ()), label="lucky")
    twins = [Script(((110,), (120,)), label=name) for name in ("x", "y")]
    lines = mrpopt.latex_table(compare(SPARES, [lucky, *twins, C], seeds=2)).splitlines()
    assert [line.split()[0] for line in lines if r"\textbf" in line] == ["x", "y"]
