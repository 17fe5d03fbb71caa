"""Prove the best designs of a discrete space, by pruning its tree and scanning the leaves."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mrpopt.bounds.boxes import designs_in
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import Space
from mrpopt.search.batch import batch_size
from mrpopt.search.pattern_search import descend
from mrpopt.search.run import Run
from mrpopt.search.shortlist import RUNNERS_UP


def prove(run: Run, space: Space, threads: int | None = None) -> None:
    """Search a discrete space: the problem's own, or a part of it, which proves nothing."""
    shortlist, levels = run.shortlist, run.spec.levels
    tree = Tree(run.spec, space)
    large = levels > 500

    def is_leaf(node: Node) -> bool:
        """Whether a box is quicker to scan than to split and bound further."""
        box = node.box
        return box.rows <= 32 and box.size <= min(max(4, levels**2 // 200), batch_size(levels))

    def is_useless(node: Node) -> bool:
        if node.cost > shortlist.cutoff:
            return True
        # Even a tie is no use, once a full list of smaller designs costs no more.
        plans = shortlist.plans
        if len(plans) <= RUNNERS_UP or node.cost < plans[-1].objective:
            return False
        return max(entry.design for entry in plans) < tree.smallest(node.box)

    def report(open_cost: float) -> None:
        if space is run.space:
            run.report_bound(min(open_cost, shortlist.ties.lowest))

    report(tree.lowest)
    if space.size > 20_000:
        descend(run, space)
    leaves = tree.leaves(is_leaf, is_useless, run.tick)
    # The size of a round does not depend on the threads, so neither does what is pruned.
    while round_ := list(itertools.islice(leaves, 64 if large else 1)):
        report(round_[0].cost)
        for _ in run.scan(batches_of(round_, space, levels), threads if large else 1):
            pass
    report(math.inf)
    if not shortlist.ties.entries:
        descend(run, space)


def batches_of(nodes: list[Node], space: Space, levels: int) -> Iterator[Designs]:
    """The nodes' designs, in batches large enough to be worth a thread."""
    step = max(1, min(8, 20_000 // levels))
    for first in range(0, len(nodes), step):
        yield np.hstack([designs_in(node.box, space) for node in nodes[first : first + step]])
