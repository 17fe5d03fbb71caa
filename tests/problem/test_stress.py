import pytest
from paper_problems import close, counts
from random_questions import starter

import mrpopt
from mrpopt import InputError, Stress, optimize

CASES = [Stress(name="ragged repairs", repair_cv=3), Stress(failure_factor=1.2)]


def test_the_stress_optimum_and_the_price_of_its_safety():
    found = optimize(starter().replace(stress=CASES))
    assert (found.status, counts(found.system)) == ("optimal", (10, 3, 3))
    assert found.cost == close(1368.2749756797862)
    assert found.binding == "ragged repairs"
    assert found.safety_cost == close(found.cost - optimize(starter()).cost)
    assert found.best.stress["ragged repairs"].availability == close(0.9925334494612659)


def test_the_terminal_and_json_say_which_case_binds(cli):
    mrpopt.save(starter().replace(stress=CASES), "m.toml")
    said = cli("optimize", "m.toml").text
    assert 'The stress case that binds is "ragged repairs"' in said
    assert "The safety costs 339.444 per day" in said
    data = cli("optimize", "m.toml", "--json").json
    assert [case["name"] for case in data["stress"]] == ["ragged repairs", "stress case 2"]
    assert (data["binding"], data["without_stress"]["standbys"]) == ("ragged repairs", 7)


def test_a_case_that_asks_nothing_more_does_not_bind():
    found = optimize(starter().replace(stress=Stress(failure_factor=0.9)))
    assert (found.binding, found.safety_cost, counts(found.system)) == (None, 0, (7, 2, 1))


def test_with_no_prices_a_case_binds_if_it_takes_a_larger_design():
    found = optimize(starter().replace(costs=mrpopt.Costs(), stress=Stress(failure_factor=2)))
    assert found.binding == "stress case 1"
    assert found.without_stress.system.standbys < found.system.standbys


def test_the_budget_is_judged_without_stress():
    problem = starter(availability=None, budget=1523).replace(stress=Stress(failure_factor=5))
    assert problem.evaluate().feasible


def test_a_setting_reaches_into_a_case():
    problem = starter(**{"stress.1.failure_factor": 1.5})
    assert problem.stress == (Stress(failure_factor=1.5),)
    assert problem.evaluate().unmet == ("availability in stress case 1",)


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ([{"failure_factor": -1}], "stress, number 1: failure_factor = -1"),
        ([{"failure_facter": 2}], "failure_factor"),
        ("bad", r"\[\[stress\]\]"),
        ([{}] * 21, "up to 20"),
    ],
)
def test_a_bad_case_is_refused_by_name(stress, message):
    with pytest.raises(InputError, match=message):
        starter().replace(stress=stress)
