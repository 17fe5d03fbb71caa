"""The random problems of `paper_problems.py`, with all else that the bounds are proved for."""

import dataclasses

import numpy as np
from paper_problems import random_problem

from mrpopt import Condition, Stress


def wider_problem(seed, largest=12, rates="fixed", over_time=False):
    """`over_time` adds what only a discrete proof takes: limits over time, and a stress on cv."""
    problem = random_problem(seed, largest, rates)
    rng = np.random.default_rng([seed, 1])
    system, M, lam = problem.system, problem.system.machines, problem.system.failure_rate

    def some(chance, **values):
        return {name: value for name, value in values.items() if rng.random() < chance}

    def factors():
        return {
            name: float(2 ** rng.uniform(-1, 1)) for name in ("failure_factor", "repair_factor")
        }

    shares = rng.dirichlet(np.ones(rng.integers(2, 5)))
    conditions = [Condition(share=float(share), **factors()) for share in shares]
    system = system.replace(**some(0.3, conditions=conditions, vacation_policy="multiple"))
    prices = some(0.3, revenue=10 ** rng.uniform(0, 2.5), per_repair=10 ** rng.uniform(0, 2) / lam)
    limits = some(
        0.15,
        fill_rate=rng.choice([0.6, 0.9, 0.999]),
        downtime=rng.choice([1.05, 2]) / system.repair_rate,
        shortage=rng.choice([0.001, 0.1, 1]),
        utilization=rng.choice([0.3, 0.7]),
    )
    stress = [Stress(**factors()) for _ in range(rng.choice([0, 0, 0, 1, 2]))]
    if over_time:
        limits |= some(0.7, mttf=rng.choice([0.3, 30]) / lam)
        limits |= some(0.2, shortage_risk={"within": 0.5 / lam, "at_most": 0.2})
        stress += [Stress(repair_cv=2)] * (M < 6 and rng.random() < 0.5)
    goal = "availability" if rng.random() < 0.25 else "cost"
    if goal == "availability":
        limits["budget"] = M * 10 ** rng.uniform(1, 2.3)
    return problem.replace(
        system=system,
        costs=dataclasses.replace(problem.costs, **prices),
        require=dataclasses.replace(problem.require, **limits),
        stress=stress,
        goal=goal,
    )
