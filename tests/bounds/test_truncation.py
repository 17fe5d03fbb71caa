"""The quick recursion of the bounds, against the solver layer and against determinants."""

import numpy as np
import pytest
from paper_problems import random_system

import mrpopt
from mrpopt.bounds.model import Terms, operating, terms_of
from mrpopt.bounds.truncation import PAD, TINY, WIDTH, Fleet, Part, solve_crews
from mrpopt.solver.measures import values_of


def fleet_of(s):
    return Fleet(s.machines, s.standbys, s.failure_rate, s.standby_failure_rate, s.repair_rate)


def means_of(s, whole):
    means, K = np.empty((1, WIDTH)), s.repairers - s.vacation_size
    multiple = s.vacation_policy == "multiple"
    solve_crews(fleet_of(s), K, np.array([s.repairers]), s.vacation_rate, multiple, whole, means)
    return Part(*means[0])


def with_any_policy(rng, system):
    return system.replace(vacation_policy=rng.choice(["single", "single", "multiple"]))


@pytest.mark.parametrize(
    ("largest", "decades", "times"),
    [(12, 1.5, 200), (3000, 1, 200), (300, 29, 300), (10**5, 1, 10)],
)
def test_truncated_chains_lose_far_less_than_the_room_that_the_bounds_leave(
    largest, decades, times, monkeypatch
):
    monkeypatch.setattr("mrpopt.bounds.model.operating", operating.py_func)
    rng = np.random.default_rng(largest)
    for turn in range(times):
        s = with_any_policy(rng, random_system(rng, largest, decades))
        exact, means = values_of(mrpopt.solve(s)), means_of(s, whole=turn % 2 == 0)
        terms = terms_of.py_func(fleet_of(s), means, s.repairers, s.vacation_size, s.repair_rate)
        for name in set(Terms._fields) & set(exact):
            expected = pytest.approx(exact[name], rel=PAD / 10, abs=TINY / 10)
            assert getattr(terms, name) == expected, (name, s)


def test_log_z_bends_as_the_weight_of_all_spanning_trees_does():
    """The two may differ by a product of powers of the rates, whose logarithm is straight."""

    def log_trees(s):
        rates = mrpopt.generator(s).matrix.toarray()
        return np.log(np.prod(np.sort(abs(np.linalg.eigvals(rates)))[1:]))

    rng = np.random.default_rng(0)
    for _ in range(40):
        s = with_any_policy(rng, random_system(rng, 6, 0.5))
        if not s.vacation_rate or not s.vacation_size or s.repairers >= s.machines + s.standbys:
            continue
        a, b = 2 ** rng.uniform(-1, 1, 2)
        line = [
            s.replace(repair_rate=s.repair_rate * a**t, vacation_rate=s.vacation_rate * b**t)
            for t in (-1, 0, 1)
        ]
        ours = np.diff([means_of(x, whole=True).log_scale for x in line], 2)
        assert ours == pytest.approx(np.diff([log_trees(x) for x in line], 2), abs=1e-8)
