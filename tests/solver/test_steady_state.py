import itertools
import math
import pickle

import numpy as np
import paper_oracle
import pytest
from paper_problems import close, model, random_system, read_rows

import mrpopt
from mrpopt import System, solve

PAPER = model().system
EDGES = {
    "no vacations": {"vacation_size": 0, "vacation_rate": None},
    "whole crew leaves": {"vacation_size": 7},
    "never returns": {"vacation_rate": 0},
    "whole crew never returns": {"vacation_size": 7, "vacation_rate": 0},
    "no vacation starts": {"repairers": 25},
    "no vacation starts or ends": {"repairers": 25, "vacation_rate": 0},
    "a vacation only when all are down": {"repairers": 24},
    "no spares": {"standbys": 0},
    "more spares than machines": {"standbys": 40},
    "spares fail faster": {"standby_failure_rate": 5},
    "one machine": {"machines": 1, "standbys": 0, "repairers": 1, "vacation_size": 1},
}


def assert_exact(system):
    found = solve(system)
    for name, value in paper_oracle.measures(system).items():
        assert getattr(found, name) == close(float(value)), (name, system)
    exact = paper_oracle.probabilities(system)
    for (row, n), p in np.ndenumerate(found.probabilities):
        assert p == close(float(exact.get(("VB"[row], n), 0)))


@pytest.mark.parametrize(("system", "exact"), list(read_rows("tests/data/sixty-digits.csv")))
def test_hard_systems_have_full_relative_accuracy(system, exact):
    found = solve(system).to_dict()
    assert {name: found[name] for name in exact} == close({k: float(x) for k, x in exact.items()})


@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_match_high_precision(edge):
    assert_exact(PAPER.replace(**EDGES[edge]))


@pytest.mark.parametrize("decades", [1, 6, 12])
def test_random_systems_match_high_precision(decades):
    rng = np.random.default_rng(decades)
    for _ in range(60):
        assert_exact(random_system(rng, decades=decades))


def test_the_matrix_method_agrees_in_absolute_terms():
    rng = np.random.default_rng(0)
    edges = [PAPER.replace(**changes) for changes in EDGES.values()]
    for system in edges + [random_system(rng, decades=1) for _ in range(200)]:
        matrix, recursion = solve(system, "matrix"), solve(system)
        assert matrix.probabilities == pytest.approx(recursion.probabilities, abs=1e-11)
        assert matrix.failed == pytest.approx(recursion.failed, abs=1e-9)


def test_flows_balance_in_every_state():
    rng = np.random.default_rng(1)
    for _ in range(200):
        system = random_system(rng, largest=40, decades=3)
        Q, p = mrpopt.generator(system).matrix.toarray(), solve(system).probabilities.ravel()
        leaving = -np.diag(Q)
        assert p @ (Q + np.diag(leaving)) == pytest.approx(p * leaving, rel=1e-11, abs=1e-290)


def test_the_generator_has_labelled_states():
    chain = mrpopt.generator(PAPER)
    for i, state in enumerate(chain.states):
        row = chain.matrix[[i]].toarray()[0]
        arcs = {chain.states[j]: rate for j, rate in enumerate(row) if rate > 0}
        assert arcs == close({to: float(x) for to, x in paper_oracle.moves(PAPER, *state).items()})
        assert row.sum() == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize("M", [1, 15, 1000, 1_000_000])
