"""The plan that a planner hands to a manager: one self-contained page, or a workbook."""

import base64
import math
import os
import time
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from mrpopt._checks import check_type, invalid
from mrpopt._files import PathLike, write_bytes
from mrpopt._optimize import Limits, optimize
from mrpopt._version import __version__
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.charts.canvas import picture
from mrpopt.present.documents.plan import Sections
from mrpopt.present.documents.workbook import workbook
from mrpopt.present.text.blocks import Block, Plot
from mrpopt.present.text.checks import recommend
from mrpopt.present.text.terminal import inert
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result
from mrpopt.studies.frontier import around
from mrpopt.studies.robustness import Recommendation, Searcher

if TYPE_CHECKING:
    import pandas as pd

Filled = Mapping[str, Sequence[Block | Plot]]

_KINDS = {".html": "html", ".htm": "html", ".xlsx": "xlsx"}
_FRONTIER_SECONDS, _MOMENT = 20.0, 0.05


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
        seed: for any simulation.
        time_limit: the most seconds for all the plan's searches together.

    Returns:
        What `optimize` gives. The report's headline is the best design that also passes its checks.

    Raises:
        InputError: if the path has another suffix, or cannot be written.

    Example:
        >>> report(load("models/wu-ke.toml"), "plan.xlsx").status
        'optimal'
    """
    kind = kind_of(path)
    plan, sections = planned(problem, fit, seed, time_limit)
    write_bytes(path, laid_out(problem, sections, kind))
    return plan.found


def kind_of(path: PathLike, field: str = "path") -> str:
    """What a file's suffix asks for: "html" or "xlsx"."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _KINDS:
        raise invalid(field, path, "end the name in .html for a page, or in .xlsx for a workbook")
    return _KINDS[Path(path).suffix.lower()]


def planned(
    problem: Problem, fit: Fit | None, seed: int, time_limit: float | None
) -> tuple[Recommendation, Filled]:
    """The recommendation and the report's sections. Each search may use half the time left."""
    if fit is not None:
        check_type("fit", fit, Fit)
    deadline = time.perf_counter() + (Limits(None, time_limit).time_limit or math.inf)

    def seconds() -> float | None:
        return max((deadline - time.perf_counter()) / 2, _MOMENT) if time_limit else None

    found = optimize(problem, seed=seed, time_limit=seconds())
    if found.stopped == "interrupt":
        raise CutShort(found)
    try:
        search = Searcher(seed, seconds)
        plan = recommend(found, fit, search)
        return plan, sections_of(plan, fit, search)
    except KeyboardInterrupt:
        raise CutShort(found) from None


def sections_of(
    plan: Recommendation,
    fit: Fit | None,
    search: Searcher,
    frontier: "pd.DataFrame | None" = None,
) -> Filled:
    """`frontier` is the one around the plan, if it has been traced already."""

    def trace(result: Result) -> "pd.DataFrame":
        if frontier is not None:
            return frontier
        table = around(result, search.seconds() or _FRONTIER_SECONDS, search.progress)
        if table.attrs["stopped"] == "interrupt":
            raise KeyboardInterrupt
        return table

    return Sections(plan, fit, search, trace).filled()


def laid_out(problem: Problem, sections: Filled, kind: str) -> bytes:
    title = inert(problem.name) or "Plan"
    if kind == "xlsx":
        return workbook(title, sections.items())
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.finalize = lambda value: inert(value) if isinstance(value, str) else value
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["drawn"] = lambda plot: base64.b64encode(picture(plot.draw, "svg")).decode()
    template = (resources.files(__package__) / "report.html").read_text("utf-8")
    page = environment.from_string(template)
    return page.render(title=title, sections=sections, version=__version__).encode()
