"""Plans for different inputs side by side, with every saving stated against one baseline."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mrpopt._units import periods_in_a_year
from mrpopt.model.normal_form import model_of
from mrpopt.planning.plan import Plan
from mrpopt.present.text import cells, service, staffing, words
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
    difference = plan.design.cost - base_cost
    less, more = ("less", "more") if words.sign(problem) > 0 else ("better", "worse")
    size = f"{_money(abs(difference), problem)} {words.per(problem.time_unit)}"
    if (periods := periods_in_a_year(problem.time_unit)) not in (None, 1):
        size += f" ({_money(abs(difference) * (periods or 1), problem)} a year)"
    relation = f"{size} {more if difference > 0 else less} than" if difference else "the same as"
    what = "today's design" if base.scenario.plan.today else "the plan"
    sentences = [Paragraph(f"That is {relation} the baseline: {what} in “{base.scenario.name}”.")]
    if plan.today and base.problem != problem:
        text = "“Today” is today's spares and crew with the present inputs, and not the baseline."
        sentences.append(Paragraph(text, "aside"))
    return sentences


def comparison(scenarios: Sequence[Scenario], baseline: Scenario | None) -> Blocks:
    """Yield a table with a column for the baseline and for each scenario's plan.

    Money is in the units of the last scenario.
    """
    base = _baseline_column(baseline)
    columns = [base] if base and base.scenario.plan.today else []
    for scenario in scenarios:
        if (plan := scenario.plan).design and plan.chosen:
            columns.append(_Column(scenario.name, scenario, plan.chosen, plan.design))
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
    yield from staffing.unpaid_hours(column.problem for column in columns)
    if base:
        what = "today's design" if base.scenario.plan.today else "the plan"
        yield Paragraph(
            f"The baseline is {what} with the inputs of “{base.scenario.name}”.", "aside"
        )


def _baseline_column(baseline: Scenario | None) -> _Column | None:
    """The baseline is its scenario's design of today, or its plan if today's is unknown."""
    if not baseline or not (design := baseline.plan.today or baseline.plan.design):
        return None
    role = next(role for role, x in baseline.plan.designs.items() if x is design)
    return _Column("Baseline", baseline, role, design)


def _input_rows(columns: Sequence[_Column]) -> Iterator[list[str]]:
    """Yield a row for each input in which the scenarios differ."""
    inputs = [column.scenario.inputs for column in columns]
    labels = dict.fromkeys(label for own in inputs for label in own)
    rows = [[label, *(own.get(label, "not set") for own in inputs)] for label in labels]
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
    own = column.problem
    currencies = {own.currency, problem.currency} - {None}
    if len(currencies) > 1 or not evaluator_of(own).cost_weights:
        return None
    if own.time_unit == problem.time_unit:
        return column.design.cost
    own_periods, periods = (periods_in_a_year(x.time_unit) for x in (own, problem))
    return column.design.cost * own_periods / periods if own_periods and periods else None


def _money(value: float, problem: Problem) -> str:
    return words.with_currency(cells.money(value).removesuffix(".00"), problem.currency)


def _repairers(column: _Column) -> str:
    crew = model_of(column.design.system).crew
    return "ample" if crew.is_ample else cells.plain(crew.size)


def _verdict(column: _Column) -> str:
    return "Yes" if column.scenario.plan.candidates[column.role].passes else "No"
