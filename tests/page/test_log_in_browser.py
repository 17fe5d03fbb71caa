"""The dialog for a failure log, in a browser."""

import pytest
from browser_actions import field, holding_back, press, starter_tab
from page_server import number, table_of
from paper_problems import ROOT
from playwright.sync_api import expect
from test_page_logs import CSV

from mrpopt.page import log_file

pytestmark = pytest.mark.slow


def box(tab, name):
    return tab.locator(f"#reading [name='{name}']")


def at_rest(tab):
    tab.wait_for_selector("#import[aria-busy=false]", state="attached")


def test_from_a_log_to_a_report_with_no_terminal(browser, download):
    with starter_tab(browser) as tab:
        tab.set_input_files("#file", ROOT / "models/pumps-log.csv")
        typed = {"fleet_size.": "630", "machines.": "600", "repairers": "3"}
        for name, text in (typed | {"costs.standby_owned": "2.5", "costs.repairer": "220"}).items():
            box(tab, name).fill(text)
        tab.click("#plan")
        expect(tab.locator("#advice")).to_contain_text("Mon-Fri")
        expect(tab.locator("#checks")).to_contain_text("The history in the log")
        assert "simulat" in tab.inner_text("#advice")
        shown = table_of(tab.inner_html("#designs"))
        assert abs(number(shown["Spares"][-1]) - 26) <= 2
        assert shown["Repairers"][-1] == "2"
        assert tab.inner_text("#advice .lead") in download(tab, "Report").read_text("utf-8")


def test_choices_stay_and_one_click_plans_with_what_was_just_typed(browser, tmp_path):
    (path := tmp_path / "log.csv").write_bytes(CSV)
    with starter_tab(browser) as tab:
        tab.set_input_files("#file", path)
        box(tab, "fleet_size.").press_sequentially("8")
        tab.get_by_label("Leave out inspection").check()
        tab.get_by_text("More columns").click()
        box(tab, "since").fill("soon")
        expect(tab.locator("#reading .failure")).to_be_visible()
        box(tab, "since").fill("")
        expect(tab.get_by_label("Leave out inspection")).to_be_checked()
        expect(box(tab, "fleet_size.")).to_have_value("8")
        expect(box(tab, "costs.repairer")).to_have_count(0)

        tab.click("#plan")
        expect(box(tab, "costs.standby_owned")).to_have_attribute("aria-invalid", "true")
        box(tab, "costs.standby_owned").fill("2.5")
        box(tab, "machines.").press_sequentially("5")
        tab.click("#plan")
        expect(field(tab, "system.machines")).to_have_value("5")
        expect(field(tab, "costs.shortage")).to_have_value("")


def test_a_closed_dialog_stays_closed(browser, tmp_path, monkeypatch):
    (path := tmp_path / "log.csv").write_bytes(CSV)
    with starter_tab(browser) as tab:
        tab.set_input_files("#file", path)
        with holding_back(monkeypatch, log_file, "fit") as has_begun:
            box(tab, "fleet_size.").fill("8")
            box(tab, "costs.standby_owned").fill("2.5")
            tab.click("#plan")
            assert has_begun()
            press(tab, "Close")
        at_rest(tab)
        expect(tab.locator("#import")).to_be_hidden()
        expect(field(tab, "system.machines")).to_have_value("20")
