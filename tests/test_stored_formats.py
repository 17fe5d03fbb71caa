"""What an earlier release stored opens whole. The files in `data/format-1` are never edited."""

import shutil

import pytest
from problems import ROOT, close, counts

import mrpopt


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "stored")


@pytest.fixture
def problem(stored):
    return mrpopt.load(stored / "model.toml")


def test_a_model(problem):
    assert problem.evaluate().cost == pytest.approx(1522.34, abs=0.005)
    assert counts(mrpopt.optimize(problem).system) == (7, 2, 1)


def test_a_comparison(stored, problem):
    table = mrpopt.read_study(stored / "comparison")
    assert list(table["status"]) == ["optimal", "feasible", "skipped"]
    assert list(mrpopt.runs(table)["evaluations"][:2]) == [1365, 5]
    resumed = mrpopt.compare(problem, table["strategy"], seeds=1, out=stored / "comparison")
    assert resumed.equals(table)


def test_a_sweep(stored, problem):
    table = mrpopt.read_study(stored / "sweep")
    assert list(table["status"]) == ["optimal", "infeasible"]
    assert table["cost"][0] == 1377.8867973688052
    assert mrpopt.sweep(problem, {"failure_rate": [0.05, 9]}, out=stored / "sweep").equals(table)


def test_an_optuna_study(stored, problem):
    result = mrpopt.optimize(problem, "optuna", storage=stored / "optuna.log", max_evaluations=1)
    assert result.cost == close(1921.1300936523783)


def test_a_later_format_is_refused(stored):
    path = stored / "sweep/study.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(mrpopt.InputError, match="upgrade mrpopt"):
        mrpopt.read_study(stored / "sweep")
