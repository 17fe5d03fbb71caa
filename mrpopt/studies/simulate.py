"""Simulation: a check on the exact values, and an answer for times that are not exponential."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from mrpopt._checks import Seed, check, invalid
from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System, as_system
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import estimate_in
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import Requirements
from mrpopt.search.result import Result
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import Measures, estimate_of, optional_names
from mrpopt.solver.replications import OtherTimes, replicate
from mrpopt.solver.values import MEASURES

if TYPE_CHECKING:
    import pandas as pd


class Estimate(NamedTuple):
    """A simulated mean with its 95% interval."""

    mean: float
    low: float
    high: float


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
        exact_law: the repair times that `exact` is for: "exponential", "stages" or "moves".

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
    _measured: Measures = field(repr=False)
    repair_law: str = "exponential"
    repair_cv: float | None = 1.0
    exact_law: str | None = None

    @property
    def system(self) -> System:
        """The design that was simulated, with the means of any times that were given."""
        return self._measured.system

    @property
    def measures(self) -> dict[str, Estimate]:
        """The estimate of each steady-state measure."""
        return _estimates(self._measured)

    @property
    def kinds(self) -> dict[str, dict[str, Estimate]]:
        """For a `Workshop`, the same for each kind by name."""
        return {name: _estimates(own) for name, own in self._measured.kinds.items()}

    @property
    def periods(self) -> dict[str, dict[str, Estimate]]:
        """For a model with periods of demand, the same for each period by name."""
        return {name: _estimates(own) for name, own in self._measured.periods.items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure and for the cost: mean, low, high and the exact value."""
        import pandas as pd

        exact = self._exact_values()
        rows = {
            name: (*x, exact[name]) for name, x in (self.measures | {"cost": self.cost}).items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=[*Estimate._fields, "exact"])

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt simulate --json` prints."""
        exact = self._exact_values()
        plain = ("seed", "duration", "warm_up", "repairs", "repair_law", "repair_cv", "exact_law")
        return {
            "system": self.system.to_dict(),
            "method": "simulation",
            "measures": _as_dicts(self._measured),
            "exact": {name: exact[name] for name in self.measures},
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
    problem, seed = problem_of(model), check("seed", seed, Seed)
    times = OtherTimes(repair_time, vacation_time, repair_cv, vacation_cv, stages)
    run = replicate(problem.system, times, duration, seed, progress)
    exact, unsolved = _exact(problem, run.measures.system)
    prices = evaluator_of(problem.replace(require=Requirements(), goal="cost"))
    return Simulation(
        exact=exact,
        cost=Estimate(*estimate_in(prices.quantities(run.measures), "cost")),
        seed=seed,
        duration=run.duration,
        warm_up=run.warm_up,
        repairs=run.repairs,
        warnings=(*run.warnings, *unsolved),
        _measured=run.measures,
        repair_law=run.repair_law,
        repair_cv=run.repair_cv,
        exact_law=run.exact_law if exact else None,
    )


def problem_of(model: object) -> Problem:
    """Return the problem, with the design to simulate as its system."""
    if isinstance(model, System):
        return Problem(model)
    if isinstance(model, Result):
        return model.problem.replace(system=as_system(model))
    if not isinstance(model, Problem):
        raise invalid("model", model, "give a System, a Problem or a Result")
    evaluator_of(model).origin.require_design()
    return model


def _exact(problem: Problem, system: System) -> tuple[Evaluation | None, list[str]]:
    """Return the exact evaluation, if there is one, and a warning if it is too large to find."""
    try:
        return problem.evaluate(system) if capabilities_of(system).exact else None, []
    except TooLargeError as error:
        return None, [f"This model has no exact values: {error}."]


def _estimates(measures: Measures) -> dict[str, Estimate]:
    names = [*MEASURES, *optional_names(measures), *measures.extra]
    return {name: Estimate(*estimate_of(measures, name)) for name in names}


def _as_dicts(measures: Measures) -> dict[str, Any]:
    """Return the estimates in the shape of `Measures.to_dict`."""
    values = {name: estimate._asdict() for name, estimate in _estimates(measures).items()}
    for title, parts in (("kinds", measures.kinds), ("periods", measures.periods)):
        values |= {title: {name: _as_dicts(own) for name, own in parts.items()}} if parts else {}
    return values
