"""Search ranges, and the space of designs that they span."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import Checked, Positive, check, context, invalid, number
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.model.fields import MIN_RATE, Count, PositiveCount, RateOrZero
from mrpopt.model.fleet import System, field_type, numeric_fields
from mrpopt.model.normal_form import model_of, value_of

COUNTS = ("standbys", "repairers", "vacation_size")
RATES = ("repair_rate", "vacation_rate")
DECISIONS = COUNTS + RATES  # the paper's five, with which every space begins
MAX_GRID = 1_000_000

Design = tuple[Any, ...]  # a value for each axis of a space

_End = Annotated[float, number("a number that is 0 or more", ge=0)]


@dataclass(frozen=True)
class Range(Checked, Tabular):
    """The values that a decision may take, ends included.

    A count goes up in steps of 1 unless `step` is given. A rate is continuous, or with `step` a
    grid that starts at `min`.

    Example:
        >>> Range(1, 5, step=2).to_dict()
        {'min': 1.0, 'max': 5.0, 'step': 2.0}
    """

    min: _End
    max: _End
    step: Positive | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min > self.max:
            remedy = f"it is above max = {self.max:g}, so the range is empty; swap them"
            raise invalid("min", int(self.min) if self.min.is_integer() else self.min, remedy)


@dataclass(frozen=True)
class Axis:
    """One decision: a field of the system, and the values that it may take.

    `points` is a range for a whole number, a tuple for a grid, and None for a continuous decision.
    """

    name: str
    low: float
    high: float
    points: Sequence[Any] | None

    @classmethod
    def through(cls, name: str, points: Sequence[Any]) -> "Axis":
        return cls(name, points[0], points[-1], points)

    @property
    def whole(self) -> bool:
        return isinstance(self.points, range)

    @cached_property
    def values(self) -> Array:
        """The points, or the two ends if the axis is continuous."""
        return np.array(self.points or (self.low, self.high))

    def __contains__(self, value: float) -> bool:
        if self.points is None:
            return self.low <= value <= self.high
        if self.whole:
            return float(value).is_integer() and int(value) in self.points
        return math.isclose(self.nearest(value), value, rel_tol=1e-12)

    def nearest(self, value: float) -> Any:
        if self.points is None:
            return min(max(float(value), self.low), self.high)
        return self.points[self.place(value)]

    def around(self, value: float) -> Sequence[Any]:
        """Return the nearest point and its neighbours, or just the value on a continuous axis."""
        place = self.place(value)
        return self.points[max(place - 1, 0) : place + 2] if self.points else [value]

    def place(self, value: float) -> int:
        """Return the position of the nearest point."""
        if isinstance(self.points, range):
            steps = round((value - self.low) / self.points.step)
            return min(max(steps, 0), len(self.points) - 1)
        return int(np.abs(self.values - value).argmin())


@dataclass(frozen=True)
class Space:
    """Every design that a search may return: the product of the axes, except where V > R.

    The first five axes are always S, R, V, μ and θ, of one point each if they are not searched.
    Batch solvers rely on that order, and must either refuse the `further` axes or loop over them.

    Attributes:
        unused: those of the five that the model lacks, such as an ample crew's R. Their axes hold
            only the placeholder value 1.
    """

    axes: tuple[Axis, ...]
    unused: tuple[str, ...] = ()

    @classmethod
    def spanned(cls, system: System, ranges: Mapping[str, Range]) -> "Space":
        """Return the space of some ranges. A field with no range keeps its value in `system`."""
        model = model_of(system)
        decided = {*model.decisions} - {"repairers"} | {*model.crew_keys}
        unused = [name for name in DECISIONS if name not in decided]
        today = {name: 1 if name in unused else getattr(system, name) or 0 for name in DECISIONS}
        today |= model.counts
        spans = {name: Range(x, x) for name, x in today.items() if name not in ranges}
        spans = {name: spans.get(name) or ranges[name] for name in (*today, *ranges)}
        space = cls(tuple(axis_of(system, k, span) for k, span in spans.items()), tuple(unused))
        _, R, V = space.counts
        if V[0] > R[-1]:
            remedy = f"it exceeds the largest crew, {R[-1]}; lower it or allow more repairers"
            raise invalid("search.vacation_size.min", V[0], remedy)
        return space.narrowed(
            repairers=R[max(0, -((R[0] - V[0]) // R.step)) :],
            vacation_size=range(V[0], min(V[-1], R[-1]) + 1, V.step),
        )

    def __getitem__(self, name: str) -> Axis:
        return self.axes[self._places[name]]

    def __contains__(self, design: Design) -> bool:
        inside = all(value in axis for axis, value in zip(self.axes, design, strict=True))
        return inside and design[2] <= design[1]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    @cached_property
    def counts(self) -> tuple[range, ...]:
        """The values of S, R and V."""
        return tuple(axis.points for axis in self.axes[:3] if isinstance(axis.points, range))

    @property
    def crews(self) -> list[tuple[int, int]]:
        """Every allowed pair (R, V)."""
        return [(R, V) for R in self.counts[1] for V in self.counts[2] if V <= R]

    @property
    def further(self) -> tuple[Axis, ...]:
        """The axes beyond the paper's five."""
        return self.axes[len(DECISIONS) :]

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The decisions that have more than one value."""
        return tuple(axis.name for axis in self.axes if axis.low < axis.high)

    @cached_property
    def continuous(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes if axis.points is None)

    @cached_property
    def size(self) -> int:
        """The number of designs, counting a continuous axis as one value."""
        S, R, V = self.counts
        crews = np.arange(R.start, R.stop, R.step)
        pairs = int(np.minimum((crews - V[0]) // V.step + 1, len(V)).sum())
        return len(S) * pairs * math.prod(len(axis.points) for axis in self.axes[3:] if axis.points)

    def narrowed(self, **points: Sequence[Any]) -> "Space":
        """Return the part of the space with these points on some axes."""
        axes = (Axis.through(x.name, points[x.name]) if x.name in points else x for x in self.axes)
        return Space(tuple(axes), self.unused)

    def held_at(self, **values: Any) -> "Space":
        """Return the part of the space with one value on some axes."""
        points = {k: range(x, x + 1) if self[k].whole else (x,) for k, x in values.items()}
        return self.narrowed(**points)

    def named(self, design: Design) -> dict[str, Any]:
        return dict(zip(self.names, design, strict=True))

    def decided(self, design: Design | Array) -> Iterator[tuple[str, Any]]:
        """Yield the fields of the system that a design sets, with their values."""
        return ((k, x) for k, x in zip(self.names, design, strict=True) if k not in self.unused)

    def value(self, design: Design | Array, name: str) -> Any:
        """Return one decision of a design, or its row in an array of designs."""
        return design[self._places[name]]

    def nearest(self, values: Mapping[str, Any]) -> Design:
        """Return the design of this space that is nearest to a value for each axis."""
        return self.capped(tuple(axis.nearest(values[axis.name]) for axis in self.axes))

    def moved(self, design: Design, **changes: Any) -> Design:
        """Return a design with some decisions replaced. It need not lie in this space."""
        return tuple((self.named(design) | changes).values())

    def design_of(self, system: System) -> Design:
        """Return a system's values on these axes. A rate that it lacks is 0."""
        return self.typed([1 if x in self.unused else value_of(system, x) or 0 for x in self.names])

    def typed(self, values: Sequence[Any]) -> Design:
        """Return the values as a design, with an `int` for each count and otherwise a `float`."""
        pairs = zip(self.axes, values, strict=True)
        return tuple(int(value) if axis.whole else float(value) for axis, value in pairs)

    def capped(self, design: Design) -> Design:
        """Return the design with V lowered, if necessary, to the largest that its crew allows."""
        V = self.counts[2]
        if design[2] <= design[1]:
            return design
        allowed = V[min(max(0, (design[1] - V[0]) // V.step), len(V) - 1)]
        return (*design[:2], allowed, *design[3:])


def axis_of(system: System, name: str, span: Range) -> Axis:
    system_class, field = type(system), name.rpartition(".")[2]
    annotation = field_type(system_class, field)
    if field == "repairers":  # A range cannot include "ample", and only a named shift may be empty.
        annotation = PositiveCount if name == field else Count
    with context(f"search.{name}."):
        if numeric_fields(system_class)[field] is int:
            step = _whole("step", span.step or 1.0, PositiveCount)
            low, high = _whole("min", span.min, annotation), _whole("max", span.max, annotation)
            return Axis.through(name, range(low, high + 1, step))
        check("min", span.min, RateOrZero if name == "repair_rate" else annotation)
        check("max", span.max, annotation)
        if span.min == span.max:
            return Axis.through(name, (span.min,))
        if span.step is None:
            return Axis(name, span.min, span.max, None)
        return Axis.through(name, _grid(name, span, span.step))


def _whole(key: str, value: float, annotation: Any) -> int:
    return int(check(key, int(value) if value.is_integer() else value, annotation))


def _grid(name: str, span: Range, step: float) -> tuple[float, ...]:
    # Decimal steps give 2.9 where binary ones give 2.9000000000000004.
    start, stop, stride = (Decimal(repr(x)) for x in (span.min, span.max, step))
    points = int((stop - start) / stride + Decimal("1e-9")) + 1
    if points > MAX_GRID or step < MIN_RATE:
        raise invalid("step", step, f"take a larger one, for at most {MAX_GRID:,} points")
    grid = sorted({min(float(start + i * stride), span.max) for i in range(points)})
    if name == "repair_rate" and grid[0] == 0:  # No design is feasible without repairs.
        del grid[0]
    if not grid:
        raise InputError(f"step = {step:g} leaves only the rate 0: take a smaller one")
    return tuple(grid)
