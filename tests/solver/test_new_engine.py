"""A new engine, defined here, works with every study with no change to the source."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import mrpopt
from mrpopt import Costs, Problem, Range, Requirements, System
from mrpopt.model.during import shares_of, steady_parts
from mrpopt.solver import choice
from mrpopt.solver.engine import Capabilities, Engine
from mrpopt.solver.solution import Solution, mixture, with_ratios


@dataclass(frozen=True, kw_only=True)
class Outsourcing(System):
    """Each machine in the queue is repaired by an outside firm at this rate."""

    outside_rate: float


def birth_death(s):
    """Return the stationary means of the model above."""
    n = np.arange(s.machines + s.standbys + 1)
    running, ready = np.minimum(s.machines, n[::-1]), np.maximum(s.standbys - n, 0)
    busy = np.minimum(n, s.repairers)
    up, down = running * s.failure_rate, busy * s.repair_rate + (n - busy) * s.outside_rate
    p = np.cumprod([1, *(up[:-1] / down[1:])])
    p /= p.sum()
    rewards = {
        **{"availability": n <= s.standbys, "unavailability": n > s.standbys, "failed": n},
        **{"operating": running, "shortage": s.machines - running, "standby": ready},
        **{"busy": busy, "queued": n - busy, "idle": s.repairers - busy, "throughput": up},
        **{"filled": up * (ready > 0), "unfilled": up * (ready == 0), "on_vacation": 0 * n},
        **{"all_busy": n >= s.repairers, "waiting": up * (n >= s.repairers)},
        **{"shortage_rate": up * (n == s.standbys), "repairers_down": 0 * n},
    }
    return {name: float(p @ reward) for name, reward in rewards.items()}, p


class BirthDeath(Engine):
    name = "birth and death"
    features = ("outside_rate",)

    def accepts(self, model, varying=()):
        return model.features == self.features

    def capabilities(self, model, varying=()):
        return Capabilities(exact=True)

    def solve(self, model, seed, effort):
        means, laws = zip(*(birth_death(s) for _, s in steady_parts(model.system)), strict=True)
        shares = shares_of(model.system)
        p = np.dot(shares, laws)
        return Solution(with_ratios(mixture(means, shares)), np.array([0 * p, p]))

    def work(self, model):
        return 1000


FLEET = Outsourcing(
    machines=8, standbys=6, repairers=3, failure_rate=0.2, repair_rate=1, outside_rate=0.7
)
DESIGNS = [
    FLEET.replace(standbys=S, repairers=R) for S, R in itertools.product(range(11), range(1, 5))
]


def cost(design):
    return 10 * design.standbys + 25 * design.repairers


def cheapest(target):
    return min((x for x in DESIGNS if birth_death(x)[0]["availability"] >= target), key=cost)


@pytest.fixture
def problem():
    choice.ENGINES.insert(0, BirthDeath())
    search = {"standbys": Range(0, 10), "repairers": Range(1, 4)}
    yield Problem(
        FLEET, Costs(standby_owned=10, repairer=25), Requirements(availability=0.95), search
    )
    del choice.ENGINES[0]


def test_without_the_engine_the_feature_is_refused_by_name():
    with pytest.raises(mrpopt.UnsupportedError, match="does not support outside_rate"):
        mrpopt.solve(FLEET)


def test_optimize(problem):
    found = mrpopt.optimize(problem)
    assert (found.status, found.method, found.system) == ("optimal", "exact", cheapest(0.95))


def test_sweep(problem):
    table = mrpopt.sweep(problem, {"require.availability": [0.9, 0.99]})
    assert list(table["cost"]) == [cost(cheapest(0.9)), cost(cheapest(0.99))]


def test_frontier(problem):
    table = mrpopt.frontier(problem)
    assert len(table) > 5
    assert list(table["cost"]) == [cost(cheapest(x - 1e-12)) for x in table["availability"]]


def test_compare(problem):
    table = mrpopt.compare(problem, ["auto", "annealing"], seeds=2, max_evaluations=60)
    assert mrpopt.runs(table)["cost"].min() == cost(cheapest(0.95))


def test_report(problem, tmp_path):
    mrpopt.report(problem, tmp_path / "plan.html")
    assert f"{cost(cheapest(0.95)):g}" in (tmp_path / "plan.html").read_text("utf-8")
