"""Which problems the bounds are proved for."""

from mrpopt.bounds.model import is_bounded
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import DECISIONS
from mrpopt.search.supports import Supports

SUPPORTS = Supports(options=("vacation_policy",), decisions=DECISIONS)


def refusal(evaluator: Evaluator) -> str | None:
    """Why the bounds cannot take a problem, or None if they can.

    Among finitely many designs, a limit that has no bound is simply checked design by design. Over
    continuous rates, every limit needs one.
    """
    if reason := SUPPORTS.refusal(evaluator):
        return reason
    if evaluator.space.continuous:
        cases = evaluator.cases(evaluator.system)
        for limit in evaluator.limits:
            if not limit.linear or not is_bounded(cases[limit.case]):
                what = f"the repair_cv of {limit.case_name}" if limit.linear else limit.name
                return f"over continuous rates, its bounds are not proved for {what}"
    return None
