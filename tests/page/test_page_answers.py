import io
import json
import re
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import invented_logs
import openpyxl
import pytest
from page_server import ENDLESS, number, served, table_of, text_of
from paper_problems import MODELS, every_design
from random_questions import WITH_OTHER_WORK, random_question, starter

import mrpopt
from mrpopt.page import plans, what_if


@pytest.fixture(scope="module")
def page():
    with served(starter()) as visitor:
        yield visitor


def designs(reply):
    return table_of(reply["answer"]["html"]["designs"])


def advice(reply):
    return text_of(reply["answer"]["html"]["advice"])


def test_it_says_what_to_change(page):
    reply = page.ask()
    assert advice(reply).startswith("Buy 6 spares, go from 4 repairers to 3")
    assert "The leanest design has 7 spares and 2 repairers" in advice(reply)
    assert designs(reply)[""] == ["■ Today", "◆ Recommended", "▲ Leanest"]
    assert designs(reply)["Spares"] == ["4", "10", "7"]


@pytest.mark.parametrize(
    "edits",
    [
        {"system.mean_repair_time": "2 days", "costs.repairer": "500"},
        {"system.vacation_policy": "multiple", "require.fill_rate": "0.999"},
        {"goal": "availability", "require.budget": "1200"},
        {"stress.1.failure_factor": "1.3"},
    ],
    ids=lambda edits: next(iter(edits)),
)
@pytest.mark.quick_cases(1)
def test_its_numbers_are_the_command_lines(page, cli, edits):
    settings = [f"--set={key}={x}" for key, x in edits.items()]
    ran = cli("report", str(WITH_OTHER_WORK), "--json", *settings)
    reply = page.ask(edits)
    best = ran.json["recommended"] or ran.json
    cells = {name: row[1] for name, row in designs(reply).items()}
    assert number(cells["Spares"]) == best["system"]["standbys"]
    assert number(cells["Repairers"]) == best["system"]["repairers"]
    assert cells["Cost, per day"] == f"{best['cost']:,.2f}"
    assert abs(number(cells["Availability"]) - 100 * best["measures"]["availability"]) < 0.005
    wages = table_of(reply["answer"]["html"]["costs"])["Wages"]
    assert number(wages[1]) == best["cost_components"]["repairer"]


def test_the_leanest_design_is_that_of_optimize(page, cli):
    best = cli("optimize", str(WITH_OTHER_WORK), "--json", "--set=costs.repairer=500").json
    cells = designs(page.ask({"costs.repairer": "500"}))
    assert cells["Cost, per day"][2] == f"{best['cost']:,.2f}"


def test_the_frontier_holds_only_designs_that_none_beats(page):
    line, marks = page.ask()["frontier"]["chart"]["data"]
    every = [(at.cost, at.measures.unavailability) for at in every_design(starter())]
    assert len(line["x"]) > 5
    for cost, short in zip(line["x"], line["y"], strict=True):
        assert short == pytest.approx(min(y for x, y in every if x <= cost))
    recommended = starter().system.replace(standbys=10, repairers=3, vacation_size=3)
    marked = [starter().evaluate(), starter().evaluate(recommended), mrpopt.optimize(starter())]
    assert marks["x"] == [at.cost for at in marked]


@pytest.mark.parametrize("machines", [20, 30_000])
def test_the_bars_of_the_number_down_add_up_to_the_availability(page, machines):
    spares = str(machines // 19 + 3)
    edits = {"system.machines": str(machines), "system.repairers": str(machines)}
    edits |= {"system.standbys": spares, "require.availability": ""}
    edits |= {key: "" for key in page.opening if key.startswith("search.")}
    edits |= {"search.standbys.min": spares, "search.standbys.max": spares}
    reply = page.ask(edits)
    bars = reply["answer"]["chart"]["data"][0]
    colours = bars["marker"]["color"]
    sufficed = sum(y for y, colour in zip(bars["y"], colours, strict=True) if colour == colours[0])
    assert len(colours) < 100
    assert sufficed == pytest.approx(number(designs(reply)["Availability"][-1]) / 100, abs=1e-3)


def test_a_design_can_be_inspected_while_it_lies_in_the_ranges(page):
    design = {"standbys": 9, "repairers": 3, "vacation_size": 2}
    cost = starter().evaluate(starter().system.replace(**design)).cost
    assert designs(page.ask(inspect=design))["Cost, per day"][3] == f"{cost:,.2f}"
    for odd in ({"standbys": 10**400}, {"standbys": 9.5}, {"vacation_size": 4}, {"machines": 9}):
        assert len(designs(page.ask(inspect=design | odd))["Spares"]) == 3


def test_with_no_feasible_design_it_shows_the_closest(page):
    reply = page.ask({"search.standbys.max": "2"})
    assert advice(reply).startswith("No design meets the requirements.")
    assert designs(reply)[""] == ["■ Today", "▲ Closest"]


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("system.machines", "-3", "“-3” is not valid for “Machines needed”: type a whole number"),
        ("system.mean_repair_time", "3 fortnights", "“3 fortnights” is not valid for “Mean repair"),
        ("require.availability", "99", "such as 0.9 for 90%"),
        ("require.availability", "150%", "“150%” is not valid"),
        ("system.mean_lifetime", "-2 h", "type a positive time, such as"),
        ("checks.2.repair_factor", "20%", "“20%” is not valid"),
        ("system.machines", "", "“Machines needed” is blank"),
        ("costs.repairer", "nan", "type an amount of 0 or more"),
        ("search.standbys.min", "30", "the range is empty"),
    ],
)
def test_bad_input_gets_a_message_in_the_pages_words_beside_its_field(page, key, text, message):
    reply = page.ask({"costs.idle": "5", key: text})
    assert (message in reply["error"], reply["faults"][0]["field"]) == (True, key)
    assert not re.search(r"\w_\w|\w\.\w{3}|--|1e30", reply["error"])
    assert "answer" not in reply


