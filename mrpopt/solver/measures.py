"""`solve`, and the `Measures` that it returns."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from mrpopt._arrays import Array
from mrpopt._checks import Seed, check, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import TooLargeError, UnknownName, UnsupportedError
from mrpopt.model.during import named_parts
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import CustomChain, FieldKey, Model, model_of
from mrpopt.model.options import is_plain
from mrpopt.solver import stationary
from mrpopt.solver.choice import capabilities_of, engine_for
from mrpopt.solver.passage import mttf
from mrpopt.solver.recursion.sums import steady_state
from mrpopt.solver.solution import Estimate, Solution
from mrpopt.solver.values import MEASURES, VALUES

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["recursion", "matrix"]
NAMES = (*MEASURES, "all_busy", "must_wait", "delayed", "planned_wait", "mttf")
_OPTIONAL = ("delayed", "planned_wait")  # measures that are 0 unless the model has their option
_FIELDS = (*MEASURES, *_OPTIONAL)


class _Source(NamedTuple):
    """The seed of a solve, and the kind and the period that a `Measures` describes."""

    seed: int = 0
    kind: str = ""
    period: str = ""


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
        delayed: machines that are down and have not yet joined the queue.
        planned_wait: the mean time for which a planned job waits to begin once it is due.
        system: what was solved. For one of a workshop's kinds, it is the whole workshop.

    For a `Workshop`, counts are sums over the kinds, and `availability` means that no kind is
    short. An ample crew has no members to count, so its `idle` and `utilization` are 0. With
    planned work, `failed` and `busy` include the machines and the repairers on planned jobs.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> solve(fleet).failed, solve(fleet)["busy"], solve(fleet).method
        (0.5, 0.5, 'exact')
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
    _probabilities: Array | None = field(repr=False, compare=False)
    fill_rate: float = math.nan
    shortage_rate: float = math.nan
    shortage_duration: float = math.nan
    repairers_down: float = 0.0
    delayed: float = 0.0
    planned_wait: float = 0.0
    _solution: Solution = field(default=Solution({}), repr=False, compare=False)
    _source: _Source = field(default=_Source(), repr=False, compare=False)

    def __getitem__(self, name: str) -> float:
        """Return a measure by name, such as "busy", "diesel.shortage" or "peak.availability"."""
        part, _, measure = str(name).rpartition(".")
        if part in self.kinds or part in self.periods:
            return (self.kinds if part in self.kinds else self.periods)[part][measure]
        for period, measures in self.periods.items():
            if (kind := part.removesuffix(f".{period}")) in measures.kinds:
                return measures.kinds[kind][measure]
        for known, value in self.extra.items():
            if name in (known, known.replace(" ", "_")):
                return value
        if name not in names_in(self):
            raise UnknownName(str(unknown("measure", name, names_in(self))))
        return float(getattr(self, name))

    @property
    def extra(self) -> Mapping[str, float]:
        """The means of a chain's own counts, and its named events per unit of time."""
        return {name: self._solution.values[name] for name in self._solution.named}

    @property
    def method(self) -> Literal["exact", "simulation"]:
        """How the measures were found."""
        return "exact" if self.intervals is None else "simulation"

    @property
    def intervals(self) -> Mapping[str, tuple[float, float]] | None:
        """The 95% confidence interval of each measure, if they were simulated."""
        return self._solution.intervals

    def interval_of(self, weights: Mapping[str, float]) -> tuple[float, float]:
        """Return the 95% interval of a weighted sum of means and flows, as {"shortage": 100}."""
        if self._solution.interval_of:
            return self._solution.interval_of(weights)
        exact = sum(weight * self[name] for name, weight in weights.items())
        return exact, exact

    def intervals_to_dict(self) -> dict[str, Any]:
        """The intervals in the shape of `to_dict`, each as [low, high]. Empty if they are exact."""
        if not (known := self.intervals):
            return {}
        intervals = {name: list(known[name]) for name in self._own_values() if name in known}
        return intervals | self._for_each_part(Measures.intervals_to_dict)

    @property
    def settled(self) -> bool:
        """False if a simulation's batches were correlated, so that its intervals are only rough."""
        return self._solution.settled

    @cached_property
    def kinds(self) -> "dict[str, Measures]":
        """The measures of each of a workshop's kinds, by name."""
        seed, _, period = self._source
        solutions = self._solution.kinds.items()
        return {name: measures_of(self.system, x, seed, name, period) for name, x in solutions}

    @cached_property
    def periods(self) -> "dict[str, Measures]":
        """The measures over the hours of each period of demand, by name.

        The crew's measures and the mean waits are those of the whole week.
        """
        seed, kind, _ = self._source
        solutions = self._solution.periods.items()
        return {name: measures_of(self.system, x, seed, kind, name) for name, x in solutions}

    @property
    def probabilities(self) -> Array:
        """P(V, n) in row 0 and P(B, n) in row 1, for n = 0..M + S machines down. Read-only."""
        if self._probabilities is None:
            raise UnsupportedError("each kind has its own probabilities: see `kinds`")
        view = self._probabilities.view()
        view.flags.writeable = False
        return view

    @cached_property
    def distribution(self) -> "pd.Series":
        """The stationary probability of each of the model's own states, as `generator` names them.

        Where no chain was solved, the states are the numbers of machines down.
        """
        from mrpopt.solver.chain import stationary_series  # This is slow to import.

        has_states = capabilities_of(self.system).passage_times
        return stationary_series(self.system if has_states else self.probabilities)

    @cached_property
    def mttf(self) -> float:
        """The mean time to the first shortage, (21), from the start of a vacation (if V > 0).

        With conditions, it is that of the worst.
        """
        return mttf(self.system)

    @cached_property
    def conditions(self) -> "dict[str, Measures]":
        """How the system behaves during each of its conditions, by name."""
        seed, kind, period = self._source
        by_condition = {}
        for name, part in named_parts(self.system).items():
            measures = solved(part, seed=seed)
            measures = measures.periods[period] if period else measures
            by_condition[name] = measures.kinds[kind] if kind else measures
        return by_condition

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
    def _known_waits(self) -> stationary.Waits:
        """`all_busy` and `must_wait`. The recursion omits them, so they are then computed here."""
        values = self._solution.values
        if "all_busy" in values:
            return stationary.Waits(values["all_busy"], values["must_wait"])
        return stationary.waits_of(model_of(self.system).unnamed.system, self.probabilities)

    def to_dict(self) -> dict[str, Any]:
        """Return the measures by name. `mttf` is NaN if too costly, and absent if unknown."""
        return self._own_values() | self._for_each_part(Measures.to_dict)

    def _own_values(self) -> dict[str, Any]:
        always = (name for name in NAMES if name not in (*_OPTIONAL, "mttf"))
        values = {name: getattr(self, name) for name in always}
        values |= {name: getattr(self, name) for name in optional_names(self)}
        with suppress(UnsupportedError):
            try:
                if not self._source.kind and not self._source.period:
                    values["mttf"] = self.mttf
            except TooLargeError:
                values["mttf"] = math.nan
        return values | dict(self.extra)

    def _for_each_part(self, describe: Callable[["Measures"], Any]) -> dict[str, Any]:
        parts = {"kinds": self.kinds, "periods": self.periods}
        return {
            k: {name: describe(x) for name, x in by_part.items()}
            for k, by_part in parts.items()
            if by_part
        }


