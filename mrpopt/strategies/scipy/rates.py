"""Find the best continuous rates for one choice of the counts, by SciPy's local methods.

This is the problem of equations (34) and (35) in the paper.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.normal_form import value_of
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.search.log_scale import LogScale
from mrpopt.search.run import Iterate
from mrpopt.search.search import Search
from mrpopt.strategies.scipy.newton import projected_newton

LocalMethod = Literal[
    "SLSQP", "trust-constr", "COBYQA", "Newton", "L-BFGS-B", "BFGS", "Nelder-Mead"
]

_OPTIONS: dict[str, dict[str, float]] = {
    "SLSQP": {"ftol": 1e-14, "maxiter": 60},
    "trust-constr": {"gtol": 1e-12, "xtol": 1e-11, "barrier_tol": 1e-12, "maxiter": 200},
    "COBYQA": {"initial_tr_radius": 0.1, "final_tr_radius": 1e-9, "feasibility_tol": 1e-12},
    "Newton": {"ftol": 1e-14, "maxiter": 100},
    "L-BFGS-B": {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 100},
    "BFGS": {"gtol": 1e-9, "maxiter": 100},
    "Nelder-Mead": {"xatol": 1e-7, "fatol": 1e-12, "maxiter": 300},
}
_CONSTRAINED = ("SLSQP", "trust-constr", "COBYQA")
_PENALTIES = (1e1, 1e3, 1e5, 1e7)  # The other methods make a round with each weight.
_HESSIAN_STEP = 1e-6
_NEAR_BOUND, _NEAR_LIMIT = 1e-3, 1e-2


def todays_value(search: Search, name: str) -> float:
    """Return the system's value clipped to its range, or the midpoint if it has no value."""
    low, high = search.ends(name)
    value = 1 if name in search.space.unused else value_of(search.problem.system, name)
    return (low + high) / 2 if value is None else min(max(float(value), low), high)


def polish_rates(search: Search, design: Mapping[str, Any]) -> Evaluation:
    """Descend from a design's own rates, and return the best point on the way."""
    rates = RateProblem(search, design)
    rates.minimize(rates.start)
    return min(rates.visited, key=lambda point: (point.violation, point.objective))


def from_several_starts(
    search: Search, design: Mapping[str, Any], method: LocalMethod, starts: int
) -> None:
    """Descend from a design's own rates, from the fastest, and from a seeded Latin hypercube."""
    rates = RateProblem(search, design)
    rng, size = np.random.default_rng(search.seed), (max(starts - 2, 1), len(rates.start))
    spread = (rng.random(size).argsort(axis=0) + rng.random(size)) / size[0]
    for start in [rates.start, np.ones(size[1]), *spread][:starts]:
        rates.start_number = search.iterates[-1].start + 1 if search.iterates else 0
        rates.minimize(start, method)


