"""The paper's partitioned solution of its chain."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.normal_form import describe_feature, model_of
from mrpopt.solver.chain import generator
from mrpopt.solver.recursion.sums import values_from
from mrpopt.solver.solution import Solution
from mrpopt.solver.stationary import Stationary, over_conditions
from mrpopt.solver.values import VALUES

MAX_MATRIX_FLEET = 5000
_MAX_SPREAD = 1e12  # of the rates: beyond it the matrix method loses every digit


def solve_by_matrix(system: System) -> Solution:
    """Solve the paper's own chain by the paper's own method."""
    if features := model_of(system).features:
        what = " and ".join(map(describe_feature, features))
        raise invalid("method", "matrix", f'it does not take {what}, so use method "recursion"')
    parts = []
    for _, part in steady_parts(system):
        p = matrix_probabilities(part)
        counts = part.standbys, crew_size(part), part.vacation_size
        parts.append(
            Stationary(p, values_from(p, *counts, part.failure_rate, part.repair_rate), None)
        )
    whole = over_conditions(system, parts)
    return Solution(dict(zip(VALUES, whole.values, strict=True)), whole.probabilities)


def matrix_probabilities(system: System) -> Array:
    """P(V, n) and P(B, n) by (12)–(18), accurate in absolute terms only.

    The paper eliminates phase B with Ω⁻¹. That block is singular when no vacation starts, and
    nearly so when few do, so this solves the same equations by eliminating phase V with Γ⁻¹.
    """
    size = system.machines + system.standbys + 1
    _check_limits(system)
    mu = system.repair_rate  # Rates are in units of μ, to keep them comparable with the row of 1s.
    Q = generator(system).matrix.T.tocsr() / mu
    gamma, pi = Q[:size, :size].toarray(), Q[:size, size:].toarray()
    phi, omega = Q[size:, :size], Q[size:, size:].toarray()

    p = np.zeros((2, size))
    if not pi.any():
        p[1] = _null_vector(omega)
    elif not system.vacation_rate:
        p[0] = _null_vector(gamma)
    else:
        # Replace one equation by the sum of all, in which a small θ is not lost to rounding.
        gamma[0], pi[0] = -1.0, pi.sum(axis=0) * mu / system.vacation_rate
        through_vacation = np.linalg.solve(-gamma, pi)  # P_V = −Γ⁻¹·Π·P_B, the first row of (15)
        p[1] = _null_vector(omega + phi @ through_vacation)
        p[0] = through_vacation @ p[1]
    p = p.clip(min=0)
    return np.asarray(p / p.sum())


def _check_limits(system: System) -> None:
    remedy = 'the matrix method takes at most {}, so use method "recursion"'
    if (fleet := system.machines + system.standbys) > MAX_MATRIX_FLEET:
        raise invalid("machines + standbys", fleet, remedy.format(f"{MAX_MATRIX_FLEET:,}"))
    vacation_rate = (system.vacation_size and system.vacation_rate) or system.repair_rate
    rates = (system.failure_rate, system.repair_rate, vacation_rate)
    if (spread := max(*rates, system.standby_failure_rate) / min(rates)) > 1.001 * _MAX_SPREAD:
        raise invalid("largest rate / smallest rate", spread, remedy.format(f"{_MAX_SPREAD:g}"))


def _null_vector(block: Array) -> Array:
    """Solve block·P = 0, with the normalisation (16) in place of the first row, as (17) does."""
    block[0] = 1.0
    return np.linalg.solve(block, np.eye(1, len(block))[0])
