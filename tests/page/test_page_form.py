from dataclasses import dataclass

import pytest
from chains import CallOut
from problems import MODELS
from questions import random_question, starter

import mrpopt
from mrpopt import Condition, InputError, Problem, Range, Stress
from mrpopt.model.fleet import MEAN_TIMES
from mrpopt.page.form import Form
from mrpopt.problem.keys import tables


@dataclass(frozen=True, kw_only=True)
class AtASite(CallOut):
    site: str = "north"


def edited(problem, edits):
    form = Form(problem)
    return form.problem(form.opening | edits)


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
