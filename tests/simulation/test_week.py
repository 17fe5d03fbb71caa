"""Shifts, periods, planned work, deliveries and priorities, against independent values."""

import math

import numpy as np
import pytest
from plain_simulator import PlainWorkshop
from scipy import stats
from week_references import EXACT, WHOLE_WEEK, fleet, period, planned, problem_of, shift

from mrpopt import Costs, Kind, Period, Problem, Shift, System, Workshop, load, simulate, solve
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.run_length import pace_of
from mrpopt.simulation.runs import Replication, TimeDistributions
from mrpopt.solver.measures import intervals_of, solved, values_of
from mrpopt.solver.replications import typical_week


def covered(system, exact, seed, effort):
    intervals = intervals_of(solved(system, seed=seed, effort=effort))
    return [intervals[key][0] <= value <= intervals[key][1] for key, value in exact.items()]


@pytest.mark.parametrize("name", EXACT)
def test_each_exact_value_lies_within_twice_its_interval(name):
    tables, exact = EXACT[name]
    measures = solved(problem_of(tables).system, effort=0.5)
    for key, value in exact.items():
        low, high = intervals_of(measures)[key]
        assert abs(measures[key] - value) <= high - low < 0.03


@pytest.mark.slow
def test_the_intervals_cover_the_exact_values_about_95_times_in_100():
    shares = []
    for tables, exact in EXACT.values():
        system = problem_of(tables).system
        shares += [*np.mean([covered(system, exact, seed, 0.1) for seed in range(40)], axis=0)]
    assert min(shares) >= 0.825
    assert 0.92 <= np.mean(shares) <= 0.99


def random_workshop(rng):
    """Return two kinds with a random mix of the week's features, as a model file's tables."""
    kinds = [fleet(int(rng.integers(3, 7)), int(rng.integers(1, 3)), 8, 0.2, name=x) for x in "ab"]
    for kind in kinds:
        options = [
            planned(10, 0.2),
            {"priority": int(rng.integers(1, 3))},
            {"mean_delay": 0.5},
            {"delivery_interval": 1.5},
            {"repair_cv": float(rng.choice([0, 0.5, 2]))},
            {"mean_standby_lifetime": 20},
        ]
        for option in options:
            kind |= option if rng.random() < 0.5 else {}
    hours = ["Mon-Fri 6-14", "Mon-Sat 10-22", "Tue-Sun 22-6"]
    sizes = [int(rng.integers(1, 3)), *rng.integers(0, 3, 2).tolist()]
    needs = {kind["name"]: int(rng.integers(1, kind["machines"])) for kind in kinds}
    return {
        "system": {},
        "kinds": kinds,
        "shifts": [shift(f"shift {i}", x, sizes[i]) for i, x in enumerate(hours)],
        "demand": [period("high", "Mon-Fri 6-18", {}), period("low", "Mon-Sun 18-2", needs)],
    }


def assert_agrees_with_plain_simulation(tables, seed):
    ours, plain = solved(problem_of(tables).system, effort=0.5), PlainWorkshop(tables, seed)
    batches = [plain.measures(weeks=40) for _ in range(13)][1:]
    for key in batches[0]:
        values = [batch[key] for batch in batches]
        low, high = intervals_of(ours)[key]
        # Allow for a shortage or an unfilled demand that is too rare for the plain run to meet.
        unseen = 3 / (len(values) * plain.weights[key]) if key.endswith("fill_rate") else 5e-4
        tolerance = 4.5 * stats.sem(values) + (high - low) + unseen
        assert abs(np.mean(values) - ours[key]) <= tolerance, key


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.quick_cases(1)
def test_random_workshops_agree_with_a_plain_simulation(seed):
    assert_agrees_with_plain_simulation(random_workshop(np.random.default_rng(seed)), seed)


