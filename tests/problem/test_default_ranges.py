import numpy as np
import pytest
from questions import case
from workshops import twins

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


@pytest.mark.parametrize("target", [0.85, 0.98])
def test_they_leave_room_for_a_vacation_group_that_is_held(target):
    fleet = System(machines=3, repairers=3, mean_lifetime=20, repair_rate=1, mean_vacation_time=30)
    problem = Problem(fleet, Costs(repairer=10, standby_owned=500)).replace(availability=target)
    wide = problem.replace(search={"standbys": Range(0, 9), "repairers": Range(1, 20)})
    found, widest = (optimize(x.replace(vacation_size=3)) for x in (problem, wide))
    assert (found.status, found.system.repairers, found.cost) == ("optimal", 4, widest.cost)


@pytest.mark.parametrize(
    "own",
    [{"a.machines": Range(60, 60)}, {"a.machines": Range(60, 62)}, {"a.standbys": Range(0, 2)}],
)
def test_they_suit_the_ranges_that_a_kind_has_for_itself(own):
    problem = twins(search=own)
    wide = twins(search={"standbys": Range(0, 25), "repairers": Range(1, 12)} | own)
    assert optimize(problem).cost == optimize(wide).cost > 0
