"""A comparison must not mistake one run for many, or simulation noise for skill."""

import functools
import json
import math
import random
from dataclasses import dataclass

import optuna
import pytest
from matplotlib.figure import Figure
from paper_problems import MODELS, close
from scipy.stats import binom

import mrpopt
from mrpopt import Costs, InputError, Problem, Range, Requirements, System, compare
from mrpopt.solver.simulation import engine
from mrpopt.strategies import Optuna, Supports
from mrpopt.studies import comparison_table, independence
from mrpopt.studies.fresh_sample import FreshSample
from mrpopt.studies.independence import are_repeats

# A design costs its number of spares.
SPARES = Problem(
    System(machines=1, repairers=1, failure_rate=1, repair_rate=9),
    Costs(standby_owned=1),
    search={"standbys": Range(100, 300)},
)
# The crew's hours make this model a simulated one.
SHIFTS = Problem(
    System(
        machines=4,
        repairers=1,
        failure_rate=0.02,
        repair_rate=0.5,
        crew_hours="Mon-Sun 06:00-22:00",
        time_unit="hour",
    ),
    Costs(standby_owned=1, shortage=30),
    search={"standbys": Range(0, 19)},
)


@dataclass(frozen=True)
class Draw(mrpopt.Strategy):
    """Random search. Each `stream` has random numbers of its own."""

    supports = Supports.ANYTHING
    stream: int = 0
    draws: int = 3
    uses_seed: bool = True

    def run(self, search):
        rng = random.Random(f"{self.stream} {search.seed * self.uses_seed}")
        for _ in range(self.draws):
            search.evaluate(standbys=rng.choice(search.choices("standbys")))


@dataclass(frozen=True)
class Visit(mrpopt.Strategy):
    supports = Supports.ANYTHING
    spares: tuple

    def run(self, search):
        for spares in self.spares:
            search.evaluate(standbys=spares)


@pytest.fixture
def short_simulations(monkeypatch):
    """Make every simulation 100 times shorter, and so 10 times noisier. None is run twice."""
    monkeypatch.setattr(engine, "_FAILURES", 5000)
    monkeypatch.setattr(engine, "_FAILURES_OF_A_KIND", 5000)
    monkeypatch.setattr(engine, "_with_large_cache", functools.cache(engine._simulated))


def false_alarms(problem, make_strategy, repeats, seeds, **limits):
    """Compare a method with itself many times, and count the differences significant at 5%."""
    table = compare(problem, map(make_strategy, range(2 * repeats)), seeds=seeds, **limits)
    pairs = (mrpopt.pair_tests(table.iloc[first : first + 2]) for first in range(0, len(table), 2))
    tests = [pair.iloc[0] for pair in pairs]
    assert all(test.independent and test.enough_seeds for test in tests)
    assert sum(test.p < 1 for test in tests) > repeats / 2  # The runs do not simply all tie.
    alarms = sum(test.p <= 0.05 for test in tests)
    print(f"{alarms} of {repeats} comparisons were significant")
    return alarms


@pytest.mark.parametrize("repeats", [20, 200])
@pytest.mark.quick_cases(1)
def test_a_method_differs_from_itself_only_by_chance_on_an_exact_problem(repeats):
    assert false_alarms(SPARES, Draw, repeats, seeds=8) <= binom.ppf(0.99, repeats, 0.05)


@pytest.mark.slow
def test_a_method_differs_from_itself_only_by_chance_on_a_simulated_problem(short_simulations):
    assert false_alarms(SHIFTS, Draw, 100, seeds=8) <= binom.ppf(0.99, 100, 0.05)


@pytest.mark.parametrize("problem", [SPARES, SHIFTS], ids=["exact", "simulated"])
@pytest.mark.quick_cases(1)
def test_the_alarms_do_exceed_chance_if_one_run_counts_as_many(
    problem, short_simulations, monkeypatch
):
    """This is the control for the two tests above, which shows that they can fail."""
    for module in (comparison_table, independence):
        monkeypatch.setattr(module, "are_repeats", lambda runs: False)
    ignoring_its_seed = functools.partial(Draw, uses_seed=False)
    assert false_alarms(problem, ignoring_its_seed, 10, seeds=8) > binom.ppf(0.99, 10, 0.05)


def test_a_sampler_object_takes_its_seed_from_each_run():
    samplers = ["random", *(optuna.samplers.RandomSampler(seed=seed) for seed in (1, 2, None))]
    table = compare(SPARES, [Optuna(sampler, trials=3) for sampler in samplers], seeds=5)
    costs = mrpopt.runs(table).groupby("strategy")["cost"].apply(tuple)
    assert (len(costs), costs.nunique(), len(set(costs.iloc[0]))) == (4, 1, 5)
    assert set(mrpopt.pair_tests(table)["p"]) == {1}


