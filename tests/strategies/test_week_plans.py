"""Plans for shifts, planned work and deliveries, and verdicts that rare events could break."""

import itertools

import pytest
from week_references import WHOLE_WEEK, fleet, planned, problem_of

from mrpopt import load, optimize
from mrpopt.solver.measures import solved


@pytest.mark.slow
def test_the_buses_cost_no_more_than_an_independent_plan_and_hold_in_a_long_run():
    result = optimize(load("models/bus-depot.toml"))
    assert (result.status, result.cost <= 3320) == ("feasible", True)
    measures = solved(result.system, seed=99, effort=4)
    assert measures["peak.availability"] >= 0.99
    assert measures.planned_wait <= 5


@pytest.mark.slow
def test_weekly_deliveries_need_the_spares_of_an_independent_plan():
    servers = fleet(4000, 150, 400, 3, repairers="ample", mean_delay=4, delivery_interval=7)
    result = optimize(problem_of({"system": servers}, standby_owned=20, availability=0.99))
    assert 132 <= result.system.standbys <= 135


@pytest.mark.slow
def test_no_cheaper_roster_clearly_meets_the_requirements():
    prices = {"standby_owned": 40, "day.repairer": 100, "night.repairer": 130}
    problem = problem_of(WHOLE_WEEK, **prices, availability=0.95)
    result = optimize(problem)
    for spares, day, night in itertools.product(range(8), range(4), range(3)):
        if day + night and result.cost - 130 <= 40 * spares + 100 * day + 130 * night < result.cost:
            sizes = {"day.repairers": day, "night.repairers": night}
            measures = solved(problem.system.replace(standbys=spares, **sizes), effort=0.2)
            assert measures["peak.availability"] < 0.955 or measures.planned_wait > 1.1


def test_spares_are_bought_so_that_planned_work_can_begin():
    tables = {"system": fleet(5, 0, 40, 0.5, repairers=1) | planned(30, 0.5)}
    result = optimize(problem_of(tables, standby_owned=10, repairers=1))
    assert (result.status, result.system.standbys) == ("feasible", 1)


def test_a_larger_crew_is_tried_when_the_cheaper_one_fails_its_confirmation():
    result = optimize(load("tests/data/models/missed-crew.toml"))
    assert (result.status, result.system.repairers) == ("feasible", 2)


@pytest.mark.slow
def test_a_rare_long_job_rules_out_a_single_repairer():
    result = optimize(load("tests/data/models/rare-long-job.toml"), seed=2)
    assert result.status == "feasible"
    assert result.system.repairers >= 2


@pytest.mark.slow
def test_a_rare_common_cause_is_never_overlooked():
    result = optimize(load("tests/data/models/rare-common-cause.toml"), max_evaluations=1)
    assert result.status == "not_found"


def test_an_overloaded_crew_is_named(cli, request):
    ran = cli("optimize", request.config.rootpath / "tests/data/models/overloaded.toml")
    assert ran.status == 1
    assert "The crew is overloaded" in ran.out


@pytest.mark.slow
def test_a_crew_that_does_fewer_planned_jobs_is_chosen_if_their_wait_is_allowed():
    """On schedule, the jobs would need 4.6 repairers. Two make them wait 5.6 days."""
    tables = {"system": fleet(20, 3, 200, 0.2, repairers=3) | planned(5, 1)}
    prices = {"standby_owned": 5, "repairer": 200}
    result = optimize(problem_of(tables, **prices, availability=0.9, planned_wait=8))
    assert (result.status, result.system.repairers) == ("feasible", 2)


@pytest.mark.slow
def test_the_models_own_design_is_a_candidate_even_if_it_is_not_in_use():
    # Spares that fail load the crew, so planned jobs wait too long with the spares that it tries.
    system = fleet(87, 33, 17.87, 0.0866, repairers=3, crew_hours="Mon-Fri 8-16", mean_delay=1.2)
    system |= {"mean_standby_lifetime": 17.87, "repair_cv": 0.67, "delay_cv": 0.6}
    system |= {"planned_interval": 79.7, "mean_planned_time": 0.09}
    tables = {"system": system, "today_known": False, "stress": [{"failure_factor": 1.11}]}
    tables["search"] = {"standbys": {"min": 0, "max": 95}, "repairers": {"min": 1, "max": 3}}
    problem = problem_of(tables, standby_owned=10, shortage=900, repairer=200, availability=0.99)
    found, stated = optimize(problem), problem.evaluate()
    assert (stated.feasible, found.status, found.today) == (True, "feasible", None)
    assert found.cost <= stated.cost
