"""The transition diagram of any system: a column for each number down, and a row for the rest."""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.markov.graph import Graph
from mrpopt.model.fleet import System, crew_size
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, RED, axes, literal

MAX_LEVELS, MAX_ROWS = 12, 6
_LONGEST_NAME, _MOST_ARROWS = 24, 44
_LABEL = (28, 13)  # the width and height of a rate's label, in points
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)  # places for a label on its arrow, best first
_PLATE = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}
_COLOURS = {1: RED, -1: BLUE, 0: GREEN}  # by whether the number down rises, falls or stays

Point = tuple[int, int]


class _Row(NamedTuple):
    """States that differ only in the number down. If rows are too many, the deepest are dropped."""

    depth: int
    height: tuple[int, ...]
    name: str


class _Arrow(NamedTuple):
    ax: Axes
    start: Point
    end: Point
    bend: float

    def point(self, along: float) -> Array:
        """Return a point of the curve in display coordinates, in which Matplotlib bends it."""
        a, b = self.ax.transData.transform([self.start, self.end])
        aside = self.bend * np.array([b[1] - a[1], a[0] - b[0]])
        return np.asarray(a + along * (b - a) + 2 * along * (1 - along) * aside)

    def draw(self, text: str, along: float) -> None:
        ax, start, end, bend = self
        style = {"arrowstyle": "->", "color": _COLOURS[_direction(start, end)]}
        shape = {"shrinkA": 10, "shrinkB": 10, "connectionstyle": f"arc3,rad={bend}"}
        ax.annotate("", end, start, arrowprops=style | shape)

        def on_the_curve(_: object) -> Affine2D:
            return Affine2D().translate(*self.point(along))

        side = {(1, 0): "bottom", (-1, 0): "top"}.get(
            (end[0] - start[0], end[1] - start[1]), "center"
        )
        label: dict[str, Any] = _CENTRED | {"va": side, "bbox": _PLATE, "size": 8, "zorder": 4}
        ax.annotate(text, (0, 0), xycoords=on_the_curve, **label)


def levels_to_draw(system: System, levels: Any) -> range:
    """Check the numbers down that the user asked for, or choose nine around K = R − V."""
    size = system.machines + system.standbys
    if levels is None:
        present = crew_size(system) - system.vacation_size
        is_centred = system.vacation_size and system.repair_cv == 1
        first = max(0, min(present - 4, size - 8)) if is_centred else 0
        return range(first, min(first + 9, size + 1))
    valid = isinstance(levels, range) and levels.step == 1 and 0 <= levels.start < levels.stop
    if not valid or levels.stop > size + 1 or len(levels) > MAX_LEVELS:
        remedy = f"give a range of 1 to {MAX_LEVELS} numbers within 0..{size}"
        raise invalid("levels", levels, remedy)
    return range(levels.start, levels.stop)


def draw_transitions(
    system: System,
    graph: Graph,
    labels: tuple[str, ...],
    shown: range,
    may_trim: bool,
    ax: Axes | None,
) -> Axes:
    """Draw the states of `graph` whose number down is in `shown`.

    `labels` names the parts of a state. With `may_trim`, the highest levels are dropped if their
    arrows would be too many to tell apart.
    """
    failed = graph.column("failed").astype(int).tolist()
    within = [i for i, n in enumerate(failed) if n in shown]
    if "phase" in labels:
        row_of, names = (
            _rows_by_phase(graph, within, labels, system.vacation_size > 0),
            dict[int, str](),
        )
    else:
        row_of, names = _rows_by_state(graph, within)
    rows = sorted(sorted(set(row_of.values()))[:MAX_ROWS], key=lambda row: row.height)
    places = {i: (failed[i], rows.index(row)) for i, row in row_of.items() if row in rows}
    if may_trim and places:
        shown = _legible_levels(graph, places)
        places = {i: place for i, place in places.items() if place[0] in shown}

    title = "Transition rates"
    if system.conditions:
        title += ", before the factors of any condition"
    if (states := sum(failed[i] in shown for i in row_of)) > len(places):
        title += f" ({len(places)} of {states:,} states)"
    ax = axes(ax, title, f"Machines down, of {system.machines + system.standbys:,}", "")
    ax.set(xlim=(shown[0] - 0.5, shown[-1] + 0.5), xticks=shown)
    ax.set_ylim(-0.45 - 0.05 * len(rows), 1.2 * max(len(rows), 2) - 0.8)
    named = {y: row.name for y, row in enumerate(rows) if row.name}
    ax.set_yticks(list(named), list(named.values()), size=10 if len(rows) < 4 else 8)
    ax.grid(False)
    for i, place in places.items():
        _state(ax, place, names.get(i, ""))
    _arrows(ax, _rates(graph, places), only_phases=labels == ("phase", "failed"))
    return ax


