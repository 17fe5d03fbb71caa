"""The convex hull of the choices, against exhaustive search."""

import highspy
import pyomo.environ as pyo
import pytest
from joint_chain_problems import N_POLICY, TWO_REPAIRERS
from paper_problems import model
from random_chains import in_steps, random_chain_problem

import mrpopt
from mrpopt import Range, Stress, optimize
from mrpopt.strategies import Pyomo

COUNTS = {"standbys": Range(2, 6), "cold": Range(0, 3), "threshold": Range(1, 2)}
SMALL = TWO_REPAIRERS.replace(search=COUNTS)
STEPPED = SMALL.replace(search=COUNTS | {"slow_rate": Range(1, 4, 1.5)})
BUILT_IN = {"machines": 4, "search.standbys.max": 6, "search.repairers.max": 3}


def assert_agrees(problem):
    found, expected = optimize(problem, "pyomo"), optimize(problem, "exhaustive")
    assert found.status == expected.status
    assert (found.objective or 0) == pytest.approx(expected.objective or 0, rel=1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        STEPPED,
        SMALL.replace(stress=[Stress(scale={"slow_rate": 0.8}, set={"optional": 0.35})]),
        SMALL.replace(goal="availability", budget=170, availability=None),
        SMALL.replace(availability=0.999999),
        N_POLICY.replace(search={"standbys": Range(5, 10), "threshold": Range(1, 3)}),
        model(**BUILT_IN, repair_cv=2),
        model(**BUILT_IN, repairer_failure_rate=0.2, repairer_recovery_rate=2),
        model(**BUILT_IN, switch_failure_probability=0.1, **{"search.machines": Range(3, 4)}),
    ],
)
@pytest.mark.quick_cases(1)
def test_pyomo_proves_the_optimum_of_a_chain(problem):
    assert_agrees(problem)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.quick_cases(6)
def test_pyomo_agrees_with_exhaustive_search_on_random_chains(seed):
    problem = in_steps(random_chain_problem(seed), 2)
    if reason := Pyomo().refusal(problem):
        assert any(cause in reason for cause in ("linear", "Python function", "mttf"))
        problem = problem.replace(formula="x * height + repair_rate ** 2 + y * jump", mttf=None)
    assert_agrees(problem)


@pytest.mark.slow
def test_scip_proves_a_continuous_rate_of_a_chain():
    search = {"standbys": Range(1, 2), "repair_rate": Range(1, 6)}
    problem = TWO_REPAIRERS.replace(machines=2, cold=0).replace(search=search)
    found, proved = optimize(problem, "pyomo"), optimize(problem, "nested")
    assert (found.status, found.cost) == ("optimal", pytest.approx(proved.cost, rel=2e-6))


def test_a_user_adds_rows_over_the_chains_own_fields_and_counts():
    own = mrpopt.pyomo_model(SMALL)
    own.all_warm = pyo.Constraint(expr=own.cold == 0)
    own.rested = pyo.Constraint(expr=own.busy_slow <= 0.3)
    found = optimize(SMALL, "pyomo", model=own)
    stated = SMALL.replace(constraints=["cold == 0", "busy_slow <= 0.3"])
    assert found.system == optimize(stated, "exhaustive").system != optimize(SMALL).system


TIGHT = {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9, "presolve": "off"}


@pytest.mark.parametrize("options", [{}, TIGHT], ids=["default", "tight"])
def test_highs_alone_solves_the_export(tmp_path, options):
    mrpopt.export(STEPPED, tmp_path / "chain.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option in options.items():
        highs.setOptionValue(*option)
    highs.readModel(str(tmp_path / "chain.mps"))
    highs.run()
    cost = optimize(STEPPED, "exhaustive").cost
    assert highs.getInfo().objective_function_value == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (SMALL.replace(search={"slow_rate": Range(1, 4, 1e-5)}), "choices are over its limit"),
        (
            SMALL.replace(machines=200).replace(search=COUNTS | {"slow_rate": Range(1, 4, 0.1)}),
            "variables are over its limit",
        ),
        (SMALL.replace(formula="queued ** 2"), "is not linear in the measures"),
        (TWO_REPAIRERS.replace(formula="max(slow_rate, 2)"), "applies max to a continuous"),
    ],
)
def test_what_it_cannot_state_is_refused_with_the_cause(problem, cause):
    with pytest.raises(mrpopt.UnsupportedError, match=cause):
        mrpopt.pyomo_model(problem)
