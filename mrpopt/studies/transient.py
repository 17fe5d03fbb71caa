"""Compute every measure and the cost as functions of time."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import check
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.normal_form import value_of
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.result import Result
from mrpopt.solver.over_time import RATIOS, measures_over_time, states_over_time
from mrpopt.solver.risk import checked_times
from mrpopt.studies.simulate import problem_of

if TYPE_CHECKING:
    import pandas as pd


def transient(
    model: System | Problem | Result,
    times: float | Iterable[float],
    start: Any = None,
    cumulative: bool = False,
    *,
    states: bool = False,
) -> "pd.DataFrame":
    """Return every measure and the cost at given times, or accumulated up to them.

    The chain need not have a stationary distribution: it may absorb. If the model has conditions,
    each is taken to last throughout, and the values are weighted by the conditions' shares.

    Args:
        model: a system, today's design of a problem, or the design that a search found.
        times: one time or several.
        start: a state, or a dict or a Series of the probabilities of states. A built-in model's
            states are those of `generator`, or just the number of machines down. With kinds or a
            delay, give a tuple of each kind's number in the shop, and then of any delayed. By
            default no machine is down and the whole crew is present, and a `Chain` is at its start.
        cumulative: give the integral of each mean and flow from time 0. A ratio, such as
            `fill_rate`, is then that of the integrals. A cost's formula takes the means so far.
        states: add a column for each state's probability, such as "P(B, 2)". With `cumulative`,
            it is the time spent in that state.

    Returns:
        A row for each time, and the columns `time`, each measure, and `cost`. A kind's measure
        has a name such as "diesel.shortage".

    Raises:
        InputError: if the start is not a state, or the chain is too large for so long a time.
        UnsupportedError: for a model that is not one Markov chain, such as one with hours.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> transient(fleet, [0, 50], start=1)["availability"].round(9).tolist()
        [0.0, 0.5]
    """
    import pandas as pd

    problem, grid = problem_of(model), checked_times(times)
    cumulative = check("cumulative", cumulative, bool)
    values = measures_over_time(problem.system, grid, start, cumulative)
    span = grid if cumulative else np.ones(len(grid))
    means, columns = dict[str, Array](), dict[str, Array]()
    for name, x in values.items():
        measure = name.rpartition(".")[2]
        means[name] = x if measure in RATIOS else x / np.where(span, span, 1)
        columns |= {} if measure in ("filled", "unfilled") else {name: x}
    columns["cost"] = _cost(problem, means, span) * span
    if check("states", states, bool):
        for state, column in states_over_time(problem.system, grid, start, cumulative).items():
            parts = state if isinstance(state, tuple) else (state,)
            columns[f"P({', '.join(map(str, parts))})"] = column
    table = pd.DataFrame({"time": grid, **columns})
    table.attrs = {"kind": "transient", "cumulative": cumulative, "time_unit": problem.time_unit}
    return table


def _cost(problem: Problem, means: Mapping[str, Array], span: Array) -> Array:
    """Return the cost per unit of time, from the measures' means over each span of time."""
    evaluator, system = evaluator_of(problem), problem.system
    evaluator.check_inferences(system)
    values = {**means, **design_quantities(system.standbys, crew_size(system), system.repair_rate)}
    values |= {name.replace(" ", "_"): x for name, x in means.items()}
    if len(evaluator.prefixes) == 1:  # A workshop of one kind is solved as one fleet.
        values |= {evaluator.prefixes[0] + name: x for name, x in values.items()}
    values |= {f"{k}standbys": value_of(system, f"{k}standbys") for k in evaluator.prefixes}
    if formula := evaluator.formulas.get("formula"):
        costs = np.zeros(len(span))
        for row in np.flatnonzero(span):
            known = {name: np.broadcast_to(x, len(span))[row] for name, x in values.items()}
            costs[row] = formula.value(evaluator.lookup(system, known))
        values["formula"] = costs
    return np.full(len(span), weighted(evaluator.cost_weights, values))
