"""The notes and warnings of a fit: what it assumed, and what could make its plan wrong."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt._checks import quoted
from mrpopt._notices import Message, Notice
from mrpopt._phrases import counted
from mrpopt.logs.fitting.backtest import Outcome, try_spares
from mrpopt.logs.fitting.crew import MAX_OUTSIDE, OUTSIDE_HOURS
from mrpopt.logs.fitting.findings import Findings
from mrpopt.logs.fitting.hands_on import work_of
from mrpopt.logs.fitting.model import FittedModel
from mrpopt.logs.fitting.spares import sufficed
from mrpopt.logs.fitting.steadiness import MIN_EVENTS
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.history import Outages
from mrpopt.model.hours import HOURS_PER_WEEK
from mrpopt.model.normal_form import model_of

_HIGH_CV = 1.5  # Repair times that vary more than this get a warning if the model ignores it.
_MIN_DRIFT = 1.1  # If the halves differ by less, fitting only the recent one would change little.

WHOLE_DOWNTIMES = Message(
    "whole_downtimes",
    "The log does not separate waiting from work, so the crew is not sized: that would count the "
    "wait twice.{unused}",
    "A --repair-column or a --labour-column would allow it.",
    "A column with the start of repair, or with labour hours, would allow it.",
)
UNITS_JOINED = Message(
    "units_joined", "{units} joined the fleet after the log began, and count only from then."
)
PLANNED_WORK = Message(
    "planned_work",
    "{jobs} count as planned work, which waits for a free repairer and a free spare. They take "
    "{hours:,.1f} hours a week.",
)
CREW_UNPROVEN = Message(
    "crew_unproven", "The sizing of a crew has been checked only on simulated logs."
)
TOO_FEW_TO_TEST = Message(
    "too_few_to_test", "There are too few failures to tell whether they cluster or drift."
)
VARIABLE_DOWNTIMES = Message(
    "variable_downtimes",
    "Downtimes vary more than the model assumes (coefficient of variation {cv:.2f}, not 1). That "
    "matters only if you limit the crew, so that repairs queue.",
    "Then set repair_cv too.",
    "Then set the variation of repair times too.",
)
MINOR_NOTES = (CREW_UNPROVEN, TOO_FEW_TO_TEST, VARIABLE_DOWNTIMES)  # These change no plan.

CREW_TOO_SMALL = Message(
    "crew_too_small",
    "With a crew of {size:,}, no number of spares was found that meets the target.",
    "`mrpopt optimize` tries larger crews too.",
)
TARGET_TOO_HIGH = Message(
    "target_too_high", "No number of spares was found that meets the target: lower it."
)
OPTIMISTIC = Message(
    "optimistic",
    "The model is optimistic{for_kind}. With {spares} it predicts an availability of "
    "{fitted:.1%}, but the log had {share:.1%}, and the target took {needed}.",
)
HALF_MISSED = Message(
    "half_missed",
    "A plan made from the {planned_on} half of the log alone misses the target in the {tested_on}, "
    "with an availability of {availability:.2%}. No margin covers a change that the log never "
    "showed.",
)
LABOUR_DROPPED = Message(
    "labour_dropped",
    "A filter ({filter}) leaves out {hours:,.1f} hours of work a week. If the same crew does that "
    "work, the model understates its load, and may advise too small a crew.",
    "For planned work, give --planned in place of the filter.",
    "In that case, mark those rows as planned work.",
)
DOWNTIME_DROPPED = Message(
    "downtime_dropped",
    "With the rows that the filters left out, {spares}{for_kind} sufficed only {share:.1%} of the "
    "time, and the target took {needed}. Unless those rows stopped nothing, fit the log with them.",
    "If that work can wait for a free spare, give --planned.",
    "If that work can wait for a free spare, mark it as planned.",
)
FEW_FAILURES = Message(
    "few_failures",
    "The log has too few failures to plan on with confidence{for_kind} ({count}): the true rate "
    "may be from {low:.2g} to {high:.2g} times that fitted.",
)
_CLUSTERING = "Failures cluster: their counts vary {dispersion:.1f} times as much as at "
CLUSTERING_COVERED = Message(
    "clustering_covered",
    _CLUSTERING + "a steady rate. The conditions cover swings like the log's, and no larger ones.",
)
CLUSTERING = Message("clustering", _CLUSTERING + "the steady rate that the model assumes.")
DRIFT = Message(
    "drift",
    "The failure rate drifts: {how}.",
    "Consider fitting only the recent part, with --since.",
    "Consider fitting only the recent part.",
)
VARIABLE_REPAIRS = Message(
    "variable_repairs",
    "Repair times vary more than the model assumes (coefficient of variation {cv:.2f}, not 1). "
    "Queues will be longer than it says.",
    "Check a design with `mrpopt simulate --repair-cv {cv:.2f}`.",
)


def notes(findings: Findings, crew_given: bool) -> Iterator[Notice]:
    """Yield what the fit assumed."""
    model = findings.model
    if not model.settings.crew:
        yield WHOLE_DOWNTIMES(unused=" The crew that was given is not used." if crew_given else "")
    if model.crew:
        yield from (*model.crew.notes, CREW_UNPROVEN())
    if model.planned:
        load = sum(
            kind.machines * kind.mean_planned_time / kind.planned_interval
            for kind in model_of(model.complete).kinds
            if kind.planned_interval and kind.mean_planned_time
        )
        jobs = counted(len(findings.history.planned.row), "job")
        yield PLANNED_WORK(jobs=jobs, hours=load * HOURS_PER_WEEK)
    if late := int((model.settings.joins[""] > findings.history.since).sum()):
        yield UNITS_JOINED(units=counted(late, "unit"))
    if math.isnan(model.rates[""].steadiness.dispersion):
        yield TOO_FEW_TO_TEST()
    if not model.crew and (cv := _ignored_variation(model)):
        yield VARIABLE_DOWNTIMES(cv=cv)


def why_no_plan(findings: Findings) -> Iterator[Notice]:
    """Say why there is no plan. This is not saved, because a search may still find one."""
    if findings.spares is None:
        crew = findings.model.crew
        yield CREW_TOO_SMALL(size=crew.size) if crew else TARGET_TOO_HIGH()


def doubts(findings: Findings) -> Iterator[Notice]:
    """Yield the warnings that are saved with the model, and repeated whenever it is used."""
    model, history = findings.model, findings.history
    yield from model.contradictions
    yield from _about_the_plan(findings)
    yield from _about_dropped_labour(findings)
    yield from _about_dropped_downtime(findings)
    yield from _about_failures(findings)
    yield from model.crew.warnings if model.crew else ()
    if model.crew and (cv := _ignored_variation(model)):
        yield VARIABLE_REPAIRS(cv=cv)
    if hours := model.settings.operating_hours:
        outside = WorkingClock(history, hours).share_outside(history.episodes.start)
        if outside > MAX_OUTSIDE:
            yield OUTSIDE_HOURS(share=outside, events="failures", hours=hours)


def _ignored_variation(model: FittedModel) -> float | None:
    """Return the log's variation of repair times, if it is high and the model does not have it."""
    cv = model.rates[""].repair.cv
    is_ignored = model.fleet.repair_cv == 1 and "" in model.settings.sizes
    return cv if cv > _HIGH_CV and is_ignored else None


