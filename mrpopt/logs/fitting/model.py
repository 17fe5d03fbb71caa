"""Fit the model that a history supports, and check that it reproduces that history."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, quoted
from mrpopt._notices import Message, Notice
from mrpopt.errors import InputError
from mrpopt.logs.fitting import estimates, fleet_growth
from mrpopt.logs.fitting.conditions import fit_conditions
from mrpopt.logs.fitting.crew import Crew, mean_delays
from mrpopt.logs.fitting.estimates import Durations, Interval
from mrpopt.logs.fitting.hands_on import work_of
from mrpopt.logs.fitting.mixtures import LoadDistributions
from mrpopt.logs.fitting.repair_variation import affordable_cv, with_variation
from mrpopt.logs.fitting.replay import Replay, mean_wait
from mrpopt.logs.fitting.spares import Counts, keyed, least_spares, modelled_shares, with_design
from mrpopt.logs.fitting.steadiness import (
    SIGNIFICANT,
    Margin,
    Steadiness,
    Variation,
    default_margin,
    variation,
)
from mrpopt.logs.fitting.working_hours import WorkingClock, in_working_time
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.problem.problem import build
from mrpopt.problem.stress import Stress, under
from mrpopt.solver.measures import solve

# A model may miss a figure of its log by this share, or by this many times 1 / √n for n failures.
_TOLERANCE, _STANDARD_ERRORS = 0.25, 4

MISMATCH = Message("mismatch", "{fitted:,.4g} {figure}, where the log has {logged:,.4g}")
CREW_REJECTED = Message(
    "crew_rejected",
    "With a crew of {size:,}, the model has {mismatch}. So it uses whole downtimes, and does not "
    "size the crew.",
)
CONDITIONS_REJECTED = Message(
    "conditions_rejected", "With conditions, the model has {mismatch}. So it has none."
)
LOG_TOO_SHORT = Message(
    "log_too_short",
    "In the long run the model has {mismatch}. The log is short compared with its outages, or many "
    "are still open: fit a longer one.",
)


class FitSettings(NamedTuple):
    """The checked arguments of `fit`.

    Attributes:
        sizes: the number of units of each kind.
        machines: the units that must run, for the kinds for which the user gave them.
        crew: None if the log has only whole downtimes.
        joins: the times at which late units joined, by kind and under "" for all the kinds.
    """

    sizes: Counts
    machines: Counts
    target: float
    crew: Crew | None
    steady: bool
    margin: float | None
    operating_hours: str | None
    joins: Mapping[str, Array]

    @property
    def fleet_size(self) -> int:
        return sum(self.sizes.values())

    @property
    def machines_given(self) -> bool:
        return self.machines.keys() == self.sizes.keys()


class Rates(NamedTuple):
    """The estimates for one kind, or for all the units together."""

    failures: int
    failure_rate: float
    failure_rate_interval: Interval
    steadiness: Steadiness
    repair: Durations


@dataclass(frozen=True)
class FittedModel:
    """A fleet as a log shows it, with the evidence.

    Attributes:
        fleet: a system with all the units as `machines`. Spares fail like the rest, so the number
            down does not depend on how the units are divided into machines and spares.
        steady: the same system with constant rates and exponential repairs.
        crew: None if the crew is held ample, so that whole downtimes stand for repairs.
        margin, default_margin: the margin in force, and the one that the log suggests.
        rates: by kind, and under "" for all the units.
        delays: the mean delay of each kind.
        contradictions: how this model, and those rejected before it, differ from the log.
        planned: the changes to `fleet` that add the planned work. They are kept apart, because
            planned jobs wait for a free spare, and `fleet` has no spares.
    """

    settings: FitSettings
    fleet: System
    steady: System
    crew: Crew | None
    margin: Margin
    default_margin: Margin
    rates: Mapping[str, Rates]
    delays: Mapping[str, float]
    variation: Variation
    contradictions: tuple[Notice, ...] = ()
    planned: Mapping[str, Any] = field(default_factory=dict)

    @property
    def mean_delay(self) -> float:
        """The mean over the failures of all the kinds."""
        total = sum(delay * self.rates[kind].failures for kind, delay in self.delays.items())
        return total / self.rates[""].failures

    @functools.cached_property
    def complete(self) -> System:
        """The fleet with its planned work."""
        return self.fleet.replace(**self.planned)

    def with_margin(self, fleet: System) -> System:
        return under(Stress(failure_factor=1 + self.margin.size), fleet)

    @functools.cached_property
    def reserves(self) -> dict[str, int | None]:
        """How many of the log's own units must be spares for the failures, with the margin."""
        shares = modelled_shares(self.with_margin(self.fleet), self.settings.sizes)
        return {kind: least_spares(own, self.settings.target) for kind, own in shares.items()}


