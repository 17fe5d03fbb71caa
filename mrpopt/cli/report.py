"""The command that writes the plan for a manager."""

from typing import Annotated, Any

import typer

from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.present.text import terminal


@options.reads_log
def report(
    model: options.Model,
    path: Annotated[
        str,
        option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .html page (plan.html), an .xlsx workbook, or a .csv file of spares.",
        ),
    ] = "plan.html",
    settings: options.Settings = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    as_json: options.Json = False,
    log: Annotated[
        str | None,
        option("--log", metavar="LOG", help="Also check each design against this failure log."),
    ] = None,
    fleet_size: logs.FleetSize = None,
    repairers: logs.Crew = None,
    **reading: Any,
) -> None:
    """Write the plan for a manager, as one HTML page or as a workbook.

    It recommends the cheapest design that still meets the requirements in harder conditions.

    \b
    Example:
      mrpopt report model.toml -o plan.html
      mrpopt report model.toml -o plan.xlsx
    """
    from mrpopt._report import format_of, write_report
    from mrpopt.planning.effort import Effort
    from mrpopt.planning.recommend import Interrupted
    from mrpopt.present.text import plan_summary, plan_tables, remarks, result

    problem = options.load(model, settings)
    sizes = logs.counts("--fleet-size", fleet_size)
    reading = logs.for_model(problem, log, reading | {"fleet_size": sizes, "repairers": repairers})
    output.check_file(path, model, log)
    format_of(path, "--output")
    try:
        with terminal.progress("Writing the plan"):
            fit = None if log is None else logs.fitted(problem, log, reading)
            plan = write_report(problem, path, fit, Effort(seed, time_limit))
    except Interrupted as interruption:
        found = interruption.found
        output.answer(as_json, found.to_dict(), result.recommendation(found))
        terminal.tell(f"Interrupted: the design has had no checks, and {path} was not written.")
        raise
    data = plan.found.to_dict()
    data["recommended"] = plan.recommended.to_dict() if plan.recommended else None
    output.answer(
        as_json, data, [*plan_summary.terminal_summary(plan), *plan_tables.comparison(plan)]
    )
    if fit and as_json:
        output.warn(x for x in fit.warnings if remarks.as_saved(x) not in data.get("doubts", ()))
    terminal.tell(f"Wrote {path}")
    raise typer.Exit(0 if plan.has_answer and not plan.target_dropped else 1)
