"""Hours, delays and kinds: the product form where it holds, and the simulation elsewhere."""

import numpy as np
import pytest
from paper_problems import close, random_system
from workshop_references import (
    MEASURES,
    PRODUCT_FORM,
    PUMPS,
    SIMULATED,
    WEEKDAYS,
    forty,
    kind,
    number_down_on_weekdays,
    of_each_kind,
)

import mrpopt
from mrpopt import InputError, Kind, System, Workshop, solve


@pytest.mark.parametrize("name", PRODUCT_FORM)
def test_the_product_form_gives_the_independent_values(name):
    system, rows = PRODUCT_FORM[name]
    found = solve(system)
    assert found.method == "exact"
    for measures, row in zip(of_each_kind(found), rows, strict=True):
        assert [measures[x] for x in MEASURES] == close(list(row))


@pytest.mark.parametrize("name", SIMULATED)
def test_the_simulation_holds_the_independent_values_in_its_intervals(name):
    system, rows = SIMULATED[name]
    inside = []
    for seed in range(4):
        found = solve(system, seed=seed)
        assert found.method == "simulation"
        for measures, row in zip(of_each_kind(found), rows, strict=True):
            for measure, value in zip(MEASURES, row, strict=True):
                low, high = measures.intervals[measure]
                inside.append(low <= value <= high)
                assert abs(measures[measure] - value) <= high - low
    assert np.mean(inside) >= 0.8


def test_our_weekly_cycle_gives_the_independent_value():
    law = number_down_on_weekdays(PUMPS)
    assert law[:9].sum() == close(SIMULATED["the crew's hours"][1][0][0], 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("repairers", "standbys", "repair"), [(2, 8, 1 / 12), (1, 25, 0.0645)])
def test_the_intervals_cover_about_95_percent_also_for_a_busy_crew(repairers, standbys, repair):
    s = PUMPS.replace(repairers=repairers, standbys=standbys, mean_repair_time=repair)
    law = number_down_on_weekdays(s, 250)
    truth = {"availability": law[: standbys + 1].sum(), "failed": law @ np.arange(len(law))}
    runs = [solve(s, seed=seed) for seed in range(100)]
    assert runs[0].utilization == pytest.approx(0.9 if repairers == 1 else 0.58, abs=0.02)
    for name, value in truth.items():
        assert 88 <= sum(x.intervals[name][0] <= value <= x.intervals[name][1] for x in runs)


@pytest.mark.parametrize("seed", range(20))
def test_no_hours_no_delay_and_one_kind_are_the_plain_model(seed):
    s = random_system(np.random.default_rng(seed))
    own = {
        x: getattr(s, x)
        for x in ("machines", "standbys", "failure_rate", "standby_failure_rate", "repair_rate")
    }
    crew = {x: getattr(s, x) for x in ("repairers", "vacation_size", "vacation_rate")}
    same = [
        s.replace(crew_hours="24/7", operating_hours="Mon-Sun 0-24", time_unit="day"),
        s.replace(mean_delay=0, delay_cv=2),
        Workshop(kinds=[Kind(name="only", **own)], **crew),
    ]
    for found in map(solve, same):
        assert found.method == "exact"
        assert [found[x] for x in MEASURES] == close([solve(s)[x] for x in MEASURES])


def test_the_law_of_a_delay_does_not_matter_to_the_product_form():
    s, [row] = PRODUCT_FORM["a delay"]
    run = mrpopt.simulate(s.replace(delay_cv=0)).to_dict()["measures"]["failed"]
    assert solve(s.replace(delay_cv=0)).failed == close(row[1])
    assert abs(run["mean"] - row[1]) <= run["high"] - run["low"]


def test_a_delay_is_part_of_the_downtime_and_not_of_the_wait():
    found = solve(PRODUCT_FORM["a delay"][0])
    assert found.downtime - found.queue_wait == close(2.5)
    assert found.delayed == close(2 * found.throughput)


def test_an_ample_crew_is_a_repairer_for_every_machine_and_is_not_paid():
    ample, full = forty(repairers="ample"), forty(repairers=47)
    assert solve(ample).availability == close(solve(full).availability)
    assert mrpopt.Problem(ample, mrpopt.Costs(repairer=300, standby_owned=1)).evaluate().cost == 7


def test_a_simulation_repeats_with_its_seed():
    assert solve(PUMPS, seed=3).failed == solve(PUMPS, seed=3).failed != solve(PUMPS, seed=4).failed


