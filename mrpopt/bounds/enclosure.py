"""A lower bound on the objective of every design in a box. `docs/bounds.md` gives the arguments.

The chains at the box's corners enclose each quantity, given p, the share of time that the group
is away. The range of p is cut into slices, and each weighted sum is bounded in each slice.
"""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.bounds.corners import SLOPE, SLOPE_IF_COVERED, Extent
from mrpopt.bounds.cycles import LEAST, MOST, NO_SPARE, QUEUED, SHORT, SHORTAGE
from mrpopt.bounds.model import (
    ALPHA,
    CASE,
    COVERED,
    IDLE,
    LAM,
    ON_VACATION,
    SHARE,
    SPEED,
    Model,
    Reduced,
    Terms,
    operating,
    reduced,
)
from mrpopt.bounds.truncation import PAD, TINY, Part, stored

_SLICES = 32


class Corners(NamedTuple):
    """The tables that enclose a box.

    Attributes:
        most_up, fewest_up, fewest_down, never_away: the stochastic bounding chains at the corners
            (S1, R1, μ1), (S0, K0, μ0), (S0, R1, μ1) and (S0, R0, μ0).
        vacations: the table from `cycles.vacations`.
    """

    most_up: Array
    fewest_up: Array
    fewest_down: Array
    never_away: Array
    vacations: Array


@compiled_if_large(lambda model, *_: 500 * len(model.chains) * len(model.weights))
def lowest_objective(model: Model, x: Extent, corners: Corners) -> float:
    """Return a lower bound on the objective of a box's feasible designs, or infinity if none is."""
    # The least that each chain adds to each sum in each slice. It is infinite once ruled out.
    parts = np.zeros((len(model.chains), len(model.weights), _SLICES))
    for c in range(len(parts)):
        _bound_slices(parts[c], model, c, x, corners)
    for k in range(1, len(model.weights)):
        if not _rule_out(parts, k, model.slack[k]):
            return np.inf
    return _total(parts, 0)


@subroutine
def _total(parts: Array, k: int) -> float:
    """Return the least value of sum k, which has each chain in its lowest slice."""
    total = 0.0
    for c in range(len(parts)):
        total += _smallest(parts[c, k])
    return total


@helper
def _smallest(values: Array) -> float:
    least = np.inf
    for value in values:
        least = min(least, value)
    return least


@helper
def _rule_out(parts: Array, k: int, slack: float) -> bool:
    """Drop each slice that fails limit k whatever the other chains do. Return False if all fail."""
    if _total(parts, k) > slack:
        return False
    for c in range(len(parts)):
        others = 0.0
        for other in range(len(parts)):
            others += _smallest(parts[other, k]) if other != c else 0.0
        for i in range(_SLICES):
            if parts[c, k, i] + others > slack:
                parts[c, :, i] = np.inf
    return True


@subroutine
def _bound_slices(parts: Array, model: Model, c: int, x: Extent, corners: Corners) -> None:
    """Fill in the least that chain c adds to each sum, in each slice."""
    chain, p0, p1 = model.chains[c], corners.vacations[c, LEAST], corners.vacations[c, MOST]
    slices = _SLICES if p1 - p0 > 1e-3 else 1
    parts[:, slices:] = np.inf
    for i in range(slices):
        low, high = p0 + (p1 - p0) * i / slices, p0 + (p1 - p0) * (i + 1) / slices
        lo, hi = _enclosure(model.M, chain, c, x, corners, low, high)
        for k in range(len(parts)):
            if model.cases[k] != chain[CASE]:
                continue
            weights, least = model.weights[k], 0.0
            for term in range(len(lo)):
                least += _padded(weights[term], lo[term], hi[term])
            if k == model.priced:
                # Idle repairers are never fewer than 0, so any lower price on them gives a bound.
                for idle in (weights[IDLE], 0.0, weights[ON_VACATION]):
                    w = reduced(weights, idle, model.M, chain[LAM], chain[ALPHA])
                    least = max(least, _least_cost(model.M, chain, x, w, high, lo, hi))
            parts[k, i] = chain[SHARE] * least


