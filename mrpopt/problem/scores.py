"""The verdict on many designs at once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fleet import System
from mrpopt.problem.criteria import SEARCHING, field_value, shown_design
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import Limit, shortfall
from mrpopt.problem.objective import Quantities, design_quantities, weighted
from mrpopt.problem.space import DECISIONS, Design
from mrpopt.problem.spec import Spec
from mrpopt.solver.designs import mttf_of_designs, shortage_chance_of_designs, solve_designs
from mrpopt.solver.measures import Measures, solve

Designs = Array  # of floats, with a row for each axis of the space and a column for each design
Values = dict[str, Array]

_CLOSE = 1e-10  # far above the difference between the shared and the single solve


@dataclass(frozen=True)
class Scores:
    """Solved designs: their quantities without stress, and whether each meets every limit."""

    spec: Spec
    designs: Designs
    quantities: Values
    served: Array

    @property
    def size(self) -> int:
        return len(self.served)

    @property
    def cost(self) -> Array:
        return self.quantities["cost"]

    @property
    def objective(self) -> Array:
        return self.quantities["cost" if self.spec.goal == "cost" else "unavailability"]

    @cached_property
    def cases(self) -> list[Values]:
        """Every quantity in every case, where `score` went only as far as its verdict needed."""
        spec, designs = self.spec, self.designs
        steady = [_steady(spec, case, designs) for case in range(1, len(spec.stress) + 1)]
        return [x | _over_time(spec, i, designs) for i, x in enumerate([self.quantities, *steady])]

    def design(self, column: int) -> Design:
        return self.spec.space.typed(self.designs[:, column].tolist())

    def shortfalls(self) -> Array:
        return np.full(self.size, shortfall(self.spec.limits, self.cases), float)

    def evaluation(self, column: int) -> Evaluation:
        cases = [{name: float(row[column]) for name, row in x.items()} for x in self.cases]
        return _Deferred(self.spec, self.design(column), cases)


class _Deferred(Evaluation):
    """An evaluation from a batch, whose system and measures are made only if they are asked for."""

    _design: Design
    _spec: Spec

    def __init__(self, spec: Spec, design: Design, cases: Sequence[Quantities]) -> None:
        cost, unmet, missed = spec.verdict(cases)
        vars(self).update(cost=cost, unmet=unmet, shortfall=missed)
        vars(self).update(_spec=spec, _cases=cases, _design=design, _searched=spec.searched)

    @cached_property
    def system(self) -> System:
        return self._spec.system_at(self._design)

    @cached_property
    def measures(self) -> Measures:
        return solve(self.system)


def score(spec: Spec, designs: Designs, cutoff: float = math.inf) -> Scores:
    """Solve and price designs. Each verdict is the very one that `Problem.evaluate` gives.

    A design is taken through the stress cases and the risks only while it passes. One whose
    objective is above `cutoff` counts as not served. The designs must be `Spec.allowed`.
    """
    if not spec.in_batches:
        return _one_by_one(spec, designs)
    scores = Scores(spec, designs, _steady(spec, 0, designs), np.ones(designs.shape[1], bool))
    served = scores.served
    if cutoff < math.inf:
        served &= scores.objective <= cutoff
    for limit in _limits(spec, 0, linear=True):
        served &= limit.met(scores.quantities)
    cases = range(len(spec.stress) + 1)
    for case, linear in [*((x, True) for x in cases[1:]), *((x, False) for x in cases)]:
        if (limits := _limits(spec, case, linear)) and len(columns := np.flatnonzero(served)):
            values = (_steady if linear else _over_time)(spec, case, designs[:, columns])
            for limit in limits:
                served[columns] &= limit.met(values)
    return scores


def _limits(spec: Spec, case: int, linear: bool) -> list[Limit]:
    return [limit for limit in spec.limits if (limit.case, limit.linear) == (case, linear)]


def _steady(spec: Spec, case: int, designs: Designs) -> Values:
    values = _priced(spec, case, designs, shared=True)
    close = np.zeros(designs.shape[1], dtype=bool)
    for limit in _limits(spec, case, linear=True):
        over = values[limit.key(limit.over)]
        close |= abs(over - limit.ratio * values[limit.under]) <= _CLOSE * over + limit.slack
    if (budget := spec.require.budget) is not None and not case:
        sizes = {name: abs(weight) for name, weight in spec.cost_weights.items()}
        close |= abs(values["cost"] - budget) <= _CLOSE * weighted(sizes, values)
    if close.any():  # rounding could tip these, so they are solved again one by one
        for name, row in _priced(spec, case, designs[:, close], shared=False).items():
            values[name][close] = row
    return values


def _priced(spec: Spec, case: int, designs: Designs, shared: bool) -> Values:
    values = _in_runs(spec, case, designs, partial(solve_designs, shared=shared))
    values |= design_quantities(designs[0], designs[1], designs[3])
    values["one"] = np.ones(designs.shape[1])
    fields = dict(spec.space.decided(designs))

    def lookup(name: str) -> Any:
        if name not in spec.fields:
            return values[name]
        return field_value(lambda x: fields[x] if x in fields else getattr(spec.system, x), name)

    def where(column: int) -> str:
        return shown_design(spec, spec.system_at(spec.space.typed(designs[:, column].tolist())))

    spec.complete(values, lookup, where)
    values["cost"] = np.zeros(designs.shape[1]) + values["cost"]
    return values


def _one_by_one(spec: Spec, designs: Designs) -> Scores:
    """For a model or a formula that the solver does not take in batches."""
    systems = (spec.system_at(spec.space.typed(design)) for design in designs.T.tolist())
    found = [spec.solve(system, efforts=SEARCHING)[1] for system in systems]
    cases = [
        {name: np.array([x[name] for x in rows]) for name in rows[0] if name != "intervals"}
        for rows in zip(*found, strict=True)
    ]
    scores = Scores(spec, designs, cases[0], np.array([not spec.verdict(x)[2] for x in found]))
    vars(scores)["cases"] = cases
    return scores


def _over_time(spec: Spec, case: int, designs: Designs) -> Values:
    return _in_runs(spec, case, designs, partial(passages, spec))


def passages(spec: Spec, system: System, five: Array) -> Values:
    """The required quantities that are no means over the stationary distribution."""
    values = {"mttf": mttf_of_designs(system, five)} if spec.require.mttf else {}
    if risk := spec.require.shortage_risk:
        values["shortage_risk"] = shortage_chance_of_designs(system, five, risk.within)
    return values


def _in_runs(
    spec: Spec, case: int, designs: Designs, solver: Callable[[System, Array], Values]
) -> Values:
    """The solver varies the paper's five, so it is called once for each run of the other values."""
    five, further = np.split(designs, [len(DECISIONS)])
    if not further.size:
        return solver(spec.cases(spec.system)[case], five)
    parts = []
    starts = np.flatnonzero(np.diff(further).any(axis=0)) + 1
    for run in np.split(designs, starts, axis=1):
        system = spec.system_at(spec.space.typed(run[:, 0].tolist()))
        parts.append(solver(spec.cases(system)[case], run[: len(DECISIONS)]))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
