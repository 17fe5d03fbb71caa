"""The spares that a fitted fleet asks for. Each count is by kind, with "" for the only one."""

import bisect
import functools
from collections.abc import Mapping

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.distributions import by_kind, number_down
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import System
from mrpopt.model.kinds import Workshop, prefix_of
from mrpopt.model.normal_form import value_of
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import solve

Counts = Mapping[str, int]
_ROUNDS = 8


def availabilities(fleet: System) -> dict[str, Array]:
    """The availability when 0, 1, ... of a fleet's units are spares, up to all but one."""
    found = {}
    for kind, measures in by_kind(fleet).items():
        size, so_far = value_of(fleet, f"{prefix_of(kind)}machines"), number_down(measures).cumsum()
        found[kind] = np.pad(so_far[:size].clip(max=1), (0, max(size - len(so_far), 0)), "edge")
    return found


def least_spares(availabilities: Array, target: float) -> int | None:
    spares = int(np.searchsorted(availabilities, target))
    return spares if spares < len(availabilities) else None


def split(fleet: System, machines: Counts, spares: Counts) -> System:
    changes = {f"{prefix_of(kind)}machines": count for kind, count in machines.items()}
    return fleet.replace(**changes, **{f"{prefix_of(k)}standbys": x for k, x in spares.items()})


def spares_for(fleet: System, machines: Counts, target: float, guess: Counts) -> Counts | None:
    """The fewest spares for so many machines, as a search finds them: each adds to the fleet."""
    if isinstance(fleet, Workshop) or not capabilities_of(fleet).exact:
        return _by_distribution(fleet, machines, target, guess)

    @functools.cache
    def enough(spares: int) -> bool:
        return solve(split(fleet, machines, {"": spares})).availability >= target

    most = min(2 * fleet.machines + 20, MAX_COUNT)
    low, high, step = guess[""] - 1, guess[""], 1
    while not enough(high):
        if high >= most:
            return None
        low, high, step = high, min(high + step, most), 2 * step
    while low >= 0 and enough(low):
        low, high, step = max(low - step, -1), low, 2 * step
    return {"": bisect.bisect_left(range(high), True, low + 1, key=enough)}


def _by_distribution(
    fleet: System, machines: Counts, target: float, spares: Counts
) -> Counts | None:
    """The number down depends little on the spares, so its quantiles settle in a few rounds."""
    tried: list[Counts] = []
    for _ in range(_ROUNDS):
        if spares in tried:
            return {kind: max(x[kind] for x in tried[tried.index(spares) :]) for kind in spares}
        tried.append(spares)
        quantiles = {}
        for kind, measures in by_kind(split(fleet, machines, spares)).items():
            low = measures.intervals["availability"][0] if measures.intervals else 1.0
            doubt = min(max(measures.availability - low, 0.0), (1 - target) / 2)
            quantiles[kind] = int(number_down(measures).cumsum().searchsorted(target + doubt))
        spares = quantiles
    return None
