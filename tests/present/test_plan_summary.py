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
from mrpopt.present.text import (
    designs,
    labels,
    plan_summary,
    plan_tables,
    remarks,
    service,
    staffing,
    words,
)
from mrpopt.problem.problem import build, evaluated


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


def test_an_overloaded_crew_is_named_once_and_a_feasible_plan_is_not_called_hopeless():
    today = mrpopt.System(machines=10, repairers=1, failure_rate=1, repair_rate=0.5)
    _, warning = staffing.crew(today.replace(standbys=84, repairers=20), today)
    assert "brings 3,360 hours of work a week, and the crew has 3,360" in warning.text
    assert "Keeping up would take at least 21 repairers" in warning.text
    _, warning = staffing.crew(today.replace(repairers=21), today)
    assert warning.text.startswith("Today's crew is overloaded")


def test_a_wait_is_given_in_the_unit_that_suits_its_limit():
    problem = starter(queue_wait="4 h", availability=None)
    plan = make_plan(problem, Effort(), checks=())
    hours = 24 * plan.design.measures.queue_wait
    text = " ".join(block.text for block in plan_summary.summary(plan))
    assert f"is {hours:.3g} hours, which meets the limit of 4 hours." in text


def test_open_ranges_are_described_in_spares_and_not_in_keys(pool):
    text = " ".join(block.text for block in plan_summary.summary(pool))
    most = max(span.max for span in pool.search.problem.ranges.values())
    assert f"The search tried up to {most:g} spares of a kind" in text
    assert "standbys" not in text


def test_a_plan_for_the_least_shortage_states_the_shortage():
    problem = twins(repairers="ample", availability=None, budget=40, goal="shortage")
    shortage = mrpopt.optimize(problem).measures.shortage
    assert f"On average {shortage:.3g} machines are missing." in summary_of(problem)


def test_a_table_of_designs_has_the_crew_even_if_all_share_it():
    problem = starter()
    pair = [problem.evaluate(problem.system.replace(standbys=count)) for count in (4, 5)]
    table = plan_tables.listing(problem, pair)
    assert [table.header[:2], table.rows[1][:2]] == [["Spares", "Repairers"], ("5", "4")]


def test_a_target_that_only_the_estimate_meets_is_not_said_to_fail():
    problem = model("pumps", standbys=26, repairers=2)
    measures = evaluated(problem, problem.system, efforts=(1.0,)).measures
    target = (measures.availability + measures.intervals["availability"][0]) / 2
    design = evaluated(tight := problem.replace(availability=target), tight.system, efforts=(1.0,))
    for sentences in (designs.service, service.sentences):
        assert "which does not confirm the target" in next(sentences(tight, design)).text


def test_a_logs_warning_is_given_once_when_the_model_has_saved_it():
    warning = Message("test", "Odd.", terminal="Use --exclude.", planner="Leave it out.")()
    problem = build(starter().to_dict() | {"doubts": ["Odd. Leave it out.", "Other."]}, {})
    assert [x.text for x in remarks.doubts(problem, apart_from=[warning])] == ["Other."]


def test_a_search_that_is_cut_short_does_not_advise_wider_ranges(cli):
    mrpopt.save(starter(availability=0.99999), "m.toml")
    text = cli("optimize", "m.toml", "--max-evaluations", 1).text
    assert "No design was found" in text
    assert "Widen the ranges" not in text


def test_a_simulated_shortage_has_its_interval():
    problem = model("pumps", goal="shortage", budget=5000)
    design = evaluated(problem, problem.system, efforts=(0.25,))
    low, high = design.measures.intervals["shortage"]
    assert f"({low:.3g} to {high:.3g}) machines" in next(service.sentences(problem, design)).text


def test_one_full_time_post_is_in_the_singular():
    problem = model("pumps", repairers=1)
    assert next(staffing.rota(problem, problem.system)).text.endswith("1 full-time equivalent.")


def test_the_hours_short_are_those_of_the_kind_that_is_lowest_in_a_period():
    rates = {"standbys": 1, "mean_lifetime": 10, "mean_repair_time": 0.5}
    kinds = [
        {"name": "peaked", "machines": 30, **rates, "standbys": 0},
        {"name": "steady", "machines": 5, **rates},
    ]
    peak = {"name": "peak", "hours": "Mon 8-10"}
    quiet = {"name": "quiet", "hours": "Tue-Sun 0-24", "machines": {"peaked": 4}}
    tables = {"system": {"repairers": 1, "crew_hours": "Mon-Fri 0-24"}, "kinds": kinds}
    problem = build(tables | {"time_unit": "day", "demand": [peak, quiet]}, {})
    design = evaluated(problem, problem.system, efforts=(0.25,))
    peaked, steady = design.measures.kinds.values()
    assert peaked.periods["peak"].availability < steady.periods["peak"].availability
    assert peaked.availability > steady.availability
    hours = peaked.unavailability * 146 * 365.25 / 7
    assert service.hours_short(problem, design).value == close(hours)


def test_the_wait_of_jobs_that_never_begin_is_given_in_words():
    problem = model("pumps", planned_interval=60, mean_planned_time=0.1)
    design = evaluated(problem, problem.system.replace(standbys=0), efforts=(0.25,))
    said = [block.text for block in service.sentences(problem, design)]
    assert any("planned job is infinitely many days, which" in text for text in said)


def test_failed_machines_are_not_said_to_pile_up_behind_planned_work():
    system = mrpopt.System(machines=10, standbys=2, repairers=1, failure_rate=0.01, repair_rate=1)
    _, warning = staffing.crew(system.replace(planned_interval=5, mean_planned_time=1))
    assert "Repairs come first, so planned jobs wait" in warning.text
    assert "pile up" not in warning.text
