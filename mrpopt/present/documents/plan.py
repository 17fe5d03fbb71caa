"""The sections of the report, each a question that a manager would ask of the recommendation."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.charts.plan_charts import backtest_plot, risk_plot
from mrpopt.present.charts.plan_frontier import frontier_plot, price_of_nines
from mrpopt.present.documents.scrutiny import Scrutiny
from mrpopt.present.text import cells, inputs, logs, manager, words
from mrpopt.present.text.blocks import Block, Blocks, Paragraph, Plot, Table
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import Range
from mrpopt.search.pool import TIE
from mrpopt.search.result import Result
from mrpopt.solver.risk import shortage_risk

if TYPE_CHECKING:
    import pandas as pd

Content = Iterator[Block | Plot]


class Plan:
    """A result, with what is needed to question it: further searches, and its frontier."""

    def __init__(
        self,
        found: Result,
        fit: Fit | None,
        seed: int,
        search: Callable[[Problem], Result],
        trace: Callable[[Result], "pd.DataFrame"],
    ) -> None:
        self._found, self._problem, self._fit = found, found.problem, fit
        self._search, self._trace = search, trace
        self._scrutiny = Scrutiny(found, fit, seed, search)

    def sections(self) -> dict[str, list[Block | Plot]]:
        """By heading, without those that have nothing to say."""
        filled = {heading: list(_as_far_as_possible(x)) for heading, x in self._sections()}
        return {heading: blocks for heading, blocks in filled.items() if blocks}

    def _sections(self) -> Iterator[tuple[str, Content]]:
        yield "Recommendation", self._recommendation()
        yield "If things go worse than the model says", self._scrutiny.tables()
        yield "Where the money goes", manager.components(self._problem, self._scrutiny.designs)
        yield words.frontier_title(bool(spec_of(self._problem).cost_weights)), self._frontier()
        if best := self._found.best:
            yield "Runners-up", self._runners_up(best)
            yield "Does other work pay?", self._other_work(best)
            yield "Risk over time", self._risk(best)
        if self._fit:
            yield "Against the log", self._backtest(self._fit)
        yield "What was assumed", inputs.assumed(self._problem)

    def _recommendation(self) -> Blocks:
        yield from manager.steps(self._found)
        yield from self._scrutiny.verdict()
        yield from manager.outcome(self._found)
        yield from manager.caveats(self._found)
        yield from self._scrutiny.side_by_side()

    def _frontier(self) -> Content:
        table = self._trace(self._found)
        if len(part := manager.relevant(table, self._found)) < 2:
            return
        yield frontier_plot(part, self._found, self._scrutiny.safer)
        yield from price_of_nines(table, self._problem)
        yield from manager.frontier_notes(table, self._problem)

    def _runners_up(self, best: Evaluation) -> Blocks:
        if others := self._found.runners_up:
            ranks = ["Plan", *(f"No.\xa0{i}" for i in range(2, len(others) + 2))]
            yield manager.listing(self._problem, [best, *others], ranks)

    def _other_work(self, best: Evaluation) -> Blocks:
        problem, spec = self._problem, spec_of(self._problem)
        possible = problem.system.vacation_rate is not None or "vacation_rate" in problem.ranges
        if not possible or not spec.cost_weights or problem.goal != "cost":
            return
        _, R, V = spec.space.counts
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
            yield Paragraph("It beats the plan, whose search left it out.", "warning")
        pair = [best, other] if leaves else [other, best]
        yield manager.listing(problem, pair, ["With other work", "Without"])
        if {self._found.status, rival.status} != {"optimal"}:
            yield Paragraph("These are the best designs found, with no proof.", "aside")

    def _risk(self, best: Evaluation) -> Content:
        s, m, unit = best.system, best.measures, self._problem.time_unit
        times = [float(f"{min(m.mttf, 1e59) * x:.1g}") for x in (0.01, 0.1, 0.3, 1)]
        table = shortage_risk(s, times)
        start, mean = (
            words.start(table.attrs["start"], "condition" in table),
            words.time(m.mttf, unit),
        )
        yield Paragraph(f"The first shortage comes after {mean} on average, {start}.")
        lasts = words.time(m.shortage_duration, unit)
        with suppress(ZeroDivisionError):
            apart = words.time(1 / m.shortage_rate, unit)
            yield Paragraph(f"In the long run one begins every {apart}, and lasts {lasts}.")
        yield risk_plot(shortage_risk(s), unit)
        rows = [(cells.plain(t), cells.percent(p)) for t, _, p, *_ in table.itertuples(index=False)]
        yield Table(
            (f"Time, in {words.units(unit)}", "Chance of a shortage by then"), rows, words=0
        )
        if m.must_wait > 1e-6:
            yield Paragraph(
                f"All repairers are busy {words.percent(m.all_busy)} of the time. "
                f"{words.percent(m.must_wait)} of failures have to wait for one, for "
                f"{words.time(m.queue_wait / m.must_wait, unit)} on average."
            )

    def _backtest(self, fit: Fit) -> Content:
        said = spec_of(self._problem).origin.doubts
        for warning in fit.warnings:
            if warning not in said:
                yield Paragraph(warning, "warning")
        S = self._found.system.standbys if self._found.system else None
        if S is not None:
            share = fit.findings.sufficed(S)
            yield Paragraph(
                f"In the log's fleet of {fit.fleet_size:,}, the plan's {words.counted(S, 'spare')} "
                f"would have sufficed {'all' if share == 1 else cells.percent(share)} of the time.",
                "lead",
            )
        yield backtest_plot(fit)
        yield from logs.backtest(fit, S)
        yield from logs.halves(fit)
        yield from logs.estimates(fit)
        yield from logs.conditions(fit)


def _as_far_as_possible(content: Content) -> Content:
    """A section beyond a stated limit says so, and the rest go on."""
    try:
        yield from content
    except MrpoptError as error:
        yield Paragraph(f"Left out: {error}.", "aside")
