import importlib.util
import statistics
import subprocess
import sys

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend
from paper_problems import MODELS, model

from mrpopt import InputError, UnsupportedError, optimize


def trials(path):
    journal = path.suffix != ".db"
    where = optuna.storages.JournalStorage(JournalFileBackend(str(path))) if journal else None
    storage = where or optuna.storages.RDBStorage(f"sqlite:///{path}")
    found = optuna.load_study(study_name="mrpopt", storage=storage).trials
    if not journal:
        storage.remove_session()
        storage.engine.dispose()
    return [trial for trial in found if trial.state == optuna.trial.TrialState.COMPLETE]


@pytest.mark.slow
def test_it_finds_the_papers_optimum_for_nine_seeds_of_ten():
    runs = [optimize(model(), "optuna", seed=seed, max_evaluations=300) for seed in range(10)]
    assert sum(round(run.cost, 2) == 1048.50 for run in runs) >= 9


@pytest.mark.slow
def test_its_median_is_within_a_percent_of_the_joint_optimum():
    problem = model("wu-ke-joint")
    runs = [optimize(problem, "optuna", seed=seed, max_evaluations=500) for seed in range(10)]
    assert statistics.median(run.cost for run in runs) <= 1.01 * 625.0843


@pytest.mark.parametrize("sampler", ["tpe", "random", "qmc", "nsga2", "cmaes"])
def test_each_sampler_searches_all_five_decisions(sampler, capfd):
    result = optimize(model("wu-ke-joint"), "optuna", sampler=sampler, max_evaluations=40)
    assert (result.status, result.evaluations) == ("feasible", 40)
    assert capfd.readouterr() == ("", "")


def test_a_sampler_that_lacks_its_package_says_so_at_once(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(UnsupportedError, match="pip install torch"):
        optimize(model(), "optuna", sampler="gp")


@pytest.mark.parametrize("name", ["study.log", "study.db"])
def test_a_stored_study_resumes_without_repeating_itself(tmp_path, name):
    problem, path = model("wu-ke-joint"), tmp_path / name
    first, second = (optimize(problem, "optuna", storage=path, trials=8) for _ in range(2))
    assert len({str(trial.params) for trial in trials(path)}) == 16
    assert second.cost <= first.cost
    assert all(set(trial.constraints) == {"availability"} for trial in trials(path))


@pytest.mark.slow
def test_processes_share_a_study(tmp_path):
    command = [sys.executable, "-m", "mrpopt", "optimize", MODELS / "wu-ke-joint.toml", "--json"]
    command += ["--strategy", "optuna:trials=15", "--option", f"storage={tmp_path / 's.log'}"]
    workers = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [worker.wait() for worker in workers] == [0, 0]
    assert len({str(trial.params) for trial in trials(tmp_path / "s.log")}) == 30


def test_a_study_of_another_problem_is_refused(tmp_path):
    optimize(model(), "optuna", storage=tmp_path / "s.log", trials=2)
    with pytest.raises(InputError, match="different problem"):
        optimize(model(failure_rate=0.7), "optuna", storage=tmp_path / "s.log")


@pytest.mark.parametrize("name", ["notes.txt", "notes.db"])
def test_some_other_file_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("my notes\n" * 100)
    with pytest.raises(InputError, match="cannot be opened"):
        optimize(model(), "optuna", storage=tmp_path / name)
    assert (tmp_path / name).read_text() == "my notes\n" * 100
