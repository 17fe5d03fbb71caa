"""The report's charts. Each keeps its points, from which a workbook builds a native chart."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from mrpopt.model.normal_form import model_of
from mrpopt.planning.plan import CLOSEST, LEANEST, MOST_AVAILABLE, RECOMMENDED, TODAY, Plan
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, axes, with_legend
from mrpopt.present.text import cells, service, words
from mrpopt.present.text.blocks import Chart, ChartAxis, Plot, Series
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import evaluator_of

_MARKS = {
    TODAY: ("s", RED),
    RECOMMENDED: ("*", GREEN),
    **dict.fromkeys((LEANEST, MOST_AVAILABLE, CLOSEST), ("D", ORANGE)),
}
_OTHER_MARK = ("o", PINK)
_MIN_HOURS = 1e-3  # A logarithmic axis cannot show 0.


def frontier_plot(plan: Plan, front: Sequence[Evaluation]) -> Plot:
    """Plot the hours short against the price, with the plan's designs and the target marked."""
    problem, is_priced = plan.problem, bool(evaluator_of(plan.problem).cost_weights)
    operating_hours = model_of(problem.system).calendar.open_shares[0] * cells.HOURS_IN_A_YEAR

    def hours(unavailability: float) -> float:
        return max(unavailability * operating_hours, _MIN_HOURS)

    def point(design: Evaluation) -> tuple[float, float]:
        price = words.sign(problem) * design.cost if is_priced else design.system.standbys
        return price, hours(design.measures.unavailability)

    at_each = "at each price" if is_priced else "at each size"
    series = [Series(f"Best {at_each}", list(map(point, front)))]
    series += [Series(role, [point(design)], "markers") for role, design in plan.designs.items()]
    if target := service.overall_target(problem):
        prices = [price for each in series for price, _ in each.points]
        ends = [(price, hours(1 - target)) for price in (min(prices), max(prices))]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    x = ChartAxis(words.money_heading(problem) if is_priced else "Spares", "#,##0")
    chart = Chart(x, ChartAxis(service.HOURS_SHORT, log=True), series)
    return Plot(partial(draw, chart), f"{service.HOURS_SHORT} {at_each}", chart)


def risk_plot(curve: Sequence[tuple[float, float]], unit: str | None) -> Plot:
    """Plot the chance that a shortage has begun by each time."""
    x = ChartAxis(f"Time, in {words.units(unit)}", limits=(0, None))
    y = ChartAxis("Chance of a shortage by then", "0%", limits=(0, 1))
    chart = Chart(x, y, [Series("Risk", curve)])
    return Plot(partial(draw, chart), "Risk of a shortage", chart)


def draw(chart: Chart, ax: Axes) -> None:
    """Draw a chart on Matplotlib axes."""
    axes(ax, "", chart.x.title, chart.y.title)
    for name, points, style in chart.series:
        x, y = zip(*points, strict=True)
        if style == "markers":
            marker, colour = _MARKS.get(name, _OTHER_MARK)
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
    for axis, description in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
        plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
        axis.set_major_formatter(PercentFormatter(1) if description.pattern == "0%" else plain)
    ax.yaxis.set_minor_formatter(NullFormatter())
    with_legend(ax)
