"""The lower bound that prices alone put on a cost, and the proofs that `auto` makes of it."""

import numpy as np
import pytest
from example_chains import CALL_OUT
from random_questions import lowest_objective, random_question, starter

from mrpopt import Costs, Problem, Range, Requirements, optimize
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.prices import lower_bound
from mrpopt.problem.objective import LINEAR_PRICES
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.scores import score
from mrpopt.strategies import auto


@pytest.mark.parametrize("seed", range(10))
def test_no_design_costs_less_than_its_lower_bound(seed):
    rng = np.random.default_rng(seed)
    prices = {name: rng.uniform(0, 50) * rng.integers(2) for name in LINEAR_PRICES}
    chain = Problem(CALL_OUT, search={"threshold": Range(1, 2), "standbys": Range(0, 3)})
    problem = (random_question(seed) if seed else chain).replace(costs=Costs(**prices))
    for evaluator in map(
        evaluator_of, (problem, problem.replace(require=Requirements(), goal="cost"))
    ):
        for designs in every_batch(evaluator.space, 1):
            scores = score(evaluator, designs)
            assert (lower_bound(evaluator, designs) <= scores.cost)[scores.served].all()


@pytest.mark.parametrize("seed", range(100, 118))
def test_the_proof_agrees_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(auto, "CHOICES", auto.CHOICES[-1:])  # the local search and its proof
    problem = random_question(seed)
    found, lowest = optimize(problem), lowest_objective(problem)
    assert found.status == ("infeasible" if lowest is None else "optimal")
    assert found.objective == (lowest and pytest.approx(lowest, rel=1e-9))


def test_it_finds_the_same_runners_up_from_few_designs():
    problem = starter(repair_cv=3)
    found, every = optimize(problem), optimize(problem, "exhaustive")
    assert (found.status, found.best, found.runners_up) == ("optimal", every.best, every.runners_up)
    assert found.evaluations < every.evaluations / 2


def test_it_proves_a_fleet_whose_largest_designs_are_too_large_to_solve():
    search = {"standbys": Range(0, 60), "repairers": Range(1, 1000)}
    problem = starter(repair_cv=2, vacation_size=0).replace(search=search)
    narrow = problem.replace(search={"standbys": Range(0, 30), "repairers": Range(1, 8)})
    found = optimize(problem)
    assert (found.status, found.best) == ("optimal", optimize(narrow, "exhaustive").best)
