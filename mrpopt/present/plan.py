"""The sections of the report, each a question that a manager would ask of the recommendation."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from mrpopt.logs.fitting.fit import Fit
from mrpopt.present import designs, log_plots, logs, studies, study_plots, system_plots, words
from mrpopt.present.blocks import Block, Blocks, Paragraph, Plot, Table
from mrpopt.present.words import figure, money, share
from mrpopt.problem.document import with_settings
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import Range
from mrpopt.problem.spec import Evaluation
from mrpopt.search.result import Result
from mrpopt.search.shortlist import TIE
from mrpopt.solver.measures import RATES
from mrpopt.solver.risk import shortage_risk, wait_risk
from mrpopt.studies.frontier import frontier
from mrpopt.studies.simulate import Simulation, simulate

_ERROR = 0.2  # by which each rate may be off
_VARIATION = 3.0  # of repair times, at the low end of what public logs show
_FRONTIER_SECONDS = 20.0

Content = Iterator[Block | Plot]


class Plan(NamedTuple):
    """A result, with what is needed to question it."""

    found: Result
    fit: Fit | None
    search: Callable[[Problem], Result]
    seed: int
    time_limit: float | None

    def sections(self) -> Iterator[tuple[str, Content]]:
        yield "Recommendation", self._recommendation()
        yield "Cost by component", designs.costs(self.found)
        if best := self.found.best:
            yield "Runners-up", self._runners_up()
            yield "Do vacations pay?", self._vacations(best)
        yield "The frontier: what availability costs", self._frontier()
        if best:
            yield f"If a rate is {_ERROR:.0%} off", self._errors(best)
            yield "Risk over time", self._risk(best)
            yield "Simulation with more variable repairs", self._simulation(best)
        if self.fit:
            yield "Back-test against the log", self._backtest(self.fit)
        yield "What was assumed", self._inputs()

    def _recommendation(self) -> Blocks:
        yield from designs.recommendation(self.found)
        if self.fit and self.fit.optimistic:
            yield Paragraph(self.fit.warnings[0], "warning")

    def _runners_up(self) -> Blocks:
        yield from designs.runners_up(self.found)
        if not self.found.runners_up:
            yield Paragraph("No other design was found to meet the requirements.")

    def _vacations(self, best: Evaluation) -> Blocks:
        problem = self.found.problem
        if problem.system.vacation_rate is None and "vacation_rate" not in problem.ranges:
            yield Paragraph("The model has no vacations. Give a mean_vacation_time to weigh them.")
            return
        _, R, V = spec_of(problem).space.counts
        V = (V if V[0] else V[1:]) or range(1, R[-1] + 1)
        span = Range(0, 0) if best.system.vacation_size else Range(V[0], V[-1], V.step)
        other = self.search(problem.replace(search=problem.ranges | {"vacation_size": span}))
        labels = ["With vacations", "Without"][:: 1 if best.system.vacation_size else -1]
        if other.best is None:
            kind = "without" if best.system.vacation_size else "with"
            yield Paragraph(f"No design {kind} vacations was found to meet the requirements.")
            return
        gain = (other.best.cost - best.cost) * (1 if best.system.vacation_size else -1)
        amount = f"{money(abs(gain))} {words.per(problem.time_unit)}"
        if abs(gain) <= 100 * TIE * abs(best.cost):
            yield Paragraph("They make no difference: the best designs cost the same.", "lead")
        elif gain > 0:
            yield Paragraph(f"Yes: the best design with vacations saves {amount}.", "lead")
        else:
            yield Paragraph(f"No: the best design without vacations saves {amount}.", "lead")
        if other.best.cost < best.cost - 100 * TIE * abs(best.cost):
            yield Paragraph("It beats the recommendation, whose search left it out.", "warning")
        yield designs.design_table(problem, [best, other.best], labels=labels)
        if {self.found.status, other.status} != {"optimal"}:
            yield Paragraph("These are the best designs found, with no proof.", "aside")

    def _frontier(self) -> Content:
        problem, shown = self.found.problem, self.found.best or self.found.closest
        if shown and (rates := spec_of(problem).space.continuous):
            problem = with_settings(problem, {k: getattr(shown.system, k) for k in rates})
            yield Paragraph("The rates are held at those of the design above.", "aside")
        table = frontier(problem, time_limit=self.time_limit or _FRONTIER_SECONDS)
        if table.attrs["stopped"] == "interrupt":
            raise KeyboardInterrupt
        if len(table):
            yield Plot(partial(study_plots.frontier, table), "Cost against unavailability")
        yield from studies.frontier(table, points=False)

    def _errors(self, best: Evaluation) -> Blocks:
        s, rows = best.system, []
        for name, change in itertools.product(RATES, (-_ERROR, _ERROR)):
            if (rate := getattr(s, name)) and (name != "vacation_rate" or s.vacation_size):
                at = self.found.problem.evaluate(s.replace(**{name: rate * (1 + change)}))
                verdict = f"fails {' and '.join(at.unmet)}" if at.unmet else "met"
                what = f"{words.NAMES[name]} {change:+.0%}"
                rows.append((what, verdict, money(at.cost), designs.availability(at)))
        failing = sum(row[1] != "met" for row in rows)
        yield Paragraph(f"The design fails a requirement in {failing} of these {len(rows)} cases.")
        yield Table(("Case", "Requirements", "Cost", "Availability"), rows, words=2)

    def _risk(self, best: Evaluation) -> Content:
        s, m, unit = best.system, best.measures, self.found.problem.time_unit
        times = [float(f"{min(m.mttf, 1e59) * x:.1g}") for x in (0.01, 0.1, 0.3, 1)]
        table = shortage_risk(s, times)
        start, mean = words.STARTS[table.attrs["start"]], words.time(m.mttf, unit)
        yield Paragraph(f"The first shortage comes after {mean} on average, {start}.")
        yield Plot(lambda ax: system_plots.shortage_risk(s, unit, ax=ax), "Risk of a shortage")
        yield designs.shortage_risk(table, unit)
        yield Paragraph(
            f"All repairers are busy {words.percent(m.all_busy)} of the time, and "
            f"{words.percent(m.must_wait)} of failures have to wait for one."
        )
        if m.must_wait > 1e-6:
            waits = [float(f"{min(m.queue_wait / m.must_wait, 1e59) * x:.1g}") for x in (0.5, 1, 3)]
            yield designs.wait_risk(wait_risk(s, waits), unit)

    def _simulation(self, best: Evaluation) -> Blocks:
        problem = self.found.problem.replace(system=best.system)
        variations = [_VARIATION]
        if self.fit and 1 < self.fit.downtime_cv <= 30:
            variations = sorted({_VARIATION, round(self.fit.downtime_cv, 2)})
        runs = [simulate(problem, repair_cv=cv, seed=self.seed) for cv in variations]
        exact = (designs.availability(best), figure(best.measures.queue_wait, 3), money(best.cost))
        rows = [("1, as in the model (exact)", *exact)]
        rows += [(f"{cv:g}", *_intervals(run)) for cv, run in zip(variations, runs, strict=True)]
        yield Paragraph(
            "Real repair times vary more than the model's, which matters once repairs queue. These "
            "runs keep the mean and raise the coefficient of variation. Ranges are at 95%."
        )
        yield Table(("Variation", "Availability", "Wait for a repairer", "Cost"), rows)
        target = problem.require.availability or 0
        if any(run.measures["availability"].high < target for run in runs):
            yield Paragraph(
                "With such repairs the design misses its availability target.", "warning"
            )
        for warning in dict.fromkeys(warning for run in runs for warning in run.warnings):
            yield Paragraph(warning, "aside")
        untested = "" if self.fit else " No log was given, so that is untested here."
        yield Paragraph(
            "The simulation does not test clustered failures: its failures come at a steady rate. "
            f"Only the back-test against a log does.{untested}",
            "warning",
        )

    def _backtest(self, fit: Fit) -> Content:
        for warning in fit.warnings:
            yield Paragraph(warning, "warning")
        S = self.found.system.standbys if self.found.system else None
        if S is not None:
            observed = fit._trials[min(S, len(fit._trials) - 1)].observed
            spares = words.counted(S, "spare")
            yield Paragraph(
                f"In the log's fleet of {fit.fleet_size:,}, the recommended {spares} would have "
                f"sufficed {observed:.1%} of the time.",
                "lead",
            )
        yield Plot(partial(log_plots.backtest, fit), "Availability in the log and by the model")
        yield from logs.backtest(fit, S)
        yield Paragraph("The back-test uses the rates fitted to the log:")
        yield from logs.estimates(fit)

    def _inputs(self) -> Blocks:
        document = self.found.problem.to_dict()
        rows = [
            (f"{table}.{key}", f"{value:.10g}")
            for table in ("system", "costs", "require")
            for key, value in document[table].items()
            if value or table != "costs"
        ]
        ranges = self.found.problem.ranges.items()
        rows += [(f"search.{name}", f"{span.min:g} to {span.max:g}") for name, span in ranges]
        yield Paragraph(
            "Machines fail independently at a steady rate, and repair and vacation times are "
            f"exponential. Rates and costs are {words.per(self.found.problem.time_unit)}."
        )
        yield Table(("Input", "Value"), rows)


def _intervals(run: Simulation) -> tuple[str, str, str]:
    forms = {"availability": share, "queue_wait": partial(figure, digits=3), "cost": money}
    estimates = run.measures | {"cost": run.cost}
    a, b, c = (f"{f(estimates[k].low)} to {f(estimates[k].high)}" for k, f in forms.items())  # type: ignore[operator]
    return a, b, c
