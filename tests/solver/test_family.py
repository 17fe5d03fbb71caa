import json
import pydoc
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import options_oracle as oracle
import pytest
from paper_problems import close, model, random_system
from scipy import integrate, linalg

import mrpopt
from mrpopt import System, solve
from mrpopt.solver.designs import mttf_of_designs, solve_designs
from mrpopt.solver.measures import values_of

PAPER = model().system
# From an independent solver, at 60 digits. Each changes the paper's main example.
REFERENCE = json.loads((Path(__file__).parents[1] / "data/family-measures.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: "+".join(case["changes"]))
def test_each_option_has_the_measures_of_an_independent_solver(case):
    found = solve(PAPER.replace(**case["changes"])).to_dict()
    assert {name: found[name] for name in case["measures"]} == close(case["measures"])


def members(seed, count, **sizes):
    rng = np.random.default_rng(seed)
    return [oracle.random_member(rng, **sizes) for _ in range(count)]


def assert_same(found, expected, relative=1e-10):
    assert {name: found[name] for name in expected} == close(
        {name: float(x) for name, x in expected.items()}, relative
    )


@pytest.mark.parametrize("decades", [1, 8])
def test_random_combinations_match_high_precision(decades):
    for s in members(decades, 50, decades=decades):
        found = solve(s)
        assert_same(
            found.to_dict(), oracle.measures(s) | {"mttf": oracle.mttf(s, s.vacation_size > 0)}
        )
        assert mrpopt.mttf(s, "full-crew") == close(float(oracle.mttf(s, False)))


def test_the_generator_has_the_rules():
    for s in members(2, 40):
        chain = mrpopt.generator(s)
        Q = chain.matrix.toarray()
        assert Q.sum(axis=1) == pytest.approx(0, abs=1e-12)
        states = [as_oracle_state(dict(zip(chain.labels, x, strict=True))) for x in chain.states]
        reached = oracle.explored((0, False, 0, ()), partial(oracle.moves, s))
        for state, exact in reached.items():
            row = Q[states.index(state)]
            assert_same({states[j]: row[j] for j in np.flatnonzero(row > 0)}, exact)
            assert (row > 0).sum() == len(exact)


def as_oracle_state(parts):
    later = [k for k in range(1, 4) for _ in range(parts.get(f"in_stage_{k + 1}", 0))]
    return parts["failed"], parts["phase"] == "V", parts.get("repairers_down", 0), tuple(later)


def test_machines_and_repairers_balance_in_larger_fleets():
    for s in members(3, 150, largest=25, decades=3):
        if s.repair_cv < 0.7:
            continue
        m = solve(s)
        assert m.probabilities.sum() == close(1)
        assert m.busy + m.idle + m.on_vacation + m.repairers_down == close(s.repairers)
        assert m.failed + m.operating + m.standby == close(s.machines + s.standbys)
        assert m.busy * s.repairer_failure_rate == close(
            m.repairers_down * s.repairer_recovery_rate
        )
        if not s.vacation_repair_rate:
            assert m.throughput == close(m.busy * s.repair_rate)


def test_options_at_their_defaults_give_the_papers_model():
    defaults = {
        "vacation_policy": "single",
        "vacation_repair_rate": 0,
        "repairer_failure_rate": 0,
        "repairer_recovery_rate": 3,
        "switch_failure_probability": 0,
        "common_cause_rate": 0,
        "common_cause_size": 2,
        "repair_cv": 1,
        "conditions": [{"share": 1}],
    }
    rng = np.random.default_rng(4)
    for s in (random_system(rng) for _ in range(30)):
        for name, value in defaults.items():
            assert solve(s.replace(**{name: value})).to_dict() == close(solve(s).to_dict(), 1e-14)


@pytest.mark.parametrize(
    "option",
    [
        {"repair_cv": 1 + 1e-14},
        {"switch_failure_probability": 1e-30},
        {"common_cause_rate": 1e-30},
        {"repairer_failure_rate": 1e-30, "repairer_recovery_rate": 1},
    ],
    ids=lambda option: next(iter(option)),
)
def test_the_elimination_agrees_with_the_recursion_next_to_a_default(option):
    large = PAPER.replace(machines=2000, standbys=300, repairers=12, repair_rate=110)
    for s in (PAPER, PAPER.replace(vacation_policy="multiple"), large):
        assert solve(s.replace(**option)).to_dict() == pytest.approx(
            solve(s).to_dict(), 1e-9, 1e-25
        )


@pytest.mark.parametrize("cv", [0.2, 0.45, 0.5, 0.7, 0.5**0.5, 0.9, 3, 100])
def test_one_repairer_has_takacs_availability(cv):
    """One machine and one cold spare: the formula needs the mean and the Laplace transform."""
    s = System(machines=1, standbys=1, repairers=1, failure_rate=0.7, repair_rate=2, repair_cv=cv)
    reached = through = 1
    mean = variance = transform = 0
    moments = np.zeros(2)
    for rate, goes_on in oracle.stages(s):
        mean, variance = mean + 1 / rate, variance + 1 / rate**2
        through *= rate / (rate + s.failure_rate)
        ends = reached * (1 - goes_on)
        transform += ends * through
        moments += [float(ends * mean), float(ends * (variance + mean**2))]
        reached *= goes_on
    assert list(moments) == close([0.5, 0.25 * (1 + cv**2)])
    assert solve(s).availability == close(float(1 / (transform + 0.7 * 0.5)))


@pytest.mark.parametrize(
    "option", [{"repair_cv": 2}, {"common_cause_rate": 1}, {"switch_failure_probability": 0.1}]
)
def test_a_crew_that_leaves_for_good_ends_with_everything_down(option):
    s = PAPER.replace(vacation_size=PAPER.repairers, vacation_rate=0, **option)
    m = solve(s)
    assert (m.failed, m.on_vacation, m.throughput) == (s.machines + s.standbys, s.repairers, 0)


def test_repair_times_do_not_matter_when_nothing_queues():
    ample = PAPER.replace(machines=5000, repairers=6000, vacation_size=0)
    assert solve(ample.replace(repair_cv=0)).failed == solve(ample).failed
    small = PAPER.replace(machines=2, standbys=1, repairers=3, vacation_size=0, repair_cv=3)
    assert_same(
        solve(small).to_dict(), oracle.measures(small) | {"mttf": oracle.mttf(small, False)}
    )


def test_conditions_are_weighted_before_ratios_are_taken():
    conditions = [{"share": 0.75}, {"name": "winter", "share": 0.25, "failure_factor": 2}]
    for s in (PAPER, PAPER.replace(common_cause_rate=0.1)):
        failure_rates = ("failure_rate", "standby_failure_rate", "common_cause_rate")
        doubled = {name: 2 * getattr(s, name) for name in failure_rates}
        usual, winter = solve(s), solve(s.replace(**doubled))
        found = solve(s.replace(conditions=conditions))
        assert found.probabilities == close(
            0.75 * usual.probabilities + 0.25 * winter.probabilities
        )
        failures = 3 * usual.throughput + winter.throughput
        assert found.downtime == close((3 * usual.failed + winter.failed) / failures)
        waiting = 3 * usual.throughput * usual.must_wait + winter.throughput * winter.must_wait
        assert found.must_wait == close(waiting / failures)
        assert found.mttf == found.conditions["winter"].mttf == winter.mttf
        risk = mrpopt.shortage_risk(found.system, 1)
        assert list(risk["condition"]) == ["winter"]
        assert risk["shortage"][0] == mrpopt.shortage_risk(winter.system, 1)["shortage"][0]


@pytest.mark.slow
def test_derivatives_by_every_field_match_high_precision_differences():
    for s in members(5, 12, largest=3):
        for name, value in s.to_dict().items():
            if not isinstance(value, float) or value in (0, 0.5, 1):
                continue  # at a limit, or where the number of stages changes
            low, high = value * (1 - 1e-9), value * (1 + 1e-9)
            a, b = (oracle.measures(s.replace(**{name: x})) for x in (low, high))
            for measure, slope in mrpopt.derivatives(s, name).items():
                exact = float((b[measure] - a[measure]) / (high - low))
                noise = 1e-13 * float(a[measure]) / value
                assert slope == pytest.approx(exact, rel=1e-9, abs=noise), (s, name, measure)


@pytest.mark.parametrize("name", ["common_cause_rate", "switch_failure_probability", "repair_cv"])
def test_the_derivative_by_an_option_that_is_not_set(name):
    s = PAPER.replace(machines=3, standbys=2, repairers=2, vacation_size=1)
    near = s.replace(**{name: getattr(s, name) + 2.0**-40})
    a, b = oracle.measures(s), oracle.measures(near)
    exact = {x: (b[x] - a[x]) * 2**40 for x in ("availability", "queued", "throughput")}
    assert_same(mrpopt.derivatives(s, name), exact, 1e-9)


def test_the_chance_of_a_shortage_matches_a_matrix_exponential():
    for s in members(6, 20):
        rates, short = oracle.until_shortage(s, s.vacation_size > 0)
        Q = np.array([[float(rates[a].get(b, 0)) for b in rates] for a in rates])
        exact = linalg.expm(0.7 * (Q - np.diag(Q.sum(axis=1))))[0, list(rates).index(short)]
        assert mrpopt.shortage_risk(s, 0.7)["shortage"][0] == pytest.approx(exact, 1e-9, 1e-14)


def test_the_wait_integrates_to_its_mean():
    for s in members(7, 20, decades=0.5):
        m = solve(s)
        assert mrpopt.wait_risk(s, 0)["longer"][0] == close(m.must_wait)
        if m.queued and not s.repairer_failure_rate:  # or a machine may queue a second time
            logs = np.linspace(-18, 7, 101)
            times = np.exp(logs) * m.queue_wait / m.must_wait
            longer = mrpopt.wait_risk(s, times)["longer"]
            assert integrate.trapezoid(longer * times, logs) == close(m.queue_wait, 1e-6)


def test_many_designs_at_once_have_the_values_of_each_alone():
    conditions = [{"share": 0.5}, {"share": 0.5, "failure_factor": 3, "repair_factor": 0.5}]
    counts = [(S, R, V) for S in (0, 2) for R in (1, 2, 3, 9) for V in (0, 1, R)]
    designs = np.array([(*x, 1.5, 0.3) for x in counts]).T
    for i, s in enumerate(members(8, 16)):
        s = s.replace(conditions=conditions[: 2 * (i % 2)], repair_rate=1.5, vacation_rate=0.3)
        alone, shared = (solve_designs(s, designs, shared=x) for x in (False, True))
        times = mttf_of_designs(s, designs)
        for j, (S, R, V) in enumerate(counts):
            one = solve(s.replace(standbys=S, repairers=R, vacation_size=V))
            assert {name: row[j] for name, row in alone.items()} == values_of(one)
            assert {name: row[j] for name, row in shared.items()} == close(values_of(one), 1e-11)
            assert times[j] == one.mttf


@pytest.mark.parametrize("load", [1e-12, 1, 1e12])
def test_extreme_rates_give_sound_numbers(load):
    for s in members(9, 25, largest=6, decades=12):
        m = solve(s.replace(machines=300, standbys=40, failure_rate=load))
        assert m.probabilities.sum() == close(1)
        assert all(x >= 0 for x in m.to_dict().values())
        assert m.busy + m.idle + m.on_vacation + m.repairers_down == close(s.repairers)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"conditions": [{"share": 0.5}, {"share": 0.4}]}, r"conditions.share = \[0.5, 0.4\].*0.9"),
        ({"conditions": [{"share": 1, "failure_facter": 2}]}, "number 1.*failure_factor"),
        ({"repairer_failure_rate": 0.1}, "repairer_failure_rate = 0.1.*repairer_recovery_rate"),
        ({"repair_cv": 2, "vacation_repair_rate": 1}, "repair_cv.*vacation_repair_rate"),
        (
            {"repair_cv": 2, "repairer_failure_rate": 1, "repairer_recovery_rate": 1},
            "repair_cv.*repairer_failure_rate",
        ),
        ({"switch_failure_probability": 1.5}, "switch_failure_probability = 1.5.*0 to 1"),
        ({"vacation_policy": "many"}, "vacation_policy.*multiple"),
        ({"common_cause_rate": 1, "machines": 10**7}, "at most 2,000,000.*smaller fleet"),
    ],
)
def test_bad_options_are_refused_by_name_and_in_little_memory(changes, message):
    assert_refused_in_little_memory(solve, changes, message)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"repair_cv": 0}, "repair_cv = 0 .*beyond the limit.*simulate"),
        ({"repair_cv": 0.1}, "repair_cv = 0.1 .*beyond the limit.*0.71"),
        ({"repair_cv": 3, "machines": 10**6, "repairers": 10**5}, "beyond the limit.*crew"),
        ({"common_cause_rate": 1, "machines": 10**7}, "beyond the limit.*smaller fleet"),
    ],
)
def test_too_large_a_chain_is_refused_by_name_and_in_little_memory(changes, message):
    assert_refused_in_little_memory(mrpopt.generator, changes, message)


