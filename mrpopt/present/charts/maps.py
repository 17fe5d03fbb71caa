"""Maps of the cost around a search's result."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mrpopt._checks import check, check_type, invalid
from mrpopt.errors import UnsupportedError
from mrpopt.model.fleet import numeric_fields
from mrpopt.model.normal_form import value_of
from mrpopt.present.charts.canvas import RED, axes, label
from mrpopt.present.text import words
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.space import RATES, Design
from mrpopt.search.result import Result
from mrpopt.solver.choice import capabilities_of
from mrpopt.studies.landscape import over_counts, over_rates

_Mapped = Literal["cost", "availability"]
_HATCH = "///"
_VEIL = (1, 1, 1, 0.35)  # under the hatching, which a dark colour would hide


def rate_map(result: Result, measure: _Mapped = "cost", ax: Axes | None = None) -> Axes:
    """Cost or availability over μ and θ at the result's (S, R, V): the paper's Fig. 2.

    It hatches the rates that fail a requirement and marks the result. A rate that was not searched
    runs up to twice its value. Any other rate that was searched takes such a rate's place.

    Args:
        result: what `optimize` returns.
        measure: "cost" or "availability".
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> result = optimize(load("models/wu-ke.toml"))
        >>> ax = plots.rate_map(result)
    """
    design, unit = _design(result), result.problem.time_unit
    shown = evaluator_of(result.problem).system_at(design)
    rates = _mapped_rates(result)
    land = over_rates(result.problem, design, rates)
    values = getattr(land, check("measure", measure, _Mapped))
    title = "{} at S = {}, R = {}, V = {}".format(measure.capitalize(), *design)
    ax = axes(ax, title, *(label(name, unit) for name in rates))
    ends = _colour_range(values, land.feasible) if measure == "cost" else (0, 1)
    levels = MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(*ends)
    beyond = "max" if values.max() > levels[-1] else "neither"
    filled = ax.contourf(land.x, land.y, values, levels, cmap="cividis", extend=beyond)
    if not land.feasible.all():
        failing = ax.contourf(
            land.x, land.y, land.excess, [0, 1e4], colors=[_VEIL], hatches=[_HATCH]
        )
        failing.set(edgecolor="black", linewidth=1)
    searched = [name for name in rates if name in evaluator_of(result.problem).space.free]
    mark = _standing(result) if len(searched) == len(rates) else "the design (rates not searched)"
    if len(searched) == 1:
        mark = f"{_standing(result)} along the {words.name(searched[0]).lower()} only"
    return _finished(
        ax, filled, label(measure, unit), mark, tuple(value_of(shown, name) or 0 for name in rates)
    )


def cost_map(result: Result, ax: Axes | None = None) -> Axes:
    """Cost over S and R, each cell at its best V and the result's rates.

    It hatches the cells with no feasible V and marks the result. Long ranges are taken in steps.

    Args:
        result: what `optimize` returns.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> result = optimize(load("models/wu-ke.toml"))
        >>> ax = plots.cost_map(result)
    """
    design = _design(result)
    land = over_counts(result.problem, design)
    ax = axes(ax, "Cost, at the best size of the vacation group", "Spares", "Repairers")
    low, high = _colour_range(land.cost, land.feasible)
    x, y = _edges(land.x), _edges(land.y)
    cells = ax.pcolormesh(x, y, land.cost, cmap="cividis", vmin=low, vmax=high)
    if not land.feasible.all():
        failing = np.ma.masked_where(land.feasible, land.cost)
        veil = ListedColormap([_VEIL])
        ax.pcolor(x, y, failing, hatch=_HATCH, cmap=veil, edgecolor="black", linewidth=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    searched = {"standbys", "repairers"} & set(evaluator_of(result.problem).space.free)
    mark = _standing(result) if searched else "the design (counts not searched)"
    return _finished(ax, cells, label("cost", result.problem.time_unit), mark, design[:2])


def _mapped_rates(result: Result) -> tuple[str, str]:
    evaluator = evaluator_of(result.problem)
    others = [
        x.name
        for x in evaluator.space.further
        if numeric_fields(type(evaluator.system))[x.name] is float
    ]
    searched = [name for name in (*RATES, *others) if name in evaluator.space.free]
    if len(searched) < 2 and others:
        return RATES[0], others[0]
    return (searched[0], searched[1]) if others else RATES


def _design(result: Result) -> Design:
    check_type("result", result, Result)
    if not (shown := result.best or result.closest):
        raise invalid("result", result.status, "it holds no design; search for longer")
    if not capabilities_of(shown.system).markov_chain:
        raise UnsupportedError("a map takes one fleet with a counted crew, and no hours or delay")
    return evaluator_of(result.problem).space.design_of(shown.system)


def _edges(centres: Any) -> Any:
    step = centres[1] - centres[0] if len(centres) > 1 else 1
    return np.append(centres, centres[-1] + step) - step / 2


def _colour_range(cost: Any, feasible: Any) -> tuple[float, float]:
    """Up to the dearest feasible design or the median, so that a few huge costs hide nothing."""
    low, high = cost.min(), cost[feasible].max(initial=np.median(cost))
    return low, max(high, low + 1e-6 * abs(low) + 1e-300)


def _standing(result: Result) -> str:
    return {"optimal": "optimum", "feasible": "best found"}.get(result.status, "closest design")


def _finished(ax: Axes, colours: Any, name: str, mark: str, at: tuple[float, ...]) -> Axes:
    ax.figure.colorbar(colours, ax=ax, label=name)
    star = ax.plot(*at, "*", ms=16, color=RED, mec="white", clip_on=False, zorder=5, label=mark)
    hatch = Patch(facecolor="white", edgecolor="black", hatch=_HATCH, label="infeasible")
    ax.legend(handles=[*star, hatch], loc="upper left", framealpha=1)
    ax.grid(False)
    return ax
