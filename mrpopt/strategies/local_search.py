"""Local searches, which find starting points for a proof, or stand in where none is possible."""

import dataclasses
import heapq
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from mrpopt.model.normal_form import paper_model
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.space import DECISIONS, Axis, Design, Space
from mrpopt.search.local_search import descend, walk
from mrpopt.search.run import Run
from mrpopt.search.search import Search
from mrpopt.strategies.scipy.rates import polish_rates, todays_value

_STARTING_EVALUATIONS = 2000  # spent on the paper's model, to find a starting point
_EVALUATIONS_BETWEEN_RESTARTS = 100
_WORK_PER_LOCAL_STEP = 30_000  # for gradients and SciPy's own work, which the run does not count


def starting_designs(search: Search) -> list[Design]:
    """Return a design that is good under the paper's rules, and today's design."""
    today = {name: todays_value(search, name) for name in search.space.names}
    return [tuple(x.values()) for x in (today | _best_under_the_papers_rules(search), today)]


def _best_under_the_papers_rules(search: Search) -> dict[str, float]:
    """Return good values of the paper's five decisions, as a starting point."""
    problem = search.problem
    ranges = {name: span for name, span in problem.ranges.items() if name in DECISIONS}
    if not ranges or search.space.unused:
        return {}
    simple = problem.replace(
        system=paper_model(problem.system),
        costs=dataclasses.replace(problem.costs, formula=None),
        require=dataclasses.replace(problem.require, shortage_risk=None, constraints=()),
        stress=[
            dataclasses.replace(case, repair_cv=None, scale={}, set={}) for case in problem.stress
        ],
        search=ranges,
    )
    time_limit = search.seconds_left / 4 if search.limited else None
    trial = Run(simple, max_evaluations=_STARTING_EVALUATIONS, time_limit=time_limit)
    if trial.until_stopped(lambda: descend(trial, trial.space)) == "interrupt":
        raise KeyboardInterrupt
    return trial.space.named(trial.pool.incumbent) if trial.pool.incumbent else {}


def improve(search: Search, space: Space, starts: Iterable[Design]) -> None:
    """Walk downhill from each start, and then polish the rates of the best designs."""
    walk(search, space, starts)
    polish(search, space)


def polish(search: Search, space: Space) -> None:
    """Find the best rates for the pool, and for the incumbent's neighbours, until none is new."""
    pool, done = search.pool, set()
    while (
        space.continuous and search.evaluator.capabilities.exact and (incumbent := pool.incumbent)
    ):
        candidates = [incumbent, *(entry.design for entry in pool.plans)]
        near = itertools.chain(candidates, _neighbours(space, incumbent))
        design = next((x for x in near if pool.ties.rank(x) not in done), None)
        if design is None:
            return
        done.add(pool.ties.rank(design))
        polish_rates(search, space.named(design))


def _neighbours(space: Space, design: Design) -> Iterator[Design]:
    return filter(space.__contains__, itertools.product(*map(Axis.around, space.axes, design)))


def search_widely(search: Search, most_work: float = math.inf) -> None:
    """Visit every choice of the counts, each with its best rates, until a limit ends the run.

    This is a best-first search: it always visits next the neighbours of the best choice that still
    has unvisited ones. It therefore covers the basin of the incumbent before it enters the next
    one. Now and then it also walks downhill from a distant design, to find other basins.
    """
    space, rank, last_work = search.space, search.pool.ties.rank, search.work + most_work
    restarts = _restarts(search)
    visited: set[tuple[float, ...]] = set()
    frontier: list[tuple[float, float, Design]] = []

    def visit(design: Design) -> None:
        if rank(design) not in visited:
            visited.add(rank(design))
            found = _with_best_rates(search, design)
            rates = {name: found.design[name] for name in space.continuous}
            best = space.moved(design, **rates) if found.feasible else design
            heapq.heappush(frontier, (found.violation, found.objective, best))

    visit(search.pool.incumbent or next(restarts))
    restart_at = search.evaluations + _EVALUATIONS_BETWEEN_RESTARTS
    while frontier and search.work < last_work:
        for neighbour in _close_neighbours(space, heapq.heappop(frontier)[-1]):
            visit(neighbour)
        if search.evaluations >= restart_at:
            before = search.evaluations
            walk(search, space, [next(restarts)])
            spent = max(search.evaluations - before, _EVALUATIONS_BETWEEN_RESTARTS)
            restart_at = search.evaluations + spent  # Walks take at most half of the time.
            visit(search.pool.incumbent or next(restarts))


def _with_best_rates(search: Search, design: Design) -> Evaluation:
    if not search.space.continuous:
        return search.evaluate_at(design, repeating=True)
    before, found = search.evaluations, polish_rates(search, search.space.named(design))
    search.tick((search.evaluations - before) * _WORK_PER_LOCAL_STEP)
    return found


def _close_neighbours(space: Space, design: Design) -> Iterator[Design]:
    """Yield the designs that are one step away in one or two of the discrete decisions."""
    steps = [
        {axis.name: value}
        for axis in space.axes
        for value in axis.around(space.value(design, axis.name))
        if value != space.value(design, axis.name)
    ]
    pairs = (a | b for a, b in itertools.combinations(steps, 2) if a.keys() != b.keys())
    moved = (space.moved(design, **step) for step in itertools.chain(steps, pairs))
    return filter(space.__contains__, moved)


def _restarts(search: Search) -> Iterator[Design]:
    """Yield the incumbent with each decision at either end of its range, then random designs."""
    space, rng = search.space, np.random.default_rng(search.seed)
    for name in reversed(space.free):
        for end in search.ends(name):
            if incumbent := search.pool.incumbent:
                yield space.nearest(space.named(incumbent) | {name: end})
    while True:
        yield space.nearest({axis.name: rng.uniform(axis.low, axis.high) for axis in space.axes})
