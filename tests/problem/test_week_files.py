"""The keys of a workshop's week, in Python, in model files and in settings."""

import copy
import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from paper_problems import MODELS
from scipy.stats import poisson
from week_references import PEAK, WHOLE_WEEK, fleet, period, planned, problem_of, shift

import mrpopt
from mrpopt import (
    Chain,
    Counts,
    InputError,
    Kind,
    Range,
    Shift,
    Stress,
    System,
    Workshop,
    load,
    optimize,
    save,
    simulate,
    solve,
)
from mrpopt.cli.options import series
from mrpopt.present.text.week import period_table
from mrpopt.problem.problem import build, evaluator_of

PAID = copy.deepcopy(WHOLE_WEEK) | {"costs": {"repairer": "30/h", "standby_owned": 20}}
PAID["shifts"][1] |= {"costs": {"repairer": "45/h"}, "search": {"repairers": {"min": 1, "max": 2}}}
KINDS = {
    "system": {"repairers": 2},
    "kinds": [fleet(4, 1, 12, 0.8, name="a"), fleet(6, 1, 10, 0.5, name="b")],
}


def wages(problem):
    return evaluator_of(problem).cost_terms["repairer"]


def test_each_shift_is_paid_for_its_own_hours():
    problem = problem_of(PAID)
    assert wages(problem) == pytest.approx(
        {"day.repairers": 30 * 40 / 7, "night.repairers": 45 * 40 / 7}
    )
    longer = problem.replace(**{"night.hours": "Mon-Sun 22-6", "day.repairer": 100})
    assert wages(longer) == pytest.approx({"day.repairers": 100, "night.repairers": 45 * 8})


def test_a_saved_file_and_the_json_state_the_same_problem(tmp_path):
    problem = problem_of(PAID, name="depot", availability=0.9, planned_wait="36 h")
    save(problem, tmp_path / "saved.toml")
    for again in (load(tmp_path / "saved.toml"), build(problem.to_dict(), {})):
        assert again == problem
        assert wages(again) == wages(problem)
    assert System(**problem.system.to_dict()) == problem.system


def test_settings_reach_shifts_and_periods_and_hold_a_shift():
    settings = {"day.repairers": 5, "midday.machines": 7, "search.night.repairers.max": 4}
    problem = problem_of(PAID, **settings, **{"demand.weekend.hours": "Sat 8-12"})
    system = problem.system
    assert (system.repairers, system.demand[1].machines) == (6, 7)
    assert system.demand[2].hours == "Sat 8-12"
    assert set(problem.ranges) == {"standbys", "night.repairers"}
    assert problem.ranges["night.repairers"] == Range(1, 4)


def test_shifts_are_searched_from_0_whatever_else_has_a_range():
    problem = problem_of(WHOLE_WEEK | {"search": {"standbys": {"min": 1, "max": 3}}})
    assert [problem.ranges[f"{name}.repairers"].min for name in ("day", "night")] == [0, 0]
    common = problem.replace(search={"repairers": Range(1, 2)})
    assert common.ranges == {"day.repairers": Range(1, 2), "night.repairers": Range(1, 2)}


def test_a_requirement_on_the_fleet_holds_in_each_period():
    evaluation = problem_of(WHOLE_WEEK, availability=0.95).evaluate()
    assert evaluation.measures.availability > 0.95
    assert evaluation.unmet == ("availability during peak",)
    document = evaluation.to_dict()
    assert list(document["measures"]["periods"]) == ["peak", "midday", "weekend"]
    assert document["intervals"]["periods"]["peak"]["availability"][1] < 0.95
    assert [part["name"] for part in document["system"]["shifts"]] == ["day", "night"]


def test_the_table_of_periods_shows_the_kind_on_which_the_target_is_judged():
    evaluation = problem_of(KINDS | {"demand": [period("peak", PEAK, {})]}).evaluate()
    (table,) = period_table(evaluation)
    row = dict(zip(table.header, table.rows[0], strict=True))
    lowest = min(evaluation.measures[f"{kind}.peak.availability"] for kind in "ab")
    assert row["No kind short"].value < row["Lowest availability of a kind"].value == lowest


def test_planned_work_may_wait_a_tenth_of_its_interval_by_default():
    def targets(**settings):
        limits = evaluator_of(problem_of(WHOLE_WEEK, **settings)).limits
        return [limit.target for limit in limits if limit.name == "planned_wait"]

    assert targets() == pytest.approx([1.2])
    assert targets(planned_wait="6 h") == [0.25]
    assert targets(planned_wait=2, planned_interval=None) == []


def with_system(tables, **fields):
    return tables | {"system": tables["system"] | fields}


