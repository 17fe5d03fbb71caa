"""The model that a stretch of history supports, checked against that history."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, shown
from mrpopt.logs.fitting import estimates
from mrpopt.logs.fitting.conditions import fit_conditions
from mrpopt.logs.fitting.crew import Crew, affordable_cv, measured_cv
from mrpopt.logs.fitting.distributions import with_more_failures
from mrpopt.logs.fitting.estimates import SIGNIFICANT, Durations, Interval, Steadiness
from mrpopt.logs.fitting.margin import CERTAIN, Margin, default_margin
from mrpopt.logs.fitting.replay import Trace
from mrpopt.logs.fitting.spares import Counts, availabilities, least_spares, spares_for
from mrpopt.logs.fitting.variation import Variation, variation
from mrpopt.logs.fitting.working_hours import on_clock
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.kinds import Kind, Workshop, prefix_of
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import is_plain
from mrpopt.solver.measures import solve

# A model may miss a figure of its log by this share, or by so many times 1 / √n for n failures.
_NEAR, _STANDARD_ERRORS = 0.25, 4
_WHOLE_DOWNTIMES = "So the model has whole downtimes and an ample crew, and cannot size a crew."


@dataclass(frozen=True)
class Brief:
    """What to fit: `fit`'s own arguments, with the log's crew if it separates waiting."""

    sizes: Counts
    target: float
    crew: Crew | None
    steady: bool
    margin: float | None
    operating_hours: str | None = None

    @property
    def fleet_size(self) -> int:
        return sum(self.sizes.values())


class Rates(NamedTuple):
    """The estimates for one kind, or for all the units together."""

    failures: int
    failure_rate: float
    failure_rate_interval: Interval
    steadiness: Steadiness
    repair: Durations


class Plan(NamedTuple):
    """The machines needed, and the fewest spares for them. None if no number is enough."""

    machines: Counts
    spares: Counts | None


@dataclass(frozen=True)
class FittedModel:
    """A fleet as a log shows it, with the evidence.

    Attributes:
        fleet: all the units as `machines`, with the conditions. Spares fail like the rest, so the
            number down does not depend on how the fleet is split.
        steady: the same with constant rates and exponential repairs.
        crew: None if the crew is held ample, and whole downtimes stand for repairs.
        rates: by kind, and under "" for all the units.
        delays: the mean delay of each kind.
        contradictions: how the models that were tried before, and this one, are unlike the log.
    """

    brief: Brief
    fleet: System
    steady: System
    crew: Crew | None
    margin: Margin
    rates: Mapping[str, Rates]
    delays: Mapping[str, float]
    variation: Variation
    contradictions: tuple[str, ...] = ()

    @property
    def mean_delay(self) -> float:
        """Over the failures of all the kinds."""
        total = sum(x * self.rates[kind].failures for kind, x in self.delays.items())
        return total / self.rates[""].failures

    @functools.cached_property
    def stressed(self) -> System:
        return with_more_failures(self.fleet, 1 + self.margin.size)

    @functools.cached_property
    def reserves(self) -> dict[str, int | None]:
        """How many of the log's own units must be spares, with the margin."""
        shares = availabilities(self.stressed).items()
        return {kind: least_spares(x, self.brief.target) for kind, x in shares}

    def plan(self, given: Counts) -> Plan:
        """The plan with the margin. By default it is for the machines that the reserves leave."""
        sizes = self.brief.sizes
        reserves = {k: sizes[k] - 1 if x is None else x for k, x in self.reserves.items()}

        def plan_for(machines: Counts) -> Plan:
            return Plan(machines, spares_for(self.stressed, machines, self.brief.target, reserves))

        plan = plan_for({kind: given.get(kind, sizes[kind] - x) for kind, x in reserves.items()})
        if given or self.brief.steady or not self.reserves.get("") or plan.spares == reserves:
            return plan
        # A fleet one unit smaller has fewer failures, and may just do with a spare less. The plan
        # should agree with the log's own fleet, so it is then made for one machine more.
        larger = plan_for({"": plan.machines[""] + 1})
        return larger if larger.spares == reserves else plan


def fit_model(history: History, brief: Brief) -> FittedModel:
    """The fullest model that reproduces the log: with its crew, conditions, or neither."""
    crew, said = brief.crew, []
    if crew and crew.at_once:
        said.append(
            f"The log has up to {crew.at_once:,} repairs under way at once, which a crew of "
            f"{crew.size:,} cannot do. {_WHOLE_DOWNTIMES}"
        )
    elif crew:
        model = _fitted(history, brief, crew)
        if not (unlike := _unlike(model, history)):
            return model
        said.append(f"With a crew of {crew.size:,}, the model has {unlike}. {_WHOLE_DOWNTIMES}")
    model = _fitted(history, brief, None)
    if model.fleet.conditions and (unlike := _unlike(model, history)):
        said.append(f"With conditions, the model has {unlike}. So it has none.")
        model = replace(model, fleet=model.steady)
    if not model.fleet.conditions and (unlike := _unlike(model, history)):
        said.append(
            f"In the long run the model has {unlike}. The log is short beside its outages, or many "
            "are still open: fit a longer one."
        )
    return replace(model, contradictions=tuple(said))


