"""How a log was read, and what became of each of its rows."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices

_MOST_NAMED = 5  # rows, in a message
REST = "(the rest)"  # a group of many values, which no filter names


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
    """A column of few values, with its groups.

    Attributes:
        of_units: whether each unit stays in one group, which may then be its kind.
        ratio: the longest mean downtime over the shortest, or 1 if chance could account for it.
    """

    column: str
    groups: tuple[Group, ...]
    of_units: bool
    ratio: float


@dataclass(frozen=True)
class Account:
    """Every row is used, merged into another, or left out for a reason.

    Attributes:
        columns: each role, with the name of the column that was read for it.
        rows: how many rows there are, apart from headers and blank ones.
        unused: each reason, with the numbers of the rows that were left out for it.
        merged: how many outages were merged into another.
        censored: how many episodes are still open at the end of the window.
        notes: what was assumed.
        warnings: what could change the plan.
        splits: the groups among the episodes that could change the plan.
        settings: the complete reading, with which this log or a later export is read again.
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
        """Return the keys of `mrpopt fit --json` that only the account has."""
        return {
            "columns": dict(self.columns),
            "used": self.used,
            "splits": [
                {"column": x.column, "groups": [group._asdict() for group in x.groups]}
                for x in self.splits
            ],
            "unused": [{"reason": why, "count": len(at), "rows": at} for why, at in self.unused],
        }


class Ledger:
    """The account while it is being written.

    A row is identified here by an index, which runs on from one sheet to the next. Messages use
    its number in its sheet.

    Attributes:
        sheets_chosen: the sheets that were read, if others were passed over.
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

    def enter(self, sheet: str, numbers: Array) -> Array:
        """Register a sheet's rows, and return their indices."""
        rows = self.rows + np.arange(len(numbers))
        self._sheet = np.r_[self._sheet, np.full(len(rows), len(self._sheets))]
        self._number = np.r_[self._number, numbers]
        self._sheets.append(sheet)
        return rows

    def tie(self, rows: Array, leaders: Array) -> None:
        """Leave out some rows whenever others are, as an outage's end goes with its start."""
        self._leader = np.arange(self.rows)
        self._leader[rows] = leaders

    def leave_out(self, reason: str, rows: Array, which: Array, *, fault: bool = False) -> Array:
        """Account for some of `rows`, and return a mask of the others.

        A `fault` is a row that is wrong and not just unwanted. It draws a warning.
        """
        if which.any():
            gone = rows[which]
            if self._leader is not None:
                gone = np.flatnonzero(np.isin(self._leader, gone))
            self._unused[reason] = np.r_[self._unused.get(reason, gone[:0]), gone]
            if fault and reason not in self._faults:
                self._faults.append(reason)
        return ~which

    def named(self, rows: Array | int) -> str:
        """Return some rows as the user knows them: "rows 6, 9", or "row 6 of north.csv"."""
        groups = self._by_sheet(np.atleast_1d(rows))
        texts = [list_rows(at) + (f" of {name}" if name else "") for name, at in groups]
        return ", ".join(texts[:_MOST_NAMED]) + (" and more" if len(texts) > _MOST_NAMED else "")

    def reasons(self) -> str:
        return "; ".join(f"{why}: {self.named(rows)}" for why, rows in self._unused.items())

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
        effect = f" If mended, that could add {rise:.0%} to the failures." if rise >= 0.01 else ""
        return notices.LEFT_OUT(reason=reason, rows=self.named(rows), effect=effect)

    def _by_sheet(self, rows: Array) -> list[tuple[str, list[int]]]:
        """Return the numbers of some rows by sheet. A sheet is named only if there are several."""
        names = self._sheets if len(self._sheets) > 1 else [""]
        sheets, numbers = self._sheet[rows], self._number[rows]
        return [(names[at], np.sort(numbers[sheets == at]).tolist()) for at in np.unique(sheets)]


def list_rows(rows: Sequence[int]) -> str:
    """Return the first few of some row numbers, in words."""
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:_MOST_NAMED]))}{more}"
