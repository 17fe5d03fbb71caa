"""One self-contained page that a planner can hand to a manager."""

import base64
from collections.abc import Iterator
from importlib import resources

import jinja2

from mrpopt._checks import check_type
from mrpopt._files import PathLike, write_text
from mrpopt._optimize import optimize
from mrpopt._version import __version__
from mrpopt.errors import MrpoptError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.blocks import Paragraph, Plot
from mrpopt.present.canvas import picture
from mrpopt.present.plan import Content, Plan
from mrpopt.present.terminal import inert
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result


def report(
    problem: Problem,
    path: PathLike,
    *,
    fit: Fit | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Result:
    """Optimise, write the plan as an HTML page that needs no network, and return the result.

    Args:
        problem: what to plan for.
        path: where to write the page.
        fit: a fitted log, for the back-test.
        seed: for the simulation.
        time_limit: the most seconds for each of the page's three searches.
    """
    if fit is not None:
        check_type("fit", fit, Fit)

    def search(problem: Problem) -> Result:
        result = optimize(problem, seed=seed, time_limit=time_limit)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt
        return result

    plan = Plan(search(problem), fit, search, seed, time_limit)
    sections = {title: list(_rendered(content)) for title, content in plan.sections()}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(
        (resources.files(__package__) / "report.html").read_text("utf-8")
    )
    title = inert(problem.name) or "Plan"
    write_text(path, page.render(title=title, sections=sections, version=__version__))
    return plan.found


def _rendered(content: Content) -> Iterator[tuple[str, object]]:
    """Each block with its kind. A section beyond a stated limit says so, and the rest go on."""
    try:
        for block in content:
            if isinstance(block, Plot):
                data = base64.b64encode(picture(block.draw, "svg")).decode()
                yield "Plot", {"data": data, "description": block.description}
            else:
                yield type(block).__name__, block
    except MrpoptError as error:
        yield "Paragraph", Paragraph(f"Left out: {error}.", "warning")