NO_SPARE = {"system": fleet(5, 0, 10, 1, repairers=1) | planned(20, 1)}
BAD = {
    r"demand, number 2: hours = .* overlaps the period 'a' on Monday 08:00": WHOLE_WEEK
    | {"demand": [period("a", PEAK, 9), period("b", "Mon 8-12", 2)]},
    r"^demand, number 1: machines = 10 .* exceeds machines = 9": WHOLE_WEEK
    | {"demand": [period("a", PEAK, 10)]},
    r"system.crew_hours = .* each shift has its own": with_system(WHOLE_WEEK, crew_hours="8-16"),
    r"system.repairers = 4 .* day.repairers": with_system(WHOLE_WEEK, repairers=4),
    r"system.operating_hours = ": with_system(WHOLE_WEEK, operating_hours="8-16"),
    r"shifts, number 2: name = 'a' .* rename": WHOLE_WEEK | {"shifts": [shift("a", PEAK, 1)] * 2},
    r"shifts, number 1: hours is missing": WHOLE_WEEK | {"shifts": [{"name": "a", "repairers": 1}]},
    r"shifts, number 1: repairer = 3 .* costs = ": WHOLE_WEEK
    | {"shifts": [shift("a", PEAK, 1, repairer=3)]},
    r"13 shifts; give at most 12": WHOLE_WEEK
    | {"shifts": [shift(str(i), PEAK, 1) for i in range(13)]},
    r"25 periods; give at most 24": WHOLE_WEEK | {"demand": [period("a", PEAK, 1)] * 25},
    r"shifts = .* under \[\[shifts\]\]": WHOLE_WEEK | {"shifts": 2},
    r"planned_interval = 20.0 .* can never begin": NO_SPARE
    | {"search": {"repairers": {"min": 1, "max": 3}}},
    r"planned_interval = 12.0 .* mean_planned_time": with_system(
        WHOLE_WEEK, mean_planned_time=None
    ),
    r"vacation_size = 1 .* which of the shifts": with_system(
        WHOLE_WEEK, vacation_size=1, vacation_rate=1
    ),
    r"machines = 3 .* machines = \{ a = 4, b = 6 \}": KINDS | {"demand": [period("p", PEAK, 3)]},
    r"demand, number 1: name = 'a' .* a kind has": KINDS | {"demand": [period("a", PEAK, {})]},
    r"priority = 1: this key belongs to a kind": with_system(NO_SPARE, priority=1),
    r"kinds, number 1: machines = 4 .* demand_rate": KINDS
    | {"kinds": [KINDS["kinds"][0] | {"demand_rate": 1}]},
    r"demand, number 1: machines.c = 0 .* same demand_rate in every period": KINDS
    | {"kinds": [{"name": "c", "demand_rate": 1, "repair_rate": 2}]}
    | {"demand": [period("p", PEAK, {"c": 0})]},
    r"shifts.hours = .* need a time_unit": WHOLE_WEEK | {"time_unit": None},
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_week_is_refused_with_its_place_and_a_remedy(message):
    with pytest.raises(InputError, match=message):
        problem_of(BAD[message])


def test_a_design_whose_work_cannot_be_done_is_refused_but_may_be_improved():
    problem = problem_of(NO_SPARE)
    assert problem.ranges["standbys"].max > 0
    for action in (problem.evaluate, lambda: solve(problem.system)):
        with pytest.raises(InputError, match="can never begin"):
            action()
    with pytest.raises(InputError, match="no shift has a repairer"):
        solve(problem_of(WHOLE_WEEK).system.replace(**{"day.repairers": 0, "night.repairers": 0}))


def test_overlapping_ranges_in_one_crews_hours_point_to_shifts():
    tables = {"system": fleet(5, 1, 10, 1, repairers=1, crew_hours="Mon-Fri 6-14, Mon-Fri 10-18")}
    (warning,) = evaluator_of(problem_of(tables)).doubts
    assert "Monday 10:00" in warning
    assert "[[shifts]]" in warning
    assert not evaluator_of(problem_of(tables, crew_hours="Mon-Fri 6-14, 14-22")).doubts


def test_a_name_that_a_shift_and_a_period_share_needs_its_list_only_for_hours():
    tables = WHOLE_WEEK | {"shifts": [shift("weekend", "Sat-Sun 8-16", 1)]}
    system = problem_of(tables, **{"weekend.repairers": 2, "weekend.machines": 3}).system
    assert (system.shifts[0].repairers, system.demand[2].machines) == (2, 3)
    with pytest.raises(InputError, match=r"shifts.weekend.hours or demand.weekend.hours"):
        problem_of(tables, **{"weekend.hours": "Sat 8-12"})


def test_replace_changes_one_shift_and_its_total():
    system = problem_of(WHOLE_WEEK).system.replace(**{"night.repairers": 4})
    assert system.repairers == 7
    assert system.shifts[1] == Shift(name="night", hours="Mon-Fri 22-6", repairers=4)


@dataclass(frozen=True, kw_only=True)
class OlderChain(Chain):
    """A chain that used the names of the week's fields before `System` had them."""

    shifts: int = 2
    planned_interval: float = 4.0

    @property
    def demand(self):
        return 1 / self.planned_interval

    def start(self):
        return 0

    def moves(self, n):
        yield 1 - n, self.shifts * self.repair_rate if n else self.demand

    def counts(self, n):
        return Counts(failed=n)


def test_a_chain_keeps_its_own_meaning_of_the_new_names():
    fields = {"machines": 1, "repairers": 1, "failure_rate": 1, "repair_rate": 1, "shifts": 3}
    problem = build({"system": fields}, {"planned_interval": 1}, OlderChain)
    assert problem.evaluate().measures.availability == pytest.approx(0.75)
    assert problem.replace(shifts=1).to_dict()["system"]["shifts"] == 1


PARTS = [
    {"name": "one", "demand_rate": "10/year", "mean_repair_time": "0.1 years"},
    {"name": "two", "demand_rate": "50/year", "mean_repair_time": "0.08 years"},
]
PRICES, IN_REPAIR = np.array([5, 1]), (1, 4)


def backorders(mean, spares):
    down = np.arange(200)
    return poisson.pmf(down, mean) @ np.maximum(down - spares, 0)


def pool(**settings):
    kinds = [x | {"costs": {"standby_owned": int(p)}} for x, p in zip(PARTS, PRICES, strict=True)]
    return problem_of({"system": {"repairers": "ample"}, "kinds": kinds}, **settings)


@pytest.mark.parametrize("spares", [0, 1, 5, 12])
def test_a_part_given_by_its_demand_follows_palms_theorem(spares):
    measures = solve(pool(standbys=spares, repair_cv=3).system)
    assert measures.method == "exact"
    for own, mean in zip(measures.kinds.values(), IN_REPAIR, strict=True):
        assert own.shortage == pytest.approx(backorders(mean, spares), rel=1e-10)
        assert own.fill_rate == pytest.approx(poisson.cdf(spares - 1, mean), rel=1e-10)
        assert own.failed == pytest.approx(mean, rel=1e-10)


def test_conditions_mix_the_backorders_of_their_own_demands():
    def exact(spares):
        pairs = zip(IN_REPAIR, spares, strict=True)
        return sum(0.9 * backorders(x / 10, S) + 0.1 * backorders(10 * x, S) for x, S in pairs)

    conditions = [{"share": 0.9, "failure_factor": 0.1}, {"share": 0.1, "failure_factor": 10}]
    system = pool(standbys=35, conditions=conditions).system
    assert solve(system).shortage == pytest.approx(exact([35, 35]), rel=1e-9)
    assert solve(system.replace(demand_rate=2)).failed == pytest.approx(1.09 * 2 * 0.18 * 365.25)
    mean, low, high = simulate(system).measures["shortage"]
    assert abs(mean - exact([35, 35])) <= high - low < 0.3 * mean
    best = optimize(pool(conditions=conditions, goal="shortage", budget=60))
    assert best.objective == pytest.approx(min(exact([S, 60 - 5 * S]) for S in range(13)))


def test_a_stress_case_scales_the_demand():
    evaluation = pool().replace(stress=[Stress(name="busy", failure_factor=1.5)]).evaluate()
    assert evaluation.stress["busy"].shortage == pytest.approx(1.5 * sum(IN_REPAIR))


@pytest.mark.parametrize("budget", [3, 7, 17, 24])
def test_the_least_shortage_within_a_budget_is_that_of_brute_force(budget):
    choices = (x for x in itertools.product(range(25), repeat=2) if PRICES @ x <= budget)
    least = min(sum(map(backorders, IN_REPAIR, spares)) for spares in choices)
    result = optimize(pool(goal="shortage", budget=budget))
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-9))


