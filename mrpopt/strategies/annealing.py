"""Simulated annealing, with SciPy."""

import importlib
import math
import warnings
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import number
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.cube import Cube, violation

_INFEASIBLE = 1e3  # This energy is above the logarithm of any objective.
_STEPS = 30  # The iterations before each restart.
_LOCAL_STEPS = 10  # The iterations of each local search.
_MARGIN = 1e-8  # The local search aims this far inside each requirement.


@dataclass(frozen=True)
class Annealing(Strategy):
    """SciPy's dual annealing, restarted whenever it has cooled.

    The method takes no constraints. The energy of a feasible design is the logarithm of its
    objective. An infeasible design has a higher energy than any feasible one, which grows with its
    violation. With no limit on the run, it stops after 300 evaluations.

    Attributes:
        temperature: the initial temperature, for ranges scaled to a length of 1. At SciPy's default
            of 5230, the first thousands of designs would be drawn at random.
        visit: SciPy's q_v. A higher value gives longer jumps.
        accept: SciPy's q_a. A lower value accepts fewer steps uphill.
        local_search: polish the continuous decisions of each best design by SLSQP, with the
            requirements as its constraints and gradients by differences.

    Example:
        >>> optimize(load("models/wu-ke.toml"), Annealing(), max_evaluations=300).status
        'feasible'
    """

    name: ClassVar[str] = "annealing"
    supports: ClassVar[Supports] = Supports.ANYTHING

    temperature: Annotated[float, number("a number from 0.01 to 50,000", ge=0.01, le=5e4)] = 1.0
    visit: Annotated[float, number("a number from 1.5 to 2.9", ge=1.5, le=2.9)] = 2.62
    accept: Annotated[float, number("a number from -10,000 to -5", ge=-1e4, le=-5)] = -5.0
    local_search: bool = True

    def prepare(self, problem: Problem) -> None:
        importlib.import_module("scipy.optimize")

    def run(self, search: Search) -> None:
        from scipy.optimize import dual_annealing

        cube = Cube(search)
        landscape = _Landscape(cube)

        def cool(rng: np.random.Generator) -> None:
            dual_annealing(
                landscape.energy,
                [(0, 1)] * len(cube.cells),
                maxiter=_STEPS,
                initial_temp=self.temperature,
                visit=self.visit,
                accept=self.accept,
                no_local_search=not self.local_search or cube.cells.all(),
                minimizer_kwargs={"method": landscape.polish},
                rng=rng,
            )

        with warnings.catch_warnings(action="ignore"):  # SLSQP warns when it leaves the bounds.
            cube.restart(cool)


class _Landscape:
    """The energy of each point of the cube, and the local search on it."""

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._unit: float | None = None

    def energy(self, point: Array) -> float:
        found = self._evaluate(point)
        return self._log_objective(found) if found.feasible else _INFEASIBLE + violation(found)

    def polish(self, energy: Any, start: Array, **unused: Any) -> Any:
        """Search locally from `start` for `dual_annealing`, and return the best point seen."""
        from scipy.optimize import OptimizeResult, minimize

        free, seen = self._cube.cells == 0, [start]

        def evaluate(values: Array) -> Evaluation:
            seen.append(start.copy())
            seen[-1][free] = np.clip(np.nan_to_num(values), 0, 1)
            return self._evaluate(seen[-1])

        def slack(values: Array) -> list[float]:
            return [-_MARGIN - excess for excess in evaluate(values).excess.values()]

        minimize(
            lambda values: self._log_objective(evaluate(values)),
            start[free],
            method="SLSQP",
            bounds=[(0, 1)] * free.sum(),
            constraints=[{"type": "ineq", "fun": slack}] if self._evaluate(start).excess else [],
            options={"maxiter": _LOCAL_STEPS, "ftol": 1e-9},
        )
        best = min(seen, key=self.energy)
        return OptimizeResult(x=best, fun=self.energy(best))

    def _evaluate(self, point: Array) -> Evaluation:
        return self._cube.evaluate([point])[0]

    def _log_objective(self, evaluation: Evaluation) -> float:
        """Return the objective's logarithm. A cost uses asinh, because it may be negative."""
        if self._cube.search.problem.goal != "cost":
            return math.log(max(evaluation.objective, 1e-300))
        self._unit = self._unit or 1e-3 * abs(evaluation.objective) or None
        return math.asinh(evaluation.objective / (self._unit or 1.0))
