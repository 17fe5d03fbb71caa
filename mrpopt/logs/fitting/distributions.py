"""The distribution of the number of units down, as a function of the load on a fleet.

The load is λ / μ, and a *log factor* is the logarithm of the factor by which it is multiplied.
A fleet here is a `System` whose `machines` are all of its units.
"""

import math

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.solver.measures import Measures, solve

_GRID_STEP = 0.1  # The spacing of the log factors at which a fleet is solved for interpolation.


def with_more_failures(fleet: System, factor: float) -> System:
    rates = {k: value_of(fleet, f"{k}failure_rate") * factor for k in model_of(fleet).prefixes}
    names = ("failure_rate", "standby_failure_rate")
    return fleet.replace(**{k + name: rate for k, rate in rates.items() for name in names})


def measures_by_kind(fleet: System) -> dict[str, Measures]:
    """Solve a fleet, and return the measures of each kind, or under "" those of its only kind."""
    measures = solve(fleet)
    return measures.kinds or {"": measures}


def number_down(measures: Measures) -> Array:
    """Return the share of time with each number of units down."""
    return np.asarray(measures.probabilities.sum(axis=0))


def tail(probabilities: Array) -> Array:
    """Return P(more than S are down) for S = 0, 1, ..., along the last axis."""
    return probabilities[..., :0:-1].cumsum(axis=-1)[..., ::-1]


class LoadDistributions:
    """The distribution of one fleet at any log factor, for fitting a log with `peak` units down.

    With exponential repairs, log P(n) is linear in the log factor, with slope n. With other repairs
    it is nearly linear, and is interpolated between solves.

    Attributes:
        levels: the numbers down that are covered.
        highest: the log factor at which the log's peak would be the typical number down.
    """

    FEATURES = frozenset({AMPLE, "repair_cv"})  # The features of a model that are supported.

    def __init__(self, fleet: System, peak: int) -> None:
        N, R = fleet.machines, model_of(fleet).crew.size
        # With no queue, there is no probability left ten standard deviations above the peak.
        reach = min(N, int(peak + 10 * math.sqrt(peak)) + 20)
        self.levels = n = np.arange((reach if R >= reach else N) + 1)
        load = fleet.failure_rate / fleet.repair_rate
        self.highest = math.log(min(peak, R) / (N - peak + 0.5) / load)
        log_busy = np.log(n.clip(1, R)).cumsum()
        self._log_exponential = n * math.log(load) - special.gammaln(N - n + 1) - log_busy
        self._fleet = fleet
        self._solved: dict[int, Array] = {}

    def at(self, log_factors: Array) -> tuple[Array, Array]:
        """Return a row of probabilities for each log factor, and their derivatives by it."""
        if self._fleet.repair_cv == 1:
            logs, slopes = self._log_exponential + np.outer(log_factors, self.levels), self.levels
        else:
            nodes = np.floor(log_factors / _GRID_STEP).astype(int)
            below = np.array([self._log_at_node(node) for node in nodes])
            above = np.array([self._log_at_node(node + 1) for node in nodes])
            slopes = (above - below) / _GRID_STEP
            logs = below + slopes * (log_factors - nodes * _GRID_STEP)[:, None]
        p = np.exp(logs - logs.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        return p, p * (slopes - (p * slopes).sum(axis=1, keepdims=True))

    def _log_at_node(self, node: int) -> Array:
        if node not in self._solved:
            p = number_down(solve(with_more_failures(self._fleet, math.exp(node * _GRID_STEP))))
            self._solved[node] = np.log(p[self.levels].clip(min=1e-300))
        return self._solved[node]
