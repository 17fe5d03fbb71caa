"""Seeded random problems on small chains whose rates are sums of powers of three fields."""

from dataclasses import dataclass

import numpy as np

from mrpopt import Chain, Condition, Costs, Counts, Problem, Range, Requirements, Stress

RATES = ("repair_rate", "x", "y")
FORMULAS = [
    "14 * (standbys - mode) + 3 * repairers * repair_rate ** 1.5 + x + 2 * y",
    "2 * repair_rate * busy + x * height - 3 * jump + y + sqrt(repair_rate)",
    "(x - 2) ** 2 + 5 * repair_rate + 4 * queued ** 2 + y * availability",
    "10 * downtime + 20 * must_wait + 3 * repair_rate + x * y - 9 * fill_rate",
    lambda m: (4 if m.standbys > 1 else 6) * m.repair_rate + m.x / 2 + m.y * m.failed,
]
REQUIREMENTS = [
    {},
    {"availability": 0.6},
    {"availability": 0.5, "constraints": ["x <= repair_rate", "mode <= standbys"]},
    {"queue_wait": 0.4, "utilization": 0.7},
    {"fill_rate": 0.3, "downtime": 1.5},
    {"mttf": 3},
    {"shortage": 0.5, "constraints": ["jump + 2 * x <= 3 * throughput + 1"]},
]


@dataclass(frozen=True, kw_only=True)
class Random(Chain):
    """A fleet that also moves between three modes, by rules that follow from `seed`."""

    seed: int
    mode: int = 0
    x: float = 1.0
    y: float = 1.0

    def start(self):
        return 0, self.mode

    def moves(self, state):
        n, mode = state
        rng = np.random.default_rng([self.seed, n, mode])

        def rate():
            powers = rng.choice([0, 0, 1, 1, 0.5, 2], 2).tolist()
            return rng.uniform(0.1, 1) * self.x ** powers[0] * self.y ** powers[1]

        yield (n + 1, mode), self.failures(n) * (1 + mode) / 2, "failure"
        yield (n - 1, mode), min(n, self.repairers) * self.repair_rate, "repair"
        yield (n, (mode + 1) % 3), rng.uniform(0.1, 1) + rate()
        if n and rng.random() < 0.4:
            yield (int(rng.integers(n)), int(rng.integers(3))), rate() / 3, "jump"

    def counts(self, state):
        n, mode = state
        extra = {"height": mode + self.y * (n > 0)}
        return Counts(failed=n, busy=min(n, self.repairers), extra=extra)


def random_chain_problem(seed, rates=2):
    """A problem over a few counts and the first `rates` of the `RATES`."""
    rng = np.random.default_rng(seed)

    def one_of(options):
        return options[rng.integers(len(options))]

    conditions = one_of([(), (), [Condition(share=0.7), Condition(share=0.3, repair_factor=0.6)]])
    chain = Random(
        seed=seed,
        machines=2,
        standbys=1,
        repairers=1,
        failure_rate=rng.uniform(0.2, 0.8),
        standby_failure_rate=0.1,
        repair_rate=2,
        conditions=conditions,
    )
    prices = {name: rng.uniform(0, 20) for name in ("failed", "shortage", "repairer", "revenue")}
    require, goal = one_of(REQUIREMENTS), "cost"
    if rng.random() < 0.15:
        require, goal = {**require, "budget": 60}, "availability"
    stress = one_of(
        [(), (), [Stress(failure_factor=1.2, scale={"x": 0.7})], [Stress(set={"y": 2})]]
    )
    search = {"standbys": Range(0, 2), "repairers": Range(1, 2), "mode": Range(0, 1)}
    search |= {name: Range(one_of([0, 0.2, 0.5]), one_of([3, 6])) for name in RATES[:rates]}
    costs = Costs(**prices, formula=one_of(FORMULAS))
    return Problem(chain, costs, Requirements(**require), search=search, stress=stress, goal=goal)


def in_steps(problem, steps):
    """The same problem with each continuous range as a grid."""
    grids = {k: Range(x.min, x.max, (x.max - x.min) / steps) for k, x in problem.search.items()}
    return problem.replace(search={**problem.search, **{k: grids[k] for k in RATES if k in grids}})
