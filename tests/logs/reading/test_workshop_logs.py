"""Invented exports that invite a misreading, and the logs of simulated workshops."""

import shlex

import numpy as np
import pandas as pd
import pytest
from paper_problems import MODELS, ROOT, close
from workshop_references import PUMPS, WEEKDAYS, number_down_on_weekdays

import mrpopt
from mrpopt import Costs, InputError

LOGS = ROOT / "tests/data/workshop-logs"
PORTUGUESE = {"start_column": "Abertura", "end_column": "Conclusão"}
SMALL_CREW = {"repairers": 2, "since": "2025-03-03"}


def fit(name, fleet_size=8, **options):
    path = MODELS / "pumps-log.csv" if name == "pumps" else LOGS / f"{name}.csv"
    return mrpopt.fit(path, fleet_size, **options)


def said(found):
    return " ".join([*found.notes, *found.warnings])


@pytest.mark.parametrize(
    ("name", "options", "episodes", "downtime"),
    [
        ("repair-start", {}, 36, 0.4532),
        ("response-time", {}, 36, 0.4532),
        ("numbers-as-times", {}, 36, 0.35965),
        ("ticket-as-unit", {"fleet_size": 70}, 46, 0.67867),
        ("needless-question", {"fleet_size": 6}, 19, 4.0825),
        ("closed-no-end", {"fleet_size": 24, **PORTUGUESE}, 25, 0.42542),
        ("not-stopped", {"exclude": ["Machine down=No"]}, 20, 0.55094),
    ],
)
def test_it_is_read_rightly(name, options, episodes, downtime):
    found = fit(name, **options)
    assert (found.episodes, found.mean_downtime) == (episodes, close(downtime, 1e-4))


@pytest.mark.parametrize("name", ["repair-start", "response-time"])
def test_the_wait_is_told_from_the_repair(name):
    assert fit(name).mean_wait == close(0.09614, 1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("monthly-summary", "a summary and not a log"),
        ("flag-as-unit", "--id-column"),
    ],
)
def test_values_alone_make_no_time_and_no_unit(name, message):
    with pytest.raises(InputError, match=message):
        fit(name)


def test_a_question_shows_rows_and_a_command_that_answers_it(cli):
    asked = cli("fit", LOGS / "flag-as-unit.csv", "--fleet-size", 8)
    [command] = [x.strip() for x in asked.err.splitlines() if x.strip().startswith("mrpopt fit")]
    assert (asked.status, asked.err.count("2025-") >= 3) == (2, True)
    assert cli(*shlex.split(command)[1:]).status == 0


@pytest.mark.parametrize(
    ("name", "size", "parts"),
    [
        ("planned-unflagged", 8, ["Work type", "PM", "28", "--exclude"]),
        ("not-stopped", 8, ["Machine down=No", "28"]),
        ("kinds-pooled", 12, ["--kind-column 'Model'", "44", "0.1859"]),
        ("in-service-date", 8, ["4 units joined the fleet", "0.03562"]),
        ("two-per-job", 8, ["counts repairs at once"]),
    ],
)
def test_what_the_rows_are_is_shown(cli, name, size, parts):
    ran = cli("fit", LOGS / f"{name}.csv", "--fleet-size", size, "--details")
    assert [x for x in parts if x not in " ".join((ran.out + ran.err).split())] == []


@pytest.mark.parametrize(
    ("name", "size", "until"),
    [("crew-below-log", 40, "2025-06-21"), ("rate-scaled", 200, "2025-03-25")],
)
def test_a_crew_that_the_log_contradicts_is_named_and_not_fitted(name, size, until):
    found = fit(name, size, until=until, technician_column="(none)", **SMALL_CREW)
    s = found.problem.system
    assert "which a crew of 2 cannot do" in said(found)
    assert (s.repairers, s.failure_rate) == ("ample", found.failure_rate)
    assert not s.conditions or sum(x.share * x.failure_factor for x in s.conditions) > 0.7


def test_planned_work_still_counts_in_a_second_back_test():
    rows = [(f"U{i % 8}", 10 * i, 10 * i + 0.5, "repair") for i in range(40)]
    rows += [
        (f"U{(i + k) % 8}", 10 * i + 2, 10 * i + 9, "planned") for i in range(40) for k in (1, 2, 3)
    ]
    log = pd.DataFrame(rows, columns=["unit", "start", "end", "type"])
    found = mrpopt.fit(log, 8, exclude=["type=planned"], margin=0)
    assert found.spares_observed == 1
    assert "the target took 3" in said(found)


