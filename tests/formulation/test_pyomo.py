import subprocess
import sys

import highspy
import pyomo.environ as pyo
import pytest
from problems import MODELS, close, counts, fleet, model, random_problem

import mrpopt
from mrpopt import InputError, UnsupportedError, optimize

SMALL = fleet(6)


def assert_proves_the_optimum(problem):
    found, exact = optimize(problem, "pyomo"), optimize(problem, "exhaustive")
    assert found.status == exact.status
    if exact.best:
        assert found.cost == close(exact.cost, 1e-6)
        assert found.bound <= exact.cost
        assert found.gap <= 1.001e-6


def test_it_proves_the_papers_optimum():
    assert_proves_the_optimum(model())


@pytest.mark.slow
@pytest.mark.parametrize("problem", mrpopt.paper_problems(), ids=lambda problem: problem.name)
def test_it_proves_every_scenario_of_the_paper(problem):
    assert_proves_the_optimum(problem)


@pytest.mark.parametrize(
    "settings",
    [
        {"vacation_size": 0},
        {"standbys": 0, "availability": 0.2},
        {"vacation_reward": 200},
        {"availability": 0.99999, "failure_rate": 0.1, "standby_failure_rate": 0},
        {"availability": 0.9999999},
        {"queue_wait": 0.001},
        {"vacation_rate": 0},
    ],
    ids=str,
)
def test_it_proves_the_corner_cases(settings):
    ranges = {f"search.{name}.max": 6 for name in SMALL.search}
    assert_proves_the_optimum(model(machines=6, **ranges, **settings))


# With its presolve on, HiGHS calls a dearer design optimal at seed 179.
@pytest.mark.parametrize(
    "seeds", [[*range(40), 179], pytest.param(range(40, 400), marks=pytest.mark.slow)]
)
def test_it_agrees_with_exhaustive_on_random_problems(seeds):
    proofs = 0
    for seed in seeds:
        problem = random_problem(seed, 6)
        found, exact = optimize(problem, "pyomo"), optimize(problem, "exhaustive")
        assert found.cost == (exact.best and pytest.approx(exact.cost, rel=1e-6, abs=1e-9)), seed
        proofs += found.status == exact.status
    assert proofs >= 0.95 * len(seeds)


def test_a_design_that_the_exact_solver_rejects_is_cut_off():
    best = optimize(SMALL)
    target = best.measures.availability + 1e-13
    problem = SMALL.replace(require=mrpopt.Requirements(availability=target))
    assert optimize(problem, "pyomo").system == optimize(problem).system != best.system
    assert optimize(problem, "pyomo", max_cuts=0).status != "optimal"


def test_no_proof_is_claimed_beyond_the_tolerances():
    result = optimize(SMALL.replace(system=SMALL.system.replace(vacation_rate=1e-8)), "pyomo")
    assert (result.status, result.bound) == ("feasible", None)
    assert "cannot support a proof" in result.notes[0]


def test_scip_proves_section_5_2():
    result = optimize(model("wu-ke-rates"), "pyomo")
    assert (result.status, result.at_bounds) == ("optimal", {"vacation_rate": "min"})
    assert result.system.repair_rate == pytest.approx(2.85994, abs=5e-6)
    assert result.cost == pytest.approx(1021.4608, abs=5e-5)


def test_without_scip_it_says_how_to_install_it():
    code = "import sys; sys.modules['pyscipopt'] = None; from mrpopt.cli import main; main()"
    arguments = ["optimize", MODELS / "wu-ke-rates.toml", "--strategy", "pyomo"]
    ran = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert "pip install pyscipopt" in ran.stderr.splitlines()[-1]


def test_another_solver_can_be_named(capfd):
    assert optimize(fleet(4), "pyomo", solver="scip").system == optimize(fleet(4)).system
    with pytest.raises(UnsupportedError, match="baron is not installed"):
        optimize(SMALL, "pyomo", solver="baron")
    with pytest.raises(InputError, match="did you mean 'highs'"):
        optimize(SMALL, "pyomo", solver="higs")
    assert capfd.readouterr() == ("", "")


def test_a_constraint_of_ones_own_is_kept():
    own = mrpopt.pyomo_model(SMALL)
    own.few_spares = pyo.Constraint(expr=own.standbys <= 3)
    limited = SMALL.replace(search={**SMALL.search, "standbys": mrpopt.Range(1, 3)})
    assert optimize(SMALL, "pyomo", model=own).system == optimize(limited).system
    assert optimize(SMALL).system.standbys > 3
    with pytest.raises(InputError, match="for this problem"):
        optimize(model(), "pyomo", model=own)


@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_an_export_read_by_highspy_alone_gives_the_same_optimum(tmp_path, kind):
    mrpopt.export(SMALL, path := tmp_path / f"m.{kind}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    best = optimize(SMALL)
    assert highs.getObjectiveValue() == close(best.cost, 1e-6)
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert values["has_crew({}_{})".format(*counts(best.system)[1:])] == pytest.approx(1)


def test_a_nonlinear_model_is_exported_as_nl(cli, tmp_path):
    assert "write an .nl" in cli("export", MODELS / "wu-ke-rates.toml", "-o", "m.lp").err
    assert cli("export", MODELS / "wu-ke-rates.toml", "-o", "m.nl").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.col", "m.nl", "m.row"]
    assert "repair_rate" in (tmp_path / "m.col").read_text()