@pytest.mark.parametrize("strategy", ["auto", "exhaustive", "branch-and-bound"])
def test_a_plain_fleet_may_have_the_goal_of_least_shortage_too(strategy):
    search = {"standbys": {"min": 0, "max": 8}, "repairers": {"min": 1, "max": 4}}
    costs = {"standby_owned": 2, "repairer": 5}
    tables = {"system": fleet(10, 0, 8, 1, repairers=1), "costs": costs, "search": search}
    problem = problem_of(tables, goal="shortage", budget=20)
    designs = itertools.product(range(9), range(1, 5))
    systems = (
        problem.system.replace(standbys=S, repairers=R) for S, R in designs if 2 * S + 5 * R <= 20
    )
    result = optimize(problem, strategy)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(solve(x).shortage for x in systems))


def test_a_kind_needs_a_fleet_or_a_demand():
    with pytest.raises(InputError, match=r"machines is missing.* or else a demand_rate"):
        Workshop(repairers=1, kinds=[{"name": "a", "repair_rate": 1}])
    with pytest.raises(InputError, match="failure_rate"):
        Kind(name="a", machines=2, repair_rate=1)


def table_with(tmp_path, header, cell='"Acme, 1,5"'):
    rows = f"name,demand_rate (1/year),mean_repair_time,{header}\nseal,12,9,{cell}\n"
    (tmp_path / "parts.csv").write_text(rows, encoding="utf-8")
    model = (
        'time_unit = "day"\ncurrency = "EUR"\nkinds = "parts.csv"\n[system]\nrepairers = "ample"'
    )
    (tmp_path / "pool.toml").write_text(model)
    return load(tmp_path / "pool.toml")


