"""Search ranges, and the space of designs that they span."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from mrpopt._checks import Checked, Positive, check, context, invalid, number, rules
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.solver.recursion import Array
from mrpopt.system.fleet import MIN_RATE, Rate, RateOrZero, System

COUNTS = ("standbys", "repairers", "vacation_size")
RATES = ("repair_rate", "vacation_rate")
DECISIONS = COUNTS + RATES
MAX_GRID = 1_000_000

_End = Annotated[float, number("a number that is 0 or more", ge=0)]


@dataclass(frozen=True)
class Range(Checked, Tabular):
    """The values that a decision may take, ends included.

    A count goes up in steps of 1 unless `step` is given. A rate is continuous, or with `step` a
    grid that starts at `min`.
    """

    min: _End
    max: _End
    step: Positive | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min > self.max:
            remedy = f"it is above max = {self.max:g}, so the range is empty; swap them"
            raise invalid("min", int(self.min) if self.min.is_integer() else self.min, remedy)


class Design(NamedTuple):
    """The five decisions, in the order in which the smallest wins a tie."""

    standbys: int
    repairers: int
    vacation_size: int
    repair_rate: float
    vacation_rate: float

    @classmethod
    def of(cls, s: System) -> "Design":
        return cls(s.standbys, s.repairers, s.vacation_size, s.repair_rate, s.vacation_rate or 0.0)


@dataclass(frozen=True)
class RateAxis:
    """The values of one rate: a grid (of one point, if it is fixed), or else a continuum."""

    low: float
    high: float
    grid: tuple[float, ...] | None

    def __contains__(self, value: float) -> bool:
        if self.grid is None:
            return self.low <= value <= self.high
        return math.isclose(self.nearest(value), value, rel_tol=1e-12)

    @cached_property
    def values(self) -> Array:
        """The grid, or the two ends of a continuum."""
        return np.array(self.grid or (self.low, self.high))

    def nearest(self, value: float) -> float:
        if self.grid is None:
            return min(max(value, self.low), self.high)
        return self.grid[int(np.abs(self.values - value).argmin())]


@dataclass(frozen=True)
class Space:
    """Every design that a search may return: the product of five axes, less those with V > R."""

    standbys: range
    repairers: range
    vacation_size: range
    repair_rate: RateAxis
    vacation_rate: RateAxis

    @classmethod
    def spanned(cls, ranges: Mapping[str, Range]) -> "Space":
        """The space of a range for each of the five decisions."""
        S, R, V = (_counts(name, ranges[name]) for name in COUNTS)
        if V[0] > R[-1]:
            remedy = f"it exceeds the largest crew, {R[-1]}; lower it or allow more repairers"
            raise invalid("search.vacation_size.min", V[0], remedy)
        R = R[max(0, -((R[0] - V[0]) // R.step)) :]
        V = range(V[0], min(V[-1], R[-1]) + 1, V.step)
        return cls(S, R, V, *(_rates(name, ranges[name]) for name in RATES))

    def __contains__(self, design: Design) -> bool:
        inside = all(getattr(design, name) in getattr(self, name) for name in DECISIONS)
        return inside and design.vacation_size <= design.repairers

    def ends(self, name: str) -> tuple[float, float]:
        axis = getattr(self, name)
        return (axis[0], axis[-1]) if name in COUNTS else (axis.low, axis.high)

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The decisions that have more than one value."""
        return tuple(name for name in DECISIONS if len(set(self.ends(name))) > 1)

    @cached_property
    def continuous(self) -> tuple[str, ...]:
        return tuple(name for name in RATES if getattr(self, name).grid is None)

    @cached_property
    def size(self) -> int:
        """The number of designs, counting a continuous rate as one value."""
        R, V = self.repairers, self.vacation_size
        crews = np.arange(R.start, R.stop, R.step)
        pairs = int(np.minimum((crews - V[0]) // V.step + 1, len(V)).sum())
        grids = (len(getattr(self, name).grid or "1") for name in RATES)
        return len(self.standbys) * pairs * math.prod(grids)

    def at_rates(self, mu: float, theta: float) -> "Space":
        """The same counts, with both rates fixed."""
        rates = (RateAxis(rate, rate, (rate,)) for rate in (mu, theta))
        return Space(self.standbys, self.repairers, self.vacation_size, *rates)

    def largest_vacation(self, repairers: int, wanted: int) -> int:
        """The largest V of the space that is at most `wanted` and that this crew allows."""
        V = self.vacation_size
        return V[min(max(0, (min(wanted, repairers) - V[0]) // V.step), len(V) - 1)]


def _counts(name: str, span: Range) -> range:
    def count(key: str, value: float, like: str) -> int:
        value = int(value) if value.is_integer() else value
        return int(check(f"search.{name}.{key}", value, rules(System)[like]))

    step = count("step", span.step or 1.0, like="machines")
    return range(count("min", span.min, name), count("max", span.max, name) + 1, step)


def _rates(name: str, span: Range) -> RateAxis:
    with context(f"search.{name}."):
        check("min", span.min, RateOrZero)
        check("max", span.max, Rate if name == "repair_rate" else RateOrZero)
        if span.min == span.max:
            return RateAxis(span.min, span.max, (span.min,))
        if span.step is None:
            return RateAxis(span.min, span.max, None)

        # Decimal steps give 2.9 where binary ones give 2.9000000000000004.
        start, stop, step = (Decimal(repr(x)) for x in (span.min, span.max, span.step))
        points = int((stop - start) / step + Decimal("1e-9")) + 1
        if points > MAX_GRID or span.step < MIN_RATE:
            raise invalid("step", span.step, f"take a larger one, for at most {MAX_GRID:,} points")
        grid = sorted({min(float(start + i * step), span.max) for i in range(points)})
        if name == "repair_rate" and grid[0] == 0:  # with no repairs, nothing is feasible
            del grid[0]
        if not grid:
            raise InputError(f"step = {span.step:g} leaves only the rate 0: take a smaller one")
    return RateAxis(grid[0], grid[-1], tuple(grid))
