"""What an earlier release stored opens whole.

The files in `data/format-1`, `data/f1ff0b6` and `data/4258057` are never edited.
"""

import shutil
import sys

import pytest
from paper_problems import ROOT, close, counts
from test_release import call_out_problem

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
    assert resumed.iloc[0]["seconds"] == table.iloc[0]["seconds"]
    # That release's TPE queued neighbours of its own, so its run is not that of today's method.
    assert resumed.iloc[1]["seconds"] != table.iloc[1]["seconds"]
    assert list(resumed["strategy"]) == list(table["strategy"])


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


@pytest.fixture
def second(tmp_path):
    """What the second release stored, with the keys that it added."""
    return shutil.copytree(ROOT / "tests/data/f1ff0b6", tmp_path / "second")


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("options", 248.32744539047175),
        ("stressed", 262.9369134581789),
        ("budget", 236.8791041603361),
        ("no-ranges", 35.0),
        ("starter", 1522.3437271006403),
        ("fitted", 0.0),
        ("fitted-no-crew", 0.0),
    ],
)
def test_a_model_of_the_second_release(second, name, cost):
    problem = mrpopt.load(second / f"{name}.toml")
    assert problem.evaluate().cost == close(cost)
    mrpopt.save(problem, second / "again.toml")
    assert mrpopt.load(second / "again.toml") == problem


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        (
            "comparison",
            [
                292.52081234348674,
                292.52081234348674,
                292.52081234348674,
                292.52081234348674,
                292.52081234348674,
            ],
        ),
        ("sweep", [285.99105616429557, 339.90919041304113]),
        ("chain-sweep", [11.381017068955044, 14.264556976346299]),
        ("no-ranges-sweep", [98.0, 106.0]),
    ],
)
def test_a_study_of_the_second_release_opens(second, name, costs):
    runs = mrpopt.read_study(second / name)
    runs = mrpopt.runs(runs) if name == "comparison" else runs
    assert list(runs["cost"]) == close(costs)


def test_a_sweep_of_the_second_release_resumes(second):
    problem, varied = mrpopt.load(second / "stressed.toml"), {"stress.1.failure_factor": [1.1, 1.5]}
    table = mrpopt.sweep(problem, varied, out=second / "sweep")
    assert table.attrs["reused"] == 2


def test_a_comparison_of_the_second_release_grows(second):
    problem = mrpopt.load(second / "budget.toml")
    folder = second / "comparison"
    table = mrpopt.compare(problem, ["exhaustive"], seeds=2, max_evaluations=30, out=folder)
    assert table.attrs["reused"] == 1


@pytest.mark.parametrize("name", ["optuna.log", "optuna.db"])
def test_an_optuna_study_of_the_second_release(second, name):
    problem = mrpopt.load(second / "budget.toml")
    result = mrpopt.optimize(problem, "optuna", storage=second / name, max_evaluations=1)
    assert any("reused" in note.lower() or "resum" in note.lower() for note in result.notes)


@pytest.fixture
def third(tmp_path):
    """What the third release stored, under version 1.0.0 of the package."""
    return shutil.copytree(ROOT / "tests/data/4258057", tmp_path / "third")


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("kinds", 900.0),
        ("parts", 0.0),
        ("formulas", 177.7537143252895),
        ("fitted", 0.0),
        ("starter", 1532.9755042451648),
        # A simulation gives this cost, so another stream of random numbers moves it a little.
        ("shifts", pytest.approx(230.1, rel=0.01)),
    ],
)
def test_a_model_of_the_third_release(third, name, cost):
    problem = mrpopt.load(third / f"{name}.toml")
    assert problem.evaluate().cost == (close(cost) if isinstance(cost, float) else cost)
    mrpopt.save(problem, third / "again.toml")
    assert mrpopt.load(third / "again.toml") == problem


def test_the_log_table_of_the_third_release_fits_the_log_again(third, cli):
    before = mrpopt.load(third / "fitted.toml").system
    cli("fit", str(third / "outages.csv"), "-o", str(third / "fitted.toml"))
    after = mrpopt.load(third / "fitted.toml").system
    assert after.machines + after.standbys == 40
    assert after.failure_rate == close(before.failure_rate)


def test_a_sweep_of_the_third_release_resumes(third):
    assert list(mrpopt.read_study(third / "sweep")["cost"]) == [820, 820]
    problem = mrpopt.load(third / "kinds.toml")
    table = mrpopt.sweep(problem, {"vans.machines": [10, 14]}, out=third / "sweep")
    assert table.attrs["reused"] == 2
    assert "mrpopt 1.0.0" in " ".join(table.attrs["notes"])


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="The fingerprint is of Python 3.11.")
def test_the_fingerprint_of_a_chain_is_that_of_the_third_release(third):
    varied = {"failure_rate": [0.2, 0.3]}
    table = mrpopt.sweep(call_out_problem(), varied, out=third / "chain-sweep")
    assert table.attrs["reused"] == 2
    assert list(table["cost"]) == close([11.381017068955044, 14.264556976346299])


def test_a_comparison_of_the_third_release_grows(third):
    folder, problem = third / "comparison", mrpopt.load(third / "formulas.toml")
    assert list(mrpopt.runs(mrpopt.read_study(folder))["cost"]) == close([171.86592719214156] * 3)
    table = mrpopt.compare(problem, ["exhaustive"], seeds=2, max_evaluations=20, out=folder)
    assert table.attrs["reused"] == 1


@pytest.mark.parametrize(
    ("model", "name"),
    [("formulas", "optuna.log"), ("formulas", "optuna.db"), ("kinds", "kinds-optuna.log")],
)
def test_an_optuna_study_of_the_third_release(third, model, name):
    problem = mrpopt.load(third / f"{model}.toml")
    result = mrpopt.optimize(problem, "optuna", storage=third / name, max_evaluations=1)
    assert any("reused" in note.lower() or "resum" in note.lower() for note in result.notes)
