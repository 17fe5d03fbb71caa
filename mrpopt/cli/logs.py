"""What the commands that read a log have in common."""

from typing import TYPE_CHECKING, Annotated, Any

import mrpopt
from mrpopt._checks import invalid
from mrpopt._units import time_unit
from mrpopt.cli.options import option

if TYPE_CHECKING:
    from mrpopt import Fit, Problem

TARGET = 0.99
FleetSize = Annotated[
    int | None, option(metavar="N", help="The log's fleet; by default machines + standbys.")
]
Crew = Annotated[
    int | None, option(metavar="N", help="The log's crew, if it gives the start of repair.")
]


def given(reading: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in reading.items() if value not in (None, [], ())}


def for_model(problem: "Problem", log: str | None, reading: dict[str, Any]) -> dict[str, Any]:
    """The options for reading a log beside a model, whose unit of time it must share."""
    chosen = given(reading)
    if log is None:
        for name, value in chosen.items():
            raise invalid(f"--{name.replace('_', '-')}", value, "it is for a log; give --log too")
    elif problem.time_unit:
        unit = time_unit("time_unit", problem.time_unit)
        if time_unit("--time-unit", chosen.setdefault("time_unit", unit)) != unit:
            raise invalid("--time-unit", chosen["time_unit"], f"give the model's unit, {unit}")
    return chosen


def fitted(problem: "Problem", log: str, reading: dict[str, Any]) -> "Fit":
    """A log to test a model's designs against. `reading` is what `for_model` gives."""
    fleet: dict[str, Any] = {"fleet_size": problem.system.machines + problem.system.standbys}
    return mrpopt.fit(log, availability=problem.require.availability or TARGET, **fleet | reading)
