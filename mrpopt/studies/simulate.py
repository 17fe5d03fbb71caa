"""Simulation: a check on the exact values, and an answer for times that are not exponential."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._checks import Seed, check, invalid
from mrpopt.errors import TooLargeError
from mrpopt.model.chain import Chain
from mrpopt.model.fleet import System, as_system, check_uninterrupted, crew_size
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.spec import Evaluation
from mrpopt.search.result import Result
from mrpopt.simulation import batch_means
from mrpopt.simulation.batch_means import Batches, Estimate
from mrpopt.simulation.random_times import Times, chosen_times, in_stages
from mrpopt.simulation.runs import BATCHES, WARM_UP, batch_count, run_conditions

if TYPE_CHECKING:
    import pandas as pd

MAX_FLEET = 100_000


@dataclass(frozen=True)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        exact: the exact values with the same mean times, for the repairs of `exact_law` and for
            exponential vacations. None if the chain is too large to solve.
        cost: the simulated cost.
        seed: the seed.
        duration: the time simulated after the warm-up, in all the conditions together.
        warm_up: the time simulated first and discarded.
        repairs: how many repairs were finished in `duration`.
        warnings: why some intervals may be too narrow, or the model's exact values are missing.
        repair_law: how repair times were drawn: "exponential", "gamma", "fixed", "stages",
            "given" (a distribution or a sample) or, for a `Chain`, "moves".
        repair_cv: their coefficient of variation, unless the law is "given" or "moves".
    """

    exact: Evaluation | None = field(repr=False)
    cost: Estimate
    seed: int
    duration: float
    warm_up: float
    repairs: int
    warnings: tuple[str, ...]
    _measures: tuple[tuple[str, Estimate], ...] = field(repr=False)
    _system: System = field(repr=False)
    repair_law: str = "exponential"
    repair_cv: float | None = 1.0

    @property
    def system(self) -> System:
        """The design that was simulated, with the means of any times that were given."""
        return self._system

    @property
    def measures(self) -> dict[str, Estimate]:
        """The estimate of each steady-state measure."""
        return dict(self._measures)

    @property
    def exact_law(self) -> str | None:
        """The repair times that `exact` is for: "exponential", "stages" or "moves"."""
        if self.exact is None:
            return None
        if isinstance(self.exact.system, Chain):
            return "moves"
        return "exponential" if self.exact.system.repair_cv == 1 else "stages"

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure and for the cost: mean, low, high and the exact value."""
        import pandas as pd

        exact = self._exact_values()
        rows = {name: (*x, exact[name]) for name, x in (*self._measures, ("cost", self.cost))}
        return pd.DataFrame.from_dict(rows, "index", columns=[*Estimate._fields, "exact"])

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt simulate --json` prints."""
        exact = self._exact_values()
        plain = ("seed", "duration", "warm_up", "repairs", "repair_law", "repair_cv", "exact_law")
        return {
            "system": self.system.to_dict(),
            "measures": {name: estimate._asdict() for name, estimate in self._measures},
            "exact": {name: exact[name] for name, _ in self._measures},
            "cost": self.cost._asdict(),
            "exact_cost": exact["cost"],
            **{name: getattr(self, name) for name in plain},
            "warnings": list(self.warnings),
        }

    def _exact_values(self) -> dict[str, float]:
        if self.exact is None:
            return dict.fromkeys([*self.measures, "cost"], math.nan)
        values = {name: getattr(self.exact.measures, name, math.nan) for name in self.measures}
        return values | {"cost": self.exact.cost}

    def _repr_html_(self) -> str:
        table = self.to_frame().rename_axis(columns=f"repairs: {self.repair_law}")
        return str(table.rename(columns={"exact": f"exact: {self.exact_law}"}).to_html())


