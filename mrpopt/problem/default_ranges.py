"""The ranges of a problem that states none. They hold today's design, and the answer.

S runs from 0 and R from 1, up to M or to today's value. A top is doubled for as long as a sample
of designs shows that the answer needs it.
"""

import dataclasses
import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import crew_size
from mrpopt.problem.objective import is_free
from mrpopt.problem.scores import score
from mrpopt.problem.space import Range
from mrpopt.problem.spec import Spec

_DOUBLINGS = 7
_WORK = 1e7  # for one sample, in levels of the recursion: a fifth of a second at most
_POINTS = 32  # of S and of R in a sample, at most

Tops = dict[str, int]


def default_ranges(spec: Spec) -> dict[str, Range]:
    s = spec.system
    tops = {"standbys": max(s.machines, s.standbys), "repairers": max(s.machines, crew_size(s))}
    searched = [name for name in tops if name not in spec.origin.held]
    lowest, best = _sample(spec, tops)

    # With nothing feasible, try more spares, and then more of both.
    for names in (searched[:1], searched) if lowest == math.inf else ():
        for wider in (_scaled(tops, names, 2**k) for k in range(1, _DOUBLINGS + 1)):
            if lowest == math.inf and (found := _sample(spec, wider))[0] < math.inf:
                tops, (lowest, best) = wider, found

    # More of a free thing always seems better, so only a priced one is followed further.
    priced = [name for name in searched if not is_free(spec.costs, name)]
    for _ in range(_DOUBLINGS):
        near_top = [name for name in priced if 2 * best.get(name, 0) > tops[name]]
        if not near_top:
            break
        wider = _scaled(tops, near_top, 2)
        lower, better = _sample(spec, wider)
        beyond = [name for name in near_top if better.get(name, 0) > tops[name]]
        if not beyond or lower >= lowest - 1e-6 * abs(lowest):
            break
        tops, lowest, best = _scaled(tops, beyond, 2), lower, better
    return _ranges(spec, tops)


def _scaled(tops: Tops, names: list[str], factor: int) -> Tops:
    return tops | {name: min(factor * tops[name], MAX_COUNT) for name in names}


def _ranges(spec: Spec, tops: Tops) -> dict[str, Range]:
    ranges = {"standbys": Range(0, tops["standbys"]), "repairers": Range(1, tops["repairers"])}
    if spec.system.vacation_rate is not None:
        crew = crew_size(spec.system) if "repairers" in spec.origin.held else tops["repairers"]
        ranges["vacation_size"] = Range(0, crew)
    return ranges


def _sample(spec: Spec, tops: Tops) -> tuple[float, dict[str, int]]:
    """The lowest objective in a sample of the designs up to some tops, and where it lies."""
    trial = dataclasses.replace(spec, search=_ranges(spec, tops))
    points = min(_POINTS, int((_WORK / trial.work) ** (1 / 3)))
    if points < 3:
        return math.inf, {}
    S, R, V = trial.space.counts
    axes = [_thinned(S, points), _thinned(R, points), _thinned(V, points // 4 + 1)]
    axes += [axis.values for axis in trial.space.axes[3:]]
    designs = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1)).astype(float)
    scores = score(trial, designs[:, designs[2] <= designs[1]])
    if not scores.served.any():
        return math.inf, {}
    column = int(np.where(scores.served, scores.objective, np.inf).argmin())
    return float(scores.objective[column]), trial.space.named(scores.design(column))


def _thinned(values: range, points: int) -> Array:
    """Some of the values, the first and the last among them, and closer together at the start."""
    if len(values) <= points:
        return np.array(values)
    places = np.unique((np.linspace(0, 1, points) ** 1.5 * (len(values) - 1)).round())
    return np.asarray(values.start + places * values.step)
