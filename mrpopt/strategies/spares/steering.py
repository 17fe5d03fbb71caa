"""Optimisation by simulation, which is also the first stage of the exact search for a workshop.

A crew is a value for every decision other than the spares, such as the size of each shift. For one
crew, a run's distribution of the number down suggests the spares of every kind, and a few rounds of
that converge. The crews are searched locally, on short runs with common random numbers.

The best crew is then examined more closely: first on a long run, and then on the fresh runs that
confirm a design. Each examination revises its rating, and the local search resumes from whichever
crew is then the best. So a crew that was skipped as too dear returns if the cheaper one fails.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notices import Message
from mrpopt.formulation import knapsack
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import model_of
from mrpopt.problem import cost_bound
from mrpopt.problem.default_ranges import first_guess
from mrpopt.problem.evaluation import HOPELESS, Evaluation, judged
from mrpopt.problem.limits import Budget, Constraint
from mrpopt.problem.space import Design
from mrpopt.search.local_search import Rating, walk
from mrpopt.search.pool import rounded
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

_SHORT = (0.25,)  # the effort of the simulations that rate a crew at first
_ROUNDS = 8  # of suggested spares for one crew
_MOST_CONFIRMATIONS = 12
_MOST_UNCONFIRMABLE = 2  # crews whose runs cannot show the target, before the search ends
_CLOSE = 0.05  # A crew this close to the best, in objective and in shortfall, gets a long run too.
_MOST_NODES = 200  # for HiGHS, since a suggestion needs no proof
_WINDOW = 400  # the options of a kind on each side of its present spares
# If the mean shortfall is below this share of what is allowed and the limit is still unconfirmed,
# the cause is a rare event, and more spares would not help.
_WELL_WITHIN = 0.25

UNCONFIRMABLE = Message(
    "unconfirmable",
    "The target for {label} cannot be confirmed: the events that could break it are too rare to be "
    "seen by simulation in the time allowed.",
)


@dataclass
class _Crew:
    """What is known of one crew.

    Attributes:
        design: the crew with the best spares found for it.
        has_long_run: whether the rating comes from a long run.
        is_final: whether the design is confirmed, or the crew has been given up.
        margins, budget_margin: by how much failed confirmations have tightened the limits.
    """

    rating: Rating
    design: Design
    has_long_run: bool = False
    is_final: bool = False
    margins: dict[str, float] = field(default_factory=dict)
    budget_margin: float = 0.0

    @property
    def shortfall(self) -> float:
        return self.rating[0]

    @property
    def objective(self) -> float:
        return self.rating[1]


class Steering:
    """One search of the crews, with the spares chosen for each."""

    def __init__(self, run: Run) -> None:
        self._run, self._evaluator, self._places = run, run.evaluator, spares_places(run.evaluator)
        self._crews: dict[Design, _Crew] = {}
        self._unconfirmable: list[str] = []  # the label of a limit, for each crew that it stopped

    def search(self) -> None:
        run, space = self._run, self._run.space
        guess = self._evaluator.defaults.start or first_guess(self._evaluator)
        starts = [space.named(space.design_of(x)) for x in run.hints.starts[:1]]
        starts = starts or [space.named(space.design_of(self._evaluator.system)) | guess]
        walk(run, space, map(space.nearest, starts), self._rate, self._places)
        if self._evaluator.capabilities.exact:
            return
        try:
            self._examine_the_best()
        finally:
            if all(evaluation.shortfall for evaluation in run.confirmed.values()):
                for label in self._unconfirmable:
                    run.note(UNCONFIRMABLE(label=label))

    def _examine_the_best(self) -> None:
        """Give the best crew a long run and then a confirmation, until the best one is final."""
        run = self._run
        while len(run.confirmed) < _MOST_CONFIRMATIONS:
            best, *others = sorted(self._crews.values(), key=lambda crew: crew.rating)
            if best.is_final or len(self._unconfirmable) >= _MOST_UNCONFIRMABLE:
                return
            if not best.has_long_run:
                is_first = not any(crew.has_long_run for crew in others)
                for crew in [best, *[x for x in others if is_first and _is_close(x, best)][:2]]:
                    crew.rating, crew.design = self._best_spares(crew.design, run.hints.examining)
                    crew.has_long_run = True
            elif best.shortfall > _CLOSE:
                return
            else:
                self._confirm(best)
            leader = min(self._crews.values(), key=lambda crew: crew.rating)
            walk(run, run.space, [leader.design], self._rate, self._places)

    def _rate(self, design: Design) -> tuple[Rating, Design]:
        """Return the rating of a design's crew, and the design with that crew's best spares."""
        key = self._with_fewest_spares(design)
        if key not in self._crews:
            if (least := self._cost_if_too_dear(key)) is not None:
                return (0.0, least, ()), design
            if self._is_too_small(design):
                return (math.inf, math.inf, ()), design
            self._crews[key] = _Crew(*self._best_spares(design, _SHORT))
        return self._crews[key].rating, self._crews[key].design

    def _with_fewest_spares(self, design: Design) -> Design:
        axes = self._run.space.axes
        return with_spares(design, self._places, [axes[place].low for place in self._places])

    def _cost_if_too_dear(self, design: Design) -> float | None:
        """Return the lower bound on a design's cost if a rated crew beats it, and else None."""
        best = min(self._crews.values(), key=lambda crew: crew.rating, default=None)
        if not best or best.shortfall or self._evaluator.goal != "cost":
            return None
        least = cost_bound.least_cost(self._evaluator, dict(self._run.space.decided(design)))
        return least if least > best.objective else None

    def _is_too_small(self, design: Design) -> bool:
        """Return whether a crew is too small for the target, which another is known to meet.

        Machines that all run a share A of the time bring at least A times the load of repairs.
        """
        evaluator = self._evaluator
        if evaluator.capabilities.exact or all(x.shortfall for x in self._crews.values()):
            return False
        system, require = evaluator.system_at(design), evaluator.require
        if system.conditions or not require.availability or require.kinds:
            return False
        load = max(offered_loads(case).repairs for case in evaluator.cases(system))
        return require.availability * load > model_of(system).calendar.mean_on_duty > 0

    def _best_spares(self, design: Design, efforts: Sequence[float]) -> tuple[Rating, Design]:
        """Find the best spares for a design's crew, by the estimates and not their intervals."""
        ratings: dict[Design, Rating] = {}
        while design not in ratings and len(ratings) < _ROUNDS:
            if ratings and efforts == _SHORT and self._cost_if_too_dear(design):
                break
            at = self._run.evaluate_at(design, efforts=efforts)
            if at.shortfall == HOPELESS:
                ratings[design] = rounded(at.violation), math.inf, ()
                design = self._with_fewest_spares(design)  # A cap on spares may allow this.
            else:
                shortfall = _shortfall_of_means(at) if at.method == "simulation" else at.shortfall
                ratings[design] = self._rating(design, shortfall, at.objective)
                design, _ = self._suggested(at, design, {})
        return min((rating, design) for design, rating in ratings.items())

    def _rating(self, design: Design, shortfall: float, objective: float) -> Rating:
        return rounded(shortfall), rounded(objective), self._run.pool.ties.rank(design)

    def _suggested(
        self, at: Evaluation, design: Design, margins: Mapping[str, float], budget_margin: float = 0
    ) -> tuple[Design, float | None]:
        """Return the design with the spares that an evaluation suggests, and its added cost.

        The added cost is None if no spares seem to meet the limits. The design then misses least.
        """
        options, present = [], []
        for place in self._places:
            axis = self._run.space.axes[place]
            here = axis.place(design[place])
            options.append(axis.values[max(here - _WINDOW, 0) : here + _WINDOW])
            present.append(min(here, _WINDOW))
        menu = Menu.around(self._evaluator, at, options, margins)
        problem = menu.knapsack(budget_margin)
        best, _ = knapsack.solve(problem, self._run, most_nodes=_MOST_NODES)
        choice = _nearest_miss(menu, problem) if best is None else best
        spares = [own[i] for own, i in zip(options, choice, strict=True)]
        kinds = np.arange(len(options))
        added = float((menu.cost[kinds, choice] - menu.cost[kinds, present]).sum())
        return with_spares(design, self._places, spares), None if best is None else added

    def _confirm(self, crew: _Crew) -> None:
        """Confirm a crew's design. If it fails, give the crew more spares or give it up."""
        at = self._run.confirm(crew.design)
        crew.rating, crew.is_final = self._rating(crew.design, at.shortfall, at.objective), True
        if at.shortfall and at.shortfall != HOPELESS and self._tighten(crew, at):
            design, added = self._suggested(at, crew.design, crew.margins, crew.budget_margin)
            if design not in self._run.confirmed:
                added_cost = (added or 0.0) * (self._evaluator.goal == "cost")
                shortfall = at.shortfall if added is None else 0.0
                crew.rating = self._rating(design, shortfall, at.objective + added_cost)
                crew.design, crew.is_final = design, False
        if at.shortfall and crew.is_final:  # Any crew that still has a chance must come first.
            crew.rating = self._rating(crew.design, at.shortfall + _CLOSE, at.objective)

    def _tighten(self, crew: _Crew, at: Evaluation) -> bool:
        """Tighten each failed limit by its interval's width. Return whether spares could help."""
        for limit, values in judged(at):
            if limit.met(values) or isinstance(limit, Constraint):
                continue
            mean, low, high = limit.estimate(values)
            miss, worst = (1 - mean, 1 - low) if limit.at_least else (mean, high)
            if isinstance(limit, Budget):
                crew.budget_margin = max(crew.budget_margin, worst - miss)
            elif miss <= _WELL_WITHIN * (1 - limit.target if limit.at_least else limit.target):
                self._unconfirmable.append(limit.label)
                return False
            elif worst < math.inf:
                crew.margins[limit.label] = max(crew.margins.get(limit.label, 1.0), worst / miss)
        return True


def _is_close(crew: _Crew, best: _Crew) -> bool:
    is_as_cheap = crew.objective <= best.objective + _CLOSE * abs(best.objective)
    return is_as_cheap and crew.shortfall <= best.shortfall + _CLOSE


def _shortfall_of_means(at: Evaluation) -> float:
    """Return the shortfall by the estimates, ignoring their intervals."""
    return sum(max(float(limit.excess(values)), 0) for limit, values in judged(at))


def _nearest_miss(menu: Menu, problem: knapsack.Knapsack) -> Array:
    """When no choice is feasible, give each kind the first option that misses the least."""
    loads = (problem.loads / (abs(problem.room) + 1e-300)[:, None, None]).clip(-1e100, 1e100)
    meets_own_limits = np.isfinite(problem.value).any(axis=1).all()
    misses = menu.misses + (loads.sum(axis=0) if meets_own_limits else 0)
    misses = np.where(np.isfinite(menu.cost), misses, np.inf)
    least = misses.min(axis=1, keepdims=True)
    return np.asarray((misses <= least + 1e-3 * abs(least)).argmax(axis=1))
