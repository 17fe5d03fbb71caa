"""Plots of a sweep, of elasticities and of a frontier."""

import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from mrpopt._checks import unknown
from mrpopt._units import duration, time_unit
from mrpopt.errors import InputError
from mrpopt.present.charts.canvas import (
    BLUE,
    GREY,
    ORANGE,
    attributes,
    axes,
    label,
    literal,
    styles,
    with_legend,
)
from mrpopt.present.text import words
from mrpopt.present.text.studies import is_usual, nines, price_of

if TYPE_CHECKING:
    import pandas as pd

_MAX_LINES = 12
_MIN_UNAVAILABILITY = 1e-12  # The frontier's plot leaves out the designs below this.


def frontier(table: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Plot the cost against the unavailability, and mark the cheapest design for 0.9, 0.99, ...

    Args:
        table: the table that `mrpopt.frontier` returns.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table does not come from `frontier`.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> ax = plots.frontier(frontier(problem))
    """
    unit = attributes(table, "frontier")["time_unit"]
    if not is_usual(table):
        first, second = table.attrs["objectives"]
        ax = axes(ax, "Pareto front", label(first, unit), label(second, unit))
        ax.plot(table[first], table[second], "o-", color=BLUE, ms=3, drawstyle="steps-post")
        return ax
    y = "Unavailability (share of time with a shortage)"
    x = price_of(table)
    ax = axes(ax, words.frontier_title(x == "cost"), label(x, unit), y)
    visible = table[table["unavailability"] > _MIN_UNAVAILABILITY]
    visible = visible if len(visible) > 1 else table
    line = {"drawstyle": "steps-post", "marker": "o" if len(visible) < 200 else ""}
    ax.plot(visible[x], visible["unavailability"].clip(1e-300), color=BLUE, ms=3, **line)  # type: ignore[arg-type]
    for cost, (target, record) in nines(visible).items():
        point = cost, max(record["unavailability"], 1e-300)
        ax.plot(*point, "D", color=ORANGE, markeredgecolor="black")
        text = f"{target} for {words.money(cost) if x == 'cost' else cost}"
        ax.annotate(text, point, (7, 4), textcoords="offset points", size=9)
    ax.set_yscale("log")
    return ax


def sweep(table: "pd.DataFrame", y: str = "cost", ax: Axes | None = None) -> Axes:
    """Plot a column of a sweep against its first input, with a line for each value of the others.

    A cross marks a point with no feasible design.

    Args:
        table: the table that `mrpopt.sweep` returns.
        y: the column to plot.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table does not come from `sweep`.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> ax = plots.sweep(sweep(problem, {"machines": [5, 10]}))
    """
    attrs = attributes(table, "sweep")
    if y not in table:
        raise unknown("column", y, table.columns)
    table = table.reset_index(drop=True)
    x, *others = attrs["varied"]
    unit = None if "time_unit" in attrs["varied"] else attrs["time_unit"]
    positions, x_unit = _positions(table[x], unit)
    ax = axes(ax, "Sweep", label(x, x_unit), label(y, unit))
    groups = list(table.groupby(others, sort=False)) if others else []
    if not 0 < len(groups) < len(table):  # There is one input, or the inputs are paired.
        groups = [((), table)]
    step = math.ceil(len(groups) / _MAX_LINES)
    for (values, group), style in zip(groups[::step], styles(), strict=False):
        name = ", ".join(f"{k} = {words.figure(v)}" for k, v in zip(others, values, strict=False))
        along = positions[group.index]
        along = along.sort_values() if along.dtype.kind in "if" else along
        ax.plot(along, table[y][along.index].astype(float), label=literal(name), ms=4, **style)
    if (failing := ~table["status"].isin(("optimal", "feasible"))).any():
        heights = table[y][failing].astype(float).fillna(ax.get_ylim()[0])
        ax.plot(positions[failing], heights, "x", color="black", ms=9, label="not feasible")
    return with_legend(ax)


def _positions(values: "pd.Series", unit: str | None) -> tuple["pd.Series", str | None]:
    """Return the positions of a sweep's values along its axis, and the axis's unit of time.

    Times such as "36 h" keep their unit if all have the same, and otherwise take the model's.
    """
    if values.dtype.kind in "if":
        return values, unit
    suffixes = [re.sub(r".*[\d.\s]", "", str(value).strip()) for value in values]
    with suppress(InputError, ValueError):  # The values are then names, and not times.
        given = {time_unit("unit", suffix) if suffix else unit for suffix in suffixes}
        common = given.pop() if len(given) == 1 else unit
        return values.map(lambda value: duration("value", value, common)).astype(float), common
    return values.map(lambda value: literal(str(value))), None


def elasticities(table: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Plot elasticities as bars, or those of the reliability as curves over time.

    Args:
        table: the table that `mrpopt.elasticities` returns.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table does not come from `elasticities`.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> ax = plots.elasticities(elasticities(problem))
    """
    title, meaning = "Sensitivities", "Derivative by the rate"
    if attributes(table, "elasticities")["relative"]:
        title, meaning = "Elasticities", "Change in percent when the rate rises by 1%"
    if table.attrs.get("over_time"):
        ax = axes(ax, f"{title} of the reliability", "Time", meaning)
        for (rate, curve), style in zip(table.groupby("rate", sort=False), styles(), strict=False):
            del style["marker"]
            ax.plot(curve["time"], curve["reliability"], label=words.name(rate), **style)
        return with_legend(ax)
    ax = axes(ax, title, meaning, "")
    y, names = np.arange(len(table)), table.columns[2:]
    for index, (name, style) in enumerate(zip(names, styles(), strict=False)):
        height = 0.8 / len(names)
        middle, lengths = y - 0.4 + height * (index + 0.5), table[name].fillna(0)
        bars = ax.barh(middle, lengths, 0.95 * height, color=style["color"], label=literal(name))
        ax.bar_label(bars, [words.figure(x, 3) for x in table[name]], padding=3, size=9)
    ax.margins(x=0.15)
    ax.set_yticks(y, [words.name(rate) for rate in table["rate"]])
    ax.axvline(0, color=GREY)
    ax.invert_yaxis()
    return with_legend(ax)
