"""The table of kinds, in a browser."""

import pytest
from browser_actions import answered, field, opened, press, starter_tab, table
from page_server import number, served
from paper_problems import MODELS
from playwright.sync_api import expect

import mrpopt
from mrpopt.problem.problem import build

pytestmark = pytest.mark.slow

PARTS = (
    "Part\tInstalled\tMTBF (h)\tShop time (days)\tHolding cost (EUR/year)\tNotes\r\n"
    'pump\t40\t9000\t12\t900\t"two\nlines"\r\n'
    "<b>valve</b>\t120\t30000\t6\t150\t\r\n"
)


def paste(tab, text):
    """Copy text from a box on the page with the keyboard, and paste it where the focus was."""
    script = """(text) => {
      const box = Object.assign(document.createElement("textarea"), { value: text, id: "copied" });
      box.previousFocus = document.activeElement;
      document.body.prepend(box);
      box.focus();
      box.select();
    }"""
    tab.evaluate(script, text)
    tab.keyboard.press("Control+c")
    tab.locator("#copied").evaluate("(box) => (box.remove(), box.previousFocus.focus())")
    tab.keyboard.press("Control+v")


def cell(tab, row, column):
    name = column if column == "plan" else f"c{column}"
    return tab.locator("#grid .tabulator-row").nth(row - 1).locator(f"[tabulator-field={name}]")


def test_pasted_parts_keep_their_units_and_take_nothing_from_the_example(browser):
    with starter_tab(browser) as tab:
        tab.click("#show-table")
        cell(tab, 1, 0).click()
        paste(tab, PARTS)
        tab.get_by_label("What Shop time (days) holds").select_option("mean_repair_time")
        expect(cell(tab, 2, "plan")).not_to_be_empty()
        assert cell(tab, 2, 0).inner_text() == "<b>valve</b>"
        planned = [int(cell(tab, row, "plan").inner_text()) for row in (1, 2)]

        press(tab, "Plan")
        designs = table(tab, "#designs")
        assert not any("Today" in heading for heading in designs[""])
        assert number(designs["Cost, per year"][0]) == 900 * planned[0] + 150 * planned[1]
        fleet = {"machines": 40, "mean_lifetime": 9000 / 24, "mean_repair_time": 12}
        pumps = mrpopt.System(**fleet, standbys=planned[0], repairers="ample")
        assert 0.99 < mrpopt.solve(pumps).availability < 0.99999
        assert "Not used in the table: “Notes”" in tab.inner_text("#advice")
        expect(field(tab, "system.standbys")).to_be_hidden()

        tab.click("#show-table")
        cell(tab, 1, 0).click()
        paste(tab, "Part\tInstalled\tMTBF\tMTTR\nfan\t5\t300\t4\n")
        expect(cell(tab, 1, 0)).to_have_text("fan")
        press(tab, "Recent work")
        tab.locator("#recent li", has_text="2 kinds").get_by_role("button").click()
        expect(cell(tab, 1, 0)).to_have_text("pump")


def test_a_range_that_all_kinds_share_is_in_view_and_holds(browser):
    kinds = [{"name": x, "machines": 9, "mean_lifetime": 10, "mean_repair_time": 5} for x in "ab"]
    model = {"kinds": kinds, "system": {"repairers": "ample"}, "costs": {"shortage": 1}}
    problem = build(model | {"search": {"standbys": {"min": 0, "max": 3}}}, {})
    with served(problem) as visitor, opened(browser, visitor.url) as tab:
        expect(field(tab, "search.standbys.max")).to_be_visible()
        assert table(tab, "#designs")["Spares"][-1] == "6"


