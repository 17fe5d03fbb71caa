"""A chain of one's own, with its own fields searched, goes through every study.

The expected values come from a dense solve of the chain's moves, and from brute force over those.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import mrpopt
from mrpopt import Costs, Counts, Problem, Range, Requirements


@dataclass(frozen=True, kw_only=True)
class Travelling(mrpopt.Chain):
    """The crew is called at `threshold` down, travels, and stays until none is down."""

    threshold: int
    arrival_rate: float

    def start(self):
        return 0, "away"

    def moves(self, state):
        n, crew = state
        called = crew == "away" and n + 1 >= self.threshold
        yield (n + 1, "travelling" if called else crew), self.failures(n)
        if crew == "travelling":
            yield (n, "here"), self.arrival_rate
        if crew == "here":
            yield (n - 1, "here" if n > 1 else "away"), min(n, self.repairers) * self.repair_rate

    def counts(self, state):
        n, crew = state
        busy = min(n, self.repairers) if crew == "here" else 0
        return Counts(failed=n, busy=busy, on_vacation=self.repairers if crew == "away" else 0)


TODAY = Travelling(
    machines=5, standbys=2, repairers=2, failure_rate=0.05, repair_rate=0.5,
    threshold=1, arrival_rate=0.5,
)  # fmt: skip
TARGET = 0.95
PROBLEM = Problem(
    TODAY,
    Costs(shortage=200, standby_owned=10, repairer=300, vacation_reward=280),
    Requirements(availability=TARGET),
    search={"standbys": Range(2, 9), "repairers": Range(1, 2), "threshold": Range(1, 5)},
)
FIELDS = ["standbys", "repairers", "threshold"]


@cache
def dense(s):
    """The cost and the availability of a design."""
    states, arcs = [s.start()], []
    for i, state in enumerate(states):
        for target, rate in s.moves(state):
            if rate:
                states += [target] * (target not in states)
                arcs.append((i, states.index(target), rate))
    Q = np.zeros((len(states), len(states)))
    for i, j, rate in arcs:
        Q[i, j] += rate
        Q[i, i] -= rate
    Q[:, 0] = 1
    p = np.linalg.solve(Q.T, np.eye(len(states))[0])
    missing = np.array([max(n - s.standbys, 0) for n, _ in states])
    away = p @ [crew == "away" for _, crew in states]
    cost = 200 * p @ missing + 10 * s.standbys + (300 - 280 * away) * s.repairers
    return cost, p @ (missing == 0)


def designs(system):
    spans = [range(int(x.min), int(x.max) + 1) for x in map(PROBLEM.ranges.get, FIELDS)]
    return [system.replace(**dict(zip(FIELDS, x, strict=True))) for x in itertools.product(*spans)]


def cheapest(system=TODAY, also=lambda design: True):
    return min((s for s in designs(system) if dense(s)[1] >= TARGET and also(s)), key=dense)


def test_solve():
    assert mrpopt.solve(TODAY).availability == pytest.approx(dense(TODAY)[1], rel=1e-12)


def test_optimize_proves_the_best_value_of_a_whole_field():
    result = mrpopt.optimize(PROBLEM)
    assert (result.status, result.system) == ("optimal", cheapest())
    assert result.cost == pytest.approx(dense(cheapest())[0], rel=1e-12)
    assert 1 < result.system.threshold < 5
    assert result.to_dict()["system"]["threshold"] == result.system.threshold


@pytest.mark.parametrize("strategy", ["auto", "scipy"])
def test_optimize_finds_where_a_continuous_field_just_meets_the_target(strategy):
    """Only waiting spares have a price, so the slowest crew that will do is the cheapest."""
    slow = Problem(
        cheapest(),
        Costs(standby_unused=50),
        Requirements(availability=TARGET),
        search={"arrival_rate": Range(0.01, 5)},
    )
    result = mrpopt.optimize(slow, strategy)
    assert result.status == ("optimal" if strategy == "auto" else "feasible")
    assert TARGET <= dense(result.system)[1] + 1e-12 < TARGET + 1e-5


def test_a_stress_case_scales_the_chains_rates():
    def holds(s):
        return dense(s.replace(failure_rate=1.3 * s.failure_rate))[1] >= TARGET

    result = mrpopt.optimize(PROBLEM.replace(stress=[mrpopt.Stress(failure_factor=1.3)]))
    assert result.system == cheapest(also=holds) != cheapest()


def test_sweep_varies_one_own_field_and_searches_another():
    table = mrpopt.sweep(PROBLEM, {"arrival_rate": [0.2, 5]})
    best = [cheapest(TODAY.replace(arrival_rate=rate)) for rate in (0.2, 5)]
    assert table[FIELDS].to_numpy().tolist() == [[getattr(s, k) for k in FIELDS] for s in best]
    assert list(table.cost) == pytest.approx([dense(s)[0] for s in best], rel=1e-12)
    line, *_ = mrpopt.plots.sweep(table, "threshold", Figure().subplots()).lines
    assert list(line.get_ydata()) == [s.threshold for s in best]


def test_frontier_is_every_design_that_none_beats():
    front = []
    for s in sorted(designs(TODAY), key=dense):
        if not front or dense(s)[1] > dense(front[-1])[1]:
            front.append(s)
    table = mrpopt.frontier(PROBLEM)
    assert table[FIELDS].to_numpy().tolist() == [[getattr(s, k) for k in FIELDS] for s in front]


def test_compare_runs_what_can_take_a_chain(tmp_path):
    methods = ["optuna:sampler=random", "two-stage", "pymoo", "branch-and-bound"]
    table = mrpopt.compare(PROBLEM, methods, seeds=1, max_evaluations=30, out=tmp_path)
    assert list(table.status) == ["feasible"] * 3 + ["skipped"]
    assert set(table.reference_kind) == {"proved"}
    assert list(table.reference) == pytest.approx([dense(cheapest())[0]] * len(methods), rel=1e-12)
    for run in mrpopt.runs(mrpopt.read_study(tmp_path)).dropna(subset="cost").itertuples():
        design = TODAY.replace(**{name: int(getattr(run, name)) for name in FIELDS})
        assert run.cost == pytest.approx(dense(design)[0], rel=1e-12)


def test_simulate_takes_the_design_found():
    run = mrpopt.simulate(mrpopt.optimize(PROBLEM), duration=1e5)
    assert run.system == cheapest()
    estimates = run.cost, run.measures["availability"]
    for (mean, low, high), exact in zip(estimates, dense(cheapest()), strict=True):
        assert abs(mean - exact) < high - low < 0.03 * exact


def test_the_diagram_of_the_design_found_has_its_states_and_rates():
    system = cheapest().replace(arrival_rate=0.77)
    ax = mrpopt.plots.transitions(system, ax=Figure().subplots(), symbols=False)
    assert [x.get_text() for x in ax.get_yticklabels()] == ["away", "travelling", "here"]
    assert {"0.77", "0.25", "0.5"} <= {x.get_text() for x in ax.texts}
