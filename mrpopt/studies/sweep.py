"""Sweeps, which show how the answer changes with the inputs."""

import itertools
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from mrpopt._checks import Seed, check, check_type, context, invalid, quoted, several
from mrpopt._files import PathLike
from mrpopt._optimize import Limits, resolve
from mrpopt.errors import TooLargeError, UnsupportedError
from mrpopt.model.fleet import System
from mrpopt.problem import identity
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.keys import full_key
from mrpopt.problem.problem import Problem, evaluator_of, with_settings
from mrpopt.search.result import columns, field_column, row
from mrpopt.search.strategy import Strategy
from mrpopt.studies import folder, manifest
from mrpopt.studies.records import Record, table
from mrpopt.studies.workers import Work, Workers

if TYPE_CHECKING:
    import pandas as pd

_SEARCH_COLUMNS = ("bound", "evaluations", "seconds", "stopped")
# A chain's own fields and measures must not overwrite these entries of a sweep's record.
_OWN_KEYS = ("status", "reason", "mttf", *_SEARCH_COLUMNS, "run_key", "study_stamp")
# Nor may a measure overwrite a varied input. Every input except these has a dot or is a field.
_PLAIN_INPUTS = ("name", "time_unit", "currency", "goal", "today_known", "vacation_policy")


def sweep(
    problem: Problem,
    vary: Mapping[str, Iterable[Any]],
    *,
    paired: bool = False,
    hold: bool = False,
    strategy: str | Strategy = "auto",
    seed: int = 0,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: folder.Report | None = None,
) -> "pd.DataFrame":
    """Optimise again, or evaluate today's design, at each value of one or several inputs.

    Args:
        problem: the problem to start from.
        vary: the values of each input, by the keys that `load` takes in `settings`:
            {"failure_rate": [0.3, 0.9], "costs.idle": [30, 40]}. A searched field is fixed.
        paired: take the first values together, then the second, and so on, instead of every
            combination.
        hold: keep the design in `problem.system`, instead of optimising.
        strategy, seed, max_evaluations, time_limit: as for `optimize`, at each point.
        jobs, scheduler, out, progress: as for `compare`.

    Returns:
        A row for each point, with its `status`, design, cost and measures, and its `mttf` if the
        model has one. Those are missing if no design is feasible. A held design that fails a
        requirement is "infeasible". If a chain's own measure or field has the name of another
        column, its column is "measures.NAME" or "system.NAME".

    Raises:
        InputError: if a key or a value is wrong, or `out` holds another study.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> sweep(problem, {"machines": [15]})["standbys"].tolist()
        [8]
    """
    check_type("problem", problem, Problem)
    chosen, seed = resolve(strategy), check("seed", seed, Seed)
    limits = Limits(max_evaluations, time_limit)
    points = _points(vary, paired, problem.system)
    work: list[Work] = []
    for point in points:
        with context(f"at {', '.join(f'{key} = {quoted(x)}' for key, x in point.items())}: "):
            changed = with_settings(problem, point)
            if hold:
                evaluator_of(changed).origin.require_design()
        optimised = partial(_optimised_row, changed, chosen, seed, limits)
        work.append(partial(_evaluated_row, changed, seed) if hold else optimised)
    study = {
        "kind": "sweep",
        "problem": identity.described(problem),
        "varied": list(points[0]),
        "points": [list(point.values()) for point in points],
        "strategy": None if hold else manifest.name_with_options(chosen),
        "seed": seed,
        **limits.to_dict(),
        "code": {
            "problem": identity.chain_fingerprint(problem) if hold else identity.code_of(problem),
            "strategy": None if hold else manifest.code_of(chosen),
        },
    }
    return summary(*folder.carry_out(study, work, Workers(jobs, scheduler), out, progress))


def _points(vary: Mapping[str, Iterable[Any]], paired: bool, system: System) -> list[Record]:
    """Return each point's settings, under keys that cannot be mistaken for a measure's."""
    if not isinstance(vary, Mapping) or not vary:
        raise invalid("vary", vary, 'give the values of an input, as {"failure_rate": [0.3, 0.9]}')
    axes = {}
    for key, values in vary.items():
        name = field_column(full_key(key, system), _OWN_KEYS)
        axes[name] = [x.item() if hasattr(x, "item") else x for x in several(key, values)]
        for value in axes[name]:
            if not isinstance(value, int | float | str):
                raise invalid(key, value, "give numbers, or times such as '36 h'")
    sizes = [len(values) for values in axes.values()]
    if paired and len(set(sizes)) > 1:
        raise invalid(
            "vary",
            dict(zip(axes, sizes, strict=True)),
            "paired lists must all have the same length",
        )
    folder.check_size(sizes[0] if paired else math.prod(sizes))
    points = zip(*axes.values(), strict=True) if paired else itertools.product(*axes.values())
    return [dict(zip(axes, point, strict=True)) for point in points]


def _evaluated_row(problem: Problem, seed: int) -> Record:
    evaluation = problem.evaluate(seed=seed)
    # A simulation that does not confirm a requirement proves nothing.
    failing = "infeasible" if evaluation.method == "exact" else "not_found"
    return {"status": "feasible" if evaluation.feasible else failing, **_design_row(evaluation)}


def _optimised_row(problem: Problem, strategy: Strategy, seed: int, limits: Limits) -> Record:
    result = folder.run_alone(problem, strategy, seed, limits)
    return folder.outcome(result) | (_design_row(result.best) if result.best else {})


def _design_row(evaluation: Evaluation) -> Record:
    named = row(evaluation, _OWN_KEYS + _PLAIN_INPUTS)
    values = {field_column(name, _OWN_KEYS): value for name, value in named.items()}
    with suppress(UnsupportedError, TooLargeError):  # Not every model has an MTTF.
        values["mttf"] = evaluation.measures.mttf
    return values


def summary(heading: Record, records: list[Record]) -> "pd.DataFrame":
    """Return the table of a sweep's records."""
    study = heading["study"]
    searched = _SEARCH_COLUMNS if study["strategy"] else ()
    design = columns(field_column(name, _OWN_KEYS) for name in study["problem"]["search"])
    design += ["mttf"] if any("mttf" in record for record in records) else []
    leading = [*study["varied"], "status", *design, *searched, "reason"]
    others = dict.fromkeys(name for record in records for name in record if name not in leading)
    spares = [name for name in others if name.endswith(".standbys")]
    before_cost = leading.index("cost", len(study["varied"]))
    frame = table(records, [*leading[:before_cost], *spares, *leading[before_cost:], *others])
    frame.attrs = folder.attributes(heading, "varied", "strategy", "seed")
    frame.attrs["time_unit"] = study["problem"].get("time_unit")
    return frame
