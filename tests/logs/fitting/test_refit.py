"""The next export: what a refit changes, what it keeps, and what it says of the earlier plan."""

import re
import tomllib
from pathlib import Path

import invented_logs
import numpy as np
import pandas as pd
import pytest
from invented_workshop_logs import as_dates, waiting_for_parts
from paper_problems import ROOT, close

import mrpopt

MODEL = Path("m.toml")


def dated(log, after=0):
    times = {name: as_dates(24 * (log[name] + after)) for name in ("start", "end")}
    return log.assign(**times).dropna()


def export(name, seed, after=0, **fleet):
    dated(invented_logs.independent(seed, **fleet), after).to_csv(name, index=False)
    return name


def edit(*changes):
    text = MODEL.read_text("utf-8")
    for pattern, new in changes:
        text, count = re.subn(pattern, new, text, count=1, flags=re.MULTILINE)
        assert count, pattern
    MODEL.write_text(text, "utf-8")
    return tomllib.loads(text)


@pytest.fixture
def fitted(cli):
    cli("fit", export("first.csv", 0), "--fleet-size", 40, "-o", MODEL)
    return cli


@pytest.mark.parametrize("options", [(), ("--fleet-size", 40)])
def test_a_refit_replaces_only_the_fitted_values(fitted, options):
    before = edit(
        (r"^name = .*", '# Agreed with finance.\nname = "Depot"\ncurrency = "EUR"'),
        (r"^machines = \d+.*", "machines = 31 # the timetable's peak"),
        (r"^repair_rate = .*", 'mean_repair_time = "2 days" # from the log'),
        (r"^availability = .*", "availability = 0.95\nshortage = 0.5"),
        (r"^standbys = \{.*", "standbys = {min = 2, max = 12} # the yard's size"),
        (r"^# standby_owned.*", 'standby_owned = "4000 over 8 years at 5%" # quoted in May'),
        (r"\Z", '\n[[stress]]\nname = "a strike"\nrepair_factor = 0.5\n'),
    )
    ran = fitted("fit", export("next.csv", 1, 400, lifetime=30), "-o", MODEL, "--json", *options)
    text = MODEL.read_text("utf-8")
    after = tomllib.loads(text)
    for key in ("name", "currency", "today_known", "costs", "require", "search", "stress"):
        assert after[key] == before[key]
    rate = ran.json["failure_rate"]
    new = {
        "failure_rate": rate,
        "standby_failure_rate": rate,
        "mean_repair_time": ran.json["mean_downtime"],
    }
    assert after["system"] == pytest.approx(before["system"] | new)
    for comment in (
        "Agreed with finance",
        "timetable's peak",
        "from the log",
        "yard's size",
        "in May",
    ):
        assert text.count(comment) == 1
    assert f"# Fitted to {ran.json['episodes']} failures" in text
    assert f"# 95%: {ran.json['failure_rate_interval'][0]:.4g}" in text
    assert (ran.json["availability"], ran.json["system"]["machines"]) == (0.95, 31)
    assert fitted("optimize", MODEL).status == 0


def test_a_refit_plans_with_the_users_prices(fitted):
    unpriced = fitted("fit", "first.csv", "-o", MODEL, "--json").json
    assert "edited_plan" not in unpriced
    edit((r"^# standby_owned.*", "standby_owned = 1"), (r"^# shortage.*", "shortage = 100000"))
    ran = fitted("fit", "first.csv", "-o", MODEL)
    spares = mrpopt.optimize(mrpopt.load(MODEL)).system.standbys
    assert spares > unpriced["spares_planned"]
    assert f"Plan: {spares} spares" in ran.out


def test_a_refit_keeps_a_window_that_ends_within_a_second(cli):
    log = dated(invented_logs.independent(0))
    log.assign(end=log["end"] + pd.Timedelta("200ms")).to_csv("log.csv", index=False)
    first = cli("fit", "log.csv", "--fleet-size", 40, "-o", MODEL, "--json").json
    again = cli("fit", "log.csv", "-o", MODEL, "--json").json
    assert (again["window"], list(Path().glob("*.bak"))) == (first["window"], [])


