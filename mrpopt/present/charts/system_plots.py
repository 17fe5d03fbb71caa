"""Draw one system's distribution, and curves over time."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrpopt._arrays import Array
from mrpopt._checks import Positive, check, unknown
from mrpopt.present.charts import canvas
from mrpopt.present.charts.canvas import BLUE, ORANGE, attributes, axes, literal, with_legend
from mrpopt.present.text import words

if TYPE_CHECKING:
    import pandas as pd


def draw_number_failed(probabilities: Array, spares: int, ax: Axes | None) -> Axes:
    """Draw `Measures.probabilities`, leaving out the numbers down that are very unlikely."""
    ax = axes(ax, "How many machines are down", "Machines down", "Share of time")
    likely = np.flatnonzero(probabilities.sum(axis=0) > 1e-4 * probabilities.max())
    first, last = likely[0], likely[-1]
    if last - first < 60 and abs(spares - last) < 30:  # There is room to show where spares run out.
        last = min(max(last, spares + 1), probabilities.shape[1] - 1)
    away, present = probabilities[:, first : last + 1]
    edges = np.arange(first, last + 2) - 0.5
    ax.stairs(present, edges, fill=True, color=BLUE, label="nobody away")
    if probabilities[0].any():
        ax.stairs(
            present + away, edges, baseline=present, fill=True, color=ORANGE, label="some away"
        )
    if first - 1 <= spares <= last:
        ax.axvline(spares + 0.5, color="black", linestyle="--", label="spares run out")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def draw_shortage_risk(
    table: "pd.DataFrame", unit: str | None, ax: Axes | None, label: str | None, until: float | None
) -> Axes:
    title = f"Risk over time, {words.start(table.attrs['start'], 'condition' in table)}"
    ax = axes(ax, title, f"Time, in {words.units(unit)}", "Chance of no shortage yet")
    ax.set(ylim=(0, 1.02))
    return _add_curve(ax, table["time"], table["no_shortage"], label, until)


def draw_wait_risk(table: "pd.DataFrame", unit: str | None, ax: Axes | None) -> Axes:
    x = f"Wait, in {words.units(unit)}"
    ax = axes(ax, "The wait for a repairer", x, "Chance that a failure waits longer")
    ax.plot(table["time"], table["longer"], color=BLUE)
    ax.set(xlim=0, ylim=0)
    return ax


def transient(
    table: "pd.DataFrame",
    y: str = "availability",
    ax: Axes | None = None,
    *,
    label: str | None = None,
    until: float | None = None,
) -> Axes:
    """Plot a column of `mrpopt.transient` over time. With a `label`, curves can share their axes.

    Args:
        table: the table that `mrpopt.transient` returns.
        y: the column to plot.
        label: the curve's name in the legend.
        until: the last time shown.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table does not come from `transient`.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> ax = plots.transient(transient(fleet, range(5)), "failed", label="from all up")
    """
    attrs = attributes(table, "transient")
    if y not in table:
        raise unknown("column", y, table.columns)
    unit = attrs["time_unit"]
    name = f"{words.name(y)}, accumulated" if attrs["cumulative"] else canvas.label(y, unit)
    ax = axes(ax, "Behaviour over time", f"Time, in {words.units(unit)}", name)
    return _add_curve(ax, table["time"], table[y], label, until)


def _add_curve(ax: Axes, times: Any, values: Any, label: str | None, until: float | None) -> Axes:
    """Add a curve in the next unused style."""
    style = next(itertools.islice(canvas.styles(), len(ax.lines), None))
    del style["marker"]
    ax.plot(times, values, label=label and literal(str(label)), **style)
    longest = max(np.max(line.get_xdata()) for line in ax.lines)
    ax.set_xlim(0, check("until", until, Positive | None) or longest or None)
    return with_legend(ax)
