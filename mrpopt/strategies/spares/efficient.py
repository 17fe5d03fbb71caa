"""The designs along a workshop's curve of cost against service, by marginal analysis."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation.knapsack import marginal_analysis
from mrpopt.model.hours import open_share
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import FieldKey, value_of
from mrpopt.problem.default_ranges import first_guess
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import Design
from mrpopt.search.batch import record_lows
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

# For each measure of service, the quantity whose sum over the kinds is minimised. Unavailability
# has none, because it is the sum of −log availability that is minimised.
LOSSES = {"unavailability": None, "fill_rate": "unfilled", "shortage": "shortage"}
_CREWS = 8  # how many sizes of crew get a curve
_MOST_CHOICES = 200  # combinations of the other decisions, each of which needs its own curves
_CURVE_WORK, _FEWEST_POINTS = 2e9, 20  # of an exact curve, in levels of the recursion
_SIMULATED_POINTS = 30
_LOWEST_AVAILABILITY = 0.05  # A design that is less available is not worth a simulation.


class Sampling(NamedTuple):
    """Which of a curve's designs to evaluate, and how thoroughly.

    Attributes:
        points: how many designs. By default it is 30 if each takes a simulation, and otherwise as
            many as the work allows.
        effort: the length of each simulation.
        lowest, highest: the stretch of unavailability that is wanted.
    """

    points: int | None = None
    effort: float = 1.0
    lowest: float = 0.0
    highest: float = 1.0


class _Curve(NamedTuple):
    """One crew's efficient choices of spares, as steps that each change one kind's option.

    Attributes:
        start: each kind's option before the first step.
        kinds, options: the kind that each step changes, and its new option.
        costs, losses: the totals after each step.
    """

    crew: Design
    start: Array
    kinds: Array
    options: Array
    costs: Array
    losses: Array

    def choice_after(self, step: int) -> Array:
        choice = self.start.copy()
        np.maximum.at(choice, self.kinds[: step + 1], self.options[: step + 1])
        return choice


def other_choices(evaluator: Evaluator) -> list[str]:
    """Return the decisions other than the spares and the size of the crew."""
    free = evaluator.space.free
    return [key for key in free if FieldKey.parse(key).name not in ("standbys", "repairers")]


def held_choices(evaluator: Evaluator) -> list[str]:
    """Return the `other_choices` if they keep today's values, because trying all would be slow."""
    others = other_choices(evaluator)
    count = math.prod(len(evaluator.space[key].values) for key in others)
    return [] if evaluator.capabilities.exact and count <= _MOST_CHOICES else others


def efficient_designs(run: Run, service: str, sampling: Sampling) -> list[Design]:
    """Return a sample of the designs that the curves of some likely crews predict to be efficient.

    Every eighth comes first, then every fourth, and so on. A run that is cut short then still
    spans the whole curve.
    """
    evaluator, places = run.evaluator, spares_places(run.evaluator)
    is_exact = evaluator.capabilities.exact
    options = [run.space.axes[place].values for place in places]
    curves = [x for crew in _crews(run) if (x := _curve(run, crew, options, service, sampling))]
    if not curves:
        return []
    steps = [(curve, step) for curve in curves for step in range(len(curve.costs))]
    costs = np.concatenate([curve.costs for curve in curves])
    losses = np.concatenate([curve.losses for curve in curves])
    order = np.lexsort((losses, costs))
    if LOSSES[service] is None:
        unavailability = -np.expm1(-losses[order])
        highest = min(sampling.highest, 1.0 if is_exact else 1 - _LOWEST_AVAILABILITY)
        wanted = unavailability <= highest
        order = order[wanted] if wanted.any() else order
    # Losses that are this far below the largest cannot be told from 0.
    floor = (1e-12 if is_exact else 1e-5) * losses[order].max()
    order = order[record_lows(np.maximum(losses[order], max(floor, sampling.lowest)))]

    most = max(int(_CURVE_WORK / evaluator.work), _FEWEST_POINTS)
    count = min(len(order), sampling.points or (most if is_exact else _SIMULATED_POINTS))
    sample = order[np.linspace(0, len(order) - 1, count).round().astype(int)].tolist()
    designs = []
    for index in dict.fromkeys(x for stride in (8, 4, 2, 1) for x in sample[::stride]):
        curve, step = steps[index]
        spares = [own[i] for own, i in zip(options, curve.choice_after(step), strict=True)]
        designs.append(with_spares(curve.crew, places, spares))
    return designs