@pytest.fixture(scope="module")
def pumps():
    return fit("pumps", 630, machines=600, repairers=3, crew_hours=WEEKDAYS, margin=0)


def test_the_pumps_have_their_delay_and_their_hands_on_time(pumps):
    s = pumps.problem.system
    assert (s.mean_delay, 24 / s.repair_rate) == (close(3, 0.05), close(2, 0.05))
    assert (s.crew_hours, s.conditions) == (WEEKDAYS, ())


def test_the_hours_are_found_in_the_log():
    assert fit("pumps", 630, machines=600, steady=True).crew_hours == WEEKDAYS


@pytest.mark.slow
def test_the_plan_from_the_pumps_log_is_that_of_the_true_workshop(pumps):
    best = mrpopt.optimize(
        pumps.problem.replace(costs=Costs(standby_owned=2.5, repairer=220))
    ).system
    assert (best.repairers, abs(best.standbys - 26) <= 2) == (2, True)


def test_a_back_test_replays_the_log_through_the_designs_own_crew(pumps):
    def sufficed(repairers):
        design = pumps.problem.system.replace(repairers=repairers)
        return pumps.findings.design_test.shares(design)[""][26]

    assert sufficed(1) < 0.1 < 0.98 < sufficed(2) <= sufficed(3)
    with pytest.raises(mrpopt.UnsupportedError, match="cannot speak"):
        pumps.findings.design_test.shares(pumps.problem.system.replace(machines=60))


@pytest.mark.slow
def test_the_depots_kinds_are_near_their_true_values():
    sizes = {"diesel": 70, "electric": 31, "articulated": 16}
    s = fit("depot", sizes, kind_column="Type", margin=0).problem.system
    truth = {"diesel": (21, 0.25, 0.5), "electric": (30, 0.5, 2), "articulated": (14, 0.75, 0)}
    assert s.crew_hours == "Mon-Fri 6-22"
    for x in s.kinds:
        assert (1 / x.failure_rate, 1 / x.repair_rate, x.mean_delay) == close(truth[x.name], 0.1)


def test_the_model_keeps_the_reading_for_the_next_export(cli):
    options = ["--fleet-size", 8, "--exclude", "Machine down=No"]
    first = cli("fit", LOGS / "not-stopped.csv", *options, "-o", "m.toml", "--json").json
    again = cli("fit", LOGS / "not-stopped.csv", "-o", "m.toml", "--json").json
    assert (again["episodes"], again["failure_rate"]) == (20, first["failure_rate"])
    assert (
        cli("report", "m.toml", "--log", LOGS / "not-stopped.csv", "--set", "standbys=5").status
        == 0
    )
    assert "20 failures in a fleet of 8" in (ROOT.cwd() / "plan.html").read_text("utf-8")


