"""The answer of the exhaustive search, from few of its designs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from mrpopt.bounds.boxes import batch_size, designs_in
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import DECISIONS, Design, Space
from mrpopt.search.batch import Designs
from mrpopt.search.search import Search
from mrpopt.search.shortlist import RUNNERS_UP, rounded
from mrpopt.search.strategy import WARM_UP, Strategy
from mrpopt.strategies.exhaustive import Threads


@dataclass(frozen=True)
class BranchAndBound(Strategy):
    """Prove the optimum and the runners-up, setting aside boxes of designs by their bounds.

    Attributes:
        threads: how many to use; by default one for each core. The result does not depend on it.
    """

    name: ClassVar[str] = "branch-and-bound"
    takes_continuous: ClassVar[bool] = False

    threads: Threads = None

    def prepare(self, problem: Problem) -> None:
        BranchAndBound(threads=1).run(Search(WARM_UP))

    def run(self, search: Search) -> None:
        prove(search, search._space, self.threads)


def prove(search: Search, space: Space, threads: int | None = None) -> None:
    """Search a discrete space: the problem's own, or a part of it, which proves nothing."""
    shortlist, levels = search._shortlist, search._levels
    tree = Tree(search.problem, space)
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
        if len(plans) <= RUNNERS_UP or node.cost < plans[-1].cost:
            return False
        return max(entry.design for entry in plans) < tree.smallest(node.box)

    def report(open_cost: float) -> None:
        if space is search._space:
            search.report_bound(min(open_cost, shortlist.ties.lowest))

    report(tree.lowest)
    if space.size > 20_000:
        descend(search, space)
    leaves = tree.leaves(is_leaf, is_useless, search._tick)
    # The size of a round does not depend on the threads, so neither does what is pruned.
    while round_ := list(itertools.islice(leaves, 64 if large else 1)):
        report(round_[0].cost)
        for _ in search._scan(batches_of(round_, space, levels), threads if large else 1):
            pass
    report(math.inf)
    if not shortlist.ties.entries:
        descend(search, space)


def batches_of(nodes: list[Node], space: Space, levels: int) -> Iterator[Designs]:
    """The nodes' designs, in batches large enough to be worth a thread."""
    step = max(1, min(8, 20_000 // levels))
    for first in range(0, len(nodes), step):
        yield Designs.joined([designs_in(node.box, space) for node in nodes[first : first + step]])


def descend(search: Search, space: Space) -> None:
    """A quick pattern search from the most generous design. It proves nothing.

    It gives a search that is cut short a good design, and an infeasible one its closest miss.
    """
    axes: list[Sequence[Any]] = [space.standbys, space.repairers, space.vacation_size]
    axes += [getattr(space, name).grid or space.ends(name)[1:] for name in DECISIONS[3:]]

    def rating(position: tuple[int, ...]) -> tuple[float, float, tuple[int, ...]]:
        design = Design(*(axis[i] for axis, i in zip(axes, position, strict=True)))
        V = space.largest_vacation(design.repairers, design.vacation_size)
        evaluation = search._evaluate(design._replace(vacation_size=V))
        return rounded(evaluation.shortfall), evaluation.cost, position

    best = rating(tuple(0 if i == 2 else len(axis) - 1 for i, axis in enumerate(axes)))
    moves = [move for move in itertools.product((-1, 0, 1), repeat=5) if 3 <= move.count(0) < 5]
    for halvings in range(1, max(map(len, axes)).bit_length() + 1):
        steps = [max(1, len(axis) >> halvings) for axis in axes]
        for _ in range(8):
            around = {
                tuple(
                    min(max(i + sign * step, 0), len(axis) - 1)
                    for i, sign, step, axis in zip(best[2], move, steps, axes, strict=True)
                )
                for move in moves
            }
            nearest = min(map(rating, sorted(around)))
            if nearest >= best:
                break
            best = nearest
