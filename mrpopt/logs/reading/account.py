"""The record of how a log was read, and of what happened to each row."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices

_MAX_NAMED = 5  # rows, in a message
REST = "(the rest)"  # a group of many different values, which no filter can select


class Group(NamedTuple):
    """The episodes that have one value in a column."""

    value: str
    outages: int
    mean_downtime: float
    open_ends: int

    @property
    def has_filter(self) -> bool:
        return self.value != REST


class Split(NamedTuple):
    """A column with few distinct values, and the groups of episodes that it defines.

    Attributes:
        of_units: whether each unit stays in one group, so that the groups may be kinds of unit.
        ratio: the longest mean downtime over the shortest, or 1 if the difference may be chance.
    """

    column: str
    groups: tuple[Group, ...]
    of_units: bool
    ratio: float


@dataclass(frozen=True)
class Account:
    """How a log was read. Every row is used, merged into another, or left out for a reason.

    Attributes:
        columns: each role, with the name of the column that was read for it.
        rows: how many rows there are, apart from headers and blank ones.
        unused: each reason, with the numbers of the rows that were left out for it.
        merged: how many outages were merged into another.
        censored: how many episodes are still open at the end of the window.
        notes: what was assumed.
        warnings: what could change the plan.
        splits: the groups among the episodes that could change the plan.
        settings: the complete reading, for reading this log or a later export again.
    """

    columns: tuple[tuple[str, str], ...] = ()
    rows: int = 0
    unused: tuple[tuple[str, tuple[int, ...]], ...] = ()
    merged: int = 0
    censored: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    splits: tuple[Split, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def left_out(self) -> int:
        return sum(len(rows) for _, rows in self.unused)

    @property
    def used(self) -> int:
        return self.rows - self.merged - self.left_out

    def to_dict(self) -> dict[str, Any]:
        """Return the account's part of the output of `mrpopt fit --json`."""
        return {
            "columns": dict(self.columns),
            "used": self.used,
            "splits": [
                {"column": x.column, "groups": [group._asdict() for group in x.groups]}
                for x in self.splits
            ],
            "unused": [{"reason": why, "count": len(i), "rows": i} for why, i in self.unused],
        }


class Ledger:
    """Collects notes, warnings and unused rows during the reading, and then gives an `Account`.

    A row is identified by an index that continues from one sheet to the next. Messages use the
    row's number within its sheet.

    Attributes:
        sheets_chosen: the sheets that were read, if others were skipped.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.sheets_chosen: tuple[str, ...] = ()
        self._sheets: list[str] = []
        self._sheet = self._number = np.zeros(0, dtype=int)
        self._leader: Array | None = None
        self._unused: dict[str, Array] = {}
        self._faults: list[str] = []

    def copy(self) -> "Ledger":
        """Return a copy that shares the arrays, which are never changed in place."""
        arrays = (self._sheet, self._number, self._leader, *self._unused.values())
        return copy.deepcopy(self, {id(x): x for x in (*arrays, *self.notes, *self.warnings)})

    @property
    def rows(self) -> int:
        return len(self._number)

    @property
    def faulty_rows(self) -> int:
        return sum(len(self._unused[reason]) for reason in self._faults)

    def add_sheet(self, sheet: str, numbers: Array) -> Array:
        """Register a sheet's rows, and return their indices."""
        rows = self.rows + np.arange(len(numbers))
        self._sheet = np.r_[self._sheet, np.full(len(rows), len(self._sheets))]
        self._number = np.r_[self._number, numbers]
        self._sheets.append(sheet)
        return rows

    def link(self, rows: Array, leaders: Array) -> None:
        """Link rows to leading rows, such as ends to starts, so that both are left out together."""
        self._leader = np.arange(self.rows)
        self._leader[rows] = leaders

    def leave_out(self, reason: str, rows: Array, which: Array, *, fault: bool = False) -> Array:
        """Record that `rows[which]` are not used, and return a mask of the remaining rows.

        A `fault` is an error in the log, as opposed to an unwanted row. It causes a warning.
        """
        if which.any():
            gone = rows[which]
            if self._leader is not None:
                gone = np.flatnonzero(np.isin(self._leader, gone))
            self._unused[reason] = np.r_[self._unused.get(reason, gone[:0]), gone]
            if fault and reason not in self._faults:
                self._faults.append(reason)
        return ~which

    def describe(self, rows: Array | int) -> str:
        """Describe some rows for the user: "rows 6, 9", or "row 6 of north.csv"."""
        groups = self._by_sheet(np.atleast_1d(rows))
        texts = [list_rows(i) + (f" of {name}" if name else "") for name, i in groups]
        return ", ".join(texts[:_MAX_NAMED]) + (" and more" if len(texts) > _MAX_NAMED else "")

    def reasons(self) -> str:
        return "; ".join(f"{why}: {self.describe(rows)}" for why, rows in self._unused.items())

    def close(self, episodes: int, merged: int, censored: int) -> Account:
        unused = [
            (f"{why}, in {name}" if name else why, tuple(numbers))
            for why, rows in self._unused.items()
            for name, numbers in self._by_sheet(rows)
        ]
        faults = [self._fault_warning(why, episodes) for why in self._faults]
        notes, warnings = (tuple(dict.fromkeys(x)) for x in (self.notes, self.warnings + faults))
        return Account((), self.rows, tuple(unused), merged, censored, notes, warnings)

    def _fault_warning(self, reason: str, episodes: int) -> str:
        rows = self._unused[reason]
        outages = len(rows if self._leader is None else np.unique(self._leader[rows]))
        rise = outages / max(episodes, 1)
        effect = f" If corrected, failures could rise by {rise:.0%}." if rise >= 0.01 else ""
        return notices.LEFT_OUT(reason=reason, rows=self.describe(rows), effect=effect)

    def _by_sheet(self, rows: Array) -> list[tuple[str, list[int]]]:
        """Return the numbers of some rows by sheet. A sheet is named only if there are several."""
        names = self._sheets if len(self._sheets) > 1 else [""]
        sheets, numbers = self._sheet[rows], self._number[rows]
        return [(names[i], np.sort(numbers[sheets == i]).tolist()) for i in np.unique(sheets)]


def list_rows(rows: Sequence[int]) -> str:
    """Return the first few of some row numbers, in words."""
    more = f" and {len(rows) - _MAX_NAMED:,} more" if len(rows) > _MAX_NAMED else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:_MAX_NAMED]))}{more}"
