"""The compiled searches, against brute force and against each other."""

import math

import numpy as np
import pytest
from paper_problems import close, counts, every_design, fleet, model, random_problem
from provable_problems import wider_problem
from random_questions import OPTIONS, lowest_objective, random_question

import mrpopt
from mrpopt import Costs, Range, optimize
from mrpopt.bounds.boxes import designs_in, roots
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.scores import score
from mrpopt.strategies.branch_and_bound import BranchAndBound


def test_exhaustive_follows_the_tie_rule_of_brute_force():
    for seed in range(80):
        problem = random_problem(seed, 7, "grids")
        designs = list(every_design(problem))
        feasible = [at for at in designs if at.feasible]
        result = optimize(problem, "exhaustive")
        assert result.evaluations == len(designs)
        if feasible:
            lowest = min(at.cost for at in feasible)
            first = next(at for at in feasible if at.cost <= lowest + 1e-9 * abs(lowest))
            assert (result.status, counts(result.system)) == ("optimal", counts(first.system))
            assert result.cost == close(first.cost)
        else:
            assert result.status == "infeasible"
            assert result.closest.shortfall == close(min(at.shortfall for at in designs), 1e-8)


@pytest.mark.parametrize(
    ("seeds", "largest"),
    [
        (range(250), 25),
        pytest.param(range(250, 500), 25, marks=pytest.mark.slow),
        (range(500, 520), 80),
        pytest.param(range(1000, 1200), 120, marks=pytest.mark.slow),
    ],
)
def test_branch_and_bound_agrees_with_exhaustive(seeds, largest):
    for seed in seeds:
        problem = random_problem(seed, largest, "grids")
        pruned, full = optimize(problem, "branch-and-bound"), optimize(problem, "exhaustive")
        assert (pruned.status, pruned.system) == (full.status, full.system), seed


@pytest.mark.parametrize("sieve", [False, True])
@pytest.mark.parametrize(
    "seeds", [range(10), pytest.param(range(10, 200), marks=pytest.mark.slow)], ids=str
)
def test_branch_and_bound_agrees_on_wider_problems(seeds, sieve, monkeypatch):
    monkeypatch.setattr("mrpopt.bounds.proof._LARGE", 0 if sieve else math.inf)
    for seed in seeds:
        over_time = seed % 5 == 0  # which makes brute force slow
        problem = wider_problem(seed, *((7, "fixed") if over_time else (14, "grids")), over_time)
        pruned, full = optimize(problem, "branch-and-bound"), optimize(problem, "exhaustive")
        assert (pruned.status, pruned.system) == (full.status, full.system), seed


def test_branch_and_bound_answers_a_planners_questions_or_refuses_by_name():
    answered = 0
    for seed in range(72):
        problem = random_question(seed)
        if reason := BranchAndBound().refusal(problem):
            assert any(name in reason for name in [*OPTIONS[seed % len(OPTIONS)], "machines"])
            continue
        answered += 1
        result, lowest = optimize(problem, "branch-and-bound"), lowest_objective(problem)
        assert result.status == ("infeasible" if lowest is None else "optimal"), seed
        assert result.objective == (None if lowest is None else close(lowest, 2e-9)), seed
    assert answered >= 15


def test_vector_lanes_agree_with_single_solves():
    rng = np.random.default_rng(1)
    for seed in range(30):
        problem = random_problem(seed, 300)
        evaluator = evaluator_of(problem)
        space = evaluator.space
        for box in roots(space, 1, 1):
            designs = designs_in(box._replace(S=box.S[len(box.S) // 3 :][:1]), space)
            scores = score(evaluator, designs)
            for i in rng.integers(scores.size, size=20 * bool(scores.size)):
                alone = mrpopt.solve(evaluator.system_at(scores.design(i)))
                for name in ("unavailability", "queued", "shortage", "busy", "on_vacation"):
                    expected = pytest.approx(getattr(alone, name), rel=1e-11, abs=1e-240)
                    assert scores.quantities[name][i] == expected


@pytest.mark.parametrize(
    ("M", "lowest"), [(50, 2738.121988), (200, 9406.129022), (400, 17926.796664)]
)
def test_large_fleets_have_their_known_optima(M, lowest):
    result = optimize(fleet(M), "branch-and-bound")
    assert result.status == "optimal"
    assert result.bound == pytest.approx(lowest, abs=5e-7)
    assert result.bound <= result.cost <= result.bound * (1 + 1e-9)
    assert M == 50 or result.evaluations < 0.01 * M**3 / 2


@pytest.mark.parametrize(("strategy", "M"), [("exhaustive", 60), ("branch-and-bound", 400)])
def test_the_result_does_not_depend_on_the_threads(strategy, M):
    one, three = (optimize(fleet(M), strategy, threads=n) for n in (1, 3))
    assert (one.best, one.runners_up, one.bound) == (three.best, three.runners_up, three.bound)
    assert one.evaluations == three.evaluations


@pytest.mark.parametrize("limit", [1, 30, 1000, 3000])
def test_a_search_stopped_early_keeps_a_valid_bound(limit):
    result = optimize(fleet(200), "branch-and-bound", max_evaluations=limit)
    assert (result.status, result.stopped) == ("feasible", "max_evaluations")
    assert result.bound <= 9406.129022 <= result.cost + 1e-6


@pytest.mark.parametrize("strategy", ["exhaustive", "branch-and-bound"])
def test_designs_whose_vacations_never_happen_are_shown_once(strategy):
    result = optimize(fleet(50), strategy)
    shown = [result.best, *result.runners_up]
    idle = [counts(at.system)[:2] for at in shown if at.measures.on_vacation < 1e-6]
    assert (len(shown), len(idle)) == (6, len(set(idle)))


@pytest.mark.parametrize("strategy", ["exhaustive", "branch-and-bound"])
def test_with_no_costs_the_smallest_feasible_design_wins(strategy):
    problem = model().replace(costs=Costs())
    smallest = next(at for at in every_design(problem) if at.feasible)
    assert optimize(problem, strategy).system == smallest.system


def test_exhaustive_refuses_a_huge_space_at_once():
    with pytest.raises(mrpopt.UnsupportedError, match=r"10,000,000,000.*branch-and-bound"):
        optimize(fleet(5000), "exhaustive")


def test_auto_says_what_it_chose():
    grid = model().replace(search={"repair_rate": Range(0, 5, 0.5)})
    chosen = [optimize(p).strategy for p in (model(), grid, fleet(300), model("wu-ke-joint"))]
    assert chosen == ["exhaustive", "exhaustive", "branch-and-bound", "nested"]
