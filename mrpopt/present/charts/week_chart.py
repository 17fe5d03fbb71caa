"""The chart of a typical week: the machines needed and working, the crew, and the shortages."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mrpopt._checks import invalid
from mrpopt.model.calendar import WeekProfile
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, RED, axes
from mrpopt.present.text.blocks import Chart, ChartAxis, Plot, Series

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_HOURS = np.arange(24 * len(_DAYS) + 1)


def week_plot(profile: WeekProfile) -> Plot:
    """Return the report's chart. A workbook shows its machines only, since it has one axis."""
    series = [
        Series("Machines working", list(enumerate(profile.working.tolist()))),
        Series("Machines needed", list(enumerate(profile.needed.tolist())), "dashed"),
    ]
    x = ChartAxis("Hours from Monday 0:00", "0", limits=(0, float(_HOURS[-1])))
    chart = Chart(x, ChartAxis("Machines", limits=(0, None)), series)
    return Plot(partial(draw_week, profile), "A typical week", chart)


def draw_week(profile: WeekProfile, ax: Axes | None = None) -> Axes:
    """Draw the machines on `ax`, and the crew and the shortages in panels that share its space."""
    ax = axes(ax, f"A typical week, from {profile.weeks:,} simulated ones", "", "Machines")
    if (space := ax.get_subplotspec()) is None:
        raise invalid("ax", ax, "give a subplot, which can be divided into panels")
    ax.stairs(profile.needed, _HOURS, fill=True, color=GREY, alpha=0.25, label="Needed")
    ax.plot(_HOURS[:-1] + 0.5, profile.working, color=BLUE, label="Working, on average")
    ax.set_ylim(0, 1.3 * max(profile.working.max(), profile.needed.max(), 1))
    ax.legend(fontsize=9, ncols=2, loc="upper right", frameon=False)

    lower = {"On duty": (profile.on_duty, GREEN), "Time short": (profile.short, RED)}
    if np.isnan(profile.on_duty).any():
        del lower["On duty"]
    grid = space.subgridspec(1 + len(lower), 1, height_ratios=[2.4, *[1] * len(lower)])
    ax.set_subplotspec(grid[0])
    panels = [ax]
    for row, (title, (values, colour)) in enumerate(lower.items(), 1):
        panels.append(axes(ax.figure.add_subplot(grid[row], sharex=ax), "", "", title))
        panels[-1].stairs(values, _HOURS, fill=True, color=colour)
        panels[-1].set_ylim(0, 1.1 * values.max() or 1)
        panels[-1].yaxis.set_major_locator(MaxNLocator(3, integer=title == "On duty"))
    panels[-1].yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlim(0, _HOURS[-1])
    ax.set_xticks(_HOURS[::24], [""] * (len(_DAYS) + 1))
    ax.set_xticks(_HOURS[12::24], _DAYS, minor=True)
    for panel in panels:
        panel.tick_params("x", which="minor", length=0, labelbottom=panel is panels[-1])
    return ax
