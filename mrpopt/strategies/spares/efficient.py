"""The designs along a workshop's curve of cost against service, by marginal analysis."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation.knapsack import marginal_analysis
from mrpopt.model.load import offered_loads
from mrpopt.problem.default_ranges import first_guess
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import Design
from mrpopt.search.batch import record_lows
from mrpopt.search.run import Run
from mrpopt.strategies.spares.menus import Menu, spares_places, with_spares

# For each measure of service, the reward whose sum over the kinds it falls with.
LOSSES = {"unavailability": None, "fill_rate": "unfilled", "shortage": "shortage"}
_CREWS = 8
_MOST_CHOICES = 200  # of the other decisions, each of which has its own curves
_USELESS = 3.0  # −log availability, about that of 5%


def other_choices(evaluator: Evaluator) -> list[str]:
    """The decisions beside the spares and the size of the crew."""
    return [
        x for x in evaluator.space.free if x.rpartition(".")[2] not in ("standbys", "repairers")
    ]


def held_choices(evaluator: Evaluator) -> list[str]:
    """The `other_choices`, if they are too many to try. A simulated curve takes long."""
    count = math.prod(len(evaluator.space[name].values) for name in other_choices(evaluator))
    return (
        other_choices(evaluator)
        if not evaluator.capabilities.exact or count > _MOST_CHOICES
        else []
    )


def efficient_designs(run: Run, service: str) -> list[Design]:
    """Those that the curves of some likely crews predict no other to beat, the cheapest first."""
    evaluator, places = run.evaluator, spares_places(run.evaluator)
    options = [run.space.axes[place].values for place in places]
    found: list[tuple[float, float, Design, Array]] = []
    for crew in _crews(run):
        run.tick()
        system = evaluator.system_at(crew)
        if evaluator.capabilities_at(system).product_form:
            menu = Menu.exact(evaluator, [system], options)
        else:
            menu = Menu.around(evaluator, run.evaluate_at(crew, efforts=(1.0,)), options, {})
        reward = LOSSES[service]
        loss = menu.table(0, lambda _, x=reward: {x: 1}) if reward else menu.log_odds(0)
        cost = menu.knapsack().value
        if np.isfinite(cost).any(axis=1).all():
            found += [(menu.fixed + c, x, crew, choice) for c, x, choice in _path(cost, loss)]
    found.sort(key=lambda point: point[:2])
    if (
        not evaluator.capabilities.exact and not LOSSES[service]
    ):  # each point takes a run, which these would waste
        found = [point for point in found if point[1] < _USELESS] or found
    least = (
        1e-5 if not evaluator.capabilities.exact else 1e-12
    )  # of the first loss: less cannot be told from 0
    losses = np.maximum([x[1] for x in found], least * max((x[1] for x in found), default=0))
    return [
        with_spares(crew, places, [own[i] for own, i in zip(options, choice, strict=True)])
        for (_, _, crew, choice), is_efficient in zip(found, record_lows(losses), strict=True)
        if is_efficient
    ]


def _crews(run: Run) -> Iterator[Design]:
    """With generous spares: crews from the smallest that keeps up, at each other choice."""
    space, evaluator = run.space, run.evaluator
    start = space.named(space.design_of(evaluator.system)) | first_guess(evaluator)
    others = [] if held_choices(evaluator) else other_choices(evaluator)
    for values in itertools.product(*(space[name].values for name in others)):
        start |= zip(others, values, strict=True)
        design = space.capped(tuple(axis.nearest(start[axis.name]) for axis in space.axes))
        load = offered_loads(evaluator.system_at(design)).crew
        sizes = load + np.linspace(0, 4 * np.sqrt(load) + 2, _CREWS)
        for size in sorted({space["repairers"].nearest(x) for x in sizes}):
            yield space.capped(space.moved(design, repairers=size))


def _path(cost: Array, loss: Array) -> Iterator[tuple[float, float, Array]]:
    """With one kind every option is on it, and with several those on the convex hull."""
    kinds, choice = np.arange(len(cost)), cost.argmin(axis=1)
    every = [(0, int(option)) for option in np.flatnonzero(np.isfinite(cost[0]))]
    steps = every if len(cost) == 1 else [(0, choice[0]), *marginal_analysis(cost, loss)]
    stride = 1 + len(steps) * len(cost) // 20_000_000  # so that the choices fit in memory
    for number, (kind, option) in enumerate(steps):
        choice[kind] = option
        if number % stride == 0:
            yield float(cost[kinds, choice].sum()), float(loss[kinds, choice].sum()), choice.copy()
