import itertools

import numpy as np
import pytest

from mrpopt.formulation.knapsack import Knapsack, solve


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.quick_cases(10)
def test_the_choice_and_its_bound_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    prices = rng.uniform(1, 9, (5, 1)).round([0, 1, 2, 15][seed % 4])
    loads = np.sort(rng.random((1 + seed % 3 // 2, 5, 4)))[:, :, ::-1]
    problem = Knapsack(prices * np.arange(4) + rng.random(), loads, loads.mean(axis=2).sum(axis=1))
    choices = map(np.array, itertools.product(range(4), repeat=5))
    least = min(problem.total(x) for x in choices if problem.fits(x))
    choice, bound = solve(problem, 60)
    assert problem.fits(choice)
    assert (problem.total(choice), bound) == pytest.approx((least, least), rel=2e-9)
