"""A design problem, as its user states it."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, InstanceOf

from mrpopt._checks import Checked, invalid, unknown
from mrpopt._notebook import Tabular
from mrpopt.problem.objective import Costs, Requirements
from mrpopt.problem.space import DECISIONS, Range
from mrpopt.problem.spec import Evaluation, Origin, Spec
from mrpopt.solver.measures import Method
from mrpopt.system.fleet import System

_Text = Annotated[str, Field(max_length=200, description="text of at most 200 characters")]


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
    _origin: Origin = field(default=Origin(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.search:
            if name not in DECISIONS:
                raise unknown("search key", name, DECISIONS)
        object.__setattr__(self, "search", _Ranges(self.search))
        largest = self._spec.space["vacation_size"].high
        if largest and self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            remedy = "vacations need a vacation_rate (or a mean_vacation_time); give one"
            raise invalid("search.vacation_size.max", largest, remedy)

    @property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force: `search`, or else the default ones."""
        s, held = self.system, self._origin.held
        ranges = dict(self.search)
        if not ranges:
            crew = max(s.machines, s.vacation_size if "vacation_size" in held else 0)
            ranges = {"standbys": Range(0, s.machines), "repairers": Range(1, crew)}
            if s.vacation_rate is not None:
                ranges["vacation_size"] = Range(0, s.repairers if "repairers" in held else crew)
        return {name: span for name, span in ranges.items() if name not in held}

    def evaluate(self, system: System | None = None, method: Method = "recursion") -> Evaluation:
        """Solve and price a design: by default, today's."""
        if system is None:
            self._origin.require_design()
        return self._spec.evaluate(self.system if system is None else system, method)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        origin = self._origin
        if "system" in changes:
            origin = dataclasses.replace(origin, gaps=())
        if "search" in changes:
            origin = dataclasses.replace(origin, held=frozenset())
        return dataclasses.replace(self, **changes, _origin=origin)

    def to_dict(self) -> dict[str, Any]:
        """The problem as the tables of a model file."""
        gaps = dict(self._origin.gaps)
        system = {name: value for name, value in self.system.to_dict().items() if name not in gaps}
        held = {name: Range(system[name], system[name]) for name in self._origin.held}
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
    def _spec(self) -> Spec:
        return Spec(self.system, self.costs, self.require, self.ranges, self._origin)


def spec_of(problem: Problem) -> Spec:
    """The working form of a problem, which is not part of the public interface."""
    return problem._spec  # noqa: SLF001


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
