"""The page as a user meets it, in the Chromium and the Firefox on the PATH."""

import re
import shutil
import threading
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlsplit

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright
from problems import ROOT
from questions import WITH_OTHER_WORK, starter
from serving import ENDLESS, number, served, table_of

import mrpopt
from mrpopt.page import what_if

pytestmark = pytest.mark.slow

PATIENCE = 120_000  # ms, since an answer may have to compile the solver, or simulate
STARTER = ROOT / "mrpopt/problem/starter.toml"
HEADLINE = "Buy 6 spares, go from 4 repairers to 3"
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, downloads):
    name = request.param
    path = shutil.which(name) or pytest.skip(f"{name} is not on the PATH")
    channel = "moz-firefox" if name == "firefox" else None  # the stock build, by WebDriver BiDi
    with sync_playwright() as playwright:
        yield playwright[name].launch(
            executable_path=path, channel=channel, downloads_path=downloads
        )


@contextmanager
def opened(browser, url, width=1360, locale="en-GB"):
    """A tab, in which no script may fail, and nothing may be asked of another address."""
    with browser.new_context(viewport={"width": width, "height": 900}, locale=locale) as context:
        tab, faults, asked = context.new_page(), [], []
        tab.set_default_timeout(PATIENCE)
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda x: "Content Security" in x.text and faults.append(x.text))
        tab.on("request", lambda request: asked.append(request.url))
        tab.goto(url)
        yield settled(tab)
    assert faults == []
    assert all(address.startswith(url) for address in asked)


@pytest.fixture
def tab(browser):
    with served(starter(), time_limit=1e6) as visitor, opened(browser, visitor.url) as tab:
        yield tab


