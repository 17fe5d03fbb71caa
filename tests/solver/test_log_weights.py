"""Long products keep their digits with plain doubles, as on Windows and Apple silicon."""

import math

import numpy as np

from mrpopt.solver.product_form import log_weights


def test_a_long_product_is_rounded_only_once():
    factors = 3e4 / np.arange(1.0, 100_002)
    terms, logs = np.log(factors).tolist(), log_weights.products(factors)
    for n in range(0, 100_001, 5000):
        exact = math.fsum(terms[:n])
        assert abs(logs[n] - exact) <= math.ulp(exact)


def test_a_product_stays_zero_after_a_factor_of_zero():
    assert np.exp(log_weights.products(np.array([1.0, 0, 1e300, 1]))).tolist() == [1, 1, 0, 0]
