"""Native spreadsheet charts, which read their points from cells."""

import itertools
import math
from typing import Any

from mrpopt.present.documents.sheet_cells import HEADER, Cells, Style, legal
from mrpopt.present.text.blocks import Chart, ChartAxis, Number, Series
from mrpopt.present.text.cells import as_shown

CHART_ROWS = 19
_SIZE = {"width": 640, "height": 20 * CHART_ROWS}  # in pixels; a row is 20 high
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")  # Okabe and Ito's
_GUIDE: Style = {"color": "#666666", "width": 1.25, "dash_type": "dash"}
_MARKERS = ("circle", "diamond", "square", "triangle")
_TITLE, _NAME, _AXES, _POINTS = range(4)  # the rows of the sheet of data


def drawable(chart: Chart) -> list[Series]:
    """Return the series, with only the points that the axes can show."""

    def fits(value: float, axis: ChartAxis) -> bool:
        return math.isfinite(value) and (value > 0 or not axis.log)

    kept = []
    for series in chart.series:
        points = [(x, y) for x, y in series.points if fits(x, chart.x) and fits(y, chart.y)]
        if points:
            kept.append(series._replace(points=points))
    return kept


class Charts:
    """Makes charts, and a sheet with two columns for each of their series.

    Titles and names are read from cells too, because XlsxWriter mistakes some texts for formulas.
    """

    def __init__(self, book: Any, sheet_name: str) -> None:
        self._book, self._name, self._column = book, sheet_name, 0
        self._cells: Cells | None = None

    def add(self, title: str, chart: Chart) -> Any:
        """Return an XlsxWriter chart that is ready to be put on a sheet."""
        native, first = self._book.add_chart({"type": "scatter"}), self._column
        every_series, markers = drawable(chart), itertools.cycle(_MARKERS)
        for series, colour in zip(every_series, itertools.cycle(_COLOURS)):
            column, last = self._store(series, chart), _POINTS + len(series.points) - 1
            style = _dots(colour, next(markers)) if _is_dots(series) else _line(colour, series)
            cells = {
                "name": [self._name, _NAME, column],
                "categories": [self._name, _POINTS, column, last, column],
                "values": [self._name, _POINTS, column + 1, last, column + 1],
            }
            native.add_series(cells | style)
        self._data().put(_TITLE, first, title, {"bold": True}, self._column - 2)
        native.set_title({"name": [self._name, _TITLE, first], "name_font": {"size": 12}})
        native.set_x_axis(_axis(chart.x, [self._name, _AXES, first]))
        native.set_y_axis(_axis(chart.y, [self._name, _AXES, first + 1]))
        native.set_legend({"position": "bottom"} if len(every_series) > 1 else {"none": True})
        native.set_chartarea({"border": {"none": True}})
        native.set_size(_SIZE)
        return native

    def _data(self) -> Cells:
        if self._cells is None:
            self._cells = Cells(self._book, self._name)
            self._cells.sheet.set_landscape()
            self._cells.sheet.freeze_panes(_POINTS, 0)
            self._cells.sheet.set_row(_AXES, 32)
        return self._cells

    def _store(self, series: Series, chart: Chart) -> int:
        """Write a series in the next two columns, and return the first of them."""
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
    """Choose a format that fits the column. "General" would show every digit."""
    fits = axis.pattern != "General" and abs(value) < 1e12
    return Number("", value, axis.pattern) if fits else as_shown(f"{value:.6g}", value)


def _is_dots(series: Series) -> bool:
    return series.style == "markers" or len(series.points) == 1


def _dots(colour: str, shape: str) -> Style:
    paint = {"fill": {"color": colour}, "border": {"color": colour}}
    return {"line": {"none": True}, "marker": {"type": shape, "size": 9, **paint}}


def _line(colour: str, series: Series) -> Style:
    style = _GUIDE if series.style == "dashed" else {"color": colour, "width": 1.75}
    return {"line": style, "marker": {"type": "none"}}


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
