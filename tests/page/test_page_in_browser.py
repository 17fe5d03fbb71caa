"""The page as a user meets it, in the Chromium and the Firefox on the PATH."""

import re

import openpyxl
import pytest
from browser_actions import (
    answered,
    drawn,
    enter,
    field,
    holding_back,
    opened,
    press,
    starter_tab,
    table,
)
from page_server import ENDLESS, number, served
from playwright.sync_api import expect
from random_questions import WITH_OTHER_WORK, starter

import mrpopt
from mrpopt.page import plans, what_if

pytestmark = pytest.mark.slow

HEADLINE = "Buy 6 spares, go from 4 repairers to 3"
SPILLING = """() => [...document.querySelectorAll("html, main :is(section, td, th, .scrolls)")]
  .filter((x) => x.scrollWidth > x.clientWidth + 1).map((x) => x.outerHTML.slice(0, 80))"""


def assert_shows(tab, column, reply):
    """A column of the page has the numbers that a command has printed as JSON."""
    cells = {name: row[column] for name, row in table(tab, "#designs").items()}
    crew = [number(cells[name]) for name in ("Spares", "Repairers", "Group for other work")]
    assert crew == [reply["system"][name] for name in ("standbys", "repairers", "vacation_size")]
    assert cells["Cost, per day"] == f"{reply['cost']:,.2f}"
    digits = len(cells["Availability"].partition(".")[2]) - 1
    assert cells["Availability"] == f"{reply['measures']['availability']:.{digits}%}"
    _, *costs, _ = (row[column] for row in table(tab, "#costs").values())
    assert sorted(costs) == sorted(f"{x:,.2f}" for x in reply["cost_components"].values() if x)


def recommended(cli, model, *settings):
    return cli("report", model, "--json", *settings).json["recommended"]


def test_its_numbers_are_the_command_lines_after_each_kind_of_change(tab, cli):
    settings = []

    def compare(*changes):
        settings.extend(f"--set={change}" for change in changes)
        assert_shows(tab, 0, cli("evaluate", WITH_OTHER_WORK, "--json", *settings).json)
        assert_shows(tab, 1, best := recommended(cli, WITH_OTHER_WORK, *settings))
        assert drawn(tab, "#frontier")[1]["x"][1] == best["cost"]
        sufficed = drawn(tab, "#down")[0]["y"][: best["system"]["standbys"] + 1]
        assert sum(sufficed) == pytest.approx(best["measures"]["availability"])

    compare()
    tab.get_by_role("textbox", name="Wage of a repairer").fill("450")
    compare("costs.repairer=450")
    tab.get_by_role("slider", name="Mean repair time").press("ArrowRight")
    compare("mean_repair_time=40 h")
    tab.get_by_text("More ways to fail").click()
    field(tab, "system.vacation_policy").select_option("multiple")
    compare("vacation_policy=multiple")
    field(tab, "checks.1.failure_factor").fill("1.3")
    for _ in range(2):
        tab.get_by_role("button", name="Remove this check").last.click()
    compare("stress.1.failure_factor=1.3")

    press(tab, "Undo all changes")
    expect(field(tab, "costs.repairer")).not_to_have_value("450")
    settings.clear()
    compare()


def test_a_design_picked_on_the_chart_is_checked_and_in_view(tab, cli):
    design = drawn(tab, "#frontier")[0]["customdata"][4]
    tab.locator("#frontier .point").nth(4).click(force=True, delay=100)  # Plotly's layer is on top
    expect(tab.locator("#designs")).to_contain_text("Selected")
    settings = (f"--set={name}={value}" for name, value in design.items())
    assert_shows(tab, -1, cli("evaluate", WITH_OTHER_WORK, "--json", *settings).json)
    assert table(tab, "#designs")["Checks passed"][-1].endswith("of 3")
    assert tab.inner_text("#checks thead >> nth=0").split()[-1] == "Selected"
    assert tab.evaluate(SPILLING) == []


def test_bad_input_is_reported_beside_its_field_and_the_answer_fades(tab):
    before, box = tab.inner_text("#advice"), field(tab, "system.machines")
    box.fill("-3")
    field(answered(tab), "costs.repairer").fill("-500")
    beside = answered(tab).inner_text(".field:has([name='system.machines']) + [role=alert]")
    assert beside.startswith("“-3” is not valid for “Machines needed”: type a whole number")
    expect(field(tab, "costs.repairer")).to_have_attribute("aria-invalid", "true")
    expect(box).to_have_accessible_description(beside)
    assert tab.inner_text("#advice") == before
    expect(tab.locator("#summary")).to_have_class("stale")

    box.fill("20")
    field(tab, "costs.repairer").fill("500")
    assert table(tab, "#costs")["Wages"][0] == "2,000.00"
    assert tab.locator(".fault, [aria-invalid]").count() == 0


