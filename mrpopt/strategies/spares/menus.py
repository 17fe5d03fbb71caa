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
from mrpopt.solver.curves import Rewards, approximate_curves, exact_curves

Curves = Sequence[Sequence[Rewards]]  # by case and kind
_SLACK = 1e-11  # allows for the rounding of a curve, relative to the terms of a limit
_STRICTLY = 1e-6  # the margin of a strict inequality, which is well above HiGHS's tolerance


def spares_places(evaluator: Evaluator) -> list[int]:
    """Return the position of each kind's spares in a design."""
    places = {name: place for place, name in enumerate(evaluator.space.names)}
    return [places[f"{prefix}standbys"] for prefix in model_of(evaluator.system).prefixes]


def has_only_rows(evaluator: Evaluator) -> bool:
    """Return whether all the user's formulas are constraints that a menu holds exactly."""
    return all(_is_row(evaluator, x) for x in evaluator.formulas.values())


def _is_row(evaluator: Evaluator, own: Formula) -> bool:
    spares = {"standbys", *(f"{prefix}standbys" for prefix in evaluator.prefixes)}
    on_decisions = own.names is not None and own.names <= evaluator.fields
    return on_decisions and own.relation in ("<=", ">=") and own.is_linear_in(spares)


def with_spares(design: Design, places: Sequence[int], spares: Sequence[Any]) -> Design:
    values = list(design)
    for place, count in zip(places, spares, strict=True):
        values[place] = int(count)
    return tuple(values)


