"""Bounds on the share of time that a box's designs spend on vacation, and on the harm it does.

A cycle runs from the start of one vacation to the start of the next. Counted from K, the number
down in any design's cycle lies between those of a lower and an upper bounding chain. See
`docs/bounds.md`.
"""

import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large, helper, subroutine
from mrpopt.bounds.corners import Extent
from mrpopt.bounds.model import Model, fleet_of
from mrpopt.bounds.truncation import PAD, TINY, Fleet, Part, cycle

# The columns of the table. The first two bound p, the share of time away. Each of the others,
# multiplied by p, is a lower bound on the mean of that name.
LEAST, MOST, SHORT, NO_SPARE, SHORTAGE, QUEUED = range(6)

_RARE = 1e-7  # Below this share of time away, the cycles are not worth solving.


@compiled_if_large(lambda model, x, _: 10 * len(model.chains) * (model.M + x.S1))
def vacations(model: Model, x: Extent, fewest_down: Array) -> tuple[Array, float]:
    """Return the table, with a row for each chain, and its largest value of MOST.

    `fewest_down` is the `distribution` at (S0, R1, μ1).
    """
    table, most = np.zeros((len(fewest_down), 6)), 0.0
    if x.V1 == 0 or model.M + x.S1 <= x.K0:  # No vacation ever starts.
        return table, most
    always_start = x.K1 < model.M + x.S0
    for c in range(len(table)):
        row, lower_chain = table[c], fleet_of(model.M, model.chains[c], x.S0, x.mu1)
        if x.theta0 == 0:
            row[LEAST], row[MOST] = x.theta1 == 0 and always_start, 1.0
        else:
            row[MOST] = _most_by_starts(lower_chain, x, fewest_down[c], model.multiple)
            if row[MOST] > _RARE and always_start and not model.multiple:
                _by_cycles(row, lower_chain, fleet_of(model.M, model.chains[c], x.S1, x.mu0), x)
        most = max(most, row[MOST])
    return table, most


@helper
def _most_by_starts(lower_chain: Fleet, x: Extent, fewest_down: Array, multiple: bool) -> float:
    """Bound p from above: vacations end as often as they start, at (K + 1)·μ·P(B, K + 1)."""
    ratio = (x.K1 + 1) * lower_chain.mu / x.theta0
    column = min(max(x.K1 + 1 - int(fewest_down[0]), 0) + 1, len(fewest_down) - 1)
    low_enough = 1.001 * fewest_down[column] + (1e-25 if fewest_down[0] else TINY)
    if multiple:
        return float(min((1 + ratio) * low_enough, 1.0))
    return float(min(ratio * low_enough, ratio / (1 + ratio)))


@subroutine
def _by_cycles(row: Array, lower_chain: Fleet, upper_chain: Fleet, x: Extent) -> None:
    """Fill in a row of the table from the cycles of the two bounding chains."""
    share = x.theta0 / x.theta1 * (1 - PAD)
    spares = x.S1 + x.K1 - x.K0  # With these, the lower chain is no shorter than any design.
    counted = Fleet(lower_chain.M, spares, lower_chain.lam, lower_chain.alpha, lower_chain.mu)
    away, below, above = cycle(lower_chain, x.K1, x.R1, x.theta1, counted, x.K1 + x.V1)
    in_v, in_b = share / away.away, share**2 * min(_scale(above, away), 1e100)
    row[SHORT] = in_v * away.short + in_b * above.short
    row[NO_SPARE] = row[SHORT] + in_v * away.edge + in_b * above.edge
    row[SHORTAGE] = in_v * away.shortage + in_b * above.shortage
    row[QUEUED] = in_v * away.queued + in_b * above.queued
    row[MOST] = min(row[MOST], (1 + PAD) / (1 + in_b * above.present))

    if x.theta0 < x.theta1:
        away, below, _ = cycle(lower_chain, x.K1, x.R1, x.theta0, lower_chain, x.R1)
    longest = _scale(below, away) * below.present
    away, _, above = cycle(upper_chain, x.K0, x.R0, x.theta0, upper_chain, x.R0)
    longest += _scale(above, away) * above.present
    row[LEAST] = (1 - PAD) / (1 + longest / share**2)


@helper
def _scale(part: Part, away: Part) -> float:
    """Return the factor that turns a part's sums into sums per unit of time away."""
    return math.exp(part.log_scale - away.log_scale) / away.away
