"""A stated reading is obeyed, proposed readings are ranked, and a question offers working ones."""

import io
import json
import sys

import log_exports
import numpy as np
import pandas as pd
import pytest
from log_exports import FLEET, as_events, as_states, cycle, spelt
from paper_problems import ROOT, close

import mrpopt
from mrpopt import InputError
from mrpopt._files import Upload
from mrpopt.logs.reading.read import OpenLog, rank_readings, read_history

LOGS = ROOT / "tests/data/logs"
H = log_exports.history()
UNIT, START, END = H["unit"], H["start"], H["end"]
HOUR, DAY = pd.Timedelta("1h"), pd.Timedelta("1D")
HOURS = ((END - START) / HOUR).round(6)
EXPECTED = len(H), close((END - START).mean() / DAY, 1e-4)
TWO_ENDS = pd.DataFrame({"Unit": UNIT, "Failed": START, "Completed": END, "Resolved": END + HOUR})
# The size of the fleet, the number of episodes and the mean downtime in days.
CASES = {
    "equal-clock": (10, 12, 0.1088),
    "stop-start": (10, 40, 0.03797),
    "other-date": (12, 44, 0.07887),
    "three-times": (20, 48, 1.71),
    "attend": (15, 40, 1.003),
    "model-as-unit": (30, 38, 4.403),
    "text-as-unit": (15, 30, 1.318),
    "amount-as-clock": (15, 40, 3.2),
    "running-rows": (6, 24, 0.1164),
    "placeholder": (8, 32, 0.1055),
}


def figures(history):
    return history.failed.sum(), history.mean_downtime()


def read(columns, fleet_size=FLEET, **options):
    return read_history(pd.DataFrame(columns), fleet_size, **options)


def question(columns, fleet_size=FLEET, **options):
    with pytest.raises(InputError) as asked:
        read(columns, fleet_size, **options)
    return asked.value


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_read_rightly_and_again_from_its_saved_reading(name):
    size, episodes, downtime = CASES[name]
    history = read_history(LOGS / f"{name}.csv", size)
    assert figures(history) == (episodes, close(downtime, 5e-4))
    again = read_history(LOGS / f"{name}.csv", size, **history.account.settings)
    assert (figures(again), again.account.columns) == (figures(history), history.account.columns)


@pytest.mark.parametrize(
    ("name", "role", "column"),
    [
        ("three-times", "repair", "Data/Hora Início"),
        ("open-jobs", "technician", "Technician"),
        ("on-hold", "hold", "On hold (h)"),
    ],
)
def test_a_column_about_the_work_is_proposed_and_can_be_unset(name, role, column):
    assert dict(read_history(LOGS / f"{name}.csv").account.columns)[role] == column
    unset = read_history(LOGS / f"{name}.csv", **{f"{role}_column": "(none)"})
    assert role not in dict(unset.account.columns)


def test_labour_is_proposed_and_a_hold_is_no_wait():
    history = read(H.assign(**{"Man hours": 2, "On hold (h)": HOURS / 2}), time_unit="hour")
    assert [*history.jobs.labour, history.jobs.hold.sum()] == close(
        [2] * len(H) + [HOURS.sum() / 2]
    )
    assert np.isinf(history.episodes.repair).all()


def test_named_labour_with_no_unit_is_asked_about():
    asked = question(H.assign(Spent=cycle(H, 30, 45)), labour_column="Spent")
    assert [x.options for x in asked.candidates] == [{"labour_unit": x} for x in ("hour", "minute")]


def test_a_named_date_is_used_without_its_time_of_day():
    log = {"Unit": UNIT, "Start date": START.dt.date, "Start time": spelt(START, "%R"), "End": END}
    history = read(log, start_column="Start date")
    assert not (history.episodes.start % 1).any()
    assert "'Start date + Start time' would give the time of day" in history.account.warnings[0]
    assert figures(read(log, start_column="Start date + Start time")) == EXPECTED


def test_a_saved_reading_ignores_columns_that_a_later_export_adds():
    later = H.assign(Reported=START - 5 * HOUR, Technician="T1")
    assert read(later).mean_downtime() > read(H).mean_downtime() + 0.2
    again = read(later, **read(H).account.settings)
    assert (figures(again), len(again.account.columns)) == (EXPECTED, 3)


