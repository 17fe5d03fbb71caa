"""Name the requirements, and give a design's verdict on each of them."""

import dataclasses
from collections.abc import Callable

from mrpopt.present.text import words
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.problem.evaluation import Evaluation, judged
from mrpopt.problem.limits import Constraint, Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of

_MOST_OF_KINDS = 10  # With more limits on single kinds, only a few that fail get a sentence.
_MOST_FAILING = 5


def subject(limit: Limit, problem: Problem) -> str:
    """Return the quantity that a limit is on, with its kind, period and stress case."""
    case = f' in the case "{limit.case_name}"' if limit.case else ""
    whole = " over all kinds" if limit.name in problem.require.overall else ""
    whose = f" of {limit.kind}" if limit.kind else whole
    when = f" during {limit.period}" if limit.period else ""
    return words.requirement(limit.name, problem) + whose + when + case


def unmet(problem: Problem, design: Evaluation) -> str:
    """List what a design fails on. A requirement that fails even with no stress is named once."""
    limits = {x.label: x for x in evaluator_of(problem).limits if x.name != "budget"}
    labels, names = set(design.unmet), []
    for label in design.unmet:
        if not (limit := limits.get(label)):
            names.append(f"the {label}")
        elif not limit.case or dataclasses.replace(limit, case=0).label not in labels:
            names.append(subject(limit, problem))
    return words.a_few(names)


def has_service_limits(problem: Problem) -> bool:
    """Return whether anything but the budget is required, which harder conditions could break."""
    return any(limit.name != "budget" for limit in evaluator_of(problem).limits)


def verdicts(
    problem: Problem,
    design: Evaluation,
    state_value: Callable[[Limit, Quantities], str],
    state_target: Callable[[Limit], str],
) -> Blocks:
    """Yield a sentence for each limit but the budget. The limits of many kinds are summed up.

    Args:
        problem: the problem whose requirements are judged.
        design: its evaluation.
        state_value: returns a clause such as "Availability is 0.995".
        state_target: returns a limit's target as text.
    """
    limits = [(limit, values) for limit, values in judged(design) if limit.name != "budget"]
    failing = [(limit, values) for limit, values in limits if limit.kind and not limit.met(values)]
    is_summed_up = sum(bool(limit.kind) for limit, _ in limits) > _MOST_OF_KINDS
    if is_summed_up:
        limits = [*failing[:_MOST_FAILING], *(pair for pair in limits if not pair[0].kind)]
    for limit, values in limits:
        is_met = limit.met(values)
        if isinstance(limit, Constraint):
            text = f"{words.sentence(subject(limit, problem))} {'holds' if is_met else 'fails'}."
        else:
            otherwise = "does not confirm" if limit.allows(limit.value(values)) else "fails"
            target = f"{'target' if limit.at_least else 'limit'} of {state_target(limit)}"
            verdict = "meets" if is_met else otherwise
            text = f"{state_value(limit, values)}, which {verdict} the {target}."
        yield Paragraph(text, "plain" if is_met else "warning")
    if is_summed_up and failing:
        kinds = words.counted(len({limit.kind for limit, _ in failing}), "kind")
        yield Paragraph(f"In all, a kind's own requirement is missed by {kinds}.", "warning")
    elif is_summed_up:
        yield Paragraph("Each kind meets its own requirements.")
