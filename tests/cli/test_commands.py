import csv
import re
import shlex
import signal
import subprocess
import sys

import invented_logs
import pytest
from paper_problems import MODELS

import mrpopt
from mrpopt.cli import app

PAPER = MODELS / "wu-ke.toml"
COUNTS = ("standbys", "repairers", "vacation_size")


def test_evaluate_as_json(cli):
    found = cli("evaluate", PAPER, "--json", "--at", "5", "--wait", "0").json
    assert (round(found["cost"], 2), found["feasible"]) == (1048.5, True)
    assert (found["system"]["standbys"], found["start"]) == (8, "vacation")
    assert found["shortage_risk"][0]["shortage"] == pytest.approx(0.64095072)
    assert found["wait_risk"][0]["longer"] == pytest.approx(found["measures"]["must_wait"])


def test_a_number_that_is_not_finite_is_null(cli):
    ran = cli("evaluate", PAPER, "--json", "--set", "vacation_size=7", "--set", "vacation_rate=0")
    assert (ran.status, ran.json["feasible"], ran.json["measures"]["downtime"]) == (0, False, None)


def test_optimize_as_json(cli):
    ran = cli("optimize", PAPER, "--json", "--set", "repair_rate=3.6", "--set", "vacation_rate=0.5")
    assert (ran.status, ran.json["status"], ran.json["strategy"]) == (0, "optimal", "exhaustive")
    assert ran.json["cost"] == pytest.approx(793.778, abs=5e-4) == ran.json["bound"]
    assert (ran.json["evaluations"], ran.json["seconds"] > 0) == (1800, True)


def test_optimize_speaks_to_a_planner(cli):
    text = cli("optimize", PAPER, "--set", "repair_rate=3.6", "--set", "vacation_rate=0.5").text
    for part in [
        "Keep 9 spares and 4 repairers, 1 of whom leaves",
        "a saving of",
        "Availability is 0.90378, which meets the target of 0.9",
        "vacation_size = 1 is on the edge of its range",
        "Wages 320.000 560.000",
        "runners-up",
    ]:
        assert part in text


def test_an_infeasible_model_shows_the_closest_design(cli):
    ran = cli("optimize", PAPER, "--set", "availability=0.999999")
    assert ran.status == 1
    assert re.search("The closest has 15 spares.*fails the target of 0.999999", ran.text)
    found = cli("optimize", PAPER, "--set", "budget=900", "--json").json
    assert (found["status"], found["system"], found["unmet"]) == ("infeasible", None, ["budget"])