def test_a_saved_reading_names_a_label_that_a_later_export_adds():
    saved = read(as_events(H, ("Unit", "Time", "State"), "Down", "Up")).account.settings
    later = read(as_events(H, ("Unit", "Time", "State"), "Down", "Up", ["Broken"]), **saved)
    assert "neither down nor up: 'Broken'" in later.account.warnings[0]


def test_a_refit_can_replace_the_saved_end_with_a_duration(cli):
    H.assign(**{"Downtime (h)": 12}).to_csv("log.csv", index=False)
    cli("fit", "log.csv", "--fleet-size", FLEET, "--steady", "-o", "m.toml")
    assert mrpopt.load("m.toml").to_dict()["log"]["end_column"] == "end"
    flags = "--duration-column", "Downtime (h)", "--steady", "--json"
    assert cli("fit", "log.csv", "-o", "m.toml", *flags).json["mean_downtime"] == close(0.5, 0.02)


def test_every_candidate_in_the_json_works_as_it_says(cli):
    arguments = "fit", LOGS / "dead-end.csv", "--fleet-size", 8, "--steady", "--json"
    asked = cli(*arguments)
    candidates = json.loads(asked.out)["candidates"]
    assert (asked.status, len(candidates)) == (2, 2)
    for candidate in candidates:
        found = cli(*arguments, *candidate["options"]).json
        assert found["episodes"] == candidate["episodes"]
        assert found["mean_downtime"] == close(candidate["mean_downtime"])


@pytest.mark.parametrize(("typed", "status"), [("9\n2\n", 0), ("\n", 2), ("", 2)])
def test_a_terminal_shows_the_readings_and_takes_the_answer(cli, monkeypatch, typed, status):
    TWO_ENDS.to_csv("log.csv", index=False)
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    monkeypatch.setattr("mrpopt.cli.logs._is_at_terminal", lambda: True)
    ran = cli("fit", "log.csv", "--fleet-size", FLEET, "--steady")
    assert (ran.status, "'Resolved' as the end" in ran.out) == (status, status == 0)
    assert "2. --end-column 'Resolved'" in ran.err
    assert (ran.err.count(f"{len(H)} episodes"), ran.err.count(", down 2025-")) == (2, 6)


def test_a_reading_that_merges_or_drops_many_rows_is_confirmed():
    merging = pd.concat([H.assign(start=START + n * (END - START) / 4) for n in range(3)])
    assert "overlap another and merge" in str(asked := question(merging, 40))
    assert figures(read(merging, 40, **asked.answer)) == EXPECTED
    assert "cannot use 50% of the rows" in str(
        question(H.assign(unit=UNIT.where(H.index % 2 == 0)))
    )


def test_a_question_says_why_its_likeliest_reading_is_not_offered():
    assert "the log names 8 units" in str(asked := question(TWO_ENDS, 5))
    assert "--start-column" in str(asked)


def test_unknown_states_are_offered_with_the_shorter_as_down():
    log = as_states(H).replace({"Breakdown": "Áll", "Running": "Megy", "Idle": "Megy"})
    assert figures(read(log, **question(log).answer)) == EXPECTED


def test_a_duration_shows_which_of_two_times_is_the_end():
    assert (
        figures(read({"Unit": UNIT, "time_on": START, "time_off": END, "duration": END - START}))
        == EXPECTED
    )


def test_a_description_is_not_taken_for_the_unit_in_silence():
    parts = [f"{n % 30} discs and a belt of size {n % 3}" for n in H.index]
    assert "which column holds the unit" in str(
        question({"Refacciones": parts, "Start": START, "End": END}, 40)
    )


def test_a_large_log_in_no_order_is_judged_on_rows_that_are_close_in_time():
    rng, count = np.random.default_rng(0), 9000
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(count), "h")
    log = {"Gép": np.arange(count) % 40, "Zóna": rng.integers(30, size=count), "Start": start}
    history = read(
        pd.DataFrame(log | {"End": start + 20 * HOUR}).sample(frac=1, random_state=0), 45
    )
    assert (dict(history.account.columns)["id"], history.failed.sum()) == ("Gép", count)


def test_an_open_log_is_ranked_and_read_without_its_file(tmp_path):
    TWO_ENDS.to_csv(path := tmp_path / "log.csv", index=False)
    candidates, doubt = rank_readings(log := OpenLog(path), FLEET)
    path.unlink()
    assert (doubt.code, len(candidates)) == ("ambiguous-reading", 2)
    assert figures(read_history(log, FLEET, **candidates[0].options)) == EXPECTED
    assert rank_readings(H, FLEET).doubt is None


