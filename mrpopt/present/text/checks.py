"""What to say about a design's robustness checks."""

from collections.abc import Mapping

from mrpopt.present.text import cells
from mrpopt.present.text.blocks import Number, Paragraph
from mrpopt.studies.robustness import Outcome, failed


def shown(outcome: Outcome, target: float | None) -> Number:
    """Its availability, and whether it fails."""
    share = cells.percent(outcome.availability, target)
    if outcome.cost is None and outcome.availability == 1:  # in a log, that is no rounding
        share = cells.stated_percent(1)
    if outcome.passed:
        return share
    return Number(f"{share}, fails", share.value, f'{share.pattern}", fails"')


def not_checked(left_out: Mapping[str, str]) -> list[Paragraph]:
    return [Paragraph(f"Not checked: {k}, because {x}.", "aside") for k, x in left_out.items()]


def how_many_failed(outcomes: Mapping[str, Outcome]) -> str:
    """The words for "This design fails …", when it fails at least one."""
    missed = len(failed(outcomes))
    if missed < len(outcomes):
        return f"{missed} of the {len(outcomes)} checks"
    return "every check" if missed > 1 else "the check"