SEALS = {"name": "seals", "standbys": 2, "demand_rate": 1.5, "mean_repair_time": 0.1}
UNUSUAL_WORKSHOPS = {
    "planned work outside the operating hours, with no spare": {
        "system": fleet(6, 0, 6, 0.2, repairers=2, **planned(8, 0.3))
        | {"crew_hours": "Mon-Sat 12-22", "operating_hours": "Mon-Fri 6-18"}
    },
    "an ample crew with hours, and deliveries that drift through the week": {
        "system": fleet(8, 3, 10, 0.4, repairers="ample", **planned(15, 0.5))
        | {"crew_hours": "Mon-Fri 8-16", "mean_delay": 1, "delivery_interval": 3}
    },
    "a part given by its demand, behind a fleet": {
        "system": {},
        "kinds": [SEALS, fleet(5, 1, 4, 0.2, name="vans", priority=1, **planned(12, 0.2))],
        "shifts": [shift("day", "Mon-Fri 8-16", 2), shift("night", "Sat-Sun 20-8", 1)],
        "demand": [period("day", "Mon-Fri 6-20", {}), period("rest", "Sat-Sun 0-24", {"vans": 3})],
    },
}


@pytest.mark.parametrize("name", UNUSUAL_WORKSHOPS)
@pytest.mark.slow
def test_unusual_workshops_agree_with_a_plain_simulation(name):
    assert_agrees_with_plain_simulation(UNUSUAL_WORKSHOPS[name], seed=0)


def random_fleet(rng):
    return {
        "machines": int(rng.integers(2, 30)),
        "standbys": int(rng.integers(0, 5)),
        "mean_lifetime": rng.uniform(10, 40),
        "mean_repair_time": rng.uniform(0.1, 0.5),
        "mean_delay": float(rng.choice([0, 1.5])),
        "repair_cv": float(rng.choice([0, 1, 2])),
    }


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.quick_cases(3)
def test_one_shift_and_one_period_give_the_same_run_as_hours(seed):
    rng = np.random.default_rng(seed)
    common, size = random_fleet(rng) | {"time_unit": "day"}, int(rng.integers(1, 4))
    crew, running = rng.choice(["Mon-Fri 8-16", "Mon-Sun 22-6", "Tue-Sat 7:30-19"], 2).tolist()
    by_hours = System(**common, repairers=size, crew_hours=crew, operating_hours=running)
    by_parts = System(
        **common,
        shifts=[Shift(name="only", hours=crew, repairers=size)],
        demand=[Period(name="all", hours=running)],
    )
    first, second = (simulate(x, duration=2000, seed=seed) for x in (by_hours, by_parts))
    assert first.measures == second.measures
    assert second.periods["all"]["availability"] == first.measures["availability"]


@pytest.mark.parametrize("seed", range(5))
def test_equal_priorities_and_no_planned_work_change_nothing(seed):
    rng = np.random.default_rng(seed)
    kinds = [Kind(name=name, **random_fleet(rng) | {"repair_cv": 1}) for name in "ab"]
    plain = Workshop(repairers=2, kinds=kinds)
    stated = plain.replace(priority=3, mean_planned_time=1, delivery_interval=0)
    assert simulate(plain, duration=500).kinds == simulate(stated, duration=500).kinds
    same_speed = [solve(x.replace(repair_rate=4)) for x in (plain, stated)]
    assert same_speed[1].method == "exact"
    assert values_of(same_speed[0]) == values_of(same_speed[1])


def test_a_repair_that_ends_with_its_shift_is_not_left_for_the_next():
    # A part arrives only at midnight, and takes exactly the first shift.
    shifts = [shift("first", "0-8", 1), shift("empty", "8-16", 0)]
    system = fleet(1, 0, 2, "8 h", repair_cv=0, delivery_interval=1)
    run = simulate(problem_of({"system": system, "shifts": shifts}), duration=20_000)
    assert run.measures["queue_wait"].mean == pytest.approx(0, abs=1e-4)
    at_work = run.measures["downtime"].mean - run.measures["delayed"].mean / (
        run.measures["throughput"].mean
    )
    assert at_work == pytest.approx(1 / 3, abs=1e-3)


def test_a_delivery_is_sorted_by_priority_before_any_repair_begins():
    # Each machine fails at once, so both arrive with every delivery, and each takes 6 hours.
    kinds = [fleet(1, 0, 1e-3, 0.25, name=x, priority=p) for x, p in (("late", 2), ("first", 1))]
    system = {"repairers": 1, "repair_cv": 0, "delivery_interval": 1}
    run = simulate(problem_of({"system": system, "kinds": kinds}), duration=200)
    waits = [run.kinds[name]["queue_wait"].mean for name in ("first", "late")]
    assert waits == pytest.approx([0, 0.25], abs=1e-4)