def test_single_units_can_be_left_out():
    history = read(H, exclude_unit=["u3", "U99"])
    assert history.failed.sum() == (UNIT != "U3").sum()
    assert len(history.dropped["--exclude-unit"].row) == (UNIT == "U3").sum()
    assert "no unit 'U99'" in history.account.warnings[0]


def test_a_night_on_which_the_clocks_change_has_its_true_length():
    log = {"Unit": "a", "Date": ["2025-03-29", "2025-10-25"], "From": "22:00", "To": "06:00"}
    o = read(log, timezone="Europe/Berlin", time_unit="hour").episodes
    assert list(o.end - o.start) == close([7, 9], 1e-9)


@pytest.mark.parametrize("zone", ["IST", "CST"])
def test_an_ambiguous_zone_is_not_assumed(zone):
    log = {"Unit": UNIT, "Start": spelt(START, f"%F %R {zone}"), "End": spelt(END, f"%F %R {zone}")}
    assert read(log).window[0] == str(START[0])
    assert "--timezone" in str(question(log | {"End": spelt(END, "%F %R UTC")}))


def test_cst_beside_cdt_is_that_of_north_america():
    local = [x.dt.tz_localize("UTC").dt.tz_convert("America/Chicago") for x in (START, END)]
    log = {"Unit": UNIT, "Start": spelt(local[0], "%F %R %Z"), "End": spelt(local[1], "%F %R %Z")}
    assert figures(read(log)) == EXPECTED


def test_an_iso_month_is_no_minute():
    log = {"Unit": [*"abc"], "Start": START[:3], "Duration": ["P1M", "PT1M", "P1DT2M"]}
    o = read(log, time_unit="minute").episodes
    assert list(o.end - o.start) == close([365.25 * 120, 1, 1442], 1e-6)


def test_one_split_is_shown_once_and_with_the_estimates_mean():
    assert len(read_history(LOGS / "groups.csv", 12).account.splits) == 1
    history = read_history(LOGS / "two-means.csv", 200)
    groups = history.account.splits[0].groups
    weights = [group.outages - group.open_ends for group in groups]
    assert np.average([x.mean_downtime for x in groups], weights=weights) == close(6.95, 1e-3)


def test_no_split_is_by_month_weekday_or_technician():
    labels = {
        "Hónap": spelt(START, "%B"),
        "Nap": spelt(START, "%A"),
        "Mechanic": cycle(H, "a", "b"),
    }
    assert read(H.assign(**labels), technician_column="(none)").account.splits == ()


@pytest.mark.parametrize(
    ("page", "header", "name"),
    [
        ("cp1251", "Оборудование,Начало простоя,Окончание простоя", "Насос"),
        ("cp949", "설비,고장 시작,종료", "펌프"),
        ("gbk", "设备编号,故障开始时间,故障结束时间", "水泵"),
        ("cp1252", "Équipement,Début,Fin", "Presse à chaud"),
        ("utf-8", "N° Équipement,Date de début,Date de fin", "Łódź"),
    ],
)
def test_the_encoding_is_detected(page, header, name):
    text = H.assign(unit=name + UNIT).to_csv(index=False, header=header.split(","))
    history = read_history(Upload("log.csv", text.encode(page)), FLEET)
    assert [x for _, x in history.account.columns] == header.split(",")
    assert history.units[0] == f"{name}U0"


def test_a_stated_encoding_is_obeyed():
    log = Upload("log.csv", H.assign(unit="Łódź " + UNIT).to_csv(index=False).encode("cp1250"))
    assert read_history(log, FLEET, encoding="cp1250").units[0] == "Łódź U0"
    for name, message in (("utf-8", "is not utf-8 text"), ("klingon", "unknown encoding")):
        with pytest.raises(InputError, match=message):
            read_history(log, FLEET, encoding=name)


def test_a_workbooks_rows_keep_their_numbers_below_and_beside_empty_cells():
    faulty = H.astype(str).assign(start=START.astype(str).mask(H.index == 0, "soon"))
    faulty.to_excel(data := io.BytesIO(), index=False, startrow=3, startcol=2)
    account = read_history(Upload("log.xls", data.getvalue()), FLEET).account
    assert account.unused == (("the start cannot be read", (5,)),)


