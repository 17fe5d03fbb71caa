"""How a design is judged: the weights to minimise and the limits to meet, in every case."""

import dataclasses
import functools
import itertools
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted, unknown
from mrpopt._jit import clock
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import MEAN_TIME_OF, MEAN_TIMES, System, crew_size
from mrpopt.model.normal_form import FieldKey, Model, model_of, value_of
from mrpopt.problem import formula
from mrpopt.problem.formula import Formula, Lookup
from mrpopt.problem.limits import Budget, Constraint, Limit, estimate_in, service_limits, shortfall
from mrpopt.problem.objective import (
    MINIMISED,
    Costs,
    Quantities,
    cost_terms,
    design_quantities,
    weighted,
)
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.stopping import CONFIRMING, undecided_cases
from mrpopt.problem.stress import Change, Stress, changes_of, names_of, under
from mrpopt.solver.choice import capabilities_of, preferred_engine
from mrpopt.solver.designs import counts_repairs, named_events, work
from mrpopt.solver.engine import SIMULATION_WORK, WORK_PER_SECOND, Capabilities
from mrpopt.solver.measures import Measures, Method, intervals_of, names_in, solved, values_of
from mrpopt.solver.passage import mttf

_TOTALS = ("machines", "standbys", "repairers")  # These are summed over any kinds or shifts.


class Solved(NamedTuple):
    """A design's measures and quantities in each case, and the effort of all its simulations."""

    measures: list[Measures]
    cases: list[dict[str, Any]]
    effort: float