def _rows_by_phase(
    graph: Graph, within: list[int], labels: tuple[str, ...], has_vacations: bool
) -> dict[int, _Row]:
    rows = {}
    for i in within:
        phase, _, *rest = graph.states[i]
        if phase == "V" and not has_vacations:
            continue
        more = [f"{x} {name}" for name, x in zip(labels[2:], rest, strict=True) if x]
        words = ", ".join(more).replace("repairers_down", "down").replace("_", " ")
        crew = "group away" if phase == "V" else "group here" if words else "full crew"
        name = f"{crew},\n{words}" if words else crew.replace(" ", "\n")
        rows[i] = _Row(sum(rest), (phase == "V", *rest[::-1]), name)
    return rows


def _rows_by_state(graph: Graph, within: list[int]) -> tuple[dict[int, _Row], dict[int, str]]:
    """Return each state's row, and its name if it needs one.

    If one part of every state is the number down, the other parts name its row.
    """
    failed, states = graph.column("failed")[within].tolist(), [graph.states[i] for i in within]
    parts = [state if isinstance(state, tuple) else (state,) for state in states]
    for place in range(min(map(len, parts), default=0)):
        if [x[place] for x in parts] == failed:
            rests = [x[:place] + x[place + 1 :] for x in parts]
            rows = {x: _Row(y, (y,), _named(x)) for y, x in enumerate(dict.fromkeys(rests))}
            return {i: rows[x] for i, x in zip(within, rests, strict=True)}, {}
    row_of, taken = {}, Counter[float]()
    for i, n in zip(within, failed, strict=True):
        row_of[i] = _Row(taken[n], (taken[n],), "")
        taken[n] += 1
    return row_of, dict(zip(within, map(_named, parts), strict=True))


def _named(parts: tuple[Any, ...]) -> str:
    name = ", ".join(map(str, parts))
    return literal(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "...")


def _rates(graph: Graph, places: dict[int, Point]) -> dict[tuple[Point, Point], float]:
    rates: dict[tuple[Point, Point], float] = defaultdict(float)
    for i, place in places.items():
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            if graph.targets[arc] in places:
                rates[place, places[graph.targets[arc]]] += graph.rates[arc]
    return dict(rates)


def _legible_levels(graph: Graph, places: dict[int, Point]) -> range:
    """Return the levels from the lowest one up to where the arrows become too many."""
    first, last = min(places.values())[0], max(places.values())[0]
    tops = [max(start[0], end[0]) for start, end in _rates(graph, places)]
    while last > first + 2 and sum(top <= last for top in tops) > _MOST_ARROWS:
        last -= 1
    return range(first, last + 1)


def _state(ax: Axes, place: Point, name: str) -> None:
    ax.plot(*place, "o", markersize=17, color="white", markeredgecolor=GREY, zorder=5)
    ax.text(*place, str(place[0]) if place[0] < 100 else "", size=9, zorder=6, **_CENTRED)
    if name:
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "top", "bbox": _PLATE}
        ax.annotate(name, place, (8, -8), size=8, color=GREY, zorder=4, **beside)


def _arrows(ax: Axes, rates: dict[tuple[Point, Point], float], only_phases: bool) -> None:
    arrows = [_Arrow(ax, a, b, _bend(ax, a, b, two_way=(b, a) in rates)) for a, b in rates]
    taken = [ax.transData.transform(place) for place in {x for arc in rates for x in arc}]
    along = {}
    for arrow in sorted(arrows, key=lambda x: math.dist(x.start, x.end)):  # shortest first
        along[arrow] = _clearest(arrow, taken)
        taken.append(arrow.point(along[arrow]))
    for arrow in arrows:
        arrow.draw(f"{rates[arrow.start, arrow.end]:.4g}", along[arrow])

    names = {1: "failure", -1: "repair", 0: "vacation ends" if only_phases else "other change"}
    for direction in sorted({_direction(*arc) for arc in rates}, key=list(names).index):
        ax.plot([], [], color=_COLOURS[direction], label=names[direction])
    if rates:
        ax.legend(loc="upper center", ncols=3, frameon=False)


def _direction(start: Point, end: Point) -> int:
    return int(np.sign(end[0] - start[0]))


def _bend(ax: Axes, start: Point, end: Point, two_way: bool) -> float:
    """An arrow bends if a straight one would meet its opposite, or run through a state."""
    across, up = abs(end[0] - start[0]), abs(end[1] - start[1])
    column, row = ax.transData.transform((1, 1)) - ax.transData.transform((0, 0))
    if up == 0:
        aside = min(0.2 * column, 0.2 * row) if across == 1 else row * (0.44 - 0.4 / across)
    elif across == 0:
        aside = min(0.12 * column, 0.4 * row) * min(up, 2.5) * (two_way or up > 1)
    else:
        return -0.15 if two_way or math.gcd(across, up) > 1 else 0.0
    return float(-2 * aside / math.hypot(across * column, up * row))


def _clearest(arrow: _Arrow, taken: list[Array]) -> float:
    """Return the place on an arrow where its label is furthest from states and other labels."""
    label = np.multiply(_LABEL, arrow.ax.figure.dpi / 72)

    def room(along: float) -> float:
        return float(min(1, (abs(taken - arrow.point(along)) / label).max(axis=1).min()))

    return max(_ALONG, key=room)
