"""The command that shows how today's design behaves."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import mrpopt
from mrpopt._checks import invalid, unknown
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.errors import InputError, TooLargeError
from mrpopt.present.text import terminal, words
from mrpopt.present.text.blocks import Paragraph

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt import Evaluation, Problem

Tables = dict[str, "pd.DataFrame"]


def evaluate(
    model: options.Model,
    settings: options.Settings = None,
    method: Annotated[
        str,
        option(metavar="NAME", help="recursion (the default), or matrix for the paper's method."),
    ] = "recursion",
    at: Annotated[
        str | None,
        option(
            metavar="TIMES",
            help="Also give the measures and the risk of a shortage at these times, such as 7,30.",
        ),
    ] = None,
    wait: Annotated[
        str | None,
        option(
            metavar="TIMES",
            help="Also give the chance of waiting longer than these times for a repairer.",
        ),
    ] = None,
    start: Annotated[
        str,
        option(
            metavar="STATE",
            help="The starting state for the MTTF and the shortage risk: vacation (the default) "
            "or full-crew.",
        ),
    ] = "vacation",
    cumulative: Annotated[
        bool, option("--cumulative", help="Total the measures and the cost up to each --at time.")
    ] = False,
    down: Annotated[
        list[str] | None,
        option(
            metavar="N",
            help="With --at, the number of machines down at time 0. For a workshop, give KIND=N "
            "for each kind.",
        ),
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
    from mrpopt.present.text import evaluation as describe
    from mrpopt.problem.problem import evaluator_of

    problem = options.load(model, settings)
    output.check_folder(out)
    if at is None and (cumulative or down):
        raise InputError("--cumulative and --down are for the measures over time: give --at too")
    first_state = _first_state(problem, down) if down else None
    with terminal.progress("Solving"):
        evaluation = problem.evaluate(method=method, seed=seed)  # type: ignore[arg-type]
    data, system, unit = evaluation.to_dict(), evaluation.system, problem.time_unit
    start_notes = _apply_start(start, problem, evaluation, data)
    notes = list(evaluator_of(problem).unscaled_rate_notes())
    blocks = [*describe.account(problem, evaluation, data["measures"], notes), *start_notes]

    tables: Tables = {}
    if at is not None:
        times = options.times("--at", at, problem)
        if "mttf" in data["measures"]:
            tables["shortage_risk"] = mrpopt.shortage_risk(system, times, start)
            blocks.append(describe.shortage_risk(tables["shortage_risk"], unit))
        # The transient measures can be too large to compute when the risk is not. The risk alone
        # is then enough, unless --cumulative or --down asked for those measures.
        is_optional = tables and not cumulative and not down
        with suppress(*([TooLargeError] if is_optional else [])):
            tables["transient"] = mrpopt.transient(problem, times, first_state, cumulative)
            blocks.append(describe.over_time(tables["transient"], evaluation.measures.extra))
            if not down and data["start"] != "own":
                text = "It begins with no machine down and the whole crew present (--down)."
                blocks.append(Paragraph(text, "aside"))
    if wait is not None:
        tables["wait_risk"] = mrpopt.wait_risk(system, options.times("--wait", wait, problem))
        blocks.append(describe.wait_risk(tables["wait_risk"], unit))
    output.answer(as_json, data | {k: output.records(x) for k, x in tables.items()}, blocks)
    if out is not None:
        _save(out, evaluation, data, tables, unit, start)


def _first_state(problem: "Problem", down: list[str]) -> Any:
    """Turn --down into a start for `transient`. A kind that is not named has no machine down."""
    from mrpopt.model.normal_form import model_of

    kinds = model_of(problem.system).parts
    # Accept "a=1,b=2" too. In a text with only one "=", any comma is part of the kind's name.
    texts = [x for text in down for x in (text.split(",") if text.count("=") > 1 else [text])]
    counts = logs.counts("--down", texts)
    if not isinstance(counts, dict):
        if len(kinds) > 1 and counts != 0:
            raise invalid("--down", counts, f'name the kind, as in --down "{kinds[0]}={counts}"')
        counts = {kinds[0]: counts}
    for kind, count in counts.items():
        if kind not in kinds:
            raise unknown("kind", kind, filter(None, kinds))
        if type(count) is not int or count < 0:
            raise invalid("--down", count, "give a whole number of machines, 0 or more")
    state = tuple(counts.get(kind, 0) for kind in kinds)
    return state if len(kinds) > 1 else state[0]


def _apply_start(
    start: Any, problem: "Problem", evaluation: "Evaluation", data: dict[str, Any]
) -> list[Paragraph]:
    """Put the start, and the MTTF from it, into `data`. Return the notes that explain them."""
    from mrpopt.solver.passage import start_of

    system = evaluation.system
    data["start"] = start_of(system, start)
    if "mttf" not in data["measures"]:
        return []
    with suppress(TooLargeError):
        data["measures"]["mttf"] = mrpopt.mttf(system, start)
    flag = "" if data["start"] == "own" else " (--start)"
    notes = [f"mttf counts {words.start(data['start'], bool(system.conditions))}{flag}."]
    is_required = problem.require.mttf or problem.require.shortage_risk
    if is_required and data["start"] != start_of(system, "vacation"):
        notes.append("The requirements count from the default start.")
    return [Paragraph(note, "aside") for note in notes]


def _save(
    out: str,
    evaluation: "Evaluation",
    data: dict[str, Any],
    tables: Tables,
    unit: str | None,
    start: Any,
) -> None:
    import pandas as pd

    from mrpopt.solver.choice import capabilities_of

    system, plots = evaluation.system, dict[str, Any]()
    if data["measures"].pop("kinds", None):
        tables["kinds"] = output.kinds_table(evaluation)
    else:
        plots["number_failed"] = partial(mrpopt.plots.number_failed, system)
    if capabilities_of(system).markov_chain:
        plots["transitions"] = partial(mrpopt.plots.transitions, system, None)
    plot_of_table = {
        "shortage_risk": partial(mrpopt.plots.shortage_risk, system, unit, start),
        "wait_risk": partial(mrpopt.plots.wait_risk, system, unit),
        "transient": partial(mrpopt.plots.transient, tables.get("transient"), "availability"),
    }
    plots |= {name: draw for name, draw in plot_of_table.items() if name in tables}
    inputs = {k: x for k, x in data["system"].items() if not isinstance(x, list | tuple)}
    row = inputs | {"cost": data["cost"]} | data["measures"]
    output.save(out, {"measures": pd.DataFrame([row]), **tables}, plots, ("png", "pdf"))
