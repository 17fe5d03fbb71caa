"""A problem as a plain function of a vector, for any optimiser."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import Seed, check, check_type, invalid
from mrpopt.problem.evaluation import HOPELESS, Evaluation, judged
from mrpopt.problem.objective import weighted
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.slopes import slopes_in_each_case
from mrpopt.problem.space import Design
from mrpopt.search.result import Result, conclude
from mrpopt.search.run import Run

if TYPE_CHECKING:
    from scipy.optimize import Bounds, NonlinearConstraint

_LARGEST = 1e6  # of an excess


class BlackBox:
    """The objective as a function of a vector, which `black_box` makes.

    It takes every point of its box. A whole number or a rate in steps is moved to its nearest
    value, V is lowered to R, and μ = 0 is infeasible. Each design is solved and counted once.

    Attributes:
        problem: the problem.
        names: the decision that each entry of the vector stands for.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self.problem, self._run = problem, Run(problem, seed)
        self.names = self._run.space.free
        self._seen: dict[Design, tuple[float, Array]] = {}

    def __call__(self, x: Sequence[float] | Array) -> float:
        """The cost, or the unavailability if the goal is availability."""
        return self._at(x)[0]

    def excess(self, x: Sequence[float] | Array) -> Array:
        """A number for each of `requirements`, above 0 exactly where the design fails it."""
        return self._at(x)[1].copy()

    @property
    def requirements(self) -> list[str]:
        """The name of each entry of `excess`."""
        names = [limit.label for limit in evaluator_of(self.problem).limits]
        names += ["budget"] * (self.problem.require.budget is not None and "budget" not in names)
        space = self._run.space
        return names + ["repair_rate"] * (space["repair_rate"].low == 0 and not names)

    @property
    def bounds(self) -> "Bounds":
        """The box."""
        from scipy.optimize import Bounds

        axes = [self._run.space[name] for name in self.names]
        return Bounds([float(axis.low) for axis in axes], [float(axis.high) for axis in axes])

    @property
    def integrality(self) -> Array:
        """Which entries are whole numbers."""
        return np.array([self._run.space[name].whole for name in self.names], bool)

    @property
    def constraints(self) -> "tuple[NonlinearConstraint, ...]":
        """The requirements, as `excess` ≤ 0."""
        from scipy.optimize import NonlinearConstraint

        slopes: Any = "2-point" if evaluator_of(self.problem).is_simulated else self.jacobian
        limits = NonlinearConstraint(self.excess, -np.inf, 0, jac=slopes)
        return (limits,) if self.requirements else ()

    @property
    def evaluations(self) -> int:
        """How many designs have been solved."""
        return self._run.evaluations

    def gradient(self, x: Sequence[float] | Array) -> Array:
        """The exact derivatives of the objective. They are 0 by what is not continuous."""
        return np.asarray(self._slopes(x)[0])

    def jacobian(self, x: Sequence[float] | Array) -> Array:
        """Likewise those of `excess`, with a row for each requirement."""
        return self._slopes(x)[1:]

    def evaluate(self, x: Sequence[float] | Array) -> Evaluation:
        """All that is known of the design at a point."""
        return self._run.evaluate_at(self._design(x), repeating=True)

    def result(self, x: Sequence[float] | Array | None = None) -> Result:
        """The best design that was evaluated, checked again.

        Give the optimiser's answer as `x` if it evaluated in other processes.
        """
        if x is not None:
            self._at(x)
        return conclude(self._run, "black box", None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": self._run.without_cache()}

    def _design(self, x: Sequence[float] | Array) -> Design:
        try:
            values = np.asarray(x, float).reshape(len(self.names))
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise invalid("x", x, f"give a finite number for each of {', '.join(self.names)}")
        space, given = self._run.space, dict(zip(self.names, values.tolist(), strict=True))
        return space.capped(tuple(axis.nearest(given.get(axis.name, 0)) for axis in space.axes))

    def _at(self, x: Sequence[float] | Array) -> tuple[float, Array]:
        if (design := self._design(x)) not in self._seen:
            at = self._run.evaluate_at(design, repeating=True)
            unsolved = HOPELESS if at.shortfall == HOPELESS else -1.0
            excess = [at.excess.get(name, unsolved) for name in self.requirements]
            self._seen[design] = float(at.objective), np.clip(excess, -_LARGEST, _LARGEST)
        return self._seen[design]

    def _slopes(self, x: Sequence[float] | Array) -> Array:
        at, evaluator = self.evaluate(x), evaluator_of(self.problem)
        table = np.zeros((1 + len(self.requirements), len(self.names)))
        for name in evaluator.space.continuous if at.shortfall != HOPELESS else ():
            cases = slopes_in_each_case(evaluator, at.system, name)
            rows = {k.label: k.excess_slope(values, cases[k.case]) for k, values in judged(at)}
            rows["budget"] = cases[0]["cost"] / (self.problem.require.budget or 1)
            objective = weighted(evaluator.objective_weights, cases[0])
            column = [objective, *(rows.get(label, 0.0) for label in self.requirements)]
            table[:, self.names.index(name)] = np.nan_to_num(column).clip(-1e150, 1e150)
        return table


def black_box(problem: Problem, *, seed: int = 0) -> BlackBox:
    """A problem as a plain function of a vector, with its limits in SciPy's own types.

    Args:
        problem: what to solve.
        seed: for a model that is simulated.

    Returns:
        A callable with `names`, `bounds`, `integrality`, `constraints`, `excess`, `gradient`,
        `jacobian`, `evaluations`, `evaluate` and `result`. It can be pickled.

    Raises:
        InputError: when it is called with a vector of the wrong length.

    Example:
        >>> fleet = System(machines=5, repairers=1, failure_rate=0.1, repair_rate=0.25)
        >>> costs = Costs(failed=60, repairer=15)
        >>> f = black_box(Problem(fleet, costs, search={"repairers": Range(1, 5)}))
        >>> f.names, round(min(f([1]), f([2.2])), 3), f.result().system.repairers
        (('repairers',), 129.655, 2)
    """
    check_type("problem", problem, Problem)
    return BlackBox(problem, check("seed", seed, Seed))
