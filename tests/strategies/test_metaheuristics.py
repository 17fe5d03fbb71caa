"""Optuna, pymoo and annealing: every kind of problem, their budgets and their options."""

import importlib.util
import statistics

import pytest
from example_chains import CallOut
from paper_problems import fleet, model

import mrpopt
from mrpopt import InputError, Range, Stress, UnsupportedError, optimize
from mrpopt.strategies import Pymoo

PYMOO = [f"pymoo:algorithm={name}" for name in ("ga", "pso", "de", "pattern")]
METHODS = [*PYMOO, "annealing", "optuna"]


def small(**settings):
    search = {"standbys": Range(1, 6), "repairers": Range(2, 5)}
    return model(machines=4, vacation_size=1, **settings).replace(search=search)


CALL_OUT = CallOut(machines=4, repairers=2, failure_rate=0.3, repair_rate=2, threshold=2)
VARIED = {
    "options": small(vacation_policy="multiple", switch_failure_probability=0.1, repair_cv=2),
    "stress": small().replace(stress=[Stress(failure_factor=1.5)]),
    "availability": small().replace(budget=600, goal="availability"),
    "profit": small().replace(revenue=500),
    "machines": small().replace(search={"machines": Range(2, 7), "standbys": Range(1, 4)}),
    "chain": small().replace(
        system=CALL_OUT, search={"threshold": Range(1, 4), "standbys": Range(0, 5)}
    ),
}


@pytest.mark.parametrize("kind", VARIED)
@pytest.mark.quick_cases(1)
def test_every_kind_of_problem_is_compared(kind):
    problem = VARIED[kind]
    best = optimize(problem, "exhaustive")
    table = mrpopt.compare(problem, METHODS, seeds=1, max_evaluations=30)
    assert set(table["reference"]) == {best.objective}
    assert list(table["reached"]) == [1] * len(METHODS)
    assert list(table["cost"]) == pytest.approx([best.cost] * len(METHODS))
    for name in problem.search:
        assert set(mrpopt.runs(table)[name]) == {getattr(best.system, name)}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [9, 10, 11, 43])
def test_it_spends_its_evaluations_and_no_more(method, limit):
    assert optimize(model("wu-ke-joint"), method, max_evaluations=limit).evaluations == limit


@pytest.mark.parametrize("method", [*PYMOO, "annealing", "optuna:sampler=random"])
def test_with_no_limit_it_stops_at_300_evaluations_in_a_comparison_too(method):
    assert mrpopt.compare(fleet(20), [method], seeds=1)["evaluations"][0] == 300


@pytest.mark.parametrize("method", [*PYMOO, "annealing"])
def test_seeds_differ_and_each_repeats(method):
    def path(seed):
        result = optimize(model("wu-ke-joint"), method, seed=seed, max_evaluations=60)
        return [(step.evaluations, step.cost) for step in result.history]

    assert path(1) == path(1) != path(2)


@pytest.mark.slow
@pytest.mark.parametrize("method", [*PYMOO, "annealing"])
def test_it_beats_random_search(method):
    def median(strategy):
        runs = (optimize(fleet(40), strategy, seed=seed, max_evaluations=300) for seed in range(7))
        return statistics.median(run.cost for run in runs)

    assert median(method) < median("optuna:sampler=random")


@pytest.mark.parametrize(
    "changed",
    [
        *(f"pymoo:algorithm=ga:{x}" for x in ("population=6", "crossover=0.1", "mutation=0.1")),
        *(f"pymoo:algorithm=pso:{x}" for x in ("inertia=0.1", "cognitive=0.1", "social=0.5")),
        *(f"pymoo:algorithm=de:{x}" for x in ("variant=rand/1/bin", "weight=0.3", "crossover=0.1")),
        *("pymoo:algorithm=ga:eta=30", "pymoo:algorithm=pattern:step=0.1"),
        *(f"annealing:{x}" for x in ("temperature=100", "visit=2", "local_search=false")),
    ],
)
def test_an_option_changes_the_run(changed):
    usual = changed.rpartition(":")[0]
    a, b = (optimize(model("wu-ke-joint"), x, max_evaluations=80) for x in (usual, changed))
    assert [step.cost for step in a.history] != [step.cost for step in b.history]


def test_an_option_of_another_algorithm_is_refused():
    with pytest.raises(InputError, match=r"inertia = 0\.5 .* of pso, not of ga"):
        Pymoo(inertia=0.5)


def test_without_pymoo_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(UnsupportedError, match="pip install pymoo"):
        optimize(model(), "pymoo")
