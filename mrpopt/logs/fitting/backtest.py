"""Test models against the availability that the log had, and plans against time they never saw."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.estimates import between, time_at_each_level
from mrpopt.logs.fitting.model import FitSettings, FittedModel, fit_model
from mrpopt.logs.fitting.spares import Counts, availabilities, least_spares, total
from mrpopt.logs.fitting.working_hours import in_working_time
from mrpopt.logs.reading.history import History


class Trial(NamedTuple):
    """The share of time for which a number of spares sufficed.

    Attributes:
        observed: in the log.
        predicted: according to the steady model.
        fitted: according to the fitted model, without its margin.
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
        availability: the share of the other half's time for which they sufficed.
        needed: the fewest spares that met the target there, or None if no number did.
        met: whether the plan met the target there.
    """

    planned_on: str
    tested_on: str
    spares: int
    availability: float
    needed: int | None
    met: bool


def backtest(history: History, model: FittedModel) -> dict[str, tuple[Trial, ...]]:
    """Try each number of spares, until the plan, the log and the steady model have enough."""
    steady, trials = availabilities(model.steady), {}
    fitted = steady if model.fleet == model.steady else availabilities(model.fleet)
    for kind, logged in observed(history, model.settings).items():
        enough = int(np.searchsorted(steady[kind], max(model.settings.target, 1 - 1e-6)))
        reserve, peak = model.reserves[kind], history.of_kind(kind).down[1].max()
        rows = max(peak, enough, len(logged) if reserve is None else reserve) + 1
        columns = (column[:rows].tolist() for column in (logged, steady[kind], fitted[kind]))
        trials[kind] = tuple(Trial(S, *row) for S, row in enumerate(zip(*columns, strict=True)))
    return trials


def spares_needed(trials: Mapping[str, Sequence[Trial]], column: str, target: float) -> int | None:
    """Return the spares of all the kinds that meet the target, by one field of `Trial`."""
    return total(
        next((trial.standbys for trial in own if getattr(trial, column) >= target), None)
        for own in trials.values()
    )


def halves(history: History, settings: FitSettings, extra: Counts) -> Iterator[Half]:
    """Test the plan from each half on the other. Skip a half that is too short to give a plan.

    A half is fitted to its failures alone, so `extra` adds each kind's spares for planned work.
    """
    middle = history.since + history.length / 2
    parts = {
        "first": between(history, history.since, middle),
        "second": between(history, middle, history.until),
    }
    for planned_on, tested_on in (("first", "second"), ("second", "first")):
        if not all(parts[planned_on].of_kind(kind).failed.any() for kind in settings.sizes):
            continue
        try:
            fitted = fit_model(parts[planned_on], settings).reserves
        except InputError:
            continue
        reserves = {kind: total([count, extra[kind]]) for kind, count in fitted.items()}
        if (spares := total(reserves.values())) is not None:
            logged = observed(parts[tested_on], settings)
            worst = min(sufficed(logged[kind], count or 0) for kind, count in reserves.items())
            needed = total(least_spares(shares, settings.target) for shares in logged.values())
            yield Half(planned_on, tested_on, spares, worst, needed, worst >= settings.target)


def observed(history: History, settings: FitSettings) -> dict[str, Array]:
    """Return, for each kind, the share of the log's time for which 0, 1, ... spares sufficed."""
    shares = {}
    for kind, size in settings.sizes.items():
        running = in_working_time(history.of_kind(kind), settings.operating_hours)
        cumulative = time_at_each_level(running).cumsum()[:-1].clip(max=1)[:size]
        shares[kind] = np.pad(cumulative, (0, size - len(cumulative)), constant_values=1)
    return shares


def sufficed(shares: Array, spares: int) -> float:
    """Look up a number of spares in the shares that `observed` returns."""
    return float(shares[spares]) if spares < len(shares) else 1.0
