"""What a number of repairers means in hours, in people and in wages."""

from collections.abc import Iterable

from mrpopt._notices import Message
from mrpopt._units import periods_in_a_year
from mrpopt.model.fleet import System
from mrpopt.model.hours import weekly_hours
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import model_of
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.problem.objective import HourlyWage
from mrpopt.problem.problem import Problem

FULL_TIME_HOURS = 40  # in a week
_LONGEST_WEEK = 48  # hours that one salaried person may plausibly work
_FREE_HOURS = Message(
    "free-hours",
    "A repairer is paid the same whatever the hours, so longer hours look free.{people}",
    terminal='To pay for them, give the wage by the hour, as in --set costs.repairer="38/h".',
    planner="To pay for them, give the wage by the hour, as in 38/h.",
)


def paid_hours(system: System) -> float:
    """Return the hours that the whole crew is on duty in a week. An ample crew is not paid."""
    return (words.repairers(system) or 0) * weekly_hours(system.crew_hours)


def has_rota(problem: Problem) -> bool:
    """Whether the crew's hours can be stated, which takes a counted crew and a known time unit."""
    return bool(paid_hours(problem.system) and periods_in_a_year(problem.time_unit))


def crew(system: System, today: System | None = None) -> Blocks:
    """Say when the crew works, and warn if this design's crew or today's is overloaded."""
    if not model_of(system).kinds:  # A user's own chain has no calendar, and its load is unknown.
        return
    running = words.hours(system.operating_hours)
    operating = f", and the machines run {running}" if system.operating_hours else ""
    yield Paragraph(f"The crew works {words.hours(system.crew_hours)}{operating}.")
    yield from _overload("The", system)
    if today and today != system:
        yield from _overload("Today's", today)


def _overload(whose: str, system: System) -> Blocks:
    size, load = model_of(system).crew.size, offered_loads(system).crew
    if size <= load and size < system.machines + system.standbys:
        work, worst = (
            load * weekly_hours(system.crew_hours),
            " at the worst" * bool(system.conditions),
        )
        yield Paragraph(
            f"{whose} crew is overloaded: the full fleet brings {work:,.0f} hours of work a "
            f"week{worst}, and the crew has {paid_hours(system):,.0f}. Spares cannot make up for "
            f"that: it takes at least {words.counted(int(load) + 1, 'repairer')} on duty, longer "
            "hours or quicker repairs.",
            "warning",
        )


def rota(problem: Problem, system: System, today: System | None = None) -> Blocks:
    """Turn the repairers on duty into paid hours and full-time equivalents."""
    if not has_rota(problem):
        return
    hours = paid_hours(system)
    text = (
        f"Repairers are those on duty at one time. This crew takes {cells.plain(hours)} paid hours "
        f"a week, or {_full_time(hours)} full-time equivalents at {FULL_TIME_HOURS} hours each"
    )
    if today and (before := paid_hours(today)) != hours:
        text += f"; today's takes {cells.plain(before)} hours, or {_full_time(before)}"
    yield Paragraph(f"{text}.")
    week = weekly_hours(system.crew_hours)
    if week > _LONGEST_WEEK and _is_salaried(problem):
        people = (
            f" Here one wage pays for {week:g} hours a week, the work of {_full_time(week)} people."
        )
        yield Paragraph(_FREE_HOURS(people=people), "warning" if system.crew_hours else "aside")


def unpaid_hours(problems: Iterable[Problem]) -> Blocks:
    """Warn if these problems differ in the crew's hours and pay the crew the same."""
    paid = [x for x in problems if paid_hours(x.system)]
    weeks = {weekly_hours(problem.system.crew_hours) for problem in paid}
    if len(weeks) > 1 and all(map(_is_salaried, paid)):
        yield Paragraph(_FREE_HOURS(people=""), "warning")


def _is_salaried(problem: Problem) -> bool:
    """Whether repairers have a wage that does not follow their hours."""
    return bool(problem.costs.repairer) and not isinstance(problem.costs.repairer, HourlyWage)


def _full_time(hours: float) -> str:
    return f"{hours / FULL_TIME_HOURS:,.1f}".removesuffix(".0")
