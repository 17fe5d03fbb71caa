"""Keep widening an open default range while the answer improves.

A default range is closed if the prices prove that no better design lies beyond it, and is
otherwise open.
"""

import dataclasses
from collections.abc import Callable

from mrpopt._notices import Key, Message
from mrpopt.model.normal_form import FieldKey
from mrpopt.problem import range_search
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.objective import PRICES_OF, is_free
from mrpopt.problem.problem import Problem, evaluator_of, with_ranges
from mrpopt.search.pool import TIE
from mrpopt.search.result import Result, Status

_MOST_ROUNDS = 6  # Each round doubles the open ranges.
_MOST_DESIGNS = 5_000_000  # An answer that still improves in a larger space is left unproved.
_NEGLIGIBLE = 1e-16  # An unavailability or a shortage this small is not worth lowering further.
_MOST_PROBED = 8  # With more open ranges, only those that the answer reaches are widened.
_LEAST_GAIN = 1e-6  # the fall in the shortfall, relative to its size, that counts as progress

STILL_IMPROVING = Message(
    "still_improving",
    "The answer was still improving as the ranges grew, so it is not proved.",
    terminal="For a proof, give ranges under [search].",
    planner="For a proof, state the most spares and repairers that are allowed.",
)
UNPRICED = Message(
    "unpriced_decision",
    "The answer keeps improving with more {name}, because they have no price.",
    terminal="Set {price}.",
    planner="Fill in {price}.",
)
BETTER_BEYOND = Message(
    "better_beyond_ranges",
    "Wider ranges than {strategy} searched hold a better design.",
    terminal='Use the strategy "auto", or give wider ranges under [search].',
)

_SearchAgain = Callable[[Problem, Result], Result]
"""A function that searches a problem within the limits that an earlier result left unused."""


def widen(result: Result, search: _SearchAgain) -> Result:
    """Search wider and wider ranges, until they are proved wide enough or stop helping."""
    is_improving = False
    for _ in range(_MOST_ROUNDS):
        result = _with_ranges_closed(result)
        if not (names := _worth_widening(result)):
            return result
        if result.stopped or (is_improving and _has_gone_far_enough(result)):
            break
        ranges = range_search.widened(evaluator_of(result.problem), names)
        wider = search(with_ranges(result.problem, ranges), result)
        if not _is_better(wider, result):
            result = dataclasses.replace(
                result, evaluations=wider.evaluations, seconds=wider.seconds, stopped=wider.stopped
            )
            if wider.stopped:
                break
            return result
        result, is_improving = wider, True
    return _unproved(result) if is_improving or _at_open_ends(result) else result


def check_beyond(result: Result, search: _SearchAgain) -> Result:
    """Withdraw a strategy's proof if a wider range holds a better design. Its design is kept."""
    result = _with_ranges_closed(result)
    is_proved = result.status in ("optimal", "infeasible")
    if not is_proved or not _is_better(widen(result, search), result):
        return result
    return _without_proof(result, BETTER_BEYOND(strategy=result.strategy))


def _has_gone_far_enough(result: Result) -> bool:
    evaluator, best = evaluator_of(result.problem), result.best
    is_negligible = evaluator.goal != "cost" and best is not None and best.objective < _NEGLIGIBLE
    return is_negligible or evaluator.space.size > _MOST_DESIGNS


def _with_ranges_closed(result: Result) -> Result:
    evaluator = evaluator_of(result.problem)
    if not evaluator.defaults.open or not result.best:
        return result
    design = result.best.design
    best = {name: design[name] for name in evaluator.staffing.names}
    ranges = range_search.closed_by(evaluator, result.best.cost, best)
    return dataclasses.replace(result, problem=with_ranges(result.problem, ranges))


def _worth_widening(result: Result) -> list[str]:
    """Return the open ranges to widen. An expensive search widens only those at their maximum."""
    evaluator = evaluator_of(result.problem)
    if result.best and not evaluator.objective_weights:  # With no prices, no design is better.
        return []
    if len(evaluator.defaults.open) <= _MOST_PROBED and evaluator.capabilities.exact:
        return list(evaluator.defaults.open)
    return _at_open_ends(result)


def _at_open_ends(result: Result) -> list[str]:
    evaluator, answer = evaluator_of(result.problem), result.best or result.closest
    design = answer.design if answer else {}
    return [
        name for name in evaluator.defaults.open if design.get(name) == evaluator.space[name].high
    ]


def _is_better(result: Result, other: Result) -> bool:
    if other.best:
        to_beat = other.best.objective - TIE * abs(other.best.objective)
        return result.best is not None and result.best.objective < to_beat
    if result.best:
        return True
    return _shortfall(result.closest) < (1 - _LEAST_GAIN) * _shortfall(other.closest)


def _shortfall(closest: Evaluation | None) -> float:
    return closest.violation if closest else float("inf")


def _unproved(result: Result) -> Result:
    names = _at_open_ends(result) or list(evaluator_of(result.problem).defaults.open)
    for name in names:
        field = FieldKey.parse(name).name
        if is_free(result.problem.costs, name) and field in PRICES_OF:
            price = Key(f"costs.{PRICES_OF[field][0]}")
            return _without_proof(result, UNPRICED(name=Key(name), price=price))
    return _without_proof(result, STILL_IMPROVING())


def _without_proof(result: Result, reason: str) -> Result:
    status: Status = "feasible" if result.best else "not_found"
    return dataclasses.replace(result, status=status, bound=None, notes=(*result.notes, reason))
