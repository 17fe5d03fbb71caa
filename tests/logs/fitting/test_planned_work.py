"""Rows that `--planned` turns into the model's planned work."""

import heapq

import numpy as np
import pandas as pd
import pytest
from invented_workshop_logs import as_dates, codes
from paper_problems import close

import mrpopt

UNITS, DAYS, INTERVAL, SERVICE = 60, 150, 240.0, 4.0  # The last two are in hours.


def serviced_fleet(seed=0, crew=3):
    """Failures every 120 hours that take 1.5 hours, and services that wait for every repair."""
    rng, rows, free = np.random.default_rng(seed), [], [0.0] * crew
    due = {
        "Fault": sorted((rng.exponential(120), unit) for unit in range(UNITS)),
        "Service": sorted((rng.exponential(INTERVAL), unit) for unit in range(UNITS)),
    }
    while free[0] < 24 * DAYS:
        kind = "Fault" if due["Fault"][0][0] <= max(free[0], due["Service"][0][0]) else "Service"
        time, unit = heapq.heappop(due[kind])
        begun = max(time, free[0])
        heapq.heapreplace(free, end := begun + rng.exponential(1.5 if kind == "Fault" else SERVICE))
        heapq.heappush(
            due[kind], (end + rng.exponential(120 if kind == "Fault" else INTERVAL), unit)
        )
        rows.append((f"U{unit}", time if kind == "Fault" else begun, begun, end, kind))
    log = pd.DataFrame(rows, columns=["Asset", "Reported", "Started", "Finished", "Type"])
    return log.assign(**{name: as_dates(log[name]) for name in log.columns[1:4]})


LOG = serviced_fleet()
OPTIONS = {"machines": 52, "steady": True, "availability": 0.9}


@pytest.fixture(scope="module")
def found():
    return mrpopt.fit(LOG, UNITS, planned="Type=Service", **OPTIONS)


def test_planned_rows_become_planned_work_and_no_failures(found):
    system = found.problem.system
    assert found.episodes == (LOG["Type"] == "Fault").sum()
    assert (24 * system.planned_interval, 24 * system.mean_planned_time) == close(
        (INTERVAL, SERVICE), 0.07
    )
    assert (system.repairers, system.mean_delay) == (3, 0)
    assert "planned_work" in codes(found.notes)
    assert "labour_dropped" not in codes(found.warnings)


def test_the_plan_is_the_fewest_spares_with_which_planned_work_gets_done(found):
    spares = found.spares_planned
    assert [
        found.problem.replace(standbys=n).evaluate().feasible for n in (spares - 1, spares)
    ] == [False, True]


@pytest.mark.slow
def test_the_crew_that_planned_work_needs_is_not_cut(found):
    def crew(fit):
        return mrpopt.optimize(
            fit.problem.replace(costs=mrpopt.Costs(standby_owned=1, repairer=300))
        ).system.repairers

    excluded = mrpopt.fit(LOG, UNITS, exclude="Type=Service", repairers=3, **OPTIONS)
    assert (crew(excluded), crew(found)) == (1, 2)
    assert "labour_dropped" in codes(excluded.warnings)


@pytest.mark.slow
def test_the_replay_of_a_smaller_crew_includes_the_planned_jobs(found):
    without = mrpopt.fit(LOG[LOG["Type"] == "Fault"], UNITS, repairers=3, **OPTIONS)
    busy, idle = (
        x.findings.design_test.shares(x.problem.system.replace(repairers=2))[""][3]
        for x in (found, without)
    )
    assert busy < idle - 0.05


@pytest.mark.slow
def test_with_whole_downtimes_a_planned_job_lasts_for_its_downtime():
    system = mrpopt.fit(
        LOG.drop(columns="Started"), UNITS, planned="Type=Service", **OPTIONS
    ).problem.system
    assert (system.repairers, 24 * system.mean_planned_time) == ("ample", close(SERVICE, 0.07))


@pytest.mark.slow
def test_each_kind_has_its_own_planned_work():
    is_van = LOG["Asset"].str.len() == 2
    log = LOG.assign(Model=np.where(is_van, "van", "bus"))[~is_van | (LOG["Type"] == "Fault")]
    sizes = {"van": 10, "bus": 50}
    kinds = mrpopt.fit(
        log, sizes, kind_column="Model", planned="Type=Service", steady=True
    ).problem.system.by_name
    assert (kinds["van"].planned_interval, 24 * kinds["bus"].planned_interval) == (
        None,
        close(INTERVAL, 0.07),
    )


@pytest.mark.slow
def test_a_refit_keeps_the_filter_and_updates_the_planned_work(cli):
    LOG.to_csv("first.csv", index=False)
    serviced_fleet(1).to_csv("next.csv", index=False)
    cli(
        "fit",
        "first.csv",
        "--fleet-size",
        UNITS,
        "--planned",
        "Type=Service",
        "--steady",
        "-o",
        "m.toml",
    )
    before = mrpopt.load("m.toml").system
    system = cli("fit", "next.csv", "--steady", "-o", "m.toml", "--json").json["system"]
    after = mrpopt.load("m.toml").system
    assert before.planned_interval != after.planned_interval == system["planned_interval"]


@pytest.mark.slow
def test_the_checks_of_the_plan_count_the_spares_for_planned_work():
    found = mrpopt.fit(LOG, UNITS, planned="Type=Service")
    assert found.findings.model.reserves[""] < found.spares_observed <= found.spares_planned
    assert found.warnings == ()


@pytest.mark.slow
def test_a_refit_can_turn_excluded_rows_into_planned_work(cli):
    LOG.to_csv("log.csv", index=False)
    command = "fit", "log.csv", "--steady", "--availability", 0.9, "-o", "m.toml"
    assert "give --planned" in cli(*command, "--fleet-size", UNITS, "--exclude", "Type=Service").err
    assert "give --planned" not in cli(*command, "--planned", "type=service").err
    problem = mrpopt.load("m.toml")
    assert 24 * problem.system.planned_interval == close(INTERVAL, 0.07)
    assert "exclude" not in problem.to_dict()["log"]
