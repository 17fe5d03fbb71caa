"""Spatial branch-and-bound: prove the best design over continuous rates, for any chain.

Each choice of the counts starts as one box of rates. A box is cut until its bound shows that it
holds nothing better than the best designs known. The most promising corners and centres of the
boxes are evaluated, and are then polished by a local method.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notices import Message
from mrpopt.bounds.choices import choices_of
from mrpopt.bounds.proof import RUNNERS_UP_UNPROVED, limit_for_runners_up
from mrpopt.bounds.rate_boxes import concatenated
from mrpopt.bounds.reflection import NO_CUT
from mrpopt.bounds.statement import Statement
from mrpopt.bounds.truncation import TINY
from mrpopt.model.tracing import keeping_traces
from mrpopt.problem.space import Design
from mrpopt.search.pool import NEGLIGIBLE_VACATION
from mrpopt.search.run import Run
from mrpopt.solver.engine import WORK_PER_SECOND
from mrpopt.solver.parametric import Unsuitable

TOLERANCE = 1e-6  # of the proof, relative
MAX_OPEN_BYTES = 400_000_000  # If the open boxes need more, the proof accepts a wider gap.
_RUNNERS_UP_TOLERANCE = 1e-3
_WORTH_POLISHING = TOLERANCE / 10  # the relative improvement for which a design is polished
_BATCH = 4096  # Boxes are bounded this many at a time, which hides Python's overhead.

PROOF_GIVEN_UP = Message(
    "proof_given_up", "The proof was given up: {reason}. Narrow the rates' ranges."
)


class SpatialSearch:
    """The search through the choices and the boxes that are still open, lowest bounds first.

    Any step may raise `Unsuitable`, because a chain is traced only when its choice is opened.
    """

    def __init__(self, run: Run, polish: Callable[[Design], None]) -> None:
        self._run, self._polish = run, polish
        self._pool, self._space = run.pool, run.space
        self._choices = choices_of(run.evaluator, run.tick)
        self._is_discrete = [axis.points is not None for axis in run.space.axes]
        self._open: list[Array] = []  # tables of boxes
        self._lowest_closed = math.inf  # the lowest bound of the boxes that have been discarded
        self._memory_cutoff = math.inf  # Boxes with a higher bound are discarded to save memory.
        self._best_by_choice: dict[bytes, float] = {}  # the best objective so far
        self._polished_widths: dict[int, float] = {}  # by label, for `_polish_lowest_box`
        self._has_equality = Statement(run.evaluator).has_equality
        self._runners_up_limit = math.inf  # the run's work after which only the winner matters
        self._report(self._choices.lowest)

    def search(self) -> None:
        """Close the gap in rounds, each of which raises the lowest bound by a third of the gap."""
        if self._choices.least_work(self._pool.ties.lowest) > _work_left(self._run):
            raise Unsuitable("too many choices of the counts are cheap enough to need tracing")
        while (lowest := self._lowest_open()) < math.inf:
            self._report(lowest)
            best = self._pool.ties.lowest
            if lowest == -math.inf:  # Some box has no bound yet.
                target = -1e300
            elif best == math.inf:
                target = lowest + abs(lowest)
            elif lowest < _just_below(best, TOLERANCE):
                target = max(lowest + (best - lowest) / 3, best - 2 * abs(best))
            else:  # The winner is proved, so the order no longer matters.
                target = math.inf
                self._limit_further_work()
            self._raise_bounds_to(math.nextafter(target, math.inf))
            self._limit_memory()
        self._report(math.inf)
        self._try_smaller_groups()
        if self._run.bound < self._pool.ties.lowest - TOLERANCE * abs(self._pool.ties.lowest):
            reason = (
                "rounding keeps its bounds from closing, as it can if the rates are far apart "
                "or the constraints leave almost no room"
            )
            if self._memory_cutoff < math.inf:
                reason = "it would need too many boxes of rates at once"
            self._run.note(PROOF_GIVEN_UP(reason=reason))
        elif self._run.work > self._runners_up_limit:
            self._run.note(RUNNERS_UP_UNPROVED())

    def _limit_further_work(self) -> None:
        self._runners_up_limit = min(self._runners_up_limit, limit_for_runners_up(self._run.work))

    def _lowest_open(self) -> float:
        return min([self._choices.lowest, *(float(x["bound"].min()) for x in self._open)])

    def _report(self, lowest_open: float) -> None:
        closed = min(self._lowest_closed, self._choices.lowest_dropped)
        self._run.report_bound(min(lowest_open, closed, self._pool.ties.lowest), TOLERANCE)

    def _winner_cutoff(self) -> float:
        """Return the bound from which a box cannot beat the winner."""
        return min(_just_below(self._pool.ties.lowest, TOLERANCE), self._memory_cutoff)

    def _cutoff(self) -> float:
        """Return the bound from which a box is discarded: it cannot hold a runner-up either."""
        if self._run.work > self._runners_up_limit:
            return min(self._winner_cutoff(), self._lowest_closed)
        runners_up = _just_below(self._pool.cutoff, _RUNNERS_UP_TOLERANCE)
        return max(self._winner_cutoff(), min(runners_up, self._memory_cutoff))

    def _raise_bounds_to(self, target: float) -> None:
        """Open the choices and cut the boxes whose bounds are below the target, until none is."""
        waiting, self._open = self._open, []
        to_cut: list[Array] = []
        for boxes in waiting:
            self._classify(boxes, target, to_cut)
        unopened = self._choices.open_below(target, self._cutoff, _BATCH)
        while True:
            if to_cut:
                boxes = self._choices.boxes.halves(_pop_boxes(to_cut, _BATCH // 2))
            elif opened := next(unopened, None):
                boxes = self._choices.boxes.root_boxes(*opened)
            else:
                return
            self._run.check_limits()
            if self._lowest_closed < self._winner_cutoff() < math.inf:
                self._limit_further_work()  # A box that cannot be cut has prevented the proof.
            self._try_best_points(boxes)
            if self._has_equality:
                self._polish_lowest_box(boxes)
            self._classify(boxes, target, to_cut)

    def _classify(self, boxes: Array, target: float, to_cut: list[Array]) -> None:
        """Discard each box, or add it to those to cut in this round, or keep it open for later."""
        bounds = boxes["bound"]
        done = (bounds >= self._cutoff()) | (boxes["cut"] == NO_CUT)
        # A box that cannot beat the winner matters only if it could improve its own choice.
        beaten = np.flatnonzero(~done & (bounds >= self._winner_cutoff()))
        best_of_choice = self._best_of_choices(boxes, beaten)
        done[beaten] = bounds[beaten] >= _just_below(best_of_choice, _RUNNERS_UP_TOLERANCE)
        self._lowest_closed = float(bounds[done].min(initial=self._lowest_closed))
        for chosen, tables in ((bounds < target, to_cut), (bounds >= target, self._open)):
            if len(kept := np.flatnonzero(chosen & ~done)):
                tables.append(boxes.take(kept))

    def _limit_memory(self) -> None:
        """Merge the open tables. If they are too large, give up the half with higher bounds."""
        if len(self._open) > 1:
            self._open = [concatenated(self._open[::-1])]
        if self._open and self._open[0].nbytes > MAX_OPEN_BYTES:
            self._memory_cutoff = float(np.median(self._open[0]["bound"]))

    def _best_of_choices(self, boxes: Array, rows: Array) -> Array:
        """Return the best objective so far of the choice of each box in `rows`."""
        _, firsts, inverse = np.unique(boxes["label"][rows], return_index=True, return_inverse=True)
        counts = boxes["choice"][rows[firsts]].compress(self._is_discrete, axis=1)
        keys = counts.view(f"V{counts.itemsize * counts.shape[1]}").ravel().tolist()  # as bytes
        return np.array([self._best_by_choice.get(key, math.inf) for key in keys])[inverse]

    def _choice_of(self, design: Design) -> bytes:
        return np.array(design, float).compress(self._is_discrete).tobytes()

    def _try_best_points(self, boxes: Array) -> None:
        """Evaluate each choice's best point if it could improve the pool, the best first."""
        values, pool = boxes["best_value"], self._pool
        rows = np.flatnonzero(values < pool.cutoff)
        to_beat = _just_below(self._best_of_choices(boxes, rows), _WORTH_POLISHING)
        rows = rows[values[rows] < to_beat]
        tried = set()
        for row in rows[values[rows].argsort()]:
            if values[row] >= pool.cutoff:
                break
            design = self._best_design(boxes[row])
            if (choice := self._choice_of(design)) not in tried:
                tried.add(choice)
                self._best_by_choice[choice] = values[row]
                self._check_trace(design, values[row])
                self._evaluate(design)

    def _polish_lowest_box(self, boxes: Array) -> None:
        """Look for a feasible point by a local method, since no corner is likely to meet an `==`.

        A choice is polished in this way again only from a much narrower box.
        """
        rows = np.flatnonzero(boxes["bound"] < self._cutoff())
        for row in rows[boxes["bound"][rows].argsort()]:
            box = boxes[row]
            label, width = int(box["label"]), float((box["high"] - box["low"]).sum())
            if width < self._polished_widths.get(label, math.inf) / 10:
                self._polished_widths[label] = width
                self._polish(self._best_design(box))
                self._remember_plans()
                return

    def _best_design(self, box: Array) -> Design:
        return self._space.typed(self._choices.boxes.best_design(box).tolist())

    def _check_trace(self, design: Design, expected: float) -> None:
        """Solve a point from plain numbers, in case a user's code treats symbols differently."""
        evaluator = self._run.evaluator
        if evaluator.has_flow_balance:  # The model is built in.
            return
        with keeping_traces(()):
            found = evaluator.evaluate_at(design)
        terms = found.cost_components.values() if evaluator.goal == "cost" else ()
        if abs(found.objective - expected) > 1e-7 * sum(map(abs, [*terms, expected])) + 1e-100:
            raise Unsuitable("the chain gives other values for numbers than for symbols")

    def _evaluate(self, design: Design) -> None:
        """Evaluate a design, and polish it if it improves a plan of the pool or adds one."""
        pool = self._pool
        before = {pool.plan_of(entry): entry.objective for entry in pool.plans}
        self._run.evaluate_at(design)
        if any(
            x.objective < _just_below(before.get(pool.plan_of(x), math.inf), _WORTH_POLISHING)
            for x in pool.plans
        ):
            self._polish(design)
        self._remember_plans()

    def _remember_plans(self) -> None:
        self._best_by_choice |= {self._choice_of(x.design): x.objective for x in self._pool.plans}

    def _try_smaller_groups(self) -> None:
        """If the winner's vacations never happen, a smaller V at the same rates may tie with it."""
        for winner in self._pool.ties.entries[:1]:
            V = self._space.value(winner.design, "vacation_size")
            if winner.on_vacation <= NEGLIGIBLE_VACATION * V:
                sizes = [size for size in self._space["vacation_size"].points or () if size < V]
                smaller = [self._space.moved(winner.design, vacation_size=size) for size in sizes]
                self._run.evaluate_all(smaller)


def _work_left(run: Run) -> float:
    """Estimate how much work the run's limits still allow."""
    seconds = run.seconds_left if run.limited else math.inf
    return min(run.work_limit - run.work, seconds * WORK_PER_SECOND)


def _pop_boxes(tables: list[Array], count: int) -> Array:
    """Remove up to `count` boxes from the end of a list of tables, and return them."""
    parts = []
    while tables and count > 0:
        table = tables.pop()
        if len(table) > count:
            tables.append(table[count:])
        parts.append(table[:count])
        count -= len(table)
    return concatenated(parts)


def _just_below(objective: Any, tolerance: float) -> Any:
    """Lower an objective, or an array of them, by nearly all of a relative tolerance."""
    return objective * (1 - 0.99 * tolerance * np.sign(objective)) - 10 * TINY