def _crews(run: Run) -> Iterator[Design]:
    """Yield crews from the smallest that keeps up, with generous spares, for each other choice."""
    space, evaluator = run.space, run.evaluator
    start = space.named(space.design_of(evaluator.system)) | first_guess(evaluator)
    others = [] if held_choices(evaluator) else other_choices(evaluator)
    for values in itertools.product(*(space[key].values for key in others)):
        start |= zip(others, values, strict=True)
        design = space.capped(tuple(axis.nearest(start[axis.name]) for axis in space.axes))
        for sizes in _sizes_of_shifts(run, design):
            yield space.capped(space.moved(design, **sizes))


def _sizes_of_shifts(run: Run, design: Design) -> Iterator[dict[str, int]]:
    """Yield equal shifts of growing size. With several, add the known rosters and those nearby."""
    space, model = run.space, run.evaluator.model
    keys, calendar = model.crew_keys, model.calendar
    load = offered_loads(run.evaluator.system_at(design)).crew
    overlap = sum(open_share(shift.hours) for shift in calendar.shifts) / calendar.open_shares[1]
    on_duty = load + np.linspace(0, 4 * np.sqrt(load) + 2, _CREWS)
    rosters = [np.full(len(keys), size / overlap) for size in on_duty]
    steps = np.vstack([np.zeros(len(keys)), np.eye(len(keys)), -np.eye(len(keys))])
    for system in (*run.hints.starts[:1], model.system) if len(keys) > 1 else ():
        rosters += list(steps + [value_of(system, key) for key in keys])
    nearest = {tuple(space[k].nearest(x) for k, x in zip(keys, r, strict=True)) for r in rosters}
    yield from (dict(zip(keys, sizes, strict=True)) for sizes in sorted(nearest))


def _curve(
    run: Run, crew: Design, options: list[Array], service: str, sampling: Sampling
) -> _Curve | None:
    """Return a crew's curve, or None if some kind has no option that meets its own limits.

    With one kind the curve has every option, and with several it has those on the convex hull.
    """
    run.tick()
    evaluator, system = run.evaluator, run.evaluator.system_at(crew)
    if evaluator.capabilities_at(system).product_form:
        menu = Menu.exact(run, [system], options)
    else:
        menu = Menu.around(
            evaluator, run.evaluate_at(crew, efforts=(sampling.effort,)), options, {}
        )
    quantity = LOSSES[service]
    loss = menu.cases[0].table({quantity: 1}) if quantity else menu.log_odds(0)
    cost = menu.knapsack().value
    if not np.isfinite(cost).any(axis=1).all():
        return None
    if len(cost) == 1:
        (allowed,) = np.nonzero(np.isfinite(cost[0]))
        costs, losses = menu.fixed + cost[0, allowed], loss[0, allowed]
        return _Curve(crew, allowed[:1], np.zeros_like(allowed), allowed, costs, losses)
    start = cost.argmin(axis=1)
    kinds, before, after = np.array([(0, start[0], start[0]), *marginal_analysis(cost, loss)]).T
    end = start.copy()
    np.maximum.at(end, kinds, after)
    every_kind = np.arange(len(cost))
    costs = cost[every_kind, start].sum() + np.cumsum(cost[kinds, after] - cost[kinds, before])
    # The losses are summed from the end of the curve, so that the small ones keep their digits.
    gains = np.append((loss[kinds, before] - loss[kinds, after])[1:], loss[every_kind, end].sum())
    return _Curve(crew, start, kinds, after, menu.fixed + costs, np.cumsum(gains[::-1])[::-1])
