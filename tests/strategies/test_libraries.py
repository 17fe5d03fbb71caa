"""Any optimiser through `black_box`, and what Optuna, SciPy and Pyomo offer of their own."""

import itertools
import pickle

import numpy as np
import optuna
import pyomo.environ as pyo
import pytest
from paper_problems import close, counts, every_design, fleet, model, random_problem
from scipy import optimize as scipy

import mrpopt
from mrpopt import black_box, optimize
from mrpopt.strategies import Optuna, Pyomo, Scipy

RATES = model("wu-ke-rates")


def test_scipy_drives_the_black_box_to_the_optimum():
    f = black_box(fleet(6))
    scipy.differential_evolution(
        f, f.bounds, constraints=f.constraints, integrality=f.integrality, seed=0, polish=False
    )
    assert (f.result().status, f.result().system) == ("feasible", optimize(fleet(6)).system)
    assert f.result().evaluations == f.evaluations <= 6 * 21


def test_the_black_box_takes_every_corner_of_its_box_and_can_be_pickled():
    f = black_box(model("wu-ke-joint", **{"search.repair_rate.min": 0}))
    for x in itertools.product(*zip(f.bounds.lb, f.bounds.ub, strict=True)):
        assert np.isfinite([f(x), *f.excess(x), *f.gradient(x), *f.jacobian(x).flat]).all()
        assert x[f.names.index("repair_rate")] > 0 or f.excess(x).max() > 0
    copy = pickle.loads(pickle.dumps(f))
    assert (copy(x), copy.evaluations) == (f(x), f.evaluations)


def test_the_black_boxs_gradients_are_those_of_its_values():
    f, x = black_box(RATES), np.array([3.0, 0.3])
    assert f.gradient(x) == close(scipy.approx_fprime(x, f, 1e-7), 1e-4)
    assert f.jacobian(x).ravel() == close(scipy.approx_fprime(x, f.excess, 1e-7).ravel(), 1e-4)


@pytest.mark.parametrize("x", [[7.0, 0.3], [3.0, -1.0], [3.0, 4.0], [9.0, 9.0]])
def test_the_gradients_agree_with_the_values_outside_the_box_too(x):
    f, x = black_box(RATES), np.array(x)
    assert f.gradient(x) == close(scipy.approx_fprime(x, f, 1e-7), 1e-4)
    assert f.jacobian(x).ravel() == close(scipy.approx_fprime(x, f.excess, 1e-7).ravel(), 1e-4)


@pytest.mark.slow
def test_bfgs_which_takes_no_bounds_reaches_the_optimum_of_the_black_box():
    problem = RATES.replace(availability=None, budget=None, repair_speed=15)
    f = black_box(problem)
    found = scipy.minimize(f, [3.0, 0.3], jac=f.gradient, method="BFGS")
    assert found.fun == close(optimize(problem, "nested").cost, 1e-6)


def test_a_matrix_of_points_gives_the_values_of_its_columns():
    together, apart = (black_box(model("wu-ke-joint")) for _ in range(2))
    points = np.random.default_rng(0).uniform(-1, 6, (5, 30))
    assert together(points).tolist() == close([apart(x) for x in points.T])
    assert together.excess(points).T == close(np.array([apart.excess(x) for x in points.T]), 1e-8)
    assert together.evaluations == apart.evaluations


@pytest.mark.parametrize(
    "parallel", ["vectorized", pytest.param("workers", marks=pytest.mark.slow)]
)
def test_scipy_may_evaluate_a_population_at_once(parallel):
    f = black_box(fleet(6))
    options = {"constraints": f.constraints, "integrality": f.integrality, "polish": False}
    options[parallel] = {"vectorized": True, "workers": 2}[parallel]
    found = scipy.differential_evolution(f, f.bounds, **options, seed=0, updating="deferred")
    assert f.result(found.x).system == optimize(fleet(6)).system


def test_optuna_takes_a_sampler_object_and_gives_its_study():
    sampler = optuna.samplers.TPESampler(seed=1, n_startup_trials=3, multivariate=False)
    found, again = (optimize(model(), Optuna(sampler=sampler, trials=25)) for _ in range(2))
    assert len(found.study.trials) == 25
    assert [x.params for x in found.study.trials] == [x.params for x in again.study.trials]
    assert found.study.best_value == found.cost


def test_plain_tpe_queues_nothing_of_its_own():
    def queued(**options):
        trials = optimize(fleet(3), Optuna(trials=40, **options)).study.trials
        return sum("fixed_params" in trial.system_attrs for trial in trials)

    assert queued() == 0 < queued(neighbours=True)


def test_random_search_is_uniform_over_the_designs():
    drawn = set()
    costs = mrpopt.Costs(
        formula=lambda m: drawn.add((m.standbys, m.repairers, m.vacation_size)) or 0
    )
    optimize(model().replace(costs=costs), Optuna(sampler="random", trials=500))
    assert np.mean([R == V for _, R, V in drawn]) == pytest.approx(15 / 120, abs=0.04)


