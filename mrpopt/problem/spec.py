"""A problem in the form that strategies, studies and presenters work with, and its verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.problem.objective import (
    Costs,
    Limit,
    Quantities,
    Requirements,
    cost_terms,
    design_quantities,
    service_limits,
    shortfall,
    weighted,
)
from mrpopt.problem.space import DECISIONS, Design, Range, Space
from mrpopt.solver.measures import Measures, Method, derivatives, solve
from mrpopt.system.fleet import System


@dataclass(frozen=True)
class Origin:
    """What a model file and its settings say of a problem, beyond the problem's public fields.

    Attributes:
        held: decisions held at their value in the system, whatever the search says.
        gaps: searched fields for which the system has only a stand-in, each with the reason.
    """

    held: frozenset[str] = frozenset()
    gaps: tuple[tuple[str, str], ...] = ()

    def require_design(self) -> None:
        if self.gaps:
            raise InputError(self.gaps[0][1])


@dataclass(frozen=True)
class Spec:
    """What a `Problem` comes to: a space of designs, weights to minimise and limits to meet."""

    system: System
    costs: Costs
    require: Requirements
    ranges: Mapping[str, Range]
    origin: Origin

    @cached_property
    def space(self) -> Space:
        return Space.spanned(self.system, self.ranges)

    @cached_property
    def cost_weights(self) -> dict[str, float]:
        return dict(cost_terms(self.costs).values())

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return service_limits(self.require)

    @cached_property
    def levels(self) -> int:
        """How many values the number down can take, in the largest design."""
        largest = self.space.named(tuple(axis.high for axis in self.space.axes))
        return int(largest.get("machines", self.system.machines) + largest["standbys"] + 1)

    def system_at(self, design: Design) -> System:
        changes = self.space.named(design)
        if self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            del changes["vacation_rate"]
        return self.system.replace(**changes)

    def evaluate_at(self, design: Design) -> "Evaluation":
        return self.evaluate(self.system_at(design))

    def evaluate(self, system: System, method: Method = "recursion") -> "Evaluation":
        measures = solve(system, method)
        s = measures.system
        values = vars(measures) | design_quantities(s.standbys, s.repairers, s.repair_rate)
        return Evaluation(s, measures, *self.verdict(values), self, values)

    def verdict(self, values: Quantities) -> tuple[float, tuple[str, ...], float]:
        """The cost of one design, the requirements that it fails, and its shortfall."""
        cost = weighted(self.cost_weights, values)
        unmet = tuple(limit.name for limit in self.limits if not limit.met(values))
        missed = float(shortfall(self.limits, values)) if unmet else 0.0
        if self.require.budget is not None and cost > self.require.budget:
            unmet += ("budget",)
        return cost, unmet, missed

    def slopes(self, at: "Evaluation", name: str) -> dict[str, float]:
        """The derivatives by a field of each measure, of "cost", and of each "excess.NAME"."""
        slopes = derivatives(at.system, name)
        capacity = at.system.repairers if name == "repair_rate" else 0
        design = {"standbys": 0, "repairers": 0, "capacity": capacity}
        found = slopes | {"cost": weighted(self.cost_weights, slopes | design)}
        for limit in self.limits:
            found[f"excess.{limit.name}"] = limit.excess_slope(vars(at.measures), slopes)
        return found


@dataclass(frozen=True)
class Evaluation(Tabular):
    """One design, solved and priced.

    Attributes:
        system: the design.
        measures: how it behaves.
        cost: its cost per unit of time, (31).
        unmet: the names of the requirements that it fails.
        shortfall: how far it is from the service required, as the logarithm of how many times
            over the limits it is. 0 when it meets them.
    """

    system: System
    measures: Measures = field(repr=False)
    cost: float
    unmet: tuple[str, ...]
    shortfall: float
    _spec: Spec = field(repr=False, compare=False)
    _values: Quantities = field(repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.unmet

    @property
    def design(self) -> dict[str, Any]:
        """S, R, V, μ, θ and any further field that is searched, by name."""
        return {name: getattr(self.system, name) for name in (*DECISIONS, *self._spec.ranges)}

    @cached_property
    def excess(self) -> dict[str, float]:
        """A smooth number for each requirement, above 0 exactly when the design fails it."""
        excess = {limit.name: float(limit.excess(self._values)) for limit in self._spec.limits}
        if self.budget_objective is not None:
            excess["budget"] = self.budget_objective
        return {k: max(x, 1e-300) if k in self.unmet else min(x, 0.0) for k, x in excess.items()}

    @property
    def cost_components(self) -> dict[str, float]:
        """The part of the cost due to each price that is not zero. A reward is negative."""
        terms = cost_terms(self._spec.costs).items()
        return {name: weight * self._values[quantity] for name, (quantity, weight) in terms}

    @property
    def budget_objective(self) -> float | None:
        """cost / budget − 1, the objective of (34), if there is a budget."""
        budget = self._spec.require.budget
        return None if budget is None else self.cost / budget - 1

    def to_dict(self) -> dict[str, Any]:
        return {
            "system": self.system.to_dict(),
            "measures": self.measures.to_dict(),
            "cost": self.cost,
            "feasible": self.feasible,
            "unmet": list(self.unmet),
            "cost_components": self.cost_components,
            "budget_objective": self.budget_objective,
        }
