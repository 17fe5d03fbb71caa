"""The law of the number of units down, as the load on a fleet changes.

The load is λ / μ, and a *shift* is the logarithm of the factor by which it is raised. A fleet here
is a `System` whose `machines` are all of its units.
"""

import math

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.solver.measures import Measures, solve

_STEP = 0.1  # between the shifts at which a fleet with other than exponential repairs is solved


def with_more_failures(fleet: System, factor: float) -> System:
    rates = {k: value_of(fleet, f"{k}failure_rate") * factor for k in model_of(fleet).prefixes}
    names = ("failure_rate", "standby_failure_rate")
    return fleet.replace(**{k + name: rate for k, rate in rates.items() for name in names})


def by_kind(fleet: System) -> dict[str, Measures]:
    """The measures of each kind, or under "" those of the only one."""
    measures = solve(fleet)
    return measures.kinds or {"": measures}


def number_down(measures: Measures) -> Array:
    """The share of time with each number down."""
    return np.asarray(measures.probabilities.sum(axis=0))


class LoadDistributions:
    """One fleet's distributions at any shift, quick to fit to a log with `peak` units down.

    With exponential repairs, log P(n) is linear in the shift, with slope n. Otherwise it is nearly
    so, and is interpolated between solves.
    """

    def __init__(self, fleet: System, peak: int) -> None:
        N, R = fleet.machines, crew_size(fleet)
        # With no queue, a law whose mean is at most the peak has nothing left ten deviations on.
        reach = min(N, int(peak + 10 * math.sqrt(peak)) + 20)
        self.levels = n = np.arange((reach if R >= reach else N) + 1)
        load = fleet.failure_rate / fleet.repair_rate
        self.highest = math.log(min(peak, R) / (N - peak + 0.5) / load)  # the peak is then usual
        at_work = np.log(n.clip(1, R)).cumsum()
        self._exponential = n * math.log(load) - special.gammaln(N - n + 1) - at_work
        self._fleet = fleet
        self._solved: dict[int, Array] = {}

    def at(self, shifts: Array) -> tuple[Array, Array]:
        """A row of probabilities for each shift, and their derivatives by it."""
        if self._fleet.repair_cv == 1:
            logs, slopes = self._exponential + np.outer(shifts, self.levels), self.levels
        else:
            nodes = np.floor(shifts / _STEP).astype(int)
            below = np.array([self._at_node(node) for node in nodes])
            slopes = (np.array([self._at_node(node + 1) for node in nodes]) - below) / _STEP
            logs = below + slopes * (shifts - nodes * _STEP)[:, None]
        p = np.exp(logs - logs.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        return p, p * (slopes - (p * slopes).sum(axis=1, keepdims=True))

    def _at_node(self, node: int) -> Array:
        if node not in self._solved:
            p = number_down(solve(with_more_failures(self._fleet, math.exp(node * _STEP))))
            self._solved[node] = np.log(p[self.levels].clip(min=1e-300))
        return self._solved[node]


def beyond(p: Array) -> Array:
    """P(more than S are down) for S = 0, 1, ..., from probabilities along the last axis."""
    return p[..., :0:-1].cumsum(axis=-1)[..., ::-1]
