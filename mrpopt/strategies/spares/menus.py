"""For one crew, the choice of every kind's spares as a knapsack problem."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation.knapsack import Knapsack
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.problem.criteria import field_value
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula
from mrpopt.problem.limits import Budget, Constraint, Limit
from mrpopt.problem.objective import design_quantities
from mrpopt.problem.space import Design
from mrpopt.search.run import Run
from mrpopt.solver.curves import approximate_curves, exact_curves
from mrpopt.strategies.spares.option_tables import OptionTables, Weights

_PRICED = ("standbys", "failed", "shortage", "standby", "busy", "operating", "throughput")
_SLACK = 1e-11  # allows for the rounding of a curve, relative to the terms of a limit
_STRICTLY = 1e-6  # the margin of a strict inequality, which is well above HiGHS's tolerance


def spares_places(evaluator: Evaluator) -> list[int]:
    """Return the position of each kind's spares in a design."""
    places = {name: place for place, name in enumerate(evaluator.space.names)}
    return [places[f"{prefix}standbys"] for prefix in model_of(evaluator.system).prefixes]


def has_only_rows(evaluator: Evaluator) -> bool:
    """Return whether all the user's formulas are constraints that a menu holds exactly."""
    return all(_is_row(evaluator, x) for x in evaluator.formulas.values())


def _is_row(evaluator: Evaluator, formula: Formula) -> bool:
    """Return whether a formula is an inequality on the decisions that is linear in the spares."""
    spares = {"standbys", *(f"{prefix}standbys" for prefix in evaluator.prefixes)}
    on_decisions = formula.names is not None and formula.names <= evaluator.fields
    return on_decisions and formula.relation in ("<=", ">=") and formula.is_linear_in(spares)


def with_spares(design: Design, places: Sequence[int], spares: Sequence[Any]) -> Design:
    values = list(design)
    for place, count in zip(places, spares, strict=True):
        values[place] = int(count)
    return tuple(values)


