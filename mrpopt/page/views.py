"""What the browser is given to show: HTML in the manager's words, and charts."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jinja2

from mrpopt.logs.fitting.fit import Fit
from mrpopt.model.kinds import Workshop
from mrpopt.model.normal_form import value_of
from mrpopt.page import figures, kinds_table
from mrpopt.page.figures import INSPECTED, Point
from mrpopt.page.form import MAX_TEXT, Form, notes
from mrpopt.page.guards import MAX_FILE_MEGABYTES
from mrpopt.page.log_import import Import
from mrpopt.page.trade_off import TradeOff
from mrpopt.planning.plan import Candidate, Plan
from mrpopt.present.text import cells, plan_summary, plan_tables, service, words
from mrpopt.present.text.blocks import Block, Paragraph
from mrpopt.present.text.labels import worded
from mrpopt.present.text.terminal import inert
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of

Designs = Mapping[str, Evaluation]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mrpopt.page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"inert": inert, "sentence": words.sentence}
_TEMPLATES.globals |= {"marks": figures.MARKS, "kind_labels": kinds_table.LABELS}
_TEMPLATES.globals |= {"most": 10 * MAX_TEXT, "megabytes": MAX_FILE_MEGABYTES}
_PARTS: Any = _TEMPLATES.get_template("parts.html").module


class View(NamedTuple):
    """HTML for some places of the page, by their ids, and the chart that goes with it."""

    html: dict[str, str]
    chart: figures.Plotly | None


def page(problem: Problem, form: Form, downloads: Mapping[str, str], key: str) -> str:
    """`key` tells one served model from another, for the browser's memory of its edits."""
    return _TEMPLATES.get_template("page.html").render(
        **headings(problem), inputs=inputs(problem, form), downloads=downloads, key=key
    )


def inputs(problem: Problem, form: Form) -> str:
    return _TEMPLATES.get_template("inputs.html").render(form=form, notes=notes(problem))


def log(seen: Import) -> str:
    return _TEMPLATES.get_template("log.html").render(seen=seen, parts=_PARTS)


def headings(problem: Problem) -> dict[str, Any]:
    """The words that follow the model's name and units."""
    return {"title": inert(problem.name) or "What if", "notes": notes(problem)}


def answer(plan: Plan, inspected: Evaluation | None, fit: Fit | None) -> View:
    """The parts of the page that a search settles."""
    problem, designs = plan.problem, _designs(plan, inspected)
    advice = [x for x in plan_summary.summary(plan) if isinstance(x, Paragraph)]
    doubts = (worded(text) for text in (fit.warnings if fit else ()))
    advice += [Paragraph(text, "warning") for text in doubts if text]
    tested = list(plan_tables.check_tables(plan))
    down = None
    if plan.chosen and not isinstance(problem.system, Workshop):
        down = figures.number_down(designs, INSPECTED if inspected else plan.chosen)
    html = {
        "brief": _PARTS.blocks(advice[:1]),
        "advice": _PARTS.blocks(dict.fromkeys(x for x in advice if x.text)),
        "designs": _PARTS.blocks(_comparison(plan, inspected)),
        "costs": _costs(problem, designs),
        "checks": _PARTS.blocks(tested, plan_tables.CHECKS_HEADING) if tested else "",
        "down-legend": _PARTS.legend(down.legend) if down else "",
    }
    return View(html, down.plotly if down else None)


def frontier(plan: Plan, inspected: Evaluation | None, curve: TradeOff) -> View:
    if not curve.designs:
        return View({}, None)
    problem, priced = plan.problem, evaluator_of(plan.problem).cost_weights
    marked = _designs(plan, inspected)
    points = list(_points(problem, [*curve.designs, *marked.values()]))
    line, marks = points[: len(curve.designs)], points[len(curve.designs) :]
    named = {
        name: point._replace(lines=[name, *point.lines])
        for name, point in zip(marked, marks, strict=True)
    }
    money = words.money_heading(problem)
    target = service.overall_target(problem)
    chart = figures.frontier(line, named, target, money if priced else "Spares")

    options = {_option(problem, at): _free_values(problem, at) for at in curve.designs}
    picked = _free_values(problem, inspected) if inspected else None
    if inspected and picked not in options.values():  # an edit has taken it off the frontier
        options = {_option(problem, inspected): _free_values(problem, inspected)} | options
    html = {
        "frontier-title": words.frontier_title(bool(priced)),
        "frontier-notes": _PARTS.blocks(curve.notes),
        "frontier-legend": _PARTS.legend(chart.legend),
        "inspect": _PARTS.options(options, picked),
    }
    return View(html, chart.plotly)


def _designs(plan: Plan, inspected: Evaluation | None) -> Designs:
    return plan.designs | ({INSPECTED: inspected} if inspected else {})


def _comparison(plan: Plan, inspected: Evaluation | None) -> list[Block]:
    more = {INSPECTED: Candidate(inspected)} if inspected else {}
    shown = dataclasses.replace(plan, candidates={**plan.candidates, **more})
    return list(plan_tables.comparison(shown))


def _costs(problem: Problem, designs: Designs) -> str:
    """The report's table, with each amount's size beside the largest drawn as a bar."""
    for table in plan_tables.components(problem, designs):
        largest = max(abs(x) for at in designs.values() for x in at.cost_components.values())
        return str(_PARTS.bars(table, largest))
    return ""


def _points(problem: Problem, designs: list[Evaluation]) -> Iterator[Point]:
    listing, priced = plan_tables.listing(problem, designs), evaluator_of(problem).cost_weights
    for place, at in enumerate(designs):
        x = words.sign(problem) * at.cost if priced else at.system.standbys
        row = listing.rows[place] if listing.rows else ()
        lines = [f"{name}: {cell}" for name, cell in zip(listing.header, row, strict=True)]
        yield Point(x, at.measures.unavailability, lines, _free_values(problem, at))


def _free_values(problem: Problem, at: Evaluation) -> dict[str, float]:
    return {name: value_of(at.system, name) or 0 for name in evaluator_of(problem).space.free}


def _option(problem: Problem, at: Evaluation) -> str:
    priced = evaluator_of(problem).cost_weights
    money = f", {words.costs(at.cost, problem, cells.rounded_money)}" if priced else ""
    share = service.availability(problem, quantities_of(at)[0])
    return f"{share}{money}: {words.staffed(at, problem)}"
