"""What the commands that read a log have in common."""

from typing import TYPE_CHECKING, Annotated, Any

import mrpopt
from mrpopt._checks import invalid, parsed
from mrpopt._units import time_unit
from mrpopt.cli.options import option

if TYPE_CHECKING:
    from mrpopt import Fit, Problem

TARGET = 0.99

FleetSize = Annotated[
    list[str] | None,
    option(metavar="N", help="The log's units, spares included; or KIND=N for each kind."),
]
Crew = Annotated[
    int | None, option(metavar="N", help="The log's crew, if it gives the start of repair.")
]


def given(reading: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in reading.items() if value not in (None, [], ())}


def counts(flag: str, texts: list[str] | None) -> Any:
    """A number from "70", or a dict from "diesel=70" and the like."""
    pairs = [text.rpartition("=") for text in texts or ()]
    found = {kind.strip(): parsed(count.strip()) for kind, _, count in pairs}
    if "" in found and len(found) > 1:
        raise invalid(flag, texts, "give one number, or KIND=N for each kind")
    return found.get("", found or None)


def saved(problem: "Problem") -> dict[str, Any]:
    """What the model says under [log]."""
    from mrpopt.problem.problem import evaluator_of

    return dict(evaluator_of(problem).origin.log)


def for_model(problem: "Problem", log: str | None, reading: dict[str, Any]) -> dict[str, Any]:
    """The options for reading a log beside a model, whose unit of time it must share."""
    chosen = given(reading)
    if log is None:
        for name, value in chosen.items():
            raise invalid(f"--{name.replace('_', '-')}", value, "it is for a log; give --log too")
        return chosen
    chosen = over_saved(saved(problem), chosen)
    if problem.time_unit:
        unit = time_unit("time_unit", problem.time_unit)
        if time_unit("--time-unit", chosen.setdefault("time_unit", unit)) != unit:
            raise invalid("--time-unit", chosen["time_unit"], f"give the model's unit, {unit}")
    return chosen


def over_saved(kept: dict[str, Any], chosen: dict[str, Any]) -> dict[str, Any]:
    """The user's options, and for the rest those saved.

    A window given holds for any export, and rows to exclude are added to those that were.
    """
    from mrpopt.logs.reading.options import each

    dropped = ("export", "since", "until") if {"since", "until"} & chosen.keys() else ()
    both = {name: value for name, value in kept.items() if name not in dropped} | chosen
    if "exclude" in chosen and isinstance(kept.get("exclude"), str | list):
        both["exclude"] = list(dict.fromkeys([*each(kept["exclude"]), *chosen["exclude"]]))
    return both


def fitted(problem: "Problem", log: str, reading: dict[str, Any]) -> "Fit":
    """A log to test a model's designs against. `reading` is what `for_model` gives."""
    from mrpopt.model.kinds import Workshop

    s, fleet = problem.system, dict[str, Any]()
    fleet["fleet_size"] = s.machines + s.standbys
    if isinstance(s, Workshop) and reading.get("kind_column"):
        fleet["fleet_size"] = {kind.name: kind.machines + kind.standbys for kind in s.kinds}
    if not saved(problem):
        fleet |= {"crew_hours": s.crew_hours, "operating_hours": s.operating_hours}
    fleet["availability"] = problem.require.availability or TARGET
    return mrpopt.fit(log, **fleet | reading)
