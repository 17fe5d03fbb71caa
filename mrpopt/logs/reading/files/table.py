"""Store a log as columns of text."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, quoted, unknown
from mrpopt._files import Upload
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.sheets import choose_sheets
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.containers import open_sheets
from mrpopt.tables.sheet import Sheet, check_rows
from mrpopt.tables.text.cell_types import CellType, column_type
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of

SOURCE = "sheet or file"  # the name of a column that is added to a table of several sheets
_BATCH = 500  # rows
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of text. Each distinct text is stored, and later parsed, only once.

    Attributes:
        values: the texts that occur.
        codes: for each row, the position of its text in `values`.
        unsaved: the address of a formula with no saved value, if the column has one.
    """

    name: str
    values: list[str]
    codes: Array
    unsaved: str | None = None

    @property
    def tags(self) -> Tag:
        return tags_of(self.name)

    @cached_property
    def type(self) -> CellType:
        return column_type(self.values)

    @cached_property
    def blank(self) -> Array:
        return ~self.where(bool)

    def where(self, test: Callable[[str], object]) -> Array:
        """Return a mask of the rows whose text passes a test."""
        passed = np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))
        return np.asarray(passed[self.codes])

    def cell(self, i: Any) -> str:
        return self.values[int(self.codes[i])]

    def pick(self, which: Array) -> "Column":
        kept, codes = np.unique(self.codes[which], return_inverse=True)
        return replace(self, values=[self.values[i] for i in kept.tolist()], codes=codes)


def combined(name: str, parts: Sequence[Column], join: Callable[[Sequence[str]], str]) -> Column:
    """Return one column made from several. `join` combines the cells of one row."""
    rows, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
    texts = (
        [x.values[code] for x, code in zip(parts, row, strict=True)] for row in rows.T.tolist()
    )
    return Column(name, [*map(join, texts)], codes.ravel())


