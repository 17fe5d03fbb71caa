"""A chain's own measures and events, its distribution, and its course over time."""

from dataclasses import dataclass

import numpy as np
import pytest
from example_chains import RETRIAL, Cluster
from matplotlib.figure import Figure
from paper_problems import close, model
from scipy.linalg import expm

import mrpopt
from mrpopt import Chain, Costs, Counts, Problem, Range, Requirements, System, solve, transient


@dataclass(frozen=True, kw_only=True)
class Mixed(Chain):
    """One warm spare, which is used first; the others are cold."""

    named: bool = False

    def start(self):
        return 0

    def moves(self, down):
        running = min(self.machines, self.machines + self.standbys - down)
        moves = [
            (down + 1, running * self.failure_rate, "failure"),
            (down + 1, (down == 0) * self.standby_failure_rate, "standby failure"),
            (down - 1, min(down, self.repairers) * self.repair_rate, "repair"),
        ]
        return [move if self.named else move[:2] for move in moves]

    def counts(self, down):
        return Counts(failed=down, busy=min(down, self.repairers))


@dataclass(frozen=True, kw_only=True)
class Decay(Chain):
    def start(self):
        return "up"

    def moves(self, state):
        return [("down", 0.5)] * (state == "up")

    def counts(self, state):
        return Counts(available=state == "up")


MIXED = Mixed(
    machines=3, standbys=4, repairers=1, failure_rate=0.3, standby_failure_rate=0.3, repair_rate=1
)


def spares_for_a_fill_rate(system):
    return mrpopt.optimize(
        Problem(
            system, Costs(standby_owned=1), Requirements(fill_rate=0.9), {"standbys": Range(1, 20)}
        )
    )


def test_named_events_give_an_exact_fill_rate():
    named = MIXED.replace(named=True)
    assert solve(named).fill_rate == pytest.approx(0.7319, abs=5e-5)
    assert spares_for_a_fill_rate(named).system.standbys == 10
    assert Problem(named, Costs(per_repair=7)).evaluate().cost == close(7 * solve(named)["repair"])


def test_a_fill_rate_that_the_moves_do_not_bear_out_is_refused():
    assert np.isnan(solve(MIXED).fill_rate)
    with pytest.raises(mrpopt.MrpoptError, match='"failure"'):
        spares_for_a_fill_rate(MIXED)


def test_extra_counts_and_events_are_means_over_the_distribution():
    found = solve(RETRIAL)
    law = found.distribution
    assert law.to_numpy() @ mrpopt.generator(RETRIAL).matrix.toarray() == pytest.approx(
        0, abs=1e-14
    )
    assert found["orbit"] == close(sum(p * orbit for (orbit, _), p in law.items()))
    assert found["retrial"] == close(
        sum(p * orbit * (1 - busy) for (orbit, busy), p in law.items())
    )
    assert found["repair"] == close(found["failure"]) == found["throughput"]


def test_they_appear_in_results_sweeps_derivatives_and_the_simulation():
    problem, orbit = Problem(RETRIAL), solve(RETRIAL)["orbit"]
    assert problem.evaluate().to_dict()["measures"]["orbit"] == orbit
    swept = mrpopt.sweep(problem, {"retrial_rate": [1 - 1e-6, 1 + 1e-6]}, hold=True)["orbit"]
    slopes = mrpopt.elasticities(problem, of=["orbit"], relative=False).set_index("rate")
    assert slopes.loc["retrial_rate", "orbit"] == close(swept.diff()[1] / 2e-6, 1e-6)
    run = mrpopt.simulate(RETRIAL, duration=20_000).to_dict()["measures"]["orbit"]
    assert abs(run["mean"] - orbit) <= run["high"] - run["low"]


@pytest.mark.parametrize(("down", "earned"), [(0, 4621.050), (4, 3844.695)])
def test_a_machine_shop_earns_the_published_sums_in_a_day(down, earned):
    shop = System(machines=4, repairers=2, mean_lifetime=72, mean_repair_time=2)
    table = transient(
        Problem(shop, Costs(revenue=50, failed=15, busy=10)), 24, down, cumulative=True
    )
    assert -table["cost"].item() == pytest.approx(earned, abs=5e-4)


def test_the_workstation_cluster_has_the_benchmark_sets_values():
    """Hartmanns and others, the Quantitative Verification Benchmark Set, at N = 2."""
    cluster = Cluster(size=2)
    assert len(solve(cluster).distribution) == 276
    assert solve(cluster).availability == close(0.9999615335623628, 1e-12)
    assert transient(cluster, 20)["below_minimum"].item() == close(2.201599927e-6, 1e-8)
    assert transient(cluster, 2000, cumulative=True)["below_minimum"].item() == close(
        0.004659192406, 1e-8
    )


@pytest.mark.slow
def test_the_large_cluster_is_solved_by_a_sparse_method():
    cluster = Cluster(size=64)
    law, chain = solve(cluster).distribution, mrpopt.generator(cluster)
    assert (len(law), law.sum()) == (151_060, close(1))
    assert np.abs(law.to_numpy() @ chain.matrix).sum() < 1e-9


@pytest.mark.parametrize(
    "system",
    [RETRIAL, model().system, model(repair_cv=2, machines=4).system],
    ids=["own", "paper", "stages"],
)
def test_the_course_over_time_is_that_of_the_matrix_exponential(system):
    chain, limit = mrpopt.generator(system), solve(system)
    start = np.random.default_rng(0).dirichlet(np.ones(len(chain.states)))
    law = start @ expm(0.7 * chain.matrix.toarray())

    def at(time, law):
        return transient(system, time, dict(zip(chain.states, law, strict=True))).iloc[0]

    for name in ("availability", "failed", "busy", "throughput"):
        assert at(0.7, start)[name] == close(at(0, law)[name], 1e-9)
        assert at(5000, start)[name] == close(limit[name], 1e-8)


