"""The cells of a workbook's sheet, in which users' text can only be text."""

import math
import re
from typing import Any

from mrpopt.present.text.blocks import Number
from mrpopt.present.text.terminal import inert

Style = dict[str, Any]  # XlsxWriter's properties of a format
HEADER: Style = {"bold": True, "bottom": 1, "bg_color": "#E8F1F8", "valign": "bottom"}
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_LONGEST = 32_000  # letters; Excel's limit is a little higher


def legal(text: str) -> str:
    """Text that a cell can hold, with control characters spelt out."""
    text = _NOT_IN_XML.sub("\ufffd", inert(text))
    # XlsxWriter would take this for its own markup, and copy it into the file as it is.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


class Cells:
    """A new sheet, set up to print one page wide. `sheet` is XlsxWriter's."""

    def __init__(self, book: Any, name: str) -> None:
        self._book, self.sheet = book, book.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer("&L&A&RPage &P of &N")
        self.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def put(self, row: int, column: int, cell: str, style: Style, last: int = 0) -> None:
        """Write a cell, which is merged with those as far as the column `last`."""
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
        form = self._book.add_format(style)
        if last > column:
            self.sheet.merge_range(row, column, row, last, "", form)
        write(row, column, value, form)
