"""The chain as a matrix, and the paper's partitioned solution of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mrpopt._checks import check_type, invalid
from mrpopt.solver.recursion import Array, failure_rates
from mrpopt.system.fleet import System

if TYPE_CHECKING:
    import pandas as pd

MAX_MATRIX_FLEET = 5000
_MAX_SPREAD = 1e12  # of the rates: beyond it the matrix method loses every digit


@dataclass(frozen=True, eq=False)
class Generator:
    """The transition rates: `matrix[i, j]` leads from `states[i]` to `states[j]`.

    Rows sum to zero, so this is the transpose of the paper's Q. A state is ("V", n) or ("B", n).
    """

    matrix: sparse.csr_array
    states: tuple[tuple[str, int], ...]

    def to_frame(self) -> "pd.DataFrame":
        """One row for each transition."""
        import pandas as pd

        entries = self.matrix.tocoo()
        rows = [
            (*self.states[i], *self.states[j], rate)
            for i, j, rate in zip(entries.row, entries.col, entries.data, strict=True)
            if i != j
        ]
        return pd.DataFrame(rows, columns=["phase", "failed", "to_phase", "to_failed", "rate"])

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(max_rows=20))


def generator(system: System) -> Generator:
    """The generator over the 2(N + 1) states of (12): first phase V, then phase B."""
    check_type("system", system, System)
    rates = transitions(system)
    levels = range(system.machines + system.standbys + 1)
    states = tuple((phase, n) for phase in "VB" for n in levels)
    return Generator(sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1))), states)


def transitions(system: System) -> sparse.csr_array:
    """The generator without its diagonal."""
    s = system
    up = failure_rates(s.machines, s.standbys, s.failure_rate, s.standby_failure_rate)
    N, K = len(up) - 1, s.repairers - s.vacation_size
    v = np.arange(N + 1)
    b = v + N + 1
    after_repair = np.where((v[:-1] == K) & (s.vacation_size > 0), v[:-1], b[:-1])
    arcs = [
        (v[:-1], v[1:], up[:-1]),
        (b[:-1], b[1:], up[:-1]),
        (v[1:], v[:-1], np.minimum(v[1:], K) * s.repair_rate),
        (b[1:], after_repair, np.minimum(v[1:], s.repairers) * s.repair_rate),
        (v, b, np.full(N + 1, s.vacation_rate or 0.0)),
    ]
    origin, target, rate = map(np.concatenate, zip(*arcs, strict=True))
    used = rate > 0
    return sparse.csr_array((rate[used], (origin[used], target[used])), shape=(2 * N + 2,) * 2)


def matrix_probabilities(system: System) -> Array:
    """P(V, n) and P(B, n) by (12)–(18), accurate in absolute terms only.

    The paper eliminates phase B with Ω⁻¹. That block is singular when no vacation starts, and
    nearly so when few do, so this solves the same equations by eliminating phase V with Γ⁻¹.
    """
    size = system.machines + system.standbys + 1
    _check_limits(system)
    mu = system.repair_rate  # as the unit of rates, so that they weigh about as much as a row of 1s
    Q = generator(system).matrix.T.tocsr() / mu
    gamma, pi = Q[:size, :size].toarray(), Q[:size, size:].toarray()
    phi, omega = Q[size:, :size], Q[size:, size:].toarray()

    p = np.zeros((2, size))
    if not pi.any():
        p[1] = _null_vector(omega)
    elif not system.vacation_rate:
        p[0] = _null_vector(gamma)
    else:
        # One equation gives way to the sum of all, in which a small θ is not lost to rounding.
        gamma[0], pi[0] = -1.0, pi.sum(axis=0) * mu / system.vacation_rate
        through_vacation = np.linalg.solve(-gamma, pi)  # P_V = −Γ⁻¹·Π·P_B, the first row of (15)
        p[1] = _null_vector(omega + phi @ through_vacation)
        p[0] = through_vacation @ p[1]
    p = p.clip(min=0)
    return np.asarray(p / p.sum())


def _check_limits(s: System) -> None:
    remedy = 'the matrix method takes at most {}, so use method "recursion"'
    if (fleet := s.machines + s.standbys) > MAX_MATRIX_FLEET:
        raise invalid("machines + standbys", fleet, remedy.format(f"{MAX_MATRIX_FLEET:,}"))
    rates = (s.failure_rate, s.repair_rate, (s.vacation_size and s.vacation_rate) or s.repair_rate)
    if (spread := max(*rates, s.standby_failure_rate) / min(rates)) > 1.001 * _MAX_SPREAD:
        raise invalid("largest rate / smallest rate", spread, remedy.format(f"{_MAX_SPREAD:g}"))


def _null_vector(block: Array) -> Array:
    """Solve block·P = 0, with the normalisation (16) in place of the first row, as (17) does."""
    block[0] = 1.0
    return np.linalg.solve(block, np.eye(1, len(block))[0])
