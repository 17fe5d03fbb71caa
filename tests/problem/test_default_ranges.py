import numpy as np
import pytest
from questions import case

from mrpopt import Costs, Problem, Range, Requirements, System, optimize


def test_they_hold_todays_design():
    found = optimize(case("one-needed"))
    assert (found.system.standbys, round(found.measures.availability, 6)) == (3, 0.994729)


@pytest.mark.parametrize("seed", range(25))
def test_they_widen_to_the_answer_of_far_wider_ones(seed):
    rng = np.random.default_rng(seed)
    system = System(
        machines=int(rng.integers(1, 5)),
        repairers=1,
        failure_rate=float(10 ** rng.uniform(-1, 0.5)),
        repair_rate=1,
    )
    costs = Costs(standby_owned=rng.uniform(1, 20), repairer=rng.uniform(1, 20), shortage=100)
    require = Requirements(availability=rng.choice([None, 0.9, 0.999, 0.999999]))
    problem = Problem(system, costs, require)
    wide = problem.replace(search={"standbys": Range(0, 150), "repairers": Range(1, 150)})
    assert optimize(problem).cost == pytest.approx(optimize(wide).cost, rel=1e-6)
