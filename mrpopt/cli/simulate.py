"""The command that simulates a design."""

from typing import TYPE_CHECKING, Annotated, Any

import mrpopt
from mrpopt._checks import context
from mrpopt._units import duration as in_time_unit
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.present import terminal

if TYPE_CHECKING:
    pass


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
    reading = logs.for_model(problem, log, reading)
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
    from mrpopt.logs.fitting.fit import repair_durations
    from mrpopt.logs.reading.read import read_history

    history = read_history(log, **reading)
    output.warn(history.account.warnings)
    with context(history.where):
        durations, hands_on = repair_durations(history)
    if not hands_on:
        output.warn(
            ["The log gives whole downtimes, so any queue in the model counts a wait twice."]
        )
    return durations.sample
