"""The service that a design gives, as a manager reads it: in cells, and in sentences."""

from collections.abc import Sequence

from mrpopt.model.normal_form import model_of
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Number, Paragraph
from mrpopt.present.text.remarks import judged_on, telling_limits, the_other_kinds
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.limits import Constraint, Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import TIMES


def heading(problem: Problem) -> str:
    return (
        "Lowest availability of a kind"
        if evaluator_of(problem).prefixes != [""]
        else "Availability"
    )


def overall_target(problem: Problem) -> float | None:
    """The least share of time with no machine of any kind missing."""
    if evaluator_of(problem).prefixes != [""]:
        return problem.require.overall.get("availability")  # type: ignore[no-any-return]
    return problem.require.availability


def availability(problem: Problem, values: Quantities) -> Number:
    """That of the fleet or of its least available kind, with its interval if it is simulated."""
    key = _lowest(problem, values)
    target = problem.require.availability
    return _with_interval(cells.percent(values[key], target), values.get("intervals", {}).get(key))


def hours_short(problem: Problem, at: Evaluation) -> Number:
    """The operating hours in a year with a machine missing, for the least available kind."""
    values = quantities_of(at)[0]
    key = _lowest(problem, values).removesuffix("availability") + "unavailability"
    return cells.hours_short(values[key] * model_of(at.system).calendar.open_shares[0])


def measured(limit: Limit, values: Quantities) -> str:
    """The figure that a limit is judged on."""
    if isinstance(limit, Constraint):
        return "Holds" if limit.met(values) else "Fails"
    if limit.name in words.SHARES:
        share = cells.percent(limit.value(values), limit.target if limit.at_least else None)
        return _with_interval(share, limit.interval(values))
    value = cells.plain(limit.value(values))
    return (
        f"{value} ({' to '.join(map(cells.plain, ends))})"
        if (ends := limit.interval(values))
        else value
    )


def fails_on(failed: Sequence[Limit], values: Quantities, problem: Problem) -> str:
    """The words for the limits that a design fails in one check."""
    first, more = failed[0], f", and {len(failed) - 1:,} more" if len(failed) > 1 else ""
    what = words.requirement(first.name, problem) + (f" of {first.kind}" if first.kind else "")
    if first.name != "availability" and not isinstance(first, Constraint):
        what += f", at {measured(first, values)}{_unit(first, problem)}"
    return f"fails on {what}{more}"


def sentences(problem: Problem, at: Evaluation) -> Blocks:
    """A design's availability, and its verdict on each requirement."""
    runs = f"Every needed machine runs {availability(problem, quantities_of(at)[0])} of the time"
    if (hours := hours_short(problem, at)).value:
        runs += f" ({hours} hours short in a year)"
    if not at.measures.kinds and not problem.require.availability:
        yield Paragraph(f"{runs}.")
    for limit, values in telling_limits(at):
        met, unit = limit.met(values), _unit(limit, problem)
        if limit.case and met:
            continue
        fact = words.sentence(judged_on(limit, problem))
        if isinstance(limit, Constraint):
            yield Paragraph(f"{fact} {'holds' if met else 'fails'}.", "plain" if met else "warning")
            continue
        fact += f" is {measured(limit, values)}{unit}"
        fact = runs if limit.label == "availability" and not at.measures.kinds else fact
        form = cells.stated_percent if limit.name in words.SHARES else cells.stated
        against = f"{'target' if limit.at_least else 'limit'} of {form(words.target(limit))}{unit}"
        verdict = f"{fact}, which {'meets' if met else 'misses'} the {against}."
        yield Paragraph(verdict, "plain" if met else "warning")
    yield from the_other_kinds(at)


def _lowest(problem: Problem, values: Quantities) -> str:
    keys = (f"{prefix}availability" for prefix in evaluator_of(problem).prefixes)
    return min(keys, key=values.__getitem__)


def _unit(limit: Limit, problem: Problem) -> str:
    return f" {words.units(problem.time_unit)}" if limit.name in TIMES and problem.time_unit else ""


def _with_interval(share: Number, interval: tuple[float, float] | None) -> Number:
    if not interval or share.startswith("over"):
        return share
    decimals = len(share.partition(".")[2]) - 1
    width = f" ±\xa0{50 * (interval[1] - interval[0]):.{max(decimals, 2)}f}"
    return Number(share + width, share.value, f'{share.pattern}"{width}"')
