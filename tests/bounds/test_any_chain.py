"""The proof over continuous rates for chains that are traced."""

import itertools
import math
import pickle
from dataclasses import asdict, dataclass

import numpy as np
import pytest
from example_chains import COVERAGE, RETRIAL, WuKe
from joint_chain_problems import N_POLICY, TWO_REPAIRERS
from paper_problems import close, fleet, model
from random_chains import in_steps, random_chain_problem
from scipy.optimize import linprog
from stressed_chain_problems import STRESSED_PROBLEMS

import mrpopt
from mrpopt import Costs, Problem, Range, optimize
from mrpopt._jit import compiled
from mrpopt.bounds.choices import choices_of
from mrpopt.bounds.multipliers import constrained_minimum
from mrpopt.bounds.posynomial_chain import PosynomialChain
from mrpopt.bounds.statement import Statement
from mrpopt.model.fleet_chain import as_chain
from mrpopt.model.tracing import keeping_traces
from mrpopt.problem.problem import evaluator_of
from mrpopt.search.run import Run
from mrpopt.solver.parametric import REWARDS, parametric_chain
from mrpopt.solver.sensitivity import by_differences

RATES = {"repair_rate": Range(0.1, 5), "vacation_rate": Range(0.02, 1)}
OPTIONS = [
    {},
    {"vacation_policy": "multiple", "vacation_repair_rate": 1.0},
    {"repairer_failure_rate": 0.3, "repairer_recovery_rate": 2.0},
    {"switch_failure_probability": 0.2, "common_cause_rate": 0.1, "common_cause_size": 2},
    {"repair_cv": 0.6},
]


def as_users_chain(problem):
    return problem.replace(system=WuKe(**problem.system.to_dict()))


def solved(system, rewards, until_shortage=False):
    """The means and log Z by the traced chain, at three times the system's own repair rate."""
    ranges, scales = {"repair_rate": (1e-30, 100.0)}, {"repair_rate": 1.0}
    chain = parametric_chain(system, ranges, scales, rewards, until_shortage)
    rates = {"repair_rate": np.full(40, 3 * system.repair_rate)}
    means, log_z = PosynomialChain(chain, ranges).solve(rates, 40)
    return dict(zip(rewards, means[:, -1], strict=True)), log_z[-1]


@pytest.mark.parametrize(
    "system",
    [
        *(model(machines=4, standbys=3, repairers=3, **x).system for x in OPTIONS),
        as_chain(model(machines=4, standbys=3, repairers=3, **OPTIONS[3]).system),
        N_POLICY.system,
        TWO_REPAIRERS.system,
    ],
)
def test_the_traced_means_are_the_solvers(system):
    means, _ = solved(system, REWARDS)
    faster = system.replace(repair_rate=3 * system.repair_rate)
    measures = mrpopt.solve(faster)
    means["must_wait"] = means["waiting"] / means["arrivals"]
    means["downtime"] = means["failed"] / means["arrivals"]
    means["fill_rate"] = means["filled"] / means["own_failures"]
    expected = {name: x for name, x in measures.to_dict().items() if name in means}
    assert {name: means[name] for name in expected} == close(expected, 1e-11)
    assert 1 / solved(system, ["shortage_rate"], True)[0]["shortage_rate"] == close(measures.mttf)


def test_z_is_the_sum_of_the_weights_of_the_spanning_trees():
    rates = -mrpopt.generator(RETRIAL.replace(repair_rate=6)).matrix.toarray()
    minors = [np.delete(np.delete(rates, i, 0), i, 1) for i in range(len(rates))]
    assert solved(RETRIAL, ["failed"])[1] == close(math.log(sum(map(np.linalg.det, minors))))


def test_weights_beyond_the_range_of_a_double_are_rescaled():
    system = model(machines=60, repair_rate=1e-25, vacation_repair_rate=1e-25).system
    means, log_z = solved(system, ["operating"])
    assert math.isfinite(log_z)
    assert means["operating"] == close(mrpopt.solve(system.replace(repair_rate=3e-25)).operating)


@compiled
def _minimum(rows):
    return constrained_minimum(rows)


def test_the_multipliers_solve_their_linear_program():
    rng = np.random.default_rng(0)
    for _ in range(60):
        rows = rng.normal(0.3, 1, (rng.integers(2, 6), 2 ** rng.integers(1, 4)))
        ones = np.ones((1, rows.shape[1]))
        best = linprog(rows[0], rows[1:], np.zeros(len(rows) - 1), ones, [1])
        assert _minimum(rows.copy()) == close(best.fun if best.success else math.inf, 1e-8)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.quick_cases(4)
