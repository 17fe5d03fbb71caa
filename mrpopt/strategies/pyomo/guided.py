"""Pyomo guided by our bounds: the solver is handed only the designs that can still win.

Branch-and-bound lists the designs that meet the built-in requirements, the best first. The user's
own constraints are tested on them in that order, so the first that passes is the proved optimum.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from mrpopt.bounds import scope
from mrpopt.bounds.in_order import best_first
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.scores import score
from mrpopt.search.pool import RUNNERS_UP
from mrpopt.search.search import Search

_COLUMNS = 75  # designs for one run of the solver


def refusal(problem: Problem) -> str | None:
    relaxed = _relaxed(evaluator_of(problem))
    if rates := relaxed.space.continuous:
        return f"with guided=true, it needs a step in the range of {rates[0]}"
    reason = scope.refusal(relaxed)
    return reason and f"with guided=true, {reason}"


def _relaxed(evaluator: Evaluator) -> Evaluator:
    """Return an evaluator of the same space without the user's constraints."""
    require = dataclasses.replace(evaluator.require, constraints=())
    return dataclasses.replace(
        evaluator, require=require, search=evaluator.ranges or evaluator.search
    )


def search_guided(search: Search, model: Any) -> None:
    evaluator, rows = search.evaluator, None
    if model is not None:
        from mrpopt.formulation.columns import UserConstraints
        from mrpopt.formulation.own_model import check_unchanged

        check_unchanged(model, search.problem)
        rows = UserConstraints(model)
    how = "HiGHS tested your constraints on them" if rows else "the solver was not needed"
    search.note(f"The search was guided: branch-and-bound listed the best designs, and {how}.")

    for designs, later, solved in best_first(_relaxed(evaluator), search.tick):
        search.spend(solved)
        designs = designs[:, evaluator.allowed(designs)]
        if evaluator.formulas and designs.shape[1]:
            designs = designs[:, score(evaluator, designs).served]
        for part in np.array_split(designs, designs.shape[1] // _COLUMNS + 1, axis=1):
            search.tick()
            left = [evaluator.space.typed(design) for design in part.T.tolist()]
            if rows:
                left = [x for x in left if rows.passes_direct_rows(evaluator.evaluate_at(x))]
            while left and len(search.pool.plans) <= RUNNERS_UP:
                place = rows.first_allowed([*map(evaluator.evaluate_at, left)]) if rows else 0
                if place is None:
                    break
                search.evaluate_at(left[place], finishing=True)
                left = left[place + 1 :]
            if search.pool.ties.entries:
                search.report_bound(search.pool.ties.lowest)
                return
        search.report_bound(later)
    search.report_bound(math.inf)