def solve(system: System, method: Method = "recursion", *, seed: int = 0) -> Measures:
    """The steady-state measures of a system.

    They are exact wherever a Markov chain or the product form applies, and simulated otherwise.
    `Measures.method` says which.

    Args:
        system: a `System`, `Workshop` or `Chain`, or a result that holds one.
        method: "recursion" picks the quickest method. For a chain it gives every value, however
            small, to full relative accuracy. "matrix" is the paper's (12)–(18), for its own chain:
            O(N³), and accurate in absolute terms only.
        seed: repeats a simulation. An exact method ignores it.

    Returns:
        The `Measures`.

    Raises:
        InputError: if the method is unknown or does not take this system, or if some of the
            system's work can never be done.
        TooLargeError: if the chain is beyond the limit on states.
        UnsupportedError: if no method supports this combination of options.

    Example:
        >>> fleet = System(machines=1, repairers=1, mean_lifetime=9, mean_repair_time=1)
        >>> round(solve(fleet).availability, 12)
        0.9
    """
    if not is_plain(system):
        model_of(as_system(system)).check_workable()
    return solved(system, method, check("seed", seed, Seed) if seed else 0)


def solved(
    system: System, method: Method = "recursion", seed: int = 0, effort: float = 1.0
) -> Measures:
    """Solve a system as `solve` does. Any simulation has `effort` times the usual length."""
    if method == "recursion" and is_plain(system):
        return measures_of(system, _solve_plain(system), seed)
    if method not in ("recursion", "matrix"):
        raise unknown("method", method, ("recursion", "matrix"))
    model = model_of(as_system(system))
    if method == "matrix":
        from mrpopt.solver.paper_matrix import solve_by_matrix  # SciPy is slow to import

        return measures_of(model.system, solve_by_matrix(model.system), seed)
    return measures_of(model.system, engine_for(model).solve(model, seed, effort), seed)