def test_extreme_systems_give_sound_numbers(M):
    ratios = [1e-12, 1, 1e12]
    crews = [(1, 1), (M // 3 + 1, 0), (M // 3 + 1, M // 9 + 1)][-1 if M > 1000 else 0 :]
    for load, theta, (R, V) in itertools.product(ratios, ratios, crews):
        counts = {"machines": M, "standbys": M // 4, "repairers": R, "vacation_size": V}
        m = solve(PAPER.replace(**counts, failure_rate=load, repair_rate=1, vacation_rate=theta))
        assert m.probabilities.min() >= 0
        assert m.probabilities.sum() == close(1)
        unbounded = ("mttf", "shortage_duration")  # these times may be beyond a double
        assert all(0 <= x < math.inf for name, x in m.to_dict().items() if name not in unbounded)
        assert m.mttf > 0
        assert m.shortage_duration < math.inf or m.availability < 1e-250
        assert m.busy + m.idle + m.on_vacation == close(R)
        assert m.throughput == close(load * m.operating + 0.3 * m.standby)


def test_a_million_independent_machines_are_binomial():
    M = 1_000_000
    m = solve(System(machines=M, repairers=M, failure_rate=1e-4, repair_rate=1))
    assert m.failed == close(M * 1e-4 / (1 + 1e-4))
    assert m.availability == close(math.exp(-M * math.log1p(1e-4)))


def test_a_crew_that_never_returns_leaves_everything_failed():
    m = solve(PAPER.replace(**EDGES["whole crew never returns"]))
    assert (m.availability, m.failed, m.on_vacation, m.queue_wait) == (0, 23, 7, math.inf)


def test_mttf_matches_high_precision_from_either_start():
    rng = np.random.default_rng(2)
    edges = [PAPER.replace(**{"standbys": 6} | changes) for changes in EDGES.values()]
    for s in edges[:8] + [random_system(rng, largest=6, decades=6) for _ in range(40)]:
        assert solve(s).mttf == close(float(paper_oracle.mttf(s, "V" if s.vacation_size else "B")))
        assert mrpopt.mttf(s, "full-crew") == close(float(paper_oracle.mttf(s, "B")))


def test_mttf_is_computed_only_when_asked_for():
    measures = solve(PAPER)
    assert "mttf" not in vars(measures)
    assert measures.mttf == close(4.88599511355891)


def test_mttf_is_infinite_only_beyond_a_double():
    system = System(machines=1, standbys=22, repairers=1, failure_rate=1e-12, repair_rate=1)
    assert solve(system).mttf == close(1e276, 1e-9)
    assert solve(system.replace(standbys=25)).mttf == math.inf


def test_the_derivative_of_availability_in_the_main_example():
    slope = mrpopt.derivatives(PAPER, "repair_rate")["availability"]
    assert slope == pytest.approx(0.2017709025, abs=1e-10)


@pytest.mark.parametrize("rate", [name for name in PAPER.to_dict() if name.endswith("rate")])
def test_derivatives_match_high_precision_differences(rate):
    rng = np.random.default_rng(3)
    for system in [PAPER, *(random_system(rng, largest=6, decades=1) for _ in range(10))]:
        if value := getattr(system, rate):
            low, high = value * (1 - 1e-9), value * (1 + 1e-9)
            a, b = (paper_oracle.measures(system.replace(**{rate: x})) for x in (low, high))
            for name, slope in mrpopt.derivatives(system, rate).items():
                if a[name] < math.inf:
                    exact = float((b[name] - a[name]) / (high - low))
                    assert slope == pytest.approx(exact, rel=1e-9, abs=1e-13 * float(a[name]))


def test_results_are_immutable_and_picklable():
    measures = solve(PAPER)
    assert pickle.loads(pickle.dumps(measures)) == measures
    with pytest.raises(AttributeError):
        measures.availability = 1
    with pytest.raises(ValueError, match="read-only"):
        measures.probabilities[0, 0] = 1


def test_the_matrix_method_keeps_a_slow_return():
    system = PAPER.replace(vacation_rate=1e-11)
    assert solve(system, "matrix").probabilities == pytest.approx(solve(system).probabilities)


def test_the_matrix_method_refuses_what_it_cannot_solve():
    with pytest.raises(mrpopt.InputError, match=r"at most 1e\+12.*recursion"):
        solve(PAPER.replace(vacation_rate=1e-20), "matrix")
    with pytest.raises(mrpopt.InputError, match=r"at most 5,000.*recursion"):
        solve(PAPER.replace(machines=5000), "matrix")