def weekday_log(rng, s, weeks):
    """A fleet's outages under a crew of WEEKDAYS, with every unit failing alike."""

    def worked(day):
        week, rest = divmod(day, 7)
        return (5 * week + min(rest // 1, 5)) / 3 + (rest < 5) * np.clip(rest % 1 - 1 / 3, 0, 1 / 3)

    def calendar(work):
        shift, into = divmod(work + 1e-9, 1 / 3)
        return 7 * (shift // 5) + shift % 5 + 1 / 3 + into

    fails = rng.exponential(1 / s.failure_rate, s.machines + s.standbys)
    free, rows = np.zeros(s.repairers), []
    while fails[unit := fails.argmin()] < 7 * weeks:
        begun = max(worked(fails[unit]), free.min())
        free[free.argmin()] = ended = begun + rng.exponential(1 / s.repair_rate)
        rows.append((unit, fails[unit], calendar(begun), calendar(ended)))
        fails[unit] = calendar(ended) + rng.exponential(1 / s.failure_rate)
    log = pd.DataFrame(rows, columns=["Asset", "Reported", "Started", "Finished"]).set_index(
        "Asset"
    )
    return log.apply(
        lambda days: pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")
    ).reset_index()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_plan_from_a_simulated_log_holds_in_the_true_workshop(seed):
    truth = PUMPS.replace(
        machines=100, standbys=8, repairers=3, mean_lifetime=60, mean_repair_time=0.2
    )
    log = weekday_log(np.random.default_rng(seed), truth, 200)
    found = mrpopt.fit(log, 108, machines=100, availability=0.95, margin=0)
    best = mrpopt.optimize(found.problem.replace(costs=Costs(standby_owned=5, repairer=200))).system
    law = number_down_on_weekdays(truth.replace(standbys=best.standbys, repairers=best.repairers))
    assert 0.92 <= law[: best.standbys + 1].sum() <= 0.995


def jobs(count=300, work=None):
    """A job every 9 hours in a fleet of 10, each after a wait of 4 hours."""
    rng = np.random.default_rng(0)
    hours = {"Reported": 9.0 * np.arange(count) + rng.uniform(0, 3, count)}
    hours["Started"] = hours["Reported"] + 4
    hours["Finished"] = hours["Started"] + (work or rng.exponential(2, count))
    times = {k: pd.Timestamp("2024-01-01") + pd.to_timedelta(x, "h") for k, x in hours.items()}
    return pd.DataFrame({"Asset": [f"U{i % 10}" for i in range(count)], **times})


def test_a_fixed_time_of_repair_is_written_into_the_model():
    found = mrpopt.fit(jobs(work=2), 10, repairers=1, operating_hours="Mon-Sun 0-23", margin=0)
    assert found.problem.system.repair_cv == found.findings.model.fleet.repair_cv == 0


def test_a_rolling_export_of_the_same_length_has_its_own_window(cli):
    jobs()[:200].to_csv("first.csv", index=False)
    jobs()[100:].to_csv("next.csv", index=False)
    cli("fit", "first.csv", "--fleet-size", 10, "-o", "m.toml")
    assert cli("fit", "next.csv", "-o", "m.toml", "--json").json["episodes"] == 200


def test_a_refit_keeps_the_filters_the_target_and_the_machines(cli):
    jobs().assign(Type=["Repair", "Test", "Inspection"] * 100).to_csv("log.csv", index=False)
    asked = ["--fleet-size", 10, "--machines", 7, "--repairers", 1, "--availability", 0.95]
    cli("fit", "log.csv", *asked, "--exclude", "Type=Test", "-o", "m.toml")
    again = cli("fit", "log.csv", "--exclude", "Type=Inspection", "-o", "m.toml", "--json").json
    problem = mrpopt.load("m.toml")
    assert (again["episodes"], problem.require.availability) == (100, 0.95)
    assert problem.system.machines == 7


def test_a_kind_with_no_start_of_repair_makes_all_downtimes_whole():
    log = jobs().assign(Type=lambda x: np.where(x["Asset"] < "U2", "electric", "diesel"))
    log.loc[log["Type"] == "electric", "Started"] = pd.NaT
    found = mrpopt.fit(log, {"diesel": 8, "electric": 2}, kind_column="Type")
    assert found.problem.system.repairers == "ample"
    assert found.kinds["electric"]["mean_downtime"] == close(6 / 24, 0.1)


def test_a_model_of_whole_downtimes_is_simulated_with_whole_downtimes(cli):
    jobs().to_csv("log.csv", index=False)
    fleet = mrpopt.System(machines=10, repairers="ample", failure_rate=0.25, repair_rate=4)
    mrpopt.save(mrpopt.Problem(fleet, time_unit="day"), "m.toml")
    ran = cli("simulate", "m.toml", "--log", "log.csv", "--json").json
    assert ran["measures"]["failed"]["mean"] == close(mrpopt.solve(fleet).failed, 0.05)


def relabelled(headers):
    """The `jobs`, with columns of any of these sorts under the given headers."""
    log = jobs(80)
    wait, work = (log[b] - log[a] for a, b in (("Reported", "Started"), ("Started", "Finished")))
    wait, work = wait / pd.Timedelta("1h"), work / pd.Timedelta("1h")
    columns = {
        **{"failed": log["Reported"], "begun": log["Started"], "ended": log["Finished"]},
        **{"wait": wait, "half": wait / 2, "work": work, "whole": wait + work},
        "closed": log["Finished"] + pd.to_timedelta(np.arange(80) % 50 + 1, "h"),
    }
    pairs = (text.split("=") for text in headers.split(", "))
    return pd.DataFrame({"Asset": log["Asset"], **{k: columns[x] for k, x in pairs}})


WHOLE = (jobs(80)["Finished"] - jobs(80)["Reported"]).mean() / pd.Timedelta("1D")


@pytest.mark.parametrize(
    "headers",
    [
        "Call time=failed, Start time=begun, Finish time=ended",
        "Fin intervention=ended, Date demande=failed, Début intervention=begun",
        "Melddatum=failed, Startdatum=begun, Einddatum=ended",
        "Reported=failed, Attended=begun, Completed=ended",
        "Reported=failed, Response (hrs)=wait, Repair (hrs)=work",
        "Reported=failed, Time to respond (h)=wait, Time to repair (h)=work",
        "Gemeldet=failed, Reaktionszeit (h)=wait, Reparaturzeit (h)=work",
        "Reported=failed, Response time (h)=wait, Downtime (h)=whole",
        "Reported=failed, Waiting (h)=wait, Duration (h)=whole",
        "Failed=failed, Repair start=begun, Repair hours=work",
        "Failed=failed, Repair start=begun, Downtime (h)=whole",
        "Reported Date=failed, Actual Start=begun, Duration (h)=work",
    ],
)
def test_the_wait_and_the_repair_are_told_apart(headers):
    found = mrpopt.fit(relabelled(headers), 10, steady=True)
    assert (found.mean_downtime, found.mean_wait) == close((WHOLE, 4 / 24), 1e-3)


@pytest.mark.parametrize(
    "headers",
    [
        "Reported=failed, Waiting for crew (h)=half, Waiting for parts (h)=half, Repair (h)=work",
        "Reported=failed, Kiszállás (h)=wait, Repair (h)=work",
    ],
)
def test_where_durations_may_add_up_their_sum_is_proposed(headers):
    log = relabelled(headers)
    with pytest.raises(InputError, match="durations can be read in more than one way") as asked:
        mrpopt.fit(log, 10)
    found = mrpopt.fit(log, 10, steady=True, **asked.value.answer)
    assert (found.mean_downtime, found.mean_wait) == close((WHOLE, 4 / 24), 1e-3)


def test_out_after_in_is_the_end():
    log = relabelled("Date In=failed, Date Out=ended, Date Closed=closed")
    assert mrpopt.fit(log, 10, steady=True).mean_downtime == close(WHOLE, 1e-3)


def test_work_begun_before_its_ticket_is_still_a_failure():
    log = jobs(80).rename(columns={"Started": "Actual Start"})
    log.loc[::4, "Actual Start"] = log["Reported"] - pd.Timedelta("12min")
    found = mrpopt.fit(log, 10, steady=True)
    assert (found.episodes, found.mean_wait) == (80, close(3 / 24, 1e-3))
    assert "starts outside the outage" in said(found)


@pytest.mark.parametrize(
    "period", [{}, {"Quarter": "Q{} 2025"}, {"Week": "{}"}, {"Period": "2025-{:02}-15"}]
)
def test_a_count_of_failures_is_no_time(period):
    rng = np.random.default_rng(0)
    rows = [
        {"Asset": f"A{unit}", **{k: x.format(number) for k, x in period.items()}}
        | {"Failures": rng.integers(1, 6), "Downtime (h)": rng.integers(2, 20)}
        for number in range(1, 9 if period else 2)
        for unit in range(12)
    ]
    with pytest.raises(InputError, match="a summary and not a log"):
        mrpopt.fit(pd.DataFrame(rows), 12)


def test_a_type_of_equipment_is_not_taken_for_the_unit():
    log = jobs(80).assign(ECN=lambda x: 4100 + 7 * x["Asset"].str[1].astype(int))
    log["Finished"] += pd.to_timedelta(10 * (np.arange(80) % 20 == 0), "h")
    log["Equipment"] = "Type " + (log.pop("Asset").str[1].astype(int) // 2).astype(str)
    with pytest.raises(InputError, match="units can be read in more than one way") as asked:
        mrpopt.fit(log, 10)
    assert asked.value.answer == {"id_column": "ECN"}


def test_hours_with_some_call_outs_are_proposed():
    truth = PUMPS.replace(machines=30, standbys=0, mean_lifetime=30, mean_repair_time=0.1)
    log = weekday_log(np.random.default_rng(0), truth, 40)
    log.loc[::16, "Started"] = log["Reported"]
    log.loc[::16, "Finished"] = log["Reported"] + pd.Timedelta("2h")
    assert f'--crew-hours "{WEEKDAYS}"' in said(mrpopt.fit(log, 30, steady=True))


def test_a_crew_that_never_does_two_jobs_at_once_is_remarked_on():
    log = jobs(80, work=2)
    log.loc[1::2, "Reported"] = log["Started"].shift()
    log.loc[1::2, "Started"] = log["Finished"].shift()
    log.loc[1::2, "Finished"] = log["Started"] + pd.Timedelta("2h")
    assert "counts repairs at once" in said(mrpopt.fit(log, 10, repairers=2, steady=True))
    assert "counts repairs at once" not in said(mrpopt.fit(log, 10, repairers=1, steady=True))


@pytest.mark.parametrize(
    ("column", "marked", "other", "group"),
    [("Lost (t)", "0", "{}", "0"), ("Description", "PM service {} km", "Leak{} found", "PM*")],
)
def test_a_column_of_many_values_is_split_by_its_commonest(column, marked, other, group):
    log = jobs(90).assign(**{column: [(other if i % 3 else marked).format(i) for i in range(90)]})
    (split,) = mrpopt.fit(log, 10, steady=True).account.splits
    assert [(x.value, x.outages) for x in split.groups] == [("(the rest)", 60), (group, 30)]
    assert mrpopt.fit(log, 10, steady=True, exclude=[f"{column}={group}"]).episodes == 60


def test_kinds_that_show_only_in_the_names_are_pointed_out():
    log = jobs(90, work=1).drop(columns="Started")
    is_crane = log["Asset"] < "U3"
    log["Asset"] = np.where(is_crane, "CRANE-0", "FORKLIFT-0") + log["Asset"].str[1]
    log["Finished"] += pd.to_timedelta(40 * is_crane, "h")
    assert "'FORKLIFT' and 'CRANE' differ" in said(mrpopt.fit(log, 10, steady=True))


def test_a_tick_and_the_number_of_a_request_are_no_units():
    log = jobs(40).rename(columns={"Asset": "Tag"})
    numbered = log.assign(**{"Equipment Request No": [f"ER-25-{i:04}" for i in range(40)]})
    assert dict(mrpopt.fit(numbered, 80, steady=True).account.columns)["id"] == "Tag"
    with pytest.raises(InputError, match="which column holds the unit"):
        mrpopt.fit(log.drop(columns="Tag").assign(Anlagenstillstand=["X", "X", "X", ""] * 10), 10)


def test_the_mean_wait_is_that_of_the_jobs_even_if_many_are_open():
    log = jobs(10, work=200)
    log.loc[4:, "Finished"] = pd.NaT
    assert mrpopt.fit(log, 50, steady=True, until="2024-01-12").mean_wait == close(4 / 24, 1e-3)


def test_an_earlier_time_is_not_the_failure_if_the_unit_was_still_down():
    log = relabelled("Start=failed, End=ended")
    log["Checked"] = log["Start"] - pd.to_timedelta(60 + np.arange(80) % 40, "h")
    assert mrpopt.fit(log, 10, steady=True).mean_downtime == close(WHOLE, 1e-3)


@pytest.mark.parametrize("header", ["Response SLA (h)", "Response target (h)", "Labour hours"])
def test_a_target_or_the_labour_is_not_added_to_a_duration(header):
    log = relabelled("Start=failed, Hours=whole").assign(**{header: 24})
    assert mrpopt.fit(log, 10, steady=True).mean_downtime == close(WHOLE, 1e-3)


def test_plain_times_in_no_order_are_no_counts():
    hours = np.random.default_rng(0).permutation(60) * 100
    log = pd.DataFrame({"Unit": np.arange(60) % 10, "Failed": hours, "Downtime (h)": 8})
    assert mrpopt.fit(log, 10, steady=True, time_unit="hour").episodes == 60
