"""The problems for which the bounds on boxes of counts hold.

Those bounds ignore any limit that they cannot express. It is then checked design by design.
"""

from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import DECISIONS
from mrpopt.search.supports import Supports

SUPPORTS = Supports(options=("vacation_policy",), decisions=DECISIONS)


def refusal(evaluator: Evaluator) -> str | None:
    """Return why the bounds cannot take a problem, or None if they can."""
    return SUPPORTS.refusal(evaluator)
