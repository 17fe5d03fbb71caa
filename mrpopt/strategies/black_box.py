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
from mrpopt.search.conclusion import conclude
from mrpopt.search.result import Result
from mrpopt.search.run import Run

if TYPE_CHECKING:
    from scipy.optimize import Bounds, NonlinearConstraint

_MAX_EXCESS = 1e6
_Points = Sequence[float] | Array


class BlackBox:
    """The objective as a function of a vector, which `black_box` makes.

    It accepts any finite point. A point outside the box is moved to the nearest point of the box, a
    whole number or a rate in steps is rounded, V is lowered to R, and μ = 0 is infeasible. Each
    design is solved and counted once.

    The function and `excess` also take a matrix with a column for each point, as SciPy passes with
    `vectorized=True`. Those designs are solved together.

    Attributes:
        problem: the problem.
        names: the decision that each entry of the vector stands for.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self.problem, self._run = problem, Run(problem, seed)
        self.names = self._run.space.free
        self._known: dict[Design, Array] = {}

    def __call__(self, x: _Points) -> Any:
        """Return the cost, or the measure that the problem's goal names."""
        objective = self._values(x)[0]
        return objective if objective.ndim else float(objective)

    def excess(self, x: _Points) -> Array:
        """Return a number for each of `requirements`, which is above 0 if the design fails it."""
        return self._values(x)[1:]

    @property
    def requirements(self) -> list[str]:
        """The name of each entry of `excess`."""
        names = [limit.label for limit in evaluator_of(self.problem).limits]
        names += ["budget"] * (self.problem.require.budget is not None and "budget" not in names)
        space = self._run.space
        return names + ["repair_rate"] * (space["repair_rate"].low == 0 and not names)

    @property
    def bounds(self) -> "Bounds":
        """The lowest and highest value of each entry."""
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

        is_exact = evaluator_of(self.problem).capabilities.exact
        slopes: Any = self.jacobian if is_exact else "2-point"
        limits = NonlinearConstraint(self.excess, -np.inf, 0, jac=slopes)
        return (limits,) if self.requirements else ()

    @property
    def evaluations(self) -> int:
        """How many designs have been solved."""
        return self._run.evaluations

    def gradient(self, x: _Points) -> Array:
        """Return the exact derivatives of the objective.

        The derivative is 0 for an entry that is rounded or that lies outside its bounds, because a
        small change in that entry leaves the design as it is.
        """
        return np.asarray(self._slopes(x)[0])

    def jacobian(self, x: _Points) -> Array:
        """Return the derivatives of `excess`, with a row for each requirement."""
        return self._slopes(x)[1:]

    def evaluate(self, x: _Points) -> Evaluation:
        """Return the full evaluation of the design at a point."""
        return self._run.evaluate_at(self._design(x), repeating=True)

    def result(self, x: _Points | None = None) -> Result:
        """Return the best design that was evaluated, after checking it again.

        With SciPy's `workers=`, give the optimiser's answer as `x`: the evaluations made in other
        processes are not seen here.
        """
        if x is not None:
            self._values(x)
        return conclude(self._run, "black box", None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": self._run.without_cache()}

    def _design(self, x: _Points) -> Design:
        try:
            values = np.asarray(x, float).reshape(len(self.names))
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise invalid("x", x, f"give a finite number for each of {', '.join(self.names)}")
        space, given = self._run.space, dict(zip(self.names, values.tolist(), strict=True))
        return space.capped(tuple(axis.nearest(given.get(axis.name, 0)) for axis in space.axes))

    def _values(self, x: _Points) -> Array:
        """Return the objective and then each excess, with a column per point if `x` is a matrix."""
        if not (isinstance(x, np.ndarray) and x.ndim == 2 and len(x) == len(self.names)):
            if (design := self._design(x)) not in self._known:
                self._remember(design, self._run.evaluate_at(design, repeating=True))
            return self._known[design].copy()
        designs = [self._design(point) for point in x.T]
        new = [design for design in dict.fromkeys(designs) if design not in self._known]
        for design, evaluation in zip(new, self._run.evaluate_all(new), strict=True):
            self._remember(design, evaluation)
        shape = len(designs), 1 + len(self.requirements)
        return np.reshape([self._known[design] for design in designs], shape).T

    def _remember(self, design: Design, evaluation: Evaluation) -> None:
        default = HOPELESS if evaluation.shortfall == HOPELESS else -1.0
        excess = [evaluation.excess.get(name, default) for name in self.requirements]
        self._known[design] = np.r_[
            evaluation.objective, np.clip(excess, -_MAX_EXCESS, _MAX_EXCESS)
        ]

    def _slopes(self, x: _Points) -> Array:
        evaluation, evaluator = self.evaluate(x), evaluator_of(self.problem)
        table = np.zeros((1 + len(self.requirements), len(self.names)))
        for name in evaluator.space.continuous if evaluation.shortfall != HOPELESS else ():
            cases = slopes_in_each_case(evaluator, evaluation.system, name)
            rows = {
                k.label: k.excess_slope(values, cases[k.case]) for k, values in judged(evaluation)
            }
            rows["budget"] = cases[0]["cost"] / (self.problem.require.budget or 1)
            objective = weighted(evaluator.objective_weights, cases[0])
            column = [objective, *(rows.get(label, 0.0) for label in self.requirements)]
            table[:, self.names.index(name)] = np.nan_to_num(column).clip(-1e150, 1e150)
        point, box = np.ravel(x), self.bounds
        return np.where((box.lb <= point) & (point <= box.ub), table, 0.0)


def black_box(problem: Problem, *, seed: int = 0) -> BlackBox:
    """Return a problem as a plain function of a vector, with its limits in SciPy's own types.

    Args:
        problem: the problem to solve.
        seed: the seed of the simulations, if the model is simulated.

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
