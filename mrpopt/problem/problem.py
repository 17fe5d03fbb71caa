"""A design problem, as its user states it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from pydantic import InstanceOf

from mrpopt._checks import Checked, Text, context, invalid, rules
from mrpopt._notebook import Tabular
from mrpopt.model.fleet import System, as_system, numeric_fields
from mrpopt.problem.chain_names import name_of
from mrpopt.problem.keys import check_key
from mrpopt.problem.objective import Costs, Goal
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.space import DECISIONS, Range
from mrpopt.problem.spec import Evaluation, Origin, Spec
from mrpopt.problem.stress import Stress, checked_stress
from mrpopt.solver.measures import Method


class _Ranges(Mapping[str, Range]):
    """A mapping that cannot be changed, and so can be hashed. The paper's five come first."""

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        order = (*DECISIONS, *sorted(ranges))
        self._ranges = {name: ranges[name] for name in order if name in ranges}

    def __getitem__(self, name: str) -> Range:
        return self._ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        return repr(self._ranges)


@dataclass(frozen=True)
class Problem(Checked, Tabular):
    """Find the cheapest design that meets the requirements.

    Attributes:
        system: today's design. What is not searched stays as it is here.
        costs: the prices.
        require: the requirements.
        search: a `Range` for any numeric field of the system. With none, S runs from 0 and R from
            1, up to M or as far as the answer needs, and V over 0..R if there is a vacation rate.
        name: a title for tables and reports.
        time_unit: the unit that every rate and cost is per, such as "day".
        stress: cases in which the requirements must hold too, each a `Stress`.
        goal: "cost", or "availability" for the most of it within `require.budget`.
        currency: shown with money, such as "EUR".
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "system", as_system(self.system))
        object.__setattr__(self, "stress", checked_stress(self.stress, self.system))
        super().__post_init__()
        object.__setattr__(self, "search", _Ranges(self.search))
        if self.goal == "availability" and self.require.budget is None:
            raise invalid("goal", self.goal, "it needs a budget to stay within: set require.budget")
        if self.search:  # the default ranges need no checks, and are worked out only when needed
            self._check_ranges()

    def _check_ranges(self) -> None:
        kind = type(self.system)
        for name, span in self.search.items():
            check_key(name, (span.min, span.max), numeric_fields(kind), "search.", kind)
        space = self._spec.space
        largest = space["vacation_size"].high
        if largest and self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            remedy = "vacations need a vacation_rate (or a mean_vacation_time); give one"
            raise invalid("search.vacation_size.max", largest, remedy)
        if space.further:  # options that cannot combine are refused now, and not in mid-search
            highest = space.capped(tuple(axis.high for axis in space.axes))
            for design in (highest, (*highest[:5], *(axis.low for axis in space.further))):
                with context("at an end of the ranges under [search], "):
                    self._spec.cases(self._spec.system_at(design))

    @property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force: `search`, or else the default ones."""
        return dict(self._spec.ranges)

    def evaluate(self, system: Any = None, method: Method = "recursion") -> Evaluation:
        """Solve and price a design: a `System`, or that of a `Result`. By default, today's."""
        if system is None:
            self._origin.require_design()
        return self._spec.evaluate(self.system if system is None else as_system(system), method)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed.

        Any key of a model file may be given too, and acts as it does with `--set`:
        `problem.replace(availability=0.999, mean_repair_time="2 days")`.
        """
        from mrpopt.problem.document import with_settings  # which builds problems

        fields = {name: changes.pop(name) for name in rules(Problem) if name in changes}
        origin = self._origin
        if "system" in fields:
            origin = dataclasses.replace(origin, gaps=(), today_known=True)
        if "search" in fields:
            origin = dataclasses.replace(origin, held=frozenset())
        if "time_unit" in fields:
            origin = dataclasses.replace(origin, written=())
        if not changes:
            return dataclasses.replace(self, **fields, _origin=origin)
        goal = fields.pop("goal", self.goal)  # last, since it may need a budget among the changes
        changed = dataclasses.replace(self, **fields, goal="cost", _origin=origin)
        return with_settings(changed, changes | {"goal": goal})

    def to_dict(self) -> dict[str, Any]:
        """The problem as the tables of a model file."""
        gaps = dict(self._origin.gaps)
        system = {name: value for name, value in self.system.to_dict().items() if name not in gaps}
        held = {k: Range(system[k], system[k]) for k in self._origin.held if system[k] is not None}
        search = _Ranges(self.ranges | held) if held else self.search
        if (kind := type(self.system)) is not System:
            system = {"model": name_of(kind) or kind.__qualname__, **system}
        document = {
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
        return _without_none(document)

    @cached_property
    def _spec(self) -> Spec:
        stated = self.system, self.costs, self.require, self.search
        return Spec(*stated, tuple(self.stress), self.goal, self._origin)


def spec_of(problem: Problem) -> Spec:
    """The working form of a problem, which is not part of the public interface."""
    return problem._spec  # noqa: SLF001


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
