"""Arguments that several commands share, and how their text is read."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

import mrpopt
from mrpopt._checks import invalid, parsed
from mrpopt._units import duration

if TYPE_CHECKING:
    from mrpopt import Problem, Strategy

F = TypeVar("F", bound=Callable[..., None])

_MOST_VALUES = 50_000


def option(*flags: str, metavar: str | None = None, help: str) -> Any:
    return Option(*flags, metavar=metavar, help=help, show_default=False)


Model = Annotated[str, Argument(metavar="MODEL", help="A model file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    option(
        "--set", metavar="KEY=VALUE", help="Replace a value: failure_rate=0.9 or costs.idle=30."
    ),
]
Json = Annotated[bool, option("--json", help="Print JSON alone on standard output.")]
Out = Annotated[str | None, option("--out", metavar="DIR", help="Write CSV and figures here.")]
StrategyName = Annotated[
    str,
    option(
        "--strategy",
        metavar="NAME",
        help="auto (the default), exhaustive, branch-and-bound, nested, optuna, scipy, two-stage, "
        "pyomo, pymoo, annealing or a plug-in.",
    ),
]
StrategyOptions = Annotated[
    list[str] | None,
    option("--option", metavar="KEY=VALUE", help="An option of the strategy: sampler=random."),
]
Seed = Annotated[int, option(metavar="N", help="For random choices; 0 by default.")]
MaxEvaluations = Annotated[int | None, option(metavar="N", help="The most designs to solve.")]
TimeLimit = Annotated[float | None, option(metavar="SECONDS", help="The longest to search.")]
Jobs = Annotated[int, option(metavar="N", help="Run on this many local processes.")]
Scheduler = Annotated[str | None, option(metavar="ADDRESS", help="Run on this Dask cluster.")]

_READING = {
    "id_column": ("NAME", "The log's column of units."),
    "start_column": ("NAME", "Its column of the starts of outages."),
    "end_column": ("NAME", "Its column of their ends."),
    "duration_column": ("NAME", "Its column of their lengths, in place of the ends."),
    "repair_column": ("NAME", "Its column of the starts of repair."),
    "event_column": ("NAME", "In a log of events, the column of their kinds."),
    "time_column": ("NAME", "In a log of events, the column of their times."),
    "kind_column": ("NAME", "Its column of the kinds of machine, which share one crew."),
    "labour_column": ("NAME", "Its column of the hands-on time of each job."),
    "hold_column": ("NAME", "Its column of the time for which each job was on hold."),
    "technician_column": ("NAME", "Its column of who did each job."),
    "start_event": ("TEXT", "A kind of event that starts an outage. Repeatable."),
    "end_event": ("TEXT", "A kind of event that ends one. Repeatable."),
    "crew_hours": ("HOURS", "When the log's crew works, as Mon-Fri 8-16; by default as it shows."),
    "operating_hours": ("HOURS", "When its machines run; by default always."),
    "sheet": ("NAME", "A sheet of a workbook, or a file of an archive. Repeatable."),
    "encoding": ("NAME", "Of a text file, such as cp1250; detected by default."),
    "time_unit": (
        "UNIT",
        "Of the rates, and of times that are plain numbers: the model's, or day.",
    ),
    "duration_unit": ("UNIT", "Of durations that are plain numbers, if the header has none."),
    "numbers": ("KIND", "dates or plain: what times such as 45663.5 are."),
    "date_order": ("ORDER", "dmy, mdy or ymd, if the dates do not settle it."),
    "decimal": ("MARK", "A point or a comma, if the numbers do not settle it."),
    "timezone": ("ZONE", "Of times that give none, such as Europe/Berlin."),
    "since": ("TIME", "When the observation window opens."),
    "until": ("TIME", "When it closes."),
    "exclude": ("FILTER", "Leave out rows: COLUMN=VALUE, or words in any cell. Repeatable."),
    "only": ("FILTER", "Keep only such rows. Repeatable."),
    "planned": ("FILTER", "Take such rows as planned work, and not as failures. Repeatable."),
}
_REPEATABLE = ("start_event", "end_event", "sheet", "exclude", "only", "planned")


def reads_log(command: F) -> F:
    """Give a command the options for reading a log, which arrive in its `**reading`."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    for name, (metavar, text) in _READING.items():
        kind = list[str] if name in _REPEATABLE else str
        rule = Annotated[kind | None, option(metavar=metavar, help=text)]  # type: ignore[valid-type]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=rule))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command


def load(model: str, settings: list[str] | None) -> "Problem":
    return mrpopt.load(model, values(settings))


def values(settings: list[str] | None) -> dict[str, Any]:
    given = pairs("--set", settings)
    return {
        key: text if key in ("name", "time_unit", "formula", "costs.formula") else parsed(text)
        for key, text in given.items()
    }


def strategy(name: str, options: list[str] | None) -> "Strategy":
    from mrpopt._optimize import resolve

    return resolve(name, pairs("--option", options))


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, equals, rest = text.partition("=")
        if not equals:
            raise invalid(flag, text, "write it as KEY=VALUE")
        found[key.strip().replace("-", "_")] = rest.strip()
    return found


def series(name: str, text: str) -> list[Any]:
    """The values of "0.3,0.9,1.5", or of "0.3:1.5:0.6" (first, last, step)."""
    if name.endswith("_hours"):  # which hold commas and colons of their own
        return [part.strip() for part in text.split("|" if "|" in text else ",")]
    if ":" not in text:
        return [parsed(part.strip()) for part in text.split(",")]
    with suppress(ValueError, ArithmeticError):
        first, last, step = map(Decimal, text.split(":"))
        if step > 0 and 0 <= (steps := (last - first) / step) < _MOST_VALUES:
            return [parsed(str(first + i * step)) for i in range(int(steps) + 1)]
    raise invalid(name, text, f"write FIRST:LAST:STEP, rising, for at most {_MOST_VALUES:,} values")


def times(flag: str, text: str, problem: "Problem") -> list[Any]:
    return [duration(flag, time, problem.time_unit) for time in series(flag, text)]
