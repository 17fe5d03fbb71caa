"""Two objectives, and the designs that no other beats on both."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, unknown
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import OF_KINDS
from mrpopt.search.batch import record_lows
from mrpopt.search.pool import TIE, tie_ceiling
from mrpopt.solver.measures import NAMES, may_have_measure

USUAL = ("cost", "unavailability")
_Points = Sequence[tuple[float, float]]


class Objectives(NamedTuple):
    """Two objectives: each the cost, a measure or a field. One is maximised if more is better."""

    first: str
    second: str

    @classmethod
    def checked(cls, problem: Problem, given: object) -> "Objectives":
        if isinstance(given, str) or not isinstance(given, Sequence) or len(set(given)) != 2:
            raise invalid("objectives", given, 'give two, such as ("cost", "queue_wait")')
        evaluator = evaluator_of(problem)
        fields = ["cost", *sorted(evaluator.fields)]
        for name in given:
            if name not in fields and not may_have_measure(evaluator.model, str(name)):
                raise unknown("objective", name, [*fields, *NAMES], ["cost", *NAMES])
        return cls(*given)

    def are_priced(self, problem: Problem) -> bool:
        """Return False if the cost is an objective but the problem has no prices."""
        return bool(evaluator_of(problem).cost_weights) or "cost" not in self

    def to_rank(self, problem: Problem) -> Problem:
        """Return the problem whose designs are ranked. With no prices, each spare costs 1."""
        unlimited = self._without_their_limits(problem)
        if self.are_priced(problem):
            return unlimited
        return unlimited.replace(costs=Costs(standby_owned=1), budget=None)

    def _without_their_limits(self, problem: Problem) -> Problem:
        """Drop the requirements on the objectives.

        The default ranges depend on the requirements, so they become stated ranges first.
        """
        names = {name.replace("unavailability", "availability") for name in self}
        require = problem.require
        dropped: dict[str, Any] = dict.fromkeys(names & require.to_dict().keys())
        dropped["overall"] = {k: x for k, x in require.overall.items() if k not in names}
        # If a common limit is dropped for one kind, each other kind keeps it as its own.
        measures_of_kinds = {name.rpartition(".")[2] for name in names if "." in name}
        common = {
            k: x for k, x in require.to_dict().items() if k in measures_of_kinds and k in OF_KINDS
        }
        dropped |= {**dict.fromkeys(common), "kinds": {}}
        for prefix in filter(None, evaluator_of(problem).prefixes):
            own = {**common, **require.kinds.get(prefix[:-1], {})}
            if own := {k: x for k, x in own.items() if names.isdisjoint((k, prefix + k))}:
                dropped["kinds"][prefix[:-1]] = own
        search = problem.ranges or problem.search
        return problem.replace(
            search=search, require=dataclasses.replace(require, **dropped), goal="cost"
        )

    def minimised(self) -> list[tuple[str, int]]:
        """Return the quantity to minimise for each objective, and the sign to give it."""
        names = ["unavailability" if name == "availability" else name for name in self]
        known = [MEASURE_FIELDS.get(name.rpartition(".")[2]) for name in names]
        return [(k, -1 if x and x.more_is_better else 1) for k, x in zip(names, known, strict=True)]

    def of(self, evaluation: Evaluation, problem: Problem) -> tuple[float, float]:
        """Return a design's two values, with their signs chosen so that both are minimised."""
        lookup = evaluator_of(problem).lookup(
            evaluation.system, quantities_of(evaluation)[0], evaluation.measures
        )
        first, second = (sign * float(lookup(name)) for name, sign in self.minimised())
        return first, second


class Front:
    """The designs seen that no other beats, in order of the first objective."""

    def __init__(self, axes: int) -> None:
        self.designs = np.empty((axes, 0))
        self._first = np.empty(0)
        self._second = np.array([math.inf])  # The first entry stands for having no design.

    def at(self, first: float) -> float:
        """Return the lowest second objective among the designs whose first is at most `first`."""
        return float(self._second[self._first.searchsorted(first, "right")])

    def add(self, designs: Array, first: Array, second: Array) -> None:
        better = second <= self._second[self._first.searchsorted(first, "right")]
        if better.any():
            designs = np.hstack([self.designs, designs[:, better]])
            first, second = (
                np.r_[self._first, first[better]],
                np.r_[self._second[1:], second[better]],
            )
            order = np.lexsort((*designs[::-1], second, first))
            kept = order[record_lows(second[order])]
            self.designs, self._first = designs[:, kept], first[kept]
            self._second = np.r_[math.inf, second[kept]]


def undominated(points: _Points) -> list[int]:
    """Return the indices of the points that no other beats, with near ties counted once."""
    kept: list[int] = []
    first_of_tie = -math.inf
    for index in sorted(range(len(points)), key=lambda index: points[index][0]):
        first, second = points[index]
        if kept and second >= (last := points[kept[-1]][1]) - TIE * abs(last):
            continue
        if kept and first <= tie_ceiling(first_of_tie):
            kept.pop()
        else:
            first_of_tie = first
        kept.append(index)
    return kept


def hypervolume_ratios(fronts: Sequence[_Points], reference: _Points) -> list[float]:
    """Return the area that each front dominates, as a share of the reference front's.

    Both objectives are scaled so that the reference front spans 0 to 1. The area is bounded by the
    point (1.1, 1.1).
    """
    import moocore

    if not reference:
        return [math.nan] * len(fronts)
    low, extent = np.min(reference, axis=0), np.ptp(reference, axis=0)

    def area(points: _Points) -> float:
        scaled = (np.reshape(points, (-1, 2)) - low) / np.where(extent > 0, extent, 1)
        return float(moocore.hypervolume(scaled, ref=[1.1, 1.1])) if points else 0.0

    return [area(points) / area(reference) for points in fronts]