def test_the_cost_of_downtime_is_not_offered_as_a_duration():
    assert read(H.assign(**{"Downtime Costs": HOURS * 375 + 20})).account.warnings == ()


def test_a_question_offers_each_answer_once():
    ends = END.mask(H.index % 3 == 0)
    log = {"Unit": H.index, "Start": START, "End date": ends.dt.date, "End time": spelt(ends, "%R")}
    offers = [x.arguments for x in question(log, len(H)).candidates]
    assert len(offers) == len({*map(tuple, offers)}) > 1


def test_planned_work_passes_a_filter_on_its_own_column_only():
    log = H.assign(Type=cycle(H, "Fault", "Service", "Audit"), Depot=cycle(H, "North", "South"))
    history = read(log, only=["Type=Fault", "Depot=North"], planned="Type=Service")
    counts = log[log["Depot"] == "North"]["Type"].value_counts()
    assert (history.failed.sum(), len(history.planned.row)) == (counts["Fault"], counts["Service"])


def test_an_answer_about_states_keeps_the_rows_own_ends():
    log = as_states(H).replace({"Breakdown": "Áll", "Running": "Megy", "Idle": "Megy"})
    assert dict(read(log, **question(log).answer).account.columns)["end"] == "end"


def test_a_copy_of_the_start_is_not_the_start_of_repair():
    history = read({"Unit": UNIT, "Start": START, "Idő": START, "End": END})
    assert "repair" not in dict(history.account.columns)


def test_numbers_that_repeat_are_units_and_not_times():
    days = (START - START[0]) / DAY
    history = read({"Gép": UNIT.str[1:].astype(int) + 1, "A": days, "Hours": HOURS})
    assert figures(history) == EXPECTED


@pytest.mark.parametrize("header", ["Vásárlás", "In service"])
@pytest.mark.parametrize("position", [1, 2, 3])
def test_a_date_of_purchase_takes_no_time_of_day(header, position):
    times = {"Stop": spelt(START, "%R"), "Restart": spelt(START + HOUR, "%R")}
    log = pd.DataFrame({"Unit": UNIT, "Date": START.dt.date} | times)
    log.insert(position, header, pd.Timestamp("2015-01-01") + UNIT.str[1:].astype(int) * 40 * DAY)
    assert figures(read(log)) == (len(H), close(1 / 24))


def test_a_duration_that_a_spreadsheet_shows_as_a_day_in_1900_is_read():
    shown = (pd.Timestamp("1899-12-31") + (END - START)).astype(str)
    cells = shown.where(END - START >= DAY, shown.str[-8:])
    assert figures(read({"Unit": UNIT, "Start": START, "Duration": cells})) == EXPECTED


def test_a_label_is_refused_if_the_log_has_no_events():
    assert "no column of events" in str(question(H, repair_event="Working"))


def test_a_saved_reading_still_warns_of_planned_times():
    log = {"Unit": UNIT, "Start": START, "Expected end": END}
    for options in ({}, read(log).account.settings):
        assert "'Expected end' has planned times" in read(log, **options).account.warnings[0]


def test_a_status_code_is_not_taken_for_a_duration():
    log = as_events(H[UNIT == "U1"], ("Unit", "Time", "Status text"), "Fault", "In operation")
    log["Full status"] = np.where(log["Status text"] == "Fault", "9:30", "0:00")
    del log["Unit"]
    assert read(log, 1).mean_downtime() == close((END - START)[UNIT == "U1"].mean() / DAY)
    log["Status text"] = log["Status text"].replace({"Fault": "Áll", "In operation": "Megy"})
    assert "mean down, and which up" in str(question(log, 1))


def test_a_single_units_rows_are_not_merged_in_silence():
    assert "overlap another and merge" in str(question({"Start": START, "Hours": HOURS * 5}, 1))


def test_a_summary_is_refused_if_its_months_are_words():
    months = cycle(H, "JANEIRO", "FEVEREIRO", "MARÇO")
    assert "a summary" in str(question({"Unit": UNIT, "MÊS": months, "DF": HOURS, "HM": HOURS * 2}))


