"""What a number of repairers means in hours, in people and in wages."""

from collections.abc import Iterable

from mrpopt._notices import Message
from mrpopt._units import periods_in_a_year
from mrpopt.model.fleet import System
from mrpopt.model.hours import HOURS_PER_WEEK, weekly_hours
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import model_of
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.problem.objective import HourlyWage, wage_of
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
    return model_of(system).paid_hours


def has_rota(problem: Problem) -> bool:
    """Return whether paid hours can be stated. They need a counted crew and a known time unit."""
    return bool(paid_hours(problem.system) and periods_in_a_year(problem.time_unit))


def crew(system: System, today: System | None = None) -> Blocks:
    """Say when the crew works, and warn if this design's crew or today's is overloaded."""
    model = model_of(system)
    if not model.kinds:  # A user's own chain has no calendar, and its load is unknown.
        return
    running = words.hours(system.operating_hours)
    operating = f", and the machines run {running}" if system.operating_hours else ""
    shifts = [
        f"{shift.repairers or 'none'} on {name} ({words.hours(shift.hours)})"
        for name, shift in model.calendar.named_shifts.items()
    ]
    when = f"in shifts, with {words.listed(shifts)}" if shifts else words.hours(system.crew_hours)
    if model.calendar.has_hours or not model.crew.is_ample:
        yield Paragraph(f"The crew works {when}{operating}.")
    if _is_overloaded(system):
        yield _overload("The", system)
    elif today and _is_overloaded(today):
        yield _overload("Today's", today)


def _is_overloaded(system: System) -> bool:
    model = model_of(system)
    return model.can_queue and offered_loads(system).crew >= model.calendar.mean_on_duty


def _overload(whose: str, system: System) -> Paragraph:
    calendar, loads = model_of(system).calendar, offered_loads(system)
    work, worst = loads.crew * weekly_hours(calendar.crew_hours), bool(system.conditions)
    fewest = f"at least {words.counted(int(loads.crew) + 1, 'repairer')} on duty"
    effect = "Failed machines pile up until the spares run out"
    if loads.repairs < calendar.mean_on_duty:
        effect = "Repairs come first, so planned jobs wait, and are done less often than stated"
    return Paragraph(
        f"{whose} crew is overloaded: the full fleet brings {work:,.0f} hours of work a "
        f"week{' at the worst' * worst}, and the crew has {paid_hours(system):,.0f}. {effect}. "
        "Keeping up would take "
        f"{'larger shifts' if system.shifts else fewest}, longer hours or quicker repairs.",
        "warning",
    )


def rota(problem: Problem, system: System, today: System | None = None) -> Blocks:
    """Turn the repairers on duty into paid hours and full-time equivalents."""
    if not has_rota(problem):
        return
    hours = paid_hours(system)
    equivalents = f"{_full_time(hours)} full-time equivalents at {FULL_TIME_HOURS} hours each"
    text = (
        f"Repairers are those on duty at one time. This crew takes {cells.plain(hours)} paid hours "
        f"a week, or {'1 full-time equivalent' if _full_time(hours) == '1' else equivalents}"
    )
    if today and (before := paid_hours(today)) != hours:
        text += f"; today's takes {cells.plain(before)} hours, or {_full_time(before)}"
    yield Paragraph(f"{text}.")
    week = max(_salaried_weeks(problem).values(), default=0)
    if week > _LONGEST_WEEK:
        people = (
            f" Here one wage pays for {week:g} hours a week, the work of {_full_time(week)} people."
        )
        yield Paragraph(_FREE_HOURS(people=people), "warning" if week < HOURS_PER_WEEK else "aside")


def unpaid_hours(problems: Iterable[Problem]) -> Blocks:
    """Warn if these problems differ in the crew's hours and pay the crew the same."""
    weeks = {pair for problem in problems for pair in _salaried_weeks(problem).items()}
    if len(weeks) > len({key for key, _ in weeks}):
        yield Paragraph(_FREE_HOURS(people=""), "warning")


def _salaried_weeks(problem: Problem) -> dict[str, float]:
    """Return the weekly hours of each shift whose wage does not follow its hours."""
    model = model_of(problem.system)
    return {
        key: weekly_hours(shift.hours)
        for key, shift in zip(model.crew_keys, model.calendar.shifts, strict=False)
        if (wage := wage_of(problem.costs, shift)) and not isinstance(wage, HourlyWage)
    }


def _full_time(hours: float) -> str:
    return f"{hours / FULL_TIME_HOURS:,.1f}".removesuffix(".0")
