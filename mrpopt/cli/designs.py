"""Commands about one model and its designs."""

import math
import os
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrpopt
from mrpopt._checks import invalid
from mrpopt._files import write_text
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError, TooLargeError, UnsupportedError
from mrpopt.present.text import terminal, words
from mrpopt.present.text.blocks import Block, Paragraph

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt import Evaluation, Result


def init(
    file: Annotated[str, typer.Argument(metavar="[FILE]", help="Where to write.")] = "model.toml",
    path: Annotated[str | None, option("--output", "-o", metavar="FILE", help="The same.")] = None,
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


def evaluate(
    model: options.Model,
    settings: options.Settings = None,
    method: Annotated[
        str, option(metavar="NAME", help="recursion (the default), or the paper's matrix.")
    ] = "recursion",
    at: Annotated[
        str | None, option(metavar="TIMES", help="Give the measures and the risk at these times.")
    ] = None,
    wait: Annotated[
        str | None, option(metavar="TIMES", help="Give the chance of queueing for longer.")
    ] = None,
    start: Annotated[
        str, option(metavar="STATE", help="For mttf and risk: vacation (default) or full-crew.")
    ] = "vacation",
    cumulative: Annotated[
        bool, option("--cumulative", help="Accumulate the measures and the cost up to --at.")
    ] = False,
    down: Annotated[
        int | None, option(metavar="N", help="The machines down at time 0, for the course to --at.")
    ] = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show how today's design behaves, and what it costs.

    \b
    Example:
      mrpopt evaluate model.toml --set standbys=6 --at 7,30
    """
    from mrpopt.present.text import designs
    from mrpopt.solver.choice import capabilities_of
    from mrpopt.solver.passage import start_of

    problem = options.load(model, settings)
    output.check_folder(out)
    choice: Any = method
    began: Any = start
    with terminal.progress("Solving"):
        evaluation = problem.evaluate(method=choice, seed=seed)
    system, unit, data = evaluation.system, problem.time_unit, evaluation.to_dict()
    data["start"], notes = start_of(system, began), []
    if "mttf" in data["measures"]:
        with suppress(TooLargeError):
            data["measures"]["mttf"] = mrpopt.mttf(system, began)
        counts = f"mttf counts {words.start(data['start'], bool(system.conditions))}"
        notes = [Paragraph(counts + ("." if data["start"] == "own" else " (--start)."), "aside")]
        is_required = problem.require.mttf or problem.require.shortage_risk
        if is_required and data["start"] != start_of(system, "vacation"):
            notes.append(Paragraph("The requirements count from the default start.", "aside"))
    blocks: list[Block] = [*designs.evaluation(problem, evaluation, data["measures"]), *notes]
    tables = {}
    if at is None and (cumulative or down is not None):
        raise InputError("--cumulative and --down are for the course over time: give --at too")
    if at is not None:
        times = options.times("--at", at, problem)
        if "mttf" in data["measures"]:
            tables["shortage_risk"] = mrpopt.shortage_risk(system, times, began)
            blocks.append(designs.shortage_risk(tables["shortage_risk"], unit))
        # The risk reaches times and sizes that the whole course does not.
        with suppress(*([TooLargeError] if tables and not cumulative and down is None else [])):
            tables["transient"] = mrpopt.transient(problem, times, down, cumulative)
            blocks.append(designs.course(tables["transient"], evaluation.measures.extra))
            if down is None and data["start"] != "own":
                began_as = "It begins with no machine down and the whole crew present (--down)."
                blocks.append(Paragraph(began_as, "aside"))
    if wait is not None:
        tables["wait_risk"] = mrpopt.wait_risk(system, options.times("--wait", wait, problem))
        blocks.append(designs.wait_risk(tables["wait_risk"], unit))
    output.answer(as_json, data | {k: output.records(x) for k, x in tables.items()}, blocks)

    if out is not None:
        import pandas as pd

        plots: dict[str, Any] = {}
        if not data["measures"].pop("kinds", None):
            plots["number_failed"] = partial(mrpopt.plots.number_failed, system)
        else:
            tables["kinds"] = _kinds(evaluation)
        if capabilities_of(system).markov_chain:
            plots["transitions"] = partial(mrpopt.plots.transitions, system, None)
        of_tables = {
            "shortage_risk": partial(mrpopt.plots.shortage_risk, system, unit, began),
            "wait_risk": partial(mrpopt.plots.wait_risk, system, unit),
            "transient": partial(mrpopt.plots.transient, tables.get("transient"), "availability"),
        }
        plots |= {name: draw for name, draw in of_tables.items() if name in tables}
        inputs = {k: x for k, x in data["system"].items() if k not in ("conditions", "kinds")}
        row = inputs | {"cost": data["cost"]} | data["measures"]
        output.save(out, {"measures": pd.DataFrame([row]), **tables}, plots)


def _kinds(at: "Evaluation") -> "pd.DataFrame":
    import pandas as pd

    fields = at.system.to_dict()["kinds"]
    return pd.DataFrame([kind | at.measures.kinds[kind["name"]].to_dict() for kind in fields])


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
    from mrpopt.search.result import row, table_1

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

    data, blocks = result.to_dict(), [*designs.result(result)]
    best = table_1(result, math.inf if by_standbys else 1000) if by_standbys or as_json else None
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
    from mrpopt.studies.folder import table

    searched = evaluator_of(result.problem).searched
    found = [result.best, *result.runners_up] if result.best else []
    tables = {"designs": table([row(evaluation) for evaluation in found], columns(searched))}
    if result.best and result.best.measures.kinds:
        tables["kinds"] = _kinds(result.best)
    with suppress(UnsupportedError):
        tables["best_by_standbys"] = result.best_by_standbys()
    plots = {
        "cost_map": partial(mrpopt.plots.cost_map, result),
        "rate_map_cost": partial(mrpopt.plots.rate_map, result, "cost"),
        "rate_map_availability": partial(mrpopt.plots.rate_map, result, "availability"),
    }
    shown = result.best or result.closest
    output.save(out, tables, plots if shown and capabilities_of(shown.system).markov_chain else {})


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
