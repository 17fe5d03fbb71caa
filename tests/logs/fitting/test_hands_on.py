"""An open job is not a person at work: labour, time on hold and technicians."""

import json

import numpy as np
import pandas as pd
import pytest
from invented_workshop_logs import as_dates, codes, waiting_for_parts
from paper_problems import close

import mrpopt
from mrpopt._notices import for_planner
from mrpopt.logs.fitting.estimates import repair_durations
from mrpopt.logs.reading.read import read_history

LOG = waiting_for_parts()
TIMES = ["Asset", "Reported", "Started", "Finished"]
OPTIONS = {
    "Labour (h)": "labour_column",
    "On hold (h)": "hold_column",
    "Technician": "technician_column",
}


def fit(*columns, log=LOG, times=TIMES, **options):
    named = {OPTIONS[name]: name for name in columns if name in OPTIONS}
    return mrpopt.fit(log[[*times, *columns]], 200, steady=True, **named, **options)


@pytest.mark.parametrize(
    "columns",
    [
        ("Labour (h)",),
        ("On hold (h)",),
        ("Labour (h)", "Technician"),
        ("On hold (h)", "Technician"),
    ],
)
def test_time_that_is_not_work_becomes_delay(columns):
    found = fit(*columns, repairers=None if "Technician" in columns else 3)
    system = found.problem.system
    assert 24 / system.repair_rate == close(LOG["Labour (h)"].mean(), 0.01)
    assert (system.repairers, 24 * system.mean_delay) == (3, close(30, 0.06))
    assert mrpopt.solve(system).downtime == close(found.mean_downtime, 0.03)


def test_labour_alone_gives_the_smallest_crew_that_could_carry_the_load():
    assert 1 < LOG["Labour (h)"].sum() / (120 * 24) < 1.6
    system = fit("Labour (h)", times=["Asset", "Reported", "Finished"]).problem.system
    assert (system.repairers, 24 / system.repair_rate) == (2, close(2, 0.05))


def test_a_hold_with_no_start_of_repair_says_that_waiting_counts_as_work():
    found = fit("On hold (h)", times=["Asset", "Reported", "Finished"])
    assert "wait_counted_as_work" in codes(found.warnings)


def test_unattended_jobs_size_no_crew_and_name_the_column_that_would():
    found = fit("Technician")
    assert found.problem.system.repairers == "ample"
    assert "repairers" not in found.problem.ranges
    assert (found.warnings[0].code, "--labour-column" in found.warnings[0]) == (
        "unattended_jobs",
        True,
    )
    assert "labour hours" in for_planner(found.warnings[0], str)


def test_long_jobs_that_no_crew_limits_size_no_crew_unless_one_is_given():
    found = fit()
    assert found.problem.system.repairers == "ample"
    assert found.warnings[0].code == "no_limit_to_open_jobs"
    assert fit(repairers=40).problem.system.repairers == 40


@pytest.mark.parametrize(("crew", "parts"), [(4, 10.0), (4, 0.0), (6, 0.0)])
def test_long_jobs_of_a_crew_that_shows_are_only_a_warning(crew, parts):
    log = waiting_for_parts(crew=crew, days=500, lifetime=4000.0, work=48.0, parts=parts)
    begun = log["Finished"] - pd.to_timedelta(log["Labour (h)"], "h")
    found = fit(log=log.assign(Started=begun.dt.round("s")), repair_column="Started")
    assert found.problem.system.repairers in (crew, crew + 1)  # rounding makes jobs overlap
    assert "long_jobs" in codes(found.warnings)


def test_technicians_with_one_job_each_are_the_crew():
    log = LOG.assign(Started=LOG["Finished"] - pd.to_timedelta(LOG["Labour (h)"], "h"))
    found = fit("Technician", log=log)
    assert found.problem.system.repairers == 3
    assert "too_many_repairs" in codes(fit("Technician", log=log, repairers=1).warnings)


def test_the_labour_of_all_the_rows_of_a_job_adds_up():
    shared = pd.concat([LOG.assign(Technician=name) for name in ("T0", "T1")], ignore_index=True)
    shared["Labour (h)"] *= np.repeat([0.25, 0.75], len(LOG))
    assert fit("Labour (h)", "Technician", log=shared).repair_rate == close(
        fit("Labour (h)").repair_rate
    )