def test_a_refit_to_the_same_export_changes_nothing(fitted):
    before = MODEL.read_text("utf-8")
    fitted("fit", "first.csv", "-o", MODEL)
    assert (MODEL.read_text("utf-8"), list(Path().glob("*.bak"))) == (before, [])


def test_what_the_command_states_replaces_the_models_value(fitted):
    fitted(
        "fit", "first.csv", "-o", MODEL, "--machines", 30, "--availability", 0.9, "--margin", 0.5
    )
    problem = mrpopt.load(MODEL)
    assert (problem.system.machines, problem.system.standbys, problem.require.availability) == (
        30,
        10,
        0.9,
    )
    assert [case.failure_factor for case in problem.stress] == [1.5]
    assert "today_known" not in problem.to_dict()
    fitted("fit", "first.csv", "-o", MODEL, "--margin", 0)
    assert mrpopt.load(MODEL).stress == ()
    assert "keeps its margin of 0%" in fitted("fit", "first.csv", "-o", MODEL).err
    fitted("fit", "first.csv", "-o", MODEL, "--margin", 0.2)
    assert [case.failure_factor for case in mrpopt.load(MODEL).stress] == [1.2]


def test_conditions_come_and_go_and_the_comments_beside_them_stay(fitted):
    dated(invented_logs.with_storms(invented_logs.independent(1)), 400).to_csv(
        "storms.csv", index=False
    )
    ran = fitted("fit", "storms.csv", "-o", MODEL, "--json")
    assert mrpopt.load(MODEL).system.to_dict() == ran.json["system"]
    assert len(ran.json["system"]["conditions"]) > 1
    edit(
        (r"^\[require\]", "# Promised to the city.\n[require]"), (r"^(share = .*)", r"\1 # summer")
    )
    fitted("fit", export("calm.csv", 2, 800), "-o", MODEL)
    text = MODEL.read_text("utf-8")
    assert mrpopt.load(MODEL).system.conditions == ()
    assert ("# summer" in text, "# Promised to the city.\n[require]" in text) == (True, True)
    assert "Failures cluster" not in text


@pytest.mark.parametrize(
    ("lifetime", "held", "change"), [(50, True, "about as planned"), (20, False, "% higher")]
)
def test_it_opens_by_saying_whether_the_earlier_plan_held(fitted, lifetime, held, change):
    earlier = mrpopt.load(MODEL)
    planned = mrpopt.optimize(earlier).system.standbys
    old_text = MODEL.read_text("utf-8")
    ran = fitted("fit", export("next.csv", 1, 400, lifetime=lifetime), "-o", MODEL)
    assert ran.out.startswith(f"The earlier plan {'held' if held else 'did not hold'}")
    assert (f"Its {planned} spares" in ran.text, change in ran.text) == (True, True)
    MODEL.write_text(old_text, "utf-8")
    found = fitted("fit", "next.csv", "-o", MODEL, "--json").json
    [spares], rate = found["comparison"]["spares"], found["comparison"]["rates"][0]
    assert (rate["planned"], rate["observed"]) == close(
        (earlier.system.failure_rate, found["failure_rate"])
    )
    assert spares["sufficed"] == close(found["backtest"][planned]["observed"])


def test_an_export_that_repeats_the_old_rows_is_compared_on_the_new_ones(fitted):
    export("next.csv", 1, 400, lifetime=25)
    pd.concat(map(pd.read_csv, ["first.csv", "next.csv"])).to_csv("both.csv", index=False)
    found = fitted("fit", "both.csv", "-o", MODEL, "--json").json
    assert found["comparison"]["rates"][0]["observed"] == close(1 / 25, 0.1)
    assert found["failure_rate"] == close(3 / 100, 0.1)


def grown(seed):
    """40 units for 800 days, and 40 more for the last 200 of them."""
    new = invented_logs.independent(seed + 100, days=200).assign(unit=lambda log: log["unit"] + "N")
    return pd.concat([dated(invented_logs.independent(seed, days=800)), dated(new, 600)])


