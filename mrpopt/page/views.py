"""What the browser shows: HTML for places on the page, by their ids, and the charts beside it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jinja2

from mrpopt.model.normal_form import model_of, value_of
from mrpopt.page import figures, kinds_table, wording
from mrpopt.page.fields import REPLACED_BY, field_label
from mrpopt.page.figures import Point
from mrpopt.page.form import MAX_TEXT, NEUTRAL_VALUES, Form, Texts
from mrpopt.page.guards import MAX_FILE_MEGABYTES, MAX_SCENARIOS
from mrpopt.page.log_dialog import LogDialog
from mrpopt.page.models import OpenModel
from mrpopt.page.plans import SELECTED, Comparison
from mrpopt.planning.plan import Plan
from mrpopt.present.text import cells, plan_tables, scenarios, service, stock, week, words
from mrpopt.present.text.blocks import Block, Failing, Paragraph, Table
from mrpopt.present.text.labels import worded_block
from mrpopt.present.text.plan_summary import summary
from mrpopt.present.text.terminal import printable
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of

View = dict[str, Any]

_MAX_STOCK_ROWS = 100  # The grid has the spares of every kind.
_NO_BASELINE = (
    "There is no baseline, so no saving is stated. Once the inputs describe today, keep them as a "
    "scenario: that makes them the baseline."
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mrpopt.page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"worded": wording.page_text, "printable": printable}
_TEMPLATES.tests["failing"] = lambda cell: isinstance(cell, Failing)
_TEMPLATES.globals |= {
    "marks": figures.MARKS,
    "kind_labels": kinds_table.LABELS,
    "replaced_by": REPLACED_BY,
    "neutral_values": NEUTRAL_VALUES,
    "max_length": 10 * MAX_TEXT,
    "max_scenarios": MAX_SCENARIOS,
    "megabytes": MAX_FILE_MEGABYTES,
}
_PARTS: Any = _TEMPLATES.get_template("parts.html").module


def page(model: OpenModel, downloads: Mapping[str, str]) -> str:
    return _TEMPLATES.get_template("page.html").render(
        title=_title(model.problem), inputs=inputs(model.problem, model.form), downloads=downloads
    )


def inputs(problem: Problem, form: Form) -> str:
    return _TEMPLATES.get_template("inputs.html").render(form=form, notes=wording.notes(problem))


def log(dialog: LogDialog) -> str:
    return _TEMPLATES.get_template("log.html").render(dialog=dialog, parts=_PARTS)


def input_remarks(form: Form, texts: Texts) -> list[Paragraph]:
    """Point out any of the example's values that are in use, and any unused column of the table."""
    remarks = []
    is_edited = any(text != form.opening.get(key, text) for key, text in texts.items())
    unchanged = [
        f"{field_label(key)}: {text}"
        for key, text in form.example.items()
        if key != "name" and texts.get(key) == text
    ]
    if is_edited and unchanged:
        remarks.append(
            Paragraph(f"These values are still the example's. {'; '.join(unchanged)}.", "aside")
        )
    table = kinds_table.KindsTable.parse(texts.get("kinds", ""))
    if table.has_kinds and (unused := [f"“{name}”" for name in table.unused_columns]):
        remarks.append(Paragraph(f"Not used in the table: {words.listed(unused)}.", "aside"))
    return remarks


def answer(plan: Plan, saving: Sequence[Paragraph] | None, remarks: list[Paragraph]) -> View:
    """Return the parts of the page that need only the plan."""
    problem, design = plan.problem, plan.design
    advice = [*summary(plan, saving), *remarks]
    checks = list(plan_tables.check_tables(plan))
    kinds = model_of(design.system).named_kinds if design else {}
    down = None
    if plan.chosen and not kinds:
        down = figures.number_down(
            plan.designs, SELECTED if SELECTED in plan.designs else plan.chosen
        )
    html = {
        "brief": _PARTS.blocks(advice[:1]),
        "advice": _PARTS.blocks(advice),
        "designs": _PARTS.blocks(plan_tables.comparison(plan), "", True),
        "costs": _costs(plan),
        "checks": _PARTS.blocks(checks, plan_tables.CHECKS_HEADING, True) if checks else "",
        "stock": _stock(plan) if kinds and plan.has_answer else "",
        "down-legend": _PARTS.legend(down.legend) if down else "",
    }
    return {
        "html": html,
        "chart": down and down.plotly,
        "title": _title(problem),
        "notes": wording.notes(problem),
        "units": wording.column_units(problem),
        "spares": [(name, kind.standbys) for name, kind in kinds.items() if plan.has_answer],
    }


