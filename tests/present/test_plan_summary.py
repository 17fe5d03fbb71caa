"""A manager can act on a plan, and is told every warning."""

import io

import openpyxl
import page_server
import pandas as pd
import pytest
from paper_problems import MODELS, close, model
from random_questions import starter
from workshop_references import twins

import mrpopt
from mrpopt import Costs, InputError, Range
from mrpopt._notices import Key, Message
from mrpopt.planning.effort import Effort
from mrpopt.planning.recommend import make_plan
from mrpopt.present.documents.render import render
from mrpopt.present.text import labels, plan_summary, staffing, words
from mrpopt.problem.problem import build


def summary_of(problem):
    return " ".join(block.text for block in plan_summary.summary(make_plan(problem, Effort())))


@pytest.fixture(scope="module")
def pool():
    return make_plan(model("parts"), Effort())


def test_every_kinds_spares_are_in_the_page_the_workbook_and_the_csv_file(pool):
    planned = {kind.name: kind.standbys for kind in pool.design.system.kinds}
    table = pd.read_csv(io.BytesIO(render(pool, "csv")))
    assert dict(zip(table["kind"], table["spares_planned"], strict=True)) == planned
    assert table["cost"].sum() == close(pool.design.cost)
    assert table["spares_today"].isna().all()
    sheet = openpyxl.load_workbook(io.BytesIO(render(pool, "xlsx")))["Spares of each kind"]
    assert {row[0]: row[3] for row in sheet.values if row[0] in planned} == planned
    page = page_server.text_of(render(pool, "html").decode())
    for kind in pool.design.system.kinds:
        assert f"{kind.name} {kind.machines} - {kind.standbys} {kind.standbys} " in page


def test_the_spares_to_buy_and_their_price_follow_from_todays_stock():
    problem = twins(time_unit="day", standby_owned="4000 over 8 years at 5%")
    today = problem.system.replace(**{"a.standbys": 1, "b.standbys": 9}, repairers="ample")
    plan = make_plan(problem.replace(system=today), Effort())
    a, b = pd.read_csv(io.BytesIO(render(plan, "csv"))).itertuples()
    assert (a.spares_today, a.to_buy, a.purchase_cost) == (1, a.spares_planned - 1, 4000 * a.to_buy)
    assert (b.spares_today, b.to_buy, b.to_give_up) == (9, 0, 9 - b.spares_planned)
    assert a.availability == close(plan.design.measures["a.availability"])


def test_kinds_that_an_overall_target_leaves_with_no_stock_are_named(cli):
    problem = twins(repairers="ample", availability=None, **{"require.overall.fill_rate": 0.4})
    problem = problem.replace(costs=Costs(standby_owned=1, kinds={"b": {"standby_owned": 1000}}))
    mrpopt.save(problem, "m.toml")
    for text in (summary_of(problem), cli("optimize", "m.toml").text):
        assert "no stock of 1 of the 2 kinds (dearest first: b)" in text
        assert (
            f"On average {20 / 21:.3g} machines are waiting for them" in text
        )  # each is down 1/21


def test_fewer_repairers_on_longer_hours_are_shown_to_be_more_people():
    problem = model("pumps", crew_hours="Mon-Fri 6-22")
    today = problem.system.replace(repairers=4, crew_hours="Mon-Fri 8-16")
    rota, warning = (x.text for x in staffing.rota(problem, problem.system, today))
    assert "240 paid hours a week, or 6 full-time equivalents" in rota
    assert "today's takes 160 hours, or 4" in rota
    assert "longer hours look free" in warning
    hourly = problem.replace(**{"costs.repairer": "38/h"})
    assert len(list(staffing.rota(hourly, hourly.system))) == 1


def test_a_paid_crew_is_never_called_ample():
    fleet = mrpopt.System(machines=5, standbys=11, repairers=16, failure_rate=1, repair_rate=1)
    assert words.design(fleet) == "11 spares and 16 repairers"
    assert "ample" in words.design(fleet.replace(repairers="ample"))


def test_hours_that_name_no_days_are_said_to_be_every_day():
    assert [words.hours(x) for x in ("8am-4pm", "Sat 8-12", "weekdays 8-16")] == [
        "8am-4pm every day",
        "Sat 8-12",
        "weekdays 8-16",
    ]


def test_optimize_says_when_its_design_has_no_safety_margin(cli):
    line = "no safety margin; `mrpopt report` recommends one that has"
    assert line in cli("optimize", MODELS / "wu-ke.toml").text
    mrpopt.save(starter().replace(stress={"failure_factor": 1.2}), "m.toml")
    assert line not in cli("optimize", "m.toml").text


def test_a_warning_that_mentions_a_flag_is_kept():
    doubt = "The times and the duration column differ fourfold. Check --duration-unit."
    assert doubt in summary_of(build(starter().to_dict() | {"doubts": [doubt]}, {}))


def test_a_notice_gets_the_planners_remedy_and_the_labels_of_its_keys():
    message = Message("test", "{key} is odd.", terminal="Use --set.", planner="Change it.")
    assert labels.worded(message(key=Key("costs.idle"))) == (
        "“Cost of an idle repairer” is odd. Change it."
    )
    narrow = starter(availability=0.9, today_known=False).replace(search={"standbys": Range(8, 9)})
    assert "“Spares” = 8 is on the edge" in summary_of(narrow)


@pytest.mark.parametrize(
    ("key", "name"),
    [("costs.repairer", "Wage of a repairer"), ("system.machines", "Machines needed")],
)
def test_an_error_names_its_field_by_the_label(key, name):
    with pytest.raises(InputError) as refusal:
        starter(**{key: -3})
    assert f".toml: “{name}” = -3 is not valid" in labels.worded_error(refusal.value)
