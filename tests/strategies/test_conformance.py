"""What every strategy must do, the manual's own example included."""

import dataclasses
import json
import pickle

import pytest
from manual_examples import OWN_STRATEGY, HillClimb
from paper_problems import close, every_design, model, on_a_grid, random_problem

import mrpopt
from mrpopt import Costs, InputError, Range, UnsupportedError, optimize, strategies
from mrpopt.problem.objective import prices as every_price

STRATEGIES = [
    *(strategies.Auto(), strategies.Exhaustive(), strategies.BranchAndBound(), strategies.Nested()),
    *(strategies.Optuna(trials=60), strategies.Scipy(), strategies.TwoStage(), strategies.Pyomo()),
    *(strategies.Pymoo(algorithm=name) for name in ("ga", "pso", "de", "pattern")),
    *(strategies.Annealing(), HillClimb()),
]
SMALL = model(machines=3, standbys=2, repairers=2, vacation_size=1)
COUNTS = {"standbys": Range(0, 3), "repairers": Range(1, 3), "vacation_size": Range(0, 3)}
SEARCHES = {
    "counts": COUNTS,
    "grid": COUNTS | {"repair_rate": Range(0, 5, 2.5)},
    "rates": {"repair_rate": Range(0, 50)},
}
every_strategy = pytest.mark.parametrize(
    "strategy", STRATEGIES, ids=lambda s: getattr(s, "algorithm", s.name)
)


def problem_for(strategy):
    return SMALL.replace(search=SEARCHES["counts" if strategy.takes_counts else "rates"])


def requiring(problem, **limits):
    return problem.replace(require=dataclasses.replace(problem.require, **limits))


def assert_sound(result):
    """Nothing in a result goes beyond what brute force confirms."""
    problem = result.problem
    discrete = on_a_grid(problem, 50) if "standbys" not in problem.search else problem
    lowest = min((at.cost for at in every_design(discrete) if at.feasible), default=None)
    if result.best:
        again = problem.evaluate(result.system)
        assert (again.feasible, again.cost) == (True, result.cost)
        for name, span in problem.ranges.items():
            assert span.min <= getattr(result.system, name) <= span.max
    assert (result.status in ("optimal", "feasible")) == bool(result.best)
    if result.status == "infeasible":
        assert lowest is None
    if lowest is not None and result.bound is not None:
        assert result.bound <= lowest + 1e-9 * abs(lowest)
    if lowest is not None and result.status == "optimal":
        assert result.cost <= lowest + 1e-6 * abs(lowest)
    return lowest


@every_strategy
@pytest.mark.parametrize("kind", SEARCHES)
def test_it_solves_a_problem_or_names_a_strategy_that_can(strategy, kind):
    problem = SMALL.replace(search=SEARCHES[kind])
    if strategy.refusal(problem):
        with pytest.raises(UnsupportedError, match=r"cannot take this problem: .* Use ") as refusal:
            optimize(problem, strategy)
        strategy = str(refusal.value).split()[-1].rstrip(".")
    result = optimize(problem, strategy)
    assert_sound(result)
    assert result.best


@every_strategy
@pytest.mark.parametrize("limits", [{"availability": 0.97}, {"queue_wait": 0.01}, {"budget": 400}])
def test_it_honours_each_requirement(strategy, limits):
    problem = requiring(problem_for(strategy), **{"availability": None} | limits)
    result = optimize(problem, strategy)
    assert result.cost <= 1.02 * assert_sound(result)


@every_strategy
def test_it_honours_every_cost(strategy):
    prices = dict(zip(every_price(), (3, 90, 7, 20, 35, 30, 45, 25, 9, 4, 12), strict=True))
    result = optimize(problem_for(strategy).replace(costs=Costs(**prices)), strategy)
    assert result.cost <= 1.02 * assert_sound(result)


@every_strategy
@pytest.mark.parametrize("limits", [{"availability": 0.999999}, {"budget": 1}])
def test_an_infeasible_problem_gets_a_status_and_no_noise(strategy, limits, capfd):
    result = optimize(requiring(problem_for(strategy), **limits), strategy)
    assert assert_sound(result) is None
    assert result.closest.unmet == tuple(limits)
    assert capfd.readouterr() == ("", "")