def test_a_model_opens_with_its_table_and_cells_can_be_edited_and_undone(browser):
    with starter_tab(browser) as tab:
        tab.set_input_files("#file", MODELS / "parts.toml")
        expect(tab.locator("#notice")).to_contain_text("Now open parts.csv too")
        tab.set_input_files("#file", MODELS / "parts.csv")
        expect(tab.locator("header h1")).to_have_text("Spare parts")
        tab.click("#show-table")
        expect(cell(tab, 1, "plan")).not_to_be_empty()
        before = int(cell(tab, 1, "plan").inner_text())

        cell(tab, 1, 1).click()
        tab.keyboard.type("2400\n")
        expect(cell(tab, 1, 1)).to_have_text("2400")
        expect(cell(answered(tab), 1, "plan")).not_to_have_text(str(before))
        cell(tab, 2, 2).click()
        paste(tab, "soon\t57\n1349\t-1\n")
        expect(tab.locator("#table-faults li")).to_have_count(2)
        assert tab.inner_text("#table-faults li").startswith("Row 2: “soon” is not valid")
        for wrong in (cell(tab, 2, 2), cell(tab, 3, 3)):
            expect(wrong).to_have_attribute("aria-invalid", "true")
        press(tab, "Undo")
        expect(tab.locator("#grid [aria-invalid]")).to_have_count(0)

        cell(tab, 1, 0).click()
        press(tab, "Delete the selected rows")
        expect(cell(tab, 1, 0)).to_have_text("part 2")
        press(tab, "Add a row")
        expect(tab.locator("#grid .tabulator-cell input")).to_be_focused()
        tab.keyboard.type("new\n")
        expect(tab.locator("#table-faults")).to_contain_text("Row 60: “Machines needed” is blank")
        for _ in range(4):
            press(tab, "Undo")
        assert field(tab, "kinds").input_value().split("\n")[1].startswith("part 1\t24\t")


def rows_of(tab):
    return [line.split("\t") for line in field(tab, "kinds").input_value().split("\n")[1:]]


def test_typing_is_never_cut_short_and_moves_as_in_a_spreadsheet(browser):
    two_frames = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
    with starter_tab(browser) as tab:
        tab.click("#show-table")
        cell(tab, 1, 0).click()
        rows = "".join(f"{name}\t5\t300\t4\t1\n" for name in "abcd")
        paste(tab, f"Part\tInstalled\tMTBF\tMTTR\tHolding cost\n{rows}")
        expect(cell(tab, 4, "plan")).not_to_be_empty()

        cell(tab, 1, 1).click()
        tab.keyboard.type("1")
        # A message above the grid changes its height, as the list of faults does.
        tab.locator("#table-faults").evaluate("(list) => list.append('A fault')")
        tab.evaluate(two_frames)
        tab.keyboard.type("23\n67\n")
        assert [row[1] for row in rows_of(tab)] == ["123", "67", "5", "5"]

        tab.get_by_label("Unit of MTBF").press_sequentially("weeks")
        tab.get_by_label("Unit of MTTR").click()
        tab.keyboard.type("h\n")
        assert "(weeks) # MTBF\tmean_repair_time (h)" in field(tab, "kinds").input_value()

        cell(tab, 2, 0).click()
        for following in "cd":
            press(tab, "Delete the selected rows")
            expect(cell(tab, 2, 0)).to_have_text(following)
        assert [row[0] for row in rows_of(tab)] == ["a", "d"]


def test_two_thousand_rows_are_planned_and_only_those_in_view_are_drawn(browser, tmp_path):
    rows = (f"p{i};{5 + i % 40};{900 + i};{10 + i % 30};{1 + i % 9},5\n" for i in range(2000))
    path = tmp_path / "parts.csv"
    path.write_text("Item;Installed;MTBF;Turnaround;Holding cost\n" + "".join(rows))
    with starter_tab(browser) as tab:
        tab.set_input_files("#file", path)
        expect(tab.locator("#show-table")).to_contain_text("2,000")
        expect(cell(tab, 1, "plan")).not_to_be_empty()
        assert tab.locator("#grid .tabulator-row").count() < 150
        tab.locator(".tabulator-tableholder").evaluate("(x) => x.scrollTo(0, x.scrollHeight)")
        last = tab.locator("#grid .tabulator-row", has_text="p1999")
        expect(last.locator("[tabulator-field=plan]")).not_to_be_empty()
        before = int(last.locator("[tabulator-field=plan]").inner_text())
        last.locator("[tabulator-field=c1]").click()
        tab.keyboard.type("4000\n")
        expect(last.locator("[tabulator-field=plan]")).not_to_have_text(str(before))
