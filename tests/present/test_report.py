import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import invented_logs
import openpyxl
import page_server
import pytest
from example_chains import CALL_OUT
from paper_problems import model
from random_questions import case, random_question, starter

import mrpopt
from mrpopt.solver.simulation.method import Simulation

NAME = "</title><script>document.title = 'hacked'</script> {{ 7 * 7 }} & Söhne"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# Runs in the browser, beside the page, and tells what it laid out.
PROBE = """<iframe src="plan.html" width="800" onload="
    const page = this.contentDocument;
    document.body.textContent = ['title', page.title, 'scripts', page.scripts.length,
        'drawn', [...page.images].filter(image => image.naturalWidth).length,
        'overflow', page.documentElement.scrollWidth > 800].join('|')"></iframe>"""


def text_of(path):
    return page_server.text_of(path.read_text("utf-8").partition("<body>")[2])


def plan_for(problem, folder):
    mrpopt.report(problem, folder / "plan.html")
    return text_of(folder / "plan.html")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "plan.html"
    fit = mrpopt.fit(invented_logs.with_storms(invented_logs.independent(0, units=23), 23), 23)
    mrpopt.report(model().replace(name=NAME), path, fit=fit)
    return path


def test_it_answers_a_managers_questions_in_order(page):
    headings = re.findall("<h2>(.*)</h2>", page.read_text("utf-8"))
    starts = ["Recommendation", "If things go worse", "Where the money", "What availability"]
    starts += ["Does other work pay", "Risk over time", "Against the log", "What was"]
    assert all(heading.startswith(x) for heading, x in zip(headings, starts, strict=True))
    for part in [
        "The leanest design has 8 spares and 7 repairers",
        "cannot speak for another crew",
        "1,357.51",
    ]:
        assert part in text_of(page)
    assert "Left out" not in text_of(page)


def test_the_headline_is_the_cheapest_design_that_passes_the_checks(tmp_path):
    text = plan_for(starter(currency="EUR"), tmp_path)
    in_order = [
        "Buy 6 spares, go from 4 repairers to 3 on duty",
        "Today's design meets the requirements as modelled, but it fails with failures 20% more",
        "1,368.27 EUR per day (499,762 EUR a year)",
        "All 20 machines are in service 99.82% of the time (at least one is missing for 15.6 hours",
        "The crew works round the clock.",
        "It still meets the requirements with failures 20% more frequent, repairs 20% longer",
        "The leanest design has 7 spares and 2 repairers",
        "It saves 339.44 EUR per day (123,982 EUR a year), but it fails with failures 20% more",
        "The recommended design is proved to be the cheapest that passes the checks",
        "Today Recommended Leanest",
        "Checks passed 0 of 3 3 of 3 0 of 3",
        "98.69%, misses the target",
        "within a month",
        "Mean repair time 36 h",
    ]
    assert re.search(".*".join(map(re.escape, in_order)), text), text
    assert "acation" not in text


def test_it_says_whether_other_work_pays(tmp_path):
    text = plan_for(model().replace(stress={"failure_factor": 1.0001}), tmp_path)
    assert "Change nothing. Keep 8 spares and 7 repairers" in text
    assert "No: the best design without other work saves 32.1" in text


def test_the_back_test_is_of_the_current_plan_and_target(tmp_path):
    fit = mrpopt.fit(invented_logs.independent(0), 40, margin=0)
    mrpopt.report(fit.problem.replace(availability=0.9), tmp_path / "plan.xlsx", fit=fit)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    spares = next(row[1] for row in book["Recommendation"].values if row[0] == "Spares")
    names = {x for row in book["Chart data"].values for x in row if isinstance(x, str)}
    assert spares < fit.spares_planned
    assert {f"The plan: {spares} spares", "Target, 90%"} <= names
    assert "Target, 99%" not in names


def test_a_plan_with_stress_cases_is_checked_against_them(tmp_path):
    text = plan_for(
        starter().replace(stress={"name": "a bad year", "failure_factor": 1.2}), tmp_path
    )
    assert "Checks passed 0 of 1 1 of 1 0 of 1" in text
    assert 'but it fails with the case "a bad year"' in text
    assert "20% longer" not in text


def test_with_no_prices_or_design_of_today_it_invents_neither(tmp_path):
    text = plan_for(case("outage-frequency", availability=0.999, today_known=False), tmp_path)
    assert text.startswith("outage-frequency Recommendation Plan for 4 spares and 2 repairers")
    assert "The leanest design has 2 spares and 2 repairers" in text
    assert not re.search("cost|price|today|saving|cheap|other work", text, re.I)


