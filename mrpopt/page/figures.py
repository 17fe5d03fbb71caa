"""The page's charts, as the plain data that Plotly's script draws.

The legends are HTML and the margins are fixed, because Plotly draws a chart twice to fit its own.
"""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt.model.calendar import WeekProfile
from mrpopt.model.hours import moment
from mrpopt.page.plans import SELECTED
from mrpopt.planning import plan
from mrpopt.present.text import cells
from mrpopt.problem.evaluation import Evaluation

Plotly = dict[str, Any]


class Style(NamedTuple):
    """A colour, and a shape for colour-blind readers: as a character, and by Plotly's name."""

    colour: str
    symbol: str
    shape: str = ""


# Okabe and Ito's colours, as in the report.
_TRIANGLE = Style("#E69F00", "▲", "triangle-up")
MARKS = {
    plan.TODAY: Style("#555555", "■", "square"),
    plan.RECOMMENDED: Style("#009E73", "◆", "diamond"),
    **dict.fromkeys((plan.LEANEST, plan.MOST_AVAILABLE, plan.CLOSEST), _TRIANGLE),
    plan.BEST_IN_RANGES: Style("#0072B2", "▼", "triangle-down"),
    SELECTED: Style("#CC79A7", "○", "circle-open"),
}
_FRONTIER, _TARGET = Style("#0072B2", "—"), Style("#D55E00", "- -", "dash")
_ENOUGH, _SHORT = Style("#56B4E9", "▮"), Style("#D55E00", "▮")
_NEEDED, _WORKING, _ON_DUTY = Style("#C4C9CE", "▮"), Style("#0072B2", "—"), Style("#009E73", "▮")

_MIN_UNAVAILABILITY = 1e-9  # A logarithmic axis has no zero, so smaller values are drawn here.
_MAX_BARS = 80
_MIN_BAR_HEIGHT = 1e-3  # as a share of the tallest bar


class Figure(NamedTuple):
    plotly: Plotly
    legend: dict[str, Style]


class Point(NamedTuple):
    """A design on the frontier's chart. The browser sends `design` back to select it."""

    x: float
    unavailability: float
    lines: Sequence[str]
    design: Mapping[str, float]


def frontier(
    line: Sequence[Point], marks: Mapping[str, Point], target: float | None, x_title: str
) -> Figure:
    """Chart availability against cost. 90%, 99% and 99.9% are evenly spaced."""
    style = {"color": _FRONTIER.colour, "width": 1.5, "shape": "hv"}
    marker: Plotly = {"size": 7 if len(line) < 60 else 4}
    data = [_points(line) | {"mode": "lines+markers", "line": style, "marker": marker}]
    legend = {"Best at each cost": _FRONTIER} | {name: MARKS[name] for name in marks}
    marker = {
        "color": [MARKS[name].colour for name in marks],
        "symbol": [MARKS[name].shape for name in marks],
        "size": [22 if name == SELECTED else 12 for name in marks],
        "opacity": 1,
        "line": {"width": [3 if name == SELECTED else 0 for name in marks]},
    }
    data.append(_points(list(marks.values())) | {"mode": "markers", "marker": marker})
    heights = [max(x.unavailability, _MIN_UNAVAILABILITY) for x in (*line, *marks.values())]
    shapes = []
    if target:
        heights.append(height := max(1 - target, _MIN_UNAVAILABILITY))
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height}
        style = {"color": _TARGET.colour, "dash": _TARGET.shape, "width": 1.5}
        shapes.append(across | {"line": style, "layer": "between"})
        legend[f"Target, {cells.stated_percent(target)}"] = _TARGET

    low, high = math.log10(min(heights)), math.log10(max(heights))
    margin = max(0.06 * (high - low), 0.1)
    ticks = _ticks(low - margin, high + margin)
    labels = [f"{100 * (1 - tick):.12g}%" for tick in ticks]
    y = {
        "type": "log",
        "range": [high + margin, low - margin],
        "tickvals": ticks,
        "ticktext": labels,
    }
    left = 36 + 8 * max(map(len, labels), default=0)
    layout = _layout(_axis(x_title), _axis("Availability") | y, left) | {"shapes": shapes}
    return Figure({"data": data, "layout": layout}, legend)