def interrupted(strategy, M, once_it_says):
    command = [sys.executable, "-m", "mrpopt", "optimize", PAPER, "--strategy", strategy]
    command += [f"--set=machines={M}", *(f"--set=search.{name}.max={M}" for name in COUNTS)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def listen():  # a shell starts background jobs deaf to the signal
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, preexec_fn=listen, **pipes) as process:
        assert any(once_it_says in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert all(line.startswith("Searching") for line in err.splitlines())
    return out


@pytest.mark.slow
def test_ctrl_c_prints_the_best_so_far():
    assert "interrupted, so this is the best so far" in interrupted("exhaustive", 1500, "best cost")


@pytest.mark.slow
def test_ctrl_c_stops_highs():
    assert "The search was interrupted" in interrupted("pyomo", 50, "0 evaluations")


def test_init_never_overwrites_unasked(cli, tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    assert (cli("init").status, (tmp_path / "model.toml").read_text()) == (2, "mine")
    assert cli("init", "--force").status == 0
    assert cli("optimize", "model.toml", "--json").json["status"] == "optimal"


def test_fit_as_json_and_as_a_model(cli, tmp_path):
    invented_logs.with_storms(invented_logs.independent(0)).to_csv("log.csv", index=False)
    (tmp_path / "m.toml").write_text("# my costs")
    ran = cli("fit", "log.csv", "--fleet-size", 40, "--json", "-o", "m.toml")
    assert {"episodes", "failure_rate", "mean_downtime", "downtime_cv"} <= ran.json.keys()
    assert list(ran.json["backtest"][0]) == ["standbys", "observed", "predicted", "fitted"]
    assert "warning: Failures cluster" in ran.err
    assert (tmp_path / "m.toml.1.bak").read_text() == "# my costs"
    plan = cli("optimize", "m.toml")
    assert f"{ran.json['spares_planned']} spares" in plan.out
    assert not re.search("cost|saves|today", plan.out, re.I)
    steady = cli("fit", "log.csv", "--fleet-size", 40, "--json", "--steady", "--margin", 0.1)
    assert (steady.json["margin"], steady.json["system"].get("conditions")) == (0.1, None)
    assert "warning: The model is optimistic" in steady.err
    assert cli("fit", "log.csv", "--fleet-size", 40, "-o", "log.csv").status == 2


def test_simulate_as_json(cli):
    invented_logs.queueing(0).to_csv("log.csv", index=False)
    found = cli("simulate", PAPER, "--json", "--duration", 200, "--repair-cv", 0).json
    assert list(found["measures"]["availability"]) == ["mean", "low", "high"]
    assert found["exact"]["availability"] == pytest.approx(0.90311, abs=5e-6)
    sampled = cli("simulate", PAPER, "--json", "--duration", 200, "--log", "log.csv").json
    assert sampled["system"]["repair_rate"] == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize(
    ("command", "table", "rows"),
    [
        ("compare --strategies exhaustive,scipy,optuna:trials=9 --seeds 2", "comparison", 3),
        ("sweep --vary failure_rate=0.3:1.5:0.6 --vary idle=0,40 --elasticities", "sweep", 6),
        ("frontier", "frontier", 55),
    ],
)
@pytest.mark.slow
def test_a_study_gives_json_a_table_and_figures(cli, tmp_path, command, table, rows):
    name, *options = command.split()
    ran = cli(name, PAPER, *options, "--set", "name==2+3", "--json", "--out", "out")
    assert (ran.json["format"], len(ran.json["rows"])) == (1, rows)
    saved = list(csv.reader((tmp_path / f"out/{table}.csv").read_text("utf-8-sig").splitlines()))
    assert len(saved) == rows + 1
    assert not any(cell.startswith("=") for row in saved for cell in row)
    assert all(png.read_bytes().startswith(b"\x89PNG") for png in tmp_path.glob("out/*.png"))
    assert list(tmp_path.glob("out/*.png"))


@pytest.mark.slow
def test_compare_with_no_flags(cli):
    rows = cli("compare", PAPER, "--json").json["rows"]
    names = ["exhaustive", "branch-and-bound", "optuna", "pyomo"]
    assert [(row["strategy"], round(row["cost"], 2)) for row in rows] == [
        (x, 1048.5) for x in names
    ]


def test_a_name_cannot_style_or_steer_the_terminal(cli):
    out = cli("optimize", PAPER, "--set", "name=[bold red]x[/] \x1b[2J :smile:").out
    assert out.startswith(r"[bold red]x[/] \x1b[2J :smile:")


def test_version(cli):
    assert cli("--version").out == f"mrpopt {mrpopt.__version__}\n"


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("compare", "report")))
        for name in (command.callback.__name__ for command in app.registered_commands)
    ],
)
def test_the_examples_in_help_run(cli, command, monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)  # it would serve until Ctrl-C
    monkeypatch.setattr("webbrowser.open", lambda _: None)
    examples = re.findall(rf"^ +mrpopt ({command}\b.*)$", cli(command, "--help").out, re.M)
    assert examples
    if command != "init":
        cli("init")
    invented_logs.independent(0).to_csv("outages.csv", index=False)
    for example in examples:
        quicker = ["--max-evaluations", "20"] * (command == "compare")
        assert cli(*shlex.split(example), *quicker).status == 0


def test_a_frontier_that_reaches_no_nine_has_no_table_of_nines(cli):
    assert "each nine" in cli("frontier", PAPER, "--set", "repairers=7").out
    ran = cli("frontier", PAPER, "--set", "repairers=2")
    assert (ran.status, "each nine" in ran.out) == (0, False)