JOINED = str(as_dates([24 * 600])[0].date())


def test_units_count_only_from_when_they_joined():
    window = {"since": "2024-01-01", "until": str(as_dates([24 * 800])[0])}
    log = grown(0)
    found = mrpopt.fit(log, 80, joined={JOINED: 40}, **window)
    downtime = (log["end"] - log["start"]).sum() / pd.Timedelta("1D")
    assert found.failure_rate == close(len(log) / (40 * 800 + 40 * 200 - downtime))
    assert not found.steadiness.drifting
    assert (found.problem.system.conditions, found.margin < 0.2) == ((), True)


@pytest.mark.parametrize(
    "joined", [{"soon": 3}, {JOINED: 81}, {JOINED: 0}, {f"bus@{JOINED}": 3}, 5]
)
def test_a_wrong_time_or_number_of_new_units_is_refused(joined):
    with pytest.raises(mrpopt.InputError, match="joined"):
        mrpopt.fit(grown(0), 80, joined=joined)


def test_a_fleet_that_has_grown_since_the_last_fit_is_not_thought_more_reliable(fitted):
    machines = mrpopt.load(MODEL).system.machines
    grown(1).to_csv("next.csv", index=False)
    ran = fitted("fit", "next.csv", "--fleet-size", 80, "-o", MODEL, "--json")
    problem = mrpopt.load(MODEL)
    [(date, count)] = problem.to_dict()["log"]["joined"].items()
    assert (abs(pd.Timestamp(date) - pd.Timestamp(JOINED)) < pd.Timedelta("10D"), count) == (
        True,
        40,
    )
    assert ran.json["failure_rate"] == close(1 / 50, 0.07)
    assert (problem.system.machines, problem.system.standbys) == (machines, 80 - machines)
    assert (
        fitted("fit", "next.csv", "-o", MODEL, "--json").json["failure_rate"]
        == ran.json["failure_rate"]
    )
    assert fitted("simulate", MODEL, "--log", "next.csv", "--duration", 100).status == 0


def test_the_log_of_another_fleet_replaces_the_model_and_leaves_a_copy(fitted):
    before = MODEL.read_text("utf-8")
    ran = fitted("fit", export("other.csv", 1, units=10), "--fleet-size", 10, "-o", MODEL)
    assert "earlier plan" not in ran.out
    assert (mrpopt.load(MODEL).system.machines < 10, Path("m.toml.1.bak").read_text("utf-8")) == (
        True,
        before,
    )


def test_each_kind_keeps_its_own_prices(cli):
    for name, seed in (("first.csv", 0), ("next.csv", 1)):
        log = dated(invented_logs.independent(seed), 400 * seed)
        log.assign(Type=np.where(log["unit"].str.len() == 2, "van", "bus")).to_csv(
            name, index=False
        )
    sizes = ["--fleet-size", "van=10", "--fleet-size", "bus=30"]
    cli("fit", "first.csv", "--kind-column", "Type", *sizes, "-o", MODEL)
    edit((r'^name = "van"', 'name = "van"\ncosts = { standby_owned = 7 }'))
    found = cli("fit", "next.csv", "-o", MODEL, "--json").json
    problem = mrpopt.load(MODEL)
    assert problem.costs.kinds["van"]["standby_owned"] == 7
    assert problem.system.to_dict() == found["system"]
    assert {rate["kind"] for rate in found["comparison"]["rates"]} == {"van", "bus"}


def test_a_crew_appears_in_the_model_once_the_log_gives_labour(cli):
    log = waiting_for_parts(days=40)
    log[["Asset", "Reported", "Finished"]].to_csv("first.csv", index=False)
    log[["Asset", "Reported", "Finished", "Labour (h)"]].to_csv("next.csv", index=False)
    cli("fit", "first.csv", "--fleet-size", 200, "--steady", "-o", MODEL)
    options = ["--labour-column", "Labour (h)", "--repairers", 3, "--steady"]
    found = cli("fit", "next.csv", *options, "-o", MODEL, "--json").json
    problem = mrpopt.load(MODEL)
    assert (problem.system.to_dict(), problem.system.repairers) == (found["system"], 3)
    assert "repairers" in problem.ranges