def test_every_wrong_field_is_reported(page):
    wrong = {"system.machines": "x", "system.mean_lifetime": "", "costs.repairer": "-1"}
    wrong |= {"require.availability": "101%", "checks.1.failure_factor": "-1"}
    faults = page.ask(wrong | {"costs.idle": "5"})["faults"]
    assert sorted(fault["field"] for fault in faults) == sorted(wrong)


def test_a_fault_between_two_fields_does_not_hide_the_others(page):
    faults = page.ask({"search.standbys.min": "30", "costs.shortage": "x"})["faults"]
    assert {fault["field"] for fault in faults} == {"search.standbys.min", "costs.shortage"}


@pytest.mark.parametrize(
    ("edits", "blank"),
    [
        ({"goal": "availability"}, "require.budget"),
        ({}, "time_unit"),
        ({}, "search.standbys.max"),
        ({"system.planned_interval": "30 days"}, "system.mean_planned_time"),
        ({"require.shortage_risk.within": "3"}, "require.shortage_risk.at_most"),
        ({"demand.1.hours": "8-16", "demand.1.machines": "5"}, "demand.1.name"),
        ({"demand.1.name": "peak"}, "demand.1.hours"),
    ],
)
def test_a_blank_field_that_others_need_is_the_one_marked(page, edits, blank):
    (fault,) = page.ask(edits | {blank: ""})["faults"]
    assert fault["field"] == blank
    assert fault["message"].endswith("” is blank: fill it in")


@pytest.mark.slow
def test_no_text_in_any_field_is_a_fault_of_ours(page):
    quick = {"search.standbys.max": "1", "search.repairers.max": "1"}
    for key in page.opening:
        for text in ("x", "[1]", "{a = 1}", "true", "1e400", "none"):
            with page.asking(quick | {key: text}, "/download/toml") as messages:
                assert "unexpected" not in json.dumps(list(messages)), (key, text)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.quick_cases(2)
def test_any_question_gets_the_librarys_answer(seed):
    problem = random_question(seed)
    with served(problem) as visitor:
        reply = visitor.ask()
    found = mrpopt.optimize(problem)
    assert "error" not in reply
    assert "frontier" in reply
    assert number(designs(reply)["Spares"][-1]) == (found.best or found.closest).system.standbys


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_model_is_answered(path):
    with served(mrpopt.load(path), time_limit=1) as visitor:
        reply = visitor.ask()
    assert "error" not in reply
    of_kinds = dict.fromkeys(("depot", "parts"), "Lowest availability of a kind")
    headings = of_kinds | {"bus-depot": "Lowest availability in a period"}
    assert headings.get(path.stem, "Availability") in designs(reply)


def test_a_log_tests_each_design():
    fit = mrpopt.fit(invented_logs.with_storms(invented_logs.independent(0)), 40)
    with served(fit.problem, fit=fit) as visitor:
        reply = visitor.ask()
    spares = number(designs(reply)["Spares"][-1])
    observed = fit.backtest.set_index("standbys")["observed"].get(spares, 1.0)
    in_log = table_of(reply["answer"]["html"]["checks"])["The history in the log"][-1]
    assert number(in_log.partition(", misses")[0]) == pytest.approx(100 * observed, abs=0.005)
    assert all(advice(reply).count(warning) == 1 for warning in fit.warnings)


def test_users_text_stays_text():
    name = '<img src="x"> {{ 7 * 7 }}'
    problem = starter().replace(name=name, currency=name, stress=[{"name": name}])
    with served(problem) as visitor:
        reply, markup = visitor.ask(), visitor.http.get("/").text
    assert reply["answer"].pop("title") == name  # which the script sets as text, as it does notes
    del reply["answer"]["notes"], reply["answer"]["units"]
    assert "<img" not in markup + json.dumps(reply)
    assert name in text_of(markup)
    assert name in advice(reply)


