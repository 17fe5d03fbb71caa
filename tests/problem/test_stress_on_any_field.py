import itertools

import pytest
from joint_chain_problems import TWO_REPAIRERS
from paper_problems import MODELS
from scipy.stats import poisson

import mrpopt
from mrpopt import Costs, Kind, Problem, Range, Requirements, Search, Stress, System, Workshop
from mrpopt.problem.stress import under

FLEET = System(machines=6, standbys=2, repairers=2, failure_rate=0.1, repair_rate=1)
SPARES_ONLY = TWO_REPAIRERS.replace(search={"standbys": Range(2, 20)})


def fleet_problem(stress):
    search = {"standbys": Range(0, 9), "repairers": Range(2, 5), "repair_rate": Range(1, 2, 0.5)}
    costs = Costs(standby_owned=3, repairer=5, repair_speed=2)
    return Problem(FLEET, costs, Requirements(availability=0.99), search, stress=[stress])


@pytest.mark.parametrize(
    ("stress", "change"),
    [
        (Stress(scale={"repair_rate": 0.5}), lambda s: {"repair_rate": s.repair_rate / 2}),
        (Stress(scale={"mean_repair_time": 2}), lambda s: {"repair_rate": s.repair_rate / 2}),
        (Stress(scale={"machines": 1.3}), lambda s: {"machines": 8}),
        (Stress(set={"repairers": 1}), lambda s: {"repairers": 1}),
        (Stress(set={"standby_failure_rate": 0.1}), lambda s: {"standby_failure_rate": 0.1}),
        (Stress(set={"mean_delay": 2}), lambda s: {"mean_delay": 2}),
    ],
)
def test_the_optimum_is_that_of_brute_force(stress, change):
    costs = []
    for S, R, mu in itertools.product(range(10), range(2, 6), (1, 1.5, 2)):
        design = FLEET.replace(standbys=S, repairers=R, repair_rate=mu)
        cases = design, design.replace(**change(design))
        if all(mrpopt.solve(case).availability >= 0.99 for case in cases):
            costs.append(3 * S + 5 * R + 2 * R * mu)
    found = mrpopt.optimize(fleet_problem(stress))
    assert (found.status, found.cost) == ("optimal", pytest.approx(min(costs)))


def test_a_constraint_reads_the_stressed_value_of_a_field():
    costs = []
    for S, R in itertools.product(range(10), range(2, 6)):
        design = FLEET.replace(standbys=S, repairers=R)
        cases = design, design.replace(failure_rate=0.1 * 3)
        if all(mrpopt.solve(case).shortage <= 0.2 * case.failure_rate for case in cases):
            costs.append(3 * S + 5 * R)
    problem = Problem(
        FLEET,
        Costs(standby_owned=3, repairer=5),
        Requirements(constraints=["shortage <= 0.2 * failure_rate"]),
        {"standbys": Range(0, 9), "repairers": Range(2, 5)},
        stress=[Stress(scale={"failure_rate": 3})],
    )
    found = mrpopt.optimize(problem)
    assert (found.status, found.cost) == ("optimal", min(costs))


def test_a_strategy_that_does_not_declare_the_field_refuses_it():
    with pytest.raises(mrpopt.UnsupportedError, match="a stress case that changes repair_rate"):
        mrpopt.optimize(fleet_problem(Stress(scale={"repair_rate": 0.5})), "branch-and-bound")


@pytest.mark.parametrize("stress", [{"scale": {"repair_rate": 0.5}}, {"set": {"repair_rate": 0.5}}])
def test_the_gradient_follows_the_stressed_field(stress):
    problem = fleet_problem(Stress(**stress)).replace(search={"repair_rate": Range(0.5, 2)})
    search, name = Search(problem), "availability in stress case 1"
    low, here, high = (search.evaluate(repair_rate=1 + h) for h in (-1e-5, 0, 1e-5))
    expected = (high.excess[name] - low.excess[name]) / 2e-5
    assert search.gradient(here, "repair_rate")[f"excess.{name}"] == pytest.approx(expected)


def test_a_field_of_the_kinds_is_scaled_in_each_kind_or_in_one():
    a = Kind(name="a", machines=3, failure_rate=0.1, repair_rate=1)
    shop = Workshop(repairers=1, kinds=[a, a.replace(name="b", failure_rate=0.2)])
    cases = [Stress(scale={"failure_rate": 2}), Stress(scale={"b": {"failure_rate": 2}})]
    stressed = Problem(shop, stress=cases).evaluate().stress.values()
    assert [[k.failure_rate for k in x.system.kinds] for x in stressed] == [[0.2, 0.4], [0.1, 0.4]]


def test_the_answer_names_a_chains_unscaled_rates():
    found = mrpopt.optimize(SPARES_ONLY.replace(stress=[Stress(repair_factor=0.8)]))
    assert found.system.standbys == 7
    assert [x.values["names"] for x in found.notes] == ["slow_rate and second_rate"]

    every = Stress(repair_factor=0.8, scale={"slow_rate": 0.8, "second_rate": 0.8})
    found = mrpopt.optimize(SPARES_ONLY.replace(stress=[every]))
    assert (found.system.standbys, found.notes) == (9, ())


