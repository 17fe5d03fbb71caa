"""All that fitting finds out about a log, and the doubts that go with it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from mrpopt.logs.fitting.backtest import Half, Trial, backtest, halves, spares_needed
from mrpopt.logs.fitting.estimates import ENOUGH, Durations, durations
from mrpopt.logs.fitting.model import AMPLE, Brief, Model, Plan, fit_model, spares_for, steady_fleet
from mrpopt.logs.reading.history import History

_VARIABLE = 1.5  # a coefficient of variation that is worth a warning, if the model takes it as 1
_DRIFT = 1.1  # between halves that differ by less, fitting the recent one would change little


@dataclass(frozen=True)
class Findings:
    """A model with its plan and its checks.

    Attributes:
        failures: how many the log has.
        repair: the hands-on times, or else the same as `downtime`.
        without_margin: the spares that the plan's machines need if there is no margin.
        without_queue: those that they need, with the margin, if no repair waits.
    """

    model: Model
    failures: int
    repair: Durations
    downtime: Durations
    plan: Plan
    machines_given: bool
    without_margin: int | None
    without_queue: int | None
    trials: tuple[Trial, ...]
    halves: tuple[Half, ...]

    @property
    def today_known(self) -> bool:
        """Whether the user has stated today's design: the machines needed, and any crew."""
        return self.machines_given and not (self.model.crew and self.model.crew.guessed)

    def sufficed(self, spares: int) -> float:
        """The share of the log's time that so many spares sufficed."""
        return self.trials[spares].observed if spares < len(self.trials) else 1.0

    def notes(self, crew_given: bool) -> Iterator[str]:
        """What was assumed."""
        crew = self.model.brief.crew
        if not crew:
            unused = " The crew given is not used." if crew_given else ""
            yield (
                "The log cannot separate waiting from repair, so the crew is held ample and out of "
                f"the search: sizing it from downtimes would count the wait twice.{unused}"
            )
        elif not self.model.crew:
            yield (
                "No queue for the crew is like the waits in this log, so the model has whole "
                "downtimes, and the crew is held ample and out of the search."
            )
        elif crew.guessed:
            yield f"The crew is taken as {crew.size}, the most repairs at once (--repairers)."
        if math.isnan(self.model.steadiness.dispersion):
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
        yield from self._of_the_plan()
        yield from self._of_the_failures()
        yield from self._of_the_repairs()

    def _of_the_plan(self) -> Iterator[str]:
        model, S = self.model, self.model.reserve
        if S is not None and self.sufficed(S) < model.brief.target:
            needed = spares_needed(self.trials, "observed", model.brief.target)
            yield (
                f"The model is optimistic. It says that {S} spares give "
                f"{self.trials[S].fitted:.1%} availability, but in the log they sufficed "
                f"{self.sufficed(S):.1%} of the time, and the target took "
                f"{needed or 'more than the fleet has'}."
            )
        for half in self.halves:
            if not half.met:
                yield (
                    f"A plan made from the {half.planned_on} half of the log alone misses the "
                    f"target in the {half.tested_on}, with an availability of "
                    f"{half.availability:.2%}. No margin covers a change that the log never showed."
                )

    def _of_the_failures(self) -> Iterator[str]:
        model, steadiness = self.model, self.model.steadiness
        if self.failures < ENOUGH:
            low, high = (end / model.fleet.failure_rate for end in model.failure_rate_interval)
            yield (
                f"The log has too few failures to plan on with confidence ({self.failures}): the "
                f"true rate may be from {low:.2g} to {high:.2g} times that fitted."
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
            yield (
                "The failure rate drifts: in the second half of the log it is "
                f"{steadiness.drift:.2f} times that in the first. Consider fitting the recent "
                "part, with --since."
            )

    def _of_the_repairs(self) -> Iterator[str]:
        model, crew, cv = self.model, self.model.brief.crew, self.model.repair.cv
        if crew and crew.idle_wait:
            yield (
                f"{crew.idle_wait:.0%} of the log's downtime is waiting while some of a crew of "
                f"{crew.size} were free. Check --repairers. If units wait for parts or for the "
                "next shift, the log cannot say what another crew would do."
            )
        if cv > _VARIABLE and model.fleet.repair_cv == 1:
            if model.crew and not self.model.brief.steady:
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


def investigate(history: History, brief: Brief, machines: int | None) -> Findings:
    model = fit_model(history, brief)
    repair = downtime = model.repair
    if brief.crew:
        repair = durations(history, history.episodes.repair)
        downtime = durations(history, history.episodes.start)
    steady = steady_fleet(brief.fleet_size, brief.crew, model.fleet.failure_rate, repair.mean)

    plan = model.plan(machines)
    without_margin = without_queue = plan.spares
    if model.margin.size:
        without_margin = spares_for(model.fleet, plan.machines, brief.target, plan.spares or 0)
    if model.crew:
        ample = model.stressed.replace(repairers=AMPLE, repair_cv=1)
        without_queue = spares_for(ample, plan.machines, brief.target, plan.spares or 0)
    return Findings(
        model=model,
        failures=int(history.failed.sum()),
        repair=repair,
        downtime=downtime,
        plan=plan,
        machines_given=machines is not None,
        without_margin=without_margin,
        without_queue=without_queue,
        trials=backtest(history, steady, model),
        halves=tuple(halves(history, brief)),
    )
