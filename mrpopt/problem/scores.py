"""Solve, price and judge a batch of designs at once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fleet import System
from mrpopt.problem.criteria import describe_design, field_value
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.limits import Limit, shortfall
from mrpopt.problem.objective import MINIMISED, Quantities, design_quantities, weighted
from mrpopt.problem.space import DECISIONS, Design
from mrpopt.problem.stopping import SEARCHING
from mrpopt.solver.designs import mttf_of_designs, shortage_chance_of_designs, solve_designs
from mrpopt.solver.measures import Measures, solve

Designs = Array  # floats, with a row for each axis of the space and a column for each design
Values = dict[str, Array]

_CLOSE = 1e-10  # This far exceeds the rounding difference between a shared and a single solve.


@dataclass(frozen=True)
class Scores:
    """A batch of solved designs.

    Attributes:
        quantities: the quantities of each design without stress.
        served: whether each design meets every limit.
        known_cases: the quantities in every case, if they are already known.
    """

    evaluator: Evaluator
    designs: Designs
    quantities: Values
    served: Array
    known_cases: list[Values] | None = None

    @property
    def size(self) -> int:
        return len(self.served)

    @property
    def cost(self) -> Array:
        return self.quantities["cost"]

    @property
    def objective(self) -> Array:
        return self.quantities[MINIMISED[self.evaluator.goal]]

    @cached_property
    def cases(self) -> list[Values]:
        """Every quantity in every case, including those that `score` skipped."""
        if self.known_cases:
            return self.known_cases
        evaluator, designs = self.evaluator, self.designs
        stressed = [_long_run(evaluator, i, designs) for i in range(1, len(evaluator.stress) + 1)]
        long_run = [self.quantities, *stressed]
        return [x | _over_time(evaluator, i, designs) for i, x in enumerate(long_run)]

    def design(self, column: int) -> Design:
        return self.evaluator.space.typed(self.designs[:, column].tolist())

    def shortfalls(self) -> Array:
        return np.full(self.size, shortfall(self.evaluator.limits, self.cases), float)

    def evaluation(self, column: int) -> Evaluation:
        cases = [{name: float(row[column]) for name, row in x.items()} for x in self.cases]
        return _Deferred(self.evaluator, self.design(column), cases)


class _Deferred(Evaluation):
    """An evaluation from a batch, whose system and measures are made only if they are asked for."""

    _design: Design
    _evaluator: Evaluator

    def __init__(self, evaluator: Evaluator, design: Design, cases: Sequence[Quantities]) -> None:
        cost, unmet, missed = evaluator.verdict(cases)
        public = {"cost": cost, "unmet": unmet, "shortfall": missed}
        private = {"_evaluator": evaluator, "_cases": cases, "_searched": evaluator.searched}
        for name, value in (public | private | {"_design": design}).items():
            object.__setattr__(self, name, value)

    @cached_property
    def system(self) -> System:
        return self._evaluator.system_at(self._design)

    @cached_property
    def measures(self) -> Measures:
        return solve(self.system)


def score(evaluator: Evaluator, designs: Designs, cutoff: float = math.inf) -> Scores:
    """Solve and price designs. Each verdict is exactly that of `Problem.evaluate`.

    Once a design fails a limit, its remaining stress cases and risks are skipped. A design whose
    objective is above `cutoff` may be marked as failing. The designs must be `Evaluator.allowed`.
    """
    if not evaluator.capabilities.batches:
        return _one_by_one(evaluator, designs)
    served = np.ones(designs.shape[1], bool)
    scores = Scores(evaluator, designs, _long_run(evaluator, 0, designs), served)
    if cutoff < math.inf:
        served &= scores.objective <= cutoff
    for limit in _limits(evaluator, 0, linear=True):
        served &= limit.met(scores.quantities)
    cases = range(len(evaluator.stress) + 1)
    for case, linear in [*((x, True) for x in cases[1:]), *((x, False) for x in cases)]:
        if (limits := _limits(evaluator, case, linear)) and len(columns := np.flatnonzero(served)):
            values = (_long_run if linear else _over_time)(evaluator, case, designs[:, columns])
            for limit in limits:
                served[columns] &= limit.met(values)
    return scores


def _limits(evaluator: Evaluator, case: int, linear: bool) -> list[Limit]:
    return [limit for limit in evaluator.limits if (limit.case, limit.linear) == (case, linear)]


def _long_run(evaluator: Evaluator, case: int, designs: Designs) -> Values:
    """Return the stationary quantities of the designs in one case, with their cost."""
    values = _solve_and_price(evaluator, case, designs, shared=True)
    close = np.zeros(designs.shape[1], dtype=bool)
    for limit in _limits(evaluator, case, linear=True):
        over = values[limit.key(limit.over)]
        close |= abs(over - limit.ratio * values[limit.under]) <= _CLOSE * over + limit.slack
    if (budget := evaluator.require.budget) is not None and not case:
        sizes = {name: abs(weight) for name, weight in evaluator.cost_weights.items()}
        close |= abs(values["cost"] - budget) <= _CLOSE * weighted(sizes, values)
    if close.any():  # Rounding could change these verdicts, so solve the designs separately.
        for name, row in _solve_and_price(evaluator, case, designs[:, close], shared=False).items():
            values[name][close] = row
    return values


def _solve_and_price(evaluator: Evaluator, case: int, designs: Designs, shared: bool) -> Values:
    values = _in_groups(evaluator, case, designs, partial(solve_designs, shared=shared))
    values |= design_quantities(designs[0], designs[1], designs[3])
    values["one"] = np.ones(designs.shape[1])
    fields = dict(evaluator.space.decided(designs))

    def lookup(name: str) -> Any:
        if name not in evaluator.fields:
            return values[name]
        return field_value(
            lambda x: fields[x] if x in fields else getattr(evaluator.system, x), name
        )

    def where(column: int) -> str:
        return describe_design(evaluator, _system_in(evaluator, designs, column))

    evaluator.add_cost_and_formulas(values, lookup, where)
    values["cost"] = np.zeros(designs.shape[1]) + values["cost"]
    return values


def _system_in(evaluator: Evaluator, designs: Designs, column: int) -> System:
    return evaluator.system_at(evaluator.space.typed(designs[:, column].tolist()))


def _one_by_one(evaluator: Evaluator, designs: Designs) -> Scores:
    """Score designs one at a time, for a model or a formula that cannot be batched."""
    systems = (_system_in(evaluator, designs, column) for column in range(designs.shape[1]))
    solved = [evaluator.solve(system, efforts=SEARCHING).cases for system in systems]
    cases = [
        {
            name: np.array([x.get(name, 0.0) for x in rows])
            for name in rows[0]
            if name != "intervals"
        }
        for rows in zip(*solved, strict=True)
    ]
    served = np.array([not evaluator.verdict(x)[2] for x in solved])
    return Scores(evaluator, designs, cases[0], served, cases)


def _over_time(evaluator: Evaluator, case: int, designs: Designs) -> Values:
    return _in_groups(evaluator, case, designs, partial(passages, evaluator))


def passages(evaluator: Evaluator, system: System, decisions: Array) -> Values:
    """Return the required first-passage quantities: the MTTF and the shortage risk."""
    values = {"mttf": mttf_of_designs(system, decisions)} if evaluator.require.mttf else {}
    if risk := evaluator.require.shortage_risk:
        values["shortage_risk"] = shortage_chance_of_designs(system, decisions, risk.within)
    return values


def _in_groups(
    evaluator: Evaluator, case: int, designs: Designs, solver: Callable[[System, Array], Values]
) -> Values:
    """Call a solver once for each group of adjacent designs that agree on the further axes.

    A batch solver can vary only the paper's five decisions.
    """
    decisions, further = np.split(designs, [len(DECISIONS)])
    if not further.size:
        return solver(evaluator.cases(evaluator.system)[case], decisions)
    parts = []
    starts = np.flatnonzero(np.diff(further).any(axis=0)) + 1
    for group in np.split(designs, starts, axis=1):
        system = _system_in(evaluator, group, 0)
        parts.append(solver(evaluator.cases(system)[case], group[: len(DECISIONS)]))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
