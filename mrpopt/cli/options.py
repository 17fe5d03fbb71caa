"""The arguments that several commands share, and the parsing of their text."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

import mrpopt
from mrpopt._checks import invalid, parse_value
from mrpopt._units import duration
from mrpopt.cli.reading_flags import READING_FLAGS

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
        "--set",
        metavar="KEY=VALUE",
        help="Override a value of the model, as in failure_rate=0.9 or costs.idle=30. Repeatable.",
    ),
]
Json = Annotated[bool, option("--json", help="Print only JSON on standard output.")]
Out = Annotated[
    str | None, option("--out", metavar="DIR", help="Write CSV files and figures to this folder.")
]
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
    option(
        "--option", metavar="KEY=VALUE", help="An option of the strategy, such as sampler=random."
    ),
]
Seed = Annotated[
    int, option(metavar="N", help="The seed for random choices and simulations; 0 by default.")
]
MaxEvaluations = Annotated[
    int | None, option(metavar="N", help="Stop after solving this many designs.")
]
TimeLimit = Annotated[
    float | None, option(metavar="SECONDS", help="Stop searching after this long.")
]
Jobs = Annotated[int, option(metavar="N", help="Run on this many local processes.")]
Scheduler = Annotated[str | None, option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def reads_log(command: F) -> F:
    """Give a command the options for reading a log, which arrive in its `**reading`."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    for name, (metavar, text) in READING_FLAGS.items():
        kind = list[str] if text.endswith("Repeatable.") else str
        annotation = Annotated[kind | None, option(metavar=metavar, help=text)]  # type: ignore[valid-type]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command


def load(model: str, settings: list[str] | None) -> "Problem":
    return mrpopt.load(model, values(settings))


def values(settings: list[str] | None) -> dict[str, Any]:
    given = pairs("--set", settings)
    return {
        key: text if key in ("name", "time_unit", "formula", "costs.formula") else parse_value(text)
        for key, text in given.items()
    }


def strategy(name: str, options: list[str] | None) -> "Strategy":
    from mrpopt._optimize import resolve

    return resolve(name, pairs("--option", options))


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    parsed = {}
    for text in texts or ():
        key, equals, rest = text.partition("=")
        if not equals:
            raise invalid(flag, text, "write it as KEY=VALUE")
        parsed[key.strip().replace("-", "_")] = rest.strip()
    return parsed


def series(name: str, text: str) -> list[Any]:
    """Parse a list such as "0.3,0.9,1.5", or a range such as "0.3:1.5:0.6" (first, last, step)."""
    if name.endswith("hours"):  # Working hours contain commas and colons.
        return [part.strip() for part in text.split("|" if "|" in text else ",")]
    if ":" not in text:
        return [parse_value(part.strip()) for part in text.split(",")]
    with suppress(ValueError, ArithmeticError):
        first, last, step = map(Decimal, text.split(":"))
        if step > 0 and 0 <= (steps := (last - first) / step) < _MOST_VALUES:
            return [parse_value(str(first + i * step)) for i in range(int(steps) + 1)]
    raise invalid(name, text, f"write FIRST:LAST:STEP, rising, for at most {_MOST_VALUES:,} values")


def times(flag: str, text: str, problem: "Problem") -> list[Any]:
    return [duration(flag, time, problem.time_unit) for time in series(flag, text)]
