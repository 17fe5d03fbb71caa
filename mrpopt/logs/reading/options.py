"""How to read a log."""

from dataclasses import dataclass
from typing import Any, Literal

from mrpopt._checks import Checked
from mrpopt._units import time_unit
from mrpopt.logs.reading.columns import ROLES


@dataclass(frozen=True, kw_only=True)
class Reading(Checked):
    """The options of `fit` that say how to read the log. `docs/logs.md` describes each."""

    id_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    repair_column: str | None = None
    event_column: str | None = None
    time_column: str | None = None
    start_event: str | None = None
    end_event: str | None = None
    sheet: str | None = None
    time_unit: str = "day"
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    since: Any = None
    until: Any = None
    exclude: tuple[str, ...] | str = ()
    only: tuple[str, ...] | str = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "time_unit", time_unit("time_unit", self.time_unit))

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        return {role: name for role in ROLES if (name := getattr(self, f"{role}_column"))}