@helper
def _enclosure(
    M: int, chain: Array, c: int, x: Extent, corners: Corners, p0: float, p1: float
) -> tuple[Terms, Terms]:
    """Return a lower and an upper bound on each quantity, for the designs with p in [p0, p1]."""
    most_up, fewest_up = stored(corners.most_up[c]), stored(corners.fewest_up[c])
    fewest_down, never_away = stored(corners.fewest_down[c]), stored(corners.never_away[c])
    harm = corners.vacations[c]
    lam, alpha, mu0, mu1 = chain[LAM], chain[ALPHA], chain[SPEED] * x.mu0, chain[SPEED] * x.mu1

    lost_repairs = p1 * max(x.R0 - x.K0, 0) * mu0
    covered = max(fewest_up.spare + fewest_up.edge, chain[COVERED])
    standby = max(
        covered * _standby_if_covered(fewest_up),
        never_away.standby * (1 - PAD) - lost_repairs * corners.never_away[c, SLOPE],
        covered * _standby_if_covered(never_away)
        - lost_repairs * corners.never_away[c, SLOPE_IF_COVERED],
    )
    shortage = min(fewest_up.shortage, never_away.shortage + lost_repairs / lam) + TINY
    running = max(operating(M, fewest_up), M * (1 - PAD) - shortage)
    slow = lam * running + alpha * standby
    fast = lam * operating(M, most_up) + alpha * most_up.standby + TINY
    busy = min(x.R1, fast / mu0)
    short = max(most_up.short, p0 * harm[SHORT])
    no_spare = max(most_up.short + most_up.edge, p0 * harm[NO_SPARE])
    lo = Terms(
        availability=covered,
        unavailability=short,
        failed=(lam * operating(M, fewest_down) + alpha * fewest_down.standby) / mu1
        + fewest_down.queued,
        queued=max(fewest_down.queued, p0 * harm[QUEUED]),
        operating=running,
        shortage=max(most_up.shortage, p0 * harm[SHORTAGE]),
        standby=standby,
        busy=slow / mu1,
        on_vacation=p0 * x.V0,
        idle=max(0.0, x.R0 * (1 - PAD) - busy - p1 * x.V1),
        throughput=slow,
        filled=lam * M * fewest_up.spare,
        unfilled=lam * max(M * no_spare * (1 - PAD) - shortage * (1 + PAD), 0.0),
        standbys=float(x.S0),
        repairers=float(x.R0),
        capacity=x.R0 * x.mu0,
        one=1.0,
    )
    hi = Terms(
        availability=min(most_up.spare + most_up.edge, 1 - short * (1 - PAD)) + TINY,
        unavailability=fewest_up.short + TINY,
        failed=float(M + x.S1),
        queued=float(M + x.S1),
        operating=operating(M, most_up) + TINY,
        shortage=shortage,
        standby=most_up.standby + TINY,
        busy=busy,
        on_vacation=p1 * x.V1,
        idle=float(x.R1),
        throughput=fast,
        filled=lam * M * (min(most_up.spare, 1 - no_spare * (1 - PAD)) + TINY),
        unfilled=lam * M,
        standbys=float(x.S1),
        repairers=float(x.R1),
        capacity=x.R1 * x.mu1,
        one=1.0,
    )
    return lo, hi


@helper
def _standby_if_covered(x: Part) -> float:
    return x.standby / (x.spare + x.edge + TINY) * (1 - PAD)


@subroutine
def _least_cost(
    M: int, chain: Array, x: Extent, w: Reduced, p: float, lo: Terms, hi: Terms
) -> float:
    """Bound the reduced cost. For given means it is linear in 1/μ, so the two ends of μ suffice."""
    fleet = np.inf
    for mu in (x.mu0, x.mu1):
        per_repair = w.repairs / (chain[SPEED] * mu)
        total = _padded(per_repair * chain[LAM], M, M)
        total += _padded(w.standby + per_repair * chain[ALPHA], lo.standby, hi.standby)
        total += _padded(w.shortage - per_repair * chain[LAM], lo.shortage, hi.shortage)
        fleet = min(fleet, total)

    # The crew's part is convex in R, with one kink, where R − K0 reaches the largest V.
    crew = np.inf
    for R in (x.R0, x.R1, min(max(x.K0 + x.V1, x.R0), x.R1)):
        wages = _padded(w.repairers + w.capacity * x.mu0, R, R)
        crew = min(crew, wages + _padded(w.on_vacation, 0.0, p * min(R - x.K0, x.V1)))
    return _padded(w.fixed, 1, 1) + _padded(w.standbys, x.S0, x.S1) + fleet + crew


@helper
def _padded(weight: float, low: float, high: float) -> float:
    """Return the least weight·value for a value from `low` to `high`, rounded down by `PAD`."""
    return weight * low * (1 - PAD) if weight > 0 else weight * high * (1 + PAD)
