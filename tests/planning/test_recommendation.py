"""The best design that has been seen wins, and every front end shows the same plan."""

import io
import itertools
import re

import numpy as np
import openpyxl
import page_server
import pytest
from paper_problems import close, model
from random_questions import case, starter
from workshop_references import kind

from mrpopt import Costs, Problem, Range, Requirements, System, Workshop
from mrpopt.errors import TooLargeError
from mrpopt.planning.checks import Checker
from mrpopt.planning.details import with_details
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import (
    BEST_IN_RANGES,
    BUILT_IN_CHECKS,
    LEANEST,
    MOST_AVAILABLE,
    RECOMMENDED,
    TODAY,
)
from mrpopt.planning.recommend import make_plan, with_design
from mrpopt.present.documents.render import render
from mrpopt.present.text import plan_summary, plan_tables, terminal
from mrpopt.present.text.blocks import Number
from mrpopt.solver import measures
from mrpopt.solver.choice import ENGINES

slow = pytest.mark.slow


def sentences(plan):
    return [block.text for block in plan_summary.summary(plan)]


def random_workshop(seed, simulated):
    rng = np.random.default_rng(seed)
    kinds = [
        kind(
            name,
            int(rng.integers(3, 25)),
            int(rng.integers(1, 9)),
            rng.uniform(20, 90),
            rng.uniform(0.2, 0.8),
            rng.uniform(0, 2),
        )
        for name in "abc"[: rng.integers(1, 4)]
    ]
    crew = {"repairers": int(rng.integers(2, 5)), "crew_hours": "Mon-Sat 6-22"}
    return Problem(
        Workshop(kinds=kinds, **(crew if simulated else {"repairers": "ample"})),
        Costs(
            repairer=rng.uniform(20, 300),
            shortage=rng.choice([0, 500]),
            kinds={x.name: {"standby_owned": rng.uniform(5, 150)} for x in kinds},
        ),
        Requirements(availability=rng.choice([0.9, 0.95, 0.99])),
        time_unit="day",
    )


@pytest.mark.parametrize("work_limit", [None, 1, 1e8], ids=["unlimited", "no work", "little work"])
@pytest.mark.parametrize(
    ("seed", "simulated"),
    [
        *((seed, False) for seed in range(2)),
        *(pytest.param(seed, False, marks=slow) for seed in range(2, 12)),
        *(pytest.param(seed, True, marks=slow) for seed in range(12, 15)),
    ],
)
def test_no_design_that_passes_is_cheaper_and_the_front_ends_agree(
    seed, simulated, work_limit, monkeypatch, capsys
):
    if work_limit:
        monkeypatch.setattr("mrpopt.search.run.DEFAULT_WORK_LIMIT", work_limit)
    plan = make_plan(random_workshop(seed, simulated), Effort(seed))
    table = next(plan_tables.comparison(plan))
    rows = {name: dict(zip(plan.candidates, row, strict=True)) for name, *row in table.rows}
    costs = rows["Cost, per day"]
    passing = [
        role
        for role, score in rows.get("Checks passed", {}).items()
        if len(set(score.split(" of "))) == 1 and rows["Meets the requirements"][role] == "Yes"
    ]
    assert (plan.chosen == RECOMMENDED) == bool(passing)
    assert all(costs[RECOMMENDED].value <= costs[role].value for role in passing)
    assert work_limit or RECOMMENDED in passing

    terminal.show([*plan_summary.summary(plan), table])
    printed = " ".join(capsys.readouterr().out.split())
    page = " ".join(page_server.text_of(render(plan, "html").decode()).split())
    sheet = openpyxl.load_workbook(io.BytesIO(render(plan, "xlsx")))["Recommendation"]
    in_workbook = {first: rest for first, *rest in sheet.values}
    for text in [*sentences(plan), *map(" ".join, table.rows)]:
        assert " ".join(text.split()) in printed
        assert " ".join(text.split()) in page
    assert set(sentences(plan)) <= in_workbook.keys()
    for name, *row in table.rows:
        values = [close(cell.value) if isinstance(cell, Number) else cell for cell in row]
        assert in_workbook[name][: len(row)] == values


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.quick_cases(2)
def test_the_recommendation_is_the_cheapest_that_brute_force_finds_to_pass(seed):
    problem = random_workshop(100 + seed, simulated=False)
    shop = problem.system.replace(kinds=problem.system.kinds[:2])
    costs = Costs(kinds={x.name: problem.costs.kinds[x.name] for x in shop.kinds}, shortage=100)
    problem = problem.replace(system=shop, costs=costs, search={"standbys": Range(0, 9)})
    checked = problem.replace(stress=BUILT_IN_CHECKS[:2])
    every = [
        checked.evaluate(
            shop.replace(**{f"{x.name}.standbys": n for x, n in zip(shop.kinds, ns, strict=True)})
        )
        for ns in itertools.product(range(10), repeat=len(shop.kinds))
    ]
    plan = make_plan(problem, Effort())
    assert plan.proved
    assert plan.design.cost == pytest.approx(min(x.cost for x in every if x.feasible), rel=1e-9)


@slow
def test_a_depot_whose_design_passes_is_not_told_to_spend_more():
    plan = make_plan(case("today-passes"), Effort())
    assert plan.candidates[TODAY].passes
    assert plan.chosen == RECOMMENDED
    assert plan.design.cost <= plan.today.cost


def test_a_search_that_is_cut_short_keeps_todays_design_and_says_so_beside_the_headline(
    monkeypatch,
):
    monkeypatch.setattr("mrpopt.search.run.DEFAULT_WORK_LIMIT", 0)
    problem = random_workshop(0, simulated=False).replace(search={"standbys": Range(0, 20)})
    plan = make_plan(problem.replace(system=problem.system.replace(standbys=12)), Effort())
    headline, warning, *_ = sentences(plan)
    assert (headline, plan.chosen, plan.proved) == ("Change nothing.", RECOMMENDED, False)
    assert "limit of work, so this is the best of the designs seen" in warning


