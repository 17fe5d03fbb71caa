import subprocess
import sys

import pytest
from paper_problems import MODELS, close, counts, fleet, model, random_problem
from pyomo_problems import CONDITIONS, assert_proves_the_optimum, mixed_problem, tight_problem
from random_questions import case, lowest_objective, random_question

import mrpopt
from mrpopt import InputError, Range, Stress, UnsupportedError, optimize
from mrpopt.strategies import Pyomo

MISLEADS_HIGHS = 10  # a seed of `tight_problem`: HiGHS "proves" 1139.2, and the optimum is 1110.5
SMALL = fleet(6)
TINY = fleet(3).replace(availability=0.8)


@pytest.mark.slow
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
    "seeds", [[*range(6), 179], pytest.param(range(6, 400), marks=pytest.mark.slow)]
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


@pytest.mark.slow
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


def with_options(**options):
    return TINY.replace(system=TINY.system.replace(**options))


def test_a_tight_target_is_not_called_infeasible():
    result = optimize(case("false-infeasible"), "pyomo")
    assert (result.status, counts(result.system)) == ("optimal", (6, 2, 0))
    assert result.cost == pytest.approx(582.086, abs=5e-4)


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 15), marks=pytest.mark.slow)])
def test_it_proves_tight_problems_and_their_models_passed_back(seeds):
    for seed in seeds:
        problem = tight_problem(seed)
        assert_proves_the_optimum(problem)
        if seed != MISLEADS_HIGHS:
            assert_proves_the_optimum(problem, model=mrpopt.pyomo_model(problem))


def test_where_highs_overlooks_the_optimum_the_audit_finds_it():
    problem = tight_problem(MISLEADS_HIGHS)
    found = optimize(problem, "pyomo", model=mrpopt.pyomo_model(problem))
    exact = optimize(problem, "exhaustive")
    assert found.system == exact.system
    if found.status == "optimal":  # as another build of HiGHS may be
        assert found.bound <= exact.cost
    else:
        assert found.bound is None
        assert "beats the bound of highs" in found.notes[0]


@pytest.mark.slow
def test_scip_ends_on_a_problem_that_makes_it_talkative():
    result = optimize(case("scip-hangs"), "pyomo", time_limit=3)
    assert result.cost == pytest.approx(261.606, abs=5e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"vacation_policy": "multiple"},
        {"vacation_repair_rate": 1.5},
        {"switch_failure_probability": 0.2},
        {"common_cause_rate": 0.1},
        {"common_cause_rate": 0.1, "common_cause_size": 2},
        {"conditions": CONDITIONS},
    ],
    ids=lambda options: ",".join(options),
)
@pytest.mark.quick_cases(1)
def test_it_proves_each_option_whose_state_is_the_phase_and_the_number_down(options):
    problem = with_options(**options)
    assert optimize(problem).cost != close(optimize(TINY).cost)
    assert_proves_the_optimum(problem)


def test_it_proves_rates_in_steps():
    rates = {"repair_rate": Range(1, 5, 1), "vacation_rate": Range(0, 1, 0.5)}
    problem = TINY.replace(repair_speed=25, search={**TINY.search, **rates})
    assert 1 < optimize(problem).system.repair_rate < 5
    assert_proves_the_optimum(problem)


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 50), marks=pytest.mark.slow)])
def test_it_proves_mixtures_of_options_requirements_goals_and_steps(seeds):
    for seed in seeds:
        assert_proves_the_optimum(mixed_problem(seed))


@pytest.mark.slow
def test_it_answers_a_planners_questions_as_brute_force_does():
    problems = [x for x in map(random_question, range(30)) if not Pyomo().refusal(x)]
    assert len(problems) >= 5
    for problem in problems:
        found, lowest = optimize(problem, "pyomo"), lowest_objective(problem)
        assert found.status == ("infeasible" if lowest is None else "optimal")
        assert found.objective == (lowest and close(lowest, 1e-6))


@pytest.mark.parametrize(
    "problem",
    [
        TINY.replace(search={"machines": Range(1, 3)}),
        with_options(repair_cv=2),
        with_options(repairer_failure_rate=1, repairer_recovery_rate=1),
        TINY.replace(stress=[Stress(name="slow", repair_cv=2)]),
    ],
    ids=["machines", "repair_cv", "repairer_failure_rate", "repair_cv in a stress case"],
)
@pytest.mark.quick_cases(1)
def test_it_proves_what_the_compact_model_cannot_state(problem):
    assert_proves_the_optimum(problem)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("mttf", TINY.replace(mttf=5)),
        ("shortage_risk", TINY.replace(shortage_risk={"within": 1, "at_most": 0.5})),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_has_no_equations_is_refused_by_name_with_a_strategy_that_can(name, problem):
    with pytest.raises(UnsupportedError, match=name) as refused:
        optimize(problem, "pyomo")
    assert optimize(problem, str(refused.value).split()[-1].rstrip(".")).status == "optimal"
    with pytest.raises(UnsupportedError, match=name):
        mrpopt.pyomo_model(problem)
