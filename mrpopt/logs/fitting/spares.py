"""The spares that a fitted fleet needs. Counts are by kind, with "" for a fleet of one kind."""

import bisect
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.distributions import measures_by_kind, number_down
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.problem.evaluation import limits_failed
from mrpopt.problem.problem import Problem
from mrpopt.problem.requirements import Requirements
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import solve

Counts = Mapping[str, int]
_ROUNDS = 8


def availabilities(fleet: System) -> dict[str, Array]:
    """Return the availability when 0, 1, ... of a fleet's units are spares, up to all but one."""
    result = {}
    for kind, measures in measures_by_kind(fleet).items():
        size = value_of(fleet, str(FieldKey(kind, "machines")))
        cumulative = number_down(measures).cumsum()[:size].clip(max=1)
        result[kind] = np.pad(cumulative, (0, size - len(cumulative)), "edge")
    return result


def least_spares(availabilities: Array, target: float) -> int | None:
    spares = int(np.searchsorted(availabilities, target))
    return spares if spares < len(availabilities) else None


def total(counts: Iterable[int | None]) -> int | None:
    """Add up counts of spares. None, which means that no number is enough, makes the sum None."""
    counts = list(counts)
    return None if None in counts else sum(filter(None, counts))


def with_design(fleet: System, machines: Counts, spares: Counts) -> System:
    return fleet.replace(**keyed("machines", machines), **keyed("standbys", spares))


def keyed(field: str, by_kind: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes that set one field of each kind, for `System.replace`."""
    return {str(FieldKey(kind, field)): value for kind, value in by_kind.items()}


def spares_for(fleet: System, machines: Counts, target: float, guess: Counts) -> Counts | None:
    """Return the fewest spares that meet the target, where each spare adds a unit to the fleet."""
    if any(kind.planned_interval for kind in model_of(fleet).kinds):
        return _with_planned_work(fleet, machines, target, guess)
    if "" not in machines or not capabilities_of(fleet).exact:
        return _by_quantiles(fleet, machines, target, guess)

    @functools.cache
    def is_enough(spares: int) -> bool:
        return solve(with_design(fleet, machines, {"": spares})).availability >= target

    most = min(2 * fleet.machines + 20, MAX_COUNT)
    low, high, step = guess[""] - 1, guess[""], 1
    while not is_enough(high):
        if high >= most:
            return None
        low, high, step = high, min(high + step, most), 2 * step
    while low >= 0 and is_enough(low):
        low, high, step = max(low - step, -1), low, 2 * step
    return {"": bisect.bisect_left(range(high), True, low + 1, key=is_enough)}


def _with_planned_work(
    fleet: System, machines: Counts, target: float, guess: Counts
) -> Counts | None:
    """Start from the spares for the failures alone, and add some until planned jobs fit in too."""
    spares = spares_for(
        fleet.replace(planned_interval=None, mean_planned_time=None), machines, target, guess
    )
    if spares is None:
        return None
    spares = {kind: max(count, 1) for kind, count in spares.items()}
    for attempt in range(2 * _ROUNDS):
        problem = Problem(
            with_design(fleet, machines, spares), require=Requirements(availability=target)
        )
        if not (short := {limit.kind for limit in limits_failed(problem.evaluate())}):
            return spares
        spares = {kind: n + (kind in short) * (1 + n * attempt // 50) for kind, n in spares.items()}
    return None


def _by_quantiles(fleet: System, machines: Counts, target: float, spares: Counts) -> Counts | None:
    """Set the spares to the target's quantile of the number down, until that changes nothing.

    The number down depends little on the spares, so this takes only a few solves.
    """
    tried: list[Counts] = []
    for _ in range(_ROUNDS):
        if spares in tried:
            cycle = tried[tried.index(spares) :]
            return {kind: max(counts[kind] for counts in cycle) for kind in spares}
        tried.append(spares)
        quantiles = {}
        for kind, measures in measures_by_kind(with_design(fleet, machines, spares)).items():
            low = measures.intervals["availability"][0] if measures.intervals else 1.0
            error = min(max(measures.availability - low, 0.0), (1 - target) / 2)
            quantiles[kind] = int(number_down(measures).cumsum().searchsorted(target + error))
        spares = quantiles
    return None
