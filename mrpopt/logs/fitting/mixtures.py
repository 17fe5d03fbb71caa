"""Mixtures of loads, fitted to the share of time that each number of spares fell short.

Maximum likelihood would spend its conditions on quiet times, which do not affect the plan. Instead,
the misfit is the Poisson deviance between the log's shortfall and the model's, summed over the
numbers of spares. It penalises 2% against 1% far more than 51% against 50%.

The load is λ / μ, and a *log factor* is the logarithm of the factor by which it is multiplied.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from mrpopt._arrays import Array
from mrpopt.logs.fitting.spares import number_down
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.solver.measures import solve

_GRID_STEP = 0.1  # The spacing of the log factors at which a fleet is solved for interpolation.
_MEAN_WEIGHT = 10  # The weight of the mean number down, which the costs depend on.
_FLOOR = 1e-9  # Added to every shortfall, so that the logarithms are finite.
_MAX_LOG_FACTOR = 12.0
_MAX_STEPS = 40
_MIN_GAIN = 1e-3  # Refinement stops when a step removes less than this share of the misfit.


def tail(probabilities: Array) -> Array:
    """Return P(more than S are down) for S = 0, 1, ..., along the last axis."""
    return probabilities[..., :0:-1].cumsum(axis=-1)[..., ::-1]


class LoadDistributions:
    """The distribution of the number down at any log factor, for a log with `peak` units down.

    With exponential repairs, log P(n) is linear in the log factor, with slope n. With other repairs
    it is nearly linear, and is interpolated between solves.

    Attributes:
        levels: the numbers down that are covered.
        highest: the log factor at which the log's peak would be the typical number down.
    """

    FEATURES = frozenset({AMPLE, "repair_cv"})  # The features of a model that are supported.

    def __init__(self, fleet: System, peak: int) -> None:
        N, R = fleet.machines, model_of(fleet).crew.size
        # With no queue, there is no probability left ten standard deviations above the peak.
        reach = min(N, int(peak + 10 * math.sqrt(peak)) + 20)
        self.levels = n = np.arange((reach if R >= reach else N) + 1)
        load = fleet.failure_rate / fleet.repair_rate
        self.highest = math.log(min(peak, R) / (N - peak + 0.5) / load)
        log_busy = np.log(n.clip(1, R)).cumsum()
        self._log_exponential = n * math.log(load) - special.gammaln(N - n + 1) - log_busy
        self._fleet = fleet
        self._solved: dict[int, Array] = {}

    def at(self, log_factors: Array) -> tuple[Array, Array]:
        """Return a row of probabilities for each log factor, and their derivatives by it."""
        if self._fleet.repair_cv == 1:
            logs, slopes = self._log_exponential + np.outer(log_factors, self.levels), self.levels
        else:
            nodes = np.floor(log_factors / _GRID_STEP).astype(int)
            below = np.array([self._log_at_node(node) for node in nodes])
            above = np.array([self._log_at_node(node + 1) for node in nodes])
            slopes = (above - below) / _GRID_STEP
            logs = below + slopes * (log_factors - nodes * _GRID_STEP)[:, None]
        p = np.exp(logs - logs.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        return p, p * (slopes - (p * slopes).sum(axis=1, keepdims=True))

    def _log_at_node(self, node: int) -> Array:
        if node not in self._solved:
            rate = self._fleet.failure_rate * math.exp(node * _GRID_STEP)
            p = number_down(solve(self._fleet.replace(failure_rate=rate)))
            self._solved[node] = np.log(p[self.levels].clip(min=1e-300))
        return self._solved[node]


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
    new_shares = np.r_[mixture.shares * (1 - share), share]
    return np.r_[mixture.log_factors, log_factors[column]], new_shares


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
    highest = min(max(family.highest, 0) + 1, _MAX_LOG_FACTOR)

    def evaluate(log_factors: Array, shares: Array) -> tuple[Mixture, Array, Array]:
        log_factors, shares = log_factors.clip(-_MAX_LOG_FACTOR, highest), shares / shares.sum()
        p, slopes = family.at(log_factors)
        each = _terms(p)
        terms = shares @ each
        jacobian = np.vstack([shares[:, None] * _terms(slopes), shares[:, None] * (each - terms)])
        misfit = float(_misfit(terms, goal))
        return Mixture(log_factors, shares, shares @ p, misfit), terms, jacobian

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