def test_an_edited_delay_is_said_not_to_be_in_the_replay():
    found = mrpopt.fit(waiting_for_parts(days=40), 200, labour_column="Labour (h)", steady=True)
    same = found.compared_with(found.problem)
    assert (same.contradicted, same.not_replayed) == (False, ())
    edited = found.compared_with(found.problem.replace(mean_delay=0.5))
    assert [rate.name for rate in edited.rates if rate.differs] == ["delay"]
    assert edited.not_replayed[0].endswith("does not reflect the model's delay.")
    slightly = found.compared_with(
        found.problem.replace(mean_delay=1.05 * found.mean_delay, repair_cv=2)
    )
    assert not slightly.contradicted
    assert slightly.not_replayed[0].endswith("delay and repair variation.")


@pytest.mark.slow
def test_a_report_says_when_its_log_contradicts_the_model(fitted):
    assert "contradicts" not in fitted("report", MODEL, "--log", "first.csv").out
    ran = fitted("report", MODEL, "--log", export("next.csv", 1, 400, lifetime=20))
    for text in (ran.text, Path("plan.html").read_text("utf-8")):
        assert "The log contradicts the model. A plan from the model alone did not hold" in text
        assert re.search(r"1\d\d% higher", text)
        assert "does not reflect the model" in text


def test_a_column_of_dates_of_entry_gives_the_same_rate_as_stating_them():
    log = grown(0)
    entered = np.where(log["unit"].str.endswith("N"), JOINED, "2020-01-01")
    new_units = log["unit"][entered == JOINED].nunique()
    stated = mrpopt.fit(log, 80, joined={JOINED: new_units}, steady=True)
    logged = mrpopt.fit(log.assign(**{"In service since": entered}), 80, steady=True)
    assert logged.failure_rate == close(stated.failure_rate)


@pytest.mark.parametrize(
    ("key", "table"),
    [
        (
            "shifts",
            [
                {"name": "day", "hours": "6-22", "repairers": 3},
                {"name": "night", "hours": "22-06", "repairers": 1},
            ],
        ),
        ("demand", [{"name": "peak", "hours": "6-22", "machines": 150}]),
    ],
)
def test_the_log_does_not_pretend_to_replay_shifts_or_periods(key, table):
    found = mrpopt.fit(waiting_for_parts(days=40), 200, steady=True)
    fields = found.problem.system.to_dict() | {"time_unit": "day", key: table}
    if key == "shifts":
        del fields["repairers"]
    else:
        fields["machines"] = table[0]["machines"] = 170
    with pytest.raises(mrpopt.UnsupportedError, match=r"other rules|each period"):
        found.findings.design_test.shares(mrpopt.System(**fields))


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n")])
def test_a_model_in_mean_times_is_updated_however_it_was_saved(fitted, encoding, newline):
    edit(
        (r"^failure_rate = .*", 'mean_lifetime = "50 days" # Fahrzeuge, geschätzt'),
        (r"^standby_failure_rate = .*", 'mean_standby_lifetime = "50 days"'),
    )
    MODEL.write_text(MODEL.read_text("utf-8"), encoding, newline=newline)
    rate = fitted("fit", export("next.csv", 1, 400), "-o", MODEL, "--json").json["failure_rate"]
    system = mrpopt.load(MODEL).system
    assert (system.failure_rate, system.standby_failure_rate) == close((rate, rate))
    assert "# Fahrzeuge, geschätzt" in MODEL.read_text("utf-8")


def test_spares_that_the_user_made_cold_stay_cold(fitted):
    edit((r"^standby_failure_rate = \S+", "standby_failure_rate = 0"))
    fitted("fit", export("next.csv", 1, 400), "-o", MODEL)
    assert mrpopt.load(MODEL).system.standby_failure_rate == 0


