"""A best-first tree of boxes, shared by the strategies and studies that prune with bounds."""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.boxes import Box, roots
from mrpopt.bounds.corners import Extent, corner, distribution
from mrpopt.bounds.cycles import vacations
from mrpopt.bounds.enclosure import Corners, lowest_objective
from mrpopt.bounds.model import Model, Terms, is_bounded
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import passages
from mrpopt.problem.space import Axis, Space
from mrpopt.search.log_scale import LogScale
from mrpopt.solver.designs import mttf_of_designs

_CELLS = 1024  # A continuous rate's range is divided into this many cells.
_CACHED = 200_000  # chains in each cache. That of distributions holds 50 times as many levels.
_NODE_WORK = 3000  # Python's overhead for splitting one box


class Node(NamedTuple):
    """A box in the tree.

    Attributes:
        cost: a lower bound on the objective of its feasible designs.
        order: breaks ties in favour of the newest node.
        away: an upper bound on the share of time for which its designs' group is away.
    """

    cost: float
    order: int
    box: Box
    away: float


class Tree:
    """The boxes that are still open, the one with the lowest bound first.

    Attributes:
        node_work: an estimate of the work of splitting one box and bounding its halves.
    """

    def __init__(self, evaluator: Evaluator, space: Space) -> None:
        self._evaluator, self.model = evaluator, Model.of(evaluator)
        self.node_work = _NODE_WORK + evaluator.levels
        self._limited = self.model.with_limit(Terms(unavailability=1.0), math.inf)
        self._mu = _cells(evaluator.system, space["repair_rate"])
        self._theta = _cells(evaluator.system, space["vacation_rate"])

        def cached(kernel: Callable[..., Array], size: int) -> Callable[..., Array]:
            size = max(8, size // len(self.model.chains))
            return functools.lru_cache(size)(functools.partial(kernel, self.model))

        # Neighbouring boxes share corners.
        self._corner = cached(corner, _CACHED)
        self._distribution = cached(distribution, 50 * _CACHED // (evaluator.levels + 100))
        self._corner_may_last = functools.lru_cache(_CACHED)(self._may_last)
        self._steady_only = all(limit.linear for limit in evaluator.limits)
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
        below: float = math.inf,
    ) -> Iterator[Node]:
        """Split and prune, and yield each leaf as it leaves the tree. `tick` may stop the walk.

        Boxes whose bound is `below` or more stay in the tree.
        """
        while self.lowest < below:
            tick()
            node = heapq.heappop(self._open)
            if is_useless(node) or not self._may_meet_limits_over_time(node.box):
                continue
            if is_leaf(node):
                yield node
            else:
                widths = self.widths(node)
                for half in node.box.halves(max(widths, key=widths.__getitem__)):
                    self._add(half, node.cost)

    def smallest(self, box: Box) -> tuple[float, ...]:
        """Return a design that no design in the box precedes under the tie rule."""
        return box.S[0], box.R[0], box.V[0], self._mu[0][box.mu[0]], self._theta[0][box.theta[0]]

    def extent(self, box: Box) -> Extent:
        S, R, K, V, mu, theta = box
        counts = (S[0], S[-1], R[0], R[-1], K[0], K[-1], V[0], V[-1])
        mus = self._mu[0][mu[0]], self._mu[1][mu[-1]]
        thetas = self._theta[0][theta[0]], self._theta[1][theta[-1]]
        return Extent(*counts, *mus, *thetas)

    def _add(self, box: Box, inherited: float) -> None:
        cost, away = self.bound(box)
        if cost < math.inf:
            heapq.heappush(self._open, Node(max(cost, inherited), -next(self._order), box, away))

    def bound(self, box: Box, unavailability: float | None = None) -> tuple[float, float]:
        """Return a lower bound on the objective, and an upper bound on the share of time away.

        `unavailability`, if given, is a further limit that the designs must meet.
        """
        model, x = self.model, self.extent(box)
        if unavailability is not None:
            model = self._limited
            model.slack[-1] = unavailability
        away, most_away = vacations(model, x, self._distribution(x.S0, x.R1, x.mu1))
        never_returns = x.V1 and not x.theta1 and x.K1 < model.M + x.S0
        crew = x.K1 if never_returns else x.R1
        most_up, fewest_up = self._corner(x.S1, crew, x.mu1), self._corner(x.S0, x.K0, x.mu0)
        fewest_down, never_away = self._corner(x.S0, crew, x.mu1), self._corner(x.S0, x.R0, x.mu0)
        corners = Corners(most_up, fewest_up, fewest_down, never_away, away)
        return lowest_objective(model, x, corners), most_away

    def _may_meet_limits_over_time(self, box: Box) -> bool:
        """Return False if no design in the box meets the limits on MTTF and on shortage risk."""
        best_corner = box.S[-1], box.R[-1], self._mu[1][box.mu[-1]]
        return self._steady_only or self._corner_may_last(*best_corner)

    def _may_last(self, S: int, R: int, mu: float) -> bool:
        """Return whether a fleet with no vacations meets those limits, allowing for rounding."""
        design = np.array([[S], [R], [0], [mu], [0]], float)
        for case, system in enumerate(self._evaluator.cases(self._evaluator.system)):
            limits = [x for x in self._evaluator.limits if x.case == case and not x.linear]
            if limits and is_bounded(system) and not self._is_plainly_safe(system, design):
                values = {"one": 1.0, **passages(self._evaluator, system, design)}
                if any(x.excess(values) > 1e-6 for x in limits):
                    return False
        return True

    def _is_plainly_safe(self, system: System, design: Array) -> bool:
        """Guess from the MTTF, to avoid computing the risk. A wrong guess only keeps a box open."""
        risk, least = self._evaluator.require.shortage_risk, self._evaluator.require.mttf or 0.0
        enough = max(least, risk.within / risk.at_most if risk else 0.0)
        return bool(mttf_of_designs(system, design)[0] > 2 * enough)

    def widths(self, node: Node) -> dict[str, float]:
        """Estimate how much each axis that can be split loosens the bound, counted in machines."""
        box, x = node.box, self.extent(node.box)
        vacations = min(1.0, 100 * node.away)
        widths = {
            "S": x.S1 - x.S0,
            "R": 2 * (x.R1 - x.R0),
            "K": 4 * (x.K1 - x.K0) * vacations,
            "mu": 2 * x.R1 * math.log(x.mu1 / x.mu0),
            "theta": x.V1 * vacations * (1 - x.theta0 / x.theta1) if x.theta1 else 0.0,
        }
        return {a: w for a, w in widths.items() if len(getattr(box, a)) > 1 and (a != "K" or x.V0)}


def _cells(system: System, axis: Axis) -> tuple[list[float], list[float]]:
    """Return the low and the high ends of the cells of a rate's axis. A grid's cells are points."""
    if axis.points:
        return list(axis.points), list(axis.points)
    scale = LogScale.of(system, axis.name, axis.low, axis.high)
    edges = scale.rates(axis.low, axis.high, _CELLS + 1)
    edges[0] = max(axis.low, MIN_RATE) if axis.name == "repair_rate" else axis.low
    return edges[:-1], edges[1:]
