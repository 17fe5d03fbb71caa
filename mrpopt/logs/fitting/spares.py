"""The spares that a fleet needs.

*Shares* are the shares of time for which 0, 1, 2, ... of a fleet's own units sufficed as spares.
"""

import bisect
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.problem.evaluation import limits_failed
from mrpopt.problem.problem import Problem
from mrpopt.problem.requirements import Requirements
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import Measures, solve

Counts = Mapping[str, int]
_ROUNDS = 8


def measures_by_kind(fleet: System) -> dict[str, Measures]:
    """Solve a fleet, and return the measures of each kind, or under "" those of its only kind."""
    measures = solve(fleet)
    return measures.kinds or {"": measures}


def number_down(measures: Measures) -> Array:
    """Return the share of time with each number of units down."""
    return np.asarray(measures.probabilities.sum(axis=0))


def as_shares(distribution: Array, size: int) -> Array:
    """Return the shares for a fleet of `size`, from the distribution of its number down."""
    shares = distribution.cumsum()[:-1].clip(max=1)
    return np.pad(shares, (0, max(size - len(shares), 0)), constant_values=1)


def modelled_shares(fleet: System, sizes: Counts) -> dict[str, Array]:
    """Return the shares of each kind in a fleet that has all its units as `machines`."""
    by_kind = measures_by_kind(fleet).items()
    return {kind: as_shares(number_down(measures), sizes[kind]) for kind, measures in by_kind}


def sufficed(shares: Array, spares: int) -> float:
    """Return the share of time for which this many spares sufficed."""
    return float(shares[spares]) if spares < len(shares) else 1.0


def least_spares(shares: Array, target: float) -> int | None:
    spares = int(np.searchsorted(shares, target))
    return spares if spares < len(shares) else None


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

    # Take doubling steps from the guess until the answer is bracketed, and then bisect.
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
    failures_only = fleet.replace(planned_interval=None, mean_planned_time=None)
    if (spares := spares_for(failures_only, machines, target, guess)) is None:
        return None
    require = Requirements(availability=target)
    spares = {kind: max(count, 1) for kind, count in spares.items()}
    for attempt in range(2 * _ROUNDS):
        problem = Problem(with_design(fleet, machines, spares), require=require)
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
