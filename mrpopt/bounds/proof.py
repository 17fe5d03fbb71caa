"""Prove the best designs of a discrete space, by pruning its tree and scanning the leaves."""

import itertools
import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import always_compile
from mrpopt.bounds.boxes import designs_in, tiles
from mrpopt.bounds.model import Model
from mrpopt.bounds.points import sieve
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import Space
from mrpopt.search.batch import batch_size, in_threads
from mrpopt.search.local_search import descend
from mrpopt.search.pool import NEVER, RUNNERS_UP, Entry, tie_ceiling
from mrpopt.search.run import Run
from mrpopt.search.strategy import WARM_UP

_LARGE = 500  # the work of a design, from which it goes through the sieve before the solver
_ROUND = 32  # leaves. It does not depend on the threads, so neither does what is pruned.
_LEAF_ROWS, _LEAF_SIZE = 32, 256
_FIRST_DESIGNS = 500  # of the local search, after which the tree finds better ones sooner
_RUNNERS_UP_SECONDS = (
    3.0  # once the winner is proved, or half the time of its proof if that is more
)


def load_kernels(evaluator: Evaluator) -> None:
    """Compile or load what `prove` needs for a problem."""
    always_compile()
    small = Run(WARM_UP)
    prove(small, small.space, 1)
    if evaluator.work > _LARGE:
        sieve(Model.of(small.evaluator), np.ones((5, 2)))


def prove(run: Run, space: Space, threads: int | None = None) -> None:
    """Search a discrete space: the problem's own, or a part of it, which proves nothing."""
    _Proof(run, space, threads).search()


class _Proof:
    def __init__(self, run: Run, space: Space, threads: int | None) -> None:
        self._run, self._space, self._threads = run, space, threads
        self._pool, self._tree = run.pool, Tree(run.evaluator, space)
        self._large, self._batch = run.evaluator.work > _LARGE, batch_size(run.evaluator.work)
        size = min(_LEAF_SIZE, 4 * self._batch) if self._large else run.evaluator.levels**2 // 200
        self._leaf_size = max(4, size)
        self._repeats: list[Node] = []  # boxes put off, since a smaller design ties with them

    def search(self) -> None:
        run, ties = self._run, self._pool.ties
        self._report(self._tree.lowest)
        if self._space.size > 20_000 or self._large:
            descend(run, self._space, _FIRST_DESIGNS)
        until = math.inf
        leaves = self._tree.leaves(self._is_leaf, self._is_useless, run.tick)
        while nodes := list(itertools.islice(leaves, _ROUND if self._large else 1)):
            self._report(nodes[0].cost)
            if nodes[0].cost > tie_ceiling(ties.lowest):
                until = min(until, run.seconds + max(run.seconds / 2, _RUNNERS_UP_SECONDS))
            if run.seconds > until:
                run.note("The runners-up are the best that were seen, with no proof.")
                break
            batches = batches_of(nodes, self._space, run.evaluator.levels)
            for designs in self._sifted(batches) if self._large else batches:
                self._scan(designs)
        for node in self._repeats[:]:
            if run.seconds > until:
                break
            if tie_ceiling(node.cost) < ties.entries[0].objective:  # it could break that tie
                for tile in tiles(node.box, self._batch):
                    self._scan(designs_in(tile, self._space))
                self._repeats.remove(node)
        self._report(math.inf)
        if not ties.entries:
            descend(run, self._space)

    def _report(self, open_cost: float) -> None:
        if self._space is self._run.space:
            put_off = (node.cost for node in self._repeats)
            self._run.report_bound(min(open_cost, self._pool.ties.lowest, *put_off))

    def _is_leaf(self, node: Node) -> bool:
        """Whether a box is quicker to scan than to split and bound further."""
        return node.box.rows <= _LEAF_ROWS and node.box.size <= self._leaf_size

    def _is_useless(self, node: Node) -> bool:
        if node.cost > self._pool.cutoff:
            return True
        if self._run.evaluator.goal != "cost":  # its ties go by cost, on which there is no bound
            return False
        plans, smallest = self._pool.plans, self._tree.smallest(node.box)
        # Even a tie is no use, once a full list of smaller designs costs no more.
        full = len(plans) > RUNNERS_UP and node.cost >= plans[-1].objective
        if full and max(entry.design for entry in plans) < smallest:
            return True
        if repeat := self._repeats_a_plan(node, plans, smallest):
            self._repeats.append(node)
        return repeat

    def _repeats_a_plan(self, node: Node, plans: list[Entry], smallest: tuple[float, ...]) -> bool:
        """Whether a box is one plan whose vacations never happen, and a smaller design ties it."""
        box = node.box
        if node.away > NEVER or len(box.S) * len(box.R) * len(box.mu) > 1:
            return False
        plan = self._pool.plan_of(Entry(node.cost, smallest, 0.0, node.cost))
        return any(
            self._pool.plan_of(entry) == plan
            and entry.design < smallest
            and entry.objective <= tie_ceiling(node.cost)
            for entry in plans
        )

    def _sifted(self, batches: Iterator[Designs]) -> Iterator[Designs]:
        """The designs that could still join the pool, the most promising first."""

        def bounded(designs: Designs) -> Array:
            return np.vstack([designs, sieve(self._tree.model, designs)])

        kept = []
        with closing(in_threads(bounded, batches, self._threads)) as tables:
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
    """The nodes' designs, in batches large enough to be worth a thread."""
    step = max(1, min(8, 20_000 // levels))
    for first in range(0, len(nodes), step):
        yield np.hstack([designs_in(node.box, space) for node in nodes[first : first + step]])
