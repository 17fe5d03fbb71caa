"""Cost and availability over two decisions, for maps."""

import dataclasses
from typing import NamedTuple

import numpy as np

from mrpopt.bounds.boxes import designs_in, roots
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import RATES, Design
from mrpopt.search.batch import Designs, score
from mrpopt.solver.recursion import Array
from mrpopt.system.fleet import MAX_RATE, MIN_RATE

_WORK = 3e8  # designs × levels for one map: about a second


class Landscape(NamedTuple):
    """Values with a row for each y and a column for each x.

    `excess` is above 0 where a requirement fails, and passes smoothly through 0 at its limit.
    """

    x: Array
    y: Array
    cost: Array
    availability: Array
    excess: Array

    @property
    def feasible(self) -> Array:
        return self.excess <= 0


def over_rates(problem: Problem, design: Design) -> Landscape:
    """μ across and θ up, for one (S, R, V). A rate that is not searched runs to twice its value."""
    points = int(np.clip((_WORK / 10 / (problem.system.machines + design.standbys)) ** 0.5, 3, 120))

    def axis(name: str) -> Array:
        held = getattr(design, name) or design.repair_rate
        low, high = problem._space.ends(name) if name in problem._space.free else (0, 2 * held)
        return np.linspace(low or high / points, high, points).clip(MIN_RATE, MAX_RATE)

    mu, theta = map(axis, RATES)
    rates = np.reshape(np.meshgrid(mu, theta), (2, -1))
    counts = np.repeat(np.array(design[:3])[:, None], rates.shape[1], axis=1)
    values = _values(problem, Designs(counts, rates))
    return Landscape(mu, theta, *(value.reshape(points, points) for value in values))


def over_counts(problem: Problem, design: Design) -> Landscape:
    """S across and R up, at the design's rates and the best V. Long ranges are taken in steps."""
    space = problem._space
    most = int(np.clip((_WORK / (problem.system.machines + space.standbys[-1])) ** (1 / 3), 3, 200))

    def thinned(axis: range, through: int, points: int) -> range:
        step = -(-len(axis) // points)
        return axis[axis.index(through) % step if through in axis else 0 :: step]

    S = thinned(space.standbys, design.standbys, min(most, 40))
    R = thinned(space.repairers, design.repairers, min(most, 40))
    V = space.vacation_size[:: -(-len(space.vacation_size) // most)]
    held = dataclasses.replace(space.at_rates(*design[3:]), repairers=R, vacation_size=V)

    values = np.empty((3, len(R), len(S)))
    for column in range(len(S)):
        part = dataclasses.replace(held, standbys=S[column : column + 1])
        designs = Designs.joined([designs_in(box, part) for box in roots(part, 1, 1)])
        cost, availability, excess = _values(problem, designs)
        order = np.lexsort((cost, excess > 0, designs.counts[1]))
        best = order[np.unique(designs.counts[1, order], return_index=True)[1]]
        values[:, :, column] = cost[best], availability[best], excess[best]
    return Landscape(np.array(S), np.array(R), *values)


def _values(problem: Problem, designs: Designs) -> tuple[Array, Array, Array]:
    scores = score(problem, designs)
    budget = problem.require.budget or np.inf
    excesses = [scores.cost / budget - 1, *(k.excess(scores.quantities) for k in problem._limits)]
    size = abs(np.max(excesses, axis=0)).clip(1e-300, 1e3)
    excess = np.where(scores.served & (scores.cost <= budget), -size, size)
    return scores.cost, scores.quantities["availability"], excess