@pytest.mark.parametrize(
    "seed", [1, 4, 8, *(pytest.param(x, marks=pytest.mark.slow) for x in (7, *range(9, 27)))]
)
def test_every_question_has_a_whole_plan(seed, tmp_path):
    result = mrpopt.report(random_question(seed), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    said = " ".join(str(x) for sheet in book for row in sheet.values for x in row if x is not None)
    assert ("No design meets" in said) == (result.best is None)
    assert not re.search(r"Left out|\bnan\b|acation", said)


def test_the_workbook_holds_the_same_plan_as_numbers(cli):
    mrpopt.save(starter(name="=1+1"), "m.toml")
    cost = cli("report", "m.toml", "-o", "plan.xlsx", "--json").json["cost"]
    book = openpyxl.load_workbook("plan.xlsx")
    cells = [cell for row in book["Recommendation"].iter_rows() for cell in row]
    assert [x.number_format for x in cells if x.value == pytest.approx(cost)] == ["#,##0.00"]
    assert {x.data_type for x in cells if x.value == "=1+1"} == {"s"}
    assert [x.title for x in book if x._charts] == ["What availability costs", "Risk over time"]


def test_the_workbook_charts_the_log_and_holds_its_shares_as_numbers(tmp_path):
    fit = mrpopt.fit(invented_logs.independent(0), 40)
    mrpopt.report(fit.problem, tmp_path / "plan.xlsx", fit=fit)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    columns = list(zip(*book["Chart data"].values, strict=True))
    at = next(i for i, column in enumerate(columns) if column[1] == "In the log")
    assert (columns[at][3], columns[at + 1][3]) == (0, pytest.approx(fit.backtest.observed[0]))
    assert len(book["Against the log"]._charts) == 1


@pytest.mark.parametrize("name", ["plan.pdf", "plan", "plan.xls"])
def test_another_suffix_is_refused(cli, name):
    cli("init")
    ran = cli("report", "model.toml", "-o", name)
    assert (ran.status, ".html for a page" in ran.err, os.path.exists(name)) == (2, True, False)


def test_it_needs_no_network(page):
    source = page.read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(\w*)', source)) == {"data"}
    assert not re.search("https?:|@import|url\\(", source)


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.slow
def test_it_shows_and_prints_in_chromium(page, tmp_path):
    def chromium(*arguments):
        quiet = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
        command = [CHROMIUM, "--headless", "--disable-gpu", f"--user-data-dir={tmp_path}", *quiet]
        command += ["--no-sandbox"] * (os.geteuid() == 0)  # it cannot start as root otherwise
        return subprocess.run([*command, *arguments], capture_output=True, timeout=120).stdout

    (probe := page.with_name("probe.html")).write_text(PROBE)
    seen = chromium("--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    assert f"title|{NAME}|scripts|0|drawn|2|overflow|false" in html.unescape(seen.decode())
    chromium(f"--print-to-pdf={tmp_path / 'plan.pdf'}", page.as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "plan.pdf").read_bytes())) <= 8


def test_an_infeasible_plan_says_so(tmp_path):
    result = mrpopt.report(model(availability=0.9999999), tmp_path / "plan.html")
    assert result.status == "infeasible"
    assert "No design meets the requirements" in text_of(tmp_path / "plan.html")


def test_ctrl_c_gives_the_best_design_so_far_and_leaves_an_older_report(cli, monkeypatch):
    def pressed(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mrpopt.planning.details.trace_front", pressed)
    mrpopt.save(starter().replace(stress={"failure_factor": 1.01}), "m.toml")
    Path("plan.html").write_text("older")
    ran = cli("report", "m.toml")
    assert (ran.status, Path("plan.html").read_text()) == (130, "older")
    assert "Keep 7 spares and 2 repairers" in ran.text
    assert "plan.html was not written" in ran.err


def test_a_fitted_plan_shows_no_stand_in_crew_and_says_whose_risk_it_gives(tmp_path):
    fit = mrpopt.fit(invented_logs.with_storms(invented_logs.independent(0)), 40, margin=1)
    mrpopt.report(fit.problem, tmp_path / "plan.html", fit=fit)
    text = text_of(tmp_path / "plan.html")
    assert "with nothing down, in the worst condition" in text
    assert "Checks passed 2 of 2" in text
    assert re.findall(r"Repairers \w+", text) == ["Repairers ample"]


def test_a_chain_of_ones_own_has_a_whole_plan(tmp_path):
    problem = mrpopt.Problem(
        CALL_OUT,
        mrpopt.Costs(failed=10, busy=3),
        search={"threshold": mrpopt.Range(1, 2)},
    )
    text = plan_for(problem, tmp_path)
    assert "units of time, from the chain's own start" in text
    assert "Left out" not in text


def test_a_report_out_of_time_runs_no_long_simulation(tmp_path, monkeypatch):
    efforts, simulate = [], Simulation.solve
    monkeypatch.setattr(Simulation, "solve", lambda *x: efforts.append(x[3]) or simulate(*x))
    mrpopt.report(model("depot"), tmp_path / "plan.html", time_limit=0.01)
    assert max(efforts) == 1
