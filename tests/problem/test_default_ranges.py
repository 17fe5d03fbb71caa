import numpy as np
import pytest
from random_questions import case
from workshop_references import PUMPS, number_down_on_weekdays, twins

from mrpopt import Costs, Problem, Range, Requirements, System, optimize


def test_they_hold_todays_design():
    assert case("one-needed").ranges["standbys"].max >= 4
    found = optimize(case("one-needed", repairers=1))
    assert (found.system.standbys, round(found.measures.availability, 6)) == (3, 0.994729)


def test_they_widen_for_free_spares_when_the_goal_is_availability():
    system = System(machines=5, repairers=2, failure_rate=0.1, repair_rate=1)
    problem = Problem(system, require=Requirements(budget=10), goal="availability")
    found = optimize(problem)
    assert found.objective < problem.evaluate(system.replace(standbys=10, repairers=10)).objective
    assert found.status == "feasible"  # One more spare is always better, so no design is optimal.
    assert [note.code for note in found.notes] == ["unpriced_decision", "open_ranges"]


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


@pytest.mark.parametrize(
    ("constraint", "target"),
    [("repairers <= 3", 0.99), ("standbys <= 5", 0.98), ("repairers >= 2 * standbys", 0.99)],
)
def test_they_reach_the_designs_that_a_constraint_leaves(constraint, target):
    fleet = System(machines=4, repairers=1, failure_rate=0.5, repair_rate=1)
    require = Requirements(availability=target, constraints=[constraint])
    problem = Problem(fleet, Costs(standby_owned=20, repairer=50, failed=10), require)
    wide = problem.replace(search={"standbys": Range(0, 60), "repairers": Range(1, 60)})
    assert optimize(problem).system == optimize(wide).system is not None


def test_they_hold_the_spares_that_a_busy_crew_needs():
    fleet = PUMPS.replace(machines=200, mean_lifetime=100, mean_repair_time=2.6 / 24)
    problem = Problem(fleet, Costs(repairer=257, standby_owned=2), Requirements(availability=0.95))
    best = optimize(problem).system
    law = number_down_on_weekdays(best)
    assert (best.repairers, 0.95 <= law[: best.standbys + 1].sum() < 0.97) == (1, True)


@pytest.mark.parametrize(
    "crew",
    [
        {"repairers": "ample"},
        {"repairers": 1, "planned_interval": 30, "mean_planned_time": 0.1},
        {"shifts": [{"name": "day", "hours": "Mon-Fri 8-16", "repairers": 1}], "time_unit": "day"},
    ],
)
def test_no_vacation_group_is_searched_where_the_model_forbids_one(crew):
    fleet = System(machines=4, failure_rate=0.02, repair_rate=2, vacation_rate=1, **crew)
    problem = Problem(fleet, Costs(repairer=1, standby_owned=1), Requirements(availability=0.9))
    assert "standbys" in problem.ranges
    assert "vacation_size" not in problem.ranges
