"""The space of designs as a unit cube, which the black-box strategies share.

They are therefore compared on equal terms. The cube uses only the public members of `Search`, as a
user's own strategy would.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.problem.evaluation import Evaluation
from mrpopt.search.log_scale import LogScale
from mrpopt.search.search import Search

DEFAULT_EVALUATIONS = 300
_FRUITLESS_STARTS = 20  # The run ends after this many restarts in a row bring no new design.


def allowance(search: Search) -> float:
    """Return the default budget of evaluations, or infinity if the run has a limit of its own."""
    return math.inf if search.limited else DEFAULT_EVALUATIONS


def violation(evaluation: Evaluation) -> float:
    """Return the total excess over the requirements, which is 0 only for a feasible design."""
    total = sum(min(excess, 1e6) for excess in evaluation.excess.values() if excess > 0)
    return 0.0 if evaluation.feasible else total or evaluation.shortfall


class Span(NamedTuple):
    """A continuous decision, searched on a logarithmic scale if it covers a factor of ten."""

    low: float
    high: float
    log: bool

    @classmethod
    def of(cls, search: Search, name: str) -> "Span":
        low, high = search.ends(name)
        lowest = LogScale.of(search.problem.system, name, low, high).low  # This excludes μ = 0.
        return cls(lowest, high, 0 < 10 * low <= high)

    def at(self, position: float) -> float:
        if self.log:
            return min(self.low * math.pow(self.high / self.low, position), self.high)
        value = min(self.low + (self.high - self.low) * position, self.high)
        return value if position > 1e-15 else self.low


class AllowanceUsed(Exception):
    """The evaluations that `allowance` gave are used up."""


class Cube:
    """The designs as points of the unit cube, with an axis for each decision.

    A decision with n values has n cells of equal width, so that its ends are as likely as the rest.

    Attributes:
        cells: for each axis, the number of cells, or 0 if it is continuous.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self._axes: dict[str, Sequence[float] | Span] = {
            name: search.choices(name) or Span.of(search, name) for name in search.decisions
        }
        self.cells = np.array([0 if isinstance(x, Span) else len(x) for x in self._axes.values()])

    def centred(self, points: Array) -> Array:
        """Move points to the middle of their cells, so that equal designs are equal points."""
        n = np.maximum(self.cells, 1)
        middles = (np.clip(np.floor(points * n), 0, n - 1) + 0.5) / n
        return np.where(self.cells > 0, middles, np.clip(points, 0, 1))

    def evaluate(self, points: Iterable[Array]) -> list[Evaluation]:
        """Solve a population's designs together, or raise `AllowanceUsed`."""
        designs = [self._design(point) for point in points]
        found: list[Evaluation] = []
        while len(found) < len(designs):
            count = min(allowance(self.search) - self.search.evaluations, len(designs))
            if count <= 0:
                raise AllowanceUsed
            found += self.search.evaluate_many(designs[len(found) :][: int(count)])
        return found

    def restart(self, method: Callable[[np.random.Generator], None]) -> None:
        """Run a method again each time it converges, until no evaluation or design is left."""
        search, fruitless = self.search, 0
        if not search.decisions:
            search.evaluate()
        rng = np.random.default_rng(search.seed)
        while search.proceed():
            if fruitless == _FRUITLESS_STARTS:
                search.give_up()
            before = search.evaluations
            try:
                method(rng)
            except AllowanceUsed:
                return
            fruitless = 0 if search.evaluations > before else fruitless + 1

    def _design(self, point: Array) -> dict[str, Any]:
        design = {}
        for (name, axis), x in zip(self._axes.items(), np.clip(point, 0, 1).tolist(), strict=True):
            if isinstance(axis, Span):
                design[name] = axis.at(x)
            else:
                design[name] = axis[min(int(x * len(axis)), len(axis) - 1)]
        return design
