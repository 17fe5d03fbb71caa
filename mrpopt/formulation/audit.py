"""Try a solver's bound against exact evaluations, which may veto it but never help it."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs, score
from mrpopt.problem.space import Axis, Design, Space
from mrpopt.search.log_scale import LogScale

_WORK = 3e7  # levels of the recursion in all, which covers every design of 60 machines
_BATCH_WORK = 1e6
_MOST_DESIGNS = 250_000
_SECONDS = 0.5  # so that a run that is stopped ends promptly
_POINTS = 129  # of a continuous rate, at most


class Rival(NamedTuple):
    objective: float
    design: Design


def neighbours(space: Space, design: Design) -> list[Design]:
    """The designs within a step on every count, and those a step away, or lowest, on one rate."""
    counts = [axis.around(value) for axis, value in zip(space.axes[:3], design, strict=False)]
    found = [(*moved, *design[3:]) for moved in itertools.product(*counts)]
    for axis, value in zip(space.axes[3:], design[3:], strict=True):
        if axis.points:
            rates = (axis.low, *axis.around(value))
            found += [space.moved(design, **{axis.name: rate}) for rate in rates]
    return [near for near in dict.fromkeys(found) if near[2] <= near[1]]


def counterexamples(
    evaluator: Evaluator, bound: float, incumbent: Design | None, most: int
) -> list[Rival]:
    """Feasible designs below the bound, best first. Of more than `most`, an even sample."""
    deadline = time.perf_counter() + _SECONDS
    designs, objectives = [np.empty((len(evaluator.space.axes), 0))], [np.empty(0)]
    for batch in _batches(evaluator, incumbent):
        if not (batch := batch[:, evaluator.allowed(batch)]).size:
            continue
        scores = score(evaluator, batch, cutoff=min(bound, evaluator.max_objective))
        below = (
            scores.served
            & (scores.objective < bound)
            & (scores.objective <= evaluator.max_objective)
        )
        designs.append(batch[:, below])
        objectives.append(scores.objective[below])
        if time.perf_counter() > deadline:
            break
    found, values = np.hstack(designs), np.hstack(objectives)
    columns = _evenly(np.argsort(values, kind="stable"), most)
    return [Rival(float(values[i]), evaluator.space.typed(found[:, i].tolist())) for i in columns]


def warm_up(evaluator: Evaluator) -> None:
    """Load the kernels that this problem needs."""
    design = evaluator.space.typed([_points(evaluator, axis)[0] for axis in evaluator.space.axes])
    if evaluator.allowed(columns := np.array([design], float).T)[0]:
        evaluator.evaluate_at(design)
        score(evaluator, columns)


def _batches(evaluator: Evaluator, incumbent: Design | None) -> Iterator[Designs]:
    """The incumbent's neighbours, and then the whole space, or an even lattice of a large one."""
    if incumbent and incumbent[3]:
        yield np.array(neighbours(evaluator.space, incumbent), float).T
    axes = [_points(evaluator, axis) for axis in evaluator.space.axes]
    while math.prod(map(len, axes)) > max(
        min(_WORK / evaluator.work, _MOST_DESIGNS), 2 ** len(axes)
    ):
        longest = max(range(len(axes)), key=lambda i: len(axes[i]))
        axes[longest] = _evenly(axes[longest], len(axes[longest]) * 3 // 4)
    S, R, V, mu, theta = axes
    S, mu, theta, R, V = (x.ravel() for x in np.meshgrid(S, mu, theta, R, V, indexing="ij"))
    designs = np.array([S, R, V, mu, theta], float)[:, V <= R]
    size = max(int(_BATCH_WORK / evaluator.work), 1)
    for first in range(0, designs.shape[1], size):
        yield designs[:, first : first + size]


def _points(evaluator: Evaluator, axis: Axis) -> Array:
    if axis.points:
        return axis.values
    scale = LogScale.of(evaluator.system, axis.name, axis.low, axis.high)
    return np.array(scale.rates(scale.low, scale.high, _POINTS))


def _evenly(values: Array, most: int) -> Array:
    """At most so many of the values, with the first and the last among them."""
    places = np.linspace(0, len(values) - 1, min(len(values), most))
    return np.take(values, places.round().astype(int))
