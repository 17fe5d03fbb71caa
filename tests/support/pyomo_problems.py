"""Seeded random problems for the Pyomo model, and the check that it proves them."""

import dataclasses

import numpy as np
import pytest
from paper_problems import random_problem

from mrpopt import Condition, Range, Requirements, Stress, optimize

CONDITIONS = [
    Condition(share=0.7, repair_factor=1.2),
    Condition(share=0.3, failure_factor=1.8, repair_factor=0.8),
]


def assert_proves_the_optimum(problem, **options):
    found, exact = optimize(problem, "pyomo", **options), optimize(problem, "exhaustive")
    assert found.status == exact.status
    if exact.best:
        assert found.objective == pytest.approx(exact.objective, rel=1e-6, abs=1e-300)
        assert found.bound <= exact.objective
        assert found.gap <= 1.001e-6


def mixed_problem(seed):
    """Any options, prices, requirements and goals that have equations, and rates in steps."""
    problem, rng = random_problem(seed, 4, "grids"), np.random.default_rng([seed, 1])
    lam, mu = problem.system.failure_rate, problem.system.repair_rate

    def some(chance, **values):
        return {name: value for name, value in values.items() if rng.random() < chance}

    options = some(
        0.35,
        vacation_policy="multiple",
        vacation_repair_rate=mu * 10 ** rng.uniform(-1, 0.3),
        switch_failure_probability=rng.choice([0.05, 0.5, 0.9]),
        common_cause_rate=lam * rng.uniform(0, 0.5),
        conditions=CONDITIONS,
    )
    if "common_cause_rate" in options:
        options |= some(0.7, common_cause_size=int(rng.integers(1, 4)))
    problem = problem.replace(
        system=problem.system.replace(**options),
        costs=dataclasses.replace(problem.costs, **some(0.35, revenue=30, per_repair=20 / mu)),
        **some(0.25, stress=[Stress(failure_factor=1.3, repair_factor=0.9)]),
    ).replace(**some(0.2, fill_rate=0.85, downtime=1.5 / mu, shortage=0.05, utilization=0.3))
    if rng.random() < 0.25 and (cost := optimize(problem).cost or 0) > 0:
        return problem.replace(budget=1.2 * cost).replace(goal="availability")
    return problem


def tight_problem(seed):
    """A target so high that a shortage is about as rare as a solver's tolerance."""
    problem, rng = random_problem(seed, 5), np.random.default_rng(seed)
    mu = problem.system.failure_rate * 10 ** rng.uniform(1.5, 2.5)
    return problem.replace(
        system=problem.system.replace(repair_rate=mu),
        require=Requirements(availability=1 - 10.0 ** -rng.choice([7, 8, 9, 9, 9, 10])),
        search={"standbys": Range(0, 9), "repairers": Range(1, 5), "vacation_size": Range(0, 2)},
    )
