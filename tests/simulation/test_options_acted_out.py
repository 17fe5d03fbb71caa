"""The simulation and the solver state the rules apart, so each checks the other."""

import math
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from mrpopt import Chain, Condition, Costs, Counts, InputError, Problem, System, simulate, solve

FLEET = {
    "machines": 4,
    "standbys": 2,
    "repairers": 3,
    "failure_rate": 0.3,
    "standby_failure_rate": 0.1,
    "repair_rate": 1.0,
}
PAPER = System(**FLEET, vacation_size=2, vacation_rate=0.5)
COSTS = Costs(failed=3, shortage=20, busy=5, idle=1, vacation_reward=4, repairer=2)
SEASONS = (Condition(share=0.7, failure_factor=0.6), Condition(share=0.3, repair_factor=0.4))

OPTIONS = {
    "multiple vacations": {"vacation_policy": "multiple"},
    "working vacations": {"vacation_repair_rate": 0.6},
    "unreliable repairers": {"repairer_failure_rate": 0.4, "repairer_recovery_rate": 0.8},
    "switching failures": {"switch_failure_probability": 0.4},
    "common causes": {"common_cause_rate": 0.15, "common_cause_size": 3},
    "a cause common to all": {"common_cause_rate": 0.1},
    "variable repairs": {"repair_cv": 2.0},
    "steady repairs": {"repair_cv": 0.45},
    "conditions": {"conditions": SEASONS},
}


def having(*names, **changes):
    return PAPER.replace(**{k: v for name in names for k, v in OPTIONS[name].items()} | changes)


@dataclass(frozen=True, kw_only=True)
class Batch(Chain):
    """The crew waits for `size` failures, and then mends all that are down in one go."""

    size: int = 3

    def start(self):
        return 0

    def moves(self, n):
        yield n + 1, self.failures(n)
        yield 0, (n >= self.size) * self.repair_rate

    def counts(self, n):
        return Counts(failed=n, busy=self.repairers * (n >= self.size))


@dataclass(frozen=True, kw_only=True)
class Storms(Chain):
    """Machines fail four times as fast in a storm, which `failure_rate` alone does not tell."""

    def start(self):
        return 0, False

    def moves(self, state):
        n, storm = state
        running = min(self.machines, self.machines + self.standbys - n) * self.failure_rate
        yield (n + 1, storm), running * (2 if storm else 0.5), "failure"
        yield (n + 1, storm), max(self.failures(n) - running, 0) * (2 if storm else 0.5)
        yield (n - 1, storm), min(n, self.repairers) * self.repair_rate
        yield (n, not storm), 0.3

    def counts(self, state):
        return Counts(failed=state[0], busy=min(state[0], self.repairers))


ALWAYS = ("multiple vacations", "switching failures", "common causes", "conditions")
SYSTEMS = {name: having(name) for name in OPTIONS} | {
    "all that interrupt repairs": having(*ALWAYS, "working vacations", "unreliable repairers"),
    "all with stages": having(*ALWAYS, "variable repairs"),
    "the whole crew leaves": having("multiple vacations", "working vacations", vacation_size=3),
    "a chain": Batch(**FLEET),
    "a chain with failure rates of its own": Storms(**FLEET),
    "a chain with conditions": Batch(**FLEET, conditions=SEASONS),
}


def runs_of(system, seeds, duration):
    """By run and measure, whether the interval covers and the mean; and the exact values."""
    problem, stages = Problem(system, COSTS), system.repair_cv != 1
    runs = [simulate(problem, seed=seed, duration=duration, stages=stages) for seed in seeds]
    tables = np.array([run.to_frame().to_numpy() for run in runs])
    mean, low, high, exact = np.moveaxis(tables, 2, 0)
    assert not np.isnan(exact).any()
    return (low - 1e-12 <= exact) & (exact <= high + 1e-12), mean, exact[0]


def errors(means, exact):
    """By how many standard errors the mean of the runs misses each value."""
    spread = means.std(axis=0, ddof=1) / math.sqrt(len(means))
    return abs(means.mean(axis=0) - exact) / (spread + 1e-12)


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.quick_cases(2)
def test_intervals_cover_the_exact_values(name):
    covered, means, exact = runs_of(SYSTEMS[name], range(20), 2000)
    assert covered.sum(axis=0).min() >= 15
    assert covered.mean() >= 0.9
    assert errors(means, exact).max() < 4.5
    # The runs are long enough to tell these rules from the paper's.
    paper = simulate(Problem(PAPER, COSTS), duration=1).to_frame()["exact"].to_numpy()
    built_in = np.c_[means[:, : len(paper) - 1], means[:, -1]]  # without a chain's own events
    assert errors(built_in, paper).max() > 6


def random_system(rng):
    R = int(rng.integers(1, 5))
    names = [name for name in OPTIONS if rng.random() < 0.4]
    if {"variable repairs", "steady repairs"} & set(names):
        names = [x for x in names if x not in ("working vacations", "unreliable repairers")]
    return having(
        *names,
        machines=int(rng.integers(1, 6)),
        standbys=int(rng.integers(0, 4)),
        repairers=R,
        vacation_size=int(rng.integers(0, R + 1)),
        failure_rate=rng.uniform(0.3, 0.8),
        vacation_rate=rng.uniform(0.3, 2),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_combinations_agree(seed):
    covered, means, exact = runs_of(random_system(np.random.default_rng(seed)), range(20), 2000)
    assert covered.sum(axis=0).min() >= 14
    assert errors(means, exact).max() < 5


def test_gamma_repairs_are_nearer_their_stages_than_the_exponential():
    run = simulate(having(repair_cv=3), duration=60_000)
    assert (run.repair_law, run.exact_law) == ("gamma", "stages")
    wait, exponential = run.measures["queue_wait"].mean, solve(PAPER).queue_wait
    assert abs(wait - run.exact.measures.queue_wait) < abs(wait - exponential) / 2


@pytest.mark.parametrize("system", [having("working vacations"), Batch(**FLEET)])
def test_times_that_the_rules_cannot_take_are_refused(system):
    with pytest.raises(InputError, match="repair_cv = 2"):
        simulate(system, repair_cv=2)


def test_the_simulation_loads_neither_the_solver_nor_its_rules():
    code = "import sys, mrpopt.simulation.batch_means; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mrpopt.simulation.events" in loaded
    assert not {"mrpopt.solver", "mrpopt.model.rules", "mrpopt.model.repair_stages"} & set(loaded)
