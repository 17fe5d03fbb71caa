"""What a search asks of the solver: many designs of one system, and the work that each takes."""

import numpy as np

from mrpopt.solver.many_designs import solve_many
from mrpopt.solver.recursion import Array
from mrpopt.solver.sums import MEASURES
from mrpopt.system.fleet import System


def solve_designs(system: System, designs: Array, shared: bool = True) -> dict[str, Array]:
    """Each measure of `system` with S, R, V, μ and θ replaced by each column of `designs`.

    With `shared`, neighbours may be solved together, to about 1e-13 relative. Without it, each
    result is that of `solve` to the last bit.
    """
    s = system
    counts, rates = designs[:3].astype(np.int64), np.ascontiguousarray(designs[3:])
    table = solve_many(s.machines, s.failure_rate, s.standby_failure_rate, counts, rates, shared)
    return dict(zip(MEASURES, table, strict=True))


def work(system: System) -> float:
    """About how long one solve takes, in levels of the recursion."""
    return system.machines + system.standbys + 1