def _solve_plain(system: System) -> Solution:
    """Call the recursion directly. Choosing an engine takes longer than a small fleet's solve."""
    counts = system.machines, system.standbys, cast(int, system.repairers), system.vacation_size
    rates = system.failure_rate, system.standby_failure_rate, system.repair_rate
    probabilities, values = steady_state(*counts, False, *rates, system.vacation_rate or 0.0)
    return Solution(dict(zip(VALUES, values, strict=True)), probabilities)


def measures_of(
    system: System, solution: Solution, seed: int, kind: str = "", period: str = ""
) -> Measures:
    """Return a `Solution` in its public form."""
    # A frozen dataclass's own constructor would take longer than a small fleet's solve.
    measures = object.__new__(Measures)
    values = solution.values
    fields = (
        {name: values[name] for name in _FIELDS if name in values} if solution.named else values
    )
    measures.__dict__.update(
        fields,
        system=system,
        _probabilities=solution.probabilities,
        _solution=solution,
        _source=_Source(seed, kind, period) if seed or kind or period else Measures._source,  # noqa: SLF001
    )
    return measures


def values_of(measures: Measures) -> dict[str, float]:
    """Return the stationary measures, and the flows "filled" and "unfilled" behind `fill_rate`.

    A chain's own measures follow, and then those of each kind and period, under names such as
    "diesel.shortage", "peak.shortage" and "diesel.peak.shortage".
    """
    solution = measures._solution  # noqa: SLF001
    values = {name.replace(" ", "_"): solution.values[name] for name in solution.named}
    for prefix, part in solution.parts():
        names = (*VALUES, "planned_wait") if "planned_wait" in part.values else VALUES
        # Interning lets all the evaluations of a large pool share one copy of each key.
        values.update((sys.intern(prefix + name), part.values[name]) for name in names)
    return values


def intervals_of(measures: Measures) -> dict[str, tuple[float, float]]:
    """Return the interval of each simulated measure, under the names of `values_of`."""
    parts = measures._solution.parts()  # noqa: SLF001
    return {prefix + k: x for prefix, part in parts for k, x in (part.intervals or {}).items()}


def estimate_of(measures: Measures, name: str) -> Estimate:
    """Return a measure with its interval, whether it was simulated or not."""
    value = measures[name]
    return Estimate(value, *(measures.intervals or {}).get(name, (value, value)))


def optional_names(measures: Measures) -> list[str]:
    """Return those of "delayed" and "planned_wait" that the model's options can make nonzero."""
    intervals = measures.intervals or {}
    return [x for x in _OPTIONAL if getattr(measures, x) or intervals.get(x, (0, 0))[1]]


def particular_values(measures: Measures) -> dict[str, float]:
    """Return the measures that only some models have, which tables show after `MEASURES`."""
    values = {f"{name}.availability": part.availability for name, part in measures.periods.items()}
    if "planned_wait" in optional_names(measures):
        values["planned_wait"] = measures.planned_wait
    return values | dict(measures.extra)


def names_in(measures: Measures) -> list[str]:
    """Return the names of the measures of the whole model."""
    return [*NAMES, *measures.extra]


def may_have_measure(model: Model, key: str) -> bool:
    """Return whether a model's solution may have a measure, such as "diesel.peak.shortage"."""
    if isinstance(model, CustomChain):  # Its own measures are known only once it is solved.
        return True
    part, name = FieldKey.parse(key)
    if not part:
        return name in (*NAMES, *VALUES)
    kinds, periods = model.named_kinds, model.calendar.named_periods
    is_in_period = any(part == x or part.removesuffix(f".{x}") in kinds for x in periods)
    return name in NAMES and (part in kinds or is_in_period)
