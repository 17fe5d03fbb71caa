"""All five decisions together: the counts outside, pruned by bounds, and the rates inside."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mrpopt.bounds import scope
from mrpopt.bounds.boxes import designs_at
from mrpopt.bounds.proof import prove
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import RATES, Design
from mrpopt.search.gradient_descent import RateProblem
from mrpopt.search.log_scale import LogScale
from mrpopt.search.pattern_search import descend
from mrpopt.search.search import Search, run_of
from mrpopt.search.strategy import Strategy
from mrpopt.solver.recursion import Array
from mrpopt.strategies.two_stage import TwoStage

_POINTS = {"repair_rate": 5, "vacation_rate": 9}  # of the grid laid over a leaf's continuous rates
_MANY, _TURNS = 100_000, 5  # designs, beyond which counts and rates first take so many turns
_STARTS = 4  # local searches for one (S, R, V), at most
_APART = 0.1  # between their starts, on the rates' scales


@dataclass(frozen=True)
class Nested(Strategy):
    """Search S, R, V, μ and θ together.

    Boxes of counts and rates are set aside by the bounds of branch-and-bound. Each box that
    remains is sampled on a grid of rates, and SLSQP refines every design that could still win.
    The lower bound is proved; with continuous rates it leaves a gap, so the status is `feasible`.
    """

    name: ClassVar[str] = "nested"

    def refusal(self, problem: Problem) -> str | None:
        return scope.refusal(spec_of(problem))

    def prepare(self, problem: Problem) -> None:
        TwoStage().prepare(problem)

    def run(self, search: Search) -> None:
        run = run_of(search)
        space, shortlist = run.space, run.shortlist
        if not space.continuous:
            prove(run, space)
            return
        tree = Tree(run.spec, space)
        search.report_bound(tree.lowest)
        descend(run, space)
        _refine_leader(search)
        if space.size > _MANY:
            _alternate(search)

        def is_leaf(node: Node) -> bool:
            widths = tree.widths(node).values()
            return not widths or (max(widths) <= 10 and _samples(search, node) <= 16_000)

        bound = math.inf
        candidates: list[tuple[float, float, Design]] = []
        for node in tree.leaves(is_leaf, lambda node: node.cost > shortlist.cutoff, run.tick):
            bound = min(bound, node.cost)
            search.report_bound(min(bound, shortlist.ties.lowest))
            lowest = shortlist.ties.lowest
            candidates += _promising(search, node, _grids(search, tree, node))
            if shortlist.ties.lowest < lowest - 1e-6 * abs(shortlist.ties.lowest):
                _refine_leader(search)
        search.report_bound(min(bound, shortlist.ties.lowest))
        _refine(search, candidates)


def _scale(search: Search, name: str) -> LogScale:
    return LogScale.of(search.problem.system, name, *search.ends(name))


def _refine_leader(search: Search) -> None:
    if design := run_of(search).shortlist.leader:
        _refine_rates(search, design)


def _refine_rates(search: Search, design: Design) -> None:
    rates = RateProblem(search, run_of(search).space.named(design))
    rates.minimize(rates.start)


def _alternate(search: Search) -> None:
    """Take turns at the best counts for some rates, and the best rates for those counts.

    It proves nothing. In a fleet too large for the tree to finish, it is what finds the answer.
    """
    space, shortlist = run_of(search).space, run_of(search).shortlist
    thetas = []
    if "vacation_rate" in space.continuous:
        scale = _scale(search, "vacation_rate")
        thetas = scale.rates(scale.low, scale.high, _POINTS["vacation_rate"])
    tried = set()
    for theta in [None, *reversed(thetas), *[None] * _TURNS]:
        leader = shortlist.leader
        assert leader is not None
        rates = leader[3], leader[4] if theta is None else theta
        if rates not in tried:
            tried.add(rates)
            before = shortlist.plans
            prove(run_of(search), space.held_at(repair_rate=rates[0], vacation_rate=rates[1]))
            for entry in shortlist.plans:
                if entry not in before:
                    _refine_rates(search, entry.design)


def _refine(search: Search, candidates: list[tuple[float, float, Design]]) -> None:
    """Run SLSQP from the candidates that could still join the shortlist, cheapest first."""
    starts: dict[tuple[float, ...], list[Array]] = defaultdict(list)
    for _, hope, design in sorted(candidates):
        if hope > run_of(search).shortlist.cutoff:
            continue
        rates = RateProblem(search, run_of(search).space.named(design))
        tried = starts[run_of(search).shortlist.ties.rank(design)]
        if len(tried) < _STARTS and all(np.linalg.norm(x - rates.start) > _APART for x in tried):
            tried.append(rates.start)
            rates.minimize(rates.start)


def _samples(search: Search, node: Node) -> int:
    """How many evaluations a box would take as a leaf."""
    box = node.box
    mu, theta = (
        range(_POINTS[name]) if name in run_of(search).space.continuous else cells
        for name, cells in zip(RATES, (box.mu, box.theta), strict=True)
    )
    return box._replace(mu=mu, theta=theta).size


def _grids(search: Search, tree: Tree, node: Node) -> tuple[Array, Array]:
    """The values of μ and of θ at which to sample a leaf."""
    x = tree.extent(node.box)

    def grid(name: str, cells: range, low: float, high: float) -> Array:
        if axis := search.choices(name):
            return np.array(axis[cells.start : cells.stop])
        if name == "vacation_rate" and node.away < 1e-12:  # vacations never happen
            return np.array([high])
        return np.array(_scale(search, name).rates(low, high, _POINTS[name]))

    mu = grid("repair_rate", node.box.mu, x.mu0, x.mu1)
    return mu, grid("vacation_rate", node.box.theta, x.theta0, x.theta1)


def _promising(
    search: Search, node: Node, grids: tuple[Array, Array]
) -> Iterator[tuple[float, float, Design]]:
    """Sample a leaf. For each design give its best sample's cost, a hope, and that sample.

    The hope is a generous guess at the least cost between the samples. It counts the infeasible
    neighbours of feasible samples, since a limit passes between them, less twice the most that a
    parabola through the samples can dip.
    """
    (scores,) = run_of(search).scan([designs_at(node.box, *grids)])
    if not scores.served.any():
        return
    shape = (len(node.box.S), *map(len, grids), -1)
    cost, served = scores.cost.reshape(shape), scores.served.reshape(shape)
    axes = tuple(1 + i for i, name in enumerate(RATES) if name in run_of(search).space.continuous)

    near, dip = served, 0.0
    for axis in axes:
        if (points := cost.shape[axis]) > 1:
            before, after = np.r_[0, : points - 1], np.r_[1:points, points - 1]
            near = near | near.take(before, axis) | near.take(after, axis)
            dip = dip + abs(np.diff(cost, 2, axis)).max(axes, keepdims=True) / 4
    hope = np.where(near, cost - dip, np.inf).min(axes, keepdims=True)

    feasible = np.where(served, cost, np.inf)
    best = served & (feasible == feasible.min(axes, keepdims=True))
    hopes = np.broadcast_to(hope, cost.shape).ravel()
    for column in np.flatnonzero(best.ravel() & (hopes <= run_of(search).shortlist.cutoff)):
        yield float(scores.cost[column]), float(hopes[column]), scores.design(int(column))
