"""Write sections as a workbook with a sheet for each, in which numbers stay numbers.

XlsxWriter makes the file in memory, so no temporary file is needed.
"""

import io
import itertools
import math
import re
import textwrap
from collections.abc import Iterable, Sequence

import xlsxwriter
from rich.cells import cell_len

from mrpopt._version import __version__
from mrpopt.present.documents.sheet_cells import HEADER, Cells, Style, legal
from mrpopt.present.documents.sheet_charts import CHART_ROWS, Charts, drawable
from mrpopt.present.text.blocks import Block, Failing, Number, Paragraph, Plot, Table
from mrpopt.present.text.wrapping import wrap

_TITLE: Style = {"bold": True, "font_size": 16}
_HEADING: Style = {"bold": True, "font_size": 13, "font_color": "#00578A"}
_TONES: dict[str, Style] = {
    "plain": {},
    "lead": {"bold": True},
    "warning": {"bg_color": "#FDF6E7", "left": 5, "left_color": "#E69F00", "indent": 1},
    "aside": {"font_color": "#555555", "italic": True},
}
_BODY: Style = {"bottom": 1, "bottom_color": "#DDDDDD", "valign": "vcenter"}
_TOTAL: Style = {"bold": True, "top": 1, "valign": "vcenter"}
_FAILS: Style = {"bold": True, "font_color": "#A63D00"}
_PAGE, _NARROWEST, _WIDEST = 92, 10, 48  # widths, in digits
_LONGEST_NUMBER = 24  # characters, with any words that its format adds
_LONG_TABLE = 40  # rows; such a table repeats its header on every printed page
_FONT, _LEADING, _TALLEST = 11, 1.37, 409  # heights, in points; Excel allows no taller row
_LONGEST_NAME = 31  # of a sheet, in characters
_DATA = "Chart data"


def workbook(title: str, sections: Iterable[tuple[str, Iterable[Block | Plot]]]) -> bytes:
    """Return an .xlsx file of these headings and their blocks. Nothing is written to disk.

    A plot with no points to chart is left out, and so is a section with nothing in it.
    """
    contents = [(heading, list(filter(_has_content, blocks))) for heading, blocks in sections]
    contents = [(heading, blocks) for heading, blocks in contents if blocks]
    file = io.BytesIO()
    book = xlsxwriter.Workbook(file, {"in_memory": True})
    book.set_properties({"title": legal(title), "comments": f"Made with mrpopt {__version__}"})
    sheets = [Cells(book, name) for name in _sheet_names([heading for heading, _ in contents])]
    charts = Charts(book, _DATA)
    for cells, (heading, blocks) in zip(sheets, contents, strict=True):
        sheet = _Sheet(cells, _widths([block for block in blocks if isinstance(block, Table)]))
        if cells is sheets[0]:
            sheet.paragraph(title, _TITLE)
        sheet.paragraph(heading, _HEADING)
        for block in blocks:
            if isinstance(block, Paragraph):
                sheet.paragraph(block.text, _TONES[block.tone])
            elif isinstance(block, Table):
                sheet.table(block)
            else:
                sheet.plot(block, charts)
        sheet.set_print_area()
    book.close()
    return file.getvalue()


def _has_content(block: Block | Plot) -> bool:
    return not isinstance(block, Plot) or bool(block.chart and drawable(block.chart))


