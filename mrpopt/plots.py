"""Plots. Each function draws on `ax`, or on new Matplotlib axes, and returns them.

A plot of a system or a result computes its data here, and `present.charts` then draws it.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from mrpopt._checks import Positive, Seed, check
from mrpopt.model.fleet import System, as_system
from mrpopt.model.labelled_chain import symbolic_chain
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.present.charts import system_plots
from mrpopt.present.charts.comparison_plots import (
    convergence,
    critical_difference,
    performance_profile,
    targets_reached,
)
from mrpopt.present.charts.diagram import draw_transitions
from mrpopt.present.charts.diagram_layout import WHOLE_CHAIN, lay_out, levels_to_draw
from mrpopt.present.charts.lettering import legible as _legible
from mrpopt.present.charts.log_plots import backtest
from mrpopt.present.charts.maps import draw_map
from mrpopt.present.charts.study_plots import (
    elasticities,
    frontier,
    sweep,
)
from mrpopt.present.charts.system_plots import transient
from mrpopt.present.charts.week_chart import draw_week
from mrpopt.search.result import Result
from mrpopt.solver import risk
from mrpopt.solver.chain import numeric_chain
from mrpopt.solver.measures import solve
from mrpopt.solver.passage import Start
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
    "week",
]

_MAX_TRACED_STATES = 20_000
_Mapped = Literal["cost", "availability"]


def cost_map(
    result: Result, ax: Axes | None = None, *, x: str | None = None, y: str | None = None
) -> Axes:
    """Map the cost over two decisions, with the others held at the result's values.

    It hatches the infeasible designs and marks the result. Over S and R, each cell has its best V.
    An `x` or `y` that was not searched runs to twice its value. Long ranges are sampled in steps.

    Args:
        result: the result of `optimize`.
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
        result: the result of `optimize`.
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


def number_failed(system: System, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the number of machines down, split by whether repairers are away.

    Args:
        system: a system, or a result that holds one.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: for a `Workshop`, in which each kind has its own distribution.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.number_failed(fleet)
    """
    system = as_system(system)
    return system_plots.draw_number_failed(solve(system).probabilities, system.standbys, ax)


def shortage_risk(
    system: System,
    time_unit: str | None = None,
    start: Start = "vacation",
    ax: Axes | None = None,
    *,
    label: str | None = None,
    until: float | None = None,
) -> Axes:
    """Plot the chance of no shortage up to each time. With a `label`, curves can share their axes.

    Args:
        system: a system, or a result that holds one.
        time_unit: the unit to name on the axis.
        start: as for `mrpopt.shortage_risk`.
        label: the curve's name in the legend.
        until: the last time shown.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.shortage_risk(fleet, label="no spare", until=5)
    """
    times = None if until is None else np.linspace(0, check("until", until, Positive), 200)
    table = risk.shortage_risk(system, times, start=start)
    return system_plots.draw_shortage_risk(table, time_unit, ax, label, until)


def wait_risk(system: System, time_unit: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the chance that a failed machine waits longer than each time.

    Args:
        system: a system, or a result that holds one.
        time_unit: the unit to name on the axis.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.wait_risk(fleet.replace(standbys=1))
    """
    return system_plots.draw_wait_risk(risk.wait_risk(system), time_unit, ax)


def transitions(
    system: System,
    levels: range | None = None,
    ax: Axes | None = None,
    *,
    symbols: bool | Mapping[str, str] = True,
) -> Axes:
    """Draw the transition diagram, the paper's Fig. 1.

    A chain of up to 40 states is drawn whole, and its figure is sized to fit. Of a larger one, or
    beside other axes, up to 12 numbers of machines down and 6 rows are drawn. By default these lie
    around K = R − V, where a vacation starts, or begin at 0.

    Args:
        system: a system, or a result that holds one.
        levels: the numbers down to draw.
        ax: the Matplotlib axes to draw on; by default new ones.
        symbols: False to label the arrows with numbers, or LaTeX for any field as for `equations`.
            A chain of more than about 20,000 states always has numbers.

    Returns:
        The axes. `ax.figure.savefig("diagram.pdf")` saves the diagram for a paper.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.transitions(fleet)
    """
    system = as_one_fleet(system)
    drawn, size = levels_to_draw(system, levels), system.machines + system.standbys
    chain = numeric_chain(system, top=size if size < WHOLE_CHAIN else drawn[-1])
    states = len(chain.failed) * (size + 1) / (max(chain.failed.values()) + 1)
    if symbols is not False and states <= _MAX_TRACED_STATES:
        chain = symbolic_chain(system)
    is_alone = ax is None or len(ax.figure.axes) == 1
    is_whole = is_alone and levels is None and max(size + 1, len(chain.failed)) <= WHOLE_CHAIN
    layout = lay_out(chain, None) if is_whole else lay_out(chain, drawn, may_trim=levels is None)
    return draw_transitions(
        system, chain, layout, None if isinstance(symbols, bool) else symbols, ax
    )


def week(system: Any, ax: Axes | None = None, *, seed: int = 0) -> Axes:
    """Plot a simulated typical week: the machines needed and working, the crew, and the shortages.

    Args:
        system: a system with working hours, shifts or periods of demand, or a result that has one.
        ax: the Matplotlib subplot whose space the three panels share; by default a new figure.
        seed: the same seed gives the same plot.

    Returns:
        The axes of the top panel.

    Raises:
        InputError: if nothing in the system depends on the time of the week.

    Example:
        >>> ax = plots.week(load("models/pumps.toml").system)
    """
    from mrpopt.solver.replications import typical_week  # Other plots need not load its kernels.

    return draw_week(typical_week(as_system(system), check("seed", seed, Seed)), ax)


# Every plot gets the fonts that its text needs, including those that are imported above.
globals().update({name: _legible(globals()[name]) for name in __all__})