def _unlike(model: FittedModel, history: History) -> str | None:
    """The first of the log's failures, mean number down and mean wait that the model misses."""
    running, measures = on_clock(history, model.brief.operating_hours), solve(model.fleet)
    failures = model.rates[""].failures
    slack = math.log1p(max(_NEAR, _STANDARD_ERRORS / math.sqrt(failures)))
    figures = {
        "{} failures in the window": (measures.throughput * running.length, failures, 0.0),
        "{} units down on average": (measures.failed, running.mean_down, 0.0),
    }
    if model.crew:  # a wait is judged as a part of the downtime
        waits = Trace(history, model.crew.hours).waits
        wait, logged = (
            measures.queue_wait + model.mean_delay,
            float(waits[np.isfinite(waits)].mean()),
        )
        repair = max(measures.downtime - wait, 0.0)
        figures[f"a mean wait of {{}} {history.time_unit}s"] = wait, logged, repair
    for words, (fitted, logged, rest) in figures.items():
        if abs(math.log((fitted + rest + 1e-300) / (logged + rest + 1e-300))) > slack:
            return f"{words.format(f'{fitted:,.4g}')}, where the log has {logged:,.4g}"
    return None


def _fitted(history: History, brief: Brief, crew: Crew | None) -> FittedModel:
    rates = {k: _rates(history, k, brief, crew) for k in dict.fromkeys(["", *brief.sizes])}
    jobs = Trace(history, crew.hours) if crew else None
    delays = jobs.mean_delays(crew.size, [*brief.sizes]) if crew and jobs else {}
    own_delays = jobs.delays(delays) if jobs else np.zeros(0)
    fleet = steady = _fleet(history, brief, crew, rates, delays)
    # Conditions are fitted by the law of a plain fleet. Any other is stood in for by one.
    like, seen = fleet, history
    if not is_plain(fleet if crew else fleet.replace(repairers=1)):
        seen = _without_queue(history, crew, own_delays, brief)
        like = _fleet(seen, Brief({"": brief.fleet_size}, 0, None, True, 0), None, {}, {})
    varies = variation(seen, brief.fleet_size, hands_on=bool(crew) and like is fleet)
    least_p = np.nanmin([varies.p, rates[""].steadiness.cluster_p, rates[""].steadiness.drift_p])
    if not brief.steady:
        if crew and like is fleet:
            peak = int(history.down[1].max())
            like = fleet = fleet.replace(repair_cv=affordable_cv(fleet, rates[""].repair, peak))
        elif crew:
            fleet = _with_variation(fleet, history, rates, delays, own_delays)
        if least_p < SIGNIFICANT:
            fleet = fleet.replace(conditions=fit_conditions(seen, like, brief.target))
    if brief.margin is not None:
        margin = Margin(brief.margin, "as asked")
    elif brief.steady:
        margin = Margin(0.0, "as the steady model was asked for")
    else:
        margin = default_margin(history, changing=least_p < CERTAIN)
    return FittedModel(brief, fleet, steady, crew, margin, rates, delays, varies)


def _rates(history: History, kind: str, brief: Brief, crew: Crew | None) -> Rates:
    own, size = history.of_kind(kind), brief.sizes.get(kind, brief.fleet_size)
    with context(f"kind {shown(kind)}: " if kind else ""):
        failing = estimates.failure_rate(on_clock(own, brief.operating_hours), size)
        repair = estimates.repair_durations(own, bool(crew), crew.hours if crew else None)
    return Rates(int(own.failed.sum()), *failing, repair)


def _fleet(
    history: History,
    brief: Brief,
    crew: Crew | None,
    rates: Mapping[str, Rates],
    delays: Mapping[str, float],
) -> System:
    def fields(kind: str) -> dict[str, Any]:
        own = rates.get(kind) or _rates(history, kind, brief, crew)
        failing = dict.fromkeys(("failure_rate", "standby_failure_rate"), own.failure_rate)
        delay = {"mean_delay": delays[kind]} if delays.get(kind) else {}
        return {"machines": brief.sizes[kind], "repair_rate": 1 / own.repair.mean} | failing | delay

    shared: dict[str, Any] = {"repairers": crew.size if crew else AMPLE}
    hours = {"crew_hours": crew.hours if crew else None, "operating_hours": brief.operating_hours}
    if any(hours.values()):
        shared |= hours | {"time_unit": history.time_unit}
    if "" in brief.sizes:
        return System(**shared, **fields(""))
    return Workshop(**shared, kinds=tuple(Kind(name=k, **fields(k)) for k in brief.sizes))


def _with_variation(
    fleet: System,
    history: History,
    rates: Mapping[str, Rates],
    delays: Mapping[str, float],
    own_delays: Array,
) -> System:
    """Without hours, only repairs that vary more than exponential ones are worth a simulation."""
    changes = {}
    for kind, mean in delays.items():
        prefix, cv = prefix_of(kind), measured_cv(rates[kind].repair)
        changes[f"{prefix}repair_cv"] = cv if model_of(fleet).calendar.has_hours else max(cv, 1.0)
        own = own_delays[history.are_of(kind)]
        if (
            mean
            and model_of(fleet).calendar.has_hours
            and abs((spread := own.std() / own.mean()) - 1) > _NEAR
        ):
            changes[f"{prefix}delay_cv"] = round(float(spread), 1)
    return fleet.replace(**changes)


def _without_queue(history: History, crew: Crew | None, delays: Array, brief: Brief) -> History:
    """The outages with no queue, on the operating clock and with no weekly rhythm of the crew."""
    o, hours, size = history.episodes, brief.operating_hours, brief.fleet_size
    queued = np.where(np.isfinite(o.repair), o.repair - o.start - delays, 0) if crew else 0
    lengths = o.end - o.start - queued
    if crew and crew.hours:
        ended = np.isfinite(lengths)
        lengths = np.random.default_rng(0).choice(lengths[ended], len(lengths))
    unknown = np.full(len(lengths), np.inf)
    seen = on_clock(
        replace(history, episodes=o._replace(end=o.start + lengths, repair=unknown)), hours
    )
    return seen if seen.down[1].max() <= size else on_clock(history, hours)
