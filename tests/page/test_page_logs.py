import io
import tomllib

import openpyxl
import pytest
from invented_workshop_logs import waiting_for_parts
from page_server import served
from random_questions import starter

import mrpopt
from mrpopt._files import Upload
from mrpopt.page import log_file
from mrpopt.page.form import Form
from mrpopt.page.log_dialog import LogDialog
from mrpopt.page.log_file import LogFile
from mrpopt.problem.problem import build

HEADER = ["Asset", "Model", "Cause", "Down", "Up"]
ROWS = [
    [
        f"U{i % 6}",
        "van" if i % 2 else "lorry",
        "inspection" if i % 5 == 0 else "breakdown",
        f"2025-{1 + i // 25:02}-{1 + i % 25:02} 08:{i % 60:02}",
        f"2025-{1 + i // 25:02}-{1 + i % 25:02} {22 if i % 5 == 0 else 10 + i % 3}:{7 * i % 60:02}",
    ]
    for i in range(100)
]
CSV = "\n".join(map(",".join, [HEADER, *ROWS])).encode()


@pytest.fixture(scope="module")
def log():
    return LogFile(Upload("log.csv", CSV))


@pytest.fixture(scope="module")
def log_with_repairs():
    """Each repair begins an hour after its failure."""
    rows = ([*row, row[3].replace(" 08:", " 09:")] for row in ROWS)
    header = ["Asset", "Model", "Cause", "Reported", "Finished", "Started"]
    return LogFile(Upload("log.csv", "\n".join(map(",".join, [header, *rows])).encode()))


def test_the_fit_uses_the_users_target(log):
    dialog = LogDialog(log, {"fleet_size.": "8", "require.availability": "95%"})
    assert dialog.fit.problem.require.availability == 0.95
    assert tomllib.loads(dialog.model)["require"]["availability"] == 0.95


def test_too_small_a_fleet_has_a_remedy_and_a_single_machine_can_be_left_out(log):
    dialog = LogDialog(log, {"fleet_size.": "5"})
    assert "Leave out single machines" in dialog.faults["fleet_size."]
    assert list(dialog.units) == [f"U{i}" for i in range(6)]
    dialog = LogDialog(log, {"fleet_size.": "5", "exclude_unit.U3": "U3"})
    assert dialog.fit.episodes == sum(row[0] != "U3" for row in ROWS)
    assert "U3" in dialog.units


def test_choices_survive_an_error_in_another_field(log):
    choices = {"fleet_size.": "8", "exclude.Cause=inspection": "Cause=inspection"}
    wrong = LogDialog(log, choices | {"since": "soon"})
    assert wrong.error
    assert not wrong.model
    assert LogDialog(log, wrong.choices | {"since": ""}).fit.episodes == 80


def test_each_kind_needs_its_own_price(log):
    choices = {"kind_column": "Model", "fleet_size.van": "5", "fleet_size.lorry": "5"}
    choices |= {"costs.standby_owned.van": "900/year", "submitted": "true"}
    dialog = LogDialog(log, choices)
    assert (list(dialog.faults), dialog.model) == (["costs.standby_owned.lorry"], None)
    model = tomllib.loads(LogDialog(log, choices | {"costs.standby_owned.lorry": "7"}).model)
    prices = {kind["name"]: kind["costs"]["standby_owned"] for kind in model["kinds"]}
    assert prices == {"van": "900/year", "lorry": 7}


def test_a_log_is_sent_once_and_not_read_again_for_other_counts_or_prices(monkeypatch):
    with served(starter()) as page:
        upload = page.open("log.csv", CSV)["upload"]
        monkeypatch.setattr(log_file, "read_history", None)
        fields = {"fleet_size.": "8", "costs.standby_owned": "3"}
        assert "standby_owned = 3" in page.ask(path="/open", fields=fields, upload=upload)["model"]
        assert page.ask(path="/open", fields=fields, upload="forgotten")["resend"]


