"""Plots. Each function draws on `ax`, or on new Matplotlib axes, and returns them."""

from typing import Literal

from matplotlib.axes import Axes

from mrpopt._checks import check
from mrpopt.present.charts.comparison_plots import (
    convergence,
    critical_difference,
    performance_profile,
    targets_reached,
)
from mrpopt.present.charts.diagram import transitions
from mrpopt.present.charts.lettering import legible as _legible
from mrpopt.present.charts.log_plots import backtest
from mrpopt.present.charts.maps import draw_map
from mrpopt.present.charts.study_plots import (
    elasticities,
    frontier,
    sweep,
)
from mrpopt.present.charts.system_plots import (
    number_failed,
    shortage_risk,
    transient,
    wait_risk,
)
from mrpopt.search.result import Result
from mrpopt.studies import landscape

__all__ = [
    "backtest",
    "convergence",
    "cost_map",
    "critical_difference",
    "elasticities",
    "frontier",
    "number_failed",
    "performance_profile",
    "rate_map",
    "shortage_risk",
    "sweep",
    "targets_reached",
    "transient",
    "transitions",
    "wait_risk",
]

_Mapped = Literal["cost", "availability"]


def cost_map(
    result: Result, ax: Axes | None = None, *, x: str | None = None, y: str | None = None
) -> Axes:
    """Map the cost over two decisions, with the others held at the result's values.

    It hatches the infeasible designs and marks the result. Over S and R, each cell has its best V.
    An `x` or `y` that was not searched runs to twice its value. Long ranges are sampled in steps.

    Args:
        result: what `optimize` returns.
        ax: the Matplotlib axes to draw on; by default new ones.
        x, y: any two decisions, whole or continuous; by default "standbys" and "repairers".

    Returns:
        The axes.

    Raises:
        InputError: if a decision is unknown.
        UnsupportedError: if the model is simulated, or is a workshop and no decisions are given.

    Example:
        >>> result = optimize(load("models/wu-ke.toml"))
        >>> ax = plots.cost_map(result, x="standbys", y="repair_rate")
    """
    data = landscape.over_decisions(result, x, y)
    return draw_map(data, "cost", result.status, result.problem.time_unit, ax)


def rate_map(result: Result, measure: _Mapped = "cost", ax: Axes | None = None) -> Axes:
    """Map the cost or availability over μ and θ at the result's (S, R, V): the paper's Fig. 2.

    It hatches the rates that fail a requirement and marks the result. If μ or θ was not searched,
    it runs to twice its value, or is replaced by another rate that was searched.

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
    check("measure", measure, _Mapped)
    data = landscape.over_rates(result)
    return draw_map(data, measure, result.status, result.problem.time_unit, ax)


globals().update({name: _legible(globals()[name]) for name in __all__})
