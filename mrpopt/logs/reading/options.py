"""The `Reading`: everything that is needed to turn a log's rows into outages."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from mrpopt._checks import Checked, invalid
from mrpopt._units import SECONDS, time_unit

ROLES = {
    "id": "the unit",
    "start": "the start",
    "end": "the end",
    "duration": "the duration",
    "repair": "the start of repair",
    "wait": "the wait for repair",
    "labour": "the hands-on time",
    "hold": "the time on hold",
    "technician": "the technician",
    "joined": "the date of joining the fleet",
    "event": "the kind of event",
    "time": "the time of the event",
}
TIME_ROLES = ("start", "end", "repair", "time")
NONE = "(none)"  # given as a column's name, to stop one from being proposed
EACH_ROW, ONE_UNIT = "(each row)", "(one unit)"  # given as `id_column`, if the log has none
_MILLISECONDS = ("ms", "millisecond", "milliseconds")  # as pandas writes durations in JSON
Texts = tuple[str, ...] | str
Options = dict[str, Any]  # some fields of a `Reading`, by name


@dataclass(frozen=True, kw_only=True)
class Reading(Checked):
    """How to read a log. `docs/log-formats.md` describes each field.

    The user may state any of the fields, and `proposing` fills in the others. In the complete
    reading, `propose` is false and a column that is not named is not used.
    """

    id_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    duration_column: str | None = None
    repair_column: str | None = None
    wait_column: str | None = None
    labour_column: str | None = None
    hold_column: str | None = None
    technician_column: str | None = None
    joined_column: str | None = None
    event_column: str | None = None
    time_column: str | None = None
    kind_column: str | None = None
    start_event: Texts | None = None
    repair_event: Texts | None = None
    end_event: Texts | None = None
    event_style: Literal["states", "changes"] | None = None
    sheet: Texts | None = None
    encoding: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    duration_role: Literal["downtime", "repair", "supplement"] | None = None
    labour_unit: str | None = None
    numbers: Literal["dates", "plain"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    since: Any = None
    until: Any = None
    export: str | None = None
    exclude: Texts = ()
    exclude_unit: Texts = ()
    only: Texts = ()
    planned: Texts = ()
    propose: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_unit is not None:
            object.__setattr__(self, "time_unit", time_unit("time_unit", self.time_unit))
        for name, value in self.to_dict().items():
            if isinstance(value, tuple) and "" in value:
                raise invalid(name, "", "it must not be empty")
        self.seconds_in("duration_unit")
        self.seconds_in("labour_unit")

    def seconds_in(self, field: str) -> float | None:
        """Return the seconds in the unit of time that a field names."""
        if (name := getattr(self, field)) is None:
            return None
        return 1e-3 if name.lower() in _MILLISECONDS else SECONDS[time_unit(field, name)]

    @property
    def unit(self) -> str:
        """The unit of the resulting times and rates."""
        return self.time_unit or "day"

    def column(self, role: str) -> str | None:
        """Return the name of the file's column for a role, if one is used."""
        name: str | None = getattr(self, f"{role}_column")
        return None if name in ("", NONE, EACH_ROW, ONE_UNIT) else name

    def may_propose(self, role: str) -> bool:
        """Return whether a column may still be proposed for a role."""
        return self.propose is not False and not getattr(self, f"{role}_column")

    @property
    def named_columns(self) -> dict[str, str]:
        return {role: name for role in ROLES if (name := self.column(role))}

    @property
    def stated(self) -> Options:
        """The fields that have a value."""
        return {name: x for name, x in self.to_dict().items() if x not in (None, (), "")}

    def with_answer(self, answer: Options) -> "Reading":
        """Return a copy with some fields replaced. New `exclude` filters are added to the old."""
        excluded: Options = {"exclude": (*each(self.exclude), *each(answer.get("exclude")))}
        return replace(self, **answer | excluded)


def each(texts: Texts | None) -> tuple[str, ...]:
    """Return the values of an option that may be repeated."""
    return tuple(x for x in ((texts,) if isinstance(texts, str) else texts or ()) if x)


def as_flags(options: Options) -> list[tuple[str, str]]:
    """Return each flag and value with which the command line states some options."""
    return [
        (f"--{name.replace('_', '-')}", str(value))
        for name, values in options.items()
        for value in (values if isinstance(values, tuple | list) else [values])
    ]
