"""NSGA-II (Deb et al., 2002) for two objectives, from Optuna or from pymoo."""

import warnings
from collections.abc import Callable

import numpy as np

from mrpopt.problem.evaluation import Evaluation
from mrpopt.search.search import Search
from mrpopt.strategies.cube import Cube, violation
from mrpopt.strategies.optuna import quiet
from mrpopt.strategies.pymoo import import_algorithms

Objectives = Callable[[Evaluation], tuple[float, float]]  # Calling it also records the design.
_POPULATION = 40
_MAX_IDLE_GENERATIONS = 10  # The run ends after this many generations in a row bring no new design.


def with_optuna(search: Search, objectives: Objectives) -> None:
    with quiet():
        import optuna

        cube, idle = Cube(search), 0
        sampler = optuna.samplers.NSGAIISampler(seed=search.seed, population_size=_POPULATION)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        while idle < _MAX_IDLE_GENERATIONS and search.proceed():
            before = search.evaluations
            for _ in range(_POPULATION):
                trial = study.ask()
                point = [trial.suggest_float(name, 0, 1) for name in search.decisions]
                (evaluation,) = cube.evaluate([np.array(point)])
                trial.set_constraint("violation", violation(evaluation))
                study.tell(trial, _finite(objectives(evaluation)))
            idle = 0 if search.evaluations > before else idle + 1


def with_pymoo(search: Search, objectives: Objectives) -> None:
    methods, cube = import_algorithms(), Cube(search)
    problem = methods.CubeProblem(cube, lambda evaluation: _finite(objectives(evaluation)), 2)
    algorithm = methods.nsga2(cube, _POPULATION)
    with warnings.catch_warnings(action="ignore"):
        methods.converge(algorithm, problem, search.seed, _MAX_IDLE_GENERATIONS)


def _finite(values: tuple[float, float]) -> list[float]:
    return list(np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100))
