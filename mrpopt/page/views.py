"""What the browser is given to show: HTML in the manager's words, and charts."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jinja2

from mrpopt.logs.fitting.fit import Fit
from mrpopt.page import figures
from mrpopt.page.figures import BEST, CLOSEST, INSPECTED, TODAY, Point
from mrpopt.page.form import MAX_TEXT, Form, notes
from mrpopt.page.trade_off import TradeOff
from mrpopt.present.text import manager, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.checks import how_many_failed, not_checked, shown
from mrpopt.present.text.terminal import inert
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.search.result import Result
from mrpopt.studies.robustness import Checks, Outcome, failed

Designs = Mapping[str, Evaluation]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mrpopt.page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"inert": inert, "sentence": words.sentence}
_TEMPLATES.globals |= {"marks": figures.MARKS, "shown": shown}
_PARTS: Any = _TEMPLATES.get_template("parts.html").module


class View(NamedTuple):
    """HTML for some places of the page, by their ids, and the chart that goes with it."""

    html: dict[str, str]
    chart: figures.Plotly | None


def page(problem: Problem, form: Form, downloads: Mapping[str, str]) -> str:
    return _TEMPLATES.get_template("page.html").render(
        **headings(problem), form=form, downloads=downloads, most=MAX_TEXT
    )


def headings(problem: Problem) -> dict[str, Any]:
    """The words that follow the model's name and units."""
    return {"title": inert(problem.name) or "What if", "notes": notes(problem)}


def answer(found: Result, inspected: Evaluation | None, fit: Fit | None) -> View:
    """The parts of the page that a search settles."""
    problem, designs = found.problem, _designs(found, inspected)
    checks = Checks(problem, found.best, fit, seed=0, quick=True) if found.best else None
    outcomes = {name: checks.of(at) for name, at in designs.items()} if checks else {}
    steps = list(manager.steps(found))
    advice = [*steps, *manager.outcome(found), *_verdict(outcomes.get(BEST, {}))]
    advice += [Paragraph(text, "warning") for text in (fit.warnings if fit else ())]
    advice += manager.caveats(found)
    down = figures.number_down(designs, list(designs)[-1]) if designs else None
    html = {
        "brief": _PARTS.paragraphs(steps[:1]),
        "advice": _PARTS.paragraphs(dict.fromkeys(advice)),
        "designs": _PARTS.table(_comparison(problem, designs)) if designs else "",
        "costs": _costs(problem, designs),
        "checks": _checks(problem, outcomes, checks.left_out) if checks else "",
        "down-legend": _PARTS.legend(down.legend) if down else "",
    }
    return View(html, down.plotly if down else None)


def frontier(found: Result, inspected: Evaluation | None, curve: TradeOff) -> View:
    if not curve.designs:
        return View({}, None)
    problem, priced = found.problem, spec_of(found.problem).cost_weights
    marked = _designs(found, inspected)
    points = list(_points(problem, [*curve.designs, *marked.values()]))
    line, marks = points[: len(curve.designs)], points[len(curve.designs) :]
    named = {
        name: point._replace(lines=[name, *point.lines])
        for name, point in zip(marked, marks, strict=True)
    }
    money = words.money_heading(problem)
    target = problem.require.availability
    chart = figures.frontier(line, named, target, money if priced else "Spares")

    options = {_option(problem, at): _free_values(problem, at) for at in curve.designs}
    picked = _free_values(problem, inspected) if inspected else None
    if inspected and picked not in options.values():  # an edit has taken it off the frontier
        options = {_option(problem, inspected): _free_values(problem, inspected)} | options
    html = {
        "frontier-title": words.frontier_title(bool(priced)),
        "frontier-notes": _PARTS.paragraphs(curve.notes),
        "frontier-legend": _PARTS.legend(chart.legend),
        "inspect": _PARTS.options(options, picked),
    }
    return View(html, chart.plotly)


def _designs(found: Result, inspected: Evaluation | None) -> Designs:
    named = {TODAY: found.today, BEST: found.best, CLOSEST: found.closest, INSPECTED: inspected}
    return {name: at for name, at in named.items() if at}


def _comparison(problem: Problem, designs: Designs) -> Table:
    table = manager.comparison(problem, designs)
    if not spec_of(problem).limits and not problem.require.budget:
        return table
    verdicts = ["Yes" if at.feasible else "No" for at in designs.values()]
    return table._replace(rows=[*table.rows, ["Meets the requirements", *verdicts]])


def _verdict(outcomes: Mapping[str, Outcome]) -> Blocks:
    if failed(outcomes):
        count = how_many_failed(outcomes)
        text = f"This design fails {count} below. The report looks for a safer one."
        yield Paragraph(text, "warning")


def _checks(
    problem: Problem, outcomes: Mapping[str, Mapping[str, Outcome]], left_out: Mapping[str, str]
) -> str:
    skipped = not_checked(left_out)
    return str(_PARTS.checks(outcomes, list(outcomes[BEST]), problem.require.availability, skipped))


def _costs(problem: Problem, designs: Designs) -> str:
    """The report's table, with each amount's size beside the largest drawn as a bar."""
    for table in manager.components(problem, designs):
        largest = max(abs(x) for at in designs.values() for x in at.cost_components.values())
        return str(_PARTS.bars(table, largest))
    return ""


def _points(problem: Problem, designs: list[Evaluation]) -> Iterator[Point]:
    listing, priced = manager.listing(problem, designs), spec_of(problem).cost_weights
    for place, at in enumerate(designs):
        x = words.sign(problem) * at.cost if priced else at.system.standbys
        row = listing.rows[place] if listing.rows else ()
        lines = [f"{name}: {cell}" for name, cell in zip(listing.header, row, strict=True)]
        yield Point(x, at.measures.unavailability, lines, _free_values(problem, at))


def _free_values(problem: Problem, at: Evaluation) -> dict[str, float]:
    return {name: getattr(at.system, name) or 0 for name in spec_of(problem).space.free}


def _option(problem: Problem, at: Evaluation) -> str:
    priced = spec_of(problem).cost_weights
    money = f", {words.costs(at.cost, problem, manager.rounded_money)}" if priced else ""
    return f"{manager.availability(at)}{money}: {words.staffed(at, problem)}"