class _Sheet:
    """A section's sheet, filled from the top."""

    def __init__(self, cells: Cells, widths: list[int]) -> None:
        self._cells, self._widths, self._row = cells, widths, 0
        self._wants_gap = False
        for column, width in enumerate(widths):
            cells.sheet.set_column(column, column, width)
        if sum(widths) > 1.25 * _PAGE:
            cells.sheet.set_landscape()

    def paragraph(self, text: str, style: Style) -> None:
        self._row += self._wants_gap
        last = len(self._widths) - 1
        self._cells.put(self._row, 0, text, {**style, "valign": "vcenter"}, last)
        size = style.get("font_size", _FONT)
        self._end_row(_lines(text, sum(self._widths) * _FONT // size), size, padding=5)
        self._wants_gap = False

    def table(self, table: Table) -> None:
        self._wants_gap = True
        if table.title:
            self.paragraph(table.title, _TONES["lead"])
        self._row += self._wants_gap
        if len(table.rows) > _LONG_TABLE:
            self._cells.sheet.repeat_rows(self._row)
        if any(table.header):
            self._table_row(table.header, table.words, HEADER)
        for row in table.rows:
            self._table_row(row, table.words, _TOTAL if row[0] == "Total" else _BODY)
        self._wants_gap = True

    def plot(self, plot: Plot, charts: Charts) -> None:
        assert plot.chart is not None
        chart = charts.add(plot.description, plot.chart)
        self._cells.sheet.insert_chart(
            self._row + 1, 0, chart, {"description": legal(plot.description)}
        )
        self._row += 1 + CHART_ROWS
        self._wants_gap = True

    def set_print_area(self) -> None:
        """Print every column. LibreOffice would leave out those that hold only merged cells."""
        self._cells.sheet.print_area(0, 0, self._row - 1, len(self._widths) - 1)

    def _table_row(self, row: Sequence[str], words: int, style: Style) -> None:
        for column, cell in enumerate(row):
            side = "left" if column < words else "right"
            emphasis = _FAILS if isinstance(cell, Failing) else {}
            self._cells.put(self._row, column, _fitting(cell), {**style, **emphasis, "align": side})
        self._end_row(max(map(_lines, row, self._widths), default=1), _FONT, padding=2)

    def _end_row(self, lines: int, font_size: int, padding: int) -> None:
        """Set the row's height, because spreadsheets do not fit it to merged cells."""
        self._cells.sheet.set_row(self._row, min(lines * font_size * _LEADING + padding, _TALLEST))
        self._row += 1


def _fitting(cell: str) -> str:
    """Turn a number with many words into text, which wraps where a number would show as ###."""
    return str(cell) if len(cell) > _LONGEST_NUMBER else cell


def _lines(text: str, width: int) -> int:
    """Return how many lines a text needs. A word wider than its cell is broken."""
    return sum(math.ceil(cell_len(line) / width) for line in wrap(legal(text), width)) or 1


def _widths(tables: list[Table]) -> list[int]:
    """Return widths that hold the tables, and one more column if paragraphs need the room."""
    rows = [list(map(_cell_width, row)) for table in tables for row in table.rows]
    rows += [[_heading_width(cell) for cell in table.header] for table in tables]
    columns = itertools.zip_longest(*rows, fillvalue=0)
    widths = [min(max(max(column) + 3, _NARROWEST), _WIDEST) for column in columns]
    return [*widths, _PAGE - sum(widths)] if sum(widths) < _PAGE else widths


def _cell_width(cell: str) -> int:
    """Return a cell's width. A number gets a margin, since bold type and "%" are wide."""
    width = cell_len(legal(cell))
    return math.ceil(1.15 * min(width, _LONGEST_NUMBER)) if isinstance(cell, Number) else width


def _heading_width(heading: str) -> int:
    """Return the width of a heading, which takes two lines if it is long."""
    width = cell_len(heading)
    return width if width <= _NARROWEST + 2 else max(width // 2 + 2, *map(len, heading.split()))


def _sheet_names(headings: list[str]) -> list[str]:
    """Return short, distinct names, with none of the characters that Excel forbids."""
    names: list[str] = []
    taken = {"history", _DATA.casefold()}  # Excel reserves the name "History".
    for heading in headings:
        opening = re.split(":| than ", legal(heading))[0]
        words = re.sub(r"[\[\]*?/\\]", " ", opening)
        for number in itertools.count(1):
            suffix = f" ({number})" if number > 1 else ""
            lines = textwrap.wrap(words, _LONGEST_NAME - len(suffix)) or [""]
            name = (lines[0].strip("' ") or "Sheet") + suffix
            if name.casefold() not in taken:
                break
        names.append(name)
        taken.add(name.casefold())
    return names