def simulate(
    model: System | Problem | Result,
    *,
    repair_time: Any = None,
    vacation_time: Any = None,
    repair_cv: float | None = None,
    vacation_cv: float | None = None,
    stages: bool = False,
    duration: float | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Simulate a system, today's design of a problem, or the design that a search found.

    Lifetimes stay exponential. Repair times are gamma with the system's `repair_cv`, unless an
    argument says otherwise. A `Chain` follows its moves, and takes no argument about times.

    Args:
        model: what to simulate.
        repair_time, vacation_time: a SciPy distribution, or a sample to draw from, such as
            `Fit.repair_times`. Its mean replaces the model's.
        repair_cv, vacation_cv: instead, a gamma distribution with the model's mean and this
            coefficient of variation. 0 is a fixed time, and 1 the exponential.
        stages: in place of gamma repair times, draw the stages that the solver uses for them. The
            exact values are then for those very times.
        duration: the time to simulate. By default, enough for 100,000 failures or more.
        seed: the same seed gives the same result.
        progress: called with the batches done and the batches in all.
    """
    problem = _problem(model)
    s, seed = problem.system, check("seed", seed, Seed)
    if s.machines + s.standbys > MAX_FLEET:
        remedy = f"the simulation takes at most {MAX_FLEET:,}; simulate a smaller fleet"
        raise invalid("machines + standbys", s.machines + s.standbys, remedy)
    if isinstance(s, Chain):
        _refuse_times(repair_time=repair_time, repair_cv=repair_cv)
        _refuse_times(vacation_time=vacation_time, vacation_cv=vacation_cv)
    repairs = _repair_times(s, repair_time, repair_cv, stages)
    vacations = chosen_times("vacation", s.vacation_rate or 0.0, 1.0, vacation_time, vacation_cv)
    s = s.replace(repair_rate=repairs.rate, vacation_rate=vacations.rate or s.vacation_rate)
    if stages:
        s = s.replace(repair_cv=repairs.cv)

    exact, unsolved = _exact(problem, s)
    runs = run_conditions(s, repairs, vacations, duration, seed, _counter(progress, [s]))
    measures, simulated = batch_means.measures(runs), sum(run.duration for run in runs)
    law, cv = ("moves", None) if isinstance(s, Chain) else (repairs.law, repairs.cv)
    return Simulation(
        exact=exact,
        cost=_cost(problem, s, measures),
        seed=seed,
        duration=simulated,
        warm_up=WARM_UP * simulated,
        repairs=batch_means.total(runs, "repairs"),
        warnings=(*batch_means.doubts(runs, cv), *unsolved),
        _measures=tuple((name, batches.estimate()) for name, batches in measures.items()),
        _system=s,
        repair_law=law,
        repair_cv=cv,
    )


def _counter(
    progress: Callable[[int, int], None] | None, systems: list[System]
) -> Callable[[], None]:
    """What to call after each batch of these systems' runs."""
    if progress is None:
        return lambda: None
    if not callable(progress):
        raise invalid("progress", progress, "give a function of the batches done and in all")
    done, total = itertools.count(1), sum(map(batch_count, systems))
    return lambda: progress(next(done), total)


def _problem(model: object) -> Problem:
    """The problem, with the design to simulate as its system."""
    if isinstance(model, System):
        return Problem(model)
    if isinstance(model, Result):
        return model.problem.replace(system=as_system(model))
    if not isinstance(model, Problem):
        raise invalid("model", model, "give a System, a Problem or a Result")
    spec_of(model).origin.require_design()
    return model


def _refuse_times(**arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            remedy = "a chain of one's own takes its times from its moves, so leave it out"
            raise invalid(name, value, remedy)


def _repair_times(s: System, given: Any, cv: float | None, stages: bool) -> Times:
    times = chosen_times("repair", s.repair_rate, s.repair_cv, given, cv)
    if times.law != "exponential":
        name, value = ("repair_cv", cv) if given is None else ("repair_time", given)
        check_uninterrupted(s, name, value)
    if check("stages", stages, bool) and given is not None:
        raise invalid("stages", stages, "they stand for a repair_cv, and not for given times")
    return in_stages(times) if stages else times


def _exact(problem: Problem, s: System) -> tuple[Evaluation | None, list[str]]:
    """The nearest thing that can be solved, with a warning if it is not the system itself."""
    try:
        return problem.evaluate(s), []
    except TooLargeError as error:
        warning = f"This model has no exact values: {error}."
    if s.repair_cv != 1 and not isinstance(s, Chain):
        return _exact(problem, s.replace(repair_cv=1))[0], [warning]
    return None, [warning]


def _cost(problem: Problem, s: System, measures: dict[str, Batches]) -> Estimate:
    """Prices weigh means and flows, and never ratios, so each batch has a cost."""
    means = {name: batches.over for name, batches in measures.items()}
    quantities = means | design_quantities(s.standbys, crew_size(s), s.repair_rate)
    weights = spec_of(problem).cost_weights
    cost = np.broadcast_to(weighted(weights, quantities), BATCHES)
    varying = [name for name in weights if name in measures and measures[name].most > 0]
    unseen = max((abs(weights[name]) * measures[name].unseen for name in varying), default=0.0)
    return Batches(cost, unseen=unseen).estimate()
