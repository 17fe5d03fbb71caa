"""With no [search], the answer is that of far wider ranges, or else it claims no proof."""

import dataclasses

import numpy as np
import pytest
from paper_problems import MODELS

import mrpopt
from mrpopt import Costs, Problem, Range, Requirements, System, optimize
from mrpopt.problem import criteria
from mrpopt.problem.problem import evaluator_of
from mrpopt.search.widening import widen

BUSY_CREW = Problem(
    System(machines=10, repairers=1, failure_rate=1, repair_rate=0.5),
    Costs(repairer=100, standby_owned=1),
    Requirements(availability=0.95),
)
NARROW = Problem(
    System(
        machines=2, repairers=1, failure_rate=1.64, repair_rate=1.41, standby_failure_rate=0.4036
    ),
    Costs(standby_owned=18.8, repairer=4.47, repair_speed=4.07),
    Requirements(availability=0.99761, fill_rate=0.9988, utilization=0.268),
)


@pytest.mark.parametrize(
    ("problem", "answer"), [(BUSY_CREW, (84, 20, 2084)), (NARROW, (11, 16, 370.14))]
)
def test_an_open_range_is_widened_to_the_optimum(problem, answer):
    found = optimize(problem)
    assert found.status == "optimal"
    assert (found.system.standbys, found.system.repairers, round(found.cost, 2)) == answer


@pytest.mark.parametrize("problem", [BUSY_CREW, NARROW])
def test_no_other_strategy_claims_a_proof_that_wider_ranges_refute(problem):
    found, best = optimize(problem, "exhaustive"), optimize(problem)
    assert found.cost == best.cost or found.status in ("feasible", "not_found")


def random_fleet(seed):
    rng = np.random.default_rng(seed)
    load = 10 ** rng.uniform(-1, 0.4)
    system = System(
        machines=int(rng.integers(1, 9)),
        repairers=1,
        failure_rate=load,
        standby_failure_rate=load * rng.choice([0, 0.3]),
        repair_rate=1,
    )
    costs = Costs(standby_owned=10 ** rng.uniform(0, 2), repairer=10 ** rng.uniform(0, 2))
    require = Requirements(
        availability=1 - 10 ** rng.uniform(-4, -1),
        fill_rate=rng.choice([None, 0.99]),
        utilization=rng.choice([None, 0.15, 0.5]),
    )
    return Problem(system, costs, require)


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.quick_cases(12)
def test_random_problems_get_the_optimum_of_far_wider_ranges(seed):
    problem = random_fleet(seed)
    wide = optimize(problem.replace(search={"standbys": Range(0, 400), "repairers": Range(1, 400)}))
    found = optimize(problem)
    assert (found.status, found.cost) == ("optimal", pytest.approx(wide.cost, rel=1e-9))


def test_an_answer_that_improves_without_end_is_not_optimal():
    fleet = System(machines=3, repairers=1, failure_rate=0.1, repair_rate=1, vacation_rate=0.1)
    found = optimize(Problem(fleet, Costs(repairer=1, vacation_reward=5, standby_owned=1)))
    assert (found.status, found.bound) == ("feasible", None)
    assert "still_improving" in [note.code for note in found.notes]


def test_a_decision_with_no_price_is_named_as_the_cause():
    critical = System(machines=2, repairers=2, failure_rate=1, repair_rate=1)
    found = optimize(Problem(critical, Costs(shortage=10)).replace(repairers=2))
    assert found.status == "feasible"
    assert "no price. Set costs.standby_owned." in found.notes[0]


def test_setting_one_range_leaves_the_others_to_be_searched(tmp_path):
    problem = BUSY_CREW.replace(**{"search.standbys.max": 40})
    wide = BUSY_CREW.replace(search={"standbys": Range(0, 40), "repairers": Range(1, 100)})
    assert optimize(problem).system == optimize(wide).system is not None
    assert optimize(problem.replace(availability=0.95)).system == optimize(wide).system
    mrpopt.save(problem, tmp_path / "saved.toml")
    assert optimize(mrpopt.load(tmp_path / "saved.toml")).system == optimize(wide).system


def test_compiling_a_problem_solves_nothing_and_its_ranges_simulate_nothing(monkeypatch):
    monkeypatch.setattr(criteria, "solved", lambda *_: pytest.fail("a design was solved"))
    assert evaluator_of(BUSY_CREW.replace(name="new")).capabilities.exact
    assert mrpopt.load(MODELS / "pumps.toml").replace(search={}).ranges["standbys"].max > 27


def test_no_property_of_a_result_solves_a_design(monkeypatch):
    found = optimize(mrpopt.load(MODELS / "wu-ke.toml", {"stress.1.failure_factor": 1.2}))
    monkeypatch.setattr(criteria, "solved", lambda *_: pytest.fail("a design was solved"))
    assert found.saving == found.today.cost - found.cost
    assert found.to_dict()["binding"] == "stress case 1"


def test_ctrl_c_during_a_wider_search_is_reported():
    critical = System(machines=2, repairers=2, failure_rate=1, repair_rate=1)
    found = optimize(Problem(critical, Costs(shortage=10)).replace(repairers=2))
    widened = widen(found, lambda _, so_far: dataclasses.replace(so_far, stopped="interrupt"))
    assert (found.stopped, widened.stopped) == (None, "interrupt")


def test_ranges_are_not_widened_when_there_is_nothing_to_minimise():
    kind = {"machines": 5, "mean_lifetime": 300, "mean_repair_time": 4}
    kinds = [mrpopt.Kind(name=name, **kind) for name in "ab"]
    pool = mrpopt.Workshop(kinds=kinds, repairers="ample")
    found = optimize(Problem(pool, require=Requirements(availability=0.99)))
    assert (found.status, found.system.standbys) == ("optimal", 2)
    assert found.evaluations < 1.1 * evaluator_of(found.problem).space.size