@pytest.mark.parametrize(
    ("key", "text", "factor"),
    [
        ("mean_delay", "50% more", 1.5),
        ("mean_delay", "50% longer", 1.5),
        ("mean_delay", "25% faster", 0.8),
        ("mean_repair_time", "20% shorter", 0.8),
        ("repair_rate", "25% longer", 0.8),
        ("repair_rate", "20% slower", 0.8),
        ("machines", "+50%", 1.5),
    ],
)
def test_a_scale_may_be_written_as_a_change(tmp_path, key, text, factor):
    model = (MODELS / "wu-ke.toml").read_text("utf-8")
    path = tmp_path / "stressed.toml"
    path.write_text(f'{model}\n[[stress]]\nscale = {{ {key} = "{text}" }}\n', "utf-8")
    by_setting = mrpopt.load(MODELS / "wu-ke.toml", {f"stress.1.scale.{key}": text})
    for problem in (mrpopt.load(path), by_setting):
        assert dict(problem.stress[0].scale) == {key: pytest.approx(factor)}


def test_a_scale_is_never_read_as_a_time():
    with pytest.raises(mrpopt.InputError, match=r"scale\.mean_delay = '36 h' is not valid"):
        mrpopt.load(
            MODELS / "wu-ke.toml", {"time_unit": "day", "stress.1.scale.mean_delay": "36 h"}
        )


def test_a_file_and_a_setting_hold_the_tables(tmp_path):
    settings = {"stress.1.scale.mean_lifetime": 0.8, "stress.1.set.mean_delay": 2}
    problem = mrpopt.load(MODELS / "wu-ke.toml", settings)
    assert problem.stress == (Stress(scale={"mean_lifetime": 0.8}, set={"mean_delay": 2}),)
    mrpopt.save(problem, tmp_path / "copy.toml")
    assert mrpopt.load(tmp_path / "copy.toml") == problem


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ({"scale": {"repair_rat": 0.5}}, "scale: unknown field 'repair_rat': did you mean"),
        ({"scale": {"repair_rate": -1}}, "scale.repair_rate = -1 is not valid"),
        ({"scale": 2}, "give a table of fields"),
        ({"scale": {"vacation_rate": 2}}, "has no number to scale"),
        ({"set": {"repair_rate": "fast"}}, "set.repair_rate = 'fast' is not valid"),
        ({"set": {"switch_failure_probability": 2}}, "a chance from 0 to 1"),
    ],
)
def test_bad_input_names_the_field(stress, message):
    with pytest.raises(mrpopt.InputError, match=f"stress, number 1: .*{message}"):
        Problem(FLEET, stress=[stress])


@pytest.mark.parametrize(
    ("key", "loads"), [("demand_rate", (1.5, 6)), ("pump.demand_rate", (1, 6))]
)
def test_a_pool_is_stocked_for_a_scaled_demand(key, loads):
    kinds = [
        Kind(name="gearbox", demand_rate=10, mean_repair_time=0.1),
        Kind(name="pump", demand_rate=50, mean_repair_time=0.08),
    ]
    pool, stress = Workshop(repairers="ample", kinds=kinds), Stress(scale={key: 1.5})
    problem = Problem(pool, Costs(standby_owned=1), Requirements(availability=0.99), stress=stress)
    stocks = [kind.standbys for kind in mrpopt.optimize(problem).system.kinds]
    assert stocks == poisson.ppf(0.99, loads).tolist()  # by Palm's theorem


def test_a_case_may_change_a_priority_or_the_need_of_a_period():
    kinds = [Kind(name=name, machines=4, failure_rate=0.1, repair_rate=1) for name in "ab"]
    stress = Stress(set={"b.priority": 1})
    stressed = under(stress, Workshop(repairers=1, kinds=kinds))
    assert [kind.priority for kind in stressed.kinds] == [None, 1]
    demand = [
        {"name": "day", "hours": "Mon-Fri 8-16", "machines": 4},
        {"name": "night", "hours": "Mon-Fri 22-6", "machines": 0},
    ]
    week = FLEET.replace(demand=demand, time_unit="day")
    assert under(Stress(scale={"day.machines": 1.25}), week).demand[0].machines == 5
    with pytest.raises(mrpopt.InputError, match=r"unknown field 'night\.machines'"):
        under(Stress(set={"night.machines": 2}), week)


def test_the_smallest_valid_rate_can_be_scaled_down():
    fleet = FLEET.replace(standby_failure_rate=1e-30)
    stressed = Problem(fleet, stress=[Stress(name="a", scale={"standby_failure_rate": 0.5})])
    assert stressed.evaluate().stress["a"].system.standby_failure_rate == 1e-30