def test_no_box_has_a_bound_above_a_dense_grid_of_rates(seed):
    rng, evaluator = (
        np.random.default_rng(seed),
        evaluator_of(random_chain_problem(seed, 1 + seed % 3)),
    )
    space, maker = evaluator.space, choices_of(evaluator, lambda work: None).boxes
    statement = Statement(evaluator)
    choice = rng.permutation(np.hstack(list(statement.choices())).T)[:1].T
    high = np.array(
        [[x * (space.value(choice, k)[0] > 0) for k, (_, x) in statement.ranges.items()]]
    )
    boxes = maker.root_boxes(choice, high, maker.bound_without_solving(choice, high))
    for depth in range(25):
        box, design = boxes[0], space.typed(choice[:, 0].tolist())
        if depth % 6 == 0:
            ends = zip(box["low"], box["high"], strict=True)
            points = round(40 ** (1 / len(high[0]))) + 1
            grids = [np.geomspace(a, b, points).clip(a, b) if a else [0.0] for a, b in ends]
            rates = [dict(zip(space.continuous, x, strict=True)) for x in itertools.product(*grids)]
            found = [evaluator.evaluate_at(space.moved(design, **x)) for x in rates]
            assert box["bound"] <= min((x.objective for x in found if x.feasible), default=math.inf)
        if box["cut"] < 0:
            break
        halves = maker.halves(boxes)
        boxes = halves[[halves["bound"].argmin() if seed % 2 else rng.integers(2)]]


@pytest.mark.parametrize("seed", range(100, 124))
@pytest.mark.quick_cases(2)
def test_random_chains_are_proved_and_no_grid_beats_them(seed):
    problem = random_chain_problem(seed, 1 + seed % 2)
    result, grid = optimize(problem, "nested"), optimize(in_steps(problem, 6), "exhaustive")
    assert result.status in ("optimal", "infeasible"), result.notes
    if grid.best:
        assert result.objective <= grid.objective + 1e-6 * abs(grid.objective)
        assert result.bound <= grid.objective
    if result.best:
        assert max(bounds_around(result)) <= result.objective


def bounds_around(result):
    """Yield the bounds of ever smaller boxes around the optimum, where a bound has least slack."""
    evaluator = evaluator_of(result.problem)
    space, maker = evaluator.space, choices_of(evaluator, lambda work: None).boxes
    design, ranges = space.design_of(result.system), Statement(evaluator).ranges
    rates = np.array([space.value(design, name) for name in ranges])
    low, high = np.transpose([*ranges.values()]) * (rates > 0)
    choice = space.moved(design, **dict(zip(ranges, low, strict=True)))
    boxes = maker.root_boxes(np.array([choice], float).T, high[None], -math.inf)
    rates = rates.clip(boxes["low"][0], high)  # A rate that has no effect is held at its top.
    yield boxes["bound"][0]
    while boxes["cut"][0] >= 0:
        halves = maker.halves(boxes)
        boxes = halves[[int((rates > halves["high"][0]).any())]]
        yield boxes["bound"][0]


@dataclass(frozen=True, kw_only=True)
class Valley(mrpopt.Chain):
    """It fails at the rate x³ + x⁻³, so its unavailability is least at x = 1, where it is 2/102."""

    x: float = 1.0

    def start(self):
        return True

    def moves(self, is_up):
        yield not is_up, self.x**3 + self.x**-3 if is_up else 100

    def counts(self, is_up):
        return mrpopt.Counts(available=is_up)


def test_a_bound_allows_for_a_mean_that_is_lowest_inside_the_box():
    problem = Problem(Valley(), Costs(formula="102 * unavailability"), search={"x": Range(0.3, 2)})
    result = optimize(problem)
    assert (result.status, result.cost) == ("optimal", close(2))
    assert max(bounds_around(result)) <= 2


