"""The Pareto front of two objectives, by default cost against unavailability."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._checks import Seed, check, check_type, unknown
from mrpopt._optimize import Limits
from mrpopt.bounds import scope
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.proof import batches_of
from mrpopt.bounds.tree import Node, Tree
from mrpopt.errors import UnsupportedError
from mrpopt.model.normal_form import value_of
from mrpopt.problem.evaluation import HOPELESS, Evaluation, quantities_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import COUNTS, Design, Range
from mrpopt.search.batch import batch_size
from mrpopt.search.local_search import descend
from mrpopt.search.pool import TIE, tie_ceiling
from mrpopt.search.result import Result, columns, ranges_searched, row
from mrpopt.search.run import Progress, Run, Stopped
from mrpopt.search.search import Search
from mrpopt.strategies import nsga2
from mrpopt.strategies.local_search import improve
from mrpopt.strategies.spares.efficient import (
    LOSSES,
    efficient_designs,
    held_choices,
    other_choices,
)
from mrpopt.studies import folder
from mrpopt.studies.pareto import USUAL, Front, Objectives, distinct

if TYPE_CHECKING:
    import pandas as pd

_LEAF_ROWS = 256  # the bounds prune less here than in a search, so boxes are scanned sooner
CAP_SECONDS = 60.0
_SMALL = 1e8  # designs × levels that are sooner scanned than bounded
_LARGE = 3e11  # and that take many seconds even so
_NINES = (2, 3, 1, 4, 6)  # the targets that matter most come first
_NSGA, _NSGA_EVALUATIONS = {"optuna": nsga2.with_optuna, "pymoo": nsga2.with_pymoo}, 2000
_CURVE, _SIMULATED_POINTS = 2e9, 30  # the work and the points of a workshop's curve
_EFFORT = (1.0,)  # of the simulation of each point


def frontier(
    problem: Problem,
    *,
    objectives: Sequence[str] | None = None,
    strategy: str = "auto",
    seed: int = 0,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> "pd.DataFrame":
    """The designs that no other beats on both of two objectives, in order of the first.

    A requirement on an objective is ignored, and the others are kept. Values within 1e-9 (relative)
    count as equal. If nothing has a price, the number of spares takes the place of the cost.

    Args:
        problem: the costs, the other requirements and the ranges.
        objectives: any two of the cost, the measures and the numeric fields. Those of which more
            is better, such as `fill_rate`, are maximised. By default they are the cost and the
            unavailability, or the fill rate if only that is required of a workshop overall.
        strategy: "exhaustive", or NSGA-II from "optuna" or "pymoo". "auto" is exact for one fleet
            in a discrete space, uses marginal analysis for a workshop, and is otherwise "optuna".
        seed: for NSGA-II and the simulation.
        max_evaluations: the most designs to solve; for NSGA-II, 2,000 by default.
        time_limit: the most seconds; a minute by default. The front is then of the designs seen.
        progress: called now and then with the evaluations and seconds so far.

    Returns:
        A row for each design. `attrs["strategy"]` says how they were found, `attrs["exact"]`
        whether they are proved to be the whole front, and `attrs["stopped"]` what ended it early.

    Raises:
        InputError: if an objective or the strategy is unknown.
        UnsupportedError: if "exhaustive" is given a continuous rate.

    Example:
        >>> fleet = System(machines=3, repairers=1, failure_rate=0.1, repair_rate=1)
        >>> problem = Problem(fleet, Costs(repairer=10), search={"repairers": Range(1, 3)})
        >>> frontier(problem, objectives=("cost", "queue_wait"))["repairers"].tolist()
        [1, 2, 3]
    """
    limits = Limits(max_evaluations, time_limit)
    return traced(problem, limits, progress, objectives, strategy, seed)


def traced(
    problem: Problem,
    limits: Limits,
    progress: Callable[[Progress], None] | None,
    given: Sequence[str] | None = None,
    strategy: str = "auto",
    seed: int = 0,
    settled: Callable[[float], object] = lambda share: None,
) -> "pd.DataFrame":
    """`frontier`, telling `settled` what share of the designs is solved or ruled out so far."""
    check_type("problem", problem, Problem)
    seed = check("seed", seed, Seed)
    by_fill_rate = (
        set(problem.require.overall) == {"fill_rate"} and not problem.require.availability
    )
    objectives = Objectives.checked(
        problem, given or (("cost", "fill_rate") if by_fill_rate else USUAL)
    )
    priced, ranked = objectives.are_priced(problem), objectives.to_rank(problem)
    way = _way(evaluator_of(ranked), objectives, strategy)
    most = limits.max_evaluations or (_NSGA_EVALUATIONS if way in _NSGA else None)
    run = Search(ranked, seed, most, limits.time_limit or CAP_SECONDS, progress)
    tracer = _Tracer(run, objectives, settled)
    stopped = run.until_stopped(lambda: tracer.trace(way))
    if stopped == "max_evaluations" and not limits.max_evaluations:
        stopped = None

    designs = map(run.space.typed, tracer.front.designs.T.tolist())
    found = [tracer.solved.get(x) or run.evaluator.evaluate_at(x, seed, _EFFORT) for x in designs]
    points = [objectives.of(at, ranked) for at in found]
    rows, kept = [], distinct(points)
    for at in (found[place] for place in kept):
        lookup = run.evaluator.lookup(at.system, quantities_of(at)[0], at.measures)
        rows.append(
            row(at) | {k: lookup(k) for k in objectives} | ({} if priced else {"cost": 0.0})
        )
    frame = folder.table(
        rows, [*columns(run.evaluator.searched), *(k for x in rows[:1] for k in x)]
    )
    frame.attrs = {
        "format": folder.FORMAT,
        "kind": "frontier",
        "objectives": list(objectives),
        "strategy": way,
        "exact": way == "exhaustive" and not stopped and run.evaluator.capabilities.exact,
        "method": "simulation" if not run.evaluator.capabilities.exact else "exact",
        "evaluations": run.evaluations,
        "stopped": stopped,
        "held": held_choices(run.evaluator) if way == "marginal analysis" else [],
        "ranges": ranges_searched(run.space)
        if evaluator_of(problem).has_default_ranges and run.space.free
        else None,
        "time_unit": problem.time_unit,
        "versions": folder.versions(),
    }
    return frame


def check_way(strategy: str) -> None:
    if strategy not in (choices := ("auto", "exhaustive", *_NSGA)):
        raise unknown("strategy", strategy, choices)


def _way(evaluator: Evaluator, objectives: Objectives, strategy: str) -> str:
    check_way(strategy)
    if strategy == "exhaustive" and evaluator.space.continuous:
        remedy = 'give its range a step, or use the strategy "optuna"'
        raise UnsupportedError(
            f"exhaustive cannot take a continuous {evaluator.space.continuous[0]}: {remedy}"
        )
    if strategy != "auto":
        return strategy
    if evaluator.space.continuous:
        return "optuna"
    is_small = evaluator.space.size <= _SMALL / evaluator.work
    if evaluator.capabilities.exact and (evaluator.is_one_chain or is_small):
        return "exhaustive"
    (first, _), (service, _) = objectives.minimised()
    is_of_spares = first == "cost" and service in LOSSES
    return "marginal analysis" if is_of_spares and not evaluator.formulas else "optuna"


def around(
    result: Result, time_limit: float, progress: Callable[[Progress], None] | None = None
) -> "pd.DataFrame":
    """The frontier that a result lies on, whatever the budget.

    Continuous fields are held at the result's values, and in a workshop so is all but the spares
    and the crew. In a large space the counts are kept near the result's. `attrs["held"]` and
    `attrs["near"]` say so.
    """
    problem, evaluator = result.problem, evaluator_of(result.problem)
    ranges, near, held = problem.ranges, False, []
    if shown := result.best or result.closest:
        is_chain = evaluator.capabilities.markov_chain
        held = [*evaluator.space.continuous] if is_chain else other_choices(evaluator)
        for name in held:
            ranges[name] = Range(*[value_of(shown.system, name)] * 2)
        large = (
            evaluator.space.size
            > _SMALL * (300 if evaluator.capabilities.shared_work else 10) / evaluator.work
        )
        near = large and evaluator.is_one_chain
        for name in set(COUNTS) & set(evaluator.space.free) - set(held) if near else ():
            ranges[name] = _window(ranges[name], getattr(shown.system, name))
    free = problem.replace(search=ranges or problem.search, goal="cost", budget=None)
    table = traced(free, Limits(None, time_limit), progress, USUAL)
    table.attrs |= {"near": near, "held": held}
    return table


def _window(span: Range, centre: int) -> Range:
    """The part of a range within a few standard deviations of a count, as if it were Poisson."""
    step = span.step or 1
    reach = step * math.ceil((3 * math.sqrt(centre) + 4) / step)
    return Range(max(span.min, centre - reach), min(span.max, centre + reach), span.step)


class _Tracer:
    """Gathers the front from the designs that a search solves.

    Attributes:
        solved: the evaluations that need no second solve.
    """

    def __init__(
        self, run: Search, objectives: Objectives, settled: Callable[[float], object]
    ) -> None:
        self.front = Front(len(run.space.axes))
        self.solved: dict[Design, Evaluation] = {}
        self._run, self._objectives, self._settled = run, objectives, settled
        self._ruled_out = 0

    def trace(self, way: str) -> None:
        if way == "exhaustive":
            self._every_design()
        elif way in _NSGA:
            _NSGA[way](self._run, self._judge)
        else:
            designs = efficient_designs(self._run, self._objectives.minimised()[1][0])
            points = (
                _SIMULATED_POINTS
                if not self._run.evaluator.capabilities.exact
                else _CURVE / self._run.evaluator.work
            )
            places = np.linspace(0, len(designs) - 1, min(len(designs), max(int(points), 20)))
            for done, place in enumerate(_coarse_to_fine(places.round().astype(int).tolist()), 1):
                at = self._run.evaluate_at(designs[place], efforts=_EFFORT)
                self.solved[designs[place]] = at
                self._judge(at)
                self._settled(done / len(places))

    def _judge(self, at: Evaluation) -> tuple[float, float]:
        if at.shortfall == HOPELESS:
            return math.inf, math.inf
        first, second = self._objectives.of(at, self._run.problem)
        if at.feasible:
            design = np.array([self._run.space.design_of(at.system)], float).T
            self.front.add(design, np.array([first]), np.array([second]))
        return first, second

    def _scan(self, batches: Iterable[Designs]) -> None:
        run = self._run
        for scores in run.scan(batches, None):
            kept = scores.served & (scores.cost <= run.evaluator.max_objective)
            if all(name in scores.quantities for name, _ in self._objectives.minimised()):
                values = [
                    sign * scores.quantities[k][kept] for k, sign in self._objectives.minimised()
                ]
                self.front.add(scores.designs[:, kept], *values)
            else:
                for column in np.flatnonzero(kept):
                    self._judge(run.evaluator.evaluate_at(scores.design(int(column))))
            self._settled(min(1.0, (run.evaluations + self._ruled_out) / run.space.size))

    def _every_design(self) -> None:
        """Scan a small space whole. In a large one, set aside the boxes that the front beats."""
        run, front = self._run, self.front
        space, work, V = run.space, run.evaluator.work, run.space.counts[2]
        usual = [name for name, _ in self._objectives.minimised()] == list(USUAL)
        if space.size > _LARGE / work and usual:
            self._scan(_outline(run))
        if space.size < _SMALL / work or len(V) == 1 or not usual or scope.refusal(run.evaluator):
            self._scan(every_batch(space, work))
            return
        self._scan(every_batch(space.narrowed(vacation_size=V[:1]), work))
        tree = Tree(run.evaluator, space.narrowed(vacation_size=V[1:]))

        def is_beaten(node: Node) -> bool:
            """To be of use a design must beat the front at its cost, which raises its cost."""
            cost, to_beat = node.cost, math.inf
            while (
                cost <= run.evaluator.max_objective
                and (target := front.at(tie_ceiling(cost))) < to_beat
            ):
                if not target:
                    return True
                to_beat = target
                cost = max(cost, tree.bound(node.box, target * (1 - TIE / 2))[0])
                if cost == math.inf:
                    return True
            return cost > run.evaluator.max_objective

        def is_useless(node: Node) -> bool:
            beaten = is_beaten(node)
            self._ruled_out += node.box.size if beaten else 0
            return beaten

        def is_leaf(node: Node) -> bool:
            return node.box.rows <= _LEAF_ROWS and node.box.size <= batch_size(work)

        leaves = tree.leaves(is_leaf, is_useless, run.tick)
        while round_ := list(itertools.islice(leaves, 64)):
            self._scan(batches_of(round_, space, run.evaluator.levels))


def _coarse_to_fine(places: list[int]) -> list[int]:
    """Every eighth comes first, and so on, so that a curve that is cut short has its whole span."""
    return list(dict.fromkeys(x for step in (8, 4, 2, 1) for x in places[::step]))


def _outline(run: Run) -> Iterator[Designs]:
    """Good designs for some targets, by local search, so that a front cut short is still of use."""
    for nines in _NINES:
        aimed = run.problem.replace(availability=1 - 0.1**nines)
        seconds = min(run.time_limit, CAP_SECONDS) / len(_NINES) / 2
        trial = Search(aimed, time_limit=seconds, progress=lambda _: run.tick())
        with suppress(Stopped):
            descend(trial, run.space)
            improve(trial, run.space, filter(None, [trial.pool.incumbent]))
        if plans := trial.pool.plans:
            yield np.array([entry.design for entry in plans], float).T
