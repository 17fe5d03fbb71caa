"""Commands that give a table of many results."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import invalid
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError
from mrpopt.present.blocks import Block

if TYPE_CHECKING:
    from mrpopt import Problem

_SUITES = "paper, or discrete, continuous or joint with any of :machines=N:count=N:seed=N"
_MOST_PLOTTED = 20  # problems of a comparison that get plots of their own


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
        option(metavar="NAMES", help="With commas between, and any :option=value after each."),
    ] = None,
    seeds: Annotated[int, option(metavar="N", help="Runs of each strategy; 3 by default.")] = 3,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run every strategy on every problem, under the same limits.

    With --out each run is saved as it finishes, and the same command resumes.

    \b
    Example:
      mrpopt compare model.toml --strategies exhaustive,optuna,optuna:sampler=random --seeds 5
      mrpopt compare --suite joint:machines=10:count=2 --seeds 1 --out comparison
    """
    from mrpopt.present import studies
    from mrpopt.problem.document import with_settings

    problems = [options.load(model, settings) for model in models or ()]
    for suite in suites or ():
        problems += [with_settings(problem, options.values(settings)) for problem in _suite(suite)]
    if not problems:
        raise InputError("there is nothing to compare: give a model file, or --suite paper")
    output.check_folder(out)
    with output.running(out) as progress:
        table = mrpopt.compare(
            problems,
            [name for text in strategies for name in text.split(",")] if strategies else None,
            seeds=seeds,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    runs = mrpopt.runs(table)
    data = table.attrs | {"rows": output.records(table), "runs": output.records(runs)}
    output.answer(as_json, data, studies.comparison(table))
    if out is not None:
        plots: dict[str, Any] = {}
        names = list(dict.fromkeys(table["problem"]))[:_MOST_PLOTTED]
        for by in ("evaluations", "seconds"):
            plots[f"profile_{by}"] = partial(mrpopt.plots.performance_profile, table, by)
            for n, name in enumerate(names, 1):
                plots[f"convergence_{n}_{by}"] = partial(mrpopt.plots.convergence, table, by, name)
        output.save(out, {"comparison": table, "runs": runs.drop(columns="history")}, plots)


def _suite(text: str) -> list["Problem"]:
    kind: Any
    kind, *given = text.split(":")
    sizes = {key: options.value(x) for key, x in options.pairs("--suite", given).items()}
    if kind == "paper" and not sizes:
        return mrpopt.paper_problems()
    strays = sizes.keys() - {"machines", "count", "seed"}
    if strays or kind not in ("discrete", "continuous", "joint"):
        raise invalid("--suite", text, f"give {_SUITES}")
    return mrpopt.random_problems(kind=kind, **sizes)


def sweep(
    model: options.Model,
    vary: Annotated[
        list[str] | None,
        option(metavar="KEY=VALUES", help="0.3,0.9,1.5 or FIRST:LAST:STEP, for a key of --set."),
    ] = None,
    paired: Annotated[
        bool, option("--paired", help="Vary the inputs together, not in every combination.")
    ] = False,
    hold: Annotated[bool, option("--hold", help="Keep today's design at every point.")] = False,
    elasticities: Annotated[
        bool, option("--elasticities", help="Also give today's elasticity to each rate.")
    ] = False,
    settings: options.Settings = None,
    strategy: options.StrategyName = "auto",
    strategy_options: options.StrategyOptions = None,
    seed: options.Seed = 0,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Optimise again, or hold the design, as inputs vary.

    With --out each run is saved as it finishes, and the same command resumes.

    \b
    Example:
      mrpopt sweep model.toml --vary machines=10:40:10 --vary costs.repairer=200,400
      mrpopt sweep model.toml --elasticities
    """
    from mrpopt.present import studies

    problem = options.load(model, settings)
    if not vary and not elasticities:
        raise InputError("there is nothing to sweep: give --vary KEY=VALUES, or --elasticities")
    output.check_folder(out)
    data: dict[str, Any] = {}
    blocks: list[Block] = []
    tables = {}
    slopes = mrpopt.elasticities(problem) if elasticities else None
    if vary:
        axes = options.pairs("--vary", vary)
        if len(axes) < len(vary):
            raise invalid("--vary", vary, "give each key once, with commas between its values")
        with output.running(out) as progress:
            tables["sweep"] = table = mrpopt.sweep(
                problem,
                {key: options.series(key, text) for key, text in axes.items()},
                paired=paired,
                hold=hold,
                strategy=options.strategy(strategy, strategy_options),
                seed=seed,
                max_evaluations=max_evaluations,
                time_limit=time_limit,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )
        data |= table.attrs | {"rows": output.records(table)}
        blocks += studies.sweep(table)
    if slopes is not None:
        tables["elasticities"] = slopes
        data["elasticities"] = output.records(slopes)
        blocks += studies.elasticities(slopes)
    output.answer(as_json, data, blocks)
    if out is not None:
        plots: dict[str, Any] = {}
        for y in ("cost", "availability") if vary else ():
            plots[f"sweep_{y}"] = partial(mrpopt.plots.sweep, table, y)
        if slopes is not None:
            plots["elasticities"] = partial(mrpopt.plots.elasticities, slopes)
        output.save(out, tables, plots)


def frontier(
    model: options.Model,
    settings: options.Settings = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Trace cost against availability: what does the next nine cost?

    The model's availability target is ignored, and its other requirements are kept.

    \b
    Example:
      mrpopt frontier model.toml --out frontier
    """
    from mrpopt.present import studies

    problem = options.load(model, settings)
    output.check_folder(out)
    with output.searching() as progress:
        table = mrpopt.frontier(
            problem, time_limit=time_limit, progress=lambda p: progress(p._replace(cost=None))
        )
    output.answer(as_json, table.attrs | {"rows": output.records(table)}, studies.frontier(table))
    if out is not None:
        plots = {"frontier": partial(mrpopt.plots.frontier, table)} if len(table) else {}
        output.save(out, {"frontier": table}, plots)
    raise typer.Exit(0 if len(table) else 1)