def comparison_blocks(compared: Comparison) -> list[Block]:
    """Return the scenarios side by side, or nothing if there is only one."""
    blocks: list[Block] = [
        Paragraph(f"“{name}” has no plan: {wording.page_text(error)}", "warning")
        for name, error in compared.failures.items()
    ]
    if len(compared.scenarios) > 1:
        blocks += map(worded_block, scenarios.comparison(compared.scenarios, compared.baseline))
    return blocks


def comparison(compared: Comparison) -> View:
    blocks = comparison_blocks(compared)
    if not compared.baseline:
        blocks.append(Paragraph(_NO_BASELINE, "aside"))
    elif not blocks:
        blocks.append(Paragraph("Change any input to compare its plan with the baseline.", "aside"))
    return {"html": {"comparison": _PARTS.blocks(blocks, "", True)}}


def typical_week(plan: Plan) -> View:
    if not (plan.week and plan.design):
        return {"html": {}, "chart": None}
    today = plan.today.system if plan.today else None
    tables = [*week.shift_table(plan.design.system, today), *week.period_table(plan.design)]
    chart = figures.week(plan.week)
    html = {
        "week-tables": _PARTS.blocks(tables, week.HEADING),
        "week-legend": _PARTS.legend(chart.legend),
        "week-notes": _PARTS.blocks(week.worst_hour(plan.week)),
    }
    return {"html": html, "chart": chart.plotly}


def frontier(plan: Plan, with_frontier: Plan) -> View:
    """Return the chart of availability against cost, with the designs of `plan` marked on it."""
    if not with_frontier.frontier or not (designs := with_frontier.frontier.designs):
        return {"html": {}, "chart": None}
    problem, marked = plan.problem, plan.designs
    is_priced = bool(evaluator_of(problem).cost_weights)
    points = list(_points(problem, [*designs, *marked.values()]))
    marks = {
        role: point._replace(lines=[role, *point.lines])
        for role, point in zip(marked, points[len(designs) :], strict=True)
    }
    x_title = words.money_heading(problem) if is_priced else "Spares"
    chart = figures.frontier(
        points[: len(designs)], marks, service.overall_target(problem), x_title
    )

    options = {_description(problem, x): _decisions(problem, x) for x in designs}
    selected = _decisions(problem, marked[SELECTED]) if SELECTED in marked else None
    if selected and selected not in options.values():  # An edit has taken it off the frontier.
        options = {_description(problem, marked[SELECTED]): selected} | options
    html = {
        "frontier-title": words.frontier_title(is_priced),
        "frontier-notes": _PARTS.blocks(plan_tables.frontier_notes(with_frontier)),
        "frontier-legend": _PARTS.legend(chart.legend),
        "inspect": _PARTS.options(options, selected),
    }
    return {"html": html, "chart": chart.plotly}


def _title(problem: Problem) -> str:
    return printable(problem.name) or "What if"


def _costs(plan: Plan) -> str:
    """Return the report's table of costs, with a bar for each amount."""
    for table in plan_tables.components(plan.problem, plan.designs):
        largest = max(abs(x) for d in plan.designs.values() for x in d.cost_components.values())
        return str(_PARTS.bars(table, largest))
    return ""


def _stock(plan: Plan) -> str:
    blocks = list(stock.stock_table(plan))
    if isinstance(table := blocks[0], Table) and len(table.rows) > _MAX_STOCK_ROWS + 1:
        text = f"These are the first {_MAX_STOCK_ROWS} kinds. The workbook lists them all."
        rows = [*table.rows[:_MAX_STOCK_ROWS], table.rows[-1]]
        blocks[:1] = [table._replace(rows=rows), Paragraph(text, "aside")]
    return str(_PARTS.blocks(blocks, stock.HEADING))


def _points(problem: Problem, designs: list[Evaluation]) -> Iterator[Point]:
    listing, is_priced = plan_tables.listing(problem, designs), evaluator_of(problem).cost_weights
    for index, design in enumerate(designs):
        x = words.sign(problem) * design.cost if is_priced else design.system.standbys
        row = listing.rows[index] if listing.rows else ()
        lines = [f"{name}: {cell}" for name, cell in zip(listing.header, row, strict=True)]
        yield Point(x, design.measures.unavailability, lines, _decisions(problem, design))


def _decisions(problem: Problem, design: Evaluation) -> dict[str, float]:
    return {key: value_of(design.system, key) or 0 for key in evaluator_of(problem).space.free}


def _description(problem: Problem, design: Evaluation) -> str:
    is_priced = evaluator_of(problem).cost_weights
    money = f", {words.costs(design.cost, problem, cells.money)}" if is_priced else ""
    availability = service.availability(problem, quantities_of(design)[0])
    return f"{availability}{money}: {words.staffed(design, problem)}"