class Menu:
    """The cost of each number of spares of each kind, and how each stands against the limits.

    Its tables have a row for each kind and a column for each option.

    Attributes:
        cases: the rewards of the options, without stress and then in each stress case.
        spares: the options of each kind.
        cost: the cost of each option. It is infinite beyond the end of a kind's options.
        fixed: the part of the cost that no option changes.
        misses: by how much each option exceeds its own kind's limits.
        has_every_limit: whether the knapsack holds every limit of the problem.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        system: System,
        spares: Sequence[Array],
        cases: Sequence[OptionTables],
        margins: Mapping[str, float],
        at: Evaluation | None = None,
    ) -> None:
        self.spares, self.cases, self._evaluator = spares, cases, evaluator
        self._at, model = at, model_of(system)
        self._prefixes = model.prefixes
        self._shape = len(spares), max(map(len, spares))
        self._constants = {"one": 1.0} | design_quantities(0, model.crew.size, system.repair_rate)
        self.has_every_limit = True
        self._are_independent = (
            evaluator.capabilities.independent_kinds and len(system.conditions) <= 1
        )

        weight = evaluator.cost_weights.get
        self.cost = cases[0].table(self._prices(), math.inf)
        self.fixed = sum(weight(key, 0) * model.value(key) for key in model.crew_keys)
        self.fixed += weight("capacity", 0) * self._constants["capacity"]
        self.fixed += weight("idle", 0) * model.calendar.mean_on_duty
        self.misses = np.zeros(self._shape)
        self._rows: list[tuple[Array, float]] = []
        places = {part: k for k, part in enumerate(model.parts)}
        for limit in evaluator.limits:
            if isinstance(limit, Constraint) and evaluator.is_on_decisions(limit):
                self._add_constraint(limit.formula, system)
            elif isinstance(limit, Constraint) or not limit.linear:
                self.has_every_limit = False
            elif not isinstance(limit, Budget):
                place = places[limit.kind] if limit.kind else 0 if len(places) == 1 else None
                self._add_limit(limit, place, margins.get(limit.label, 1.0))

    @classmethod
    def exact(cls, run: Run, systems: Sequence[System], spares: Sequence[Array]) -> "Menu":
        """Return the menu from exact curves, with the other kinds' spares as in each system."""
        cases = [
            OptionTables(spares, [exact_curves(system, spares, run.tick) for system in in_case])
            for in_case in zip(*map(run.evaluator.cases, systems), strict=True)
        ]
        return cls(run.evaluator, systems[0], spares, cases, {})

    @classmethod
    def around(
        cls,
        evaluator: Evaluator,
        at: Evaluation,
        spares: Sequence[Array],
        margins: Mapping[str, float],
    ) -> "Menu":
        """Approximate the menu from one evaluation. Each margin tightens a limit by that factor."""
        cases = [
            OptionTables(spares, [approximate_curves(measures, spares)])
            for measures in (at.measures, *at.stress.values())
        ]
        return cls(evaluator, at.system, spares, cases, margins, at)

    def knapsack(self, budget_margin: float = 0.0) -> Knapsack:
        """Return the knapsack. Its value is the options' cost, or else their `loss`."""
        evaluator, rows = self._evaluator, list(self._rows)
        value = self.cost if evaluator.cost_weights else self.cases[0].table({"standbys": 1})
        if evaluator.goal != "cost":
            room = (evaluator.require.budget or math.inf) - self.fixed - budget_margin
            rows.append((np.where(np.isfinite(self.cost), self.cost, 0), room + _SLACK * abs(room)))
            value = self.loss() * self.is_objective_a_sum
        loads = np.reshape([load for load, _ in rows], (len(rows), *self._shape))
        allowed = np.isfinite(self.cost) & (self.misses <= 0)
        return Knapsack(np.where(allowed, value, np.inf), loads, np.array([x for _, x in rows]))

    def loss(self) -> Array:
        """Return each option's shortage if that is the goal, or else its −log availability."""
        if self._evaluator.goal == "shortage":
            return self.cases[0].table({"shortage": 1})
        return self.log_odds(0)

    def objective_of(self, value: float) -> float:
        """Convert a value of the knapsack to the problem's objective."""
        if self._evaluator.goal == "availability":
            return -math.expm1(-value)
        return value + self.fixed * (self._evaluator.goal == "cost")

    def value_of(self, objective: float) -> float:
        """Convert the problem's objective to a value of the knapsack."""
        if self._evaluator.goal == "availability":
            return -math.log1p(-objective) if objective < 1 else math.inf
        return objective - self.fixed * (self._evaluator.goal == "cost")

    @property
    def is_objective_a_sum(self) -> bool:
        """Whether the knapsack's value gives the objective. If not, that value is 0."""
        return self._evaluator.goal != "availability" or self._availabilities_multiply

    @property
    def _availabilities_multiply(self) -> bool:
        """Whether the kinds' availabilities multiply, which an approximate menu assumes."""
        return self._are_independent or len(self.spares) == 1 or self._at is not None

    def log_odds(self, case: int, period: str = "") -> Array:
        """Return the −log availability of each option."""
        short = self.cases[case].table({str(FieldKey(period, "unavailability")): 1})
        return np.asarray(-np.log1p(-np.minimum(short, 1 - 1e-16)))

    def _prices(self) -> Weights:
        """Return each kind's prices. A repairer who is busy is not paid as an idle one."""
        weight = self._evaluator.cost_weights.get
        prices = {x: np.array([weight(k + x, 0.0) for k in self._prefixes]) for x in _PRICED}
        return prices | {"busy": prices["busy"] - weight("idle", 0.0)}

    def _add_limit(self, limit: Limit, k: int | None, margin: float) -> None:
        """Rule out the options of kind k that fail a limit, or add a row if it is on all kinds."""
        ratio = limit.ratio * (1 + _SLACK) / margin * self._correction(limit)
        over, under = (
            name if name in self._constants else str(FieldKey(limit.period, name))
            for name in (limit.over, limit.under)
        )
        weights = {over: 1.0, under: -ratio}
        room = ratio * self._constants.get(under, 0.0) + limit.slack
        if k is not None:
            excess = self.cases[limit.case].row(k, weights) - room
            self.misses[k, : len(self.spares[k])] += np.maximum(excess, 0)
        elif limit.name != "availability":
            self._rows.append((self.cases[limit.case].table(weights), room))
        elif self._availabilities_multiply:
            room = math.log1p(ratio) * self._overlap(limit)
            self._rows.append((self.log_odds(limit.case, limit.period), room))
        else:  # No kind can be short more often than the whole.
            self.misses += np.maximum(self.log_odds(limit.case) - math.log1p(ratio), 0)
            self.has_every_limit = False

    def _correction(self, limit: Limit) -> float:
        """Return how far the ratio of a limit's curves overstates its simulated value."""
        if self._at is None:
            return 1.0
        values = quantities_of(self._at)[limit.case]
        over, under = values[limit.key(limit.over)], values[limit.key(limit.under)]
        if limit.name == "planned_wait" and not limit.kind:  # The curves give a sum of the waits.
            over = sum(values[f"{prefix}planned_wait"] for prefix in self._prefixes)
        true_over, true_under = limit.sides(values)
        is_known = 0 < over < math.inf and under and true_over
        return float(over * true_under / (under * true_over)) if is_known else 1.0

    def _add_constraint(self, formula: Formula, system: System) -> None:
        """Add a constraint as a row. An approximate menu treats a nonlinear one as separable."""
        present = {f"{x}standbys": value_of(system, f"{x}standbys") for x in self._prefixes}
        if not _is_row(self._evaluator, formula):
            self.has_every_limit = False
            if self._at is None:
                return
        total = system.standbys

        def excess(changes: Mapping[str, Any]) -> Any:
            def field(name: str) -> Any:
                return changes[name] if name in changes else value_of(system, name)

            return formula.excess(lambda name: field_value(field, name))

        now, load = float(excess({})), np.zeros(self._shape)
        for k, (name, spares) in enumerate(zip(present, self.spares, strict=True)):
            moved = {"standbys": total + spares - present[name], name: spares}
            load[k, : len(spares)] = excess(moved) - now
        if not np.isfinite(load).all():
            self.has_every_limit = False
            return
        size = abs(now) + abs(load).max()
        slack = size * (-_STRICTLY if formula.relation in ("<", ">") else _SLACK)
        self._rows.append((load, slack - now))
        if formula.relation == "==":
            self._rows.append((-load, now + slack))

    def _overlap(self, limit: Limit) -> float:
        """Return how much more room each kind has because kinds are often short together."""
        if self._at is None:
            return 1.0
        values = quantities_of(self._at)[limit.case]
        names = [prefix + limit.key("unavailability") for prefix in ("", *self._prefixes)]
        whole, *each = (-math.log1p(-min(values[name], 1 - 1e-16)) for name in names)
        return sum(each) / whole if whole else 1.0
