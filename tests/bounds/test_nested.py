"""The proof over continuous rates."""

import math

import numpy as np
import pytest
from paper_problems import close, fleet, model, on_a_grid, random_problem
from provable_problems import wider_problem

import mrpopt
from mrpopt import Range, Stress, optimize
from mrpopt.bounds.spatial import SpatialSearch
from mrpopt.problem.problem import evaluator_of
from mrpopt.search.run import Run

JOINT_OPTIMUM = 625.08425318


def joint(machines):
    problem = fleet(machines)
    return problem.replace(search={**model("wu-ke-joint").search, **problem.search})


@pytest.mark.parametrize(
    ("problem", "design", "cost"),
    [
        (model("wu-ke-rates"), (8, 7, 2, 2.859937, 0.02), 1021.460771),
        (model("wu-ke-joint"), (4, 4, 1, 5, 0.749553), JOINT_OPTIMUM),
        (joint(50), (11, 9, 1, 5, 0.573502), 1536.636585),
    ],
    ids=["rates", "joint", "fifty"],
)
def test_the_known_optima_are_proved(problem, design, cost):
    result = optimize(problem, "nested")
    assert (result.status, result.stopped) == ("optimal", None)
    assert tuple(result.best.design.values()) == pytest.approx(design, abs=1e-6)
    assert result.cost == pytest.approx(cost, abs=1e-6)
    assert cost * (1 - 1e-6) <= result.bound <= cost


@pytest.mark.parametrize("excess", [3e-6, 1e-5])
def test_a_cost_above_the_optimum_is_not_proved(excess, monkeypatch):
    """The proof is given a design that is slightly too dear, and may try no other."""
    monkeypatch.setattr(SpatialSearch, "_try_best_points", lambda *_: None)
    monkeypatch.setattr("mrpopt.bounds.spatial.MAX_OPEN_BYTES", 2_000_000)
    run = Run(model("wu-ke-joint"))
    slope = (run.evaluator.evaluate_at((4, 4, 1, 5.0, 0.7497)).cost - JOINT_OPTIMUM) / (
        0.7497 - 0.749553
    )
    given = run.evaluate_at((4, 4, 1, 5.0, 0.749553 + excess * JOINT_OPTIMUM / slope))
    assert given.feasible
    assert given.cost == close(JOINT_OPTIMUM * (1 + excess), excess / 5)
    monkeypatch.setattr(type(run.pool), "cutoff", given.cost)
    SpatialSearch(run, polish=None).search()
    assert run.bound <= JOINT_OPTIMUM < given.cost * (1 - run.tolerance)


@pytest.mark.parametrize("make", [random_problem, wider_problem])
@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 80), marks=pytest.mark.slow)], ids=str
)
def test_random_problems_are_proved_and_no_rival_is_below_the_bound(make, seeds):
    for seed in seeds:
        problem = make(seed, 7, "continuous")
        nested = optimize(problem, "nested")
        assert nested.status in ("optimal", "infeasible"), seed
        rivals = optimize(problem, "two-stage"), optimize(on_a_grid(problem, 30), "exhaustive")
        for rival in rivals:
            if rival.best:
                assert nested.bound <= rival.objective + 1e-9 * abs(rival.objective), seed


@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 100), marks=pytest.mark.slow)], ids=str
)
def test_nested_is_never_beaten(seeds):
    for seed in seeds:
        problem = random_problem(seed, 8, "continuous")
        nested = optimize(problem, "nested")
        rivals = [optimize(problem, name) for name in ("two-stage", "optuna:trials=100")]
        for rival in [*rivals, optimize(on_a_grid(problem, 60), "exhaustive")]:
            if rival.best:
                assert nested.bound <= rival.cost + 1e-9 * abs(rival.cost), seed
                assert nested.cost <= rival.cost + 1e-6 * abs(rival.cost), seed


def test_the_runners_up_are_the_next_best_counts_at_their_best_rates():
    problem = model("wu-ke-joint", **{f"search.{x}.max": 5 for x in ("standbys", "repairers")})
    alone = []
    for S, R, V in np.ndindex(6, 6, 6):
        if S and 0 < V <= R:
            system = problem.system.replace(standbys=S, repairers=R, vacation_size=V)
            rates = {k: x for k, x in problem.search.items() if k.endswith("rate")}
            alone.append(optimize(problem.replace(system=system, search=rates), "nested").cost)
    result = optimize(problem, "nested")
    found = [at.cost for at in (result.best, *result.runners_up)]
    assert found == pytest.approx(sorted(filter(None, alone))[:6], rel=1e-3)


def test_a_rate_in_steps_goes_with_a_continuous_one():
    problem = model("wu-ke-joint", **{"search.vacation_rate.step": 0.14})
    result, grid = optimize(problem, "nested"), optimize(on_a_grid(problem, 7), "exhaustive")
    assert result.status == "optimal"
    assert JOINT_OPTIMUM < result.cost <= grid.cost


