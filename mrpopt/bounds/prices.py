"""A proof for any model that is solved exactly, by enumeration under the bound from the prices.

Once good designs are known, few others are cheap enough to need solving.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.boxes import every_batch
from mrpopt.problem.cost_bound import least_cost, may_be_available
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import COUNTS, Range
from mrpopt.search.batch import batch_size
from mrpopt.search.run import Run

_SLOW = 1e5  # Threads are worthwhile for designs that take more work than this.
_FIRST_BATCH = 16  # A small first batch soon gives a cost that rules out other designs.
_MAX_DESIGNS = 20_000_000  # The lower bounds of this many take a second or two.


def lower_bound(evaluator: Evaluator, designs: Designs) -> Array:
    """Return a lower bound on each design's cost, or infinity if it cannot be feasible."""
    fields = dict(evaluator.space.decided(designs))
    least = np.full(designs.shape[1], least_cost(evaluator, fields))
    least = np.where(may_be_available(evaluator, fields), least, np.inf)
    return np.where(evaluator.allowed(designs), least, np.inf) if evaluator.formulas else least


def prove_by_prices(run: Run, most_work: float) -> bool:
    """Solve every design that its bound does not rule out, and so prove the answer.

    Return False, and solve nothing, if that would take more than `most_work`.
    """
    combinations = math.prod(len(axis.values) for axis in run.space.further)
    if run.space.continuous or max(run.space.size, 100 * combinations) > _MAX_DESIGNS:
        return False
    parts, count = [], 0
    for batch in every_batch(run.space, work=1):
        bounds = lower_bound(run.evaluator, batch)
        parts.append(batch[:, (bounds <= _highest_cost(run)) & (bounds < math.inf)])
        count += parts[-1].shape[1]
        if count * run.evaluator.levels > most_work:
            return False
        run.tick()
    if count:
        designs = np.hstack(parts)
        work = _work(run.evaluator, designs)
        if count * work > most_work:
            return False
        threads = None if work > _SLOW else 1
        for _ in run.scan(_cheapest_first(run, designs, batch_size(work)), threads, prune=True):
            pass
    run.report_bound(run.pool.ties.lowest)
    return True


def _highest_cost(run: Run) -> float:
    """Return the highest cost at which a design can be the answer or a runner-up."""
    if run.evaluator.goal == "cost":
        return run.pool.cutoff
    return run.evaluator.require.budget or math.inf


def _work(evaluator: Evaluator, designs: Designs) -> float:
    """Return the work of the slowest design whose counts are no larger than any of these."""
    ranges = dict(evaluator.ranges)
    for name, row in zip(COUNTS, designs, strict=False):
        if name in ranges:
            ranges[name] = Range(ranges[name].min, int(row.max()), ranges[name].step)
    return dataclasses.replace(evaluator, search=ranges).work


def _cheapest_first(run: Run, designs: Designs, size: int) -> Iterator[Designs]:
    bounds = lower_bound(run.evaluator, designs)
    order = np.argsort(bounds, kind="stable")
    count = min(size, _FIRST_BATCH)
    while len(order := order[bounds[order] <= _highest_cost(run)]):
        columns, order, count = order[:count], order[count:], min(size, 2 * count)
        yield designs[:, np.sort(columns)]  # The solver is fastest in the space's own order.