def number_down(designs: Mapping[str, Evaluation], chosen: str) -> Figure:
    """Chart the share of time with each number down, as bars for `chosen` and lines for others."""
    distributions = {name: x.measures.probabilities.sum(axis=0) for name, x in designs.items()}
    visible = np.concatenate(
        [np.flatnonzero(p > _MIN_BAR_HEIGHT * p.max()) for p in distributions.values()]
    )
    first, last = int(visible.min()), int(visible.max())
    first_short = designs[chosen].system.standbys + 1  # From here on, a machine is missing.
    if last < first_short < last + _MAX_BARS // 4:
        last = first_short
    # If there are too many numbers for a bar each, widen the bars. One begins at `first_short`.
    width = math.ceil((last + 1 - first) / _MAX_BARS)
    starts = range(first - (first - first_short) % width, last + 1, width)
    bins = [(max(n, 0), n + width - 1) for n in starts]
    spans = [f"{a:,} to {b:,}" if a < b else f"{a:,}" for a, b in bins]

    def trace(name: str) -> Plotly:
        shares = [float(distributions[name][a : b + 1].sum()) for a, b in bins]
        texts = [
            f"{name}: {span} down, {cells.percent(share)} of the time"
            for span, share in zip(spans, shares, strict=True)
        ]
        centres = [n + (width - 1) / 2 for n in starts]
        return {"x": centres, "y": shares, "hovertext": texts, "hoverinfo": "text"}

    colours = [(_ENOUGH if n < first_short else _SHORT).colour for n in starts]
    data = [trace(chosen) | {"type": "bar", "marker": {"color": colours}}]
    legend = {f"{chosen}: enough spares": _ENOUGH, "machines missing": _SHORT}
    for name in designs:
        if name != chosen:
            today = name == plan.TODAY
            line = Style(MARKS[name].colour, "···" if today else "—", "dot" if today else "solid")
            style = {"color": line.colour, "dash": line.shape, "shape": "hvh", "width": 2}
            data.append(trace(name) | {"mode": "lines", "line": style})
            legend[name] = line
    x = _axis("Machines down") | {"showgrid": False} | ({"dtick": 1} if last - first < 12 else {})
    y = _axis("Share of time") | {"tickformat": ".2~%", "rangemode": "tozero"}
    return Figure({"data": data, "layout": _layout(x, y, 62) | {"bargap": 0.12}}, legend)


def week(profile: WeekProfile) -> Figure:
    """Chart the machines, the crew and the shortages hour by hour, in panels above each other."""
    series = {
        "Machines needed": (profile.needed, _NEEDED, "y"),
        "Machines working, on average": (profile.working, _WORKING, "y"),
        "Repairers on duty": (profile.on_duty, _ON_DUTY, "y2"),
        "Share of time short": (profile.short, _SHORT, "y3"),
    }
    if np.isnan(profile.on_duty).any():  # The crew is ample.
        del series["Repairers on duty"]
    data = []
    for name, (values, style, axis) in series.items():
        as_text = cells.percent if axis == "y3" else cells.plain
        heights = values.tolist()
        texts = [f"{moment(hour)}. {name}: {as_text(y)}" for hour, y in enumerate(heights)]
        trace = {"x0": 0.5, "dx": 1, "y": heights, "yaxis": axis, "hovertext": texts}
        bars = {"type": "bar", "marker": {"color": style.colour}}
        line = {"mode": "lines", "line": {"color": style.colour}}
        data.append(trace | (line if style is _WORKING else bars) | {"hoverinfo": "text"})

    def panel(title: str, low: float, high: float) -> Plotly:
        return _axis(title) | {"domain": [low, high], "rangemode": "tozero", "nticks": 5}

    noons = list(range(12, len(profile.needed), 24))
    days = {"tickvals": noons, "ticktext": [moment(hour)[:3] for hour in noons]}
    midnights = {"dtick": 24, "tick0": 0, "showgrid": True, "gridcolor": "#c4c9ce"}
    x = _axis("") | days | {"anchor": "y3", "showgrid": False, "minor": midnights}
    layout = _layout(x, panel("Machines", 0.54 if len(series) == 4 else 0.28, 1), 62) | {
        "yaxis2": panel("On duty", 0.27, 0.48) | {"nticks": 3},
        "yaxis3": panel("Short", 0, 0.21) | {"tickformat": ".2~%"},
        "bargap": 0,
    }
    return Figure({"data": data, "layout": layout}, {name: x[1] for name, x in series.items()})


def _points(points: Sequence[Point]) -> Plotly:
    return {
        "x": [point.x for point in points],
        "y": [max(point.unavailability, _MIN_UNAVAILABILITY) for point in points],
        "hovertext": ["<br>".join(map(_escaped, point.lines)) for point in points],
        "hoverinfo": "text",
        "customdata": [point.design for point in points],
    }


def _ticks(low: float, high: float) -> list[float]:
    """Return round unavailabilities from 10**low to 10**high."""
    span = high - low
    mantissas = (1,) if span > 3 else (1, 2, 5) if span > 0.8 else range(1, 10)
    powers = range(math.floor(low), 1, 2 if span > 8 else 1)
    ticks = (float(f"{x}e{power}") for power in powers for x in mantissas)
    return [tick for tick in ticks if low <= math.log10(tick) <= min(high, 0)]


def _axis(title: str) -> Plotly:
    style = {"fixedrange": True, "zeroline": False, "gridcolor": "#e9ecef", "tickformat": ",~r"}
    return style | {"title": {"text": _escaped(title), "standoff": 10}, "ticklabelstandoff": 4}


def _layout(x: Plotly, y: Plotly, left: int) -> Plotly:
    return {
        "xaxis": x,
        "yaxis": y,
        "showlegend": False,
        "margin": {"l": left, "r": 14, "t": 8, "b": 44, "autoexpand": False},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1b1f23"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "align": "left", "font": {"color": "#1b1f23"}},
    }


def _escaped(text: str) -> str:
    """Escape text, because Plotly interprets tags such as <a> in it."""
    return html.escape(text, quote=False)
