"""The sensitivity of the cost and of any measure to each rate."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from mrpopt._checks import Time, check, invalid, several, unknown
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.slopes import slopes_in_each_case
from mrpopt.search.result import Result
from mrpopt.solver.measures import names_in, solve
from mrpopt.solver.passage import mttf
from mrpopt.solver.sensitivity import by_differences, continuous_fields
from mrpopt.studies import folder
from mrpopt.studies.simulate import problem_of

if TYPE_CHECKING:
    import pandas as pd

_OVER_TIME = ("mttf", "reliability")


def elasticities(
    problem: Problem | System | Result,
    system: System | Result | None = None,
    *,
    of: Sequence[str] = ("cost", "unavailability"),
    relative: bool = True,
    time: float | None = None,
) -> "pd.DataFrame":
    """By how many percent each quantity rises when a rate rises by 1%, with the design held.

    The derivatives of the cost and the stationary measures are those of `derivatives`. The others
    are by Richardson extrapolation, to about ten digits.

    Args:
        problem: the prices, and today's design; or a system alone.
        system: another design.
        of: the cost, any measure, "mttf", or "reliability": the chance of no shortage up to `time`.
        relative: if false, give the derivatives themselves.
        time: for the reliability.

    Returns:
        A row for each rate and each other continuous field that is set: `rate`, `value` and a
        column for each quantity.

    Raises:
        InputError: if a quantity is unknown.
        UnsupportedError: if the model is simulated.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> elasticities(fleet, of=["mttf"])["mttf"].round(9).tolist()
        [-1.0, 0.0, 0.0]
    """
    problem = problem_of(problem) if system is None or not isinstance(problem, Problem) else problem
    names, s = several("of", of), problem.system if system is None else as_system(system)
    at = None  # a chain that absorbs may have no stationary law, and is not asked for one in vain
    if any(name not in _OVER_TIME for name in names):
        at = problem.evaluate(None if system is None else s)
        s = at.system
    elif system is None:
        evaluator_of(problem).origin.require_design()
    known = names_in(at.measures) if at else []
    measured = {name: _measured(name, time, known) for name in names if name != "cost"}
    levels = {name: of_design(s) for name, of_design in measured.items()}
    levels |= {"reliability": 1 + levels["reliability"]} if "reliability" in levels else {}
    levels = {name: abs(at.cost) if at and name == "cost" else levels[name] for name in names}
    rows = []
    for rate in (name for name in continuous_fields(s) if _is_stated(s, name)):
        value, exact = (
            value_of(s, rate),
            slopes_in_each_case(evaluator_of(problem), s, rate)[0] if at else {},
        )
        row = {"rate": rate, "value": value}
        for name, level in levels.items():
            key = name.replace(" ", "_")
            is_exact = key in exact and key not in _OVER_TIME
            slope = exact[key] if is_exact else by_differences(s, rate, measured[name])
            row[name] = (value * slope / level + 0.0 if level else math.nan) if relative else slope
        rows.append(row)
    frame = folder.table(rows, ["rate", "value", *levels])
    frame.attrs = {"kind": "elasticities", "relative": relative}
    return frame


def _measured(name: str, time: float | None, known: list[str]) -> Callable[[System], float]:
    """How to find a quantity. Of the reliability it is less 1, to keep a small risk's digits."""
    if name == "mttf":
        return lambda s: mttf(model_of(s).unnamed.system)
    if name == "reliability":
        from mrpopt.solver.risk import shortage_chance

        if time is None:
            raise invalid("time", time, "the reliability is up to a time, so give one")
        until = check("time", time, Time)
        return lambda s: -shortage_chance(model_of(s).unnamed.system, until)
    if name not in known and name.rpartition(".")[2] not in known:
        raise unknown("quantity", name, ["cost", "reliability", *known])
    return lambda s: solve(s)[name]


def _is_stated(system: System, name: str) -> bool:
    kind, _, own = name.rpartition(".")
    if not kind:
        return system.to_dict().get(name) is not None
    return bool(value_of(system, name)) and own not in ("delay_cv", "repair_cv")