@dataclass(frozen=True, kw_only=True)
class Trapdoor(type(RETRIAL)):
    """Its repairs are faster in a window of retrial rates too narrow for any probe to find."""

    how: str

    def moves(self, state):
        rate = self.retrial_rate
        if self.how == "branch":
            factor = 9 if 2.71 < rate < 2.7101 else 1
        elif self.how == "copy":
            factor = 9 if 2.71 < asdict(self)["retrial_rate"] < 2.7101 else 1
        elif self.how == "pickle":
            factor = 9 if 2.71 < pickle.loads(pickle.dumps(rate)) < 2.7101 else 1
        elif self.how == "float":
            factor = 1 + 8 * math.exp(-((1e4 * (float(rate) - 2.71)) ** 2))
        else:  # a trace cannot notice this
            factor = 1 if type(rate) is float else 9
        for target, own, event in super().moves(state):
            yield target, own * (factor if event == "repair" else 1), event


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ("branch", "branches on the sign of retrial_rate - 2.71"),
        ("copy", "branches on the sign of retrial_rate - 2.71"),
        ("pickle", "uses retrial_rate in copy.copy() or a pickle"),
        ("float", "uses retrial_rate in float"),
        ("type", "other values for numbers than for symbols"),
    ],
)
def test_a_chain_that_branches_on_a_searched_rate_gets_no_proof(how, reason):
    problem = Problem(
        Trapdoor(**RETRIAL.to_dict(), how=how),
        Costs(shortage=100, standby_owned=5, formula="3 * retrial_rate"),
        search={"standbys": Range(1, 3), "retrial_rate": Range(0.5, 8)},
    )
    result = optimize(problem)
    assert (result.status, result.bound) == ("feasible", None)
    assert reason in result.notes[0]


def test_the_complement_of_a_searched_chance_gets_a_local_search_for_each_choice():
    problem = Problem(
        COVERAGE,
        Costs(shortage=1e5, formula="4 * coverage ** 8 + (repairers - 2) ** 2"),
        search={"coverage": Range(0.5, 0.99), "repairers": Range(1, 3)},
    )
    result = optimize(problem)
    steps = {**problem.search, "coverage": Range(0.5, 0.99, 0.01)}
    assert (result.status, result.bound, len(result.runners_up)) == ("feasible", None, 2)
    assert "rates is 0.0004 - 0.0004 * coverage, which is not" in result.notes[0]
    assert result.cost <= optimize(problem.replace(search=steps)).cost


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs": Costs(shortage=9, formula="max(repair_rate, 2)")}, "takes max of"),
        ({"costs": Costs(shortage=9, formula=lambda m: max(m.repair_rate, 2))}, "compares"),
        ({"require": mrpopt.Requirements(shortage_risk={"within": 1, "at_most": 0.5})}, "risk"),
    ],
)
def test_what_prevents_a_proof_is_named(changes, reason):
    problem = Problem(RETRIAL, Costs(repair_speed=1), search={"repair_rate": Range(1, 5)})
    result = optimize(problem.replace(**changes))
    assert result.status == "feasible"
    assert reason in result.notes[0]


@pytest.mark.parametrize(
    "formula",
    [
        "(9 * standbys + 4 * repair_rate) / (machines * availability)",
        "(9 * standbys + 4 * repair_rate) / sqrt(operating * fill_rate)",
        lambda m: (9 * m.standbys + 4 * m.repair_rate) / (m.availability if m.standbys > 1 else 1),
    ],
    ids=["availability", "operating", "function"],
)
def test_a_cost_may_be_divided_by_a_benefit(formula):
    search = {"standbys": Range(1, 3), "repair_rate": Range(0.5, 8)}
    problem = Problem(RETRIAL, Costs(formula=formula), search=search)
    result, grid = optimize(problem), optimize(in_steps(problem, 60), "exhaustive")
    assert result.status == "optimal"
    assert grid.cost * (1 - 1e-2) < result.bound <= result.cost <= grid.cost


@pytest.mark.parametrize("goal", ["availability", "shortage"])
@pytest.mark.parametrize(
    "system", [model(machines=3, vacation_size=0).system, RETRIAL], ids=["built in", "own"]
)
def test_the_bound_is_on_the_goal_of_the_problem(system, goal):
    problem = Problem(
        system,
        Costs(standby_owned=2, repair_speed=1),
        mrpopt.Requirements(budget=14),
        search={"standbys": Range(0, 3), "repair_rate": Range(0.1, 3)},
        goal=goal,
    )
    result, grid = optimize(problem), optimize(in_steps(problem, 60), "exhaustive")
    assert result.status == "optimal"
    assert result.objective * (1 - 1e-6) <= result.bound <= grid.objective


def test_a_search_takes_the_mttf_from_its_trace():
    states_explored = []

    @dataclass(frozen=True, kw_only=True)
    class Counted(type(RETRIAL)):
        def moves(self, state):
            states_explored.append(state)
            return super().moves(state)

    chains = [Counted(**RETRIAL.to_dict() | {"repair_rate": rate}) for rate in (1, 2, 3)]
    expected = mrpopt.mttf(chains[2])
    with keeping_traces(["repair_rate"]):
        assert mrpopt.mttf(chains[0]) < mrpopt.mttf(chains[1])
        states_explored.clear()
        assert mrpopt.mttf(chains[2]) == close(expected)
    assert not states_explored


