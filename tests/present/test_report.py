import html
import os
import re
import shutil
import subprocess

import fleets
import pytest
from problems import model

import mrpopt

NAME = "</title><script>document.title = 'hacked'</script> {{ 7 * 7 }} & Söhne"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# Runs in the browser, beside the page, and tells what it laid out.
PROBE = """<iframe src="plan.html" width="800" onload="
    const page = this.contentDocument;
    document.body.textContent = ['title', page.title, 'scripts', page.scripts.length,
        'drawn', [...page.images].filter(image => image.naturalWidth).length,
        'overflow', page.documentElement.scrollWidth > 800].join('|')"></iframe>"""


def text_of(path):
    return html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8")))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "plan.html"
    fit = mrpopt.fit(fleets.with_storms(fleets.independent(0)), 40)
    mrpopt.report(model().replace(name=NAME), path, fit=fit)
    return path


def test_it_answers_a_managers_questions_in_order(page):
    headings = re.findall("<h2>(.*)</h2>", page.read_text("utf-8"))
    starts = ["Recommendation", "Cost by", "Runners-up", "Do vacations pay", "The frontier"]
    starts += ["If a rate is 20% off", "Risk over time", "Simulation", "Back-test", "What was"]
    assert all(heading.startswith(x) for heading, x in zip(headings, starts, strict=True))
    for part in [
        "Keep 8 spares and 7 repairers",
        "No: the best design without vacations saves 32.15",
        "1357.51",
        "The simulation does not test clustered failures",
        "The model is optimistic",
    ]:
        assert part in text_of(page)
    assert "Left out" not in text_of(page)


def test_it_needs_no_network(page):
    source = page.read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(\w*)', source)) == {"data"}
    assert not re.search("https?:|@import|url\\(", source)


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_it_shows_and_prints_in_chromium(page, tmp_path):
    def chromium(*arguments):
        quiet = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
        command = [CHROMIUM, "--headless", "--disable-gpu", f"--user-data-dir={tmp_path}", *quiet]
        command += ["--no-sandbox"] * (os.geteuid() == 0)  # it cannot start as root otherwise
        return subprocess.run([*command, *arguments], capture_output=True, timeout=120).stdout

    (probe := page.with_name("probe.html")).write_text(PROBE)
    seen = chromium("--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    assert f"title|{NAME}|scripts|0|drawn|3|overflow|false" in html.unescape(seen.decode())
    chromium(f"--print-to-pdf={tmp_path / 'plan.pdf'}", page.as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "plan.pdf").read_bytes())) <= 8


def test_an_infeasible_plan_says_so(tmp_path):
    result = mrpopt.report(model(availability=0.9999999), tmp_path / "plan.html")
    assert result.status == "infeasible"
    assert "No design meets the requirements" in text_of(tmp_path / "plan.html")
