"""A problem in the form that strategies, studies and presenters work with."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System, crew_size, options_of, paper_model
from mrpopt.problem.objective import Costs, Quantities, cost_terms, design_quantities, weighted
from mrpopt.problem.requirements import Budget, Limit, Requirements, service_limits, shortfall
from mrpopt.problem.space import DECISIONS, Design, Range, Space
from mrpopt.problem.stress import Stress, names_of, under
from mrpopt.solver.designs import mttf_of_designs, shortage_chance_of_designs, work
from mrpopt.solver.measures import Measures, Method, slopes_of, solve, values_of

HOPELESS = 1e4  # the shortfall of a design that cannot be solved


class Written(NamedTuple):
    """An input that its user wrote as a mean time or with a unit, and what it came to."""

    table: str
    key: str
    text: Any
    field: str
    value: Any


@dataclass(frozen=True)
class Origin:
    """What a model file and its settings say of a problem, beyond the problem's public fields.

    Attributes:
        held: decisions held at their value in the system, whatever the search says.
        gaps: searched fields for which the system has only a stand-in, each with the reason.
        today_known: false if the system's design is not one that anybody runs, as after a fit.
        doubts: what should be said whenever the model is used.
        written: inputs as they were written.
    """

    held: frozenset[str] = frozenset()
    gaps: tuple[tuple[str, str], ...] = ()
    today_known: bool = True
    doubts: tuple[str, ...] = ()
    written: tuple[Written, ...] = field(default=(), compare=False)

    def require_design(self) -> None:
        if self.gaps:
            raise InputError(self.gaps[0][1])


@dataclass(frozen=True)
class Spec:
    """What a `Problem` comes to: a space of designs, weights to minimise and limits to meet."""

    system: System
    costs: Costs
    require: Requirements
    search: Mapping[str, Range]
    stress: tuple[Stress, ...]
    goal: str
    origin: Origin

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force."""
        from mrpopt.problem.default_ranges import default_ranges  # which tries specs of its own

        ranges = self.search or default_ranges(self)
        return {name: span for name, span in ranges.items() if name not in self.origin.held}

    @cached_property
    def space(self) -> Space:
        return Space.spanned(self.system, self.ranges)

    @cached_property
    def cost_weights(self) -> dict[str, float]:
        return dict(cost_terms(self.costs).values())

    @cached_property
    def objective_weights(self) -> dict[str, float]:
        return self.cost_weights if self.goal == "cost" else {"unavailability": 1.0}

    @cached_property
    def ceiling(self) -> float:
        """The highest objective that a feasible design may have."""
        return (self.require.budget or math.inf) if self.goal == "cost" else math.inf

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        limits = service = service_limits(self.require)
        if self.goal != "cost" and self.require.budget:
            limits += (Budget.of(self.require.budget, self.cost_weights),)
        for case, name in enumerate(names_of(self.stress), 1):
            limits += tuple(dataclasses.replace(x, case=case, case_name=name) for x in service)
        return limits

    @cached_property
    def levels(self) -> int:
        """How many values the number down can take, in the largest design."""
        largest = {axis.name: axis.high for axis in self.space.axes}
        return int(largest.get("machines", self.system.machines) + largest["standbys"] + 1)

    @cached_property
    def work(self) -> float:
        """About how long the slowest design takes, in levels of the recursion, or infinity."""
        ends = [self.space.capped(tuple(axis.high for axis in self.space.axes))]
        if self.space.further:
            ends.append((*ends[0][:5], *(axis.low for axis in self.space.further)))
        systems = [self.system_at(design) for design in ends]
        for s in systems[:]:  # a crew for every machine can be the quicker to solve
            crew = max(1, min(crew_size(s), s.machines + s.standbys - 1))
            if crew < crew_size(s) and self.space["repairers"].low <= crew:
                systems.append(s.replace(repairers=crew, vacation_size=min(s.vacation_size, crew)))
        return max(sum(map(work, self.cases(system))) for system in systems)

    @cached_property
    def follows_paper(self) -> bool:
        """Whether every design has the paper's chain, conditions aside, in every case."""
        searched = {axis.name for axis in self.space.further}
        plain = searched <= {"machines", "failure_rate", "standby_failure_rate"}
        return plain and not any(map(options_of, self.cases(self.system)))

    def cases(self, system: System) -> list[System]:
        """A design as it is, and then in each stress case."""
        return [system, *(under(stress, system) for stress in self.stress)]

    def system_at(self, design: Design) -> System:
        changes = self.space.named(design)
        if self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            del changes["vacation_rate"]
        return self.system.replace(**changes)

    def evaluate_at(self, design: Design) -> "Evaluation":
        return self.evaluate(self.system_at(design))

    def evaluate(self, system: System, method: Method = "recursion") -> "Evaluation":
        measures = solve(system, method)
        cases = [self._quantities(measures)]
        cases += [self._quantities(solve(under(x, system), method)) for x in self.stress]
        return Evaluation(system, measures, *self.verdict(cases), self, cases)

    def stand_in(self, design: Design, reason: str) -> "Evaluation":
        """An infeasible evaluation for a design that cannot be solved, from a like one that can."""
        system = paper_model(self.system_at((*design[:3], design[3] or MIN_RATE, *design[4:])))
        measures = solve(system)
        values = self._priced(measures) | {"mttf": 0.0, "shortage_risk": 1.0}
        cases = [values] * (1 + len(self.stress))
        cost, unmet, _ = self.verdict(cases)
        return Evaluation(system, measures, cost, (reason, *unmet), HOPELESS, self, cases)

    def verdict(self, cases: Sequence[Quantities]) -> tuple[float, tuple[str, ...], float]:
        """The cost of one design, the requirements that it fails, and its shortfall."""
        cost = cases[0]["cost"]
        unmet = tuple(limit.label for limit in self.limits if not limit.met(cases[limit.case]))
        missed = float(shortfall(self.limits, cases)) if unmet else 0.0
        return cost, (*unmet, "budget") if cost > self.ceiling else unmet, missed

    def over_time(self, system: System, designs: Array) -> dict[str, Array]:
        """The required quantities that are no means over the steady state, for many designs."""
        values = {}
        if self.require.mttf:
            values["mttf"] = mttf_of_designs(system, designs)
        if risk := self.require.shortage_risk:
            values["shortage_risk"] = shortage_chance_of_designs(system, designs, risk.within)
        return values

    def slopes(self, system: System, name: str) -> list[dict[str, float]]:
        """For each case, the derivatives of its quantities by a field of the system."""
        capacity = crew_size(system) if name == "repair_rate" else 0.0
        design = {"standbys": 0.0, "repairers": 0.0, "capacity": capacity, "one": 0.0}
        found = []
        for number, case in enumerate(self.cases(system)):
            slopes = slopes_of(case, name) | self._slopes_over_time(case, name)
            if number and name == "repair_cv" and self.stress[number - 1].repair_cv is not None:
                slopes = dict.fromkeys(slopes, 0.0)
            slopes |= design
            found.append(slopes | {"cost": weighted(self.cost_weights, slopes)})
        return found

    def _slopes_over_time(self, system: System, name: str) -> dict[str, float]:
        """By a difference, which is enough to steer a search."""
        here = self._over_time_of(system)
        if not here:
            return {}
        value = getattr(system, name) or 0.0
        step = -1e-7 * value if value > 2 * MIN_RATE else 1e-7 * min(system.repair_rate, 1.0)
        there = self._over_time_of(system.replace(**{name: value + step}))
        return {key: (there[key] - here[key]) / step for key in here}

    def _quantities(self, measures: Measures) -> dict[str, Any]:
        return self._priced(measures) | self._over_time_of(measures.system)

    def _priced(self, measures: Measures) -> dict[str, Any]:
        s = measures.system
        values = values_of(measures) | design_quantities(s.standbys, crew_size(s), s.repair_rate)
        return values | {"one": 1.0, "cost": weighted(self.cost_weights, values)}

    def _over_time_of(self, system: System) -> dict[str, float]:
        if not self.require.mttf and not self.require.shortage_risk:
            return {}
        design = np.array([[getattr(system, name) or 0] for name in DECISIONS], float)
        return {name: float(x[0]) for name, x in self.over_time(system, design).items()}


