"""The result of a search, and its designs as the rows of a table."""

import itertools
import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from mrpopt._notebook import Tabular
from mrpopt._phrases import listed
from mrpopt.errors import UnsupportedError
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import value_of
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.slopes import slopes_in_each_case
from mrpopt.problem.space import DECISIONS, Design, Space
from mrpopt.search.meter import Progress
from mrpopt.search.run import Iterate, Trail
from mrpopt.solver.measures import Measures, particular_values
from mrpopt.solver.values import MEASURES

if TYPE_CHECKING:
    import pandas as pd

# The columns that a simulated design adds to its row.
INTERVALS = ("availability_low", "availability_high", "cost_low", "cost_high")
_OF_ITERATES = ("start", "iteration", "feasible", "round", "penalty")  # columns of `iterations`
Status = Literal["optimal", "feasible", "infeasible", "not_found"]


@dataclass(frozen=True)
class Result(Tabular):
    """The outcome of `optimize`.

    Attributes:
        status: "optimal" (proved best), "feasible" (no proof), "infeasible" (proved that no design
            meets the requirements) or "not_found" (stopped without a feasible design).
        strategy: the name of the strategy that ran.
        best: the design found, solved and priced. None if there is no feasible one.
        closest: when there is none, the design seen that came closest.
        runners_up: the next cheapest feasible designs seen.
        bound: a proved lower bound on the `objective`, if the strategy has one.
        evaluations: how many designs the solver layer solved.
        seconds: how long the search took, without imports and compilation.
        stopped: why it ended early, or None. It is "time_limit", "max_evaluations", "interrupt",
            "work_limit" (the default limit of "auto"), "last_resort" (the clock behind that limit)
            or "repeats" (no new design was proposed).
        history: each improvement of the best feasible objective.
        notes: the strategy's remarks.
        problem: the problem that was solved.
        without_stress: the best design when the stress cases are left out. It is None if there
            are no stress cases, and for a Pyomo model with constraints of your own.
        study: the `optuna.Study`, if the strategy was Optuna.

    Example:
        >>> result = optimize(load("models/wu-ke.toml"))
        >>> result.status, result.system.standbys, round(result.cost, 2)
        ('optimal', 8, 1048.5)
    """

    status: Status
    strategy: str
    best: Evaluation | None
    closest: Evaluation | None = field(repr=False)
    runners_up: tuple[Evaluation, ...] = field(repr=False)
    bound: float | None
    evaluations: int
    seconds: float
    stopped: str | None
    history: tuple[Progress, ...] = field(repr=False)
    notes: tuple[str, ...]
    problem: Problem = field(repr=False)
    _by_standbys: tuple[Design, ...] | None = field(repr=False)
    without_stress: Evaluation | None = field(default=None, repr=False)
    study: Any = field(default=None, repr=False, compare=False)
    _today: Evaluation | None = field(default=None, repr=False, compare=False)
    _binding: str | None = field(default=None, repr=False, compare=False)
    _iterates: tuple[Iterate, ...] = field(default=(), repr=False, compare=False)
    _trail: Trail = field(default_factory=Trail, repr=False, compare=False)

    @property
    def system(self) -> System | None:
        return self.best.system if self.best else None

    @property
    def measures(self) -> Measures | None:
        return self.best.measures if self.best else None

    @property
    def cost(self) -> float | None:
        return self.best.cost if self.best else None

    @property
    def method(self) -> Literal["exact", "simulation"]:
        """Whether the designs were solved exactly or simulated."""
        if not evaluator_of(self.problem).capabilities.exact:
            return "simulation"
        return self.best.method if self.best else "exact"

    @property
    def objective(self) -> float | None:
        """What was minimised: the cost, the unavailability or the shortage, by the goal."""
        return self.best.objective if self.best else None

    @property
    def gap(self) -> float | None:
        """How far the objective is above the bound, relative to the objective."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound, self.objective)

    @property
    def binding(self) -> str | None:
        """The stress case that decides the design. None if the design is the best without them.

        Of the cases that `without_stress` fails, it is the one that the design comes closest to
        failing.
        """
        return self._binding

    @property
    def safety_cost(self) -> float | None:
        """How much more the design costs than `without_stress`."""
        if self.best is None or self.without_stress is None:
            return None
        return self.best.cost - self.without_stress.cost

    @property
    def today(self) -> Evaluation | None:
        """Today's design, unless the model file does not know all of it.

        It is the problem's `system`, except that a decision fixed by a setting (such as `--set`)
        keeps its value from the file.
        """
        return self._today

    @property
    def saving(self) -> float | None:
        """Today's cost less the cost of the design found."""
        today = self.today
        return None if today is None or self.cost is None else today.cost - self.cost

    @property
    def at_bounds(self) -> dict[str, str]:
        """The decisions on the edge of their range, each with "min" or "max"."""
        if self.system is None:
            return {}
        space, edges = evaluator_of(self.problem).space, {}
        for name in space.free:
            if name != "vacation_rate" or self.system.vacation_size:
                ends = dict(zip((space[name].low, space[name].high), ("min", "max"), strict=True))
                if (value := value_of(self.system, name)) in ends:
                    edges[name] = ends[value]
        return edges

    def best_by_standbys(self) -> "pd.DataFrame":
        """The best feasible design for each S that has one, as in the paper's Table 1."""
        import pandas as pd

        best = best_by_standbys_of(self)
        if best is None:
            raise UnsupportedError('the best design for each S needs a full "exhaustive" search')
        return pd.DataFrame(map(row, best), columns=columns(evaluator_of(self.problem).searched))

    def iterations(self) -> "pd.DataFrame":
        """Return a row for each iterate of SciPy's methods, with its cost and exact gradient.

        `round` numbers the rounds of a penalty method, and `penalty` is the round's weight.
        """
        import pandas as pd

        if not self._iterates:
            raise UnsupportedError('only the strategies "scipy" and "two-stage" have iterations')
        evaluator, rows = evaluator_of(self.problem), []
        rates = evaluator.space.continuous
        for start, path in itertools.groupby(self._iterates, key=lambda iterate: iterate.start):
            for number, iterate in enumerate(path):
                evaluation = evaluator.evaluate_at(iterate.design)
                design = {field_column(k, _OF_ITERATES): x for k, x in evaluation.design.items()}
                values = {"start": start, "iteration": number, **design}
                values["cost"] = evaluation.cost
                values["availability"] = evaluation.measures.availability
                values["feasible"] = evaluation.feasible
                for rate in rates:
                    slopes = slopes_in_each_case(evaluator, evaluation.system, rate)
                    values[f"d_cost/d_{rate}"] = slopes[0]["cost"]
                rows.append(values | {"round": iterate.round, "penalty": iterate.penalty})
        table = pd.DataFrame(rows)
        table.attrs = {"kind": "iterations", "rates": list(rates)}
        return table

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt optimize --json` prints."""
        absent = ("system", "measures", "cost", "cost_components", "budget_objective")
        unmet = list(self.closest.unmet) if self.closest else []
        no_design = dict.fromkeys(absent) | {"feasible": False, "unmet": unmet}
        values: dict[str, Any] = {
            "status": self.status,
            "strategy": self.strategy,
            **(self.best.to_dict() if self.best else no_design),
            "method": self.method,
            "bound": self.bound,
            "gap": self.gap,
            "saving": self.saving,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "stopped": self.stopped,
            "at_bounds": self.at_bounds,
            "runners_up": [row(evaluation) for evaluation in self.runners_up],
            "closest": self.closest.to_dict() if self.closest else None,
            "notes": list(self.notes),
        }
        if self.problem.goal != "cost":
            values |= {"goal": self.problem.goal, "objective": self.objective}
        if self.problem.stress:
            values |= {"binding": self.binding, "safety_cost": self.safety_cost}
            values["without_stress"] = self.without_stress and row(self.without_stress)
        if doubts := evaluator_of(self.problem).doubts:
            values["doubts"] = list(doubts)
        return values

    def to_frame(self) -> "pd.DataFrame":
        """One row, with the same columns whether or not a design was found."""
        import pandas as pd

        run_columns = ("status", "strategy", "bound", "gap", "evaluations", "seconds", "stopped")
        design_row = (
            row(self.best, run_columns)
            if self.best
            else dict.fromkeys(columns(evaluator_of(self.problem).searched), math.nan)
        )
        design_row = {field_column(name, run_columns): x for name, x in design_row.items()}
        return pd.DataFrame([design_row | {name: getattr(self, name) for name in run_columns}])

    def _rows(self) -> dict[str, Any]:
        names = ("status", "strategy", "bound", "evaluations", "seconds")
        design = outline(self)
        if self.closest:
            design = {f"closest.{k}": x for k, x in row(self.closest).items() if k in design}
        return design | {name: getattr(self, name) for name in names}


def best_by_standbys_of(result: Result, most: float = math.inf) -> list[Evaluation] | None:
    """Return the best feasible design for each S, or None if they are unknown or too many."""
    designs = result._by_standbys  # noqa: SLF001
    if designs is None or len(designs) > most:
        return None
    evaluations = map(evaluator_of(result.problem).evaluate_at, designs)
    return [evaluation for evaluation in evaluations if evaluation.feasible]


def trail_of(result: Result) -> Trail:
    return result._trail  # noqa: SLF001


def outline(result: Result) -> dict[str, Any]:
    """Return the design found, with its cost and availability, or None for each."""
    design_row = row(result.best) if result.best else {}
    names = (*DECISIONS, *evaluator_of(result.problem).searched, "cost", "availability")
    return {name: design_row.get(name) for name in names}


def columns(searched: Iterable[str]) -> list[str]:
    """Return the names in a `row` of a problem that searches these fields."""
    return list(dict.fromkeys((*DECISIONS, *searched, "cost", *MEASURES)))


def row(evaluation: Evaluation, taken: Container[str] = ()) -> dict[str, Any]:
    """Return a design as a table row. `taken` holds the names of the table's other columns."""
    measures = {name: getattr(evaluation.measures, name) for name in MEASURES}
    values, ends = {**evaluation.design, "cost": evaluation.cost, **measures}, {}
    if (intervals := evaluation.measures.intervals) and evaluation.cost_interval:
        ends = dict(
            zip(INTERVALS, (*intervals["availability"], *evaluation.cost_interval), strict=True)
        )
    for name, value in particular_values(evaluation.measures).items():
        values[column_of(name, INTERVALS, taken)] = value
    return values | ends


def field_column(field: str, taken: Container[str]) -> str:
    """Return the column for a field of a user's chain, which is "system.NAME" if NAME is taken."""
    return f"system.{field}" if field in taken else field


def column_of(measure: str, *taken: Container[str]) -> str:
    """Return the column for a chain's own measure, which is "measures.NAME" if NAME is taken."""
    return f"measures.{measure}" if any(measure in names for names in taken) else measure


def ranges_searched(space: Space) -> str:
    spans = [f"{x} from {space[x].low:,g} to {space[x].high:,g}" for x in space.free]
    if len(spans) > 8:
        spans[7:] = [f"{len(spans) - 7:,} more"]
    return f"The ranges searched were {listed(spans)}."


def relative_gap(cost: float, lower: float, scale: float) -> float:
    if cost <= lower:
        return 0.0
    return (cost - lower) / abs(scale) if scale else math.inf