@every_strategy
@pytest.mark.parametrize("limit", [1, 2, 7])
def test_it_stays_within_its_evaluations(strategy, limit):
    result = optimize(problem_for(strategy), strategy, max_evaluations=limit)
    assert 1 <= result.evaluations <= limit
    assert_sound(result)


@every_strategy
def test_a_time_limit_with_no_incumbent_gets_a_status(strategy, capfd):
    result = optimize(problem_for(strategy), strategy, time_limit=1e-9)
    assert result.stopped == "time_limit" or result.status == "optimal"
    assert_sound(result)
    assert capfd.readouterr() == ("", "")


@every_strategy
def test_the_same_seed_gives_the_same_result(strategy):
    a, b = (optimize(problem_for(strategy), strategy, seed=5) for _ in range(2))
    assert (a.system, a.evaluations, a.bound) == (b.system, b.evaluations, b.bound)
    costs = [step.cost for step in a.history]
    assert costs == sorted(costs, reverse=True) == [step.cost for step in b.history]
    assert costs[-1] == close(a.cost, 1e-9)
    assert pickle.loads(pickle.dumps(a)) == a
    assert json.dumps(a.to_dict())


@every_strategy
def test_a_space_of_one_design_is_solved(strategy):
    result = optimize(model().replace(search={"standbys": Range(8, 8)}), strategy)
    assert (result.status, result.system) == ("optimal", model().system)


@every_strategy
def test_an_unknown_option_is_named(strategy):
    with pytest.raises(InputError, match="unknown option 'colour'"):
        optimize(SMALL, strategy, colour="red")


@pytest.mark.parametrize("strategy", ["auto", "two-stage", "optuna:trials=30", HillClimb(steps=50)])
def test_random_problems_get_sound_answers(strategy):
    for seed in range(15):
        assert_sound(optimize(random_problem(seed, 4), strategy))


def test_a_false_proof_is_not_believed():
    @dataclasses.dataclass(frozen=True)
    class Boaster(mrpopt.Strategy):
        def run(self, search):
            search.evaluate(standbys=15, repairers=15, vacation_size=1)
            search.report_bound(1e6)

    result = optimize(model(), Boaster())
    assert (result.status, result.bound) == ("feasible", None)


def test_a_repeat_is_free_and_a_gradient_counts():
    @dataclasses.dataclass(frozen=True)
    class Counter(mrpopt.Strategy):
        def run(self, search):
            for _ in range(3):
                at = search.evaluate(repair_rate=3, vacation_rate=0.5)
            search.gradient(at, "repair_rate")
            assert not search.evaluate(repair_rate=0, vacation_rate=0.5).feasible

    assert optimize(model("wu-ke-rates"), Counter()).evaluations == 3


def test_ctrl_c_gives_the_best_so_far():
    @dataclasses.dataclass(frozen=True)
    class Interrupted(mrpopt.Strategy):
        def run(self, search):
            search.evaluate(standbys=9, repairers=6, vacation_size=1)
            raise KeyboardInterrupt

    result = optimize(model(), Interrupted())
    assert (result.status, result.stopped, result.system.standbys) == ("feasible", "interrupt", 9)


def test_an_entry_point_gives_a_strategy_a_name(cli, tmp_path, monkeypatch):
    (tmp_path / "climbing.py").write_text(OWN_STRATEGY)
    (info := tmp_path / "climbing-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: climbing\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mrpopt.strategies]\nhill-climb = climbing:HillClimb\n")
    monkeypatch.syspath_prepend(tmp_path)
    cli("init")
    command = ("optimize", "model.toml", "--strategy", "hill-climb", "--json", "--option")
    found = cli(*command, "steps=4").json
    assert (found["strategy"], found["evaluations"] <= 4) == ("hill-climb", True)
    assert "steps = 'many'" in cli(*command, "steps=many").err
