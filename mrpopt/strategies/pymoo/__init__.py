"""The metaheuristics that papers on this problem use, from pymoo."""

import importlib.util
import math
import warnings
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from mrpopt._checks import invalid, number, whole
from mrpopt.errors import UnsupportedError
from mrpopt.model.fields import Chance
from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import WARM_UP, Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.cube import DEFAULT_EVALUATIONS, Cube

_Weight = Annotated[float, number("a number from 0 to 4", ge=0, le=4)]

_MAX_IDLE_GENERATIONS = 5  # A population has converged after this many with no new design.

# The options of each algorithm, with their defaults.
_SETTINGS: dict[str, dict[str, Any]] = {
    "ga": {"crossover": 0.9, "mutation": 0.9, "eta": 3.0},
    "pso": {"inertia": None, "cognitive": None, "social": None, "mutation": 0.0},
    "de": {"variant": "best/1/bin", "crossover": 0.9, "weight": 0.7, "mutation": 0.0},
    "pattern": {"step": 0.25},
}


@dataclass(frozen=True)
class Pymoo(Strategy):
    """Search with one of pymoo's algorithms, restarted whenever it converges.

    A feasible design beats an infeasible one, and two infeasible ones rank by their violation,
    which is pymoo's own rule. With no limit on the run, it stops after 300 evaluations.

    Attributes:
        algorithm: "ga" (genetic), "pso" (particle swarm), "de" (differential evolution) or
            "pattern" (Hooke and Jeeves's search).
        population: the size of the population. "pattern" starts from the best of this many random
            designs. The default is the square root of the evaluations allowed, from 10 to 50.
        crossover: the probability of crossover, for "ga" and "de"; 0.9 by default.
        mutation: for "ga", the probability that an offspring is mutated; 0.9 by default. For "de"
            it is the probability that a trial vector is mutated, and for "pso" any value above 0
            mutates the best particle. Those two are pymoo's additions, and are off by default.
        eta: how close the offspring of "ga" stay to their parents; 3 by default.
        inertia, cognitive, social: w, c₁ and c₂ of "pso". They adapt, from 0.9, 2 and 2, unless one
            of them is given.
        variant: the scheme of "de"; "best/1/bin" by default.
        weight: the differential weight F of "de"; 0.7 by default.
        step: the first step of "pattern", as a share of each range; 0.25 by default.

    Example:
        >>> optimize(load("models/wu-ke.toml"), Pymoo(), max_evaluations=300).status
        'feasible'
    """

    name: ClassVar[str] = "pymoo"
    supports: ClassVar[Supports] = Supports.ANYTHING

    algorithm: Literal["ga", "pso", "de", "pattern"] = "ga"
    population: Annotated[int, whole(4, 10_000)] | None = None
    crossover: Chance | None = None
    mutation: Chance | None = None
    eta: Annotated[float, number("a number from 1 to 100", ge=1, le=100)] | None = None
    inertia: _Weight | None = None
    cognitive: _Weight | None = None
    social: _Weight | None = None
    variant: Literal["best/1/bin", "rand/1/bin", "best/1/exp", "rand/1/exp"] | None = None
    weight: _Weight | None = None
    step: Annotated[float, number("a share from 0.001 to 1", ge=1e-3, le=1)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.to_dict().items():
            owners = [algorithm for algorithm, options in _SETTINGS.items() if name in options]
            if value is not None and owners and self.algorithm not in owners:
                remedy = f"it is an option of {' and '.join(owners)}, not of {self.algorithm}"
                raise invalid(name, value, f"{remedy}; leave it out, or change the algorithm")

    def _revision(self) -> int:
        return int(self.algorithm in ("de", "pso"))  # pymoo's extra mutation was turned off.

    def prepare(self, problem: Problem) -> None:
        import_algorithms()
        Search(WARM_UP).evaluate_many([{"vacation_size": 1}])

    def run(self, search: Search) -> None:
        methods = import_algorithms()
        make = {
            "ga": methods.genetic,
            "pso": methods.swarm,
            "de": methods.differential,
            "pattern": methods.pattern,
        }[self.algorithm]
        settings = {
            name: default if getattr(self, name) is None else getattr(self, name)
            for name, default in _SETTINGS[self.algorithm].items()
        }
        cube, population = Cube(search), self.population or _population(search)
        problem = methods.CubeProblem(cube, lambda evaluation: [evaluation.objective], 1)
        # A step of the pattern search is one point, and a whole round of them may be repeats.
        patience = math.inf if self.algorithm == "pattern" else _MAX_IDLE_GENERATIONS

        def start(rng: np.random.Generator) -> None:
            algorithm = make(cube, population, **settings)
            methods.converge(algorithm, problem, int(rng.integers(2**32)), patience)

        cube.restart(start)


def import_algorithms() -> Any:
    """Return the module `algorithms`, which needs the optional package pymoo."""
    if not importlib.util.find_spec("pymoo"):
        remedy = 'run `pip install pymoo` (the "pymoo" extra), or choose another strategy'
        raise UnsupportedError(f"this strategy needs pymoo: {remedy}")
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module("mrpopt.strategies.pymoo.algorithms")


def _population(search: Search) -> int:
    """Return the default population size, which about equals the number of generations."""
    left = search.evaluations_left
    return min(max(math.isqrt(DEFAULT_EVALUATIONS if left == math.inf else int(left)), 10), 50)
