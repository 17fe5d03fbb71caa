"""The plan that a planner hands to a manager: one self-contained page, or a workbook."""

import base64
import os
from collections.abc import Callable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from mrpopt._checks import check_type, invalid
from mrpopt._files import PathLike, write_bytes
from mrpopt._optimize import optimize
from mrpopt._version import __version__
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.charts.canvas import picture
from mrpopt.present.documents.plan import Plan
from mrpopt.present.documents.workbook import workbook
from mrpopt.present.text.blocks import Block, Plot
from mrpopt.present.text.terminal import inert
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result
from mrpopt.search.run import Progress
from mrpopt.studies.frontier import around

if TYPE_CHECKING:
    import pandas as pd

Sections = Mapping[str, Sequence[Block | Plot]]

_KINDS = {".html": "html", ".htm": "html", ".xlsx": "xlsx"}
_FRONTIER_SECONDS = 20.0


class CutShort(KeyboardInterrupt):
    """Ctrl-C ended a report. `found` is the best design so far, which no check has seen."""

    def __init__(self, found: Result) -> None:
        self.found = found


def report(
    problem: Problem,
    path: PathLike,
    *,
    fit: Fit | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Result:
    """Optimise, write the plan for a manager, and return the result.

    Args:
        problem: what to plan for.
        path: an .html file, for a page that needs no network, or an .xlsx file, for a workbook.
        fit: a fitted log, to check the plan against.
        seed: for the simulation.
        time_limit: the most seconds for each of the plan's searches.
    """
    content, result = rendered(problem, kind_of(path), fit=fit, seed=seed, time_limit=time_limit)
    write_bytes(path, content)
    return result


def kind_of(path: PathLike, field: str = "path") -> str:
    """What a file's suffix asks for: "html" or "xlsx"."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _KINDS:
        raise invalid(field, path, "end the name in .html for a page, or in .xlsx for a workbook")
    return _KINDS[Path(path).suffix.lower()]


def rendered(
    problem: Problem,
    kind: str,
    *,
    fit: Fit | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> tuple[bytes, Result]:
    """`report`, without a file. Every search calls `progress`."""
    found, sections = planned(problem, fit, seed, time_limit, progress)
    return laid_out(problem, sections, kind), found


def planned(
    problem: Problem,
    fit: Fit | None,
    seed: int,
    time_limit: float | None,
    progress: Callable[[Progress], None] | None = None,
) -> tuple[Result, Sections]:
    if fit is not None:
        check_type("fit", fit, Fit)

    def search(problem: Problem) -> Result:
        result = optimize(problem, seed=seed, time_limit=time_limit, progress=progress)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt
        return result

    def trace(result: Result) -> "pd.DataFrame":
        table = around(result, time_limit or _FRONTIER_SECONDS, progress)
        if table.attrs["stopped"] == "interrupt":
            raise KeyboardInterrupt
        return table

    found = optimize(problem, seed=seed, time_limit=time_limit, progress=progress)
    if found.stopped == "interrupt":
        raise CutShort(found)
    try:
        return found, Plan(found, fit, seed, search, trace).sections()
    except KeyboardInterrupt:
        raise CutShort(found) from None


def laid_out(problem: Problem, sections: Sections, kind: str) -> bytes:
    title = inert(problem.name) or "Plan"
    if kind == "xlsx":
        return workbook(title, sections.items())
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["drawn"] = lambda plot: base64.b64encode(picture(plot.draw, "svg")).decode()
    template = (resources.files(__package__) / "report.html").read_text("utf-8")
    page = environment.from_string(template)
    return page.render(title=title, sections=sections, version=__version__).encode()
