"""The report's figures of risk and of the back-test, with their points for a workbook."""

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.charts import log_plots
from mrpopt.present.charts.canvas import BLUE, axes
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Axis, Chart, Plot, Series

if TYPE_CHECKING:
    import pandas as pd

_BACKTEST = {"observed": "In the log", "predicted": "Steady model", "fitted": "Fitted model"}


def risk_plot(table: "pd.DataFrame", unit: str | None) -> Plot:
    """The chance of a shortage by each time, from a table of `shortage_risk`."""
    x = Axis(f"Time, in {words.units(unit)}", limits=(0, None))
    y = Axis("Chance of a shortage by then", "0%", limits=(0, 1))

    def draw(ax: Axes) -> None:
        axes(ax, "", x.title, y.title).plot(table["time"], table["shortage"], color=BLUE)
        ax.set(xlim=0, ylim=(0, 1.02))
        ax.yaxis.set_major_formatter(PercentFormatter(1))

    points = list(zip(table["time"], table["shortage"], strict=True))
    return Plot(draw, "Risk of a shortage", Chart(x, y, [Series("Risk", points)]))


def backtest_plot(fit: Fit) -> Plot:
    table = fit.backtest
    series = [
        Series(name, list(zip(table["standbys"], table[column], strict=True)))
        for column, name in _BACKTEST.items()
        if column != "fitted" or not table["fitted"].equals(table["predicted"])
    ]
    if target := fit.problem.require.availability:
        ends = [(S, target) for S in (table["standbys"].min(), table["standbys"].max())]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    y = Axis("Share of time that they sufficed", "0%", limits=(None, 1))
    chart = Chart(Axis("Spares", limits=(0, None)), y, series)
    return Plot(partial(log_plots.backtest, fit), "Availability in the log and by the model", chart)
