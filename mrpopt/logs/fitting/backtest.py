"""Models against the log: the availability that it really had, and plans tried on unseen time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.estimates import time_at_each_level
from mrpopt.logs.fitting.model import Brief, Model, availabilities, fit_model, least_spares
from mrpopt.logs.reading.history import History
from mrpopt.model.fleet import System


class Trial(NamedTuple):
    """The share of time that so many spares sufficed: in the log, and by two models.

    `predicted` is by the steady model, and `fitted` by the written one without its margin.
    """

    standbys: int
    observed: float
    predicted: float
    fitted: float


class Half(NamedTuple):
    """A plan made from one half of the log alone, and how it did in the other.

    Attributes:
        planned_on, tested_on: "first" or "second".
        spares: the plan, with its margin: how many of the log's own units must be spares.
        availability: the share of the other half's time that they sufficed.
        needed: the fewest spares that met the target there. None if no number did.
        met: whether the plan did.
    """

    planned_on: str
    tested_on: str
    spares: int
    availability: float
    needed: int | None
    met: bool


def backtest(history: History, steady: System, model: Model) -> tuple[Trial, ...]:
    """From no spares, until the plan is in, and the log and the steady model have always enough."""
    observed, predicted = _observed(history, steady.machines), availabilities(steady)
    fitted = predicted if model.fleet == steady else availabilities(model.fleet)
    enough = int(np.searchsorted(predicted, max(model.brief.target, 1 - 1e-6)))
    planned = steady.machines if model.reserve is None else model.reserve
    rows = max(history.down[1].max(), enough, planned) + 1
    columns = (column[:rows].tolist() for column in (observed, predicted, fitted))
    return tuple(Trial(S, *shares) for S, shares in enumerate(zip(*columns, strict=True)))


def spares_needed(trials: tuple[Trial, ...], by: str, target: float) -> int | None:
    return next((trial.standbys for trial in trials if getattr(trial, by) >= target), None)


def halves(history: History, brief: Brief) -> Iterator[Half]:
    """Each half's plan on the other half. A half with too little in it to plan from is left out."""
    middle = history.since + history.length / 2
    parts = {
        "first": _part(history, history.since, middle),
        "second": _part(history, middle, history.until),
    }
    for planned_on, tested_on in (("first", "second"), ("second", "first")):
        try:
            spares = fit_model(parts[planned_on], brief).reserve
        except InputError:
            continue
        if spares is not None:
            observed = _observed(parts[tested_on], brief.fleet_size)
            sufficed = float(observed[spares]) if spares < len(observed) else 1.0
            needed = least_spares(observed, brief.target)
            yield Half(planned_on, tested_on, spares, sufficed, needed, sufficed >= brief.target)


def _part(history: History, since: float, until: float) -> History:
    episodes = history.episodes
    touching = episodes.pick((episodes.end >= since) & (episodes.start <= until))
    return replace(history, episodes=touching, since=since, until=until)


def _observed(history: History, fleet_size: int) -> Array:
    """The share of time that 0, 1, ... spares sufficed, up to all but one of the fleet."""
    so_far = time_at_each_level(history).cumsum()[:-1].clip(max=1)
    return np.pad(so_far, (0, fleet_size - len(so_far)), constant_values=1)
