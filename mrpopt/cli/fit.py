"""The command that fits a model to a failure log."""

import itertools
import os
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mrpopt
from mrpopt._checks import check, context, invalid, parse_value
from mrpopt._files import read_bytes, write_bytes, write_text
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.model.fields import PositiveCount
from mrpopt.present.text import terminal

_SEARCH_SECONDS = 20  # for the plan of an edited model


@options.reads_log
def fit(
    log: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...",
            help="A CSV, Excel, JSON or Parquet file. Several are read as one log.",
            show_default=False,
        ),
    ],
    fleet_size: logs.FleetSize = None,
    path: Annotated[
        str | None,
        option(
            "--output", "-o", metavar="FILE", help="Write a model file, or update a fitted one."
        ),
    ] = None,
    availability: Annotated[
        float | None, option(metavar="SHARE", help="The target availability; 0.99 by default.")
    ] = None,
    machines: Annotated[
        list[str] | None,
        option(metavar="N", help="The units that must run, or KIND=N; by default as many as can."),
    ] = None,
    repairers: logs.Crew = None,
    steady: Annotated[
        bool, option("--steady", help="Fit constant rates, with no margin unless one is given.")
    ] = False,
    margin: Annotated[
        float | None,
        option(
            metavar="SHARE",
            help="0.25 plans for failures 25% more frequent, 0 for none; by default from the log.",
        ),
    ] = None,
    joined: Annotated[
        list[str] | None,
        option(metavar="DATE=N", help="N of the units joined the fleet on this date. Repeatable."),
    ] = None,
    details: Annotated[
        bool, option("--details", help="Also print the groups of outages and the back-tests.")
    ] = False,
    out: options.Out = None,
    as_json: options.Json = False,
    **reading: Any,
) -> None:
    """Fit a model to a failure log, plan the spares, and test the plan.

    If --output names a model that was fitted before, only its fitted values are replaced. Its [log]
    table says how to read the new export, so no other option is needed.

    \b
    Example:
      mrpopt fit outages.csv --fleet-size 40 -o fitted.toml
      mrpopt fit outages.csv -o fitted.toml --details
    """
    from mrpopt.logs.fitting.refit import fit_or_refit
    from mrpopt.present.text import logs as text

    if path is not None:
        output.check_file(path, *log)
    output.check_folder(out)
    arguments = {
        "fleet_size": logs.counts("--fleet-size", fleet_size),
        "machines": logs.counts("--machines", machines),
        "joined": _joined(joined or []) or None,
        "availability": availability,
        "repairers": repairers,
        "margin": margin,
        "steady": steady or None,
    }
    with terminal.progress("Fitting"):
        found, model_text, comparison, warnings, edited = fit_or_refit(
            log, logs.given(reading | arguments), path
        )
        searched = mrpopt.optimize(edited, time_limit=_SEARCH_SECONDS) if edited else None
    data = found.to_dict() | {"warnings": warnings}
    if comparison:
        data["comparison"] = comparison.to_dict()
    if searched:
        data["edited_plan"] = searched.to_dict()
    output.answer(as_json, data, [*text.fit(found, details, comparison, searched)])
    output.warn(warnings)
    if path is not None:
        _write_with_backup(path, model_text)
        done = f"Wrote {path}. Fill in the lines marked TO SUPPLY, then"
        if comparison:
            done = f"Updated the fitted values in {path}, and kept the rest. Next"
        terminal.tell(f"{done}: mrpopt optimize {path}")
    if out is not None:
        plots = {"backtest": partial(mrpopt.plots.backtest, found)}
        output.save(out, {"backtest": found.backtest}, plots)


def _joined(texts: list[str]) -> dict[str, int]:
    """Return the number of units for each time, from texts such as "2025-04-01=20"."""
    joined: dict[str, int] = {}
    for text in texts:
        time, _, count = (part.strip() for part in text.rpartition("="))
        if not time:
            raise invalid("--joined", text, "give the time and the number, as in 2025-04-01=20")
        joined[time] = joined.get(time, 0) + check("--joined", parse_value(count), PositiveCount)
    return joined


def _write_with_backup(path: str, text: str) -> None:
    """Write a model file, and keep a copy of any different file that it replaces."""
    with context(f"{path}: "):
        old = read_bytes(path, 100) if os.path.exists(path) else b""
    if old and old != text.encode(errors="replace"):
        names = (f"{path}.{number}.bak" for number in itertools.count(1))
        backup = next(name for name in names if not os.path.lexists(name))
        write_bytes(backup, old)
        terminal.tell(f"Kept the earlier {Path(path).name} as {backup}")
    write_text(path, text)
