"""Mixtures of loads, fitted to the share of time that each number of spares fell short.

Maximum likelihood would spend its conditions on the quiet times, which no plan turns on. The misfit
here is Poisson's deviance between the log's shortfall and the model's, summed over the numbers of
spares. It weighs 2% against 1% far more than 51% against 50%.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.distributions import LoadDistributions, beyond

_MEAN_WEIGHT = 10  # of one more term, which holds the mean number down, and so the costs, in place
_FLOOR = 1e-9  # under every shortfall, so that the logarithms are finite
_WIDEST_SHIFT = 12.0
_STEPS, _SETTLED = 40, 1e-3  # the most steps, and the share of the misfit that a step must remove


class Mixture(NamedTuple):
    """Loads with their shares of the time, and the law of the number down that they give."""

    shifts: Array
    shares: Array
    law: Array
    misfit: float


def mixtures(family: LoadDistributions, observed: Array) -> Iterator[Mixture]:
    """The steady fleet, and then the closest mixtures of 2, 3, ... loads to the law `observed`."""
    goal = _terms(observed)
    steady = family.at(np.zeros(1))[0][0]
    mixture = Mixture(np.zeros(1), np.ones(1), steady, float(_misfit(_terms(steady), goal)))
    while True:
        yield mixture
        starts = _with_new_load(family, mixture, observed), _with_split_load(family, mixture)
        refined = [_refined(family, goal, shifts, shares) for shifts, shares in starts]
        mixture = min(refined, key=lambda found: found.misfit)


def _terms(p: Array) -> Array:
    """The shortfall at each number of spares, and then their sum, which is the mean number down."""
    short = beyond(p)
    return np.concatenate([short, _MEAN_WEIGHT * short.sum(axis=-1, keepdims=True)], axis=-1)


def _misfit(terms: Array, goal: Array) -> Array:
    terms, goal = terms + _FLOOR, goal + _FLOOR
    return np.asarray((goal * np.log(goal / terms) + terms - goal).sum(axis=-1))


def _with_new_load(
    family: LoadDistributions, mixture: Mixture, observed: Array
) -> tuple[Array, Array]:
    """A start with one more load: the one on a coarse grid that helps most."""
    shifts = family.highest + 2 * np.log(np.arange(1, 17) / 16)
    shares = np.geomspace(0.003, 0.3, 5)[:, None, None]
    trials = (1 - shares) * beyond(mixture.law) + shares * beyond(family.at(shifts)[0])
    misfits = _misfit(trials, beyond(observed))
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    share = shares[row].item()
    return np.r_[mixture.shifts, shifts[column]], np.r_[mixture.shares * (1 - share), share]


def _with_split_load(family: LoadDistributions, mixture: Mixture) -> tuple[Array, Array]:
    """A start with the commonest load split in two, about a standard deviation apart."""
    k = mixture.shares.argmax()
    variance = family.at(mixture.shifts[[k]])[1][0] @ family.levels
    apart = 0.5 / np.sqrt(1 + abs(variance))
    shifts = np.r_[np.delete(mixture.shifts, k), mixture.shifts[k] + [-apart, apart]]
    return shifts, np.r_[np.delete(mixture.shares, k), [mixture.shares[k] / 2] * 2]


def _refined(family: LoadDistributions, goal: Array, shifts: Array, shares: Array) -> Mixture:
    """Fisher's scoring over the shifts and the logarithms of the shares, damped as Marquardt's is.

    SciPy's optimisers take longer to import than all of this takes to run.
    """

    def at(shifts: Array, shares: Array) -> tuple[Mixture, Array, Array]:
        shifts = shifts.clip(-_WIDEST_SHIFT, min(max(family.highest, 0) + 1, _WIDEST_SHIFT))
        shares = shares / shares.sum()
        p, slopes = family.at(shifts)
        each = _terms(p)
        terms = shares @ each
        jacobian = np.vstack([shares[:, None] * _terms(slopes), shares[:, None] * (each - terms)])
        return Mixture(shifts, shares, shares @ p, float(_misfit(terms, goal))), terms, jacobian

    best, terms, jacobian = at(shifts, shares)
    damping = 1e-3
    for _ in range(_STEPS):
        weighted = jacobian / (terms + _FLOOR)
        information = weighted @ jacobian.T
        information += damping * np.diag(information.diagonal() + _FLOOR)
        step = np.linalg.solve(information, weighted @ (goal - terms))
        by_shift, by_share = step.reshape(2, -1) / max(1, abs(step).max())
        trial = at(best.shifts + by_shift, best.shares * np.exp(by_share))
        gain = best.misfit - trial[0].misfit
        if gain <= 0:
            damping *= 10
            continue
        best, terms, jacobian = trial
        damping = max(damping / 10, 1e-6)
        if gain < _SETTLED * best.misfit:
            break
    return best
