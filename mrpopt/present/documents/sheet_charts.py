"""A workbook's own charts, drawn from cells that hold their points."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from mrpopt.present.documents.sheet_cells import HEADER, Cells, Style, legal
from mrpopt.present.text.blocks import Chart, ChartAxis, Number, Series
from mrpopt.present.text.cells import plain

CHART_ROWS = 19
_SIZE = {"width": 640, "height": 20 * CHART_ROWS}  # pixels, of which a row has 20
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")  # Okabe and Ito's
_GUIDE: Style = {"color": "#666666", "width": 1.25, "dash_type": "dash"}
_MARKERS = ("circle", "diamond", "square", "triangle")
_TITLE, _NAME, _AXES, _POINTS = range(4)  # the rows of the sheet of data


def drawable(chart: Chart) -> list[Series]:
    """The series, with only the points that the axes can show, and with the corners of steps."""

    def fits(value: float, axis: ChartAxis) -> bool:
        return math.isfinite(value) and (value > 0 or not axis.log)

    kept = []
    for series in chart.series:
        points = [(x, y) for x, y in series.points if fits(x, chart.x) and fits(y, chart.y)]
        if points:
            points = list(_stairs(points)) if series.style == "steps" else points
            kept.append(series._replace(points=points))
    return kept


def _stairs(points: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    yield points[0]
    for (_, before), (x, y) in itertools.pairwise(points):
        yield x, before
        yield x, y


class Charts:
    """Makes charts, and a sheet with two columns for each of their series.

    Titles and names are read from cells too, as XlsxWriter takes some texts for formulas.
    """

    def __init__(self, book: Any, sheet_name: str) -> None:
        self._book, self._name, self._column = book, sheet_name, 0
        self._cells: Cells | None = None

    def add(self, title: str, chart: Chart) -> Any:
        """A chart of XlsxWriter's, ready to be put on a sheet."""
        made, first = self._book.add_chart({"type": "scatter"}), self._column
        shown, markers = drawable(chart), itertools.cycle(_MARKERS)
        for series, colour in zip(shown, itertools.cycle(_COLOURS)):
            column, last = self._store(series, chart), _POINTS + len(series.points) - 1
            look = _dots(colour, next(markers)) if _is_dots(series) else _line(colour, series)
            cells = {
                "name": [self._name, _NAME, column],
                "categories": [self._name, _POINTS, column, last, column],
                "values": [self._name, _POINTS, column + 1, last, column + 1],
            }
            made.add_series(cells | look)
        self._data().put(_TITLE, first, title, {"bold": True}, self._column - 2)
        made.set_title({"name": [self._name, _TITLE, first], "name_font": {"size": 12}})
        made.set_x_axis(_axis(chart.x, [self._name, _AXES, first]))
        made.set_y_axis(_axis(chart.y, [self._name, _AXES, first + 1]))
        made.set_legend({"position": "bottom"} if len(shown) > 1 else {"none": True})
        made.set_chartarea({"border": {"none": True}})
        made.set_size(_SIZE)
        return made

    def _data(self) -> Cells:
        if self._cells is None:
            self._cells = Cells(self._book, self._name)
            self._cells.sheet.set_landscape()
            self._cells.sheet.freeze_panes(_POINTS, 0)
            self._cells.sheet.set_row(_AXES, 32)
        return self._cells

    def _store(self, series: Series, chart: Chart) -> int:
        """Write a series in the next two columns, and give the first of them."""
        cells, first = self._data(), self._column
        cells.put(_NAME, first, series.name, {}, first + 1)
        for side, axis in enumerate((chart.x, chart.y)):
            cells.put(_AXES, first + side, axis.title, {**HEADER, "align": "right"})
            for row, point in enumerate(series.points, _POINTS):
                cells.put(row, first + side, _number(point[side], axis), {})
        cells.sheet.set_column(first, first + 1, 18)
        cells.sheet.set_column(first + 2, first + 2, 2)
        self._column += 3
        return first


def _number(value: float, axis: ChartAxis) -> Number:
    """A spreadsheet's "General" format would show every digit."""
    return plain(value) if axis.pattern == "General" else Number("", value, axis.pattern)


def _is_dots(series: Series) -> bool:
    return series.style == "markers" or len(series.points) == 1


def _dots(colour: str, shape: str) -> Style:
    paint = {"fill": {"color": colour}, "border": {"color": colour}}
    return {"line": {"none": True}, "marker": {"type": shape, "size": 9, **paint}}


def _line(colour: str, series: Series) -> Style:
    look = _GUIDE if series.style == "dashed" else {"color": colour, "width": 1.75}
    return {"line": look, "marker": {"type": "none"}}


def _axis(axis: ChartAxis, title: list[object]) -> Style:
    return {
        "name": title,
        "name_font": {"bold": False},
        "num_format": legal(axis.pattern),
        "log_base": 10 if axis.log else None,
        "min": axis.limits[0],
        "max": axis.limits[1],
        "crossing": "min",  # where the other axis crosses this one
        "label_position": "low",
        "line": {"color": "#999999"},
        "major_gridlines": {"visible": True, "line": {"color": "#E6E6E6"}},
    }
