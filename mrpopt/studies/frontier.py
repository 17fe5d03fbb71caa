"""The Pareto front of cost against unavailability."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._checks import check_type
from mrpopt._optimize import Limits
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.proof import batches_of
from mrpopt.bounds.tree import Node, Tree
from mrpopt.errors import UnsupportedError
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.scores import Scores
from mrpopt.problem.spec import Evaluation
from mrpopt.search.batch import batch_size, record_lows
from mrpopt.search.result import columns, row
from mrpopt.search.run import Progress, Run, until_stopped
from mrpopt.search.shortlist import TIE, tie_ceiling
from mrpopt.studies import folder

if TYPE_CHECKING:
    import pandas as pd

_LEAF_ROWS = 256  # the bounds prune less here than in a search, so boxes are scanned sooner


def frontier(
    problem: Problem,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> "pd.DataFrame":
    """Every design that no other beats on both cost and unavailability, cheapest first.

    The availability requirement is ignored, and the others are kept. Values within 1e-9 (relative)
    count as equal. After the time limit or Ctrl-C, the front is that of the designs seen, and
    `attrs["stopped"]` says so.
    """
    check_type("problem", problem, Problem)
    for name in spec_of(problem).space.continuous:
        remedy = f"give its range a step, or fix it with --set {name}=VALUE"
        raise UnsupportedError(f"a frontier cannot take a continuous {name}: {remedy}")
    problem = problem.replace(require=dataclasses.replace(problem.require, availability=None))
    run = Run(problem, 0, None, Limits(None, time_limit).time_limit, progress)
    front = _Front(len(run.space.axes), problem.require.budget or math.inf)
    stopped = until_stopped(lambda: _trace(run, front))

    designs = map(run.space.typed, front.designs.T.tolist())
    points = _distinct([run.spec.evaluate_at(design) for design in designs])
    frame = folder.table([row(point) for point in points], columns(problem.search))
    frame.attrs = {
        "format": folder.FORMAT,
        "kind": "frontier",
        "evaluations": run.evaluations,
        "stopped": stopped,
        "time_unit": problem.time_unit,
        "versions": folder.versions(),
    }
    return frame


class _Front:
    """The designs seen that none beats, in order of cost."""

    def __init__(self, axes: int, budget: float) -> None:
        self.budget = budget
        self.designs = np.empty((axes, 0))
        self._cost = np.empty(0)
        self._short = np.array([math.inf])  # unavailability, after a first entry for "no design"

    def at(self, cost: float) -> float:
        """The least unavailability that this cost buys."""
        return float(self._short[self._cost.searchsorted(cost, "right")])

    def add(self, scores: Scores) -> None:
        short = scores.quantities["unavailability"]
        better = short <= self._short[self._cost.searchsorted(scores.cost, "right")]
        columns = np.flatnonzero(scores.served & better & (scores.cost <= self.budget))
        if len(columns):
            designs = np.hstack([self.designs, scores.designs[:, columns]])
            cost = np.r_[self._cost, scores.cost[columns]]
            short = np.r_[self._short[1:], short[columns]]
            order = np.lexsort((*designs[::-1], short, cost))
            kept = order[record_lows(short[order])]
            self.designs, self._cost = designs[:, kept], cost[kept]
            self._short = np.r_[math.inf, short[kept]]


def _trace(run: Run, front: _Front) -> None:
    """Scan a small space whole. In a large one, set aside the boxes that the front beats."""
    space, levels = run.space, run.spec.levels
    small = space.size * levels < 10**8
    first = space if small else space.narrowed(vacation_size=space.counts[2][:1])
    for scores in run.scan(every_batch(first, levels), None):
        front.add(scores)
    if first == space:
        return
    tree = Tree(run.spec, space.narrowed(vacation_size=space.counts[2][1:]))

    def is_useless(node: Node) -> bool:
        """To be of use a design must beat the front at its cost, which raises the cost it needs."""
        cost, to_beat = node.cost, math.inf
        while cost <= front.budget and (target := front.at(tie_ceiling(cost))) < to_beat:
            if not target:
                return True
            to_beat = target
            cost = max(cost, tree.bound(node.box, target * (1 - TIE / 2))[0])
            if cost == math.inf:
                return True
        return cost > front.budget

    def is_leaf(node: Node) -> bool:
        return node.box.rows <= _LEAF_ROWS and node.box.size <= batch_size(levels)

    leaves = tree.leaves(is_leaf, is_useless, run.tick)
    while round_ := list(itertools.islice(leaves, 64)):
        for scores in run.scan(batches_of(round_, space, levels), None):
            front.add(scores)


def _distinct(points: list[Evaluation]) -> list[Evaluation]:
    """The points that are clearly more available than the last, and cheaper than the next."""
    kept: list[Evaluation] = []
    tie_begins = -math.inf
    for point in sorted(points, key=lambda point: point.cost):
        if kept and point.measures.unavailability >= kept[-1].measures.unavailability * (1 - TIE):
            continue
        if kept and point.cost <= tie_ceiling(tie_begins):
            kept.pop()
        else:
            tie_begins = point.cost
        kept.append(point)
    return kept