@pytest.mark.parametrize(
    "header",
    ["Supplier", "Remarks", "failure mode", "Part number", "Name of supplier", "Site", "Max"],
)
def test_an_unused_column_is_skipped_with_a_note(tmp_path, header):
    problem = table_with(tmp_path, header)
    assert problem.system.kinds[0].demand_rate == pytest.approx(12 / 365.25)
    (note,) = evaluator_of(problem).doubts
    assert header in note
    assert "doubts" not in problem.to_dict()


@pytest.mark.parametrize(
    "header",
    [
        *("standbies", "mean_dely", "MTBF", "Spares", "crew_hours"),
        *("Mean delay in days", "standby_owned EUR/year", "Standbys today", "mean_delay (days"),
    ],
)
def test_a_header_that_looks_like_a_key_is_refused(tmp_path, header):
    with pytest.raises(InputError, match=r"column 4: .*# to skip it"):
        table_with(tmp_path, header)


def test_a_unit_may_stand_in_full_width_brackets(tmp_path):
    header = "mean_delay\N{FULLWIDTH LEFT PARENTHESIS}h\N{FULLWIDTH RIGHT PARENTHESIS}"
    assert table_with(tmp_path, header, "36").system.kinds[0].mean_delay == 1.5


def test_the_currency_in_a_header_must_be_that_of_the_model(tmp_path):
    for unit in ("EUR/week", "€/week", "EUR per week", "euros/week"):
        costs = table_with(tmp_path, f"standby_owned ({unit})", "3.500").costs
        assert costs.kinds["seal"]["standby_owned"] == pytest.approx(0.5)
    for unit in ("USD/week", "£/week"):
        with pytest.raises(InputError, match=r"row 2: .* give it in EUR"):
            table_with(tmp_path, f"standby_owned ({unit})", "7")


@pytest.mark.parametrize("key", ["crew_hours", "operating_hours"])
def test_round_the_clock_is_refused_beside_shifts_and_periods(key):
    path = MODELS / "bus-depot.toml"
    with pytest.raises(mrpopt.InputError, match=f"{key} = '24/7' is not valid"):
        mrpopt.load(path, {key: "24/7"})
    with pytest.raises(mrpopt.InputError, match=f"{key} = '24/7' is not valid"):
        mrpopt.load(path).system.replace(**{key: "24/7"})


@pytest.mark.parametrize("key", ["mean_planned_time", "require.planned_wait"])
def test_a_key_for_planned_work_without_its_interval_gets_a_warning(key):
    problem = mrpopt.load(MODELS / "wu-ke.toml", {key: 1})
    (warning,) = mrpopt.optimize(problem).to_dict()["doubts"]
    assert warning.startswith(f"{key} has no effect without planned_interval")


def test_the_hours_of_a_shift_can_be_varied_from_the_command_line():
    hours = ["Mon-Fri 22-6", "Mon-Fri 22-6, Sat 8-12"]
    assert series("night.hours", "|".join(hours)) == hours


@pytest.mark.parametrize("key", ["machines", "planned_interval"])
def test_a_common_field_that_no_kind_can_use_is_refused(key):
    seal = {"name": "seal", "demand_rate": 2, "repair_rate": 1}
    tables = {"system": {"repairers": 1, "mean_planned_time": 1, key: 10}, "kinds": [seal]}
    with pytest.raises(InputError, match=rf"system\.{key} = 10.* no kind can use it"):
        build(tables, {})
    van = {"name": "van", "machines": 3, "failure_rate": 0.1, "repair_rate": 1}
    assert len(build(tables | {"kinds": [seal, van]}, {}).system.kinds) == 2
