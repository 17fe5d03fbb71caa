"""Simulation, for repair and vacation times that are not exponential."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from mrpopt._checks import Positive, Seed, check, check_type, invalid, number
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.spec import Evaluation
from mrpopt.simulation.fleet_events import Tally, Workshop
from mrpopt.solver.recursion import Array
from mrpopt.system.fleet import System

if TYPE_CHECKING:
    import pandas as pd

MAX_FLEET = 100_000
MAX_FAILURES = 20_000_000
_BATCHES, _STUDENT = 20, 2.0930240544  # the 97.5% point of Student's t on 19 degrees of freedom
_WARM_UP = 0.1  # of the duration, run first and discarded
_FEW = 100  # events: with fewer, an interval that rests on them is shaky
_Variation = Annotated[float, number("a coefficient of variation from 0 to 30", ge=0, le=30)] | None
_Draw = Callable[[np.random.Generator, int], Array]


class Estimate(NamedTuple):
    """A simulated mean with its 95% interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        exact: the exact values for exponential times with the same means.
        cost: the simulated cost.
        seed: the seed.
        duration: the time simulated, after the warm-up.
        warm_up: the time simulated first and discarded.
        repairs: how many repairs were finished in `duration`.
        warnings: why some intervals may be too narrow.
    """

    exact: Evaluation = field(repr=False)
    cost: Estimate
    seed: int
    duration: float
    warm_up: float
    repairs: int
    warnings: tuple[str, ...]
    _measures: tuple[tuple[str, Estimate], ...] = field(repr=False)

    @property
    def measures(self) -> dict[str, Estimate]:
        """The estimate of each steady-state measure."""
        return dict(self._measures)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure and for the cost: mean, low, high and the exact value."""
        import pandas as pd

        rows = {name: (*x, getattr(self.exact.measures, name)) for name, x in self._measures}
        rows["cost"] = (*self.cost, self.exact.cost)
        return pd.DataFrame.from_dict(rows, "index", columns=[*Estimate._fields, "exact"])

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt simulate --json` prints."""
        return {
            "system": self.exact.system.to_dict(),
            "measures": {name: estimate._asdict() for name, estimate in self._measures},
            "exact": {name: getattr(self.exact.measures, name) for name, _ in self._measures},
            "cost": self.cost._asdict(),
            "exact_cost": self.exact.cost,
            **{name: getattr(self, name) for name in ("seed", "duration", "warm_up", "repairs")},
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html())


def simulate(
    model: System | Problem,
    *,
    repair_time: Any = None,
    vacation_time: Any = None,
    repair_cv: float | None = None,
    vacation_cv: float | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> Simulation:
    """Simulate a system, or today's design of a problem. Lifetimes stay exponential.

    Args:
        model: what to simulate.
        repair_time, vacation_time: a SciPy distribution, or a sample to draw from, such as
            `Fit.repair_times`. Its mean replaces the model's.
        repair_cv, vacation_cv: instead, a gamma distribution with the model's mean and this
            coefficient of variation. 0 is a fixed time, and 1 the exponential.
        duration: the time to simulate. By default, enough for 100,000 failures or more.
        seed: the same seed gives the same result.
    """
    problem = Problem(model) if isinstance(model, System) else model
    check_type("model", problem, Problem)
    s = problem.evaluate().system
    if s.machines + s.standbys > MAX_FLEET:
        remedy = f"the simulation takes at most {MAX_FLEET:,}; simulate a smaller fleet"
        raise invalid("machines + standbys", s.machines + s.standbys, remedy)
    mu, repairs = _times("repair", s.repair_rate, repair_time, repair_cv)
    theta, vacations = _times("vacation", s.vacation_rate or 0.0, vacation_time, vacation_cv)
    s = s.replace(repair_rate=mu, vacation_rate=theta or s.vacation_rate)
    duration, seed = _duration(s, duration), check("seed", seed, Seed)

    draws = (np.random.Generator.standard_exponential, repairs, vacations)
    workshop = Workshop(s, *map(_stream, draws, np.random.default_rng(seed).spawn(3)))
    workshop.run(_WARM_UP * duration)
    batches = [dataclasses.astuple(workshop.run(duration / _BATCHES)) for _ in range(_BATCHES)]
    tally = Tally(*np.array(batches).T)
    estimates = _estimates(problem, s, tally, duration / _BATCHES)
    return Simulation(
        exact=problem.evaluate(s),
        cost=estimates.pop("cost"),
        seed=seed,
        duration=duration,
        warm_up=_WARM_UP * duration,
        repairs=int(np.sum(tally.repairs)),
        warnings=tuple(_warnings(s, tally)),
        _measures=tuple(estimates.items()),
    )


def _times(kind: str, rate: float, given: Any, cv: float | None) -> tuple[float, _Draw]:
    """The rate of a kind of time, and how to draw it."""
    cv = check(f"{kind}_cv", cv, _Variation)
    if given is None:
        mean, spread = 1 / rate if rate else math.inf, 1.0 if cv is None else cv**2
        if spread < 1e-30 or not rate:
            return rate, lambda rng, size: np.full(size, mean)
        return rate, lambda rng, size: rng.gamma(1 / spread, mean * spread, size)
    if cv is not None:
        raise invalid(f"{kind}_cv", cv, f"give it or a {kind}_time, not both")

    def draw(rng: np.random.Generator, size: int) -> Array:
        if hasattr(given, "rvs"):
            return np.asarray(given.rvs(size=size, random_state=rng))
        return np.asarray(given.sample(size, rng=rng) if known else rng.choice(sample, size))

    try:
        known = hasattr(given, "support")
        sample = np.array(given.support()[:1] if known else given, dtype=float, ndmin=1)
        mean = float(given.mean()) if known else sample.sum() / max(sample.size, 1)
        valid = sample.ndim == 1 and 1e-29 <= mean <= 1e29 and sample.min() >= 0
    except (TypeError, ValueError):
        valid = False
    if not valid:
        remedy = "give a SciPy distribution or a sample, with no negative time and a finite mean"
        raise invalid(f"{kind}_time", given, remedy)
    return 1 / mean, draw


def _stream(draw: _Draw, rng: np.random.Generator) -> Iterator[float]:
    return itertools.chain.from_iterable(draw(rng, 4096).tolist() for _ in itertools.count())


def _duration(s: System, duration: float | None) -> float:
    failures = s.machines * s.failure_rate + s.standbys * s.standby_failure_rate
    pace = min(failures, s.repairers * s.repair_rate)
    if duration is None:
        # A batch should outlast many repairs and vacations, and the filling of the fleet.
        memory = max(1 / s.repair_rate, bool(s.vacation_size) / (s.vacation_rate or math.inf))
        return min(max(1e5, 500 * memory * pace, 100 * (s.machines + s.standbys)), 1e6) / pace
    duration = float(check("duration", duration, Positive))
    if not 1e-6 <= duration * pace <= MAX_FAILURES:
        remedy = (
            f"give from {1 / pace:.3g} to {MAX_FAILURES / pace:.3g} ({MAX_FAILURES:,} failures)"
        )
        raise invalid("duration", duration, remedy)
    return duration


def _estimates(problem: Problem, s: System, t: Any, length: float) -> dict[str, Estimate]:
    """Batch means. `t` is a `Tally` with an array, by batch, in each field."""
    M, N, R, V = s.machines, s.machines + s.standbys, s.repairers, s.vacation_size
    time = np.full(_BATCHES, length)
    totals = {  # each with its largest possible value
        "availability": (time - t.short, 1),
        "unavailability": (t.short, 1),
        "failed": (t.busy + t.queued, N),
        "queued": (t.queued, N),
        "operating": (t.running, M),
        "shortage": (M * time - t.running, M),
        "standby": (t.spares, s.standbys),
        "busy": (t.busy, R),
        "on_vacation": (t.away, V),
        "idle": (t.free, R),
        "machine_availability": ((t.running + t.spares) / N, 1),
        "utilization": (t.busy / R, 1),
        "throughput": (t.repairs, math.inf),
    }
    # A state that the run never saw may still have lasted three mean repairs (the rule of three).
    unseen = 3 / s.repair_rate
    found = {name: _ratio(x, time, top, unseen) for name, (x, top) in totals.items()}
    found["throughput"] = _ratio(t.repairs, time, math.inf, 3)
    found["downtime"] = _ratio(t.downtime, t.repairs, math.inf, unseen)
    found["queue_wait"] = _ratio(t.waited, t.repairs, math.inf, unseen)

    means = {name: x / length for name, (x, _) in totals.items()}
    cost = weighted(
        spec_of(problem).cost_weights, means | design_quantities(s.standbys, R, s.repair_rate)
    )
    return found | {"cost": _ratio(cost * time, time, math.inf, 0, bottom=-math.inf)}


def _ratio(total: Array, per: Array, top: float, unseen: float, bottom: float = 0.0) -> Estimate:
    if not per.sum():
        return Estimate(math.inf, 0.0, math.inf)
    mean = total.sum() / per.sum()
    spread = _STUDENT * np.std(total - mean * per, ddof=1) * math.sqrt(_BATCHES)
    half = max(spread, unseen) / per.sum()
    return Estimate(*np.clip([mean, mean - half, mean + half], bottom, top).tolist())


def _warnings(s: System, t: Any) -> Iterator[str]:
    events = {"repairs finished": t.repairs, "shortages began": t.shortages}
    if s.vacation_size and s.vacation_rate:
        events["vacations began"] = t.vacations
    for what, counts in events.items():
        if counts.sum() < _FEW:
            yield f"Only {counts.sum():.0f} {what}, too few for firm intervals: simulate longer."
    failed = t.busy + t.queued - np.mean(t.busy + t.queued)
    if failed[1:] @ failed[:-1] > 0.6 * (failed @ failed) > 0:
        yield "The run had not settled, so its intervals are too narrow: simulate longer."