class Menu:
    """The cost of each number of spares of each kind, and how each stands against the limits.

    A menu is built from one set of curves, or from two that bound the true ones. It then takes each
    term from the set that favours it. Its tables have a row for each kind and a column for each
    option.

    Attributes:
        spares: the options of each kind.
        cost: the cost of each option. It is infinite beyond the end of a kind's options.
        fixed: the part of the cost that no option changes.
        misses: by how much each option exceeds its own kind's limits.
        is_complete: whether the knapsack holds every limit of the problem exactly.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        system: System,
        spares: Sequence[Array],
        bounding_curves: Sequence[Curves],
        margins: Mapping[str, float],
        at: Evaluation | None = None,
    ) -> None:
        self.spares, self._evaluator, self._curves = spares, evaluator, bounding_curves
        self._at, model = at, model_of(system)
        self._prefixes = model.prefixes
        self._shape = len(spares), max(map(len, spares))
        self._constants = {"one": 1.0} | design_quantities(0, model.crew.size, system.repair_rate)
        self.is_complete = len(bounding_curves) == 1 and at is None
        self._are_independent = (
            evaluator.capabilities.independent_kinds and len(system.conditions) <= 1
        )

        weight = evaluator.cost_weights.get
        self.cost = self.table(0, self._prices, math.inf)
        self.fixed = sum(weight(key, 0) * model.value(key) for key in model.crew_keys)
        self.fixed += weight("capacity", 0) * self._constants["capacity"]
        self.fixed += (
            weight("idle", 0) * model.calendar.mean_on_duty
        )  # `_prices` takes off the busy
        self.misses = np.zeros(self._shape)
        self._rows: list[tuple[Array, float]] = []
        places = {part: k for k, part in enumerate(model.parts)}
        for limit in evaluator.limits:
            if isinstance(limit, Constraint) and evaluator.is_on_decisions(limit):
                self._add_constraint(limit.formula, system)
            elif isinstance(limit, Constraint) or not limit.linear:
                self.is_complete = False
            elif not isinstance(limit, Budget):
                place = places[limit.kind] if limit.kind else 0 if len(places) == 1 else None
                self._add_limit(limit, place, margins.get(limit.label, 1.0))

    @classmethod
    def exact(cls, run: Run, systems: Sequence[System], spares: Sequence[Array]) -> "Menu":
        """Return the menu from exact curves, with the other kinds' spares as in each system."""
        cases = map(run.evaluator.cases, systems)
        curves = [[exact_curves(case, spares, run.tick) for case in own] for own in cases]
        return cls(run.evaluator, systems[0], spares, curves, {})

    @classmethod
    def around(
        cls,
        evaluator: Evaluator,
        at: Evaluation,
        spares: Sequence[Array],
        margins: Mapping[str, float],
    ) -> "Menu":
        """Approximate the menu from one evaluation. Each margin tightens a limit by that factor."""
        curves = [approximate_curves(x, spares) for x in (at.measures, *at.stress.values())]
        return cls(evaluator, at.system, spares, [curves], margins, at)

    def knapsack(self, budget_margin: float = 0.0) -> Knapsack:
        """Return the knapsack. Its value is the options' cost, or else their `loss`."""
        evaluator, rows = self._evaluator, list(self._rows)
        value = self.cost if evaluator.cost_weights else self.table(0, lambda _: {"standbys": 1})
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
            return self.table(0, lambda _: {"shortage": 1})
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
        """This holds exactly for independent kinds, and is assumed in an approximate menu."""
        return self._are_independent or len(self.spares) == 1 or self._at is not None

    def log_odds(self, case: int, period: str = "") -> Array:
        """Return the −log availability of each option."""
        short = self.table(case, lambda _: {str(FieldKey(period, "unavailability")): 1})
        return np.asarray(-np.log1p(-np.minimum(short, 1 - 1e-16)))

    def table(self, case: int, weights: Any, padding: float = 0.0) -> Array:
        """Return a weighted sum for each option. `weights` maps a kind's index to its weights."""
        table = np.full(self._shape, padding)
        for k, spares in enumerate(self.spares):
            table[k, : len(spares)] = self._sum(case, k, weights(k))
        return table

    def _sum(self, case: int, k: int, weights: Mapping[str, float]) -> Any:
        total = 0.0 * self.spares[k]
        for name, weight in weights.items():
            if name == "standbys":
                total = total + weight * self.spares[k]
            elif weight and name not in self._constants:
                terms = [weight * x[case][k].get(name, 0 * total) for x in self._curves]
                total = total + np.min(terms, axis=0)
        return total

    def _prices(self, k: int) -> dict[str, float]:
        weight = self._evaluator.cost_weights.get
        names = ("standbys", "failed", "shortage", "standby", "busy", "operating", "throughput")
        prices = {name: weight(self._prefixes[k] + name, 0.0) for name in names}
        return prices | {"busy": prices["busy"] - weight("idle", 0.0)}

    def _add_limit(self, limit: Limit, k: int | None, margin: float) -> None:
        """A limit on kind k rules out some of its options. A limit on all the kinds is a row."""
        ratio = limit.ratio * (1 + _SLACK) / margin * self._correction(limit)
        over, under = (
            name if name in self._constants else str(FieldKey(limit.period, name))
            for name in (limit.over, limit.under)
        )
        weights = {over: 1.0, under: -ratio}
        room = ratio * self._constants.get(under, 0.0) + limit.slack
        if k is not None:
            excess = self._sum(limit.case, k, weights) - room
            self.misses[k, : len(self.spares[k])] += np.maximum(excess, 0)
        elif limit.name != "availability":
            self._rows.append((self.table(limit.case, lambda _: weights), room))
        elif self._availabilities_multiply:
            room = math.log1p(ratio) * self._overlap(limit)
            self._rows.append((self.log_odds(limit.case, limit.period), room))
        else:  # No kind can be short more often than the whole.
            self.misses += np.maximum(self.log_odds(limit.case) - math.log1p(ratio), 0)
            self.is_complete = False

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

    def _add_constraint(self, own: Formula, system: System) -> None:
        """Add a constraint as a row. An approximate menu treats a nonlinear one as separable."""
        here = {f"{x}standbys": value_of(system, f"{x}standbys") for x in self._prefixes}
        if not _is_row(self._evaluator, own):
            self.is_complete = False
            if self._at is None:
                return
        total = system.standbys

        def excess(changes: Mapping[str, Any]) -> Any:
            def field(name: str) -> Any:
                return changes[name] if name in changes else value_of(system, name)

            return own.excess(lambda name: field_value(field, name))

        now, load = float(excess({})), np.zeros(self._shape)
        for k, (name, spares) in enumerate(zip(here, self.spares, strict=True)):
            moved = {"standbys": total + spares - here[name], name: spares}
            load[k, : len(spares)] = excess(moved) - now
        if not np.isfinite(load).all():
            self.is_complete = False
            return
        size = abs(now) + abs(load).max()
        slack = size * (-_STRICTLY if own.relation in ("<", ">") else _SLACK)
        self._rows.append((load, slack - now))
        if own.relation == "==":
            self._rows.append((-load, now + slack))

    def _overlap(self, limit: Limit) -> float:
        """Return how much more room each kind has because kinds are often short together."""
        if self._at is None:
            return 1.0
        values = quantities_of(self._at)[limit.case]
        names = [prefix + limit.key("unavailability") for prefix in ("", *self._prefixes)]
        whole, *each = (-math.log1p(-min(values[name], 1 - 1e-16)) for name in names)
        return sum(each) / whole if whole else 1.0
