"""Try a solver's bound against exact evaluations, which may veto it but never help it."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.problem.scores import Designs, score
from mrpopt.problem.space import Axis, Design, Space
from mrpopt.problem.spec import Spec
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


def counterexamples(spec: Spec, bound: float, incumbent: Design | None, most: int) -> list[Rival]:
    """Feasible designs below the bound, best first. Of more than `most`, an even sample."""
    deadline = time.perf_counter() + _SECONDS
    designs, objectives = [np.empty((len(spec.space.axes), 0))], [np.empty(0)]
    for batch in _batches(spec, incumbent):
        if not (batch := batch[:, spec.allowed(batch)]).size:
            continue
        scores = score(spec, batch, cutoff=min(bound, spec.max_objective))
        below = (
            scores.served & (scores.objective < bound) & (scores.objective <= spec.max_objective)
        )
        designs.append(batch[:, below])
        objectives.append(scores.objective[below])
        if time.perf_counter() > deadline:
            break
    found, values = np.hstack(designs), np.hstack(objectives)
    columns = _evenly(np.argsort(values, kind="stable"), most)
    return [Rival(float(values[i]), spec.space.typed(found[:, i].tolist())) for i in columns]


def warm_up(spec: Spec) -> None:
    """Load the kernels that this problem needs."""
    design = spec.space.typed([_points(spec, axis)[0] for axis in spec.space.axes])
    if spec.allowed(columns := np.array([design], float).T)[0]:
        spec.evaluate_at(design)
        score(spec, columns)


def _batches(spec: Spec, incumbent: Design | None) -> Iterator[Designs]:
    """The incumbent's neighbours, and then the whole space, or an even lattice of a large one."""
    if incumbent and incumbent[3]:
        yield np.array(neighbours(spec.space, incumbent), float).T
    axes = [_points(spec, axis) for axis in spec.space.axes]
    while math.prod(map(len, axes)) > max(min(_WORK / spec.work, _MOST_DESIGNS), 2 ** len(axes)):
        longest = max(range(len(axes)), key=lambda i: len(axes[i]))
        axes[longest] = _evenly(axes[longest], len(axes[longest]) * 3 // 4)
    S, R, V, mu, theta = axes
    S, mu, theta, R, V = (x.ravel() for x in np.meshgrid(S, mu, theta, R, V, indexing="ij"))
    designs = np.array([S, R, V, mu, theta], float)[:, V <= R]
    size = max(int(_BATCH_WORK / spec.work), 1)
    for first in range(0, designs.shape[1], size):
        yield designs[:, first : first + size]


def _points(spec: Spec, axis: Axis) -> Array:
    if axis.points:
        return axis.values
    scale = LogScale.of(spec.system, axis.name, axis.low, axis.high)
    return np.array(scale.rates(scale.low, scale.high, _POINTS))


def _evenly(values: Array, most: int) -> Array:
    """At most so many of the values, with the first and the last among them."""
    places = np.linspace(0, len(values) - 1, min(len(values), most))
    return np.take(values, places.round().astype(int))
