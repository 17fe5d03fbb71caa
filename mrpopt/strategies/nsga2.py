"""NSGA-II (Deb et al., 2002) for two objectives, from Optuna or from pymoo."""

import importlib.util
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import UnsupportedError
from mrpopt.problem.evaluation import Evaluation
from mrpopt.search.search import Search
from mrpopt.strategies.cube import Cube, violation

Objectives = Callable[[Evaluation], tuple[float, float]]  # It also records the design.
_POPULATION = 40
_MAX_IDLE_GENERATIONS = 10  # The run ends after this many generations in a row bring no new design.


def with_optuna(search: Search, objectives: Objectives) -> None:
    from mrpopt.strategies.optuna import quiet

    with quiet():
        import optuna

        cube = Cube(search)
        sampler = optuna.samplers.NSGAIISampler(seed=search.seed, population_size=_POPULATION)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)

        def generation() -> None:
            for _ in range(_POPULATION):
                trial = study.ask()
                point = [trial.suggest_float(name, 0, 1) for name in search.decisions]
                (at,) = cube.evaluate([np.array(point)])
                trial.set_constraint("violation", violation(at))
                study.tell(trial, _finite(objectives(at)))

        _evolve(search, generation)


def with_pymoo(search: Search, objectives: Objectives) -> None:
    if not importlib.util.find_spec("pymoo"):
        raise UnsupportedError('this needs pymoo: run `pip install pymoo`, or choose "optuna"')
    with warnings.catch_warnings(action="ignore"):
        from mrpopt.strategies.pymoo.algorithms import two_objectives

        cube = Cube(search)

        def evaluate(points: Array) -> tuple[list[Any], list[float]]:
            found = cube.evaluate(points)
            return [_finite(objectives(at)) for at in found], list(map(violation, found))

        _evolve(search, two_objectives(cube, _POPULATION, evaluate))


def _evolve(search: Search, generation: Callable[[], None]) -> None:
    idle = 0
    while idle < _MAX_IDLE_GENERATIONS and search.proceed():
        before = search.evaluations
        generation()
        idle = 0 if search.evaluations > before else idle + 1


def _finite(values: tuple[float, float]) -> list[float]:
    return list(np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100))