@dataclass(frozen=True)
class LogTable:
    """The rows of all the sheets that have the same header.

    Attributes:
        rows: each row's index in the ledger.
        where: the prefix of an error about this table, if the log has others.
    """

    columns: list[Column]
    rows: Array
    delimiter: str | None
    where: str = ""
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return something that is derived from this table, and compute it only once."""
        if key not in self._cache:
            self._cache[key] = compute()
        return cast(T, self._cache[key])

    def pick(self, which: Array) -> "LogTable":
        if len(rows := self.rows[which]) == len(self.rows):
            return self
        return replace(self, columns=[column.pick(which) for column in self.columns], rows=rows)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {folded(x.name): i for i, x in reversed([*enumerate(self.columns)])}

    def position(self, name: str) -> int:
        if folded(name) not in self._positions:
            raise unknown("column", name, self._positions, [self.listing()])
        return self._positions[folded(name)]

    def positions(self, name: str) -> list[int]:
        """Return the position of one column, or of several written as "System + Node"."""
        return [self.position(part) for part in self._parts(name)]

    def has(self, name: str) -> bool:
        return all(folded(part) in self._positions for part in self._parts(name))

    def _parts(self, name: str) -> list[str]:
        if folded(name) in self._positions:
            return [name]
        return name.split(" + " if " + " in name else "+")

    def listing(self) -> str:
        """Return the first few column names, for a message."""
        more = ", ..." if len(self.columns) > 12 else ""
        return ", ".join(quoted(column.name) for column in self.columns[:12]) + more


def read_tables(logs: Sequence[Any], options: Reading, ledger: Ledger) -> list[LogTable]:
    """Return a table for each distinct header in some files and DataFrames."""
    builders: dict[tuple[str | None, ...], _Builder] = {}
    for number, log in enumerate(logs, 1):
        name = str(log) if isinstance(log, str | os.PathLike | Upload) else f"log {number}"
        with context(f"{name}: " if len(logs) > 1 else ""):
            sheets = open_sheets(log, options.encoding)
            chosen = choose_sheets(sheets, options, ledger, len(logs) == 1 and not options.export)
            if len(sheets) > 1:
                names = ", ".join(quoted(sheet.name) for sheet in chosen[:12])
                file = Path(name).name
                ledger.notes.append(notices.SHEETS_READ(count=len(sheets), file=file, names=names))
            if len(chosen) < len(sheets) and len(logs) == 1:
                ledger.sheets_chosen = tuple(sheet.name for sheet in chosen)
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
        self._overlong: list[Array] = []
        self._places: list[str] = []
        self._labels: list[str] = []
        if first.headless:
            ledger.notes.append(notices.NO_HEADER())

    def add(self, sheet: Sheet, place: str, label: str) -> None:
        width, seen = len(self._names), self._ledger.rows
        numbers: list[int] = []
        overlong: list[int] = []
        while batch := list(itertools.islice(sheet.rows, _BATCH)):
            check_rows(seen := seen + len(batch))
            if batch := [row for row in batch if "".join(row[1]).strip()]:
                numbers += [number for number, _ in batch]
                cells = [row for _, row in batch]
                if sheet.delimiter and max(map(len, cells)) > width:
                    cells = [self._with_whole_remark(row, sheet.delimiter) for row in cells]
                    over = ("".join(row[width:]).strip() for row in cells)
                    overlong += [number for (number, _), x in zip(batch, over, strict=True) if x]
                self._encode(itertools.zip_longest(*cells, fillvalue=""), len(cells))
        self._rows.append(self._ledger.add_sheet(place, np.array(numbers, dtype=int)))
        self._overlong.append(np.isin(numbers, overlong))
        self._places.append(place)
        self._labels.append(label)
        for i, cell in sheet.unsaved.items():
            self._unsaved.setdefault(i, f"{cell} of sheet {quoted(sheet.name)}")

    def _with_whole_remark(self, row: Sequence[str], delimiter: str) -> Sequence[str]:
        """Rejoin a remark in the last cell that was split because it had no quotes."""
        last = len(self._names) - 1
        is_text = len(row) > last > 0 and row[last][:1].isalpha()
        if is_text and tags_of(self._names[last]) & Tag.DETAIL:
            return [*row[:last], delimiter.join(row[last:]).rstrip(delimiter)]
        return row

    def _encode(self, columns: Iterable[Sequence[str]], count: int) -> None:
        padded = itertools.chain(columns, itertools.repeat([""] * count))
        for texts, codes, cells in zip(self._texts, self._codes, padded, strict=False):
            codes.append(np.fromiter(map(texts.__getitem__, cells), np.int32, count))

    def table(self, one_of_several: bool) -> LogTable:
        parts = zip(self._names, self._texts, self._codes, strict=True)
        columns = [
            Column(name, [*map(str.strip, texts)], np.concatenate(codes), self._unsaved.get(i))
            for i, (name, texts, codes) in enumerate(parts)
        ]
        if len(self._rows) > 1:
            sources = np.repeat(np.arange(len(self._rows)), [*map(len, self._rows)])
            columns.append(Column(SOURCE, self._labels, sources))
        where = f"{self._places[0]}: " if one_of_several else ""
        table = LogTable(columns, np.concatenate(self._rows), self._delimiter, where)
        reason, overlong = "it has more cells than the header", np.concatenate(self._overlong)
        return table.pick(self._ledger.leave_out(reason, table.rows, overlong, fault=True))


def _distinct(header: Sequence[str]) -> list[str]:
    """Make the column names unique, so that an option can name each: "Time", "Time 2"."""
    seen: dict[str, int] = defaultdict(int)
    names = []
    for i, cell in enumerate(header, 1):
        name = cell.strip() or f"column {i}"
        seen[folded(name)] += 1
        names.append(name if seen[folded(name)] == 1 else f"{name} {seen[folded(name)]}")
    return names
