"""Small work is not compiled, and large chains are truncated. Neither changes a result."""

import json
import os
import subprocess
import sys

import pytest
from paper_problems import MODELS, close, counts
from random_questions import case

import mrpopt
from mrpopt.solver import stationary


@pytest.mark.parametrize(("name", "digits"), [("wu-ke", 1e-13), ("wu-ke-rates", 1e-9)])
@pytest.mark.slow
def test_a_new_install_answers_the_papers_examples_without_compiling(tmp_path, name, digits):
    path = MODELS / f"{name}.toml"
    ran = subprocess.run(
        [sys.executable, "-m", "mrpopt", "optimize", path, "--json"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    told, compiled = json.loads(ran.stdout), mrpopt.optimize(mrpopt.load(path)).to_dict()
    assert list(tmp_path.rglob("*.nbc")) == []
    assert (told["status"], told["system"]) == (
        compiled["status"],
        close(compiled["system"], digits),
    )
    assert told["measures"] == close(compiled["measures"], digits)


@pytest.mark.parametrize(
    "option",
    [
        {"repair_cv": 2},
        {"repair_cv": 0.8},
        {"repairer_failure_rate": 0.05, "repairer_recovery_rate": 0.5},
    ],
)
def test_a_truncated_chain_has_the_measures_of_the_whole(option, monkeypatch):
    s = mrpopt.System(
        machines=900, standbys=35, repairers=26, failure_rate=0.01, repair_rate=0.5, **option
    )
    tops, guess = [], stationary.top_level
    monkeypatch.setattr(stationary, "top_level", lambda f: tops.append(guess(f)) or tops[-1])
    truncated = mrpopt.solve(s).to_dict()
    monkeypatch.setattr(stationary, "top_level", lambda f: f.M + f.S)
    assert max(tops) < 600
    assert truncated == close(mrpopt.solve(s).to_dict(), 1e-12)


@pytest.mark.slow
def test_a_large_fleet_with_irregular_repairs_is_proved():
    found = mrpopt.optimize(case("irregular-repairs-large"))
    assert (found.status, counts(found.system)[:2], round(found.cost, 3)) == (
        "optimal",
        (73, 49),
        18462.748,
    )


@pytest.mark.slow
def test_a_large_fleet_with_regular_repairs_gets_a_simulated_plan():
    found = mrpopt.optimize(case("regular-repairs-large"))
    assert (found.status, found.measures.method) == ("feasible", "simulation")
