"""The commands `sweep` and `frontier`, which each print a table of many designs."""

from functools import partial
from typing import Annotated, Any

import typer

import mrpopt
from mrpopt._checks import invalid
from mrpopt.cli import options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError
from mrpopt.present.text import terminal
from mrpopt.present.text.blocks import Block

_DEFAULT_QUANTITIES = "cost,unavailability"


def sweep(
    model: options.Model,
    vary: Annotated[
        list[str] | None,
        option(
            metavar="KEY=VALUES",
            help="An input and its values, as 0.3,0.9,1.5 or FIRST:LAST:STEP. Separate values "
            "with | when they contain commas. Repeatable.",
        ),
    ] = None,
    paired: Annotated[
        bool, option("--paired", help="Vary the inputs together, not in every combination.")
    ] = False,
    hold: Annotated[bool, option("--hold", help="Keep today's design at every point.")] = False,
    elasticities: Annotated[
        bool, option("--elasticities", help="Also give the effect of a 1% rise in each rate.")
    ] = False,
    of: Annotated[
        str,
        option(
            metavar="NAMES",
            help=f"The quantities for --elasticities; by default {_DEFAULT_QUANTITIES}.",
        ),
    ] = _DEFAULT_QUANTITIES,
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
    """Vary the inputs, and optimise or evaluate the design at each point.

    With --out each run is saved as it finishes, and the same command resumes.

    \b
    Example:
      mrpopt sweep model.toml --vary machines=10:40:10 --vary costs.repairer=200,400
      mrpopt sweep model.toml --elasticities
    """
    from mrpopt.model.normal_form import FieldKey
    from mrpopt.present.text import remarks, staffing, studies

    problem = options.load(model, settings)
    if not vary and not elasticities:
        raise InputError("there is nothing to sweep: give --vary KEY=VALUES, or --elasticities")
    if of != _DEFAULT_QUANTITIES and not elasticities:
        raise invalid("--of", of, "it applies only to elasticities, so add --elasticities")
    output.check_folder(out)
    data: dict[str, Any] = {}
    blocks: list[Block] = []
    tables = {}
    slopes = (
        mrpopt.elasticities(problem, of=of.replace(" ", "").split(",")) if elasticities else None
    )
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
        blocks += studies.sweep(table, problem)
        varied = [FieldKey.parse(key) for key in table.attrs["varied"]]
        for key in varied if "repairer" not in {key.name for key in varied} else ():
            if key.name.endswith("hours"):
                problems = (problem.replace(**{str(key): x}) for x in set(table[str(key)]))
                blocks += staffing.unpaid_hours(problems)
        if not hold and (table["status"] == "infeasible").any():
            blocks += remarks.fixed_fields(problem)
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
    objectives: Annotated[
        str | None,
        option(metavar="A,B", help="Two measures or the cost, such as cost,queue_wait."),
    ] = None,
    strategy: Annotated[
        str, option(metavar="NAME", help="auto (the default), exhaustive, optuna or pymoo.")
    ] = "auto",
    seed: options.Seed = 0,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """List the best trade-offs between cost and availability, or two other objectives.

    A requirement on an objective is ignored, and the others are kept. It stops
    after a minute, unless --time-limit says otherwise.

    \b
    Example:
      mrpopt frontier model.toml --out frontier
    """
    from mrpopt._optimize import Limits
    from mrpopt.present.text import remarks, studies
    from mrpopt.studies.frontier import front_table, trace_front

    problem = options.load(model, settings)
    output.check_folder(out)
    with terminal.progress("Tracing") as update:
        front = trace_front(
            problem,
            Limits(max_evaluations, time_limit),
            None,
            None if objectives is None else [name.strip() for name in objectives.split(",")],
            strategy,
            seed,
            lambda share: update(f"{share:.1%} of the designs solved or ruled out"),
        )
    table = front_table(problem, front)
    blocks = [*studies.frontier(table), *(remarks.fixed_fields(problem) if table.empty else ())]
    output.answer(as_json, table.attrs | {"rows": output.records(table)}, blocks)
    if out is not None:
        plots = {"frontier": partial(mrpopt.plots.frontier, table)} if len(table) else {}
        output.save(out, {"frontier": table}, plots)
    raise typer.Exit(0 if len(table) else 1)
