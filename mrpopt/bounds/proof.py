"""Prove the best designs of a discrete space, by pruning its tree and solving the leaves."""

import itertools
import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import always_compile
from mrpopt._notices import Message
from mrpopt.bounds.boxes import designs_in, tiles
from mrpopt.bounds.model import Model
from mrpopt.bounds.points import design_bounds
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import Space
from mrpopt.search.batch import batch_size, in_threads
from mrpopt.search.local_search import descend
from mrpopt.search.pool import NEGLIGIBLE_VACATION, RUNNERS_UP, Entry, tie_ceiling
from mrpopt.search.run import Run
from mrpopt.search.strategy import WARM_UP
from mrpopt.solver.engine import WORK_PER_SECOND

LEAF_SIZE = 256  # the usual limit on the designs in a leaf
_LARGE = 500  # A design that takes more work than this is screened before it is solved in full.
_ROUND = 32  # leaves. It does not depend on the threads, so neither does what is pruned.
_FIRST_DESIGNS = 500  # The local search stops after these, because the tree is then faster.
_LEAF_WORK = 20_000  # Python's overhead for solving one leaf
_RUNNERS_UP_WORK = 2 * WORK_PER_SECOND

RUNNERS_UP_UNPROVED = Message(
    "runners_up_unproved", "The runners-up are the best that were seen, with no proof."
)


def limit_for_runners_up(work: float) -> float:
    """Return the total work at which to give up the runners-up, if the winner took `work`."""
    return work + max(work / 2, _RUNNERS_UP_WORK)


def load_kernels(evaluator: Evaluator) -> None:
    """Compile or load what `prove` needs for a problem."""
    always_compile()
    small = Run(WARM_UP)
    prove(small, small.space, 1)
    if evaluator.work > _LARGE:
        design_bounds(Model.of(small.evaluator), np.ones((5, 2)))


def prove(run: Run, space: Space, threads: int | None = None) -> None:
    """Find the best designs of a discrete space. It reports a bound only for the run's own."""
    _Proof(run, space, threads).search()


class _Proof:
    def __init__(self, run: Run, space: Space, threads: int | None) -> None:
        self._run, self._space, self._threads = run, space, threads
        self._pool, self._tree = run.pool, Tree(run.evaluator, space)
        self._large, self._batch = run.evaluator.work > _LARGE, batch_size(run.evaluator.work)
        size = min(LEAF_SIZE, 4 * self._batch) if self._large else run.evaluator.levels**2 // 200
        self._leaf_size = max(4, size)
        self._deferred: list[Node] = []  # boxes that a smaller design ties with
        self._work = 0.0

    def search(self) -> None:
        run, ties = self._run, self._pool.ties
        self._report(self._tree.lowest)
        if self._space.size > 20_000 or self._large:
            descend(run, self._space, _FIRST_DESIGNS)
        work_limit = math.inf
        leaves = self._tree.leaves(self._is_leaf, self._is_useless, self._tick)
        while nodes := list(itertools.islice(leaves, _ROUND if self._large else 1)):
            self._report(nodes[0].cost)
            if nodes[0].cost > tie_ceiling(ties.lowest):  # The winner is proved.
                work_limit = min(work_limit, limit_for_runners_up(self._work))
            if self._work > work_limit:
                run.note(RUNNERS_UP_UNPROVED())
                break
            self._work += sum(map(self._work_of, nodes))
            batches = batches_of(nodes, self._space, run.evaluator.levels)
            for designs in self._screened(batches) if self._large else batches:
                self._scan(designs)
        self._break_ties(work_limit)
        self._report(math.inf)
        if not ties.entries:
            descend(run, self._space)  # This finds the closest miss.

    def _tick(self) -> None:
        self._work += self._tree.node_work
        self._run.tick()

    def _work_of(self, leaf: Node) -> float:
        return _LEAF_WORK + leaf.box.rows * self._run.evaluator.work / 4

    def _break_ties(self, work_limit: float) -> None:
        """Solve each deferred box that could be cheaper than the winner by more than a tie.

        A box that is left at the limit is within two ties of the winner, so the proof stands.
        """
        for node in self._deferred[:]:
            if self._work > work_limit:
                return
            if tie_ceiling(node.cost) < self._pool.ties.entries[0].objective:
                self._work += self._work_of(node)
                for tile in tiles(node.box, self._batch):
                    self._scan(designs_in(tile, self._space))
                self._deferred.remove(node)

    def _report(self, lowest_open: float) -> None:
        if self._space is self._run.space:
            deferred = (node.cost for node in self._deferred)
            self._run.report_bound(min(lowest_open, self._pool.ties.lowest, *deferred))

    def _is_leaf(self, node: Node) -> bool:
        return node.box.is_small(self._leaf_size)

    def _is_useless(self, node: Node) -> bool:
        if node.cost > self._pool.cutoff:
            return True
        if self._run.evaluator.goal != "cost":  # Ties then go by cost, which has no bound.
            return False
        plans, smallest = self._pool.plans, self._tree.smallest(node.box)
        # Even a tie is of no use, once a full list of smaller designs costs no more.
        full = len(plans) > RUNNERS_UP and node.cost >= plans[-1].objective
        if full and max(entry.design for entry in plans) < smallest:
            return True
        if repeats := self._repeats_a_plan(node, plans, smallest):
            self._deferred.append(node)
        return repeats

    def _repeats_a_plan(self, node: Node, plans: list[Entry], smallest: tuple[float, ...]) -> bool:
        """Return whether a box is one plan with no real vacations, and a smaller design ties it."""
        box = node.box
        if node.away > NEGLIGIBLE_VACATION or len(box.S) * len(box.R) * len(box.mu) > 1:
            return False
        plan = self._pool.plan_of(Entry(node.cost, smallest, 0.0, node.cost))
        return any(
            self._pool.plan_of(entry) == plan
            and entry.design < smallest
            and entry.objective <= tie_ceiling(node.cost)
            for entry in plans
        )

    def _screened(self, batches: Iterator[Designs]) -> Iterator[Designs]:
        """Yield the designs that could still join the pool, the most promising first."""

        def with_bounds(designs: Designs) -> Array:
            return np.vstack([designs, design_bounds(self._tree.model, designs)])

        kept = []
        with closing(in_threads(with_bounds, batches, self._threads)) as tables:
            for table in tables:
                self._run.check_limits()
                kept.append(table[:, (table[-1] <= self._pool.cutoff) & (table[-1] < np.inf)])
        table = np.hstack(kept)
        table = table[:, table[-1].argsort(kind="stable")]
        size = RUNNERS_UP + 1
        while table.shape[1]:
            yield table[:-1, :size]
            table, size = table[:, size:], 2 * size
            table = table[:, table[-1] <= self._pool.cutoff]

    def _scan(self, designs: Designs) -> None:
        starts = range(0, designs.shape[1], self._batch)
        for _ in self._run.scan((designs[:, i : i + self._batch] for i in starts), prune=True):
            pass


def batches_of(nodes: list[Node], space: Space, levels: int) -> Iterator[Designs]:
    """Yield the nodes' designs, in batches large enough to be worth a thread."""
    step = max(1, min(8, 20_000 // levels))
    for first in range(0, len(nodes), step):
        yield np.hstack([designs_in(node.box, space) for node in nodes[first : first + step]])
