"""Draw a map of the cost or the availability over two decisions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mrpopt._arrays import Array
from mrpopt.present.charts.canvas import RED, axes, label
from mrpopt.present.text import words
from mrpopt.problem.space import RATES
from mrpopt.studies.map_data import MapData

_HATCH = "///"
_VEIL = (1, 1, 1, 0.35)  # This lightens the colour under the hatching, so that the hatching shows.
_SYMBOLS = {"standbys": "S", "repairers": "R", "vacation_size": "V"}


def draw_map(data: MapData, measure: str, status: str, unit: str | None, ax: Axes | None) -> Axes:
    """Colour the map by a measure, hatch what is infeasible, and mark the result's design."""
    x, y = data.x, data.y
    ax = axes(ax, _title(data, measure), label(x.name, unit), label(y.name, unit))
    values = np.ma.masked_invalid(getattr(data, measure))
    ends = _colour_range(values, data.excess <= 0) if measure == "cost" else (0, 1)
    draw = _cells if x.is_whole or y.is_whole else _contours
    ax.figure.colorbar(draw(ax, data, values, ends), ax=ax, label=label(measure, unit))
    for axis, decision in ((ax.xaxis, x), (ax.yaxis, y)):
        if decision.is_whole:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style: dict[str, Any] = {"ms": 16, "color": RED, "mec": "white", "clip_on": False, "zorder": 5}
    star = ax.plot(
        data.design[x.name], data.design[y.name], "*", label=_star_label(data, status), **style
    )
    hatch = Patch(facecolor="white", edgecolor="black", hatch=_HATCH, label="infeasible")
    ax.legend(handles=[*star, hatch], loc="upper left", framealpha=1)
    ax.grid(False)
    return ax


def _contours(ax: Axes, data: MapData, values: Array, ends: tuple[float, float]) -> Any:
    x, y = data.x.values, data.y.values
    levels = MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(*ends)
    extend = "max" if values.max() > levels[-1] else "neither"
    colours = ax.contourf(x, y, values, levels, cmap="cividis", extend=extend)
    if (data.excess > 0).any():
        infeasible = ax.contourf(x, y, data.excess, [0, 1e4], colors=[_VEIL], hatches=[_HATCH])
        infeasible.set(edgecolor="black", linewidth=1)
    return colours


def _cells(ax: Axes, data: MapData, values: Array, ends: tuple[float, float]) -> Any:
    x, y = _cell_edges(data.x.values), _cell_edges(data.y.values)
    colours = ax.pcolormesh(x, y, values, cmap="cividis", vmin=ends[0], vmax=ends[1])
    if (data.excess > 0).any():
        infeasible, veil = np.ma.masked_less_equal(data.excess, 0), ListedColormap([_VEIL])
        ax.pcolor(x, y, infeasible, hatch=_HATCH, cmap=veil, edgecolor="black", linewidth=0)
    return colours


def _cell_edges(centres: Array) -> Array:
    """Return the midpoints between the centres, and an edge half a step beyond each end."""
    half_step = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or 0.5
    midpoints = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[centres[0] - half_step], midpoints, [centres[-1] + half_step]])


def _colour_range(cost: Any, feasible: Array) -> tuple[float, float]:
    """End the scale at the highest feasible cost or the median, to ignore extreme costs."""
    if not cost.count():
        return 0, 1
    low, high = cost.min(), cost.data[feasible].max(initial=np.median(cost.compressed()))
    return low, max(high, low + 1e-6 * abs(low) + 1e-300)


def _title(data: MapData, measure: str) -> str:
    if data.best_vacation_size:
        return f"{measure.capitalize()}, at the best size of the vacation group"
    if {data.x.name, data.y.name} != set(RATES):
        return f"{measure.capitalize()}, with the other decisions held"
    counts = ", ".join(f"{symbol} = {data.design[name]}" for name, symbol in _SYMBOLS.items())
    return f"{measure.capitalize()} at {counts}"


def _star_label(data: MapData, status: str) -> str:
    """Name the marked design, without calling it an optimum along an axis that was not searched."""
    name = {"optimal": "optimum", "feasible": "best found"}.get(status, "closest design")
    searched = [axis.name for axis in (data.x, data.y) if axis.is_searched]
    if len(searched) == 1:
        return f"{name} along the {words.name(searched[0]).lower()} only"
    if searched:
        return name
    decisions = "counts" if data.x.is_whole and data.y.is_whole else "rates"
    return f"the design ({decisions} not searched)"
