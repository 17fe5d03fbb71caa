"""Risk over time: the first shortage, and the wait of a failed machine."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import Time, check, invalid, several
from mrpopt.errors import UnsupportedError
from mrpopt.markov.uniformisation import absorption
from mrpopt.model.chain import Chain
from mrpopt.model.during import named_parts, shares_of, steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.rules import parameters_of
from mrpopt.solver.elimination import built_in
from mrpopt.solver.elimination.waiting import wait_chain
from mrpopt.solver.measures import solve
from mrpopt.solver.passage import Start, mttf, start_of
from mrpopt.solver.starts import until_shortage

if TYPE_CHECKING:
    import pandas as pd

MAX_TIMES = 10_000
Times = float | Iterable[float] | None


def shortage_risk(system: System, times: Times = None, start: Start = "vacation") -> "pd.DataFrame":
    """The chance of no shortage up to each time.

    By default the times run up to three times the MTTF.

    Args:
        system: one that is a single Markov chain.
        times: one or several.
        start: as for `mttf`: "vacation", "full-crew", a state or the probabilities of states.

    Returns:
        The columns `time`, `no_shortage` and `shortage`. Each chance is summed directly. With
        conditions these are for the worst at each time, which the column `condition` names.

    Raises:
        InputError: if a time is negative, or too long for so large a chain.
        UnsupportedError: if the model is not such a chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> shortage_risk(fleet, 1)["no_shortage"].round(6).tolist()
        [0.367879]
    """
    import pandas as pd

    system = as_one_fleet(system)
    start_name = start_of(system, start)
    grid = checked_times(times) if times is not None else _time_grid(3 * mttf(system, start))
    by_condition = np.array([_shortage(part, grid, start) for _, part in steady_parts(system)])
    safe, short = by_condition[:, :, 0], by_condition[:, :, 1]  # The smaller is more accurate.
    worst = np.where(short.max(axis=0) < 0.5, short.argmax(axis=0), safe.argmin(axis=0))
    chances = by_condition[worst, np.arange(len(grid))]
    table = pd.DataFrame({"time": grid, "no_shortage": chances[:, 0], "shortage": chances[:, 1]})
    if names := list(named_parts(system)):
        table["condition"] = [names[i] for i in worst]
    table.attrs["start"] = start_name
    return table


def shortage_chance(system: System, within: float) -> float:
    """Return the chance of a shortage within a time, from the default start."""
    grid = np.array([within], float)
    return max(
        float(_shortage(part, grid, "vacation")[0, 1])
        for _, part in steady_parts(as_one_fleet(system))
    )


def wait_risk(system: System, times: Times = None) -> "pd.DataFrame":
    """The distribution of a failed machine's wait for its repair to begin, first come first served.

    With conditions it is over all failures, so a condition is weighted by its number of failures.

    Args:
        system: a built-in model that is a single Markov chain.
        times: one or several; by default up to five times the mean of the nonzero waits.

    Returns:
        The columns `time`, `longer` (the chance of waiting longer than that) and `within`.
        `longer` at time 0 is the measure `must_wait`.

    Raises:
        InputError: if a time is negative, or too long for so large a chain.
        UnsupportedError: if the model is not such a chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> wait_risk(fleet.replace(standbys=1), 0)["longer"].round(6).tolist()
        [0.5]
    """
    import pandas as pd

    system = as_one_fleet(system)
    if isinstance(system, Chain):
        raise UnsupportedError(
            f"the moves of {type(system).__name__} do not say who is repaired first, so its waits "
            "have no known distribution: use the measures queue_wait and must_wait"
        )
    measures = solve(system)
    mean_wait = measures.queue_wait / (measures.must_wait or math.inf)
    grid = checked_times(times) if times is not None else _time_grid(5 * mean_wait)
    parts = list(measures.conditions.values()) or [measures]
    failures = np.multiply(shares_of(system), [part.throughput for part in parts])
    by_condition = [absorption(*wait_chain(parameters_of(part.system)), grid) for part in parts]
    chances = np.average(by_condition, axis=0, weights=failures if failures.any() else None)
    return pd.DataFrame({"time": grid, "longer": chances[:, 0], "within": chances[:, 1]})


def _shortage(system: System, grid: Array, start: Start) -> Array:
    """Return, for each time, the chance of no shortage and the chance of one."""
    start_name = start_of(system, start)
    if start_name in ("own", "given"):
        graph, chances = until_shortage(system, None if start_name == "own" else start)
    else:  # Only the states before a shortage need to be written out.
        graph = built_in.graph_of(parameters_of(system), top=system.standbys).without_vanishing()
        origin = built_in.index_of(graph, (0, start_name == "vacation", 0, 0, 0))
        chances = np.eye(1, graph.size + 1, origin)[0]
    if not chances[:-1].any():
        return np.tile([0.0, 1.0], (len(grid), 1))
    return absorption(graph.matrix(), chances, grid)


def _time_grid(horizon: float) -> Array:
    return np.linspace(0, min(horizon, 1e60) if horizon > 0 else 1.0, 61)


def checked_times(times: Times) -> Array:
    if len(given := several("times", times)) > MAX_TIMES:
        raise invalid("times", given, f"give at most {MAX_TIMES:,} of them")
    return np.array([check("time", time, Time) for time in given])
