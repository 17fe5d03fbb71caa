"""For one crew, the choice of every kind's spares as a knapsack problem."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation.knapsack import Knapsack
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.problem.criteria import field_value
from mrpopt.problem.evaluation import Evaluation, judged
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula
from mrpopt.problem.limits import Budget, Constraint, Limit
from mrpopt.problem.objective import design_quantities
from mrpopt.problem.space import Design
from mrpopt.solver.product_form.curves import approximate_curves, exact_curves
from mrpopt.solver.product_form.network import Rewards

Curves = Sequence[Sequence[Rewards]]  # by case and kind
_SLACK = 1e-11  # of a limit's terms, for the rounding of a curve
_STRICTLY = 1e-6  # by which a strict inequality is kept, well beyond the tolerance of HiGHS


def spares_places(evaluator: Evaluator) -> list[int]:
    """The place in a design of each kind's spares."""
    places = {name: place for place, name in enumerate(evaluator.space.names)}
    return [places[f"{prefix}standbys"] for prefix in model_of(evaluator.system).prefixes]


def has_only_rows(evaluator: Evaluator) -> bool:
    """Whether each of the user's formulas is a constraint that a menu holds exactly."""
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
    """The cost and the limits of each number of spares of each kind.

    It is given curves from one side or two, and takes each term at the side that favours it.

    Attributes:
        spares: the options of each kind.
        cost: that of each option, which is infinite where the kind's own limits rule it out.
        fixed: the part of the cost that no option changes.
        is_complete: whether the knapsack holds every limit of the problem exactly.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        system: System,
        spares: Sequence[Array],
        sides: Sequence[Curves],
        margins: Mapping[str, float],
        at: Evaluation | None = None,
    ) -> None:
        self.spares, self._evaluator, self._sides, self._at = spares, evaluator, sides, at
        self._prefixes = model_of(system).prefixes
        self._shape = len(spares), max(map(len, spares))
        self._numbers = {"one": 1.0} | design_quantities(0, crew_size(system), system.repair_rate)
        self.is_complete = len(sides) == 1 and at is None
        self._apart = system.repairers == AMPLE and len(system.conditions) <= 1

        weight = evaluator.cost_weights.get
        self.cost = self.table(0, self._prices, math.inf)
        self.fixed = sum(weight(x, 0) * self._numbers[x] for x in ("repairers", "capacity"))
        self.fixed += weight("idle", 0) * self._numbers["repairers"]  # less those who are busy
        self.misses = np.zeros(self._shape)
        self._rows: list[tuple[Array, float]] = []
        places = {prefix[:-1]: k for k, prefix in enumerate(self._prefixes)}
        for limit in evaluator.limits:
            if isinstance(limit, Constraint) and evaluator.is_on_decisions(limit):
                self._add_constraint(limit.formula, system)
            elif isinstance(limit, Constraint) or not limit.linear:
                self.is_complete = False
            elif not isinstance(limit, Budget):
                place = places[limit.kind] if limit.kind else 0 if len(places) == 1 else None
                self._add(limit, place, margins.get(limit.label, 1.0))

    @classmethod
    def exact(
        cls, evaluator: Evaluator, systems: Sequence[System], spares: Sequence[Array]
    ) -> "Menu":
        """With the other kinds' spares as they are in each of these systems."""
        sides = [[exact_curves(case, spares) for case in evaluator.cases(s)] for s in systems]
        return cls(evaluator, systems[0], spares, sides, {})

    @classmethod
    def around(
        cls,
        evaluator: Evaluator,
        at: Evaluation,
        spares: Sequence[Array],
        margins: Mapping[str, float],
    ) -> "Menu":
        """An approximation from one evaluation. `margins` multiply what the limits are on."""
        curves = [approximate_curves(x, spares) for x in (at.measures, *at.stress.values())]
        return cls(evaluator, at.system, spares, [curves], margins, at)

    def knapsack(self, budget_margin: float = 0.0) -> Knapsack:
        """If availability is the goal, the value is −log availability, or a lower bound on that."""
        evaluator, rows = self._evaluator, list(self._rows)
        value = self.cost if evaluator.cost_weights else self.table(0, lambda _: {"standbys": 1})
        if evaluator.goal != "cost":
            room = (evaluator.require.budget or math.inf) - self.fixed - budget_margin
            rows.append((np.where(np.isfinite(self.cost), self.cost, 0), room + _SLACK * abs(room)))
            value = self.log_odds(0) * self.adds_up
        loads = np.reshape([load for load, _ in rows], (len(rows), *self._shape))
        allowed = np.isfinite(self.cost) & (self.misses <= 0)
        return Knapsack(np.where(allowed, value, np.inf), loads, np.array([x for _, x in rows]))

    @property
    def adds_up(self) -> bool:
        """Whether the kinds' availabilities are multiplied: exactly, or in order to steer."""
        return self._apart or len(self.spares) == 1 or self._at is not None

    def log_odds(self, case: int) -> Array:
        """−log availability of each option."""
        short = self.table(case, lambda _: {"unavailability": 1})
        return np.asarray(-np.log1p(-np.minimum(short, 1 - 1e-16)))

    def table(self, case: int, weights: Any, padding: float = 0.0) -> Array:
        """A weighted sum for each option, given a function from a kind's number to its weights."""
        table = np.full(self._shape, padding)
        for k, spares in enumerate(self.spares):
            table[k, : len(spares)] = self._sum(case, k, weights(k))
        return table

    def _sum(self, case: int, k: int, weights: Mapping[str, float]) -> Any:
        total = 0.0 * self.spares[k]
        for name, weight in weights.items():
            if name == "standbys":
                total = total + weight * self.spares[k]
            elif weight and name not in self._numbers:
                total = total + np.min([weight * x[case][k][name] for x in self._sides], axis=0)
        return total

    def _prices(self, k: int) -> dict[str, float]:
        weight = self._evaluator.cost_weights.get
        names = ("standbys", "failed", "shortage", "standby", "busy", "operating", "throughput")
        prices = {name: weight(self._prefixes[k] + name, 0.0) for name in names}
        return prices | {"busy": prices["busy"] - weight("idle", 0.0)}

    def _add(self, limit: Limit, k: int | None, margin: float) -> None:
        """A limit on kind k rules out options, and one on all the kinds is a row."""
        ratio = limit.ratio * (1 + _SLACK) / margin
        weights = {limit.over: 1.0, limit.under: -ratio}
        room = ratio * self._numbers.get(limit.under, 0.0) + limit.slack
        if k is not None:
            self.misses[k, : len(self.spares[k])] += np.maximum(
                self._sum(limit.case, k, weights) - room, 0
            )
        elif limit.name != "availability":
            self._rows.append((self.table(limit.case, lambda _: weights), room))
        elif self.adds_up:
            self._rows.append((self.log_odds(limit.case), math.log1p(ratio) * self._overlap(limit)))
        else:  # no kind can be short more often than the whole
            self.misses += np.maximum(self.log_odds(limit.case) - math.log1p(ratio), 0)
            self.is_complete = False

    def _add_constraint(self, own: Formula, system: System) -> None:
        """A constraint that is linear in the spares is a row. To steer, any other is made so."""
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
        """Kinds with one crew are often short together, which leaves more room for each."""
        if self._at is None:
            return 1.0
        values = next(x for other, x in judged(self._at) if other is limit)
        names = [f"{prefix}unavailability" for prefix in ("", *self._prefixes)]
        whole, *each = (-math.log1p(-min(values[name], 1 - 1e-16)) for name in names)
        return sum(each) / whole if whole else 1.0
