"""A design problem, as its user states it."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from pydantic import InstanceOf

from mrpopt._checks import Checked, Frozen, Seed, Text, check, field_types, invalid
from mrpopt._notebook import Tabular
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.problem.chain_names import name_of
from mrpopt.problem.consistency import check_consistency
from mrpopt.problem.default_ranges import DefaultRanges
from mrpopt.problem.document import fields_of
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.keys import PartNames, part_names
from mrpopt.problem.objective import Costs, Goal, HourlyWage, wage_for, wage_of
from mrpopt.problem.origin import Origin
from mrpopt.problem.range_search import searched_ranges
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.space import DECISIONS, Range
from mrpopt.problem.spellings import Units, purchase
from mrpopt.problem.stopping import CONFIRMING
from mrpopt.problem.stress import Stress, checked_stress
from mrpopt.solver.measures import Method


def _sorted_ranges(ranges: Mapping[str, Range]) -> Frozen:
    """Sort the ranges, with those of the paper's five decisions first."""
    return Frozen({name: ranges[name] for name in (*DECISIONS, *sorted(ranges)) if name in ranges})


@dataclass(frozen=True)
class Problem(Checked, Tabular):
    """Find the cheapest design that meets the requirements.

    Attributes:
        system: today's design. What is not searched stays as it is here.
        costs: the prices.
        require: the requirements.
        search: a `Range` for any numeric field of the system, such as "diesel.standbys". With none,
            S runs from 0 and R from 1, as far as a better design could lie, and V over 0..R if
            there is a vacation rate.
        name: a title for tables and reports.
        time_unit: the unit that every rate and cost is per, such as "day".
        stress: cases in which the requirements must hold too, each a `Stress`.
        goal: "cost" for the lowest cost, "availability" for the highest availability, or
            "shortage" for the fewest machines missing. The last two need `require.budget`.
        currency: shown with money, such as "EUR".

    Raises:
        InputError: if a range, a requirement or a name in a formula does not fit the system.

    Example:
        >>> fleet = System(machines=5, repairers=1, mean_lifetime=20, mean_repair_time=2)
        >>> Problem(fleet, Costs(repairer=300, standby_owned=40)).evaluate().cost
        300.0
    """

    system: InstanceOf[System]
    costs: InstanceOf[Costs] = field(default_factory=Costs)
    require: InstanceOf[Requirements] = field(default_factory=Requirements)
    search: Mapping[str, InstanceOf[Range]] = field(default_factory=dict)
    name: Text = ""
    time_unit: Text | None = None
    _: KW_ONLY
    stress: Sequence[InstanceOf[Stress]] = ()
    goal: Goal = "cost"
    currency: Text | None = None
    _origin: Origin = field(default=Origin(), repr=False)
    _evaluator: Evaluator = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        system = as_system(self.system)
        if self.time_unit is None and model_of(system).calendar.has_hours:
            object.__setattr__(self, "time_unit", system.time_unit)
        object.__setattr__(self, "system", system)
        object.__setattr__(self, "stress", checked_stress(self.stress, system))
        super().__post_init__()
        object.__setattr__(self, "system", _with_time_unit(system, self.time_unit))
        object.__setattr__(self, "search", _sorted_ranges(self.search))
        if self.goal != "cost" and self.require.budget is None:
            raise invalid("goal", self.goal, "it needs a budget to stay within: set require.budget")
        wage = wage_for(self.costs.repairer, model_of(self.system).calendar.open_shares[1])
        if wage != self.costs.repairer:
            object.__setattr__(self, "costs", dataclasses.replace(self.costs, repairer=wage))
        criteria = self.system, self.costs, self.require, tuple(self.stress), self.goal
        object.__setattr__(self, "_evaluator", Evaluator(*criteria, self.search, self._origin))
        check_consistency(self._evaluator)

    @property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force: `search`, or else the default ones.

        Finding the default ranges solves a few designs, the first time that they are needed.
        """
        return dict(with_default_ranges(self)._evaluator.ranges)  # noqa: SLF001

    def evaluate(
        self, system: Any = None, method: Method = "recursion", *, seed: int = 0
    ) -> Evaluation:
        """Solve and price a design: a `System`, or that of a `Result`. By default, today's.

        `method` and `seed` are as for `solve`. A simulation is extended until its verdict is clear.
        """
        seed = check("seed", seed, Seed) if seed else 0
        if system is None:
            self._origin.require_design()
            self._evaluator.model.check_workable()
            return self._evaluator.evaluate(self.system, method, seed)
        return evaluated(self, as_system(system), method, seed)

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some fields changed.

        Any key of a model file may be given too, and acts as it does with `--set`:
        `problem.replace(availability=0.999, mean_repair_time="2 days")`.
        """
        fields = {name: changes.pop(name) for name in field_types(Problem) if name in changes}
        origin = self._origin
        if "system" in fields:
            origin = dataclasses.replace(origin, gaps=(), today_known=True, today=())
        if "search" in fields:
            origin = dataclasses.replace(origin, held=frozenset(), keeps_default_ranges=False)
        if "time_unit" in fields:  # Keep the numbers, and forget the units they were written in.
            costs = fields.get("costs", self.costs)
            shifts = self._evaluator.model.calendar.named_shifts.items()
            wages = {name: {"repairer": float(wage_of(costs, shift))} for name, shift in shifts}
            fields["costs"] = dataclasses.replace(
                costs, repairer=float(costs.repairer), shifts=wages
            )
            origin = dataclasses.replace(origin, written=())
        if not changes:
            return dataclasses.replace(self, **fields, _origin=origin)
        goal = fields.pop("goal", self.goal)  # Set it last: it may need a budget from `changes`.
        changed = dataclasses.replace(self, **fields, goal="cost", _origin=origin)
        return with_settings(changed, changes | {"goal": goal})

    def to_dict(self) -> dict[str, Any]:
        """The problem as the tables of a model file."""
        gaps, model = dict(self._origin.gaps), self._evaluator.model
        system = {name: value for name, value in self.system.to_dict().items() if name not in gaps}
        values = ((name, value_of(self.system, name)) for name in self._origin.held)
        held = {k: Range(x, x) for k, x in values if isinstance(x, int | float)}
        search = self.search
        if held or self._origin.keeps_default_ranges:
            ranges = self.ranges if self._evaluator.has_default_ranges else self.search
            free = {k: x for k, x in ranges.items() if k not in self._origin.held}
            search = _sorted_ranges(free | held)
        if chain_class := model.own_class:
            system = {"model": name_of(chain_class) or chain_class.__qualname__, **system}
        else:
            system.pop("time_unit", None)
        document: dict[str, Any] = {
            "name": self.name,
            "time_unit": self.time_unit,
            "currency": self.currency,
            "goal": None if self.goal == "cost" else self.goal,
            "today_known": None if self._origin.today_known else False,
            "doubts": list(self._origin.doubts) or None,
            "system": system,
            "costs": self.costs.to_dict(),
            "require": self.require.to_dict(),
            "search": {name: span.to_dict() for name, span in search.items()},
            "stress": [_without_none(case.to_dict()) for case in self.stress] or None,
        }
        if self._origin.log:
            document["log"] = dict(self._origin.log)
        for shift in system.get("shifts", ()) if model.calendar.named_shifts else ():
            if f"{shift['name']}.repairers" in gaps:
                del shift["repairers"]
        return _without_none(_with_part_lists(document, part_names(self.system)))

    @cached_property
    def _default_ranges(self) -> DefaultRanges:
        return searched_ranges(self._evaluator)


