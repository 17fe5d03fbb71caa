"""How a design is judged: the weights to minimise and the limits to meet, in every case."""

import dataclasses
import functools
import itertools
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown, unknown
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
from mrpopt.problem.stress import Change, Stress, changes_of, names_of, under
from mrpopt.solver.choice import capabilities_of, preferred_engine
from mrpopt.solver.designs import counts_repairs, named_events, work
from mrpopt.solver.engine import Capabilities
from mrpopt.solver.measures import Measures, Method, intervals_of, names_in, solved, values_of
from mrpopt.solver.passage import mttf

# The lengths of simulation that are tried in turn until every verdict is clear.
CONFIRMING, SEARCHING = (1.0, 4.0, 16.0), (0.25, 1.0)
CHECKING = (1.0, 4.0)  # for a plan's checks, which are several and are themselves a safety margin
_LONGER = (16.0, 64.0)  # These follow CONFIRMING and CHECKING, but only for a wide interval.
_WIDE = 0.2  # half of an interval, as a share of the shortfall that its requirement allows
_TOTALS = ("machines", "standbys", "repairers")  # over all the kinds or shifts, if there are any


class Solved(NamedTuple):
    """A design's measures and quantities in each case, and the effort of all its simulations."""

    measures: list[Measures]
    cases: list[dict[str, Any]]
    effort: float


