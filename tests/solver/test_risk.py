import numpy as np
import paper_oracle
import pytest
from paper_problems import close, model, random_system
from scipy import integrate

import mrpopt
from mrpopt import System, shortage_risk, wait_risk

PAPER = model().system
ONE_REPAIRER = System(machines=5, repairers=1, failure_rate=0.1, repair_rate=0.25)


def test_a_shortage_in_the_main_example():
    assert shortage_risk(PAPER, 5)["shortage"][0] == pytest.approx(0.64095072, abs=5e-9)


def test_a_long_wait_for_one_repairer():
    assert wait_risk(ONE_REPAIRER, 10)["longer"][0] == pytest.approx(0.297388, abs=5e-7)


@pytest.mark.parametrize("start", ["vacation", "full-crew"])
def test_shortage_matches_a_high_precision_exponential(start):
    rng = np.random.default_rng(0)
    for _ in range(8):
        s = random_system(rng, largest=3, decades=1)
        phase = "V" if s.vacation_size and start == "vacation" else "B"
        for time, none, some in shortage_risk(s, [0, 1e-6, 0.3, 4], start).itertuples(index=False):
            exact = paper_oracle.no_shortage(s, phase, time)
            assert (none, some) == (close(float(exact), 1e-9), close(float(1 - exact), 1e-9))


def test_a_rare_shortage_comes_at_an_exponential_time():
    s = PAPER.replace(failure_rate=0.006, standby_failure_rate=0.003, standbys=15, repairers=14)
    risk = shortage_risk(s, mrpopt.mttf(s))
    assert risk["no_shortage"][0] == close(np.exp(-1), 1e-9)


@pytest.mark.parametrize("s", [PAPER, PAPER.replace(vacation_size=7), ONE_REPAIRER])
def test_the_wait_integrates_to_its_mean(s):
    measures = mrpopt.solve(s)
    times = np.linspace(0, 40 * measures.queue_wait / measures.must_wait, 4001)
    longer = wait_risk(s, times)["longer"]
    assert integrate.simpson(longer, x=times) == close(measures.queue_wait, 1e-6)
    assert longer[0] == close(measures.must_wait)


def test_a_failure_sees_the_fleet_without_itself():
    """The arrival theorem, which is why `must_wait` is below `all_busy`."""
    measures = mrpopt.solve(ONE_REPAIRER)
    assert measures.must_wait == close(mrpopt.solve(ONE_REPAIRER.replace(machines=4)).all_busy)
    assert measures.must_wait < measures.all_busy


@pytest.mark.parametrize("times", [-1, float("nan"), [], "soon", range(20_000)])
def test_bad_times_are_refused(times):
    with pytest.raises(mrpopt.InputError, match="time"):
        shortage_risk(PAPER, times)
