"""Find a Pareto front by a scan with bounds, by marginal analysis, or by NSGA-II."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from mrpopt.bounds import scope
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.proof import batches_of
from mrpopt.bounds.tree import Node, Tree
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import Design
from mrpopt.search.batch import batch_size
from mrpopt.search.local_search import descend
from mrpopt.search.meter import Stopped
from mrpopt.search.pool import TIE, tie_ceiling
from mrpopt.search.run import Run
from mrpopt.search.search import Search
from mrpopt.strategies import nsga2
from mrpopt.strategies.local_search import improve
from mrpopt.strategies.spares.efficient import Sampling, efficient_designs
from mrpopt.studies.pareto import USUAL, Front, Objectives

EXHAUSTIVE, MARGINAL_ANALYSIS = "exhaustive", "marginal analysis"
NSGA = {"optuna": nsga2.with_optuna, "pymoo": nsga2.with_pymoo}

# Work is counted in levels of the recursion, summed over the designs.
SMALL_WORK = 1e8  # Below this, scanning every design is quicker than bounding boxes of them.
_LARGE_WORK = 3e11  # Above this, even the scan with bounds takes many seconds.
_OUTLINE_WORK = 3e8  # The work allowed for each local search in `_outline`.
_OUTLINE_NINES = (2, 3, 1, 4, 6)  # The nines of its availability targets, most important first.
_LEAF_ROWS = 256  # The bounds prune less here than in a search, so larger boxes are scanned whole.


class FrontTracer:
    """Collects the front from the designs that a search solves.

    Attributes:
        front: the designs seen that no other beats.
        solved: the evaluations that were made one at a time, which need no second solve.
    """

    def __init__(
        self, run: Search, objectives: Objectives, on_share: Callable[[float], object]
    ) -> None:
        self.front = Front(len(run.space.axes))
        self.solved: dict[Design, Evaluation] = {}
        self._run, self._objectives, self._on_share = run, objectives, on_share
        self._ruled_out = 0

    def trace(self, strategy: str, sampling: Sampling) -> None:
        if strategy == EXHAUSTIVE:
            self._every_design()
        elif strategy == MARGINAL_ANALYSIS:
            self._sample_curve(sampling)
        else:
            NSGA[strategy](self._run, self._consider)

    def _consider(self, evaluation: Evaluation) -> tuple[float, float]:
        """Add a design to the front if it belongs there, and return its two objectives."""
        if evaluation.shortfall == HOPELESS:
            return math.inf, math.inf
        first, second = self._objectives.of(evaluation, self._run.problem)
        if evaluation.feasible:
            design = np.array([self._run.space.design_of(evaluation.system)], float).T
            self.front.add(design, np.array([first]), np.array([second]))
        return first, second

    def _sample_curve(self, sampling: Sampling) -> None:
        service, _ = self._objectives.minimised()[1]
        designs = efficient_designs(self._run, service, sampling)
        for done, design in enumerate(designs, 1):
            self.solved[design] = self._run.evaluate_at(design, efforts=(sampling.effort,))
            self._consider(self.solved[design])
            self._on_share(done / len(designs))

    def _scan(self, batches: Iterable[Designs]) -> None:
        run, minimised = self._run, self._objectives.minimised()
        for scores in run.scan(batches, None):
            kept = scores.served & (scores.cost <= run.evaluator.max_objective)
            if all(name in scores.quantities for name, _ in minimised):
                values = [sign * scores.quantities[name][kept] for name, sign in minimised]
                self.front.add(scores.designs[:, kept], *values)
            else:
                for column in np.flatnonzero(kept):
                    self._consider(run.evaluator.evaluate_at(scores.design(int(column))))
            self._on_share(min(1.0, (run.evaluations + self._ruled_out) / run.space.size))

    def _every_design(self) -> None:
        """Scan a small space whole. In a large one, skip the boxes that the front already beats."""
        run = self._run
        space, work, groups = run.space, run.evaluator.work, run.space.counts[2]
        is_default_pair = [name for name, _ in self._objectives.minimised()] == list(USUAL)
        if is_default_pair and space.size > _LARGE_WORK / work:
            self._scan(_outline(run))
        is_small = space.size < SMALL_WORK / work or len(groups) == 1
        if is_small or not is_default_pair or scope.refusal(run.evaluator):
            self._scan(every_batch(space, work))
            return
        self._scan(every_batch(space.narrowed(vacation_size=groups[:1]), work))
        tree = Tree(run.evaluator, space.narrowed(vacation_size=groups[1:]))

        def can_skip(node: Node) -> bool:
            is_beaten = self._is_beaten(tree, node)
            self._ruled_out += node.box.size if is_beaten else 0
            return is_beaten

        def is_leaf(node: Node) -> bool:
            return node.box.rows <= _LEAF_ROWS and node.box.size <= batch_size(work)

        leaves = tree.leaves(is_leaf, can_skip, run.tick)
        while nodes := list(itertools.islice(leaves, 64)):
            self._scan(batches_of(nodes, space, run.evaluator.levels))

    def _is_beaten(self, tree: Tree, node: Node) -> bool:
        """Return whether no design in a box can join the front.

        To join it, a design must be more available than the front is at the box's lowest cost. That
        target raises the bound on the box's cost. At the higher cost the front is more available,
        which raises the target again, until the bound stops rising.
        """
        budget = self._run.evaluator.max_objective
        cost, to_beat = node.cost, math.inf
        while cost <= budget and (target := self.front.at(tie_ceiling(cost))) < to_beat:
            if not target:
                return True
            to_beat = target
            cost = max(cost, tree.bound(node.box, target * (1 - TIE / 2))[0])
            if cost == math.inf:
                return True
        return cost > budget


def _outline(run: Run) -> Iterator[Designs]:
    """Find good designs for a few targets, so that a front that is cut short still spans them."""
    evaluations = math.ceil(_OUTLINE_WORK / run.evaluator.work)
    for nines in _OUTLINE_NINES:
        problem = run.problem.replace(availability=1 - 0.1**nines)
        seconds = run.time_limit / len(_OUTLINE_NINES) / 2
        trial = Search(problem, run.seed, evaluations, seconds, lambda _: run.tick())
        with suppress(Stopped):
            descend(trial, run.space)
            improve(trial, run.space, filter(None, [trial.pool.incumbent]))
        if plans := trial.pool.plans:
            yield np.array([entry.design for entry in plans], float).T
