"""How a table tells of outages: by start and end, by start and duration, or by events."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mrpopt.logs.reading.columns.profile import TimestampColumn


class DurationColumn(NamedTuple):
    """A column of durations: its position, and the seconds in a bare number."""

    at: int
    unit: float


@dataclass
class Layout:
    """The columns to read, but for the unit's.

    Attributes:
        timestamps: the times, by role.
        duration: how long each outage lasted, or with `from_repair` how long its repair.
        waits: together, the time from each start to the start of its repair.
        fallback: durations for the rows that have no end.
        event: the position of the kinds of events.
        backward: how many ends come before their starts.
    """

    timestamps: dict[str, TimestampColumn]
    duration: DurationColumn | None = None
    waits: tuple[DurationColumn, ...] = ()
    from_repair: bool = False
    fallback: DurationColumn | None = None
    event: int | None = None
    backward: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def positions(self) -> set[int]:
        others = {length.at for length in (self.duration, *self.waits) if length}
        others |= set() if self.event is None else {self.event}
        return others.union(*(when.positions for when in self.timestamps.values()))
