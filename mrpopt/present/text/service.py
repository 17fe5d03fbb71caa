"""The service that a design gives, in a manager's cells and sentences."""

import math
from itertools import product

from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.planning.plan import Outcome
from mrpopt.present.text import cells, requirements, words
from mrpopt.present.text.blocks import Blocks, Number, Paragraph
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.limits import Constraint, Limit, estimate_in
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import TIMES

HOURS_SHORT = "Hours short in a year"
HOURS_SHORT_MEANS = "Hours short are operating hours with at least one needed machine missing."


def has_several_kinds(problem: Problem) -> bool:
    return len(evaluator_of(problem).prefixes) > 1


def heading(problem: Problem) -> str:
    of_kind = " of a kind" * has_several_kinds(problem)
    in_period = " in a period" * bool(evaluator_of(problem).model.calendar.named_periods)
    return f"Lowest availability{of_kind}{in_period}" if of_kind or in_period else "Availability"


def overall_target(problem: Problem) -> float | None:
    """Return the least share of time that is required with no machine of any kind missing."""
    if evaluator_of(problem).model.calendar.named_periods:  # The targets are then for each period.
        return None
    of_the_only_kind = None if has_several_kinds(problem) else problem.require.availability
    return problem.require.overall.get("availability", of_the_only_kind)  # type: ignore[no-any-return]


def share(values: Quantities, key: str, target: float | None = None) -> Number:
    """Return one share as a percentage, with its interval if it is simulated."""
    if math.isnan(values[key]):
        return Number("-", math.nan)
    percent, interval = cells.percent(values[key], target), values.get("intervals", {}).get(key)
    if not interval or percent.startswith("over"):
        return percent
    decimals = max(len(percent.partition(".")[2]) - 1, 2)
    low, high, half = 100 * interval[0], 100 * interval[1], 50 * (interval[1] - interval[0])
    if not half <= 100 * values[key] <= 100 - half:  # "±" would reach beyond 0% or 100%
        return percent.followed_by(f" ({low:.{decimals}f}% to {high:.{decimals}f}%)")
    return percent.followed_by(f" ±\xa0{half:.{decimals}f}%")


def availability(problem: Problem, values: Quantities) -> Number:
    """Return the availability of the fleet, or the lowest of any kind in any period."""
    return share(values, "".join(_least_available(problem, values)), problem.require.availability)


def hours_short(problem: Problem, design: Evaluation) -> Number:
    """Return the operating hours in a year with a machine of the least available kind missing."""
    values = quantities_of(design)[0]
    prefix, _ = _least_available(problem, values)
    unavailability = values[f"{prefix}unavailability"]
    return cells.hours_short(unavailability * model_of(design.system).calendar.open_shares[0])


def shortage(design: Evaluation) -> Number:
    """Return the mean number of machines missing, with its interval if it is simulated."""
    return _with_interval(quantities_of(design)[0], "shortage")


def _with_interval(values: Quantities, key: str, factor: float = 1.0) -> Number:
    estimate = estimate_in(values, key)
    if estimate.value == math.inf:  # as is the wait of planned jobs that never begin
        return Number("infinitely many", math.inf)
    value, low, high = (cells.plain(factor * x) for x in estimate)
    return value.followed_by(f" ({low} to {high})") if estimate.low < estimate.high else value


def scale_of(limit: Limit, problem: Problem) -> cells.TimeScale:
    """Return the unit in which a limit and its figures are shown. Only a time has one."""
    is_time = limit.name in TIMES
    return cells.time_scale(limit.target, problem.time_unit) if is_time else cells.TimeScale()


def measured(limit: Limit, values: Quantities, problem: Problem) -> str:
    """Return the figure that a limit is judged on, in the unit of `scale_of`."""
    if isinstance(limit, Constraint):
        return "Holds" if limit.met(values) else "Fails"
    if limit.name in words.SHARES:
        return share(values, limit.key(limit.name), limit.target if limit.at_least else None)
    return _with_interval(values, limit.key(limit.name), scale_of(limit, problem).factor)


def _with_unit(figure: str, limit: Limit, problem: Problem) -> str:
    return f"{figure} {scale_of(limit, problem).unit}".rstrip()


def is_unconfirmed(outcome: Outcome) -> bool:
    """Return whether a check failed only because its simulation was inconclusive."""
    return all(limit.allows(limit.value(outcome.values)) for limit in outcome.failed)


def failure(outcome: Outcome, problem: Problem) -> str:
    """Say which limits a design fails in one check."""
    first, *others = sorted(outcome.failed, key=lambda x: x.allows(x.value(outcome.values)))
    what = words.requirement(first.name, problem) + (f" of {first.kind}" if first.kind else "")
    what += f" during {first.period}" if first.period else ""
    if first.name != "availability" and not isinstance(first, Constraint):
        what += f", at {_with_unit(measured(first, outcome.values, problem), first, problem)}"
    verdict = "too close to call" if is_unconfirmed(outcome) else "misses the target"
    if what == "availability" and not others:  # The cell's own figure is the one that fails.
        return verdict
    return f"{verdict} for {what}" + (f", and {len(others):,} more" if others else "")


def sentences(problem: Problem, design: Evaluation) -> Blocks:
    """State a design's availability, and its verdict on each requirement."""
    machines, has_kinds = design.system.machines, bool(design.measures.kinds)
    who = "The machine is" if machines == 1 else f"All {machines:,} machines are"
    who = "All the machines needed are" if design.measures.periods else who
    percent = share(quantities_of(design)[0], "availability", problem.require.availability)
    in_service = f"{who} in service {percent} of the time"
    if (hours := hours_short(problem, design)).value:
        in_service += f" (at least one is missing for {hours} hours a year)"
    if not has_kinds and not problem.require.availability:
        yield Paragraph(f"{in_service}.")
    if problem.goal == "shortage":
        yield Paragraph(f"On average {shortage(design)} machines are missing.")

    def state_value(limit: Limit, values: Quantities) -> str:
        if limit.label == "availability" and not has_kinds:
            return in_service
        subject = words.sentence(requirements.subject(limit, problem))
        return f"{subject} is {_with_unit(measured(limit, values, problem), limit, problem)}"

    def state_target(limit: Limit) -> str:
        if limit.name in words.SHARES:
            return cells.stated_percent(limit.target)
        target = words.target(limit, scale_of(limit, problem).factor)
        return _with_unit(cells.stated(target), limit, problem)

    yield from requirements.verdicts(problem, design, state_value, state_target)


def _least_available(problem: Problem, values: Quantities) -> tuple[str, str]:
    """Return the key of the lowest availability, as its kind's prefix and its period's key."""
    evaluator = evaluator_of(problem)
    keys = [str(FieldKey(x.name, "availability")) for x in evaluator.model.calendar.periods]
    return min(product(evaluator.prefixes, keys), key=lambda pair: values["".join(pair)])
