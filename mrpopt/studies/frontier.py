"""The Pareto front of cost against unavailability."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._checks import check_type
from mrpopt._optimize import CAP_SECONDS, Limits
from mrpopt.bounds import scope
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.proof import batches_of
from mrpopt.bounds.tree import Node, Tree
from mrpopt.errors import UnsupportedError
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.scores import Designs, Scores
from mrpopt.problem.space import COUNTS, Range
from mrpopt.problem.spec import Evaluation
from mrpopt.search.batch import batch_size, record_lows
from mrpopt.search.pattern_search import descend
from mrpopt.search.pool import TIE, tie_ceiling
from mrpopt.search.result import Result, columns, row
from mrpopt.search.run import Progress, Run, Stopped
from mrpopt.search.search import Search
from mrpopt.strategies.local_search import improve
from mrpopt.studies import folder

if TYPE_CHECKING:
    import pandas as pd

_LEAF_ROWS = 256  # the bounds prune less here than in a search, so boxes are scanned sooner
_SMALL = 1e8  # designs × levels that are sooner scanned than bounded
_LARGE = 3e11  # and that take many seconds even so
_NINES = (2, 3, 1, 4, 6)  # the targets that matter most come first


def frontier(
    problem: Problem,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> "pd.DataFrame":
    """Every design that no other beats on both cost and unavailability, cheapest first.

    The availability requirement is ignored, and the others are kept. Values within 1e-9 (relative)
    count as equal. If nothing has a price, the number of spares takes the place of the cost.

    After the time limit (by default a minute) or Ctrl-C, the front is that of the designs seen, and
    `attrs["stopped"]` says so.
    """
    return traced(problem, time_limit, progress)


def traced(
    problem: Problem,
    time_limit: float | None,
    progress: Callable[[Progress], None] | None,
    settled: Callable[[float], object] = lambda share: None,
) -> "pd.DataFrame":
    """`frontier`, telling `settled` what share of the designs is solved or ruled out so far."""
    check_type("problem", problem, Problem)
    for name in spec_of(problem).space.continuous:
        remedy = f"give its range a step, or fix it with --set {name}=VALUE"
        raise UnsupportedError(f"a frontier cannot take a continuous {name}: {remedy}")
    priced = bool(spec_of(problem).cost_weights)
    require = dataclasses.replace(problem.require, availability=None)
    # The default ranges follow the target, so they are fixed before it is dropped.
    problem = problem.replace(search=problem.ranges or problem.search)
    problem = problem.replace(require=require, goal="cost")
    ranked = problem if priced else problem.replace(costs=Costs(standby_owned=1), budget=None)
    run = Run(ranked, 0, None, Limits(None, time_limit).time_limit or CAP_SECONDS, progress)
    front = _Front(len(run.space.axes), run.spec.ceiling)
    stopped = run.until_stopped(lambda: _trace(run, front, settled))

    designs = map(run.space.typed, front.designs.T.tolist())
    points = _distinct([run.spec.evaluate_at(design) for design in designs])
    rows = [row(point) | ({} if priced else {"cost": 0.0}) for point in points]
    frame = folder.table(rows, columns(problem.search))
    frame.attrs = {
        "format": folder.FORMAT,
        "kind": "frontier",
        "evaluations": run.evaluations,
        "stopped": stopped,
        "time_unit": problem.time_unit,
        "versions": folder.versions(),
    }
    return frame


def around(
    result: Result, time_limit: float, progress: Callable[[Progress], None] | None = None
) -> "pd.DataFrame":
    """The frontier that a result lies on, whatever the budget.

    Continuous fields are held at the result's values. In a large space the counts are kept near
    the result's, and `attrs["near"]` says so.
    """
    problem, spec = result.problem, spec_of(result.problem)
    ranges, near = problem.ranges, False
    if shown := result.best or result.closest:
        for name in spec.space.continuous:
            ranges[name] = Range(*[getattr(shown.system, name)] * 2)
        near = spec.space.size * spec.work > _SMALL * (300 if spec.follows_paper else 10)
        for name in set(COUNTS) & set(spec.space.free) if near else ():
            ranges[name] = _window(ranges[name], getattr(shown.system, name))
    free = problem.replace(search=ranges or problem.search, goal="cost", budget=None)
    table = traced(free, time_limit, progress)
    table.attrs["near"] = near
    return table


def _window(span: Range, centre: int) -> Range:
    """The part of a range within a few standard deviations of a count, as if it were Poisson."""
    step = span.step or 1
    reach = step * math.ceil((3 * math.sqrt(centre) + 4) / step)
    return Range(max(span.min, centre - reach), min(span.max, centre + reach), span.step)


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


def _trace(run: Run, front: _Front, settled: Callable[[float], object]) -> None:
    """Scan a small space whole. In a large one, set aside the boxes that the front beats."""
    space, work = run.space, run.spec.work
    ruled_out = 0

    def scan(batches: Iterable[Designs]) -> None:
        for scores in run.scan(batches, None):
            front.add(scores)
            settled(min(1.0, (run.evaluations + ruled_out) / space.size))

    if space.size * work > _LARGE:
        scan(_outline(run))
    V = space.counts[2]
    if space.size * work < _SMALL or len(V) == 1 or scope.refusal(run.spec):
        scan(every_batch(space, work))
        return
    scan(every_batch(space.narrowed(vacation_size=V[:1]), work))
    tree = Tree(run.spec, space.narrowed(vacation_size=V[1:]))

    def is_beaten(node: Node) -> bool:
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

    def is_useless(node: Node) -> bool:
        nonlocal ruled_out
        beaten = is_beaten(node)
        ruled_out += node.box.size if beaten else 0
        return beaten

    def is_leaf(node: Node) -> bool:
        return node.box.rows <= _LEAF_ROWS and node.box.size <= batch_size(work)

    leaves = tree.leaves(is_leaf, is_useless, run.tick)
    while round_ := list(itertools.islice(leaves, 64)):
        scan(batches_of(round_, space, run.spec.levels))


def _outline(run: Run) -> Iterator[Designs]:
    """Good designs for some targets, by local search, so that a front cut short is still of use."""
    for nines in _NINES:
        aimed = run.problem.replace(availability=1 - 0.1**nines)
        seconds = min(run.time_limit, CAP_SECONDS) / len(_NINES) / 2
        trial = Search(aimed, time_limit=seconds, progress=lambda _: run.tick())
        with suppress(Stopped):
            descend(trial, run.space)
            improve(trial, run.space, filter(None, [trial.pool.incumbent]))
        if plans := trial.pool.plans:
            yield np.array([entry.design for entry in plans], float).T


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
