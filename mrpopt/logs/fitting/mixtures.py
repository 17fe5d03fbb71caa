"""Mixtures of loads, fitted to the share of time that each number of spares fell short.

Maximum likelihood would spend its conditions on quiet times, which do not affect the plan. Instead,
the misfit is the Poisson deviance between the log's shortfall and the model's, summed over the
numbers of spares. It penalises 2% against 1% far more than 51% against 50%.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.distributions import LoadDistributions, tail

_MEAN_WEIGHT = 10  # The weight of the mean number down, which the costs depend on.
_FLOOR = 1e-9  # Added to every shortfall, so that the logarithms are finite.
_MAX_LOG_FACTOR = 12.0
_MAX_STEPS = 40
_MIN_GAIN = 1e-3  # Refinement stops when a step removes less than this share of the misfit.


class Mixture(NamedTuple):
    """Loads, their shares of the time, and the resulting distribution of the number down."""

    log_factors: Array
    shares: Array
    distribution: Array
    misfit: float


def mixtures(family: LoadDistributions, observed: Array) -> Iterator[Mixture]:
    """Yield the steady fleet, and then the mixtures of 2, 3, ... loads closest to `observed`."""
    goal = _terms(observed)
    steady = family.at(np.zeros(1))[0][0]
    mixture = Mixture(np.zeros(1), np.ones(1), steady, float(_misfit(_terms(steady), goal)))
    while True:
        yield mixture
        starts = _with_new_load(family, mixture, observed), _with_split_load(family, mixture)
        refined = [_refined(family, goal, log_factors, shares) for log_factors, shares in starts]
        mixture = min(refined, key=lambda candidate: candidate.misfit)


def _terms(p: Array) -> Array:
    """Return the shortfall at each number of spares, followed by the weighted mean number down."""
    short = tail(p)
    return np.concatenate([short, _MEAN_WEIGHT * short.sum(axis=-1, keepdims=True)], axis=-1)


def _misfit(terms: Array, goal: Array) -> Array:
    terms, goal = terms + _FLOOR, goal + _FLOOR
    return np.asarray((goal * np.log(goal / terms) + terms - goal).sum(axis=-1))


def _with_new_load(
    family: LoadDistributions, mixture: Mixture, observed: Array
) -> tuple[Array, Array]:
    """Return a starting point with one more load: the one on a coarse grid that helps most."""
    log_factors = family.highest + 2 * np.log(np.arange(1, 17) / 16)
    shares = np.geomspace(0.003, 0.3, 5)[:, None, None]
    trials = (1 - shares) * tail(mixture.distribution) + shares * tail(family.at(log_factors)[0])
    misfits = _misfit(trials, tail(observed))
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    share = shares[row].item()
    return np.r_[mixture.log_factors, log_factors[column]], np.r_[
        mixture.shares * (1 - share), share
    ]


def _with_split_load(family: LoadDistributions, mixture: Mixture) -> tuple[Array, Array]:
    """Return a starting point with the commonest load split in two, a standard deviation apart."""
    k = mixture.shares.argmax()
    variance = family.at(mixture.log_factors[[k]])[1][0] @ family.levels
    apart = 0.5 / np.sqrt(1 + abs(variance))
    log_factors = np.r_[np.delete(mixture.log_factors, k), mixture.log_factors[k] + [-apart, apart]]
    return log_factors, np.r_[np.delete(mixture.shares, k), [mixture.shares[k] / 2] * 2]


def _refined(family: LoadDistributions, goal: Array, log_factors: Array, shares: Array) -> Mixture:
    """Improve the log factors and the shares by Fisher scoring, with Marquardt's damping.

    SciPy's optimisers take longer to import than all of this takes to run.
    """

    def evaluate(log_factors: Array, shares: Array) -> tuple[Mixture, Array, Array]:
        log_factors = log_factors.clip(
            -_MAX_LOG_FACTOR, min(max(family.highest, 0) + 1, _MAX_LOG_FACTOR)
        )
        shares = shares / shares.sum()
        p, slopes = family.at(log_factors)
        each = _terms(p)
        terms = shares @ each
        jacobian = np.vstack([shares[:, None] * _terms(slopes), shares[:, None] * (each - terms)])
        return (
            Mixture(log_factors, shares, shares @ p, float(_misfit(terms, goal))),
            terms,
            jacobian,
        )

    best, terms, jacobian = evaluate(log_factors, shares)
    damping = 1e-3
    for _ in range(_MAX_STEPS):
        weighted = jacobian / (terms + _FLOOR)
        information = weighted @ jacobian.T
        information += damping * np.diag(information.diagonal() + _FLOOR)
        step = np.linalg.solve(information, weighted @ (goal - terms))
        by_log_factor, by_share = step.reshape(2, -1) / max(1, abs(step).max())
        trial = evaluate(best.log_factors + by_log_factor, best.shares * np.exp(by_share))
        gain = best.misfit - trial[0].misfit
        if gain <= 0:
            damping *= 10
            continue
        best, terms, jacobian = trial
        damping = max(damping / 10, 1e-6)
        if gain < _MIN_GAIN * best.misfit:
            break
    return best