def fit_model(history: History, settings: FitSettings) -> FittedModel:
    """Return the fullest model that reproduces the log, dropping the crew, then conditions."""
    crew, contradictions = settings.crew, []
    if crew and crew.obstacle:
        contradictions.append(crew.obstacle)
    elif crew:
        model = _fit_with_crew(history, settings, crew)
        if not (mismatch := _first_mismatch(model, history)):
            return model
        contradictions.append(CREW_REJECTED(size=crew.size, mismatch=mismatch))
    model = _fit_with_crew(history, settings, None)
    if model.fleet.conditions and (mismatch := _first_mismatch(model, history)):
        contradictions.append(CONDITIONS_REJECTED(mismatch=mismatch))
        model = replace(model, fleet=model.steady)
    if not model.fleet.conditions and (mismatch := _first_mismatch(model, history)):
        contradictions.append(LOG_TOO_SHORT(mismatch=mismatch))
    return replace(model, contradictions=tuple(contradictions))


def with_planned_work(model: FittedModel, history: History) -> FittedModel:
    """Add the log's planned jobs to a model that was fitted to its failures alone.

    That model counted the wait behind planned jobs as delay, so the delays are estimated again.
    """
    settings, crew, intervals, times = model.settings, model.crew, {}, {}
    planned = history.planned.pick(history.planned.start >= history.since)
    for kind, size in settings.sizes.items():
        units = np.flatnonzero(np.array(history.kinds) == kind)
        jobs = planned.pick(np.isin(planned.unit, units)) if kind else planned
        if not len(jobs.row):
            continue
        downtimes = estimates.time_in_window(history, jobs)[np.isfinite(jobs.end)]
        work = work_of(jobs, WorkingClock(history, crew.hours)) if crew else downtimes
        if not work.any():
            raise InputError("the planned jobs take no time: give their labour, or exclude them")
        unit_time = fleet_growth.mean_size(history, size, settings.joins[kind]) * history.length
        intervals[kind] = float(unit_time - downtimes.sum()) / len(jobs.row)
        times[kind] = float(work.mean())
    if not intervals:
        return model
    delays = mean_delays(history, crew, settings.sizes)
    fields = keyed("planned_interval", intervals) | keyed("mean_planned_time", times)
    return replace(model, delays=delays, planned=fields | keyed("mean_delay", delays))


def estimate_rates(history: History, kind: str, settings: FitSettings, crew: Crew | None) -> Rates:
    own, size = history.of_kind(kind), settings.sizes.get(kind, settings.fleet_size)
    hours = settings.operating_hours
    joins = WorkingClock(history, hours).working_time(settings.joins[kind])
    with context(f"kind {quoted(kind)}: " if kind else ""):
        failing = estimates.failure_rate(in_working_time(own, hours), size, joins)
        repair = estimates.repair_durations(own, bool(crew), crew.hours if crew else None)
    return Rates(int(own.failed.sum()), *failing, repair)


def _first_mismatch(model: FittedModel, history: History) -> Notice | None:
    """Compare the model with the log on the failures, the mean number down and the mean wait."""
    settings, failures = model.settings, model.rates[""].failures
    sizes = {
        kind: max(1, round(fleet_growth.mean_size(history, size, settings.joins[kind])))
        for kind, size in settings.sizes.items()
    }
    measures = solve(with_design(model.fleet, sizes, {}))
    running = in_working_time(history, settings.operating_hours)
    # Each figure has its fitted value, its logged value, and an amount that is added to both.
    figures = {
        "failures in the window": (measures.throughput * running.length, failures, 0.0),
        "units down on average": (measures.failed, running.mean_down, 0.0),
    }
    if model.crew:  # An error in the wait is judged against the whole downtime.
        wait = measures.queue_wait + model.mean_delay
        repair = max(measures.downtime - wait, 0.0)
        figures[f"{history.time_unit}s of waiting on average"] = wait, mean_wait(history), repair
    tolerance = math.log1p(max(_TOLERANCE, _STANDARD_ERRORS / math.sqrt(failures)))
    for figure, (fitted, logged, added) in figures.items():
        if abs(math.log((fitted + added + 1e-300) / (logged + added + 1e-300))) > tolerance:
            return MISMATCH(figure=figure, fitted=fitted, logged=logged)
    return None