@dataclass(frozen=True)
class Criteria:
    """A problem without its ranges."""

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
        """Whether today's design is one Markov chain with a counted crew, whatever its size."""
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
        own = self.costs.formula
        found = {} if own is None else {"formula": formula.parsed("costs.formula", own)}
        constraints = (x for x in self.limits if isinstance(x, Constraint) and not x.case)
        return found | {x.key(x.name): x.formula for x in constraints}

    @cached_property
    def fields(self) -> frozenset[str]:
        """The names of the system's numbers, with a mean time for each rate."""
        names = self.model.decisions
        parts = (name.rpartition(".") for name in names)
        means = [kind + dot + MEAN_TIME_OF[own] for kind, dot, own in parts if own in MEAN_TIME_OF]
        return frozenset([*names, *means, *_TOTALS])

    @cached_property
    def prefixes(self) -> list[str]:
        return self.model.prefixes

    @cached_property
    def events(self) -> frozenset[str]:
        """Those that a chain is known to name. Some of its designs may never meet one."""
        names: set[str] = set()
        with suppress(InputError):
            for system in self._sample_systems():
                names.update(named_events(system))
        return frozenset(names | {name.replace(" ", "_") for name in names})

    def _sample_systems(self) -> Iterator[System]:
        yield self.system

    def is_on_decisions(self, limit: Limit) -> bool:
        """Whether a limit can be judged with no solve."""
        names = limit.formula.names if isinstance(limit, Constraint) else None
        return names is not None and names <= self.fields

    def on_decisions(self, fields: Quantities) -> dict[str, Any]:
        """The value of each constraint on decisions alone, with some fields changed."""

        def field(name: str) -> Any:
            if name in _TOTALS and name not in self.model.decisions:
                of_kinds = [prefix + name for prefix in self.prefixes]
                return sum(map(field, self.model.crew_keys if name == "repairers" else of_kinds))
            return fields[name] if name in fields else self.model.value(name)

        return {
            name: own.value(lambda x: field_value(field, x))
            for name, own in self.formulas.items()
            if name != "formula" and own.names is not None and own.names <= self.fields
        }

    def allows(self, fields: Quantities) -> list[Any]:
        """The verdict of each constraint on decisions alone."""
        return [value <= 0 for value in self.on_decisions(fields).values()]

    def allows_each(self, fields: Quantities, shape: int | tuple[int, ...]) -> Array:
        """For fields that are arrays, a mask of the designs that all those constraints allow."""
        return np.asarray(np.all(np.broadcast_arrays(np.ones(shape), *self.allows(fields)), axis=0))

    def work_of(self, system: System) -> float:
        """About how long one design takes, in levels of the recursion, or infinity."""
        within = risk.within if (risk := self.require.shortage_risk) else 0.0
        return sum(work(case, within) for case in self.cases(system))

    def cases(self, system: System) -> list[System]:
        """A design as it is, and then in each stress case."""
        return [system, *(under(stress, system) for stress in self.stress)]

    def solve(
        self,
        system: System,
        method: Method = "recursion",
        seed: int = 0,
        efforts: Sequence[float] = CONFIRMING,
        seconds: float = math.inf,
    ) -> Solved:
        """Solve a design in each case.

        A simulated case is repeated at each of `efforts` while its verdict is in doubt, no other
        case has clearly failed, and the next runs would end within `seconds`.
        """
        systems, deadline = self.cases(system), clock() + seconds
        is_final = efforts is CONFIRMING or efforts is CHECKING
        longer = [effort for effort in _LONGER if is_final and effort > efforts[-1]]
        found: dict[int, Measures] = {}
        cases: dict[int, dict[str, Any]] = {}
        pending, total_effort = list(range(len(systems))), 0.0
        for effort in [*efforts, *longer]:
            began = clock()
            for case in pending:
                found[case] = solved(systems[case], method, seed, effort)
                cases[case] = self.quantities(found[case], cases[0]["cost"] if case else None)
            total_effort += effort * len(pending) / len(systems)
            least = _WIDE if effort >= efforts[-1] else 0.0
            pending = [case for case, doubt in self._doubts(cases).items() if doubt > least]
            if not pending or clock() + 4 * (clock() - began) > deadline:
                break
        return Solved(list(found.values()), list(cases.values()), total_effort)

    def _doubts(self, cases: Mapping[int, Quantities]) -> dict[int, float]:
        """Return, by case, the widest relative error of a verdict that a longer run could change.

        There is no doubt if any requirement clearly fails. A verdict is clear only at twice its
        interval, so that looking again and again does not favour a lucky run.
        """
        doubts: dict[int, float] = {}
        for limit in self.limits:
            mean, low, high = limit.estimate(cases[limit.case])
            allowed = [limit.allows(end if end == mean else 2 * end - mean) for end in (low, high)]
            if not any(allowed):
                return {}
            if not all(allowed):
                size = abs(1 - limit.target if limit.at_least else limit.target) or 1.0
                doubts[limit.case] = max(doubts.get(limit.case, 0.0), (high - low) / 2 / size)
        return doubts

    def verdict(self, cases: Sequence[Quantities]) -> tuple[float, tuple[str, ...], float]:
        """The cost of one design, the requirements that it fails, and its shortfall."""
        cost = cases[0]["cost"]
        unmet = tuple(limit.label for limit in self.limits if not limit.met(cases[limit.case]))
        missed = float(shortfall(self.limits, cases)) if unmet else 0.0
        highest = estimate_in(cases[0], "cost").high
        return cost, (*unmet, "budget") if highest > self.max_objective else unmet, missed

    def quantities(self, measures: Measures, cost: float | None = None) -> dict[str, Any]:
        """All that a price or a limit reads of one solved system.

        In a stress case, a constraint reads the `cost` without it.
        """
        s = measures.system
        values: dict[str, Any] = values_of(measures) | self.over_time(s) | {"one": 1.0}
        values |= design_quantities(s.standbys, crew_size(s), s.repair_rate)
        values |= model_of(s).counts
        self.check_inferences(s, measures)
        known = values if cost is None else ChainMap({"cost": cost}, values)
        self.complete(values, self.lookup(s, known, measures), lambda _: shown_design(self, s))
        if measures.intervals is not None:
            values["intervals"] = self._intervals(measures, values)
        return values

    def check_inferences(self, system: System, measures: Measures | None = None) -> None:
        """Refuse to require or price what a chain's unnamed moves do not bear out."""
        read = set().union(*(x.names or () for x in self.formulas.values()))
        if "throughput" in {*self.cost_weights, *read} and not counts_repairs(system):
            raise InputError(
                f"{type(system).__name__} may bring machines back by other ways than repair, so "
                'its repairs cannot be counted: name them, as in `yield state, rate, "repair"`'
            )
        needed = self.require.fill_rate or "fill_rate" in read
        if needed and measures and math.isnan(measures.fill_rate):
            raise InputError(
                f"the moves of {type(system).__name__} do not show which failures are of running "
                "machines, so it has no fill rate: name those events, as in `yield state, rate, "
                '"failure"`, and the spares\' own "standby failure"'
            )

    def complete(self, values: dict[str, Any], lookup: Lookup, where: Callable[[int], str]) -> None:
        """Add the cost and the user's formulas to the quantities of one design or of many."""
        if "formula" not in self.formulas:
            values["cost"] = weighted(self.cost_weights, values)
        for name, own in self.formulas.items():
            value = own.value(lookup) + 0.0 * values["one"]
            if np.any(bad := ~np.isfinite(value) if name == "formula" else np.isnan(value)):
                column = int(np.argmax(bad))
                raise InputError(
                    f"{shown(own.label)} gives {np.ravel(value)[column]} at {where(column)}: "
                    "change it, or keep that design out of the ranges"
                )
            values[name] = value if np.ndim(value) else float(value)
            if name == "formula":
                values["cost"] = weighted(self.cost_weights, values)

    def lookup(
        self, system: System, values: Quantities, measures: Measures | None = None
    ) -> Lookup:
        """What each name in a formula stands for."""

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
        """A formula's interval is its range over the corners of those of the measures it reads."""
        found = intervals_of(measures)
        fixed = {k: x for k, x in self.cost_weights.items() if k not in found}
        low, high = measures.interval_of({k: x for k, x in self.cost_weights.items() if k in found})
        found["cost"] = low + weighted(fixed, values), high + weighted(fixed, values)
        lookup = self.lookup(measures.system, values, measures)
        for name, own_formula in self.formulas.items():
            ends = list(_at_corners(own_formula, lookup, found))
            found[name] = min(ends), max(ends)
            if name == "formula":
                low, high = (x - values[name] for x in found[name])
                found["cost"] = found["cost"][0] + low, found["cost"][1] + high
        return found

    def over_time(self, system: System) -> dict[str, float]:
        """The required quantities that are no means over the stationary distribution."""
        values = {}
        if self.require.mttf:
            values["mttf"] = mttf(system)
        if risk := self.require.shortage_risk:
            from mrpopt.solver.risk import shortage_chance  # which is slow to import

            values["shortage_risk"] = shortage_chance(system, risk.within)
        return values


