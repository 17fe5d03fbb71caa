"""State probabilities and first passages from any start, against dense linear algebra."""

import numpy as np
import pytest
from joint_chain_problems import TWO_REPAIRERS
from scipy.linalg import expm

import mrpopt

VACATIONS = mrpopt.System(
    machines=3,
    standbys=2,
    repairers=2,
    vacation_size=1,
    failure_rate=0.3,
    repair_rate=1,
    vacation_rate=0.4,
)
SYSTEMS = [
    VACATIONS,
    VACATIONS.replace(repair_cv=2),
    VACATIONS.replace(switch_failure_probability=0.1, common_cause_rate=0.05, common_cause_size=2),
    TWO_REPAIRERS.system.replace(machines=3, standbys=3),
]


def dense(system):
    chain = mrpopt.generator(system)
    down = [state[0] if chain.labels == ("state",) else state[1] for state in chain.states]
    return chain.states, chain.matrix.toarray(), np.array(down) <= system.standbys


@pytest.mark.parametrize("system", SYSTEMS)
def test_each_state_has_a_column_of_its_probability(system):
    states, Q, _ = dense(system)
    table = mrpopt.transient(system, [0.7, 4], start=states[2], states=True)
    found = table[[f"P({', '.join(map(str, state))})" for state in states]].to_numpy()
    assert found == pytest.approx(np.array([expm(Q * t)[2] for t in (0.7, 4)]), abs=1e-12)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_first_shortage_from_every_state(system):
    states, Q, available = dense(system)
    inside = Q[np.ix_(available, available)]
    times, safe = np.zeros((2, len(states)))
    times[available] = np.linalg.solve(-inside, np.ones(len(inside)))
    safe[available] = expm(2 * inside).sum(axis=1)
    assert [mrpopt.mttf(system, start=x) for x in states] == pytest.approx(times, rel=1e-10)
    risks = [mrpopt.shortage_risk(system, 2, start=x).no_shortage[0] for x in states]
    assert risks == pytest.approx(safe, rel=1e-10)

    mixed = {states[1]: 0.25, states[-1]: 0.75}
    assert mrpopt.mttf(system, start=mixed) == pytest.approx(0.25 * times[1] + 0.75 * times[-1])
    risk = mrpopt.shortage_risk(system, 2, start=mixed).no_shortage[0]
    assert risk == pytest.approx(0.25 * safe[1] + 0.75 * safe[-1])


def test_a_number_down_is_a_start_with_the_whole_crew():
    assert mrpopt.mttf(VACATIONS, 0) == pytest.approx(mrpopt.mttf(VACATIONS, "full-crew"))


@pytest.mark.parametrize("system", [VACATIONS, SYSTEMS[-1]])
@pytest.mark.parametrize("start", ["holiday", [1, 2], {0: 0.5}])
def test_a_bad_start_is_named(system, start):
    with pytest.raises(mrpopt.InputError, match="start = "):
        mrpopt.mttf(system, start)


def test_the_reliabilitys_sensitivities_are_a_curve_over_time():
    single = mrpopt.System(machines=2, repairers=1, failure_rate=0.3, repair_rate=1)
    table = mrpopt.elasticities(single, of=["reliability"], time=[0, 1, 5], relative=False)
    curve = table[table["rate"] == "failure_rate"]
    t = curve["time"].to_numpy()
    assert list(curve["reliability"]) == pytest.approx(-2 * t * np.exp(-0.6 * t), rel=1e-8)
    ax = mrpopt.plots.elasticities(table)
    assert list(ax.lines[0].get_xydata()[:, 1]) == list(curve["reliability"])


@pytest.mark.parametrize("start", [1, (1, 0), {(0, 0, 0): 0.5, ("a", 0, 0): 0.5}])
def test_a_start_that_a_chain_cannot_read_is_refused(start):
    for function in (mrpopt.mttf, lambda system, start: mrpopt.transient(system, 1, start)):
        with pytest.raises(mrpopt.InputError, match=r"not a state; give one such as \(0, 0, 0\)"):
            function(SYSTEMS[-1], start)


def test_a_rate_that_acts_only_in_a_shortage_has_no_effect_on_the_reliability():
    system = TWO_REPAIRERS.system.replace(machines=3, standbys=2, threshold=3)
    table = mrpopt.elasticities(system, of=["reliability"], time=[0.5, 1, 2, 3], relative=False)
    assert table[table["rate"] == "slow_rate"]["reliability"].tolist() == [0] * 4
