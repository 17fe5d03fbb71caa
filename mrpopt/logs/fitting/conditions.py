"""Choose the fewest conditions with which a model needs the same spares as its log did."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.fitting.estimates import time_at_each_level
from mrpopt.logs.fitting.mixtures import LoadDistributions, Mixture, mixtures, tail
from mrpopt.logs.fitting.steadiness import SIGNIFICANT, effective_sample_size
from mrpopt.logs.reading.history import History
from mrpopt.model.conditions import Condition
from mrpopt.model.fleet import System

_MAX_CONDITIONS = 5
_USUAL_TARGETS = (0.9, 0.95, 0.99)
_TOLERANCE = 0.05  # A model is close if it is within this share of the log's spares, or within one.
_OTHER_TARGETS = np.array([0.5, 0.8, 0.999])  # Here it may fall three times as far short.
_RAISES = np.linspace(0.01, 0.1, 10)
# A condition has two parameters, so it must lower the deviance by the quantile of χ²(2).
_PENALTY = -2 * math.log(SIGNIFICANT)


class _Candidate(NamedTuple):
    """A mixture, with how well it matches the log. The first three fields rank the candidates.

    Attributes:
        missed: by how many spares it exceeds the tolerance, summed over the usual targets.
        missed_elsewhere: the same at the other targets, which a user may choose later.
        score: its deviance from the log, plus the penalty for its conditions.
        short: at how many targets it asks for fewer spares than the log needed.
    """

    missed: int
    missed_elsewhere: int
    score: float
    short: int
    mixture: Mixture

    def beats(self, other: "_Candidate") -> bool:
        return self[:3] < other[:3]


def fit_conditions(history: History, fleet: System, target: float) -> tuple[Condition, ...]:
    """Fit the conditions of a `fleet` whose rates are known to change.

    A condition is added only if it brings the plan close to the log's at one of the targets, or
    if it fits the time at each number down significantly better. There may be none.
    """
    spent = time_at_each_level(history)
    family, sample_size = LoadDistributions(fleet, len(spent) - 1), effective_sample_size(history)
    observed = np.pad(spent, (0, len(family.levels) - len(spent)))
    targets = np.unique([*_USUAL_TARGETS, target])
    needed, needed_elsewhere = _spares(observed, targets), _spares(observed, _OTHER_TARGETS)

    def assess(mixture: Mixture) -> _Candidate:
        error = _spares(mixture.distribution, targets) - needed
        missed = _excess(abs(error), _tolerance(needed))
        lacking = needed_elsewhere - _spares(mixture.distribution, _OTHER_TARGETS)
        missed_elsewhere = _excess(lacking, 3 * _tolerance(needed_elsewhere))
        divergence = special.rel_entr(observed, mixture.distribution.clip(min=1e-300)).sum()
        score = 2 * sample_size * divergence + _PENALTY * len(mixture.shares)
        return _Candidate(missed, missed_elsewhere, score, int((error < 0).sum()), mixture)

    candidates = map(assess, itertools.islice(mixtures(family, observed), _MAX_CONDITIONS))
    steady, two = next(candidates), next(candidates)
    # The rates are known to change, so a steady model may not be short by even one spare.
    fixes_shortfall = two.short < steady.short and two.missed <= steady.missed
    best = two if fixes_shortfall or two.beats(steady) else steady
    for candidate in candidates:
        if candidate.beats(best):
            best = candidate
        elif not best.missed and not best.missed_elsewhere:
            break
    if best is steady:
        return ()
    if best.short:  # Of two models that are both close, prefer the one with enough spares.
        nearby = [best, *map(assess, _raised(family, best.mixture))]
        best = min(nearby, key=lambda x: (x.missed, x.missed_elsewhere, x.short, x.score))
    return _rounded(best.mixture)


def _raised(family: LoadDistributions, mixture: Mixture) -> Iterator[Mixture]:
    """Yield variants of the mixture, each with one load slightly higher."""
    for which, step in itertools.product(np.eye(len(mixture.log_factors)), _RAISES):
        log_factors = mixture.log_factors + step * which
        yield mixture._replace(
            log_factors=log_factors, distribution=mixture.shares @ family.at(log_factors)[0]
        )


def _spares(distribution: Array, targets: Array) -> Array:
    return np.asarray((tail(distribution) > 1 - targets[:, None]).sum(axis=1))


def _tolerance(needed: Array) -> Array:
    return np.asarray(np.maximum(_TOLERANCE * needed, 1).astype(int))


def _excess(errors: Array, tolerance: Array) -> int:
    return int((errors - tolerance).clip(min=0).sum())


def _rounded(mixture: Mixture) -> tuple[Condition, ...]:
    """Return conditions with rounded values, lightest first, whose shares add up to 1."""
    shares = mixture.shares.round(5)
    shares[shares.argmax()] += 1 - shares.sum()
    pairs = sorted(zip(mixture.log_factors.tolist(), shares.tolist(), strict=True))
    return tuple(
        Condition(share=round(share, 5), failure_factor=float(f"{math.exp(log_factor):.4g}"))
        for log_factor, share in pairs
        if share > 0
    )
