"""Tables as CSV files in which text stays text."""

import re
from typing import TYPE_CHECKING

from mrpopt._files import PathLike, write_text
from mrpopt.present.text.terminal import inert

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that begins like this. Some split cells at semicolons and tabs too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_CONTROLS = re.compile(r"[^\t\r\n -~]")  # of which `inert` keeps those that are letters


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    cells = table.astype(object).map(_defused).rename(columns=_defused)
    write_text(path, cells.to_csv(index=False, lineterminator="\r\n"), "utf-8-sig")


def _defused(cell: object) -> object:
    return (
        _FORMULA.sub(r"\1'", _CONTROLS.sub(lambda x: inert(x[0]), cell))
        if isinstance(cell, str)
        else cell
    )
