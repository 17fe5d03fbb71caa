"""Solve a system."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, cast

from mrpopt._arrays import Array
from mrpopt._checks import unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import TooLargeError
from mrpopt.model.during import named_parts, shares_of
from mrpopt.model.fleet import System, as_system, is_plain
from mrpopt.solver import long_run
from mrpopt.solver.passage import mttf
from mrpopt.solver.slopes import continuous_fields, slopes_of
from mrpopt.solver.sums import MEASURES, VALUES, steady_state

__all__ = ["Measures", "Method", "derivatives", "slopes_of", "solve", "values_of"]

Method = Literal["recursion", "matrix"]


@dataclass(frozen=True)
class Measures(Tabular):
    """How a system behaves in the long run.

    Attributes:
        availability: the share of time with all M machines running, (19).
        unavailability: its complement, summed directly.
        failed: E[F], machines down, (22).
        queued: E[Fq], machines waiting for a repairer, (23).
        operating: E[O], machines running, (24).
        shortage: M − E[O], machines missing from the M needed.
        standby: E[S], spares ready and waiting, (25).
        busy: E[B], repairers at work, (26).
        on_vacation: E[V], repairers away, (27).
        idle: E[I], repairers present with nothing to do, (28).
        machine_availability: the share of the whole fleet that works, (29).
        utilization: the share of the crew at work, (29).
        throughput: λe, failures (and so repairs) per unit of time.
        downtime: E[W], the mean time from a failure to the end of its repair, (30).
        queue_wait: E[Wq], the part of that spent waiting, (30).
        fill_rate: the share of running machines' own failures that find a spare ready.
        shortage_rate: how often a shortage begins.
        shortage_duration: how long one lasts on average.
        repairers_down: repairers who have failed and not yet recovered.
    """

    availability: float
    unavailability: float
    failed: float
    queued: float
    operating: float
    shortage: float
    standby: float
    busy: float
    on_vacation: float
    idle: float
    machine_availability: float
    utilization: float
    throughput: float
    downtime: float
    queue_wait: float
    system: System = field(repr=False)
    _probabilities: Array = field(repr=False, compare=False)
    fill_rate: float = math.nan
    shortage_rate: float = math.nan
    shortage_duration: float = math.nan
    repairers_down: float = 0.0
    _values: Any = field(default=(), repr=False, compare=False)
    _waits: long_run.Waits | None = field(default=None, repr=False, compare=False)

    @property
    def probabilities(self) -> Array:
        """P(V, n) in row 0 and P(B, n) in row 1, for n = 0..M + S machines down. Read-only."""
        view = self._probabilities.view()
        view.flags.writeable = False
        return view

    @cached_property
    def mttf(self) -> float:
        """The mean time to the first shortage, (21), from the start of a vacation (if V > 0).

        With conditions, it is that of the worst.
        """
        return mttf(self.system)

    @cached_property
    def conditions(self) -> "dict[str, Measures]":
        """How the system behaves during each of its conditions, by name."""
        return {name: solve(part) for name, part in named_parts(self.system).items()}

    @property
    def all_busy(self) -> float:
        """The share of time with no repairer free."""
        return self._known_waits.all_busy

    @property
    def must_wait(self) -> float:
        """The share of failures that find no repairer free.

        It differs from `all_busy`, since failures are rarer when many machines are down already.
        """
        return self._known_waits.must_wait

    @cached_property
    def _known_waits(self) -> long_run.Waits:
        """The elimination finds these on its way. The recursion is quicker without them."""
        if self._waits:
            return self._waits
        if not (parts := self.conditions.values()):
            return long_run.waits_from(self.system, self._probabilities)
        waits = [long_run.Waits(x.all_busy, x.must_wait) for x in parts]
        return long_run.mixed_waits(waits, [x.throughput for x in parts], shares_of(self.system))

    def to_dict(self) -> dict[str, Any]:
        """Every measure by name. `mttf` is NaN if its chain is beyond the limit on states."""
        values = {name: getattr(self, name) for name in (*MEASURES, "all_busy", "must_wait")}
        try:
            return values | {"mttf": self.mttf}
        except TooLargeError:
            return values | {"mttf": math.nan}


def solve(system: System, method: Method = "recursion") -> Measures:
    """The steady-state measures of a system.

    "recursion" gives every value, however small, to full relative accuracy. It takes O(N) time for
    a fixed crew: by the recursion itself for the paper's chain, and by elimination for any other.
    "matrix" is the paper's (12)–(18): O(N³), accurate in absolute terms only, and for its chain.
    """
    s, waits = system, None
    values: Sequence[Any]
    if method == "recursion" and is_plain(s):
        p, values = steady_state(
            s.machines,
            s.standbys,
            cast(int, s.repairers),
            s.vacation_size,
            False,
            s.failure_rate,
            s.standby_failure_rate,
            s.repair_rate,
            s.vacation_rate or 0.0,
        )
    elif method in ("recursion", "matrix"):
        s = as_system(s)
        p, values, waits = long_run.by_matrix(s) if method == "matrix" else long_run.of_system(s)
    else:
        raise unknown("method", method, ("recursion", "matrix"))
    # A frozen dataclass's own constructor would take longer than a small system's solve.
    measures = object.__new__(Measures)
    named = zip(MEASURES, values, strict=False)
    measures.__dict__.update(named, system=s, _probabilities=p, _values=values, _waits=waits)
    return measures


def values_of(measures: Measures) -> dict[str, float]:
    """The steady-state measures, and the flows "filled" and "unfilled" behind `fill_rate`."""
    return dict(zip(VALUES, measures._values, strict=True))  # noqa: SLF001


def derivatives(system: System, rate: str) -> dict[str, float]:
    """The derivative of each steady-state measure by a rate, or any other continuous field.

    The system is solved with a tiny imaginary part on that field. Unlike a finite difference, this
    complex step subtracts no two values, so it is exact to rounding. For a `Chain`, the slopes of
    its own moves' rates are found by a difference first, which leaves about ten digits.
    """
    system = as_system(system)
    if rate not in (fields := continuous_fields(system)):
        raise unknown("rate", rate, fields)
    slopes = slopes_of(system, rate)
    return {name: slopes[name] for name in MEASURES}
