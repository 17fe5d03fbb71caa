"""The sections of the report, each a question that a manager would ask of the recommendation."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.errors import MrpoptError, UnsupportedError
from mrpopt.logs.fitting.backtest import sufficed
from mrpopt.logs.fitting.fit import Fit
from mrpopt.model.fleet import System
from mrpopt.model.kinds import prefix_of
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.present.charts.plan_charts import backtest_plot, risk_plot
from mrpopt.present.charts.plan_frontier import frontier_plot, price_of_nines
from mrpopt.present.text import cells, checks, inputs, logs, manager, words
from mrpopt.present.text.blocks import Block, Blocks, Paragraph, Plot
from mrpopt.present.text.labels import plainly
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.space import Range
from mrpopt.search.pool import TIE
from mrpopt.search.result import Result
from mrpopt.solver.designs import work
from mrpopt.solver.engine import WORK_PER_SECOND
from mrpopt.solver.risk import shortage_risk
from mrpopt.studies.robustness import CLOSEST, Recommendation, Searcher

if TYPE_CHECKING:
    import pandas as pd

Content = Iterator[Block | Plot]
_SOLVES = 100  # about as many take as long as following a fleet for a year


class Sections:
    """A recommendation, with what is needed to question it: further searches, and its frontier."""

    def __init__(
        self,
        plan: Recommendation,
        fit: Fit | None,
        search: Searcher,
        trace: Callable[[Result], "pd.DataFrame"],
    ) -> None:
        self._plan, self._problem, self._fit = plan, plan.problem, fit
        self._search, self._trace = search, trace

    def filled(self) -> dict[str, list[Block | Plot]]:
        """By heading, without those that have nothing to say."""
        filled = {heading: list(_as_far_as_possible(x)) for heading, x in self._sections()}
        return {heading: blocks for heading, blocks in filled.items() if blocks}

    def _sections(self) -> Iterator[tuple[str, Content]]:
        plan, priced = self._plan, bool(evaluator_of(self._problem).cost_weights)
        yield "Recommendation", itertools.chain(checks.summary(plan), checks.side_by_side(plan))
        yield checks.HEADING, checks.tables(plan)
        yield "Where the money goes", manager.components(self._problem, plan.designs)
        yield words.frontier_title(priced), self._frontier()
        if (best := plan.design) and plan.chosen != CLOSEST:
            yield "Other ways to do it", self._runners_up(best)
            yield "Does other work pay?", self._other_work(best)
            yield "Risk over time", self._risk(best)
        if self._fit:
            yield "Against the log", self._backtest(self._fit)
        yield "What was assumed", inputs.assumed(self._problem)

    def _frontier(self) -> Content:
        table = self._trace(self._plan.found)
        if len(part := manager.relevant(table, self._plan)) < 2:
            return
        yield frontier_plot(part, self._plan)
        yield from price_of_nines(table, self._problem)
        yield from manager.frontier_notes(table, self._problem)

    def _runners_up(self, best: Evaluation) -> Blocks:
        """Those that have less of something than every better design has."""
        shown, names = [best], evaluator_of(self._problem).space.free
        for at in self._plan.basis.runners_up:
            if all(any(_less(at, other, name) for name in names) for other in shown):
                shown.append(at)
        if len(shown) > 1:
            ranks = [self._plan.chosen or "", *(f"No.\xa0{i + 1}" for i in range(1, len(shown)))]
            yield manager.listing(self._problem, shown, ranks)

    def _other_work(self, best: Evaluation) -> Blocks:
        problem, evaluator = self._plan.basis.problem, evaluator_of(self._plan.basis.problem)
        possible = problem.system.vacation_rate is not None or "vacation_rate" in problem.ranges
        if not possible or not evaluator.cost_weights or problem.goal != "cost":
            return
        _, R, V = evaluator.space.counts
        V = (V if V[0] else V[1:]) or range(1, R[-1] + 1)
        leaves = best.system.vacation_size > 0
        span = Range(0, 0) if leaves else Range(V[0], V[-1], V.step)
        rival = self._search(problem.replace(search=problem.ranges | {"vacation_size": span}))
        if not (other := rival.best):
            kind = "without" if leaves else "with"
            yield Paragraph(f"No design {kind} other work was found to meet the requirements.")
            return
        cheaper, dearer = sorted((best, other), key=lambda at: at.cost)
        saving = manager.extra(problem, dearer, cheaper)
        if dearer.cost - cheaper.cost <= 100 * TIE * abs(best.cost):
            yield Paragraph("It makes no difference: the best designs cost the same.", "lead")
            return
        if cheaper.system.vacation_size:
            yield Paragraph(f"Yes: the best design with other work saves {saving}.", "lead")
        else:
            yield Paragraph(f"No: the best design without other work saves {saving}.", "lead")
        if cheaper is other:
            yield Paragraph("It beats the design above, whose search left it out.", "warning")
        pair = [best, other] if leaves else [other, best]
        yield manager.listing(problem, pair, ["With other work", "Without"])
        if {self._plan.basis.status, rival.status} != {"optimal"}:
            yield Paragraph("These are the best designs found, with no proof.", "aside")

    def _risk(self, best: Evaluation) -> Content:
        s, m, unit = best.system, best.measures, self._problem.time_unit
        if (rate := m.shortage_rate * model_of(s).calendar.open_shares[0]) > 0:
            years = 1 / rate / (cells.periods_in_a_year(unit) or math.inf)
            apart = (
                "less than once in 1,000 years"
                if years > 1000
                else f"every {_long(1 / rate, unit)}"
            )
            lasts = _long(m.shortage_duration, unit)
            if s.operating_hours:  # a day of which would be taken for a working day
                hours = words.figure(m.shortage_duration * model_of(s).calendar.hours_per_unit, 3)
                lasts = f"{hours} hours of operation"
            yield Paragraph(f"In the long run a shortage begins {apart}, and lasts {lasts}.")
            if best.method == "simulation" and 0 < years < 1000:
                month, year = (words.figure(x / years, 2) for x in (1 / 12, 1))
                yield Paragraph(f"That is about {month} a month, or {year} a year, by simulation.")
        if m.must_wait > 1e-4:
            awaited = "the workshop to open" if words.is_ample(s) and s.crew_hours else "a repairer"
            yield Paragraph(
                f"{words.percent(m.must_wait)} of failures have to wait for {awaited}, for "
                f"{_long(m.queue_wait / m.must_wait, unit)} on average."
            )
        with suppress(UnsupportedError):
            mean, seconds = m.mttf, self._search.seconds() or math.inf
            if _SOLVES * work(s) > max(seconds, 0.5) * WORK_PER_SECOND:
                yield Paragraph("The time limit left out the chance of a shortage.", "aside")
            else:
                yield from _chances(s, mean, unit)

    def _backtest(self, fit: Fit) -> Content:
        said, design = evaluator_of(self._problem).origin.doubts, self._plan.design
        for warning in fit.warnings:
            if warning not in said and plainly(warning):
                yield Paragraph(plainly(warning), "warning")
        since, until = (words.figure(end).removesuffix(" 00:00:00") for end in fit.window)
        failures = words.counted(fit.episodes, "failure")
        yield Paragraph(
            f"The log has {failures} in a fleet of {fit.fleet_size:,}, {since} to {until}."
        )
        with suppress(UnsupportedError):  # whose reason stands with the checks
            shares = self._plan.shares_in_log(design.system) if design else {}
            for kind, own in list(shares.items())[: words.MOST_KINDS]:
                yield from self._in_the_log(kind, own)
        yield from logs.estimates(fit, tests=False)

    def _in_the_log(self, kind: str, shares: Array) -> Content:
        design, problem = self._plan.design, self._problem
        assert design is not None
        spares = value_of(design.system, f"{prefix_of(kind)}standbys")
        target = problem.require.kinds.get(kind, {}).get(
            "availability", problem.require.availability
        )
        share = "all" if (part := sufficed(shares, spares)) == 1 else cells.percent(part, target)
        yield Paragraph(
            f"With the log's own failures and this crew, {words.counted(spares, 'spare')}"
            f"{kind and f' of {kind}'} would have sufficed {share} of the time."
        )
        yield backtest_plot(shares, spares, target, kind)


def _less(one: Evaluation, other: Evaluation, name: str) -> bool:
    return bool((value_of(one.system, name) or 0) < (value_of(other.system, name) or 0))


def _long(time: float, unit: str | None) -> str:
    """A time in the largest unit of which it holds two."""
    if not (periods := cells.periods_in_a_year(unit)):
        return words.time(time, unit)
    seconds = time / periods * SECONDS["year"]
    fitting = next((x for x in ("year", "day", "hour") if seconds >= 2 * SECONDS[x]), "minute")
    return f"{cells.plain(seconds / SECONDS[fitting])} {fitting}s"


def _chances(system: System, mean: float, unit: str | None) -> Content:
    """The chance of a shortage within a month and a year, or in some of the model's own units."""
    times = {
        words.time(x, unit): x for x in (float(f"{min(mean, 1e59) * k:.1g}") for k in (0.1, 1))
    }
    if year := cells.periods_in_a_year(unit):
        times = {"a month": year / 12, "a year": year}
    curve = np.linspace(0, min(max(times.values()), 5 * mean), 60)
    both = shortage_risk(system, [*times.values(), *curve])
    table = both[: len(times)]
    start = words.start(table.attrs["start"], "condition" in table)
    chances = [
        f"{cells.percent(p)} within {x}" for x, p in zip(times, table["shortage"], strict=True)
    ]
    yield Paragraph(f"The chance of a shortage is {words.listed(chances)}, {start}.")
    if table["shortage"].max() > 0.01:
        yield risk_plot(both[len(times) :], unit)


def _as_far_as_possible(content: Content) -> Content:
    """A section beyond a stated limit says so, and the rest go on."""
    try:
        yield from content
    except MrpoptError as error:
        yield Paragraph(f"Left out: {plainly(str(error))}.", "aside")
