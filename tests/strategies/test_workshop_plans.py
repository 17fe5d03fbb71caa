"""Plans for workshops: proved where the product form holds, and confirmed by a fresh run if not."""

import itertools

import numpy as np
import pytest
from paper_problems import MODELS, close, model
from workshop_references import PUMPS, kind, number_down_on_weekdays, of_each_kind, twins

import mrpopt
from mrpopt import Costs, Problem, Range, Requirements, Workshop, optimize

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "settings", "at_most"),
    [
        ("pumps", {"mean_delay": 0}, 475),
        pytest.param("pumps", {}, 507.5, marks=slow),
        pytest.param("depot", {}, 4160, marks=slow),
    ],
)
def test_a_plan_is_as_cheap_as_the_independent_one_and_holds_in_a_long_run(name, settings, at_most):
    found = optimize(model(name, **settings))
    assert (found.status, found.measures.method) == ("feasible", "simulation")
    assert found.cost <= at_most
    assert all(x.intervals["availability"][0] >= 0.99 for x in of_each_kind(found.measures))
    again = mrpopt.solve(found.system, seed=12345)
    assert all(x.intervals["availability"][1] >= 0.99 for x in of_each_kind(again))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.quick_cases(1)
def test_no_design_is_called_feasible_that_the_weekly_cycle_rejects(seed):
    rng = np.random.default_rng(seed)
    s = PUMPS.replace(
        machines=int(rng.integers(10, 200)),
        mean_lifetime=rng.uniform(40, 200),
        mean_repair_time=rng.uniform(0.05, 0.3),
    )
    target = float(rng.choice([0.9, 0.95, 0.99]))
    problem = Problem(
        s, Costs(repairer=200, standby_owned=rng.uniform(5, 60)), Requirements(availability=target)
    )
    best = optimize(problem, seed=seed).system

    def availability(spares):
        return number_down_on_weekdays(best.replace(standbys=spares))[: spares + 1].sum()

    assert availability(best.standbys) >= target
    assert best.standbys < 2 or availability(best.standbys - 2) < target


def test_the_pool_of_parts_is_proved():
    found = optimize(model("parts"))
    assert (found.status, round(found.cost, 2)) == ("optimal", 1903.19)
    assert found.measures.fill_rate >= 0.95


CONSTRAINTS = [
    "3 * a.standbys + b.standbys / 2 <= 7",
    "standbys - c.standbys > 5",
    "a.standbys == b.standbys + 1",
    "a.standbys * c.standbys <= 3",
]


