"""The colours, axes and labels that all plots share, and the rendering of a plot to an image."""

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
from mrpopt.present.text.terminal import printable

# Okabe and Ito's colours for colour-blind readers. Lines also differ in dash and marker.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PINK, SKY = "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#555555"
_DASHES = (
    *((), (5, 2), (1, 1.5), (6, 2, 1, 2), (10, 3)),
    *((3, 3), (5, 2, 1, 2, 1, 2), (1, 4), (9, 2, 3, 2)),
)
_SIZE = (7.0, 4.2)
_SHARES = ("fill_rate", "require.fill_rate")  # These "rates" are not per unit of time.
_TIMES = ("require.queue_wait", "require.downtime", "require.mttf")

Drawing = Callable[[Axes], object]


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """Label and style the given axes, or new ones if `ax` is None."""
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
    return ax


def attributes(table: Any, kind: str) -> Any:
    """Return a table's `attrs`, after checking that it came from the function named `kind`."""
    if getattr(table, "attrs", {}).get("kind") != kind:
        raise invalid("table", type(table), f"give the table that `mrpopt.{kind}` returns")
    return table.attrs


def literal(text: str) -> str:
    """Shorten and escape a user's text for use as a label.

    Matplotlib would read "$" as mathematics, and omit a legend entry that starts with "_".
    """
    text = printable(text if len(text) <= 80 else text[:77] + "...")
    text = re.sub(r"(?<!\\)\$", r"\\$", text)
    return f" {text}" if text.startswith("_") else text


def styles() -> Iterator[dict[str, Any]]:
    """Yield a different colour, dash and marker for each line."""
    colours = BLUE, ORANGE, GREEN, PINK, RED, SKY, "black"
    cycles = itertools.cycle(colours), itertools.cycle(_DASHES), itertools.cycle("os^Dv<>PX*")
    for colour, dashes, marker in zip(*cycles, strict=True):
        yield {"color": colour, "dashes": dashes, "marker": marker}


def label(name: str, unit: str | None) -> str:
    """Return the axis label for an input or a measure, with its unit."""
    unit = unit and literal(unit)
    if name.endswith("rate") and name not in _SHARES:
        return f"{name if '.' in name else words.name(name)}, {words.per(unit)}"
    if name in ("cost", "require.budget") or name.startswith("costs."):
        return f"{'Cost' if name == 'cost' else name}, {words.per(unit)}"
    if name.startswith("mean_") or name in _TIMES:
        return f"{name}, in {words.units(unit)}"
    if name in MEASURE_FIELDS and not name.endswith("availability"):
        return words.sentence(words.meaning(name, unit))
    return words.name(name)


def picture(draw: Drawing, kind: str, note: Callable[[str], object] | None = None) -> bytes:
    """Render a plot as "png", "svg" or "pdf", without opening a window.

    `note` receives a message if no installed font has some of the characters. An SVG needs no such
    message, because it then keeps its text for the viewer's fonts to draw.
    """
    file = io.BytesIO()
    with rc_context(SETTINGS), quiet_fonts(), warnings.catch_warnings(action="ignore"):
        figure = Figure(_SIZE, layout="constrained")
        draw(figure.add_subplot())
        missing = make_legible(figure)
        with rc_context({"svg.fonttype": "none" if missing else "path"}):
            figure.savefig(file, format=kind, dpi=130)
    if missing and note and kind != "svg":
        note(
            f"No installed font has the letters {missing[:20]}, so figures show boxes for them. "
            "Install a font that does, such as one of the Noto family."
        )
    return file.getvalue()
