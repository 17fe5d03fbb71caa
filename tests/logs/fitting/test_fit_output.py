"""What `mrpopt fit` prints, and its warnings as data."""

import importlib
import pkgutil
import re

import invented_logs
import pytest
from invented_workshop_logs import waiting_for_parts

import mrpopt.logs.fitting
from mrpopt._notices import Message


@pytest.mark.parametrize("has_crew", [False, True])
def test_a_fit_is_short_unless_details_are_asked_for(cli, has_crew):
    log = (
        waiting_for_parts(days=40)
        if has_crew
        else invented_logs.with_storms(invented_logs.independent(0))
    )
    log.to_csv("log.csv", index=False)
    options = ["--labour-column", "Labour (h)", "--steady"] if has_crew else []
    command = ["fit", "log.csv", "--fleet-size", 200, *options]
    short, long = cli(*command), cli(*command, "--details")
    lines = short.out.splitlines()
    assert len(lines) + len(short.err.splitlines()) <= 25
    assert any(line.startswith("Plan: ") for line in lines[:12])
    assert ("Back-test" in short.out, "Back-test" in long.out) == (False, True)
    assert re.findall("warning: .*", short.err) == re.findall("warning: .*", long.err)


def test_no_message_needs_a_flag_to_be_understood_on_the_page():
    package = mrpopt.logs.fitting
    modules = (
        importlib.import_module(f"{package.__name__}.{x.name}")
        for x in pkgutil.iter_modules(package.__path__)
    )
    messages = {x for module in modules for x in vars(module).values() if isinstance(x, Message)}
    assert len({message.code for message in messages}) == len(messages) > 25
    assert [x.code for x in messages if re.search("--|`", x.fact + x.planner)] == []


def test_a_report_keeps_the_warning_that_the_durations_disagree_with_the_times(cli):
    log = waiting_for_parts(days=20)[["Asset", "Reported", "Finished"]]
    log["Downtime (h)"] = (log["Finished"] - log["Reported"]).dt.total_seconds() / 3600 / 4
    log.rename(columns={"Reported": "Start", "Finished": "End"}).to_csv("log.csv", index=False)
    ran = cli("fit", "log.csv", "--fleet-size", 200, "--steady", "-o", "m.toml", "--json")
    [warning] = [text for text in ran.json["warnings"] if "Downtime (h)" in text]
    figures = re.findall(r"\d\.\d+", warning)
    assert float(max(figures)) / float(min(figures)) == pytest.approx(4, rel=0.01)
    for options in ((), ("--log", "log.csv")):
        text = cli("report", "m.toml", *options).text
        assert (text.count("Downtime (h)"), "--" in text) == (1, False)
        assert all(figure in text for figure in figures)
