"""How to read a log."""

from dataclasses import dataclass
from typing import Any, Literal

from mrpopt._checks import Checked
from mrpopt._units import SECONDS, time_unit

ROLES = {
    "id": "the unit",
    "start": "the start",
    "end": "the end",
    "duration": "the duration",
    "repair": "the start of repair",
    "labour": "the hands-on time",
    "hold": "the time on hold",
    "technician": "the technician",
    "event": "the kind of event",
    "time": "its time",
}
EACH_ROW = "(each row)"  # as the column of units, in a log that has none
_MILLISECONDS = ("ms", "millisecond", "milliseconds")  # as pandas writes durations in JSON
Texts = tuple[str, ...] | str


@dataclass(frozen=True, kw_only=True)
class Reading(Checked):
    """The options of `fit` that say how to read the log. `docs/log-formats.md` describes each."""

    id_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    duration_column: str | None = None
    repair_column: str | None = None
    event_column: str | None = None
    time_column: str | None = None
    kind_column: str | None = None
    labour_column: str | None = None
    hold_column: str | None = None
    technician_column: str | None = None
    start_event: Texts | None = None
    end_event: Texts | None = None
    sheet: Texts | None = None
    encoding: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    numbers: Literal["dates", "plain"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    since: Any = None
    until: Any = None
    export: str | None = None
    exclude: Texts = ()
    only: Texts = ()
    planned: Texts = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_unit is not None:
            object.__setattr__(self, "time_unit", time_unit("time_unit", self.time_unit))
        if self.duration_unit is not None and self.duration_unit.lower() not in _MILLISECONDS:
            time_unit("duration_unit", self.duration_unit)

    @property
    def duration_seconds(self) -> float | None:
        """The seconds in `duration_unit`."""
        if self.duration_unit is None:
            return None
        if self.duration_unit.lower() in _MILLISECONDS:
            return 1e-3
        return SECONDS[time_unit("duration_unit", self.duration_unit)]

    @property
    def unit(self) -> str:
        """The unit of the times and rates that come out."""
        return self.time_unit or "day"

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        names = {role: getattr(self, f"{role}_column") for role in ROLES}
        return {role: name for role, name in names.items() if name and name != EACH_ROW}


def each(texts: Texts | None) -> tuple[str, ...]:
    """The values of an option that may be repeated."""
    if isinstance(texts, str):
        return (texts,) if texts else ()
    return texts or ()
