"""A design problem, and the verdict on one design."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, InstanceOf

from mrpopt._checks import Checked, invalid, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.problem.objective import (
    Costs,
    Limit,
    Requirements,
    cost_terms,
    cost_weights,
    design_quantities,
    service_limits,
    shortfall,
    weighted,
)
from mrpopt.problem.space import DECISIONS, Design, Range, Space
from mrpopt.solver.measures import Measures, Method, derivatives, solve
from mrpopt.system.fleet import System

_Text = Annotated[str, Field(max_length=200, description="text of at most 200 characters")]


class _Ranges(Mapping[str, Range]):
    """A mapping that cannot be changed, and so can be hashed."""

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        self._ranges = {name: ranges[name] for name in DECISIONS if name in ranges}

    def __getitem__(self, name: str) -> Range:
        return self._ranges[name]

    def __iter__(self) -> Any:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        return repr(self._ranges)


@dataclass(frozen=True)
class Evaluation(Tabular):
    """One design, solved and priced.

    Attributes:
        system: the design.
        measures: how it behaves.
        cost: its cost per unit of time, (31).
        unmet: the names of the requirements that it fails.
        shortfall: how far it is from the availability and wait required, as the logarithm of how
            many times over the limits it is. 0 when it meets them.
    """

    system: System
    measures: Measures = field(repr=False)
    cost: float
    unmet: tuple[str, ...]
    shortfall: float
    _problem: "Problem" = field(repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.unmet

    @property
    def cost_components(self) -> dict[str, float]:
        """The part of the cost due to each price that is not zero. A reward is negative."""
        values = quantities(self.measures)
        terms = cost_terms(self._problem.costs)
        return {name: weight * values[quantity] for name, (quantity, weight) in terms.items()}

    @property
    def budget_objective(self) -> float | None:
        """cost / budget − 1, the objective of (34), if there is a budget."""
        budget = self._problem.require.budget
        return None if budget is None else self.cost / budget - 1

    def _slopes(self, rate: str) -> dict[str, float]:
        """The derivatives of "cost" and of each measure by a rate."""
        slopes = derivatives(self.system, rate)
        capacity = self.system.repairers * (rate == "repair_rate")
        design = {"standbys": 0, "repairers": 0, "capacity": capacity}
        return slopes | {"cost": weighted(self._problem._weights, slopes | design)}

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


def quantities(measures: Measures) -> dict[str, Any]:
    """Everything that a cost or a requirement can weigh."""
    s = measures.system
    return vars(measures) | design_quantities(s.standbys, s.repairers, s.repair_rate)


@dataclass(frozen=True)
class Problem(Checked, Tabular):
    """Find the cheapest design that meets the requirements.

    Attributes:
        system: today's design. What is not searched stays as it is here.
        costs: the prices.
        require: the requirements.
        search: a `Range` for any of standbys, repairers, vacation_size, repair_rate and
            vacation_rate. With none, S runs over 0..M, R over 1..M, and V over 0..R if there is
            a vacation rate.
        name: a title for tables and reports.
        time_unit: the unit that every rate and cost is per, such as "day".
    """

    system: InstanceOf[System]
    costs: InstanceOf[Costs] = field(default_factory=Costs)
    require: InstanceOf[Requirements] = field(default_factory=Requirements)
    search: Mapping[str, InstanceOf[Range]] = field(default_factory=dict)
    name: _Text = ""
    time_unit: _Text | None = None
    # Decisions held at their value in `system`, whatever the search says.
    _held: frozenset[str] = field(default=frozenset(), repr=False, kw_only=True)
    # Searched fields for which `system` has only a stand-in, each with the reason.
    _gaps: tuple[tuple[str, str], ...] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.search:
            if name not in DECISIONS:
                raise unknown("search key", name, DECISIONS)
        object.__setattr__(self, "search", _Ranges(self.search))
        largest = self._space.vacation_size[-1]
        if largest and self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            remedy = "vacations need a vacation_rate (or a mean_vacation_time); give one"
            raise invalid("search.vacation_size.max", largest, remedy)

    @property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force: `search`, or else the default ones."""
        s = self.system
        ranges = dict(self.search)
        if not ranges:
            crew = max(s.machines, s.vacation_size if "vacation_size" in self._held else 0)
            ranges = {"standbys": Range(0, s.machines), "repairers": Range(1, crew)}
            if s.vacation_rate is not None:
                crew = s.repairers if "repairers" in self._held else crew
                ranges["vacation_size"] = Range(0, crew)
        return {name: span for name, span in ranges.items() if name not in self._held}

    def evaluate(self, system: System | None = None, method: Method = "recursion") -> Evaluation:
        """Solve and price a design: by default, today's."""
        if system is None:
            self._require_design()
        measures = solve(self.system if system is None else system, method)
        values = quantities(measures)
        cost = weighted(self._weights, values)
        unmet = tuple(limit.name for limit in self._limits if not limit.met(values))
        missed = float(shortfall(self._limits, values)) if unmet else 0.0
        if self.require.budget is not None and cost > self.require.budget:
            unmet += ("budget",)
        return Evaluation(measures.system, measures, cost, unmet, missed, self)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        if "system" in changes:
            changes["_gaps"] = ()
        if "search" in changes:
            changes["_held"] = frozenset()
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The problem as the tables of a model file."""
        gaps = dict(self._gaps)
        system = {name: value for name, value in self.system.to_dict().items() if name not in gaps}
        held = {name: Range(system[name], system[name]) for name in self._held}
        search = _Ranges(self.ranges | held) if held else self.search
        document = {
            "name": self.name,
            "time_unit": self.time_unit,
            "system": system,
            "costs": self.costs.to_dict(),
            "require": self.require.to_dict(),
            "search": {name: span.to_dict() for name, span in search.items()},
        }
        return _without_none(document)

    @cached_property
    def _space(self) -> Space:
        today = Design.of(self.system)._asdict()
        return Space.spanned({name: Range(x, x) for name, x in today.items()} | self.ranges)

    @cached_property
    def _weights(self) -> dict[str, float]:
        return cost_weights(self.costs)

    @cached_property
    def _limits(self) -> tuple[Limit, ...]:
        return service_limits(self.require)

    def _require_design(self) -> None:
        if self._gaps:
            raise InputError(self._gaps[0][1])

    def _evaluate_at(self, design: Design) -> Evaluation:
        return self.evaluate(self._system_at(design))

    def _system_at(self, design: Design) -> System:
        changes = design._asdict()
        if self.system.vacation_rate is None and "vacation_rate" not in self.search:
            del changes["vacation_rate"]
        return self.system.replace(**changes)


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
