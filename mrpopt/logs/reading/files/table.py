"""A log as columns of text."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, shown, unknown
from mrpopt._files import Upload
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.choice import logs_among
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Sheet, check_rows
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of

SOURCE = "sheet or file"  # the name of the column that a table of several sheets gains
_BATCH = 500  # rows


@dataclass(frozen=True, eq=False)
class Column:
    """Each text is kept, and later read, only once.

    Attributes:
        values: the texts that occur.
        codes: for each row, the position of its text in `values`.
        unsaved: a cell whose formula has no value, if there is one.
    """

    name: str
    values: list[str]
    codes: Array
    unsaved: str | None = None

    @property
    def tags(self) -> Tag:
        return tags_of(self.name)

    @cached_property
    def blank(self) -> Array:
        return ~self.where(bool)

    def where(self, test: Callable[[str], object]) -> Array:
        """A mask of the rows whose text passes a test."""
        passed = np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))
        return np.asarray(passed[self.codes])

    def cell(self, at: Any) -> str:
        return self.values[int(self.codes[at])]

    def pick(self, which: Array) -> "Column":
        kept, codes = np.unique(self.codes[which], return_inverse=True)
        return replace(self, values=[self.values[at] for at in kept.tolist()], codes=codes)


def combined(name: str, parts: Sequence[Column], spell: Callable[[Sequence[str]], str]) -> Column:
    """One column out of several. `spell` gives its text for theirs."""
    rows, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
    texts = (
        [x.values[code] for x, code in zip(parts, row, strict=True)] for row in rows.T.tolist()
    )
    return Column(name, [*map(spell, texts)], codes.ravel())


@dataclass(frozen=True)
class LogTable:
    """The sheets that have one header, as one.

    Attributes:
        rows: each row's index in the ledger.
        where: the beginning of an error about this table, if the log has others.
    """

    columns: list[Column]
    rows: Array
    delimiter: str | None
    where: str = ""

    def pick(self, which: Array) -> "LogTable":
        if len(rows := self.rows[which]) == len(self.rows):
            return self
        return replace(self, columns=[column.pick(which) for column in self.columns], rows=rows)

    def position(self, name: str) -> int:
        names = [folded(column.name) for column in self.columns]
        if folded(name) not in names:
            raise unknown("column", name, names, [self.listing()])
        return names.index(folded(name))

    def positions(self, name: str) -> list[int]:
        """Of one column, or of several written as "System + Node"."""
        whole = any(folded(column.name) == folded(name) for column in self.columns)
        return [self.position(part) for part in ([name] if whole else name.split("+"))]

    def listing(self) -> str:
        more = ", ..." if len(self.columns) > 12 else ""
        return ", ".join(shown(column.name) for column in self.columns[:12]) + more


def read_tables(logs: Sequence[Any], options: Reading, ledger: Ledger) -> list[LogTable]:
    """`logs` are paths and DataFrames."""
    builders: dict[tuple[str | None, ...], _Builder] = {}
    for number, log in enumerate(logs, 1):
        name = str(log) if isinstance(log, str | os.PathLike | Upload) else f"log {number}"
        with context(f"{name}: " if len(logs) > 1 else ""):
            sheets = open_sheets(log, options.encoding)
            chosen = logs_among(sheets, options, ledger)
            if len(sheets) > 1:
                names = ", ".join(shown(sheet.name) for sheet in chosen[:12])
                ledger.notes.append(
                    f"Of {len(sheets)} sheets in {Path(name).name}, read: {names} (--sheet)."
                )
            for sheet in chosen:
                parts = [name] if len(logs) > 1 else []
                parts += [f"sheet {sheet.name}"] if len(chosen) > 1 else []
                form = (sheet.delimiter, *map(folded, sheet.header or []))
                builder = builders.setdefault(form, _Builder(sheet, ledger))
                builder.add(sheet, ", ".join(parts), sheet.name if len(chosen) > 1 else name)
    return [builder.table(len(builders) > 1) for builder in builders.values()]


class _Builder:
    """Gathers the rows of sheets with one header."""

    def __init__(self, first: Sheet, ledger: Ledger) -> None:
        self._ledger, self._delimiter = ledger, first.delimiter
        self._names = _distinct(first.header or [])
        self._texts: list[dict[str, int]] = [
            defaultdict(itertools.count().__next__) for _ in self._names
        ]
        self._codes: list[list[Array]] = [[np.zeros(0, np.int32)] for _ in self._names]
        self._unsaved: dict[int, str] = {}
        self._rows: list[Array] = []
        self._spilt: list[Array] = []
        self._places: list[str] = []
        self._labels: list[str] = []
        if first.headless:
            ledger.notes.append("There is no header, so the columns go by their numbers.")

    def add(self, sheet: Sheet, place: str, label: str) -> None:
        width, seen = len(self._names), self._ledger.rows
        numbers: list[int] = []
        spilt: list[int] = []
        while batch := list(itertools.islice(sheet.rows, _BATCH)):
            check_rows(seen := seen + len(batch))
            if batch := [row for row in batch if "".join(row[1]).strip()]:
                numbers += [number for number, _ in batch]
                cells = [row for _, row in batch]
                if sheet.delimiter and max(map(len, cells)) > width:
                    cells = [self._with_whole_remark(row, sheet.delimiter) for row in cells]
                    over = ("".join(row[width:]).strip() for row in cells)
                    spilt += [number for (number, _), x in zip(batch, over, strict=True) if x]
                self._encode(itertools.zip_longest(*cells, fillvalue=""), len(cells))
        self._rows.append(self._ledger.enter(place, np.array(numbers, dtype=int)))
        self._spilt.append(np.isin(numbers, spilt))
        self._places.append(place)
        self._labels.append(label)
        for at, cell in sheet.unsaved.items():
            self._unsaved.setdefault(at, f"{cell} of sheet {shown(sheet.name)}")

    def _with_whole_remark(self, row: Sequence[str], delimiter: str) -> Sequence[str]:
        """A row whose last cell is a remark that was split, for want of quotes, put right."""
        last = len(self._names) - 1
        if (
            len(row) > last > 0
            and row[last][:1].isalpha()
            and tags_of(self._names[last]) & Tag.DETAIL
        ):
            return [*row[:last], delimiter.join(row[last:]).rstrip(delimiter)]
        return row

    def _encode(self, columns: Iterable[Sequence[str]], count: int) -> None:
        padded = itertools.chain(columns, itertools.repeat([""] * count))
        for texts, codes, cells in zip(self._texts, self._codes, padded, strict=False):
            codes.append(np.fromiter(map(texts.__getitem__, cells), np.int32, count))

    def table(self, one_of_several: bool) -> LogTable:
        columns = [
            Column(name, [*map(str.strip, texts)], np.concatenate(codes), self._unsaved.get(at))
            for at, (name, texts, codes) in enumerate(
                zip(self._names, self._texts, self._codes, strict=True)
            )
        ]
        if len(self._rows) > 1:
            sources = np.repeat(np.arange(len(self._rows)), [*map(len, self._rows)])
            columns.append(Column(SOURCE, self._labels, sources))
        where = f"{self._places[0]}: " if one_of_several else ""
        table = LogTable(columns, np.concatenate(self._rows), self._delimiter, where)
        reason, spilt = "there are more cells than the header has", np.concatenate(self._spilt)
        return table.pick(self._ledger.leave_out(reason, table.rows, spilt, fault=True))


def _distinct(header: Sequence[str]) -> list[str]:
    """Names by which an option can tell the columns apart: "Time", "Time 2"."""
    seen: dict[str, int] = defaultdict(int)
    names = []
    for at, cell in enumerate(header, 1):
        name = cell.strip() or f"column {at}"
        seen[folded(name)] += 1
        names.append(name if seen[folded(name)] == 1 else f"{name} {seen[folded(name)]}")
    return names