@pytest.mark.parametrize(
    "repeater",
    [Draw(uses_seed=False), Optuna(lambda seed: optuna.samplers.RandomSampler(seed=1), trials=3)],
)
def test_runs_that_ignore_their_seed_are_not_tested(repeater):
    table = compare(SPARES, [repeater, Draw(1), Draw(2)], seeds=10)
    tests = mrpopt.pair_tests(table)
    assert list(table["independent"]) == [False, True, True]
    assert list(tests["independent"]) == list(tests["p"].notna()) == [False, False, True]
    assert tests["p_holm"][2] == tests["p"][2]
    assert "are not independent, so they were not tested" in mrpopt.latex_table(table)


def test_a_deterministic_strategy_is_tested_only_against_one_that_varies():
    class Deterministic(Visit):
        deterministic = True

    table = compare(SPARES, [Deterministic((150, 100)), Deterministic((150, 120)), Draw()], seeds=6)
    assert list(mrpopt.pair_tests(table)["independent"]) == [False, True, True]


def test_the_target_decides_what_is_reached_and_reuses_the_stored_runs(tmp_path):
    strategies = [Visit((150, 102, 101))]
    strict = compare(SPARES, strategies, seeds=1, out=tmp_path)
    loose = compare(SPARES, strategies, seeds=1, out=tmp_path, target=0.025)
    assert (strict["reached"][0], strict["ert"][0]) == (0, math.inf)
    assert (loose["reached"][0], loose["ert"][0], loose.attrs["reused"]) == (1, 2, 1)
    assert mrpopt.read_study(tmp_path)["ert"][0] == 2
    assert mrpopt.read_study(tmp_path, target=0.015)["ert"][0] == 3
    assert r"within 2.5\% of" in mrpopt.latex_table(loose)
    assert "within $10^{-6}$ of" in mrpopt.latex_table(strict)
    with pytest.raises(InputError, match=r"target = 5 .* 0\.01 for 1%"):
        compare(SPARES, strategies, target=5)


def test_the_command_takes_a_target_as_a_percentage(cli):
    command = "compare", MODELS / "wu-ke.toml", "--strategies", "exhaustive", "--target"
    assert "within 0.1% of the reference" in cli(*command, "0.1%").text
    assert cli(*command, "0.02", "--json").json["target"] == 0.02
    assert "such as 1% or 0.01" in cli(*command, "near").err


def test_the_same_design_gets_the_same_score_in_every_run(short_simulations):
    best = mrpopt.optimize(SHIFTS).system.standbys
    table = compare(SHIFTS, [Visit((best,)), Visit((19,))], seeds=6)
    runs = mrpopt.runs(table)[:6]
    assert (runs["own_estimate"].nunique(), runs["cost"].nunique()) == (6, 1)
    assert (list(table["reached"]), list(table["cost_sd"])) == ([1, 0], [0, 0])
    assert "common fresh sample" in mrpopt.latex_table(table)


def test_the_points_of_a_curve_are_scored_on_the_same_sample(short_simulations):
    table = compare(SHIFTS, [Visit((19, 12, 6)), Visit((19,)), Visit((12,)), Visit((6,))], seeds=2)
    for history in mrpopt.runs(table)["history"][:2]:
        assert [(n, cost) for n, _, cost in history] == list(enumerate(table["cost"][1:], 1))


def test_replications_narrow_the_interval_and_count_against_the_budget(short_simulations):
    search = mrpopt.Search(SHIFTS, max_evaluations=70)
    first = search.evaluate(standbys=1)
    more = search.evaluate(standbys=1, replications=64)
    assert search.evaluations == 64
    widths = [x.cost_interval[1] - x.cost_interval[0] for x in (first, more)]
    assert 4 < widths[0] / widths[1] < 16
    assert search.evaluate(standbys=1, replications=9) is search.evaluate(standbys=1) is more
    assert search.until_stopped(lambda: search.evaluate(standbys=2, replications=7)) is not None
    assert search.evaluations == 64


@pytest.mark.parametrize("seed", range(4))
def test_a_longer_simulation_replaces_a_lucky_estimate(short_simulations, seed):
    search = mrpopt.Search(SHIFTS, seed)
    search.evaluate(standbys=19)
    search.evaluate(standbys=1)
    assert search.evaluate(standbys=1, replications=8).cost == search.pool.ties.lowest


def test_replications_cost_nothing_on_an_exact_problem():
    search = mrpopt.Search(SPARES)
    assert (search.evaluate(standbys=100, replications=9).cost, search.evaluations) == (100, 1)
    with pytest.raises(InputError, match="replications = 0"):
        search.evaluate(standbys=100, replications=0)


