"""Write the cells of a worksheet, so that users' text never becomes a formula or a link."""

import functools
import math
import re
from typing import Any

from mrpopt.present.text.blocks import Number
from mrpopt.present.text.terminal import printable

Style = dict[str, Any]  # XlsxWriter's properties of a format
HEADER: Style = {"bold": True, "bottom": 1, "bg_color": "#E8F1F8", "valign": "bottom"}
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_LONGEST = 32_000  # characters; Excel's limit is a little higher
_A4 = 9  # Excel's number for that size of paper


def legal(text: str) -> str:
    """Return text that a cell can hold, with control characters written as escapes."""
    text = _NOT_IN_XML.sub("\ufffd", printable(text))
    # XlsxWriter would take this for its own markup, and copy it into the file as it is.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


class Cells:
    """A new sheet that prints on A4, one page wide. `sheet` is XlsxWriter's worksheet."""

    def __init__(self, book: Any, name: str) -> None:
        self.sheet = book.add_worksheet(name)
        # A format takes much memory, so cells of the same style share one.
        self._format = functools.cache(lambda **style: book.add_format(style))
        self.sheet.set_paper(_A4)
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer("&L&A&RPage &P of &N")
        self.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def put(self, row: int, column: int, cell: str, style: Style, last: int = 0) -> None:
        """Write a cell, and merge it with its neighbours up to the column `last`."""
        value: float | str | None
        if isinstance(cell, Number) and math.isfinite(cell.value):
            write, value = self.sheet.write_number, float(cell.value)
            style = {**style, "num_format": legal(cell.pattern)}
        elif cell:
            # The prefix keeps it text even after someone has edited the cell.
            write, value = self.sheet.write_string, legal(cell)
            style = {**style, "text_wrap": True, "quote_prefix": cell.lstrip()[:1] in tuple("=+-@")}
        else:
            write, value = self.sheet.write_blank, None
        cell_format = self._format(**style)
        if last > column:
            self.sheet.merge_range(row, column, row, last, "", cell_format)
        write(row, column, value, cell_format)
