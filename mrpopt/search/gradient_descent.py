"""The best continuous rates for one (S, R, V), (34)–(35), by SciPy's local methods."""

import warnings
from typing import Any, Literal

import numpy as np

from mrpopt.problem.objective import Limit
from mrpopt.problem.problem import Evaluation
from mrpopt.problem.space import Design
from mrpopt.search.log_scale import Scale
from mrpopt.search.search import Search
from mrpopt.solver.recursion import Array

LocalMethod = Literal["SLSQP", "trust-constr", "COBYQA"]

_OPTIONS: dict[str, dict[str, float]] = {
    "SLSQP": {"ftol": 1e-14, "maxiter": 60},
    "trust-constr": {"gtol": 1e-12, "xtol": 1e-11, "barrier_tol": 1e-12, "maxiter": 200},
    "COBYQA": {"initial_tr_radius": 0.1, "final_tr_radius": 1e-9, "feasibility_tol": 1e-12},
}
_NEAR_BOUND, _NEAR_LIMIT = 1e-3, 1e-2


class RateProblem:
    """One design with its continuous rates as a point x of the unit square.

    The methods report success wrongly on a badly scaled problem. So the cost is scaled by its
    slope at the start, and each limit is on a logarithm, where 1e-9 is as easy as 0.1.
    """

    def __init__(self, search: Search, design: Design) -> None:
        self._search, self._design = search, design
        self._limits = search.problem._limits
        names = [n for n in search._space.continuous if n == "repair_rate" or design.vacation_size]
        self._scales = {name: Scale.of(search.problem, name) for name in names}
        self._slopes: dict[bytes, Array] = {}
        self.start = np.array([s.position(getattr(design, n)) for n, s in self._scales.items()])

    def minimize(self, start: Array, method: LocalMethod = "SLSQP") -> None:
        """Descend to a local optimum. The search keeps the best feasible point on the way."""
        from scipy import optimize

        first = self._at(start)
        if not len(start):
            return
        smooth = method != "COBYQA"
        size = sum(map(abs, first.cost_components.values()))
        steepest = abs(self._jacobian(start)[0]).max() if smooth else 0.1 * size
        unit = max(steepest, 1e-4 * size) or 1.0
        limits = optimize.NonlinearConstraint(
            self._excess, -np.inf, 0, jac=lambda x: self._jacobian(x)[1:]
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on flat functions, which is not for our users
            x = optimize.minimize(
                lambda x: (self._at(x).cost - first.cost) / unit,
                start,
                jac=(lambda x: self._jacobian(x)[0] / unit) if smooth else None,
                method=method,
                bounds=optimize.Bounds(0 * start, 0 * start + 1, method == "trust-constr"),
                constraints=[limits] if self._limits else [],
                options=_OPTIONS[method],
            ).x
        self.step_inside(x)
        self._close_in(np.nan_to_num(x).clip(0, 1))

    def _close_in(self, x: Array) -> None:
        """Interior methods end just short of a bound or a limit that holds them. Try it too."""
        x = np.where(np.minimum(x, 1 - x) < _NEAR_BOUND, x.round(), x)
        for _ in range(3):
            excess = self._excess(x)
            if (near := (abs(excess) < _NEAR_LIMIT) & (excess < -1e-9)).any():
                x = self._newton(x, near, -excess[near])
        self.step_inside(x)

    def step_inside(self, x: Array) -> None:
        """From a hair outside a limit, take Newton steps that aim ever further inside it."""
        x = np.nan_to_num(x).clip(0, 1)
        for margin in np.geomspace(1e-14, 1e-3, 12):
            if not self._at(x).shortfall or not len(x):
                return
            excess = self._excess(x)
            if excess.max() > 0.1:
                return
            near = excess > -1e-6
            x = self._newton(x, near, -np.maximum(excess[near], 0) - margin)

    def _newton(self, x: Array, limits: Array, change: Array) -> Array:
        """The shortest step that changes the excess of some limits by so much, to first order."""
        slopes = self._jacobian(x)[1:][limits]
        inner = (x > 0) & (x < 1)
        movable = inner if inner.any() else (change @ slopes > 0) == (x == 0)
        return np.asarray(x + np.linalg.lstsq(slopes * movable, change)[0]).clip(0, 1)

    def _at(self, x: Array) -> Evaluation:
        rates: dict[str, Any] = {
            name: scale.rate(x[i]) for i, (name, scale) in enumerate(self._scales.items())
        }
        return self._search._evaluate(self._design._replace(**rates))

    def _excess(self, x: Array) -> Array:
        values = vars(self._at(x).measures)
        return np.array([limit.excess(values) for limit in self._limits])

    def _jacobian(self, x: Array) -> Array:
        """The exact slopes of the cost (row 0) and of each limit's excess."""
        if x.tobytes() not in self._slopes:
            point, columns = self._at(x), []
            for name, scale in self._scales.items():
                slopes = self._search.gradient(point, name)
                column = [slopes["cost"], *(_log_slope(k, point, slopes) for k in self._limits)]
                columns.append(np.array(column) * scale.slope(getattr(point.system, name)))
            self._slopes[x.tobytes()] = np.nan_to_num(np.array(columns).T).clip(-1e150, 1e150)
        return self._slopes[x.tobytes()]


def _log_slope(limit: Limit, point: Evaluation, slopes: dict[str, float]) -> float:
    values = vars(point.measures)
    over = slopes[limit.over] / (values[limit.over] + 1e-300)
    under = limit.ratio * slopes[limit.under] / (limit.ratio * values[limit.under] + 1e-300)
    return float(over - under)
