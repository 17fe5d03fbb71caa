"""Continuous rates: `scipy`, `two-stage` and `nested`."""

import pytest
from paper_problems import close, counts, model
from scipy.optimize import brentq

import mrpopt
from mrpopt import Costs, Problem, Range, Requirements, optimize

every_method = pytest.mark.parametrize("method", ["SLSQP", "trust-constr", "COBYQA", "Newton"])


@every_method
@pytest.mark.parametrize("scale", [1, 1e6, 1e-7])
def test_section_5_2_at_any_scale_of_costs(method, scale):
    problem = model("wu-ke-rates", budget=2000 * scale)
    costs = Costs(**{name: price * scale for name, price in problem.costs.to_dict().items()})
    result = optimize(problem.replace(costs=costs), "scipy", method=method, starts=2)
    assert result.system.repair_rate == pytest.approx(2.85994, abs=5e-6)
    assert result.cost / scale == pytest.approx(1021.4608, abs=5e-5)
    assert (result.status, result.at_bounds) == ("feasible", {"vacation_rate": "min"})
    assert result.system.vacation_rate == 0.02
    assert result.best.budget_objective == pytest.approx(1021.4608 / 2000 - 1, abs=1e-7)


@every_method
def test_a_target_of_nine_nines_is_met_at_its_limit(method):
    system, target = model().system.replace(vacation_size=0), 1 - 1e-9
    require = Requirements(availability=target)
    problem = Problem(system, Costs(repair_speed=1), require, {"repair_rate": Range(0, 100)})

    def excess(mu):
        return mrpopt.solve(system.replace(repair_rate=mu)).unavailability / (1 - target) - 1

    result = optimize(problem, "scipy", method=method, starts=2)
    assert result.measures.availability >= target
    assert result.system.repair_rate == close(brentq(excess, 5, 100), 1e-6)


def test_newtons_method_squares_the_gradient_near_an_interior_optimum():
    problem = model("wu-ke-rates", repair_speed=15).replace(availability=None, budget=None)
    problem = problem.replace(search={"repair_rate": Range(1, 20)})
    result = optimize(problem, "scipy", method="Newton", x0=[4])
    slopes = result.iterations()["d_cost/d_repair_rate"].abs().tolist()
    assert result.cost == close(optimize(problem, "nested").cost, 1e-6)
    assert len(slopes) <= 8
    assert slopes[-1] < 1e-5 * slopes[-3]


def test_the_table_of_iterations_marks_each_penalty_round():
    problem = model("wu-ke-rates", availability=0.99)
    table = optimize(problem, "scipy", method="Newton", x0=[4, 0.3]).iterations()
    ends = table.groupby("round").last()
    assert ends["penalty"].to_dict() == {1: 1e1, 2: 1e3, 3: 1e5, 4: 1e7}
    # A quadratic penalty ends outside the requirement, by an amount inverse to its weight.
    misses = (0.99 - ends["availability"]) * ends["penalty"]
    assert misses.tolist() == pytest.approx([misses[2]] * 4, rel=0.1)
    latex = mrpopt.latex_table(table)
    assert r"$\partial F/\partial \mu$" in latex
    assert r"\emph{Start 0, penalty round 2 with weight 1,000}" in latex


def test_two_stages_end_where_the_paper_does():
    result = optimize(model("wu-ke-joint"), "two-stage")
    assert (result.status, counts(result.system)) == ("feasible", (8, 7, 2))
    assert result.cost == pytest.approx(1021.4608, abs=5e-5)
