"""Commands that lead from a failure log to a plan."""

import itertools
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import context, invalid
from mrpopt._files import read_bytes, write_bytes
from mrpopt._units import duration as in_time_unit
from mrpopt._units import time_unit
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.present import terminal

if TYPE_CHECKING:
    from mrpopt import Fit, Problem

_TARGET = 0.99
_Crew = Annotated[
    int | None, option(metavar="N", help="The log's crew, if it gives the start of repair.")
]


@options.reads_log
def fit(
    log: Annotated[
        str, typer.Argument(metavar="LOG", help="CSV, Excel or JSON.", show_default=False)
    ],
    fleet_size: Annotated[int, option(metavar="N", help="All the units, spares included.")],
    path: Annotated[
        str | None, option("--output", "-o", metavar="FILE", help="Write a model file.")
    ] = None,
    availability: Annotated[
        float, option(metavar="SHARE", help="The target; 0.99 by default.")
    ] = _TARGET,
    machines: Annotated[
        int | None, option(metavar="N", help="The units needed; by default the most on target.")
    ] = None,
    repairers: _Crew = None,
    out: options.Out = None,
    as_json: options.Json = False,
    **reading: Any,
) -> None:
    """Fit the rates to a failure log, and test the model against it.

    \b
    Example:
      mrpopt fit outages.csv --fleet-size 40 --exclude planned -o fitted.toml
    """
    from mrpopt.present import logs

    if path is not None:
        output.check_file(path, log)
    output.check_folder(out)
    split = {"availability": availability, "machines": machines, "repairers": repairers}
    with terminal.progress("Reading"):
        found = mrpopt.fit(log, fleet_size, **split, **_given(reading))  # type: ignore[arg-type]
    output.answer(as_json, found.to_dict(), logs.fit(found))
    output.warn(found.warnings)
    if path is not None:
        _save_model(found, path)
    if out is not None:
        plots = {"backtest": partial(mrpopt.plots.backtest, found)}
        output.save(out, {"backtest": found.backtest}, plots)


def _save_model(found: "Fit", path: str) -> None:
    """A model that is replaced may hold costs typed in by hand, so a copy of it is kept."""
    with context(f"{path}: "):
        old = read_bytes(path, 100) if os.path.exists(path) else b""
    if old and old != found._to_toml().encode(errors="replace"):
        copies = (f"{path}.{number}.bak" for number in itertools.count(1))
        copy = next(name for name in copies if not os.path.lexists(name))
        write_bytes(copy, old)
        terminal.tell(f"Kept the earlier {Path(path).name} as {copy}")
    found.save(path)
    terminal.tell(f"Wrote {path}. Fill in the lines marked TO SUPPLY, then: mrpopt optimize {path}")


@options.reads_log
def simulate(
    model: options.Model,
    settings: options.Settings = None,
    repair_cv: Annotated[
        float | None, option(metavar="CV", help="Gamma repair times of this variation; 0 is fixed.")
    ] = None,
    vacation_cv: Annotated[
        float | None, option(metavar="CV", help="The same for vacations.")
    ] = None,
    duration: Annotated[
        str | None, option(metavar="TIME", help="How long; by default 100,000 failures or more.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    log: Annotated[
        str | None, option("--log", metavar="LOG", help="Draw the repair times from this log.")
    ] = None,
    **reading: Any,
) -> None:
    """Simulate today's design, with more or less variable times.

    \b
    Example:
      mrpopt simulate model.toml --repair-cv 3
    """
    from mrpopt.present.simulation import simulation

    problem = options.load(model, settings)
    reading = _for_model(problem, log, reading)
    length: Any = duration and in_time_unit(
        "--duration", options.value(duration), problem.time_unit
    )
    with terminal.progress("Simulating"):
        run = mrpopt.simulate(
            problem,
            repair_time=None if log is None else _repair_times(log, reading),
            repair_cv=repair_cv,
            vacation_cv=vacation_cv,
            duration=length,
            seed=seed,
        )
    output.answer(as_json, run.to_dict(), simulation(run))
    output.warn(run.warnings)


def _repair_times(log: str, reading: dict[str, Any]) -> Any:
    from mrpopt.logs.fitting.fit import read_history, repair_durations
    from mrpopt.logs.reading.options import Reading

    how = Reading(**reading)
    with context(f"{log}: "):
        durations, hands_on = repair_durations(read_history(log, how))
    if not hands_on:
        output.warn(
            ["The log gives whole downtimes, so any queue in the model counts a wait twice."]
        )
    return durations.sample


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
    repairers: _Crew = None,
    **reading: Any,
) -> None:
    """Write the plan as one HTML page for a manager.

    \b
    Example:
      mrpopt report model.toml -o plan.html
    """
    from mrpopt.present import designs

    problem = options.load(model, settings)
    reading = _for_model(problem, log, reading | {"fleet_size": fleet_size, "repairers": repairers})
    output.check_file(path, model, log)
    with terminal.progress("Writing the plan"):
        found = None
        if log is not None:
            reading.setdefault("fleet_size", problem.system.machines + problem.system.standbys)
            found = mrpopt.fit(log, availability=problem.require.availability or _TARGET, **reading)
        result = mrpopt.report(problem, path, fit=found, seed=seed, time_limit=time_limit)
    output.answer(as_json, result.to_dict(), designs.recommendation(result))
    output.warn(found.warnings if found else ())
    terminal.tell(f"Wrote {path}")
    raise typer.Exit(0 if result.best else 1)


def _given(reading: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in reading.items() if value not in (None, [], ())}


def _for_model(problem: "Problem", log: str | None, reading: dict[str, Any]) -> dict[str, Any]:
    """The options for reading a log beside a model, whose unit of time it must share."""
    given = _given(reading)
    if log is None:
        for name, value in given.items():
            raise invalid(f"--{name.replace('_', '-')}", value, "it is for a log; give --log too")
    elif problem.time_unit:
        unit = time_unit("time_unit", problem.time_unit)
        if time_unit("--time-unit", given.setdefault("time_unit", unit)) != unit:
            raise invalid("--time-unit", given["time_unit"], f"give the model's unit, {unit}")
    return given
