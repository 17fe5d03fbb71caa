"""A user's own costs and constraints, as text and as functions."""

import itertools
import math

import numpy as np
import pytest
from example_chains import RETRIAL, Retrial
from paper_problems import close, counts, fleet, model
from workshop_references import twins

import mrpopt
from mrpopt import Costs, InputError, Problem, Range, Requirements, System, optimize

SMALL = System(machines=4, repairers=1, failure_rate=0.3, repair_rate=1.2, vacation_rate=0.5)
SPACE = {"standbys": Range(0, 4), "repairers": Range(1, 3), "vacation_size": Range(0, 2)}
TERMS = {
    "failed": lambda m, s: m.failed,
    "queue_wait": lambda m, s: m.queue_wait,
    "shortage ** 2": lambda m, s: m.shortage**2,
    "sqrt(standbys) * repairers": lambda m, s: math.sqrt(s.standbys) * s.repairers,
    "max(idle, 1 - on_vacation)": lambda m, s: max(m.idle, 1 - m.on_vacation),
    "exp(-fill_rate)": lambda m, s: math.exp(-m.fill_rate),
    "log(1 + standbys) / availability": lambda m, s: math.log(1 + s.standbys) / m.availability,
}
CONSTRAINTS = {
    "must_wait <= 0.3": lambda m, s: m.must_wait <= 0.3,
    "standbys + 2 * repairers <= 7": lambda m, s: s.standbys + 2 * s.repairers <= 7,
    "busy / repairers >= 0.35": lambda m, s: m.busy / s.repairers >= 0.35,
    "vacation_size == 1": lambda m, s: s.vacation_size == 1,
}


def as_formula(problem):
    """The same problem with its prices, which are the paper's, written out."""
    c = problem.costs
    text = (
        f"{c.failed} * failed + {c.shortage} * shortage + {c.standby_unused} * standby "
        f"+ {c.busy} * busy + {c.idle} * idle + {c.repairer} * repairers "
        f"- {c.vacation_reward} * on_vacation"
    )
    return problem.replace(costs=Costs(formula=text))