def test_a_log_of_events_may_have_codes_of_its_own():
    rows = (
        f"U{day % 4},2025-01-{day:02} {hour}:{day + 10},{code}\n"
        for day in range(1, 29)
        for hour, code in ((10, "E10"), (14, "E20"))
    )
    log = LogFile(Upload("events.csv", ("Asset,Time,Code\n" + "".join(rows)).encode()))
    fields = {"event_column": "Code", "time_column": "Time", "fleet_size.": "4"}
    options = {field.key: field for field in LogDialog(log, fields).more_options}
    assert set(options["start_event"].choices) == {"", "E10", "E20"}
    fit = LogDialog(log, fields | {"start_event": "E10", "end_event": "E20"}).fit
    assert (fit.episodes, fit.mean_downtime) == (28, pytest.approx(4 / 24))


def test_a_proposed_column_can_be_unset(log_with_repairs):
    log = log_with_repairs
    assert "repairers" in [field.key for field in LogDialog(log, {}).fleet]
    dialog = LogDialog(log, {"repair_column": "(none)"})
    assert dialog.fleet
    assert "repairers" not in [field.key for field in dialog.fleet]


def test_a_sheet_and_a_time_zone_can_be_chosen():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    overnight = ["U1", "van", "breakdown", "2025-03-29 22:00", "2025-03-30 08:00"]
    for name, rows in (("North", ROWS[:40]), ("South", [*ROWS[41:50], overnight])):
        sheet = book.create_sheet(name)
        for row in (HEADER, *rows):
            sheet.append(row)
    book.save(file)
    log = LogFile(Upload("log.xlsx", file.getvalue()))
    choices = {"sheet": "South", "fleet_size.": "8"}
    plain = LogDialog(log, choices).fit
    zoned = LogDialog(log, choices | {"timezone": "Europe/Berlin"}).fit
    assert plain.episodes == 10
    # The clocks go forward in that night, which shortens one of the ten outages by an hour.
    assert plain.mean_downtime - zoned.mean_downtime == pytest.approx(1 / 24 / 10)


def test_the_ranked_readings_are_offered_and_another_can_be_chosen(log_with_repairs):
    best, other, *_ = LogDialog(log_with_repairs, {}).readings
    first, second = (
        LogDialog(log_with_repairs, {"fleet_size.": "8", "reading": reading}).fit.mean_downtime
        for reading in (best, other)
    )
    assert first - second == pytest.approx(1 / 24)  # The second takes the repair's start.


def test_labour_holds_technicians_and_planned_work_are_fitted_as_the_library_does():
    frame = waiting_for_parts(units=30, days=60)
    frame["Type"] = ["Fault" if i % 4 else "Service" for i in range(len(frame))]
    log = LogFile(Upload("log.csv", frame.to_csv(index=False).encode()))
    dialog = LogDialog(log, {"fleet_size.": "30", "planned.Type=Service": "Type=Service"})
    assert [split.column for split in dialog.splits] == ["Type"]
    proposed = {x.key: x.choices[""] for x in dialog.more_options if x.choices}
    assert proposed["hold_column"] == "On hold (h) (found)"
    system = build(tomllib.loads(dialog.model), {}).system
    expected = mrpopt.fit(frame, 30, planned="Type=Service").problem.system
    assert system.repairers == expected.repairers == 3
    for key in ("failure_rate", "repair_rate", "mean_delay", "planned_interval"):
        assert getattr(system, key) == pytest.approx(getattr(expected, key), rel=0.005)


def test_a_plan_made_without_its_log_is_tested_once_the_log_is_opened_again(log):
    choices = {"fleet_size.": "8", "costs.standby_owned": "2"}
    model = LogDialog(log, choices).model
    fields = Form(build(tomllib.loads(model), {})).opening
    with served(starter()) as visitor:

        def checks():
            return visitor.ask(fields=fields, model=model)["answer"]["html"]["checks"]

        assert "The history in the log" not in checks()
        assert visitor.open("log.csv", CSV, choices)["model"] == model
        assert "The history in the log" in checks()
