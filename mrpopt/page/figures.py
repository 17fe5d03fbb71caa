"""The page's charts, as the plain data that Plotly's script draws.

Their legends are HTML and their margins fixed, since Plotly draws a chart twice to fit its own.
"""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrpopt.planning.plan import CLOSEST, LEANEST, RECOMMENDED, TODAY
from mrpopt.present.text import cells
from mrpopt.problem.evaluation import Evaluation

Plotly = dict[str, Any]

INSPECTED = "Inspected"


class Look(NamedTuple):
    """A colour, with a shape for those who cannot tell it: as a letter, and by Plotly's name."""

    colour: str
    letter: str
    shape: str = ""


# Okabe and Ito's colours, as in the report.
MARKS = {
    TODAY: Look("#555555", "■", "square"),
    RECOMMENDED: Look("#009E73", "◆", "diamond"),
    LEANEST: Look("#E69F00", "▲", "triangle-up"),
    CLOSEST: Look("#E69F00", "▲", "triangle-up"),
    "Most available": Look("#E69F00", "▲", "triangle-up"),
    "Best in the ranges": Look("#E69F00", "▲", "triangle-up"),
    INSPECTED: Look("#CC79A7", "○", "circle-open"),
}
_FRONTIER, _TARGET = Look("#0072B2", "—"), Look("#D55E00", "- -", "dash")
_SUFFICE, _SHORT = Look("#56B4E9", "▮"), Look("#D55E00", "▮")

_RAREST = 1e-9  # a smaller unavailability is drawn here
_MOST_BARS = 80
_FAINTEST = 1e-3  # of the tallest bar


class Figure(NamedTuple):
    plotly: Plotly
    legend: dict[str, Look]


class Point(NamedTuple):
    """A design on the frontier's chart. `design` is what the browser sends back to inspect it."""

    x: float
    unavailability: float
    lines: Sequence[str]
    design: Mapping[str, float]


def frontier(
    line: Sequence[Point], marks: Mapping[str, Point], target: float | None, x_title: str
) -> Figure:
    """Availability, on a scale that gives each nine the same room, against what it takes."""
    style = {"color": _FRONTIER.colour, "width": 1.5, "shape": "hv"}
    marker: Plotly = {"size": 7 if len(line) < 60 else 4}
    data = [_points(line) | {"mode": "lines+markers", "line": style, "marker": marker}]
    legend = {"Frontier": _FRONTIER} | {name: MARKS[name] for name in marks}
    marker = {
        "color": [MARKS[name].colour for name in marks],
        "symbol": [MARKS[name].shape for name in marks],
        "size": [22 if name == INSPECTED else 12 for name in marks],  # a ring, around any other
        "opacity": 1,
        "line": {"width": [3 if name == INSPECTED else 0 for name in marks]},
    }
    data.append(_points(list(marks.values())) | {"mode": "markers", "marker": marker})
    heights, shapes = [max(x.unavailability, _RAREST) for x in (*line, *marks.values())], []
    if target:
        heights.append(height := max(1 - target, _RAREST))
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height}
        style = {"color": _TARGET.colour, "dash": _TARGET.shape, "width": 1.5}
        shapes.append(across | {"line": style, "layer": "between"})
        legend[f"Target, {cells.stated_percent(target)}"] = _TARGET

    low, high = math.log10(min(heights)), math.log10(max(heights))
    room = max(0.06 * (high - low), 0.1)
    ticks = _ticks(low - room, high + room)
    labels = [f"{100 * (1 - tick):.12g}%" for tick in ticks]
    y = {"type": "log", "range": [high + room, low - room], "tickvals": ticks, "ticktext": labels}
    left = 36 + 8 * max(map(len, labels), default=0)
    layout = _layout(_axis(x_title), _axis("Availability") | y, left) | {"shapes": shapes}
    return Figure({"data": data, "layout": layout}, legend)


def number_down(designs: Mapping[str, Evaluation], chosen: str) -> Figure:
    """The share of time with each number down: bars for the chosen design, lines for the others."""
    distributions = {name: at.measures.probabilities.sum(axis=0) for name, at in designs.items()}
    seen = np.concatenate([np.flatnonzero(p > _FAINTEST * p.max()) for p in distributions.values()])
    first, last = int(seen.min()), int(seen.max())
    short = designs[chosen].system.standbys + 1  # the least number down with a machine missing
    if last < short < last + _MOST_BARS // 4:
        last = short
    # With too many numbers for a bar each, the bars are wider, and one of them begins at `short`.
    width = math.ceil((last + 1 - first) / _MOST_BARS)
    starts = range(first - (first - short) % width, last + 1, width)
    bins = [(max(n, 0), n + width - 1) for n in starts]
    spans = [f"{a:,} to {b:,}" if a < b else f"{a:,}" for a, b in bins]

    def trace(name: str) -> Plotly:
        shares = [float(distributions[name][a : b + 1].sum()) for a, b in bins]
        texts = [
            f"{name}: {span} down, {cells.percent(share)} of the time"
            for span, share in zip(spans, shares, strict=True)
        ]
        places = [n + (width - 1) / 2 for n in starts]
        return {"x": places, "y": shares, "hovertext": texts, "hoverinfo": "text"}

    colours = [(_SUFFICE if n < short else _SHORT).colour for n in starts]
    data = [trace(chosen) | {"type": "bar", "marker": {"color": colours}}]
    legend = {f"{chosen}: spares suffice": _SUFFICE, "machines missing": _SHORT}
    for name in designs:
        if name != chosen:
            today = name == TODAY
            look = Look(MARKS[name].colour, "···" if today else "—", "dot" if today else "solid")
            style = {"color": look.colour, "dash": look.shape, "shape": "hvh", "width": 2}
            data.append(trace(name) | {"mode": "lines", "line": style})
            legend[name] = look
    x = _axis("Machines down") | {"showgrid": False} | ({"dtick": 1} if last - first < 12 else {})
    y = _axis("Share of time") | {"tickformat": ".2~%", "rangemode": "tozero"}
    return Figure({"data": data, "layout": _layout(x, y, 62) | {"bargap": 0.12}}, legend)


def _points(points: Sequence[Point]) -> Plotly:
    return {
        "x": [point.x for point in points],
        "y": [max(point.unavailability, _RAREST) for point in points],
        "hovertext": ["<br>".join(map(_literal, point.lines)) for point in points],
        "hoverinfo": "text",
        "customdata": [point.design for point in points],
    }


def _ticks(low: float, high: float) -> list[float]:
    """Round unavailabilities between two powers of ten."""
    span = high - low
    leads = (1,) if span > 3 else (1, 2, 5) if span > 0.8 else range(1, 10)
    powers = range(math.floor(low), 1, 2 if span > 8 else 1)
    ticks = (float(f"{lead}e{power}") for power in powers for lead in leads)
    return [tick for tick in ticks if low <= math.log10(tick) <= min(high, 0)]


def _axis(title: str) -> Plotly:
    look = {"fixedrange": True, "zeroline": False, "gridcolor": "#e9ecef", "tickformat": ",~r"}
    return look | {"title": {"text": _literal(title), "standoff": 10}, "ticklabelstandoff": 4}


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


def _literal(text: str) -> str:
    """Plotly reads tags such as <a> in any text."""
    return html.escape(text, quote=False)
