"""Which problems the bounds on boxes of counts are proved for.

A limit that has no such bound is ignored by them, and is checked design by design.
"""

from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import DECISIONS
from mrpopt.search.supports import Supports

SUPPORTS = Supports(options=("vacation_policy",), decisions=DECISIONS)


def refusal(evaluator: Evaluator) -> str | None:
    """Return why the bounds cannot take a problem, or None if they can."""
    return SUPPORTS.refusal(evaluator)