@dataclass(frozen=True)
class Criteria:
    """A problem without its search ranges: all that is needed to price and judge one design."""

    system: System
    costs: Costs
    require: Requirements
    stress: tuple[Stress, ...]
    goal: str

    @cached_property
    def model(self) -> Model:
        return model_of(self.system)

    @cached_property
    def is_one_chain(self) -> bool:
        """Whether the model has the capability `markov_chain`, even if it is too large to solve."""
        return preferred_engine(self.model).capabilities(self.model).markov_chain

    @cached_property
    def has_flow_balance(self) -> bool:
        return preferred_engine(self.model).capabilities(self.model).flow_balance

    @cached_property
    def changes(self) -> list[dict[str, Change]]:
        """For each case, the fields that it scales or sets. Case 0 changes none."""
        return [{}, *(changes_of(stress, self.model) for stress in self.stress)]

    @cached_property
    def stressed_fields(self) -> frozenset[str]:
        """The names of the fields that any stress case scales or sets, without a kind's name."""
        return frozenset(FieldKey.parse(key).name for changes in self.changes for key in changes)

    def capabilities_at(self, system: System, varying: Collection[str] = ()) -> Capabilities:
        """Return what can be computed for a design in all its cases. See `capabilities_of`."""
        each = (capabilities_of(case, varying) for case in self.cases(system))
        return functools.reduce(operator.and_, each)

    @cached_property
    def cost_terms(self) -> dict[str, dict[str, float]]:
        return cost_terms(self.costs, self.system)

    @cached_property
    def cost_weights(self) -> dict[str, float]:
        weights: dict[str, float] = {}
        for name, weight in itertools.chain(*(x.items() for x in self.cost_terms.values())):
            weights[name] = weights.get(name, 0.0) + weight
        return weights

    @cached_property
    def objective_weights(self) -> dict[str, float]:
        return self.cost_weights if self.goal == "cost" else {MINIMISED[self.goal]: 1.0}

    @cached_property
    def max_objective(self) -> float:
        """The highest objective that a feasible design may have."""
        return (self.require.budget or math.inf) if self.goal == "cost" else math.inf

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        limits = service = service_limits(self.require, self.system)
        if self.goal != "cost" and self.require.budget:
            limits += (Budget.of(self.require.budget, self.cost_weights),)
        service = tuple(x for x in service if not self.is_on_decisions(x) and not _reads_cost(x))
        for case, name in enumerate(names_of(self.stress), 1):
            limits += tuple(dataclasses.replace(x, case=case, case_name=name) for x in service)
        return limits

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """The user's own cost and constraints, each under the name of its quantity."""
        stated = self.costs.formula
        cost = {} if stated is None else {"formula": formula.parse("costs.formula", stated)}
        constraints = (x for x in self.limits if isinstance(x, Constraint) and not x.case)
        return cost | {x.key(x.name): x.formula for x in constraints}

    @cached_property
    def names_read(self) -> frozenset[str]:
        """The names in the formulas that are given as text."""
        return frozenset(name for x in self.formulas.values() for name in x.names or ())

    @cached_property
    def fields(self) -> frozenset[str]:
        """The names of the system's numeric fields, including the mean time of each rate."""
        keys = map(FieldKey.parse, self.model.decisions)
        means = [str(FieldKey(part, MEAN_TIME_OF[x])) for part, x in keys if x in MEAN_TIME_OF]
        return frozenset([*self.model.decisions, *means, *_TOTALS])

    @cached_property
    def prefixes(self) -> list[str]:
        return self.model.prefixes

    @cached_property
    def events(self) -> frozenset[str]:
        """The events that a custom chain names. In some designs an event may never occur."""
        names: set[str] = set()
        with suppress(InputError):
            for system in self._sample_systems():
                names.update(named_events(system))
        return frozenset(names | {name.replace(" ", "_") for name in names})

    def _sample_systems(self) -> Iterator[System]:
        yield self.system

    def is_on_decisions(self, limit: Limit) -> bool:
        """Return whether a limit reads only decisions, and so can be checked without solving."""
        return isinstance(limit, Constraint) and limit.formula.reads_only(self.fields)

    def on_decisions(self, fields: Quantities) -> dict[str, Any]:
        """Return the excess of each constraint that reads only decisions. At most 0 means met.

        `fields` holds the values in which the design differs from the problem's system.
        """

        def field(name: str) -> Any:
            if name in _TOTALS and name not in self.model.decisions:
                of_kinds = [prefix + name for prefix in self.prefixes]
                return sum(map(field, self.model.crew_keys if name == "repairers" else of_kinds))
            return fields[name] if name in fields else self.model.value(name)

        return {
            name: constraint.value(lambda x: field_value(field, x))
            for name, constraint in self.formulas.items()
            if name != "formula" and constraint.reads_only(self.fields)
        }

    def allows(self, fields: Quantities) -> list[Any]:
        """Return whether each constraint that reads only decisions is met."""
        return [value <= 0 for value in self.on_decisions(fields).values()]

    def allows_each(self, fields: Quantities, shape: int | tuple[int, ...]) -> Array:
        """Like `allows` for fields that are arrays: return a mask of the allowed designs."""
        return np.asarray(np.all(np.broadcast_arrays(np.ones(shape), *self.allows(fields)), axis=0))

    def work_of(self, system: System) -> float:
        """Estimate the work to solve a design, in levels of the recursion. It may be infinite."""
        within = risk.within if (risk := self.require.shortage_risk) else 0.0
        return sum(work(case, within) for case in self.cases(system))

    def cases(self, system: System) -> list[System]:
        """Return the design without stress, followed by the design in each stress case."""
        if system is self.system:  # Every batch of a search asks for these.
            return self._todays_cases
        return [system, *(under(stress, system) for stress in self.stress)]

    @cached_property
    def _todays_cases(self) -> list[System]:
        return [self.system, *(under(stress, self.system) for stress in self.stress)]

    def solve(
        self,
        system: System,
        method: Method = "recursion",
        seed: int = 0,
        efforts: Sequence[float] = CONFIRMING,
        seconds: float = math.inf,
    ) -> Solved:
        """Solve a design in each case.

        A simulated case is run again at the next of `efforts` while its verdict is in doubt. This
        stops once any case has clearly failed, or if the next runs would not end within `seconds`.
        """
        systems, deadline = self.cases(system), clock() + seconds
        measures: dict[int, Measures] = {}
        cases: dict[int, dict[str, Any]] = {}
        pending, total_effort = list(range(len(systems))), 0.0
        for effort, following in zip_longest(efforts, efforts[1:]):
            began = clock()
            for case in pending:
                measures[case] = solved(systems[case], method, seed, effort)
                cases[case] = self.quantities(measures[case], cases[0]["cost"] if case else None)
            total_effort += effort * len(pending) / len(systems)
            # A run from the simulation's cache takes no time, so allow at least its usual time.
            took = max(clock() - began, effort * len(pending) * SIMULATION_WORK / WORK_PER_SECOND)
            pending = undecided_cases(self.limits, cases, following) if following else []
            if not pending or clock() + 4 * took > deadline:
                break
        return Solved(list(measures.values()), list(cases.values()), total_effort)

    def verdict(self, cases: Sequence[Quantities]) -> tuple[float, tuple[str, ...], float]:
        """Return a design's cost, the requirements that it fails, and its shortfall."""
        cost = cases[0]["cost"]
        unmet = tuple(limit.label for limit in self.limits if not limit.met(cases[limit.case]))
        missed = float(shortfall(self.limits, cases)) if unmet else 0.0
        highest = estimate_in(cases[0], "cost").high
        return cost, (*unmet, "budget") if highest > self.max_objective else unmet, missed

    def quantities(self, measures: Measures, cost: float | None = None) -> dict[str, Any]:
        """Return every quantity of a solved system that a price or a limit can read.

        For a stress case, pass the `cost` without stress, which is the cost that constraints read.
        """
        system = measures.system
        values: dict[str, Any] = values_of(measures) | self.over_time(system) | {"one": 1.0}
        values |= design_quantities(system.standbys, crew_size(system), system.repair_rate)
        values |= model_of(system).counts
        self.check_inferences(system, measures)
        known = values if cost is None else ChainMap({"cost": cost}, values)
        self.add_cost_and_formulas(
            values, self.lookup(system, known, measures), lambda _: describe_design(self, system)
        )
        if measures.intervals is not None:
            values["intervals"] = self._intervals(measures, values)
        return values

    def check_inferences(self, system: System, measures: Measures | None = None) -> None:
        """Refuse to use a chain's throughput or fill rate if its moves do not determine it."""
        if "throughput" in {*self.cost_weights, *self.names_read} and not counts_repairs(system):
            raise InputError(
                f"{type(system).__name__} may return machines to service without a repair, so "
                'its repairs cannot be counted: name them, as in `yield state, rate, "repair"`'
            )
        needed = self.require.fill_rate or "fill_rate" in self.names_read
        if needed and measures and math.isnan(measures.fill_rate):
            raise InputError(
                f"the moves of {type(system).__name__} do not show which failures are of running "
                "machines, so it has no fill rate: name those events, as in `yield state, rate, "
                '"failure"`, and the spares\' own "standby failure"'
            )

    def add_cost_and_formulas(
        self, values: dict[str, Any], lookup: Lookup, where: Callable[[int], str]
    ) -> None:
        """Add the cost and the user's formulas to the quantities of one design or of many.

        `where` describes the design in a given column, for an error message.
        """
        if "formula" not in self.formulas:
            values["cost"] = weighted(self.cost_weights, values)
        for name, user_formula in self.formulas.items():
            value = user_formula.value(lookup) + 0.0 * values["one"]
            is_invalid = ~np.isfinite(value) if name == "formula" else np.isnan(value)
            if np.any(is_invalid):
                column = int(np.argmax(is_invalid))
                raise InputError(
                    f"{quoted(user_formula.label)} gives {np.ravel(value)[column]} at "
                    f"{where(column)}: change it, or keep that design out of the ranges"
                )
            values[name] = value if np.ndim(value) else float(value)
            if name == "formula":
                values["cost"] = weighted(self.cost_weights, values)

    def lookup(
        self, system: System, values: Quantities, measures: Measures | None = None
    ) -> Lookup:
        """Return a function that gives the value of each name that a formula may use."""

        def value(name: str) -> Any:
            if name in self.fields:
                return field_value(lambda x: value_of(system, x), name)
            if name in values:
                return values[name]
            with suppress(KeyError):
                return measures[name] if measures else values[name]
            if name in self.events:
                return 0.0
            known = names_in(measures) if measures else values
            raise unknown("name", name, [*known, *sorted(self.fields)])

        return value

    def _intervals(self, measures: Measures, values: Quantities) -> dict[str, tuple[float, float]]:
        """Return the intervals of the measures, the cost and the formulas of a simulated design."""
        intervals = intervals_of(measures)
        fixed = {k: x for k, x in self.cost_weights.items() if k not in intervals}
        low, high = measures.interval_of(
            {k: x for k, x in self.cost_weights.items() if k in intervals}
        )
        intervals["cost"] = low + weighted(fixed, values), high + weighted(fixed, values)
        lookup = self.lookup(measures.system, values, measures)
        for name, user_formula in self.formulas.items():
            ends = user_formula.values_at_corners(lookup, intervals)
            intervals[name] = min(ends), max(ends)
            if name == "formula":
                low, high = (x - values[name] for x in intervals[name])
                intervals["cost"] = intervals["cost"][0] + low, intervals["cost"][1] + high
        return intervals

    def over_time(self, system: System) -> dict[str, float]:
        """Return the MTTF and the shortage risk, each only if a requirement limits it."""
        values = {}
        if self.require.mttf:
            values["mttf"] = mttf(system)
        if risk := self.require.shortage_risk:
            from mrpopt.solver.risk import shortage_chance  # This is slow to import.

            values["shortage_risk"] = shortage_chance(system, risk.within)
        return values


def field_value(field: Lookup, name: str) -> Any:
    """Return the value of a field that a formula names, either directly or by its mean time."""
    value = field(base_name := field_of(name))
    if isinstance(value, str) and value == AMPLE:
        raise InputError("an ample crew has no number of repairers: leave that name out")
    value = 0.0 if value is None else value
    with np.errstate(divide="ignore"):
        return value if base_name == name else np.divide(1.0, value)


def field_of(name: str) -> str:
    """Return the rate's name for a mean time such as "diesel.mean_lifetime", or else the name."""
    part, base_name = FieldKey.parse(name)
    return str(FieldKey(part, MEAN_TIMES.get(base_name, base_name)))


def describe_design(criteria: Criteria, system: System) -> str:
    """Describe a design for an error message, by its counts and the fields that formulas read."""
    read = criteria.names_read & criteria.fields
    values = {name: field_value(lambda x: value_of(system, x), name) for name in sorted(read)}
    values |= {name: getattr(system, name) for name in ("standbys", "repairers", "vacation_size")}
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _reads_cost(limit: Limit) -> bool:
    return isinstance(limit, Constraint) and "cost" in (limit.formula.names or ())
