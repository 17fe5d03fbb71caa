"""The report's figures of risk and of the back-test, with their points for a workbook."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from mrpopt._arrays import Array
from mrpopt.logs.fitting.backtest import sufficed
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, with_legend
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Chart, ChartAxis, Plot, Series
from mrpopt.studies.robustness import CLOSEST, LEANEST, RECOMMENDED, TODAY

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {
    TODAY: ("s", RED),
    RECOMMENDED: ("*", GREEN),
    LEANEST: ("D", ORANGE),
    CLOSEST: ("D", ORANGE),
}


def risk_plot(table: "pd.DataFrame", unit: str | None) -> Plot:
    """The chance of a shortage by each time, from a table of `shortage_risk`."""
    x = ChartAxis(f"Time, in {words.units(unit)}", limits=(0, None))
    y = ChartAxis("Chance of a shortage by then", "0%", limits=(0, 1))

    chart = Chart(x, y, [Series("Risk", list(zip(table["time"], table["shortage"], strict=True)))])
    return Plot(partial(draw, chart), "Risk of a shortage", chart)


def backtest_plot(shares: Array, spares: int, target: float | None, kind: str) -> Plot:
    """The share of a log's time that each number of spares sufficed, with the plan's marked."""
    last = max(int(shares.searchsorted(1 - 1e-9)), spares) + 1
    counts = np.unique(np.linspace(0, min(last, 3 * spares + 10), 200).astype(int)).tolist()
    series = [
        Series("In the log", [(S, sufficed(shares, S)) for S in counts]),
        Series(
            f"The plan: {words.counted(spares, 'spare')}",
            [(spares, sufficed(shares, spares))],
            "markers",
        ),
    ]
    if target:
        ends = [(S, target) for S in (0, counts[-1])]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    x = ChartAxis(f"Spares of {kind}" if kind else "Spares", "#,##0", limits=(0, None))
    chart = Chart(x, ChartAxis("Share of time that they sufficed", "0%", limits=(None, 1)), series)
    return Plot(partial(draw, chart), "Availability in the log", chart)


def draw(chart: Chart, ax: Axes) -> None:
    """A workbook's chart on Matplotlib's axes."""
    axes(ax, "", chart.x.title, chart.y.title)
    for name, points, style in chart.series:
        x, y = zip(*points, strict=True)
        if style == "markers":
            marker, colour = _MARKS.get(name, _MARKS[RECOMMENDED])
            size = 16 if marker == "*" else 8
            ax.plot(x, y, marker, color=colour, ms=size, mec="black", zorder=3, label=name)
        elif style == "dashed":
            ax.axhline(y[0], color=GREY, linestyle="--", label=name)
        else:
            label = name if len(chart.series) > 1 else None
            ax.plot(x, y, "o-" if len(x) < 50 else "-", color=BLUE, ms=3, label=label)
    ax.set_yscale("log" if chart.y.log else "linear")
    ax.set_xlim(*chart.x.limits)
    if chart.x.pattern == "#,##0":
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=2))
    for axis, about in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
        plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
        axis.set_major_formatter(PercentFormatter(1) if about.pattern == "0%" else plain)
    ax.yaxis.set_minor_formatter(NullFormatter())
    with_legend(ax)
