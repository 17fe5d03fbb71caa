"""The command that fits a model to a failure log."""

import itertools
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import context
from mrpopt._files import read_bytes, write_bytes
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError
from mrpopt.present.text import terminal

if TYPE_CHECKING:
    from mrpopt import Fit, Problem


@options.reads_log
def fit(
    log: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...",
            help="CSV, Excel, JSON or Parquet; several are read as one.",
            show_default=False,
        ),
    ],
    fleet_size: logs.FleetSize = None,
    path: Annotated[
        str | None, option("--output", "-o", metavar="FILE", help="Write a model file.")
    ] = None,
    availability: Annotated[
        float | None, option(metavar="SHARE", help="The target; 0.99 by default.")
    ] = None,
    machines: Annotated[
        list[str] | None,
        option(metavar="N", help="The units needed, or KIND=N; by default the most on target."),
    ] = None,
    repairers: logs.Crew = None,
    steady: Annotated[
        bool, option("--steady", help="Constant rates: no conditions, and no margin unless given.")
    ] = False,
    margin: Annotated[
        float | None,
        option(
            metavar="SHARE",
            help="0.25 plans for failures 25% more frequent, 0 for none; by default from the log.",
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
    **reading: Any,
) -> None:
    """Fit a model to a failure log, plan the spares, and test the plan.

    With no --fleet-size, the model that --output names is fitted again: the log is read as it says
    under [log], and its target and the machines that it needs are kept.

    \b
    Example:
      mrpopt fit outages.csv --fleet-size 40 --exclude planned -o fitted.toml
    """
    from mrpopt.present.text import logs as about

    if path is not None:
        output.check_file(path, *log)
    output.check_folder(out)
    sizes = logs.counts("--fleet-size", fleet_size)
    asked = {"availability": availability, "machines": logs.counts("--machines", machines)}
    stated = logs.given(reading | asked | {"fleet_size": sizes, "repairers": repairers})
    if sizes is None:
        kept = _fitted_with(mrpopt.load(path)) if path and os.path.exists(path) else {}
        if "fleet_size" not in kept:
            raise InputError("--fleet-size is missing: give all the units, spares included")
        stated = logs.over_saved(kept, stated)
    with terminal.progress("Reading"):
        found = mrpopt.fit(log, steady=steady, margin=margin, **stated)
    output.answer(as_json, found.to_dict(), about.fit(found))
    output.warn(found.warnings)
    if path is not None:
        _save_model(found, path)
    if out is not None:
        plots = {"backtest": partial(mrpopt.plots.backtest, found)}
        output.save(out, {"backtest": found.backtest}, plots)


def _fitted_with(model: "Problem") -> dict[str, Any]:
    """The arguments of `fit` that an earlier model holds."""
    from mrpopt.model.normal_form import model_of, value_of
    from mrpopt.problem.problem import evaluator_of

    needed = {
        k[:-1]: value_of(model.system, f"{k}machines") for k in model_of(model.system).prefixes
    }
    machines = needed.get("", needed) if evaluator_of(model).origin.today_known else None
    asked = {"availability": model.require.availability, "machines": machines}
    return logs.given(asked) | logs.saved(model)


def _save_model(found: "Fit", path: str) -> None:
    """A model that is replaced may hold costs typed in by hand, so a copy of it is kept."""
    from mrpopt.logs.fitting.fit import model_text

    with context(f"{path}: "):
        old = read_bytes(path, 100) if os.path.exists(path) else b""
    if old and old != model_text(found).encode(errors="replace"):
        copies = (f"{path}.{number}.bak" for number in itertools.count(1))
        copy = next(name for name in copies if not os.path.lexists(name))
        write_bytes(copy, old)
        terminal.tell(f"Kept the earlier {Path(path).name} as {copy}")
    found.save(path)
    terminal.tell(f"Wrote {path}. Fill in the lines marked TO SUPPLY, then: mrpopt optimize {path}")
