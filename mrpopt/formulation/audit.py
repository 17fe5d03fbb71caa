"""Test a solver's bound against exact evaluations, which can refute it but never raise it."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs, score
from mrpopt.problem.space import COUNTS, Axis, Design, Space
from mrpopt.search.log_scale import LogScale

_WORK = 3e7  # the limit for one audit, which is enough for every design of 60 machines
_BATCH_WORK = 1e6
_MOST_DESIGNS = 250_000
_SECONDS = 0.5  # the time limit of an audit, so that a stopped run ends promptly
_POINTS = 129  # of a continuous rate, at most


class Rival(NamedTuple):
    objective: float
    design: Design


def neighbours(space: Space, design: Design) -> list[Design]:
    """Return the designs within a step on S, R and V, and those that differ in one other field.

    That other field moves by one step, or to its lowest value.
    """
    counts = itertools.product(*(space[x].around(space.value(design, x)) for x in COUNTS))
    found = [space.moved(design, **dict(zip(COUNTS, moved, strict=True))) for moved in counts]
    for axis in space.axes:
        if axis.points and axis.name not in COUNTS:
            values = (axis.low, *axis.around(space.value(design, axis.name)))
            found += [space.moved(design, **{axis.name: value}) for value in values]
    return [near for near in dict.fromkeys(found) if space.capped(near) == near and near in space]


def counterexamples(
    evaluator: Evaluator, bound: float, incumbent: Design | None, most: int
) -> list[Rival]:
    """Return feasible designs below the bound, best first, evenly thinned to at most `most`."""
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
    columns = _thinned(np.argsort(values, kind="stable"), most)
    return [Rival(float(values[i]), evaluator.space.typed(found[:, i].tolist())) for i in columns]


def warm_up(evaluator: Evaluator) -> None:
    """Load the kernels that this problem needs."""
    design = evaluator.space.typed([_points(evaluator, axis)[0] for axis in evaluator.space.axes])
    if evaluator.allowed(columns := np.array([design], float).T)[0]:
        evaluator.evaluate_at(design)
        score(evaluator, columns)


def _batches(evaluator: Evaluator, incumbent: Design | None) -> Iterator[Designs]:
    """Yield the incumbent's neighbours, and then the whole space or an even lattice of it."""
    if incumbent and evaluator.space.value(incumbent, "repair_rate"):
        yield np.array(neighbours(evaluator.space, incumbent), float).T
    axes = [_points(evaluator, axis) for axis in evaluator.space.axes]
    most = max(min(_WORK / evaluator.work, _MOST_DESIGNS), 2 ** len(axes))
    while math.prod(map(len, axes)) > most:
        longest = max(range(len(axes)), key=lambda i: len(axes[i]))
        axes[longest] = _thinned(axes[longest], len(axes[longest]) * 3 // 4)
    # R and V vary fastest, because the solver then shares the most work between designs.
    S, R, V, mu, theta, *further = axes
    *further, S, mu, theta, R, V = map(
        np.ravel, np.meshgrid(*further, S, mu, theta, R, V, indexing="ij")
    )
    designs = np.array([S, R, V, mu, theta, *further], float)[:, V <= R]
    size = max(int(_BATCH_WORK / evaluator.work), 1)
    for first in range(0, designs.shape[1], size):
        yield designs[:, first : first + size]


def _points(evaluator: Evaluator, axis: Axis) -> Array:
    if axis.points:
        return axis.values
    scale = LogScale.of(evaluator.system, axis.name, axis.low, axis.high)
    return np.array(scale.rates(scale.low, scale.high, _POINTS))


def _thinned(values: Array, most: int) -> Array:
    """Return at most `most` evenly spaced values, including the first and the last."""
    places = np.linspace(0, len(values) - 1, min(len(values), most))
    return np.take(values, places.round().astype(int))
