"""The types of a model's fields, and `About`, which holds a field's label, unit and role."""

import functools
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from mrpopt._checks import field_notes, number, whole

MAX_COUNT = 10_000_000
MAX_PRIORITY = 100
# With rates in this range, one step of the recursion cannot overflow or underflow.
MIN_RATE, MAX_RATE = 1e-30, 1e30
AMPLE: Literal["ample"] = "ample"


@dataclass(frozen=True)
class About:
    """The description of a field. It is part of the field's annotation, with its type and range.

    Attributes:
        label: its name for a planner.
        unit: "rate" if it is per unit of time, and "time" if a file may write it as "36 h".
        mean_time: the key and the label of its reciprocal, which may be given in its place.
        scaled_by: the factor of a condition or a stress case that multiplies it.
        role: an "option" extends the paper's model, and an engine or a strategy refuses it unless
            it declares support for it. A "detail" has an effect only when some option is set.
        check: a function that validates and converts a value, if the type alone cannot.
    """

    label: str
    unit: Literal["rate", "time"] | None = None
    mean_time: tuple[str, str] | None = None
    scaled_by: Literal["failure_factor", "repair_factor"] | None = None
    role: Literal["option", "detail"] | None = None
    check: Any = None


def a_rate(label: str, mean_time: str, mean_label: str, **more: Any) -> About:
    return About(label, "rate", (mean_time, mean_label), **more)


@functools.cache
def about(cls: type) -> dict[str, About]:
    """Return the `About` of each field of a dataclass that has one."""
    return field_notes(cls, About)


def _zero_or_rate(value: float) -> float:
    if 0 < value < MIN_RATE:
        raise ValueError
    return value + 0.0  # turns -0.0 into 0.0


Count = Annotated[int, whole(0, MAX_COUNT)]
PositiveCount = Annotated[int, whole(1, MAX_COUNT)]
Crew = Annotated[
    PositiveCount | Literal["ample"],
    Field(description=f'a whole number from 1 to {MAX_COUNT:,}, or "ample" if no repair waits'),
]
Rate = Annotated[float, number("a positive number, from 1e-30 to 1e30", ge=MIN_RATE, le=MAX_RATE)]
RateOrZero = Annotated[
    float,
    number("0 or a positive number, from 1e-30 to 1e30", ge=0, le=MAX_RATE),
    AfterValidator(_zero_or_rate),
]
MeanTime = Annotated[float, number("a positive time, from 1e-29 to 1e29", ge=1e-29, le=1e29)]
Delay = Annotated[
    float, number("0 or a positive time, up to 1e29", ge=0, le=1e29), AfterValidator(_zero_or_rate)
]
Priority = Annotated[int, whole(1, MAX_PRIORITY)]
Chance = Annotated[float, number("a chance from 0 to 1", ge=0, le=1)]
Variation = Annotated[float, number("a coefficient of variation, from 0 to 100", ge=0, le=100)]
Policy = Annotated[Literal["single", "multiple"], Field(description='"single" or "multiple"')]
