"""The feasible designs of a discrete space in order of their objective, by best-first search."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mrpopt.bounds.proof import batches_of
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs, score

_LEAF_ROWS, _LEAF_SIZE, _LEAVES = 32, 256, 16


def best_first(
    evaluator: Evaluator, tick: Callable[[], None]
) -> Iterator[tuple[Designs, float, int]]:
    """Round by round: the next designs, a lower bound on all later ones, and the designs solved."""
    tree = Tree(evaluator, evaluator.space)

    def is_leaf(node: Node) -> bool:
        return node.box.rows <= _LEAF_ROWS and node.box.size <= _LEAF_SIZE

    leaves = tree.leaves(is_leaf, lambda node: node.cost > evaluator.max_objective, tick)
    waiting = np.empty((len(evaluator.space.axes) + 1, 0))  # the designs, above their objectives
    while True:
        nodes, solved = list(itertools.islice(leaves, _LEAVES)), 0
        for designs in batches_of(nodes, evaluator.space, evaluator.levels):
            scores = score(evaluator, designs, evaluator.max_objective)
            found = np.vstack([designs, scores.objective])[:, scores.served]
            waiting, solved = np.hstack([waiting, found]), solved + scores.size
        waiting = waiting[:, np.lexsort([*waiting[-2::-1], waiting[-1]])]
        ready, waiting = np.split(waiting, [np.searchsorted(waiting[-1], tree.lowest)], axis=1)
        yield ready[:-1], tree.lowest, solved
        if not nodes:
            return
