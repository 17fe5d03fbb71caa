"""Plans for different inputs side by side, with every saving stated against one baseline."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mrpopt._units import periods_in_a_year
from mrpopt.planning.plan import TODAY, Plan
from mrpopt.present.text import cells, remarks, service, staffing, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of

HEADING = "Scenarios"
_MAX_DIFFERENCES = 12


class Scenario(NamedTuple):
    """A plan under a name. `inputs` has the text of each input, by its label."""

    name: str
    plan: Plan
    inputs: Mapping[str, str]


class _Column(NamedTuple):
    heading: str
    scenario: Scenario
    role: str
    design: Evaluation

    @property
    def problem(self) -> Problem:
        return self.scenario.plan.problem


def saving(plan: Plan, baseline: Scenario | None) -> list[Paragraph]:
    """Say how a plan's cost compares with the baseline's. With no baseline, claim nothing."""
    problem, base = plan.problem, _baseline_column(baseline)
    if not (base and plan.design and plan.has_answer and evaluator_of(problem).cost_weights):
        return []
    if (base_cost := _cost_in_units_of(problem, base)) is None:
        text = "No saving is stated, because the baseline's costs are missing or in other units."
        return [Paragraph(text, "aside")]
    name, has_today = f"“{base.scenario.name}”", bool(base.scenario.plan.today)
    what = "today's design" if has_today else "the plan"
    relation = _relation(plan.design.cost - base_cost, problem)
    text = f"That is {relation} the baseline: {what} in {name}."
    if base.problem == problem or not has_today:
        return [Paragraph(text)]
    # A plan can cost less than today's design and still more than the baseline's own plan.
    if base.scenario.plan.has_answer and (planned := _plan_column(base.scenario)):
        difference = plan.design.cost - (_cost_in_units_of(problem, planned) or 0)
        text += f" It is {_relation(difference, problem)} the plan for {name}."
    aside = "“Today” is today's spares and crew with the present inputs, and not the baseline."
    return [Paragraph(text), *[Paragraph(aside, "aside")] * bool(plan.today)]


def _relation(difference: float, problem: Problem) -> str:
    """Word a difference in cost, as in "5 per day (1,826 a year) more than"."""
    less, more = ("less", "more") if words.sign(problem) > 0 else ("better", "worse")
    size = f"{_money(abs(difference), problem)} {words.per(problem.time_unit)}"
    if (periods := periods_in_a_year(problem.time_unit) or 1) != 1:
        size += f" ({_money(abs(difference) * periods, problem)} a year)"
    return f"{size} {more if difference > 0 else less} than" if difference else "the same as"


def comparison(scenarios: Sequence[Scenario], baseline: Scenario | None) -> Blocks:
    """Yield a table with a column for the baseline and for each scenario's plan.

    Money is in the units of the last scenario.
    """
    base = _baseline_column(baseline)
    columns = [base] if base and base.scenario.plan.today else []
    for scenario in scenarios:
        if column := _plan_column(scenario):
            columns.append(column)
        else:
            yield Paragraph(f"No design could be found for “{scenario.name}”.", "warning")
    if not columns:
        return

    def row(heading: str, cell: Callable[[_Column], str]) -> list[str]:
        return [heading, *map(cell, columns)]

    rows = [
        *_input_rows(columns),
        row("Design", lambda x: x.role),
        row("Spares", lambda x: cells.plain(x.design.system.standbys)),
        row("Repairers", _repairers),
        *_paid_hours(columns),
        *_cost_rows(columns, base),
        row("Availability", lambda x: service.availability(x.problem, quantities_of(x.design)[0])),
        row("Passes every check", _verdict),
    ]
    yield Table(["", *(column.heading for column in columns)], rows)
    for name, plan, _ in scenarios:
        yield from remarks.cut_short(plan.stopped, f"“{name}” has the best of the designs seen")
    yield from staffing.unpaid_hours(column.problem for column in columns)
    if base:
        what = "today's design" if base.scenario.plan.today else "the plan"
        yield Paragraph(
            f"The baseline is {what} with the inputs of “{base.scenario.name}”.", "aside"
        )


def _plan_column(scenario: Scenario) -> _Column | None:
    name, plan, _ = scenario
    return (
        _Column(name, scenario, plan.chosen, plan.design) if plan.chosen and plan.design else None
    )


def _baseline_column(baseline: Scenario | None) -> _Column | None:
    """Return today's design in the baseline scenario, or its plan if today's design is unknown."""
    if baseline and (today := baseline.plan.today):
        return _Column("Baseline", baseline, TODAY, today)
    column = _plan_column(baseline) if baseline else None
    return column._replace(heading="Baseline") if column else None


def _input_rows(columns: Sequence[_Column]) -> Iterator[list[str]]:
    """Yield a row for each input in which the scenarios differ."""
    inputs = [column.scenario.inputs for column in columns]
    labels = dict.fromkeys(label for texts in inputs for label in texts)
    rows = [[label, *(texts.get(label, "not set") for texts in inputs)] for label in labels]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    yield from rows[:_MAX_DIFFERENCES]
    if rest := rows[_MAX_DIFFERENCES:]:
        yield [f"{words.counted(len(rest), 'more input')} that differ", *[""] * len(columns)]


def _paid_hours(columns: Sequence[_Column]) -> Iterator[list[str]]:
    if any(staffing.has_rota(column.problem) for column in columns):
        hours = (cells.plain(staffing.paid_hours(column.design.system)) for column in columns)
        yield ["Paid hours a week", *hours]


def _cost_rows(columns: Sequence[_Column], base: _Column | None) -> Iterator[list[str]]:
    problem = columns[-1].problem
    if not evaluator_of(problem).cost_weights:
        return

    def money(costs: Sequence[float | None], factor: float, zero: float = 0) -> list[str]:
        factor *= words.sign(problem)
        return ["-" if cost is None else cells.money(factor * (cost - zero)) for cost in costs]

    costs = [_cost_in_units_of(problem, column) for column in columns]
    yield [words.money_heading(problem), *money(costs, 1)]
    periods = periods_in_a_year(problem.time_unit) or 1
    unit = problem.time_unit if periods == 1 else "year"
    if periods != 1:
        yield [words.money_heading(problem, unit), *money(costs, periods)]
    if base and (base_cost := _cost_in_units_of(problem, base)) is not None:
        heading = f"Difference from the baseline, {words.money_per(problem, unit)}"
        yield [heading, *money(costs, periods, base_cost)]


def _cost_in_units_of(problem: Problem, column: _Column) -> float | None:
    """Return a column's cost per `problem`'s unit of time, or None if it cannot be compared."""
    other = column.problem
    currencies = {other.currency, problem.currency} - {None}
    if len(currencies) > 1 or not evaluator_of(other).cost_weights:
        return None
    if other.time_unit == problem.time_unit:
        return column.design.cost
    other_periods, periods = (periods_in_a_year(x.time_unit) for x in (other, problem))
    return column.design.cost * other_periods / periods if other_periods and periods else None


def _money(value: float, problem: Problem) -> str:
    return words.with_currency(cells.money(value).removesuffix(".00"), problem.currency)


def _repairers(column: _Column) -> str:
    repairers = words.repairers(column.design.system)
    return "ample" if repairers is None else cells.plain(repairers)


def _verdict(column: _Column) -> str:
    return "Yes" if column.scenario.plan.candidates[column.role].passes else "No"
