"""The stopping rule for simulation: when a verdict is clear enough, and which runs to extend.

An effort is the length of a simulation, as a multiple of the usual length. A design is simulated at
each effort of a schedule in turn, until every verdict is clear.
"""

from collections.abc import Iterable, Mapping

from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities


class IfWide(float):
    """An effort that is spent only on a verdict whose interval is still wide."""


SEARCHING = (0.25, 1.0)  # for the designs that a search compares
CONFIRMING = (1.0, 4.0, 16.0, IfWide(64))  # for a design that is reported
CHECKING = (1.0, 4.0, IfWide(16), IfWide(64))  # for a plan's many checks, which need less precision
# An interval is wide if its half-width exceeds this share of the limit, or for a minimum such as
# availability, of 1 − the limit.
_WIDE = 0.2


def undecided_cases(
    limits: Iterable[Limit], cases: Mapping[int, Quantities], effort: float
) -> list[int]:
    """Return the cases to simulate again at this effort, or none if any limit clearly fails.

    A verdict is clear only if it holds over an interval twice as wide as the 95% one. Otherwise,
    testing after every run would favour a design that was lucky once.
    """
    undecided = []
    for limit in limits:
        mean, low, high = limit.estimate(cases[limit.case])
        allowed = [limit.allows(end if end == mean else 2 * end - mean) for end in (low, high)]
        if not any(allowed):
            return []
        if not all(allowed) and limit.case not in undecided:
            margin = abs(1 - limit.target if limit.at_least else limit.target) or 1.0
            if (high - low) / 2 / margin > (_WIDE if isinstance(effort, IfWide) else 0.0):
                undecided.append(limit.case)
    return undecided
