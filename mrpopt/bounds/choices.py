"""The choices of the counts that the spatial search has still to open, lowest bounds first.

For the paper's model, a tree discards whole boxes of counts. For any other model, every choice is
listed with a bound from its prices, and its chain is traced only if that bound is low enough.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds import scope
from mrpopt.bounds.boxes import designs_at
from mrpopt.bounds.means import Tick
from mrpopt.bounds.rate_boxes import RateBoxes
from mrpopt.bounds.statement import Statement
from mrpopt.bounds.tree import Node, Tree
from mrpopt.model.fields import MIN_RATE
from mrpopt.problem import cost_bound
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import RATES
from mrpopt.solver.parametric import Unsuitable

MAX_CHOICES = 1_000_000  # that can be listed
_CHUNK = 20_000  # choices that are priced at once
_PRICING_WORK = 100  # for each choice
# A leaf of the tree has at most this many values of (S, R, V), and this width in μ for each √level.
_LEAF_SIZE, _LEAF_WIDTH = 48, 6


class Opened(NamedTuple):
    """Choices that are about to become boxes of rates.

    Attributes:
        choices: a column for each, with its continuous rates at their low ends.
        high: a row for each, with the high ends of those rates.
        bounds: a lower bound on the objective of each.
    """

    choices: Designs
    high: Array
    bounds: Array


class Choices(ABC):
    """The choices that have not been opened yet.

    Attributes:
        boxes: makes the boxes of these choices.
        lowest_dropped: the lowest bound of the choices that were discarded without being opened.
    """

    boxes: RateBoxes
    lowest_dropped = math.inf

    @property
    @abstractmethod
    def lowest(self) -> float:
        """The lowest bound of the choices that are left."""

    def least_work(self, cutoff: float) -> float:
        """Estimate from below the work of opening every choice whose bound is under `cutoff`."""
        return 0.0

    @abstractmethod
    def open_below(self, target: float, cutoff: Callable[[], float], size: int) -> Iterator[Opened]:
        """Yield the choices whose bounds are below `target`, in batches of about `size`.

        A choice whose bound has reached `cutoff()` is discarded.
        """


def choices_of(evaluator: Evaluator, tick: Tick) -> Choices:
    if scope.refusal(evaluator):
        return _Listed(Statement(evaluator), tick)
    kind = Statement if evaluator.system.conditions else _PaperStatement
    return _FromTree(kind(evaluator), tick)


class _PaperStatement(Statement):
    """States the paper's cost through its flow balance, so that fewer means need bounds."""

    def quantity(self, name: str, case: int, choices: Designs) -> Any:
        def value(name: str) -> Any:
            return self.quantity(name, case, choices)

        match name:
            case "throughput":
                of_spares = value("standby_failure_rate") * value("standby")
                return value("failure_rate") * value("operating") + of_spares
            case "busy":
                return value("throughput") / value("repair_rate")
            case "idle":
                return value("repairers") - value("busy") - value("on_vacation")
            case "failed":
                return value("standbys") - value("standby") + value("shortage")
        return super().quantity(name, case, choices)


