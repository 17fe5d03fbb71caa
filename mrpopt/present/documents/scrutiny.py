"""What the report says of its checks: which design passes them, and the price of a safer one."""

from collections.abc import Callable

from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.text import cells, manager, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.checks import how_many_failed, not_checked, shown
from mrpopt.present.text.remarks import best_means
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.search.result import Result
from mrpopt.studies.robustness import (
    LOG,
    SIMULATED,
    VARIATION,
    Checks,
    Outcome,
    failed,
)

TODAY, SAFER = "Today", "Safer"


class Scrutiny:
    """Today's design, the plan and, if that fails a check, a safer one: all checked alike.

    Attributes:
        designs: each under the heading of its column.
        safer: the best design that meets the stress cases and the log, if the plan does not.
    """

    def __init__(
        self, found: Result, fit: Fit | None, seed: int, search: Callable[[Problem], Result]
    ) -> None:
        self._found, self._problem = found, found.problem
        self._judged = any(limit.name != "budget" for limit in spec_of(found.problem).limits)
        self._plan = "Plan" if found.problem.stress else words.sentence(best_means(found.problem))
        self._outcomes: dict[str, dict[str, Outcome]] = {}
        self._left_out: dict[str, str] = {}
        self.safer: Evaluation | None = None
        self._safer_is_proved = False
        self.designs = {TODAY: found.today} if found.today else {}
        if not found.best:
            self.designs |= {"Closest": found.closest} if found.closest else {}
            return
        if found.today and found.today.system == found.system:
            self.designs, self._plan = {}, f"{self._plan}, as today"
        self.designs[self._plan] = found.best
        checks = Checks(found.problem, found.best, fit, seed)
        self._left_out = checks.left_out
        self._outcomes = {name: checks.of(at) for name, at in self.designs.items()}
        if failed(self._outcomes[self._plan]):
            safer = checks.safer(search)
            if safer.best and safer.system != found.system:
                self.safer = self.designs[SAFER] = found.problem.evaluate(safer)
                self._outcomes[SAFER] = checks.of(self.safer)
                self._safer_is_proved = safer.status == "optimal"

    def verdict(self) -> Blocks:
        """What must be read together with the headline."""
        if not (outcomes := self._outcomes.get(self._plan)):
            return
        if missed := failed(outcomes):
            text = f"This design fails {how_many_failed(outcomes)} below: {'; '.join(missed)}."
            yield Paragraph(text + self._dearer(), "warning")
        elif self._judged:
            every = {1: "the check", 2: "both checks"}.get(
                len(outcomes), f"all {len(outcomes)} checks"
            )
            dearer = self._dearer()
            yield Paragraph(f"It passes {every} below.{dearer}", "warning" if dearer else "plain")
        elif dearer := self._dearer():
            yield Paragraph(dearer.strip(), "warning")

    def side_by_side(self) -> Blocks:
        """A safer design if one is needed, and every design in one table."""
        if not self.designs:
            return
        if self._found.best and failed(self._outcomes[self._plan]):
            yield from self._safer(self._found.best)
        table = manager.comparison(self._problem, self.designs)
        if self._judged and any(self._outcomes.values()):
            scores = (f"{len(x) - len(failed(x))} of {len(x)}" for x in self._outcomes.values())
            table = table._replace(rows=[*table.rows, ["Checks passed", *scores]])
        yield table

    def tables(self) -> Blocks:
        if not (names := list(self._outcomes.get(self._plan, ()))):
            return
        target = self._problem.require.availability
        yield self._table(names, "Availability", lambda outcome: shown(outcome, target))
        if spec_of(self._problem).cost_weights and (priced := [x for x in names if x != LOG]):
            sign = words.sign(self._problem)
            title = words.money_heading(self._problem)
            yield self._table(priced, title, lambda x: cells.money(sign * (x.cost or 0.0)))
        if SIMULATED in names:
            text = "The simulation draws repair times from a gamma law, as a second opinion."
            if not self._problem.stress:
                usual = f"Irregular repairs keep their mean, with {VARIATION:g} times the spread"
                text = f"{usual}, as real ones often have. {text}"
            yield Paragraph(text, "aside")
        yield from not_checked(self._left_out)
        if LOG not in names and not self._problem.system.conditions:
            yield Paragraph(
                "Every check takes failures to come at a steady rate. On real fleets they come in "
                "bursts, which takes more spares. Only a log of your own can show how many.",
                "warning",
            )

    def _table(self, checks: list[str], title: str, cell: Callable[[Outcome], str]) -> Table:
        rows = [
            [words.sentence(check)]
            + [cell(x[check]) if check in x else "too large" for x in self._outcomes.values()]
            for check in checks
        ]
        return Table(["Check", *self._outcomes], rows, title)

    def _dearer(self) -> str:
        """The checks in which the saving over today's design turns into a loss."""
        if (self._found.saving or 0) <= 0:
            return ""
        plan, today = self._outcomes[self._plan], self._outcomes[TODAY]
        exact = [k for k in plan if k in today and k != SIMULATED]
        worse = [k for k in exact if (plan[k].cost or 0) > (today[k].cost or 0)]
        return f" It costs more than today's design with {words.listed(worse)}." if worse else ""

    def _safer(self, best: Evaluation) -> Blocks:
        if not self.safer:
            yield Paragraph("No design in the ranges was found to pass every check.")
            return
        missed = failed(self._outcomes[SAFER])
        passes = f"fails only {words.listed(missed)}" if missed else "passes every check"
        price = manager.extra(self._problem, self.safer, best)
        costs = f" The difference costs {price}." if price else ""
        staffed = words.staffed(self.safer, self._problem)
        yield Paragraph(f"A safer design has {staffed}. It {passes}.{costs}", "lead")
        if "budget" in self.safer.unmet:
            yield Paragraph("The safer design is over the budget.", "warning")
        if not self._safer_is_proved:
            yield Paragraph("A longer search may find a better design that is as safe.", "aside")
