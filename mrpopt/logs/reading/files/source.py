"""Open a log's files once, so that trying several readings costs little."""

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from mrpopt._checks import context, invalid
from mrpopt._files import PathLike, Upload, read_bytes
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import LogTable, read_tables
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.tidying import printed, reshape
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import MAX_MEGABYTES

if TYPE_CHECKING:
    import pandas as pd

Logs: TypeAlias = "PathLike | Upload | OpenLog | pd.DataFrame | Sequence[PathLike | pd.DataFrame]"


class Tables(NamedTuple):
    """A log's rows of data.

    Attributes:
        tables: two versions of each table: as written, for the filters, and reshaped, for reading.
        export: a fingerprint of this export, from its length and its first and last rows.
    """

    tables: list[tuple[LogTable, LogTable]]
    ledger: Ledger
    export: str


class OpenLog:
    """One log, or several that are read as one. It is accepted wherever a path is."""

    def __init__(self, log: Any) -> None:
        self._logs = list(log) if isinstance(log, list | tuple) else [log]
        paths = [str(x) for x in self._logs if isinstance(x, str | os.PathLike | Upload)]
        frames = sum(hasattr(x, "itertuples") for x in self._logs)
        if not self._logs or len(paths) + frames < len(self._logs):
            raise invalid("log", log, "give a file's path or a DataFrame, or a list of them")
        self.where = f"{paths[0]}: " if paths and len(self._logs) == 1 else ""
        self.name = ", ".join(Path(path).stem for path in paths)[:150]
        self._opened: dict[tuple[Any, ...], Tables] = {}

    @classmethod
    def of(cls, log: Logs) -> "OpenLog":
        return log if isinstance(log, OpenLog) else cls(log)

    @cached_property
    def sheets(self) -> list[str]:
        """The names of the sheets of its workbooks and archives."""
        with suppress(InputError):
            return [sheet.name for log in self._logs for sheet in open_sheets(log) if sheet.name]
        return []

    def tables(self, reading: Reading) -> Tables:
        """Return the tables, with a fresh copy of the ledger."""
        key: tuple[Any, ...] = reading.sheet, reading.encoding, reading.numbers == "plain"
        names = reading.named_columns.values()
        # Named columns help to find the header, so open the file again if any of them is missing.
        known = self._opened.get(key)
        if known and not all(tidy.has(name) for _, tidy in known.tables for name in names):
            key += tuple(names)
        if key not in self._opened:
            self._opened[key] = self._open(reading)
        return self._opened[key]._replace(ledger=self._opened[key].ledger.copy())

    def _open(self, reading: Reading) -> Tables:
        for i, log in enumerate(self._logs):
            if isinstance(log, str | os.PathLike) and not Path(log).is_file():
                with context("" if self.where else f"{log}: "):  # a pipe can be read only once
                    self._logs[i] = Upload(str(log), read_bytes(log, MAX_MEGABYTES))
        ledger = Ledger()
        tables = read_tables(self._logs, reading, ledger)
        outer = [x.cell(i) for t in tables for x in t.columns for i in (0, -1) if x.codes.size]
        export = f"{ledger.rows} rows, {zlib.crc32(ascii(outer).encode()):08x}"
        tables = [printed.data_rows(table, reading, ledger) for table in tables]
        return Tables([(x, reshape.reshaped(x, reading)) for x in tables], ledger, export)
