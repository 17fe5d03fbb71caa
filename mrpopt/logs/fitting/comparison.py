"""Compare what a model planned for with what a log shows."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mrpopt._notices import Message, Notice
from mrpopt._phrases import listed
from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.backtest import Outcome, is_similar_fleet, try_spares
from mrpopt.logs.fitting.crew import mean_delays
from mrpopt.logs.fitting.estimates import Interval, between
from mrpopt.logs.fitting.findings import Findings
from mrpopt.logs.fitting.fleet_growth import parse_time
from mrpopt.logs.fitting.model import estimate_rates
from mrpopt.logs.fitting.spares import Counts, measures_by_kind, spares_for
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.hours import open_share
from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.stress import Stress, under

FAILURE_RATE, REPAIR_TIME, DELAY, DOWNTIME = "failure rate", "repair time", "delay", "downtime"
_MIN_CHANGE = 0.1  # A smaller difference is not called a contradiction, however certain it is.
_ROUNDING = 0.02  # A model that differs from its own log by more than this has been edited.
_MIN_NEW_FAILURES = 5  # With fewer failures since the last fit, the whole log is compared.
# A replay follows these features of a design, or refuses it. Delays are compared as rates.
_REPLAYED = (AMPLE, "crew_hours", "shifts", "demand", "mean_delay", "repair_cv")
_FITTED_OPTIONS = ("repair_cv", "planned_interval", "mean_planned_time")

NOT_REPLAYED = Message(
    "not_replayed",
    "The replay of the log uses the log's own failures, work and delays. So it does not reflect "
    "the model's {inputs}.",
)


class Rate(NamedTuple):
    """One quantity of one kind, in the model and in the log. Times are in the model's unit.

    Attributes:
        name: `FAILURE_RATE`, `REPAIR_TIME`, `DELAY` or `DOWNTIME`.
        covered: the worst value in any of the model's stress cases.
        interval: the 95% confidence interval of `observed`.
    """

    kind: str
    name: str
    planned: float
    covered: float
    observed: float
    interval: Interval

    @property
    def is_close(self) -> bool:
        return math.isclose(self.planned, self.observed, rel_tol=_MIN_CHANGE)

    @property
    def differs(self) -> bool:
        """Whether the difference is both large enough to matter and too large for chance."""
        return not self.is_close and not self.interval.low <= self.planned <= self.interval.high


@dataclass(frozen=True)
class Comparison:
    """A model against a log. It is empty if the model's kinds are not those of the log.

    Attributes:
        window: the time that was compared. It starts where the model's own log ended, if it can.
        outcomes: how the model's plan did in that time.
        not_replayed: a note on the model's inputs that a replay of the log ignores, if any.
        scaled: whether the plan was scaled, because the log's fleet has a very different size.
    """

    window: tuple[str | float, str | float]
    time_unit: str
    rates: tuple[Rate, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    not_replayed: tuple[Notice, ...] = ()
    scaled: bool = False

    @property
    def contradicted(self) -> bool:
        return any(rate.differs for rate in self.rates)

    @property
    def held(self) -> bool:
        """Whether the model's plan met its target in the log."""
        return all(outcome.held for outcome in self.outcomes)

    def to_dict(self) -> dict[str, object]:
        return {
            "window": self.window,
            "rates": [rate._asdict() | {"differs": rate.differs} for rate in self.rates],
            "spares": [outcome._asdict() for outcome in self.outcomes],
            "held": self.held,
            "scaled": self.scaled,
        }


def kinds_by_part(problem: Problem) -> dict[str, Any]:
    """Return each kind that has a fleet, by its name. The only kind is under ""."""
    model = model_of(problem.system)
    pairs = zip(model.parts, model.kinds, strict=False)
    return {name: kind for name, kind in pairs if kind.machines}


def counted_crew(problem: Problem) -> int | None:
    """Return the most repairers on duty, or None if the crew is ample."""
    model = model_of(problem.system)
    return None if model.crew.is_ample else max(x.on_duty or 0 for x in model.calendar.steps())


def compare(problem: Problem, findings: Findings, test_plan: bool = False) -> Comparison:
    """Compare the rates. The model's plan is tested if they differ, or with `test_plan`."""
    kinds, history, settings = kinds_by_part(problem), findings.history, findings.model.settings
    if kinds.keys() != settings.sizes.keys():
        return Comparison(history.window, history.time_unit)
    saved = evaluator_of(problem).origin.log
    is_own_log = saved.get("export") == history.account.settings.get("export")
    if not is_own_log and "until" in saved:
        history = _since(history, saved["until"], [*kinds])
    rates = tuple(_rates(problem, findings, history))
    # A downtime is computed from several inputs, so it differs even if nothing was edited.
    edited = [
        rate.name + (rate.kind and f" of {rate.kind}")
        for rate in rates
        if rate.differs
        or (is_own_log and rate.name != DOWNTIME and _is_edit(rate.planned, rate.observed))
    ]
    edited += _other_inputs(problem, findings, is_own_log)
    notes = (NOT_REPLAYED(inputs=listed(edited)),) if edited else ()
    if not test_plan and not any(rate.differs for rate in rates):
        return Comparison(history.window, history.time_unit, rates, (), notes)
    spares, machines = _planned_spares(problem, settings.target), problem.system.machines
    owned = machines + sum(spares.values())
    if scaled := not is_similar_fleet(settings.fleet_size, machines, owned):
        spares = _planned_spares(problem, settings.target, scale=settings.fleet_size / owned)
    outcomes = tuple(try_spares(history, settings, spares))
    return Comparison(history.window, history.time_unit, rates, outcomes, notes, scaled)