@pytest.mark.slow
def test_the_downloads_hold_the_edited_model_and_no_file_is_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edits = {"name": "../Depot 7", "system.mean_repair_time": "2 days"}
    files = dict(page.download(kind, edits) for kind in ("toml", "html", "xlsx"))
    assert list(files) == ["depot-7.toml", "depot-7.html", "depot-7.xlsx"]
    assert not list(tmp_path.iterdir())

    (tmp_path / "edited.toml").write_bytes(files["depot-7.toml"])
    assert b'mean_repair_time = "2 days"' in files["depot-7.toml"]
    slower = starter().system.replace(repair_rate=0.5)
    assert mrpopt.load("edited.toml") == starter().replace(name="../Depot 7", system=slower)
    headline = text_of(page.ask(edits)["answer"]["html"]["brief"])
    assert headline in text_of(files["depot-7.html"].decode())
    sheet = openpyxl.load_workbook(io.BytesIO(files["depot-7.xlsx"])).worksheets[0]
    assert headline in [row[0] for row in sheet.values]


def test_a_download_is_the_plan_on_screen_whatever_another_tab_has_asked(page, monkeypatch):
    headline = text_of(page.ask({"costs.repairer": "333"})["answer"]["html"]["brief"])
    page.ask({"costs.repairer": "334"})
    monkeypatch.setattr(plans, "make_plan", None)
    book = openpyxl.load_workbook(io.BytesIO(page.download("xlsx", {"costs.repairer": "333"})[1]))
    assert headline in [row[0] for row in book.worksheets[0].values]


def test_changed_checks_are_downloaded_as_the_models_stress_cases(page):
    assert b"stress" not in page.download("toml")[1]
    model = page.download("toml", {"checks.4.failure_factor": "+5%"})[1].decode()
    assert [x["failure_factor"] for x in tomllib.loads(model)["stress"]] == [1.2, 1, 1, 1.05]


def test_a_simulated_model_shows_a_provisional_plan_before_it_is_checked(page):
    edits = {key: "" for key in page.opening if "vacation" in key or key.startswith("search.")}
    edits |= {"system.crew_hours": "Mon-Sat 6-22", "system.machines": "4"}
    with page.asking(edits) as messages:
        first = next(x for x in messages if "progress" not in x)
    assert "provisional" in text_of(first["provisional"]["html"]["advice"]).lower()


@pytest.mark.slow
def test_the_week_shows_the_shifts_and_the_demand_that_were_entered(page):
    edits = {key: "" for key in page.opening if "vacation" in key or key.startswith("search.")}
    edits |= {key: "" for key in page.opening if key.startswith("checks.")}
    edits |= {"system.machines": "4", "system.repairers": "", "checks_are_listed": "true"}
    edits |= {"shifts.1.name": "day", "shifts.1.hours": "Mon-Sat 6-22", "shifts.1.repairers": "2"}
    edits |= {"demand.1.name": "open", "demand.1.hours": "Mon 8-10", "demand.1.machines": "3"}
    edits |= {"demand.2.name": "peak", "demand.2.hours": "Tue-Fri 8-20"}
    with page.asking(edits) as messages:
        week = next(x["week"] for x in messages if "week" in x)
    needed, _, on_duty, _ = (trace["y"] for trace in week["chart"]["data"])
    assert needed[7:11] + needed[31:33] == [0, 3, 3, 0, 0, 4]
    assert [bool(x) for x in on_duty[:24]] == [6 <= hour < 22 for hour in range(24)]
    assert "peak" in text_of(week["html"]["week-tables"])
    assert page.ask()["week"]["chart"] is None


def test_a_long_search_shows_progress_and_stops_at_its_limit():
    with served(starter(), time_limit=0.3) as visitor:
        reply = visitor.ask(ENDLESS)
    assert "progress" in reply
    assert "The search reached its time limit" in advice(reply)


def test_a_search_ends_when_its_browser_has_moved_on():
    """The three are more than can run at once, and none would end by itself."""
    with served(starter(), time_limit=1e6) as visitor:
        for _ in range(3):
            with visitor.asking(ENDLESS) as messages:
                assert any(x["progress"].startswith("Searching") for x in messages)
        assert designs(visitor.ask())["Spares"] == ["4", "10", "7"]


def test_work_that_says_nothing_still_shows_progress(page, monkeypatch):
    heard = threading.Event()
    monkeypatch.setattr(what_if, "to_toml", lambda _: str(heard.wait(60)))
    with page.asking(path="/download/toml") as messages:
        assert next(messages)["progress"].startswith("Working")
        heard.set()
        assert "file" in next(messages)


def test_a_fault_of_ours_is_reported_and_the_server_goes_on(page, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(plans, "make_plan", lambda *_, **__: 1 / 0)
        assert "unexpected failure (ZeroDivisionError" in page.ask({"costs.idle": "7"})["error"]
    assert "answer" in page.ask({"costs.idle": "7"})


def test_two_tabs_each_get_their_own_answer(page):
    def wages(price):
        reply = page.ask({"costs.repairer": str(price)})
        return number(table_of(reply["answer"]["html"]["costs"])["Wages"][0])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(wages, [100, 200] * 4)) == [400, 800] * 4


def test_a_fitted_model_without_its_log_says_that_it_was_not_tested():
    fit = mrpopt.fit(invented_logs.independent(0), 40)
    for log, is_stated in ((None, True), (fit, False)):
        with served(fit.problem, fit=log) as visitor:
            assert ("has not been tested" in advice(visitor.ask())) == is_stated
