import pyomo.environ as pyo
import pytest
from paper_problems import fleet, model
from pyomo.gdp import Disjunction

import mrpopt
from mrpopt import InputError, Range, optimize

SMALL = fleet(5)


@pytest.fixture
def own():
    return mrpopt.pyomo_model(SMALL)


def test_a_constraint_of_ones_own_is_kept(own):
    own.few_spares = pyo.Constraint(rule=lambda m: m.standbys <= 3)
    limited = SMALL.replace(search={**SMALL.search, "standbys": Range(1, 3)})
    result = optimize(SMALL, "pyomo", model=own)
    assert (result.status, result.system) == ("optimal", optimize(limited).system)
    assert optimize(SMALL).system.standbys > 3


def test_a_model_that_allows_nothing_is_infeasible(own):
    own.no_crew = pyo.Constraint(expr=own.repairers <= 0)
    assert optimize(SMALL, "pyomo", model=own).status == "infeasible"


def test_a_model_for_another_problem_is_refused(own):
    with pytest.raises(InputError, match="for this problem"):
        optimize(model(), "pyomo", model=own)


def another_objective(m):
    m.objective.deactivate()
    m.mine = pyo.Objective(expr=m.standbys)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.objective.set_value(m.cost + 100 * m.standbys),
        lambda m: m.objective.set_sense(pyo.maximize),
        lambda m: m.objective.deactivate(),
        lambda m: m.cost.set_value(2 * m.cost.expr),
        lambda m: m.busy.set_value(m.failed),
        another_objective,
    ],
)
@pytest.mark.quick_cases(1)
def test_an_edited_objective_or_cost_is_refused(own, edit):
    edit(own)
    with pytest.raises(InputError, match="edited objective or cost"):
        optimize(SMALL, "pyomo", model=own)


def test_guided_refuses_a_fixed_variable_that_it_cannot_read(own):
    own.staying_at_least[4].fix(1)
    with pytest.raises(mrpopt.UnsupportedError, match=r"cannot read staying_at_least\[4\]"):
        optimize(SMALL, "pyomo", model=own, guided=True)


def test_the_price_of_ones_own_rows_is_not_put_down_to_a_stress_case():
    problem = SMALL.replace(stress=[mrpopt.Stress(failure_factor=1.001)])
    own = mrpopt.pyomo_model(problem)
    own.more_spares = pyo.Constraint(expr=own.standbys >= 5)
    result = optimize(problem, "pyomo", model=own, guided=True)
    assert (result.system.standbys, result.safety_cost) == (5, None)


def test_guided_refuses_a_disjunction_until_it_is_made_into_rows(own):
    own.either = Disjunction(expr=[[own.repairers >= 5], [own.standbys >= 5]])
    with pytest.raises(mrpopt.UnsupportedError, match="cannot read either"):
        optimize(SMALL, "pyomo", model=own, guided=True)
    pyo.TransformationFactory("gdp.bigm").apply_to(own, bigM=10)
    best = optimize(SMALL, "pyomo", model=own, guided=True).system
    assert max(best.repairers, best.standbys) == 5
