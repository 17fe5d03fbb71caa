"""The verdict on many designs at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrpopt.problem.objective import design_quantities, shortfall, weighted
from mrpopt.problem.space import DECISIONS, Design
from mrpopt.problem.spec import Evaluation, Spec
from mrpopt.solver.designs import solve_designs
from mrpopt.solver.measures import Measures, solve
from mrpopt.solver.recursion import Array
from mrpopt.system.fleet import System

Designs = Array  # of floats, with a row for each axis of the space and a column for each design

_CLOSE = 1e-10  # far above the difference between the shared and the single solve


@dataclass(frozen=True)
class Scores:
    """Solved designs, with their costs and whether each meets the service limits."""

    spec: Spec
    designs: Designs
    quantities: dict[str, Array]
    cost: Array
    served: Array

    @property
    def size(self) -> int:
        return len(self.cost)

    def design(self, column: int) -> Design:
        return self.spec.space.typed(self.designs[:, column].tolist())

    def shortfalls(self) -> Array:
        return np.full(self.size, shortfall(self.spec.limits, self.quantities), float)

    def evaluation(self, column: int) -> Evaluation:
        values = {name: float(row[column]) for name, row in self.quantities.items()}
        return _Deferred(self.spec, self.design(column), values)


class _Deferred(Evaluation):
    """An evaluation from a batch, whose system and measures are made only if they are asked for."""

    _design: Design

    def __init__(self, spec: Spec, design: Design, values: dict[str, float]) -> None:
        cost, unmet, missed = spec.verdict(values)
        vars(self).update(cost=cost, unmet=unmet, shortfall=missed)
        vars(self).update(_spec=spec, _values=values, _design=design)

    @cached_property
    def system(self) -> System:
        return self._spec.system_at(self._design)

    @cached_property
    def measures(self) -> Measures:
        return solve(self.system)


def score(spec: Spec, designs: Designs) -> Scores:
    """Solve and price designs. Each verdict is the very one that `Problem.evaluate` gives."""
    size, values = designs.shape[1], _solved(spec, designs, shared=True)
    cost = np.zeros(size) + weighted(spec.cost_weights, values)

    close = np.zeros(size, dtype=bool)
    for limit in spec.limits:
        over = values[limit.over]
        close |= abs(over - limit.ratio * values[limit.under]) <= _CLOSE * over + limit.slack
    if (budget := spec.require.budget) is not None:
        reward = spec.costs.vacation_reward * values["on_vacation"]
        close |= abs(cost - budget) <= _CLOSE * (budget + reward)
    if close.any():  # rounding could tip these, so they are solved again one by one
        for name, row in _solved(spec, designs[:, close], shared=False).items():
            values[name][close] = row
        cost[:] = weighted(spec.cost_weights, values)

    served = np.ones(size, dtype=bool)
    for limit in spec.limits:
        served &= limit.met(values)
    return Scores(spec, designs, values, cost, served)


def _solved(spec: Spec, designs: Designs, shared: bool) -> dict[str, Array]:
    """The solver varies the paper's five, so it is called once for each run of the other values."""
    five, further = np.split(designs, [len(DECISIONS)])
    priced = design_quantities(five[0], five[1], five[3])
    if not further.size:
        return solve_designs(spec.system, five, shared) | priced
    parts = []
    starts = np.flatnonzero(np.diff(further).any(axis=0)) + 1
    for run in np.split(designs, starts, axis=1):
        system = spec.system_at(spec.space.typed(run[:, 0].tolist()))
        parts.append(solve_designs(system, run[: len(DECISIONS)], shared))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | priced
