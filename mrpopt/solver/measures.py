"""Solve a system."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

from mrpopt._arrays import Array
from mrpopt._checks import Seed, check, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import TooLargeError, UnknownName, UnsupportedError
from mrpopt.model.during import named_parts
from mrpopt.model.fleet import System, as_system
from mrpopt.model.normal_form import model_of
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
NAMES = (*MEASURES, "all_busy", "must_wait", "delayed", "mttf")
_FIELDS = (*MEASURES, "delayed")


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
        system: what was solved. For one of a workshop's kinds, it is the whole workshop.

    For a `Workshop`, counts are sums over the kinds, and `availability` means that no kind is
    short. An ample crew has no members to count, so its `idle` and `utilization` are 0.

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
    _solution: Solution = field(default=Solution({}), repr=False, compare=False)
    _source: tuple[int, str | None] = field(default=(0, None), repr=False, compare=False)

    def __getitem__(self, name: str) -> float:
        """A measure by name: a built-in one, a chain's count or event, or "diesel.shortage"."""
        kind, _, own = str(name).rpartition(".")
        if kind in self.kinds:
            return self.kinds[kind][own]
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
        """The 95% interval of a weighted sum of means and flows, such as {"shortage": 100}."""
        if self._solution.interval_of:
            return self._solution.interval_of(weights)
        exact = sum(weight * self[name] for name, weight in weights.items())
        return exact, exact

    def intervals_to_dict(self) -> dict[str, Any]:
        """The intervals in the shape of `to_dict`, each as [low, high]. Empty if they are exact."""
        known = self.intervals or {}
        found: dict[str, Any] = {k: list(known[k]) for k in self.to_dict() if k in known}
        if known and self.kinds:
            found["kinds"] = {name: kind.intervals_to_dict() for name, kind in self.kinds.items()}
        return found

    @property
    def settled(self) -> bool:
        """False if a simulation was too short for its slow swings, so that it is only rough."""
        return self._solution.settled

    @cached_property
    def kinds(self) -> "dict[str, Measures]":
        """The measures of each of a workshop's kinds, by name."""
        solutions = self._solution.kinds.items()
        return {name: measures_of(self.system, x, self._source[0], name) for name, x in solutions}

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
        from mrpopt.solver.chain import stationary_series  # which is slow to import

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
        seed, kind = self._source
        wholes = {name: solve(part, seed=seed) for name, part in named_parts(self.system).items()}
        return {name: whole.kinds[kind] if kind else whole for name, whole in wholes.items()}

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
        """Most engines find these with the other measures. The recursion is quicker without."""
        values = self._solution.values
        if "all_busy" in values:
            return stationary.Waits(values["all_busy"], values["must_wait"])
        return stationary.waits_of(model_of(self.system).unnamed.system, self.probabilities)

    def to_dict(self) -> dict[str, Any]:
        """Every measure by name. `mttf` is NaN if the chain is too large, and absent with none."""
        values = {name: getattr(self, name) for name in NAMES if name not in ("delayed", "mttf")}
        if self.delayed:
            values["delayed"] = self.delayed
        with suppress(UnsupportedError):
            try:
                if self._source[1] is None:
                    values["mttf"] = self.mttf
            except TooLargeError:
                values["mttf"] = math.nan
        values |= self.extra
        if self.kinds:
            values["kinds"] = {name: kind.to_dict() for name, kind in self.kinds.items()}
        return values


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
        InputError: if the method is unknown or does not take this system.
        TooLargeError: if the chain is beyond the limit on states.
        UnsupportedError: if no method supports this combination of options.

    Example:
        >>> fleet = System(machines=1, repairers=1, mean_lifetime=9, mean_repair_time=1)
        >>> round(solve(fleet).availability, 12)
        0.9
    """
    return solved(system, method, check("seed", seed, Seed) if seed else 0)


def solved(
    system: System, method: Method = "recursion", seed: int = 0, effort: float = 1.0
) -> Measures:
    """`solve`, with a simulation of `effort` times the usual length."""
    if method == "recursion" and is_plain(system):
        return measures_of(system, _solve_plain(system), seed)
    if method not in ("recursion", "matrix"):
        raise unknown("method", method, ("recursion", "matrix"))
    model = model_of(as_system(system))
    if method == "matrix":
        from mrpopt.solver.paper_matrix import solve_by_matrix  # SciPy is slow to import

        return measures_of(model.system, solve_by_matrix(model.system), seed)
    return measures_of(model.system, engine_for(model).solve(model, seed, effort), seed)


def _solve_plain(s: System) -> Solution:
    """Call the recursion directly. Choosing an engine takes longer than a small fleet's solve."""
    counts = s.machines, s.standbys, cast(int, s.repairers), s.vacation_size
    rates = s.failure_rate, s.standby_failure_rate, s.repair_rate, s.vacation_rate or 0.0
    probabilities, values = steady_state(*counts, False, *rates)
    return Solution(dict(zip(VALUES, values, strict=True)), probabilities)


def measures_of(system: System, found: Solution, seed: int, kind: str | None = None) -> Measures:
    """Return a `Solution` in its public form."""
    # A frozen dataclass's own constructor would take longer than a small fleet's solve.
    measures = object.__new__(Measures)
    values = found.values
    fields = {name: values[name] for name in _FIELDS if name in values} if found.named else values
    measures.__dict__.update(
        fields,
        system=system,
        _probabilities=found.probabilities,
        _solution=found,
        _source=(seed, kind),
    )
    return measures


def values_of(measures: Measures) -> dict[str, float]:
    """Return the stationary measures, and the flows "filled" and "unfilled" behind `fill_rate`.

    A chain's own measures follow, and each kind's under names such as "diesel.shortage".
    """
    solution = measures._solution  # noqa: SLF001
    values = {name: solution.values[name] for name in VALUES}
    values.update((name.replace(" ", "_"), solution.values[name]) for name in solution.named)
    for kind, own in solution.kinds.items():
        values.update((f"{kind}.{name}", own.values[name]) for name in VALUES)
    return values


def estimate_of(measures: Measures, name: str) -> Estimate:
    """Return a measure with its interval, whether it was simulated or not."""
    value = measures[name]
    return Estimate(value, *(measures.intervals or {}).get(name, (value, value)))


def names_in(measures: Measures) -> list[str]:
    """The names by which the measures can be looked up, but for those of kinds."""
    return [*NAMES, *measures.extra]