def evaluator_of(problem: Problem) -> Evaluator:
    """Return the compiled form of a problem, which is not part of the public interface."""
    return problem._evaluator  # noqa: SLF001


def with_default_ranges(problem: Problem, deadline: float = math.inf) -> Problem:
    """Return the problem with its default ranges widened for a search, if it has default ranges.

    Args:
        deadline: a reading of `_jit.clock`, after which no more designs are tried.
    """
    evaluator = evaluator_of(problem)
    if evaluator.searched_defaults or not evaluator.has_default_ranges:
        return problem
    if not evaluator.defaults.open and not evaluator.model.can_take_vacations:
        return problem  # Every count has a stated range or is held.
    if deadline < math.inf:  # Do not cache ranges whose search a time limit may have cut short.
        return with_ranges(problem, searched_ranges(evaluator, deadline))
    return with_ranges(problem, problem._default_ranges)  # noqa: SLF001


def with_ranges(problem: Problem, ranges: DefaultRanges) -> Problem:
    """Return an equal problem that has these default ranges."""
    changed = copy.copy(problem)
    evaluator = dataclasses.replace(evaluator_of(problem), searched_defaults=ranges)
    object.__setattr__(changed, "_evaluator", evaluator)
    return changed


def evaluated(
    problem: Problem,
    design: System,
    method: Method = "recursion",
    seed: int = 0,
    seconds: float = math.inf,
    efforts: Sequence[float] = CONFIRMING,
) -> Evaluation:
    """Evaluate a design. An undecided simulation is extended only if that fits in `seconds`."""
    evaluator, design = evaluator_of(problem), _with_time_unit(design, problem.time_unit)
    # A design with other hours or other parts needs its own cost weights and limits.
    if _pricing_structure(design) != _pricing_structure(problem.system):
        evaluator = dataclasses.replace(evaluator, system=design, search={})
    return evaluator.evaluate(design, method, seed, efforts, seconds)


