"""Plots of one system."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrpopt._checks import Positive, check, unknown
from mrpopt.model.chain import Chain
from mrpopt.model.fleet import System, as_system
from mrpopt.present.charts import canvas
from mrpopt.present.charts.canvas import (
    BLUE,
    ORANGE,
    attributes,
    axes,
    literal,
    styles,
    with_legend,
)
from mrpopt.present.text import words
from mrpopt.solver import risk
from mrpopt.solver.measures import solve
from mrpopt.solver.passage import Start

if TYPE_CHECKING:
    import pandas as pd


def number_failed(system: System, ax: Axes | None = None) -> Axes:
    """The distribution of the number of machines down, split by whether the group is away.

    Args:
        system: a system, or a result that holds one.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: for a `Workshop`, whose kinds each have their own.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.number_failed(fleet)
    """
    system = as_system(system)
    p = solve(system).probabilities
    ax = axes(ax, "How many machines are down", "Machines down", "Share of time")
    seen = np.flatnonzero(p.sum(axis=0) > 1e-4 * p.max())
    first, last = seen[0], seen[-1]
    if last - first < 60 and abs(system.standbys - last) < 30:
        last = min(max(last, system.standbys + 1), p.shape[1] - 1)
    away, full = p[:, first : last + 1]
    edges = np.arange(first, last + 2) - 0.5
    own = isinstance(system, Chain)
    ax.stairs(full, edges, fill=True, color=BLUE, label="nobody away" if own else "full crew")
    if away.any() if own else system.vacation_size:
        label = "some away" if own else "group away"
        ax.stairs(full + away, edges, baseline=full, fill=True, color=ORANGE, label=label)
    if first - 1 <= system.standbys <= last:
        ax.axvline(system.standbys + 0.5, color="black", linestyle="--", label="spares run out")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def shortage_risk(
    system: System,
    time_unit: str | None = None,
    start: Start = "vacation",
    ax: Axes | None = None,
    *,
    label: str | None = None,
    until: float | None = None,
) -> Axes:
    """The chance of no shortage up to each time. With a `label`, curves can share their axes.

    Args:
        system: a system, or a result that holds one.
        time_unit: for the axis.
        start: "vacation" or "full-crew".
        label: for the legend.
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
    title = f"Risk over time, {words.start(table.attrs['start'], 'condition' in table)}"
    ax = axes(ax, title, f"Time, in {words.units(time_unit)}", "Chance of no shortage yet")
    ax.set(ylim=(0, 1.02))
    return _curve(ax, table["time"], table["no_shortage"], label, until)


def transient(
    table: "pd.DataFrame",
    y: str = "availability",
    ax: Axes | None = None,
    *,
    label: str | None = None,
    until: float | None = None,
) -> Axes:
    """A column of `mrpopt.transient` over time. With a `label`, curves can share their axes.

    Args:
        table: what `mrpopt.transient` returns.
        y: the column.
        label: for the legend.
        until: the last time shown.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table is not that of `transient`.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.transient(transient(fleet, range(5)), "failed", label="from all up")
    """
    about = attributes(table, "transient")
    if y not in table:
        raise unknown("column", y, table.columns)
    unit = about["time_unit"]
    name = f"{words.name(y)}, accumulated" if about["cumulative"] else canvas.label(y, unit)
    ax = axes(ax, "The course over time", f"Time, in {words.units(unit)}", name)
    return _curve(ax, table["time"], table[y], label, until)


def _curve(ax: Axes, times: Any, values: Any, label: str | None, until: float | None) -> Axes:
    look = next(itertools.islice(styles(), len(ax.lines), None))
    del look["marker"]
    ax.plot(times, values, label=label and literal(str(label)), **look)
    longest = max(np.max(line.get_xdata()) for line in ax.lines)
    ax.set_xlim(0, check("until", until, Positive | None) or longest or None)
    return with_legend(ax)


def wait_risk(system: System, time_unit: str | None = None, ax: Axes | None = None) -> Axes:
    """The chance that a failed machine waits longer than each time.

    Args:
        system: a system, or a result that holds one.
        time_unit: for the axis.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.wait_risk(fleet.replace(standbys=1))
    """
    table = risk.wait_risk(system)
    x = f"Wait, in {words.units(time_unit)}"
    ax = axes(ax, "The wait for a repairer", x, "Chance that a failure waits longer")
    ax.plot(table["time"], table["longer"], color=BLUE)
    ax.set(xlim=0, ylim=0)
    return ax
