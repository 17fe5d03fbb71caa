"""The frontier for a manager: price against hours short, with today, the target and the plan."""

from functools import partial
from typing import TYPE_CHECKING

from mrpopt.model.normal_form import model_of
from mrpopt.present.charts.plan_charts import draw
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Chart, ChartAxis, Plot, Series, Table
from mrpopt.present.text.labels import label
from mrpopt.present.text.service import overall_target
from mrpopt.present.text.studies import nines, price_of
from mrpopt.problem.problem import Problem
from mrpopt.studies.robustness import Recommendation

if TYPE_CHECKING:
    import pandas as pd

_MOST_USEFUL = 0.9999  # availability
_LEAST_HOURS = 1e-3  # a logarithmic axis has no 0


def frontier_plot(table: "pd.DataFrame", plan: Recommendation) -> Plot:
    problem, priced = plan.problem, price_of(table) == "cost"
    operating = model_of(problem.system).calendar.open_shares[0]
    sign, each_point = words.sign(problem), "at each price" if priced else "at each size"

    def point(cost: float, standbys: int, unavailability: float) -> tuple[float, float]:
        hours = max(unavailability * operating * cells.HOURS_IN_A_YEAR, _LEAST_HOURS)
        return sign * cost if priced else standbys, hours

    front = [point(*row) for row in table[["cost", "standbys", "unavailability"]].to_numpy()]
    series = [Series(f"Best {each_point}", front, "line")]
    for name, at in plan.designs.items():
        place = point(at.cost, at.system.standbys, at.measures.unavailability)
        series.append(Series(name, [place], "markers"))
    if target := overall_target(problem):
        prices = [x for each in series for x, _ in each.points]
        ends = [(x, point(0, 0, 1 - target)[1]) for x in (min(prices), max(prices))]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    price = words.money_heading(problem) if priced else "Spares"
    chart = Chart(ChartAxis(price, "#,##0"), ChartAxis("Hours short in a year", log=True), series)
    return Plot(partial(draw, chart), f"Hours short in a year {each_point}", chart)


def price_of_nines(table: "pd.DataFrame", problem: Problem) -> Blocks:
    """The cheapest design for 90%, 99% and so on."""
    most = max(_MOST_USEFUL, problem.require.availability or 0)
    steps = [(target, at) for target, at in nines(table, most).values()]
    if len(steps) < 2 or table.attrs["strategy"] == "marginal analysis":  # which skips designs
        return
    columns: dict[str, list[str]] = {"Target": [cells.stated_percent(float(x)) for x, _ in steps]}
    for name in ("machines", "standbys", "repairers", "vacation_size"):
        if name in table and len({at[name] for _, at in steps}) > 1:
            columns[label(f"system.{name}")] = [cells.plain(int(at[name])) for _, at in steps]
    if price_of(table) == "cost":
        sign = words.sign(problem)
        heading = words.money_heading(problem)
        columns[heading] = [cells.money(sign * at["cost"]) for _, at in steps]
    columns["Hours short in a year"] = [
        cells.hours_short(at["unavailability"] * model_of(problem.system).calendar.open_shares[0])
        for _, at in steps
    ]
    rows = list(zip(*columns.values(), strict=True))
    title = "The price of each nine" if price_of(table) == "cost" else "The spares for each nine"
    yield Table(list(columns), rows, title, words=0)
