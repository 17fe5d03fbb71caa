import math

import numpy as np
import pytest
from paper_problems import close, model
from scipy import stats

from mrpopt import Costs, InputError, Problem, System, optimize, save, simulate

PAPER = model().system
ONE_REPAIRER = System(machines=5, repairers=1, failure_rate=0.1, repair_rate=0.4)


def takacs_utilization(s, transform):
    """Takács's formula for M/G/1//N, given the Laplace transform of a repair time."""
    N, lam, total, product = s.machines, s.failure_rate, 0, 1
    for k in range(N):
        total += math.comb(N - 1, k) * product
        product *= 1 / transform((k + 1) * lam) - 1
    return 1 - 1 / (1 + N * lam / s.repair_rate * total)


@pytest.mark.parametrize("V", [0, 2, 7])
@pytest.mark.quick_cases(1)
def test_intervals_cover_the_exact_measures(V):
    problem = model(vacation_size=V, standbys=6, vacation_rate=1)
    tables = [simulate(problem, seed=seed, duration=600).to_frame() for seed in range(30)]
    covered = sum(t["exact"].between(t["low"] - 1e-12, t["high"] + 1e-12) for t in tables)
    assert covered.min() >= 25
    assert covered.mean() >= 0.9 * 30
    means = np.array([table["mean"] for table in tables])
    error = abs(means.mean(axis=0) - tables[0]["exact"])
    assert all(error <= 4 * means.std(axis=0) / math.sqrt(30) + 1e-12)


@pytest.mark.parametrize(
    ("how", "transform"),
    [
        ({"repair_cv": 0}, lambda x: math.exp(-2.5 * x)),
        ({"repair_cv": 2}, lambda x: (1 + 10 * x) ** -0.25),
        ({"repair_time": stats.gamma(4, scale=2.5 / 4)}, lambda x: (1 + 2.5 / 4 * x) ** -4),
        ({"repair_time": [1, 4]}, lambda x: (math.exp(-x) + math.exp(-4 * x)) / 2),
    ],
)
def test_intervals_cover_takacs_formula(how, transform):
    busy = takacs_utilization(ONE_REPAIRER, transform)
    runs = [simulate(ONE_REPAIRER, seed=seed, duration=30_000, **how) for seed in range(10)]
    for name, exact in (("busy", busy), ("operating", busy * 0.4 / 0.1)):
        assert sum(run.measures[name].low <= exact <= run.measures[name].high for run in runs) >= 8
    mean = np.mean([run.measures["busy"].mean for run in runs])
    assert abs(mean - busy) < abs(mean - runs[0].exact.measures.busy)


def test_takacs_formula_is_the_chains_for_exponential_times():
    busy = takacs_utilization(ONE_REPAIRER, lambda x: 0.4 / (0.4 + x))
    assert simulate(ONE_REPAIRER, duration=10).exact.measures.busy == close(busy)


def test_a_seed_repeats_a_run():
    a, b, c = (simulate(PAPER, seed=seed, duration=50, vacation_cv=0) for seed in (1, 1, 2))
    assert a == b != c


def test_a_seed_gives_the_same_run_on_every_machine():
    run = simulate(model(vacation_size=7), repair_cv=3, duration=1500, seed=3)
    assert run.repairs == 13286
    assert list(run.cost) == close([1309.2152224073518, 1264.8141063957328, 1353.6163384189708])


def test_progress_counts_the_batches_and_can_end_a_run():
    seen = []
    simulate(PAPER, duration=5, progress=lambda *now: seen.append(now))
    assert seen == [(done, 20) for done in range(1, 21)]
    with pytest.raises(ZeroDivisionError):
        simulate(PAPER, duration=5, progress=lambda *_: 1 / 0)


def test_the_command_simulates_the_best_design_on_request(cli):
    command = ["simulate", "m.toml", "--duration", 20, "--json"]
    save(model().replace(system=PAPER.replace(standbys=3)), "m.toml")
    today, best = (cli(*command, *x).json for x in ([], ["--best"]))
    assert (today["system"]["standbys"], best["system"]["standbys"]) == (3, 8)
    assert best["exact_cost"] == optimize(model()).cost
    none = cli(*command, "--best", "--set", "budget=1")
    assert (none.status, none.json["status"]) == (1, "infeasible")


def test_a_short_run_warns():
    assert "too few" in simulate(PAPER, duration=5).warnings[0]


@pytest.mark.parametrize(
    "how",
    [
        {"repair_cv": -1},
        {"duration": 1e12},
        {"repair_time": stats.norm()},
        {"repair_time": stats.pareto(0.5)},
        {"vacation_time": []},
        {"repair_cv": 1, "repair_time": [1]},
    ],
)
def test_bad_times_are_refused(how):
    with pytest.raises(InputError, match=f"{next(iter(how))} = "):
        simulate(PAPER, **how)


def test_the_cost_allows_for_a_dear_shortage_that_the_run_never_saw():
    problem = Problem(ONE_REPAIRER.replace(standbys=3, repair_rate=20), Costs(shortage=1e6))
    run = simulate(problem, duration=2000)
    assert run.cost.mean == 0 < run.exact.cost < run.cost.high
