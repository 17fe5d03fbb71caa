"""The dialog for a failure log, in a browser."""

import openpyxl
import pytest
from browser_actions import enter, field, holding_back, press, starter_tab
from page_server import number, table_of
from paper_problems import ROOT
from playwright.sync_api import expect
from test_page_logs import CSV, ROWS

from mrpopt.page import log_file

pytestmark = pytest.mark.slow


def box(tab, name):
    return tab.locator(f"#reading [name='{name}']")


def dialog_answered(tab):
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
        cells = table_of(tab.inner_html("#designs"))
        assert abs(number(cells["Spares"][-1]) - 26) <= 2
        assert cells["Repairers"][-1] == "2"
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

        press(tab, "Close")
        tab.set_input_files("#file", path)
        expect(tab.locator("#import")).to_be_visible()
        dialog_answered(tab)
        expect(box(tab, "fleet_size.")).to_have_value("8")
        expect(tab.get_by_label("Leave out inspection")).to_be_checked()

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
        dialog_answered(tab)
        expect(tab.locator("#import")).to_be_hidden()
        expect(field(tab, "system.machines")).to_have_value("20")


def test_a_workbook_is_read_as_the_user_chooses_with_a_price_for_each_kind(browser, tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    markup = '<b id="mine">U5</b>'
    for name, rows in (("North", ROWS[:20]), ("South", ROWS[20:])):
        sheet = book.create_sheet(name)
        sheet.append(["Asset", "Model", "Cause", "Reported", "Finished", "Started"])
        for unit, *row in rows:
            sheet.append([unit.replace("U5", markup), *row, row[2].replace(" 08:", " 09:")])
    book.save(path := tmp_path / "log.xlsx")
    with starter_tab(browser) as tab:
        enter(tab, {"require.availability": "95%"})
        tab.set_input_files("#file", path)
        expect(box(tab, "require.availability")).to_have_value("95%")
        box(tab, "sheet").select_option("South")
        expect(tab.locator("#reading")).to_contain_text("Of 80 rows")
        box(tab, "reading").nth(1).check()
        expect(box(tab, "repairers")).to_have_count(0)
        box(tab, "reading").first.check()
        expect(box(tab, "repairers")).to_have_count(1)
        box(tab, "repair_column").select_option("(none)")
        expect(box(tab, "repairers")).to_have_count(0)
        tab.get_by_text("More columns").click()
        box(tab, "timezone").fill("Europe/Berlin")
        box(tab, "kind_column").select_option("Model")

        box(tab, "fleet_size.van").fill("2")
        box(tab, "fleet_size.lorry").fill("4")
        expect(tab.locator("#reading .fault")).to_contain_text("The log names 3 machines")
        tab.get_by_label(f"Leave out {markup}").check()
        expect(tab.locator("#reading .fault")).to_have_count(0)
        assert tab.locator("#mine").count() == 0
        box(tab, "costs.standby_owned.van").fill("900/year")
        tab.click("#plan")
        expect(box(tab, "costs.standby_owned.lorry")).to_have_attribute("aria-invalid", "true")
        box(tab, "costs.standby_owned.lorry").fill("7")
        tab.click("#plan")
        expect(tab.locator("#show-table")).to_contain_text("(2)")
        expect(field(tab, "require.availability")).to_have_value("0.95")
        assert "900/year" in field(tab, "kinds").input_value()
