"""The measures of a model that no exact method takes, by simulation."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mrpopt.model.during import mixed_distribution
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.simulation import batch_means
from mrpopt.simulation.batch_means import Batches
from mrpopt.simulation.measures import BatchedMeasures
from mrpopt.simulation.run_length import Length
from mrpopt.simulation.runs import Run, TimeDistributions, run_conditions
from mrpopt.solver.solution import Solution

_FAILURES, _FAILURES_OF_A_KIND, _MAX_FAILURES = 500_000, 20_000, 4_000_000  # at an effort of 1
_LARGE_FLEET, _MANY_KINDS = 20_000, 50  # Beyond these sizes, one solution takes megabytes.


def simulated(system: System, seed: int, effort: float = 1.0) -> Solution:
    """Simulate a system for `effort` times the usual length. Recent results are reused."""
    is_large = system.machines + system.standbys > _LARGE_FLEET
    is_large |= len(model_of(system).parts) > _MANY_KINDS
    return (_with_small_cache if is_large else _with_large_cache)(system, seed, effort)


def _simulated(system: System, seed: int, effort: float) -> Solution:
    """Simulate once. At an effort of 1, retry with longer runs while the batches are correlated."""
    kinds = len(model_of(system).parts)
    failures = min(max(_FAILURES, _FAILURES_OF_A_KIND * kinds), _MAX_FAILURES)
    for longer in (1, 4, 16) if effort == 1 else (1,):
        length = Length(failures=failures * effort * longer)
        runs = run_conditions(system, TimeDistributions(), length, np.random.default_rng(seed))
        if batch_means.widening(runs) == 1:
            break
    return solution_of(runs)


_with_small_cache = functools.lru_cache(maxsize=8)(_simulated)
_with_large_cache = functools.lru_cache(maxsize=128)(_simulated)


def solution_of(runs: Sequence[Run]) -> Solution:
    """Return the estimates of some runs: for the whole, for each kind and for each period."""
    model, shares = model_of(runs[0].system), [run.share for run in runs]
    measured, widening = BatchedMeasures(runs), batch_means.widening(runs)
    levels = [mixed_distribution(x, shares) for x in zip(*(r.levels for r in runs), strict=True)]
    kinds = {name: column for column, name in enumerate(model.named_kinds)}

    def solutions(table: Mapping[str, Any], periods: slice) -> Solution:
        """Return the solution of the whole over some periods, with that of each kind."""
        distributions = [own[periods].sum(axis=0) / own[periods].sum() for own in levels]
        by_kind = {name: _solution(table, k, distributions[k]) for name, k in kinds.items()}
        of_plain_fleet = distributions[0] if distributions and not kinds else None
        return _solution(table, -1, of_plain_fleet)._replace(kinds=by_kind)

    batches = measured.of_week()
    table = _estimates(batches, widening)
    # A period has its own measures of the fleet, and shares those of the crew with the week.
    periods = {
        name: solutions(table | _estimates(measured.of_period(i), widening), slice(i, i + 1))
        for i, name in enumerate(model.calendar.named_periods)
    }
    week = solutions(table, slice(None))
    return week._replace(
        kinds={
            kind: own._replace(periods={name: x.kinds[kind] for name, x in periods.items()})
            for kind, own in week.kinds.items()
        },
        periods=periods,
        interval_of=functools.partial(_interval_of, batches, kinds, widening),
        settled=widening == 1,
        named=tuple(name for name in batches if any(name in run.named for run in runs)),
    )


def _estimates(batches: Mapping[str, Batches], widening: float) -> dict[str, Any]:
    """Return each measure's mean, low end and high end, for each column."""
    return {name: own.estimates(widening).tolist() for name, own in batches.items()}


def _solution(table: Mapping[str, Any], column: int, distribution: Any) -> Solution:
    means = {name: own[column][0] for name, own in table.items()}
    intervals = {name: (own[column][1], own[column][2]) for name, own in table.items()}
    return Solution(means, distribution, intervals=intervals)


def _interval_of(
    batches: Mapping[str, Batches],
    kinds: Mapping[str, int],
    widening: float,
    weights: Mapping[str, float],
) -> tuple[float, float]:
    keys = ((FieldKey.parse(key), weight) for key, weight in weights.items())
    terms = [(x, batches[key.name], kinds[key.part] if key.part else -1) for key, x in keys]
    return batch_means.interval_of_sum(terms, widening)
