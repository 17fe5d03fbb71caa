"""What every plot shares: colours, labels, and the way to a file."""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrpopt._checks import invalid
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.present.charts.lettering import SETTINGS, make_legible, quiet_fonts
from mrpopt.present.text import words
from mrpopt.present.text.terminal import inert

# Okabe and Ito's colours for colour-blind readers. Dashes and markers repeat the distinction.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PINK, SKY = "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#555555"
_SIZE = (7.0, 4.2)
_SHARES = ("fill_rate", "require.fill_rate")  # called rates, but not per unit of time
_TIMES = ("require.queue_wait", "require.downtime", "require.mttf")

Drawing = Callable[[Axes], object]


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """Labelled axes: those given, or new ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
    ax.set_title(literal(title), loc="left")
    ax.set(xlabel=literal(x), ylabel=literal(y), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6")
    make_legible(ax)
    return ax


def with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=9)
    make_legible(ax)
    return ax


def attributes(table: Any, kind: str) -> Any:
    """Those of a table, if it is the one that the function `kind` returns."""
    if getattr(table, "attrs", {}).get("kind") != kind:
        raise invalid("table", type(table), f"give the table that `mrpopt.{kind}` returns")
    return table.attrs


def literal(text: str) -> str:
    """Users' text as a label: short, and not read as mathematics or as a hidden legend entry."""
    text = inert(text if len(text) <= 80 else text[:77] + "...")
    text = re.sub(r"(?<!\\)\$", r"\\$", text)
    return f" {text}" if text.startswith("_") else text


def styles() -> Iterator[dict[str, Any]]:
    """A look for each of several lines."""
    colours = itertools.cycle((BLUE, ORANGE, GREEN, PINK, RED, SKY, "black"))
    dashes, markers = itertools.cycle(("-", "--", "-.", ":")), itertools.cycle("os^Dv")
    while True:
        yield {"color": next(colours), "linestyle": next(dashes), "marker": next(markers)}


def label(name: str, unit: str | None) -> str:
    """The name of an input or a measure, with its unit."""
    unit = unit and literal(unit)
    if name.endswith("rate") and name not in _SHARES:
        return f"{words.NAMES.get(name, name)}, {words.per(unit)}"
    if name in ("cost", "require.budget") or name.startswith("costs."):
        return f"{'Cost' if name == 'cost' else name}, {words.per(unit)}"
    if name.startswith("mean_") or name in _TIMES:
        return f"{name}, in {words.units(unit)}"
    if name in MEASURE_FIELDS and not name.endswith("availability"):
        meaning = words.meaning(name, unit)
        return meaning[0].upper() + meaning[1:]
    return words.name(name)


def picture(draw: Drawing, kind: str, note: Callable[[str], object] | None = None) -> bytes:
    """A plot as a "png", an "svg" or a "pdf", drawn with no window.

    `note` is told of any letters that no installed font has. An SVG leaves those to its viewer.
    """
    file = io.BytesIO()
    with rc_context(SETTINGS), quiet_fonts(), warnings.catch_warnings(action="ignore"):
        figure = Figure(_SIZE, layout="constrained")
        draw(figure.add_subplot())
        lacking = make_legible(figure)
        with rc_context({"svg.fonttype": "none" if lacking else "path"}):
            figure.savefig(file, format=kind, dpi=130)
    if lacking and note and kind != "svg":
        note(
            f"No installed font has the letters {lacking[:20]}, so figures show boxes for them. "
            "Install a font that does, such as one of the Noto family."
        )
    return file.getvalue()
