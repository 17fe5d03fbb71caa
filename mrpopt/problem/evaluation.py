"""One design, solved and priced."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from mrpopt._notebook import Tabular
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import value_of
from mrpopt.problem.criteria import Criteria
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import MINIMISED, Quantities, weighted
from mrpopt.problem.space import DECISIONS
from mrpopt.problem.stress import names_of
from mrpopt.solver.measures import Measures, solve

HOPELESS = 1e4  # the shortfall of a design that cannot be solved or that a constraint excludes


@dataclass(frozen=True)
class Evaluation(Tabular):
    """One design, solved and priced.

    Attributes:
        system: the design.
        measures: how it behaves.
        cost: its cost per unit of time, (31).
        unmet: the requirements that it fails, such as "availability", "availability of diesel" for
            a kind, or "availability in a bad year" for a stress case of that name.
        shortfall: how far it is from the required service: the sum, over the limits that it
            exceeds, of the logarithm of the factor by which it does. It is 0 if it meets them all.

    Example:
        >>> fleet = System(machines=1, repairers=1, mean_lifetime=9, mean_repair_time=1)
        >>> at = Problem(fleet, Costs(repairer=5), Requirements(availability=0.95)).evaluate()
        >>> at.cost, at.unmet
        (5.0, ('availability',))
    """

    system: System
    measures: Measures = field(repr=False)
    cost: float
    unmet: tuple[str, ...]
    shortfall: float
    _evaluator: Criteria = field(repr=False, compare=False)
    _cases: Sequence[Quantities] = field(repr=False, compare=False)
    _searched: Sequence[str] = field(default=(), repr=False, compare=False)
    _stressed: Sequence[Measures] = field(default=(), repr=False, compare=False)
    _effort: float = field(default=1.0, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        """Whether it meets every requirement."""
        return not self.unmet

    @property
    def method(self) -> Literal["exact", "simulation"]:
        """The method used: "simulation" if any case was simulated, and otherwise "exact"."""
        return "simulation" if any("intervals" in case for case in self._cases) else "exact"

    @property
    def cost_interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the cost, if it was simulated."""
        interval: tuple[float, float] | None = self._cases[0].get("intervals", {}).get("cost")
        return interval

    @property
    def objective(self) -> float:
        """What a search minimises: the cost, the unavailability or the shortage, by the goal."""
        goal = self._evaluator.goal
        return self.cost if goal == "cost" else self._cases[0][MINIMISED[goal]]

    @property
    def design(self) -> dict[str, Any]:
        """S, R, V, μ, θ and any further field that is searched, by name."""
        return {name: value_of(self.system, name) for name in (*DECISIONS, *self._searched)}

    @cached_property
    def excess(self) -> dict[str, float]:
        """A smooth number for each requirement, above 0 exactly when the design fails it."""
        excess = {x.label: float(x.excess(values)) for x, values in judged(self)}
        if self.budget_objective is not None:
            excess["budget"] = self.budget_objective
        if self.shortfall == HOPELESS:
            known = {x.label for x in self._evaluator.limits if self._evaluator.is_on_decisions(x)}
            return {name: x if name in known else HOPELESS for name, x in excess.items()}
        unmet = set(self.unmet)
        return {k: max(x, 1e-300) if k in unmet else min(x, 0.0) for k, x in excess.items()}

    @property
    def violation(self) -> float:
        """Like `shortfall`, but it also ranks excluded designs by how far outside they lie."""
        if self.shortfall != HOPELESS:
            return self.shortfall
        return HOPELESS + sum(x for x in self.excess.values() if 0 < x < HOPELESS)

    @cached_property
    def stress(self) -> dict[str, Measures]:
        """How the design behaves in each stress case, by name."""
        measures = self._stressed or map(solve, self._evaluator.cases(self.system)[1:])
        return dict(zip(names_of(self._evaluator.stress), measures, strict=True))

    @property
    def cost_components(self) -> dict[str, float]:
        """The part of the cost due to each price that is not zero. What is earned is negative."""
        terms = self._evaluator.cost_terms.items()
        return {name: weighted(weights, self._cases[0]) for name, weights in terms}

    @property
    def budget_objective(self) -> float | None:
        """cost / budget − 1, the objective of (34), if there is a budget."""
        budget = self._evaluator.require.budget
        return None if budget is None else self.cost / budget - 1

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt evaluate --json` prints of the design."""
        values = {
            "system": self.system.to_dict(),
            "method": self.method,
            **self._case_to_dict(0, self.measures),
            "cost": self.cost,
            "feasible": self.feasible,
            "unmet": list(self.unmet),
            "cost_components": self.cost_components,
            "budget_objective": self.budget_objective,
        }
        if self.cost_interval:
            values["cost_interval"] = list(self.cost_interval)
        if self.stress:
            values["stress"] = [
                {
                    "name": name,
                    "unmet": [x.key(x.name) for x in limits_failed(self) if x.case == case],
                    **self._case_to_dict(case, measures),
                }
                for case, (name, measures) in enumerate(self.stress.items(), 1)
            ]
        return values

    def _case_to_dict(self, case: int, measures: Measures) -> dict[str, Any]:
        risk = {name: x for name, x in self._cases[case].items() if name == "shortage_risk"}
        simulated = {"intervals": measures.intervals_to_dict()} if measures.intervals else {}
        return {"measures": measures.to_dict() | risk} | simulated


def effort_of(evaluation: Evaluation) -> float:
    """Return the total length of a design's simulations, in runs of the usual length."""
    return evaluation._effort  # noqa: SLF001


def quantities_of(evaluation: Evaluation) -> Sequence[Quantities]:
    """Return the quantities that the prices and limits read, for each case."""
    return evaluation._cases  # noqa: SLF001


def judged(evaluation: Evaluation) -> list[tuple[Limit, Quantities]]:
    """Return each limit of the evaluation's problem, with the quantities of its case."""
    limits, cases = evaluation._evaluator.limits, quantities_of(evaluation)  # noqa: SLF001
    return [(limit, cases[limit.case]) for limit in limits]


def limits_failed(evaluation: Evaluation) -> list[Limit]:
    return [limit for limit, values in judged(evaluation) if not limit.met(values)]