def test_a_long_search_shows_progress_and_gives_way(tab):
    enter(tab, ENDLESS)
    expect(tab.locator("#status")).to_have_text(re.compile(r"Searching: [\d,]+ designs"))
    expect(tab.locator("#summary")).to_have_class("stale")
    enter(tab, {key: field(tab, key).get_attribute("value") for key in ENDLESS})
    assert answered(tab).inner_text("#advice").startswith(HEADLINE)
    assert (tab.inner_text("#status"), tab.locator(".stale").count()) == ("", 0)


def test_an_old_answer_never_overwrites_a_new_one(tab, monkeypatch):
    with holding_back(monkeypatch, plans, "make_plan") as has_begun:
        enter(tab, {"costs.repairer": "100"})
        assert has_begun()
        enter(tab, {"costs.repairer": "200"})
        assert table(tab, "#costs")["Wages"][0] == "800.00"
    tab.evaluate("fetch('/alive')")  # Anything that the old search sent has now arrived.
    assert table(tab, "#costs")["Wages"][0] == "800.00"


def test_a_frontier_that_was_never_redrawn_stays_faded(tab, monkeypatch):
    with holding_back(monkeypatch, what_if, "with_frontier") as has_begun:
        enter(tab, {"costs.repairer": "100"})
        expect(tab.locator("#costs")).to_contain_text("400.00")
        assert has_begun()
        enter(tab, {"costs.repairer": "x"})
        expect(answered(tab).locator("#frontier")).to_have_class("stale")


def test_the_answer_stays_faded_while_a_slider_is_ahead_of_it(tab):
    """The slider moves again as soon as an answer is drawn, so the first one is out of date."""
    script = """() => new Promise((resolve) => {
      const slider = document.querySelector(".field:has([name='costs.repairer']) [type=range]");
      const move = () => {
        slider.stepUp();
        slider.dispatchEvent(new Event("input", { bubbles: true }));
      };
      const summary = document.getElementById("summary");
      const states = [];
      const watcher = new MutationObserver(() => {
        watcher.disconnect();
        move();
        states.push(summary.className);
        setTimeout(() => resolve([...states, summary.className]));
      });
      watcher.observe(document.getElementById("advice"), { childList: true });
      move();
      states.push(summary.className);
    })"""
    assert tab.evaluate(script) == ["stale"] * 3
    assert answered(tab).locator(".stale").count() == 0


def test_the_downloads_hold_what_is_on_screen_whatever_another_tab_asks(
    tab, cli, download, monkeypatch
):
    enter(tab, {"name": "Dépôt", "system.machines": "25"})
    assert_shows(tab, 1, recommended(cli, download(tab, "Model")))
    headline = tab.inner_text("#advice .lead")
    other = tab.context.new_page()
    other.goto(tab.url)
    enter(answered(other), {"system.machines": "9"})
    assert answered(other).inner_text("#advice .lead") != headline
    tab.bring_to_front()
    monkeypatch.setattr(plans, "make_plan", None)  # A second search would now fail.
    assert headline in download(tab, "Report").read_text("utf-8")
    sheet = openpyxl.load_workbook(download(tab, "Workbook")).worksheets[0]
    assert headline in [row[0] for row in sheet.values]


def test_it_works_by_keyboard(tab):
    def tab_to(target):
        for _ in range(40):
            tab.keyboard.press("Tab")
            if target.evaluate("(x) => x === document.activeElement"):
                return
        pytest.fail(f"the Tab key does not reach {target}")

    tab_to(tab.locator("#inspect"))
    tab.keyboard.press("ArrowDown")
    assert table(tab, "#designs")[""][-1].endswith("Selected")
    tab_to(field(tab, "system.machines"))
    tab.keyboard.type("30\n")
    tab.keyboard.press("Tab")
    tab.keyboard.press("ArrowRight")
    assert field(tab, "system.machines").input_value() == "31"
    cost = starter().replace(machines=31).evaluate().cost
    assert table(tab, "#designs")["Cost, per day"][0] == f"{cost:,.2f}"

    tab.locator("details").evaluate_all("(all) => all.forEach((x) => (x.open = true))")
    for role in ("textbox", "slider", "combobox", "button"):
        assert (
            tab.get_by_role(role, name=re.compile(r"\w")).count() == tab.get_by_role(role).count()
        )


