"""Conditions: long periods in which the rates are different, such as a hard winter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from mrpopt._checks import Checked, context, invalid, number
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError

MAX_CONDITIONS = 100
_SHARE_SLACK = 1e-5  # so that a third may be written 0.333333

Factor = Annotated[float, number("a positive factor, from 1e-6 to 1e6", ge=1e-6, le=1e6)]


@dataclass(frozen=True, kw_only=True)
class Condition(Checked, Tabular):
    """A stretch of time, long compared with a repair, in which the rates are different.

    Attributes:
        name: its name in tables.
        share: its share of the time. The shares of a system's conditions add up to 1.
        failure_factor: multiplies λ, α and the common-cause rate.
        repair_factor: multiplies μ and the vacation repair rate.

    Example:
        >>> winter = Condition(name="winter", share=0.25, failure_factor=2)
        >>> winter.failure_factor, winter.repair_factor
        (2.0, 1.0)
    """

    name: str | None = None
    share: Annotated[float, number("a share of the time, above 0 and at most 1", gt=0, le=1)]
    failure_factor: Factor = 1.0
    repair_factor: Factor = 1.0

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values, without a name if it has none."""
        return {name: value for name, value in super().to_dict().items() if value is not None}


ALWAYS = Condition(share=1.0)


def checked_conditions(name: str, given: object) -> tuple[Condition, ...]:
    """Return conditions from a list of them, or of dicts with their fields."""
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise invalid(name, given, "give a list of conditions, each with its share")
    if len(given) > MAX_CONDITIONS:
        raise invalid(name, given, f"give at most {MAX_CONDITIONS} of them")
    conditions = tuple(_condition(item, place) for place, item in enumerate(given, 1))
    shares = [condition.share for condition in conditions]
    if shares and abs(math.fsum(shares) - 1) > _SHARE_SLACK:
        remedy = f"they add up to {math.fsum(shares):.6g}, so change them to add up to 1"
        raise invalid("conditions.share", shares, remedy)
    return conditions


def _condition(item: object, place: int) -> Condition:
    if isinstance(item, Condition):
        return item
    if not isinstance(item, Mapping):
        raise invalid("conditions", item, "give each as a Condition, or as a table with its share")
    with context(f"conditions, number {place}: "):
        fields: dict[str, Any] = {str(key): value for key, value in item.items()}
        # Report unknown keys first, because a typo usually explains the missing one.
        condition = Condition(**ALWAYS.to_dict() | fields)
        if "share" not in fields:
            raise InputError("share is missing: give its share of the time, such as 0.2")
    return condition