@pytest.mark.parametrize(
    ("problem", "strategy"),
    [
        (model(), "exhaustive"),
        (model(), "auto"),
        (fleet(5), "pyomo"),
        (fleet(5), "optuna:sampler=random:trials=400"),
        (model("wu-ke-rates"), "scipy"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_the_papers_cost_as_a_formula_gives_the_optimum_of_its_prices(problem, strategy):
    priced, found = optimize(problem, strategy), optimize(as_formula(problem), strategy)
    assert (found.status, counts(found.system)) == (priced.status, counts(priced.system))
    assert found.cost == close(priced.cost, 1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_random_formulas_and_constraints_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    terms = {
        str(x): round(rng.uniform(-5, 30), 2) for x in rng.choice(list(TERMS), 3, replace=False)
    }
    limits = [str(x) for x in rng.choice(list(CONSTRAINTS), seed % 3, replace=False)]
    costs = []
    for S, R, V in itertools.product(range(5), range(1, 4), range(3)):
        if V <= R:
            m = mrpopt.solve(s := SMALL.replace(standbys=S, repairers=R, vacation_size=V))
            if all(CONSTRAINTS[x](m, s) for x in limits):
                costs.append(3 * R + sum(k * TERMS[x](m, s) for x, k in terms.items()))

    formula = " + ".join(f"{k} * ({x})" for x, k in terms.items())
    found = optimize(
        Problem(SMALL, Costs(repairer=3, formula=formula), Requirements(constraints=limits), SPACE)
    )
    assert found.status == ("optimal" if costs else "infeasible")
    assert not costs or found.cost == close(min(costs), 1e-9)


def test_functions_give_what_texts_do():
    texts = (
        Costs(formula="9 * failed + repairers ** 2"),
        Requirements(constraints=["must_wait <= 0.2"]),
    )
    functions = (
        Costs(formula=lambda m: 9 * m.failed + m.repairers**2),
        Requirements(constraints=[lambda m: m.must_wait - 0.2]),
    )
    one, other = (optimize(Problem(SMALL, *stated, SPACE)) for stated in (texts, functions))
    assert (one.system, one.cost) == (other.system, close(other.cost))


def test_a_limit_on_waiting_sizes_the_crew():
    s = System(machines=60, repairers=1, mean_lifetime=40, mean_repair_time=3)
    require = Requirements(constraints=["must_wait <= 0.01"])
    found = optimize(Problem(s, Costs(repairer=1), require, {"repairers": Range(1, 60)}))
    assert (found.status, found.system.repairers) == ("optimal", 10)


def test_a_design_that_a_constraint_on_decisions_removes_is_never_built(monkeypatch):
    built, start = set(), Retrial.start
    monkeypatch.setattr(Retrial, "start", lambda self: built.add(self.standbys) or start(self))
    require = Requirements(constraints=["standbys <= 3"])
    found = optimize(
        Problem(RETRIAL, Costs(formula="orbit + shortage * 99"), require, {"standbys": Range(0, 9)})
    )
    assert found.system.standbys == max(built) == 3


def test_a_formula_gives_a_chains_own_rate_a_price():
    costs = Costs(formula="5 * orbit + 2 * retrial_rate ** 2")
    problem = Problem(RETRIAL, costs, search={"retrial_rate": Range(0.01, 10)})
    grid = [
        problem.evaluate(RETRIAL.replace(retrial_rate=x)).cost for x in np.linspace(0.3, 3, 200)
    ]
    assert min(grid) - 1e-3 <= optimize(problem, "scipy").cost <= min(grid)


def test_the_derivative_of_a_formula_is_that_of_its_values():
    problem = Problem(
        SMALL, Costs(formula="exp(failed) * repair_rate ** 2 + max(queue_wait, 0.01)")
    )
    low, high = (problem.evaluate(SMALL.replace(repair_rate=1.2 + h)).cost for h in (-1e-6, 1e-6))
    table = mrpopt.elasticities(problem, of=["cost"], relative=False).set_index("rate")
    assert table.loc["repair_rate", "cost"] == close((high - low) / 2e-6, 1e-7)


@pytest.mark.parametrize("strategy", ["branch-and-bound", "pyomo"])
def test_a_method_that_cannot_cover_a_formula_refuses_it(strategy):
    with pytest.raises(mrpopt.UnsupportedError, match=r"formula|linear"):
        optimize(Problem(SMALL, Costs(formula="failed ** 2"), search=SPACE), strategy)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "use only numbers"),
        ("failed.__class__", "use only numbers"),
        ("[x for x in (1, 2)]", "use only numbers"),
        ("9 ** 9 ** 9", "powers within"),
        ("-" * 200 + "1", "nest at most"),
        ("1 + " * 999 + "1", "2,000 characters"),
        ("sqr(failed)", "sqrt"),
        ("5 * faild", "failed"),
        ("log(-failed)", "standbys"),
    ],
    ids=lambda x: x[:20],
)
def test_a_formula_is_arithmetic_and_never_code(text, message):
    with pytest.raises(InputError, match=message):
        Problem(SMALL, Costs(formula=text)).evaluate()


def test_a_formula_is_kept_in_a_model_file(tmp_path):
    problem = Problem(
        SMALL, Costs(formula="2 * failed"), Requirements(constraints=["must_wait <= 0.5"])
    )
    mrpopt.save(problem, tmp_path / "m.toml")
    assert mrpopt.load(tmp_path / "m.toml") == problem


@pytest.mark.parametrize(
    "constraint",
    [
        "queue_wait <= 0.02",
        "downtime * repairers < 1 + standbys",
        "fill_rate >= 0.95",
        "utilization <= 0.4",
        "machine_availability >= 0.8",
    ],
)
def test_pyomo_takes_a_constraint_on_a_ratio(constraint):
    free = Problem(SMALL, Costs(repairer=30, standby_owned=8, failed=20), search=SPACE)
    problem = free.replace(require=Requirements(constraints=[constraint]))
    found, every = optimize(problem, "pyomo"), optimize(problem, "exhaustive")
    assert (found.status, counts(found.system)) == ("optimal", counts(every.system))
    assert every.cost > optimize(free).cost


@pytest.mark.parametrize(
    ("constraint", "is_met"),
    [
        ("mean_repair_time <= 49", True),
        ("mean_repair_time < 49", False),
        ("mean_repair_time > 49", False),
        ("mean_repair_time <= 48.9999999999", False),
        ("0.1 * repairers + 0.2 <= 0.3", True),
    ],
)
def test_rounding_decides_no_constraint(constraint, is_met):
    problem = Problem(SMALL.replace(mean_repair_time=49)).replace(constraints=[constraint])
    assert problem.evaluate().feasible == is_met


def test_a_workshops_machines_are_those_of_the_design():
    problem = twins(search={"machines": Range(17, 20)}, revenue=50, availability=None)
    assert optimize(problem.replace(constraints=["machines <= 36"])).system.machines == 36


@pytest.mark.parametrize(
    "changes",
    [{"repairers": "ample", "formula": "100 / a.mean_repair_time"}, {"repair_speed": 100}],
)
def test_the_elasticity_of_a_workshops_cost_is_that_of_its_values(changes):
    problem = twins(**changes)
    if "repair_speed" in changes:  # with one kind, whose rate may change under a counted crew
        problem = problem.replace(system=problem.system.replace(kinds=problem.system.kinds[:1]))
    faster = problem.replace(**{"a.repair_rate": 1.01})
    rise = faster.evaluate().cost / problem.evaluate().cost - 1
    assert mrpopt.elasticities(problem).set_index("rate")["cost"]["a.repair_rate"] == close(
        100 * rise, 1e-8
    )


def test_a_function_reads_the_cost_without_stress_as_a_text_does():
    problem = Problem(SMALL, Costs(failed=10, repairer=50), stress=[{"failure_factor": 1.5}])
    most = problem.evaluate().cost + 0.01
    for constraint in (f"cost <= {most}", lambda m: m.cost - most):
        assert problem.replace(constraints=[constraint]).evaluate().feasible


def on_a_line():
    """Two rates whose sum is limited, and the least cost on a fine grid along that limit."""
    costs = Costs(failed=100, formula="repair_rate ** 2 + retrial_rate ** 2")
    require = Requirements(constraints=["repair_rate + retrial_rate <= 3"])
    search = {"repair_rate": Range(0, 5), "retrial_rate": Range(0.1, 5)}
    problem = Problem(RETRIAL, costs, require, search)
    line = (RETRIAL.replace(repair_rate=x, retrial_rate=3 - x) for x in np.linspace(0.5, 2.8, 231))
    return problem, min(problem.evaluate(design).cost for design in line)


@pytest.mark.parametrize("strategy", ["auto", "scipy"])
def test_a_limit_on_continuous_rates_is_reached(strategy):
    problem, least = on_a_line()
    assert least * (1 - 1e-4) < optimize(problem, strategy).cost <= least * (1 + 1e-9)


def test_a_black_box_is_true_on_both_sides_of_such_a_limit():
    problem, _ = on_a_line()
    f, beyond = mrpopt.black_box(problem), RETRIAL.replace(repair_rate=2, retrial_rate=1.5)
    assert f([2, 1.5]) == problem.evaluate(beyond).cost
    assert f.excess([2, 1.5])[0] > 0
    assert (f.jacobian([2, 1.5]) > 0).all()
