"""The `compare` command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import invalid, parse_value
from mrpopt._files import write_text
from mrpopt._passwords import split
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt import Problem

_SUITES = (
    "standard, chains or paper; or discrete, continuous or joint, each with any of "
    ":machines=N:count=N:seed=N"
)
_MAX_PLOTTED = 20  # Only this many problems get convergence plots of their own.


def compare(
    models: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MODEL]...", help="Model files.", show_default=False),
    ] = None,
    suites: Annotated[
        list[str] | None,
        option("--suite", metavar="NAME", help=f"Add problems: {_SUITES}."),
    ] = None,
    settings: options.Settings = None,
    strategies: Annotated[
        list[str] | None,
        option(
            metavar="NAMES", help="Separate names with commas. Add options as name:option=value."
        ),
    ] = None,
    seeds: Annotated[int, option(metavar="N", help="The runs of each strategy; 3 by default.")] = 3,
    objectives: Annotated[
        str | None,
        option(metavar="A,B", help="Compare the fronts of two objectives, by hypervolume."),
    ] = None,
    target: Annotated[
        str,
        option(
            metavar="GAP",
            help="The gap that counts as reached, such as 1% or 0.01; 1e-6 by default.",
        ),
    ] = "1e-6",
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run every strategy on every problem, under the same limits.

    With --out each run is saved as it finishes, and the same command resumes. With more seeds,
    strategies or problems, only the new runs are made. --out also writes LaTeX tables and figures.

    \b
    Example:
      mrpopt compare model.toml --strategies exhaustive,optuna,optuna:sampler=random --seeds 5
      mrpopt compare --suite joint:machines=10:count=2 --seeds 1 --out comparison
    """
    from mrpopt.present.text import comparison, studies
    from mrpopt.problem.problem import with_settings
    from mrpopt.studies.friedman import friedman_test_if_possible

    problems = [options.load(model, settings) for model in models or ()]
    for suite in suites or ():
        problems += [with_settings(problem, options.values(settings)) for problem in _suite(suite)]
    if not problems:
        raise InputError("there is nothing to compare: give a model file, or --suite paper")
    output.check_folder(out)
    folder = None if objectives else out  # The runs of a comparison of fronts are not stored.
    with output.running(folder) as progress:
        table = mrpopt.compare(
            problems,
            [name for text in strategies for name in split(",", text)] if strategies else None,
            seeds=seeds,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            out=folder,
            progress=progress,
            objectives=objectives.replace(" ", "").split(",") if objectives else None,
            target=_gap(target),
        )
    if objectives:
        blocks = [*studies.front_comparison(table), *comparison.simulated_fronts(table)]
        output.answer(as_json, {"rows": output.records(table)}, blocks)
        if out is not None:
            write_text(Path(out, "comparison.tex"), mrpopt.latex_table(table))
            output.save(out, {"comparison": table}, {})
        return
    tests, ranks = mrpopt.pair_tests(table), mrpopt.mean_ranks(table)
    tables = {"runs": mrpopt.runs(table), "tests": tests, "ranks": ranks}
    data = {name: output.records(x) for name, x in ({"rows": table} | tables).items()}
    friedman = friedman_test_if_possible(table)
    blocks = list(comparison.comparison(table, tests, ranks, friedman))
    output.answer(
        as_json, table.attrs | data | {"friedman": friedman and friedman.to_dict()}, blocks
    )
    if out is not None:
        write_text(Path(out, "comparison.tex"), mrpopt.latex_table(table))
        tables["runs"], plots = tables["runs"].drop(columns="history"), _plots(table)
        if friedman:
            tables["signed_ranks"] = friedman.pairs
            plots["critical_difference"] = partial(mrpopt.plots.critical_difference, table)
        output.save(out, {"comparison": table} | tables, plots, ("png", "pdf"))


def _gap(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise invalid("--target", text, "give a relative gap, such as 1% or 0.01") from None


def _plots(table: "pd.DataFrame") -> dict[str, Any]:
    plots: dict[str, Any] = {"targets": partial(mrpopt.plots.targets_reached, table)}
    names = list(dict.fromkeys(table["problem"]))[:_MAX_PLOTTED]
    for by in ("evaluations", "seconds"):
        plots[f"profile_{by}"] = partial(mrpopt.plots.performance_profile, table, by)
        for n, name in enumerate(names, 1):
            plots[f"convergence_{n}_{by}"] = partial(mrpopt.plots.convergence, table, by, name)
    return plots


def _suite(text: str) -> list["Problem"]:
    kind: Any
    kind, *given = text.split(":")
    sizes = {key: parse_value(x) for key, x in options.pairs("--suite", given).items()}
    if kind == "paper" and not sizes:
        return mrpopt.paper_problems()
    if kind in ("standard", "chains") and not sizes:
        return mrpopt.standard_problems("chains" if kind == "chains" else "built-in")
    unknown_keys = sizes.keys() - {"machines", "count", "seed"}
    if unknown_keys or kind not in ("discrete", "continuous", "joint"):
        raise invalid("--suite", text, f"give {_SUITES}")
    return mrpopt.random_problems(kind=kind, **sizes)
