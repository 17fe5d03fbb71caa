"""Two objectives, and the designs that no other beats on both."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, unknown
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.options import states_own_rules
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import OF_KINDS
from mrpopt.search.batch import record_lows
from mrpopt.search.pool import TIE, tie_ceiling
from mrpopt.solver.measures import NAMES

USUAL = ("cost", "unavailability")


class Objectives(NamedTuple):
    """Each is the cost, a measure or a field. One of which more is better is turned around."""

    first: str
    second: str

    @classmethod
    def checked(cls, problem: Problem, given: object) -> "Objectives":
        if isinstance(given, str) or not isinstance(given, Sequence) or len(set(given)) != 2:
            raise invalid("objectives", given, 'give two, such as ("cost", "queue_wait")')
        known = ["cost", *NAMES, *sorted(evaluator_of(problem).fields)]
        for name in given:
            is_of_kind = str(name).rpartition(".")[2] in NAMES and "." in name
            if name not in known and not is_of_kind and not states_own_rules(problem.system):
                raise unknown("objective", name, known, ["cost", *NAMES])
        return cls(*given)

    def are_priced(self, problem: Problem) -> bool:
        return bool(evaluator_of(problem).cost_weights) or "cost" not in self

    def to_rank(self, problem: Problem) -> Problem:
        """The problem whose designs are ranked. With no prices, each spare costs 1."""
        free = self._without_their_limits(problem)
        if self.are_priced(problem):
            return free
        return free.replace(costs=Costs(standby_owned=1), budget=None)

    def _without_their_limits(self, problem: Problem) -> Problem:
        """The default ranges follow the requirements, so they are fixed before any is dropped."""
        names = {name.replace("unavailability", "availability") for name in self}
        require = problem.require
        dropped: dict[str, Any] = dict.fromkeys(names & require.to_dict().keys())
        dropped["overall"] = {k: x for k, x in require.overall.items() if k not in names}
        # A limit that is dropped for one kind stays, as their own, with the others.
        parts = {name.rpartition(".")[2] for name in names if "." in name}
        common = {k: x for k, x in require.to_dict().items() if k in parts and k in OF_KINDS}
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
        """The quantity that stands for each when it is minimised, and its sign."""
        names = ["unavailability" if name == "availability" else name for name in self]
        known = [MEASURE_FIELDS.get(name.rpartition(".")[2]) for name in names]
        return [(k, -1 if x and x.more_is_better else 1) for k, x in zip(names, known, strict=True)]

    def of(self, at: Evaluation, problem: Problem) -> tuple[float, float]:
        lookup = evaluator_of(problem).lookup(at.system, quantities_of(at)[0], at.measures)
        first, second = (sign * float(lookup(name)) for name, sign in self.minimised())
        return first, second


class Front:
    """The designs seen that none beats, in order of the first objective."""

    def __init__(self, axes: int) -> None:
        self.designs = np.empty((axes, 0))
        self._first = np.empty(0)
        self._second = np.array([math.inf])  # after a first entry for "no design"

    def at(self, first: float) -> float:
        """The least of the second objective that so much of the first buys."""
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


def distinct(points: Sequence[tuple[float, float]]) -> list[int]:
    """The places of the points that differ from their neighbours by more than rounding."""
    kept: list[int] = []
    tie_begins = -math.inf
    for place in sorted(range(len(points)), key=lambda place: points[place][0]):
        first, second = points[place]
        if kept and second >= (last := points[kept[-1]][1]) - TIE * abs(last):
            continue
        if kept and first <= tie_ceiling(tie_begins):
            kept.pop()
        else:
            tie_begins = first
        kept.append(place)
    return kept


def hypervolume_ratios(fronts: Sequence[Array], reference: Array) -> list[float]:
    """The area that each front dominates, as a share of the reference front's.

    Both objectives are scaled to the reference's extent, and the corner lies a tenth beyond it.
    """
    import moocore

    low, extent = reference.min(axis=0), np.ptp(reference, axis=0)

    def area(points: Array) -> float:
        scaled = (points - low) / np.where(extent > 0, extent, 1)
        return float(moocore.hypervolume(scaled, ref=[1.1, 1.1])) if len(points) else 0.0

    return [area(points) / area(reference) for points in fronts]