def test_it_fits_a_narrow_screen(browser):
    with served(starter()) as visitor, opened(browser, visitor.url, width=340) as tab:
        assert tab.evaluate(SPILLING) == []
        tab.select_option("#inspect", index=5)
        assert answered(tab).evaluate(SPILLING) == []
        before_last_cell = "(cell) => getComputedStyle(cell, '::before').content"
        assert tab.locator("#designs td").last.evaluate(before_last_cell) != "none"
        field(tab, "costs.repairer").fill("50")
        expect(tab.locator("#brief")).to_be_in_viewport()
        assert answered(tab).inner_text("#brief") == tab.inner_text("#advice .lead") != HEADLINE


def test_users_text_stays_text(tab):
    text = '<b id="mine">Ö</b>'
    enter(tab, {"name": text, "currency": text})
    assert (answered(tab).title(), tab.inner_text("h1")) == (text, text)
    assert text in tab.inner_text("#advice")
    assert text in tab.text_content("#frontier .xtitle")
    assert tab.locator("#mine").count() == 0


@pytest.mark.parametrize(("locale", "wages"), [("en-GB", "6,000.00"), ("de-DE", "6.00")])
def test_the_browsers_language_settles_what_a_comma_means(browser, locale, wages):
    with served(starter()) as visitor, opened(browser, visitor.url, locale=locale) as tab:
        field(tab, "costs.repairer").fill("1,500")
        assert table(tab, "#costs")["Wages"][0] == wages


def test_choosing_a_budget_goal_asks_for_the_budget(tab):
    field(tab, "goal").select_option("availability")
    expect(field(tab, "require.budget")).to_have_attribute("aria-invalid", "true")
    expect(field(tab, "require.budget")).to_be_visible()
    field(tab, "require.budget").fill("900")
    expect(answered(tab).locator("#advice")).to_contain_text("budget")


def test_a_slider_keeps_the_form_in_which_a_number_was_typed(tab):
    for key, typed, stepped in [
        ("system.mean_repair_time", "2,5 days", "2.6 days"),
        ("costs.repairer", "€80,000/year", "€90000/year"),
        ("costs.standby_owned", "4000 over 8 years at 5%", "4500 over 8 years at 5%"),
        ("require.availability", "99,9%", "99.95%"),
        ("checks.1.failure_factor", "+20%", "+22%"),
    ]:
        field(tab, key).fill(typed)
        tab.locator(f".field:has([name='{key}']) [type=range]").press("ArrowRight")
        expect(field(tab, key)).to_have_value(stepped)


def test_a_week_can_be_entered_and_is_drawn(browser, download):
    with starter_tab(browser) as tab:
        for _ in range(3):  # The checks would only make the simulation longer.
            tab.get_by_role("button", name="Remove this check").last.click()
        press(tab, "Add a shift")
        press(tab, "Add a period")
        edits = {"system.machines": "4", "system.mean_repair_time": "4 h"}
        edits |= {"shifts.1.name": "day", "shifts.1.hours": "7-15", "shifts.1.repairers": "2"}
        edits |= {
            "demand.1.name": "peak",
            "demand.1.hours": "Mon-Fri 8-20",
            "demand.1.machines": "3",
        }
        edits |= {"system.planned_interval": "30 days", "system.mean_planned_time": "3 h"}
        enter(tab, edits | {"system.delivery_interval": "2 days"})
        expect(field(tab, "system.repairers")).to_be_hidden()
        needed, _, on_duty, _ = (trace["y"] for trace in drawn(tab, "#week"))
        assert (needed[7:9], [bool(x) for x in on_duty[6:8]]) == ([0, 3], [False, True])
        assert "every day" in table(tab, "#week-tables")["day"][0]
        system = mrpopt.load(download(tab, "Model")).system
        assert (system.planned_interval, system.delivery_interval) == (30, 2)

        press(tab, "Remove this shift")
        expect(field(tab, "system.repairers")).to_have_value("4")
        press(tab, "Undo all changes")
        expect(tab.locator("#week")).to_be_hidden()


def test_a_mild_check_joins_the_built_in_ones_and_leaves_the_plan(tab):
    before = table(tab, "#designs")
    press(tab, "Add a check")
    field(tab, "checks.4.failure_factor").fill("+5%")
    after = table(tab, "#designs")
    assert (before["Checks passed"][1], after["Checks passed"][1]) == ("3 of 3", "4 of 4")
    assert (after["Spares"], after["Repairers"]) == (before["Spares"], before["Repairers"])


def test_it_uses_a_managers_words(tab):
    enter(tab, {"currency": "EUR"})
    text = answered(tab).text_content("body")
    assert "All 20 machines are in service" in text
    assert "between failures of one machine" in text
    assert tab.inner_text("[data-note='require.budget']") == "EUR per day"
    jargon = "frontier|stints|irregular|must pass|stands in the way|falls short on|out the safety"
    assert not re.findall(jargon, text, re.IGNORECASE)
