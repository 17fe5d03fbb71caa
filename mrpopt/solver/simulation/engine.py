"""The measures of a model that no exact method takes, by simulation."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fleet import System
from mrpopt.model.kinds import Workshop
from mrpopt.model.normal_form import model_of
from mrpopt.simulation import batch_means
from mrpopt.simulation.run_length import Length
from mrpopt.simulation.runs import Replication, TimeDistributions, run_conditions
from mrpopt.solver.solution import Solution

_FAILURES, _FAILURES_OF_A_KIND, _MOST_FAILURES = 500_000, 20_000, 4_000_000  # at an effort of 1


@functools.lru_cache(maxsize=8)
def simulated(system: System, seed: int, effort: float = 1.0) -> Solution:
    """A run of the usual length whose batches prove too short is made longer, twice at most."""
    failures = min(
        max(_FAILURES, _FAILURES_OF_A_KIND * len(model_of(system).prefixes)), _MOST_FAILURES
    )
    for longer in (1, 4, 16) if effort == 1 else (1,):
        length = Length(failures=failures * effort * longer)
        runs = run_conditions(system, TimeDistributions(), length, np.random.default_rng(seed))
        if batch_means.widening(runs) == 1:
            break
    return solution_of(runs)


def solution_of(runs: Sequence[Replication]) -> Solution:
    system, batches, widening = (
        runs[0].system,
        batch_means.measures(runs),
        batch_means.widening(runs),
    )
    table = np.array([x.estimates(widening) for x in batches.values()]).transpose(1, 2, 0).tolist()
    shares = [run.share for run in runs]
    levels = [np.tensordot(shares, own, 1) for own in zip(*(x.levels for x in runs), strict=True)]

    def solution(column: int, law: Array | None) -> Solution:
        means, lows, highs = table[column]
        intervals = dict(zip(batches, zip(lows, highs, strict=True), strict=True))
        return Solution(dict(zip(batches, means, strict=True)), law, intervals=intervals)

    names = [kind.name for kind in system.kinds] if isinstance(system, Workshop) else []
    return solution(-1, levels[0] if levels and not names else None)._replace(
        kinds={name: solution(k, levels[k]) for k, name in enumerate(names)},
        interval_of=functools.partial(_interval_of, batches, names, widening),
        settled=widening == 1,
        named=tuple(name for name in batches if any(name in run.named for run in runs)),
    )


def _interval_of(
    batches: Mapping[str, batch_means.Batches],
    kinds: list[str],
    widening: float,
    weights: Mapping[str, float],
) -> tuple[float, float]:
    _, low, high = batch_means.weighted_sum(batches, kinds, weights).estimates(widening)[0].tolist()
    return low, high
