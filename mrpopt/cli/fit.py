"""The command that fits a model to a failure log."""

import itertools
import os
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mrpopt
from mrpopt._checks import context
from mrpopt._files import read_bytes, write_bytes, write_text
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError
from mrpopt.present.text import terminal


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
    from mrpopt.logs.fitting.refit import ANOTHER_FLEET, EarlierModel
    from mrpopt.present.text import logs as text

    if path is not None:
        output.check_file(path, *log)
    output.check_folder(out)
    counts = {"fleet_size": fleet_size, "machines": machines, "joined": joined}
    given = reading | {
        key: logs.counts(f"--{key.replace('_', '-')}", x) for key, x in counts.items()
    }
    given |= {"availability": availability, "repairers": repairers, "margin": margin}
    given = logs.given(given | {"steady": steady or None})
    earlier = EarlierModel.at(path) if path is not None else None
    with_saved = logs.over_saved(logs.saved(earlier.problem), given) if earlier else given
    if "fleet_size" not in with_saved:
        raise InputError("--fleet-size is missing: give all the units, spares included")
    with terminal.progress("Reading"):
        again = earlier.refit(log, given, with_saved) if earlier else None
        found = again.fit if again else mrpopt.fit(log, **given if fleet_size else with_saved)

    data, blocks = found.to_dict(), [*text.fit(found, details)]
    warnings = (*(again.warnings if again else ()), *found.warnings)
    if again:
        data |= {"comparison": again.comparison.to_dict(), "warnings": warnings}
        blocks[:0] = text.earlier_plan(again.comparison)
    elif earlier:
        warnings = (*warnings, ANOTHER_FLEET())
    output.answer(as_json, data, blocks)
    output.warn(warnings)
    if path is not None:
        _write_with_backup(path, again.text if again else found.model_text())
        done = f"Updated the fitted values in {path}, and kept the rest. Next"
        if not again:
            done = f"Wrote {path}. Fill in the lines marked TO SUPPLY, then"
        terminal.tell(f"{done}: mrpopt optimize {path}")
    if out is not None:
        plots = {"backtest": partial(mrpopt.plots.backtest, found)}
        output.save(out, {"backtest": found.backtest}, plots)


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
