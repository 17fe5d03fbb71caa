"""The frontier for a manager: price against hours short, with today, the target and the plan."""

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, with_legend
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Axis, Blocks, Chart, Plot, Series, Table
from mrpopt.present.text.labels import label
from mrpopt.present.text.studies import nines, price_of
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {
    "Today": ("s", RED),
    "Plan": ("*", ORANGE),
    "Closest": ("*", ORANGE),
    "Safer": ("D", GREEN),
}
_LEAST_HOURS = 1e-6  # a logarithmic axis has no 0


def frontier_plot(table: "pd.DataFrame", found: Result, safer: Evaluation | None) -> Plot:
    problem, priced = found.problem, price_of(table) == "cost"
    sign, each_point = words.sign(problem), "at each price" if priced else "at each size"

    def point(cost: float, standbys: int, unavailability: float) -> tuple[float, float]:
        hours = max(unavailability * cells.HOURS_IN_A_YEAR, _LEAST_HOURS)
        return sign * cost if priced else standbys, hours

    front = [point(*row) for row in table[["cost", "standbys", "unavailability"]].to_numpy()]
    series = [Series(f"Best {each_point}", front, "line")]
    marked = (found.today, found.best, None if found.best else found.closest, safer)
    for name, at in zip(_MARKS, marked, strict=True):
        if at:
            place = point(at.cost, at.system.standbys, at.measures.unavailability)
            series.append(Series(name, [place], "markers"))
    if target := problem.require.availability:
        prices = [x for each in series for x, _ in each.points]
        ends = [(x, point(0, 0, 1 - target)[1]) for x in (min(prices), max(prices))]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    price = words.money_heading(problem) if priced else "Spares"
    chart = Chart(Axis(price, "#,##0"), Axis("Hours short in a year", log=True), series)
    return Plot(partial(_draw, chart), f"Hours short in a year {each_point}", chart)


def price_of_nines(table: "pd.DataFrame", problem: Problem) -> Blocks:
    """The cheapest design for 90%, 99% and so on."""
    steps = list(nines(table).values())
    if len(steps) < 2:
        return
    columns: dict[str, list[str]] = {"Target": [cells.stated_percent(float(x)) for x, _ in steps]}
    for name in ("machines", "standbys", "repairers", "vacation_size"):
        if name in table and len({at[name] for _, at in steps}) > 1:
            columns[label(f"system.{name}")] = [cells.plain(int(at[name])) for _, at in steps]
    if price_of(table) == "cost":
        sign = words.sign(problem)
        heading = words.money_heading(problem)
        columns[heading] = [cells.money(sign * at["cost"]) for _, at in steps]
    columns["Hours short in a year"] = [cells.hours_short(at["unavailability"]) for _, at in steps]
    rows = list(zip(*columns.values(), strict=True))
    title = "The price of each nine" if price_of(table) == "cost" else "The spares for each nine"
    yield Table(list(columns), rows, title, words=0)


def _draw(chart: Chart, ax: Axes) -> None:
    axes(ax, "", chart.x.title, chart.y.title)
    for name, points, style in chart.series:
        x, y = zip(*points, strict=True)
        if style == "line":
            ax.plot(x, y, "o-" if len(x) < 100 else "-", color=BLUE, ms=3, label=name)
        elif name in _MARKS:
            marker, colour = _MARKS[name]
            size = 16 if marker == "*" else 8
            ax.plot(x, y, marker, color=colour, ms=size, mec="black", zorder=3, label=name)
        else:
            ax.axhline(y[0], color=GREY, linestyle="--", label=name)
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=2))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    with_legend(ax)