def test_a_part_given_by_its_demand_queues_as_in_an_open_system():
    part = Kind(name="seal", standbys=2, demand_rate=0.6, repair_rate=1)
    measures = solved(Workshop(repairers=1, kinds=[part]), effort=0.5)
    exact = {"failed": 1.5, "shortage": 0.6**3 / 0.4, "fill_rate": 1 - 0.6**2, "throughput": 0.6}
    for name, value in exact.items():
        low, high = measures.intervals[name]
        assert abs(measures[name] - value) <= high - low < 0.1 * value


def test_deliveries_make_the_number_of_parts_down_poisson_with_a_weekly_mean():
    part = Kind(name="seal", standbys=18, demand_rate=2, repair_rate=1, delivery_interval=7)
    days, down = np.linspace(0, 7, 701), np.arange(100)
    # The parts that wait for the next delivery, and those still in repair from earlier ones.
    means = 2 * days + 14 * np.exp(-days) / (1 - math.exp(-7))
    backorders = stats.poisson.pmf(down, means[:, None]) @ np.maximum(down - 18, 0)
    low, high = solved(Workshop(repairers="ample", kinds=[part])).intervals["shortage"]
    assert abs((low + high) / 2 - np.trapezoid(backorders, days) / 7) <= high - low < 0.005


def test_the_backorders_of_an_overloaded_crew_have_no_upper_bound():
    part = Kind(name="seal", standbys=2, demand_rate=1.02, repair_rate=1)
    shop = Workshop(repairers=1, kinds=[part])
    run = simulate(Problem(shop, Costs(shortage=1)), duration=2000)
    assert run.measures["shortage"].high == run.cost.high == math.inf
    assert simulate(Problem(shop, Costs(repairer=5)), duration=2000).cost == (5, 5, 5)


def test_the_typical_week_averages_to_the_exact_measures():
    week = typical_week(problem_of(WHOLE_WEEK).system, seed=0)
    assert week.needed[[5, 6, 9, 23, 127]].tolist() == pytest.approx([0, 9, 6, 0, 4])
    assert week.on_duty[[5, 7, 22, 125, 126]].tolist() == pytest.approx([0, 3, 1, 1, 0])
    at_peak = 1 - week.short[week.needed.round() == 9].mean()
    assert at_peak == pytest.approx(EXACT["the whole week"][1]["peak.availability"], abs=0.004)
    assert week.short[week.needed < 1e-9].max() == pytest.approx(0, abs=1e-6)
    assert 6 <= week.short.argmax() < 19  # Monday, after a weekend with no repairs


@pytest.mark.parametrize("seed", range(3))
def test_an_interval_allows_for_a_common_cause_that_the_run_never_met(seed):
    system = load("tests/data/models/rare-common-cause.toml").system.replace(standbys=200)
    run = simulate(system, duration=280, seed=seed)
    assert run.measures["availability"].low < 0.99845  # the most that any design can have


@pytest.mark.parametrize("seed", range(3))
def test_an_interval_allows_for_a_long_job_that_the_run_never_met(seed):
    system = load("tests/data/models/rare-long-job.toml").system.replace(standbys=8)
    run = simulate(system, duration=2000, seed=seed)
    # The long job holds the only repairer for 90 days in 50 years.
    assert run.kinds["scanners"]["availability"].low < 1 - 90 / (50 * 365.25)
    with_many = simulate(system.replace(repairers=10), duration=2000, seed=seed)
    assert with_many.kinds["scanners"]["availability"].low > 0.999


def test_every_share_and_its_interval_lie_within_0_and_1():
    system = load("tests/data/models/rare-long-job.toml").system
    for design in (system, system.replace(standbys=30)):
        for own in simulate(design, duration=50).kinds.values():
            for name in ("availability", "unavailability", "fill_rate", "utilization"):
                assert 0 <= own[name].low <= own[name].mean <= own[name].high <= 1


def test_an_overloaded_fleet_soon_stops_proposing_failures_in_vain():
    model = model_of(load("tests/data/models/overloaded.toml").system)
    path = Replication(model, TimeDistributions(), np.random.default_rng(0))
    path.warm_up(7 * math.ceil(10 / pace_of(model).failures))
    (kind,) = path.state.kinds
    assert kind["proposing"] == kind["size"] - kind["down"] < kind["machines"]
