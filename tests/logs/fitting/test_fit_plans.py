"""The model that `fit` writes, and its plans, on simulated fleets whose truth is known."""

import json
import tomllib

import invented_logs
import numpy as np
import pandas as pd
import pytest
from paper_problems import close

import mrpopt
from mrpopt import Condition, InputError, System, fit

WINTERS = ((0.8, 1.0, 1.0), (0.2, 3.0, 1.0))  # share, failure factor, repair factor


@pytest.fixture(scope="module")
def seasonal():
    return invented_logs.seasonal(0, units=100, days=3000, seasons=WINTERS, year=500)


def sufficed(log, spares, since, until):
    """The share of evenly spread moments at which no more than so many units were down."""
    moments = np.linspace(since, until, 50_001)
    down = sum(
        np.searchsorted(np.sort(rows["start"]), moments)
        > np.searchsorted(np.sort(rows["end"].fillna(np.inf)), moments)
        for _, rows in log.groupby("unit")
    )
    return np.mean(down <= spares)


@pytest.mark.parametrize(
    "fleet",
    [
        {"units": 10, "days": 300},
        {"units": 40, "days": 400, "cv": 3},
        {"units": 200, "days": 350},
        {"units": 300, "days": 400, "lifetime": 100, "downtime": 10, "cv": 2},
    ],
    ids=["few failures", "variable repairs", "many failures", "slow repairs"],
)
@pytest.mark.quick_cases(1)
def test_a_steady_fleet_gets_no_conditions_and_a_small_margin(fleet):
    fits = [fit(invented_logs.independent(seed, **fleet), fleet["units"]) for seed in range(20)]
    assert sum(not found.problem.system.conditions for found in fits) >= 18
    assert all(0 < found.margin <= 0.1 for found in fits if found.episodes >= 1000)


def test_a_queue_is_not_taken_for_conditions():
    fits = [fit(invented_logs.queueing(seed, days=1600), 30) for seed in range(10)]
    assert sum(not found.problem.system.conditions for found in fits) >= 9
    assert sum(found.problem.system.repair_cv == 1 for found in fits) >= 9
    assert all(found.episodes >= 1000 and found.margin <= 0.1 for found in fits)


def test_two_seasons_are_found_as_two_conditions(seasonal):
    system = fit(seasonal, 100).problem.system
    calm, hard = system.conditions
    assert hard.share == pytest.approx(0.2, abs=0.03)
    assert system.failure_rate * calm.failure_factor == pytest.approx(1 / 50, rel=0.08)
    assert system.failure_rate * hard.failure_factor == pytest.approx(3 / 50, rel=0.08)


@pytest.mark.parametrize("target", [0.9, 0.95, 0.99])
def test_with_no_margin_the_plan_is_what_the_log_needed(seasonal, target):
    storms = invented_logs.with_storms(invented_logs.independent(0))
    for log, size, days in ((seasonal, 100, 3000), (storms, 40, 400)):
        found = fit(log, size, availability=target, margin=0, since=0, until=days)
        needed = found.spares_observed
        assert sufficed(log, needed - 1, 0, days) < target <= sufficed(log, needed, 0, days)
        assert found.problem.stress == ()
        assert mrpopt.optimize(found.problem).system.standbys == found.spares_planned
        assert abs(found.spares_planned - needed) <= 1


@pytest.mark.parametrize(
    ("seasons", "cv"),
    [
        (((0.75, 1.0, 1.0), (0.25, 1.8, 1.0)), 1),
        (((0.75, 1.0, 1.0), (0.25, 1.0, 0.55)), 1),
        (((0.75, 1.0, 1.0), (0.25, 1.8, 1.0)), 2),
    ],
    ids=["more failures", "slower repairs", "variable repairs"],
)
def test_with_a_limited_crew_a_plan_truly_has_the_availability_that_it_claims(seasons, cv):
    log = invented_logs.seasonal(1, units=60, crew=4, days=12_000, cv=cv, seasons=seasons)
    found = fit(log, 60, availability=0.95, margin=0)
    plan = mrpopt.optimize(found.problem)
    assert (plan.system.repairers, plan.system.standbys) == (4, found.spares_planned)
    hands_on = log["end"] - log["repair started"]
    assert plan.system.repair_cv == pytest.approx(hands_on.std() / hands_on.mean(), abs=0.02)
    truth = System(
        machines=plan.system.machines,
        standbys=plan.system.standbys,
        repairers=4,
        failure_rate=1 / 50,
        standby_failure_rate=1 / 50,
        repair_rate=1 / 2,
        repair_cv=cv,
        conditions=[Condition(share=s, failure_factor=f, repair_factor=r) for s, f, r in seasons],
    )
    assert mrpopt.solve(truth).availability == pytest.approx(plan.measures.availability, abs=0.015)


def test_the_backtest_has_the_steady_model_and_the_written_one(seasonal):
    found, steady = fit(seasonal, 100), fit(seasonal, 100, steady=True)
    assert found.spares_predicted == steady.spares_planned < found.spares_fitted
    assert found.optimistic
    for trial in found.to_dict()["backtest"]:
        split = {"machines": 100 - trial["standbys"], "standbys": trial["standbys"]}
        for column, model in (("predicted", steady), ("fitted", found)):
            system = model.problem.system.replace(**split)
            assert trial[column] == close(mrpopt.solve(system).availability)


