"""The commands that start a model, optimise it and export it."""

import math
import os
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Annotated

import typer

import mrpopt
from mrpopt._checks import invalid
from mrpopt._files import write_text
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.errors import UnsupportedError
from mrpopt.present.text import terminal
from mrpopt.present.text.blocks import Paragraph

if TYPE_CHECKING:
    from mrpopt import Result


def init(
    file: Annotated[str, typer.Argument(metavar="[FILE]", help="Where to write.")] = "model.toml",
    path: Annotated[
        str | None,
        option("--output", "-o", metavar="FILE", help="Where to write, in place of FILE."),
    ] = None,
    force: Annotated[bool, option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented model to start from.

    \b
    Example:
      mrpopt init model.toml
    """
    path = file if path is None else path
    if os.path.exists(path) and not force:
        raise invalid("file", path, "it exists already; give another name, or --force")
    write_text(path, (resources.files("mrpopt") / "problem" / "starter.toml").read_text("utf-8"))
    terminal.show([Paragraph(f"Wrote {path}. Put in your numbers, then: mrpopt optimize {path}")])


def optimize(
    model: options.Model,
    settings: options.Settings = None,
    strategy: options.StrategyName = "auto",
    strategy_options: options.StrategyOptions = None,
    seed: options.Seed = 0,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    by_standbys: Annotated[
        bool, option("--by-standbys", help="Also give the best design for each number of spares.")
    ] = False,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the cheapest design that meets the requirements.

    At a limit, or on Ctrl-C, it prints the best design so far.

    \b
    Example:
      mrpopt optimize model.toml --set require.availability=0.999
      mrpopt optimize model.toml --strategy optuna --option sampler=random --seed 1
    """
    from mrpopt.present.text import designs
    from mrpopt.present.text.result import account
    from mrpopt.search.result import best_by_standbys_of, row

    problem = options.load(model, settings)
    name = "exhaustive" if by_standbys and strategy == "auto" else strategy
    chosen = options.strategy(name, strategy_options)
    if by_standbys and chosen.name != "exhaustive":
        raise invalid("--strategy", strategy, "--by-standbys needs exhaustive, so leave one out")
    output.check_folder(out)
    with output.searching(problem.goal) as progress:
        result = mrpopt.optimize(
            problem,
            chosen,
            seed=seed,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            progress=progress,
        )

    data, blocks = result.to_dict(), [*account(result)]
    best = (
        best_by_standbys_of(result, math.inf if by_standbys else 1000)
        if by_standbys or as_json
        else None
    )
    if best is not None:
        data["best_by_standbys"] = [row(evaluation) for evaluation in best]
        if by_standbys and best:
            blocks.append(designs.design_table(problem, best, "The best for each number of spares"))
    output.answer(as_json, data, blocks)
    if out is not None:
        _save_result(result, out)
    raise typer.Exit(0 if result.best else 1)


def _save_result(result: "Result", out: str) -> None:
    from mrpopt.problem.problem import evaluator_of
    from mrpopt.search.result import columns, row
    from mrpopt.solver.choice import capabilities_of
    from mrpopt.studies.records import table

    searched = evaluator_of(result.problem).searched
    feasible = [result.best, *result.runners_up] if result.best else []
    tables = {"designs": table([row(evaluation) for evaluation in feasible], columns(searched))}
    if result.best and result.best.measures.kinds:
        tables["kinds"] = output.kinds_table(result.best)
    with suppress(UnsupportedError):
        tables["best_by_standbys"] = result.best_by_standbys()
    plots = {
        "cost_map": partial(mrpopt.plots.cost_map, result),
        "rate_map_cost": partial(mrpopt.plots.rate_map, result, "cost"),
        "rate_map_availability": partial(mrpopt.plots.rate_map, result, "availability"),
    }
    answer = result.best or result.closest
    plots = plots if answer and capabilities_of(answer.system).markov_chain else {}
    if answer and evaluator_of(result.problem).model.calendar.has_hours:
        plots["week"] = partial(mrpopt.plots.week, answer.system)
    output.save(out, tables, plots)


def export(
    model: options.Model,
    path: Annotated[
        str, option("--output", "-o", metavar="FILE", help="An .lp, .mps or .nl file.")
    ],
    settings: options.Settings = None,
) -> None:
    """Write the Pyomo model as LP, MPS or NL, with readable names.

    \b
    Example:
      mrpopt export model.toml -o model.mps
    """
    problem = options.load(model, settings)
    output.check_file(path, model)
    with terminal.progress("Writing"):
        mrpopt.export(problem, path)
    terminal.tell(f"Wrote {path}")
