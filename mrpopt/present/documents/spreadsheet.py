"""Tables as CSV files in which a spreadsheet cannot mistake users' text for a formula."""

import re
from typing import TYPE_CHECKING

from mrpopt.present.text.terminal import printable

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that begins like this. Some split cells at semicolons and tabs too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
# Anything but visible ASCII, tabs and line breaks. Of these, `printable` changes only controls.
_UNUSUAL = re.compile(r"[^\t\r\n -~]")


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """Return a table as UTF-8 with a byte-order mark, without which Excel misreads it."""
    cells = table.astype(object).map(_as_text).rename(columns=_as_text)
    return str(cells.to_csv(index=False, lineterminator="\r\n")).encode("utf-8-sig", "replace")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return _FORMULA.sub(r"\1'", _UNUSUAL.sub(lambda match: printable(match[0]), cell))
