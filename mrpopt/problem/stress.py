"""Stress cases: other futures in which a design must still meet its requirements."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mrpopt._checks import Checked, Text, context, invalid
from mrpopt._notebook import Tabular
from mrpopt._phrases import distinct
from mrpopt.model.conditions import ALWAYS, Factor
from mrpopt.model.fields import Variation
from mrpopt.model.fleet import System

MAX_CASES = 20


@dataclass(frozen=True, kw_only=True)
class Stress(Checked, Tabular):
    """A case in which the requirements must hold too. Cost and budget are judged without it.

    Attributes:
        name: what to call it; by default "stress case 1" and so on.
        failure_factor: multiplies λ, α and the common-cause rate, in every condition.
        repair_factor: multiplies μ and the vacation repair rate, in every condition.
        repair_cv: replaces the system's.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> problem.replace(stress=[Stress(name="a bad year", failure_factor=1.2)]).evaluate().unmet
        ('availability in a bad year',)
    """

    name: Text = ""
    failure_factor: Factor = 1.0
    repair_factor: Factor = 1.0
    repair_cv: Variation | None = None


def under(stress: Stress, system: System) -> System:
    """The system in a stress case. The factors go into its conditions, so its design is kept."""
    return (_remembered if type(system) is System else _under)(stress, system)


def _under(stress: Stress, system: System) -> System:
    changes: dict[str, Any] = {} if stress.repair_cv is None else {"repair_cv": stress.repair_cv}
    if stress.failure_factor != 1 or stress.repair_factor != 1:
        changes["conditions"] = [
            dataclasses.replace(
                condition,
                failure_factor=condition.failure_factor * stress.failure_factor,
                repair_factor=condition.repair_factor * stress.repair_factor,
            )
            for condition in system.conditions or [ALWAYS]
        ]
    return system.replace(**changes)


_remembered = functools.lru_cache(maxsize=128)(_under)  # a chain's fields may not be hashable


def names_of(cases: Sequence[Stress]) -> list[str]:
    """A name for each case, and no two alike."""
    return distinct(case.name or f"stress case {number}" for number, case in enumerate(cases, 1))


def checked_stress(given: object, system: System) -> tuple[Stress, ...]:
    """Stress cases from one or a list of them, or of dicts with their fields."""
    items = [given] if isinstance(given, Stress | Mapping) else given
    if isinstance(items, str) or not isinstance(items, Sequence) or len(items) > MAX_CASES:
        raise invalid("stress", given, f"give up to {MAX_CASES} cases, each under [[stress]]")
    cases = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, Stress | Mapping):
            raise invalid("stress", item, "give each as a Stress, or as a table under [[stress]]")
        with context(f"stress, number {number}: "):
            cases.append(item if isinstance(item, Stress) else Stress(**item))
            under(cases[-1], system)  # which refuses options that cannot combine
    return tuple(cases)
