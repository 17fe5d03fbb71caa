"""The best continuous rates for one (S, R, V), (34)–(35), by SciPy's local methods."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.kinds import value_of
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.search.log_scale import LogScale
from mrpopt.search.search import Search

LocalMethod = Literal["SLSQP", "trust-constr", "COBYQA", "L-BFGS-B", "BFGS", "Nelder-Mead"]

_OPTIONS: dict[str, dict[str, float]] = {
    "SLSQP": {"ftol": 1e-14, "maxiter": 60},
    "trust-constr": {"gtol": 1e-12, "xtol": 1e-11, "barrier_tol": 1e-12, "maxiter": 200},
    "COBYQA": {"initial_tr_radius": 0.1, "final_tr_radius": 1e-9, "feasibility_tol": 1e-12},
    "L-BFGS-B": {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 100},
    "BFGS": {"gtol": 1e-9, "maxiter": 100},
    "Nelder-Mead": {"xatol": 1e-7, "fatol": 1e-12, "maxiter": 300},
}
_CONSTRAINED = ("SLSQP", "trust-constr", "COBYQA")
_PENALTIES = (1e1, 1e3, 1e5, 1e7)  # in turn, for the other methods
_NEAR_BOUND, _NEAR_LIMIT = 1e-3, 1e-2


def todays_value(search: Search, name: str) -> float:
    """A field of the problem's system, moved into its range; mid-range if the system lacks it."""
    low, high = search.ends(name)
    value = 1 if name in search.space.unused else value_of(search.problem.system, name)
    return (low + high) / 2 if value is None else min(max(float(value), low), high)


def polish_rates(search: Search, design: Mapping[str, Any]) -> None:
    """Descend from a design's own rates."""
    rates = RateProblem(search, design)
    rates.minimize(rates.start)


def from_several_starts(
    search: Search, design: Mapping[str, Any], method: LocalMethod, starts: int
) -> None:
    """Descend from a design's own rates, from the fastest, and from a seeded Latin hypercube."""
    rates = RateProblem(search, design)
    rng, size = np.random.default_rng(search.seed), (max(starts - 2, 1), len(rates.start))
    spread = (rng.random(size).argsort(axis=0) + rng.random(size)) / size[0]
    for start in [rates.start, np.ones(size[1]), *spread][:starts]:
        rates.number = search.iterates[-1][0] + 1 if search.iterates else 0
        rates.minimize(start, method)


