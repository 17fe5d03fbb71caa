"""The command that simulates a design."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import context, parse_value
from mrpopt._units import duration as in_time_unit
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.present.text import terminal

if TYPE_CHECKING:
    from mrpopt import Problem, Result


@options.reads_log
def simulate(
    model: options.Model,
    settings: options.Settings = None,
    best: Annotated[
        bool, option("--best", help="Simulate the design that `optimize` finds, and not today's.")
    ] = False,
    repair_cv: Annotated[
        float | None,
        option(
            metavar="CV",
            help="Draw gamma repair times with this coefficient of variation; 0 makes them "
            "constant.",
        ),
    ] = None,
    vacation_cv: Annotated[
        float | None,
        option(metavar="CV", help="Draw gamma vacation times with this coefficient of variation."),
    ] = None,
    stages: Annotated[
        bool,
        option(
            "--stages",
            help="Draw repair times from the solver's exponential stages instead of a gamma "
            "distribution.",
        ),
    ] = False,
    duration: Annotated[
        str | None,
        option(
            metavar="TIME",
            help="The length of the run; by default, long enough for at least 100,000 failures.",
        ),
    ] = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    log: Annotated[
        str | None, option("--log", metavar="LOG", help="Draw the repair times from this log.")
    ] = None,
    **reading: Any,
) -> None:
    """Simulate a design, with any variability of its repair times.

    \b
    Example:
      mrpopt simulate model.toml --best --repair-cv 3
    """
    from mrpopt.present.text.simulation import simulation

    problem = options.load(model, settings)
    reading = logs.for_model(problem, log, reading)
    length: Any = duration and in_time_unit("--duration", parse_value(duration), problem.time_unit)
    repair_time = None if log is None else _repair_times(log, reading, problem)
    design = _search(problem, seed, as_json) if best else problem
    with terminal.progress("Simulating") as update:
        run = mrpopt.simulate(
            design,
            repair_time=repair_time,
            repair_cv=repair_cv,
            vacation_cv=vacation_cv,
            stages=stages,
            duration=length,
            seed=seed,
            progress=lambda done, total: update(f"{done / total:.0%} done"),
        )
    output.answer(as_json, run.to_dict(), simulation(run))
    output.warn(run.warnings)


def _search(problem: "Problem", seed: int, as_json: bool) -> "Result":
    """Find the best design. If none is feasible, end the command as `optimize` would."""
    from mrpopt.present.text.result import account

    with output.searching(problem.goal) as progress:
        result = mrpopt.optimize(problem, seed=seed, progress=progress)
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    if result.best is None:
        output.answer(as_json, result.to_dict(), account(result))
        raise typer.Exit(1)
    if result.status != "optimal":
        output.warn(["This is the best design found, with no proof that none is better."])
    return result


def _repair_times(log: str, reading: dict[str, Any], problem: "Problem") -> Any:
    from mrpopt.logs.fitting.estimates import repair_durations, separates_waiting
    from mrpopt.logs.fitting.fit import FLEET_OPTIONS
    from mrpopt.logs.reading.read import read_history
    from mrpopt.model.hours import checked_hours
    from mrpopt.model.normal_form import model_of

    model = model_of(problem.system)
    hours = checked_hours("--crew-hours", reading.get("crew_hours", model.calendar.crew_hours))
    history = read_history(log, **{k: x for k, x in reading.items() if k not in FLEET_OPTIONS})
    output.warn(history.account.warnings)
    is_delayed = any(kind.mean_delay or kind.delivery_interval for kind in model.kinds)
    can_wait = model.crew_keys or model.calendar.crew_hours or is_delayed
    hands_on = bool(can_wait) and separates_waiting(history)
    if can_wait and not hands_on:
        output.warn(
            ["The log gives whole downtimes, so any queue in the model counts a wait twice."]
        )
    with context(history.where):
        return repair_durations(history, hands_on, hours).sample
