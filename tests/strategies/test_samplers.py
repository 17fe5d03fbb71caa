"""Optuna's samplers, given by name, as objects and as functions of the seed."""

from functools import partial

import pytest
from optuna import samplers
from paper_problems import model

from mrpopt import InputError, compare, optimize, runs
from mrpopt.strategies import Optuna
from mrpopt.strategies.optuna import with_seeded_sampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
JOINT = model("wu-ke-joint")
MAKERS = {
    "random": samplers.RandomSampler,
    "tpe": partial(samplers.TPESampler, multivariate=True),
    "qmc": lambda seed: samplers.QMCSampler(seed=seed, scramble=True),
    "nsga2": partial(samplers.NSGAIISampler, population_size=20),
    "cmaes": partial(samplers.CmaEsSampler, with_margin=True),
}


def trials(strategy, seed):
    study = optimize(JOINT, strategy, seed=seed).study
    return [(trial.params, trial.value) for trial in study.trials]


@pytest.mark.parametrize("name", MAKERS)
def test_a_function_and_a_reseeded_object_make_the_same_run_as_the_name(name):
    count = 13 if name == "tpe" else 25
    expected = trials(Optuna(name, count), 7)
    assert trials(Optuna(MAKERS[name], count), 7) == expected
    for own_seed in (1, None):
        strategy = with_seeded_sampler(Optuna(MAKERS[name](seed=own_seed), count))
        assert trials(strategy, 7) == expected


def test_a_cmaes_object_is_told_that_an_infeasible_design_is_worse():
    study = optimize(JOINT, Optuna(samplers.CmaEsSampler(seed=0), trials=30)).study
    values = {True: [], False: []}
    for trial in study.trials:
        values[trial.constraints["availability"] <= 0].append(trial.value)
    assert min(values[False]) > max(values[True])


def test_a_function_that_returns_no_sampler_is_refused():
    with pytest.raises(InputError, match="must return an Optuna sampler"):
        optimize(JOINT, Optuna(lambda number: "tpe"))


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sampler_that_holds_a_lock_can_be_compared(jobs):
    strategies = [Optuna(MAKERS["nsga2"](seed=1), label="object"), "optuna:sampler=nsga2"]
    table = compare(model("wu-ke"), strategies, seeds=2, max_evaluations=25, jobs=jobs)
    costs = runs(table)["cost"].tolist()
    assert table["status"].tolist() == ["feasible", "feasible"]
    assert costs[:2] == costs[2:]