def test_an_absorbing_chain_has_a_course_over_time():
    assert transient(Decay(), [1, 3])["availability"].tolist() == close(
        np.exp([-0.5, -1.5]).tolist()
    )
    assert transient(Decay(), 3, cumulative=True)["availability"].item() == close(
        2 - 2 * np.exp(-1.5)
    )


def test_a_start_that_is_no_state_is_refused():
    with pytest.raises(mrpopt.InputError, match=r"state \(99, 0\)"):
        transient(RETRIAL, 1, (99, 0))


def test_the_sensitivities_of_mttf_and_reliability_are_those_of_their_closed_forms():
    one = System(machines=1, repairers=1, failure_rate=0.2, repair_rate=1)
    table = mrpopt.elasticities(one, of=["mttf", "reliability"], time=3).set_index("rate")
    assert table.loc["failure_rate", ["mttf", "reliability"]].tolist() == close([-1, -0.6], 1e-8)
    assert "\\toprule" in mrpopt.latex_table(mrpopt.elasticities(one, of=["mttf"]))


def test_curves_over_time_can_be_overlaid():
    ax = Figure().add_subplot()
    for rate in (1, 2):
        table = transient(RETRIAL.replace(retrial_rate=rate), [0, 1, 2])
        mrpopt.plots.transient(table, "orbit", label=f"rate {rate}", ax=ax)
    assert [line.get_label() for line in ax.lines] == ["rate 1", "rate 2"]


def test_evaluate_gives_the_course_over_time(cli):
    mrpopt.save(model(), "m.toml")
    told = cli("evaluate", "m.toml", "--at", "2", "--down", "3", "--json").json
    assert told["transient"][0]["failed"] == close(transient(model(), 2, 3)["failed"].item())


@dataclass(frozen=True, kw_only=True)
class Switch(Chain):
    rates: np.ndarray

    def start(self):
        return 1

    def moves(self, on):
        yield 1 - on, float(self.rates[on])

    def counts(self, on):
        return Counts(available=bool(on))


def test_a_chain_may_have_an_array_among_its_fields():
    problem = Problem(Switch(rates=np.array([9.0, 1.0])))
    assert [problem.replace(availability=x).evaluate().feasible for x in (0.8, 0.95)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("factor", ["failure_factor", "repair_factor"])
def test_a_stress_case_that_would_change_nothing_is_refused(factor):
    with pytest.raises(mrpopt.InputError, match=f"{factor} = 10.0 .* read no rate that it scales"):
        Problem(Switch(rates=np.ones(2)), stress=[mrpopt.Stress(**{factor: 10})])


@dataclass(frozen=True, kw_only=True)
class Room(Chain):
    """Failures beyond its places are lost. With a place for each machine there are none."""

    places: int

    def start(self):
        return 0

    def moves(self, n):
        is_full = n == self.places
        if n < self.machines:
            yield n + (not is_full), self.failures(n), "lost" if is_full else "failure"
        yield n - 1, min(n, 1) * self.repair_rate, "repair"

    def counts(self, n):
        return Counts(failed=n, busy=min(n, 1))


def test_an_event_that_a_design_never_meets_has_the_rate_0():
    room = Room(machines=3, repairers=1, failure_rate=0.5, repair_rate=1, places=3)
    found = mrpopt.optimize(Problem(room, Costs(formula="lost"), search={"places": Range(1, 3)}))
    assert (found.system.places, found.cost) == (3, 0)


@dataclass(frozen=True, kw_only=True)
class TwoEnds(Chain):
    def start(self):
        return "up"

    def moves(self, state):
        for end in ("safe", "unsafe") if state == "up" else ():
            yield end, self.failure_rate / 2

    def counts(self, state):
        return Counts(available=state == "up")


def test_the_sensitivity_of_a_lifetime_needs_no_stationary_law():
    table = mrpopt.elasticities(TwoEnds(failure_rate=0.1), of=["mttf", "reliability"], time=5)
    assert tuple(table.set_index("rate").loc["failure_rate"]) == close((0.1, -1, -0.5), 1e-8)


def test_the_sensitivity_of_a_reliability_near_1_keeps_its_digits():
    fleet = System(machines=1, standbys=5, repairers=1, failure_rate=0.001, repair_rate=1)
    slope = mrpopt.elasticities(fleet, of=["reliability"], time=100, relative=False).iloc[0, 2]
    rates = (fleet.replace(failure_rate=0.001 + step) for step in (1e-8, -1e-8))
    high, low = (mrpopt.shortage_risk(s, [100]).iloc[0, 2] for s in rates)
    assert slope == close((low - high) / 2e-8, 1e-6)


@dataclass(frozen=True, kw_only=True)
class Clashing(Mixed):
    """Its fields have the names of columns of a result's tables."""

    gap: int = 1
    penalty: float = 1.0


def test_a_searched_field_keeps_its_column_in_a_results_tables():
    chain = Clashing(machines=2, repairers=1, failure_rate=1, repair_rate=2)
    search = {"gap": Range(7, 7), "penalty": Range(3, 3), "repair_rate": Range(1, 4)}
    problem = Problem(chain, Costs(shortage=9, repair_speed=1), search=search)
    result = mrpopt.optimize(problem, "scipy")
    assert result.to_frame()["system.gap"].tolist() == [7]
    assert set(result.iterations()["system.penalty"]) == {3}