def test_own_strategies_are_compared_on_two_objectives():
    # Each spare costs 1, and the unavailability is 1 / (1 + 9 + ... + 9^(S + 1)).
    problem, seen = SPARES.replace(search={"standbys": Range(0, 2)}), []

    class Ends(mrpopt.Strategy):
        def run(self, search):
            seen.extend(
                map(search.objectives, search.evaluate_many({"standbys": x} for x in (0, 2)))
            )

    strategies = [Visit((0, 1, 2), label="all"), Ends(label="ends"), "exhaustive"]
    table = compare(problem, strategies, objectives=("cost", "availability"), seeds=1)
    assert seen == [close((0, 1 / 10)), close((2, 1 / 820))]
    middle = (1 / 91 - 1 / 820) / (1 / 10 - 1 / 820)
    ends = 1.1 * 0.1 + 0.1 * 1
    assert list(table["strategy"]) == ["all", "ends", "exhaustive"]
    assert list(table["hypervolume"]) == close([1, ends / (ends + 0.5 * (1 - middle)), 1])
    with pytest.raises(InputError, match="it has one objective"):
        compare(problem, ["annealing"], objectives=("cost", "availability"))


def test_simulated_fronts_are_scored_on_the_common_sample(short_simulations):
    problem = SHIFTS.replace(search={"standbys": Range(0, 3)}, costs=Costs(standby_owned=1))
    table = compare(problem, [Visit((0, 1, 2, 3)), "pymoo"], objectives=("cost", "shortage"))
    assert table[["hypervolume_min", "hypervolume_max"]].to_numpy().tolist() == [[1, 1]] * 2
    assert set(table["method"]) == {"simulation"}


def test_designs_that_differ_only_by_noise_tie(short_simulations):
    # With so many spares, each design has the same failures and repairs.
    problem = SHIFTS.replace(costs=Costs(failed=100, standby_owned=1e-3))
    table = compare(
        problem.replace(search={"standbys": Range(18, 19)}), [Visit((18,)), Visit((19,))]
    )
    assert 0 < abs(table["cost"][0] - table["cost"][1]) < table["precision"][0]
    assert list(table["reached"]) == [1, 1]
    assert list(mrpopt.mean_ranks(table)["mean_rank"]) == [1.5, 1.5]


@pytest.mark.parametrize(
    ("goal", "measure"), [("shortage", "shortage"), ("availability", "unavailability")]
)
def test_the_precision_is_that_of_the_goals_measure(short_simulations, goal, measure):
    problem = SHIFTS.replace(goal=goal, budget=100, search={"standbys": Range(0, 0)})
    run = mrpopt.runs(compare(problem, [Visit((0,))], seeds=1)).iloc[0]
    measures = FreshSample(problem).evaluate({"standbys": 0}).measures
    low, high = measures.intervals[measure]
    assert (run.objective, run.half_width) == close((measures[measure], (high - low) / 2))


def as_an_earlier_release_stored_it(folder, **changes_to_seed_0):
    for path in folder.glob("runs/*.json"):
        record = json.loads(path.read_text())
        record["cost"] = record.pop("own_estimate")
        del record["half_width"], record["infeasible"], record["path"], record["deterministic"]
        path.write_text(json.dumps(record | (changes_to_seed_0 if record.get("seed") == 0 else {})))


def test_a_stored_run_with_its_own_estimate_is_scored_again(short_simulations, tmp_path, caplog):
    fresh = compare(SHIFTS, [Visit((2,))], seeds=3, out=tmp_path)
    as_an_earlier_release_stored_it(tmp_path)
    assert mrpopt.read_study(tmp_path)["cost_sd"][0] > 0
    assert "noise may pass for skill" in caplog.text
    resumed = compare(SHIFTS, [Visit((2,))], seeds=3, out=tmp_path)
    assert (resumed.attrs["reused"], resumed["cost"][0]) == (3, fresh["cost"][0])
    assert mrpopt.read_study(tmp_path)["cost_sd"][0] == 0


def test_a_returned_design_that_is_truly_infeasible_is_reported(short_simulations, tmp_path):
    problem = SHIFTS.replace(require=Requirements(availability=0.9))
    compare(problem, [Visit((5,))], seeds=4, out=tmp_path)
    as_an_earlier_release_stored_it(tmp_path, standbys=0, cost=1.0)
    table = compare(problem, [Visit((5,))], seeds=4, out=tmp_path)
    assert (table["infeasible"][0], table["found"][0]) == (1 / 4, 3)
    assert table["reference"][0] > 1
    first = mrpopt.runs(table).iloc[0]
    assert (first.infeasible, first.reached, first.availability < 0.9) == (True, False, True)
    assert r"& 25\% \\" in mrpopt.latex_table(table)
    mrpopt.plots.convergence(table, ax=Figure().add_subplot())


@pytest.mark.parametrize("stopped", ["time_limit", "last_resort"])
def test_one_run_that_a_clock_cuts_at_different_places_is_a_repeat(stopped):
    common = {"stopped": stopped, "history": [[1, 0.1, 9.0], [5, 0.2, 7.0]]}
    assert are_repeats([common | {"evaluations": n, "path": f"path {n}"} for n in (20, 21, 22)])