@pytest.mark.parametrize("name", ["f1ff0b6/fitted-no-crew.toml", "4258057/fitted.toml"])
def test_a_file_of_an_earlier_release_can_be_written_over(cli, name):
    MODEL.write_bytes((ROOT / "tests/data" / name).read_bytes())
    before = mrpopt.load(MODEL).system
    size = before.machines + before.standbys
    found = cli(
        "fit", export("next.csv", 1, 800, units=size), "--fleet-size", size, "-o", MODEL, "--json"
    ).json
    assert mrpopt.load(MODEL).system.failure_rate == found["failure_rate"]


def test_a_refit_replaces_its_own_doubts_and_keeps_the_users(cli):
    cli("fit", export("first.csv", 0, days=30), "--fleet-size", 40, "-o", MODEL)
    [fitted_doubt] = tomllib.loads(MODEL.read_text("utf-8"))["doubts"]
    assert "too few failures" in fitted_doubt
    edit((r"^\]", '    "Prices are from 2023.", # ask finance\n]'))
    for name, days, count in (("short.csv", 20, 2), ("long.csv", 400, 1), ("short.csv", 20, 2)):
        cli("fit", export(name, 1, 400, days=days), "-o", MODEL)
        doubts = tomllib.loads(text := MODEL.read_text("utf-8"))["doubts"]
        assert (len(doubts), doubts[-1]) == (count, "Prices are from 2023.")
        assert (fitted_doubt in doubts, text.count("# ask finance")) == (False, 1)


def test_a_users_doubt_is_kept_if_the_fit_had_none(fitted):
    edit((r"^name = .*", 'name = "Depot"\ndoubts = ["Prices are from 2023."]'))
    fitted("fit", export("next.csv", 1, 400, days=20), "-o", MODEL)
    assert "Prices are from 2023." in mrpopt.load(MODEL).to_dict()["doubts"][1:]


def test_the_unmarked_doubts_of_an_earlier_release_are_replaced(cli):
    text = (ROOT / "tests/data/4258057/fitted.toml").read_text("utf-8")
    MODEL.write_text(
        text.replace("\nname =", '\ndoubts = ["Failures cluster."]\nname =', 1), "utf-8"
    )
    invented_logs.independent(1).to_csv("next.csv", index=False)
    cli("fit", "next.csv", "-o", MODEL)
    assert "Failures cluster." not in MODEL.read_text("utf-8")


def test_a_new_key_goes_before_the_comment_on_the_next_table(fitted):
    fitted("fit", "first.csv", "-o", MODEL, "--exclude-unit", "U3", "--joined", "2024-02-01=2")
    lines = MODEL.read_text("utf-8").splitlines()
    assert lines[lines.index("[[stress]]") - 1].startswith("#")
    assert {"exclude_unit", "joined"} <= mrpopt.load(MODEL).to_dict()["log"].keys()


def test_a_refit_repeats_the_warning_that_the_crews_hours_are_unknown(cli):
    log = ROOT / "tests/data/logs/on-hold.csv"
    first = cli("fit", log, "--fleet-size", 25, "--steady", "-o", MODEL)
    before = MODEL.read_text("utf-8")
    again = cli("fit", log, "--steady", "-o", MODEL)
    assert all("does not show the crew's hours" in ran.err for ran in (first, again))
    assert MODEL.read_text("utf-8") == before


@pytest.mark.parametrize("runs_at_night", [False, True])
@pytest.mark.quick_cases(1)
def test_the_failure_rate_is_for_the_operating_hours_that_the_user_added(fitted, runs_at_night):
    edit((r"^\[system\]", '[system]\noperating_hours = "6-18"'))
    log = dated(invented_logs.independent(1, downtime=0.1), 400)
    log = log[runs_at_night | log["start"].dt.hour.between(6, 17)]
    log.to_csv("next.csv", index=False)
    fitted("fit", "next.csv", "--steady", "-o", MODEL)
    system = mrpopt.load(MODEL).system
    assert (system.operating_hours, system.failure_rate) == ("6-18", close(1 / 50, 0.15))