@dataclass(frozen=True)
class Evaluation(Tabular):
    """One design, solved and priced.

    Attributes:
        system: the design.
        measures: how it behaves.
        cost: its cost per unit of time, (31).
        unmet: the requirements that it fails, such as "availability", or "availability in a bad
            year" for a stress case of that name.
        shortfall: how far it is from the service required, as the logarithm of how many times
            over the limits it is. 0 when it meets them.
    """

    system: System
    measures: Measures = field(repr=False)
    cost: float
    unmet: tuple[str, ...]
    shortfall: float
    _spec: Spec = field(repr=False, compare=False)
    _cases: Sequence[Quantities] = field(repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.unmet

    @property
    def objective(self) -> float:
        """What a search minimises: the cost, or the unavailability if the goal is availability."""
        return self.cost if self._spec.goal == "cost" else self._cases[0]["unavailability"]

    @property
    def design(self) -> dict[str, Any]:
        """S, R, V, μ, θ and any further field that is searched, by name."""
        return {name: getattr(self.system, name) for name in (*DECISIONS, *self._spec.search)}

    @cached_property
    def excess(self) -> dict[str, float]:
        """A smooth number for each requirement, above 0 exactly when the design fails it."""
        excess = {x.label: float(x.excess(self._cases[x.case])) for x in self._spec.limits}
        if self.budget_objective is not None:
            excess["budget"] = self.budget_objective
        if self.shortfall == HOPELESS:
            return dict.fromkeys(excess, HOPELESS)
        return {k: max(x, 1e-300) if k in self.unmet else min(x, 0.0) for k, x in excess.items()}

    @cached_property
    def stress(self) -> dict[str, Measures]:
        """How the design behaves in each stress case, by name."""
        systems = self._spec.cases(self.system)[1:]
        return dict(zip(names_of(self._spec.stress), map(solve, systems), strict=True))

    @property
    def cost_components(self) -> dict[str, float]:
        """The part of the cost due to each price that is not zero. What is earned is negative."""
        terms = cost_terms(self._spec.costs).items()
        return {name: weight * self._cases[0][quantity] for name, (quantity, weight) in terms}

    @property
    def budget_objective(self) -> float | None:
        """cost / budget − 1, the objective of (34), if there is a budget."""
        budget = self._spec.require.budget
        return None if budget is None else self.cost / budget - 1

    def to_dict(self) -> dict[str, Any]:
        values = {
            "system": self.system.to_dict(),
            "measures": self.measures.to_dict() | self._risk(0),
            "cost": self.cost,
            "feasible": self.feasible,
            "unmet": list(self.unmet),
            "cost_components": self.cost_components,
            "budget_objective": self.budget_objective,
        }
        if self.stress:
            values["stress"] = [
                {
                    "name": name,
                    "unmet": [x.name for x in limits_failed(self) if x.case == case],
                    "measures": measures.to_dict() | self._risk(case),
                }
                for case, (name, measures) in enumerate(self.stress.items(), 1)
            ]
        return values

    def _risk(self, case: int) -> dict[str, float]:
        return {name: x for name, x in self._cases[case].items() if name == "shortage_risk"}


def judged(at: Evaluation) -> list[tuple[Limit, Quantities]]:
    """Each limit of an evaluation's problem, with the quantities of its case."""
    return [(limit, at._cases[limit.case]) for limit in at._spec.limits]  # noqa: SLF001


def limits_failed(at: Evaluation) -> list[Limit]:
    return [limit for limit, values in judged(at) if not limit.met(values)]
