"""Spatial branch-and-bound: prove the best design over continuous rates, for any chain.

Each choice of the counts starts as one box of rates. A box is cut until its bound shows that it
holds nothing better than what is known. The best points that are solved on the way are evaluated,
and are then polished by a local method.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notices import Message
from mrpopt.bounds.choices import choices_of
from mrpopt.bounds.rate_boxes import joined
from mrpopt.bounds.reflection import NO_CUT
from mrpopt.bounds.truncation import TINY
from mrpopt.model.tracing import keeping_traces
from mrpopt.problem.space import Design
from mrpopt.search.pool import NEVER
from mrpopt.search.run import Run
from mrpopt.solver.engine import WORK_PER_SECOND
from mrpopt.solver.parametric import Unsuitable

TOLERANCE = 1e-6  # of the proof, relative
MAX_OPEN_BYTES = 400_000_000  # of the open boxes. Beyond that, the proof settles for a wider gap.
_RUNNERS_UP_TOLERANCE = 1e-3
# Once the winner is proved, or cannot be, the search may double its work or do this much more.
_FURTHER_WORK = WORK_PER_SECOND
_WORTH_POLISHING = TOLERANCE / 10
_BATCH = 4096  # boxes: enough for Python's part of the work not to count

PROOF_GIVEN_UP = Message(
    "proof_given_up", "The proof was given up: {reason}. Narrow the rates' ranges."
)
RUNNERS_UP_UNPROVED = Message(
    "runners_up_unproved", "The runners-up are the best that were seen, with no proof."
)


class SpatialSearch:
    """The search through the choices and the boxes that are still open, lowest bounds first.

    Any step may raise `Unsuitable`, since a chain is traced only when its choice is opened.
    """

    def __init__(self, run: Run, polish: Callable[[Design], None]) -> None:
        self._run, self._polish = run, polish
        self._pool, self._space = run.pool, run.space
        self._choices = choices_of(run.evaluator, run.tick)
        self._open: list[Array] = []
        self._closed = math.inf  # the lowest bound of the boxes that have been set aside
        self._given_up = math.inf  # the bound from which there was no room for boxes
        self._seen: dict[tuple[float, ...], float] = {}  # the best objective of each choice
        self._is_discrete = [axis.points is not None for axis in run.space.axes]
        self._last_work = math.inf  # the run's work after which only the winner matters
        self._report(self._choices.lowest)

    def search(self) -> None:
        """Close the gap in rounds, each of which lifts the lowest bound by a third of it."""
        if self._choices.least_work(self._pool.ties.lowest) > _work_left(self._run):
            raise Unsuitable("too many choices of the counts are cheap enough to need tracing")
        while (lowest := self._lowest_open()) < math.inf:
            self._report(lowest)
            best = self._pool.ties.lowest
            if lowest == -math.inf:  # some box has no bound yet
                target = -1e300
            elif best == math.inf:
                target = lowest + abs(lowest)
            elif lowest < _just_below(best, TOLERANCE):
                target = max(lowest + (best - lowest) / 3, best - 2 * abs(best))
            else:  # the winner is proved, so the order no longer matters
                target = math.inf
                self._limit_further_work()
            self._lift_to(math.nextafter(target, math.inf))
            self._make_room()
        self._report(math.inf)
        self._try_smaller_groups()
        if self._run.bound < self._pool.ties.lowest - TOLERANCE * abs(self._pool.ties.lowest):
            reason = "rounding keeps its bounds from closing, as the rates are so far apart"
            if self._given_up < math.inf:
                reason = "it would need too many boxes of rates at once"
            self._run.note(PROOF_GIVEN_UP(reason=reason))
        elif self._run.work > self._last_work:
            self._run.note(RUNNERS_UP_UNPROVED())

    def _limit_further_work(self) -> None:
        work = self._run.work
        self._last_work = min(self._last_work, work + max(work, _FURTHER_WORK))

    def _lowest_open(self) -> float:
        return min([self._choices.lowest, *(float(x["bound"].min()) for x in self._open)])

    def _report(self, lowest_open: float) -> None:
        bound = min(lowest_open, self._closed, self._choices.dropped, self._pool.ties.lowest)
        self._run.report_bound(bound, TOLERANCE)

    def _cannot_win(self) -> float:
        """Return the bound from which a box cannot beat the winner."""
        return min(_just_below(self._pool.ties.lowest, TOLERANCE), self._given_up)

    def _enough(self) -> float:
        """Return the bound from which a box cannot hold a runner-up either."""
        if self._run.work > self._last_work:
            return min(self._cannot_win(), self._closed)
        runners_up = _just_below(self._pool.cutoff, _RUNNERS_UP_TOLERANCE)
        return max(self._cannot_win(), min(runners_up, self._given_up))

    def _lift_to(self, target: float) -> None:
        """Work on the choices and the boxes whose bounds are below the target, until none is."""
        waiting, self._open = self._open, []
        low: list[Array] = []
        for boxes in waiting:
            self._sort_out(boxes, target, low)
        unopened = self._choices.opened(target, self._enough, _BATCH)
        while True:
            if low:
                boxes = self._choices.boxes.halves(_taken(low, _BATCH // 2))
            elif opened := next(unopened, None):
                boxes = self._choices.boxes.bounded(*opened)
            else:
                return
            self._run.check_limits()
            if self._closed < self._cannot_win() < math.inf:  # a box that cannot be cut stays low
                self._limit_further_work()
            self._try_best_points(boxes)
            self._sort_out(boxes, target, low)

    def _sort_out(self, boxes: Array, target: float, low: list[Array]) -> None:
        """Set aside the boxes that are done, and put the others among the low or the open."""
        bounds = boxes["bound"]
        done = (bounds >= self._enough()) | (boxes["cut"] == NO_CUT)
        # A box that cannot beat the winner matters only if it could improve its own choice.
        beaten = np.flatnonzero(~done & (bounds >= self._cannot_win()))
        seen = self._best_seen(boxes, beaten)
        done[beaten] = bounds[beaten] >= _just_below(seen, _RUNNERS_UP_TOLERANCE)
        self._closed = min(self._closed, float(bounds[done].min(initial=math.inf)))
        for chosen, tables in ((bounds < target, low), (bounds >= target, self._open)):
            if len(kept := np.flatnonzero(chosen & ~done)):
                tables.append(boxes.take(kept))

    def _make_room(self) -> None:
        if len(self._open) > 1:
            self._open = [_taken(self._open, math.inf)]
        if self._open and self._open[0].nbytes > MAX_OPEN_BYTES:
            self._given_up = float(np.median(self._open[0]["bound"]))

    def _best_seen(self, boxes: Array, places: Array) -> Array:
        """Return the best objective so far of the choice of each of some boxes."""
        _, firsts, inverse = np.unique(boxes["label"][places], True, True)
        keys = boxes["choice"][places[firsts]][:, self._is_discrete].tolist()
        return np.array([self._seen.get(tuple(key), math.inf) for key in keys])[inverse]

    def _key(self, design: Design) -> tuple[float, ...]:
        return tuple(np.compress(self._is_discrete, design).tolist())

    def _try_best_points(self, boxes: Array) -> None:
        """Evaluate each box's best point if it could improve the pool, the best first."""
        values, pool = boxes["best_value"], self._pool
        places = np.flatnonzero(values < pool.cutoff)
        to_beat = _just_below(self._best_seen(boxes, places), _WORTH_POLISHING)
        places = places[values[places] < to_beat]
        tried = set()
        for place in places[values[places].argsort()]:
            if values[place] >= pool.cutoff:
                break
            design = self._space.typed(self._choices.boxes.best_design(boxes[place]).tolist())
            if (key := self._key(design)) not in tried:
                tried.add(key)
                self._seen[key] = values[place]
                self._check_trace(design, values[place])
                self._evaluate(design)

    def _check_trace(self, design: Design, expected: float) -> None:
        """Solve a point from plain numbers, in case the chain's code treats symbols differently."""
        if not self._run.evaluator.has_flow_balance:
            with keeping_traces(()):
                found = self._run.evaluator.evaluate_at(design)
            terms = found.cost_components.values() if self._run.evaluator.goal == "cost" else ()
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
        self._seen |= {self._key(entry.design): entry.objective for entry in pool.plans}

    def _try_smaller_groups(self) -> None:
        """If the winner's vacations never happen, a smaller V at the same rates may tie with it."""
        for winner in self._pool.ties.entries[:1]:
            V = self._space.value(winner.design, "vacation_size")
            if winner.on_vacation <= NEVER * V:
                sizes = [size for size in self._space["vacation_size"].points or () if size < V]
                smaller = [self._space.moved(winner.design, vacation_size=size) for size in sizes]
                self._run.evaluate_all(smaller)


def _work_left(run: Run) -> float:
    """Return about how much work the run's limits still allow."""
    return min(run.work_limit - run.work, run.seconds_left * WORK_PER_SECOND)


def _taken(tables: list[Array], most: float) -> Array:
    """Take up to so many boxes off the end of a list of tables."""
    parts = []
    while tables and most > 0:
        table = tables.pop()
        if len(table) > most:
            tables.append(table[int(most) :])
            table = table[: int(most)]
        parts.append(table)
        most -= len(table)
    return joined(parts)


def _just_below(objective: Any, tolerance: float) -> Any:
    """Lower an objective, or an array of them, by nearly all of a relative tolerance."""
    return objective * (1 - 0.99 * tolerance * np.sign(objective)) - 10 * TINY