@pytest.mark.parametrize("seed", range(28))
@pytest.mark.quick_cases(8)
def test_the_spares_of_all_kinds_are_those_of_brute_force(seed):
    constraints = [CONSTRAINTS[seed // 4 - 3]] if seed >= 12 else []
    rng = np.random.default_rng(seed)
    crew = "ample" if seed % 3 else 2
    kinds = [
        kind(x, int(rng.integers(1, 7)), 0, rng.uniform(15, 60), 1.5, rng.uniform(0, 3))
        for x in "abc"
    ]
    overall = [{"fill_rate": 0.9}, {"shortage": 0.05}, {"availability": 0.95}, {}][seed % 4]
    problem = Problem(
        Workshop(repairers=crew, kinds=kinds),
        Costs(shortage=20, kinds={x: {"standby_owned": rng.uniform(1, 9)} for x in "abc"}),
        Requirements(
            availability=0.8,
            overall=overall,
            budget=None if overall else 30,
            constraints=constraints,
        ),
        {f"{x}.standbys": Range(0, 5) for x in "abc"}
        | ({"repairers": Range(2, 2)} if crew == 2 else {}),
        goal="cost" if overall else "availability",
    )
    every = [
        problem.evaluate(
            problem.system.replace(
                kinds=[x.replace(standbys=S) for x, S in zip(kinds, spares, strict=True)]
            )
        )
        for spares in itertools.product(range(6), repeat=3)
    ]
    found = optimize(problem)
    best = min((x.objective for x in every if x.feasible), default=None)
    assert found.status == ("infeasible" if best is None and constraints else "optimal")
    assert best is None or found.objective == close(best, 1e-9)


def test_a_pool_of_parts_is_proved_under_a_cap_on_their_number():
    found = optimize(model("parts").replace(constraints=["standbys <= 323"]))
    assert (found.status, found.system.standbys) == ("optimal", 323)
    assert found.cost > 1903.19
    assert found.measures.fill_rate >= 0.95


@slow
def test_a_simulated_workshop_keeps_a_cap_on_its_spares_that_today_breaks():
    found = optimize(model("depot", availability=0.98).replace(constraints=["standbys <= 15"]))
    assert found.status == "feasible"
    assert found.system.standbys <= 15


@pytest.mark.slow
def test_the_curve_of_cost_against_service_rises_in_both():
    curve = mrpopt.frontier(model("parts"))
    assert len(curve) > 60
    assert curve["cost"].is_monotonic_increasing
    assert curve["fill_rate"].is_monotonic_increasing
    assert curve.loc[curve["fill_rate"] >= 0.95, "cost"].min() >= 1903.18


def test_a_simulated_curve_that_is_cut_short_spans_the_useful_designs():
    curve = mrpopt.frontier(model("pumps"), max_evaluations=11)
    assert curve.attrs["stopped"] == "max_evaluations"
    assert 0.02 < curve["availability"].min() < 0.5 < 0.99 < curve["availability"].max()


@pytest.mark.parametrize("strategy", ["branch-and-bound", "nested", "pyomo", "scipy"])
def test_a_method_that_needs_the_chain_refuses_hours_by_name(strategy):
    with pytest.raises(mrpopt.UnsupportedError, match="crew_hours"):
        optimize(model("pumps", mean_delay=0), strategy)


@pytest.mark.parametrize("strategy", ["optuna", "annealing", "pymoo"])
def test_a_black_box_method_searches_a_simulated_model_and_claims_no_proof(strategy):
    problem = model("pumps").replace(search={"standbys": Range(35, 40), "repairers": Range(2, 3)})
    found = optimize(problem, strategy, max_evaluations=3)
    assert (found.status, found.measures.method) == ("feasible", "simulation")


@slow
def test_a_target_too_rare_to_be_seen_is_not_found():
    found = optimize(
        model("pumps", machines=30, availability=1 - 1e-10).replace(
            search={"standbys": Range(30, 31)}
        )
    )
    assert found.status == "not_found"
    assert "rare" in " ".join(found.notes)


def test_an_overloaded_crew_is_named_with_its_hours(cli):
    text = cli("evaluate", MODELS / "pumps.toml", "--set", "repairers=1").text
    assert "Mon-Fri 8-16" in text
    assert "overloaded" in text
    assert "simulat" in text


def test_json_has_each_kind_with_its_intervals(cli):
    told = cli("evaluate", MODELS / "depot.toml", "--set", "diesel.standbys=12", "--json").json
    assert [x["standbys"] for x in told["system"]["kinds"]] == [12, 6, 4]
    assert told["method"] == "simulation"
    low, high = told["intervals"]["kinds"]["electric"]["availability"]
    assert low <= told["measures"]["kinds"]["electric"]["availability"] <= high


def test_a_sweep_tells_what_a_second_shift_is_worth():
    table = mrpopt.sweep(
        model("pumps", standbys=24),
        {"crew_hours": ["Mon-Fri 8-16", "Mon-Fri 6-22", "24/7"]},
        hold=True,
    )
    assert table["availability"].is_monotonic_increasing
    assert list(table["availability_low"].notna()) == [True, True, False]


@pytest.mark.parametrize(("wage", "warns"), [("220", True), ("38/h", False)])
def test_a_sweep_warns_if_a_second_shift_is_not_paid_for(cli, wage, warns):
    hours = "--vary=crew_hours=Mon-Fri 8-16|24/7"
    told = cli("sweep", MODELS / "pumps.toml", hours, "--hold", f"--set=costs.repairer={wage}").text
    assert ("longer hours look free" in told) == warns


def test_speeds_of_repair_that_differ_between_the_extremes_are_not_called_exact():
    search = {"standbys": Range(2, 3), "repair_rate": Range(1, 2, 1)}
    found = optimize(twins(search=search, formula="40 * a.repair_rate - b.repair_rate"))
    assert [x.repair_rate for x in found.system.kinds] == [1, 2]
    assert (found.status, found.method, found.bound) == ("feasible", "simulation", None)


def test_a_budget_that_buys_no_feasible_pool_is_proved_so():
    kinds = [kind("a", 5, 1, 5, 1), kind("b", 3, 1, 10, 1, 1)]
    prices = {"a": {"busy": 13, "failed": 35, "standby_owned": 36}, "b": {"standby_unused": 39}}
    require = Requirements(budget=83, overall={"availability": 0.8})
    shop, search = Workshop(repairers="ample", kinds=kinds), {"standbys": Range(0, 4)}
    problem = Problem(shop, Costs(kinds=prices), require, search, goal="availability")
    assert optimize(problem).status == "infeasible"
    for a, b in itertools.product(range(5), repeat=2):
        assert not problem.evaluate(shop.replace(**{"a.standbys": a, "b.standbys": b})).feasible


def test_a_pools_frontier_tries_each_speed_of_repair():
    search = {"standbys": Range(0, 60), "repair_rate": Range(1, 4, 1)}
    problem = twins(
        search=search, repairers="ample", failed=1, **{"require.overall.availability": 0.95}
    )
    front = mrpopt.frontier(problem)
    assert front.attrs["strategy"] == "marginal analysis"
    assert front["cost"][front["availability"] >= 0.95].min() == close(optimize(problem).cost)


def test_a_frontier_of_one_kinds_availability_drops_the_limit_of_that_kind_alone():
    problem = twins(search={"standbys": Range(0, 6)})
    front = mrpopt.frontier(problem, objectives=("cost", "a.availability"))
    assert front["a.standbys"].min() == 0 < front["b.standbys"].min()


def test_a_simulated_frontier_says_which_decisions_it_holds(cli):
    mrpopt.save(twins(vacation_rate=1), "m.toml")
    assert "keeps today's vacation_size" in cli("frontier", "m.toml", "--max-evaluations", 5).text
