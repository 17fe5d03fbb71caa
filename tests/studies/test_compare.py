import csv
import dataclasses
import json
import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from manual_examples import HillClimb
from paper_problems import MODELS, fleet, model

import mrpopt
from mrpopt import InputError, compare

SMALL = fleet(6)
STRATEGIES = ["exhaustive", "optuna:sampler=random:trials=15"]


def untimed(table):
    return table[[name for name in table if not name.startswith(("seconds", "history"))]]


def crasher(end):
    @dataclasses.dataclass(frozen=True)
    class Crasher(mrpopt.Strategy):
        name = "crasher"

        def run(self, search):
            end()

    return Crasher()


def test_the_table_sums_up_the_runs():
    table = compare(SMALL, [*STRATEGIES, "optuna:trials=15", HillClimb(steps=5)], seeds=5)
    runs, optimum = mrpopt.runs(table), mrpopt.optimize(SMALL).cost
    assert list(table["strategy"])[1:] == [STRATEGIES[1], "optuna:trials=15", "hill-climb:steps=5"]
    assert set(zip(table["reference"], table["reference_kind"], strict=True)) == {
        (optimum, "proved")
    }
    for row in table.itertuples():
        costs = runs[runs["strategy"] == row.strategy]["cost"].fillna(float("inf"))
        assert (row.cost, row.cost_min, row.cost_max) == (costs.median(), costs.min(), costs.max())
        assert row.gap == pytest.approx(costs.median() / optimum - 1)
        assert row.reached == (costs == optimum).mean()
    assert (table.attrs["format"], table.attrs["seeds"]) == (1, [0, 1, 2, 3, 4])
    assert table.attrs["versions"]["mrpopt"] == mrpopt.__version__


def test_a_reference_without_proof_is_labelled_so():
    delayed = mrpopt.System(machines=3, repairers=1, failure_rate=0.2, repair_rate=1, mean_delay=1)
    costs, search = mrpopt.Costs(failed=60, repair_speed=20), {"repair_rate": mrpopt.Range(0.1, 5)}
    problem = mrpopt.Problem(delayed, costs, search=search)
    table = compare(problem, ["annealing"], seeds=1, max_evaluations=10)
    assert table["reference_kind"][0] == "best known"


def test_the_reference_is_proved_though_no_strategy_in_the_table_reaches_it():
    table = compare(model("wu-ke-joint"), ["two-stage"], seeds=1)
    assert table["reference_kind"][0] == "proved"
    assert table["gap"][0] == pytest.approx(1021.4608 / 625.0843 - 1, abs=1e-6)


def test_refusals_and_crashes_are_rows():
    table = compare(SMALL, ["scipy", crasher(lambda: 1 / 0), "exhaustive"], seeds=2)
    assert list(table["status"]) == ["skipped", "crashed", "optimal"]
    assert "cannot search standbys" in table["reason"][0]
    assert "ZeroDivisionError" in table["reason"][1]


def test_strategies_that_read_alike_each_get_a_row():
    idle, broken = crasher(lambda: None), crasher(lambda: 1 / 0)
    table = compare(SMALL, [idle, broken, "exhaustive", "exhaustive"], seeds=1)
    assert list(table["strategy"]) == ["crasher", "crasher (2)", "exhaustive"]
    assert list(table["status"]) == ["not_found", "crashed", "optimal"]


@pytest.mark.slow
def test_local_processes_give_the_same_table_and_survive_a_death():
    here = compare(SMALL, STRATEGIES, seeds=2)
    there = compare(SMALL, [*STRATEGIES, crasher(lambda: os._exit(1))], seeds=2, jobs=2)
    assert there["status"][2] == "crashed"
    pd.testing.assert_frame_equal(
        untimed(here).drop(columns="reason"), untimed(there).drop(columns="reason")[:2]
    )


@pytest.mark.slow
def test_a_comparison_killed_halfway_loses_no_run_and_repeats_none(tmp_path):
    out = tmp_path / "study"
    command = [sys.executable, "-m", "mrpopt", "compare", MODELS / "wu-ke.toml", "--out", out]
    command += ["--strategies", "optuna:trials=40", "--seeds", "10"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while len(list(out.glob("runs/0*.json"))) < 4 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    saved = {path: path.read_text() for path in out.glob("runs/0*.json")}
    assert 4 <= len(saved) < 11
    assert len(mrpopt.runs(mrpopt.read_study(out))) == len(saved) - 1  # one is the reference

    done = []
    arguments = model(), ["optuna:trials=40"]
    resumed = compare(*arguments, seeds=10, out=out, progress=lambda n, _: done.append(n))
    assert done == list(range(len(saved), 12))
    assert all(path.read_text() == text for path, text in saved.items())
    pd.testing.assert_frame_equal(untimed(resumed), untimed(compare(*arguments, seeds=10)))
    pd.testing.assert_frame_equal(resumed, mrpopt.read_study(out))


def test_a_folder_with_another_study_is_refused(tmp_path):
    compare(SMALL, ["exhaustive"], seeds=1, out=tmp_path)
    with pytest.raises(InputError, match=r"different study \(not the same max_evaluations"):
        compare(SMALL, ["exhaustive"], seeds=1, max_evaluations=9, out=tmp_path)
    with pytest.raises(InputError, match=r"different study \(not the same problems"):
        compare(SMALL.replace(failure_rate=0.7), ["exhaustive"], seeds=1, out=tmp_path)
    with pytest.raises(InputError, match="different study"):
        mrpopt.sweep(SMALL, {"machines": [3]}, out=tmp_path)


def test_a_damaged_run_is_done_again(tmp_path):
    first = compare(SMALL, ["exhaustive"], seeds=2, out=tmp_path)
    (tmp_path / "runs" / "000001.json").write_text('{"problem": ')
    again = compare(SMALL, ["exhaustive"], seeds=2, out=tmp_path)
    pd.testing.assert_frame_equal(untimed(first), untimed(again))
    assert json.loads((tmp_path / "runs" / "000001.json").read_text())["status"] == "optimal"


@pytest.mark.parametrize("name", ["=1+1", "+cmd", "@SUM(A1)", "-2", " =1"])
def test_a_name_stays_text_in_a_spreadsheet(tmp_path, name):
    from mrpopt.present.documents.spreadsheet import csv_bytes

    table = compare(SMALL.replace(name=name), ["exhaustive"], seeds=1)
    (tmp_path / "t.csv").write_bytes(csv_bytes(table))
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert row["problem"] == f"'{name}"


@pytest.mark.parametrize("kind", ["discrete", "continuous", "joint"])
def test_generated_problems_are_seeded_and_feasible(kind):
    problems = mrpopt.random_problems(20, machines=8, kind=kind, seed=3)
    assert problems[:5] == mrpopt.random_problems(5, machines=8, kind=kind, seed=3)
    assert len({problem.system for problem in problems}) == 20
    assert all(problem.evaluate().feasible for problem in problems)


def test_too_many_runs_are_refused_at_once():
    with pytest.raises(InputError, match="limit of 50,000"):
        compare(SMALL, STRATEGIES, seeds=30_000)


def test_reading_a_study_says_how_many_runs_it_lacks(tmp_path, caplog):
    mrpopt.compare(model("wu-ke"), ["annealing"], seeds=2, max_evaluations=20, out=tmp_path)
    assert mrpopt.read_study(tmp_path).runs.tolist() == [2]
    assert "left out" not in caplog.text
    (tmp_path / "runs/000002.json").write_text("{")
    assert mrpopt.read_study(tmp_path).runs.tolist() == [1]
    assert "1 of the 3 runs" in caplog.text
