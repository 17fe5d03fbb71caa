"""A file's rows of text, and the limits on their size."""

import datetime as dt
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mrpopt.errors import InputError

MAX_MEGABYTES = 500
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000

Row = tuple[int, Sequence[str]]  # its number as the user sees it, and its cells


@dataclass(eq=False)
class Sheet:
    """A CSV file, a sheet of a workbook, or a list of records.

    Attributes:
        header: the names of the columns. None while they are still among the rows.
        name: what distinguishes it from the other sheets of the log.
        row_count: the number of rows if it is known before they are read, and otherwise 0.
        delimiter: the separator, in a CSV file.
        unsaved: by column position, the address of a formula that has no saved value.
        headless: whether the file has no header, so that the names are generated.
        hidden: whether it is a hidden sheet of a workbook.
    """

    rows: Iterator[Row]
    header: list[str] | None = None
    name: str = ""
    row_count: int = 0
    delimiter: str | None = None
    unsaved: dict[int, str] = field(default_factory=dict)
    headless: bool = False
    hidden: bool = False

    def peek(self, count: int) -> list[Row]:
        """Return the next rows without consuming them."""
        head = list(itertools.islice(self.rows, count))
        self.rows = itertools.chain(head, self.rows)
        return head


def too_large_unpacked(megabytes: int) -> InputError:
    return InputError(f"the file unpacks to over the limit of {megabytes} MB: give a smaller one")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows: export a shorter period")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"the log is over the limit of {MAX_COLUMNS:,} columns: remove some")


def as_text(cell: Any) -> str:
    """Return a typed cell as text, without loss. A whole number such as 7.0 becomes "7"."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):  # some writers of Parquet do not mark their text as such
        return cell.decode("utf-8", "replace")
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