@pytest.mark.parametrize("method", ["SLSQP", "Newton", "L-BFGS-B", "BFGS", "Nelder-Mead"])
def test_each_of_scipys_methods_goes_from_its_start_to_the_optimum(method):
    found = optimize(RATES, Scipy(method=method, x0={"repair_rate": 4, "vacation_rate": 0.3}))
    assert found.cost == close(optimize(RATES, "nested").cost, 1e-4)
    first = found.iterations().iloc[0]
    assert (first["repair_rate"], first["vacation_rate"]) == (close(4), close(0.3))


def test_each_iterate_has_its_gradient():
    row = optimize(RATES, Scipy(x0=[4, 0.3])).iterations().iloc[0]
    assert row.filter(like="d_").tolist() == close(black_box(RATES).gradient([4, 0.3]).tolist())


def undominated(points):
    return sorted(
        p for p in set(points) if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    )


@pytest.mark.parametrize(
    "objectives", [("cost", "queue_wait"), ("shortage", "idle"), ("cost", "fill_rate")]
)
def test_a_front_is_that_of_brute_force(objectives):
    problem, sign = fleet(5), -1 if "fill_rate" in objectives else 1

    def point(values):
        return round(values[objectives[0]], 8), sign * round(values[objectives[1]], 8)

    every = [x.measures.to_dict() | {"cost": x.cost} for x in every_design(problem) if x.feasible]
    front = mrpopt.frontier(problem, objectives=objectives)
    assert front.attrs["exact"]
    assert sorted(map(point, front.to_dict("records"))) == undominated(list(map(point, every)))


@pytest.mark.parametrize("strategy", ["auto", "pymoo"])
def test_a_front_over_continuous_rates_says_that_it_is_not_exact(strategy):
    front = mrpopt.frontier(
        RATES, objectives=("cost", "queue_wait"), strategy=strategy, max_evaluations=120
    )
    points = list(zip(front["cost"], front["queue_wait"], strict=True))
    assert (front.attrs["exact"], len(points) > 3) == (False, True)
    assert points == undominated(points)


@pytest.mark.slow
def test_fronts_are_compared_by_hypervolume_against_the_exact_one():
    table = mrpopt.compare(
        fleet(8),
        ["exhaustive", "pymoo"],
        objectives=("cost", "queue_wait"),
        seeds=2,
        max_evaluations=300,
    )
    shares = table.set_index("strategy")["hypervolume"]
    assert shares["exhaustive"] == close(1)
    assert 0.5 < shares["pymoo"] <= 1 + 1e-12


def cut_off(problem):
    """A model with two rows that the plain optimum breaks, and the test of a design by them."""
    best = optimize(problem).best
    total, failed = sum(counts(best.system)[:2]), best.measures.failed * (1 - 1e-3)
    own = mrpopt.pyomo_model(problem)
    own.more = pyo.Constraint(expr=own.standbys + own.repairers >= total + 1)
    own.fewer_down = pyo.Constraint(expr=own.failed <= failed)
    return own, lambda at: sum(counts(at.system)[:2]) > total and at.measures.failed <= failed


@pytest.mark.parametrize("seed", range(12))
def test_guided_pyomo_agrees_with_brute_force_under_a_users_own_rows(seed):
    problem = random_problem(seed, 7).replace(availability=0.3, queue_wait=None, budget=None)
    if not optimize(problem).best:
        problem = fleet(4 + seed % 3)
    own, allows = cut_off(problem)
    costs = [x.cost for x in every_design(problem) if x.feasible and allows(x)]
    found = optimize(problem, Pyomo(model=own, guided=True))
    assert found.status == ("optimal" if costs else "infeasible")
    assert not costs or found.cost == close(min(costs), 1e-6)
    assert "uided" in " ".join(found.notes)


@pytest.mark.slow
def test_guided_pyomo_proves_fifty_machines_and_the_plain_one_points_to_it():
    own, allows = cut_off(fleet(50))
    found = optimize(fleet(50), Pyomo(model=own, guided=True))
    assert (found.status, allows(found.best)) == ("optimal", True)
    plain = optimize(fleet(50), "pyomo", time_limit=1)
    assert plain.best or "guided=true" in " ".join(plain.notes)


def test_a_start_may_be_an_array():
    assert Scipy(x0=np.array([3, 0.5])) == Scipy(x0=[3, 0.5]) != Scipy(x0=np.array([2, 0.5]))


def test_a_start_is_refused_where_no_rate_is_continuous():
    with pytest.raises(mrpopt.InputError, match="no rate has a continuous range"):
        optimize(fleet(3), "two-stage", x0=[3])


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("name", ["NSGAIISampler", "GridSampler", "BruteForceSampler"])
def test_any_of_optunas_samplers_may_be_given(name):
    search = {"standbys": mrpopt.Range(1, 4), "repairers": mrpopt.Range(2, 4)}
    problem = fleet(3).replace(vacation_size=1).replace(search=search)
    grid = [{"standbys": range(1, 5), "repairers": range(2, 5)}] * (name == "GridSampler")
    found = optimize(problem, Optuna(sampler=getattr(optuna.samplers, name)(*grid, seed=0)))
    assert (found.system, type(found.study.sampler).__name__) == (optimize(problem).system, name)
