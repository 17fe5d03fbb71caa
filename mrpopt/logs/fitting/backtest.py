"""The availability that the log really had with each number of spares, beside the model's."""

from typing import NamedTuple

import numpy as np

from mrpopt.logs.reading.history import History
from mrpopt.solver.measures import solve
from mrpopt.system.fleet import System


class Trial(NamedTuple):
    """The share of time that so many spares sufficed: in the log, and by the model."""

    standbys: int
    observed: float
    predicted: float


def backtest(history: History, fleet: System, target: float) -> tuple[Trial, ...]:
    """From no spares, until both the log and the model have (all but) always enough.

    Spares fail like the rest, so the number down does not depend on how the fleet is split, and
    one solve of the whole `fleet` serves every S.
    """
    times, down = history.down
    spent = np.bincount(down, np.diff(times), fleet.machines + 1).cumsum()
    observed = spent / spent[-1]
    predicted = solve(fleet).probabilities.sum(axis=0).cumsum().clip(max=1)
    enough = int(np.searchsorted(predicted, max(target, 1 - 1e-6)))
    last = min(max(down.max(), enough), fleet.machines - 1)
    return tuple(Trial(S, float(observed[S]), float(predicted[S])) for S in range(last + 1))


def spares_needed(trials: tuple[Trial, ...], by: str, target: float) -> int | None:
    return next((trial.standbys for trial in trials if getattr(trial, by) >= target), None)
