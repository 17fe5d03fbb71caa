"""Make a plan and write it as a report. The searches run first, and rendering computes nothing."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from mrpopt._checks import check_type, invalid
from mrpopt._files import PathLike, write_bytes
from mrpopt.planning.details import with_details
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import Plan
from mrpopt.planning.recommend import Interrupted, make_plan
from mrpopt.present.documents.render import render
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result

if TYPE_CHECKING:
    from mrpopt.logs.fitting.fit import Fit

_FORMATS = {".html": "html", ".htm": "html", ".xlsx": "xlsx", ".csv": "csv"}


def report(
    problem: Problem,
    path: PathLike,
    *,
    fit: "Fit | None" = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Result:
    """Optimise, write the plan for a manager, and return the result.

    Args:
        problem: what to plan for.
        path: an .html file for a page that needs no network, an .xlsx file for a workbook, or a
            .csv file for the spares of each kind.
        fit: a fitted log, to check the plan against.
        seed: the seed of any simulation.
        time_limit: the most seconds for all the plan's searches together. Without it, the same
            seed gives the same plan however busy the computer is.

    Returns:
        What `optimize` gives. The report's headline is the best design that also passes its checks.

    Raises:
        InputError: if the path has another suffix, or cannot be written.

    Example:
        >>> report(load("models/wu-ke.toml"), "plan.xlsx").status
        'optimal'
    """
    return write_report(problem, path, fit, Effort(seed, time_limit)).found


def write_report(problem: Problem, path: PathLike, fit: "Fit | None", effort: Effort) -> Plan:
    """Do what `report` does, and return the whole plan."""
    file_format = format_of(path)
    if fit is not None:
        from mrpopt.logs.fitting.fit import Fit  # It loads SciPy, which is slow.

        check_type("fit", fit, Fit)
    plan = make_plan(problem, effort, fit)
    try:
        plan = plan if file_format == "csv" else with_details(plan, effort)
        content = render(plan, file_format)
    except KeyboardInterrupt:
        raise Interrupted(plan.found) from None
    write_bytes(path, content)
    return plan


def format_of(path: PathLike, field: str = "path") -> str:
    """Return the format that a file's suffix asks for: "html", "xlsx" or "csv"."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _FORMATS:
        remedy = "end the name in .html for a page, .xlsx for a workbook, or .csv for the spares"
        raise invalid(field, path, remedy)
    return _FORMATS[Path(path).suffix.lower()]