def _fit_with_crew(history: History, settings: FitSettings, crew: Crew | None) -> FittedModel:
    """Fit a model with this crew, or with an ample one, without checking it against the log."""
    kinds = dict.fromkeys(["", *settings.sizes])
    rates = {kind: estimate_rates(history, kind, settings, crew) for kind in kinds}
    # The planned work is not in this model, so the wait behind it counts as delay.
    repairs = replace(history, planned=history.planned.none())
    delays = mean_delays(repairs, crew, settings.sizes)
    fleet = steady = _steady_fleet(history, settings, crew, rates, delays)

    # The test of variation and the conditions need a fleet of one kind and of constant size, with
    # no hours or delays. Any other fleet is represented by its outages with the queue taken out.
    sample, size = fleet_growth.constant_part(history, settings.fleet_size, settings.joins[""])
    outages, queueing_crew = sample, crew
    if not LoadDistributions.FEATURES.issuperset(model_of(fleet).features):
        outages = _without_queue(sample, crew, delays, settings.operating_hours, size)
        queueing_crew = None
    varies, tests = variation(outages, size, hands_on=bool(queueing_crew)), rates[""].steadiness
    p_steady = np.nanmin([varies.p, tests.cluster_p, tests.drift_p])

    if queueing_crew and not settings.steady:
        peak = int(history.down[1].max())
        fleet = fleet.replace(repair_cv=affordable_cv(fleet, rates[""].repair, peak))
    elif crew and not settings.steady:
        fleet = with_variation(fleet, history, {k: rates[k].repair for k in settings.sizes}, delays)
    if p_steady < SIGNIFICANT and not settings.steady:
        plain = System(
            machines=size,
            failure_rate=estimates.failure_rate(outages, size, np.zeros(0))[0],
            repair_rate=1 / estimates.repair_durations(outages, bool(queueing_crew)).mean,
            repairers=queueing_crew.size if queueing_crew else AMPLE,
            repair_cv=fleet.repair_cv if queueing_crew else 1,
        )
        fleet = fleet.replace(conditions=fit_conditions(outages, plain, settings.target))

    margin = suggested = default_margin(sample, p_steady)
    if settings.margin is not None:
        margin = Margin(settings.margin, "as asked")
    elif settings.steady:
        margin = Margin(0.0, "as the steady model was asked for")
    return FittedModel(settings, fleet, steady, crew, margin, suggested, rates, delays, varies)


def _steady_fleet(
    history: History,
    settings: FitSettings,
    crew: Crew | None,
    rates: Mapping[str, Rates],
    delays: Mapping[str, float],
) -> System:
    def fields(kind: str) -> dict[str, Any]:
        return {
            "machines": settings.sizes[kind],
            "failure_rate": rates[kind].failure_rate,
            "standby_failure_rate": rates[kind].failure_rate,
            "repair_rate": 1 / rates[kind].repair.mean,
            "mean_delay": delays.get(kind, 0.0),
        }

    system = {
        "repairers": crew.size if crew else AMPLE,
        "crew_hours": crew.hours if crew else None,
        "operating_hours": settings.operating_hours,
    }
    document: dict[str, Any] = {"time_unit": history.time_unit, "system": system}
    if "" in settings.sizes:
        system |= fields("")
    else:
        document["kinds"] = [{"name": kind} | fields(kind) for kind in settings.sizes]
    return build(document, {}).system


def _without_queue(
    history: History,
    crew: Crew | None,
    delays: Mapping[str, float],
    operating_hours: str | None,
    size: int,
) -> History:
    """Return the outages in operating time, without the queue or the crew's weekly rhythm."""
    episodes = history.episodes
    lengths = episodes.end - episodes.start
    if crew:
        queued = episodes.repair - episodes.start - Replay(history, crew.hours).delays(delays)
        lengths = lengths - np.where(np.isfinite(queued), queued, 0)
    if crew and crew.hours:
        lengths = np.random.default_rng(0).choice(lengths[np.isfinite(lengths)], len(lengths))
    episodes = episodes._replace(end=episodes.start + lengths, repair=np.full(len(lengths), np.inf))
    shortened = in_working_time(replace(history, episodes=episodes), operating_hours)
    is_possible = shortened.down[1].max() <= size
    return shortened if is_possible else in_working_time(history, operating_hours)
