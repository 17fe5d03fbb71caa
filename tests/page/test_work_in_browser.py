"""Scenarios, recent work and restarts of the server, in a browser."""

from contextlib import ExitStack
from urllib.parse import urlsplit

import openpyxl
import pytest
from browser_actions import answered, enter, field, opened, press, starter_tab, table
from page_server import number, served
from paper_problems import MODELS
from playwright.sync_api import expect
from random_questions import starter

pytestmark = pytest.mark.slow


def keep(tab, name):
    tab.get_by_label("Name of the scenario").fill(name)
    press(tab, "Keep these inputs as a scenario")


def reopen(tab, words):
    press(tab, "Recent work")
    tab.locator("#recent li", has_text=words).first.get_by_role("button").click()


def test_two_shifts_are_compared_with_a_baseline_that_stays(browser, download):
    with starter_tab(browser) as tab:
        assert "than today" not in tab.inner_text("#advice")
        for _ in range(2):  # One check is enough, and keeps the simulations short.
            tab.get_by_role("button", name="Remove this check").last.click()
        edits = {"system.crew_hours": "Mon-Fri 7-15", "costs.repairer": "45/h"}
        enter(tab, edits | {"system.mean_repair_time": "4 h", "system.repairers": "2"})
        keep(tab, "One shift")
        first = table(tab, "#designs")["Cost, per day"]
        field(tab, "system.crew_hours").fill("Mon-Fri 7-23")
        second = table(tab, "#designs")["Cost, per day"]

        compared = table(tab, "#comparison")
        assert compared[""] == ["Baseline", "One shift", "Present inputs"]
        assert compared["Hours of the crew"] == ["Mon-Fri 7-15", "Mon-Fri 7-15", "Mon-Fri 7-23"]
        assert compared["Cost, per day"] == [first[0], first[1], second[1]]
        sentence = tab.locator("#advice p", has_text="than the baseline").inner_text()
        difference = number(second[1]) - number(first[0])
        assert number(sentence.split("That is ")[1].split()[0]) == pytest.approx(
            abs(difference), abs=0.011
        )
        assert ("more than" if difference > 0 else "less than") in sentence
        assert "today's design in “One shift”" in sentence
        extra = sentence.partition("It is ")[2]
        assert number(extra.split()[0]) == pytest.approx(
            number(second[1]) - number(first[1]), abs=0.011
        )
        assert extra.endswith("more than the plan for “One shift”.")

        keep(tab, "Two shifts")
        assert "One shift" in answered(tab).inner_text("#advice")
        book = openpyxl.load_workbook(download(tab, "Workbook"))
        assert {"One shift", "Two shifts"} <= {x for row in book["Scenarios"].values for x in row}
        press(tab, "Make it the baseline: Two shifts")
        assert table(tab, "#comparison")["Cost, per day"][0] == second[0]
        press(tab, "Load its inputs: One shift")
        expect(field(tab, "system.crew_hours")).to_have_value("Mon-Fri 7-15")


def test_work_outlives_a_reload_another_tab_two_files_and_an_undo(tab):
    machines = field(tab, "system.machines")
    machines.fill("17")
    other = answered(tab).context.new_page()
    other.goto(tab.url)
    expect(field(answered(other), "system.machines")).to_have_value("17")
    field(other, "system.machines").fill("18")
    answered(other).close()
    tab.reload()
    expect(machines).to_have_value("17")

    for name, title in (("wu-ke", "Wu"), ("switching-failures", "witch")):
        answered(tab).set_input_files("#file", MODELS / f"{name}.toml")
        expect(tab.locator("header h1")).to_contain_text(title)
    reopen(tab, "17 machines")
    expect(machines).to_have_value("17")

    press(tab, "Undo all changes")
    expect(machines).to_have_value("20")
    field(tab, "costs.repairer").fill("100")
    reopen(answered(tab), "17 machines")
    expect(machines).to_have_value("17")
    reopen(tab, "Wage of a repairer = 100")
    expect(machines).to_have_value("20")
    assert table(tab, "#costs")["Wages"][0] == "400.00"


def test_a_new_tab_shows_the_served_model_and_not_a_file_opened_over_it(tab):
    tab.set_input_files("#file", MODELS / "wu-ke.toml")
    expect(tab.locator("header h1")).to_contain_text("Wu")
    other = answered(tab).context.new_page()
    other.goto(tab.url)
    expect(other.locator("#notice")).to_contain_text("Your earlier work is under “Recent work”")
    expect(field(other, "system.machines")).to_have_value("20")


def test_switching_between_scenarios_does_not_fill_the_list_of_recent_work(tab):
    machines = field(tab, "system.machines")
    machines.fill("17")
    keep(tab, "Fewer")
    for name, count in [("As opened", "20"), ("Fewer", "17")] * 3:
        press(answered(tab), f"Load its inputs: {name}")
        expect(machines).to_have_value(count)
    press(tab, "Recent work")
    expect(tab.locator("#recent li")).to_have_count(2)


def test_a_restart_resumes_the_same_model_and_replaces_another(browser):
    with ExitStack() as serving:
        visitor = serving.enter_context(served(starter()))
        port = urlsplit(visitor.url).port
        with opened(browser, visitor.url) as tab:
            serving.close()
            expect(tab.locator("#status")).to_contain_text("mrpopt is not running")
            expect(tab.locator("#summary")).to_have_class("stale")
            field(tab, "costs.repairer").fill("50")
            serving.enter_context(served(starter(), port=port))
            expect(tab.locator("#costs")).to_contain_text("200.00")
            assert answered(tab).locator(".stale").count() == 0

            serving.close()
            serving.enter_context(served(starter().replace(machines=25), port=port))
            expect(tab.locator("#notice")).to_contain_text("restarted with another model")
            expect(field(tab, "system.machines")).to_have_value("25")
            assert table(tab, "#costs")["Wages"][0] == "1,280.00"
            reopen(tab, "Wage of a repairer = 50")
            expect(field(tab, "system.machines")).to_have_value("20")
            assert table(tab, "#costs")["Wages"][0] == "200.00"
