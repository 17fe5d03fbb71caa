"""The command that writes the plan for a manager."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.present import terminal

if TYPE_CHECKING:
    pass


@options.reads_log
def report(
    model: options.Model,
    path: Annotated[
        str, option("--output", "-o", metavar="FILE", help="The page; plan.html by default.")
    ] = "plan.html",
    settings: options.Settings = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    as_json: options.Json = False,
    log: Annotated[
        str | None, option("--log", metavar="LOG", help="Add the back-test against this log.")
    ] = None,
    fleet_size: Annotated[
        int | None, option(metavar="N", help="The log's fleet; by default machines + standbys.")
    ] = None,
    repairers: logs.Crew = None,
    **reading: Any,
) -> None:
    """Write the plan as one HTML page for a manager.

    \b
    Example:
      mrpopt report model.toml -o plan.html
    """
    from mrpopt.present import designs

    problem = options.load(model, settings)
    reading = logs.for_model(
        problem, log, reading | {"fleet_size": fleet_size, "repairers": repairers}
    )
    output.check_file(path, model, log)
    with terminal.progress("Writing the plan"):
        found = None
        if log is not None:
            reading.setdefault("fleet_size", problem.system.machines + problem.system.standbys)
            found = mrpopt.fit(
                log, availability=problem.require.availability or logs.TARGET, **reading
            )
        result = mrpopt.report(problem, path, fit=found, seed=seed, time_limit=time_limit)
    output.answer(as_json, result.to_dict(), designs.recommendation(result))
    output.warn(found.warnings if found else ())
    terminal.tell(f"Wrote {path}")
    raise typer.Exit(0 if result.best else 1)
