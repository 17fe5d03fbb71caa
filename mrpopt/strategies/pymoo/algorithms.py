"""pymoo's algorithms on the cube of designs. Importing this loads pymoo."""

from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pattern import (
    PatternSearch,
    calc_sign,
    exploration_move,
    pattern_move,
)
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.replacement import is_better
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS

from mrpopt._arrays import Array
from mrpopt.problem.evaluation import Evaluation
from mrpopt.strategies.cube import Cube, violation

Config.warnings["not_compiled"] = False  # pymoo would print this warning into our JSON output.

_FINEST_STEP = 1e-7


def genetic(cube: Cube, population: int, crossover: float, mutation: float, eta: float) -> Any:
    """Return a GA set up as pymoo advises for integers: it rounds and drops duplicates."""
    return GA(
        pop_size=population,
        sampling=LHS(),
        crossover=SBX(prob=crossover, eta=eta),
        mutation=PM(prob=mutation, eta=eta),
        repair=_Rounding(cube),
        eliminate_duplicates=True,
    )


def swarm(cube: Cube, population: int, mutation: float, **weights: float | None) -> Any:
    """Return a PSO. Positions are rounded only for evaluation, so slow particles still move."""
    symbols = {"inertia": "w", "cognitive": "c1", "social": "c2"}
    fixed = {symbols[name]: x for name, x in weights.items() if x is not None}
    return PSO(pop_size=population, adaptive=not fixed, pertube_best=mutation > 0, **fixed)


def differential(
    cube: Cube, population: int, variant: str, crossover: float, weight: float, mutation: float
) -> Any:
    """Return a DE. The population is not rounded, because its differences would shrink to 0."""
    return DE(
        pop_size=population,
        sampling=LHS(),
        variant=f"DE/{variant}",
        CR=crossover,
        F=weight,
        prob_mut=mutation,
    )


def pattern(cube: Cube, population: int, step: float) -> Any:
    return _PatternSearch(cube, init_delta=step, n_sample_points=population)


def nsga2(cube: Cube, population: int) -> Any:
    """Return NSGA-II with the default operators of `genetic`."""
    operators = {"crossover": SBX(prob=0.9, eta=3), "mutation": PM(prob=0.9, eta=3)}
    return NSGA2(population, LHS(), repair=_Rounding(cube), **operators)


def converge(algorithm: Any, problem: "CubeProblem", seed: int, patience: float) -> None:
    """Run an algorithm until it stops, or until `patience` steps in a row bring no new design."""
    search, idle = problem.cube.search, 0
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    while idle < patience and not algorithm.termination.force_termination and search.proceed():
        before = search.evaluations
        points = algorithm.ask()
        if points is None:
            return
        algorithm.evaluator.eval(algorithm.problem, points)
        algorithm.tell(infills=points)
        idle = 0 if search.evaluations > before else idle + 1


class CubeProblem(Problem):  # type: ignore[misc]
    """The problem as pymoo sees it. Its only constraint is the total violation."""

    def __init__(
        self, cube: Cube, objectives: Callable[[Evaluation], Sequence[float]], count: int
    ) -> None:
        super().__init__(n_var=len(cube.cells), n_obj=count, n_ieq_constr=1, xl=0.0, xu=1.0)
        self.cube, self._objectives = cube, objectives

    def _evaluate(self, points: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        found = self.cube.evaluate(points)
        out["F"] = np.array(list(map(self._objectives, found)))
        out["G"] = np.array(list(map(violation, found)))


class _Rounding(Repair):  # type: ignore[misc]
    def __init__(self, cube: Cube) -> None:
        super().__init__()
        # pymoo deep-copies its operators. The closure keeps the cube from being copied too.
        self.centred: Callable[[Array], Array] = lambda points: cube.centred(points)

    def _do(self, problem: Any, points: Array, **kwargs: Any) -> Array:
        return self.centred(points)


class _PatternSearch(PatternSearch):  # type: ignore[misc]
    """Hooke and Jeeves's search with pymoo's moves.

    pymoo's own loop orders the axes without the seed, and takes steps too short to reach another
    whole number. This one is seeded, and steps by whole cells.
    """

    def __init__(self, cube: Cube, **options: Any) -> None:
        super().__init__(**options)
        self.cells = cube.cells

    def _next(self) -> Generator[Any, Any, None]:
        centre, sign, length = self.x0, np.ones(len(self.cells)), self.init_delta
        n, whole = np.maximum(self.cells, 1), self.cells > 0
        finest = 1 / n.max() if whole.all() else _FINEST_STEP

        def around(point: Any) -> Any:
            steps = np.where(whole, np.maximum(np.round(length * n), 1) / n, length)
            rng = self.random_state
            return exploration_move(self.problem, point, sign, steps, 1.0, random_state=rng)

        while length > finest * self.init_rho:
            found = yield from around(centre)
            if not is_better(found, centre):
                length *= self.init_rho
            while is_better(found, centre):
                direction, centre = found.X - centre.X, found
                sign = calc_sign(direction)
                ahead = yield pattern_move(self.problem, centre, direction, self.step_size)
                found = yield from around(ahead)
        self.termination.force_termination = True