def test_a_russian_name_of_equipment_is_preferred_to_its_location():
    names = {"Место размещения": cycle(H, *"123456"), "Название оборудования": UNIT}
    history = read(names | {"Начало": START, "Окончание": END})
    assert dict(history.account.columns)["id"] == "Название оборудования"


def test_a_stop_from_midnight_to_midnight_with_no_duration_is_no_failure():
    stops = pd.DataFrame({"Unit": UNIT, "Date": START.dt.date, "From": START.dt.strftime("%H:%M")})
    stops = stops.assign(To=END.dt.strftime("%H:%M"), Hours=HOURS)
    none = stops[::3].assign(From="00:00", To="00:00", Hours=0)
    assert figures(read(pd.concat([stops, none]))) == EXPECTED


def test_rows_of_running_in_an_unknown_language_cause_a_question_in_a_short_log():
    rows = [
        (
            f"W{unit}",
            START[0] + DAY * (12 * unit + start),
            START[0] + DAY * (12 * unit + end),
            state,
        )
        for unit in range(5)
        for start, end, state in ((0, 0.25, "Awaria"), (0.25, 30, "Praca"), (30, 30.25, "Awaria"))
    ]
    asked = question(pd.DataFrame(rows, columns=["Maszyna", "Początek", "Koniec", "Stan"]), 5)
    assert (asked.candidates[0].episodes, asked.candidates[0].mean_downtime) == (10, close(0.25))


@pytest.mark.parametrize("name", ["TBD", "k.A.", "n.v.t.", "(vide)", "Not assigned"])
def test_a_placeholder_in_words_is_no_unit(name):
    log = pd.DataFrame({"Unit": UNIT, "Failed": START, "Restored": END})
    assert figures(read(pd.concat([log, log[::6].assign(Unit=name)]))) == EXPECTED


def test_a_level_at_the_start_is_no_time_of_day():
    down = START.dt.floor("D")
    columns = {"Unit": UNIT, "Date down": down, "Charge at start": (H.index % 8 + 1) / 8}
    history = read(columns | {"Date up": down + DAY})
    assert dict(history.account.columns)["start"] == "Date down"


def test_small_serial_numbers_with_leading_zeros_are_no_times_of_day():
    serials = [f"{code + 1:04}" for code in pd.factorize(UNIT)[0]]
    parts = np.resize(["belt", "valve", "seal"], len(H))
    history = read({"S/N": serials, "Fecha falla": START, "Repuestos": parts, "Fecha fin": END})
    assert (dict(history.account.columns)["id"], figures(history)) == ("S/N", EXPECTED)


def test_a_few_back_dated_rows_do_not_hide_the_start_of_repair_under_unknown_headers():
    begun = (START + (END - START) / 2).where(H.index % 7 > 0, START - 2 * HOUR).dt.floor("min")
    log = pd.DataFrame({"Unit": UNIT, "Bejelentve": START, "Megkezdve": begun, "Befejezve": END})
    best = rank_readings(log, FLEET).candidates[0]
    assert (best.columns["start"], best.columns.get("repair")) == ("Bejelentve", "Megkezdve")


def test_one_very_long_repair_does_not_hide_old_rows_with_no_end():
    starts = START[0] + DAY * pd.Series(range(300))
    ends = (starts + HOUR).mask(starts.index == 0, starts + 200 * DAY).mask(starts.index % 50 == 1)
    log = {"Unit": [f"U{i}" for i in range(300)], "Failed": starts, "Restored": ends}
    assert question(log, 300).answer == {"exclude": "Restored="}


@pytest.mark.parametrize("name", ["Fallas", "Number of failures", "Störungen"])
def test_a_table_that_counts_the_failures_of_each_date_is_a_summary(name):
    log = {"Unit": UNIT, "Date": START.dt.date, "Downtime (h)": HOURS}
    assert "counts of failures" in str(question(log | {name: H.index % 3 + 1}))
    for other in ({name: 1}, {"Failure code": H.index % 3 + 1}):
        assert read(log | other).failed.sum() == len(H)


def test_long_outages_with_several_rows_each_are_not_taken_for_rows_of_running():
    starts = START[0] + DAY * pd.Series(range(8))
    log = pd.DataFrame({"Unit": [*"ABCDEFGH"], "Failed": starts, "Restored": starts + 6 * DAY})
    trades = pd.concat([log.assign(Trade=name) for name in ("mechanical", "electrical")])
    assert figures(read(trades, 8)) == (8, close(6))
