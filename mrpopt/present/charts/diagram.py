"""Draw a transition diagram, with each label clear of the states and of the other labels."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from mrpopt._arrays import Array
from mrpopt.model.fleet import System
from mrpopt.model.labelled_chain import LabelledChain
from mrpopt.model.symbols import Terms, fields_in, sum_at
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, RED, axes, literal
from mrpopt.present.charts.diagram_layout import Layout, Point
from mrpopt.present.charts.lettering import make_legible
from mrpopt.present.text.formulas import formula, symbols_for

# Sizes are in points.
_FONT_SIZE, _STATE_DIAMETER, _LABEL_GAP = 8, 17, 3
_MIN_CELL = (54, 72)  # The least width and height around each state.
_MARGINS = (100, 120)  # The width and height that the axes' labels and the legend take.
# Where a label may stand, as a share of its arrow's length. The middle is tried first.
_LABEL_POSITIONS = [0.5 + sign * step / 25 for step in range(9) for sign in (-1, 1)][1:]
_BACKGROUND = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}
_COLOURS = {1: RED, -1: BLUE, 0: GREEN}  # The key is the sign of the change in the number down.


class _Arrow(NamedTuple):
    """A transition. `direction` is the sign of the change in the number down."""

    start: Point
    end: Point
    direction: int
    text: str
    bend: float = 0.0

    def label_at(self, ax: Axes, along: float) -> Array:
        """Return the label's centre in display coordinates, where Matplotlib bends the arrow."""
        a, b = ax.transData.transform([self.start, self.end])
        offset = self.bend * np.array([b[1] - a[1], a[0] - b[0]])
        step = self.end[0] - self.start[0]
        is_short = abs(step) == 1 and self.start[1] == self.end[1]  # A label would cover it.
        lift = is_short * step * (_text_size(self.text)[1] / 2 + 2) * ax.figure.dpi / 72
        return np.asarray(a + along * (b - a) + 2 * along * (1 - along) * offset + (0, lift))

    def draw(self, ax: Axes, along: float) -> None:
        style = {"arrowstyle": "->", "color": _COLOURS[self.direction]}
        shape = {"shrinkA": 10, "shrinkB": 10, "connectionstyle": f"arc3,rad={self.bend}"}
        ax.annotate("", self.end, self.start, arrowprops=style | shape)

        def on_the_curve(_: object) -> Affine2D:
            return Affine2D().translate(*self.label_at(ax, along))

        text_style: dict[str, Any] = _CENTRED | {
            "bbox": _BACKGROUND,
            "size": _FONT_SIZE,
            "zorder": 4,
        }
        ax.annotate(self.text, (0, 0), xycoords=on_the_curve, **text_style)


def draw_transitions(
    system: System,
    chain: LabelledChain,
    layout: Layout,
    chosen: Mapping[str, str] | None,
    ax: Axes | None,
) -> Axes:
    """Draw the states of `layout`. A figure that holds nothing else is sized to fit the labels.

    `chosen` holds the symbols that the user gave for any fields.
    """
    places = layout.places
    rates = {arc: x for arc, x in chain.rates.items() if arc[0] in places and arc[1] in places}
    symbols = symbols_for(chain.rates.values(), chosen)
    arrows = [
        _Arrow(places[a], places[b], int(np.sign(chain.failed[b] - chain.failed[a])), text)
        for (a, b), text in ((arc, _label(terms, symbols)) for arc, terms in rates.items())
    ]
    ax = _axes(system, layout, ax)
    if len(ax.figure.axes) == 1:
        _fit_figure(ax, layout, arrows)
    _draw_key(ax, arrows, symbols, only_phases=chain.labels == ("phase", "failed"))
    make_legible(ax)
    if isinstance(ax.figure, Figure):
        ax.figure.draw_without_rendering()  # This fixes the position of the axes.
    boxes = [box for state, at in places.items() for box in _draw_state(ax, at, layout, state)]
    pairs = {(arrow.start, arrow.end) for arrow in arrows}
    arrows = [x._replace(bend=_bend(ax, x, two_way=(x.end, x.start) in pairs)) for x in arrows]
    along = {}
    for arrow in sorted(arrows, key=lambda x: math.dist(x.start, x.end)):  # Short arrows go first.
        along[arrow] = _label_position(ax, arrow, np.array(boxes))
        boxes.append((*arrow.label_at(ax, along[arrow]), *_text_size(arrow.text)))
    for arrow in arrows:
        arrow.draw(ax, along[arrow])
    return ax


def _label(terms: Terms, symbols: Mapping[str, str]) -> str:
    return f"${formula(terms, symbols)}$" if any(fields_in(terms)) else f"{sum_at(terms, {}):.4g}"


@functools.lru_cache(maxsize=1024)
def _text_size(text: str) -> tuple[float, float]:
    font, is_formula = FontProperties(size=_FONT_SIZE), text.startswith("$")
    width, height, _ = text_to_path.get_text_width_height_descent(text, font, is_formula)
    return width, max(height, _FONT_SIZE) + 1


