"""What the commands that read a log have in common."""

import os
import shlex
import sys
from typing import TYPE_CHECKING, Annotated, Any

import mrpopt
from mrpopt._checks import invalid, parse_value
from mrpopt._files import to_json
from mrpopt._units import time_unit
from mrpopt.cli.options import option
from mrpopt.errors import Question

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
    """Return the options that the user gave."""
    return {name: value for name, value in reading.items() if value not in (None, [], ())}


def counts(flag: str, texts: list[str] | None) -> Any:
    """Return a number from "70", or a dict from "diesel=70" and the like."""
    pairs = [text.rpartition("=") for text in texts or ()]
    found = {kind.strip(): parse_value(count.strip()) for kind, _, count in pairs}
    if ("" in found and len(found) > 1) or "" in found.values():
        raise invalid(flag, texts, "give one number, or KIND=N for each kind")
    return found.get("", found or None)


def for_model(problem: "Problem", log: str | None, reading: dict[str, Any]) -> dict[str, Any]:
    """Return the options for reading a log beside a model, whose unit of time it must share."""
    chosen = given(reading)
    if log is None:
        for name, value in chosen.items():
            raise invalid(f"--{name.replace('_', '-')}", value, "it is for a log; give --log too")
        return chosen
    from mrpopt.logs.fitting.saved_options import completed, saved_options

    chosen = completed(chosen, saved_options(problem))
    if problem.time_unit:
        unit = time_unit("time_unit", problem.time_unit)
        if time_unit("--time-unit", chosen.setdefault("time_unit", unit)) != unit:
            raise invalid("--time-unit", chosen["time_unit"], f"give the model's unit, {unit}")
    return chosen


def ask(question: Question, arguments: list[str]) -> list[str] | None:
    """Show a question about a log. Return the command's arguments with the answer, if there is one.

    Only a user at a terminal can answer. Anyone else is given a command to run.
    """
    import subprocess

    from mrpopt.present.text import reading, terminal

    candidates = getattr(question, "candidates", [])
    commands = [[*arguments, *candidate.arguments] for candidate in candidates]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    if "--json" in arguments:
        print(to_json({"question": str(question), "candidates": [x.to_dict() for x in candidates]}))
    can_answer = candidates and _is_at_terminal() and "--json" not in arguments
    terminal.tell(f"{'question' if can_answer else 'error'}: {question}")
    for line in reading.numbered_readings(candidates):
        terminal.tell(line)
    if can_answer and (number := _chosen_number(len(candidates))):
        terminal.tell(
            f"To skip this question next time, add: {join(candidates[number - 1].arguments)}"
        )
        return commands[number - 1]
    if commands:
        command = terminal.printable(join(["mrpopt", *commands[0]]))
        print(f"If reading 1 is right, run:\n  {command}", file=sys.stderr)
    return None


def _is_at_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _chosen_number(count: int) -> int | None:
    """Prompt until the user gives a reading's number, or nothing."""
    while True:
        print(
            f"Which reading is right? (1-{count}, or Enter for none) ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if not (answer := sys.stdin.readline().strip()):
            return None
        if answer in map(str, range(1, count + 1)):
            return int(answer)


def fitted(problem: "Problem", log: str, reading: dict[str, Any]) -> "Fit":
    """Fit a log to test a model's designs against. `reading` comes from `for_model`."""
    from mrpopt.logs.fitting.saved_options import saved_options
    from mrpopt.model.normal_form import model_of

    system, kinds = problem.system, model_of(problem.system).named_kinds
    options: dict[str, Any] = {"fleet_size": system.machines + system.standbys}
    if kinds and reading.get("kind_column"):
        options["fleet_size"] = {name: x.machines + x.standbys for name, x in kinds.items()}
    if not saved_options(problem):
        options |= {"crew_hours": system.crew_hours, "operating_hours": system.operating_hours}
    options["availability"] = problem.require.availability or TARGET
    return mrpopt.fit(log, **options | reading)