def test_a_chain_that_is_too_large_to_solve_is_simulated():
    found = solve(PAPER.replace(repair_cv=0))
    assert found.method == "simulation"
    assert found.availability > solve(PAPER).availability


def assert_refused_in_little_memory(method, changes, message):
    tracemalloc.start()
    with pytest.raises(mrpopt.InputError, match=message):
        method(PAPER.replace(**changes))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_the_matrix_method_names_the_option_that_it_cannot_take():
    with pytest.raises(mrpopt.InputError, match=r"repair_cv.*recursion"):
        solve(PAPER.replace(repair_cv=3), "matrix")


def test_a_mean_time_stands_for_its_rate():
    s = PAPER.replace(mean_repairer_lifetime=10, mean_repairer_recovery_time=2, mean_lifetime=4)
    assert (s.repairer_failure_rate, s.repairer_recovery_rate, s.failure_rate) == (0.1, 0.5, 0.25)
    assert System(machines=1, repairers=1, mean_lifetime=4, mean_repair_time=2).repair_rate == 0.5
    with pytest.raises(mrpopt.InputError, match=r"mean_lifetime.*failure_rate is given too"):
        PAPER.replace(mean_lifetime=4, failure_rate=1)


def test_help_shows_plain_types():
    shown = pydoc.render_doc(System, renderer=pydoc.plaintext)
    assert "machines: int" in shown
    assert "Annotated" not in shown + pydoc.render_doc(mrpopt.Costs)


def test_a_result_stands_for_its_system():
    result = mrpopt.optimize(model())
    assert solve(result) == solve(result.system)
    assert mrpopt.mttf(result) == mrpopt.mttf(result.system)
    assert mrpopt.generator(result).states == mrpopt.generator(result.system).states
    assert mrpopt.derivatives(result, "repair_rate")["availability"] > 0
    for risk in (mrpopt.shortage_risk, mrpopt.wait_risk):
        assert risk(result, 1).equals(risk(result.system, 1))