def _axes(system: System, layout: Layout, ax: Axes | None) -> Axes:
    title, drawn = "Transition rates", len(layout.places)
    if system.conditions:
        title += ", before the factors of any condition"
    if layout.left_out:
        title += f" ({drawn} of {drawn + layout.left_out:,} states)"
    down = f"Machines down, of {system.machines + system.standbys:,}"
    ax = axes(ax, title, down if layout.by_failed else "Moves from the start", "")
    columns, rows = sorted({x for x, _ in layout.places.values()}) or [0], len(layout.rows)
    ax.set(xlim=(columns[0] - 0.5, columns[-1] + 0.5), xticks=columns, ylim=(-0.6, rows - 0.4))
    named = {
        y: "\n".join(map(literal, name.splitlines())) for y, name in enumerate(layout.rows) if name
    }
    ax.set_yticks(list(named), list(named.values()), size=10 if rows < 4 else 8)
    ax.set_ylabel("Rest of the state" if named else "")
    ax.grid(False)
    return ax


def _fit_figure(ax: Axes, layout: Layout, arrows: list[_Arrow]) -> None:
    """Give each state more room the wider its labels are, and the more arrows it has."""
    widest = max((_text_size(arrow.text)[0] for arrow in arrows), default=0)
    crowding = max(len(arrows) / max(len(layout.places), 1) / 2, 1)
    widest += max((_text_size(name)[0] for name in layout.names.values()), default=0)
    cell = crowding * np.maximum((widest + _STATE_DIAMETER + 4 * _LABEL_GAP, 0), _MIN_CELL)
    spans = np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())
    if isinstance(figure := ax.figure, Figure):
        figure.set_size_inches(*np.maximum((cell * spans + _MARGINS) / 72, (6.4, 3)))


def _draw_key(
    ax: Axes, arrows: list[_Arrow], symbols: Mapping[str, str], only_phases: bool
) -> None:
    names = {1: "failure", -1: "repair", 0: "vacation ends" if only_phases else "other change"}
    for direction in (x for x in names if x in {arrow.direction for arrow in arrows}):
        ax.plot([], [], color=_COLOURS[direction], label=names[direction])
    if arrows:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=9)
    meanings = [f"${symbol}$: {name.replace('_', ' ')}" for name, symbol in symbols.items()]
    lines = [",   ".join(meanings[start : start + 3]) for start in range(0, len(meanings), 3)]
    ax.set_xlabel("\n".join([ax.get_xlabel(), *lines]))


def _draw_state(ax: Axes, place: Point, layout: Layout, state: Any) -> list[tuple[float, ...]]:
    """Draw a state, and return the centre and the size of each box that it covers."""
    number = str(place[0]) if layout.by_failed and place[0] < 100 else ""
    ax.plot(*place, "o", markersize=_STATE_DIAMETER, color="white", markeredgecolor=GREY, zorder=5)
    ax.text(*place, number, size=9, zorder=6, **_CENTRED)
    centre = ax.transData.transform(place)
    boxes = [(*centre, _STATE_DIAMETER, _STATE_DIAMETER)]
    if name := layout.names.get(state):
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "top", "bbox": _BACKGROUND}
        ax.annotate(literal(name), place, (8, -8), size=_FONT_SIZE, color=GREY, zorder=4, **beside)
        size = np.array(_text_size(literal(name)))
        boxes.append((*centre + (8 + size / 2) * (1, -1) * ax.figure.dpi / 72, *size))
    return boxes


def _bend(ax: Axes, arrow: _Arrow, two_way: bool) -> float:
    """Return an arrow's curvature, which keeps it clear of its opposite and of other states."""
    across, up = abs(arrow.end[0] - arrow.start[0]), abs(arrow.end[1] - arrow.start[1])
    column, row = ax.transData.transform((1, 1)) - ax.transData.transform((0, 0))
    if up == 0:
        offset = 0.12 * min(column, row) if across == 1 else row * (0.52 - 0.4 / across)
    elif across == 0:
        offset = min(0.12 * column, 0.4 * row) * min(up, 2.5) * (two_way or up > 1)
    else:
        return -0.15 if two_way or math.gcd(across, up) > 1 else 0.0
    return float(-2 * offset / math.hypot(across * column, up * row))


def _label_position(ax: Axes, arrow: _Arrow, boxes: Array) -> float:
    """Return the position along an arrow at which its label overlaps the boxes least."""
    needed = ((boxes[:, 2:] + _text_size(arrow.text)) / 2 + _LABEL_GAP) * ax.figure.dpi / 72

    def clearance(along: float) -> float:
        distances = abs(boxes[:, :2] - arrow.label_at(ax, along))
        return float(min(1, (distances / needed).max(axis=1).min()))

    return max(_LABEL_POSITIONS, key=clearance)