@pytest.mark.slow
def test_a_crew_that_only_the_user_stated_is_kept_with_a_warning(fitted):
    edit((r"^repairers = .*", "repairers = 4\nrepair_cv = 2"))
    ran = fitted("fit", export("next.csv", 1, 400), "-o", MODEL)
    system = mrpopt.load(MODEL).system
    assert (system.repairers, system.repair_cv, "counted twice" in ran.err) == (4, 2, True)


def test_a_plan_is_scaled_to_a_fleet_that_has_doubled(fitted):
    export("next.csv", 1, 400, units=80)
    ran = fitted("fit", "next.csv", "--fleet-size", 80, "--joined", "2025-01-01=40", "-o", MODEL)
    assert ran.out.startswith("The earlier plan held")
    assert ("Scaled to the size" in ran.text, "give --machines" in ran.err) == (True, True)


def test_each_growth_of_the_fleet_is_remembered(fitted):
    for size, joined in ((50, "2025-03-01=10"), (60, "2025-06-01=10")):
        log = export("next.csv", size, 400, units=size)
        fitted("fit", log, "--fleet-size", size, "--joined", joined, "-o", MODEL)
    assert mrpopt.load(MODEL).to_dict()["log"]["joined"] == {"2025-03-01": 10, "2025-06-01": 10}


def test_units_that_joined_on_one_day_add_up(fitted):
    fitted("fit", "first.csv", "-o", MODEL, *["--joined", "2024-02-01=2"] * 2)
    assert mrpopt.load(MODEL).to_dict()["log"]["joined"] == {"2024-02-01": 4}


def test_a_refit_is_as_short_as_a_fit(fitted):
    ran = fitted("fit", export("next.csv", 1, 400), "-o", MODEL)
    assert len(ran.out.splitlines()) + len(ran.err.splitlines()) <= 25


def test_conditions_that_the_user_named_are_kept(fitted):
    seasons = "".join(
        f'[[system.conditions]]\nname = "{name}"\nshare = 0.5\nfailure_factor = {factor}\n\n'
        for name, factor in (("winter", 1.5), ("summer", 0.5))
    )
    before = edit((r"^\[require\]", f"{seasons}[require]"))["system"]["conditions"]
    dated(invented_logs.with_storms(invented_logs.independent(1)), 400).to_csv("next.csv")
    assert "keeps its named conditions" in fitted("fit", "next.csv", "-o", MODEL).err
    assert tomllib.loads(MODEL.read_text("utf-8"))["system"]["conditions"] == before


def test_a_refit_of_conditions_to_the_same_export_changes_nothing(cli):
    invented_logs.with_storms(invented_logs.independent(1)).to_csv("log.csv", index=False)
    cli("fit", "log.csv", "--fleet-size", 40, "-o", MODEL)
    before = MODEL.read_text("utf-8")
    cli("fit", "log.csv", "-o", MODEL)
    assert (MODEL.read_text("utf-8"), "[[system.conditions]]" in before) == (before, True)


def test_a_crew_that_the_user_made_ample_stays_ample(cli):
    command = "fit", ROOT / "tests/data/logs/on-hold.csv", "--steady", "-o", MODEL
    cli(*command, "--fleet-size", 25)
    edit((r"^repairers = 1.*", 'repairers = "ample"'), (r"^repairers = \{.*", ""))
    cli(*command)
    assert mrpopt.load(MODEL).system.repairers == "ample"


def test_the_fits_own_comments_go_with_their_keys(cli):
    command = "fit", ROOT / "tests/data/logs/on-hold.csv", "--steady", "-o"
    cli(*command, MODEL, "--fleet-size", 25)
    no_crew = "--hold-column", "(none)", "--repair-column", "(none)"
    cli(*command, MODEL, *no_crew)
    text = MODEL.read_text("utf-8")
    assert 'repairers = "ample" # the downtimes include any wait' in text
    assert not re.search("closed hours|larger crew|today's crew", text)
