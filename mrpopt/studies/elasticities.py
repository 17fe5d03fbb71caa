"""The sensitivity of the cost and of any measure to each rate."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from mrpopt._checks import Time, check, invalid, several, unknown
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.slopes import slopes_in_each_case
from mrpopt.search.result import Result, column_of
from mrpopt.solver.measures import names_in, solve
from mrpopt.solver.passage import mttf
from mrpopt.solver.risk import checked_times, shortage_chance
from mrpopt.solver.sensitivity import by_differences, continuous_fields
from mrpopt.studies.records import table
from mrpopt.studies.simulate import problem_of

if TYPE_CHECKING:
    import pandas as pd

_OVER_TIME = ("mttf", "reliability")
_INPUT_COLUMNS = ("rate", "value")


def elasticities(
    problem: Problem | System | Result,
    system: System | Result | None = None,
    *,
    of: Sequence[str] = ("cost", "unavailability"),
    relative: bool = True,
    time: float | Sequence[float] | None = None,
) -> "pd.DataFrame":
    """Find the percentage by which each quantity rises when a rate rises by 1%, for one design.

    The derivatives of the cost and the stationary measures are those of `derivatives`. The others
    are found by Richardson extrapolation, to about ten digits.

    Args:
        problem: the prices, and today's design; or a system alone.
        system: the design to use instead of today's.
        of: the cost, any measure, "mttf", or "reliability": the chance of no shortage up to `time`.
        relative: if false, give the derivatives themselves.
        time: the time for the reliability. Several times give its sensitivities as a curve.

    Returns:
        A row for each rate and each other continuous field that is set: `rate`, `value` and a
        column for each quantity. With several times there is a row for each rate at each `time`.

    Raises:
        InputError: if a quantity is unknown.
        UnsupportedError: if the model is simulated.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> elasticities(fleet, of=["mttf"])["mttf"].round(9).tolist()
        [-1.0, 0.0, 0.0]
    """
    if isinstance(time, Iterable):
        if "reliability" not in several("of", of):
            raise invalid("time", time, 'times apply only to of=["reliability"]')
        times = checked_times(time).tolist()
        tables = [elasticities(problem, system, of=of, relative=relative, time=x) for x in times]
        return _over_time(tables, times)
    problem = problem_of(problem) if system is None or not isinstance(problem, Problem) else problem
    names, design = several("of", of), problem.system if system is None else as_system(system)
    evaluator, evaluation = evaluator_of(problem), None
    # A chain that absorbs may have no stationary distribution, so solve for one only if needed.
    if any(name not in _OVER_TIME for name in names):
        evaluation = problem.evaluate(None if system is None else design)
        design = evaluation.system
    elif system is None:
        evaluator.origin.require_design()
    known = names_in(evaluation.measures) if evaluation else []
    functions = {name: _function_for(name, time, known) for name in names if name != "cost"}
    levels = {name: function(design) for name, function in functions.items()}
    if "reliability" in levels:
        levels["reliability"] += 1  # Its function gives the reliability minus 1.
    if evaluation:
        levels["cost"] = abs(evaluation.cost)

    rows, columns = [], {name: column_of(name, _INPUT_COLUMNS) for name in names}
    for rate in (name for name in continuous_fields(design) if _is_stated(design, name)):
        value = value_of(design, rate)
        exact = slopes_in_each_case(evaluator, design, rate)[0] if evaluation else {}
        row = {"rate": rate, "value": value}
        for name, column in columns.items():
            key, level = name.replace(" ", "_"), levels[name]
            is_exact = key in exact and key not in _OVER_TIME
            slope = exact[key] if is_exact else by_differences(design, rate, functions[name])
            elasticity = value * slope / level + 0.0 if level else math.nan
            row[column] = elasticity if relative else slope
        rows.append(row)
    frame = table(rows, [*_INPUT_COLUMNS, *columns.values()])
    frame.attrs = {"kind": "elasticities", "relative": relative}
    return frame


def _over_time(tables: list["pd.DataFrame"], times: list[float]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.concat(tables, keys=times, names=["time"]).reset_index(0).reset_index(drop=True)
    frame.attrs = tables[0].attrs | {"over_time": True}
    return frame


def _function_for(name: str, time: float | None, known: list[str]) -> Callable[[System], float]:
    """Return the function that computes a quantity for a system.

    For the reliability it returns the reliability minus 1, which keeps the digits of a small risk.
    """
    if name == "mttf":
        return lambda system: mttf(model_of(system).unnamed.system)
    if name == "reliability":
        if time is None:
            raise invalid("time", time, "the reliability needs a time, so give one")
        until = check("time", time, Time)
        return lambda system: -shortage_chance(model_of(system).unnamed.system, until)
    if name not in known and FieldKey.parse(name).name not in known:
        raise unknown("quantity", name, ["cost", "reliability", *known])
    return lambda system: solve(system)[name]


def _is_stated(system: System, key: str) -> bool:
    """Return whether the user set this field, as opposed to leaving it at its default."""
    kind, name = FieldKey.parse(key)
    if not kind:
        return system.to_dict().get(key) is not None
    return bool(value_of(system, key)) and name not in ("delay_cv", "repair_cv")