class RateProblem:
    """One design with its continuous rates as a point x of the unit cube.

    SciPy's methods wrongly report success on a badly scaled problem. The cost is therefore divided
    by its slope at the start, and each limit is stated on a logarithm, so that a limit of 1e-9 is
    as easy to meet as one of 0.1.

    Attributes:
        start_number: the start under which the search records the iterates, or None to record none.
        visited: every point that has been evaluated.
    """

    def __init__(self, search: Search, design: Mapping[str, Any]) -> None:
        self._search, self._design = search, dict(design)
        self._by_cost = search.problem.goal == "cost"
        names = [name for name in search.decisions if search.choices(name) is None]
        has_group = design.get("vacation_size", search.ends("vacation_size")[0])
        # A user's own chain may have vacations whatever its vacation_size is.
        if "vacation_rate" in names and not has_group and search.evaluator.model.kinds:
            names.remove("vacation_rate")
        system = search.problem.system
        self._scales = {name: LogScale.of(system, name, *search.ends(name)) for name in names}
        self.start_number: int | None = None
        self._round = 1, 0.0  # The number and the weight of the current penalty round.
        self.visited: list[Evaluation] = []
        self._slopes: dict[bytes, Array] = {}
        self.start = np.array([scale.position(design[k]) for k, scale in self._scales.items()])

    def minimize(self, start: Array, method: LocalMethod = "SLSQP") -> None:
        """Descend to a local optimum. The search keeps the best feasible point on the way."""
        from scipy import optimize

        first = self._at(start)
        if not len(start) or first.shortfall == HOPELESS:
            return
        uses_gradient = method not in ("COBYQA", "Nelder-Mead")
        size = sum(map(abs, first.cost_components.values())) if self._by_cost else 1.0
        steepest = abs(self._jacobian(start)[0]).max() if uses_gradient else 0.1 * size
        unit = max(steepest, 1e-4 * size) or 1.0

        def objective(x: Array) -> float:
            return (self._goal(self._at(x)) - self._goal(first)) / unit

        def slope(x: Array) -> Array:
            return np.asarray(self._jacobian(x)[0] / unit)

        box = optimize.Bounds(0 * start, 0 * start + 1, method == "trust-constr")
        settings: dict[str, Any] = {
            "method": projected_newton if method == "Newton" else method,
            "options": _OPTIONS[method],
            "bounds": None if method == "BFGS" else box,
            "callback": self._record_iterate,
        }

        def descend(function: Any, gradient: Any, x: Array) -> Any:
            self._record_iterate(x)
            jac = gradient if uses_gradient else None
            return optimize.minimize(function, x, jac=jac, **settings).x

        x = start
        with warnings.catch_warnings(action="ignore"):  # SciPy warns about flat functions.
            if method in _CONSTRAINED:
                limits = optimize.NonlinearConstraint(
                    self._excess, -np.inf, 0, jac=lambda x: self._jacobian(x)[1:]
                )
                settings["constraints"] = [limits] if self._limits(first) else []
                x = descend(objective, slope, x)
            else:
                for number, weight in enumerate(_PENALTIES, 1):
                    self._round = number, weight
                    if method == "Newton":
                        settings["hess"] = partial(self._penalised_hessian, unit, weight)
                    x = descend(*self._penalised(objective, slope, weight), x)
                    if (x == x.clip(0, 1)).all() and not self._at(x).shortfall:
                        break
        self.step_inside(x)
        self._try_active_limits(np.nan_to_num(x).clip(0, 1))

    def _penalised(
        self, objective: Callable[[Array], float], slope: Callable[[Array], Array], weight: float
    ) -> tuple[Callable[[Array], float], Callable[[Array], Array]]:
        """Add a quadratic penalty for failing a requirement or leaving the box."""

        def value(x: Array) -> float:
            inside = x.clip(0, 1)
            outside = np.append(self._excess(inside).clip(0), x - inside)
            return objective(inside) + weight * float(outside @ outside)

        def gradient(x: Array) -> Array:
            inside = x.clip(0, 1)
            penalty_slope = 2 * weight * self._excess(inside).clip(0) @ self._jacobian(inside)[1:]
            return np.asarray(
                np.where(x == inside, slope(inside) + penalty_slope, 2 * weight * (x - inside))
            )

        return value, gradient

    def _penalised_hessian(self, unit: float, weight: float, x: Array) -> Array:
        """Return the Hessian of the penalised objective, by differences of the exact gradients.

        The objective and each excess are differenced separately, because the penalty's own
        curvature jumps where a requirement starts to fail.
        """
        jacobian, excess = self._jacobian(x), self._excess(x).clip(0)
        factors = np.append(1 / unit, 2 * weight * excess)
        steps = np.diag(np.where(x < 0.5, _HESSIAN_STEP, -_HESSIAN_STEP))
        rows = np.array([factors @ (self._jacobian(x + h) - jacobian) / h.sum() for h in steps])
        failing = jacobian[1:][excess > 0]
        return np.asarray((rows + rows.T) / 2 + 2 * weight * failing.T @ failing)

    def _record_iterate(self, intermediate_result: Any) -> None:
        if self.start_number is not None:
            x = getattr(intermediate_result, "x", intermediate_result)
            if (point := self._at(np.nan_to_num(x))).shortfall == HOPELESS:
                return
            design = self._search.space.design_of(point.system)
            iterates = self._search.iterates
            if not any((x.start, x.design) == (self.start_number, design) for x in iterates[-1:]):
                iterates.append(Iterate(self.start_number, *self._round, design))

    def _try_active_limits(self, x: Array) -> None:
        """Try the point on the nearby bounds and limits, which interior methods never reach."""
        x = np.where(np.minimum(x, 1 - x) < _NEAR_BOUND, x.round(), x)
        for _ in range(3):
            excess = self._excess(x)
            if (near := (abs(excess) < _NEAR_LIMIT) & (excess < -1e-9)).any():
                x = self._step_for_excess(x, near, -excess[near])
        self.step_inside(x)

    def step_inside(self, x: Array) -> None:
        """From just outside a limit, take Newton steps with a growing margin until it is met."""
        x = np.nan_to_num(x).clip(0, 1)
        for margin in np.geomspace(1e-14, 1e-3, 12):
            if not self._at(x).shortfall or not len(x):
                return
            excess = self._excess(x)
            if excess.max() > 0.1:
                return
            near = excess > -1e-6
            x = self._step_for_excess(x, near, -np.maximum(excess[near], 0) - margin)

    def _step_for_excess(self, x: Array, limits: Array, change: Array) -> Array:
        """Take the shortest step that changes these limits' excess by `change`, to first order."""
        slopes = self._jacobian(x)[1:][limits]
        inner = (x > 0) & (x < 1)
        movable = inner if inner.any() else (change @ slopes > 0) == (x == 0)
        return np.asarray(x + np.linalg.lstsq(slopes * movable, change)[0]).clip(0, 1)

    def _at(self, x: Array) -> Evaluation:
        rates = {name: scale.rate(x[i]) for i, (name, scale) in enumerate(self._scales.items())}
        self.visited.append(self._search.evaluate(**self._design | rates))
        return self.visited[-1]

    def _excess(self, x: Array) -> Array:
        point = self._at(x)
        return np.array([point.excess[name] for name in self._limits(point)])

    def _jacobian(self, x: Array) -> Array:
        """Return the exact derivatives of the objective (row 0) and of each limit's excess."""
        if x.tobytes() not in self._slopes:
            point, columns = self._at(x), []
            if point.shortfall == HOPELESS:  # The design could not be solved.
                return np.zeros((1 + len(self._limits(point)), len(x)))
            for name, scale in self._scales.items():
                slopes = self._search.gradient(point, name)
                column = [
                    slopes["objective"] * self._goal_slope(point),
                    *(slopes[f"excess.{k}"] for k in self._limits(point)),
                ]
                columns.append(np.array(column) * scale.slope(value_of(point.system, name)))
            self._slopes[x.tobytes()] = np.nan_to_num(np.array(columns).T).clip(-1e150, 1e150)
        return self._slopes[x.tobytes()]

    def _goal(self, point: Evaluation) -> float:
        """Return the cost, or the logarithm of any other objective, which spans many decades."""
        return point.cost if self._by_cost else math.log(point.objective + 1e-300)

    def _goal_slope(self, point: Evaluation) -> float:
        return 1.0 if self._by_cost else 1 / (point.objective + 1e-300)

    def _limits(self, point: Evaluation) -> list[str]:
        """List the constraints. A cost's minimum meets the budget if any design does."""
        return [name for name in point.excess if name != "budget" or not self._by_cost]