def _for_kind(kind: str) -> str:
    return f" for {quoted(kind)}" if kind else ""


def _in_words(outcome: Outcome) -> dict[str, object]:
    return {
        "for_kind": _for_kind(outcome.kind),
        "spares": counted(outcome.planned, "spare"),
        "share": outcome.sufficed,
        "needed": "more than the fleet has" if outcome.needed is None else f"{outcome.needed:,}",
    }


def _about_the_plan(findings: Findings) -> Iterator[Notice]:
    for outcome in try_spares(findings.history, findings.model.settings, findings.reserves):
        if not outcome.held:
            fitted = sufficed(findings.backtests[outcome.kind].fitted, outcome.planned)
            yield OPTIMISTIC(fitted=fitted, **_in_words(outcome))
    for half in findings.halves:
        if not half.met:
            yield HALF_MISSED(**half._asdict())


def _about_dropped_labour(findings: Findings) -> Iterator[Notice]:
    """Say how much of the crew's work each filter has removed."""
    history, crew = findings.history, findings.model.crew
    clock = WorkingClock(history, crew.hours if crew else None)
    hours_a_week = HOURS_PER_WEEK / history.length
    by_labour = "labour" in dict(history.account.columns)
    for flag, jobs in history.dropped.items():
        work_is_known = (jobs.labour > 0).any() if by_labour else crew
        if work_is_known and (work := float(work_of(jobs, clock).sum())):
            yield LABOUR_DROPPED(filter=flag.removeprefix("--"), hours=work * hours_a_week)


def _about_dropped_downtime(findings: Findings) -> Iterator[Notice]:
    """Repeat the back-test with the rows that filters removed from the fleet's own units."""
    history, settings = findings.history, findings.model.settings
    parts = [history.episodes]
    for jobs in history.dropped.values():
        own = jobs.pick(np.isin(jobs.unit, history.episodes.unit) & np.isfinite(jobs.end))
        parts.append(Outages(own.unit, own.start, own.end, own.repair, own.row))
    if len(parts) == 1:
        return
    unfiltered = replace(history, episodes=Outages.joined(parts).merged())
    needed = {kind: findings.spares_needed(kind)[0] for kind in settings.sizes}
    for outcome in try_spares(unfiltered, settings, needed):
        if outcome.needed != outcome.planned:
            yield DOWNTIME_DROPPED(**_in_words(outcome))


def _about_failures(findings: Findings) -> Iterator[Notice]:
    model, steadiness = findings.model, findings.model.rates[""].steadiness
    for kind in model.settings.sizes:
        if (rates := model.rates[kind]).failures < MIN_EVENTS:
            low, high = (end / rates.failure_rate for end in rates.failure_rate_interval)
            yield FEW_FAILURES(for_kind=_for_kind(kind), count=rates.failures, low=low, high=high)
    if steadiness.clustered:
        message = CLUSTERING_COVERED if model.fleet.conditions else CLUSTERING
        yield message(dispersion=steadiness.dispersion)
    if steadiness.drifting and not 1 / _MIN_DRIFT < steadiness.drift < _MIN_DRIFT:
        how = f"in the second half of the log it is {steadiness.drift:.2f} times that in the first"
        is_late = math.isinf(steadiness.drift)
        yield DRIFT(how="the first half of the log has no failure" if is_late else how)