def test_with_too_little_room_it_gives_the_gap_that_is_left(monkeypatch):
    monkeypatch.setattr("mrpopt.bounds.spatial.MAX_OPEN_BYTES", 1)
    result = optimize(model("wu-ke-rates"), "nested")
    assert (result.status, result.stopped) == ("feasible", None)
    assert result.bound < 1021.46077
    assert 1e-6 < result.gap < math.inf


@pytest.mark.parametrize("limit", [30, 60, 120])
def test_a_proof_stopped_early_keeps_a_valid_bound(limit):
    result = optimize(model("wu-ke-joint"), "nested", max_evaluations=limit)
    assert result.stopped == "max_evaluations"
    assert 0.9 * limit <= result.evaluations <= limit
    assert result.bound <= JOINT_OPTIMUM <= result.cost + 1e-8


@pytest.mark.parametrize(
    "changes",
    [
        {"require": mrpopt.Requirements(mttf=30)},
        {"stress": [Stress(name="slow jobs", repair_cv=2)]},
        {"stress": [Stress(scale={"repair_rate": 0.8}, set={"repairers": 6})]},
        {"system": model().system.replace(repair_cv=2)},
        {"system": model().system.replace(switch_failure_probability=0.1, common_cause_rate=0.01)},
        {"search": {"failure_rate": Range(0.1, 1), "repair_rate": Range(0, 5)}},
        {"costs": mrpopt.Costs(shortage=100, formula="9 * repair_rate ** 2 + 50 * must_wait")},
    ],
    ids=["mttf", "stress cv", "stress scale", "cv", "switching", "failure_rate", "formula"],
)
def test_what_goes_beyond_the_papers_model_is_proved_too(changes):
    problem = model("wu-ke-rates").replace(**changes)
    steps = {k: Range(x.min, x.max, (x.max - x.min) / 12) for k, x in problem.search.items()}
    result, grid = (
        optimize(problem, "nested"),
        optimize(problem.replace(search=steps), "exhaustive"),
    )
    assert result.status == "optimal"
    assert result.cost <= grid.cost * (1 + 1e-9)


@pytest.mark.slow
def test_a_large_fleet_cut_short_still_beats_a_grid():
    problem = joint(1000)
    grid = {"repair_rate": Range(5, 5), "vacation_rate": Range(0.4, 1, 0.6)}
    rival = optimize(problem.replace(search={**problem.search, **grid}))
    assert optimize(problem, "nested", max_evaluations=300_000).cost <= rival.cost


@pytest.mark.parametrize("design", [(2, 2, 1), (6, 2, 2), (2, 3, 1), (3, 2, 0)], ids=str)
@pytest.mark.slow
def test_scip_proves_the_same_optimum_from_the_balance_equations(design):
    scip = pytest.importorskip("pyscipopt")
    (S, R, V), M = design, 3
    K, N = R - V, M + S
    settings = {"machines": M, "standbys": S, "repairers": R, "vacation_size": V}
    problem = model("wu-ke-rates", **settings, **{"costs.repair_speed": 15})
    s, weights = problem.system, evaluator_of(problem).cost_weights

    m = scip.Model()
    m.hideOutput()
    m.setParams({"limits/gap": 1e-5, "limits/time": 30, "numerics/feastol": 1e-8})
    mu, theta = m.addVar(lb=0, ub=5), m.addVar(lb=0.02, ub=1)
    p = {(away, n): m.addVar(ub=1) for away in {0, int(V > 0)} for n in range(N + 1)}
    balance = dict.fromkeys(p, 0)
    cost = weights["repairers"] * R + weights["capacity"] * R * mu
    for (away, n), chance in p.items():
        crew, spares = K if away else R, max(S - n, 0)
        up = min(M, N - n) * s.failure_rate + spares * s.standby_failure_rate
        leaves = int(away or (V > 0 and n == K + 1))
        moves = [((away, n + 1), up), ((leaves, n - 1), min(n, crew) * mu)]
        for target, rate in [*moves, ((0, n), away * theta)]:
            if target in p:
                balance[target] += rate * chance
                balance[away, n] -= rate * chance
        held = {"failed": n, "shortage": max(n - S, 0), "standby": spares, "on_vacation": away * V}
        held |= {"busy": min(n, crew), "idle": max(crew - n, 0)}
        cost += chance * sum(weights[name] * x for name, x in held.items())
    for flow in balance.values():
        m.addCons(flow == 0)
    m.addCons(scip.quicksum(p.values()) == 1)
    m.addCons(scip.quicksum(x for (_, n), x in p.items() if n <= S) >= 0.9)
    m.setObjective(cost)
    m.optimize()

    result = optimize(problem, "nested")
    assert result.status == "optimal"
    assert m.getStatus() in ("optimal", "gaplimit")
    assert m.getDualbound() * (1 - 1e-6) <= result.cost <= m.getPrimalbound() * (1 + 1e-6)
    assert result.bound <= m.getPrimalbound() * (1 + 1e-6)
