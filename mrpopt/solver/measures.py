"""Solve a system."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mrpopt._checks import check_type, invalid, unknown
from mrpopt._notebook import Tabular
from mrpopt.solver.passage import mttf
from mrpopt.solver.recursion import Array, failure_rates
from mrpopt.solver.sums import MEASURES, measures_of, steady_state
from mrpopt.system.fleet import System, options_of

Method = Literal["recursion", "matrix"]
RATES = ("failure_rate", "standby_failure_rate", "repair_rate", "vacation_rate")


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

    @property
    def probabilities(self) -> Array:
        """P(V, n) in row 0 and P(B, n) in row 1, for n = 0..M + S machines down. Read-only."""
        view = self._probabilities.view()
        view.flags.writeable = False
        return view

    @cached_property
    def mttf(self) -> float:
        """The mean time to the first shortage, (21), from the start of a vacation (if V > 0)."""
        return mttf(self.system)

    @property
    def all_busy(self) -> float:
        """The share of time with no repairer free."""
        return self._none_free(self._probabilities)

    @property
    def must_wait(self) -> float:
        """The share of failures that find no repairer free.

        It differs from `all_busy`, since failures are rarer when many machines are down already.
        """
        return self._none_free(self._seen_by_failures)

    @property
    def _seen_by_failures(self) -> Array:
        s = self.system
        up = failure_rates(s.machines, s.standbys, s.failure_rate, s.standby_failure_rate)
        flow = self._probabilities * up
        return np.asarray(flow / flow.sum()) if flow.any() else self._probabilities

    def _none_free(self, p: Array) -> float:
        R, V = self.system.repairers, self.system.vacation_size
        return min(float(p[0, R - V :].sum() + p[1, R:].sum()), 1.0)

    def to_dict(self) -> dict[str, Any]:
        """Every measure by name."""
        return {name: getattr(self, name) for name in (*MEASURES, "all_busy", "must_wait", "mttf")}


def solve(system: System, method: Method = "recursion") -> Measures:
    """The steady-state measures of a system.

    "recursion" takes O(N) time and gives every value, however small, to full relative accuracy.
    "matrix" is the paper's (12)–(18): O(N³), and accurate in absolute terms only.
    """
    s = system
    check_type("system", s, System)
    if options_of(s) or s.conditions:
        raise invalid("system", s, "the solver does not take options")
    if method == "recursion":
        p, values = steady_state(
            s.machines,
            s.standbys,
            s.repairers,
            s.vacation_size,
            s.failure_rate,
            s.standby_failure_rate,
            s.repair_rate,
            s.vacation_rate or 0.0,
        )
    elif method == "matrix":
        from mrpopt.solver.chain import matrix_probabilities

        p = matrix_probabilities(s)
        values = measures_of(p, s.standbys, s.repairers, s.vacation_size, s.repair_rate)
    else:
        raise unknown("method", method, ("recursion", "matrix"))
    # A frozen dataclass's own constructor would take longer than a small system's solve.
    measures = object.__new__(Measures)
    measures.__dict__.update(zip(MEASURES, values, strict=True), system=s, _probabilities=p)
    return measures


def derivatives(system: System, rate: str) -> dict[str, float]:
    """The derivative of each steady-state measure by one of the four rates, exact to rounding.

    The recursion is run with a tiny imaginary part on that rate. Unlike a finite difference, this
    complex step subtracts no two values.
    """
    if rate not in RATES:
        raise unknown("rate", rate, RATES)
    check_type("system", s := system, System)
    rates = {name: complex(getattr(s, name) or 0.0) for name in RATES}
    step = 1e-20 * (rates[rate].real or min(s.failure_rate, s.repair_rate))
    rates[rate] += step * 1j
    counts = (s.machines, s.standbys, s.repairers, s.vacation_size)
    _, values = steady_state(*counts, *rates.values())
    return dict(zip(MEASURES, (np.imag(values) / step).tolist(), strict=True))
