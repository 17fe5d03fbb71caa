"""What a model file and its settings record about a problem, beyond its public fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from mrpopt.errors import InputError


class Written(NamedTuple):
    """An input that the user wrote as a mean time or with a unit, and the value that it gave."""

    table: str
    key: str
    text: Any
    field: str
    value: Any
    kind: str = ""


@dataclass(frozen=True)
class Origin:
    """Where a problem came from.

    Attributes:
        held: the decisions that a setting fixes. They keep their value, and are not searched.
        gaps: searched fields that the file leaves out, each with the error for using today's
            design. The system has a placeholder for them.
        today_known: false if the system's design is not one in actual use, as after a fit.
        doubts: warnings to show whenever the model is used.
        written: the inputs as they were written.
        today: for each held decision, its key and its value in today's design.
        log: how the model's failure log is read, as under [log].
        keeps_default_ranges: the file has no [search], and a setting added a range. The other
            decisions then keep their default ranges.
        notes: remarks on how the files were read. Unlike `doubts`, they are not saved.
    """

    held: frozenset[str] = frozenset()
    gaps: tuple[tuple[str, str], ...] = ()
    today_known: bool = True
    doubts: tuple[str, ...] = ()
    written: tuple[Written, ...] = field(default=(), compare=False)
    today: tuple[tuple[str, Any], ...] = field(default=(), compare=False)
    log: Mapping[str, Any] = field(default_factory=dict, compare=False)
    keeps_default_ranges: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def texts(self) -> dict[tuple[str, str, Any], Any]:
        """The text of each written number, by its kind, its key and its value."""
        return {
            (x.kind, x.key, x.value): x.text for x in self.written if isinstance(x.value, float)
        }

    def require_design(self) -> None:
        """Raise an error unless the file gives every field of today's design."""
        if self.gaps:
            raise InputError(self.gaps[0][1])
