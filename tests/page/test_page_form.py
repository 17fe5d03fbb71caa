from dataclasses import dataclass

import pytest
from example_chains import CallOut
from paper_problems import MODELS
from random_questions import random_question, starter

import mrpopt
from mrpopt import Condition, InputError, Problem, Range, Stress
from mrpopt.model.fleet import MEAN_TIMES
from mrpopt.page.form import Form
from mrpopt.planning.plan import BUILT_IN_CHECKS
from mrpopt.problem.keys import tables


@dataclass(frozen=True, kw_only=True)
class AtASite(CallOut):
    site: str = "north"


def edited(problem, edits):
    form = Form(problem)
    return form.read(form.opening | edits).problem


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_an_untouched_form_states_the_model(path):
    problem = mrpopt.load(path)
    assert edited(problem, {}) == problem


def test_an_untouched_form_states_any_question():
    for problem in map(random_question, range(60)):
        assert edited(problem, {}) == problem


def test_every_key_of_a_model_has_a_field():
    names = {tuple(key.split(".")[:2]) for key in Form(starter()).opening}
    fields = {(key[0], MEAN_TIMES.get(key[-1], key[-1])) for key in names}
    for table, keys in tables(mrpopt.System).items():
        assert {(table, key) for key in set(keys) - {"conditions", *MEAN_TIMES}} <= fields


def test_inputs_are_shown_as_they_were_written():
    opening = Form(starter()).opening
    assert (opening["system.mean_repair_time"], opening["costs.repairer"]) == ("36 h", "320")


def test_an_emptied_field_is_left_out():
    problem = edited(starter(), {"require.availability": " ", "system.mean_standby_lifetime": ""})
    assert (problem.require.availability, problem.system.standby_failure_rate) == (None, 0)


def test_rows_become_conditions_and_stress_cases():
    rows = {"system.conditions.1.share": "0.8", "system.conditions.2.share": "0.2"}
    rows |= {"system.conditions.2.name": "2024", "stress.1.repair_cv": "3"}
    problem = edited(starter(), rows)
    assert problem.system.conditions == (Condition(share=0.8), Condition(name="2024", share=0.2))
    assert problem.stress == (Stress(repair_cv=3),)


def test_a_decision_held_by_a_setting_stays_held():
    problem = edited(starter().replace(repairers=3), {})
    assert mrpopt.optimize(problem).system.repairers == 3


def test_a_chain_has_fields_for_its_numbers_and_keeps_its_text():
    fleet = AtASite(machines=2, repairers=1, failure_rate=1, repair_rate=2, threshold=1, site="x")
    problem = Problem(fleet, search={"threshold": Range(1, 2)})
    changed = edited(problem, {"system.threshold": "2"}).system
    assert changed.site == "x"
    assert mrpopt.solve(changed).machine_availability == pytest.approx(5 / 11)
    with pytest.raises(InputError, match="no such field"):
        edited(problem, {"system.site": "y"})


def test_the_built_in_checks_are_rows_that_stay_when_one_is_added():
    form = Form(starter())
    assert form.read(form.opening).checks == BUILT_IN_CHECKS
    *built_in, added = form.read(form.opening | {"checks.4.failure_factor": "+5%"}).checks
    assert tuple(built_in) == BUILT_IN_CHECKS
    assert added == Stress(name="failures 5% more frequent", failure_factor=1.05)


def test_an_edited_check_is_described_by_its_new_values():
    form = Form(starter())
    checks = form.read(form.opening | {"checks.2.repair_factor": "50% longer"}).checks
    assert checks[1] == Stress(name="repairs 50% longer", repair_factor=1 / 1.5)


def test_every_check_can_be_removed_but_a_program_that_sends_none_gets_them_all():
    form = Form(starter())
    texts = {key: text for key, text in form.opening.items() if not key.startswith("checks.")}
    assert form.read(texts | {"checks_are_listed": "true"}).checks == ()
    assert form.read(texts).checks == BUILT_IN_CHECKS


def test_a_models_own_stress_cases_round_trip():
    problem = starter().replace(stress=[Stress(failure_factor=1.1), Stress(name="2", repair_cv=2)])
    assert edited(problem, {}) == problem
    assert not any(key.startswith("checks.") for key in Form(problem).opening)


def test_shifts_periods_planned_work_deliveries_and_priorities_can_be_entered():
    form = Form(mrpopt.load(MODELS / "depot.toml"))
    texts = {key: text for key, text in form.opening.items() if "repairers" not in key}
    texts |= {"system.crew_hours": "", "system.operating_hours": "", "shifts.3.name": ""}
    for number, (name, hours) in enumerate([("day", "Mon-Fri 7-15"), ("22", "22-6")], 1):
        row = {"name": name, "hours": hours, "repairers": "3", "costs.repairer": f"{number}0/h"}
        texts |= {f"shifts.{number}.{key}": text for key, text in row.items()}
    texts |= {"shifts.2.search.repairers.min": "1", "shifts.2.search.repairers.max": "4"}
    texts |= {"demand.1.name": "peak", "demand.1.hours": "Mon-Fri 6-9"}
    texts |= {"demand.1.machines": "diesel = 50; electric = 20"}
    texts["kinds"] = (
        "name\tmachines\tmean_lifetime\tmean_repair_time\tpriority\tplanned_interval"
        "\tmean_planned_time (h)\tdelivery_interval\n"
        "diesel\t60\t21\t0.25\t1\t30\t3\t\nelectric\t25\t30\t0.5\t\t\t\t1 week"
    )
    problem = form.read(texts).problem
    diesel, electric = problem.system.kinds
    assert [(x.name, x.repairers) for x in problem.system.shifts] == [("day", 3), ("22", 3)]
    assert problem.search["22.repairers"] == Range(1, 4)
    assert problem.system.demand[0].machines == {"diesel": 50, "electric": 20}
    assert (diesel.priority, diesel.mean_planned_time, electric.delivery_interval) == (1, 0.125, 7)
    assert edited(problem, {}) == problem
