"""What every plot shares: colours, labels, and the way to a file."""

import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrpopt.present import words
from mrpopt.present.terminal import inert

# Okabe and Ito's colours for colour-blind readers. Dashes and markers repeat the distinction.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PINK, SKY = "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#555555"
_SIZE = (7.0, 4.2)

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
    return ax


def literal(text: str) -> str:
    """Users' text as a label: short, and not read as mathematics or as a hidden legend entry."""
    text = inert(text if len(text) <= 80 else text[:77] + "...").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def styles() -> Iterator[dict[str, Any]]:
    """A look for each of several lines."""
    colours = itertools.cycle((BLUE, ORANGE, GREEN, PINK, RED, SKY, "black"))
    dashes, markers = itertools.cycle(("-", "--", "-.", ":")), itertools.cycle("os^Dv")
    while True:
        yield {"color": next(colours), "linestyle": next(dashes), "marker": next(markers)}


def label(name: str, unit: str | None) -> str:
    """The name of an input or a measure, with its unit."""
    if name.endswith("rate"):
        return f"{words.NAMES.get(name, name)}, {words.per(unit)}"
    if name in ("cost", "require.budget") or name.startswith("costs."):
        return f"{'Cost' if name == 'cost' else name}, {words.per(unit)}"
    if name.startswith("mean_") or name == "require.queue_wait":
        return f"{name}, in {words.units(unit)}"
    if name in words.MEASURES and not name.endswith("availability"):
        return words.meaning(name, unit).capitalize()
    return words.NAMES.get(name, name.replace("_", " ").capitalize())


def picture(draw: Drawing, kind: str) -> bytes:
    """A plot as a "png" or an "svg", drawn with no window and no global state."""
    figure, file = Figure(_SIZE, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # such as a name's letter that the font lacks
        draw(figure.add_subplot())
        figure.savefig(file, format=kind, dpi=130)
    return file.getvalue()