@pytest.fixture
def download(browser, downloads, tmp_path):
    """Press a button, and give the file that the browser saves."""

    def saved(tab, name):
        button, before = tab.get_by_role("button", name=name, exact=True), {*downloads.iterdir()}
        if browser.browser_type.name == "chromium":
            with tab.expect_download() as saving:
                button.click()
            saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
            return path
        button.click()  # Playwright misses Firefox's event for a file that a script has made
        for _ in range(PATIENCE // 100):
            tab.wait_for_timeout(100)
            new = [*{*downloads.iterdir()} - before]
            with suppress(FileNotFoundError):  # a part file has just been renamed
                if len(new) == 1 and new[0].suffix != ".part" and new[0].stat().st_size:
                    return new[0]
        pytest.fail(f"{name} was not saved")

    return saved


def settled(tab):
    tab.wait_for_selector("#answer[aria-busy=false]")
    return tab


def field(tab, key):
    return tab.locator(f"#inputs [name='{key}']")


def enter(tab, edits):
    """Change some fields in one go, whether or not they are in view."""
    script = """(edits) => Object.entries(edits).forEach(([name, value]) => {
      const box = Object.assign(document.forms.inputs.elements[name], { value });
      box.dispatchEvent(new Event("input", { bubbles: true }));
    })"""
    tab.evaluate(script, edits)


def table(tab, place):
    return table_of(settled(tab).inner_html(place))


def drawn(tab, place):
    return settled(tab).locator(f"{place} .chart").evaluate("(chart) => chart.data")


def assert_shows(tab, column, told):
    """A column of the page has the numbers that a command has printed as JSON."""
    shown = {name: row[column] for name, row in table(tab, "#designs").items()}
    crew = [number(shown[name]) for name in ("Spares", "Repairers", "Group for other work")]
    assert crew == [told["system"][name] for name in ("standbys", "repairers", "vacation_size")]
    assert shown["Cost, per day"] == f"{told['cost']:,.2f}"
    digits = len(shown["Availability"].partition(".")[2]) - 1
    assert shown["Availability"] == f"{told['measures']['availability']:.{digits}%}"
    _, *costs, _ = (row[column] for row in table(tab, "#costs").values())
    assert sorted(costs) == sorted(f"{x:,.2f}" for x in told["cost_components"].values() if x)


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
    tab.get_by_role("button", name="Add a stress case").click()
    field(tab, "stress.1.failure_factor").fill("1.3")
    compare("stress.1.failure_factor=1.3")
    tab.get_by_role("button", name="Remove this stress case").click()
    settings.pop()
    compare()

    tab.get_by_role("button", name="Undo all changes").click()
    expect(field(tab, "costs.repairer")).not_to_have_value("450")
    settings.clear()
    compare()


def test_a_click_on_the_frontier_inspects_that_design(tab, cli):
    design = drawn(tab, "#frontier")[0]["customdata"][4]
    tab.locator("#frontier .point").nth(4).click(force=True, delay=100)  # Plotly's layer is on top
    expect(tab.locator("#designs")).to_contain_text("Inspected")
    settings = (f"--set={name}={value}" for name, value in design.items())
    assert_shows(tab, -1, cli("evaluate", WITH_OTHER_WORK, "--json", *settings).json)


def test_bad_input_is_told_beside_its_field_and_the_answer_fades(tab):
    before, box = tab.inner_text("#advice"), field(tab, "system.machines")
    box.fill("-3")
    field(settled(tab), "costs.repairer").fill("500")
    beside = settled(tab).inner_text(".field:has([name='system.machines']) + [role=alert]")
    assert beside.startswith("“Machines needed” = -3 is not valid: type a whole number")
    expect(box).to_have_accessible_description(beside)
    assert tab.inner_text("#advice") == before
    expect(tab.locator("#summary")).to_have_class("stale")

    box.fill("20")
    assert table(tab, "#costs")["Wages"][0] == "2,000.00"
    assert tab.locator("[role=alert], [aria-invalid]").count() == 0


def test_a_long_search_shows_progress_and_gives_way(tab):
    enter(tab, ENDLESS)
    expect(tab.locator("#status")).to_have_text(re.compile(r"Searching: [\d,]+ designs"))
    expect(tab.locator("#summary")).to_have_class("stale")
    enter(tab, {key: field(tab, key).get_attribute("value") for key in ENDLESS})
    assert settled(tab).inner_text("#advice").startswith(HEADLINE)
    assert (tab.inner_text("#status"), tab.locator(".stale").count()) == ("", 0)


@contextmanager
def holding_back(monkeypatch, name):
    """The next call of one of the server's functions waits until the block ends."""
    function, begun, freed = getattr(what_if, name), threading.Event(), threading.Event()

    def late(*arguments, **options):
        if not begun.is_set():
            begun.set()
            freed.wait()
        return function(*arguments, **options)

    monkeypatch.setattr(what_if, name, late)
    try:
        yield lambda: begun.wait(PATIENCE / 1000)
    finally:
        freed.set()


def test_an_old_answer_never_overwrites_a_new_one(tab, monkeypatch):
    with holding_back(monkeypatch, "optimize") as has_begun:
        enter(tab, {"costs.repairer": "100"})
        assert has_begun()
        enter(tab, {"costs.repairer": "200"})
        assert table(tab, "#costs")["Wages"][0] == "800.00"
    tab.wait_for_timeout(1500)
    assert table(tab, "#costs")["Wages"][0] == "800.00"


def test_a_frontier_that_was_never_redrawn_stays_faded(tab, monkeypatch):
    with holding_back(monkeypatch, "trade_off"):
        enter(tab, {"costs.repairer": "100"})
        expect(tab.locator("#costs")).to_contain_text("400.00")
        enter(tab, {"costs.repairer": "x"})
        expect(settled(tab).locator("#frontier")).to_have_class("stale")


def test_the_downloads_hold_what_is_on_screen(tab, cli, download):
    enter(tab, {"name": "Dépôt", "system.machines": "25"})
    assert_shows(tab, 1, recommended(cli, download(tab, "Model")))
    headline = tab.inner_text("#advice .lead")
    assert headline in download(tab, "Report").read_text("utf-8")
    sheet = openpyxl.load_workbook(download(tab, "Workbook")).worksheets[0]
    assert headline in [row[0] for row in sheet.values]


def test_it_works_by_keyboard(tab):
    def tab_to(target):
        for _ in range(30):
            tab.keyboard.press("Tab")
            if target.evaluate("(x) => x === document.activeElement"):
                return
        pytest.fail(f"the Tab key does not reach {target}")

    tab_to(tab.locator("#inspect"))
    tab.keyboard.press("ArrowDown")
    assert table(tab, "#designs")[""][-1].endswith("Inspected")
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
    spilling = """() => [...document.querySelectorAll("html, section, td, th, .chart")]
      .concat([...document.querySelectorAll("main .scrolls")])
      .filter((x) => x.scrollWidth > x.clientWidth + 1).map((x) => x.outerHTML.slice(0, 80))"""
    with served(starter()) as visitor, opened(browser, visitor.url, width=340) as tab:
        assert tab.evaluate(spilling) == []
        tab.select_option("#inspect", index=5)
        assert settled(tab).evaluate(spilling) == []
        field(tab, "costs.repairer").fill("50")
        expect(tab.locator("#brief")).to_be_in_viewport()
        assert settled(tab).inner_text("#brief") == tab.inner_text("#advice .lead") != HEADLINE


def test_users_text_stays_text(tab):
    text = '<b id="mine">Ö</b>'
    enter(tab, {"name": text, "currency": text})
    assert (settled(tab).title(), tab.inner_text("h1")) == (text, text)
    assert text in tab.inner_text("#advice")
    assert text in tab.text_content("#frontier .xtitle")
    assert tab.locator("#mine").count() == 0


def test_edits_survive_a_reload_and_back_and_an_undo_can_be_undone(tab):
    def assert_wage(text, wages):
        expect(field(tab, "costs.repairer")).to_have_value(text)
        assert table(tab, "#costs")["Wages"][0] == wages

    field(tab, "costs.repairer").fill("100")
    settled(tab).reload()
    assert_wage("100", "400.00")
    tab.goto("about:blank")
    tab.go_back()
    assert_wage("100", "400.00")
    tab.get_by_role("button", name="Undo all changes").click()
    assert_wage("320", "1,280.00")
    tab.get_by_role("button", name="Bring my changes back").click()
    assert_wage("100", "400.00")


def test_it_fades_while_the_server_is_away_and_goes_on_when_it_is_back(browser):
    with ExitStack() as serving:
        visitor = serving.enter_context(served(starter()))
        with opened(browser, visitor.url) as tab:
            serving.close()
            expect(tab.locator("#status")).to_contain_text("mrpopt is not running")
            expect(tab.locator("#summary")).to_have_class("stale")
            field(tab, "costs.repairer").fill("50")
            serving.enter_context(served(starter(), port=urlsplit(visitor.url).port))
            expect(tab.locator("#costs")).to_contain_text("200.00")
            assert settled(tab).locator(".stale").count() == 0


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
    expect(settled(tab).locator("#advice")).to_contain_text("budget")


PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.dispatchEvent(Object.assign(new Event("paste", { bubbles: true }), { clipboardData }));
}"""


def test_kinds_can_be_pasted_from_a_spreadsheet(browser):
    rows = "name\tmachines\tmean_lifetime\tmean_repair_time\nvans\t8\t60\t1\nlorries\t5\t40\t2\n"
    with served(mrpopt.load(STARTER)) as visitor, opened(browser, visitor.url) as tab:
        enter(tab, {"system.repairers": "ample"})
        tab.locator("#kinds input").first.evaluate(PASTE, rows)
        expect(tab.locator("#designs")).to_contain_text("lorries")
        assert tab.locator("#kinds tr").count() == 3


def test_from_a_log_to_a_report_with_no_terminal(browser, download):
    with served(mrpopt.load(STARTER)) as visitor, opened(browser, visitor.url) as tab:
        tab.set_input_files("#file", ROOT / "models/pumps-log.csv")
        tab.wait_for_selector("dialog[open][aria-busy=false]")
        for name, text in {"fleet_size.": "630", "machines.": "600", "repairers": "3"}.items():
            tab.locator(f"#reading [name='{name}']").press_sequentially(text)
            tab.keyboard.press("Tab")
            tab.wait_for_selector("dialog[aria-busy=false]")
        tab.fill("#pricing [name='costs.standby_owned']", "2.5")
        tab.fill("#pricing [name='costs.repairer']", "220")
        tab.click("#pricing button")
        expect(tab.locator("#advice")).to_contain_text("Mon-Fri")
        assert "simulat" in tab.inner_text("#advice")
        shown = table_of(tab.inner_html("#designs"))
        assert abs(number(shown["Spares"][-1]) - 26) <= 2
        assert shown["Repairers"][-1] == "2"
        assert tab.inner_text("#advice .lead") in download(tab, "Report").read_text("utf-8")


def test_a_pasted_heading_can_be_explained_or_skipped(browser):
    rows = "name\tmachines\tMTBF\tNotes\nvans\t8\t60\tnew\nlorries\t5\tsoon\told\n"
    with served(mrpopt.load(STARTER)) as visitor, opened(browser, visitor.url) as tab:
        enter(tab, {"system.repairers": "ample"})
        tab.locator("#kinds input").first.evaluate(PASTE, rows)
        tab.get_by_label("What MTBF holds").select_option("mean_lifetime")
        tab.get_by_label("What Notes holds").select_option("# Notes")
        expect(tab.locator("#status")).to_contain_text("row 2")
        tab.get_by_label("MTBF, row 2").fill("40")
        expect(tab.locator("#designs")).to_contain_text("lorries")


@pytest.mark.parametrize(
    ("key", "typed", "stepped"),
    [
        ("system.mean_repair_time", "2,5 days", "2.6 days"),
        ("costs.repairer", "€80,000/year", "€90000/year"),
        ("costs.standby_owned", "4000 over 8 years at 5%", "4500 over 8 years at 5%"),
        ("require.availability", "99,9%", "99.95%"),
    ],
)
def test_a_slider_keeps_the_form_in_which_a_number_was_typed(tab, key, typed, stepped):
    field(tab, key).fill(typed)
    tab.locator(f".field:has([name='{key}']) [type=range]").press("ArrowRight")
    expect(field(tab, key)).to_have_value(stepped)


def test_work_outlives_an_opened_file_an_undo_and_another_tab(tab):
    field(tab, "system.machines").fill("17")
    other = settled(tab).context.new_page()
    other.goto(tab.url)
    field(settled(other), "system.machines").fill("18")
    settled(other).close()
    tab.reload()
    expect(field(tab, "system.machines")).to_have_value("17")
    settled(tab).set_input_files("#file", ROOT / "models/wu-ke.toml")
    expect(field(tab, "system.machines")).to_have_value("15")
    tab.get_by_role("button", name="Undo all changes").click()
    expect(field(tab, "system.machines")).to_have_value("20")
    tab.get_by_role("button", name="Switch to my other work").click()
    expect(field(tab, "system.machines")).to_have_value("17")


def test_one_click_plans_with_what_was_just_typed_and_asks_no_wage_in_vain(browser):
    with served(mrpopt.load(STARTER)) as visitor, opened(browser, visitor.url) as tab:
        tab.set_input_files("#file", ROOT / "tests/data/workshop-logs/not-stopped.csv")
        tab.locator("#reading [name='fleet_size.']").press_sequentially("8")
        tab.keyboard.press("Tab")
        tab.fill("#pricing [name='costs.standby_owned']", "2.5")
        expect(tab.locator("#pricing [name='costs.repairer']")).to_be_hidden()
        tab.locator("#reading [name='machines.']").press_sequentially("5")
        tab.click("#pricing button")
        expect(field(tab, "system.machines")).to_have_value("5")
