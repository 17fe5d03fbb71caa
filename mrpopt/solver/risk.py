"""Risk over time: the first shortage, and the wait of a failed machine."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mrpopt._checks import Time, check, check_type, invalid, several
from mrpopt.solver.absorption import absorption
from mrpopt.solver.chain import transitions
from mrpopt.solver.measures import solve
from mrpopt.solver.passage import Start, mttf, start_of
from mrpopt.solver.recursion import Array
from mrpopt.system.fleet import System

if TYPE_CHECKING:
    import pandas as pd

MAX_TIMES = 10_000
Times = float | Iterable[float] | None


def shortage_risk(system: System, times: Times = None, start: Start = "vacation") -> "pd.DataFrame":
    """The chance of no shortage up to each time, starting with no machine down.

    `start` is as for `mttf`. By default the times run up to three times the MTTF.

    Returns:
        The columns `time`, `no_shortage` and `shortage`. Each chance is summed directly.
    """
    import pandas as pd

    check_type("system", system, System)
    start = start_of(system, start)
    at = _times(times, 3 * mttf(system, start))
    size, S = system.machines + system.standbys + 1, system.standbys
    covered = np.r_[: S + 1, size : size + S + 1]
    rows = transitions(system)[covered]
    shortage = rows[:, [S + 1, size + S + 1]].sum(axis=1)
    p = np.zeros(len(covered) + 1)
    p[0 if start == "vacation" else S + 1] = 1
    chances = absorption(_with_exit(rows[:, covered], shortage), p, at)
    table = pd.DataFrame({"time": at, "no_shortage": chances[:, 0], "shortage": chances[:, 1]})
    table.attrs["start"] = start
    return table


def wait_risk(system: System, times: Times = None) -> "pd.DataFrame":
    """The distribution of a failed machine's wait for a repairer, first come first served.

    Returns:
        The columns `time`, `longer` (the chance of waiting longer than that) and `within`.
        `longer` at time 0 is the measure `must_wait`.
    """
    import pandas as pd

    s, measures = system, solve(system)
    at = _times(times, 5 * measures.queue_wait / (measures.must_wait or math.inf))
    # The state is the phase and the number ahead. No vacation can begin while anyone waits.
    seen = measures._seen_by_failures
    crews = np.array([[s.repairers - s.vacation_size], [s.repairers]])
    waiting = np.arange(seen.shape[1]) >= crews
    waiting &= np.arange(seen.shape[1]) <= np.flatnonzero(seen.any(axis=0))[-1]
    state = np.where(waiting, waiting.cumsum().reshape(waiting.shape) - 1, waiting.sum())
    phase, ahead = np.nonzero(waiting)
    away = ahead[phase == 0]
    arcs = [
        (state[waiting], state[phase, ahead - 1], crews[phase, 0] * s.repair_rate),
        (state[0, away], state[1, away], np.full(len(away), s.vacation_rate or 0.0)),
    ]
    origin, target, rate = map(np.concatenate, zip(*arcs, strict=True))
    rates = sparse.csr_array((rate, (origin, target)), shape=(len(ahead) + 1,) * 2)
    chances = absorption(rates, np.append(seen[waiting], seen[~waiting].sum()), at)
    return pd.DataFrame({"time": at, "longer": chances[:, 0], "within": chances[:, 1]})


def _with_exit(rates: sparse.csr_array, exits: Array) -> sparse.csr_array:
    matrix = sparse.csr_array(sparse.hstack([rates, sparse.csr_array(exits[:, None])]))
    matrix.resize((len(exits) + 1,) * 2)
    return matrix


def _times(times: Times, horizon: float) -> Array:
    if times is None:
        return np.linspace(0, min(horizon, 1e60) if horizon > 0 else 1.0, 61)
    if len(given := several("times", times)) > MAX_TIMES:
        raise invalid("times", given, f"give at most {MAX_TIMES:,} of them")
    return np.array([check("time", time, Time) for time in given])
