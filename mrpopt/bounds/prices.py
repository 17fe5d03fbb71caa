"""A proof for any model, from the prices alone.

No measure is negative, at most M machines run, and at most V repairers are away. So a design costs
at least what its spares, its crew and its repair capacity do, less the most that it could earn.
Once good designs are known, few others are cheap enough to need solving.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.boxes import every_batch
from mrpopt.model.chain import Chain
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import COUNTS, Range
from mrpopt.problem.spec import Spec
from mrpopt.search.batch import batch_size
from mrpopt.search.run import Run

_MOST_DESIGNS = 20_000_000  # whose floors take a second or two
_ROUNDING = 1e-8  # of the sum of the terms' sizes; a chain's counts may be 1e-9 out


def floor(spec: Spec, designs: Designs) -> Array:
    """The least that each design can cost."""
    S, R, V, mu = designs[:4]
    machines = dict(zip(spec.space.names, designs, strict=True)).get("machines")
    extremes = defaultdict(float, design_quantities(S, R, mu))
    extremes["operating"] = spec.system.machines if machines is None else machines
    extremes["on_vacation"] = R if isinstance(spec.system, Chain) else V
    sizes = {name: abs(weight) for name, weight in spec.cost_weights.items()}
    least = weighted(spec.cost_weights, extremes) - _ROUNDING * weighted(sizes, extremes)
    return np.full(len(S), least)


def prove_by_prices(run: Run, most_work: float) -> bool:
    """Solve every design that its floor leaves in play. False if that is more than `most_work`."""
    if run.space.continuous or run.space.size > _MOST_DESIGNS:
        return False
    parts, count = [], 0
    for batch in every_batch(run.space, work=1):
        parts.append(batch[:, floor(run.spec, batch) <= _highest_cost(run)])
        count += parts[-1].shape[1]
        if count * run.spec.levels > most_work:
            return False
        run.tick()
    if count:
        designs = np.hstack(parts)
        work = _work(run.spec, designs)
        if count * work > most_work:
            return False
        for _ in run.scan(_cheapest_first(run, designs, batch_size(work)), prune=True):
            pass
    run.report_bound(run.pool.ties.lowest)
    return True


def _highest_cost(run: Run) -> float:
    """The most that a design may cost, and still be the answer or a runner-up."""
    if run.spec.goal == "cost":
        return run.pool.cutoff
    return run.spec.require.budget or math.inf


def _work(spec: Spec, designs: Designs) -> float:
    """That of the slowest design with counts no larger than these have."""
    ranges = dict(spec.ranges)
    for name, row in zip(COUNTS, designs, strict=False):
        if name in ranges:
            ranges[name] = Range(ranges[name].min, int(row.max()), ranges[name].step)
    return dataclasses.replace(spec, search=ranges).work


def _cheapest_first(run: Run, designs: Designs, size: int) -> Iterator[Designs]:
    floors = floor(run.spec, designs)
    order = np.argsort(floors, kind="stable")
    for first in range(0, len(order), size):
        columns = order[first : first + size]
        if not len(columns := columns[floors[columns] <= _highest_cost(run)]):
            return
        yield designs[:, np.sort(columns)]  # the solver is quickest in the space's own order
