"""How a log was read, and what became of each of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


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
        warnings: what the user should look at.
    """

    columns: tuple[tuple[str, str], ...] = ()
    rows: int = 0
    unused: tuple[tuple[str, tuple[int, ...]], ...] = ()
    merged: int = 0
    censored: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The keys of `mrpopt fit --json` that only the account has."""
        return {
            "columns": dict(self.columns),
            "unused": [{"reason": why, "count": len(at), "rows": at} for why, at in self.unused],
        }


def listed(rows: Sequence[int]) -> str:
    """The first few of some row numbers."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, sorted(rows)[:5]))}{more}"
