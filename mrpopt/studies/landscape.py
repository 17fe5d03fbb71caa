"""Compute the cost and availability over two decisions, around the design of a result."""

import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import check_type, invalid, unknown
from mrpopt.errors import UnsupportedError
from mrpopt.model.fields import MAX_RATE, MIN_RATE
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.scores import Designs, score
from mrpopt.problem.space import RATES, Space
from mrpopt.search.result import Result
from mrpopt.studies.map_data import MapAxis, MapData

_WORK = 3e8  # The work allowed for the cells of one map, which takes about a second.
_MAX_COUNTS, _MAX_RATES, _MAX_VACATION_SIZES = 40, 120, 200  # The most values along an axis.
_SPARES_AND_CREW = ("standbys", "repairers")


def over_rates(result: Result) -> MapData:
    """Map μ against θ. Any other rate that was searched replaces one of them that was not."""
    space = _evaluator(result, one_chain=True).space
    others = [axis.name for axis in space.further if not axis.whole]
    searched = [name for name in (*RATES, *others) if name in space.free]
    if not others:
        return over_decisions(result, *RATES)
    return over_decisions(result, *(searched[:2] if len(searched) > 1 else (RATES[0], others[0])))


def over_decisions(result: Result, x: str | None, y: str | None) -> MapData:
    """Map two decisions, by default S and R. Long ranges are sampled in steps."""
    named = {x, y} - {None}
    evaluator = _evaluator(result, one_chain=not named)
    space, centre = evaluator.space, result.best or result.closest
    if centre is None:
        raise invalid("result", result.status, "it holds no design; search for longer")
    x = x or next(name for name in _SPARES_AND_CREW if name != y)
    y = y or next(name for name in reversed(_SPARES_AND_CREW) if name != x)
    decisions = [name for name in space.names if name not in space.unused]
    for name in (x, y):
        if name not in decisions:
            raise unknown("decision", name, decisions)
    if x == y:
        raise invalid("y", y, "give two different decisions")

    design = space.named(space.design_of(centre.system))
    keeps_size = evaluator.capabilities.batches and not (space[x].whole or space[y].whole)
    work = evaluator.work_of(centre.system) if keeps_size else evaluator.work
    best_size = {x, y} == set(_SPARES_AND_CREW) and "vacation_size" in space.free
    points = max(int((_WORK / work) ** (1 / 3 if best_size else 1 / 2)), 3)
    across, up = (_axis(space, name, design, points, name in named) for name in (x, y))
    all_sizes = space["vacation_size"].values
    step = math.ceil(len(all_sizes) / min(points, _MAX_VACATION_SIZES))
    sizes = all_sizes[::step] if best_size else None
    columns = [_column(evaluator, design | {x: value}, up, sizes, x) for value in across.values]
    cost, availability, excess = np.stack(columns, axis=-1)
    return MapData(across, up, cost, availability, excess, design, best_size)


def _evaluator(result: Result, one_chain: bool) -> Evaluator:
    check_type("result", result, Result)
    evaluator = evaluator_of(result.problem)
    if not evaluator.capabilities.exact:
        raise UnsupportedError("a map needs exact values, and this model is simulated")
    if one_chain and not evaluator.capabilities.markov_chain:
        raise UnsupportedError(
            "this map takes one fleet with a counted crew: give `cost_map` two decisions as x and y"
        )
    return evaluator


def _axis(
    space: Space, name: str, design: dict[str, float], points: int, is_named: bool
) -> MapAxis:
    """Choose the values along an axis, which include that of the design.

    A decision that was not searched runs to twice its value. A count does so only if the user named
    it, because the larger designs may be too large to solve.
    """
    axis, value, is_searched = space[name], design[name], name in space.free
    if isinstance(axis.points, range):
        lowest = 0 if name.endswith(("standbys", "vacation_size")) else min(int(value), 1)
        counts = (
            axis.points
            if is_searched or not is_named
            else range(lowest, max(2 * int(value), 2) + 1)
        )
        step = math.ceil(len(counts) / min(points, _MAX_COUNTS))
        first = counts.index(int(value)) % step if value in counts else 0
        return MapAxis(name, np.array(counts[first::step]), True, is_searched)
    low, high = (axis.low, axis.high) if is_searched else (0, 2 * (value or design["repair_rate"]))
    points = min(points, _MAX_RATES)
    rates = np.linspace(low or high / points, high, points).clip(MIN_RATE, MAX_RATE)
    rates = np.union1d(rates, [value]) if value else rates
    return MapAxis(name, rates, False, is_searched)


def _column(
    evaluator: Evaluator, design: dict[str, float], up: MapAxis, sizes: Array | None, across: str
) -> Array:
    """Return the cost, availability and excess at each y. With `sizes`, take the best V of them."""
    fields = design | {up.name: up.values[:, None]}
    if sizes is not None:
        fields["vacation_size"] = sizes
    elif "vacation_size" not in (across, up.name):
        fields["vacation_size"] = np.minimum(design["vacation_size"], fields["repairers"])
    grids = dict(zip(fields, np.broadcast_arrays(*fields.values()), strict=True))
    designs = np.array([grid.ravel() for grid in grids.values()], float)
    possible = (grids["vacation_size"] <= grids["repairers"]).ravel() & evaluator.allowed(designs)

    values = np.repeat([[np.nan], [np.nan], [1.0]], designs.shape[1], axis=1)
    if possible.any():
        values[:, possible] = _solve(evaluator, designs[:, possible])
    values = values.reshape(3, len(up.values), -1)
    best = np.lexsort((values[0], values[2] > 0))[:, 0]  # The cheapest, with feasible ones first.
    return np.asarray(values[:, np.arange(len(best)), best])


def _solve(evaluator: Evaluator, designs: Designs) -> tuple[Array, Array, Array]:
    scores = score(evaluator, designs)
    budget = evaluator.require.budget or np.inf
    excesses = [
        scores.cost / budget - 1,
        *(x.excess(scores.cases[x.case]) for x in evaluator.limits),
    ]
    size = abs(np.max(excesses, axis=0)).clip(1e-300, 1e3)
    excess = np.where(scores.served & (scores.cost <= budget), -size, size)
    return scores.cost, scores.quantities["availability"], excess
