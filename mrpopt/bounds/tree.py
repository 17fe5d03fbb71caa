"""A best-first tree of boxes, shared by the strategies and studies that prune with bounds."""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mrpopt.bounds.boxes import Box, roots
from mrpopt.bounds.corners import Extent, Terms, calmest_vacation, corner, lowest_cost
from mrpopt.problem.space import Axis, Space
from mrpopt.problem.spec import Spec
from mrpopt.search.log_scale import LogScale
from mrpopt.solver.recursion import Array
from mrpopt.solver.sums import Sums
from mrpopt.system.fleet import MIN_RATE, System

_CELLS = 1024  # into which a continuous rate is cut
_NOTHING = Sums(*[0.0] * len(Sums._fields))


class Node(NamedTuple):
    """A box, with bounds on its designs' cost and on their share of time away."""

    cost: float
    order: int
    box: Box
    away: float


class Tree:
    """The boxes that are still open, the one with the lowest bound first."""

    def __init__(self, spec: Spec, space: Space) -> None:
        s = spec.system
        self._fleet = (s.machines, s.failure_rate, s.standby_failure_rate)
        self._weights = np.array(Terms(**spec.cost_weights))
        limits = [(*Terms(**limit.weights), limit.slack) for limit in spec.limits]
        self._limits = np.array(limits).reshape(-1, len(self._weights) + 1)
        self._mu = _cells(s, space["repair_rate"])
        self._theta = _cells(s, space["vacation_rate"])
        # Neighbouring boxes share corners. Each keeps an array, so their number goes by its size.
        remembered = functools.lru_cache(max(8, 10**7 // (spec.levels + 100)))
        self._corner = remembered(functools.partial(corner, *self._fleet))
        self._vacation = remembered(functools.partial(calmest_vacation, *self._fleet))
        self._order = itertools.count()
        self._open: list[Node] = []
        for box in roots(space, len(self._mu[0]), len(self._theta[0])):
            self._add(box, -math.inf)

    @property
    def lowest(self) -> float:
        """A lower bound on the cost of every feasible design that is still in the tree."""
        return self._open[0].cost if self._open else math.inf

    def leaves(
        self,
        is_leaf: Callable[[Node], bool],
        is_useless: Callable[[Node], bool],
        tick: Callable[[], None],
    ) -> Iterator[Node]:
        """Split and prune, and yield each leaf as it leaves the tree. `tick` may stop the walk."""
        while self._open:
            tick()
            node = heapq.heappop(self._open)
            if is_useless(node):
                continue
            if is_leaf(node):
                yield node
            else:
                widths = self.widths(node)
                for half in node.box.halves(max(widths, key=widths.__getitem__)):
                    self._add(half, node.cost)

    def smallest(self, box: Box) -> tuple[float, ...]:
        """No design in the box comes before this one under the tie rule."""
        return box.S[0], box.R[0], box.V[0], self._mu[0][box.mu[0]], self._theta[0][box.theta[0]]

    def extent(self, box: Box) -> Extent:
        S, R, K, V, mu, theta = box
        counts = (S[0], S[-1], R[0], R[-1], K[0], K[-1], V[0], V[-1])
        mus = self._mu[0][mu[0]], self._mu[1][mu[-1]]
        thetas = self._theta[0][theta[0]], self._theta[1][theta[-1]]
        return Extent(*self._fleet, *counts, *mus, *thetas)

    def _add(self, box: Box, floor: float) -> None:
        cost, away = self.bound(box)
        if cost < math.inf:
            heapq.heappush(self._open, Node(max(cost, floor), -next(self._order), box, away))

    def bound(self, box: Box, unavailability: float | None = None) -> tuple[float, float]:
        """The least cost and the most time away, within any further limit on unavailability."""
        limits = self._limits
        if unavailability is not None:
            limits = np.vstack([limits, (*Terms(unavailability=1.0), unavailability)])
        x = self.extent(box)
        best = self._corner(x.S1, x.R1, x.mu1)[0].sums
        worst = self._corner(x.S0, x.K0, x.mu0)[0].sums
        steady = self._corner(x.S0, x.R0, x.mu0)[0]
        quiet, below = self._corner(x.S0, x.R1, x.mu1)
        p0, p1 = _away_range(x, below)

        away, share = _NOTHING, x.theta0 / x.theta1 if x.theta1 else 1.0
        if p1 > 1e-6 and (x.K1 or x.theta1):
            S = x.S1 + x.K1 - x.K0
            away = self._vacation(S, x.K1, S - x.S0 + x.K1, x.mu1, x.theta1)
        corners = best, worst, quiet.sums, steady
        return lowest_cost(x, *corners, away, share, p0, p1, self._weights, limits), p1

    def widths(self, node: Node) -> dict[str, float]:
        """Roughly how much each axis that can be split loosens the bound, counted in machines."""
        box, x = node.box, self.extent(node.box)
        vacations = min(1.0, 1e3 * node.away)
        widths = {
            "S": x.S1 - x.S0,
            "R": 2 * (x.R1 - x.R0),
            "K": 4 * (x.K1 - x.K0) * vacations,
            "mu": x.R1 * math.log(x.mu1 / x.mu0),
            "theta": x.V1 * vacations * (1 - x.theta0 / x.theta1) if x.theta1 else 0.0,
        }
        return {a: w for a, w in widths.items() if len(getattr(box, a)) > 1 and (a != "K" or x.V0)}


def _away_range(x: Extent, below: Array) -> tuple[float, float]:
    """Bounds on p, the share of time that the group is away."""
    if x.V1 == 0 or x.M + x.S1 <= x.K0:
        return 0.0, 0.0
    if x.theta0 == 0:
        return float(x.theta1 == 0 and x.M + x.S0 > x.K1), 1.0
    # Vacations end as often as they start: θ·p = (K + 1)·μ·P(B, K + 1).
    ratio = (x.K1 + 1) * x.mu1 / x.theta0
    low_enough = float(below[min(x.K1 + 1, len(below) - 1)])
    return 0.0, min(1.001 * ratio * low_enough + 1e-300, ratio / (1 + ratio))


def _cells(system: System, axis: Axis) -> tuple[list[float], list[float]]:
    """The lower and the upper ends of the pieces of a rate's axis. On a grid, each is one point."""
    if axis.points:
        return list(axis.points), list(axis.points)
    scale = LogScale.of(system, axis.name, axis.low, axis.high)
    edges = scale.rates(axis.low, axis.high, _CELLS + 1)
    edges[0] = max(axis.low, MIN_RATE) if axis.name == "repair_rate" else axis.low
    return edges[:-1], edges[1:]