def test_the_margin_is_a_stress_case_that_can_be_deleted(seasonal, tmp_path):
    found, path = fit(seasonal, 100, margin=0.25), tmp_path / "m.toml"
    found.save(path)
    text = path.read_text(encoding="utf-8")
    case = {"name": "failures 25% more frequent", "failure_factor": 1.25}
    assert tomllib.loads(text)["stress"] == [case]
    assert mrpopt.load(path) == found.problem
    assert mrpopt.optimize(mrpopt.load(path)).system.standbys == found.spares_planned

    path.write_text(text[: text.index("[[stress]]")], encoding="utf-8")
    bare = mrpopt.optimize(mrpopt.load(path)).system.standbys
    assert found.spares_for_margin == found.spares_planned - bare > 0


def test_the_default_margin_grows_with_doubt_and_with_change(seasonal):
    short, long = (fit(invented_logs.independent(0, days=days), 40) for days in (200, 4000))
    assert 0 < long.margin < short.margin
    assert fit(seasonal, 100).margin > 3 * long.margin


@pytest.mark.parametrize("margin", [-0.1, 25, float("nan"), "much"])
def test_a_margin_that_is_no_fraction_is_refused(margin):
    with pytest.raises(InputError, match=r"margin = .* such as 0.25"):
        fit(invented_logs.independent(0), 40, margin=margin)


@pytest.mark.slow
def test_each_half_is_planned_from_that_half_alone():
    log = invented_logs.seasonal(0, days=1000, seasons=((0.5, 1, 1), (0.5, 3, 1)))
    found = fit(log, 40, since=0, until=1000)
    windows = {"first": (0, 500), "second": (500, 1000)}
    for half in found.halves:
        since, until = windows[half.planned_on]
        assert half.spares == fit(log, 40, since=since, until=until).spares_planned
        counted = sufficed(log, half.spares, *windows[half.tested_on])
        assert half.availability == pytest.approx(counted, abs=1e-3)
    assert [half.met for half in found.halves] == [False, True]
    assert any("first half of the log alone misses" in warning for warning in found.warnings)


@pytest.mark.slow
def test_the_halves_test_a_plan_for_the_logs_own_fleet():
    """An overloaded crew does with fewer spares in a smaller fleet, which the log cannot test."""
    seasons = ((0.75, 1, 1), (0.25, 1.8, 1))
    log = invented_logs.seasonal(1, units=60, crew=4, days=4000, cv=2, seasons=seasons)
    found = fit(log, 60)
    assert found.problem.system.machines + found.spares_planned < 50
    assert found.spares_planned < found.spares_observed
    assert [half.met for half in found.halves] == [True, True]


@pytest.mark.slow
def test_a_crew_that_cannot_cope_is_a_warning_and_the_search_adds_to_it(tmp_path):
    found = fit(invented_logs.queueing(0, days=1000), 30, machines=28, margin=1)
    assert found.spares_planned is None
    assert found.warnings[0].startswith("With a crew of 2, no number of spares")
    found.save(path := tmp_path / "m.toml")
    assert "no number of spares" not in path.read_text(encoding="utf-8")
    assert mrpopt.optimize(found.problem).system.repairers > 2


def test_a_fitted_model_invents_no_price_and_no_design_of_today(seasonal):
    found = fit(seasonal, 100)
    assert found.problem.costs == mrpopt.Costs()
    assert mrpopt.optimize(found.problem).today is None
    told = mrpopt.optimize(fit(seasonal, 100, machines=90).problem)
    assert (told.today.system.machines, told.today.system.standbys) == (90, 10)


def test_doubts_show_in_a_notebook_and_travel_with_the_model(seasonal, tmp_path):
    found = fit(seasonal, 100)
    assert found.warnings[0].startswith("Failures cluster")
    assert "Failures cluster" in found._repr_html_()
    found.save(tmp_path / "m.toml")
    assert "Failures cluster" in mrpopt.optimize(mrpopt.load(tmp_path / "m.toml"))._repr_html_()


def test_a_wait_that_no_queue_explains_is_not_planned_away():
    log = invented_logs.independent(0, days=1500, downtime=6).dropna()
    log["repair started"] = log["end"] - (log["end"] - log["start"]) / 6  # the rest is for parts
    found = fit(log, 40, margin=0)
    assert abs(found.spares_planned - found.spares_observed) <= 1
    assert found.mean_delay == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.quick_cases(1)
def test_any_small_log_gives_a_model_whose_optimum_is_the_plan(seed):
    rng = np.random.default_rng(seed)
    size, rows = int(rng.integers(1, 12)), int(rng.integers(2, 50))
    start = rng.uniform(0, 100, rows) ** rng.choice([0.5, 1, 2])
    length = rng.lognormal(rng.uniform(-3, 1), rng.uniform(0, 2), rows)
    log = pd.DataFrame({"unit": rng.integers(0, size, rows), "start": start, "end": start + length})
    if seed % 2:
        log["repair started"] = start + length * rng.uniform(0, 0.5, rows)
    columns = {"id_column": "unit", "start_column": "start", "end_column": "end"}
    found = fit(log, size, availability=rng.choice([0.8, 0.99, 0.9999]), **columns)
    json.dumps(found.to_dict())
    if found.spares_planned is not None:
        best = mrpopt.optimize(found.problem).best
        sampling = 0 if best.measures.method == "exact" else 1
        assert abs(best.system.standbys - found.spares_planned) <= sampling