def test_a_job_with_no_booked_labour_does_not_lower_the_mean():
    log = LOG.assign(**{"Labour (h)": LOG["Labour (h)"].where(LOG.index % 4 > 0, 0)})
    booked = log["Labour (h)"][log["Labour (h)"] > 0]
    assert 24 / fit("Labour (h)", log=log).repair_rate == close(booked.mean(), 0.01)


def test_more_labour_than_downtime_is_pointed_out():
    starts = 9.0 * np.arange(100)
    log = pd.DataFrame({"Asset": [f"U{i % 10}" for i in range(100)], "Reported": as_dates(starts)})
    log["Finished"] = as_dates(starts + np.where(log.index % 2, 2, 8))
    found = fit("Labour (h)", log=log.assign(**{"Labour (h)": 4.0}), times=[*log], repairers=2)
    assert 24 / found.repair_rate == close(4, 0.01)
    assert "labour_exceeds_downtime" in codes(found.warnings)


def test_a_simulation_draws_the_labour_and_not_the_time_open():
    history = read_history(LOG, labour_column="Labour (h)")
    sample = repair_durations(history, hands_on=True, hours="Mon-Fri 8-16").sample
    assert 24 * sample == pytest.approx(np.sort(LOG["Labour (h)"]), abs=1e-4)


def test_a_filter_says_how_much_labour_it_drops():
    log = LOG.assign(Type=np.where(LOG.index % 3, "Fault", "Service"))
    found = fit(
        "Labour (h)",
        "Type",
        log=log,
        exclude="Type=Service",
        since="2024-01-01",
        until="2024-05-06",
    )
    [warning] = [x for x in found.warnings if getattr(x, "code", "") == "labour_dropped"]
    assert warning.values["hours"] == close(log["Labour (h)"][::3].sum() / 18, 1e-6)
    assert "--planned" in warning


def test_a_log_of_whole_days_says_that_the_crews_hours_are_unknown():
    days = LOG.assign(Reported=LOG["Reported"].dt.floor("D"), Finished=LOG["Finished"].dt.ceil("D"))
    found = fit("Labour (h)", log=days, times=["Asset", "Reported", "Finished"], repairers=3)
    assert "crew_hours_unknown" in codes(found.warnings)
    assert "crew_hours_unknown" not in codes(fit("Labour (h)").warnings)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.quick_cases(2)
def test_any_untidy_log_of_jobs_gives_a_model_that_keeps_its_mean_downtime(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(8, 80))
    start, length = np.sort(rng.uniform(0, 3000, rows)), rng.lognormal(2, rng.uniform(0, 1.5), rows)
    log = pd.DataFrame({"Asset": [f"U{x}" for x in rng.integers(0, 150, rows)]})
    log["Reported"], log["Finished"] = as_dates(start), as_dates(start + length)
    log["Started"] = as_dates(start + length * rng.uniform(0, 0.5, rows))
    log["Labour (h)"] = (length * rng.uniform(0, rng.choice([0.2, 1, 3]), rows)).round(1)
    log["On hold (h)"] = (length * rng.uniform(0, rng.choice([0.3, 1.5]), rows)).round(1)
    log["Technician"] = [f"T{x}" for x in rng.integers(0, rng.integers(1, 5), rows)]
    for name in ("Started", *OPTIONS):
        log[name] = log[name].where(rng.random(rows) > rng.choice([0, 0.1, 0.7]))
    log.loc[rows - 1, "Finished"] = pd.NaT
    times = [name for name in TIMES if name != "Started" or seed % 3]
    columns = [name for name in OPTIONS if rng.random() < 0.6 and log[name].notna().any()]
    roles = {"id_column": "Asset", "start_column": "Reported", "end_column": "Finished"}
    found = fit(*columns, log=log, times=times, until=str(log["Reported"].max()), **roles)
    json.dumps(found.to_dict())
    if not {"log_too_short", "labour_exceeds_downtime"} & {*codes(found.warnings)}:
        assert mrpopt.solve(found.problem.system).downtime == close(found.mean_downtime, 0.6)