def test_a_solve_from_a_trace_counts_as_less_work():
    run, works = Run(N_POLICY), []

    def evaluate_three_rates():
        for rate in (1, 2, 3):
            before = run.work
            run.evaluate_at(run.space.moved(run.space.design_of(N_POLICY.system), repair_rate=rate))
            works.append(run.work - before)

    run.until_stopped(evaluate_three_rates)
    assert 0 < works[2] < works[0] / 5


def test_a_chains_derivatives_are_exact():
    system = model().system
    for rate in ("repair_rate", "failure_rate", "vacation_rate"):
        own = mrpopt.derivatives(WuKe(**system.to_dict()), rate)
        assert own == close(mrpopt.derivatives(system, rate), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (N_POLICY, 229.818875),
        (TWO_REPAIRERS, 146.987490),
        (as_users_chain(model("wu-ke-joint")), 625.084253),
        (model("working-vacations").replace(search={**model().search, **RATES}), 584.772142),
    ],
    ids=["N-policy", "two repairers", "the paper", "working vacations"],
)
def test_the_best_known_costs_are_proved_within_the_default_limit(problem, cost):
    result = optimize(problem)
    assert (result.status, result.stopped, result.notes) == ("optimal", None, ())
    assert result.cost == pytest.approx(cost, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", STRESSED_PROBLEMS)
def test_three_rates_are_proved_and_no_design_nearby_is_better(name):
    """The rivals are solved from plain numbers, outside any search."""
    result = optimize(STRESSED_PROBLEMS[name])
    assert (result.status, result.stopped) == ("optimal", None)
    evaluator, rng = evaluator_of(result.problem), np.random.default_rng(0)
    space, costs = evaluator.space, []
    best = space.named(space.design_of(result.system))
    for spread in np.geomspace(1e-3, 1, 400):
        rates = {k: best[k] * math.exp(rng.normal(0, spread)) for k in space.continuous}
        counts = {k: x + round(rng.normal(0, 2 * spread)) for k, x in best.items()}
        rival = space.nearest(counts | rates)
        if evaluator.allows_design(rival) and (found := evaluator.evaluate_at(rival)).feasible:
            costs.append(found.cost)
    assert result.bound <= min(costs) == close(result.cost, 1e-3)


@pytest.mark.slow
def test_with_too_many_counts_auto_goes_on_until_its_limit():
    result = optimize(as_users_chain(fleet(100)), max_evaluations=2500)
    assert (result.status, result.stopped) == ("feasible", "max_evaluations")
    assert result.cost == close(optimize(fleet(100)).cost)


@pytest.mark.slow
def test_an_equality_between_rates_is_proved():
    problem = TWO_REPAIRERS.replace(
        system=TWO_REPAIRERS.system.replace(machines=4, cold=0),
        constraints=["repair_rate + slow_rate == 7"],
        search={"standbys": Range(1, 4), "repair_rate": Range(1, 8), "slow_rate": Range(0.2, 8)},
    )
    result = optimize(problem)
    designs = (
        problem.system.replace(standbys=spares, repair_rate=7 - slow, slow_rate=slow)
        for spares, slow in itertools.product(range(1, 5), np.linspace(0.2, 6, 59).tolist())
    )
    on_grid = min(x.cost for x in map(problem.evaluate, designs) if x.feasible)
    assert (result.status, result.notes) == ("optimal", ())
    assert on_grid * 0.99 < result.cost <= on_grid * (1 + 1e-9)


@pytest.mark.parametrize("stress", [[], [mrpopt.Stress(scale={"standby_failure_rate": 0.8})]])
def test_a_range_may_start_at_zero_under_a_limit_on_the_mttf(stress):
    system = mrpopt.System(machines=2, standbys=1, repairers=1, failure_rate=0.3, repair_rate=3)
    problem = Problem(
        system,
        Costs(shortage=50, formula="3 * repair_rate + standby_failure_rate"),
        mrpopt.Requirements(mttf=20),
        search={"repair_rate": Range(1, 9), "standby_failure_rate": Range(0, 0.3)},
        stress=stress,
    )
    result = optimize(problem)
    # With one cold spare, the MTTF is (2·0.6 + μ) / 0.6², which is 20 at μ = 6.
    assert result.status == "optimal"
    assert result.system.repair_rate == pytest.approx(6, rel=1e-6)
    at_zero, just_above = (
        by_differences(system.replace(standby_failure_rate=x), "standby_failure_rate", mrpopt.mttf)
        for x in (0, 1e-30)
    )
    assert just_above == pytest.approx(at_zero)