class _Listed(Choices):
    """Every choice, sorted by a bound that needs no chain to be solved."""

    def __init__(self, statement: Statement, tick: Tick) -> None:
        self._statement = statement
        if statement.space.size > MAX_CHOICES:
            raise Unsuitable(f"there are more than {MAX_CHOICES:,} choices of the counts")
        choices = np.hstack(list(statement.choices()))
        bounds = np.empty(choices.shape[1])
        if len(bounds):
            self.boxes = RateBoxes(statement, choices, tick)
        for first in range(0, len(bounds), _CHUNK):
            part = choices[:, first : first + _CHUNK]
            by_terms = self.boxes.bound_without_solving(part, self._high(part))
            bounds[first : first + _CHUNK] = np.maximum(by_terms, self._by_flow_balance(part))
            tick(_PRICING_WORK * part.shape[1])
        order = bounds.argsort(kind="stable")
        self._choices, self._bounds = choices[:, order], bounds[order]

    def _high(self, choices: Designs) -> Array:
        space, ranges = self._statement.space, self._statement.ranges
        return np.array([high * (space.value(choices, k) > 0) for k, (_, high) in ranges.items()]).T

    def _by_flow_balance(self, choices: Designs) -> Array:
        """Return the bound from the prices, with each rate at the end that makes it lowest."""
        evaluator, variables = self._statement.evaluator, self._statement.variables
        slow = dict(evaluator.space.decided(choices))
        fast = slow | dict(zip(variables, self._high(choices).T, strict=True))
        fast |= {name: slow[name] for name in {"failure_rate"} & {*variables}}
        least = -np.inf
        if evaluator.goal == "cost" and cost_bound.holds(evaluator):
            least = cost_bound.of_crew(evaluator, slow) + cost_bound.of_kind(evaluator, "", fast)
        return np.where(cost_bound.may_be_available(evaluator, fast), least, np.inf)

    @property
    def lowest(self) -> float:
        return float(self._bounds[0]) if len(self._bounds) else math.inf

    def least_work(self, cutoff: float) -> float:
        count = int(self._bounds.searchsorted(cutoff))
        return count * self.boxes.least_work if count else 0.0

    def open_below(self, target: float, cutoff: Callable[[], float], size: int) -> Iterator[Opened]:
        while count := min(int(self._bounds.searchsorted(min(target, cutoff()))), size):
            choices, bounds = self._choices[:, :count], self._bounds[:count]
            self._choices, self._bounds = self._choices[:, count:], self._bounds[count:]
            yield Opened(choices, self._high(choices), bounds)
        if self.lowest >= cutoff():
            self.lowest_dropped = min(self.lowest_dropped, self.lowest)
            self._bounds = self._bounds[:0]


class _FromTree(Choices):
    """The choices of the paper's model, taken from the leaves of a tree of boxes."""

    def __init__(self, statement: Statement, tick: Tick) -> None:
        self._evaluator, self._space, self._tick = statement.evaluator, statement.space, tick
        self._tree = Tree(statement.evaluator, statement.space)
        self.boxes = RateBoxes(statement, next(statement.choices())[:, :1], tick)

    @property
    def lowest(self) -> float:
        return self._tree.lowest

    def open_below(self, target: float, cutoff: Callable[[], float], size: int) -> Iterator[Opened]:
        def is_useless(node: Node) -> bool:
            if useless := node.cost >= cutoff():
                self.lowest_dropped = min(self.lowest_dropped, node.cost)
            return useless

        parts: list[Opened] = []
        tick = functools.partial(self._tick, self._tree.node_work)
        for node in self._tree.leaves(self._is_leaf, is_useless, tick, target):
            parts += self._choices_in(node)
            if len(parts) * _LEAF_SIZE >= size:
                yield _joined(parts)
                parts = []
        if parts:
            yield _joined(parts)

    def _is_leaf(self, node: Node) -> bool:
        """Return whether a box has few choices, and is narrow enough in μ to bound by rates."""
        axes = zip(("mu", "theta"), RATES, strict=True)
        one_cell = {axis: range(1) for axis, name in axes if name in self._space.continuous}
        size, width = node.box._replace(**one_cell).size, self._tree.widths(node).get("mu", 0)
        is_narrow = width <= _LEAF_WIDTH * math.sqrt(self._evaluator.levels)
        return size == 1 or (size <= _LEAF_SIZE and is_narrow)

    def _choices_in(self, node: Node) -> Iterator[Opened]:
        box, extent = node.box, self._tree.extent(node.box)
        mus = self._spans("repair_rate", box.mu, extent.mu0, extent.mu1)
        thetas = self._spans("vacation_rate", box.theta, extent.theta0, extent.theta1)
        is_continuous = [name in self._space.continuous for name in RATES]
        for mu0, mu1 in mus:
            for theta0, theta1 in thetas:
                choices = designs_at(box, np.array([mu0]), np.array([theta0]))
                high = np.tile(np.compress(is_continuous, [mu1, theta1]), (choices.shape[1], 1))
                yield Opened(choices, high, np.full(len(high), node.cost))

    def _spans(self, name: str, cells: range, low: float, high: float) -> list[tuple[float, float]]:
        """Return a box's values of one rate as intervals. None lies between 0 and `MIN_RATE`."""
        if grid := self._space[name].points:
            return [(grid[i], grid[i]) for i in cells]
        return [(low, high)] if low else [(0.0, 0.0), (MIN_RATE, max(high, MIN_RATE))]


def _joined(parts: list[Opened]) -> Opened:
    choices, high, bounds = zip(*parts, strict=True)
    return Opened(np.hstack(choices), np.vstack(high), np.hstack(bounds))
