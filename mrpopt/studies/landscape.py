"""Cost and availability over two decisions, for maps."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.boxes import every_batch
from mrpopt.model.fields import MAX_RATE, MIN_RATE
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.scores import Designs, score
from mrpopt.problem.space import Design
from mrpopt.solver.designs import work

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


def over_rates(problem: Problem, design: Design, rates: tuple[str, str]) -> Landscape:
    """One rate across and one up. A rate that is not searched runs to twice its value."""
    evaluator = evaluator_of(problem)
    space, each = evaluator.space, sum(map(work, evaluator.cases(evaluator.system_at(design))))
    points = int(np.clip((_WORK / 10 / each) ** 0.5, 3, 120))

    def axis(name: str) -> Array:
        held = space.named(design)[name] or design[3]
        low, high = (space[name].low, space[name].high) if name in space.free else (0, 2 * held)
        return np.linspace(low or high / points, high, points).clip(MIN_RATE, MAX_RATE)

    mu, theta = map(axis, rates)
    designs = np.outer(design, np.ones(points**2))
    designs[[space.names.index(name) for name in rates]] = np.reshape(
        np.meshgrid(mu, theta), (2, -1)
    )
    values = _values(problem, designs)
    return Landscape(mu, theta, *(value.reshape(points, points) for value in values))


def over_counts(problem: Problem, design: Design) -> Landscape:
    """S across and R up, at the design's rates and the best V. Long ranges are taken in steps."""
    evaluator = evaluator_of(problem)
    space, (S, R, V) = evaluator.space, evaluator.space.counts
    most = int(np.clip((_WORK / evaluator.work) ** (1 / 3), 3, 200))

    def thinned(axis: range, through: int, points: int) -> range:
        step = -(-len(axis) // points)
        return axis[axis.index(through) % step if through in axis else 0 :: step]

    S, R = thinned(S, design[0], min(most, 40)), thinned(R, design[1], min(most, 40))
    rest = dict(zip(space.names[3:], design[3:], strict=True))
    held = space.held_at(**rest).narrowed(repairers=R, vacation_size=V[:: -(-len(V) // most)])

    values = np.empty((3, len(R), len(S)))
    for column in range(len(S)):
        designs = np.hstack(list(every_batch(held.held_at(standbys=S[column]), evaluator.work)))
        cost, availability, excess = _values(problem, designs)
        order = np.lexsort((cost, excess > 0, designs[1]))
        best = order[np.unique(designs[1, order], return_index=True)[1]]
        values[:, :, column] = cost[best], availability[best], excess[best]
    return Landscape(np.array(S), np.array(R), *values)


def _values(problem: Problem, designs: Designs) -> tuple[Array, Array, Array]:
    scores = score(evaluator_of(problem), designs)
    budget = problem.require.budget or np.inf
    excesses = [
        scores.cost / budget - 1,
        *(k.excess(scores.cases[k.case]) for k in scores.evaluator.limits),
    ]
    size = abs(np.max(excesses, axis=0)).clip(1e-300, 1e3)
    excess = np.where(scores.served & (scores.cost <= budget), -size, size)
    return scores.cost, scores.quantities["availability"], excess
