"""Solve a system."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

from mrpopt._arrays import Array
from mrpopt._checks import Seed, check, unknown
from mrpopt._notebook import Tabular
from mrpopt.errors import TooLargeError, UnknownName, UnsupportedError
from mrpopt.model.during import named_parts, shares_of
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, as_system, crew_size
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import is_plain
from mrpopt.solver import stationary
from mrpopt.solver.choice import solver_for
from mrpopt.solver.passage import mttf
from mrpopt.solver.product_form import network as product_form
from mrpopt.solver.recursion.sums import steady_state
from mrpopt.solver.solution import Solution
from mrpopt.solver.values import MEASURES, VALUES

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["recursion", "matrix"]
NAMES = (*MEASURES, "all_busy", "must_wait", "delayed", "mttf")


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
    _values: Any = field(default=(), repr=False, compare=False)
    _waits: stationary.Waits | None = field(default=None, repr=False, compare=False)
    _solution: Solution | None = field(default=None, repr=False, compare=False)
    _source: tuple[int, str | None] = field(default=(0, None), repr=False, compare=False)
    _extra: Mapping[str, float] | None = field(default=None, repr=False, compare=False)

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
        return self._extra or {}

    @property
    def method(self) -> Literal["exact", "simulation"]:
        """How the measures were found."""
        return "exact" if self.intervals is None else "simulation"

    @property
    def intervals(self) -> Mapping[str, tuple[float, float]] | None:
        """The 95% confidence interval of each measure, if they were simulated."""
        return self._solution.intervals if self._solution else None

    def interval_of(self, weights: Mapping[str, float]) -> tuple[float, float]:
        """The 95% interval of a weighted sum of means and flows, such as {"shortage": 100}."""
        if self._solution and self._solution.interval_of:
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
        return self._solution.settled if self._solution else True

    @cached_property
    def kinds(self) -> "dict[str, Measures]":
        """The measures of each of a workshop's kinds, by name."""
        solutions = self._solution.kinds.items() if self._solution else ()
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

        has_chain = solver_for(self.system) == "chain"
        return stationary_series(
            model_of(self.system).unnamed.system if has_chain else self.probabilities
        )

    @cached_property
    def mttf(self) -> float:
        """The mean time to the first shortage, (21), from the start of a vacation (if V > 0).

        With conditions, it is that of the worst.
        """
        return mttf(model_of(self.system).unnamed.system)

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
        """The elimination finds these on its way. The recursion is quicker without them."""
        if self._waits:
            return self._waits
        if not (parts := self.conditions.values()):
            return stationary.waits_from(self.system, self.probabilities)
        waits = [stationary.Waits(x.all_busy, x.must_wait) for x in parts]
        return stationary.mixed_waits(waits, [x.throughput for x in parts], shares_of(self.system))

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
    s, waits = system, None
    extra: Mapping[str, float] = {}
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
        if method == "recursion" and (solution := _solution_of(s, seed, effort)):
            return measures_of(s, solution, seed)
        p, values, waits, extra = (
            stationary.by_matrix if method == "matrix" else stationary.of_system
        )(s)
    else:
        raise unknown("method", method, ("recursion", "matrix"))
    # A frozen dataclass's own constructor would take longer than a small system's solve.
    measures = object.__new__(Measures)
    named = zip(MEASURES, values, strict=False)
    measures.__dict__.update(named, system=s, _probabilities=p, _values=values, _waits=waits)
    if extra:
        measures.__dict__["_extra"] = extra
    return measures


def _solution_of(system: System, seed: int, effort: float) -> Solution | None:
    """The solution of any system but one that is a Markov chain just as it stands."""
    way = solver_for(system)
    if way == "simulation":
        from mrpopt.solver.simulation.engine import simulated  # which exact models need not load

        return simulated(system, seed, effort)
    if way == "product form":
        return product_form.solve(system)
    fleet = model_of(system).unnamed.system
    if fleet is system and system.repairers != AMPLE:
        return None
    counted = solve(fleet.replace(repairers=crew_size(fleet)))
    waits = {"all_busy": counted.all_busy, "must_wait": counted.must_wait}
    values = values_of(counted) | waits | {"delayed": 0.0}
    if fleet.repairers == AMPLE:
        values |= dict.fromkeys(("idle", "utilization", *waits), 0.0)
    own = Solution(values, counted.probabilities)
    return own if fleet is system else own._replace(kinds={model_of(system).kinds[0].name: own})


def measures_of(system: System, found: Solution, seed: int, kind: str | None = None) -> Measures:
    """A `Solution` in its public form."""
    x = found.values
    return Measures(
        **{name: x[name] for name in (*MEASURES, "delayed")},
        system=system,
        _probabilities=found.probabilities,
        _values=[x[name] for name in VALUES],
        _waits=stationary.Waits(x["all_busy"], x["must_wait"]),
        _solution=found,
        _source=(seed, kind),
        _extra={name: value for name, value in x.items() if name in found.named},
    )


def values_of(measures: Measures) -> dict[str, float]:
    """The stationary measures and the flows "filled" and "unfilled" behind `fill_rate`.

    A chain's own follow, and a kind's under names such as "diesel.shortage".
    """
    values = dict(zip(VALUES, measures._values, strict=True))  # noqa: SLF001
    values.update((name.replace(" ", "_"), x) for name, x in measures.extra.items())
    for kind, own in measures._solution.kinds.items() if measures._solution else ():  # noqa: SLF001
        values.update((f"{kind}.{name}", own.values[name]) for name in VALUES)
    return values


def names_in(measures: Measures) -> list[str]:
    """The names by which the measures can be looked up, but for those of kinds."""
    return [*NAMES, *measures.extra]
