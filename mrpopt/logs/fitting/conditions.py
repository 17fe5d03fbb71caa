"""The fewest conditions that reproduce what a log needed."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.fitting.distributions import LoadDistributions, beyond
from mrpopt.logs.fitting.estimates import SIGNIFICANT, time_at_each_level
from mrpopt.logs.fitting.mixtures import Mixture, mixtures
from mrpopt.logs.fitting.variation import independent_looks
from mrpopt.logs.reading.history import History
from mrpopt.model.conditions import Condition
from mrpopt.model.fleet import System

MOST_CONDITIONS = 5
USUAL_TARGETS = (0.9, 0.95, 0.99)
_CLOSE = 0.05  # a model that is within this share of the log's spares, or within one, is right
_OTHER_TARGETS = np.array([0.5, 0.8, 0.999])  # at which it may fall three times as far short
_RAISES = np.linspace(0.01, 0.1, 10)
_PRICE = -2 * math.log(SIGNIFICANT)  # of a condition's two parameters, in deviance: χ²'s quantile


class _Candidate(NamedTuple):
    """A mixture, judged at the targets.

    Attributes:
        missed: by how many spares it is not close to the log, in all.
        missed_elsewhere: the same at the other targets, which a user may yet set.
        score: its deviance from the log, with the price of its conditions.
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
    """The conditions of a `fleet` whose rates are known to change.

    A condition is added only if it brings the plan close to the log's at one of the targets, or
    if it fits the time at each number down significantly better. There may be none.
    """
    spent = time_at_each_level(history)
    family, looks = LoadDistributions(fleet, len(spent) - 1), independent_looks(history)
    observed = np.pad(spent, (0, len(family.levels) - len(spent)))
    targets = np.unique([*USUAL_TARGETS, target])
    needed, needed_elsewhere = _spares(observed, targets), _spares(observed, _OTHER_TARGETS)

    def judged(mixture: Mixture) -> _Candidate:
        error = _spares(mixture.law, targets) - needed
        missed = _over(abs(error), _slack(needed))
        lacking = needed_elsewhere - _spares(mixture.law, _OTHER_TARGETS)
        missed_elsewhere = _over(lacking, 3 * _slack(needed_elsewhere))
        deviance = 2 * looks * special.rel_entr(observed, mixture.law.clip(min=1e-300)).sum()
        score = deviance + _PRICE * len(mixture.shares)
        return _Candidate(missed, missed_elsewhere, score, int((error < 0).sum()), mixture)

    candidates = map(judged, itertools.islice(mixtures(family, observed), MOST_CONDITIONS))
    steady, two = next(candidates), next(candidates)
    # Rates that are known to change do not get the benefit of a spare's doubt.
    mended = two.short < steady.short and two.missed <= steady.missed
    best = two if mended or two.beats(steady) else steady
    for candidate in candidates:
        if candidate.beats(best):
            best = candidate
        elif not best.missed and not best.missed_elsewhere:
            break
    if best is steady:
        return ()
    if best.short:  # of two models that are both close, the one that asks for enough is better
        nearby = [best, *map(judged, _raised(family, best.mixture))]
        best = min(nearby, key=lambda x: (x.missed, x.missed_elsewhere, x.short, x.score))
    return _rounded(best.mixture)


def _raised(family: LoadDistributions, mixture: Mixture) -> Iterator[Mixture]:
    """The mixture with one of its loads a little higher, in every way."""
    for which, step in itertools.product(np.eye(len(mixture.shifts)), _RAISES):
        shifts = mixture.shifts + step * which
        yield mixture._replace(shifts=shifts, law=mixture.shares @ family.at(shifts)[0])


def _spares(law: Array, targets: Array) -> Array:
    return np.asarray((beyond(law) > 1 - targets[:, None]).sum(axis=1))


def _slack(needed: Array) -> Array:
    return np.asarray(np.maximum(_CLOSE * needed, 1).astype(int))


def _over(errors: Array, slack: Array) -> int:
    return int((errors - slack).clip(min=0).sum())


def _rounded(mixture: Mixture) -> tuple[Condition, ...]:
    """Conditions short enough to read, from the lightest load, with shares that add up to 1."""
    shares = mixture.shares.round(5)
    shares[shares.argmax()] += 1 - shares.sum()
    return tuple(
        Condition(share=round(share, 5), failure_factor=float(f"{math.exp(shift):.4g}"))
        for shift, share in sorted(zip(mixture.shifts.tolist(), shares.tolist(), strict=True))
        if share > 0
    )
