"""Seeded random problems that ask everything that can be asked, and their answers by brute force.

The brute force reads the measures of one system at a time, and shares nothing else with a search.
"""

import itertools
import math

import numpy as np
from paper_problems import ROOT

import mrpopt
from mrpopt import Condition, Costs, Problem, Range, Requirements, Stress, System

OPTIONS = [
    {},
    {},
    {"vacation_policy": "multiple"},
    {"vacation_repair_rate": 0.7},
    {"repairer_failure_rate": 0.2, "repairer_recovery_rate": 1.5},
    {"switch_failure_probability": 0.15},
    {"common_cause_rate": 0.05, "common_cause_size": 2},
    {"repair_cv": 2},
    {"conditions": [Condition(share=0.7), Condition(share=0.3, failure_factor=1.8)]},
]


def case(name, **settings):
    return mrpopt.load(ROOT / "tests/data/models" / f"{name}.toml", settings)


WITH_OTHER_WORK = ROOT / "tests/data/models/with-other-work.toml"


def starter(**settings):
    """A small fleet with a group for other work, and ranges for all three counts."""
    return mrpopt.load(WITH_OTHER_WORK, settings)


def random_question(seed):
    rng = np.random.default_rng(seed)

    def maybe(value, chance=0.3):
        return value if rng.random() < chance else None

    system = System(
        machines=int(rng.integers(2, 5)),
        repairers=1,
        failure_rate=float(rng.uniform(0.1, 0.5)),
        standby_failure_rate=float(rng.choice([0, 0.05])),
        repair_rate=float(rng.uniform(1, 3)),
        vacation_rate=float(rng.uniform(0.2, 2)),
        **OPTIONS[seed % len(OPTIONS)],
    )
    prices = ("shortage", "standby_owned", "repairer", "vacation_reward", "revenue", "per_repair")
    costs = Costs(**{name: maybe(float(rng.uniform(5, 60)), 0.7) or 0 for name in prices})
    goal = maybe("availability") or "cost"
    require = Requirements(
        availability=maybe(0.9),
        fill_rate=maybe(0.85),
        mttf=maybe(20.0),
        downtime=maybe(1.3 / system.repair_rate),
        shortage=maybe(0.05),
        utilization=maybe(0.3),
        shortage_risk=maybe({"within": 3, "at_most": 0.2}, 0.2),
        budget=maybe(float(rng.uniform(40, 250)), 0.1 if goal == "cost" else 1),
    )
    search = {"standbys": Range(0, 4), "repairers": Range(1, 3), "vacation_size": Range(0, 2)}
    search |= maybe({"machines": Range(2, 4)}) or {}
    stress = maybe([Stress(failure_factor=1.3), Stress(repair_factor=0.8)][: 1 + seed % 2], 0.4)
    return Problem(system, costs, require, search, stress=stress or (), goal=goal)


def lowest_objective(problem):
    """None if no design is feasible."""
    spans = problem.ranges
    axes = [range(int(x.min), int(x.max) + 1) for x in spans.values()]
    designs = (dict(zip(spans, values, strict=True)) for values in itertools.product(*axes))
    systems = (problem.system.replace(**x) for x in designs if x["vacation_size"] <= x["repairers"])
    return min((x for s in systems if (x := objective(problem, s)) is not None), default=None)


def objective(problem, s):
    """None if the design is not feasible."""
    m, c = mrpopt.solve(s), problem.costs
    cost = c.shortage * m.shortage + c.standby_owned * s.standbys + c.repairer * s.repairers
    cost += (
        c.per_repair * m.throughput - c.vacation_reward * m.on_vacation - c.revenue * m.operating
    )
    cases = [s, *(_stressed(s, stress) for stress in problem.stress)]
    if cost > (problem.require.budget or math.inf) or not all(_serves(problem, x) for x in cases):
        return None
    return cost if problem.goal == "cost" else m.unavailability


def _stressed(s, stress):
    factors = dict.fromkeys(
        ("failure_rate", "standby_failure_rate", "common_cause_rate"), stress.failure_factor
    ) | dict.fromkeys(("repair_rate", "vacation_repair_rate"), stress.repair_factor)
    return s.replace(**{k: getattr(s, k) * x for k, x in factors.items() if getattr(s, k)})


def _serves(problem, s):
    m, r = mrpopt.solve(s), problem.require
    least = all(
        getattr(m, k) >= (getattr(r, k) or 0) for k in ("availability", "fill_rate", "mttf")
    )
    most = ("downtime", "shortage", "utilization")
    if not least or any(getattr(m, k) > (getattr(r, k) or math.inf) for k in most):
        return False
    risk = r.shortage_risk
    return not risk or mrpopt.shortage_risk(s, [risk.within]).iloc[0, 2] <= risk.at_most