def _is_edit(stated: float | None, fitted: float | None) -> bool:
    return not math.isclose(stated or 0, fitted or 0, rel_tol=_ROUNDING)


def _other_inputs(problem: Problem, findings: Findings, is_own_log: bool) -> list[str]:
    """Name the model's options that the log lacks, or that were changed after it was fitted."""
    stated, logged = model_of(problem.system), model_of(findings.model.complete)
    names = [name for name in stated.features if name not in (*logged.features, *_REPLAYED)]
    for name in _FITTED_OPTIONS if is_own_log else ():
        keys = (str(FieldKey(part, name)) for part in stated.parts)
        if any(_is_edit(stated.value(key), logged.value(key)) for key in keys):
            names.append(name)
    if stated.calendar.open_shares[0] != logged.calendar.open_shares[0]:
        names.append("operating_hours")
    return [name.replace("_cv", " variation").replace("_", " ") for name in dict.fromkeys(names)]


def _since(history: History, time: object, kinds: list[str]) -> History:
    """Return the part of the history after a time, or all of it if that part is too short."""
    with suppress(MrpoptError):  # The time may be a date, and this log may have plain numbers.
        since = max(parse_time(history, "until", time), history.since)
        part = between(history, since, history.until)
        fewest = min((part.failed & part.repaired & part.are_of(kind)).sum() for kind in kinds)
        if since > history.since and fewest >= _MIN_NEW_FAILURES:
            return part
    return history


def _rates(problem: Problem, findings: Findings, history: History) -> Iterator[Rate]:
    # Repairs and delays can be compared separately only if both the log and the model have a crew.
    kinds, crew = kinds_by_part(problem), findings.model.crew if counted_crew(problem) else None
    more_failures = max([1.0, *(case.failure_factor for case in problem.stress)])
    slower = 1 / min([1.0, *(case.repair_factor for case in problem.stress)])
    # Fitted conditions spread the load about the fitted rate. A user's own also change its mean.
    conditions = () if evaluator_of(problem).origin.log else problem.system.conditions
    mean_factor = sum(x.share * x.failure_factor for x in conditions) or 1.0
    calendar, settings = model_of(problem.system).calendar, findings.model.settings
    mean_factor *= calendar.open_shares[0] / open_share(settings.operating_hours)
    delays = mean_delays(history, crew, kinds)
    solved = {} if crew else measures_by_kind(problem.system)
    for name, kind in kinds.items():
        logged = estimate_rates(history, name, settings, crew)
        units = kind.machines + kind.standbys
        idle = units - calendar.mean_needed(kind)
        flow = calendar.failure_flow(kind) + idle * kind.standby_failure_rate
        rate = mean_factor * flow / units
        in_log = logged.failure_rate, logged.failure_rate_interval
        yield Rate(name, FAILURE_RATE, rate, rate * more_failures, *in_log)
        time = 1 / kind.repair_rate if crew else solved[name].downtime
        in_log = logged.repair.mean, logged.repair.interval
        yield Rate(name, REPAIR_TIME if crew else DOWNTIME, time, time * slower, *in_log)
        if crew and (delays[name] or kind.mean_delay):
            waits = (episodes := history.of_kind(name).episodes).repair - episodes.start
            waits = waits[np.isfinite(waits)]
            error = 2 * float(waits.std()) / math.sqrt(len(waits))
            interval = Interval(max(delays[name] - error, 0.0), delays[name] + error)
            yield Rate(name, DELAY, kind.mean_delay, kind.mean_delay, delays[name], interval)


def _planned_spares(problem: Problem, target: float, scale: float = 1) -> Counts:
    """Return the fewest spares that meet the target in every case, or else those that it owns.

    `scale` multiplies the failures, to stand for a fleet that is larger by that factor.
    """
    kinds = kinds_by_part(problem)
    machines = {name: kind.machines for name, kind in kinds.items()}
    owned = {name: kind.standbys for name, kind in kinds.items()}
    system = under(Stress(failure_factor=scale), problem.system)
    cases = [system, *(under(case, system) for case in problem.stress)]
    plans = [plan for case in cases if (plan := spares_for(case, machines, target, owned))]
    if len(plans) < len(cases):
        return owned
    return {name: max(plan[name] for plan in plans) for name in kinds}
