"""The stopping rule for simulation: when a verdict is clear enough, and which runs to extend.

An effort is the length of a simulation, as a multiple of the usual length. A design is simulated at
each effort of a schedule in turn, until every verdict is clear.
"""

from collections.abc import Iterable, Mapping, Sequence

from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities

SEARCHING = (0.25, 1.0)  # for the designs that a search compares
CONFIRMING = (1.0, 4.0, 16.0)  # for a design that is reported
CHECKING = (1.0, 4.0)  # for a plan's checks, which are many and need less precision
_LONGER = (16.0, 64.0)  # These follow CONFIRMING and CHECKING, but only for a wide interval.
# An interval is wide if its half-width exceeds this share of the limit, or for a minimum such as
# availability, of 1 − the limit.
_WIDE = 0.2


def extended(efforts: Sequence[float]) -> list[float]:
    """Return a schedule, followed by `_LONGER` if it is the very object CONFIRMING or CHECKING."""
    is_reported = efforts is CONFIRMING or efforts is CHECKING
    return [*efforts, *(effort for effort in _LONGER if is_reported and effort > efforts[-1])]


def undecided_cases(
    limits: Iterable[Limit], cases: Mapping[int, Quantities], only_if_wide: bool
) -> list[int]:
    """Return the cases whose verdict a longer run could change, or none if any limit clearly fails.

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
            if (high - low) / 2 / margin > (_WIDE if only_if_wide else 0.0):
                undecided.append(limit.case)
    return undecided
