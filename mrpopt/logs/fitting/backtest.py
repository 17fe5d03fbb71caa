"""Test spares, models and designs against the availability that the log itself had."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError, UnsupportedError
from mrpopt.logs.fitting.estimates import between, time_at_each_level
from mrpopt.logs.fitting.model import FitSettings, FittedModel, fit_model
from mrpopt.logs.fitting.replay import Replay
from mrpopt.logs.fitting.spares import (
    Counts,
    as_shares,
    least_spares,
    modelled_shares,
    sufficed,
    total,
)
from mrpopt.logs.fitting.working_hours import in_working_time
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.hours import spans
from mrpopt.model.normal_form import KINDS, FieldKey, model_of

# A design may need at most this multiple of the log's units, and must own at least this share.
_MAX_NEEDED, _MIN_OWNED = 1.1, 0.8
# The replay can test a design with these features on another crew. The last three only say how
# outages arise, for which the replay has the log's own.
_FEATURES = frozenset(
    {AMPLE, KINDS, "crew_hours", "operating_hours", "mean_delay", "repair_cv", "planned_interval"}
    | {"switch_failure_probability", "common_cause_rate", "delivery_interval"}
)


def logged_shares(history: History, settings: FitSettings) -> dict[str, Array]:
    """Return, for each kind, the share of the log's time for which 0, 1, ... spares sufficed."""
    running = in_working_time(history, settings.operating_hours)
    return {
        kind: as_shares(time_at_each_level(running.of_kind(kind)), size)
        for kind, size in settings.sizes.items()
    }


class Outcome(NamedTuple):
    """How the `planned` spares of one kind did in a log.

    Attributes:
        sufficed: the share of the log's time for which they were enough.
        needed: the fewest spares that met the target, or None if no number did.
        held: whether the planned spares met the target.
    """

    kind: str
    planned: int
    sufficed: float
    needed: int | None
    held: bool


def try_spares(
    history: History, settings: FitSettings, spares: Mapping[str, int | None]
) -> Iterator[Outcome]:
    """Yield the outcome for each kind that has a number of spares."""
    for kind, shares in logged_shares(history, settings).items():
        if (count := spares[kind]) is not None:
            share, needed = sufficed(shares, count), least_spares(shares, settings.target)
            yield Outcome(kind, count, share, needed, held=share >= settings.target)


class Backtest(NamedTuple):
    """The shares of time for which 0, 1, ... spares of one kind sufficed.

    Attributes:
        observed: in the log.
        predicted: according to the steady model.
        fitted: according to the fitted model, without its margin.
    """

    observed: Array
    predicted: Array
    fitted: Array


def backtests(history: History, model: FittedModel) -> dict[str, Backtest]:
    """Try each number of spares, until the plan, the log and the steady model have enough."""
    settings, tests = model.settings, {}
    steady = modelled_shares(model.steady, settings.sizes)
    fitted = steady if model.fleet == model.steady else modelled_shares(model.fleet, settings.sizes)
    for kind, logged in logged_shares(history, settings).items():
        enough = int(np.searchsorted(steady[kind], max(settings.target, 1 - 1e-6)))
        reserve, peak = model.reserves[kind], history.of_kind(kind).down[1].max()
        rows = max(peak, enough, len(logged) if reserve is None else reserve) + 1
        tests[kind] = Backtest(logged[:rows], steady[kind][:rows], fitted[kind][:rows])
    return tests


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
            outcomes = [*try_spares(parts[tested_on], settings, reserves)]
            worst, needed = min(x.sufficed for x in outcomes), total(x.needed for x in outcomes)
            yield Half(planned_on, tested_on, spares, worst, needed, worst >= settings.target)


def is_similar_fleet(size: int, machines: int, owned: int) -> bool:
    """Return whether a log of `size` units can test a design that needs and owns these numbers."""
    return machines <= _MAX_NEEDED * size and owned >= _MIN_OWNED * size - 1


class DesignTest:
    """Replays a log's own failures and work through the crew and the hours of any design."""

    def __init__(self, history: History, model: FittedModel) -> None:
        self._history, self._model = history, model
        # No job of the log would have waited for a crew of this size.
        self._enough = int(history.down[1].max()) + len(history.planned.row)
        self._replayed: dict[tuple[int, str | None], dict[str, Array]] = {}

    def shares(self, design: System, today: System | None = None) -> dict[str, Array]:
        """Return, for each kind, the share of time for which 0, 1, ... spares would have sufficed.

        A log of whole downtimes is assumed to come from the crew of `today`.

        Raises:
            UnsupportedError: with the reason, if the log cannot test the design.
        """
        self._check_fleet(design)
        settings, model = self._model.settings, model_of(design)
        if "demand" in model.features:
            raise UnsupportedError("it does not show how many machines each period needed")
        logged_crew = self._roster(today) if today else None
        if settings.crew:
            logged_crew = (0, (min(settings.crew.size, self._enough), spans(settings.crew.hours)))
        hours, fewest = model.calendar.crew_hours, min(x.repairers for x in model.calendar.shifts)
        never_waits = not hours and fewest - design.vacation_size >= self._history.down[1].max()
        if self._roster(design) == logged_crew or (never_waits and not self._model.crew):
            return logged_shares(self._history, settings)
        if not self._model.crew:
            raise UnsupportedError("it has whole downtimes, and cannot speak for another crew")
        if design.vacation_size or not _FEATURES.issuperset(model.features):
            raise UnsupportedError("it cannot speak for a crew that works by other rules")
        if hours and not self._history.week:
            raise UnsupportedError("it has no dates, and cannot speak for a crew with hours")
        if (crew := (model.crew.size, hours)) not in self._replayed:
            replay, delays = self._replay
            replayed = replay.with_crew(*crew, delays)
            self._replayed[crew] = logged_shares(replayed, settings)
        return self._replayed[crew]

    def _roster(self, system: System) -> tuple[object, ...]:
        """Return a value that is equal for two crews that would have worked alike."""
        most, shifts = self._enough + system.vacation_size, model_of(system).calendar.shifts
        return system.vacation_size, *((min(x.repairers, most), spans(x.hours)) for x in shifts)

    def _check_fleet(self, design: System) -> None:
        sizes, model = self._model.settings.sizes, model_of(design)
        if set(model.parts) != sizes.keys():
            raise UnsupportedError("its kinds of machine are not those of the model")
        for kind, size in sizes.items():
            machines = model.value(str(FieldKey(kind, "machines")))
            owned = machines + model.value(str(FieldKey(kind, "standbys")))
            if not is_similar_fleet(size, machines, owned):
                raise UnsupportedError(f"its fleet of {size:,} cannot speak for one of {owned:,}")

    @cached_property
    def _replay(self) -> tuple[Replay, Array]:
        """The log's jobs, and the delay of each."""
        replay = Replay(self._history, self._model.crew.hours if self._model.crew else None)
        return replay, replay.delays(self._model.delays)
