"""No answer misleads."""

import pytest
from matplotlib.figure import Figure
from paper_problems import model
from random_questions import case, starter

import mrpopt
from mrpopt import InputError, Range


def said(cli, problem, *arguments):
    mrpopt.save(problem, "m.toml")
    return cli("optimize", "m.toml", *arguments).text


def test_a_searched_thing_with_no_price_is_named(cli):
    assert "Spares have no price" in said(cli, case("free-spares"))
    assert "no price" not in said(cli, starter())


def test_nothing_is_said_of_money_without_prices(cli):
    text = said(cli, case("outage-frequency", availability=0.999))
    assert "proved the smallest" in text
    assert not any(word in text.lower() for word in ("cost", "saving", "cheap"))


def test_a_group_that_all_but_never_leaves_is_not_said_to(cli):
    fixed = ("--set", "standbys=20", "--set", "repairers=20", "--set", "vacation_size=20")
    text = said(cli, model(failure_rate=3, vacation_rate=50, availability=None), *fixed)
    simulated = cli("simulate", "m.toml", *fixed, "--duration", 1).text
    for each in (text, simulated):
        assert "hardly any time away" in each
        assert "leave together" not in each


def test_a_saving_is_no_share_of_a_cost_that_it_exceeds(cli):
    text = said(cli, starter(**{"costs.repairer": 10, "standby_owned": 1}))
    assert "makes a profit" in text
    assert "%" not in text


def test_a_field_that_a_setting_fixed_is_blamed(cli):
    assert "standbys is fixed at 1 by --set" in said(cli, starter(), "--set", "standbys=1")
    for command in (["frontier", "--set", "fill_rate=0.99"], ["sweep", "--vary", "machines=20"]):
        assert "standbys is fixed at 1" in cli(*command, "m.toml", "--set", "standbys=1").text
        assert "is fixed" not in cli(*command, "m.toml", "--set", "standbys=12").text


@pytest.mark.parametrize(
    ("key", "never"),
    [
        ("search.mean_repair_time", "did you mean"),
        ("mtbf", "budget"),
        ("mean_repair", "repair_rate"),
        ("mean_repair_rate", "mean_repair_time"),
        ("repair_duration", "did you mean"),
        ("vacation_days", "did you mean"),
        ("repairer_cost", "did you mean"),
        ("switch_failure_rate", "did you mean 'failure_rate'"),
    ],
)
def test_a_suggestion_is_neither_harmful_nor_far_fetched(key, never):
    with pytest.raises(InputError) as refusal:
        starter(**{key: 3})
    assert never not in str(refusal.value).lower().partition("the keys")[0]


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("repairrate", "repair_rate"),
        ("failur_rate", "failure_rate"),
        ("mean_repair_rate", "repair_rate"),
        ("min_availability", "availability"),
        ("standby_rate", "standby_failure_rate"),
    ],
)
def test_a_slip_is_still_put_right(key, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        starter(**{key: 3})


@pytest.mark.parametrize(
    ("searched", "mark"),
    [
        ((), "the design (rates not searched)"),
        (("repair_rate",), "optimum along the repair rate only"),
        (("repair_rate", "vacation_rate"), "optimum"),
    ],
)
def test_a_rate_map_stars_an_optimum_only_where_it_searched(searched, mark):
    search = {"standbys": Range(8, 9)} | dict.fromkeys(searched, Range(1, 3, 1))
    ax = mrpopt.plots.rate_map(mrpopt.optimize(model().replace(search=search)), ax=Figure().gca())
    assert ax.get_legend().get_texts()[0].get_text() == mark
