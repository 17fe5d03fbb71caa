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
from mrpopt.model.fleet import System, as_system, check_uninterrupted
from mrpopt.model.kinds import Workshop
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import Requirements
from mrpopt.search.result import Result
from mrpopt.simulation import batch_means
from mrpopt.simulation.batch_means import Estimate
from mrpopt.simulation.random_times import Times, chosen_times, in_stages
from mrpopt.simulation.run_length import Length
from mrpopt.simulation.runs import WARM_UP, TimeDistributions, batch_count, run_conditions
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import Measures, measures_of
from mrpopt.solver.simulation.engine import solution_of
from mrpopt.solver.values import MEASURES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        exact: the exact values with the same mean times, for the repairs of `exact_law` and for
            exponential vacations. None if no exact method takes the model.
        cost: the simulated cost.
        seed: the seed.
        duration: the time simulated after the warm-up, in all the conditions together.
        warm_up: the time simulated first and discarded.
        repairs: how many repairs were finished in `duration`.
        warnings: why some intervals may be too narrow, or the model's exact values are missing.
        repair_law: how repair times were drawn: "exponential", "gamma", "fixed", "stages",
            "given" (a distribution or a sample) or, for a `Chain`, "moves".
        repair_cv: their coefficient of variation, unless the law is "given" or "moves".

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> estimate = simulate(fleet).measures["availability"]
        >>> estimate.low < 0.5 < estimate.high
        True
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
    _kinds: tuple[tuple[str, tuple[tuple[str, Estimate], ...]], ...] = field(default=(), repr=False)

    @property
    def system(self) -> System:
        """The design that was simulated, with the means of any times that were given."""
        return self._system

    @property
    def measures(self) -> dict[str, Estimate]:
        """The estimate of each steady-state measure."""
        return dict(self._measures)

    @property
    def kinds(self) -> dict[str, dict[str, Estimate]]:
        """For a `Workshop`, the same for each kind by name."""
        return {name: dict(estimates) for name, estimates in self._kinds}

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
        kinds = {name: _as_dicts(estimates) for name, estimates in self.kinds.items()}
        plain = ("seed", "duration", "warm_up", "repairs", "repair_law", "repair_cv", "exact_law")
        return {
            "system": self.system.to_dict(),
            "method": "simulation",
            "measures": _as_dicts(self.measures) | ({"kinds": kinds} if kinds else {}),
            "exact": {name: exact[name] for name, _ in self._measures},
            "cost": self.cost._asdict(),
            "exact_cost": exact["cost"],
            **{name: getattr(self, name) for name in plain},
            "warnings": list(self.warnings),
        }

    def _exact_values(self) -> dict[str, float]:
        if self.exact is None:
            return dict.fromkeys([*self.measures, "cost"], math.nan)
        values = {name: self.exact.measures[name] for name in self.measures}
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

    Returns:
        The `Simulation`, with a 95% interval for each measure.

    Raises:
        InputError: if the arguments conflict, or the duration is too long or too short.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> simulate(fleet, repair_cv=0).repair_law
        'fixed'
    """
    problem = problem_of(model)
    s, seed = problem.system, check("seed", seed, Seed)
    if isinstance(s, Chain):
        _refuse_times(repair_time=repair_time, repair_cv=repair_cv)
        _refuse_times(vacation_time=vacation_time, vacation_cv=vacation_cv)
    if isinstance(s, Workshop) and (repair_time is not None or stages):
        name, value = ("stages", stages) if stages else ("repair_time", repair_time)
        raise invalid(name, value, "each kind has its own repair times, so leave it out")
    repairs = _repair_times(s, repair_time, repair_cv, stages)
    vacations = chosen_times("vacation", s.vacation_rate or 0.0, 1.0, vacation_time, vacation_cv)
    s = s.replace(vacation_rate=vacations.rate or s.vacation_rate)
    if repair_time is not None:
        s = s.replace(repair_rate=repairs.rate)
    if stages:
        s = s.replace(repair_cv=repairs.cv)
    distributions = TimeDistributions(
        repairs if stages or repair_time is not None or repair_cv is not None else None,
        vacations if vacations.law != "exponential" and vacations.rate else None,
    )

    exact, unsolved = _exact(problem, s)
    length, rng = Length(duration), np.random.default_rng(seed)
    runs = run_conditions(s, distributions, length, rng, _counter(progress, [s]))
    simulated = sum(run.duration for run in runs)
    law, cv = ("moves", None) if isinstance(s, Chain) else (repairs.law, repairs.cv)
    if isinstance(s, Workshop) and not distributions.repairs and "repair_cv" in s.options_of_kinds:
        law, cv = "gamma", None
    measured = measures_of(s, solution_of(runs), seed)
    values = evaluator_of(problem.replace(require=Requirements(), goal="cost")).quantities(measured)
    return Simulation(
        exact=exact,
        cost=Estimate(values["cost"], *values["intervals"]["cost"]),
        seed=seed,
        duration=simulated,
        warm_up=WARM_UP * simulated,
        repairs=batch_means.total(runs, "repairs"),
        warnings=(*batch_means.doubts(runs, cv), *unsolved),
        _measures=_estimates(measured),
        _system=s,
        repair_law=law,
        repair_cv=cv,
        _kinds=tuple((name, _estimates(own)) for name, own in measured.kinds.items()),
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


def problem_of(model: object) -> Problem:
    """The problem, with the design to simulate as its system."""
    if isinstance(model, System):
        return Problem(model)
    if isinstance(model, Result):
        return model.problem.replace(system=as_system(model))
    if not isinstance(model, Problem):
        raise invalid("model", model, "give a System, a Problem or a Result")
    evaluator_of(model).origin.require_design()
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
    if not capabilities_of(s).exact:
        return None, []
    try:
        return problem.evaluate(s), []
    except TooLargeError as error:
        warning = f"This model has no exact values: {error}."
    if s.repair_cv != 1 and not isinstance(s, Chain):
        return _exact(problem, s.replace(repair_cv=1))[0], [warning]
    return None, [warning]


def _estimates(measures: Measures) -> tuple[tuple[str, Estimate], ...]:
    intervals = measures.intervals or {}
    names = [*MEASURES, *(["delayed"] if measures.delayed else []), *measures.extra]
    return tuple((name, Estimate(measures[name], *intervals[name])) for name in names)


def _as_dicts(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {name: estimate._asdict() for name, estimate in estimates.items()}
