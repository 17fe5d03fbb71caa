import io
import re
import shutil
import subprocess

import openpyxl
import pytest
from page_server import ENDLESS, number, served, table_of, text_of
from random_questions import starter

from mrpopt.page.form import Form


@pytest.fixture(scope="module")
def page():
    with served(starter()) as visitor:
        yield visitor


def scenario(page, name, edits=None):
    return {"name": name, "fields": page.opening | (edits or {})}


def advice(reply):
    return text_of(reply["answer"]["html"]["advice"])


def compared(reply):
    return table_of(reply["comparison"]["html"]["comparison"])


def test_a_saving_is_against_the_baseline_and_not_todays_design_with_new_inputs(page):
    reply = page.ask({"costs.repairer": "900"}, scenarios=[scenario(page, "Now")], baseline="Now")
    today = starter().evaluate().cost
    plan = number(table_of(reply["answer"]["html"]["designs"])["Cost, per day"][1])
    assert plan < starter().replace(repairer=900).evaluate().cost
    assert f"That is {plan - today:,.2f} per day" in advice(reply)
    assert "more than the baseline: today's design in “Now”" in advice(reply)
    assert "than today" not in advice(reply)
    first_plan = number(compared(reply)["Cost, per day"][1])
    assert f"It is {plan - first_plan:,.0f} per day" in advice(reply)
    assert compared(reply)["Wage of a repairer"] == ["320", "320", "900"]
    differences = compared(reply)["Difference from the baseline, per year"]
    assert number(differences[0]) == 0
    assert number(differences[2]) == pytest.approx(365.25 * (plan - today), abs=3)


def test_blank_hours_are_compared_as_all_hours(page):
    kept = [scenario(page, "Spelled out", {"system.crew_hours": "24/7"})]
    assert "Hours of the crew" not in compared(page.ask(scenarios=kept))


def test_with_no_baseline_no_saving_is_claimed(page):
    reply = page.ask(scenarios=[])
    assert "That is" not in advice(reply)
    assert "no baseline" in reply["comparison"]["html"]["comparison"]


def test_costs_are_converted_between_units_of_time_but_not_between_currencies(page):
    weekly = {"time_unit": "week", "currency": "EUR"}
    kept = [scenario(page, "Weekly", weekly), scenario(page, "Dollars", {"currency": "USD"})]
    reply = page.ask({"currency": "EUR"}, scenarios=kept, baseline="Weekly")
    per_week = Form(starter()).read(page.opening | weekly).problem
    costs = compared(reply)["Cost, EUR per day"]
    assert number(costs[0]) == pytest.approx(per_week.evaluate().cost / 7, abs=0.005)
    assert costs[2] == "-"
    assert "No saving" in advice(page.ask({"currency": "EUR"}, scenarios=kept, baseline="Dollars"))


def test_a_scenario_with_a_wrong_field_is_reported_and_the_others_go_on(page):
    kept = [scenario(page, "Now"), scenario(page, "<b>Wrong", {"system.machines": "-1"})]
    reply = page.ask({"costs.repairer": "900"}, scenarios=kept, baseline="Now")
    assert "“&lt;b&gt;Wrong” has no plan" in reply["comparison"]["html"]["comparison"]
    assert compared(reply)[""] == ["Baseline", "Now", "Present inputs"]


@pytest.mark.slow
def test_the_report_and_the_workbook_have_the_comparison_on_screen(page):
    edits, more = (
        {"costs.repairer": "900"},
        {"scenarios": [scenario(page, "Now")], "baseline": "Now"},
    )
    costs = compared(page.ask(edits, **more))["Cost, per day"]
    report = page.download("html", edits, **more)[1].decode()
    assert (
        table_of(report.partition("<h2>Scenarios")[2].partition("</table>")[0])["Cost, per day"]
        == costs
    )
    assert "more than the baseline" in report
    sheet = openpyxl.load_workbook(io.BytesIO(page.download("xlsx", edits, **more)[1]))["Scenarios"]
    row = next(row for row in sheet.values if row[0] == "Cost, per day")
    assert row[1:4] == pytest.approx([*map(number, costs)], abs=0.005)


def test_a_scenario_whose_search_was_cut_short_says_so():
    with served(starter(), time_limit=0.3) as page:
        reply = page.ask(scenarios=[scenario(page, "Large", ENDLESS)])
    assert "“Large” has the best of the designs seen" in reply["comparison"]["html"]["comparison"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_prints_eight_scenarios_on_a4_with_no_number_cut_off(page, tmp_path):
    kept = [
        scenario(page, f"A long name for scenario {i}", {"costs.repairer": f"{i}00000000"})
        for i in range(1, 9)
    ]
    options = {"scenarios": kept, "baseline": kept[0]["name"]}
    (tmp_path / "plan.xlsx").write_bytes(page.download("xlsx", **options)[1])

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "pdf", "plan.xlsx")
    text = run("pdftotext", "-raw", "plan.pdf", "-")
    sizes = re.findall(r"Page +\d+ size: .*\((.*)\)", run("pdfinfo", "-l", "99", "plan.pdf"))
    assert sizes == ["A4"] * text.count("\f")
    assert "##" not in text
    assert compared(page.ask(**options))["Cost, per year"][-2] in text


@pytest.mark.slow
def test_a_warning_in_the_comparison_names_no_flag_of_the_command_line(page):
    edits = {key: "" for key in page.opening if "vacation" in key or key.startswith("checks.")}
    edits |= {"system.crew_hours": "Mon-Sat 6-22", "system.machines": "4"}
    options = {"scenarios": [scenario(page, "Now")], "baseline": "Now"}
    edits["checks_are_listed"] = "true"
    on_screen = text_of(page.ask(edits, **options)["comparison"]["html"]["comparison"])
    report = page.download("html", edits, **options)[1].decode()
    for text in (on_screen, report.partition("<h2>Scenarios")[2].partition("<h2")[0]):
        assert "give the wage by the hour" in text
        assert "--set" not in text
