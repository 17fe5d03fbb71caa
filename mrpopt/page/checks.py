"""The built-in checks as rows of the form, which the user can edit, remove and add to.

The rows have the keys of stress cases, under "checks" in place of "stress". They have no names
unless the user types some, so that an edited row is never shown under its old description.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from mrpopt._checks import context
from mrpopt._phrases import listed
from mrpopt.planning.plan import BUILT_IN_CHECKS
from mrpopt.problem.spellings import Units, quantity
from mrpopt.problem.stress import Stress

_BUILT_IN_BY_VALUES = {dataclasses.replace(case, name=""): case for case in BUILT_IN_CHECKS}


def built_in_rows() -> list[dict[str, Any]]:
    def row(case: Stress) -> dict[str, Any]:
        factors = {
            "failure_factor": f"{case.failure_factor - 1:+.0%}",
            "repair_factor": f"{1 / case.repair_factor - 1:.0%} longer",
        }
        changed = {key: text for key, text in factors.items() if getattr(case, key) != 1}
        return changed | {"repair_cv": case.repair_cv}

    return [*map(row, BUILT_IN_CHECKS)]


def read_rows(rows: Sequence[Mapping[str, Any]]) -> tuple[Stress, ...]:
    cases = []
    for number, row in enumerate(rows, 1):
        with context(f"stress, number {number}: "):
            case = Stress(**{key: quantity(["stress", key], x, Units()) for key, x in row.items()})
        if row:
            named = dataclasses.replace(case, name=case.name or _description(case))
            cases.append(_BUILT_IN_BY_VALUES.get(case, named))
    return tuple(cases)


def _description(case: Stress) -> str:
    failures, time = case.failure_factor - 1, 1 / case.repair_factor - 1
    changes = []
    if failures:
        direction = "more" if failures > 0 else "less"
        changes.append(f"failures {100 * abs(failures):.4g}% {direction} frequent")
    if time:
        changes.append(f"repairs {100 * abs(time):.4g}% {'longer' if time > 0 else 'shorter'}")
    if case.repair_cv is not None:
        changes.append(f"repair times with a variation of {case.repair_cv:g}")
    return listed(changes) if changes else ""