def test_todays_design_wins_from_outside_the_ranges_and_the_best_within_them_is_shown():
    problem = random_workshop(0, simulated=False).replace(search={"standbys": Range(15, 20)})
    plan = make_plan(problem.replace(system=problem.system.replace(standbys=12)), Effort())
    assert plan.design is plan.today
    assert {x.standbys for x in plan.designs[BEST_IN_RANGES].system.kinds} == {15}
    assert any("outside the ranges" in text for text in sentences(plan))


def test_under_a_budget_no_dearer_design_is_called_the_leanest():
    fleet = System(machines=20, repairers=1, mean_lifetime=30, mean_repair_time=1)
    require = Requirements(budget=1000, queue_wait=0.15)
    problem = Problem(fleet, Costs(repairer=300, standby_owned=130), require, goal="availability")
    plan = make_plan(problem, Effort())
    unchecked, recommended = plan.designs[MOST_AVAILABLE], plan.designs[RECOMMENDED]
    assert unchecked.measures.availability > recommended.measures.availability
    assert LEANEST not in plan.designs
    assert "eanest" not in " ".join(sentences(plan))


def test_a_sentence_blames_only_the_checks_that_the_table_shows_failing():
    cases = [{"name": "mild", "failure_factor": 1.001}, {"name": "harsh", "failure_factor": 1.5}]
    plan = make_plan(starter().replace(stress=cases), Effort())
    assert plan.candidates[LEANEST].failed_checks == ["harsh"]
    (leanest,) = (text for text in sentences(plan) if text.startswith("The leanest"))
    assert re.findall('"(.*?)"', leanest) == ["harsh"]


def test_a_provisional_plan_comes_first_and_is_marked():
    early = []
    plan = make_plan(starter(), Effort(), on_provisional=early.append)
    assert early[0].design.system == plan.designs[LEANEST].system
    assert sentences(early[0])[1].startswith("This is provisional")
    assert "provisional" not in " ".join(sentences(plan))


def test_a_picked_design_goes_through_the_same_checks():
    plan = make_plan(starter(), Effort())
    picked = {"standbys": 9, "repairers": 2, "vacation_size": 0}
    candidate = with_design(plan, "Picked", picked, Effort()).candidates["Picked"]
    alone = starter().replace(stress=BUILT_IN_CHECKS).evaluate(starter().system.replace(**picked))
    availabilities = {name: x.values["availability"] for name, x in candidate.outcomes.items()}
    assert availabilities == {name: x.availability for name, x in alone.stress.items()}
    assert "Picked" not in plan.candidates


def test_with_no_checks_the_leanest_design_is_recommended():
    plan = make_plan(starter(), Effort(), checks=())
    assert (list(plan.candidates), plan.design.system) == ([TODAY, RECOMMENDED], plan.found.system)


@slow
def test_a_busy_computer_gives_the_same_plan(monkeypatch):
    def figures():
        plan = with_details(make_plan(model("pumps"), Effort()), Effort())
        return sentences(plan), [(x.cost, x.measures.availability) for x in plan.frontier.designs]

    usual, readings = figures(), itertools.count()
    monkeypatch.setattr("time.perf_counter", lambda: 0.4 * next(readings))
    assert figures() == usual
    assert next(readings) > 50  # The clock was read, and showed far more than any short cap.


@pytest.mark.parametrize("name", ["wu-ke", "parts", pytest.param("pumps", marks=slow)])
def test_rendering_solves_nothing(name, monkeypatch):
    plan = with_details(make_plan(model(name), Effort()), Effort())

    def refuse(*_, **__):
        raise AssertionError("a renderer solved a model")

    for engine in ENGINES:
        monkeypatch.setattr(type(engine), "solve", refuse)
    for function in ("steady_state", "mttf"):
        monkeypatch.setattr(measures, function, refuse)
    monkeypatch.setattr(measures.stationary, "waits_of", refuse)
    assert all(len(render(plan, file_format)) > 100 for file_format in ("html", "xlsx", "csv"))


def test_a_proof_is_not_claimed_for_a_design_other_than_the_one_proved(monkeypatch):
    problem = starter().replace(system=starter().system.replace(standbys=20, repairers=5))
    cheapest, evaluate = make_plan(problem, Effort()).design.system, Effort.evaluate

    def too_large_in_the_checks(effort, stressed, design):
        if stressed.stress and design == cheapest:
            raise TooLargeError("too large")
        return evaluate(effort, stressed, design)

    monkeypatch.setattr(Effort, "evaluate", too_large_in_the_checks)
    monkeypatch.setattr(Checker, "remember", lambda *_: None)
    plan = make_plan(problem, Effort())
    assert (plan.search.status, plan.search.system) == ("optimal", cheapest)
    assert (plan.design.system, plan.proved) == (problem.system, False)


def test_an_alternative_with_worse_service_costs_less():
    problem = starter().replace(goal="availability", budget=2600, availability=None)
    plan = make_plan(problem, Effort())
    costs = [design.cost for design in (plan.design, *plan.alternatives)]
    assert any(x.cost > plan.design.cost for x in plan.search.runners_up)
    assert costs == sorted(set(costs), reverse=True)


def test_the_last_resort_is_not_called_a_time_limit(monkeypatch):
    monkeypatch.setattr("mrpopt.search.run.LAST_RESORT_SECONDS", 1e-9)
    plan = make_plan(starter(), Effort())
    assert plan.stopped == "last_resort"
    assert "as a last resort" in sentences(plan)[1]
