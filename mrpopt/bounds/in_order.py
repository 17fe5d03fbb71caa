"""The feasible designs of a discrete space in order of their objective, by best-first search."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mrpopt.bounds.proof import LEAF_SIZE, batches_of
from mrpopt.bounds.tree import Tree
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.scores import Designs, score

_LEAVES = 16  # in each round


def best_first(
    evaluator: Evaluator, tick: Callable[[], None]
) -> Iterator[tuple[Designs, float, int]]:
    """Yield each round's designs, a lower bound on all later ones, and the number solved."""
    tree, most = Tree(evaluator, evaluator.space), evaluator.max_objective
    leaves = tree.leaves(lambda x: x.box.is_small(LEAF_SIZE), lambda x: x.cost > most, tick)
    waiting = np.empty((len(evaluator.space.axes) + 1, 0))  # The last row is the objective.
    while True:
        nodes, solved = list(itertools.islice(leaves, _LEAVES)), 0
        for designs in batches_of(nodes, evaluator.space, evaluator.levels):
            scores = score(evaluator, designs, most)
            found = np.vstack([designs, scores.objective])[:, scores.served]
            waiting, solved = np.hstack([waiting, found]), solved + scores.size
        waiting = waiting[:, np.lexsort([*waiting[-2::-1], waiting[-1]])]
        ready, waiting = np.split(waiting, [np.searchsorted(waiting[-1], tree.lowest)], axis=1)
        yield ready[:-1], tree.lowest, solved
        if not nodes:
            return