def build(
    document: Mapping[str, Any],
    settings: Mapping[str, Any],
    kind: type[System] | None = None,
    notes: Sequence[str] = (),
) -> Problem:
    """Return the problem that the tables of a model file state, with the settings applied."""
    return Problem(**fields_of(document, settings, Origin(notes=tuple(notes)), kind))


def with_settings(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    """Return a problem with some values replaced, as `--set` replaces them in a file."""
    evaluator = evaluator_of(problem)
    unchanged = dataclasses.replace(evaluator.origin, held=frozenset(), keeps_default_ranges=False)
    unheld = dataclasses.replace(problem, _origin=unchanged)
    fields = fields_of(as_written(unheld), settings, evaluator.origin, type(problem.system))
    return Problem(**fields)


def as_written(problem: Problem) -> dict[str, Any]:
    """Return `Problem.to_dict`, with each mean time and unit restored as the user wrote it."""
    document = problem.to_dict()
    parts = {x["name"]: x for table in ("kinds", "shifts") for x in document.get(table, ())}
    for written in evaluator_of(problem).origin.written:
        owner = parts.get(written.kind, {}) if written.kind else document
        table = (
            owner if written.kind and written.table == "system" else owner.get(written.table, {})
        )
        if table.get(written.field) == written.value:  # It has not been replaced since.
            pairs = [
                (written.key, written.text) if k == written.field else (k, old)
                for k, old in table.items()
            ]
            table.clear()
            table.update(pairs)
    if isinstance(wage := problem.costs.repairer, HourlyWage):
        document["costs"]["repairer"] = wage.text
    return document


def purchase_price(problem: Problem, kind: str = "") -> float | None:
    """Return a spare's purchase price, if its price was written as "4000 over 8 years at 5%"."""
    kind_prices = problem.costs.kinds.get(kind, {})
    owner = kind if "standby_owned" in kind_prices else ""
    stated = (owner, "standby_owned", kind_prices.get("standby_owned", problem.costs.standby_owned))
    text = evaluator_of(problem).origin.texts.get(stated)
    return purchase(text, Units(problem.time_unit, problem.currency))


def _with_time_unit(system: System, time_unit: str | None) -> System:
    """Give a system that has hours the problem's unit of time, and check that unit."""
    if not model_of(system).calendar.has_hours:
        return system
    if time_unit not in (None, system.time_unit):
        system = system.replace(time_unit=time_unit)
    _ = model_of(system).calendar.hours_per_unit  # This refuses a missing or an unknown unit.
    return system


def _pricing_structure(system: System) -> tuple[object, ...]:
    """Return the parts of a system on which the cost weights and the limits depend."""
    model = model_of(system)
    hours = [shift.hours for shift in model.calendar.shifts]
    planned = [kind.planned_interval for kind in model.kinds]
    return hours, model.calendar.periods, planned, model.crew_keys, model.parts


def _with_part_lists(document: dict[str, Any], names: PartNames) -> dict[str, Any]:
    """List the kinds, shifts and periods as a file does, each with its own prices and ranges."""
    lists = {table: document["system"].pop(table) for table, listed in names.items() if listed}
    kinds, shifts = ({x["name"]: x for x in lists.get(k, ())} for k in ("kinds", "shifts"))
    for table in ("costs", "require"):
        for name, values in document[table].pop("kinds", {}).items():
            kinds[name][table] = values
    for name, values in document["costs"].pop("shifts", {}).items():
        shifts[name]["costs"] = values
    if shifts:
        document["system"].pop("repairers", None)
        for costs in (document["costs"], *(shift.get("costs", {}) for shift in shifts.values())):
            if isinstance(wage := costs.get("repairer"), HourlyWage):  # It differs between shifts.
                costs["repairer"] = wage.text
    for key in [key for key in document["search"] if "." in key]:
        name, _, decision = key.rpartition(".")
        ranges = (kinds.get(name) or shifts[name]).setdefault("search", {})
        ranges[decision] = _without_none(document["search"].pop(key))
    return document | lists


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
