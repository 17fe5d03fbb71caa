"""The command that writes the plan for a manager."""

from typing import Annotated, Any

import typer

from mrpopt._files import write_bytes
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.present.text import designs, terminal
from mrpopt.present.text.blocks import Paragraph, Table


@options.reads_log
def report(
    model: options.Model,
    path: Annotated[
        str,
        option(
            "--output", "-o", metavar="FILE", help="An .html page (plan.html) or .xlsx workbook."
        ),
    ] = "plan.html",
    settings: options.Settings = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    as_json: options.Json = False,
    log: Annotated[
        str | None, option("--log", metavar="LOG", help="Add the back-test against this log.")
    ] = None,
    fleet_size: logs.FleetSize = None,
    repairers: logs.Crew = None,
    **reading: Any,
) -> None:
    """Write the plan for a manager, as one HTML page or as a workbook.

    \b
    Example:
      mrpopt report model.toml -o plan.html
      mrpopt report model.toml -o plan.xlsx
    """
    from mrpopt.present.documents.report import CutShort, kind_of, laid_out, planned
    from mrpopt.studies.robustness import RECOMMENDED

    problem = options.load(model, settings)
    sizes = logs.counts("--fleet-size", fleet_size)
    reading = logs.for_model(problem, log, reading | {"fleet_size": sizes, "repairers": repairers})
    output.check_file(path, model, log)
    kind = kind_of(path, "--output")
    try:
        with terminal.progress("Writing the plan"):
            found = None if log is None else logs.fitted(problem, log, reading)
            plan, sections = planned(problem, found, seed, time_limit)
            write_bytes(path, laid_out(problem, sections, kind))
    except CutShort as cut:
        output.answer(as_json, cut.found.to_dict(), designs.recommendation(cut.found))
        terminal.tell(f"Interrupted: the design has had no checks, and {path} was not written.")
        raise
    headline = [x for x in sections["Recommendation"] if isinstance(x, Paragraph | Table)]
    data = plan.found.to_dict()
    data["recommended"] = (
        plan.designs[RECOMMENDED].to_dict() if RECOMMENDED in plan.designs else None
    )
    output.answer(as_json, data, headline)
    said = data.get("doubts", ())
    output.warn(x for x in (found.warnings if found else ()) if x not in said)
    terminal.tell(f"Wrote {path}")
    raise typer.Exit(0 if plan.found.best else 1)