class RateProblem:
    """One design with its continuous rates as a point x of the unit square.

    The methods report success wrongly on a badly scaled problem. So the cost is scaled by its
    slope at the start, and each limit is on a logarithm, where 1e-9 is as easy as 0.1.

    Attributes:
        number: that of the start under which the search is to keep the iterates, if any.
    """

    def __init__(self, search: Search, design: Mapping[str, Any]) -> None:
        self._search, self._design = search, dict(design)
        self._by_cost = search.problem.goal == "cost"
        names = [name for name in search.decisions if search.choices(name) is None]
        if "vacation_rate" in names and not design.get(
            "vacation_size", search.ends("vacation_size")[0]
        ):
            names.remove("vacation_rate")
        system = search.problem.system
        self._scales = {name: LogScale.of(system, name, *search.ends(name)) for name in names}
        self.number: int | None = None
        self._slopes: dict[bytes, Array] = {}
        self.start = np.array([scale.position(design[k]) for k, scale in self._scales.items()])

    def minimize(self, start: Array, method: LocalMethod = "SLSQP") -> None:
        """Descend to a local optimum. The search keeps the best feasible point on the way."""
        from scipy import optimize

        first = self._at(start)
        if not len(start) or first.shortfall == HOPELESS:
            return
        smooth = method not in ("COBYQA", "Nelder-Mead")
        size = sum(map(abs, first.cost_components.values())) if self._by_cost else 1.0
        steepest = abs(self._jacobian(start)[0]).max() if smooth else 0.1 * size
        unit = max(steepest, 1e-4 * size) or 1.0

        def height(x: Array) -> float:
            return (self._height(self._at(x)) - self._height(first)) / unit

        def slope(x: Array) -> Array:
            return np.asarray(self._jacobian(x)[0] / unit)

        box = optimize.Bounds(0 * start, 0 * start + 1, method == "trust-constr")
        settings: dict[str, Any] = {
            "method": method,
            "options": _OPTIONS[method],
            "callback": self._keep,
        }
        settings |= {"bounds": None if method == "BFGS" else box}
        self._keep(x := start)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on flat functions, which is not for our users
            if method in _CONSTRAINED:
                limits = optimize.NonlinearConstraint(
                    self._excess, -np.inf, 0, jac=lambda x: self._jacobian(x)[1:]
                )
                settings["constraints"] = [limits] if self._limits(first) else []
                x = optimize.minimize(height, x, jac=slope if smooth else None, **settings).x
            for weight in () if method in _CONSTRAINED else _PENALTIES:
                value, gradient = self._penalised(height, slope, weight)
                x = optimize.minimize(value, x, jac=gradient if smooth else None, **settings).x
                if (x == x.clip(0, 1)).all() and not self._at(x).shortfall:
                    break
        self.step_inside(x)
        self._close_in(np.nan_to_num(x).clip(0, 1))

    def _penalised(
        self, height: Callable[[Array], float], slope: Callable[[Array], Array], weight: float
    ) -> tuple[Callable[[Array], float], Callable[[Array], Array]]:
        """The quadratic penalty method, for each requirement's excess and for leaving the box."""

        def value(x: Array) -> float:
            inside = x.clip(0, 1)
            outside = np.append(self._excess(inside).clip(0), x - inside)
            return height(inside) + weight * float(outside @ outside)

        def gradient(x: Array) -> Array:
            inside = x.clip(0, 1)
            pull = 2 * weight * self._excess(inside).clip(0) @ self._jacobian(inside)[1:]
            return np.asarray(
                np.where(x == inside, slope(inside) + pull, 2 * weight * (x - inside))
            )

        return value, gradient

    def _keep(self, intermediate_result: Any) -> None:
        if self.number is not None:
            x = getattr(intermediate_result, "x", intermediate_result)
            if (point := self._at(np.nan_to_num(x))).shortfall == HOPELESS:
                return
            design = self._search.space.design_of(point.system)
            if self._search.iterates[-1:] != [(self.number, design)]:
                self._search.iterates.append((self.number, design))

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
        rates = {name: scale.rate(x[i]) for i, (name, scale) in enumerate(self._scales.items())}
        return self._search.evaluate(**self._design | rates)

    def _excess(self, x: Array) -> Array:
        point = self._at(x)
        return np.array([point.excess[name] for name in self._limits(point)])

    def _jacobian(self, x: Array) -> Array:
        """The exact slopes of the cost (row 0) and of each limit's excess."""
        if x.tobytes() not in self._slopes:
            point, columns = self._at(x), []
            if point.shortfall == HOPELESS:  # it was not solved
                return np.zeros((1 + len(self._limits(point)), len(x)))
            for name, scale in self._scales.items():
                slopes = self._search.gradient(point, name)
                column = [
                    slopes["objective"] * self._height_slope(point),
                    *(slopes[f"excess.{k}"] for k in self._limits(point)),
                ]
                columns.append(np.array(column) * scale.slope(value_of(point.system, name)))
            self._slopes[x.tobytes()] = np.nan_to_num(np.array(columns).T).clip(-1e150, 1e150)
        return self._slopes[x.tobytes()]

    def _height(self, point: Evaluation) -> float:
        """What is minimised. Unavailability spans many decades, so it is on a logarithm."""
        return point.cost if self._by_cost else math.log(point.objective + 1e-300)

    def _height_slope(self, point: Evaluation) -> float:
        return 1.0 if self._by_cost else 1 / (point.objective + 1e-300)

    def _limits(self, point: Evaluation) -> list[str]:
        """When cost is the goal the budget is left out: the cheapest is within it, or none is."""
        return [name for name in point.excess if name != "budget" or not self._by_cost]
