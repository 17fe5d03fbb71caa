"""All that fitting finds out about a log, and the doubts that go with it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mrpopt._checks import shown
from mrpopt._phrases import counted
from mrpopt.logs.fitting import backtest
from mrpopt.logs.fitting.backtest import Half, Trial, observed, sufficed, total
from mrpopt.logs.fitting.design_test import DesignTest
from mrpopt.logs.fitting.estimates import ENOUGH
from mrpopt.logs.fitting.model import Brief, FittedModel, Plan, fit_model
from mrpopt.logs.fitting.spares import Counts, least_spares, spares_for
from mrpopt.logs.fitting.working_hours import OpenTime, repair_events
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.kinds import Workshop

_VARIABLE = 1.5  # a coefficient of variation that is worth a warning, if the model takes it as 1
_DRIFT = 1.1  # between halves that differ by less, fitting the recent one would change little
_OUTSIDE = 0.1  # the share of the events that may lie outside the hours given
_SHARED_JOBS = 0.25  # further rows to an episode, from which jobs seem to have a row for each hand


@dataclass(frozen=True)
class Findings:
    """A model with its plan and its checks.

    Attributes:
        without_margin: the spares that the plan's machines need if there is no margin.
        without_queue: those that they need, with the margin, if no repair waits.
        trials: the back-test of each kind.
        unfiltered: the history with the rows that the filters left out, if they left out any.
    """

    model: FittedModel
    plan: Plan
    machines_given: bool
    without_margin: int | None
    without_queue: int | None
    trials: Mapping[str, tuple[Trial, ...]]
    halves: tuple[Half, ...]
    history: History = field(compare=False)
    unfiltered: History | None = field(compare=False)

    @property
    def today_known(self) -> bool:
        """Whether the user has stated today's design: the machines needed, and any crew."""
        return self.machines_given and not (self.model.crew and self.model.crew.guessed)

    @cached_property
    def design_test(self) -> DesignTest:
        return DesignTest(self.history, self.model)

    def notes(self, crew_given: bool) -> Iterator[str]:
        """What was assumed."""
        crew = self.model.crew
        if not self.model.brief.crew:
            unused = " What was given of the crew is not used." if crew_given else ""
            yield (
                "The log cannot separate waiting from repair, so the crew is held ample and out of "
                f"the search: sizing it from downtimes would count the wait twice.{unused}"
            )
        if crew and crew.guessed:
            yield f"The crew is taken as {crew.size}, the most repairs at once (--repairers)."
        if crew and crew.hours_guessed:
            yield (
                f"Repairs start and end only in {crew.hours}, so those are taken as the crew's "
                'hours. If that is wrong, give --crew-hours, which may be "24/7".'
            )
        if crew:
            yield "The sizing of a crew has been checked only on simulated logs."
        if math.isnan(self.model.rates[""].steadiness.dispersion):
            yield "There are too few failures to tell whether they cluster or drift."

    def out_of_reach(self) -> Iterator[str]:
        """Why there is no plan. It is no doubt of the model, whose search may yet find one."""
        if self.plan.spares is not None:
            return
        if crew := self.model.crew:
            yield (
                f"With a crew of {crew.size}, no number of spares was found that meets the target. "
                "`mrpopt optimize` tries larger crews too."
            )
        else:
            yield "No number of spares was found that meets the target: lower it."

    def doubts(self) -> Iterator[str]:
        """What a reader of the plan should know, in words that stand without the log at hand."""
        yield from self.model.contradictions
        yield from self._of_the_plan()
        yield from self._of_the_rows_left_out()
        yield from self._of_the_failures()
        yield from self._of_the_repairs()
        yield from self._of_the_hours()

    def _of_the_plan(self) -> Iterator[str]:
        target = self.model.brief.target
        for kind, S in self.model.reserves.items():
            trials = self.trials[kind]
            if S is not None and trials[S].observed < target:
                needed = backtest.spares_needed({kind: trials}, "observed", target)
                yield (
                    f"The model is optimistic{_for(kind)}. It says that {S} spares give "
                    f"{trials[S].fitted:.1%} availability, but in the log they sufficed "
                    f"{trials[S].observed:.1%} of the time, and the target took "
                    f"{needed or 'more than the fleet has'}."
                )
        for half in self.halves:
            if not half.met:
                yield (
                    f"A plan made from the {half.planned_on} half of the log alone misses the "
                    f"target in the {half.tested_on}, with an availability of "
                    f"{half.availability:.2%}. No margin covers a change that the log never showed."
                )

    def _of_the_rows_left_out(self) -> Iterator[str]:
        brief = self.model.brief
        for kind, shares in observed(self.unfiltered, brief).items() if self.unfiltered else ():
            before = backtest.spares_needed({kind: self.trials[kind]}, "observed", brief.target)
            needed = least_spares(shares, brief.target)
            if before is not None and needed != before:
                yield (
                    "Planned work takes machines out of service too. With the rows that the "
                    f"filters left out, {counted(before, 'spare')}{_for(kind)} sufficed only "
                    f"{sufficed(shares, before):.1%} of the time, and the target took "
                    f"{needed or 'more than the fleet has'}. Unless those rows stopped nothing, or "
                    "the work can wait for a free spare, fit the log with them."
                )

    def _of_the_failures(self) -> Iterator[str]:
        model, steadiness = self.model, self.model.rates[""].steadiness
        for kind in model.brief.sizes:
            if (own := model.rates[kind]).failures < ENOUGH:
                low, high = (end / own.failure_rate for end in own.failure_rate_interval)
                yield (
                    f"The log has too few failures to plan on with confidence{_for(kind)} "
                    f"({own.failures}): the true rate may be from {low:.2g} to {high:.2g} times "
                    "that fitted."
                )
        if steadiness.clustered:
            covered = (
                "a steady rate. The conditions cover swings like the log's, and no larger ones"
                if model.fleet.conditions
                else "the steady rate that the model assumes"
            )
            yield (
                f"Failures cluster: their counts vary {steadiness.dispersion:.1f} times as much as "
                f"at {covered}."
            )
        if steadiness.drifting and not 1 / _DRIFT < steadiness.drift < _DRIFT:
            times = f"{steadiness.drift:.2f} times"
            how = f"in the second half of the log it is {times} that in the first"
            if math.isinf(steadiness.drift):
                how = "the first half of the log has no failure"
            yield f"The failure rate drifts: {how}. Consider fitting the recent part, with --since."

    def _of_the_repairs(self) -> Iterator[str]:
        model, account = self.model, self.history.account
        teams = (
            "`repairers` counts repairs at once, and not people: if a job takes two people, give "
            "--repairers as the number of such teams, and price a repairer as a team."
        )
        if model.crew and account.merged >= _SHARED_JOBS * len(self.history.episodes.row):
            rows = counted(account.merged, "row")
            yield f"{rows} repeat or overlap another of the same job. {teams}"
        elif (crew := model.brief.crew) and crew.teams:
            most = counted(crew.teams, "repair")
            yield f"With a crew of {crew.size}, the log never has over {most} under way. {teams}"
        cv = model.rates[""].repair.cv
        if cv > _VARIABLE and model.fleet.repair_cv == 1 and not isinstance(model.fleet, Workshop):
            if model.crew and not model.brief.steady:
                yield (
                    f"Repair times vary more than the model assumes (coefficient of variation "
                    f"{cv:.2f}, not 1), as a search with that repair_cv would be too slow for this "
                    "fleet and crew. Queues will be longer than it says: check a design with "
                    f"`mrpopt simulate --repair-cv {cv:.2f}`."
                )
            else:
                yield (
                    f"Downtimes vary more than the model assumes (coefficient of variation "
                    f"{cv:.2f}, not 1). That matters once repairs queue: with a limited crew, "
                    "give repair_cv."
                )

    def _of_the_hours(self) -> Iterator[str]:
        history, brief = self.history, self.model.brief
        stated = {
            "starts and ends of repair": (brief.crew and brief.crew.hours, repair_events(history)),
            "failures": (brief.operating_hours, [history.episodes.start]),
        }
        for events, (hours, times) in stated.items():
            clock = OpenTime(history, hours or None)
            if hours and (outside := clock.share_outside(np.concatenate(times))) > _OUTSIDE:
                yield f"{outside:.0%} of the {events} lie outside {hours}: check those hours."
        if brief.crew and (usual := brief.crew.usual_hours):
            share = 1 - OpenTime(history, usual).share_outside(
                np.concatenate(repair_events(history))
            )
            yield (
                f"The crew is taken to work round the clock, yet {share:.0%} of the starts and "
                f"ends of repair lie in {usual}. If the rest are call-outs, give "
                f'--crew-hours "{usual}".'
            )


def _for(kind: str) -> str:
    return f" for {shown(kind)}" if kind else ""


def investigate(
    history: History, brief: Brief, machines: Counts, unfiltered: History | None
) -> Findings:
    model = fit_model(history, brief)
    plan = model.plan(machines)

    def spares_of(fleet: System) -> int | None:
        guess = plan.spares or dict.fromkeys(brief.sizes, 0)
        spares = spares_for(fleet, plan.machines, brief.target, guess)
        return None if spares is None else total(spares.values())

    planned = None if plan.spares is None else total(plan.spares.values())
    ample = model.stressed.replace(repairers=AMPLE, repair_cv=1)
    return Findings(
        model=model,
        plan=plan,
        machines_given=machines.keys() == brief.sizes.keys(),
        without_margin=spares_of(model.fleet) if model.margin.size else planned,
        without_queue=spares_of(ample) if model.crew else planned,
        trials=backtest.backtest(history, model),
        halves=tuple(backtest.halves(history, brief)),
        history=history,
        unfiltered=unfiltered,
    )