def field_value(field: Lookup, name: str) -> Any:
    """A field by a formula's name for it, which may be that of its mean time."""
    value = field(own := field_of(name))
    if isinstance(value, str) and value == AMPLE:
        raise InputError("an ample crew has no number of repairers: leave that name out")
    value = 0.0 if value is None else value
    with np.errstate(divide="ignore"):
        return value if own == name else np.divide(1.0, value)


def field_of(name: str) -> str:
    """The rate of a mean time such as "diesel.mean_lifetime". Any other name is kept."""
    kind, dot, own = name.rpartition(".")
    return kind + dot + MEAN_TIMES.get(own, own)


def shown_design(criteria: Criteria, system: System) -> str:
    read = set().union(*(x.names or () for x in criteria.formulas.values())) & criteria.fields
    values = {name: field_value(lambda x: value_of(system, x), name) for name in sorted(read)} | {
        name: getattr(system, name) for name in ("standbys", "repairers", "vacation_size")
    }
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _reads_cost(limit: Limit) -> bool:
    return isinstance(limit, Constraint) and "cost" in (limit.formula.names or ())


def _at_corners(own: Formula, lookup: Lookup, intervals: Quantities) -> Iterator[float]:
    """The formula at the estimates, and with each at the end that lowers it and that raises it."""
    read: set[str] = set()
    middle = own.value(lambda name: read.add(name) or lookup(name))  # type: ignore[func-returns-value]

    def at(moved: Quantities) -> float:
        return float(own.value(lambda name: moved[name] if name in moved else lookup(name)))

    ends = {k: sorted(intervals[k], key=lambda x: at({k: x})) for k in read & intervals.keys()}
    yield float(middle)
    for side in (0, 1):
        yield at({name: pair[side] for name, pair in ends.items()})
