import itertools
import signal

import numpy as np
import pytest
from paper_problems import model

import mrpopt
from mrpopt.formulation import knapsack
from mrpopt.formulation.knapsack import Knapsack, relax, solve
from mrpopt.search.run import Run
from mrpopt.search.strategy import WARM_UP


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.quick_cases(10)
def test_the_choice_and_its_bound_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    prices = rng.uniform(1, 9, (5, 1)).round([0, 1, 2, 15][seed % 4])
    loads = np.sort(rng.random((1 + seed % 3 // 2, 5, 4)))[:, :, ::-1]
    problem = Knapsack(prices * np.arange(4) + rng.random(), loads, loads.mean(axis=2).sum(axis=1))
    choices = map(np.array, itertools.product(range(4), repeat=5))
    least = min(problem.total(x) for x in choices if problem.fits(x))
    choice, bound = solve(problem, Run(WARM_UP))
    assert problem.fits(choice)
    assert (problem.total(choice), bound) == pytest.approx((least, least), rel=2e-9)


def test_a_hard_choice_stops_at_the_limit_of_work_with_its_best_answer():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 2, (5, 60, 1)) * np.arange(2)
    problem = Knapsack(sizes.sum(axis=0), -sizes, -sizes.sum(axis=(1, 2)) / 2)
    run = Run(WARM_UP)
    run.work_limit = 1e6
    choice, bound = solve(problem, run)
    assert problem.fits(choice)
    assert relax(problem).bound <= bound < problem.total(choice)
    assert run.until_stopped(run.tick) == "work_limit"


def test_ctrl_c_inside_highs_keeps_the_best_design(monkeypatch):
    run_highs, statuses = knapsack._run_until_stopped, []

    def pressed(highs, run):
        signal.raise_signal(signal.SIGINT)
        run_highs(highs, run)
        statuses.append(highs.getModelStatus().name)

    monkeypatch.setattr(knapsack, "_run_until_stopped", pressed)
    found = mrpopt.optimize(model("parts"))
    assert (statuses, found.stopped, found.status) == (["kInterrupt"], "interrupt", "feasible")
    assert found.bound <= 1903.19 <= found.cost < 1.02 * 1903.19