@pytest.mark.parametrize(
    ("hours", "same"),
    [
        ("Mon-Fri 8:00-16:00", WEEKDAYS),
        ("Mon-Wed 8-16, Thu-Fri 8-12, Thu-Fri 12-16", WEEKDAYS),
        ("Mon-Fri 13-16, 8-11", "Mon-Fri 8-11, 13-16"),
        ("Mon-Fri 8-4pm", WEEKDAYS),
        ("Mon-Fri 14-22, 6-14", "Mon-Fri 6am-10pm"),
        ("Mon-Fri 22-6", "Mon-Fri 22-24, Tue-Sat 0-6"),
        ("Sun 22-6, Mon-Fri 8-16", "Sun 22-24, Mon 0-6, Mon-Fri 8-16"),
    ],
)
def test_hours_are_read_as_people_write_them(hours, same):
    assert (
        solve(PUMPS.replace(crew_hours=hours)).failed
        == solve(PUMPS.replace(crew_hours=same)).failed
    )


@pytest.mark.parametrize(
    ("hours", "remedy"),
    [
        ("7:30-4", "write 7:30-16, or 7:30-04 for a night"),
        ("8-12, 12:30-4", "write 12:30-16"),
        *((x, "am or pm") for x in ("2-10pm", "10-6am", "2pm-10", "8-12, 1-5", "8am-12pm, 1-5pm")),
    ],
)
def test_hours_that_can_be_read_in_two_ways_are_asked_about(hours, remedy):
    with pytest.raises(InputError, match=remedy):
        PUMPS.replace(crew_hours=f"Mon-Fri {hours}")


@pytest.mark.parametrize("hours", ["", "weekends-ish", "Mon-Fri", "Mon-Fri 8-25", "Mon 8-8:60", 8])
def test_hours_that_cannot_be_read_get_an_example(hours):
    with pytest.raises(InputError, match=r"crew_hours = .*Mon-Fri"):
        PUMPS.replace(crew_hours=hours)


def test_hours_need_a_unit_of_time():
    s = System(machines=2, repairers=1, failure_rate=1, repair_rate=9, crew_hours=WEEKDAYS)
    with pytest.raises(InputError, match="time_unit"):
        solve(s)


def test_two_kinds_of_one_name_are_refused():
    with pytest.raises(InputError, match="'a'"):
        Workshop(repairers=1, kinds=[kind("a", 1, 0, 1, 1), kind("a", 2, 0, 1, 1)])


@pytest.mark.parametrize(
    "method", [mrpopt.generator, lambda s: mrpopt.transient(s, 1), lambda s: solve(s, "matrix")]
)
def test_a_method_for_one_chain_refuses_hours_by_name(method):
    with pytest.raises(mrpopt.MrpoptError, match="crew_hours"):
        method(PUMPS)


SMALL = {
    "a delay": forty(repairers=1, mean_delay=2).replace(machines=6, standbys=2, mean_lifetime=9),
    "a shared crew": Workshop(
        repairers=2, kinds=[kind("a", 2, 1, 5, 1.5), kind("b", 2, 1, 4, 1.5, delay=1)]
    ),
    "an ample crew": Workshop(
        repairers="ample", kinds=[kind("a", 5, 1, 5, 0.4), kind("b", 3, 2, 4, 4, delay=1)]
    ),
}


@pytest.mark.parametrize("name", SMALL)
def test_a_workshops_course_over_time_ends_in_the_product_form(name):
    prices = mrpopt.Costs(shortage=90, standby_owned=7, busy=3, per_repair=2)
    problem = mrpopt.Problem(SMALL[name], prices)
    late, at = mrpopt.transient(problem, 200).iloc[0].drop("time"), problem.evaluate()
    assert late.pop("cost") == close(at.cost, 1e-8)
    assert late.to_dict() == close({name: at.measures[name] for name in late.index}, 1e-8)


def test_the_course_of_kinds_with_their_own_repair_times_ends_in_the_published_values():
    system, rows = next(x for x in SIMULATED.values() if isinstance(x[0], Workshop))
    late = mrpopt.transient(system, 100).iloc[0]
    for own, row in zip(system.kinds, rows, strict=True):
        assert [late[f"{own.name}.{x}"] for x in MEASURES] == close(list(row), 1e-8)


def test_under_an_ample_crew_each_kind_runs_its_own_course():
    whole = mrpopt.transient(SMALL["an ample crew"], [0.5, 2], start=(2, 1, 0, 3))
    alone = [
        mrpopt.transient(Workshop(repairers="ample", kinds=[own]), [0.5, 2], start=start)
        for own, start in zip(SMALL["an ample crew"].kinds, [2, (1, 3)], strict=True)
    ]
    assert list(whole["availability"]) == close(list(alone[0].availability * alone[1].availability))
    assert list(whole["b.failed"]) == close(list(alone[1]["failed"]))


def test_the_course_of_a_workshop_refuses_what_it_cannot_follow():
    with pytest.raises(InputError, match="250,000 states"):
        mrpopt.transient(PRODUCT_FORM["one repair time"][0], 1)
    for start in (1, (9, 0), (0, 0, 1, 0), ("a", 1)):
        with pytest.raises(InputError, match="how many of each kind"):
            mrpopt.transient(SMALL["a shared crew"], 1, start)
